"""The rate that a column of times shows, and whether a stated rate agrees with the axis."""

import math
import re
from collections.abc import Sequence

import numpy as np

from denoise_cli.formats.columns.column import Column
from denoise_cli.formats.columns.names import TIME, split_unit, words_of
from denoise_cli.formats.columns.patterns import EPOCH, MOST
from denoise_cli.formats.columns.roles import Role
from denoise_cli.formats.rates.units import seconds_in
from denoise_cli.streaming.stream import Array

_TIME = re.compile(rf"\b({TIME}|t|ts|unix)\b")
#: Names that leave open what the axis is.
_PLAIN = re.compile(r"|x|x value|column \d+|row \d+")
_COUNT = re.compile(r"\b(n|nr|no|index|idx|seq|sequence|counter|samples?|record|row|packet|frame|scan)\b")
#: Two estimates of a rate agree if they differ by no more than this share.
_AGREEMENT = 0.02
#: A step over this many times the usual one is a pause. Rounding alone can double a step.
_PAUSE = 2.5
#: Where this share of the steps are equal, the rest are a logger's events or lost samples, and do not count.
_NEARLY_ALL = 0.99
#: Times with no unit are taken as seconds if that makes the rate at least this. Few instruments count
#: milliseconds or minutes in such small steps.
_SURELY_HERTZ = 100


@np.errstate(all="ignore")
def find_rate(columns: Sequence[Column], roles: Sequence[Role], stated: float | None) -> float | None:
    """The axes among `columns` outrank what is `stated`, which may be from before the signal was resampled."""
    axes = [column for column, role in zip(columns, roles, strict=True) if role in (Role.AXIS, Role.COUNTER)]
    timed = [(axis.values, unit) for axis in axes if axis.values is not None and (unit := _seconds_in(axis))]
    shown = sorted(found for values, unit in timed if (found := _rate_of(values, unit)))
    if not shown and stated:
        return stated if all(_allows(axis, stated) for axis in axes) else None
    if not shown:
        return next(filter(None, map(_rate_in_seconds, axes)), None)
    _, rate = shown[0]
    if not all(math.isclose(rate, other, rel_tol=_AGREEMENT + doubt) for doubt, other in shown):
        return None
    return stated if stated and math.isclose(rate, stated, rel_tol=_AGREEMENT) else rate


def _rate_in_seconds(axis: Column) -> float | None:
    """For a bare "time" whose steps are so small that it is hardly in anything but seconds."""
    if axis.values is None or axis.unit or words_of(axis.name) not in ("time", "t"):
        return None
    found = _rate_of(axis.values)
    return found[1] if found and found[1] >= _SURELY_HERTZ else None


def _seconds_in(axis: Column) -> float | None:
    """The seconds in one unit of a column of times. A bare "time" may as well be in milliseconds or minutes."""
    if axis.is_clock or axis.values is None:
        return 1.0 if axis.unit else None
    name, unit = split_unit(axis.name)
    words = words_of(name)
    rest, _, last = words.rpartition(" ")
    if not (_TIME.search(words) or _PLAIN.fullmatch(words) or (not rest and len(last) > 1 and seconds_in(last))):
        return None
    if seconds := seconds_in(axis.unit or unit or last):
        return seconds
    low, high = np.nanmin(axis.values), np.nanmax(axis.values)
    scales = (scale for scale in (1, 1e3, 1e6, 1e9) if EPOCH[0] * scale < low and high < EPOCH[1] * scale)
    # Only under a name that says Unix time: nanoseconds since a computer started pass through the same range.
    return next((1 / scale for scale in scales if re.search("stamp|epoch|unix|utc|^time$|^ts$", words)), None)


def _rate_of(times: Array, unit: float = 1.0) -> tuple[float, float] | None:
    """The share by which the rate may be off, and the rate. Times may be rounded, repeated, jittered or paused."""
    rows = np.flatnonzero(np.isfinite(times))
    moved = np.diff(times[rows]) != 0
    # Where a coarse clock repeats itself, only the rows at which it ticks are at a known time.
    rows = rows if moved.all() else rows[1:][moved]
    steps, counts = np.diff(times[rows].astype(np.float64)) * unit, np.diff(rows)
    if len(steps) < 4:
        return None
    paces = steps / counts / np.median(steps / counts)
    kept = (paces > 0) & (paces < _PAUSE)
    if not np.median(steps) > 0 or np.mean(kept & (paces > 1 / _PAUSE)) < MOST:
        return None
    exact = np.abs(paces - 1) < 1e-6
    kept = exact if exact.mean() >= _NEARLY_ALL else kept
    steps, counts = steps[kept], counts[kept]
    rate = float(counts.sum() / steps.sum())
    doubt = float(np.ptp(steps - counts / rate) / steps.sum())
    half = len(steps) // 2
    if not math.isclose(counts[:half].sum() / steps[:half].sum(), rate, rel_tol=_AGREEMENT + min(doubt, _AGREEMENT)):
        return None
    # The roundest figure that the times allow.
    figures = (float(f"{rate:.{digits}g}") for digits in range(1, 10))
    return next(
        ((doubt, figure) for figure in figures if abs(figure / rate - 1) <= min(doubt, _AGREEMENT / 4) + 1e-8), None
    )


def _allows(axis: Column, rate: float) -> bool:
    """Whether samples along `axis` can be at `rate`. The spectrum of a recording often states the recording's."""
    words = words_of(split_unit(axis.name)[0])
    is_time = bool(_TIME.search(words))
    if axis.values is None or axis.is_clock or (is_time and _seconds_in(axis)):
        return True  # Times of arrival, too uneven to show a rate.
    if not (is_time or _PLAIN.fullmatch(words) or _COUNT.search(words)):
        return False
    found = _rate_of(axis.values)
    # It counts samples, or else seconds, a thousandth or a millionth of one, or minutes.
    expected = (1, rate, rate / 1e3, rate / 1e6, rate * 60)
    return found is not None and any(math.isclose(found[1], one, rel_tol=_AGREEMENT) for one in expected)
