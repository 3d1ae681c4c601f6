"""Sounds to remove. Under speech that is any noise; under music, only noise that lasts."""

import numpy as np

from denoise_cli.streaming.stream import Array
from fitting.sound.studio import Studio
from fitting.sound.wanted import birds


def under_speech(studio: Studio) -> Array:
    lasting = {_white: 12, _coloured: 7, _babble: 12, _steady: 20, _buzz: 2}
    noise = studio.pick(lasting | {_recorded: 42, _foley: 5, birds: 3})(studio)
    if studio.chance(0.3):
        second = studio.pick({_recorded: 3, _foley: 1, _buzz: 1, birds: 1})(studio)
        noise = studio.unit(noise + second * studio.gain(-14, 0))
    return _with_floor(studio, noise, 0.3)


def under_music(studio: Studio) -> Array:
    noise = studio.pick({_white: 9, _hiss: 25, _coloured: 20, _babble: 7, _steady: 39})(studio)
    return _with_floor(studio, noise, 0.12)


def steady(studio: Studio) -> Array:
    """What --keep all removes."""
    return studio.pick({_white: 25, _hiss: 25, _coloured: 25, _steady: 25})(studio)


def clatter(studio: Studio) -> Array:
    """What --keep all keeps, though it is noise otherwise."""
    return studio.pick({_recorded: 60, _steady: 15, _foley: 10, birds: 5, _babble: 6, _coloured: 4})(studio)


def _with_floor(studio: Studio, noise: Array, odds: float) -> Array:
    if studio.chance(odds):
        noise = studio.unit(noise + studio.pick({_coloured: 1, _steady: 1})(studio) * studio.gain(-26, 0))
    if studio.chance(0.15):  # A change of scene, or a hand on the volume.
        change = np.clip((studio.time - studio.between(0.1, 0.9) * studio.seconds) / studio.log_between(0.005, 3), 0, 1)
        noise = studio.shaped(noise, studio.gain(-16, 16) ** change)
    if studio.chance(0.06):
        rumble = studio.white() / (1 + (studio.hertz / studio.between(8, 35)) ** 4)
        noise = noise + rumble * (studio.gain(0, 30) / np.sqrt(np.mean(np.abs(rumble) ** 2)))
    return noise


def _white(studio: Studio) -> Array:
    return studio.unit(studio.white())


def _hiss(studio: Studio) -> Array:
    """Flat in the treble and rising in the bass, as from tape and amplifiers."""
    corner = studio.log_between(150, 3000)
    shelf = np.hypot(studio.hertz, corner) / np.hypot(studio.hertz, corner / studio.log_between(1, 30))
    return studio.unit(studio.white() * shelf * studio.curve(studio.between(0, 2), 8))


def _coloured(studio: Studio) -> Array:
    noise = studio.white() * studio.curve(studio.between(0, 7), studio.count(3, 40), studio.between(-8, 1.5))
    return studio.shaped(noise, studio.swell(studio.between(0, 4))) if studio.chance(0.3) else studio.unit(noise)


def _recording(studio: Studio, kind: str) -> Array:
    return studio.unit(studio.excerpt(kind, 0.8) * studio.curve(4, 9, studio.between(-4, 1)))


def _recorded(studio: Studio) -> Array:
    return _recording(studio, "noise")


def _steady(studio: Studio) -> Array:
    return _recording(studio, "steady noise")


def _foley(studio: Studio) -> Array:
    return _recording(studio, "other")


def _babble(studio: Studio) -> Array:
    """A crowd in a room. Each voice is heard twice, at different times."""
    voices = [studio.samples(studio.excerpt("speech", 0.2)) for _ in range(studio.count(3, 6))]
    crowd = sum(np.roll(voice, studio.count(0, studio.length)) * studio.gain(-8, 0) for voice in 2 * voices)
    return studio.reverberant(studio.spectrum(crowd) * studio.curve(3, 9, studio.between(-2, 0)), 1.2, 10)


def _buzz(studio: Studio) -> Array:
    """A motor's or a transformer's harmonics, or a lone whine."""
    fundamental, count = (studio.log_between(45, 200), 60) if studio.chance(0.6) else (studio.log_between(500, 7000), 1)
    bins = np.round(fundamental * np.arange(1, count + 1) * studio.seconds).astype(int)
    bins, lines = bins[bins < len(studio.hertz)], np.zeros_like(studio.white())
    lines[bins] = studio.white()[bins] * np.arange(1, len(bins) + 1) ** -studio.between(0, 2)
    return studio.shaped(lines, studio.swell(1))
