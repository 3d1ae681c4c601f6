"""Follows a fundamental and its harmonics through time.

Harmonic k is Re(a_k(t) · exp(i k φ(t))). All share the phase φ, whose frequency drifts, and each has a complex
amplitude a_k that changes slowly between change points. Both are fitted by penalised least squares, in which each
moment counts by the inverse of what else is in the band just then. So a line is read in the pauses, and carried on
under what is loud.
"""

import math
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Literal, NamedTuple

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.smoothing import whittaker
from denoise_cli.stages.hum.changes import SIGNIFICANT, VARIANCE_FLOOR, blend, change_cost, segments
from denoise_cli.stages.hum.envelopes import ABSENT, SEARCHED, Bands, local_mean, local_power, mean, power, reach_of
from denoise_cli.stages.hum.spectrum import folded
from denoise_cli.streaming.stream import Array

#: Hum shows in one of its harmonics up to this order, unless it is a buzz.
LOW_ORDERS = 4
#: The most harmonics from which the phase is first read. Higher ones would slip cycles.
PILOTS = 2 * LOW_ORDERS
#: A frequency within this many semitones of the scale at A = 440 Hz may be a note.
IN_TUNE = 0.12
#: The highest order that is followed. A buzz at 50 Hz reaches the top of hearing with it.
HARMONICS = 400
#: The highest order that is followed where it aliases. Few higher ones get past an instrument's filter.
ALIASED_HARMONICS = 5
#: The share by which an amplitude is expected to change in a second. It keeps a note from pulling the fit along.
AMPLITUDE_DRIFT = 0.04
#: The share by which a frequency is expected to change in a second: 0.02 Hz of the mains.
FREQUENCY_DRIFT = 4e-4
#: The most that it is expected to change, in Hz. A high tone would otherwise be free to follow a melody.
MOST_DRIFT = 0.3
#: The wow of a tape moves a frequency this many times as fast. That is tried too, and kept if it is the likelier.
WOW = 10.0
#: Fits that depend on each other, or on their own weights, are repeated this many times.
ROUNDS = 3
#: The σ of a first rough mean of a line, in values of its envelope: 0.3 s, which bridges a syllable.
ROUGH_SIGMA = 7.0
#: A line in sound is missing at a moment when its whole band has under this share of the line's power.
MISSING = 0.25
#: The share of the time for which it may be missing, since a note can cancel it. If it is more, it is a note itself.
MOST_MISSING = 0.08

LineKind = Literal["hum", "tone"]


def in_tune(hertz: Array | float) -> Array:
    return np.abs((12 * np.log2(hertz / 440) + 0.5) % 1 - 0.5) < IN_TUNE


@dataclass(frozen=True)
class Line:
    """What to follow: a lone tone, or hum with all its harmonics."""

    kind: LineKind
    #: The fundamental is within `tolerance` Hz of this.
    hertz: float
    tolerance: float
    #: The harmonics that show best, from which the phase is read. Without most of their power, the line is off.
    pilots: tuple[int, ...] = (1,)
    #: Whether it may start, stop and change its level at once. Where notes share its frequency, it must not.
    may_step: bool = True
    #: Their amplitudes, where those were measured. Only their ratios count, unless the line `is_known`.
    sizes: tuple[float, ...] = ()
    #: Whether the user's noise shows it at those sizes, so that it is there even where it is masked.
    is_known: bool = False
    #: Whether --hum names it, so that it is looked for in bursts too.
    is_named: bool = False
    #: Whether its amplitudes may change slowly. Holding them is several times faster, and does for a few seconds.
    may_drift: bool = True

    def orders(self, rate: float, aliased: bool) -> Array:
        """The harmonics to follow. One that aliases to within 3 Hz of zero cannot be told from the baseline."""
        orders = np.arange(1, 1 + (HARMONICS if self.kind == "hum" else 1))
        hertz = orders * self.hertz
        shown = (hertz < rate / 2) | (aliased & (orders <= ALIASED_HARMONICS) & (self.hertz < 2.5 * rate))
        return orders[shown & (folded(hertz, rate) > reach_of(self.hertz, rate) / 4)]


