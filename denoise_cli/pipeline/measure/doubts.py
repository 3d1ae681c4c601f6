"""The warnings for what is in doubt about a signal's noise. Each says which way the doubt runs, and what to do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from denoise_cli.pipeline.window import Analysed, Cleaned
from denoise_cli.schema.findings import Doubt, Findings
from denoise_cli.stages.base import RESULT

#: The rows in the stretch that a warning names. So many can be looked over in a table.
ROWS = 32

_HARD_TO_TELL = "the noise is hard to tell from the signal's own fine structure"
_SUSPECTED = {
    "coloured": "a slow wavering",
    "moving": "roughness that comes and goes",
    "counts": "roughness that grows with the value",
}


class Change(NamedTuple):
    """The stretch of a channel that was changed most."""

    #: The mean square of the change there, over the noise's variance.
    size: float
    start: int
    stop: int

    def __add__(self, other: object) -> "Change":
        """Changes add up to the greater."""
        assert isinstance(other, Change)
        return max(self, other)


@np.errstate(over="ignore", invalid="ignore")
def greatest_change(channel: Analysed, cleaned: Cleaned) -> Change | None:
    """None unless signal may have been taken."""
    first = channel.steps[0].channel
    if Doubt.SIGNAL_TAKEN not in channel.analysis.findings.doubts:
        return None
    # The analysed samples hold no hum or drift, but they line up with the rows only where no gap was cut out.
    is_whole = len(channel.analysis.samples) == len(first.samples)
    change = channel.analysis.samples - cleaned.shrunk.samples if is_whole else first.samples - cleaned.outputs[RESULT]
    energy = np.nan_to_num(np.abs(change[first.core]) ** 2 / channel.analysis.noise_variance, posinf=0)
    if not energy.any():
        return None
    means = np.convolve(energy, np.full(rows := min(ROWS, len(energy)), 1 / rows), "valid")
    start = first.start + first.core.start + int(means.argmax())
    return Change(float(means.max()), start, start + rows)


def doubt_warnings(findings: Findings, changes: Sequence[Change | None]) -> Iterator[str]:
    """`changes` has each channel's greatest change."""
    for kind in findings.suspected:
        yield f"{_SUSPECTED[kind]} was kept, since it may be the signal's own: if it is noise, give --noise-kind {kind}"
    if Doubt.MOST_TAKEN in findings.doubts:
        yield (
            "most of the variation from row to row looks like noise, and was removed as such: "
            "if that variation is what you measure, keep the input, or leave its column out"
        )
    if doubted := [(change, number) for number, change in enumerate(changes, 1) if change]:
        (_, start, stop), number = max(doubted)
        where = f"rows {start}:{stop}" + (f" of channel {number}" if len(changes) > 1 else "")
        yield (
            f"{_HARD_TO_TELL}, so some signal may have gone with it, most of all in {where}: "
            "check with --residual, and give a lower --sigma to remove less"
        )
    if Doubt.NOISE_LEFT in findings.doubts:
        yield f"{_HARD_TO_TELL}, so some may have been left: give --sigma or --noise-span to remove more"
    if Doubt.CENSORED in findings.doubts:
        yield (
            "values under a threshold seem to have been written as one low value, so the result is too low near them: "
            "if they mean no reading, give that value with --missing"
        )
