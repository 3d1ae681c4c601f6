"""Made-up clean signals. Those in `SHAPED` have beats, peaks, jumps or tones. Those in `RANDOM` look like noise."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import fft, signal
from scipy.interpolate import CubicSpline

from denoise_cli.streaming.stream import Array

Family = Callable[[Generator, int], Array]


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def standardised(samples: Array) -> Array:
    centred = samples - samples.mean()
    return centred / (np.sqrt(np.mean(centred * centred)) + 1e-300)


def filtered(samples: Array, gain: Array) -> Array:
    return fft.irfft(fft.rfft(samples) * gain, len(samples))


def gaussian(random: Generator, length: int, gain: Array) -> Array:
    """Of variance 1, with this amplitude at each of `rfftfreq(length)`."""
    return standardised(fft.irfft(random.standard_normal(2 * len(gain)).view(complex) * gain, length))


def wavering(random: Generator, length: int, period: float) -> Array:
    """A smooth random curve of variance about 1, which turns about once in each `period` samples."""
    places = np.arange(length) / period + random.random()
    knots, index = random.standard_normal(int(places[-1]) + 2), places.astype(int)
    part = places - index
    return knots[index] + np.diff(knots)[index] * part**3 * (10 + part * (6 * part - 15))


def lowpass(random: Generator, frequencies: Array, cutoff: float) -> Array:
    """The gain of an instrument's filter: analogue or digital, and gentle or steep."""
    order, kind = random.choice([1, 2, 2, 3, 4, 4, 6, 8, 16]), random.random()
    ratio = frequencies / cutoff
    if kind < 0.55:
        ratio = np.tan(np.pi * np.minimum(frequencies, 0.499)) / np.tan(np.pi * cutoff)
    if 0.3 < kind < 0.7:  # Like a Bessel filter.
        return (1 + (2 ** (1 / order) - 1) * ratio**2) ** (-order / 2)
    return (1 + ratio ** (2 * order)) ** -0.5


def resonance(frequencies: Array, centre: float, quality: float) -> Array:
    return 1j * frequencies / (1j * frequencies + quality * (centre - frequencies**2 / centre))


def event_places(random: Generator, length: int, apart: float) -> Array:
    """Sorted places, about so many samples apart. There is at least one."""
    return np.sort(random.integers(length, size=1 + random.poisson(length / apart)))


def _baseline(random: Generator, length: int) -> Array:
    return (
        log_uniform(random, 0.01, 1)
        * (random.random() < 0.7)
        * wavering(random, length, length / random.uniform(0.5, 6))
    )


