"""Whether the report should name --keep voice. That is measured, by trying the mode where it might matter."""

from collections.abc import Callable

import numpy as np

from denoise_cli.dsp.transforms.packet_pair import COARSE_HERTZ
from denoise_cli.schema.findings import VoiceShare
from denoise_cli.streaming.stream import Array

#: The mode is tried in a window that has a voice, and other wanted sound, for this many steps each: one second.
LEAST_STEPS = 38
#: Wind, breath and handling lie mostly in the coarse bands under 200 Hz. What lies above is the recording's body.
BODY = slice(round(200 / COARSE_HERTZ), None)
#: The mode is worth naming if it would take this share of what was kept, 15 dB down.
LEAST_TAKEN = 0.03
#: It is safe to name if it would leave this share of the body. Under that, the other sound may be the subject.
LEAST_LEFT = 0.6


def voice_share(presence: Array, kept: Array, kept_by_voice: Callable[[], Array]) -> VoiceShare:
    """Of one window, from the power that is kept in each coarse band by default, and with --keep voice."""
    has_voice, has_other = np.count_nonzero(presence > 0, axis=1) >= LEAST_STEPS
    left = kept if not has_other else np.minimum(kept_by_voice(), kept) if has_voice else 0 * kept
    return VoiceShare(*(float(part.sum()) for part in (kept, left, kept[BODY], left[BODY])))


def advice(share: VoiceShare, dereverb: bool) -> tuple[str, ...]:
    """From the sum over the whole recording."""
    if not (share.left < (1 - LEAST_TAKEN) * share.kept and share.body_left > LEAST_LEFT * share.body_kept):
        return ()
    kept = f"music, wind or other sound beside the voices was kept{', and so was the echo there' * dereverb}"
    return (f"{kept}: if only the voices are wanted, add --keep voice",)
