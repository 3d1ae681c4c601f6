"""What a logger does to a sensor's noise: it holds a reading for some rows, rounds it, or writes 0 for a small one."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.silence import covered, flat_runs
from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.methods.signal.floor import STRETCH, white_floor
from denoise_cli.methods.signal.noise_parts import NoisePart, SignalNoise
from denoise_cli.methods.signal.smooth import Curves
from denoise_cli.schema.findings import Doubt, Findings
from denoise_cli.streaming.stream import Array

#: Fewer readings, or fewer changes of the last digit, show no pattern.
FEWEST = 16
#: A column with fewer values than this holds states, such as on and off, unless they differ by a last digit.
FEWEST_VALUES = 5
#: The slow part of rounding looks like signal, and stays: about this share of it, on made-up slow signals.
MISSED_IF_ROUNDED = 0.03
#: A signal is only rounded, and not held, where this share of its changes are of one last digit.
MOSTLY = 0.8
#: Uneven readings are judged by this many of the first, which is three blocks of the smooth estimator.
MOST_TRIED = 1300
#: Under a threshold, values stop abruptly: their lowest twentieth spans under this share of the way on to their median.
#: For a Gaussian's natural tail it is about 1.
ABRUPT = 0.4
#: Values that lie next to a zero must be within this many σ of the threshold, or they did not just cross it.
NEAR_THRESHOLD = 2.5


@dataclass(frozen=True)
class Readings:
    """The distinct readings among rows that repeat them."""

    #: The first row of each, and then the number of rows.
    edges: Array
    #: Whether they come at a steady pace.
    is_even: bool = True

    @property
    def middles(self) -> Array:
        return (self.edges[:-1] + self.edges[1:] - 1) / 2

    def of(self, rows: Array) -> Array:
        return rows[self.middles.astype(int)]

    def places(self, places: Array | None) -> Array | None:
        """Those of the readings, from those of the rows. None stands for even ones."""
        if places is None:
            return None if self.is_even else self.middles / np.median(np.diff(self.middles))
        return np.asarray(self.of(places) / np.median(np.diff(self.of(places))))

    def held(self, readings: Array) -> Array:
        return np.repeat(readings, np.diff(self.edges))

    def joined(self, readings: Array) -> Array:
        """A line from the middle of each reading's rows to that of the next."""
        return np.interp(np.arange(self.edges[-1]), self.middles, readings)

    def surprises(self, readings: Array) -> Array:
        """For each row, how far the step that its line would replace is from what the slopes beside it foretell."""
        spans = np.diff(self.middles)
        slopes = np.pad(np.diff(readings) / spans, 1, "reflect")
        steps = np.minimum(np.abs(slopes[1:-1] - slopes[:-2]), np.abs(slopes[1:-1] - slopes[2:])) * spans
        return steps[np.searchsorted(self.middles[1:-1], np.arange(self.edges[-1]))]


def held_readings(samples: Array) -> Readings | None:
    """Found where the value changes only now and then, and is no set of states."""
    changes = np.flatnonzero(samples[1:] != samples[:-1]) + 1
    if not FEWEST < len(changes) < 0.55 * len(samples) or len(np.unique(samples[changes])) < FEWEST_VALUES:
        return None
    even = _evenly_held(len(samples), changes)
    # Any runs fit a quick enough pace, if most readings are taken to equal the one before.
    is_sure = even and len(even.edges) < 1.5 * len(changes)
    return even if is_sure else _unevenly_held(samples, changes) or even


def _unevenly_held(samples: Array, changes: Array) -> Readings | None:
    """Clean set points are held unevenly too. So the readings must plainly be a smooth curve and white noise."""
    steps = samples[changes] - samples[changes - 1]
    if np.iscomplexobj(samples) or len(changes) < 2 * FEWEST or np.median(np.diff(changes)) < 2:
        return None
    if np.mean(np.abs(steps) < 1.5 * np.abs(steps).min()) > MOSTLY or not steps.min() < 0 < steps.max():
        return None
    readings = Readings(np.concatenate([[0], changes, [len(samples)]]), is_even=False)
    some = readings.of(samples)[:MOST_TRIED].astype(float)
    some = (some - some.mean()) / np.ptp(some)
    return readings if Curves(some, readings.middles[:MOST_TRIED], None, None).variance else None


