"""Rooms for a voice to speak in: measured ones, made larger, smaller, wetter and drier, and made-up ones."""

import numpy as np
from scipy import fft

from denoise_cli.streaming.stream import Array
from fitting.sound.augmenter import Augmenter

#: What arrives within this many seconds of the direct sound is heard as part of it. The rest is the tail.
EARLY = 0.05
#: Seconds of a response that are used.
LONGEST = 1.6


def room(augmenter: Augmenter) -> Array:
    """The spectra of a response's early part and of its tail."""
    response = _measured(augmenter) if augmenter.chance(0.7) else _made_up(augmenter)
    is_early = np.arange(len(response)) < EARLY * augmenter.rate
    return fft.rfft(np.stack([response * is_early, response * ~is_early * augmenter.gain(-5, 4)]), augmenter.length)


def _measured(augmenter: Augmenter) -> Array:
    recordings = augmenter.library["rooms"]
    samples, rate, _ = recordings[augmenter.count(0, len(recordings) - 1)]
    length = round(min(LONGEST, augmenter.seconds) * augmenter.rate)
    taken = fft.next_fast_len(round(length * rate / augmenter.rate * 2 ** augmenter.between(-0.4, 0.4)), real=True)
    direct = max(int(np.argmax(np.abs(samples) > 0.25)) - rate // 1000, 0)
    return fft.irfft(fft.rfft(samples[direct:], taken), length)


def _made_up(augmenter: Augmenter) -> Array:
    """Reflections that grow denser, and die away sooner in the treble."""
    time, decay = (
        augmenter.time[: round(min(LONGEST, augmenter.seconds) * augmenter.rate)],
        augmenter.log_between(0.25, 1.5),
    )
    echoes = augmenter.random.standard_normal(len(time), dtype=np.float32)
    density = np.minimum((time / augmenter.between(0.02, 0.12)) ** 2 + 0.005, 1)
    echoes *= (augmenter.random.random(len(time)) < density) / np.sqrt(density)
    hertz = fft.rfftfreq(len(time), 1 / augmenter.rate)
    bass = fft.irfft(fft.rfft(echoes) / (1 + (hertz / augmenter.log_between(500, 5000)) ** 2), len(time))
    response = bass * 1e-3 ** (time / decay) + (echoes - bass) * 1e-3 ** (time / decay / augmenter.between(0.4, 1))
    response *= augmenter.gain(-10, 8) / np.linalg.norm(response)
    response[0] += 1
    return response.astype(np.float32)
