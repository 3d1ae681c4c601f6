"""FFTs for sound. They are NumPy's, because importing SciPy's takes longer than denoising a short clip.

NumPy keeps float32 only if the transform is scaled, and is four times slower otherwise: hence `norm="ortho"`.
"""

import math
from functools import lru_cache

import numpy as np
from numpy import fft

from denoise_cli.streaming.stream import Array

#: NumPy works on several short transforms at once, with vector instructions. So a long one takes half the time as the
#: rows and columns of a table (Bailey's four steps). That pays from this many rows on.
FEWEST_ROWS = 32
#: The number of rows divides this.
MOST_ROWS = 96
SHORTEST_TABLE = 1 << 15


@lru_cache(maxsize=64)
def fast_length(least: int) -> int:
    """The next length whose only prime factors are 2, 3 and 5."""
    powers = range(least.bit_length())
    odd = (3**threes * 5**fives for threes in powers for fives in powers)
    return min(factor << (-(-least // factor) - 1).bit_length() for factor in odd)


def rfft(samples: Array) -> Array:
    length = len(samples)
    if not (rows := _rows(length, samples)):
        spectrum = fft.rfft(samples, norm="ortho")
        spectrum *= length**0.5
        return spectrum
    table = fft.rfft(samples.reshape(rows, -1), axis=0, norm="ortho")
    table *= _twiddles(rows, length)
    fft.fft(table, norm="ortho", out=table)
    half, middle = rows // 2, table.shape[1] // 2
    spectrum = np.empty((middle + 1, rows), table.dtype)
    spectrum[:, : half + 1] = table[:, : middle + 1].T
    np.conjugate(table[half - 1 : 0 : -1, : middle - 2 : -1].T, out=spectrum[:, half + 1 :])
    return spectrum.ravel()[: length // 2 + 1]


def irfft(spectrum: Array) -> Array:
    length = 2 * (len(spectrum) - 1)
    if not (rows := _rows(length, spectrum.real)):
        return fft.irfft(spectrum)
    half, middle = rows // 2, length // rows // 2
    # This is the table's conjugate, so that the forward steps and their twiddles undo it.
    table = np.empty((half + 1, 2 * middle), spectrum.dtype)
    np.conjugate(spectrum[:-1].reshape(middle, rows)[:, : half + 1].T, out=table[:, :middle])
    table[:, middle:] = spectrum[:0:-1].reshape(middle, rows)[:, : half + 1].T
    fft.fft(table, norm="forward", out=table)
    table *= _twiddles(rows, length)
    samples = fft.irfft(np.conjugate(table, out=table), axis=0).ravel()
    samples *= length**-0.5
    return samples


def _rows(length: int, samples: Array) -> int:
    """0 where a table is of no use."""
    rows = math.gcd(length // 2, MOST_ROWS)
    is_worth_it = samples.dtype == np.float32 and length >= SHORTEST_TABLE and rows >= FEWEST_ROWS
    return rows if is_worth_it and length % 2 == 0 else 0


@lru_cache(maxsize=3)
def _twiddles(rows: int, length: int) -> Array:
    """Times the root of the length, which undoes the two scalings."""
    turn = np.exp(np.arange(length // rows) * (-2j * np.pi / length))
    twiddles, row = np.empty((rows // 2 + 1, len(turn)), np.complex64), np.full_like(turn, length**0.5)
    for index in range(len(twiddles)):
        twiddles[index] = row
        row *= turn
    return twiddles
