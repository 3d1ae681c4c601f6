"""Angles that wrap, such as a heading or a wind's direction. They are unwrapped, denoised, and wrapped again."""

import math
from dataclasses import dataclass

import numpy as np

from denoise_cli.streaming.stream import Array

#: A reading may pass the end of its dial by this share of a turn, as 3.142 does π.
_ROUNDING = 1e-3
#: Shares of a turn. An angle's usual step is under the first, and its usual step across the seam under the second.
#: Steps of independent readings are a quarter of a turn, and those of noise that merely fits the dial nearly half.
_USUAL_STEP, _SEAM_STEP = 1 / 6, 1 / 3
#: The seam must be crossed at least this share of the times that the scatter would lead one to expect.
_CROSSINGS = 0.25
#: Readings whose mean direction says which turn the middle one is on, so that one stray reading adds no turn.
_NEIGHBOURS = 5


@dataclass(frozen=True)
class Dial:
    start: float
    turn: float
    name: str

    def shortest(self, steps: Array) -> Array:
        """Differences of angles, taken the short way round."""
        return steps - self.turn * np.rint(steps / self.turn)

    def wrapped(self, angles: Array) -> Array:
        return self.start + (angles - self.start) % self.turn


DIALS = (
    Dial(0, 360, "0 to 360 degrees"),
    Dial(-180, 360, "-180 to 180 degrees"),
    Dial(0, 2 * math.pi, "0 to 2π radians"),
    Dial(-math.pi, 2 * math.pi, "-π to π radians"),
)


def fitting_dial(bottom: float, top: float) -> Dial | None:
    """The dial that readings of this range lie on, and come near both ends of."""
    for dial in DIALS:
        margins = (bottom - dial.start) / dial.turn, (dial.start + dial.turn - top) / dial.turn
        if min(margins) >= -_ROUNDING and sum(margins) < _SEAM_STEP:
            return dial
    return None


def jumps(samples: Array, dial: Dial) -> Array:
    """Which steps between readings cross the seam, if they are angles."""
    return np.abs(np.diff(samples[np.isfinite(samples)])) > dial.turn / 2


def wraps(samples: Array, dial: Dial) -> bool:
    """Whether the jumps are ordinary steps once the dial is closed. Those of a sawtooth or a square wave are not."""
    values, crosses = samples[np.isfinite(samples)].astype(float), jumps(samples, dial)
    steps = np.abs(dial.shortest(np.diff(values)))
    moves, count = np.sort(steps[~crosses & (steps > 0)]), np.count_nonzero(crosses)
    is_counted = dial.turn < 360 and np.all(values == np.rint(values))
    if not count or is_counted or 4 * len(moves) < len(steps) - count or not len(moves):
        return False
    if np.median(steps) >= _USUAL_STEP * dial.turn:
        return False
    # Long steps cross more often than short ones, and a few crossings may all be long by chance.
    longest = min(np.quantile(moves, 0.95) * (1 + count**-0.5), _SEAM_STEP * dial.turn)
    if np.median(steps[crosses]) > longest:
        return False
    # Half of the scatter is toward the seam. A trace that is clipped there stays beside it and does not cross.
    course = _course(values, dial)
    scatter, room = np.sort(np.abs(dial.shortest(values - course))), np.abs(dial.shortest(course - dial.start))
    expected = np.sum(1 - np.searchsorted(scatter, room[1:][steps > 0], "right") / len(scatter)) / 2
    return bool(count >= _CROSSINGS * expected)


def unwrapped(samples: Array, dial: Dial, before: float | None) -> tuple[Array, float | None]:
    """Angles with whole turns added, going on from the direction `before` them. Also the direction that they end on."""
    known = np.flatnonzero(np.isfinite(samples))
    if not len(known):
        return samples, before
    values = samples[known].astype(float)
    course = _course(values, dial)
    course += dial.turn * np.rint(((values[0] if before is None else before) - course[0]) / dial.turn)
    result = samples.astype(float)
    result[known] += dial.turn * np.rint((course - values) / dial.turn)
    return result, float(course[-1])


def _course(values: Array, dial: Dial) -> Array:
    """The mean direction around each reading, running on from turn to turn."""
    scale = 2 * math.pi / dial.turn
    arrows = np.exp(1j * scale * values)
    # A shaft turns too far within a few readings to be averaged, so its steady pace is taken out first.
    pace = np.angle(np.sum(arrows[1:] * arrows[:-1].conj())) * np.arange(len(values))
    sums = np.convolve(arrows * np.exp(-1j * pace), np.ones(_NEIGHBOURS))[_NEIGHBOURS // 2 :][: len(values)]
    return (np.unwrap(np.angle(sums)) + pace) / scale
