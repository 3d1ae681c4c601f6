"""What the samples themselves show of their noise, with no model: its white floor, and the room for it in each stretch.

Signal can only add to the differences between neighbouring samples. So where those are small, so is the noise.
"""

from functools import cache

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.special import gammaincinv

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.signal.bands import FREQUENCIES
from denoise_cli.methods.signal.features import MEDIAN_SQUARE, robust_variance
from denoise_cli.methods.signal.noise_parts import Parts
from denoise_cli.streaming.stream import Array

#: The samples in a stretch: enough to measure its noise to a quarter, and short beside most events.
STRETCH = 32
#: In white noise, the quietest quarter of the stretches ends at this share of the variance (by simulation).
QUIET_QUARTILE = 0.7
#: The chance that a stretch of real noise is found too quiet, or too loud, for its level.
FALSE_ALARM = 1e-5
#: For windows of these many samples, the factor that undoes the bias of taking the quietest around each sample.
WINDOWS = {STRETCH // 2: 2.5, STRETCH: 1.8}
#: From this many samples on, the periodogram gives a level to within a fifth.
FEWEST_FOR_PERIODOGRAM = 512
#: The least share of its power that a part keeps anywhere, so that its σ can be divided by.
LEAST_SHARE = 1e-18


def chi_square_quantile(freedom: float, share: float) -> float:
    """That of the mean square of so many independent Gaussians of variance 1."""
    return float(2 * gammaincinv(freedom / 2, share) / freedom)


@cache
def difference_response(order: int) -> Array:
    """The power gain at `FREQUENCIES` of taking differences so many times."""
    return (2 * np.sin(np.pi * FREQUENCIES)) ** (2 * order)


def difference_gain(spectrum: NoiseSpectrum, order: int) -> float:
    """The variance of such differences of this noise."""
    return float(np.mean(spectrum(FREQUENCIES) * difference_response(order)))


def freedom(power: Array) -> float:
    """The share of its samples that count as independent in the mean square of a noise with this spectrum."""
    power = power / power.max()
    return float(power.mean() ** 2 / np.mean(power * power))


def difference_energy(samples: Array, order: int) -> Array:
    """The squared differences, one for each sample.

    Rounding hides any step of under half a digit. So the digit's own variance is added, lest equal samples pass for
    quiet ones.
    """
    steps = np.diff(samples)
    energy = np.square(np.diff(steps, order - 1))
    if not steps.all() and steps.any():
        energy += np.abs(steps[steps != 0]).min() ** 2 / 12 * difference_response(order).mean()
    return np.concatenate([energy[: order // 2], energy, energy[: -1 - (order + 1) // 2 : -1]])


def white_floor(samples: Array) -> float:
    """The variance of the white noise that the quietest quarter of the stretches has room for."""
    width = min(STRETCH, len(samples))
    third = np.square(np.diff(samples, 3)) if len(samples) < 2 * STRETCH else difference_energy(samples, 3)
    width = min(width, len(third))
    levels = np.sort(third[: len(third) // width * width].reshape(-1, width))[:, width // 2]
    return float(np.sort(levels)[len(levels) // 4] / (MEDIAN_SQUARE * QUIET_QUARTILE * difference_response(3).mean()))


def white_level(samples: Array) -> float:
    """The variance of white noise that is the same throughout, from the Gaussian bulk of the finest differences."""
    return float(robust_variance(np.sort(np.square(np.diff(samples, 3)))) / difference_response(3).mean())


def periodogram(samples: Array, lowest: float) -> tuple[Array, Array]:
    """The frequencies from `lowest` cycles a sample up, and their power."""
    steps = np.diff(samples)  # This keeps slow swings from leaking.
    window, size = np.hanning(len(steps)), fft.next_fast_len(len(steps), real=True)
    upper = slice(int(lowest * len(steps)), None)
    frequencies = fft.rfftfreq(size)[upper]
    gains = np.square(2 * np.sin(np.pi * frequencies)) * (window @ window)
    return frequencies, np.abs(fft.rfft(steps * window, size)[upper]) ** 2 / gains


def between_tones(samples: Array) -> float:
    """The variance of the white noise that the periodogram has room for, between the lines of any pattern."""
    if len(samples) < FEWEST_FOR_PERIODOGRAM:
        return np.inf
    # A quarter of an exponential distribution lies under ln(4/3) of its mean.
    return float(np.quantile(periodogram(samples, 1 / 8)[1], 0.25) / np.log(4 / 3))


def within_room(samples: Array, parts: Parts) -> Parts:
    """The parts, lowered in each stretch that is too quiet to hold them. The first part has the first claim."""
    if len(samples) < 2 * STRETCH or not all(part.variance for part in parts.values()):
        return parts
    shown = difference_energy(samples, 2)
    gains = [
        difference_gain(part.spectrum, 2) * (1 if part.profile is None else part.profile) for part in parts.values()
    ]
    stated = sum(gains) + np.zeros(1)
    share = freedom(sum(part.spectrum(FREQUENCIES) for part in parts.values()) * difference_response(2))
    ratio, room = np.minimum(shown / stated, 1 / FALSE_ALARM), np.full(len(samples), np.inf)
    for width, bias in WINDOWS.items():
        if (is_quiet := uniform_filter1d(ratio, width) < chi_square_quantile(share * width, FALSE_ALARM)).any():
            # Convolved, since a running sum would carry a loud stretch's rounding into a quiet one.
            levels = np.convolve(np.pad(shown, (width // 2, width // 2 - 1), "symmetric"), np.ones(width), "valid")
            quietest = minimum_filter1d(np.where(is_quiet, levels * (bias / width), np.inf), width, origin=-1)
            room = np.where(np.isfinite(quietest), quietest, room)
    if not np.isfinite(room).any():
        return parts
    lowered = {}
    for (kind, part), gain in zip(parts.items(), gains, strict=True):
        factor = np.clip(room / gain, LEAST_SHARE, 1)
        room = np.maximum(room - factor * gain, 0)
        lowered[kind] = part if factor.min() == 1 else part.scaled(factor)
    return lowered
