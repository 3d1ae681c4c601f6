"""Notices plain clipping and dropouts in a run that was not asked to repair them."""

import numpy as np

from denoise_cli.schema.findings import Findings
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.repair.clipping import flat_top
from denoise_cli.stages.repair.gaps import find_dropouts
from denoise_cli.stages.repair.limits import Limits
from denoise_cli.stages.repair.runs import lengths
from denoise_cli.streaming.stream import Window

CLIPPED = "some peaks are clipped flat: --declip restores them"
DROPOUTS = "the sound drops out in places: --fill-gaps fills them"


def suggest_repairs(window: Window, settings: Settings, limits: Limits) -> Findings:
    """A few passes over the samples, unless there is something to see."""
    found = []
    for samples in window.samples.real.T:
        if not settings.declip and any(flat_top(signed, limits) for signed in (samples, -samples)):
            found.append(CLIPPED)
        if not settings.fill_gaps and limits.sound_rate:
            runs = find_dropouts(samples, limits.longest_gap)
            if np.any((lengths(runs) <= limits.longest_gap) & (runs[:, 1] < len(samples))):
                found.append(DROPOUTS)
    return Findings(warnings=tuple(dict.fromkeys(found)))
