"""Finds peaks that overflowed an integer, and so came back in at the other end of its range.

Nothing of them is lost: each sample is out by a whole number of ranges, and a predictor says how many.
"""

import numpy as np

from denoise_cli.dsp.silence import covered, true_runs
from denoise_cli.stages.repair import prediction
from denoise_cli.stages.repair.runs import joined
from denoise_cli.streaming.stream import Array

#: The predictor's order. It is low, since a prediction need only be right to within half the range.
ORDER = 8
#: The samples for which one predictor serves.
BLOCK = 512
#: The wraps spoil the predictor, so it is fitted again to what the last pass left.
PASSES = 4
#: A waveform that wraps jumps by nearly its whole range. Somewhere it must do so by this share, both down and up.
LEAP = 0.75
#: The most times that a peak goes round.
TURNS = 3
#: Undoing the wraps must leave no more than this share of the prediction error at their edges.
LEFT = 0.1
#: Where the error's RMS is over this share of the range, some of it passes a half, and the turns are guesses.
UNSURE = 0.2


def _leaps(samples: Array) -> bool:
    """Whether the samples leap across their range both ways, yet spend much of their time in the middle of it."""
    low, high = samples.min(), samples.max()
    jumps, leap = np.diff(samples), LEAP * (high - low)
    if len(samples) < 4 * ORDER or not (jumps.max() > leap > 0 and jumps.min() < -leap):
        return False
    # A square wave or a lone spike leaps too, but does not come near both ends by degrees.
    inner = np.histogram(samples, 4, (low, high))[0][1:3]
    return bool(inner.min() > 0 and inner.sum() >= np.count_nonzero(np.abs(jumps) > leap))


def unwrapped(samples: Array, longest: int) -> tuple[Array, Array]:
    """The samples with their wraps undone, and a mask of the wraps that stay in doubt.

    A wrap of over `longest` samples is a sawtooth's, and no damage.
    """
    unchanged = samples, np.zeros(len(samples), bool)
    if not _leaps(samples):
        return unchanged
    span, centred = float(np.ptp(samples)), samples - samples.mean()
    # Neither guess is always the nearer: that the samples never wrapped, or that they never jump by half the range.
    turns, before, undone, span = min(
        (_decoded(centred, guess, span, longest) for guess in (centred, np.unwrap(centred, period=span))),
        key=lambda one: np.sum((one[1] + one[3] * one[2]) ** 2),
    )
    if not turns.any():
        return unchanged
    after, runs = before + span * undone, joined(true_runs(turns != 0), ORDER)
    power = np.convolve(after**2, np.full(4 * ORDER, 1 / (4 * ORDER)), "same") * covered(runs, len(samples))
    unsure = covered(runs[np.maximum.reduceat(power, runs[:, 0]) > (UNSURE * span) ** 2], len(samples))
    turns[unsure] = 0
    edges = np.flatnonzero(np.diff(turns, prepend=0))
    if not len(edges) or np.sum(after[edges] ** 2) > LEFT * np.sum(before[edges] ** 2):
        return unchanged
    # A spike that stands on a baseline is as high as the range too. But a peak leaves the range far from its middle.
    beside = np.where(turns[edges] == 0, samples[edges], samples[edges - 1])
    if np.median(np.abs(beside - np.median(samples))) < span / 4:
        return unchanged
    # An integer's range is a power of two, unless the level was changed since.
    exact = 2 ** np.round(np.log2(span))
    doubt = np.sqrt(np.mean(after[edges] ** 2) / len(edges))
    return np.asarray(samples + turns * (exact if abs(span - exact) < 4 * doubt + 0.01 * span else span)), unsure


def _decoded(samples: Array, guess: Array, span: float, longest: int) -> tuple[Array, Array, Array, float]:
    """The ranges to add to each sample, the prediction errors of the samples and of those, and the range itself."""
    least, turns = span, np.zeros_like(samples)
    for _ in range(PASSES):
        # Differences, in which a wrong turn of the guess is one sample and not all that follow.
        slopes = prediction.fit_blocks(np.diff(guess, prepend=guess[0]), BLOCK, ORDER - 1)
        predictors = np.pad(slopes, [(0, 0), (0, 1)]) - np.pad(slopes, [(0, 0), (1, 0)])
        before = prediction.errors(samples, predictors, BLOCK)
        turns, last = _turns(before / span, predictors, longest), turns
        undone = prediction.errors(turns, predictors, BLOCK)
        if np.array_equal(turns, last) or not turns.any():
            break
        span = max(-(before @ undone) / (undone @ undone), least)
        guess = samples + span * turns
    return turns, before, undone, span


def _turns(errors: Array, predictors: Array, longest: int) -> Array:
    """How many ranges to add to each sample, so that the prediction errors, which are in ranges, stay under a half."""
    turns, done = np.zeros(ORDER + len(errors)), 0
    taps = predictors[:, :0:-1]
    for start in np.flatnonzero(np.abs(errors) > 0.5).tolist():
        if start < max(done, 1):
            continue
        last = start
        for at in range(start, len(errors)):
            turn = -round(errors[at] + taps[at // BLOCK] @ turns[at : at + ORDER])
            if turn and not turns[at + ORDER - 1]:
                began = at
            if turn:
                turns[at + ORDER], last = turn, at
                if abs(turn) > TURNS or at - began >= longest or at == len(errors) - 1:
                    turns[began + ORDER : at + ORDER + 1] = 0
                    done = began + 1
                    break
            elif at - last >= ORDER:
                done = at
                break
        else:
            break
    return turns[ORDER:]
