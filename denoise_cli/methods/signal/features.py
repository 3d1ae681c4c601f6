"""What the model sees of a signal: how each band's power is spread over time, over frequency and over the value.

Every level is the natural log of a variance. The features are ratios, so a signal's scale and offset do not show.
The *anchors* are levels at which the noise may lie. The network picks among them, and so is as exact as they are.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.methods.signal.bands import band_coefficients
from denoise_cli.streaming.stream import Array

#: The samples in a block. The noise's level may change from one block to the next.
BLOCK = 16
#: The samples in a frame of the spectrogram.
FRAME = 64
#: Added to every power, for samples whose peak is about 1. It is the rounding of float64.
FLOOR = 1e-30
#: Quantiles are taken from at most this many values.
MOST = 1 << 13
#: The median of a Gaussian's square, over its variance.
MEDIAN_SQUARE = 0.455
#: A square counts for at most this many times the variance, so that a peak or a jump weighs little.
CLIP = 4.0
#: The share of a Gaussian's variance that is left after that.
CLIPPED_MEAN = 0.9205
#: Half the width of the mean that stands for the signal's value: about that of the finest band's filter.
VALUE_HALF_WIDTH = 2
#: How the variance may follow the value u, which runs from 0 to 1, as factors of 1, u and u²: not at all,
#: as counts do over some background, or as noise in proportion to the signal does.
VARIANCE_FUNCTIONS = np.array(
    [
        (1, 0, 0),
        *((background, 1, 0) for background in (1, 0.3, 0.1, 0.03, 0.006, 0.0005)),
        *((background**2, 2 * background, 1) for background in (0.5, 0.12, 0.02)),
    ]
)
#: The samples are put in groups by their value's rank. These are the ranks at which the groups start.
VALUE_RANKS = np.array([0, 0.15, 0.5, 0.75, 0.9, 0.97])


class Features(NamedTuple):
    """Each array has one row for each signal. Levels are relative to the signal's unit."""

    #: Of the whole signal.
    summary: Array
    #: Of each block: (rows, blocks, features).
    blocks: Array
    #: Anchors for white noise.
    floors: Array
    #: Anchors for each band: (rows, stationary or not, bands, 2).
    levels: Array
    #: Anchors for noise that follows the value: the logs of each variance function's three factors.
    functions: Array


