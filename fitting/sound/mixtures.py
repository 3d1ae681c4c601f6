"""Noisy sounds with their clean versions, made as they are needed and analysed as the package does it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.transforms.packet import Packet, Padding
from denoise_cli.dsp.transforms.packet_pair import COARSE_HERTZ, FINE_BANDS, LOW_BANDS, MARGIN, RATIO
from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.features import SWITCH, Hints, features, quietest, widened
from denoise_cli.streaming.stream import Array
from fitting.sound import noises
from fitting.sound.recordings import Library
from fitting.sound.scenes import Scene
from fitting.sound.studio import USES, Studio

#: Lower rates are imitated by cutting off the top of the spectrum.
NARROW, WIDE = 16000, 48000
#: A sound is present where, over 0.4 s, it is within this many dB of the mean of all that is wanted.
PRESENT_DB = 27


class Role(NamedTuple):
    """How often a kind of scene comes, and how often it is at the lower rate."""

    odds: float
    narrow: float


Script = dict[Callable[[Studio], Scene], Role]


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
    #: Whether it is speech alone, whose quality can be judged by ear.
    is_speech: Array
    #: For each step, from 0 to 1: whether speech is there, and whether other wanted sound is.
    presence: Array


class Mixer:
    """For examples of one length, in steps of the fine transform."""

    def __init__(
        self, library: Library, script: Script, wide: bool, steps: int, random: np.random.Generator, uses: int = USES
    ) -> None:
        self._script, self._wide, self._steps = script, wide, steps
        self._studios = {rate: Studio(library, rate, rate * steps * 2 // 75, random, uses) for rate in (NARROW, WIDE)}

    def example(self) -> Example:
        studio = self._studios[WIDE]
        make = studio.pick({make: role.odds for make, role in self._script.items()})
        studio = self._studios[NARROW if studio.chance(self._script[make].narrow) else WIDE]
        scene = make(studio)
        clean = sum(part for part in (scene.speech, scene.other) if part is not None)
        clean, noise, echo = _band_limited(studio, clean, scene.noise, scene.echo)
        known = _noise_clip(studio, scene, clean, noise) if scene.has_clip else None
        noise, active = noise + echo, np.ones(self._steps, bool)
        if studio.chance(0.08):
            envelope = _level_control(studio, clean)
            clean, noise = (studio.faded(part, envelope) for part in (clean, noise))
            active = envelope[(np.arange(self._steps) * studio.length) // self._steps] > 0
        elif studio.chance(0.4):
            clean, noise = _with_ends(studio, clean, noise)
        return self._analysed(studio, scene, clean, noise, active, known)

    def _analysed(
        self, studio: Studio, scene: Scene, clean: Array, noise: Array, active: Array, known: Array | None
    ) -> Example:
        count = round(studio.rate / (2 * COARSE_HERTZ))
        padding = Padding(studio.length, 0, RATIO * count)
        spectra = [part.astype(np.complex64, copy=False) for part in (clean + noise, clean)]
        fine, fine_kept = (Packet(padding, RATIO * count).analyse(part, range(FINE_BANDS)) for part in spectra)
        noisy, kept = (Packet(padding, count).analyse(part, range(count)) for part in spectra)
        power = cells.gridded(fine, noisy)
        coarse = [cells.coarse_grids(part) for part in (kept, noisy - kept)]
        quiet = _quiet_floor(studio, scene, *(quietest(*part, active) for part in coarse)) if scene.is_long else None
        seen = features(fine, power, active, Hints(known, quiet))
        moving, fixed, unit = widened(seen) if self._wide else seen
        fixed[:, SWITCH] = scene.switch
        upper = np.stack([power.upper, *(grid for _, grid in coarse)])
        coefficients = (part * np.float32(unit**-0.5) for part in (fine, noisy[:LOW_BANDS], kept[:LOW_BANDS]))
        fine_power = np.stack([cells.power(part) for part in (fine_kept, fine - fine_kept)])
        powers = (part * np.float32(1 / unit) for part in (fine_power, upper))
        presence = _presence(studio, scene, self._steps) * active
        return Example(moving, fixed, *coefficients, *powers, np.float32(scene.is_speech), presence)


def _presence(studio: Studio, scene: Scene, steps: int) -> Array:
    frames, parts = steps // 3, (scene.speech, scene.other)
    powers = np.array([np.zeros(frames) if part is None else studio.frame_power(part, frames) for part in parts])
    around = sum(np.roll(powers, shift, axis=1) for shift in range(-2, 3)) / 5
    least = powers.sum(axis=0).mean() * 10 ** (-PRESENT_DB / 10) + 1e-30
    return (around / (around + least)).repeat(3, axis=1).astype(np.float32)


def _quiet_floor(studio: Studio, scene: Scene, clean: Array, noise: Array) -> Array:
    """As the rest of a long file might show it: the noise, with what the wanted sound leaves in its best pause."""
    if not scene.switch and studio.chance(0.25):  # The noise comes and goes.
        noise = noise * studio.log_between(1e-5, 0.5) ** np.linspace(*studio.random.uniform(0.5, 1, 2), len(noise))
    floor = noise + clean * studio.pick({0: 3, studio.log_between(1e-3, 1): 2})
    return floor * np.exp(studio.random.normal(studio.between(-0.4, 0.2), 0.2, len(floor)))


def _band_limited(studio: Studio, clean: Array, noise: Array, echo: Array | float) -> tuple[Array, ...]:
    """Without this the model finds noise by its infrasound or its treble, and does nothing on filtered recordings."""
    if studio.chance(0.65):
        response = studio.highpass(studio.between(25, 70) if studio.chance(0.85) else studio.between(70, 300))
        clean, noise, echo = clean * response, noise * response, echo * response
    corners = (
        {(1900, 3400): 7, (3400, 4000): 9, (4000, 8000): 8}
        if studio.rate == NARROW
        else {(10800, 12000): 16, (9000, 20000): 18, (21500, 22050): 42}
    )
    if corner := studio.pick({**corners, (): 84 if studio.rate == NARROW else 24}):
        response = studio.lowpass(studio.between(*corner))
        clean, noise, echo = clean * response, noise * response if studio.chance(0.85) else noise, echo * response
    return clean, noise, np.asarray(echo, np.complex64)


def _noise_clip(studio: Studio, scene: Scene, clean: Array, noise: Array) -> Array:
    """The spectrum of a short stretch of the noise. Sometimes it is off in level and colour, or at a lower rate.

    Users also give the wrong stretch: one of another noise, or one that holds some of what they want.
    """
    length = round(studio.between(0.3, 0.4 * studio.seconds) * studio.rate)
    if scene.clip_may_mislead and studio.chance(0.12):
        other = studio.take(noises.under_speech) * (np.linalg.norm(noise) / len(noise) ** 0.5)
        wrong = (other if studio.chance(0.6) else noise) * studio.gain(-20 if scene.is_speech else 0, 14)
        noise = wrong if studio.chance(0.8) else noise + clean * studio.gain(-15, 0)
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
