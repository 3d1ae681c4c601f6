"""Fills gaps in sound by linear prediction of a high order, from both sides at once.

A voice is best predicted from the last few periods, and held notes from far more. So each gap is filled from three
lengths of context, and each fill counts by how small an error its own predictor expects.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, linalg

from denoise_cli.stages.repair.runs import lengths
from denoise_cli.streaming.stream import Array

# A context is its length in seconds beside the gap's own, the predictor's order as a share of that, and the rounds of
# fitting and filling. More rounds make the fill too sure of itself.
#: The short context, which suits a voice.
SHORT = (0.04, 0.33, 4)
#: The context between the other two.
MIDDLE = (0.08, 0.25, 3)
#: The long context, which suits held notes.
LONG = (0.25, 0.2, 1)
#: The highest order of a predictor, since the time grows with its square.
HIGHEST_ORDER = 2048
#: A gap of more samples than this gets one round, since the time grows with its square too.
LONG_GAP = 2048
#: The level around a gap is measured over at least this many seconds on each side.
SIDE = 0.01
#: A fill that is turned down fades to that level over this many seconds, so that it starts with no step.
FADE = 0.0003
#: Where one side is more than this many times as loud as the other, a sound starts or stops in the gap.
UNEVEN = 2.5


def fill(samples: Array, solved: Array, runs: Array, rate: float, noise: Array | None = None) -> Array:
    """`solved` is the solver's fill, from which the longest context starts.

    `noise` is the variance of what was added in each run, where the sound was drowned and not lost.
    """
    blank = samples.copy()
    for start, stop in runs:
        blank[start:stop] = _sides(samples, start, stop, rate)[0]
    fills, variances = zip(
        *(
            _predicted(first, samples, runs, np.full(len(runs), np.inf) if noise is None else noise, rate, *context)
            for first, context in ((blank, SHORT), (blank, MIDDLE), (solved, LONG))
        ),
        strict=True,
    )
    filled = blank.copy()
    for (start, stop), variance in zip(runs, np.transpose(variances), strict=True):
        centre, quiet, loud = _sides(blank, start, stop, rate)
        guesses, weights = np.array([one[start:stop] for one in fills]) - centre, (variance.min() / variance) ** 2
        guess = np.average(guesses, 0, weights)
        # A wrong guess is worse than silence. In this Wiener gain, the error is how far the fills disagree, and
        # what they expect themselves, which is half as much on average as in the middle.
        power, error = np.mean(guess**2), np.average((guesses - guess) ** 2, 0, weights).mean()
        error += np.average(variance, 0, weights) / 2
        gain = power / (power + error) * min(UNEVEN * quiet / loud, 1) if power and loud else 0
        inward = np.minimum(np.arange(stop - start), np.arange(stop - start)[::-1]) + 1
        filled[start:stop] = centre + guess * (1 - (1 - gain) * np.minimum(inward / (FADE * rate), 1))
    return filled


def _sides(samples: Array, start: int, stop: int, rate: float) -> tuple[float, float, float]:
    """The mean beside a gap, and the RMS about it of the quieter and the louder side."""
    reach = max(stop - start, round(SIDE * rate))
    sides = samples[max(start - reach, 0) : start], samples[stop : stop + reach]
    centre = float(np.concatenate(sides).mean())
    quiet, loud = sorted(float(np.sqrt(np.mean((side - centre) ** 2))) for side in sides)
    return centre, quiet, loud


def _predicted(
    first: Array, samples: Array, runs: Array, noise: Array, rate: float, seconds: float, share: float, rounds: int
) -> tuple[Array, Array]:
    """Janssen's method on a tapered stretch around each gap: the samples, and the variance at each gap's middle."""
    filled, variances = first.copy(), np.empty(len(runs))
    for group in _groups(runs, seconds * rate / 2):
        longest = lengths(runs[group]).max()
        reach = round(seconds * rate / 2) + longest
        begin, end = runs[group[0], 0], runs[group[-1], 1]
        low, high = max(begin - reach, 0), min(end + reach, len(filled))
        # Near an end of the samples the taper gets steeper, and not lower over the gap, since it is divided by there.
        side = reach / (2 * reach + end - begin)
        phase = np.interp(np.arange(low, high), [low - 1, begin, end - 0.5, high], [0, side, 1 - side, 1])
        stretch, taper = filled[low:high], np.sin(np.pi * phase) ** 2
        order = min(int(share * min(2 * reach, high - low)) + 1, HIGHEST_ORDER)
        size, centre = fft.next_fast_len(high - low + order, real=True), stretch.mean()
        for left in reversed(range(rounds if longest <= LONG_GAP else 1)):
            spectrum = fft.rfft((stretch - centre) * taper, size)
            lags = fft.irfft(np.abs(spectrum) ** 2, size)[: order + 1]
            lags[0] = lags[0] * (1 + 1e-9) + 1e-60
            predictor = np.r_[1, -linalg.solve_toeplitz(lags[:-1], lags[1:], check_finite=False)]
            # The inverse of the sound's power spectrum, and so of its covariance.
            inverse = np.abs(fft.rfft(predictor, size)) ** 2 * (taper @ taper) / (predictor @ lags)
            column, slopes = fft.irfft(inverse, size), fft.irfft(inverse * spectrum, size)
            for index in group:
                start, stop = runs[index]
                gap, middle = slice(start - low, stop - low), (stop - start) // 2
                pull = (stretch[gap] - samples[start:stop]) * taper[gap] / noise[index]
                equations = np.r_[column[0] + 1 / noise[index], column[1 : stop - start]]
                stretch[gap] -= linalg.solve_toeplitz(equations, slopes[gap] + pull, check_finite=False) / taper[gap]
                if not left:
                    variances[index] = linalg.solve_toeplitz(equations, np.eye(1, stop - start, middle)[0])[middle]
    return filled, variances


def _groups(runs: Array, span: float) -> Iterator[range]:
    """The gaps that lie so close together that they can share a predictor."""
    first = 0
    while first < len(runs):
        last = max(int(np.searchsorted(runs[:, 1], runs[first, 0] + span)), first + 1)
        yield range(first, last)
        first = last
