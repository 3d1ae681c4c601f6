"""Whether a table's signals run down its columns or along its rows. Text, sheets and DataFrames all ask here."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from denoise_cli.formats.axis import Guess, guess_axis
from denoise_cli.formats.columns.patterns import Series
from denoise_cli.streaming.stream import Array

#: The axis of a table whose signals run down its columns.
DOWN = 0
#: The axis of a table whose signals run along its rows.
ALONG = 1
#: Fewer numbers than this in a header are the settings of a few columns, such as 10, 20 and 30 °C.
FEW_HEADINGS = 16

_NUMBERED = re.compile(r"(\D*?)(-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)(\D*(?:-1)?\W?)")


def numbered_run(headings: Sequence[str]) -> tuple[slice, Array]:
    """The longest run of headings that differ in their number alone, as `400.5`, `402 nm` or `V3`, and the numbers."""
    matches = [_NUMBERED.fullmatch(heading) for heading in headings]
    best, start = slice(0, 0), 0
    for index, match in enumerate(matches):
        first = matches[start]
        if not match or not first or match.group(1, 3) != first.group(1, 3):
            start = index
        if match and index + 1 - start > best.stop - best.start:
            best = slice(start, index + 1)
    return best, np.array([float(match[2].replace(",", ".")) for match in matches[best] if match])


@np.errstate(over="ignore", invalid="ignore")
def is_run(numbers: Array) -> bool:
    """Evenly spaced, or nearly so, as a calibrated axis is."""
    series = Series(numbers)
    return len(series.values) >= FEW_HEADINGS and series.is_monotonic() and (series.is_steady() or series.is_even())


def is_axis(numbers: Array) -> bool:
    """A run that is more than a numbering of the lines."""
    return is_run(numbers) and not (
        numbers[0] in (0, 1) and np.array_equal(numbers, numbers[0] + np.arange(len(numbers)))
    )


def guess_direction(samples: Any, *, across: bool, down: bool, usual: int | None) -> Guess:
    """`across` and `down` say where the table has an axis. Where it has one alone, that settles it."""
    if across != down:
        return Guess(ALONG if across else DOWN)
    return guess_axis(samples, usual)


@np.errstate(over="ignore", invalid="ignore")
def is_label(values: Array) -> bool:
    """Whether a column of numbers only says which row is which: a count, a time, or a position in a raster."""
    series = Series(values)
    return series.is_even() or (series.is_monotonic() and 2 * len(series.moves) <= len(series.steps))
