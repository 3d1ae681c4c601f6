"""Where a spectrum has peaks that last, and how much else it holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.transforms.fourier import fast_length
from denoise_cli.streaming.stream import Array

#: Seconds in a frame of sound, which must be short enough to show the pauses.
SOUND_FRAME = 1.0
#: Seconds in a frame of a signal. Its line may be faint, and needs the finer bins.
SIGNAL_FRAME = 4.0
#: A line in sound may be missing from this share of the frames, since a note can cancel it for a moment.
QUANTILE = 0.2
#: A peak is measured against the median of this many bins on each side.
SURROUNDINGS = 12
#: A peak has this many times the power of its surroundings. Ten seconds of noise reach 5 in one bin of 20,000.
PROMINENT = 6.0
#: The same ratio for a line that dominates the tracker's band. Four seconds of noise never reach it.
DISTINCT = 30.0
#: Bins on each side that hold a line: the main lobe of Hann's window.
LOBE = 2


def folded(hertz: Array | float, rate: float) -> Array:
    """Where a frequency shows once it is sampled."""
    return np.abs(hertz - rate * np.round(np.divide(hertz, rate)))


def flat_floor(powers: Array, average: Callable[[Array], float]) -> float:
    """The level of the quiet eighths of a spectrum. The quietest of all may lie past an instrument's filter."""
    parts = [average(part) for part in np.array_split(powers, 8) if len(part)]
    return float(np.quantile(parts, QUANTILE)) if parts else 0.0


@dataclass(frozen=True)
class Spectrum:
    """Of one channel. The bins of `mean` sum to its variance."""

    rate: float
    #: Samples in a frame.
    width: int
    mean: Array
    #: The stationary power in each bin: what is there in most frames.
    stationary: Array
    #: The same for some shorter runs of frames, a row each.
    brief: Array | None = None

    @classmethod
    def of(
        cls, samples: Array, active: Array, rate: float, is_sound: bool, *, shortest_run: float | None = None
    ) -> "Spectrum":
        """Samples not `active` are left out. With `shortest_run`, a peak need last only for so many seconds."""
        longest = min(SOUND_FRAME * rate, len(samples) / 2) if is_sound else min(SIGNAL_FRAME * rate, len(samples) / 4)
        width = fast_length(max(int(0.9 * longest), 2))
        # Overlap places a run in time and steadies a mean, but a quantile of a dozen frames gains little from it.
        count = 2 * len(samples) // width - 1
        if is_sound and not shortest_run:
            count = min(count, 12)
        frames = _periodograms(samples, active, width, count)
        if not is_sound:
            # Frames are weighted by the inverse of their noise, so that a burst hides no line.
            levels = np.median(frames, axis=1) + 1e-30
            return cls(rate, width, frames.mean(axis=0), np.average(frames, axis=0, weights=levels.min() / levels))
        brief = None
        if shortest_run and len(frames) > (run := round(2 * shortest_run * rate / width) - 1):
            brief = _quantile(sliding_window_view(frames, run, axis=0)[::3])
        return cls(rate, width, frames.mean(axis=0), _quantile(frames.T), brief)

    def times(self, factor: float) -> "Spectrum":
        return Spectrum(self.rate, self.width, self.mean.astype(float) * factor, self.stationary.astype(float) * factor)

    def __add__(self, other: "Spectrum") -> "Spectrum":
        return Spectrum(self.rate, self.width, self.mean + other.mean, self.stationary + other.stationary)

    @property
    def resolution(self) -> float:
        """Hertz from one bin to the next."""
        return self.rate / self.width

    @property
    def slack(self) -> float:
        """Hertz by which `peaks` may misplace a line that something masks."""
        return self.resolution / 10

    @cached_property
    def hertz(self) -> Array:
        return np.arange(len(self.mean)) * self.resolution

    @cached_property
    def background(self) -> Array:
        return _background(self.stationary)

    @cached_property
    def _prominence(self) -> Array:
        prominence = self.stationary / self.background
        if self.brief is None:
            return prominence
        brief = (self.brief / _background(self.brief)).max(axis=0)
        return np.maximum(prominence, brief * (brief > DISTINCT))

    @cached_property
    def _heights(self) -> Array:
        return self.stationary if self.brief is None else np.maximum(self.stationary, self.brief.max(axis=0))

    def prominence(self, hertz: Array | float) -> Array:
        return np.interp(folded(hertz, self.rate), self.hertz, self._prominence)

    def height(self, hertz: Array | float) -> Array:
        return np.interp(folded(hertz, self.rate), self.hertz, self._heights)

    def fundamental(self, near: float, tolerance: float, orders: Array) -> float:
        """The frequency within `tolerance` Hz of `near` whose harmonics stand out most."""
        steps = math.ceil(4 * tolerance * orders.max() / self.resolution)
        # From the middle outwards, so that `near` itself wins where nothing stands out.
        offsets = np.arange(-steps, steps + 1)
        trials = near + tolerance * offsets[np.argsort(np.abs(offsets), kind="stable")] / max(steps, 1)
        return self.likeliest(trials, orders)

    def likeliest(self, trials: Array, orders: Array) -> float:
        """The first of these fundamentals whose harmonics stand out most."""
        scores = np.log(np.maximum(self.prominence(np.outer(trials, orders)), PROMINENT / 2)) / np.sqrt(orders)
        return float(trials[scores.sum(axis=1).argmax()])

    def peaks(self, least: float) -> Array:
        """The frequency of every peak of this prominence, from low to high."""
        heights = self._heights
        bins = 1 + np.flatnonzero(self._prominence[1:-1] > least)
        bins = bins[(heights[bins] > heights[bins - 1]) & (heights[bins] >= heights[bins + 1])]
        # Between bins, from the parabola through the logarithms.
        left, top, right = (np.log(heights[bins + side] + 1e-6 * heights[bins]) for side in (-1, 0, 1))
        return (bins + (left - right) / np.minimum(2 * (left + right - 2 * top), -1e-9)) * self.resolution

    def near(self, hertz: Array, spread: Array | float = 0.0) -> Array:
        """A mask of the bins that hold these lines, each of which may move by `spread` Hz."""
        reach, centres = LOBE * self.resolution + spread, folded(hertz, self.rate)
        edges = np.zeros(len(self.mean) + 1, int)
        np.add.at(edges, np.searchsorted(self.hertz, centres - reach), 1)
        np.add.at(edges, np.searchsorted(self.hertz, centres + reach, "right"), -1)
        return np.cumsum(edges)[:-1] > 0

    def variance(self, bins: Array) -> float:
        """The variance of the lines in these bins, without the background."""
        return float(np.maximum(self.stationary - self.background, 0)[bins].sum())


