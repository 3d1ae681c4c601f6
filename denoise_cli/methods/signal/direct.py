"""Coloured and non-stationary noise, measured in the samples with no model."""

import numpy as np
from scipy.ndimage import median_filter

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.methods.signal.bands import SLOW, band_coefficients, spectrum_of
from denoise_cli.methods.signal.features import BLOCK, FLOOR, MEDIAN_SQUARE, coarsened
from denoise_cli.methods.signal.noise_parts import NoisePart
from denoise_cli.streaming.stream import Array

#: The level of non-stationary noise is followed in this many of the finest bands, where the signal is weakest.
FINE_BANDS = 4
#: It is a median over this many blocks, so that a heartbeat or a jump does not lift it.
MEDIAN_BLOCKS = 5
#: The share of the samples that count as calm.
CALM = 0.3
#: A difference of two levels keeps this share of the greater, so that it stays positive.
LEAST_SHARE = 1e-3


def coloured_noise(samples: Array, is_calm_only: bool = False) -> NoisePart:
    """All that the bands hold most of the time, or in the calm stretches."""
    energy = np.square(band_coefficients(samples[None])[0])
    if is_calm_only:
        profile = _profile(energy)
        energy = energy[:, profile <= np.quantile(profile, CALM)]
    return NoisePart(_spectrum(_levels(energy)))


def nonstationary_noise(samples: Array, other: NoisePart) -> NoisePart:
    """What the bands hold in the loud stretches beyond the calm ones, as a signal is there in both."""
    energy = np.square(band_coefficients(samples[None])[0])
    profile = _profile(energy)
    is_loud, is_calm = profile >= min(np.quantile(profile, 0.9), 1), profile <= np.quantile(profile, CALM)
    loud, calm = _levels(energy[:, is_loud] / profile[is_loud]), _levels(energy[:, is_calm])
    loud_level, calm_level = np.median(profile[is_loud]), np.median(profile[is_calm])
    rise = (loud * loud_level - calm) / max(loud_level - calm_level, LEAST_SHARE * loud_level)
    spectrum = _spectrum(np.clip(rise, LEAST_SHARE * loud.min(), loud))
    return NoisePart(spectrum, np.maximum(profile - other.power / spectrum.variance, LEAST_SHARE * profile))


def _profile(energy: Array) -> Array:
    """How the fine bands' power moves, as a factor on its mean."""
    fine = energy[:FINE_BANDS] / _levels(energy[:FINE_BANDS])[:, None]
    levels = median_filter(coarsened(fine.mean(axis=0), BLOCK), MEDIAN_BLOCKS, mode="mirror") + FLOOR
    profile = np.interp(np.arange(energy.shape[1]), BLOCK * (np.arange(len(levels)) + 0.5), running_mean(levels, 1))
    return np.asarray(profile / profile.mean() + FLOOR)


def _levels(energy: Array) -> Array:
    return np.asarray(np.median(energy, axis=1) / MEDIAN_SQUARE + FLOOR)


def _spectrum(levels: Array) -> NoiseSpectrum:
    """It is taken to rise no further in the slow bands, which hold signal."""
    return spectrum_of(np.concatenate([levels[: SLOW - 1], np.minimum.accumulate(levels[SLOW - 1 :])]))
