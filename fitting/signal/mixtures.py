"""Adds noise to clean signals, and keeps an exact account of it.

How often each noise meets each kind of signal is what the model believes where the samples cannot tell. So a
signal that is itself random seldom gets any but white noise, and often next to none.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy import fft

from denoise_cli.methods.signal.bands import BANDS, FREQUENCIES, band_variances
from denoise_cli.streaming.stream import Array
from fitting.signal import shapes
from fitting.signal.logs import LOGS
from fitting.signal.recordings import Excerpt, Recordings
from fitting.signal.shapes import filtered, log_uniform, lowpass, standardised, wavering

NOISES = ("white", "coloured", "filtered", "muscle", "moving", "counts", "proportional")
#: How often, in percent, each of `NOISES` is added to a shaped signal.
ON_SHAPED = (42, 15, 10, 4, 12, 13, 4)
#: The same for a heartbeat, whose usual trouble is the muscles around it.
ON_HEARTS = (25, 15, 5, 38, 17, 0, 0)
#: The same for a random signal, on which other noise than white can seldom be told from the signal.
ON_RANDOM = (87, 6, 1, 0, 5, 1, 0)
#: The share of the examples that are logs. They get white noise alone: all else in them is an event.
LOG_SHARE = 0.16
#: A log has at least this many samples, since its events need quiet stretches between them.
SHORTEST_LOG = 100
#: The range of a log's SNR in dB. Instruments are built so that their events stand far over their noise.
LOG_SNR = (12, 75)
#: The share of the other signals that are random rather than shaped.
RANDOM_SHARE = 0.38
#: The share of those that are recorded rather than made up.
RECORDED_SHARE = 0.45
#: Vibration is recorded at length. Under this many samples it is drawn less often.
LONG_VIBRATION = 1000
#: Added noise is at least this many times a recording's own, which is only known roughly.
OVER_OWN = 2.5
#: Kinds of recording that are drawn as spectra are, and may be counted.
SPECTRA = ("raman", "emission", "xrd", "mass", "nmr", "ir", "uvvis", "chromatogram", "specmap", "peaks", "smooth")


@dataclass
class Mixture:
    clean: Array
    noisy: Array
    #: Which of `NOISES` was added.
    noise: str
    #: The variance in each band of the stationary noise, and of the non-stationary noise where `profile` is 1.
    stationary: Array
    nonstationary: Array = field(default_factory=lambda: np.zeros(BANDS))
    #: The factor on `nonstationary` at each sample.
    profile: Array | None = None


def drawn_signal(random: Generator, length: int, recordings: Recordings, is_random: bool) -> Excerpt:
    if random.random() < RECORDED_SHARE:
        for _ in range(6):
            if excerpt := recordings.excerpt(random, length):
                return excerpt
    families = shapes.RANDOM if is_random else shapes.SHAPED
    family = list(families)[_choice(random, tuple(families.values()))]
    if family is shapes.vibration and random.random() > length / LONG_VIBRATION:
        family = shapes.autoregressive
    samples = standardised(family(random, length))
    if not is_random and random.random() < 0.15:
        other = list(families)[_choice(random, tuple(families.values()))]
        samples += log_uniform(random, 0.1, 1) * standardised(other(random, length))
    return Excerpt(samples, family.__name__)


def drawn_log(random: Generator, length: int) -> Mixture:
    while True:
        family = list(LOGS)[_choice(random, tuple(LOGS.values()))]
        if np.ptp(samples := family(random, length)) > 1e-9:
            return _stationary(random, standardised(samples), "white", 10 ** (-random.uniform(*LOG_SNR) / 10), 0)


def drawn_mixture(random: Generator, length: int, shaped: Recordings, unshaped: Recordings) -> Mixture:
    if length >= SHORTEST_LOG and random.random() < LOG_SHARE:
        return drawn_log(random, length)
    while True:
        is_random = random.random() < RANDOM_SHARE
        excerpt = drawn_signal(random, length, unshaped if is_random else shaped, is_random)
        odds = ON_RANDOM if is_random else ON_HEARTS if excerpt.kind.startswith(("ecg", "beats")) else ON_SHAPED
        noise = NOISES[_choice(random, odds)]
        if excerpt.kind in SPECTRA and random.random() < 0.15:
            noise = "counts"
        if mixture := mixed(random, excerpt, noise, is_random):
            return mixture


def mixed(random: Generator, excerpt: Excerpt, noise: str, is_random: bool) -> Mixture | None:
    """None if the excerpt is flat, or would drown."""
    if (scale := excerpt.samples.std()) < 1e-6:
        return None
    clean, floor = standardised(excerpt.samples), excerpt.floor / scale**2
    least = OVER_OWN * (floor if is_random else excerpt.fine / scale**2)
    if noise in ("counts", "proportional"):
        return _growing(random, clean, noise, floor, least)
    if is_random and random.random() < 0.3:
        # The instrument's own filter. What it let through is all signal.
        clean, floor, least = standardised(_through(clean, _instrument(random, len(clean)))), 0, 0
    # Coloured noise with little beside it is more likely the signal.
    lowest = 2 if noise in ("coloured", "filtered") else -3
    is_faint = random.random() < (0.35 if is_random else 0.13) and noise != "muscle"
    variance = 10 ** (-(30 + min(random.exponential(22), 90) if is_faint else random.uniform(lowest, 30)) / 10)
    if noise == "muscle":
        variance = 10 ** (-random.uniform(2, 22) / 10)
    variance = max(variance, least * random.uniform(1, 2))
    if variance > 10 ** (-lowest / 10):
        return None
    if noise == "white" and not is_random and random.random() < 0.015:
        clean, floor = 0 * clean, 0
    mixture = (_nonstationary if noise in ("muscle", "moving") else _stationary)(random, clean, noise, variance, least)
    mixture.stationary += floor
    if random.random() < 0.2:  # A converter's or a logger's last digit.
        digit = log_uniform(random, 0.1, 1.8) * mixture.stationary.min() ** 0.5
        mixture.noisy = np.round(mixture.noisy / digit) * digit
        mixture.stationary += digit**2 / 12
    return mixture


def _stationary(random: Generator, clean: Array, noise: str, variance: float, least: float) -> Mixture:
    length = len(clean)
    if noise == "white":
        return Mixture(clean, clean + variance**0.5 * _white(random, length), noise, np.full(BANDS, variance))
    gain = _gain(random, noise, length)
    if noise == "filtered" and not least and random.random() < 0.6:
        clean = _through(clean, gain[:-1024])
    if noise == "filtered" or random.random() < 0.25:
        gain = np.hypot(gain, log_uniform(random, 1e-3, 0.2))
    samples, variances = _coloured(random, gain, length)
    return Mixture(clean, clean + variance**0.5 * samples, noise, variance * variances)


def _nonstationary(random: Generator, clean: Array, noise: str, variance: float, least: float) -> Mixture:
    length, kind = len(clean), random.random()
    if noise == "muscle" and kind < 0.8:
        level = random.uniform(0, 1.1) * wavering(random, length, log_uniform(random, 100, 2500))
        level += random.uniform(0, 0.4) * wavering(random, length, log_uniform(random, 15, 100))
        # Single motor units make a weak muscle's noise spiky.
        profile = np.exp(2 * (level + random.uniform(0, 0.5) * wavering(random, length, log_uniform(random, 3, 15))))
    elif kind < 0.25:
        profile = np.exp(random.uniform(0.7, 2.5) * wavering(random, length, length / log_uniform(random, 0.7, 10)))
    else:
        profile = np.full(length, 1e-9)
        for _ in range(count := random.integers(1, 5)):
            width = max(round(length * log_uniform(random, 0.03, 0.6) / count), min(40, length // 3))
            start = int(np.clip(random.integers(-width, length), 0, length - width))
            profile[start : start + width] = random.lognormal(0, 0.4) * (1 if kind < 0.8 else np.hanning(width))
    profile /= profile.mean()
    calm = max(variance * log_uniform(random, 0.003, 0.3 if noise == "muscle" else 0.6), least)
    if noise == "moving" and random.random() < 0.08:  # Nothing at all between the bursts.
        calm, profile = max(variance * log_uniform(random, 1e-16, 1e-4), least), np.where(profile > 1e-6, profile, 0)
    if noise == "muscle" and random.random() < 0.5:
        calm = max(variance * log_uniform(random, 3e-4, 0.03), least / 8)
    if noise == "muscle" or random.random() < 0.15:
        samples, variances = _coloured(random, _gain(random, noise, length), length)
    else:
        samples, variances = _white(random, length), np.ones(BANDS)
    noisy = clean + np.sqrt(variance * profile) * samples + calm**0.5 * _white(random, length)
    return Mixture(clean, noisy, noise, np.full(BANDS, calm), variance * variances, profile)


def _growing(random: Generator, clean: Array, noise: str, floor: float, least: float) -> Mixture | None:
    """Counts over a background, with or without read-out noise; or noise in proportion to the signal."""
    length = len(clean)
    if np.mean(clean**3) < 0 and random.random() < 0.75:
        clean = -clean
    low = np.quantile(clean, 0.05)
    span = clean.max() - low + 1e-9
    shape = np.maximum(clean - low, 0) / span + log_uniform(random, 2e-4, 0.7)
    if noise == "counts":
        top = log_uniform(random, 3, 3e4)
        clean = top * shape
        noisy, profile = random.poisson(clean).astype(float), clean
    else:
        top = log_uniform(random, 3, 100)
        clean = top * shape
        noisy, profile = clean + shape * random.standard_normal(length), shape**2
    if np.median(profile) < least * (top / span) ** 2 or not np.ptp(noisy):
        return None
    read_out = log_uniform(random, 0.1, 3) * np.median(profile) * (random.random() < 0.4)
    if read_out or random.random() < 0.2:  # Counts that were corrected afterwards are no longer whole.
        noisy += (read_out + 0.1 * min(profile.min(), 1)) ** 0.5 * random.standard_normal(length)
    stationary = np.full(BANDS, read_out + floor * (top / span) ** 2)
    return Mixture(clean, noisy, noise, stationary, np.ones(BANDS), profile)


def _white(random: Generator, length: int) -> Array:
    kind = random.random()
    if kind < 0.05:
        return random.uniform(-(3**0.5), 3**0.5, length)
    return random.standard_t(8, length) * 0.75**0.5 if kind < 0.1 else random.standard_normal(length)


def _gain(random: Generator, noise: str, length: int) -> Array:
    """At the frequencies of an FFT, and then at the 1024 `FREQUENCIES`."""
    frequencies = np.concatenate([fft.rfftfreq(length), FREQUENCIES])
    if noise == "filtered":
        return lowpass(random, frequencies, log_uniform(random, 0.05, 0.47))
    if noise == "muscle":
        low = log_uniform(random, 0.008, 0.07)
        gain = (1 + (low / (frequencies + 1e-6)) ** random.choice([2, 4, 8, 16])) ** -0.5
        gain *= np.hypot(1, frequencies / (low * log_uniform(random, 0.5, 6))) ** -random.uniform(0, 1.6)
        return gain * lowpass(random, frequencies, random.uniform(0.12, 0.48)) ** (random.random() < 0.6)
    pole = random.uniform(0.2, 0.88) if random.random() < 0.93 else random.uniform(-0.6, -0.2)
    return (1 - abs(pole)) / np.sqrt(1 + pole**2 - 2 * pole * np.cos(2 * np.pi * frequencies))


def _coloured(random: Generator, gain: Array, length: int) -> tuple[Array, Array]:
    """Noise of variance 1, and its variance in each band."""
    gain = gain / np.sqrt(np.mean(gain[-1024:] ** 2))
    return filtered(random.standard_normal(length), gain[:-1024]), band_variances(gain[-1024:] ** 2)


def _instrument(random: Generator, length: int) -> Array:
    frequencies = fft.rfftfreq(length)
    gain = lowpass(random, frequencies, log_uniform(random, 0.05, 0.47))
    if random.random() < 0.3:
        gain = gain * (1 - 1 / (1 + (frequencies / log_uniform(random, 0.001, 0.03)) ** 2))
    if random.random() < 0.2:  # A notch for the mains.
        gain = gain * np.abs(1 - shapes.resonance(frequencies, random.uniform(0.05, 0.45), log_uniform(random, 3, 30)))
    return gain


def _through(samples: Array, gain: Array) -> Array:
    """Filtered as if mirrored at the ends, so that no jump wraps round."""
    return fft.idct(fft.dct(samples) * np.interp(np.arange(len(samples)) / 2, np.arange(len(gain)), gain))


def _choice(random: Generator, odds: tuple[float, ...]) -> int:
    ends = np.cumsum(odds)
    return int(ends.searchsorted(random.random() * ends[-1], "right"))
