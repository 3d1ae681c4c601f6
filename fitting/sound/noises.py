"""Sounds to remove. Under speech that is any noise; under music, only noise that lasts."""

import numpy as np

from denoise_cli.streaming.stream import Array
from fitting.sound.augmenter import Augmenter
from fitting.sound.wanted import birds, tone


def under_speech(augmenter: Augmenter) -> Array:
    lasting = {_white: 12, _coloured: 7, _babble: 12, _steady: 20, _buzz: 2, _motor: 5, _wind: 3, surface: 1}
    noise = augmenter.pick(lasting | {_recorded: 42, _foley: 7, birds: 7})(augmenter)
    if augmenter.chance(0.3):
        second = augmenter.pick({_recorded: 3, _foley: 1, _buzz: 1, birds: 1})(augmenter)
        noise = augmenter.unit(noise + second * augmenter.gain(-14, 0))
    return _with_floor(augmenter, noise, 0.3)


def under_music(augmenter: Augmenter) -> Array:
    noise = augmenter.pick({_white: 9, _hiss: 25, _coloured: 20, _babble: 6, _steady: 39, surface: 4})(augmenter)
    return _with_floor(augmenter, noise, 0.12)


def steady(augmenter: Augmenter) -> Array:
    """What --keep all removes."""
    return augmenter.pick({_white: 25, _hiss: 25, _coloured: 25, _steady: 25, surface: 4})(augmenter)


def clatter(augmenter: Augmenter) -> Array:
    """What --keep all keeps, though it is noise otherwise."""
    return augmenter.pick({_recorded: 60, _steady: 15, _foley: 10, birds: 8, _babble: 6, _coloured: 4})(augmenter)


def surface(augmenter: Augmenter) -> Array:
    """A disc's or a cylinder's: grainy hiss and crackle, which swell with each turn."""
    if augmenter.chance(0.2):
        noise = _recording(augmenter, "surface")
    else:
        grain = augmenter.random.standard_normal(augmenter.length, dtype=np.float32)
        for density, size in ((augmenter.log_between(3e-4, 0.05), 7), (augmenter.log_between(2e-5, 1e-3), 30)):
            places = augmenter.random.integers(augmenter.length, size=round(density * augmenter.length))
            grain[places] *= 1 + augmenter.log_between(0.3, size) * augmenter.random.lognormal(0, 0.4, len(places))
        colour = augmenter.curve(augmenter.between(0, 5), augmenter.count(4, 30), augmenter.between(-4, 1.5))
        noise = augmenter.spectrum(grain) * colour / np.hypot(1, augmenter.hertz / augmenter.log_between(800, 20000))
    # From 33 turns a minute to a cylinder's 160.
    turn = 2 * np.pi * augmenter.log_between(0.5, 2.8) * augmenter.time
    swell = sum(
        np.sin(order * turn + augmenter.between(0, 7)) * augmenter.between(0.3, 1) / order for order in (1, 2, 3)
    )
    return augmenter.shaped(
        noise, 10 ** (augmenter.between(0, 6) * swell / 20) * augmenter.swell(augmenter.between(0, 1.5))
    )


def worn_surface(augmenter: Augmenter) -> Array:
    """With a worn or mouldy patch, met once or twice a turn. Unlike a drum's hit, it does not ring."""
    turn, swell = augmenter.time * augmenter.log_between(1, 2.8), np.zeros(augmenter.length, np.float32)
    for _ in range(augmenter.count(1, 2)):
        apart = np.abs((turn + augmenter.between(0, 1)) % 1 - 0.5) / augmenter.between(0.05, 0.22)
        swell += np.clip((1.2 - apart) / augmenter.between(0.15, 1), 0, 1) * augmenter.gain(0, 22)
    return augmenter.shaped(surface(augmenter), 1 + swell * augmenter.swell(augmenter.between(1, 6)))


def _wind(augmenter: Augmenter) -> Array:
    """Gusts or breath on the microphone, or a vehicle's rumble."""
    noise = augmenter.white() / (1 + (augmenter.hertz / augmenter.log_between(35, 250)) ** augmenter.between(1, 3))
    return augmenter.shaped(noise, augmenter.swell(augmenter.between(0, 12)))


