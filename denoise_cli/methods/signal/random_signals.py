"""Tests for a signal that is random at every scale, and shows no floor of noise under it."""

import numpy as np

from denoise_cli.methods.signal.features import FLOOR
from denoise_cli.methods.signal.floor import FEWEST_FOR_PERIODOGRAM, periodogram, white_floor
from denoise_cli.streaming.stream import Array

#: Steps count for at most this many times their median, so that a few jumps do not hide the others' correlation.
MOST_STEP = 4.0
#: A random walk keeps at least this share of each value. With less, it is more likely noise.
LEAST_MEMORY = 0.7
#: Nine random walks in ten stay under this χ² for three lags. Thirty samples of white noise exceed it.
INDEPENDENT = 6.25
#: A power law is fitted from this many cycles a sample up: three octaves, above an EEG's usual rhythms.
LOWEST = 1 / 16
#: It is fitted to the periodogram's means in this many bins.
BINS = 28
#: A spectrum that ends this many times over the quiet stretches' floor is that of a few events, and says nothing.
MOST_OVER_QUIET = 2.0
#: The exponents that are tried, from flat to steeper than a random walk's.
EXPONENTS = np.linspace(0, 4, 201)
#: A steeper fall than this may be filtered noise. A floor that is mistaken for it also takes little of the signal.
GENTLE = 1.1
#: The floors that are tried beside it, as shares of the power at the highest frequency.
FLOORS = np.linspace(0, 0.975, 40)
#: The spectrum falls if a slope lowers its deviance by this much, which is four standard errors.
FALLS = 16.0
#: A floor shows if it lowers the deviance by this much, which is two standard errors.
SHOWS = 4.0
#: The fit explains the spectrum if its deviance is under this much for each bin. Chance gives 1.
EXPLAINS = 2.0


def is_random_walk(samples: Array) -> bool:
    """Whether each sample is all or most of the last, plus a shock of its own, with no sign of noise."""
    centred = samples - samples.mean()
    memory = float(centred[1:] @ centred[:-1] / (centred[:-1] @ centred[:-1] + FLOOR))
    return any(_are_independent(centred[1:] - share * centred[:-1]) for share in (1, max(memory, LEAST_MEMORY)))


def _are_independent(steps: Array) -> bool:
    steps -= np.median(steps)
    limit = MOST_STEP * np.median(np.abs(steps))
    steps = steps.clip(-limit, limit)
    # Box and Pierce's statistic.
    products = sum(float(steps[lag:] @ steps[:-lag]) ** 2 for lag in (1, 2, 3))
    return len(steps) * products < INDEPENDENT * float(steps @ steps) ** 2


def is_power_law(samples: Array) -> bool:
    """Whether the spectrum keeps falling at one gentle slope to its very end. Over white noise, it would level off."""
    if len(samples) < FEWEST_FOR_PERIODOGRAM:
        return False
    frequencies, power = periodogram(samples, LOWEST)
    width = len(power) // BINS
    frequencies, power = (one[: BINS * width].reshape(BINS, width).mean(axis=1) for one in (frequencies, power + FLOOR))
    if power[-1] > MOST_OVER_QUIET * white_floor(samples):
        return False
    shapes = FLOORS[:, None, None] + (1 - FLOORS[:, None, None]) * (2 * frequencies) ** -EXPONENTS[:, None]
    ratios = power / shapes
    # Whittle's deviance at the best scale. The window leaves about half of the periodogram's values independent.
    deviances = width * BINS * (np.log(ratios.mean(axis=-1)) - np.log(ratios).mean(axis=-1))
    flat, falling, best = deviances[0, 0], deviances[0, EXPONENTS <= GENTLE].min(), deviances.min()
    return bool(flat - falling > FALLS and falling - best < SHOWS and falling < EXPLAINS * BINS)
