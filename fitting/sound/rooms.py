"""Rooms for a voice to speak in: measured ones, made larger, smaller, wetter and drier, and made-up ones."""

import numpy as np
from scipy import fft

from denoise_cli.streaming.stream import Array
from fitting.sound.studio import Studio

#: What arrives within this many seconds of the direct sound is heard as part of it. The rest is the tail.
EARLY = 0.05
#: Seconds of a response that are used.
LONGEST = 1.6


def room(studio: Studio) -> Array:
    """The spectra of a response's early part and of its tail."""
    response = _measured(studio) if studio.chance(0.7) else _made_up(studio)
    is_early = np.arange(len(response)) < EARLY * studio.rate
    return fft.rfft(np.stack([response * is_early, response * ~is_early * studio.gain(-5, 4)]), studio.length)


def _measured(studio: Studio) -> Array:
    recordings = studio.library["rooms"]
    samples, rate, _ = recordings[studio.count(0, len(recordings) - 1)]
    length = round(min(LONGEST, studio.seconds) * studio.rate)
    taken = fft.next_fast_len(round(length * rate / studio.rate * 2 ** studio.between(-0.4, 0.4)), real=True)
    direct = max(int(np.argmax(np.abs(samples) > 0.25)) - rate // 1000, 0)
    return fft.irfft(fft.rfft(samples[direct:], taken), length)


def _made_up(studio: Studio) -> Array:
    """Reflections that grow denser, and die away sooner in the treble."""
    time, decay = studio.time[: round(min(LONGEST, studio.seconds) * studio.rate)], studio.log_between(0.25, 1.5)
    echoes = studio.random.standard_normal(len(time), dtype=np.float32)
    density = np.minimum((time / studio.between(0.02, 0.12)) ** 2 + 0.005, 1)
    echoes *= (studio.random.random(len(time)) < density) / np.sqrt(density)
    hertz = fft.rfftfreq(len(time), 1 / studio.rate)
    bass = fft.irfft(fft.rfft(echoes) / (1 + (hertz / studio.log_between(500, 5000)) ** 2), len(time))
    response = bass * 1e-3 ** (time / decay) + (echoes - bass) * 1e-3 ** (time / decay / studio.between(0.4, 1))
    response *= studio.gain(-10, 8) / np.linalg.norm(response)
    response[0] += 1
    return response.astype(np.float32)
