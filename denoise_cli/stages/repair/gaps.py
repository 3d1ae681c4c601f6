"""Finds dropouts in sound: silence that cuts into it, unlike the silence that sound fades into.

The silence is zeros, or the dither or hiss that was added to them later.
"""

import numpy as np

from denoise_cli.dsp.silence import true_runs
from denoise_cli.stages.repair.runs import lengths, overlaps, rows_from
from denoise_cli.streaming.stream import Array

#: Fewer zeros in a row are a zero crossing, or a click.
SHORTEST = 3
#: The samples on each side that show whether there was sound right up to the zeros.
EDGE = 16
#: Sound that falls to this share of its level over the last few edges' worth of samples has been faded.
FADED = 0.05
#: A run is no dropout if quiet sound would round to that many zeros more often than this.
CHANCE = 1e-12
#: Where there are more such zeros than this for each other sample, they are the waveform: pulses, or beeps.
MOST = 0.4
#: Dither stays within this many times its RMS, but for one sample in 150,000.
DITHER = 4.5
#: Sound cuts off from at least this many times the most that the silence holds.
JUMP = 4


def find_dropouts(samples: Array, longest: int) -> Array:
    """The runs of silence that stand for lost sound. One that lasts to the end is judged by its start alone."""
    zeros, runs = samples == 0, np.empty((0, 2), int)
    if np.any(zeros[:-2] & zeros[1:-1] & zeros[2:]) and not zeros.all():
        runs = _cutting_in(samples, zeros, float(np.abs(samples[~zeros]).min()), longest, exact=True)
    if floor := _floor(samples):
        dithered = _cutting_in(samples, np.abs(samples) <= floor, floor, longest, exact=False)
        # Faint sound beside a run of zeros is no part of it.
        runs = np.concatenate([runs, dithered[~overlaps(dithered, runs)]])
    return runs[runs[:, 0].argsort()]


def _floor(samples: Array) -> float:
    """The most that the quietest stretches hold, or 0 if none of them lies beside loud sound."""
    rows = samples[: len(samples) // EDGE * EDGE].reshape(-1, EDGE)
    power = np.einsum("ij,ij->i", rows, rows)
    louder = np.maximum(power[:-4], power[4:]) > (JUMP * DITHER) ** 2 / 4 * power[2:-2]
    if not (beside := power[2:-2][louder & (power[2:-2] > 0)]).size:
        return 0.0
    # The power of so few samples of one noise varies about tenfold.
    return DITHER * float(np.sqrt(np.median(beside[beside < 10 * beside.min()]) / EDGE))


def _cutting_in(samples: Array, silent: Array, step: float, longest: int, exact: bool) -> Array:
    """`step` is the least that can be told from silence."""
    runs = true_runs(silent, SHORTEST if exact else EDGE)
    runs = runs[runs[:, 0] >= EDGE]
    # Most runs of silence are in sound one step high, and this spares looking at them.
    edges = np.abs(samples.take(runs - np.array([1, 0]), mode="clip"))
    runs = runs[edges.max(axis=1) > JUMP * step]
    if not len(runs):
        return runs
    reach = 16 * EDGE
    before = rows_from(samples, runs[:, 0] - reach, reach)[:, ::-1]
    after = np.where(runs[:, 1:] < len(samples), rows_from(samples, runs[:, 1], reach), before)
    sides = np.stack([before, after]).astype(float)
    near = sides[..., :EDGE]
    abrupt = (np.abs(near[..., :4]).max(axis=2) > FADED * sides.std(axis=2)).any(axis=0)
    sounding = (np.abs(near).max(axis=2) > FADED * sides.std(axis=2)).all(axis=0)
    if exact:
        # The chance that one sample rounds to zero, given how far each moves from the last.
        stride = np.abs(np.diff(near)).mean(axis=2).min(axis=0)
        unlikely = (step / np.maximum(2 * stride, step)) ** lengths(runs) < CHANCE
    else:
        # Sound that dies away into the floor is still close to it just before.
        unlikely = (np.abs(near).max(axis=2) > JUMP / 2 * step).all(axis=0)
        unlikely &= (sides.std(axis=2) > (JUMP - 1) * step).all(axis=0)
    runs = runs[abrupt & sounding & unlikely]
    short = lengths(runs)[lengths(runs) <= longest]
    return runs if len(short) < 3 or short.sum() <= MOST * np.count_nonzero(~silent) else runs[:0]
