"""What the options in Hz ask of a stream: a rate, and context on each side of a window."""

from dataclasses import replace

from denoise_cli.errors import DenoiseError
from denoise_cli.schema.settings import HUM_MODES, Settings
from denoise_cli.stages.highpass import REACH
from denoise_cli.streaming.stream import Stream, Tiling

#: Seconds of context that a steady line needs on each side of a window.
LINE_MARGIN = 0.2
#: The most frames of context. A window is at least this many times as long, so that most of it is of use.
WIDEST_MARGIN, CORE_OVER_MARGIN = 1 << 20, 4


def check_rate(stream: Stream, settings: Settings) -> None:
    rate, cutoff = stream.rate, settings.highpass
    if not rate and (cutoff or not isinstance(settings.hum, str)):
        raise DenoiseError(
            f"{'--highpass' if cutoff else '--hum'} is in Hz, and the samples have no rate: add --rate HZ"
        )
    if rate and cutoff and cutoff >= rate / 2:
        raise DenoiseError(
            f"--highpass {cutoff:g} would leave nothing at a rate of {rate:g} Hz: give under {rate / 2:g}"
        )
    if rate and cutoff and REACH * rate / cutoff > WIDEST_MARGIN and stream.frames > CORE_OVER_MARGIN * WIDEST_MARGIN:
        least = 1.05 * REACH * rate / WIDEST_MARGIN
        raise DenoiseError(f"--highpass {cutoff:g} is too slow for so many samples: give {least:.2g} or more")


def widened(tiling: Tiling, stream: Stream, settings: Settings) -> Tiling:
    """With the context that --highpass and --hum HZ need."""
    seconds = max(REACH / settings.highpass if settings.highpass else 0, LINE_MARGIN * (settings.hum not in HUM_MODES))
    margin = round(min(seconds * (stream.rate or 0), WIDEST_MARGIN))
    if margin <= tiling.margin:
        return tiling
    core = max(tiling.core, CORE_OVER_MARGIN * margin)
    return replace(tiling, core=core, margin=margin, fade=max(tiling.fade, margin // 8))
