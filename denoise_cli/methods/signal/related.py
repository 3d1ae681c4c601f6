"""What the channels of a signal have in common, and whether `--together` is worth suggesting."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from denoise_cli.methods.operators import Operator
from denoise_cli.methods.signal.bands import WIDTHS, band_coefficients
from denoise_cli.methods.signal.estimators import Estimators
from denoise_cli.methods.signal.features import coarsened
from denoise_cli.methods.signal.noise import Measured, measured
from denoise_cli.streaming.stream import Array, Window, spread

SUGGESTION = "the channels have much in common: --together would remove more noise, but it mixes them"
#: Up to this many channels keep every principal component. More keep those that pure noise could not give.
ALL_KEPT = 24
#: Marchenko and Pastur's edge is lowered by this factor, since a component just under it still holds some signal.
EDGE = 0.97
#: Noise is taken to be shared from this correlation on. Less can come from the signal that is removed with it.
SHARED_NOISE = 0.3
#: Shared noise is looked for among at most this many channels, since every pair is compared.
MOST_COMPARED = 512
#: The frames in which it is looked for. They give a correlation to about 0.02.
COMPARED_FRAMES = 2048
#: The suggestion is based on at most this many channels, which keeps it quick.
SAMPLED = 16
#: With fewer frames, chance correlations would prompt it.
FEWEST_FRAMES = 128
#: It is made where the error would fall to this share, which is 1.5 dB.
CLEAR_HELP = 0.7
#: For it, a coefficient's power is a mean over this many samples.
SPAN = 64
#: No method is expected to leave less than this share of the noise (17 dB down).
LEAST_ERROR = 0.02


class Related:
    """Equally long channels, each divided by its noise's σ. A rotation then leaves independent noise as it is."""

    def __init__(self, channels: Sequence[Measured], operator: Operator) -> None:
        self.sigmas = np.sqrt([one.noise.variance for one in channels])
        #: Shaped (channels, frames).
        self.samples = np.array([one.centred for one in channels]) / self.sigmas[:, None]
        self.noises = [one.noise.times(sigma**-2) for one, sigma in zip(channels, self.sigmas, strict=True)]
        self._operator = operator

    @cached_property
    def axes(self) -> Array:
        """The principal axes, shaped (channels, components), strongest first."""
        # Frames whose noise is loud in all channels, as under a peak of counts, would pass for something shared.
        even = self.samples / np.sqrt(sum(noise.power for noise in self.noises) / len(self.noises))
        count, length = even.shape
        powers, vectors = np.linalg.eigh(even @ even.conj().T if count <= length else even.conj().T @ even)
        kept = max(np.count_nonzero(powers > (EDGE * (count**0.5 + length**0.5)) ** 2), 1)
        vectors = vectors[:, ::-1][:, : count if count <= min(ALL_KEPT, length // 2) else kept]
        return vectors if count <= length else np.linalg.qr(even @ vectors)[0]

    @cached_property
    def correlation(self) -> Array | None:
        """That of the channels' noise, as where some leads are sums of others. None where it is independent."""
        if len(self.samples) > MOST_COMPARED:
            return None
        span = slice(COMPARED_FRAMES)
        samples = self.samples[:, span]
        source = Estimators(samples, 3, [noise.during(span) for noise in self.noises])
        removed = next(source.pilot_free(samples[:, None], ["sym4 neighbourhood"])).removed(self._operator)[:, 0]
        # Where little could be removed, that little is mostly signal, and must not count for much.
        removed /= np.sqrt(np.maximum(np.mean(abs(removed) ** 2, axis=1, keepdims=True), 0.4) * samples.shape[1])
        correlation = removed @ removed.conj().T
        correlation[abs(correlation) < SHARED_NOISE + 3 / samples.shape[1] ** 0.5] = 0
        np.fill_diagonal(correlation, 0)
        if not correlation.any():
            return None
        powers, vectors = np.linalg.eigh(correlation + np.eye(len(samples)))
        return np.asarray(vectors * np.maximum(powers, 0.01) @ vectors.conj().T)

    @property
    def noise_shares(self) -> Array:
        """How much of each channel's noise each component holds, shaped as `axes`."""
        carried = self.axes if self.correlation is None else self.correlation @ self.axes
        return (self.axes.conj() * carried).real


class Suggestion:
    """A first pass that estimates, on an excerpt, what a Wiener filter would leave with and without the rotation."""

    def __init__(self, operator: Operator, warnings: list[str]) -> None:
        self._operator, self._warnings = operator, warnings

    def excerpts(self, count: int) -> Iterable[int]:
        return [0]

    @np.errstate(over="ignore", invalid="ignore")
    def look(self, excerpt: Window) -> bool:
        samples = excerpt.samples[:COMPARED_FRAMES, spread(excerpt.samples.shape[1], SAMPLED)].real
        samples = samples[np.isfinite(samples).all(axis=1)]
        if len(samples) < FEWEST_FRAMES:
            return False
        channels = [one for one in measured(list(samples.T), [None] * samples.shape[1]) if one.noise.variance]
        if len(channels) < 2:
            return False
        related = Related(channels, self._operator)
        alone, rotated = _wiener_error(related.samples), related.axes.T @ related.samples
        variances = np.maximum(related.noise_shares.sum(axis=0), 0.01)
        together = related.axes**2 @ (variances * _wiener_error(rotated / np.sqrt(variances)[:, None]))
        # Noise that is 40 dB down is not worth mixing channels for.
        is_noisy = related.samples.var(axis=1) < 1e4
        return bool(np.mean(np.log(np.minimum(together / alone, 1)) * is_noisy) < np.log(CLEAR_HELP))

    def keep(self, seen: bool) -> None:
        self._warnings += [SUGGESTION] * seen

    def conclude(self) -> None:
        pass


def _wiener_error(rows: Array) -> Array:
    """For each row with noise of variance 1. Twice that is taken as noise, since powers stray."""
    power = coarsened(band_coefficients(rows) ** 2, SPAN)
    return (1 - 2 / np.maximum(power, 2)).mean(axis=-1) @ WIDTHS + LEAST_ERROR
