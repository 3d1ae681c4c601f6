"""From one channel's coefficients to their sizes, its noise and the error that will be left."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.transforms.packet import OVERLAP
from denoise_cli.dsp.transforms.packet_pair import FINE_BANDS, LOW_BANDS, RATIO, PairBands
from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.features import Hints
from denoise_cli.methods.sound.modes import Mode, listened
from denoise_cli.methods.sound.network import ALPHA, BETA
from denoise_cli.prox import Abs
from denoise_cli.streaming.stream import Array

#: The largest log SNR that is told apart, 104 dB. It keeps sizes finite.
HIGHEST = 24.0
#: The coefficients that a size stands for, in each of `Sizing.sizes`.
WEIGHTS = (1, 1, 2, 2 * cells.POOLED)


class Heard(NamedTuple):
    """The bands that the model knows, which are those under 24 kHz."""

    fine: Array
    coarse: Array
    power: cells.Grids
    #: The steps that are not digital silence, and those that are no padding.
    active: Array
    inside: slice
    hints: Hints
    #: What the samples were divided by.
    scale: float

    @classmethod
    def of(
        cls, bands: PairBands, active: Array, scale: float, known: NoiseSpectrum | None, quiet: Array | None
    ) -> "Heard":
        """`known` is divided by the scale already, and `quiet` is not."""
        fine, coarse = bands.fine, bands.coarse[:-1][: cells.BANDS]
        power = cells.gridded(fine, coarse)
        hints = Hints(
            None if known is None else _by_fine_band(known, bands.pair.fine.count),
            None if quiet is None else np.square(quiet / scale),
        )
        return cls(fine, coarse, power, active, bands.pair.fine.inside, hints, scale)


class Sizing(NamedTuple):
    #: In noise RMS, so 1 or more. The fine bands', then the coarse bands' in up to three parts from the lowest up.
    sizes: list[Array]
    fine_share: Array
    #: For each coarse band, the mean power of the error that the default operator will leave, and of what it removes.
    error: Array
    removed: Array
    #: The share of the time for which there is speech and other wanted sound at once.
    accompanied: float


def sizing(heard: Heard, mode: Mode, channels: Sequence[Heard]) -> list[Sizing]:
    """For each of the channels that `heard` stands for. They share their sizes."""
    (snr, fine_share, error, presence), unit = listened(heard.fine, heard.power, heard.active, heard.hints, mode)
    sizes = np.exp(np.minimum(snr, HIGHEST, out=snr), out=snr)
    sizes += 1
    grids, inside, bands = cells.unpatched(np.sqrt(sizes, out=sizes)), heard.inside, len(heard.coarse)
    by_patch = (np.exp(np.minimum(error[:, inside], HIGHEST)) * heard.active[inside]).mean(axis=1) * unit
    error = by_patch.repeat(cells.PATCH_BANDS)[:bands]
    accompanied = float(np.mean(presence[:, inside].min(axis=0) > 0))

    lost = list(_lost(grids, inside))
    removed = [_removed(lost, one.power, fine_share)[:bands] for one in channels]
    # The error is shared out as the noise is.
    noises = [
        float(its.sum()) * (one.scale / heard.scale) ** 2 + 1e-30 for one, its in zip(channels, removed, strict=True)
    ]
    shares = [
        noise / np.mean(noises) * (heard.scale / one.scale) ** 2 for one, noise in zip(channels, noises, strict=True)
    ]
    parts = list(_parts(grids, len(heard.fine), bands))
    return [
        Sizing(parts, fine_share, error * share, its, accompanied) for share, its in zip(shares, removed, strict=True)
    ]


def _by_fine_band(known: NoiseSpectrum, count: int) -> Array:
    """NaN above what a clip at a lower rate can show."""
    frequencies = np.arange(RATIO * cells.BANDS) / (2 * count)
    highest = 0.5 if known.frequencies[-1] > 0.499 else 0.9 * known.frequencies[-1]
    return np.where(frequencies <= highest, np.minimum(known(frequencies), 1e20), np.nan)


def _lost(sizes: cells.Grids, inside: slice) -> Iterator[tuple[slice, Array]]:
    """Some columns of each grid, and the share of their power that the default operator removes.

    Coefficients nearer than `OVERLAP` say much the same.
    """
    for size in sizes:
        each = size.shape[1] // sizes.fine.shape[1]
        columns = slice(inside.start * each, inside.stop * each, OVERLAP)
        size = np.ascontiguousarray(size[:, columns])
        yield columns, np.square(1 - Abs().prox(size, ALPHA, BETA) / size)


def _removed(lost: Sequence[tuple[slice, Array]], power: cells.Grids, fine_share: Array) -> Array:
    fine, low, upper = (
        np.einsum("rt,rt->r", share, grid[:, columns]) / share.shape[1]
        for (columns, share), grid in zip(lost, power, strict=True)
    )
    low += fine_share.repeat(LOW_BANDS // len(fine_share)) * (fine.reshape(-1, RATIO).mean(axis=1) - low)
    return np.concatenate([low, upper.repeat(cells.UPPER_ROW_BANDS)])


def _parts(grids: cells.Grids, fine_bands: int, bands: int) -> Iterator[Array]:
    """The rows that lie under the Nyquist frequency."""
    middle, high = np.split(grids.upper, 2)
    yield grids.fine[: min(fine_bands, FINE_BANDS)]
    yield grids.low[:bands]
    if bands > LOW_BANDS:
        yield middle[: bands - LOW_BANDS]
    if bands > cells.MIDDLE_BANDS:
        yield high[: (bands - cells.MIDDLE_BANDS) // cells.POOLED]
