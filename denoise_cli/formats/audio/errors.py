"""How audio files are refused, and the limits past which they are."""

from contextlib import AbstractContextManager

from denoise_cli.error_context import error_context
from denoise_cli.errors import DenoiseError

#: Channels. libsndfile's own limit, and 16 times that of seventh-order ambisonics.
MAX_CHANNELS = 1024
#: Hz. Blocks last a fixed time, so a wild rate would fill memory. Ultrasonic recorders stop at half of this.
MAX_RATE = 2_000_000
#: Bytes of tags, pictures and chunks, which are held in memory.
MAX_METADATA_BYTES = 256 << 20
#: Chunks, blocks or boxes on one level of a header. Real files have dozens.
MAX_CHUNKS = 65_536

DAMAGED_HEADER = "its header is damaged or incomplete: restore the file or export it again"
NO_AUDIO = "it holds no audio that can be decoded: check that the recording or download finished"
TRUNCATED = "the file is truncated: it was denoised as far as it goes"
DAMAGED_AUDIO = "the audio is truncated or damaged: what could be decoded was denoised"


class AudioError(DenoiseError):
    """A refusal from code that does not know what the file is called."""


def audio_error_context(name: str) -> AbstractContextManager[None]:
    """Names the file in an `AudioError` only. A failure of the system, such as a full disk, may be about another."""
    return error_context(name, (AudioError,))


def check_shape(rate: float, channels: int) -> None:
    if not 1 <= channels <= MAX_CHANNELS:
        raise AudioError(
            f"its header gives {channels} channels, and 1 to {MAX_CHANNELS} are supported: export it again"
        )
    if not 1 <= rate <= MAX_RATE:
        raise AudioError(f"its header gives a rate of {rate:.0f} Hz, and 1 to {MAX_RATE} is supported: export it again")


def check_metadata(size: int, count: int = 0) -> None:
    if size > MAX_METADATA_BYTES or count > MAX_CHUNKS:
        raise AudioError(
            f"it has more than {MAX_METADATA_BYTES >> 20} MiB or {MAX_CHUNKS} pieces of metadata: "
            "export it again without them"
        )


def not_kept(what: list[str]) -> list[str]:
    """The warning, if any, that names what an output lacks."""
    return [f"could not keep {', '.join(dict.fromkeys(what))}"] if what else []
