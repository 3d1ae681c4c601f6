"""Follows a fundamental and its harmonics through time.

Harmonic k is Re(a_k(t) · exp(i k φ(t))). All share the phase φ, whose frequency drifts, and each has a complex
amplitude a_k that changes slowly. Both are fitted by penalised least squares, in which each moment counts by the
inverse of what else is in the band just then. So a line is read in the pauses, and carried on under what is loud.
"""

import math
from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy import fft

from denoise_cli.lines.peaks import PROMINENT, Peaks, folded
from denoise_cli.smoothing import gaussian, whittaker
from denoise_cli.stream import Array
from denoise_cli.transforms import fourier

#: Hertz on each side of a line that are looked at: enough to find the pauses between syllables or heartbeats.
REACH = 12.0
#: A buzz may reach this harmonic. Above half the rate, only the first few get past an instrument's filter.
HARMONICS, ALIASED_HARMONICS = 60, 5
#: Lines that overlap are fitted in turn this many times.
ROUNDS = 3
#: The phase is read from the harmonics up to this one.
GUIDING = 8
#: In one second, an amplitude is expected to change by this share, and a frequency by this one but at most these Hz.
AMPLITUDE_DRIFT, FREQUENCY_DRIFT, MOST_DRIFT = 0.04, 4e-4, 0.3
#: The wow of a tape moves a frequency this many times as fast. That is tried too, and kept if it is the likelier.
WOW = 10.0
#: No moment is taken to be cleaner than this share of the line's power. It keeps each notch under about 1 Hz wide.
CLEANEST = 0.003
#: In time steps of 1 / (2 · REACH) seconds: the σ over which what else is in a band is averaged, and that of a first
#: rough mean of the line itself.
NEARBY, ROUGH = 2.0, 7.0
#: A line's power over the variance of its estimate. Noise alone passes this once in 160,000 lines.
SIGNIFICANT = 12.0
#: A line is missing where its whole band has under this share of its power. One that lasts is missing for no more
#: than this share of the time, since a note may cancel it for a moment.
MISSING, MOST_MISSING = 0.25, 0.08


@dataclass(frozen=True)
class Series:
    """A fundamental and those of its harmonics that were found. Each array has one value for each of `orders`."""

    hertz: float
    orders: Array
    variances: Array
    #: The share of the time for which each is the most of its band.
    clear: Array
    #: The lowest tenth of each one's amplitude, over its highest tenth.
    evenness: Array
    waveform: Array
    #: The mean square error that is expected of the waveform.
    error: float
    #: The variance of the flat floor that the lines stand on.
    floor: float


def harmonics(hertz: float, rate: float, aliased: bool) -> Array:
    """The orders that may be told apart from the slowest part of the signal."""
    orders = np.arange(1, HARMONICS + 1)
    shown = (orders * hertz < rate / 2) | (aliased & (orders <= ALIASED_HARMONICS) & (hertz < 2.5 * rate))
    return orders[shown & (folded(orders * hertz, rate) > min(REACH, hertz / 4, rate / 4) / 4)]


