"""The bands in which the model sees a signal, and in which it states the noise.

Each filter is sin(πf)^a · cos(πf)^b: a short, smooth wavelet with `a` vanishing moments. So a jump or a narrow peak
disturbs only the coefficients beside it.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import fft

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.streaming.stream import Array

#: In cycles a sample, finest first: half octaves, and then two wider bands.
CENTRES = np.array([*0.5 ** (1 + np.arange(10) / 2), 0.0125, 0.00625])
MOMENTS = np.array([8] * 10 + [4] * 2)
BANDS = len(CENTRES)
#: The bands from this one on, under 0.045 cycles a sample, hold mostly signal.
SLOW = 7
#: The share of all frequencies that lies nearest to each band.
WIDTHS = -2 * np.diff([0.5, *np.sqrt(CENTRES[1:] * CENTRES[:-1]), 0])
#: Where a spectrum is evaluated to give the bands' variances.
FREQUENCIES = (np.arange(1024) + 0.5) / 2048


def band_coefficients(rows: Array) -> Array:
    """From (rows, samples) to (rows, bands, samples), undecimated. White noise keeps its variance in every band."""
    length = rows.shape[-1]
    padded = fft.next_fast_len(length, real=True)
    spectrum = fft.dct(np.concatenate([rows, rows[:, ::-1][:, : padded - length]], axis=1))
    # Rounded to float32 only once transformed, so that a faint band is as exact as a strong one.
    filtered = spectrum.astype(np.float32)[:, None] * _filters(padded)
    return fft.idct(filtered, overwrite_x=True)[..., :length]


def band_variances(power: Array) -> Array:
    """Those of noise that has this power at `FREQUENCIES`."""
    return np.einsum("bf,f->b", _powers()[0], power)


def spectrum_of(variances: Array) -> NoiseSpectrum:
    """A smooth spectrum that gives the bands about these variances."""
    frequencies, knots = np.concatenate([[0], np.geomspace(CENTRES[-1], 0.5, 39)]), np.log(CENTRES[::-1])
    wanted = levels = np.log(variances[::-1], dtype=float)
    # Bands overlap, so on a filter's slope the first guess is too high.
    for _ in range(3):
        got = band_variances(np.exp(np.interp(np.log(FREQUENCIES), knots, levels)))
        levels = levels + wanted - np.log(got[::-1])
    return NoiseSpectrum(frequencies, np.exp(np.interp(np.log(frequencies.clip(CENTRES[-1])), knots, levels)))


def _response(frequencies: Array) -> Array:
    """Each band's gain, up to a factor. Gains under e⁻³⁰ are raised to that, since tiny floats are slow."""
    smoothing = 2 * np.round(MOMENTS / np.tan(np.pi * CENTRES) ** 2 / 2)
    sine, cosine = np.log(np.maximum([np.sin(np.pi * frequencies), np.cos(np.pi * frequencies)], 1e-30))
    logs = MOMENTS[:, None] * (sine - np.log(np.sin(np.pi * CENTRES))[:, None]) + smoothing[:, None] * cosine
    return np.exp(np.maximum(logs, -30, dtype=np.float32))


@cache
def _powers() -> tuple[Array, Array]:
    """How each band's variance is shared among `FREQUENCIES`, and its gain on white noise's σ."""
    power = _response(FREQUENCIES).astype(float) ** 2
    return power / power.sum(axis=1, keepdims=True), np.sqrt(power.mean(axis=1, keepdims=True), dtype=np.float32)


@lru_cache(maxsize=8)
def _filters(length: int) -> Array:
    return _response(np.arange(length) / (2 * length)) / _powers()[1]
