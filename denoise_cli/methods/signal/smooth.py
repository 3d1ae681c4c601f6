"""Smooth curves: Whittaker's smoother, with its order and strength averaged by their marginal likelihood.

Each smoother is a Gaussian process over the coefficients of a cubic spline, as in P-splines (Eilers and Marx, 1996).
So the rows may be uneven and unequally noisy, and the cost hardly depends on their number. Beside Whittaker's penalties
on differences stand Gaussian kernels, which suit very smooth curves and their slopes better.
"""

from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.transforms.base import Bands, Spectrum, Transform
from denoise_cli.streaming.stream import Array

#: The most coefficients of the spline. They follow about 16 swings, and wavelets do as well with more.
KNOTS = 64
#: The orders of Whittaker's differences. The first is a random walk. Higher ones add nothing beside the kernels.
ORDERS = (1, 2, 3)
#: The kernels' widths, as shares of the whole span. Each is 1.5 times the last: the likelihood is broader than that.
WIDTHS = 0.02 * 1.5 ** np.arange(10)
#: A curve may be busy in one place and calm elsewhere, as a peak or a decay is. So kernels are also tried on an axis
#: that is stretched around each of these places, as shares of the span.
CENTRES = np.linspace(0, 1, 7)
#: The axis is stretched evenly within about this share of the span, and ever less beyond it.
FOCUS = 0.12
#: The widths of those kernels, as shares of the stretched span.
WARPED_WIDTHS = 0.07 * 1.7 ** np.arange(5)
#: A prior with less chance than this is left out of the mean.
UNLIKELY = 5e-3
#: The strengths that are tried: the SNR of the smoothest eigenvector, in steps of 2.5 dB.
STRENGTHS = 10 ** np.arange(-1, 14, 0.25)
#: A direction with under this share of the greatest variance is rounding.
NEGLIGIBLE = 1e-13
#: Uneven rows are fitted in blocks of up to this many, since no wavelet can take over where they swing more often.
BLOCK = 512
#: The rows that such blocks share, and over which one fades into the next.
OVERLAP = 96
#: A curve that takes more degrees of freedom than this share of its samples says little about their noise.
MOST_FREEDOM = 0.45
#: How many standard errors the correlation of neighbouring residuals may lie over 0, if they are noise.
MOST_CORRELATION = 2.0
#: The residuals' kurtosis may be this at most. A Gaussian's is 3, and peaks that the curve misses raise it.
MOST_KURTOSIS = 5.0


class _Spline(NamedTuple):
    """A basis for some places and σ, and every prior's eigenvectors in it."""

    #: Orthonormal columns that span the splines, once the samples are divided by their σ.
    basis: Array
    #: Shaped (priors, knots, vectors).
    vectors: Array
    #: For each prior, how many of its first vectors are polynomials, which never shrink.
    free: Array
    #: What a Wiener filter removes of each, shaped (priors, strengths, vectors).
    removed: Array
    #: The log of the covariance's determinant, shaped (priors, strengths).
    volumes: Array


