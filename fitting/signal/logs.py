"""Made-up instrument logs. Their jolts, showers, clouds and spikes look like noise, and are what was measured."""

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from denoise_cli.streaming.stream import Array
from fitting.signal.shapes import Family, event_places, gaussian, log_uniform, lowpass, peaks, pieces, wavering


def _decaying(kicks: Array, life: float) -> Array:
    """Each kick dies away over about `life` samples."""
    return np.asarray(signal.lfilter([1], [1, -np.exp(-1 / life)], kicks))


def _kicks(random: Generator, length: int, apart: float, spread: float) -> Array:
    """Positive impulses about so many samples apart, whose logs have this standard deviation."""
    kicks, places = np.zeros(length), event_places(random, length, apart)
    kicks[places] = random.lognormal(0, spread, len(places))
    return kicks


def _busy(random: Generator, length: int) -> Array:
    """1 while something goes on, and 0 at rest."""
    level = wavering(random, length, length / log_uniform(random, 1.5, 20))
    return np.clip((level - np.quantile(level, random.uniform(0.1, 0.9))) * log_uniform(random, 3, 100), 0, 1)


def _rough(random: Generator, length: int) -> Array:
    """Heavy-tailed shocks through a resonance or a lag, with variance 1."""
    shocks = random.standard_t(random.uniform(2.2, 6), length)
    radius, angle = random.uniform(0.3, 0.95), log_uniform(random, 0.05, 2.5) * (random.random() < 0.6)
    poles = [1, -2 * radius * np.cos(angle), radius**2] if angle else [1, -radius]
    samples = signal.lfilter([1], poles, shocks)
    return np.asarray(samples / samples.std())


def flight(random: Generator, length: int) -> Array:
    """A vehicle's or a machine's phases. It jolts and rings when they change, and shakes during some."""
    course = pieces(random, length)
    jolts = np.abs(np.diff(course, 2, prepend=course[0], append=course[-1])) + 0.5 * _kicks(random, length, length, 1)
    envelope = log_uniform(random, 0.1, 2) * _decaying(jolts, log_uniform(random, 3, 150))
    busy = _busy(random, length) * (random.random() < 0.7)
    envelope += log_uniform(random, 0.005, 0.3) * busy * np.exp(0.7 * wavering(random, length, 30))
    swaying = log_uniform(random, 0.05, 1) * busy * wavering(random, length, log_uniform(random, 8, 150))
    return course + swaying + envelope * _rough(random, length)


def motion(random: Generator, length: int) -> Array:
    """A limb or a drone: still, then swinging, with an impact in each stride."""
    period = log_uniform(random, 30, 500)
    phase = np.arange(length) / period + 0.2 * wavering(random, length, 2 * period)
    swing = np.sin(2 * np.pi * phase + 2 * np.sin(2 * np.pi * phase)) * random.random()
    swing += wavering(random, length, period / log_uniform(random, 2, 10))
    impacts = _decaying(np.abs(np.diff(np.floor(phase), prepend=0)), period * log_uniform(random, 0.01, 0.3))
    shaking = log_uniform(random, 0.03, 2) * (impacts + log_uniform(random, 0.01, 0.5)) * _rough(random, length)
    return (_busy(random, length) + log_uniform(random, 1e-4, 0.03)) * (swing + shaking)


def rain(random: Generator, length: int) -> Array:
    """Showers between dry spells, or the river that they feed."""
    is_wet = wavering(random, length, log_uniform(random, 1, 12)) > random.uniform(-0.7, 1.5)
    season = np.exp(random.uniform(0, 1) * np.sin(np.arange(length) / log_uniform(random, 10, 200)))
    showers = is_wet * season * random.gamma(random.uniform(0.4, 1.2), size=length)
    if random.random() < 0.45:
        return np.asarray(showers)
    quick = _decaying(showers ** random.uniform(1, 2.2), log_uniform(random, 0.7, 8))
    return _decaying(quick, log_uniform(random, 0.2, 2)) + 0.05 * _decaying(showers, log_uniform(random, 15, 100))


