"""Signals that repeat: stretches that look alike are stacked, and each stack is transformed both ways.

This is BM3D (Dabov and others, 2007) in one dimension. What the stretches share gathers in a few large coefficients.
A stretch that is like no other, such as an ectopic beat, is transformed by itself, and so keeps its shape.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from denoise_cli.dsp.transforms.base import Bands, Spectrum, Transform
from denoise_cli.streaming.stream import Array

#: Stretches are compared at about this many points.
POINTS = 24
#: Matches are sought for this many samples at a time.
SEARCHED = 2048
#: A stretch is odd where its second-best match fits this many times worse than is usual,
ODD = 6.0
#: and differs by this share of the noise's variance. Among unlike stretches, its own shape would be thinned out.
LEAST_MISFIT = 0.7


class Effort(NamedTuple):
    #: The stretches in a stack.
    depth: int
    #: The share of a stretch from the start of one stack to that of the next.
    hop: float
    #: Matches are sought up to this many samples further, so that the time grows in step with the length.
    reach: int


#: A deeper stack or a wider search gains no more.
FULL = Effort(16, 0.5, 3072)
#: For long signals. It takes a quarter of the time.
LIGHT = Effort(8, 0.875, 1024)


class Stacks(Transform):
    """Bands are shaped (stacks, depth, length). Any axes before the samples' last are kept."""

    def __init__(self, pilot: Array, length: int, variance: float, effort: Effort = FULL) -> None:
        """`pilot` is a first estimate of the real signal, with room for a whole stack. `variance` is the noise's."""
        self._count, self._length = len(pilot), length
        #: Where each stretch starts, shaped (stacks, depth).
        self.starts = _matches(pilot.astype(np.float32), length, effort)
        own, other = (sliding_window_view(pilot, length)[self.starts[:, place]] for place in (0, 2))
        misfit = np.var(own - other, axis=1)
        #: Which stacks hold only copies of their own stretch, since it is like no other.
        self.are_odd = misfit > max(ODD * np.median(misfit), LEAST_MISFIT * variance)
        self.starts[self.are_odd] = self.starts[self.are_odd, :1]
        self._across = fft.dct(np.eye(effort.depth, dtype=pilot.dtype), axis=0, norm="ortho")
        self._window = np.hanning(length + 2)[1:-1].astype(pilot.dtype)
        self.weigh(np.ones(len(self.starts), pilot.dtype))

    def weigh(self, weights: Array) -> None:
        """Sets what each stack counts for where stretches overlap."""
        self._weights = weights[:, None, None] * self._window
        begun = np.bincount(self.starts.ravel(), np.repeat(weights, len(self._across)), self._count - self._length + 1)
        self._coverage = np.convolve(begun, self._window)

    def forward(self, samples: Array) -> Array:
        stretches = sliding_window_view(samples, self._length, axis=-1)[..., self.starts, :]
        return np.asarray(self._across @ fft.dct(stretches, norm="ortho", overwrite_x=True))

    def inverse(self, bands: Bands) -> Array:
        bands = np.asarray(bands)
        if bands.ndim > 3:
            return np.array([self.inverse(one) for one in bands])
        stretches = fft.idct(self._across.T @ bands, norm="ortho", overwrite_x=True)
        stretches *= self._weights
        places = self.starts[..., None] + np.arange(self._length)
        return (np.bincount(places.ravel(), stretches.ravel(), self._count) / self._coverage).astype(bands.dtype)

    def noise_gain(self, spectrum: Spectrum) -> Array:
        """Shaped (stacks, 1, length). Copies of one stretch add up their noise."""
        copies = np.where(self.are_odd, len(self._across), 1)[:, None, None]
        return copies * spectrum((np.arange(self._length) + 0.5) / (2 * self._length))

    def along(self, profile: Array, steps: int) -> Array:
        """The mean over each stack."""
        means = uniform_filter1d(profile, self._length)[self.starts + self._length // 2]
        return np.asarray(np.maximum(means.mean(axis=1), profile.min())[:, None, None])


def _matches(pilot: Array, length: int, effort: Effort) -> Array:
    """For each stack: its own stretch, and then the most alike, which lie at least half a length apart."""
    hop, stride = length // 2, max(length // POINTS, 1)
    shapes = sliding_window_view(uniform_filter1d(pilot, stride), length)[:, stride // 2 :: stride]
    own = np.append(np.arange(0, len(shapes) - 1, round(effort.hop * length)), len(shapes) - 1)
    found = []
    for firsts in np.array_split(own, -(-len(pilot) // SEARCHED)):
        low = max(min(firsts[0] - effort.reach, len(shapes) - SEARCHED - 2 * effort.reach), 0)
        others = shapes[low : max(firsts[-1] + effort.reach, SEARCHED + 2 * effort.reach)]
        others = others[: len(others) // hop * hop]
        others, ours = (one - one.mean(axis=1, keepdims=True) for one in (others, shapes[firsts]))
        likeness = ours @ others.T
        likeness -= np.einsum("np,np->n", others, others) / 2
        blocks = likeness.reshape(len(firsts), -1, hop)
        offsets = blocks.argmax(axis=2)
        best = np.take_along_axis(blocks, offsets[..., None], 2)[..., 0]
        starts = low + offsets + hop * np.arange(best.shape[1])
        # Two blocks' best may be one match, seen from either side of their border.
        is_twin = np.diff(starts) < hop
        is_worse = best[:, 1:] < best[:, :-1]
        best[:, 1:][is_twin & is_worse] = best[:, :-1][is_twin & ~is_worse] = -np.inf
        best[np.abs(starts - firsts[:, None]) < hop] = -np.inf
        found.append(np.column_stack([firsts, np.take_along_axis(starts, np.argsort(-best)[:, : effort.depth - 1], 1)]))
    return np.concatenate(found)
