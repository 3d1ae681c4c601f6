"""Timestamps as seconds from the first, to plot against and to judge the spacing by. They are never written back."""

import re

import numpy as np

from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.styles import TEXT
from denoise_cli.streaming.stream import Array

_DATE = re.compile(rb"(?<!9)(9{1,4})[-/.](9{1,2})[-/.](9{1,4})(?![9:])")
_TIME = re.compile(rb"(?<![9+])(9{1,4}):(99)(?::(99))?(?:[.,:](9{1,9}))?9*(?: ?([AaPp])\.?[Mm])?")
#: Where the year, month and day are: ISO, European and American.
_DATE_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))
#: One clock has few shapes: a digit more or less in each field, times the names of days and months.
_MOST_SHAPES = 2000
#: The seconds in a day.
_DAY = 86_400


def read_clock(grid: Grid, cells: Array) -> Array | None:
    """None unless nearly all of `cells` hold a date or a time."""
    shape_of = grid.shape_of[cells]
    order = np.argsort(shape_of, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(shape_of[order])) + 1)
    if len(groups) > _MOST_SHAPES:
        return None
    dates, times = np.full((3, len(cells)), np.nan), np.full(len(cells), np.nan)
    for group in groups:
        if grid.kinds[cells[group[0]]] != TEXT:
            continue
        shape, starts = grid.shapes[shape_of[group[0]]][:100], grid.bounds[cells[group]]
        if date := _DATE.search(shape):
            dates[:, group] = [_field(grid, starts, date, index) for index in (1, 2, 3)]
        if time := _TIME.search(shape):
            times[group] = _seconds(grid, starts, time)
    dated, timed = np.isfinite(dates[0]), np.isfinite(times)
    if dated.mean() >= 0.9:
        seconds = np.full(len(cells), np.nan)
        seconds[dated] = _DAY * _days(dates[:, dated].astype(np.int64)) + np.nan_to_num(times[dated])
    elif timed.mean() >= 0.9:
        seconds = times
        seconds[timed] += _DAY * np.cumsum(np.diff(times[timed], prepend=times[timed][0]) < -_DAY / 2)
    else:
        return None
    return seconds - seconds[np.isfinite(seconds)][0]


def _field(grid: Grid, starts: Array, match: re.Match[bytes], index: int) -> Array:
    """Cells of one shape have each field at the same offset."""
    value = np.zeros(len(starts))
    for offset in range(*match.span(index)):
        value = 10 * value + (grid.bytes[starts + offset] - ord("0"))
    return value


def _seconds(grid: Grid, starts: Array, time: re.Match[bytes]) -> Array:
    first, second, third, fraction = (_field(grid, starts, time, index) for index in (1, 2, 3, 4))
    fraction /= 10 ** len(time[4] or b"")
    if time[4] and not time[3]:
        return 60 * first + second + fraction
    if time[5]:
        first = first % 12 + (12 if time[5] in b"Pp" else 0)
    return 3600 * first + 60 * second + third + fraction


def _days(fields: Array) -> Array:
    """Of the orders that give real dates, the true one wanders least from row to row."""
    readings = []
    for order in _DATE_ORDERS:
        year, month, day = fields[list(order)]
        months = (np.where(year < 100, year + 2000, year) - 1970) * 12 + month - 1
        days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + day
        readings.append((month.max() > 12 or day.max() > 31, np.abs(np.diff(days)).sum(), days))
    return min(readings, key=lambda reading: reading[:2])[2]
