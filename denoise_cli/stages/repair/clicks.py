"""Finds clicks in sound: short bursts that linear prediction cannot explain, and after which nothing rings on.

A butt join is a click of no length, at which the waveform jumps and does not come back.

A drum, a castanet or a plosive is as sudden as a click. But it goes on sounding once its first samples are replaced.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.silence import true_runs
from denoise_cli.stages.repair import prediction
from denoise_cli.stages.repair.damage import Damage
from denoise_cli.stages.repair.runs import indices, joined, lengths, rows_from
from denoise_cli.streaming.stream import Array

#: The predictor's order. A higher one spreads each click's error over its neighbours, and finds no more.
ORDER = 20
#: The seconds for which one predictor serves. Speech is steady for about so long.
BLOCK = 0.023
#: The longest click, in seconds. Anything longer is a pop.
LONGEST = 0.003
#: The seconds around a click in which nothing may ring.
QUIET = 0.01
#: A prediction error of this many times the usual one is suspect. Gaussian noise gives one in 500 million.
SUSPECT = 6.0
#: How far a suspect's error must stand above the loudest millisecond around it, as a ratio of powers.
SURE = 100.0
#: A recording crackles if it has this many likely clicks a second.
CRACKLE = 1.5
#: A suspect is a likely click from this ratio of powers on, measured as for `SURE`.
LIKELY = 25.0
#: In a recording that crackles, this ratio is enough for a suspect to be repaired.
ENOUGH = 9.0
#: The error may be this many times larger after a click than before. Any more is the start of a sound.
ONSET = 4.0
#: In seconds. Suspects that repeat evenly within this period are a pitch: the edges of a square wave or a sawtooth.
PERIOD = 0.026
#: Loud clicks spoil the predictor and hide faint ones, so it is fitted again to what the last pass left.
PASSES = 3
#: A click fades below notice before it ends, so this share is added to its length.
TAIL = 0.3
#: A join is smoothed over a millisecond, but must stand out only as a click of this many samples would.
JOIN = 4
#: A join jumps by at least this many times the RMS beside it. Less is the corner of a fade.
CORNER = 0.03
#: It jumps by at most this many times that RMS. More is the waveform's own.
STEP = 6.0


def find_clicks(samples: Array, rate: float) -> Damage | None:
    block, millisecond = max(round(BLOCK * rate), 12 * ORDER), max(round(rate / 1000), 8)
    if len(samples) < 2 * block or not samples.any():
        return None
    cleaned = samples
    # In near silence, rounding is all the error that there is, and each step of it would stand out.
    step = np.abs(samples[samples != 0]).min()
    rounding = step / 2 if 16 * step < np.abs(samples).max() else 0.0
    for _ in range(PASSES):
        predictors = prediction.fit_blocks(cleaned, block, ORDER)
        forward = prediction.errors(samples, predictors, block)
        usual = _usual(
            forward if cleaned is samples else prediction.errors(cleaned, predictors, block), 2 * millisecond
        )
        usual = np.maximum(usual, rounding)
        backward = prediction.errors(samples, predictors, block, backward=True)
        runs, cracks, joins = _suspects(np.abs(forward), np.abs(backward), SUSPECT * usual, LONGEST * rate)
        joins = joins[_is_a_cut(samples, forward, joins, round(QUIET * rate))]
        runs = np.concatenate([runs, cracks, joins[:, None] + np.array([-1, 1]) * (millisecond // 2)])
        runs = joined(runs[runs[:, 0].argsort()].clip(0, len(samples)), 0)
        if not len(runs):
            return None
        cleaned = samples - _clicks(samples, runs, predictors, block, usual)

    prominence = _prominence(runs, forward, prediction.errors(cleaned, predictors, block), millisecond)
    prominence[_is_pitched(runs[:, 0], PERIOD * rate)] = 0
    is_join = np.isin(runs[:, 0] + millisecond // 2, joins) & (lengths(runs) <= millisecond)
    prominence[is_join] *= millisecond / JOIN
    # Crackle makes a faint click likelier, but not a join or a deep crack.
    is_rare = is_join | np.isin(runs[:, 0], cracks[:, 0])
    prominence[is_rare & (prominence < SURE)] = 0
    crackles = np.count_nonzero(prominence[~is_rare] > LIKELY) >= max(CRACKLE * len(samples) / rate, 3)
    where = indices(runs[prominence > (ENOUGH if crackles else SURE)])
    if not len(where):
        return None
    start, doubt = samples.copy(), np.zeros_like(samples)
    start[where] = cleaned[where]
    # The solver may move a sample from the predictor's estimate by as much as the click moved it.
    doubt[where] = np.sqrt(_power_near(samples - start, where))
    return Damage(start - doubt, start + doubt, start)


def _usual(errors: Array, step: int) -> Array:
    """The errors' RMS around each sample: a median over eleven steps, which a click does not raise."""
    power = np.add.reduceat(errors**2, np.arange(0, len(errors), step)) / step
    near = sliding_window_view(np.pad(power, 5, "reflect"), 11)
    return np.repeat(np.sqrt(np.sort(near, axis=1)[:, 5]), step)[: len(errors)]


