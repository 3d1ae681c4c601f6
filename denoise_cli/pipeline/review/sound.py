"""Events in what was removed from sound, found from its level in a dozen bands, four times a second."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from denoise_cli.dsp.silence import true_runs
from denoise_cli.pipeline.review.events import Event, joined, rarity, unevenness
from denoise_cli.schema.report import ChannelReport
from denoise_cli.streaming.stream import Array

#: Hz. Only the band that this rate holds, where voices are, gets an FFT. That keeps the cost to a few percent of a run.
LOW_RATE = 6000
#: Samples in a frame at that rate: 64 ms, which resolves a low voice's harmonics.
FRAME = 384
#: Frames in a cell, for which one level is kept in each band.
CELL = 4
#: The most cells over all channels: 7 MB, or over two hours of stereo. A longer recording gets longer cells.
MOST_CELLS = 64_000
#: The samples that are worked on at once. So many stay in the cache, and fewer cost more in calls.
CHUNK = 1 << 18
#: The edges of the low bands, in bins of a frame: from 80 Hz, under which lies rumble, to 3 kHz.
EDGES = (5, 12, 19, 27, 38, 54, 77, 108, 146, FRAME // 2)
#: The bins in which a voice or a note shows its harmonics best: 125 Hz to 1.25 kHz.
PITCHED = slice(8, 80)
#: The σ, in bins, of the smooth spectrum that harmonics stand out from.
ENVELOPE_BINS = 6
#: A band's noise is its level in this share of the cells, the quietest.
QUIET = 0.1
#: dB over that level from which a band is unusual. Hiss passes it in a narrow band about once a minute.
LEAST_MARGIN = 6.0
#: The same for noise that is restless anyway. A larger margin would hide a piece of music that fills most of a file.
MOST_MARGIN = 12.0
#: dB by which what was removed must pass what was kept. In distortion that a run adds, the two are equal.
MOSTLY = 1.0
#: An event's fading ends need only this share of the margin.
FADING = 0.6
#: dB over the margin past which more counts for nothing, so that a bang does not outrank a quiet phrase.
PLAINLY = 4.0
#: What a cell counts for if most of its sound was kept. That masks the loss, which is then often a word's echo.
MASKED = 0.25
#: dB over the noise from which a sound with no pitch counts in full. A fainter one is often a breath or a rustle.
UNMISSABLE = 20.0
#: Seconds of plainly unusual sound that make an event half certain.
HALF_CERTAIN = 0.4
#: Events that are at most this many seconds apart are one, as the words of a phrase are.
PAUSE = 0.8
#: Seconds added on each side of an event, for a soft onset and a decay under the noise.
PADDING = 0.25
#: Peakiness is the variance of a spectrum over its smooth envelope: about 0.25 for noise. With this much more than
#: the usual noise has, a sound may be pitched.
MAYBE_PITCHED = 0.06
#: With this much more it surely is, as a voice is that stands a few dB over hiss.
SURELY_PITCHED = 0.16
#: The suspicion of a rare and certain event that is only the usual noise, but louder.
LOUDER_NOISE = 0.7
#: Under this `unevenness`, an event is said to be that.
EVEN = 0.25
#: A sound with no pitch gets a warning if it had this share of the mean power of what was kept: 6 dB down.
LOUD = 0.25
#: dB. It stands for silence, far under the rounding of any sound.
SILENT = -300.0


class SoundDetector:
    def __init__(self, frames: int, channels: int, rate: float) -> None:
        # A short DCT splits the sound into this many equal bands, in one product of matrices.
        self._split = split = max(round(rate / LOW_RATE), 1)
        self._dct = np.cos(np.pi / split * np.outer(np.arange(split), np.arange(split) + 0.5)).astype(np.float32)
        self._dct /= np.linalg.norm(self._dct, axis=1, keepdims=True)
        #: Sums the higher ones to octaves.
        self._octaves = np.equal.outer(np.log2(np.arange(1, split)) // 1, range((split - 1).bit_length())).astype("f4")
        self._per_cell = CELL * math.ceil(frames * channels / (MOST_CELLS * CELL * FRAME * split))
        self._cell, self._frames, self._rate = self._per_cell * FRAME * split, frames, rate
        cells, bands = math.ceil(frames / self._cell), len(EDGES) - 1 + self._octaves.shape[1]
        # In these two, the first axis tells what was removed from what was kept.
        self._powers = np.zeros((2, channels, cells, bands), np.float32)
        self._pending = np.empty((2, channels, math.ceil(CHUNK / channels / FRAME / split) * FRAME * split), np.float32)
        self._peakiness = np.zeros((channels, cells), np.float32)
        self._done = self._held = 0

    @np.errstate(all="ignore")
    def add(self, noisy: Array, cleaned: Array) -> None:
        start, room = 0, self._pending.shape[2]
        while start < len(noisy):
            stop = min(start + room - self._held, len(noisy))
            removed, kept = self._pending[..., self._held : self._held + stop - start]
            kept[:] = cleaned[start:stop].real.T
            np.subtract(noisy[start:stop].real.T, kept, out=removed, casting="same_kind")
            start, self._held = stop, self._held + stop - start
            if self._held == room:
                self._measure()

    @np.errstate(all="ignore")
    def _measure(self) -> None:
        """Add the pending frames to the powers of their cell, or cells."""
        channels, count = self._pending.shape[1], self._held // (FRAME * self._split)
        pending, self._held = self._pending[..., : count * FRAME * self._split], 0
        if not count:
            return
        split = self._dct @ pending.reshape(2, channels, -1, self._split).swapaxes(2, 3)
        split = split.reshape(2, channels, self._split, count, FRAME)
        spectra = np.fft.rfft(split[:, :, 0] * _TAPER, norm="ortho")
        low = np.square(spectra.real) + np.square(spectra.imag)
        high = np.einsum("vcsfn,vcsfn->vcfs", split[:, :, 1:], split[:, :, 1:])
        powers = np.concatenate([low @ _BANDS, high @ self._octaves], axis=3)
        removed = np.sqrt(low[0, ..., PITCHED])
        peakiness = np.square(removed / (removed @ _ENVELOPE + 1e-30) - 1).mean(axis=2)
        cells = (self._done + np.arange(count)) // self._per_cell
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        self._powers[:, :, cells[0] : cells[-1] + 1] += np.add.reduceat(powers, starts, axis=2)
        self._peakiness[:, cells[0] : cells[-1] + 1] += np.add.reduceat(peakiness, starts, axis=1) / self._per_cell
        self._done += count

    def events(self, channels: Sequence[ChannelReport]) -> Iterator[Event]:
        self._measure()
        whole = self._frames // self._cell
        for channel in range(len(channels)):
            with np.errstate(divide="ignore"):  # A cell with a gap counts as silent.
                levels = 10 * np.log10(self._powers[:, channel, :whole])
            removed, kept = np.nan_to_num(levels, nan=SILENT, posinf=SILENT).clip(SILENT)
            if (removed > SILENT).any():
                yield from self._events_in(channel, removed, kept)

    def _events_in(self, channel: int, removed: Array, kept: Array) -> Iterator[Event]:
        seconds, is_changed = self._cell / self._rate, (removed > SILENT).any(axis=1)
        # Where the two are parts of one sound, their amplitudes add.
        before = np.logaddexp(removed / _NEPER, kept / _NEPER) * _NEPER
        usual = np.quantile(before[is_changed], QUIET, axis=0)
        spread = np.median(removed[is_changed], axis=0) - usual
        margin = np.clip(LEAST_MARGIN + spread - 1, LEAST_MARGIN, MOST_MARGIN)
        # A band counts only where most of it went. A little of a loud word may well be more than all the noise.
        excess = np.where(removed > kept + MOSTLY, removed - usual, 0).clip(0)
        # The two most unusual bands, since noise often passes the margin in one.
        strength = np.sort((excess - margin).clip(0, PLAINLY), axis=1)[:, -2:].mean(axis=1) / PLAINLY
        is_unusual = strength > 0
        had, has = (np.power(10, (each - before.max()) / 10, dtype=float) for each in (before, kept))
        strength *= np.where(has.sum(axis=1) > had.sum(axis=1) / 2, MASKED, 1)
        is_beside = _running_mean(is_unusual, 2) > 0
        runs = true_runs(is_beside & (excess > FADING * margin).any(axis=1))
        runs = runs[[is_unusual[start:stop].any() for start, stop in runs]]
        if not len(runs := joined(runs, round(PAUSE / seconds))):
            return

        def sums(values: Array) -> Array:
            """Over the unusual cells of each run. There are none between the runs."""
            return np.add.reduceat((values.T * is_unusual).T, runs[:, 0])

        weights = sums(strength)
        profiles = sums((removed - usual).clip(0) * strength[:, None]) / weights[:, None]
        peakiness = np.nan_to_num(self._peakiness[channel, : len(kept)])
        is_plain = is_changed & ~is_unusual
        peakiness -= np.median(peakiness[is_plain] if is_plain.any() else peakiness)
        is_pitched = np.interp(_running_mean(peakiness, 1), (MAYBE_PITCHED, SURELY_PITCHED), (0, 1))
        pitched = _certainty(sums(is_pitched * strength) * seconds)
        uneven = unevenness(profiles)
        height = np.interp(profiles.max(axis=1), (LEAST_MARGIN, UNMISSABLE), (1 / 2, 1))
        # A voice is no less suspect for having been removed often.
        suspicion = pitched + _certainty(weights * seconds) * height * (LOUDER_NOISE + uneven / 2) * rarity(profiles)
        lost = sums(had.sum(axis=1) - has.sum(axis=1)) / sums(np.ones(len(had)))
        is_loud = (lost > LOUD * has[is_changed].sum(axis=1).mean()) & (weights * seconds > HALF_CERTAIN)
        had, has = (sums(np.sum(each * (excess > margin), axis=1)) for each in (had, has))
        reductions = 10 * np.log10(had / np.maximum(has, 1e-12 * had))
        padding = round(PADDING * self._rate)
        for index, (start, stop) in enumerate((runs * self._cell).tolist()):
            reason = "a sound unlike the other noise" if uneven[index] > EVEN else "a burst of louder noise"
            yield Event(
                max(start - padding, 0),
                # The last frames, too few for a cell, go with the cell before.
                self._frames if stop + self._cell > self._frames else stop + padding,
                channel,
                float(reductions[index]),
                "a sound like a voice or music" if pitched[index] > 1 / 2 else reason,
                float(suspicion[index]),
                bool(pitched[index] > 1 / 2 or is_loud[index]),
            )


def _certainty(seconds: Array) -> Array:
    return seconds**2 / (seconds**2 + HALF_CERTAIN**2)


def _running_mean(values: Array, reach: int) -> Array:
    return np.convolve(values, np.ones(2 * reach + 1) / (2 * reach + 1))[reach:-reach]


def _envelope_matrix() -> Array:
    bins = np.arange(PITCHED.stop - PITCHED.start)
    weights = np.exp(-0.5 * (np.subtract.outer(bins, bins) / ENVELOPE_BINS) ** 2)
    return (weights / weights.sum(axis=0)).astype(np.float32)


#: dB in a unit of an amplitude's natural logarithm.
_NEPER = 20 / math.log(10)
#: Scaled so that a frame's bins sum to its energy.
_TAPER = (np.hanning(FRAME + 1)[:-1] * math.sqrt(16 / 3)).astype(np.float32)
_BANDS = np.array([[low <= bin < high for low, high in pairwise(EDGES)] for bin in range(FRAME // 2 + 1)], np.float32)
_ENVELOPE = _envelope_matrix()
