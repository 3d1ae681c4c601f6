"""Events in what was removed from a signal: bumps of any width that the noise elsewhere does not have.

This is the multiresolution test of Davies and Kovac (2001), on the mean of a few rows less that of their neighbours,
so that a baseline which --highpass removed hides nothing.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from denoise_cli.dsp.silence import true_runs
from denoise_cli.pipeline.review.events import Event, joined, rarity, unevenness
from denoise_cli.schema.report import ChannelReport
from denoise_cli.streaming.stream import Array

#: The widths of the bumps, in rows. Each is four times the last.
WIDTHS = np.array([1, 4, 16, 64])
#: From this width, a bump is called broad.
BROAD = 16
#: Rows on each side of a row that the widest bump looks at.
CONTEXT = 96
#: The most cells over all channels: 9 MB. In a longer signal, a cell holds several rows.
MOST_CELLS = 64_000
#: The most samples that are worked on at once.
CHUNK = 1 << 14
#: A bump counts only if this share of its height went. The tip of a tall peak often loses more than the noise's level.
LOST = 0.25
#: The noise's σ is read from this quantile of the bumps. Events may fill the rest.
USUAL = 0.6
#: That quantile of the magnitude of Gaussian noise, in σ.
USUAL_IN_SIGMA = 0.8416
#: With fewer changed cells than this, nothing is known of the noise elsewhere.
FEWEST_CELLS = 24
#: In σ, over the largest bump that Gaussian noise is expected to give.
MARGIN = 1.5
#: The growth of the noise in counts is measured where they are over this share of their greatest height.
HIGH = 0.1
#: An event gets a warning from this many times the height at which it is found.
URGENT = 2.0
#: Events that are at most this many rows apart are one.
PAUSE = 8
#: Rows added on each side of an event, beside its own width.
PADDING = 2
#: The suspicion of a rare and certain event that is only the usual noise, but louder.
LOUDER_NOISE = 0.6
#: Under this `unevenness`, an event is said to be that.
EVEN = 0.25


class SignalDetector:
    def __init__(self, frames: int, channels: int, most_cells: int = MOST_CELLS) -> None:
        self._frames, self._cell = frames, min(math.ceil(frames * channels / most_cells), frames)
        shape = len(WIDTHS), math.ceil(frames / self._cell), channels
        #: Each cell's tallest bump: in what was removed, in the input and in the result.
        self._tallest = np.zeros((3, *shape))
        #: The bump in what was removed at each cell's first row. These are a fair sample of the noise.
        self._first = np.zeros(shape)
        #: The input at those rows.
        self._levels = np.zeros(shape[1:])
        self._seen = self._done = 0
        self._held: Array | None = None

    @np.errstate(all="ignore")
    def add(self, noisy: Array, cleaned: Array) -> None:
        step = max(CHUNK // noisy.shape[1], 2 * CONTEXT)
        for start in range(0, len(noisy), step):
            block = noisy[start : start + step]
            both = np.stack([block - cleaned[start : start + step], block])
            self._seen += len(block)
            held = both if self._held is None else np.concatenate([self._held, both], axis=1)
            is_last = self._seen == self._frames
            if is_last or held.shape[1] > 2 * CONTEXT:
                if is_last or not self._done:
                    held = np.pad(held, ((0, 0), (CONTEXT * (not self._done), CONTEXT * is_last), (0, 0)), "reflect")
                self._measure(held)
                held = held[:, -2 * CONTEXT :]
            self._held = held

    def _measure(self, means: Array) -> None:
        """Given what was removed and the input, with their context."""
        count = means.shape[1] - 2 * CONTEXT
        rows = self._done + np.arange(count)
        cells = np.arange(rows[0] // self._cell, rows[-1] // self._cell + 1)
        starts, part = (cells * self._cell - self._done).clip(0), slice(cells[0], cells[-1] + 1)
        is_first = rows[starts] % self._cell == 0
        self._levels[cells[is_first]] = means[1, CONTEXT + starts[is_first]].real
        for index, width in enumerate(WIDTHS):
            for shift in (width // 4, width // 2) if width > 1 else ():
                means = (means[:, shift:] + means[:, :-shift]) * 0.5
            left, middle, right = (means[:, CONTEXT - width // 2 + side * width :][:, :count] for side in (-1, 0, 1))
            bumps = middle - (left + right) * 0.5
            if not (is_known := np.isfinite(bumps)).all():
                bumps[:, ~is_known.all(axis=0)] = 0
            # Past an end, mirroring makes a bump of any slope, such as that of a baseline which --highpass removed.
            reach = 3 * width // 2
            bumps[:, : max(reach - self._done, 0)] = bumps[:, max(self._frames - reach - self._done, 0) :] = 0
            removed, before, after = np.abs(bumps[0]), np.abs(bumps[1]), np.abs(bumps[1] - bumps[0])
            self._first[index, cells[is_first]] = removed[starts[is_first]]
            for tallest, each in zip(self._tallest, (removed * (removed > LOST * before), before, after), strict=True):
                tallest[index, part] = np.maximum(tallest[index, part], np.maximum.reduceat(each, starts))
        self._done += count

    @np.errstate(all="ignore")
    def scores(self, channel: int, white: float = 0.0) -> Array:
        """Each cell's tallest removed bump in units of the noise's σ at that width, shaped (widths, cells).

        `white` is the σ of white noise that was found. In a busy signal most of it stays, and so does not show here.
        """
        first = self._first[..., channel]
        if np.count_nonzero(first[0]) < FEWEST_CELLS:
            return np.zeros_like(first)
        sigmas = np.array([np.quantile(row[row > 0], USUAL) if row.any() else 0 for row in first]) / USUAL_IN_SIGMA
        # A denoiser leaves most slow noise in. What it may take is still as much as white noise would have.
        return self._tallest[0, ..., channel] / np.maximum(sigmas, max(sigmas[0], white) / np.sqrt(WIDTHS))[:, None]

    def events(self, channels: Sequence[ChannelReport]) -> Iterator[Event]:
        limit = math.sqrt(2 * math.log(2 * self._frames * len(channels))) + MARGIN
        for channel, found in enumerate(channels):
            scores = self.scores(channel, (found.noise_rms or 0.0) if found.kinds == ("white",) else 0.0)
            if "counts" in found.kinds:
                scores /= self._growth(channel)
            if len(runs := joined(true_runs(scores.max(axis=0) > limit), PAUSE // self._cell)):
                yield from self._events_in(channel, np.minimum(scores / limit, 1e30), runs)

    @np.errstate(all="ignore")
    def _growth(self, channel: int) -> Array:
        """Each cell's σ over the usual one, for noise whose variance grows in step with the level, as in counts."""
        sizes, levels = self._first[0, :, channel], self._levels[:, channel]
        heights = np.nan_to_num(levels - np.median(np.nan_to_num(levels)), posinf=0).clip(0)
        if not heights.any() or not sizes.any():
            return np.ones_like(sizes)
        is_high = heights > HIGH * heights.max()
        slope = np.quantile(sizes[is_high] / np.sqrt(heights[is_high]), USUAL) / np.quantile(sizes[sizes > 0], USUAL)
        return np.sqrt(1 + slope**2 * heights)

    def _events_in(self, channel: int, scores: Array, runs: Array) -> Iterator[Event]:
        """`scores` are over 1 where they are unusual, which is only in the runs."""
        peaks = np.maximum.reduceat(scores * (scores > 1).any(axis=0), runs[:, 0], axis=1).T
        profiles = peaks / peaks.max(axis=1, keepdims=True)
        uneven = unevenness(profiles)
        suspicion = (1 - 1 / peaks.max(axis=1) ** 2) * (LOUDER_NOISE + uneven) * rarity(profiles)
        for index, (start, stop) in enumerate(runs.tolist()):
            best = int(peaks[index].argmax())
            # A tall spike shows at every width, so the event's ends are those at the width that shows it best.
            cells = start + np.flatnonzero(scores[best, start:stop] > 1)
            before, after = self._tallest[1:, best, cells, channel].max(axis=1).tolist()
            first, last, padding = int(cells[0]) * self._cell, int(cells[-1] + 1) * self._cell, int(WIDTHS[best])
            if after > before:
                reason = "a bump that the input does not have"
            elif last - first > 8 * padding + 2 * self._cell and (best == 0 or uneven[index] < EVEN):
                reason = "a burst of louder noise" if uneven[index] < EVEN else "a burst of fast changes"
            else:
                reason = "a narrow peak, dip or edge" if WIDTHS[best] < BROAD else "a broad swell or dip"
            yield Event(
                max(first - padding - PADDING, 0),
                min(last + padding + PADDING, self._frames),
                channel,
                20 * math.log10(max(before, 1e-6 * after) / max(after, 1e-6 * before)),
                reason,
                float(suspicion[index]),
                bool(peaks[index, best] > URGENT),
            )