def _suspects(forward: Array, backward: Array, least: Array, longest: float) -> tuple[Array, Array, Array]:
    """The runs that may be clicks or deep cracks, and the places that may be joins, from the errors' sizes."""
    spans = _spans(forward > least, backward > least)
    joins = spans[lengths(spans) <= 0].sum(axis=1) // 2
    cracks = spans[:0]
    # A loud crack spoils the predictor, which then fails on the ring after it too. Only the crack is looked for there.
    for start, stop in spans[lengths(spans) > longest]:
        ahead, behind = forward[start:stop], backward[start:stop]
        cracks = np.r_[cracks, start + _spans(ahead > ahead.max() / 10, behind > ahead.max() / 10)]
    return _with_tails(spans, longest), _with_tails(cracks, longest), joins


def _with_tails(spans: Array, longest: float) -> Array:
    runs = spans[(lengths(spans) > 0) & (lengths(spans) <= longest)]
    runs[:, 1] += 2 + (TAIL * lengths(runs)).astype(int)
    runs[:, 0] -= 1
    return runs


def _spans(forward: Array, backward: Array) -> Array:
    """Each error smears a click in its own direction. So one starts with the forward and ends with the backward."""
    groups = joined(true_runs(forward | backward), ORDER // 2)
    ahead, behind = np.flatnonzero(forward), np.flatnonzero(backward)
    starts = np.r_[ahead, len(forward)][np.searchsorted(ahead, groups[:, 0])]
    stops = np.r_[-1, behind][np.searchsorted(behind, groups[:, 1])] + 1
    return np.stack([starts, stops], axis=1)[(starts < groups[:, 1]) & (stops > groups[:, 0])]


def _is_a_cut(samples: Array, forward: Array, joins: Array, reach: int) -> Array:
    sides = samples.take(joins[:, None] + np.arange(-reach, reach), mode="clip").reshape(-1, 2, reach)
    level = sides.std(axis=2).min(axis=1)
    jump = np.abs(forward.take([joins - 1, joins, joins + 1], mode="clip")).max(axis=0)
    is_inside = (joins >= reach) & (joins <= len(samples) - reach)
    return np.asarray(
        is_inside & (jump > CORNER * level) & (np.abs(samples[joins] - samples[joins - 1]) < STEP * level)
    )


def _clicks(samples: Array, runs: Array, predictors: Array, block: int, usual: Array) -> Array:
    """The clicks alone. Where one turns out faint the samples are trusted again, since they beat any prediction."""
    where, groups = indices(runs), joined(runs, ORDER)
    owners, chosen = np.searchsorted(groups[:, 0], where, "right") - 1, predictors[groups[:, 0] // block]
    equations = prediction.Equations(samples, where, chosen, owners)
    clicks = np.zeros_like(samples)
    clicks[where] = equations.excess()
    for _ in range(2):
        clicks[where] = equations.excess(usual[where] ** 2 / (_power_near(clicks, where) + 1e-30))
    return clicks


def _power_near(clicks: Array, where: Array) -> Array:
    return np.asarray(np.mean(rows_from(clicks, where - 3, 7) ** 2, axis=1))


def _is_pitched(starts: Array, longest: float) -> Array:
    pitched = np.zeros(len(starts), bool)
    for edges in (1, 2):
        periods = starts[edges:] - starts[:-edges]
        even = np.flatnonzero((np.abs(periods[edges:] - periods[:-edges]) <= 2) & (periods[edges:] < longest))
        pitched[np.add.outer(even, [0, edges, 2 * edges])] = True
    return pitched


def _prominence(runs: Array, before: Array, after: Array, millisecond: int) -> Array:
    """The error that each run's repair explains, a sample, over the power of the loudest millisecond left nearby."""
    gone, left = (np.r_[0, np.cumsum(power)] for power in (before**2 - after**2, after**2))
    starts, stops = runs.T
    explained = (gone.take(stops + ORDER, mode="clip") - gone[starts]) / lengths(runs)
    steps = np.arange(round(2000 * QUIET)) * millisecond // 2
    near = np.concatenate([stops[:, None] + steps, starts[:, None] - 2 * millisecond - steps], axis=1)
    loudest = (left.take(near + millisecond, mode="clip") - left.take(near, mode="clip")).max(axis=1) / millisecond
    earlier, later = (
        left.take(at + 5 * millisecond, mode="clip") - left.take(at, mode="clip") + 1e-30
        for at in (np.maximum(starts - 6 * millisecond, 0), stops)
    )
    # Past a millisecond, a run may hold the whole of a short sound, and costs more to replace.
    doubt = np.maximum(later / earlier / ONSET, 1) * np.maximum(lengths(runs) / millisecond, 1) ** 2
    return np.asarray(explained / (loudest + 1e-30) / doubt)