def features(rows: Array) -> tuple[Features, Array]:
    """For real signals of at least 8 samples, whose peaks are about 1. Also the level that is each one's unit."""
    bands, steps = band_coefficients(rows), np.diff(rows)
    energy = np.empty((len(rows), bands.shape[1] + 1, rows.shape[1]), np.float32)
    np.square(bands, out=energy[:, :-1])
    # The steps from sample to sample are one more band: the only one that fits between close jumps.
    energy[:, -1, 1:] = steps**2 / 2
    energy[:, -1, 0] = energy[:, -1, 1]
    energy += FLOOR

    some = np.sort(_thinned(energy))
    quiet = np.log(robust_variance(some))
    unit, means = quiet[:, :1], coarsened(energy, BLOCK // 2)
    by_block = coarsened(means, 2)
    mean = by_block.mean(axis=-1)
    spread = [
        _quantiles(some, (0.25, 0.5, 0.9, 0.99)),
        _quantiles(np.sort(means), (0.1, 0.5, 0.8, 0.97)),
        _quantiles(np.sort(coarsened(by_block, 4)), (0.03, 0.2, 0.5, 0.9)),
        np.log(mean)[..., None],
    ]
    standard = _thinned(bands) / np.sqrt(mean[:, :-1, None])
    skew = np.abs(np.mean(standard * standard * standard, axis=-1))
    in_time, blocks, calm, loud = _over_time(np.log(by_block), quiet)
    in_frequency, between_tones = _over_frequency(steps, unit)
    in_cells = _over_cells(steps)
    in_value, functions = _over_value(rows, steps, energy, unit)
    summary = [
        np.concatenate(spread, axis=-1) - quiet[..., None],
        quiet[:, 1:] - unit,
        2 * np.diff(quiet[:, :-1]),
        np.log(rows.var(axis=1, keepdims=True) + FLOOR) - unit,
        np.full_like(unit, np.log(min(rows.shape[1], 2 * MOST) / 2048) / 2),
        skew,
        *in_time,
        *in_frequency,
        in_cells - unit,
        2 * np.diff(in_cells),
        *in_value,
    ]
    floors = np.concatenate([quiet, calm[:, :6], between_tones, in_cells], axis=1) - unit
    levels = np.stack([np.stack([quiet, calm], axis=-1), loud], axis=1)[:, :, :-1] - unit[..., None, None]
    joined = np.concatenate([part.reshape(len(rows), -1) for part in summary], axis=1)
    return Features(*(part.astype(np.float32) for part in (joined, blocks, floors, levels, functions))), unit[:, 0]


def values(rows: Array, like: Array | None = None) -> Array:
    """The value that noise may follow: a short mean, from 0 at the lowest sample of `like` to 1 at its highest."""
    like = rows if like is None else like
    low, high = like.min(axis=-1, keepdims=True), like.max(axis=-1, keepdims=True)
    return running_mean((rows - low) / (high - low + FLOOR), VALUE_HALF_WIDTH)


def coarsened(energy: Array, width: int) -> Array:
    """The mean of each `width` values on the last axis, a power of two. What is left over at the end is dropped."""
    while width > 1 and energy.shape[-1] > 1:
        energy, width = (energy[..., :-1:2] + energy[..., 1::2]) / 2, width // 2
    return energy


def _over_time(levels: Array, quiet: Array) -> tuple[list[Array], Array, Array, Array]:
    """From each block's levels: features of the whole, those of each block, and the calm and the loud levels."""
    # Medians keep a step in the noise, but not a beat or a jump of the signal.
    near = _median_of_three(_median_of_three(levels, 1), 3)
    far = _median_of_three((_shifted(near, -2) + near + _shifted(near, 2)) / 3, 7)
    swell = near[:, :5].mean(axis=1)
    ranks = _ranked(np.sort(swell), (0.03, 0.25, 0.5, 0.75, 0.9, 0.98))
    in_calm, in_loud = swell <= ranks[:, 1:2], np.exp(swell - swell.max(axis=1, keepdims=True))

    def average(of: Array, weights: Array) -> Array:
        return np.einsum("rbt,rt->rb", of, weights / weights.sum(axis=1, keepdims=True, dtype=np.float32))

    power = np.exp(levels)
    calm, loud = average(levels, in_calm), average(near, in_loud)
    calm_mean, loud_mean = np.log(average(power, in_calm)), np.log(average(power, in_loud))
    brief, slow = _standardised(levels - far), _standardised(near)
    whole = [
        *(level - quiet for level in (calm, loud, calm_mean, loud_mean)),
        ranks - ranks[:, 2:3],
        2 * np.mean(brief[:, 2:-1] * brief[:, :-3], axis=-1),
        2 * np.mean(slow * _standardised(swell)[:, None], axis=-1),
    ]
    own, near, far = (level[:, :8] - loud[:, :8, None] for level in (levels, near, far))
    fine, middle = own[:, :3].mean(axis=1), own[:, 3:6].mean(axis=1)
    beside = [*(_shifted(fine, by) for by in (-3, -2, -1, 1, 2, 3)), *(_shifted(middle, by) for by in (-2, -1, 1, 2))]
    each = np.concatenate([own, near, far, np.stack([*beside, swell - ranks[:, 1:2], swell - ranks[:, 2:3]], 1)], 1)
    return whole, each.swapaxes(1, 2), calm, np.stack([loud, loud_mean], axis=-1)


def _over_frequency(steps: Array, unit: Array) -> tuple[list[Array], Array]:
    """Features of the periodogram, and its levels between the tones and in its valleys."""
    count, length = steps.shape
    # Steps keep the strong slow part of a signal from leaking, so a short taper will do.
    edge = np.minimum(places := np.arange(length) + 0.5, places[::-1])
    taper = np.sin(np.pi / 2 * np.minimum(edge * 6 / length, 1)) ** 2
    padded = 128 * fft.next_fast_len(-(-length // 128), real=True)
    spectrum = fft.rfft((steps - steps.mean(axis=1, keepdims=True)) * taper, padded)[:, 1:]
    gain = np.sum(taper**2) * (2 * np.sin(np.pi * np.arange(1, padded // 2 + 1) / padded)) ** 2
    power = ((spectrum.real**2 + spectrum.imag**2) / gain + FLOOR).astype(np.float32)
    wide, narrow = np.sort(power.reshape(count, 16, -1)), power.reshape(count, 64, -1)
    median = wide[..., wide.shape[-1] // 2, None] / np.log(2)
    between = np.log(np.minimum(wide, 3 * median).mean(axis=-1) / (1 - np.exp(-3)))
    means = np.log(narrow.mean(axis=-1))
    valleys = _ranked(np.sort(means), (0, 0.05, 0.12, 0.25, 0.5))
    # A floor of noise is flat to within the standard error. Even a machine's flattest spectrum ripples by more.
    error, lowest = (32 / min(length, 2 * MOST)) ** 0.5, np.sort(between)
    ripples = [np.abs(np.diff(between)), np.abs(np.diff(means)) / 2, lowest[:, 2:] - lowest[:, 1:2]]
    whole = [
        *(np.log(0.3 + _ranked(np.sort(ripple), (0.15, 0.3, 0.5, 0.75)) / error) * 2 for ripple in ripples),
        between - unit,
        2 * (lowest[:, [0, 1, 3, 5, 7, 11]] - lowest[:, 2:3]),
        np.log(wide.mean(axis=-1)) - between,
        valleys - unit,
        np.diff(means[:, :9]),
        means[:, :8] - np.log(narrow[:, :8]).mean(axis=-1),
    ]
    return whole, np.concatenate([between, valleys], axis=1)


def _over_cells(steps: Array) -> Array:
    """Levels from low quantiles of a spectrogram. They show the noise between chirps, which fill every band in turn."""
    width = min(FRAME, steps.shape[1])
    frames = sliding_window_view(steps, width, axis=1)[:, :: max(width, steps.shape[1] * width // (4 * MOST))]
    window = np.sin(np.pi * (np.arange(width) + 0.5) / width) ** 4
    spectrum = fft.rfft(frames * window)[..., 1:]
    gain = np.sum(window**2) * (2 * np.sin(np.pi * np.arange(1, width // 2 + 1) / width)) ** 2
    power = ((spectrum.real**2 + spectrum.imag**2) / gain + FLOOR).astype(np.float32)
    shares = (0.03, 0.1, 0.25, 0.5)
    return _quantiles(np.sort(power.reshape(len(steps), -1)), shares) - np.log(-np.log1p(-np.array(shares)))


def _over_value(rows: Array, steps: Array, energy: Array, unit: Array) -> tuple[list[Array], Array]:
    """Features of how the fine bands' power follows the signal's value, and each variance function fitted to that."""
    value, energy = _thinned(values(rows)).astype(np.float32), _thinned(energy)
    fine = (energy[:, :1] + energy[:, 1:2]) / 2
    powers = np.stack([np.ones_like(value), value, value * value], axis=1)
    shapes = VARIANCE_FUNCTIONS.astype(np.float32) @ powers
    scales = robust_variance(np.sort(fine / shapes))
    functions = VARIANCE_FUNCTIONS * scales[..., None]

    # One more function: the smallest step is one count.
    sizes, span = np.abs(steps[:, :MOST]), np.ptp(rows, axis=1)
    digit = np.minimum(sizes.min(axis=1, where=sizes > 1e-9 * span[:, None], initial=np.inf), span) + FLOOR**0.5
    order = value.argsort()
    ordered = np.take_along_axis(value, order, 1)
    slope = digit * span
    rest = np.maximum(scales[:, 0] - slope * ordered[:, ordered.shape[1] // 2], 0.01 * digit**2)
    functions = np.concatenate([functions, np.stack([rest, slope, 0 * slope], axis=1)[:, None]], axis=1)

    variance = functions.astype(np.float32) @ powers + FLOOR
    ratio = fine / variance
    misfit = np.mean(np.log(variance) + np.minimum(ratio, 2 * CLIP), axis=-1)
    starts = (VALUE_RANKS * value.shape[1]).astype(int)
    counts = np.maximum(np.diff(starts, append=value.shape[1]), 1)
    groups = np.log(np.take_along_axis(energy[:, [0, 1, 2, 4, -1]], order[:, None], 2))
    groups = np.add.reduceat(groups, starts, axis=-1) / counts
    on_grid = np.mean(np.cos(2 * np.pi * (sizes[:, :256] / digit[:, None] % 1)), axis=1)
    whole = [
        8 * (misfit[:, 1:] - misfit[:, :1]),
        16 * (misfit - misfit.min(axis=1, keepdims=True)),
        np.log(ratio.mean(axis=-1)),
        groups - groups[..., 1:2],
        np.log(np.add.reduceat(ordered, starts, axis=-1) / counts + 1e-5) / 2,
        np.maximum(2 * np.log(digit[:, None]) - unit, -12) / 2,
        # Off a grid this is chance, which would let the samples' last bits change the result.
        np.where(on_grid > 0.25, on_grid, 0),
        np.mean(sizes == 0, axis=1),
        np.mean(rows == rows.min(axis=1, keepdims=True), axis=1),
    ]
    return whole, np.log(functions[:, 1:] + FLOOR**2) - unit[..., None]


def robust_variance(ordered: Array) -> Array:
    """That of the Gaussian bulk of some sorted squares."""
    limit = ordered[..., ordered.shape[-1] // 2, None] * (CLIP / MEDIAN_SQUARE)
    return np.minimum(ordered, limit).mean(axis=-1) / CLIPPED_MEAN


def _thinned(samples: Array) -> Array:
    """Neighbouring coefficients are much alike, so at most every second one is used."""
    return samples[..., :: max(2, -(-samples.shape[-1] // MOST))]


def _ranked(ordered: Array, shares: tuple[float, ...]) -> Array:
    return ordered[..., [int(share * ordered.shape[-1]) for share in shares]]


def _quantiles(ordered: Array, shares: tuple[float, ...]) -> Array:
    return np.log(_ranked(ordered, shares))


def _shifted(levels: Array, by: int) -> Array:
    """Mirrored at the ends."""
    count = levels.shape[-1]
    places = np.arange(by, count + by) % (2 * count)
    return levels[..., np.minimum(places, 2 * count - 1 - places)]


def _median_of_three(levels: Array, apart: int) -> Array:
    before, after = _shifted(levels, -apart), _shifted(levels, apart)
    return np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), levels))


def _standardised(levels: Array) -> Array:
    centred = levels - levels.mean(axis=-1, keepdims=True)
    return centred / np.sqrt(np.mean(centred * centred, axis=-1, keepdims=True) + 1e-4)
