"""Tells angles from other signals by how they cross the wrap point, and unwraps them."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.streaming.stream import Array

#: A reading may pass the end of its range by this share of a turn, as 3.142 does π.
_ROUNDING = 1e-3
#: An angle's usual step is under this share of a turn. Independent readings step by a quarter.
_USUAL_STEP = 1 / 6
#: Its usual step across the wrap point is under this share. Noise that merely fills the range steps by nearly half.
_CROSSING_STEP = 1 / 3
#: The wrap point must be crossed at least this share of the times that the scatter would lead one to expect.
_CROSSINGS = 0.25
#: A reading's turn is decided by the mean direction of this many around it, so that one stray reading adds no turn.
_NEIGHBOURS = 5


@dataclass(frozen=True)
class AngularRange:
    start: float
    turn: float
    name: str

    def shortest(self, steps: Array) -> Array:
        """Differences of angles, taken the short way round."""
        return steps - self.turn * np.rint(steps / self.turn)

    def wrapped(self, angles: Array) -> Array:
        return self.start + (angles - self.start) % self.turn


RANGES = (
    AngularRange(0, 360, "0 to 360 degrees"),
    AngularRange(-180, 360, "-180 to 180 degrees"),
    AngularRange(0, 2 * math.pi, "0 to 2π radians"),
    AngularRange(-math.pi, 2 * math.pi, "-π to π radians"),
)


def fitting_range(bottom: float, top: float) -> AngularRange | None:
    """The angular range that readings between these two lie in, and come near both ends of."""
    for circle in RANGES:
        margins = (bottom - circle.start) / circle.turn, (circle.start + circle.turn - top) / circle.turn
        if bottom <= top and min(margins) >= -_ROUNDING and sum(margins) < _CROSSING_STEP:
            return circle
    return None


def jumps(samples: Array, circle: AngularRange) -> Array:
    """Which steps between readings cross the wrap point, if they are angles."""
    return np.abs(np.diff(samples[np.isfinite(samples)])) > circle.turn / 2


def wraps(samples: Array, circle: AngularRange) -> bool:
    """Whether the jumps are ordinary steps when taken round the circle. Those of a sawtooth are not."""
    values, crosses = samples[np.isfinite(samples)].astype(float), jumps(samples, circle)
    steps = np.abs(circle.shortest(np.diff(values)))
    moves, count = np.sort(steps[~crosses & (steps > 0)]), np.count_nonzero(crosses)
    is_counted = circle.turn < 360 and np.all(values == np.rint(values))
    if not count or is_counted or 4 * len(moves) < len(steps) - count or not len(moves):
        return False
    if np.median(steps) >= _USUAL_STEP * circle.turn:
        return False
    # Long steps cross more often than short ones, and a few crossings may all be long by chance.
    longest = min(np.quantile(moves, 0.95) * (1 + count**-0.5), _CROSSING_STEP * circle.turn)
    if np.median(steps[crosses]) > longest:
        return False
    # Half of the scatter is toward the wrap point. A trace that is clipped there stays beside it and does not cross.
    course = _mean_direction(values, circle)
    scatter, room = np.sort(np.abs(circle.shortest(values - course))), np.abs(circle.shortest(course - circle.start))
    expected = np.sum(1 - np.searchsorted(scatter, room[1:][steps > 0], "right") / len(scatter)) / 2
    return bool(count >= _CROSSINGS * expected)


def unwrapped(samples: Array, circle: AngularRange, before: float | None) -> tuple[Array, float | None]:
    """Angles with whole turns added, going on from the direction `before` them. Also the direction that they end on."""
    known = np.flatnonzero(np.isfinite(samples))
    if not len(known):
        return samples, before
    values = samples[known].astype(float)
    course = _mean_direction(values, circle)
    course += circle.turn * np.rint(((values[0] if before is None else before) - course[0]) / circle.turn)
    result = samples.astype(float)
    result[known] += circle.turn * np.rint((course - values) / circle.turn)
    return result, float(course[-1])


def _mean_direction(values: Array, circle: AngularRange) -> Array:
    """The mean direction around each reading, running on from turn to turn."""
    scale = 2 * math.pi / circle.turn
    arrows = np.exp(1j * scale * values)
    # A shaft turns too far within a few readings to be averaged, so its steady pace is taken out first.
    pace = np.angle(np.sum(arrows[1:] * arrows[:-1].conj())) * np.arange(len(values))
    sums = np.convolve(arrows * np.exp(-1j * pace), np.ones(_NEIGHBOURS))[_NEIGHBOURS // 2 :][: len(values)]
    return (np.unwrap(np.angle(sums)) + pace) / scale