def peaks(random: Generator, length: int) -> Array:
    """A spectrum or a chromatogram: from a few broad bands to a forest of lines one sample wide."""
    frequencies, total = fft.rfftfreq(length), np.zeros(length // 2 + 1, complex)
    width, kind, spread = (
        log_uniform(random, 0.5, max(min(length / 25, 50), 1)),
        random.random(),
        random.uniform(0.3, 1.6),
    )
    groups = random.integers(1, 4)
    apart = groups * min(width * log_uniform(random, 5, 150) + 8, length / 2)
    for group in range(groups):
        places, lines = event_places(random, length, apart), np.zeros(length)
        own = width * (log_uniform(random, 1, 6) if group else 1)
        lines[places] = own * random.lognormal(0, spread, len(places))
        turn = 2 * np.pi * own * frequencies
        if kind < 0.4:
            shape = np.exp(-(turn**2) / 2)
        elif kind < 0.75:
            shape = np.exp(-turn)
        elif kind < 0.88:  # With a tail.
            shape = np.exp(-(turn**2) / 2) / (1 + 2j * turn)
        else:  # With a cusp.
            shape = 1 / (1 + turn**2)
        total += fft.rfft(lines) * shape
    lines = fft.irfft(total, length)
    return lines / lines.max() + 0.15 * _baseline(random, length)


def pieces(random: Generator, length: int) -> Array:
    """Levels, ramps and curves, with jumps or kinks between them."""
    places = event_places(random, length, min(log_uniform(random, 25, 1000), length / 2))
    piece = np.searchsorted(places, np.arange(length), "right")
    edges = np.concatenate([[0], places, [length]])
    since, kind = (np.arange(length) - edges[piece]) / np.diff(edges)[piece], random.random()
    sizes = random.standard_normal((3, len(edges)))
    if kind < 0.25:
        return piece % 2 + 0.1 * _baseline(random, length)
    if kind < 0.5:
        return sizes[0, piece] + 3 * _baseline(random, length)
    if kind < 0.65:
        return sizes[0, piece] + (sizes[0, piece + 1] - sizes[0, piece]) * since ** log_uniform(random, 0.3, 3)
    if kind < 0.8:
        return sizes[0, piece] * np.exp(-since * log_uniform(random, 1, 20))
    return sizes[0, piece] + 2 * sizes[1, piece] * since + sizes[2, piece] * np.sin(6 * since * sizes[1, piece])


def beats(random: Generator, length: int) -> Array:
    """A heart's or a step's pattern: a few bumps, some sharp, that come again and again."""
    period = log_uniform(random, 40, 900)
    phase = np.arange(length) / period + random.random() + random.uniform(0, 0.2) * wavering(random, length, 2 * period)
    grid, cycle = np.arange(1024) / 1024, np.zeros(1024)
    sharp = max(log_uniform(random, 0.006, 0.08), 0.8 / period)
    for bump in range(random.integers(2, 7)):
        is_sharp = bump % 2 == 0
        width = sharp * random.uniform(0.8, 1.5) if is_sharp else random.uniform(0.025, 0.09)
        place = 0.35 + sharp * random.uniform(-3, 3) if is_sharp else random.uniform(0.15, 0.75)
        cycle += (random.normal(0, 0.3) if bump else 1) * np.exp(-0.5 * ((grid - place) / width) ** 2)
    repeated = CubicSpline(grid, cycle)(np.minimum(phase % 1, grid[-1]))
    return repeated * (1 + 0.1 * wavering(random, length, 2 * period)) + 0.3 * _baseline(random, length)


def tones(random: Generator, length: int) -> Array:
    """Steady, dying or gliding sines."""
    time, total = np.arange(length) / length, np.zeros(length)
    kind, top = random.random(), random.choice([0.03, 0.15, 0.48, 0.48])
    for _ in range(random.integers(1, 7 if kind < 0.6 else 4)):
        frequency = (
            log_uniform(random, min(1 / length, top / 4), top) if random.random() < 0.6 else random.uniform(0, top)
        )
        if kind < 0.6:
            cycles, envelope = time, np.exp(-time * log_uniform(random, 1, 30) * (kind < 0.3))
        else:
            power, start = 1 + log_uniform(random, 0.4, 10), frequency * random.choice([0, 0, 1])
            # Some sweep past the highest frequency and fold back.
            end = random.uniform(0.3, 1) * top * random.choice([1, 1, 2])
            frequency, cycles = 1, start * time + (end - start) * time**power / power
            envelope = np.sin(np.pi * time) ** max(random.uniform(-1, 1), 0)
        total += (
            random.lognormal(0, 0.7) * envelope * np.sin(2 * np.pi * (frequency * length * cycles + random.random()))
        )
    return total


def waveform(random: Generator, length: int) -> Array:
    """A square, sawtooth or rectified wave, or notes that are rich in overtones."""
    period, kind = log_uniform(random, 10, max(length / 3, 12)), random.random()
    phase = np.arange(length) / period + random.random()
    if kind < 0.5:
        part = phase % 1
        return (part < random.uniform(0.1, 0.9), part, np.abs(part - 0.5), np.sin(np.pi * part))[int(8 * kind)] * 1.0
    phase += random.choice([0, 1]) * wavering(random, length, 10 * period)
    wave = np.sin(2 * np.pi * phase + log_uniform(random, 0.2, 3) * np.sin(2 * np.pi * phase + 6 * random.random()))
    return wave * np.maximum(wavering(random, length, 8 * period) + random.uniform(0, 4), 0)


def smooth(random: Generator, length: int) -> Array:
    """A trend, a decay or a slow swing."""
    time, kind = np.arange(length) / length, random.random()
    if kind < 0.35:
        return np.exp(-time * log_uniform(random, 1, 40)) * (time >= random.choice([0, 0.1]))
    if kind < 0.5:
        return np.polyval(random.standard_normal(random.integers(2, 6)), 2 * time - 1)
    if kind < 0.75:
        return wavering(random, length, length / log_uniform(random, 1, max(length / 40, 2)))
    return np.sin(2 * np.pi * (time * log_uniform(random, 0.5, max(length / 40, 2)) + random.random()))


def power_law(random: Generator, length: int) -> Array:
    """An EEG, a field potential or turbulence: a falling spectrum, with rhythms and slow events on it."""
    frequencies = fft.rfftfreq(length)
    slope, knee = random.uniform(0.3, 1.5), log_uniform(random, 1e-4, 0.02)
    # Sampling with no filter, as of a random walk, folds the spectrum back at the top.
    axis = np.sin(np.pi * frequencies) / np.pi if random.random() < 0.25 else frequencies
    gain = np.hypot(axis, knee) ** -slope
    if random.random() < 0.4:
        gain *= np.hypot(1, frequencies / log_uniform(random, 0.01, 0.2)) ** -random.uniform(-0.5 * slope, 1.2)
    for _ in range(random.integers(3)):
        rhythm = resonance(frequencies, log_uniform(random, 0.005, 0.25), log_uniform(random, 1.5, 15))
        gain *= 1 + log_uniform(random, 0.5, 6) * np.abs(rhythm) ** 2
    samples, kind = gaussian(random, length, gain), random.random()
    if kind < 0.15:  # A lopsided rhythm.
        period = log_uniform(random, 15, 250)
        phase = 2 * np.pi * np.arange(length) / period + 2 * wavering(random, length, 4 * period)
        samples += log_uniform(random, 0.5, 3) * np.sin(
            phase + random.uniform(0, 0.8) * np.sin(phase + 6 * random.random())
        )
    elif kind < 0.45:  # Spindles, or blinks.
        period, is_blink = log_uniform(random, 40, 400), kind < 0.35
        envelope = np.maximum(wavering(random, length, period) - 0.8, 0) ** 2
        samples += (
            log_uniform(random, 1, 15 if is_blink else 4)
            * envelope
            * np.cos(np.arange(length) * 40 / period * (not is_blink))
        )
    if random.random() < 0.15:  # An electrode's drift.
        samples += log_uniform(random, 0.5, 10) * wavering(random, length, log_uniform(random, 300, 5000))
    if random.random() < 0.1:  # The mains.
        samples += log_uniform(random, 0.03, 2) * np.sin(random.uniform(0.3, 3) * np.arange(length))
    if random.random() < 0.5:
        samples *= np.exp(random.uniform(0, 0.7) * wavering(random, length, log_uniform(random, 60, 2000)))
    return samples


def vibration(random: Generator, length: int) -> Array:
    """A machine: its shaft's lines, and knocks and rubbing through resonances that leave the spectrum nearly flat."""
    frequencies, time = fft.rfftfreq(length), np.arange(length)
    force = random.standard_normal(length)
    if random.random() < 0.6:
        turns = time / log_uniform(random, 15, 600) + 0.03 * wavering(random, length, 300)
        knocks = np.diff(np.floor(turns), prepend=0) * random.lognormal(0, 0.3, length)
        force = force * (1 + random.uniform(0, 0.9) * np.cos(2 * np.pi * turns)) + log_uniform(
            random, 0.3, 5
        ) * standardised(knocks)
    gain = np.full(len(frequencies), log_uniform(random, 0.02, 3), complex)
    for _ in range(random.integers(1, 8)):
        gain += random.lognormal(0, 0.6) * resonance(
            frequencies, random.uniform(0.01, 0.48), log_uniform(random, 1.5, 30)
        )
    if random.random() < 0.85:
        gain *= np.exp(
            log_uniform(random, 0.07, 0.9) * wavering(random, len(gain), len(gain) / log_uniform(random, 3, 60))
        )
    samples = standardised(filtered(force, gain))
    for _ in range(random.integers(4)):
        samples += log_uniform(random, 0.03, 1.2) * np.sin(log_uniform(random, 0.01, 2.5) * time + 6 * random.random())
    return samples


def bursts(random: Generator, length: int) -> Array:
    """An earthquake, or a muscle that works and rests: here the burst is what was measured."""
    frequencies, centre = fft.rfftfreq(length), log_uniform(random, 0.008, 0.2)
    gain = np.abs(resonance(frequencies, centre, log_uniform(random, 0.4, 3))) ** random.uniform(0.7, 2.5)
    if random.random() < 0.5:
        kicks = np.zeros(length)
        kicks[event_places(random, length, length / random.uniform(0.3, 3))] = 1
        envelope = signal.lfilter([1], [1, -np.exp(-log_uniform(random, 4, 40) / length)], kicks)
    else:
        envelope = np.maximum(
            wavering(random, length, length / log_uniform(random, 2, 30)) + random.uniform(-0.5, 2), 0
        )
    samples = gaussian(random, length, gain) * (envelope + log_uniform(random, 0.003, 0.2))
    if random.random() < 0.4:
        samples += log_uniform(random, 0.03, 1) * samples.std() * wavering(random, length, log_uniform(random, 30, 500))
    return samples


def autoregressive(random: Generator, length: int) -> Array:
    """An index, a price or the weather: each value is most of the last, plus a shock."""
    shocks = random.standard_normal(length) if random.random() < 0.6 else random.standard_t(4, length)
    return signal.lfilter([1], [1, max(random.uniform(-0.2, 0.6), log_uniform(random, 0.001, 0.2)) - 1], shocks)


def band_limited(random: Generator, length: int) -> Array:
    """Waves, or a muscle at steady work: just like filtered noise, but with no other signal beside it."""
    frequencies, cutoff = fft.rfftfreq(length), log_uniform(random, 0.03, 0.35)
    low = cutoff * random.choice([1e-6, random.uniform(0.1, 0.7)])
    return gaussian(random, length, lowpass(random, frequencies, cutoff) * frequencies**2 / (frequencies**2 + low**2))


#: Each family, and how often it is drawn.
SHAPED: dict[Family, float] = {peaks: 5, pieces: 3.5, beats: 3.5, tones: 3, waveform: 1.2, smooth: 2}
RANDOM: dict[Family, float] = {power_law: 5, vibration: 4.5, bursts: 2.2, autoregressive: 2.2, band_limited: 1.3}
