"""Finds the steps that cannot show the noise floor: fades, and the edges of digital silence."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.silence import true_runs
from denoise_cli.streaming.stream import Array

#: Steps next to digital silence whose wavelets reach into it.
EDGE = 2
#: The background at a step is the lowest level in the next 75 steps, 2 s, which reach past a word or a note.
AHEAD = 75
#: A fade starts steeply: the background rises by this much, 4 dB, within `START_STEPS`. Room tone does not.
START_RISE = 0.9
START_STEPS = 5
#: It goes on while the background rises by this much, 0.9 dB, within `STEPS`. A straight fade of 5 s does to its end.
RISE = 0.2
STEPS = 20
#: Rows that are 70 dB under the mean are empty, and all count as that low.
EMPTY = 1e-7


def unfaded(low: Array, upper: Array, active: Array, inside: slice) -> Array:
    """The `active` steps that are not in a fade, from the power on the two coarse grids.

    A fade leads from digital silence or from an end of `inside`. Beyond those ends the sound is a reflection.
    """
    power = np.concatenate([grid[:, :: grid.shape[1] // len(active)] for grid in (low, upper)])[:, inside]
    by_row = power.mean(axis=1)
    level = np.log(power[by_row >= EMPTY * by_row.mean()] + np.float32(1e-30)).mean(axis=0)
    usable = np.zeros(len(level), bool)
    for start, stop in true_runs(active[inside]):
        first = start + max(_fade_in(level[start:stop]), EDGE * (start > 0))
        last = stop - max(_fade_in(level[start:stop][::-1]), EDGE * (stop < len(level)))
        usable[first:last] = True
    # Where little is left, the sound is one swell or decay, and its quiet end is the best sign of the noise.
    if 3 * usable.sum() < active[inside].sum():
        return active
    return np.pad(usable, (inside.start, len(active) - inside.start - len(usable)), "symmetric") & active


def _fade_in(level: Array) -> int:
    """How many of the first steps are a fade, from the mean logarithm of the power at each."""
    if len(level) <= AHEAD + STEPS:
        return 0
    background = sliding_window_view(level, AHEAD).min(axis=1)
    if background[START_STEPS] - background[0] < START_RISE:
        return 0
    return int(np.argmin(np.append(background[STEPS:] - background[:-STEPS] > RISE, False)))