def sunshine(random: Generator, length: int) -> Array:
    """A solar panel's days and nights, under passing clouds."""
    day = min(log_uniform(random, 24, 1500), length)
    sun = np.maximum(np.sin(2 * np.pi * (np.arange(length) / day + random.random())) + random.uniform(-0.2, 0.4), 0)
    gusts = _decaying(random.standard_normal(length), log_uniform(random, 0.5, 20))
    cover = log_uniform(random, 0.3, 3) * gusts / gusts.std() + 2 * wavering(random, length, day / 2)
    return sun * (1 - 0.85 / (1 + np.exp(random.uniform(-1, 3) - cover)))


def seasons(random: Generator, length: int) -> Array:
    """Traffic, demand or temperature: a day's pattern, a week's, the weather, and a few odd events."""
    day = log_uniform(random, 12, 300)
    turns = 2 * np.pi * np.arange(length) / day
    overtones = np.arange(1, min(int(day / 2), 12))[:, None]
    sizes = random.standard_normal(overtones.shape) / overtones ** random.uniform(1, 2)
    pattern = np.sum(sizes * np.sin(overtones * turns + 6 * random.random(overtones.shape)), axis=0)
    level = (pattern - pattern.min()) * (1 + 0.2 * np.sin(turns / 7) + 0.1 * wavering(random, length, day))
    weather = _decaying(random.standard_normal(length), log_uniform(random, 2, 50))
    odd = _decaying(_kicks(random, length, length / 4, 0.7), log_uniform(random, 0.3, 10))
    return level * (1 + log_uniform(random, 0.005, 0.1) * weather / weather.std()) + random.normal() * odd


def load(random: Generator, length: int) -> Array:
    """A server's or a household's load: idle, with spikes and busy spells."""
    spikes = _decaying(_kicks(random, length, log_uniform(random, 4, 200), 1), log_uniform(random, 0.1, 2))
    is_on = wavering(random, length, log_uniform(random, 1, 60)) > random.uniform(0, 1.5)
    work = is_on * (1 + log_uniform(random, 0.01, 0.4) * _rough(random, length))
    spells = _busy(random, length) if random.random() < 0.6 else 1
    return np.minimum(spells * (random.random() * spikes + work * (random.random() < 0.7)), log_uniform(random, 1, 30))


def cycles(random: Generator, length: int) -> Array:
    """A battery's, a potentiostat's or a test rig's ramps, with sharp turns and rough stretches."""
    part = (np.arange(length) * log_uniform(random, 1, 10) / length + random.random()) % 1
    count = random.integers(3, 8)
    knots, levels = np.sort(random.random(count)), random.standard_normal(count)
    course = np.interp(part, knots, levels, period=1)
    for knot in knots[: random.integers(count)]:
        distance = (part - knot) % 1 if random.random() < 0.5 else np.abs(part - knot)
        course += random.normal() * np.exp(-distance / log_uniform(random, 0.002, 0.05))
    slope = np.abs(np.gradient(course))
    return course + log_uniform(random, 0.01, 1) * np.minimum(slope, 10 * slope.mean()) * _rough(random, length)


def separation(random: Generator, length: int) -> Array:
    """A chromatogram: a few tall peaks on a drift, among crowds of small ones that come and go."""
    frequencies = fft.rfftfreq(length)
    small = gaussian(random, length, lowpass(random, frequencies, log_uniform(random, 0.02, 0.15)) ** 2)
    crowding = np.exp(random.uniform(0.5, 1.3) * wavering(random, length, log_uniform(random, 40, 400)))
    drift = random.normal(0, 0.3) * np.arange(length) / length
    return peaks(random, length) + drift + log_uniform(random, 0.001, 0.05) * small * crowding


#: Each family, and how often it is drawn.
LOGS: dict[Family, float] = {
    flight: 3,
    motion: 2,
    rain: 2,
    sunshine: 2,
    seasons: 1,
    load: 2,
    cycles: 2,
    separation: 1,
}
