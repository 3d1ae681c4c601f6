"""One pass over a recording, which gathers the evidence of steady lines from all its stretches and channels.

Every stretch is searched for hum at the mains frequency, which in sound takes only the lowest octaves. Lines that
differ from music only in that they last are looked for in a few excerpts from end to end.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.bridging import bridged
from denoise_cli.dsp.silence import active_samples
from denoise_cli.methods.base import normalised
from denoise_cli.stages.hum.changes import SHORTEST_LINE, SHORTEST_RUN
from denoise_cli.stages.hum.detection import IN_SIGNAL, MAINS, OFF_SPEED, ON_GRID, Detection, Detector, on_grid
from denoise_cli.stages.hum.spectrum import DISTINCT, PROMINENT, SOUND_FRAME, Spectrum
from denoise_cli.stages.hum.tracking import PILOTS, Line
from denoise_cli.streaming.stream import Array, Stream, Tiling, Window, is_audible, spread

#: A signal is searched in stretches of about this many seconds, in which hum hardly drifts. Sound has its windows.
STRETCH = 40.0
#: The number of stretches of sound that are also searched at their full rate, which is slow.
EXCERPTS = 5
#: The others are searched at a rate, in Hz, that just holds the pilot harmonics of hum.
LOW_RATE = 2 * PILOTS * max(MAINS) * (1 + OFF_SPEED)


@dataclass
class Evidence:
    #: What was detected in each stretch, in any channel. Only stretches that show something are listed.
    detections: list[list[Detection]] = field(default_factory=list)
    #: How many stretches were searched for lines away from the mains frequency.
    excerpts: int = 0
    #: 1 in a long recording, where a line is tracked only from the second excerpt that shows it. Its first is then
    #: missing from the detections.
    untracked: int = 0
    #: The sum of each channel's spectra over all stretches. In sound, those are of the low band.
    spectra: dict[int, Spectrum] = field(default_factory=dict)
    #: The same for the excerpts of sound, with every frequency.
    excerpt_spectra: dict[int, Spectrum] = field(default_factory=dict)


class SearchInput(NamedTuple):
    """A window's core, made ready to be searched."""

    #: Every channel of each stretch that has its full rate.
    stretches: list[list[tuple[int, Detector, float]]]
    #: In sound, the low band, shaped (frames, channels).
    low: Array | None = None


