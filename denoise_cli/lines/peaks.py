"""Where a spectrum has peaks that last, and how much else it holds."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.stream import Array
from denoise_cli.transforms.fourier import fast_length

#: Frames last this many seconds, so a line may drift by a hertz and stay one peak. More frames than this add little.
FRAME, MOST_FRAMES = 1.0, 24
#: A peak is measured against the median of this many bins on each side, and is itself this many wide on each side.
SURROUNDINGS, PEAK_WIDTH = 12, 4
#: A peak has this many times the power of its surroundings. Ten seconds of noise reach 5 in one bin of 20,000.
PROMINENT = 6.0
#: Samples hold a programme if this share of their power stands over a flat floor. White noise gives under a tenth.
SHAPED = 0.3
#: It moves if the power above this many Hz, where no rumble is, differs by this factor between frames.
MOVING_ABOVE, MOVING = 100.0, 2.0


def folded(hertz: Array | float, rate: float) -> Array:
    """Where a frequency shows once it is sampled."""
    return np.abs(hertz - rate * np.round(np.divide(hertz, rate)))


class Peaks:
    def __init__(self, samples: Array, live: Array, rate: float, share: float) -> None:
        """A peak counts if it is missing from no more than `share` of the frames. Samples not `live` are left out."""
        self._rate = rate
        self._width = width = _fast_length(min(FRAME * rate, len(samples) / 2))
        count = min(2 * len(samples) // width - 1, MOST_FRAMES)
        starts = np.linspace(0, len(samples) - width, count).astype(int)
        filled = np.array([np.count_nonzero(live[start : start + width]) for start in starts])
        frames = sliding_window_view(samples, width)[starts[filled >= 0.8 * filled.max()]]
        frames -= frames.mean(axis=1, keepdims=True)
        window = np.hanning(width + 1)[:-1]
        frames *= (window * math.sqrt(2 / np.sum(window**2))).astype(frames.dtype)
        # Scaled so that a frame's bins sum to its variance.
        self._power = np.square(np.abs(np.fft.rfft(frames, norm="ortho")))
        self._lasting = lasting = np.sort(self._power, axis=0)[round(share * (len(frames) - 1))]
        around = sliding_window_view(np.pad(lasting, SURROUNDINGS, "reflect"), 2 * SURROUNDINGS + 1)[::3]
        background = np.repeat(np.sort(around, axis=1)[:, SURROUNDINGS], 3)[: len(lasting)]
        # The least background keeps the rounding of a strong line from showing as peaks.
        self._prominence = lasting / (background + 1e-12 * lasting.max() + 1e-30)
        self._bins = np.arange(len(lasting), dtype=float)
        #: Hertz from one bin to the next.
        self.resolution = rate / width

    def prominence(self, hertz: Array | float) -> Array:
        return np.interp(folded(hertz, self._rate) / self.resolution, self._bins, self._prominence)

    def fundamental(self, near: float, tolerance: float, orders: Array) -> float:
        """The frequency within `tolerance` of `near`, as a share, whose harmonics stand out most."""
        steps = math.ceil(4 * tolerance * near * orders.max() / self.resolution)
        # From the middle outwards, so that `near` itself wins where nothing stands out.
        offsets = np.array(sorted(range(-steps, steps + 1), key=abs)) / max(steps, 1)
        trials = near * (1 + tolerance * offsets)
        scores = np.log(np.maximum(self.prominence(np.outer(trials, orders)), PROMINENT / 2)) / np.sqrt(orders)
        return float(trials[scores.sum(axis=1).argmax()])

    def tallest(self) -> Array:
        """The frequency of every peak, the most prominent first."""
        before, at, after = self._prominence[:-2], self._prominence[1:-1], self._prominence[2:]
        bins = 1 + np.flatnonzero((at > PROMINENT) & (at > before) & (at >= after))
        bins = bins[np.argsort(-self._prominence[bins], kind="stable")]
        # Between bins, from the parabola through the logarithms.
        left, top, right = (np.log(self._lasting[bins + side] + 1e-30) for side in (-1, 0, 1))
        return (
            bins + np.clip((left - right) / np.minimum(2 * (left + right - 2 * top), -1e-9), -1, 1)
        ) * self.resolution

    @property
    def floor(self) -> float:
        """The variance of white noise at the level of the middle bin."""
        return float(np.median(self._power.mean(axis=0))) * len(self._bins)

    def programme(self, lines: Array, variance: float) -> tuple[float, bool]:
        """The variance of what is neither lines of this variance nor a flat floor, and whether it comes and goes."""
        away = np.ones(len(self._bins), bool)
        near = np.round(folded(lines, self._rate) / self.resolution)[:, None] + np.arange(-PEAK_WIDTH, PEAK_WIDTH + 1)
        away[np.clip(near, 0, len(away) - 1).astype(int)] = False
        mean = self._power.mean(axis=0)[away]
        shaped = float(mean.sum() - np.median(mean) * len(mean)) if len(mean) else 0.0
        if shaped <= SHAPED * mean.sum():
            return 0.0, False
        by_frame = self._power[:, away & (self._bins * self.resolution > MOVING_ABOVE)].sum(axis=1)
        # What stands beside the lines may be a bass, or more of the lines themselves. So it counts for no more than
        # the rest does.
        beside = float(self._power.mean(axis=0)[~away].sum()) - variance
        return shaped + min(max(beside, 0), shaped), bool(by_frame.max() > MOVING * by_frame.min())


def _fast_length(most: float) -> int:
    """A length a little under `most` that suits the FFT."""
    return fast_length(max(int(0.9 * most), 2))
