"""How often two standard errors hold the truth, and how wide they are: `python -m benchmarks.uncertainty`."""

from collections.abc import Iterator

import numpy as np
import pywt
from scipy.signal import find_peaks

from benchmarks.markdown import table
from denoise_cli import denoise
from denoise_cli.streaming.stream import Array

HEADER = ("Signals", "Covered, mean", "Covered, worst case", "Covered at peaks", "Width")


def curves() -> Iterator[Array]:
    """About 16 dB over noise of standard deviation 1, as are the others."""
    for rows in (40, 120, 400):
        t = np.linspace(0, 1, rows)
        for shape in (np.tanh(8 * t - 3), t / (0.15 + t), 1 / (1 + (12 * t - 7) ** 2), t * np.cos(15 * t)):
            yield 6 * shape / shape.std()


def levels() -> Iterator[Array]:
    random = np.random.default_rng(1)
    for dwell in (40, 100, 250):
        for size in (2, 6):
            yield size * random.standard_normal(2000)[np.cumsum(random.random(2000) < 1 / dwell)]


def textbook() -> Iterator[Array]:
    for name in ("Blocks", "Bumps", "HeaviSine", "Doppler"):
        shape = pywt.data.demo_signal(name, 1024)
        yield 6 * shape / shape.std()


def row(name: str, signals: Iterator[Array], derivative: int | None = None) -> list[str]:
    """The width is the RMS of the standard errors over that of the true error, as a mean over the cases."""
    covered, at_peaks, widths = [], [], []
    for seed, clean in enumerate(signals):
        noisy = clean + np.random.default_rng(seed).standard_normal(len(clean))
        result, truth = denoise(noisy, derivative=derivative, uncertainty=True), clean
        if derivative:
            truth = np.gradient(clean, edge_order=2)
        assert result.uncertainty is not None
        error = result.samples - truth
        holds = np.abs(error) <= 2 * result.uncertainty
        covered.append(holds.mean())
        at_peaks += list(holds[find_peaks(truth, prominence=truth.std() / 2, plateau_size=(1, 2))[0]])
        widths.append(np.linalg.norm(result.uncertainty) / np.linalg.norm(error))
    peaks = f"{sum(at_peaks)} of {len(at_peaks)}" if at_peaks else ""
    return [name, f"{np.mean(covered):.0%}", f"{min(covered):.0%}", peaks, f"{np.mean(widths):.2f}"]


if __name__ == "__main__":
    rows = [
        row("Smooth curves of 40 to 400 rows", curves()),
        row("Their first derivatives", curves(), 1),
        row("Levels that jump", levels()),
        row("Donoho and Johnstone's four", textbook()),
    ]
    print(table(HEADER, rows))
