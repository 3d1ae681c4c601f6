"""From one channel's coefficients to their sizes, its noise and the error that will be left."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.transforms.packet import OVERLAP
from denoise_cli.dsp.transforms.packet_pair import FINE_BANDS, LOW_BANDS, RATIO
from denoise_cli.methods.packets import Transformed
from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.advice import voice_share
from denoise_cli.methods.sound.bounds import bounded
from denoise_cli.methods.sound.fades import unfaded
from denoise_cli.methods.sound.features import KEEP_VOICE, Mode, SideInformation, features
from denoise_cli.methods.sound.network import ALPHA, BETA, WEIGHTS, infer
from denoise_cli.methods.weights import shipped_weights
from denoise_cli.prox import Abs
from denoise_cli.schema.findings import VoiceShare
from denoise_cli.streaming.stream import Array

#: The largest log SNR that is told apart, 104 dB. It keeps sizes finite.
HIGHEST = 24.0
#: The coefficients that a size stands for, in each of `Sizing.sizes`.
COEFFICIENTS = (1, 1, 2, 2 * cells.POOLED)


class ModelInput(NamedTuple):
    """One channel in the bands that the model knows, which are those under 24 kHz."""

    fine: Array
    power: cells.Grids
    #: How many coarse bands lie under the Nyquist frequency.
    bands: int
    #: The steps that are not digital silence.
    active: Array
    #: The steps that are no padding.
    inside: slice
    side: SideInformation
    #: What the samples were divided by.
    scale: float

    @classmethod
    def of(cls, channel: Transformed, quiet: Array | None) -> "ModelInput":
        """`quiet` is an RMS in the samples' own units."""
        fine, coarse, transform = channel.bands.fine, model_bands(channel), channel.bands.pair.fine
        side = SideInformation(
            None if channel.known is None else _by_fine_band(channel.known, transform.count),
            None if quiet is None else np.square(quiet / channel.scale),
        )
        return cls(
            fine, cells.gridded(fine, coarse), len(coarse), channel.active, transform.inside, side, channel.scale
        )


class Sizing(NamedTuple):
    #: In noise RMS, so 1 or more. The fine bands', then the coarse bands' in up to three parts from the lowest up.
    sizes: list[Array]
    fine_share: Array
    #: For each coarse band, the mean power of the error that the default operator will leave.
    error: Array
    #: The same for what it removes.
    removed: Array
    voice_share: VoiceShare


def model_bands(channel: Transformed) -> Array:
    """The coarse coefficients, without the half band at the Nyquist frequency."""
    return channel.bands.coarse[:-1][: cells.BANDS]


def sizing(shown: ModelInput, mode: Mode, channels: Sequence[ModelInput], advises: bool) -> list[Sizing]:
    """For each of the channels that `shown` stands for. They share their sizes."""
    power, inside, bands = shown.power, shown.inside, shown.bands
    seen = features(shown.fine, power, unfaded(power.low, power.upper, shown.active, inside), shown.side, mode)
    snr, fine_share, error, presence = bounded(infer(seen, shipped_weights(WEIGHTS)), seen, mode)
    grids = _sizes(snr)
    by_patch = (np.exp(np.minimum(error, HIGHEST)) * (seen.unit * shown.active))[:, inside].mean(axis=1)
    error = by_patch.repeat(cells.PATCH_BANDS)[:bands]

    gains, mean_share = list(_gains(grids, inside)), fine_share[:, inside].mean(axis=1)
    lost = [(columns, np.square(1 - gain)) for columns, gain in gains]
    removed = [_by_band(lost, one.power, mean_share)[:bands] for one in channels]

    def kept(its: Iterable[tuple[slice, Array]]) -> Array:
        return _by_band([(at, np.square(gain)) for at, gain in its], power, mean_share) * np.square(shown.scale)

    def kept_by_voice() -> Array:
        seen.fixed[:, KEEP_VOICE] = 1
        return kept(_gains(_sizes(infer(seen, shipped_weights(WEIGHTS)).snr), inside))

    share = voice_share(presence[:, inside], kept(gains), kept_by_voice) if advises else VoiceShare()
    # The error is shared out as the noise is.
    ratios = np.square([one.scale / shown.scale for one in channels])
    noises = np.array([float(its.sum()) for its in removed]) * ratios + 1e-30
    parts = list(_parts(grids, len(shown.fine), bands))
    return [
        Sizing(parts, fine_share, error * weight, its, share)
        for weight, its in zip(noises / noises.mean() / ratios, removed, strict=True)
    ]


def _sizes(snr: Array) -> cells.Grids:
    """√(1 + SNR), from its logarithm, which is overwritten."""
    sizes = np.exp(np.minimum(snr, HIGHEST, out=snr), out=snr)
    sizes += 1
    return cells.unpatched(np.sqrt(sizes, out=sizes))


def _by_fine_band(known: NoiseSpectrum, count: int) -> Array:
    """NaN above what a clip at a lower rate can show."""
    frequencies = np.arange(RATIO * cells.BANDS) / (2 * count)
    highest = 0.5 if known.frequencies[-1] > 0.499 else 0.9 * known.frequencies[-1]
    return np.where(frequencies <= highest, np.minimum(known(frequencies), 1e20), np.nan)


def _gains(sizes: cells.Grids, inside: slice) -> Iterator[tuple[slice, Array]]:
    """Some columns of each grid, and the gain that the default operator gives them.

    Coefficients nearer than `OVERLAP` say much the same.
    """
    for size in sizes:
        each = size.shape[1] // sizes.fine.shape[1]
        columns = slice(inside.start * each, inside.stop * each, OVERLAP)
        size = np.ascontiguousarray(size[:, columns])
        yield columns, Abs().prox(size, ALPHA, BETA) / size


def _by_band(shares: Sequence[tuple[slice, Array]], power: cells.Grids, fine_share: Array) -> Array:
    """The mean power in each coarse band, of these shares of some columns of each grid."""
    fine, low, upper = (
        np.einsum("rt,rt->r", share, grid[:, columns]) / share.shape[1]
        for (columns, share), grid in zip(shares, power, strict=True)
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
