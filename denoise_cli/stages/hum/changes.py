"""Change points in the level of a series of lines, as when a motor starts or an electrode slips.

They are found by moving sums: the weighted mean before each moment is compared with the one after it.
"""

from itertools import pairwise

import numpy as np

from denoise_cli.stages.hum.envelopes import HALF_BANDWIDTH, LOCAL_SIGMA, local_mean, local_power, power
from denoise_cli.streaming.stream import Array

#: The least power of a line, over the variance of its estimate. Noise alone passes this once in 160,000 lines.
SIGNIFICANT = 12.0
#: The least variance that a moment is given, as a share of the line's power. It keeps each notch under about 1 Hz wide.
VARIANCE_FLOOR = 0.003
#: Seconds that it takes to tell a line from a note. In this time, a note that is 1 Hz away averages out.
SHORTEST_LINE = 1.5
#: Seconds that it takes where notes are common, and for a line that starts or stops.
SHORTEST_RUN = 4.0
#: `SHORTEST_LINE` in values of an envelope. Two change points are at least this far apart.
NARROW = round(2 * HALF_BANDWIDTH * SHORTEST_LINE)
#: `SHORTEST_RUN` in values of an envelope.
WIDE = round(2 * HALF_BANDWIDTH * SHORTEST_RUN)
#: Values on each side of a change point over which the band filter and the local means smear it.
BLUR = round(3 * LOCAL_SIGMA)


def change_cost(lines: int) -> float:
    """The log likelihood that a change must gain. Noise gains about 1 a line, and more at the best of many places."""
    return 2 * (SIGNIFICANT + lines)


def segments(envelopes: Array, presence: Array) -> list[slice]:
    """The stretches in which the lines, shaped (lines, moments), keep one level."""
    # The line is slow at any level, so whatever changes fast in its band is noise.
    noise = local_power(envelopes - local_mean(envelopes, presence), presence)
    weights = presence / (noise + VARIANCE_FLOOR * local_power(envelopes, presence))
    terms = weights, weights * envelopes, weights * power(envelopes), presence[None]
    sums = [np.cumsum(np.pad(term, ((0, 0), (1, 0))), axis=1) for term in terms]
    count = len(presence)
    edges, moments = [0, count], np.arange(1, count)
    # The wider sums find a change that is faint, or that lies under a word.
    for width in (NARROW, WIDE):
        index = np.searchsorted(edges, moments, "right")
        first, last = np.take(edges, index - 1), np.take(edges, index)
        before, before_variance, before_count = _level(sums, np.maximum(moments - width, first), moments)
        after, after_variance, after_count = _level(sums, moments, np.minimum(moments + width, last))
        change, variance = power(after - before), before_variance + after_variance
        # A change must also be a good share of the level.
        score = np.sum(change / (variance + VARIANCE_FLOOR * (power(before) + power(after))), axis=0)
        is_open = (score > change_cost(len(envelopes))) & (np.minimum(before_count, after_count) > BLUR / 2)
        for edge in edges[1:-1]:
            is_open &= np.abs(moments - edge) >= NARROW
        strength = np.sum(change / variance, axis=0)
        while is_open.any():
            edges.append(edge := int(moments[np.argmax(strength * is_open)]))
            is_open &= np.abs(moments - edge) >= width
        edges.sort()
    # Under a loud sound the sums hardly change from moment to moment, so each point is placed again by least squares.
    for place in range(1, len(edges) - 1):
        start, edge, stop = edges[place - 1 : place + 2]
        before, after = _level(sums, np.array([start, edge]), np.array([edge, stop]))[0].T[:, :, None]
        near = slice(max(edge - NARROW, (start + edge) // 2), min(edge + NARROW, (edge + stop) // 2))
        costs = weights[:, near] * (power(envelopes[:, near] - before) - power(envelopes[:, near] - after))
        edges[place] = near.start + 1 + int(np.cumsum(costs.sum(axis=0)).argmin())
    return [slice(*pair) for pair in pairwise(edges)]


def _level(sums: list[Array], start: Array, stop: Array) -> tuple[Array, Array, Array]:
    """The weighted mean from each start to its stop, its variance, and how many independent values it rests on."""
    weight, total, square, count = (each[:, stop] - each[:, start] for each in sums)
    weight = np.maximum(weight, 1e-12 * sums[0][:, -1:])
    # A note beside the line is slow too, and shows only as scatter about the mean.
    scatter = (square - power(total) / weight) / (count + 1e-9)
    return total / weight, np.maximum(scatter, 1) / weight, count[0]


def blend(amplitudes: Array, envelopes: Array, presence: Array, edges: list[int]) -> None:
    """Around each change point, mix the levels before and after it in the proportion that fits the envelopes best."""
    for edge in edges:
        near = slice(max(edge - BLUR, 0), min(edge + BLUR, len(presence)))
        before, after = amplitudes[:, near.start, None], amplitudes[:, near.stop - 1, None]
        change, seen = after - before, envelopes[:, near] - before
        # A line with much else in its band has little say.
        weights = 1 / (np.mean(power(envelopes[:, near] - amplitudes[:, near]), axis=1, keepdims=True) + 1e-30)
        share = np.sum(weights * (seen * change.conj()).real, axis=0) / (np.sum(weights * power(change)) + 1e-30)
        amplitudes[:, near] = before + change * np.clip(share, 0, 1)