def follow(
    samples: Array, live: Array, rate: float, peaks: Peaks, hertz: float, orders: Array, lasting: bool
) -> Series | None:
    """The series whose fundamental is within a bin of `hertz`, or None if no line of it is significant.

    `lasting` lines are the same from end to end, which tells them from notes. Others may come and go.
    """
    bands = _Bands(samples, live, rate, min(REACH, hertz / 4, rate / 4))
    if np.count_nonzero(bands.presence > 1e-9) < 3:
        return None
    # An alias may fall on another line, and a line beside half the rate has its own mirror image for a neighbour.
    crowded = orders * hertz > rate / 2 - bands.reach / 2
    guiding = orders[:1] if crowded[0] else orders[~crowded & (orders <= max(GUIDING, orders[0]))]
    prominence = peaks.prominence(guiding * hertz)
    # The lower of two equally prominent lines is the less likely to lose count of its cycles.
    guiding = guiding[np.argsort(-np.minimum(prominence, 100) / guiding, kind="stable")]
    guiding = guiding[peaks.prominence(guiding * hertz) >= min(PROMINENT, prominence.max())]
    phase = _phase(bands, hertz, guiding, peaks.resolution)
    slope = float(np.polyfit(bands.times, phase, 1, w=bands.presence)[0])
    hertz, phase = hertz + slope / (2 * np.pi), phase - slope * bands.times

    # Backfitting: each crowded line in turn, and all the others together, are fitted to what the rest leave.
    groups = [group for group in (orders[~crowded], *orders[crowded, None]) if len(group)]
    fits = [_Fit(group, np.zeros((len(group), 1))) for group in groups]
    waveform = np.zeros_like(samples)
    for turn in range(ROUNDS):
        for index, before in enumerate(fits):
            if waveform.any():
                bands = _Bands(samples - waveform, live, rate, bands.reach)
            fits[index], change = _refit(bands, hertz, phase, before, lasting)
            if change is not None:
                waveform += change
            elif not (turn or index):
                return None
        fits = [fit for fit in fits if len(fit.orders)]
        if not any(np.isin(fit.orders, orders[crowded]).any() for fit in fits):
            break
    amplitudes = np.abs(np.concatenate([fit.amplitudes for fit in fits])[:, bands.presence > 1e-9])
    low, high = np.quantile(amplitudes, [0.1, 0.9], axis=1)
    return Series(
        hertz,
        orders=np.concatenate([fit.orders for fit in fits]),
        variances=np.mean(amplitudes**2, axis=1) / 2,
        clear=np.concatenate([fit.clear for fit in fits]),
        evenness=low / high,
        waveform=waveform,
        error=sum(fit.error for fit in fits),
        floor=peaks.floor,
    )


class _Fit(NamedTuple):
    orders: Array
    #: Shaped (orders, steps).
    amplitudes: Array
    clear: Array = np.empty(0)
    error: float = 0.0


