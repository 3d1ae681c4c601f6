"""The last word on what is removed from a signal: stretch by stretch, it must look like the noise.

Whatever goes beyond that is put back, there and nowhere else. No model and no estimator can overrule this.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Analysis, Shrunk, shrink
from denoise_cli.methods.signal.bands import FREQUENCIES
from denoise_cli.methods.signal.floor import FALSE_ALARM, STRETCH, chi_square_quantile, freedom
from denoise_cli.methods.signal.noise_parts import SignalNoise
from denoise_cli.streaming.stream import Array

#: The most that one sample may move, in its own σ. It allows for tails that are heavier than a Gaussian's.
MOST_MOVE = 6.0
#: The most that the mean over a window may move, in its standard errors. Noise passes it once in 150,000 windows.
MOST_SHIFT = 4.5
#: The widths of those windows, in samples. Each is odd, and about twice the one before.
WIDTHS = (5, 9, 17, 33, 65, 129, 257, 513)
#: For each width, the power gain at `FREQUENCIES` of a mean over so many samples.
RESPONSES = {width: (np.sinc(width * FREQUENCIES) / np.sinc(FREQUENCIES)) ** 2 for width in WIDTHS}
#: A coefficient's size in noise ceilings is at most about this many times the peak in σ.
LARGEST_GAIN = 8.0


def within_bound(analysis: Analysis, noise: SignalNoise, scale: float, default: Operator) -> Analysis:
    """The analysis, with every operator's result bounded. `noise` is that of its samples divided by `scale`."""
    if not noise.variance:
        return analysis

    def result(operator: Operator) -> Shrunk:
        shrunk, samples = shrink(analysis, operator), analysis.samples
        removed = (samples - shrunk.samples) / scale
        slack = 1.0 if operator == default else _slack(operator, default, float(np.abs(samples / scale).max()), noise)
        return replace(shrunk, samples=(samples - scale * bounded(removed, noise, slack)).astype(samples.dtype))

    return replace(analysis, jointly=result)


def _slack(operator: Operator, default: Operator, peak: float, noise: SignalNoise) -> float:
    """How many times more than the default this operator may take from a coefficient. The user asked for that much."""
    sizes = np.geomspace(0.1, 1 + LARGEST_GAIN * peak / np.sqrt(noise.variance), 400)
    ours, usual = (float(np.max(np.abs(sizes - one.apply(sizes)))) for one in (operator, default))
    return max(ours / usual, 1.0) if usual else 1.0


def bounded(removed: Array, noise: SignalNoise, slack: float = 1.0) -> Array:
    """`removed` is real or complex. `slack` widens every limit, for an operator that is meant to take more."""
    if np.iscomplexobj(removed):
        half = noise.times(0.5)
        return bounded(removed.real, half, slack) + 1j * bounded(removed.imag, half, slack)
    sigma = slack * np.sqrt(noise.power)
    spectrum = sum(part.spectrum(FREQUENCIES) * part.variance / part.spectrum.variance for part in noise.parts)
    spectrum = np.asarray(spectrum / np.mean(spectrum))
    scores = np.clip(removed / sigma, -MOST_MOVE * noise.tails, MOST_MOVE * noise.tails)
    # Sums over intervals show a signal that no single sample does (Davies and Kovac, 2001).
    for width in WIDTHS:
        if width < len(scores):
            scores = _without_shifts(scores, width, spectrum)
    most = noise.tails**2 * chi_square_quantile(freedom(spectrum) * STRETCH, 1 - FALSE_ALARM)
    energy = uniform_filter1d(scores * scores, STRETCH + 1)
    if energy.max() > most:
        gains = minimum_filter1d(np.sqrt(most / np.maximum(energy, most)), STRETCH + 1)
        scores *= uniform_filter1d(gains, STRETCH // 2 + 1)
    return np.asarray(scores * sigma)


def _without_shifts(scores: Array, width: int, spectrum: Array) -> Array:
    """Less any local mean that the noise cannot explain. The samples beyond the ends count as zeros."""
    gain = max(np.mean(spectrum * RESPONSES[width]), 1 / width)
    limit = MOST_SHIFT * gain**0.5
    means = uniform_filter1d(scores, width, mode="constant")
    if max(means.max(), -means.min()) <= limit:
        return scores
    return scores - (means - means.clip(-limit, limit))
