"""Finds cosmic rays in channels that show the same thing, such as the spectra of a map.

Alone, a ray a few samples wide looks like a narrow line. But a line is in the other spectra too.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.bridging import bridged
from denoise_cli.dsp.silence import covered, true_runs
from denoise_cli.stages.repair.runs import lengths
from denoise_cli.streaming.stream import Array

#: Each channel is compared with this many that are most like it: enough to outvote another ray.
ALIKE = 5
#: They are looked for among this many channels around it, since the cost grows with the square.
NEARBY = 256
#: The least height of a ray, in units of the noise. Noise alone never reaches it.
SURE = 8.0
#: A ray's feet are followed down to this height, in units of the noise.
FOOT = 2.0
#: The most samples in a ray that are over half its height. A wider peak is one channel's own.
WIDEST = 4
#: The most samples in a ray, with its feet.
LONGEST = 12


def without_rays(samples: Array) -> tuple[Array, Array]:
    """The samples with what the other channels show in place of each ray, and a mask of those that they bear out."""
    result, confirmed = samples.copy(), np.zeros(samples.shape, bool)
    varying = np.flatnonzero([np.ptp(bridged(channel)) > 0 for channel in samples.T])
    if len(varying) < 3 or len(samples) < 2 * LONGEST:
        return result, confirmed
    for group in np.array_split(varying, -(-len(varying) // NEARBY)):
        rows = np.array([bridged(samples[:, channel]) for channel in group], float)
        centres, scales = np.median(rows, axis=1, keepdims=True), np.ptp(rows, axis=1, keepdims=True)
        rows = (rows - centres) / scales
        mended = rows
        # A ray on a line spoils the fit of that row's gain, so it is made again without the rays.
        for _ in range(2):
            expected = _expected(mended)
            offs = _in_noise_units(rows - expected)
            rays = np.array([_rays(off) for off in offs])
            mended = np.where(rays, expected, rows)
        result[:, group] = np.where(rays, mended * scales + centres, samples[:, group].T).T
        confirmed[:, group] = np.abs(offs.T) < SURE
    return np.where(np.isfinite(samples), result, samples), confirmed


def _expected(rows: Array) -> Array:
    """For each row, the median of the rows most like it, brought to its gain and offset."""
    # A running median of nine has lost its rays, and kept enough of the rest to be compared.
    padded = np.pad(rows, [(0, 0), (WIDEST, WIDEST)], "reflect")
    smooth = np.array([np.median(sliding_window_view(row, 2 * WIDEST + 1), axis=1) for row in padded])
    means, spreads = smooth.mean(axis=1, keepdims=True), smooth.std(axis=1, keepdims=True) + 1e-12
    rows, smooth = (rows - means) / spreads, (smooth - means) / spreads
    likeness = smooth @ smooth.T / smooth.shape[1]
    np.fill_diagonal(likeness, 0)
    nearest = np.argsort(np.eye(len(rows)) - np.abs(likeness), axis=1)[:, : min(ALIKE, len(rows) - 1)]
    expected = [
        np.median(like[alike, None] * rows[alike], axis=0) for like, alike in zip(likeness, nearest, strict=True)
    ]
    return np.asarray(expected * spreads + means)


def _in_noise_units(off: Array) -> Array:
    """Where most rows differ from what was expected, as on a strong line, that counts as noise too."""
    off = off / (np.median(np.abs(off), axis=1, keepdims=True) / 0.6745 + 1e-12)
    across = np.sort(np.abs(off), axis=0)[min(3 * len(off) // 4, len(off) - 2)] / 1.15
    return np.asarray(off / np.maximum(across, 1))


def _rays(off: Array) -> Array:
    runs = true_runs(off > FOOT)
    if len(runs):
        runs = runs[(np.maximum.reduceat(off, runs[:, 0]) > SURE) & (lengths(runs) <= LONGEST)]
    widths = np.array([np.count_nonzero(off[start:stop] > off[start:stop].max() / 2) for start, stop in runs])
    return covered(runs[widths <= WIDEST], len(off))