def _with_floor(augmenter: Augmenter, noise: Array, odds: float) -> Array:
    if augmenter.chance(odds):
        noise = augmenter.unit(noise + augmenter.pick({_coloured: 1, _steady: 1})(augmenter) * augmenter.gain(-26, 0))
    if augmenter.chance(0.15):  # A change of scene, or a hand on the volume.
        change = np.clip(
            (augmenter.time - augmenter.between(0.1, 0.9) * augmenter.seconds) / augmenter.log_between(0.005, 3), 0, 1
        )
        noise = augmenter.shaped(noise, augmenter.gain(-16, 16) ** change)
    if augmenter.chance(0.06):
        rumble = augmenter.white() / (1 + (augmenter.hertz / augmenter.between(8, 35)) ** 4)
        noise = noise + rumble * (augmenter.gain(0, 30) / np.sqrt(np.mean(np.abs(rumble) ** 2)))
    return noise


def _white(augmenter: Augmenter) -> Array:
    return augmenter.unit(augmenter.white())


def _hiss(augmenter: Augmenter) -> Array:
    """Flat in the treble and rising in the bass, as from tape and amplifiers."""
    corner = augmenter.log_between(150, 3000)
    shelf = np.hypot(augmenter.hertz, corner) / np.hypot(augmenter.hertz, corner / augmenter.log_between(1, 30))
    return augmenter.unit(augmenter.white() * shelf * augmenter.curve(augmenter.between(0, 2), 8))


def _coloured(augmenter: Augmenter) -> Array:
    noise = augmenter.white() * augmenter.curve(
        augmenter.between(0, 7), augmenter.count(3, 40), augmenter.between(-8, 1.5)
    )
    return (
        augmenter.shaped(noise, augmenter.swell(augmenter.between(0, 4)))
        if augmenter.chance(0.3)
        else augmenter.unit(noise)
    )


def _recording(augmenter: Augmenter, kind: str) -> Array:
    return augmenter.unit(augmenter.excerpt(kind, 0.8) * augmenter.curve(4, 9, augmenter.between(-4, 1)))


def _recorded(augmenter: Augmenter) -> Array:
    return _recording(augmenter, "noise")


def _steady(augmenter: Augmenter) -> Array:
    return _recording(augmenter, "steady noise")


def _foley(augmenter: Augmenter) -> Array:
    return _recording(augmenter, "other")


def _babble(augmenter: Augmenter) -> Array:
    """A crowd in a room. Each voice is heard twice, at different times."""
    voices = [augmenter.samples(augmenter.excerpt("speech", 0.2)) for _ in range(augmenter.count(4, 6))]
    placed = [np.roll(voice, augmenter.count(0, augmenter.length)) * augmenter.gain(-8, 0) for voice in 2 * voices]
    crowd = np.sum(placed, axis=0)
    return augmenter.reverberant(augmenter.spectrum(crowd) * augmenter.curve(3, 9, augmenter.between(-2, 0)), 1.2, 10)


def _motor(augmenter: Augmenter) -> Array:
    """A vacuum cleaner, a drill or a blender: a whine in a rush of air. It may run up, labour and run down."""
    speed = np.ones(augmenter.length, np.float32)
    if augmenter.chance(0.6):
        start = augmenter.between(-0.1, 0.6) * augmenter.seconds
        stop = start + augmenter.between(0.25, 1.3) * augmenter.seconds
        up, down = ((augmenter.time - moment).clip(0) / augmenter.log_between(0.05, 0.9) for moment in (start, stop))
        speed = (1 - np.exp(-up)) * np.exp(-down)
    pitch = augmenter.log_between(70, 900) * speed * augmenter.swell(augmenter.log_between(0.01, 0.5))
    # Unlike an instrument's, its overtones are uneven: a few stand far above their neighbours.
    partials = augmenter.random.lognormal(0, 1.3, 50) * np.arange(1, 51) ** -augmenter.between(0, 1.6)
    whine = augmenter.unit(augmenter.spectrum(tone(augmenter, pitch + 1, partials) * speed * augmenter.swell(1.5)))
    air = augmenter.white() * augmenter.curve(augmenter.between(2, 5), 40, augmenter.between(-5, 0.5))
    air = augmenter.unit(augmenter.shaped(air * augmenter.highpass(augmenter.log_between(50, 400)), speed**0.7))
    return augmenter.unit(whine * augmenter.gain(-10, 8) + air)


def _buzz(augmenter: Augmenter) -> Array:
    """A motor's or a transformer's harmonics, or a lone whine."""
    fundamental, count = (
        (augmenter.log_between(45, 200), 60) if augmenter.chance(0.6) else (augmenter.log_between(500, 7000), 1)
    )
    bins = np.round(fundamental * np.arange(1, count + 1) * augmenter.seconds).astype(int)
    bins, lines = bins[bins < len(augmenter.hertz)], np.zeros_like(augmenter.white())
    lines[bins] = augmenter.white()[bins] * np.arange(1, len(bins) + 1) ** -augmenter.between(0, 2)
    return augmenter.shaped(lines, augmenter.swell(1))
