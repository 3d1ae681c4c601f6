"""Statistics that slide with time, so that a moment is treated alike wherever its window begins.

A statistic is taken over `SPAN` steps around each of a few *anchors*, and is interpolated between them.
"""

from functools import lru_cache

import numpy as np

from denoise_cli.streaming.stream import Array

#: In steps, 4.8 s. That holds a pause in most speech, and is short enough to follow a change of scene.
SPAN = 180
#: The most steps between anchors, 0.8 s. Neighbours share five sixths of their spans, so they differ little.
SPACING = 30


def anchors(steps: int) -> Array:
    """The step at which each stands. No span reaches past an end, so a short window has one anchor."""
    if steps <= SPAN:
        return np.array([steps / 2])
    return np.linspace(SPAN / 2, steps - SPAN / 2, -(-(steps - SPAN) // SPACING) + 1)


def spans(usable: Array) -> Array:
    """The steps that each anchor's statistics are taken over, shaped (anchors, steps): the nearest `usable` ones."""
    steps = np.flatnonzero(usable if usable.any() else ~usable)
    length = min(SPAN, len(steps))
    starts = (np.searchsorted(steps, anchors(len(usable))) - length // 2).clip(0, len(steps) - length)
    return steps[starts[:, None] + np.arange(length)]


@lru_cache(maxsize=8)
def pooling(steps: int) -> Array:
    """The matrix that gives the mean over each span, shaped (steps, anchors)."""
    inside = np.abs(np.arange(steps)[:, None] + 0.5 - anchors(steps)) <= SPAN / 2
    return (inside / inside.sum(axis=0)).astype(np.float32)


@lru_cache(maxsize=8)
def interpolation(steps: int) -> Array:
    """The matrix that gives each step its value from those at the anchors, shaped (anchors, steps)."""
    places = anchors(steps)
    return np.array([np.interp(np.arange(steps) + 0.5, places, one) for one in np.eye(len(places))], np.float32)


def interpolated(values: Array, steps: int) -> Array:
    """From anchors on the last axis to steps. One anchor is left to broadcast."""
    if values.shape[-1] == 1:
        return values
    return (values.reshape(-1, values.shape[-1]) @ interpolation(steps)).reshape(*values.shape[:-1], steps)
