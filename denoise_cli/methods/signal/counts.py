"""Noise that grows with the value. Its *variance function* is a + b·u + c·u², where u runs from 0 to 1."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.methods.signal.features import VALUE_HALF_WIDTH, values
from denoise_cli.methods.signal.floor import difference_energy, difference_response
from denoise_cli.methods.signal.noise_parts import NoisePart
from denoise_cli.streaming.stream import Array

#: The value is averaged until the variance that follows from it is certain to this share.
CERTAINTY = 0.25
#: The variance of counts may differ from their mean by this factor, as measured, and still prove them to be counts.
MOST_DISPERSION = 1.6
#: A squared difference counts for at most this many times its expected value. More is a peak's flank.
CLIP = 12.0
#: The rounds of reweighting in the fit of a variance function. More change it by under a percent.
ROUNDS = 8
#: Noise is lopsided from this skewness on. A periodogram's measures about 1, and that of a few counts 0.3.
LEAST_SKEW = 0.6


def growing_noise(samples: Array, function: Array) -> NoisePart:
    """With the factors a, b and c."""
    value, half_width = values(samples), VALUE_HALF_WIDTH
    variance = narrow = function[0] + value * (function[1] + value * function[2])
    # How far one sample's noise moves the variance that it implies. For counts, this is the variance of one count.
    single = ((function[1] + 2 * value * function[2]) / np.ptp(samples)) ** 2
    while 2 * half_width < len(value) and (few := variance * (2 * half_width + 1) * CERTAINTY**2 < single).any():
        # The wider mean may reach a peak, so it may not say much more than the narrower one could have missed.
        step = single / (2 * half_width + 1)
        most = variance + 2 * (np.sqrt(variance * step) + step)
        half_width *= 2
        variance = np.where(few, np.minimum(running_mean(narrow, half_width), most), variance)
    variance = variance + 1e-12 * variance.mean()
    return NoisePart(NoiseSpectrum.white(variance.mean()), variance / variance.mean())


def fitted_function(samples: Array) -> Array:
    """The variance function that best explains the finest differences, by reweighted least squares."""
    from scipy.optimize import nnls

    energy = difference_energy(samples, 3) / difference_response(3).mean()
    powers = np.vander(values(samples), 3, increasing=True)
    variance = running_mean(energy, 8 * VALUE_HALF_WIDTH)
    for _ in range(ROUNDS):
        variance = variance + 1e-12 * variance.mean()
        design = powers / variance[:, None]
        norms = np.linalg.norm(design, axis=0)
        function = nnls(design / norms, np.minimum(energy / variance, CLIP))[0] / norms
        variance = powers @ function
    return np.asarray(function)


def is_skewed(samples: Array, power: Array) -> bool:
    """Whether noise of this variance at each sample is lopsided, as a periodogram's is."""
    scores = (samples - uniform_filter1d(samples, 4 * VALUE_HALF_WIDTH + 1)) / np.sqrt(power)
    return bool(np.mean(scores**3) > LEAST_SKEW * np.mean(scores**2) ** 1.5)


def poisson_noise(samples: Array, offset: float) -> NoisePart | None:
    """Found where the samples, plus `offset`, are whole multiples of one count, and vary as Poisson's law has it."""
    levels = np.unique(samples)
    if len(levels) < 3:
        return None
    step = np.diff(levels).min()
    counts = (samples + offset) / step
    if counts.min() < -1e-3 or np.abs(counts - np.round(counts)).max() > 1e-3:
        return None
    energy = np.square(np.diff(counts, 3)) / difference_response(3).mean()
    # Weighted as the differences weigh their four samples.
    means = np.convolve(counts, np.array([1, 9, 9, 1]) / 20, "valid")
    for part in (means > 0.01, means >= np.quantile(means, 0.8)):
        dispersion = np.minimum(energy[part] / (means[part] + 1e-3), CLIP).mean()
        if not 1 / MOST_DISPERSION < dispersion < MOST_DISPERSION:
            return None
    return growing_noise(samples, step * np.array([max(levels[0] + offset, 0), np.ptp(levels), 0]))
