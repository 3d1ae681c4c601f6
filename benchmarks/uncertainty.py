"""How often two standard errors hold the truth, and how wide they are: `python -m benchmarks.uncertainty`."""

import numpy as np
from scipy.signal import find_peaks

from benchmarks.markdown import table
from benchmarks.quality import cases
from denoise_cli import denoise

HEADER = ("Signals", "Covered, mean", "Covered, worst case", "Covered at peaks", "Width")


def row(name: str, suite: list[cases.Case], derivative: int | None = None) -> list[str]:
    """The width is the RMS of the standard errors over that of the true error, as a mean over the cases."""
    covered, at_peaks, widths = [], [], []
    for clean, noisy in ((case.clean[:, 0], case.noisy[:, 0]) for case in suite):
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
        row("Smooth curves of 40 to 400 rows", cases.curves(1)),
        row("Their first derivatives", cases.curves(1), 1),
        row("Levels that jump", cases.steps(1)),
        row("The textbook signals", cases.textbook(1)),
    ]
    print(table(HEADER, rows))
