"""Noisy files of any size, made from sample_data and a fixed seed."""

from functools import cache
from pathlib import Path

import edfio
import numpy as np
import soundfile
from scipy.signal import resample_poly

from benchmarks import SAMPLE_DATA, damage
from benchmarks.peers import Array

RATE = 44100
#: The noise's standard deviation, which ffmpeg is told.
SIGMA = 0.01
#: The files of sample_data that a recording repeats. Plain speech is the usual input.
SPEECH = ("speech_clean.wav",)
PROGRAMME = (*SPEECH, "music_clean.wav")


@cache
def _programme(rate: int = RATE, names: tuple[str, ...] = PROGRAMME) -> Array:
    """The samples one after another, in stereo."""
    parts = []
    for name in names:
        samples, its_rate = soundfile.read(SAMPLE_DATA / name, dtype="float32", always_2d=True)
        parts.append(resample_poly(samples, rate, its_rate) * np.array([0.8, 0.6], np.float32))
    return np.concatenate(parts)


def recording(
    path: Path, seconds: float, seed: int = 0, level: float = 1.0, rate: int = RATE, names: tuple[str, ...] = SPEECH
) -> Path:
    """16-bit stereo: the named samples over and over at `level`, in noise that never repeats."""
    rng, frames, programme = np.random.default_rng(seed), round(seconds * rate), _programme(rate, names)
    with soundfile.SoundFile(path, "w", rate, 2, "PCM_16") as file:
        for start in range(0, frames, len(programme)):
            block = programme[: frames - start]
            file.write(level * block + SIGMA * rng.standard_normal(block.shape, np.float32))
    return path


def clipped_music(path: Path, seconds: float) -> Path:
    """16-bit stereo, overloaded until the SNR is 5 dB."""
    samples, rate = soundfile.read(SAMPLE_DATA / "music_clean.wav", always_2d=True)
    clipped = damage.clipped(resample_poly(samples, RATE, rate)[RATE : RATE + round(seconds * RATE)], 5)
    # In 16 bits at exactly full scale, adeclip finds no clipping, and would be timed doing nothing.
    soundfile.write(path, 0.99 * clipped / np.abs(clipped).max(), RATE, "PCM_16")
    return path


def crackling(path: Path, seconds: float) -> Path:
    """16-bit stereo: the programme over and over in faint noise, with 15 clicks a second in each channel."""
    rng, frames = np.random.default_rng(0), round(seconds * RATE)
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16") as file:
        for start in range(0, frames, len(_programme())):
            block = damage.clicked(_programme() / 2, RATE, 15, rng)[: frames - start].clip(-0.99, 0.99)
            file.write(block + SIGMA / 10 * rng.standard_normal(block.shape, np.float32))
    return path


def table(path: Path, rows: int) -> Path:
    """A time column and a noisy ECG, under a header."""
    beats = np.resize(np.loadtxt(SAMPLE_DATA / "ecg_clean.csv", delimiter=",", skiprows=1)[:, 1], rows)
    columns = np.column_stack([np.arange(rows) / 400, beats + np.random.default_rng(0).normal(0, 0.05, rows)])
    np.savetxt(path, columns, fmt="%.4f", delimiter=",", header="Time (s),Lead II (mV)", comments="")
    return path


def signals(path: Path, samples: int, channels: int) -> Path:
    """An array of noisy ECGs, one a column."""
    beats = np.resize(np.loadtxt(SAMPLE_DATA / "ecg_clean.csv", delimiter=",", skiprows=1)[:, 1], samples)
    np.save(path, beats[:, None] + np.random.default_rng(0).normal(0, 0.05, (samples, channels)))
    return path


def steps(path: Path, samples: int) -> Path:
    """An array of one level that switches every 150 samples on average, by five times its noise."""
    random = np.random.default_rng(0)
    np.save(path, 5 * (np.cumsum(random.random(samples) < 1 / 150) % 2) + random.standard_normal(samples))
    return path


def study(path: Path, hours: float, channels: int, rate: int = 256) -> Path:
    """An EDF file of noisy ECGs, which edfio takes several times the file's size to write."""
    beats = np.loadtxt(SAMPLE_DATA / "ecg_clean.csv", delimiter=",", skiprows=1)[:, 1]
    rng, clean = np.random.default_rng(0), np.resize(beats, round(3600 * hours) * rate)
    signals = [
        edfio.EdfSignal(clean + rng.normal(0, 0.05, len(clean)), rate, label=f"Lead {number}", physical_range=(-5, 5))
        for number in range(1, channels + 1)
    ]
    edfio.Edf(signals).write(path)
    return path
