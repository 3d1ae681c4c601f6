"""Values that loggers write for "no reading", such as -7999 or 99999.

A sentinel lies far from the readings with nothing in between. So does the rail of a clipped square wave, which is
why more is asked of a value that is not spelled as sentinels are.
"""

import itertools
import re

import numpy as np

from denoise_cli.streaming.stream import Array

#: The most sentinels on either side of a channel's readings, as where -9999 is a fault and -8888 a calibration.
_MOST = 2
#: A value that is spelled as a sentinel must lie this many times the readings' range beyond them. 999 in a column of
#: directions lies 1.8 ranges out.
_FAR = 1.5
#: Any other value must lie this many ranges out. A trace that is under a twentieth of its rail is hardly clipped.
_WILD = 20.0
#: A value up to this size may be a rail, in volts, milliamperes or per cent.
_HIGHEST_RAIL = 100
#: The ends of converters of up to 14 bits are rails too.
_CONVERTER_RAILS = {sign * (2**bits - less) for bits in range(7, 15) for less in (0, 1) for sign in (1, -1)}
#: Nines or eights in a row, as in 99.0, -999.25, 6999 and -8888, and the ends of 16 and 32-bit integers.
_SPELLED = re.compile(r"99(\.9+)?|\d?(9{3,}|8{3,})(\.(9+|8+|25))?|3276[678]|6553[45]|214748364[78]|4294967295")
#: No measurement is this large. SCPI's overload is 9.9e37.
_HUGE = 1e20
#: A huge value is a sentinel if the readings are this many times smaller, and so not merely in a tiny unit.
_DWARFS = 1e6
#: Stretches whose spacing varies by less than this share belong to a square wave or to pulses.
_REGULAR = 0.1


class Extremes:
    """Each channel's few lowest and highest distinct values, from the blocks so far."""

    def __init__(self, channels: int) -> None:
        #: Shaped (side, rank, channels). The high side is negated, so that both sides are the lowest of something.
        self._ends = np.full((2, _MOST + 1, channels), np.inf)

    def add(self, block: Array) -> None:
        lines = np.ascontiguousarray(block.T)
        for ends, values in zip(self._ends, (lines, -lines), strict=True):
            known, floor = ends.copy(), np.full(len(lines), -np.inf)
            for rank in range(len(ends)):
                own = np.where(values > floor.astype(values.dtype)[:, None], values, np.inf).min(axis=1, initial=np.inf)
                floor = ends[rank] = np.minimum(own, np.where(known > floor, known, np.inf).min(axis=0))

    def of(self, channel: int) -> tuple[list[float], list[float]]:
        """The lowest values rising, and the highest falling."""
        low, high = (side[np.isfinite(side)] for side in self._ends[..., channel])
        return low.tolist(), (-high).tolist()


def suspects(low: list[float], high: list[float]) -> tuple[float, ...]:
    """Those of a channel's extremes that stand so far from the rest that they may be sentinels."""
    counts = sorted(itertools.product(range(len(low)), range(len(high))), key=sum, reverse=True)
    for below, above in counts:
        bottom, top, outside = low[below], high[above], (*low[:below], *high[:above])
        if bottom <= top and all(_stands_out(value, bottom, top) for value in outside):
            return outside
    return ()


def _stands_out(value: float, bottom: float, top: float) -> bool:
    distance, spread = max(bottom - value, value - top), top - bottom
    if abs(value) >= _HUGE:
        return abs(value) / _DWARFS > max(abs(bottom), abs(top))
    if is_spelled(value):
        # With no spread, the two levels of a clean square wave would do.
        return distance > _FAR * spread and (spread > 0 or is_certain(value))
    # Under readings that are all positive, -1 is a sentinel. The rail of a wave about zero mirrors its other level.
    is_token = value < 0 and bottom > 2 * -value
    is_rail = (abs(value) <= _HIGHEST_RAIL or value in _CONVERTER_RAILS) and not is_token
    return not is_rail and distance > _WILD * spread > 0


def is_spelled(value: float) -> bool:
    # Seven digits are what float32 holds of -999.9.
    text = f"{abs(value):.0f}" if abs(value) >= 1e7 else f"{abs(value):.7g}"
    return abs(value) >= _HUGE or _SPELLED.fullmatch(text) is not None


def is_placeholder(value: float) -> bool:
    return abs(value) >= _HUGE or (value <= -999 and is_spelled(value) and "999" in f"{value:.7g}")


def is_certain(value: float) -> bool:
    """Whether it is a sentinel even if it comes once. A lone peak may well be 99 or 999 high."""
    return is_placeholder(value) or (value >= 9999 and is_spelled(value) and "9999" in f"{value:.7g}")


def confirmed(candidates: tuple[float, ...], samples: Array, shortest: int = 1) -> tuple[float, ...]:
    """The candidates that occur in a channel's `samples` as sentinels do, and in a run of `shortest` or more."""
    readings = samples[np.isfinite(samples) & ~np.isin(samples, candidates)]
    # Counts that are mostly zero have next to no range, so any burst is far from them.
    is_sparse = len(readings) > 0 and np.mean(readings == np.median(readings)) > 0.5
    found = []
    for value in candidates:
        places = np.flatnonzero(samples == value)
        if not np.any(places[shortest - 1 :] - places[: max(len(places) - shortest + 1, 0)] == shortest - 1):
            continue
        is_plain = is_spelled(value) and (value < 0 or value >= 999) and abs(value) not in (32767, 32768, 65535)
        if is_certain(value) or (len(places) > 1 and (is_plain or not (is_sparse or _is_regular(places)))):
            found.append(value)
    return tuple(found)


def _is_regular(places: Array) -> bool:
    """Whether the stretches start at even intervals. A first one that the start cuts short does not count."""
    starts = places[np.diff(places, prepend=-1) > 1]
    periods = np.diff(starts)
    return len(periods) >= 2 and np.ptp(periods) <= max(1, _REGULAR * periods.mean())