class Phase(NamedTuple):
    hertz: float
    #: In radians, ahead of a steady line at `hertz`.
    ahead: Array
    segments: list[slice]
    #: Of the smoother that suits it.
    stiffness: float


@dataclass(frozen=True)
class HarmonicTrack:
    """The harmonics that were found. Each array has a row for each of `orders`."""

    phase: Phase
    orders: Array
    #: At each moment: the complex amplitude, and whether the line is the most of its band.
    amplitudes: Array
    is_clear: Array
    #: The mean square error that is expected of each.
    errors: Array

    @property
    def hertz(self) -> float:
        return self.phase.hertz


class Fit(NamedTuple):
    waveform: Array
    #: The mean square error that is expected of it.
    error: float
    #: The fundamental on average, and at the end.
    hertz: float
    final_hertz: float


def follow(bands: Bands, line: Line, is_sound: bool, highest: int = HARMONICS) -> HarmonicTrack | None:
    """None if no harmonic is significant. It is looked for only in the middle of each band."""
    orders = line.orders(bands.rate, aliased=not is_sound)
    orders = orders[orders <= highest]
    if np.count_nonzero(bands.presence > ABSENT) < 3 or not len(orders):
        return None
    plain = orders[~bands.is_crowded(orders * line.hertz)]
    pilots = np.intersect1d(plain, line.pilots)
    if not len(pilots):
        pilots, line = orders[:1], replace(line, pilots=(int(orders[0]),), sizes=())
    phase = _first_phase(bands, line, pilots)
    if abs(phase.hertz - line.hertz) > line.tolerance:
        return None

    # A high harmonic needs an exact phase, and then gives one. So they are taken in, a few octaves at a time.
    top = 2 * max(PILOTS, int(pilots.max()))
    track = _fit(bands, phase, orders[orders <= top], line, is_sound)
    while track and top < orders[-1] and track.orders[-1] > top / PILOTS:
        if track.orders[-1] > pilots.max() and len(known := np.intersect1d(track.orders, plain)) > len(pilots):
            phase = refined_phase(bands.presence, bands.envelopes(known * phase.hertz), known, phase)[1]
        top *= 4
        track = _fit(bands, phase, orders[orders <= top], line, is_sound) or track
    return track


def separate(bands: Bands, line: Line, track: HarmonicTrack, is_sound: bool) -> Fit:
    """The track's waveform."""
    phase, orders = track.phase, line.orders(bands.rate, aliased=not is_sound)
    plain = ~bands.is_crowded(track.orders * track.hertz)
    crowded = orders[bands.is_crowded(orders * track.hertz)] if not plain.all() else orders[:0]

    def samples(orders: Array, amplitudes: Array) -> Array:
        return bands.samples(orders * phase.hertz, amplitudes * carriers(orders, phase.ahead))

    waveform = samples(track.orders[plain], track.amplitudes[plain])
    groups = [(track.orders[plain], track.amplitudes[plain], track.errors[plain])] if plain.any() else []
    done, without_pilots = len(groups), replace(line, pilots=tuple(orders.tolist()), sizes=())
    groups += [(order, np.zeros((1, len(phase.ahead)), complex), np.zeros(1)) for order in crowded[:, None]]
    # Backfitting: each crowded harmonic in turn, and all the others together, are fitted to what the rest leave.
    for turn in range(done, ROUNDS * len(groups) if len(crowded) else 0):
        orders, old, errors = groups[turn % len(groups)]
        if turn < len(groups) or old.any():
            envelopes = old + bands.without(waveform).envelopes(orders * phase.hertz) / carriers(orders, phase.ahead)
            new, _, errors = _amplitudes(envelopes, bands, phase.segments, orders, without_pilots, is_sound)
            # A line that overlaps its own mirror image is seen twice, so it takes half steps.
            change = (new - old) * np.where(bands.is_mirrored(orders * phase.hertz), 0.5, 1)[:, None]
            groups[turn % len(groups)] = orders, old + change, errors
            waveform += samples(orders, change)
    final = np.gradient(phase.ahead, bands.interval)[np.flatnonzero(bands.presence > ABSENT)[-1]] / (2 * np.pi)
    return Fit(waveform, float(sum(errors.sum() for *_, errors in groups)), track.hertz, track.hertz + float(final))


