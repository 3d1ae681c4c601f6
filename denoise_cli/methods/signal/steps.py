"""Levels that hold and then jump: the signal as flat pieces, the jumps between them, and what is left over.

The pieces are found by merging neighbours from the bottom up, many at a time (Fryzlewicz, 2018). Each edge is then
moved to its best place. Every pass is over whole arrays, so the time grows in step with the length.
"""

from dataclasses import dataclass

import numpy as np

from denoise_cli.dsp.transforms.base import Bands, Spectrum, Transform
from denoise_cli.streaming.stream import Array

#: A jump must lower the squared error by this many σ², plus `PRICE_GROWTH` times the log of the pieces' mean length.
#: Where jumps are many, a small one is more likely to be real.
PRICE = 4.5
PRICE_GROWTH = 2.0
#: The first merges go up to these prices in σ² in turn, so that the likeliest are made first.
FIRST_PRICES = (0.5, 1.5, 4.0, 8.0)
#: The rounds of moving the edges and merging again. Later ones change next to nothing.
ROUNDS = 2
#: The degrees of freedom that each edge costs beyond the doubt about its place, by simulation.
EDGE_FREEDOM = 0.4
#: Those of an edge that was only just worth its price.
MARGINAL_FREEDOM = 3.0


@dataclass(frozen=True)
class _Sums:
    """Running sums, from which any piece's weight and weighted mean follow."""

    weights: Array
    values: Array

    def contrasts(self, starts: Array | slice, cuts: Array | slice, stops: Array | slice) -> Array:
        """By how many σ² each cut lowers the squared error of the piece around it."""
        weight, value = self.weights[cuts], self.values[cuts]
        left, right = weight - self.weights[starts], self.weights[stops] - weight
        jump = (self.values[stops] - value) / right - (value - self.values[starts]) / left
        return np.asarray(jump * jump * (left * right / (left + right)))

    def merged(self, edges: Array, price: float, in_pairs: bool = False) -> Array:
        """Without the edges that are not worth the price. Each round drops those weaker than both neighbours."""
        while len(edges) > 2:
            at_edges = _Sums(self.weights[edges], self.values[edges])  # Slices of these are quicker than indices.
            worth = at_edges.contrasts(np.s_[:-2], np.s_[1:-1], np.s_[2:])
            if in_pairs:
                # An outlier makes two edges, each of which seems worth its price as long as the other stands.
                both = worth[:-1] + at_edges.contrasts(np.s_[:-3], np.s_[2:-1], np.s_[3:])
                is_first = worth[:-1] < worth[1:]
                halves = (np.where(is_first, both / 2, np.inf), np.where(is_first, np.inf, both / 2))
                worth = np.minimum.reduce([worth, np.append(halves[0], np.inf), np.append(np.inf, halves[1])])
            # Among equals, as in a stretch with no noise, every second edge goes.
            worth[::2] += 1e-9
            padded = np.concatenate([[np.inf], worth, [np.inf]])
            goes = (worth < price) & (worth < padded[:-2]) & (worth <= padded[2:])
            if not goes.any():
                break
            edges = edges.compress(np.concatenate([[True], ~goes, [True]]))
        return edges

    def moved(self, edges: Array) -> Array:
        """Each edge at the best place between its neighbours: first the odd ones, and then the even."""
        edges = edges.copy()
        for first in range(min(len(edges) - 2, 2)):
            cuts, spans = _cuts(bounds := edges[first::2])
            worth = self.contrasts(bounds[spans], cuts, bounds[spans + 1])
            firsts = np.flatnonzero(np.diff(spans, prepend=-1))
            best = np.flatnonzero(worth == np.maximum.reduceat(worth, firsts)[spans])
            edges[first + 1 + 2 * spans[best]] = cuts[best]
        return edges


def _cuts(bounds: Array) -> tuple[Array, Array]:
    """Every place strictly between consecutive bounds, and the number of the span that it lies in."""
    spans = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds) - 1)
    return bounds[0] + 1 + np.arange(len(spans)) + spans, spans


