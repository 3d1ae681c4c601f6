"""A wavelet's filter cascade in the frequency domain."""

from functools import lru_cache

import numpy as np
import pywt
from scipy import fft

from denoise_cli.dsp.transforms.base import Spectrum
from denoise_cli.streaming.stream import Array


def reach(wavelet: str, levels: int) -> int:
    """How far, in samples, a change to one sample can spread through analysis and synthesis."""
    return int(pywt.Wavelet(wavelet).dec_len - 1) * (2**levels - 1)


@lru_cache(maxsize=16)
def responses(wavelet: str, levels: int, length: int, dtype: type = np.float64) -> tuple[Array, Array]:
    """Each detail band's analysis and synthesis response on the bins of an `rfft`, finest first.

    Analysis is scaled as in PyWavelets, and shifted so that a coefficient stands where its energy does.
    """
    bank = pywt.Wavelet(wavelet)
    bins = np.arange(length // 2 + 1)
    delay = np.exp(-2j * np.pi * np.arange(length) / length)
    taps = np.arange(bank.dec_len)

    def response(weights: list[float], lead: int) -> Array:
        return fft.fft(np.bincount((taps - lead) % length, weights, length))

    def centre(weights: list[float]) -> float:
        return float(np.average(taps, weights=np.square(weights)))

    low, high = response(bank.dec_lo, 0), response(bank.dec_hi, 0)
    low_back, high_back = (response(weights, bank.dec_len - 1) / 2 for weights in (bank.rec_lo, bank.rec_hi))
    analysis, synthesis = np.empty((2, levels, len(bins)), np.result_type(dtype, np.complex64))
    down, up = np.ones((2, len(bins)), complex)
    for level in range(levels):
        stride = 2**level
        stretched = bins * stride % length
        lag = round(centre(bank.dec_lo) * (stride - 1) + centre(bank.dec_hi) * stride)
        shift = delay[bins * lag % length]
        analysis[level] = down * high[stretched] * shift.conj()
        synthesis[level] = up * high_back[stretched] * shift
        down, up = down * low[stretched], up * low_back[stretched]
    return analysis, synthesis


@lru_cache(maxsize=16)
def power_responses(wavelet: str, levels: int) -> tuple[Array, Array]:
    """Frequencies, and a row of weights a level that turns a spectrum there into the level's variance."""
    length = max(512, 1 << reach(wavelet, levels).bit_length())
    weights = np.abs(responses.__wrapped__(wavelet, levels, length)[0]) ** 2 * (2 / length)
    weights[:, [0, -1]] /= 2
    return fft.rfftfreq(length), weights


def level_variances(wavelet: str, levels: int, spectrum: Spectrum) -> Array:
    frequencies, weights = power_responses(wavelet, levels)
    return np.einsum("lf,f->l", weights, spectrum(frequencies))