def carriers(orders: Array, phase: Array) -> Array:
    return np.exp(1j * orders[:, None] * phase)


def _first_phase(bands: Bands, line: Line, orders: Array) -> Phase:
    """The likeliest of several fits to these harmonics."""
    presence, whole = bands.presence, [slice(0, len(bands.presence))]
    envelopes = bands.envelopes(orders * line.hertz)
    levelled = envelopes / np.sqrt(local_power(envelopes, presence))
    offset, coherence = _strongest(
        levelled * presence, orders, bands, min(line.tolerance, SEARCHED * bands.reach / orders.max())
    )
    # The lower of two equally coherent lines is the less likely to lose count of its cycles.
    first = np.argmax(coherence / np.sqrt(orders))
    steady = 2 * np.pi * offset * bands.times
    slip = np.unwrap(
        np.angle(local_mean(levelled[first] * np.exp(-1j * orders[first] * steady), presence, ROUGH_SIGMA))
    )
    used = coherence >= min(SIGNIFICANT / 2 * np.sum(presence), coherence[first])
    envelopes, orders, drifting = envelopes[used], orders[used], steady + slip / orders[first]
    stiffness = 1 / ((2 * np.pi * min(FREQUENCY_DRIFT * line.hertz, MOST_DRIFT)) ** 2 * bands.interval**3)

    def refined(ahead: Array, parts: list[slice], stiffness: float) -> tuple[float, Phase]:
        cost, phase = refined_phase(bands.presence, envelopes, orders, Phase(line.hertz, ahead, parts, stiffness))
        return cost + (len(parts) - 1) * change_cost(len(orders)), phase

    def with_changes(ahead: Array, stiffness: float) -> list[tuple[float, Phase]]:
        parts = segments(envelopes / carriers(orders, ahead), presence) if line.may_step else whole
        return [refined(ahead, parts, stiffness)] if len(parts) > 1 else []

    def best() -> Phase:
        return min(fits, key=itemgetter(0))[1]

    # The drifting start slips a cycle wherever the line is masked, and the steady one fails if it drifts far.
    fits = [refined(start, whole, stiffness) for start in (steady, drifting)]
    fits += with_changes(steady, stiffness) + with_changes(drifting, stiffness)
    if line.is_known:  # It may be so faint that any freedom would be spent on what masks it.
        fits.append(refined(steady, whole, stiffness * WOW**4))
    if len(orders) > 1:  # One line alone that moves so fast is more likely played than recorded off a tape.
        fits.append(refined(best().ahead, best().segments, stiffness / WOW**2))
    fits += with_changes(best().ahead, best().stiffness)
    _, ahead, parts, stiffness = best()

    # The mean frequency is that of the segments in which the line is strong.
    levels = _levels(envelopes / carriers(orders, ahead), np.broadcast_to(presence, envelopes.shape), parts)
    slope = float(np.average(np.gradient(ahead, bands.interval), weights=presence * power(levels).sum(axis=0) + 1e-30))
    return Phase(line.hertz + slope / (2 * np.pi), ahead - slope * bands.times, parts, stiffness)