class Pieces(Transform):
    """Of real samples with the given variances. Its coefficients are the jumps, from each piece's mean to the next's.

    Any axes before the last are kept.
    """

    def __init__(self, samples: Array, variances: Array) -> None:
        self._weights = np.broadcast_to(1 / variances, len(samples)).astype(float)
        sums = _Sums(*(np.concatenate([[0], np.cumsum(one)]) for one in (self._weights, self._weights * samples)))
        edges = np.arange(len(samples) + 1)
        for price in FIRST_PRICES:
            edges = sums.merged(edges, price)
        for _ in range(ROUNDS):
            price = PRICE + PRICE_GROWTH * np.log(len(samples) / (len(edges) - 1))
            edges = sums.merged(sums.moved(edges), price, in_pairs=True)
        edges = sums.moved(edges)
        self.edges, self._totals = edges, np.diff(edges)
        long = np.flatnonzero(self._totals > 1)
        halves = sums.contrasts(edges[long], (edges[long] + edges[long + 1]) // 2, edges[long + 1])
        #: The mean contrast between a piece's halves, in σ². It is about 1 if the pieces are truly flat.
        self.tilt = float(halves.mean()) if len(long) else np.inf
        #: Each jump's size in its own σ.
        self.scores = np.sqrt(sums.contrasts(edges[:-2], edges[1:-1], edges[2:]))
        self._softening, doubt = self._softened(sums, self._means(samples))
        marginal = np.exp(-np.square(np.maximum(self.scores - price**0.5, 0)) / 2)
        #: The degrees of freedom that the search used, beside those of the means: for where the edges are, and whether.
        self.freedom = doubt + float(np.sum(EDGE_FREEDOM + MARGINAL_FREEDOM * marginal))

    def fit(self, samples: Array) -> Array:
        return (np.repeat(self._means(samples), np.diff(self.edges), axis=-1) + self._softening).astype(samples.dtype)

    def forward(self, samples: Array) -> Array:
        return np.diff(self._means(samples))

    def inverse(self, bands: Bands) -> Array:
        """A jump is spread over its two pieces so that their mean stays. It counts half, as a piece has two ends."""
        jumps, left, right = np.asarray(bands) / 2, self._totals[:-1], self._totals[1:]
        levels = np.zeros((*jumps.shape[:-1], len(self._totals)))
        levels[..., :-1] -= jumps * right / (left + right)
        levels[..., 1:] += jumps * left / (left + right)
        return np.repeat(levels, np.diff(self.edges), axis=-1)

    def noise_gain(self, spectrum: Spectrum) -> Array:
        return spectrum(np.zeros(1)) * (1 / np.diff(self.edges)[:-1] + 1 / np.diff(self.edges)[1:])

    def _means(self, samples: Array) -> Array:
        """Unweighted, since weights that follow the value, as those of counts do, would pull them down."""
        return np.asarray(np.add.reduceat(samples, self.edges[:-1], axis=-1, dtype=float) / np.diff(self.edges))

    def _softened(self, sums: _Sums, means: Array) -> tuple[Array, float]:
        """What turns each edge into its mean over all the places where it may be, and the error that is left, in σ²."""
        change, doubt, jumps = np.zeros(len(self._weights)), 0.0, np.diff(means)
        for first in range(min(len(self.edges) - 2, 2)):
            cuts, spans = _cuts(self.edges[first::2])
            edges, sizes = self.edges[first + 1 + 2 * spans], jumps[first + 2 * spans]
            middles = means[first + 2 * spans] + sizes / 2
            passed = sums.values[cuts] - sums.values[edges] - middles * (sums.weights[cuts] - sums.weights[edges])
            worth = -2 * sizes * passed
            firsts = np.flatnonzero(np.diff(spans, prepend=-1))
            odds = np.exp(np.maximum(worth - np.maximum.reduceat(worth, firsts)[spans], -60) / 2)
            has_jumped = np.cumsum(odds / np.add.reduceat(odds, firsts)[spans]) - spans
            change[cuts] += sizes * (has_jumped - (cuts >= edges))
            doubt += float(np.sum(has_jumped * (1 - has_jumped) * sizes * sizes * self._weights[cuts]))
        return change, doubt
