"""Clean signals and noises for the numerical tests, all generated or from sample_data."""

from functools import cache
from pathlib import Path

import numpy as np
import pywt
import soundfile
from scipy.signal import lfilter, resample_poly

from denoise_cli.pipeline.run import Source, run_pipeline

SAMPLES = Path(__file__).parents[1] / "sample_data"
RATE = 16_000


@cache
def _recording(name):
    samples, rate = soundfile.read(SAMPLES / f"{name}_clean.wav", always_2d=True)
    samples = resample_poly(samples.mean(axis=1), RATE, rate)
    samples.flags.writeable = False
    return samples


def speech(seconds=None):
    samples = _recording("speech")
    return samples if seconds is None else np.resize(samples, round(seconds * RATE))


def music():
    return _recording("music")


def chord(seconds=4):
    """Held notes that never pause and never change."""
    time = np.arange(seconds * RATE) / RATE
    return sum(np.sin(2 * np.pi * f * k * time + k) / k for f in (220, 277.2, 329.6) for k in range(1, 6)) / 20


def lines(length, hertz, sizes=None, rate=RATE):
    """`hertz` may be one frequency for each sample."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(hertz, length)) / rate
    return sum(size * np.sin(order * phase + order) for order, size in (sizes or {1: 1}).items())


def table(name):
    return np.loadtxt(SAMPLES / f"{name}_clean.csv", delimiter=",", skiprows=1, encoding="utf-8")[:, 1]


def textbook(name, length=2048):
    samples = pywt.data.demo_signal(name, length)[:length]
    return 7 * (samples - samples.mean()) / samples.std()


def white(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def coloured(length, pole, seed=0):
    noise = lfilter([1], [1, -pole], white(length, seed))
    return noise / noise.std()


def noisy(clean, db, noise=None):
    noise = white(clean.shape) if noise is None else noise
    return clean + noise * clean.std() / noise.std() * 10 ** (-db / 20)


def snr(clean, other):
    return 10 * np.log10(np.sum(np.abs(clean) ** 2) / max(np.sum(np.abs(other - clean) ** 2), 1e-300))


def gain(clean, before, after):
    return snr(clean, after) - snr(clean, before)


def level(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def streamed(stream, *variants, **source):
    """For each of the settings, the samples and the report that the pipeline makes of a stream."""
    blocks = {settings: [] for settings in variants}
    done = run_pipeline(Source(stream, **source), {settings: kept.append for settings, kept in blocks.items()})
    return [(np.concatenate([block.result for block in blocks[one]]), done[one].report) for one in variants]
