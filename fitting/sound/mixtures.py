"""Noisy sounds with their clean versions, made as they are needed and analysed as the package does it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from denoise_cli.models.sound import cells
from denoise_cli.models.sound.features import features
from denoise_cli.noise.spectrum import NoiseSpectrum
from denoise_cli.stream import Array
from denoise_cli.transforms.packet import Packet, Padding
from denoise_cli.transforms.packet_pair import COARSE_HERTZ, FINE_BANDS, LOW_BANDS, MARGIN, RATIO
from fitting.sound import noises, wanted
from fitting.sound.recordings import Library
from fitting.sound.studio import Studio

#: Lower rates are imitated by cutting off the top of the spectrum.
NARROW, WIDE = 16000, 48000
#: Making a sound costs more than learning from it, so it stays on a shelf of this size for about this many uses.
SHELF, USES = 150, 4
SPEECH_SHARE = 0.45
#: The odds of each range of SNR in dB. Faint noise and none at all are what teach the model to do no harm.
SPEECH_SNRS = {(-3, 20): 73, (18, 34): 22, (90, 90): 5}
MUSIC_SNRS = {(6, 20): 55, (20, 34): 36, (34, 46): 3, (90, 90): 8, (-6, 6): 6, (-50, -20): 2}


class Example(NamedTuple):
    """Powers and coefficients are relative to the mixture's mean level."""

    moving: Array
    fixed: Array
    #: The mixture's fine and low coefficients, and the clean sound's low ones.
    fine: Array
    low: Array
    clean_low: Array
    #: On the fine grid: the power of the clean sound and of the noise.
    fine_power: Array
    #: On the upper grid: the power of the mixture, of the clean sound and of the noise.
    upper: Array
    is_speech: Array


