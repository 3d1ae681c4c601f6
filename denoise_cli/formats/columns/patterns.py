"""Patterns that a program makes and a measurement does not. Each test takes a column's finite values."""

from functools import cached_property

import numpy as np

from denoise_cli.streaming.stream import Array

#: The share of steps that must follow a pattern. The rest are dropped samples, pauses and restarts.
MOST = 0.9
#: Fewer values than this fall in order by chance.
_FEWEST = 4
#: The most levels that a column of codes has.
_CODE_LEVELS = 16
#: Rows. A setting stays at one value for at least this long, on average.
HELD_ROWS = 20
#: Rows that are enough to show that one column is computed from another.
_SAMPLED_ROWS = 10_000
#: Seconds from 1970 to 2001 and to 2100: the range of a Unix timestamp.
EPOCH = (1e9, 4.1e9)


class Series:
    """A column's finite values, with what several tests need worked out once."""

    def __init__(self, values: Array) -> None:
        self.values = values[np.isfinite(values)].astype(np.float64, copy=False)
        self.steps = np.diff(self.values)
        self.moves = self.steps[self.steps != 0]

    @cached_property
    def is_whole(self) -> bool:
        return bool(np.all(self.values == np.rint(self.values)))

    @cached_property
    def levels(self) -> Array:
        return np.unique(self.values)

    @cached_property
    def one_way(self) -> float:
        """The share of moves that go in the commoner direction."""
        rising = float(np.mean(self.moves > 0)) if len(self.moves) else 0.0
        return max(rising, 1 - rising)

    def is_monotonic(self) -> bool:
        return len(self.moves) > 0 and self.one_way == 1

    def is_even(self) -> bool:
        """One step throughout, or one ratio, to the last digit: an axis, a sweep, or a counter that may wrap."""
        if len(self.values) < _FEWEST:
            return False
        if _alike(np.abs(self.steps), 1e-3) and self._turns() <= len(self.steps) / 4:
            return True
        if self.is_monotonic() and self.values.min() > 0 and _alike(np.abs(np.diff(np.log(self.values))), 1e-3):
            return True
        return self._is_rounded_line() or self._repeats()

    def is_steady(self) -> bool:
        """Steps of about one size: a clock with jitter, a calibrated axis, or a sweep there and back."""
        few_turns = self._turns() <= (1 - MOST) * len(self.steps)
        return len(self.values) >= _FEWEST and few_turns and _alike(np.abs(self.steps), 0.5)

    def is_smooth_curve(self) -> bool:
        """Steady, with no jitter beyond rounding: a second axis computed from the first, as wavelength from pixel."""
        if not (self.is_monotonic() and self.is_steady()):
            return False
        return bool(np.quantile(np.abs(np.diff(self.steps)), MOST) <= 0.08 * np.median(np.abs(self.steps)))

    def is_ordered(self) -> bool:
        """Running one way, perhaps with restarts, or with jitter larger than a step."""
        if len(self.values) < 4 * _FEWEST:
            return self.is_monotonic()
        strides = np.diff(self.values[:: max(4, len(self.values) // 32)])
        return self.one_way >= MOST or bool(np.all(strides > 0) or np.all(strides < 0)) or self.is_steady()

    def is_timestamp(self) -> bool:
        """Unix time in seconds, or in thousandths, millionths or billionths of one."""
        low, high = self.values.min(), self.values.max()
        in_range = any(EPOCH[0] * scale < low and high < EPOCH[1] * scale for scale in (1, 1e3, 1e6, 1e9))
        return in_range and self.one_way >= MOST and self.values[-1] > self.values[0]

    def is_slow_counter(self) -> bool:
        """Whole numbers that go up by one, and down only to start again: a cycle's number, or the minute."""
        if not self.is_whole or not np.any(self.moves == 1):
            return False
        landings = self.values[1:][(self.steps != 0) & (self.steps != 1)]
        # A reading that flickers between two levels also goes up by one and falls back to its lowest.
        if np.any(landings != self.values.min()) or len(landings) > len(self.moves) / 3:
            return False
        holds = np.diff(np.flatnonzero(self.steps))
        return self.values.min() in (0, 1) or (len(holds) >= 2 and _alike(holds, 0.1))

    def has_few_levels(self) -> bool:
        return self.is_whole and len(self.levels) <= _CODE_LEVELS

    def is_flag(self) -> bool:
        """Off and on: two whole numbers, of which one is 0 or 1."""
        return self.is_whole and len(self.levels) == 2 and bool(np.isin(self.levels, (0, 1)).any())

    def is_held(self) -> bool:
        """A few values, each kept for long and never flickering: a state, a set point or a range."""
        if len(self.moves) * HELD_ROWS > len(self.values) or (len(self.levels) > _CODE_LEVELS and not self.is_whole):
            return False
        # A coarse reading that drifts moves one level at a time, whereas codes jump or start near zero.
        creeps = _alike(np.abs(self.moves), 0.25) and len(self.levels) > 2 and self.values.min() not in (0, 1)
        return not creeps and bool(np.all(np.diff(np.flatnonzero(self.steps)) >= _FEWEST))

    def is_sporadic(self) -> bool:
        """Zero but for single rows: event markers, or a slower sensor padded with zeros."""
        marked = self.values != 0
        return bool(marked.mean() <= 0.25 and np.sum(marked[1:] & marked[:-1]) <= 0.02 * marked.sum())

    def _turns(self) -> int:
        return int(np.count_nonzero(np.diff(self.moves > 0)))

    def _is_rounded_line(self) -> bool:
        """An even axis printed with too few digits, such as 0.000, 0.003, 0.006, 0.008."""
        if not self.is_monotonic() or len(self.moves) < 4 * _FEWEST:
            return False
        sizes = np.abs(self.steps)
        low, high = sizes.min(), sizes.max()
        two_sizes = np.all(np.minimum(sizes - low, high - sizes) <= 0.01 * (high - low))
        line = np.linspace(self.values[0], self.values[-1], len(self.values))
        return bool(two_sizes and np.abs(self.values - line).max() <= 1.01 * (high - low))

    def _repeats(self) -> bool:
        """One rising or falling run, repeated exactly: the axis of several scans."""
        again = np.flatnonzero(self.values[1:] == self.values[0])
        period = int(again[0]) + 1 if len(again) else 0
        if not 2 <= period <= len(self.values) / 2 or len(self.values) < 4 * _FEWEST:
            return False
        run = self.steps[: period - 1]
        one_way = np.all(run > 0) or np.all(run < 0)
        return bool(one_way and np.array_equal(self.values[period:], self.values[:-period]))


def follows_root(errors: Array, counts: Array) -> bool:
    """Whether `errors` go up and down from row to row as the square root of `counts` does, at whatever scale."""
    errors, counts = errors[:_SAMPLED_ROWS], counts[:_SAMPLED_ROWS]
    usable = (errors > 0) & (errors < counts) & np.isfinite(counts)
    if usable.sum() < max(4 * _FEWEST, len(usable) / 2):
        return False
    moves, expected = np.diff(np.log(errors[usable])), np.diff(np.log(counts[usable])) / 2
    # Rounding leaves a small part of each move unexplained. In another measurement, all of it would be.
    return bool(np.median(np.abs(moves - expected)) < 0.25 * np.median(np.abs(expected)))


def _alike(sizes: Array, tolerance: float) -> bool:
    """Whether most sizes are within a share `tolerance` of their median."""
    typical = np.median(sizes)
    return bool(typical > 0 and np.mean(np.abs(sizes - typical) <= tolerance * typical) >= MOST)
