"""Cuts, filters and shapes sounds of one length and rate. A sound is held as its `rfft`, with a mean power of 1."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from typing import TypeVar

import numpy as np
from scipy import fft

from denoise_cli.streaming.stream import Array
from fitting.sound.recordings import Library

Choice = TypeVar("Choice")

#: Making a sound costs more than learning from it, so it is kept for about this many uses.
USES = 4
#: The sounds of each kind that are kept.
SHELF = 40


class Augmenter:
    def __init__(self, library: Library, rate: int, length: int, random: np.random.Generator, uses: int = USES) -> None:
        self.library, self.rate, self.length, self.random = library, rate, length, random
        self.seconds = length / rate
        self.time = np.arange(length, dtype=np.float32) / rate
        self.hertz = fft.rfftfreq(length, 1 / rate).astype(np.float32)
        self.octaves = np.log2(np.maximum(self.hertz, 15) / 1000)
        #: A level is set on what is heard, or inaudible rumble would pass for loud noise.
        self._heard = np.clip((self.hertz - 30) / 40, 0.03, 1)
        self._uses = uses
        self._shelves: dict[object, list[Array]] = defaultdict(list)

    def take(self, make: Callable[["Augmenter"], Array]) -> Array:
        """What `make` gives, now or some time ago. It must not be changed."""
        shelf = self._shelves[make]
        if len(shelf) < SHELF // 8 or self.chance(1 / self._uses):
            shelf.append(make(self).astype(np.complex64))
            del shelf[:-SHELF]
            return shelf[-1]
        return shelf[self.count(0, len(shelf) - 1)]

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        return self.random.uniform(low, high)

    def log_between(self, low: float, high: float) -> float:
        return low * (high / low) ** self.random.random()

    def count(self, low: int, high: int) -> int:
        return int(self.random.integers(low, high + 1))

    def pick(self, odds: Mapping[Choice, float]) -> Choice:
        weights = np.cumsum(list(odds.values()))
        return list(odds)[int(np.searchsorted(weights, self.between(0, weights[-1])))]

    def gain(self, low_db: float, high_db: float) -> float:
        return 10 ** (self.between(low_db, high_db) / 20)

    def unit(self, spectrum: Array) -> Array:
        heard = spectrum * self._heard
        return spectrum * np.float32((np.vdot(heard, heard).real / len(heard) + 1e-20) ** -0.5)

    def spectrum(self, samples: Array) -> Array:
        """Samples of any number are played faster or slower to fill the length. Their ends fade, as they will meet."""
        samples, fade = samples.astype(np.float32), np.linspace(0, 1, len(samples) // 400, dtype=np.float32)
        samples[: len(fade)] *= fade
        samples[len(samples) - len(fade) :] *= fade[::-1]
        bins = fft.rfft(samples)[: len(self.hertz)]
        return self.unit(np.pad(bins, (0, len(self.hertz) - len(bins))))

    def samples(self, spectrum: Array) -> Array:
        return fft.irfft(spectrum, self.length)

    def frame_power(self, spectrum: Array, frames: int) -> Array:
        """The mean power in each of so many equal stretches of time."""
        return np.square(self.samples(spectrum)).reshape(frames, -1).mean(axis=1)

    def white(self) -> Array:
        return self.random.standard_normal(2 * len(self.hertz), dtype=np.float32).view(np.complex64)

    def excerpt(self, kind: str, octaves: float, higher: float = 0) -> Array:
        """Part of a recording, with its pitch and speed moved by up to so many octaves, and then `higher` ones up."""
        recordings = self.library[kind]
        samples, rate, source = recordings[self.count(0, len(recordings) - 1)]
        speed = 2 ** (higher + self.between(-octaves, octaves))
        needed = _fast_length(round(self.seconds * rate * speed / 1000) * 1000)
        while len(samples) < needed:
            if "speech" in kind or "human" in kind:
                same = [one for one in recordings if one.source == source and one.rate == rate]
                samples = np.concatenate([samples, same[self.count(0, len(same) - 1)].samples])
            elif kind in ("noise", "steady noise", "surface") or self.chance(0.3):
                samples = np.concatenate([samples, samples[::-1]])
            else:
                samples = np.concatenate([samples, np.zeros(self.count(0, rate), np.float32), samples])
        start = self.count(0, len(samples) - needed)
        return self.spectrum(samples[start : start + needed])

    def curve(self, spread_db: float, knots: int, tilt_db: float = 0) -> Array:
        """A random equaliser, which rises by `tilt_db` an octave."""
        grid = np.linspace(self.octaves[0], 4.6, 1024)
        decibels = np.interp(grid, np.linspace(grid[0], grid[-1], knots), self.random.normal(0, spread_db, knots))
        places = ((self.octaves - grid[0]) * (1023 / (grid[-1] - grid[0]))).astype(np.intp)
        return (10 ** ((decibels + tilt_db * grid) / 20)).astype(np.float32)[places]

    def swell(self, spread_db: float) -> Array:
        """A random gain for each sample."""
        knots = 10 ** (self.random.normal(0, spread_db, self.count(2, 1 + round(6 * self.seconds))) / 20)
        return np.interp(self.time, np.linspace(0, self.seconds, len(knots)), knots).astype(np.float32)

    def stretch(self) -> Array:
        """A gain for each sample that is 1 for a while and 0 otherwise, with cuts or fades between."""
        start, fade = self.between(-0.2, 0.85) * self.seconds, self.log_between(0.002, 0.8)
        end = max(start, 0) + self.between(0.15, 0.9) * self.seconds
        return np.clip(0.5 + np.minimum(self.time - start, end - self.time) / fade, 0, 1)

    def faded(self, spectrum: Array, envelope: Array) -> Array:
        """Unlike `shaped`, it leaves the level where the envelope is 1."""
        return fft.rfft(self.samples(spectrum) * envelope.astype(np.float32))

    def shaped(self, spectrum: Array, envelope: Array) -> Array:
        return self.unit(self.faded(spectrum, envelope))

    def highpass(self, corner: float) -> Array:
        ratio = np.minimum(self.hertz / np.float32(corner), 30) ** self.pick({2: 1, 4: 2, 12: 2})
        return ratio / (1 + ratio)

    def lowpass(self, corner: float) -> Array:
        """As steep as a codec's or a resampler's."""
        return np.clip((corner - self.hertz) / np.float32(corner * self.log_between(0.01, 0.2)), 0, 1) ** 2

    def reverberant(self, spectrum: Array, longest: float, wettest_db: float) -> Array:
        time = self.time[: round(min(longest, self.seconds) * self.rate)]
        tail = self.random.standard_normal(len(time), dtype=np.float32) * 1e-3 ** (time / self.between(0.1, longest))
        tail *= self.gain(-20, wettest_db) / np.linalg.norm(tail)
        return self.unit(spectrum * (1 + fft.rfft(tail, self.length) / (1 + self.hertz / 6000)))


@cache
def _fast_length(length: int) -> int:
    return int(fft.next_fast_len(length, real=True))