class Mixer:
    """For examples of one length, in steps of the fine transform."""

    def __init__(self, library: Library, steps: int, random: np.random.Generator, uses: int = USES) -> None:
        self._random, self._steps, self._uses = random, steps, uses
        self._studios = {rate: Studio(library, rate, rate * steps * 2 // 75, random) for rate in (NARROW, WIDE)}
        self._shelves: dict[object, list[Array]] = defaultdict(list)

    def example(self) -> Example:
        is_speech = self._random.random() < SPEECH_SHARE
        studio = self._studios[NARROW if self._random.random() < (0.65 if is_speech else 0.25) else WIDE]
        is_known = studio.chance(0.18 if is_speech else 0.25)
        # Only a clip of the noise can show that a sound like noise is wanted.
        is_like_noise = is_known and not is_speech and studio.chance(0.12)
        clean = self._take(studio, wanted.speech if is_speech else wanted.like_noise if is_like_noise else wanted.music)
        any_noise = is_speech or (is_known and studio.chance(0.3))
        noise = self._take(studio, noises.under_speech if any_noise else noises.under_music)
        noise = noise / studio.gain(
            *studio.pick(SPEECH_SNRS if is_speech else {(20, 40): 1} if is_like_noise else MUSIC_SNRS)
        )
        clean, noise = _band_limited(studio, clean, noise)
        known = _noise_clip(studio, noise) if is_known else None
        live = np.ones(self._steps, bool)
        if studio.chance(0.08):
            envelope = _level_control(studio, clean)
            clean, noise = (fft.rfft(studio.samples(part) * envelope) for part in (clean, noise))
            live = envelope[(np.arange(self._steps) * studio.length) // self._steps] > 0
        elif studio.chance(0.4):
            clean, noise = _with_ends(studio, clean, noise)
        return _analysed(studio, clean, noise, live, known, is_speech)

    def _take(self, studio: Studio, make: Callable[[Studio], Array]) -> Array:
        shelf = self._shelves[studio.rate, make]
        if len(shelf) < SHELF // 10 or studio.chance(1 / self._uses):
            shelf.append(make(studio).astype(np.complex64))
            del shelf[:-SHELF]
            return shelf[-1]
        return shelf[studio.count(0, len(shelf) - 1)]


def _band_limited(studio: Studio, clean: Array, noise: Array) -> tuple[Array, Array]:
    """Without this the model finds noise by its infrasound or its treble, and does nothing on filtered recordings."""
    if studio.chance(0.65):
        response = studio.highpass(studio.between(25, 70) if studio.chance(0.85) else studio.between(70, 300))
        clean, noise = clean * response, noise * response
    corners = (
        {(1900, 3400): 7, (3400, 4000): 9, (4000, 8000): 8}
        if studio.rate == NARROW
        else {(10800, 12000): 16, (9000, 20000): 18, (21500, 22050): 42}
    )
    if corner := studio.pick({**corners, (): 84 if studio.rate == NARROW else 24}):
        response = studio.lowpass(studio.between(*corner))
        clean, noise = clean * response, noise * response if studio.chance(0.85) else noise
    return clean, noise


def _noise_clip(studio: Studio, noise: Array) -> Array:
    """The spectrum of a short stretch of the noise. Sometimes it is off in level and colour, or at a lower rate."""
    length = round(studio.between(0.3, 0.4 * studio.seconds) * studio.rate)
    noise = noise * studio.curve(studio.pick({0.5: 6, 2: 3, 6: 1}), 4)
    clip = np.roll(studio.samples(noise), studio.count(0, studio.length))[:length]
    frequencies = np.arange(RATIO * cells.BANDS) * (COARSE_HERTZ / RATIO / studio.rate)
    highest = studio.between(0.1, 0.5) if studio.chance(0.1) else 0.5
    return np.where(frequencies <= highest, NoiseSpectrum.measure(clip)(frequencies), np.nan)


def _level_control(studio: Studio, clean: Array) -> Array:
    """A gain for each sample: a gate that mutes the pauses, automatic gain, or a stretch of digital silence."""
    frames = round(studio.seconds * 100)
    energy = studio.frame_power(clean, frames)
    energy /= energy.mean() + 1e-30
    kind = studio.pick({"gate": 5, "automatic": 2, "silence": 3})
    if kind == "gate":
        gain = np.convolve(energy > studio.log_between(0.005, 0.15), np.ones(studio.count(4, 25)), "same") > 0
    elif kind == "automatic":
        window = np.hanning(studio.count(30, 150))
        gain = (np.convolve(energy, window / window.sum(), "same") + 0.03) ** -studio.between(0.1, 0.4)
    else:
        gain = np.roll(np.arange(frames) > studio.between(0.05, 0.6) * frames, studio.count(0, frames))
    return np.interp(studio.time * 100, np.arange(frames), gain * 1.0).astype(np.float32)


def _with_ends(studio: Studio, *spectra: Array) -> Iterator[Array]:
    """Cut off and reflected at both ends, as a short file is before its transform."""
    before, after = (round(seconds * studio.rate) for seconds in (MARGIN, MARGIN * studio.between(1, 2.5)))
    return (fft.rfft(np.pad(studio.samples(part)[before:-after], (before, after), "symmetric")) for part in spectra)


def _analysed(studio: Studio, clean: Array, noise: Array, live: Array, known: Array | None, is_speech: bool) -> Example:
    count = round(studio.rate / (2 * COARSE_HERTZ))
    padding = Padding(studio.length, 0, RATIO * count)
    spectra = [part.astype(np.complex64, copy=False) for part in (clean + noise, clean)]
    fine, fine_kept = (Packet(padding, RATIO * count).analyse(part, range(FINE_BANDS)) for part in spectra)
    noisy, kept = (Packet(padding, count).analyse(part, range(count)) for part in spectra)
    power = cells.gridded(cells.power(fine), cells.power(noisy))
    moving, fixed, unit = features(fine, power, live, known)
    upper = np.stack([power.upper, *(cells.upper_grid(cells.power(part)) for part in (kept, noisy - kept))])
    coefficients = (part * np.float32(unit**-0.5) for part in (fine, noisy[:LOW_BANDS], kept[:LOW_BANDS]))
    fine_power = np.stack([cells.power(part) for part in (fine_kept, fine - fine_kept)])
    powers = (part * np.float32(1 / unit) for part in (fine_power, upper))
    return Example(moving, fixed, *coefficients, *powers, np.float32(is_speech))