def _evenly_held(count: int, changes: Array) -> Readings | None:
    """Found where the changes come at a steady pace, of two rows or more."""
    runs = np.diff(changes)
    shortest = np.sort(runs)[len(runs) // 10]
    if shortest < 2:
        return None
    pace = runs[runs <= 1.5 * shortest].mean()
    # A reading that happens to equal the one before makes a run of two.
    on_time = np.abs(runs - pace * np.maximum(np.round(runs / pace), 1)) < max(1, pace / 5)
    if on_time.mean() < 0.85 or np.mean(runs < 1.6 * pace) < 0.3:
        return None
    starts = np.concatenate([[0], changes, [count]])
    counts = np.maximum(np.round(np.diff(starts) / pace), 1)
    firsts = np.concatenate([[0], np.cumsum(counts)])
    return Readings(np.interp(np.arange(firsts[-1] + 1), firsts, starts).round().astype(int))


def rounding_noise(samples: Array, offset: float) -> SignalNoise | None:
    """Found where the samples mostly rest, or step by one last digit and soon back. `offset` was taken from them."""
    steps = np.diff(samples)
    changes = np.flatnonzero(steps)
    if not FEWEST < len(changes) < 0.5 * len(samples):
        return None
    steps = steps[changes].astype(float)
    digit = float(np.median(np.abs(steps)))
    single = np.abs(np.abs(steps) / digit - 1) < 0.2
    back = single[1:] & single[:-1] & ((steps[1:] > 0) != (steps[:-1] > 0)) & (np.diff(changes) <= 2)
    low, high = float(samples.min()) + offset, float(samples.max()) + offset
    is_states = high - low < (FEWEST_VALUES - 1.5) * digit and min(abs(low), abs(high)) < FEWEST_VALUES * digit
    if single.mean() < MOSTLY or back.mean() < 0.2 or is_states:
        return None
    # Rounding adds a twelfth of the digit's square, and it takes at least as much noise to make the digit flicker.
    variance = max(digit**2 / 6, float(np.minimum(steps**2 / 2, 2 * digit**2).sum()) / len(samples))
    return SignalNoise((NoisePart(NoiseSpectrum.white(variance)),), Findings(("rounding",)), MISSED_IF_ROUNDED, True)


def censored_noise(samples: Array) -> SignalNoise | None:
    """Found where an instrument writes one low value, such as 0, for all that its noise takes under a threshold."""
    is_zero = samples == samples.min()
    if min(np.count_nonzero(is_zero), np.count_nonzero(~is_zero) // 4) < FEWEST:
        return None
    rest, crossings = samples[~is_zero], np.diff(is_zero, prepend=is_zero[0])
    threshold, low, middle = np.quantile(rest, (0, 0.05, 0.5))
    gap, variance = threshold - samples.min(), white_floor(rest)
    beside = np.maximum(samples, np.roll(samples, 1))[crossings] - threshold
    is_step = gap < 1.5 * np.diff(np.unique(rest)).min(initial=np.inf)  # As from no count to one.
    if is_step or gap**2 < variance or low - threshold > ABRUPT * (middle - low) or len(beside) < FEWEST:
        return None
    if np.median(beside) > NEAR_THRESHOLD * variance**0.5:
        return None
    # A share p of zeros adds p(1 − p) times the jump's square, and makes 2p(1 − p) crossings a sample. One is an edge.
    flicker = np.maximum(running_mean(crossings.astype(float), STRETCH // 2) - 1 / (STRETCH + 1), 0)
    power = 2 * variance + flicker / 2 * (gap + beside.mean()) ** 2
    # What the zeros stood for is lost, and the result is too low by up to the gap times their share.
    bias = np.mean(np.square(gap * running_mean(is_zero.astype(float), STRETCH)))
    part = NoisePart(NoiseSpectrum.white(power.mean()), power / power.mean())
    return SignalNoise((part,), Findings(("moving",), doubts=(Doubt.CENSORED,)), float(bias / (bias + power.mean())))


def changing(samples: Array) -> Array:
    """A mask of where the samples keep changing. A lone edge between two flat stretches is not noise."""
    changes = np.diff(samples, prepend=samples[0]) != 0
    if changes[1:].all():
        return np.ones(len(samples), bool)
    return (running_mean(changes.astype(float), 16) > 0.15) & ~covered(flat_runs(samples), len(samples))
