"""The inputs: clean and noisy pairs, in named suites."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pywt
from scipy.signal import butter, sosfiltfilt

from benchmarks import SAMPLE_DATA
from benchmarks.peers import Array
from denoise_cli import DenoiseError
from denoise_cli.formats import SUFFIXES, open_document
from denoise_cli.streaming.stream import read_all, sound_rate

TEXTBOOK = ("Blocks", "Bumps", "HeaviSine", "Doppler", "Piece-Regular", "Piece-Polynomial")
# The samples in each, as in Donoho and Johnstone's paper.
TEXTBOOK_LENGTH = 2048
# Their standard deviation in that paper, in white noise of 1.
TEXTBOOK_LEVEL = 7.0
# In Hz. Sound below this is taken out of both files, so that no tool gains by removing what nobody hears.
LOWEST_HEARD = 40
SAMPLES = {"Speech": "speech_*.wav", "Music": "music_*.wav", "ECG": "ecg_*.csv", "Spectrum": "spectrum_*.csv"}


@dataclass(frozen=True)
class Case:
    """Samples are float64, shaped (frames, channels). Only audio has a rate."""

    clean: Array
    noisy: Array
    rate: int | None = None

    @property
    def noise(self) -> Array:
        return self.noisy - self.clean

    @property
    def kind(self) -> str:
        return "sound" if self.rate else "signal"


def textbook(draws: int) -> list[Case]:
    shapes = (pywt.data.demo_signal(name, TEXTBOOK_LENGTH) for name in TEXTBOOK)
    return _in_noise((TEXTBOOK_LEVEL * (shape - shape.mean()) / shape.std() for shape in shapes), draws)


def curves(draws: int) -> list[Case]:
    """Smooth tables of 40 to 400 rows, about 16 dB over their noise."""
    axes = (np.linspace(0, 1, rows) for rows in (40, 120, 400))
    shapes = (
        shape
        for t in axes
        for shape in (np.tanh(8 * t - 3), t / (0.15 + t), 1 / (1 + (12 * t - 7) ** 2), t * np.cos(15 * t))
    )
    return _in_noise((6 * shape / shape.std() for shape in shapes), draws)


def steps(draws: int) -> list[Case]:
    """Levels that hold for 40 to 250 rows on average, and then jump by about 3 or 8 times the noise."""
    random = np.random.default_rng(1)
    shapes = (
        size * random.standard_normal(2000)[np.cumsum(random.random(2000) < 1 / dwell)]
        for dwell in (40, 100, 250)
        for size in (2, 6)
    )
    return _in_noise(shapes, draws)


def _in_noise(cleans: Iterable[Array], draws: int) -> list[Case]:
    """Each signal with so many draws of white noise, whose standard deviation is 1."""
    random = np.random.default_rng(0)
    return [Case(x[:, None], x[:, None] + random.standard_normal((len(x), 1))) for x in cleans for _ in range(draws)]


def samples() -> dict[str, list[Case]]:
    return {
        suite: [_pair(SAMPLE_DATA / name.replace("*", "clean"), SAMPLE_DATA / name.replace("*", "noisy"))]
        for suite, name in SAMPLES.items()
    }


def pairs(folder: Path, most: int | None = None) -> list[Case]:
    """Each file under `folder`/noisy, with the one of the same name under `folder`/clean."""
    noisy = sorted(path for path in (folder / "noisy").rglob("*") if path.suffix.lower() in SUFFIXES)
    if not noisy:
        raise DenoiseError(f"{folder} has no pairs: it needs clean/ and noisy/, holding files of the same names")
    return [_pair(folder / "clean" / path.relative_to(folder / "noisy"), path) for path in noisy[:most]]


def _pair(clean_path: Path, noisy_path: Path) -> Case:
    if not clean_path.is_file():
        raise DenoiseError(f"{noisy_path} has no clean twin: add {clean_path}")
    (clean, clean_rate), (noisy, rate) = _read(clean_path), _read(noisy_path)
    if (clean.shape, clean_rate) != (noisy.shape, rate):
        raise DenoiseError(f"{noisy_path} differs from {clean_path} in length, channels or rate: make them match")
    if np.array_equal(clean, noisy) or not clean.any():
        raise DenoiseError(f"{noisy_path} has no noise or no signal, so no SNR: leave the pair out")
    if rate:
        highpass = butter(6, LOWEST_HEARD, "highpass", fs=rate, output="sos")
        clean, noisy = (sosfiltfilt(highpass, samples, axis=0) for samples in (clean, noisy))
    return Case(clean, noisy, rate)


def _read(path: Path) -> tuple[Array, int | None]:
    with closing(open_document(path)) as document:
        stream = document.tracks[0].stream
        values = read_all(stream)
        if np.iscomplexobj(values) or not np.isfinite(values).all():
            raise DenoiseError(f"{path} has gaps or complex values, which the other tools cannot take: leave it out")
        return np.array(values, np.float64), sound_rate(stream)
