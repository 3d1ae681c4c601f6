"""Noisy sounds with their clean versions: a scene, as some recorder and some editor left it."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import fft

from denoise_cli.dsp.transforms.packet_pair import MARGIN
from denoise_cli.methods.sound.features import Mode
from denoise_cli.streaming.stream import Array
from fitting.sound import noises
from fitting.sound.augmenter import USES, Augmenter
from fitting.sound.recordings import Library
from fitting.sound.scenes import Scene

#: The two rates in Hz. Others are imitated by cutting off the top of the spectrum.
NARROW = 16000
WIDE = 48000
#: The steps of the fine transform in a second.
STEP_RATE = 37.5


class SceneWeight(NamedTuple):
    """How often a scene comes in each mode, and how often it is at the lower rate."""

    modes: Mapping[Mode, float]
    narrow: float
    #: False for a scene that teachers get wrong.
    is_taught: bool = True


Scenes = Mapping[Callable[[Augmenter, Mode], Scene], SceneWeight]


class Mixture(NamedTuple):
    augmenter: Augmenter
    scene: Scene
    mode: Mode
    #: The spectra of what is to stay and of what is to go.
    clean: Array
    noise: Array
    #: The samples of the noise clip, if there is one.
    clip: Array | None
    #: The steps that are not digital silence, and those that are no reflection.
    active: Array
    inside: slice
    is_taught: bool


class Mixer(Iterator[Mixture]):
    """Gives mixtures without end. They are of one length, in steps of the fine transform."""

    def __init__(self, library: Library, scenes: Scenes, steps: int, random: np.random.Generator, uses: int = USES):
        self._scenes, self._steps = scenes, steps
        self._odds = {(make, mode): odds for make, weight in scenes.items() for mode, odds in weight.modes.items()}
        self._augmenters = {
            rate: Augmenter(library, rate, round(rate * steps / STEP_RATE), random, uses) for rate in (NARROW, WIDE)
        }

    def __next__(self) -> Mixture:
        augmenter, steps = self._augmenters[WIDE], self._steps
        make, mode = augmenter.pick(self._odds)
        augmenter = self._augmenters[NARROW if augmenter.chance(self._scenes[make].narrow) else WIDE]
        scene = make(augmenter, mode)
        clean = np.sum([part for part in (scene.speech, scene.other) if part is not None], axis=0)
        clean, noise, echo = _band_limited(augmenter, clean, scene.noise, scene.echo)
        clip = _noise_clip(augmenter, scene, clean, noise) if scene.has_clip else None
        noise, active, inside = noise + echo, np.ones(steps, bool), slice(0, steps)
        if augmenter.chance(0.13):
            envelope = _level_control(augmenter, clean)
            clean, noise = (augmenter.faded(part, envelope) for part in (clean, noise))
            active = envelope[(np.arange(steps) * augmenter.length) // steps] > 0
        elif augmenter.chance(0.3):
            after = MARGIN * augmenter.between(1, 2.5)
            clean, noise = (_with_ends(augmenter, part, after) for part in (clean, noise))
            inside = slice(round(MARGIN * STEP_RATE), steps - round(after * STEP_RATE))
        return Mixture(augmenter, scene, mode, clean, noise, clip, active, inside, self._scenes[make].is_taught)


def _band_limited(augmenter: Augmenter, clean: Array, noise: Array, echo: Array | float) -> tuple[Array, ...]:
    """Without this the model finds noise by its infrasound or its treble, and does nothing on filtered recordings."""
    if augmenter.chance(0.65):
        response = augmenter.highpass(
            augmenter.between(25, 70) if augmenter.chance(0.85) else augmenter.between(70, 300)
        )
        clean, noise, echo = clean * response, noise * response, echo * response
    corners: dict[tuple[int, ...], float] = (
        {(1900, 3400): 7, (3400, 4000): 9, (4000, 8000): 8}
        if augmenter.rate == NARROW
        else {(10800, 12000): 16, (9000, 20000): 18, (21500, 22050): 42}
    )
    if corner := augmenter.pick({**corners, (): 84 if augmenter.rate == NARROW else 24}):
        response = augmenter.lowpass(augmenter.between(*corner))
        clean, noise, echo = clean * response, noise * response if augmenter.chance(0.85) else noise, echo * response
    return clean, noise, np.asarray(echo, np.complex64)


def _noise_clip(augmenter: Augmenter, scene: Scene, clean: Array, noise: Array) -> Array:
    """A short stretch of the noise. Sometimes it is off in level and colour.

    Users also give the wrong stretch: one of another noise, or one that holds some of what they want.
    """
    length = round(augmenter.between(0.3, 0.4 * augmenter.seconds) * augmenter.rate)
    if scene.clip_may_mislead and augmenter.chance(0.12):
        other = augmenter.take(noises.under_speech) * (np.linalg.norm(noise) / len(noise) ** 0.5)
        wrong = (other if augmenter.chance(0.6) else noise) * augmenter.gain(-20 if scene.other is None else 0, 14)
        noise = wrong if augmenter.chance(0.8) else noise + clean * augmenter.gain(-15, 0)
    noise = noise * augmenter.curve(augmenter.pick({0.5: 6, 2: 3, 6: 1}), 4)
    return np.roll(augmenter.samples(noise), augmenter.count(0, augmenter.length))[:length]


def _level_control(augmenter: Augmenter, clean: Array) -> Array:
    """A gain for each sample: a gate on the pauses, automatic gain, a fade, or a stretch of digital silence."""
    frames = round(augmenter.seconds * 100)
    energy = augmenter.frame_power(clean, frames)
    energy /= energy.mean() + 1e-30
    kind = augmenter.pick({"gate": 6, "automatic": 2, "fade": 5, "silence": 3})
    gain: Array
    if kind == "gate":
        gain = np.convolve(energy > augmenter.log_between(0.005, 0.15), np.ones(augmenter.count(4, 25)), "same") > 0
        gain = np.maximum(gain, augmenter.pick({0: 3, augmenter.gain(-45, -12): 2}))
    elif kind == "fade":
        since = np.arange(frames) / 100
        since = np.minimum(since, since[::-1]) if augmenter.chance(0.3) else since[:: augmenter.pick({1: 1, -1: 1})]
        gain = np.minimum(since / (augmenter.between(0.08, 0.4) * augmenter.seconds), 1) ** augmenter.between(1, 3)
    elif kind == "automatic":
        window = np.hanning(augmenter.count(30, 150))
        gain = (np.convolve(energy, window / window.sum(), "same") + 0.03) ** -augmenter.between(0.1, 0.4)
    else:
        gain = np.roll(np.arange(frames) > augmenter.between(0.05, 0.6) * frames, augmenter.count(0, frames))
    return np.interp(augmenter.time * 100, np.arange(frames), gain * 1.0).astype(np.float32)


def _with_ends(augmenter: Augmenter, spectrum: Array, after: float) -> Array:
    """Cut off and reflected at both ends, as a short file is before its transform. `after` is in seconds."""
    first, last = (round(seconds * augmenter.rate) for seconds in (MARGIN, after))
    return fft.rfft(np.pad(augmenter.samples(spectrum)[first:-last], (first, last), "symmetric"))
