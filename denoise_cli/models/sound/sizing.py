"""From one channel's coefficients to their sizes, its noise and the error that will be left."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from denoise_cli.models.sound import cells
from denoise_cli.models.sound.features import Hints, features
from denoise_cli.models.sound.network import ALPHA, BETA, SOUND_WEIGHTS, predict
from denoise_cli.models.weights import shipped_weights
from denoise_cli.noise.spectrum import NoiseSpectrum
from denoise_cli.prox import Abs
from denoise_cli.stream import Array
from denoise_cli.transforms.packet import OVERLAP
from denoise_cli.transforms.packet_pair import FINE_BANDS, LOW_BANDS, RATIO, PairBands

#: The largest log SNR that is told apart, 104 dB. It keeps sizes finite.
HIGHEST = 24.0
#: With `exact` noise, a cell's size stays within this factor of its own smoothed magnitude over that noise.
LEEWAY = 3.0


class Part(NamedTuple):
    """Some rows of a grid."""

    #: In noise RMS, so 1 or more.
    sizes: Array
    #: The coefficients that each size stands for.
    weight: int


class Sizing(NamedTuple):
    #: The fine bands', then the coarse bands' from the lowest up.
    parts: list[Part]
    fine_share: Array
    #: For each coarse band, the mean power of the error that the default operator will leave, and of what it removes.
    error: Array
    removed: Array


def sizing(bands: PairBands, live: Array, known: NoiseSpectrum | None, exact: bool) -> Sizing:
    """For the bands that the model knows, which are those under 24 kHz."""
    pair, fine, coarse = bands.pair, bands.fine, bands.coarse[:-1][: cells.BANDS]
    power = cells.gridded(cells.power(fine), cells.power(coarse))
    seen = features(fine, power, live, Hints(known and _by_fine_band(known, pair.fine.count)), wide=False)
    snr, fine_share, error, _ = predict(seen, shipped_weights(SOUND_WEIGHTS))
    if exact:
        over_noise = seen.moving[:, cells.PATCH_CELLS : 2 * cells.PATCH_CELLS] - seen.fixed[:, 4, :, None]
        leeway = np.float32(2 * np.log(LEEWAY))
        snr = np.clip(snr, np.where(over_noise > leeway, over_noise - leeway, -np.inf), over_noise + leeway)
    sizes = np.exp(np.minimum(snr, HIGHEST, out=snr), out=snr)
    sizes += 1
    grids = cells.unpatched(np.sqrt(sizes, out=sizes))

    inside = pair.fine.inside
    removed_fine, removed_low, removed_upper = _removed(grids, power, inside)
    share = fine_share.repeat(LOW_BANDS // len(fine_share))
    removed_low += share * (removed_fine.reshape(-1, RATIO).mean(axis=1) - removed_low)
    by_patch = (np.exp(np.minimum(error[:, inside], HIGHEST)) * live[inside]).mean(axis=1) * seen.unit
    return Sizing(
        list(_parts(grids, len(fine), len(coarse))),
        fine_share,
        by_patch.repeat(cells.PATCH_BANDS)[: len(coarse)],
        np.concatenate([removed_low, removed_upper.repeat(cells.UPPER_ROW_BANDS)])[: len(coarse)],
    )


def _by_fine_band(known: NoiseSpectrum, count: int) -> Array:
    """NaN above what a clip at a lower rate can show."""
    frequencies = np.arange(RATIO * cells.BANDS) / (2 * count)
    highest = 0.5 if known.frequencies[-1] > 0.499 else 0.9 * known.frequencies[-1]
    return np.where(frequencies <= highest, np.minimum(known(frequencies), 1e20), np.nan)


def _removed(sizes: cells.Grids, power: cells.Grids, inside: slice) -> Iterator[Array]:
    """Each row's mean over the steps `inside`. Coefficients nearer than `OVERLAP` say much the same."""
    for size, grid in zip(sizes, power, strict=True):
        each = size.shape[1] // sizes.fine.shape[1]
        columns = slice(inside.start * each, inside.stop * each, OVERLAP)
        size = np.ascontiguousarray(size[:, columns])
        lost = 1 - Abs().prox(size, ALPHA, BETA) / size
        yield (lost * lost * grid[:, columns]).mean(axis=1)


def _parts(grids: cells.Grids, fine_bands: int, bands: int) -> Iterator[Part]:
    """The rows that lie under the Nyquist frequency."""
    middle, high = np.split(grids.upper, 2)
    yield Part(grids.fine[: min(fine_bands, FINE_BANDS)], 1)
    yield Part(grids.low[:bands], 1)
    if bands > LOW_BANDS:
        yield Part(middle[: bands - LOW_BANDS], 2)
    if bands > cells.MIDDLE_BANDS:
        yield Part(high[: (bands - cells.MIDDLE_BANDS) // cells.POOLED], 2 * cells.POOLED)
