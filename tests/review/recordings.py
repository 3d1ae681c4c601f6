"""Files from which something is sure to be removed, whatever the fitted weights."""

import numpy as np
import soundfile

from tests.material import RATE, chord, white

#: Every sample under 0.05 becomes zero. That takes the hiss and the quiet chords, and leaves most of the loud tones.
ERASING = ("--transform", "none", "--units", "absolute", "--penalty", "hard", "--beta", "0.05")
#: In seconds.
CHORDS = (4, 13, 22)
#: The first rows of the dips.
DIPS = (300, 900)


def write_sound(name, seconds=30, chords=CHORDS, rate=RATE, length=1.5, channels=1):
    time = np.arange(seconds * rate) / rate
    samples = 0.001 * white(len(time)) + 0.5 * np.sin(2 * np.pi * 300 * time) * (time % 9 < 2)
    for start in chords:
        samples[start * rate :][: round(length * rate)] += 0.1 * np.resize(chord(), round(length * rate))
    soundfile.write(name, np.tile(samples[:, None], channels), rate, "PCM_16")


def dipping(rows=1500):
    """Small dips, which are erased, between tall plateaus, which stay."""
    samples = 0.002 * white(rows) + (np.arange(rows) % 600 < 50)
    for start in DIPS:
        samples[start : start + 4] -= 0.04
    return samples
