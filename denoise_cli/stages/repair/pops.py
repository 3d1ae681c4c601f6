"""Finds pops in sound: bursts of noise that are too long to be clicks.

One that stops as suddenly as it starts is damage. One that dies away may as well be a castanet, so it is only reported.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.silence import true_runs
from denoise_cli.stages.repair import prediction
from denoise_cli.stages.repair.runs import joined, lengths
from denoise_cli.streaming.stream import Array

#: The shortest pop, in milliseconds. Anything shorter is a click.
SHORTEST = 4
#: The longest pop, in milliseconds.
LONGEST = 40
#: The milliseconds on each side that a pop must stand out from.
AROUND = 40
#: A pop lasts while the treble's power is this many times its usual level.
ABOVE = 10.0
#: It is surely a pop if its mean power is this many times that of the loudest millisecond around it.
SURE = 30.0
#: From this many times on, it may be one.
LIKELY = 10.0
#: A pop neither dies away nor is two clicks: each third of it has at least this share of its mean power.
LASTING = 0.25
#: Prediction leaves at least this share of a burst of noise, and far less of a beep.
NOISY = 0.1
#: More pops a second than this are a rhythm.
MOST = 2.0


class Pops(NamedTuple):
    runs: Array
    #: The variance of the noise in each run.
    noise: Array
    #: The runs that may be part of the sound.
    doubtful: Array


def find_pops(samples: Array, rate: float) -> Pops:
    millisecond = max(round(rate / 1000), 8)
    bends = np.diff(samples[: len(samples) // millisecond * millisecond], 2, prepend=samples[0], append=samples[-1])
    rows = bends.reshape(-1, millisecond)
    # White noise has six times its variance in its second differences.
    treble = np.einsum("ij,ij->i", rows, rows) / (6 * millisecond)
    sure, noise, doubtful, level = [], [], [], treble.size and samples.std()
    for first, last in _bursts(treble):
        around = np.r_[treble[max(first - AROUND, 0) : first - 1], treble[last + 1 : last + AROUND]]
        power = treble[first:last].mean()
        if power < LIKELY * around.max():
            continue
        start, stop, reach = first * millisecond, last * millisecond, AROUND * millisecond
        loud = start + np.flatnonzero(bends[start:stop] ** 2 > 6 * ABOVE * np.median(around))
        start, stop = (loud[0] - 1, loud[-1] + 2) if len(loud) else (start, stop)
        burst, beside = samples[start:stop], np.r_[samples[max(start - reach, 0) : start], samples[stop : stop + reach]]
        is_sudden = (
            power > SURE * around.max() and min(map(np.mean, np.array_split(treble[first:last], 3))) > LASTING * power
        )
        if is_sudden and _is_noise(np.diff(burst)):
            sure.append((start, stop))
            noise.append(max(power, burst.var() - beside.var()))
        elif np.ptp(burst) > np.ptp(beside) and burst.std() > level / 2:
            doubtful.append((start, stop))
    if len(sure) + len(doubtful) > max(MOST * len(samples) / rate, 3):
        sure, noise, doubtful = [], [], sure
    return Pops(np.array(sure, int).reshape(-1, 2), np.array(noise), np.array(doubtful, int).reshape(-1, 2))


def _bursts(treble: Array) -> Array:
    """The runs of milliseconds in which the treble stands above its usual level."""
    span, hop = 3 * LONGEST, LONGEST // 2
    if len(treble) < span:
        return np.empty((0, 2), int)
    usual = np.sort(sliding_window_view(np.pad(treble, span // 2, "reflect"), span)[::hop], axis=1)[:, span // 2]
    runs = joined(true_runs(treble > ABOVE * np.repeat(usual, hop)[: len(treble)]), 1)
    return runs[
        (lengths(runs) >= SHORTEST) & (lengths(runs) <= LONGEST) & (runs[:, 0] > 1) & (runs[:, 1] < len(treble) - 1)
    ]


def _is_noise(burst: Array) -> bool:
    errors = np.convolve(burst, prediction.fit(burst[None], 8)[0], "valid")
    return bool(np.mean(errors**2) > NOISY * np.mean(burst**2))