def _strongest(levelled: Array, orders: Array, bands: Bands, tolerance: float) -> tuple[float, Array]:
    """The offset in Hz at which the harmonics are most coherent, and the power of each one's sum there."""
    length = 8 * levelled.shape[1]
    spacing = 1 / (length * bands.interval)
    offsets = np.linspace(-tolerance, tolerance, 2 * math.ceil(tolerance * orders.max() / spacing) + 1)
    bins = np.round(np.outer(orders, offsets) / spacing).astype(int)
    coherence = np.take_along_axis(power(fft.fft(levelled, length)), bins, axis=1)
    best = coherence.sum(axis=0).argmax()
    return float(offsets[best]), coherence[:, best]


def _levels(envelopes: Array, weights: Array, parts: list[slice]) -> Array:
    """At each moment, the weighted mean of its segment."""
    starts = [part.start for part in parts]
    means = np.add.reduceat(envelopes * weights, starts, axis=1) / np.add.reduceat(weights, starts, axis=1)
    return means.repeat([part.stop - part.start for part in parts], axis=1)


def refined_phase(presence: Array, envelopes: Array, orders: Array, phase: Phase) -> tuple[float, Phase]:
    """A few Gauss-Newton steps from this phase: the fit's negative log marginal likelihood, and the new phase."""
    order, ahead, stiffness = orders[:, None], phase.ahead, phase.stiffness
    variance = local_power(envelopes, presence)
    for _ in range(ROUNDS):
        turned = envelopes / carriers(orders, ahead)
        level = _levels(turned, presence / variance, phase.segments)
        variance = local_power(turned - level, presence) + VARIANCE_FLOOR * power(level)
        weights = 2 * presence / variance
        certainty = np.sum(weights * order**2 * power(level), axis=0) + 1e-9 * stiffness
        error = np.sum(weights * order * (turned * level.conj()).imag, axis=0) / certainty
        ahead = whittaker(ahead + error, certainty, stiffness, 2)
    bending = stiffness / 2 * np.sum(np.diff(ahead, 2) ** 2)
    # The log determinant of the smoother: what its freedom costs.
    freedom = np.sum((certainty / stiffness) ** 0.25) / math.sqrt(2)
    return float(np.sum(presence * np.log(variance)) + bending + freedom), phase._replace(ahead=ahead)


def _fit(bands: Bands, phase: Phase, orders: Array, line: Line, is_sound: bool) -> HarmonicTrack | None:
    envelopes = bands.envelopes(orders * phase.hertz) / carriers(orders, phase.ahead)
    amplitudes, is_clear, errors = _amplitudes(envelopes, bands, phase.segments, orders, line, is_sound)
    sizes = np.abs(amplitudes).max(axis=1)
    found = sizes > 0
    if is_sound and line.kind == "hum":
        # A high harmonic that is in tune, and twice the size of all those around it, is a note.
        around = sliding_window_view(np.pad(sizes, LOW_ORDERS), 2 * LOW_ORDERS + 1) * (
            np.arange(-LOW_ORDERS, LOW_ORDERS + 1) != 0
        )
        found &= (orders <= LOW_ORDERS) | ~in_tune(orders * phase.hertz) | (sizes < 2 * around.max(axis=1))
    return (
        HarmonicTrack(phase, orders[found], amplitudes[found], is_clear[found], errors[found]) if found.any() else None
    )


