"""What a data logger does to a sensor's noise: it holds each reading for some rows, and rounds it to a last digit."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.silence import covered, flat_runs
from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.methods.signal.noise_parts import NoisePart, SignalNoise
from denoise_cli.schema.findings import Findings
from denoise_cli.streaming.stream import Array

#: Fewer readings, or fewer changes of the last digit, show no pattern.
FEWEST = 16
#: A column with fewer values than this holds states, such as on and off, unless they differ by a last digit.
FEWEST_VALUES = 5
#: The slow part of rounding looks like signal, and stays: about this share of it, on made-up slow signals.
MISSED_IF_ROUNDED = 0.03


@dataclass(frozen=True)
class Readings:
    """The distinct readings among rows that repeat them."""

    #: The first row of each, and then the number of rows.
    edges: Array

    def of(self, rows: Array) -> Array:
        return rows[(self.edges[:-1] + self.edges[1:] - 1) // 2]

    def held(self, readings: Array) -> Array:
        return np.repeat(readings, np.diff(self.edges))

    def joined(self, readings: Array) -> Array:
        """A line from the middle of each reading's rows to that of the next."""
        return np.interp(np.arange(self.edges[-1]), (self.edges[:-1] + self.edges[1:] - 1) / 2, readings)


def held_readings(samples: Array) -> Readings | None:
    """Found where the value changes only at a steady pace, of two rows or more."""
    changes = np.flatnonzero(samples[1:] != samples[:-1]) + 1
    if not FEWEST < len(changes) < 0.55 * len(samples) or len(np.unique(samples[changes])) < FEWEST_VALUES:
        return None
    runs = np.diff(changes)
    shortest = np.sort(runs)[len(runs) // 10]
    if shortest < 2:
        return None
    pace = runs[runs <= 1.5 * shortest].mean()
    # A reading that happens to equal the one before makes a run of two.
    on_time = np.abs(runs - pace * np.maximum(np.round(runs / pace), 1)) < max(1, pace / 5)
    if on_time.mean() < 0.85 or np.mean(runs < 1.6 * pace) < 0.3:
        return None
    starts = np.concatenate([[0], changes, [len(samples)]])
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
    if single.mean() < 0.8 or back.mean() < 0.2 or is_states:
        return None
    # Rounding adds a twelfth of the digit's square, and it takes at least as much noise to make the digit flicker.
    variance = max(digit**2 / 6, float(np.minimum(steps**2 / 2, 2 * digit**2).sum()) / len(samples))
    return SignalNoise((NoisePart(NoiseSpectrum.white(variance)),), Findings(("rounding",)), MISSED_IF_ROUNDED, True)


def changing(samples: Array) -> Array:
    """A mask of where the samples keep changing. A lone edge between two flat stretches is not noise."""
    changes = np.diff(samples, prepend=samples[0]) != 0
    if changes[1:].all():
        return np.ones(len(samples), bool)
    return (running_mean(changes.astype(float), 16) > 0.15) & ~covered(flat_runs(samples), len(samples))