class LineSearch:
    def __init__(self, stream: Stream, tiling: Tiling, mains: Sequence[float], *, on_grid_only: bool = False) -> None:
        self._on_grid_only, count = on_grid_only, tiling.count(stream.frames)
        self.evidence, self._is_sound = Evidence(untracked=int(count > EXCERPTS)), is_audible(stream)
        self._rate, self._mains, self._excerpts = stream.rate or 1.0, mains, spread(count, EXCERPTS)
        # Stretches of one length have spectra that can be added.
        self._length = int(np.diff(tiling.borders(stream.frames)).min())
        if not self._is_sound:
            self._length //= max(round(self._length / (STRETCH * self._rate)), 1)
        self._factor = int(self._rate // LOW_RATE)
        #: The spectra are in units of the first scale that was met.
        self._scale = 0.0
        #: The end of the low band so far, so that a run of hum is seen whole though two windows share it.
        self._tail: Array | None = None
        #: The mains frequencies at which hum is beyond doubt.
        self._settled: set[float] = set()
        #: The frequencies of the peaks in earlier excerpts, and in this one, that might be lines.
        self._earlier: list[float] = []
        self._now: list[float] = []

    def excerpts(self, count: int) -> range:
        return range(count if self._length >= SHORTEST_LINE * self._rate else 0)

    def look(self, excerpt: Window) -> SearchInput:
        samples, length, is_sound = excerpt.samples, self._length, self._is_sound
        starts = range(0, len(samples) - length + 1, length) if not is_sound or excerpt.index in self._excerpts else ()
        stretches = [list(_stretches(samples[start : start + length], self._rate, is_sound)) for start in starts]
        return SearchInput(stretches, _decimated(samples, self._factor) if is_sound else None)

    def keep(self, seen: SearchInput) -> None:
        if seen.low is None:
            found = [self._in_signal(channels) for channels in seen.stretches]
        else:
            found = [self._in_sound(seen.low, seen.stretches[0] if seen.stretches else [])]
        self.evidence.detections += filter(None, found)

    def _in_signal(self, channels: Iterable[tuple[int, Detector, float]]) -> list[Detection]:
        found: list[Detection] = []
        for stretch in self._noted(channels, self.evidence.spectra):
            lines = [line for mains in self._mains for line in stretch.hum(mains, IN_SIGNAL)]
            _extend(found, [Detection("hum", line.hertz, dict.fromkeys(line.pilots, 0.0)) for line in lines])
        return found

    def _in_sound(self, low: Array, excerpt: Sequence[tuple[int, Detector, float]]) -> list[Detection]:
        rate = self._rate / self._factor
        low = low if self._tail is None else np.concatenate([self._tail, low])
        self._tail = low[-round(SHORTEST_RUN * rate) :]
        if not excerpt:
            # One look serves all channels. They count unequally, so that hum in opposite phase does not cancel.
            low = low @ np.resize(np.array([1, 0.5], low.dtype), (low.shape[1], 1))
        found: list[Detection] = []
        for stretch in self._noted(_stretches(low, rate, True, runs=True), self.evidence.spectra):
            for mains in self._mains:
                if excerpt or mains not in self._settled:
                    exact = self._tracked(stretch, stretch.hum(mains, ON_GRID, PROMINENT if excerpt else DISTINCT))
                    self._settled |= {mains for one in exact if math.gcd(*one.harmonics) <= 2}
                    _extend(found, exact)
                if excerpt and not (exact or self._on_grid_only):
                    _extend(found, self._tracked(stretch, stretch.hum(mains, OFF_SPEED)))
        for stretch in self._noted(excerpt, self.evidence.excerpt_spectra):
            if not any(on_grid(one.hertz) for one in found):
                _extend(found, self._tracked(stretch, [one for mains in self._mains for one in stretch.buzz(mains)]))
            if not self._on_grid_only:
                _extend(found, self._tracked(stretch, stretch.tones([one for one in found if one.kind == "hum"])))
        self.evidence.excerpts += bool(excerpt)
        self._earlier, self._now = self._earlier + self._now, []
        return found

    def _tracked(self, stretch: Detector, lines: Sequence[Line]) -> list[Detection]:
        """Those that the tracker confirms. In a long recording it is spared a line that shows in one excerpt alone."""
        self._now += [line.hertz for line in lines if not line.may_step]
        if self.evidence.untracked:
            earlier = np.array(self._earlier)
            lines = [line for line in lines if line.may_step or (np.abs(earlier / line.hertz - 1) < ON_GRID).any()]
        return stretch.confirmed(lines)

    def _noted(self, channels: Iterable[tuple[int, Detector, float]], sums: dict[int, Spectrum]) -> Iterator[Detector]:
        """Each channel's stretch, once its spectrum has been added to `sums`."""
        for channel, stretch, scale in channels:
            self._scale = self._scale or scale
            spectrum = stretch.spectrum.times(min(max(scale / self._scale, 1e-100), 1e100) ** 2)
            # Only the first low band, which has no tail, may be so short that its frames are.
            is_alike = channel in sums and sums[channel].width == spectrum.width
            sums[channel] = sums[channel] + spectrum if is_alike else spectrum
            yield stretch


def in_noise(samples: Array, rate: float, is_sound: bool, mains: Sequence[float]) -> list[Detection]:
    """The lines in samples of noise alone, shaped (frames, channels)."""
    found: list[Detection] = []
    for _, stretch, scale in _stretches(samples, rate, is_sound, is_noise=True):
        lines = [line for nominal in mains for line in stretch.hum(nominal, OFF_SPEED) or stretch.buzz(nominal)]
        hum = stretch.confirmed(lines)
        for one in hum + stretch.confirmed(stretch.tones(hum)):
            _extend(found, [one._replace(harmonics={order: size * scale for order, size in one.harmonics.items()})])
    return found


def _extend(found: list[Detection], more: Iterable[Detection]) -> None:
    """Add another channel's detections, joining those of one line."""
    for one in more:
        for kind, hertz, harmonics, _ in found:
            if kind == one.kind and abs(one.hertz - hertz) < min(ON_GRID * hertz, 1 / SOUND_FRAME):
                harmonics |= {order: max(size, harmonics.get(order, 0)) for order, size in one.harmonics.items()}
                break
        else:
            found.append(one)


def _stretches(block: Array, rate: float, is_sound: bool, **options: bool) -> Iterator[tuple[int, Detector, float]]:
    for channel, column in enumerate(block.T):
        samples, active, scale = prepared(np.ascontiguousarray(column))
        if scale:
            yield channel, Detector(samples, active, rate, is_sound, **options), scale


def prepared(samples: Array) -> tuple[Array, Array, float]:
    """Real samples with no gap, divided by a scale at which they are safe to square; where they are active; that scale.

    The scale is 0 if they hold nothing.
    """
    active = active_samples(samples)
    if not active.any():
        return samples, active, 0.0
    # Gaps are bridged rather than cut out, since a line keeps its phase through them.
    centred, scale = normalised(bridged(samples), samples.dtype.type)
    return centred, active, scale


def _decimated(block: Array, factor: int) -> Array:
    """Through a triangular filter, as one product of matrices, since this is done to every sample of a recording."""
    channels, taps = block.shape[1], _triangle(factor, block.shape[1])
    rows = block[: len(block) // factor * factor].reshape(-1, factor * channels)
    with np.errstate(invalid="ignore"):
        halves = rows @ taps
    if not np.isfinite(halves).all():
        halves = np.nan_to_num(rows, nan=0, posinf=0, neginf=0) @ taps
    low = halves[:, channels:].copy()
    low[1:] += halves[:-1, :channels]
    return low


@lru_cache(maxsize=1)
def _triangle(factor: int, channels: int) -> Array:
    """Its rising and its falling half, for frames whose channels are interleaved."""
    rise = (np.arange(factor) + 0.5) / factor**2
    return np.kron(np.stack([rise, rise[::-1]], axis=1), np.eye(channels)).astype(np.float32)