class _Bands:
    """Narrow bands of one channel as complex envelopes, cut from one long FFT."""

    def __init__(self, samples: Array, live: Array, rate: float, reach: float) -> None:
        self.reach, self._live, self._rate = reach, live, rate
        if not live.all():
            samples = np.where(live, samples, _slow_part(samples, live, math.ceil(rate / reach)))
        # The padding is a straight line from the last sample round to the first, so no step leaks into the bands.
        lead = math.ceil(8 * rate / reach)
        self._length = length = 4 * fourier.fast_length((len(samples) + 2 * lead) // 4 + 1)
        self._inside = slice(lead, lead + len(samples))
        bridge = np.linspace(samples[-1], samples[0], length - len(samples), dtype=samples.dtype)
        self._spectrum = fourier.rfft(np.concatenate([bridge[-lead:], samples, bridge[:-lead]]))
        steps = fourier.fast_length(round(2 * reach * length / rate))
        self._offsets = np.round(fft.fftfreq(steps) * steps).astype(int)
        self._window = np.sin(np.pi / 2 * np.clip((1 - np.abs(2 * self._offsets / steps)) / 0.75, 0, 1)) ** 2
        self.step = length / rate / steps
        self.times = np.arange(steps) * self.step
        # What a band shows of a steady line at each step: less than all of it near a gap or an end.
        edges = (np.arange(8 * steps + 1) - 0.5) * (length / (8 * steps)) - lead + 0.5
        so_far = np.concatenate([[0], np.cumsum(live, dtype=np.int32)])
        shares = np.diff(np.interp(edges, np.arange(len(so_far)), so_far)) / (length / steps)
        self._shown = np.maximum(fft.ifft(fft.fft(shares)[self._offsets] * self._window).real, 0.3)
        #: What each step counts for. Neighbouring steps hold the same noise, so none counts for more than half.
        self.presence = np.where(self._shown > 0.3, np.minimum(self._shown, 1) ** 4 / 2, 1e-9)

    def envelopes(self, hertz: Array) -> Array:
        """Shaped (lines, steps). A steady line at exactly its frequency has a constant envelope."""
        bins, mirrored, turn = self._bins(hertz)
        values = self._spectrum[bins]
        values = np.where(mirrored, values.conj(), values) * self._window
        return fft.ifft(values) * (2 * len(self.times) / self._length / self._shown) / turn

    def samples(self, hertz: Array, envelopes: Array) -> Array:
        """The inverse, for slow envelopes. It is zero where the samples are not live."""
        bins, mirrored, turn = self._bins(hertz)
        # Faded out within the padding, so that the two ends meet.
        edge = np.minimum(self.times, self.times[-1] - self.times) * self._rate / (0.8 * self._inside.start)
        values: Array = fft.fft(envelopes * turn * np.sin(np.pi / 2 * np.minimum(edge, 1)) ** 2)
        values = np.where(mirrored, values.conj(), values) * (self._length / 2 / len(self.times))
        spectrum = np.zeros_like(self._spectrum)
        np.add.at(spectrum, bins, values.astype(spectrum.dtype))
        # The two end bins are their own mirror images.
        spectrum[[0, -1]] *= 2
        return fft.irfft(spectrum)[self._inside] * self._live

    def is_mirrored(self, hertz: Array) -> Array:
        return folded(hertz, self._rate) > self._rate / 2 - self.reach / 8

    def around(self, power: Array) -> Array:
        """The mean of a power near each step."""
        return gaussian(power * self.presence, NEARBY, -1 % power.ndim) / gaussian(self.presence, NEARBY, 0) + 1e-30

    def _bins(self, hertz: Array) -> tuple[Array, Array, Array]:
        """Each band's bins, which of them lie past half the rate, and the turn that rounding to a bin leaves."""
        exact = hertz * (self._length / self._rate)
        bins = (np.round(exact).astype(int)[:, None] + self._offsets) % self._length
        mirrored = bins > self._length // 2
        turn = np.exp(2j * np.pi * np.outer(exact - np.round(exact), np.arange(len(self.times)) / len(self.times)))
        return np.where(mirrored, self._length - bins, bins), mirrored, turn


def _slow_part(samples: Array, live: Array, block: int) -> Array:
    """What a gap is filled with. It leaves no step, and unlike a bridge it holds none of the line."""
    starts = np.arange(0, len(samples), block)
    counts, sums = np.add.reduceat(live, starts, dtype=int), np.add.reduceat(samples * live, starts)
    used = counts > 0
    return np.interp(np.arange(len(samples)), starts[used] + block / 2, sums[used] / counts[used]).astype(samples.dtype)


def _power(values: Array) -> Array:
    return values.real**2 + values.imag**2


def _mean(values: Array, weights: Array) -> Array:
    return np.sum(values * weights, axis=-1, keepdims=True) / np.sum(weights, axis=-1, keepdims=True)


def _phase(bands: _Bands, hertz: float, orders: Array, doubt: float) -> Array:
    """The fundamental's phase ahead of `hertz`, which is right to `doubt` Hz. The first of `orders` starts the fit."""
    envelopes, order = bands.envelopes(orders * hertz), orders[:, None]
    levelled = envelopes[0] / np.sqrt(bands.around(_power(envelopes[0]))) * bands.presence
    offsets = fft.fftfreq(8 * len(levelled), bands.step)
    offset = offsets[np.argmax(np.abs(fft.fft(levelled, len(offsets))) * (np.abs(offsets) <= doubt))]
    steady = 2 * np.pi * offset * bands.times
    drifting = steady + np.unwrap(np.angle(gaussian(levelled * np.exp(-1j * steady), ROUGH, 0)))
    stiffness = 1 / ((2 * np.pi * min(FREQUENCY_DRIFT * hertz, MOST_DRIFT)) ** 2 * bands.step**3)

    def refined(phase: Array, stiffness: float, variance: Array) -> tuple[float, Array, Array]:
        """The fit's negative log marginal likelihood, its phase, and what it leaves in each band."""
        for _ in range(4):
            turned = envelopes * np.exp(-1j * order * phase)
            amplitude = _mean(turned, bands.presence / variance)
            variance = bands.around(_power(turned - amplitude)) + CLEANEST * _power(amplitude)
            weights = 2 * bands.presence / variance
            certainty = np.sum(weights * order**2 * _power(amplitude), axis=0) + 1e-9 * stiffness
            ahead = np.sum(weights * order * (turned * amplitude.conj()).imag, axis=0) / certainty
            phase = whittaker(phase + ahead, certainty, stiffness, 2)
        bending = stiffness / 2 * np.sum(np.diff(phase, 2) ** 2)
        # The log determinant of the smoother: what its freedom costs.
        freedom = np.sum((certainty / stiffness) ** 0.25) / math.sqrt(2)
        return float(np.sum(bands.presence * np.log(variance)) + bending + freedom), phase, variance

    # The drifting start slips a cycle wherever the line is masked, and the steady one fails if it drifts far.
    whole = bands.around(_power(envelopes))
    best = min((refined(start / orders[0], stiffness, whole) for start in (steady, drifting)), key=itemgetter(0))
    # One line alone that moves so fast is more likely played than recorded off a tape.
    if len(orders) > 1:
        best = min(best, refined(best[1], stiffness / WOW**2, best[2]), key=itemgetter(0))
    return best[1]


def _refit(bands: _Bands, hertz: float, phase: Array, before: _Fit, lasting: bool) -> tuple[_Fit, Array | None]:
    """Fit some harmonics to bands from which `before` has been taken. Also gives the change in their waveform.

    The first time, those that are not significant are dropped.
    """
    orders, amplitudes, presence = before.orders, before.amplitudes, bands.presence
    carriers = np.exp(1j * orders[:, None] * phase)
    envelopes, clear = amplitudes + bands.envelopes(orders * hertz) / carriers, before.clear
    if not amplitudes.any():
        found, amplitudes, clear = _first_guess(bands, envelopes, lasting)
        if not found.any():
            return _Fit(orders[found], amplitudes[found]), None
        orders, carriers, envelopes, amplitudes, clear = (
            values[found] for values in (orders, carriers, envelopes, amplitudes, clear)
        )
    seen: Array | float = 0.0
    if not lasting:
        amplitudes, seen = _movement(envelopes, presence)
    power = _mean(_power(amplitudes), presence) + 1e-30
    # The variance of an amplitude's relative change in one step. A line that is seen to move faster is allowed to.
    drift = np.maximum(seen / power, AMPLITUDE_DRIFT**2 * bands.step)[:, 0]
    for _ in range(3):
        misfit = bands.around(_power(envelopes - amplitudes)) / power + 1e-12
        weights = presence / (misfit + CLEANEST)
        amplitudes = np.array([whittaker(*line, order=1) for line in zip(envelopes, weights, 1 / drift, strict=True)])
    # The noise that a smoother of this width lets in, and as much again for its lag. It is never wider than the window.
    width = np.minimum(2 / np.sqrt(drift * weights.mean(axis=1)), len(presence))
    unsure = 1 / (width * np.mean(presence / misfit, axis=1))
    old = before.amplitudes if before.amplitudes.any() else 0
    # A line that overlaps its own mirror image is seen twice, so it takes half steps.
    change = (amplitudes - old) * np.where(bands.is_mirrored(orders * hertz), 0.5, 1)[:, None]
    fit = _Fit(orders, old + change, clear, float(unsure @ power[:, 0]) / 2)
    return fit, bands.samples(orders * hertz, change * carriers)


def _movement(envelopes: Array, presence: Array) -> tuple[Array, Array]:
    """A running mean of each envelope, and the variance of the steps of a random walk that would move it so."""
    rough = gaussian(envelopes * presence, ROUGH, 1) / gaussian(presence, ROUGH, 0)
    # Under a Gaussian mean, the squared slope is 1 / (2√π σ) of a walk's steps, and 1 / (4√π σ³) of white noise.
    # The noise counts twice because neighbouring steps share it, and twice again to be safe.
    slopes = _mean(_power(np.diff(rough)), presence[1:]) * (2 * math.sqrt(math.pi) * ROUGH)
    return rough, slopes - 2 * _mean(_power(envelopes - rough), presence) / ROUGH**2


def _first_guess(bands: _Bands, envelopes: Array, lasting: bool) -> tuple[Array, Array, Array]:
    """For each line: whether it is there, its amplitude, and the share of the time for which it is clear."""
    presence = bands.presence
    variance = whole = bands.around(_power(envelopes))
    for _ in range(2):
        # What lasts shows best at quiet moments. What comes and goes would be missed there.
        level = _mean(envelopes, presence / variance if lasting else presence)
        variance = bands.around(_power(envelopes - level)) + CLEANEST * _power(level)
    found = _power(level[:, 0]) * np.sum(presence / variance, axis=1) > SIGNIFICANT
    clear = _mean(variance < _power(level), presence)[:, 0]
    if lasting:
        found &= _mean(whole < MISSING * _power(level), presence)[:, 0] <= MOST_MISSING
    return found, level, clear