def _amplitudes(
    envelopes: Array, bands: Bands, parts: list[slice], orders: Array, line: Line, is_sound: bool
) -> tuple[Array, Array, Array]:
    """The last three fields of a `HarmonicTrack`. A harmonic is zero in the segments where it is not significant."""
    amplitudes, is_clear = np.zeros_like(envelopes), np.zeros(envelopes.shape, bool)
    errors, known = np.zeros(len(orders)), dict(zip(line.pilots, line.sizes, strict=False))
    sizes = np.array([known.get(order, 0.0) for order in orders.tolist()])
    for part in parts:
        seen, presence = envelopes[:, part], bands.presence[part]
        level, certainty, found, is_clear[:, part] = _constant(seen, presence, is_sound)
        share = presence.sum() / bands.presence.sum()
        # A line that is known to be there need not be significant. What is more than its size is what masks it.
        is_masked = line.is_known & (sizes > 0) & ~(found & (is_clear[:, part].mean(axis=1) > 1 / 2))
        gains = np.minimum(sizes / (np.abs(level[:, 0]) + 1e-30), 1)
        amplitudes[is_masked, part] = (level * gains[:, None])[is_masked]
        errors += share * is_masked * np.minimum(1 / certainty, sizes**2) / 2
        is_on = found[np.isin(orders, line.pilots)].any() and sizes[found] @ sizes[found] >= MISSING * sizes @ sizes
        found &= is_on & ~is_masked
        if not line.may_drift:
            amplitudes[found, part] = level[found]
            errors[found] += share * (1 / certainty[found] + VARIANCE_FLOOR * power(level[found, 0])) / 2
        elif found.any():
            amplitudes[found, part], error = _smoothed(seen[found], level[found], presence, bands.interval, is_sound)
            errors[found] += share * error
    blend(amplitudes, envelopes, bands.presence, [part.start for part in parts[1:]])
    return amplitudes, is_clear, errors


def _constant(envelopes: Array, presence: Array, is_sound: bool) -> tuple[Array, Array, Array, Array]:
    """For each line: its mean amplitude, the inverse of that one's variance, whether it is there, and when clear."""
    variance = whole = local_power(envelopes, presence)
    for _ in range(2):
        # A line in sound shows best at quiet moments. One in a signal may fade, and would be missed there.
        level = mean(envelopes, presence / variance if is_sound else presence)
        variance = local_power(envelopes - level, presence) + VARIANCE_FLOOR * power(level)
    certainty = np.sum(presence / variance, axis=1)
    found = power(level[:, 0]) * certainty > SIGNIFICANT
    if is_sound:
        found &= mean(whole < MISSING * power(level), presence)[:, 0] <= MOST_MISSING
    return level, certainty, found, variance < power(level)


def _smoothed(envelopes: Array, level: Array, presence: Array, interval: float, is_sound: bool) -> tuple[Array, Array]:
    """The amplitudes within one segment, and the mean square error of each one's waveform."""
    amplitudes, seen = (level, np.zeros(1)) if is_sound else _movement(envelopes, presence)
    strength = mean(power(amplitudes), presence) + 1e-30
    # The variance of an amplitude's relative change in one interval. A line that is seen to move faster is allowed to.
    drift = np.maximum(seen / strength, AMPLITUDE_DRIFT**2 * interval)[:, 0]
    for _ in range(ROUNDS):
        misfit = local_power(envelopes - amplitudes, presence) / strength + 1e-12
        weights = presence / (misfit + VARIANCE_FLOOR)
        amplitudes = np.array([whittaker(*line, order=1) for line in zip(envelopes, weights, 1 / drift, strict=True)])
    # The noise that a smoother of this width lets in, and as much again for its lag.
    width = np.minimum(2 / np.sqrt(drift * weights.mean(axis=1)), len(presence))
    return amplitudes, strength[:, 0] / 2 / (width * np.mean(presence / misfit, axis=1))


def _movement(envelopes: Array, presence: Array) -> tuple[Array, Array]:
    """A running mean of each envelope, and the variance of the steps of a random walk that would move it so."""
    rough = local_mean(envelopes, presence, ROUGH_SIGMA)
    # Under a Gaussian mean, the squared slope is 1 / (2√π σ) of a walk's steps, and 1 / (4√π σ³) of white noise.
    # The noise counts twice because neighbouring values share it, and twice again to be safe.
    slopes = mean(power(np.diff(rough)), presence[1:]) * (2 * math.sqrt(math.pi) * ROUGH_SIGMA)
    return rough, slopes - 2 * mean(power(envelopes - rough), presence) / ROUGH_SIGMA**2