class Curve:
    """The eigenvectors of the mean smoother for some real samples. What the spline leaves follows them, as samples.

    Any axes before the last are kept.
    """

    def __init__(self, samples: Array, places: Array | None, profile: Array | None, variance: float | None) -> None:
        """`profile` is each sample's share of the noise's `variance`. With None for that, the fit measures it."""
        count = len(samples)
        self._sigmas = np.ones(count) if profile is None else np.sqrt(profile)
        is_even = places is None and profile is None
        spline = _even_spline(count) if is_even else _spline(places, self._sigmas, warped=count <= BLOCK // 2)
        self._basis = spline.basis
        whitened = samples / self._sigmas
        inside = whitened @ self._basis
        outside = float(np.sum(np.square(whitened - self._basis @ inside)))
        deviances, variances = _fits(spline, inside, outside, count, variance)
        chances = np.exp(np.maximum(deviances.min() - deviances, -100) / 2)
        chances /= chances.sum()
        likely = np.flatnonzero(chances.sum(axis=1) > UNLIKELY)
        kept = np.einsum("ps,psv->pv", chances[likely], 1 - spline.removed[likely]) / chances[likely].sum()
        smoother = np.sum(spline.vectors[likely] * kept[:, None] @ spline.vectors[likely].swapaxes(1, 2), axis=0)
        gains, self._vectors = np.linalg.eigh(smoother)
        #: The Wiener gain of each coefficient.
        self.gains = np.concatenate([gains.clip(0, 1), np.zeros(count)])
        #: The noise's variance, as given or as the fit finds it.
        self.variance = float(np.sum(chances * variances))
        left = self.inverse(self.forward(samples) * (1 - self.gains)) / self._sigmas
        #: Whether the samples are plainly a smooth curve and white noise, and so that variance can be relied on.
        self.is_plain = bool(
            chances[0].sum() * len(chances) < 1  # A random walk explains them less well than the average prior.
            and gains.sum() < MOST_FREEDOM * count
            and 2 * self.variance < whitened.var()
            and left[1:] @ left[:-1] < MOST_CORRELATION / count**0.5 * (left @ left)
            and np.mean(left**4) < MOST_KURTOSIS * np.mean(left**2) ** 2
        )

    def forward(self, samples: Array) -> Array:
        whitened = samples / self._sigmas
        inside = whitened @ self._basis
        return np.concatenate([inside @ self._vectors, whitened - inside @ self._basis.T], axis=-1)

    def inverse(self, bands: Bands) -> Array:
        inside, outside = np.split(np.asarray(bands), [len(self._vectors)], axis=-1)
        return np.asarray((inside @ self._vectors.T @ self._basis.T + outside) * self._sigmas)


class Curves(Transform):
    """One `Curve` for even rows, and one for each block of uneven ones. Their coefficients follow one another."""

    def __init__(self, samples: Array, places: Array | None, profile: Array | None, variance: float | None) -> None:
        count = 1 if places is None else max(-(-(len(samples) - OVERLAP) // (BLOCK - OVERLAP)), 1)
        starts = np.linspace(0, len(samples) - OVERLAP, count + 1).round().astype(int)
        self._spans = [slice(max(start, 0), stop + OVERLAP) for start, stop in pairwise(starts)]
        self._curves = [
            Curve(samples[span], _during(places, span), _during(profile, span), variance) for span in self._spans
        ]
        self.gains = np.concatenate([curve.gains for curve in self._curves])
        plain = [curve.variance for curve in self._curves if curve.is_plain]
        #: The noise's variance, if most blocks are plainly a smooth curve and white noise.
        self.variance = float(np.median(plain)) if 2 * len(plain) > count else None

    def __len__(self) -> int:
        return len(self._curves)

    def forward(self, samples: Array) -> Array:
        pairs = zip(self._curves, self._spans, strict=True)
        return np.concatenate([curve.forward(samples[..., span]) for curve, span in pairs], axis=-1)

    def inverse(self, bands: Bands) -> Array:
        parts = np.split(np.asarray(bands), np.cumsum([len(curve.gains) for curve in self._curves])[:-1], axis=-1)
        samples = np.zeros((*parts[0].shape[:-1], self._spans[-1].stop))
        fade = np.sin(np.pi / 2 * (np.arange(OVERLAP) + 0.5) / OVERLAP) ** 2
        for curve, span, part in zip(self._curves, self._spans, parts, strict=True):
            block = curve.inverse(part)
            if span.start:
                block[..., :OVERLAP] = fade * block[..., :OVERLAP] + (1 - fade) * samples[..., span][..., :OVERLAP]
            samples[..., span] = block
        return samples

    def noise_gain(self, spectrum: Spectrum) -> Array:
        return spectrum(np.zeros(len(self.gains)))


def _during(values: Array | None, span: slice) -> Array | None:
    return None if values is None else values[span]


def _fits(spline: _Spline, inside: Array, outside: float, count: int, variance: float | None) -> tuple[Array, Array]:
    """For each prior and strength, minus twice the log of the restricted likelihood, and the noise's variance."""
    squares, free = np.square(inside @ spline.vectors), spline.free[:, None]
    left = outside + (spline.removed @ squares[..., None])[..., 0] + 1e-300
    variances = left / (count - free) if variance is None else np.full_like(left, variance)
    deviances = left / variances + (count - 1) * np.log(variances) + spline.volumes
    # A free polynomial is charged as if its prior had been fitted to it. That puts all orders on one scale.
    for degree in range(1, max(ORDERS)):
        deviances += (degree < free) * (np.log1p(squares[:, degree, None] / variances) + 2)
    return deviances, variances


@lru_cache(maxsize=4)
def _even_spline(count: int) -> _Spline:
    return _spline(None, np.ones(count), warped=True)


def _spline(places: Array | None, sigmas: Array, warped: bool) -> _Spline:
    count, knots = len(sigmas), min(len(sigmas), KNOTS)
    where = np.linspace(0, knots - 3, count) if places is None else (places - places[0]) / np.ptp(places) * (knots - 3)
    distance = np.abs(where[:, None] + 1 - np.arange(knots))
    near, far = np.maximum(1 - distance, 0), np.maximum(2 - distance, 0)
    design = (far * far * far - 4 * near * near * near) / (6 * sigmas[:, None])
    basis, triangle = np.linalg.qr(design)
    powers = np.vander(np.linspace(-1, 1, knots), max(ORDERS), increasing=True)
    # The first columns of this rotation span the polynomials of each degree in turn.
    rotation = np.linalg.qr(triangle @ powers, "complete")[0]
    priors = _priors(knots, warped)
    vectors, snr = np.tile(rotation, (len(priors), 1, 1)), np.zeros((len(priors), len(STRENGTHS), knots))
    for place, (free, covariance) in enumerate(priors):
        projection = rotation[:, free:].T @ triangle
        variances, own = np.linalg.eigh(projection @ covariance @ projection.T)
        vectors[place, :, free:] = rotation[:, free:] @ own
        snr[place, :, free:] = STRENGTHS[:, None] * np.where(
            variances > NEGLIGIBLE * variances[-1], variances / variances[-1], 0
        )
    frees = np.array([free for free, _ in priors])
    removed = (np.arange(knots) >= frees[:, None, None]) / (1 + snr)
    return _Spline(basis, vectors, frees, removed, np.log1p(snr).sum(axis=-1))


@cache
def _priors(knots: int, warped: bool) -> list[tuple[int, Array]]:
    """For each prior, its number of free polynomials, and the covariance of the spline's coefficients."""
    roots = {order: np.linalg.pinv(np.diff(np.eye(knots), order, axis=0)) for order in ORDERS}
    priors = [(order, root @ root.T) for order, root in roots.items()]
    where = (np.arange(knots) - 1) / (knots - 3)
    axes = [(where, WIDTHS)]
    for centre in CENTRES if warped else ():
        axis = np.arcsinh((where - centre) / FOCUS)
        axes.append((axis / np.ptp(axis), WARPED_WIDTHS))
    for axis, widths in axes:
        priors += [(1, np.exp(-0.5 * ((axis[:, None] - axis) / width) ** 2)) for width in widths]
    return priors