def _periodograms(samples: Array, active: Array, width: int, count: int) -> Array:
    starts = np.linspace(0, len(samples) - width, count).astype(int)
    if not active.all():
        filled = np.array([np.count_nonzero(active[start : start + width]) for start in starts])
        starts = starts[filled >= (1 - QUANTILE) * filled.max()]
    frames = sliding_window_view(samples, width)[starts]
    frames -= frames.mean(axis=1, keepdims=True)
    frames *= _hann(width)
    return np.square(np.abs(np.fft.rfft(frames, norm="ortho")))


@lru_cache(maxsize=2)
def _hann(width: int) -> Array:
    """Scaled so that a frame's bins sum to its variance."""
    window = np.hanning(width + 1)[:-1]
    return (window * math.sqrt(2 / np.sum(window**2))).astype(np.float32)


def _quantile(powers: Array) -> Array:
    ordered = np.array(powers, order="C")
    ordered.sort()
    return ordered[..., round(QUANTILE * (powers.shape[-1] - 1))].copy()


def _background(powers: Array) -> Array:
    """The median around each bin of the last axis. It changes slowly, so it is taken at every fourth."""
    count = powers.shape[-1]
    places = np.abs(np.arange(0, count, 4)[:, None] + 2 + np.arange(-SURROUNDINGS, SURROUNDINGS + 1))
    around = powers.take(np.abs(count - 1 - np.abs(count - 1 - places)), axis=-1, mode="clip")
    around.sort()
    # The least background keeps the rounding of a strong line from showing as peaks.
    return around[..., SURROUNDINGS].repeat(4, axis=-1)[..., :count] + 1e-12 * powers.max() + 1e-30
