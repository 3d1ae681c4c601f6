"""The steady lines that one stretch of a recording shows. Whether they are noise is not asked here."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.silence import true_runs
from denoise_cli.stages.hum.changes import SHORTEST_LINE, SHORTEST_RUN, WIDE
from denoise_cli.stages.hum.envelopes import ABSENT, HALF_BANDWIDTH, Bands, reach_of
from denoise_cli.stages.hum.spectrum import DISTINCT, LOBE, PROMINENT, Spectrum, folded
from denoise_cli.stages.hum.tracking import LOW_ORDERS, PILOTS, HarmonicTrack, Line, LineKind, follow
from denoise_cli.streaming.stream import Array

#: In Hz.
MAINS = (50.0, 60.0)
#: The share by which hum from the grid may be off those. The nearest notes (49.0, 51.9, 58.3, 61.7 Hz) are further off.
ON_GRID = 0.006
#: The same in a signal, whose logger's clock may be off too.
IN_SIGNAL = 0.02
#: The same on a tape that runs off speed. This range holds notes.
OFF_SPEED = 0.06
#: The share of the time for which a line in sound must dominate its band. One with no harmonics needs twice that.
CLEAR = 0.4
#: A line that could be a note needs this ratio of its amplitude's 10th to its 90th percentile. Notes swell and decay.
EVEN = 0.7
#: In Hz. A lone tone under this, among the first harmonics of hum, is a bass note.
LOWEST_TONE = LOW_ORDERS * min(MAINS)
#: In Hz. No instrument's fundamental is higher.
HIGHEST_NOTE = 4200.0
#: A tone is tested for being a note's partial of up to this order. Higher partials are too faint to stand out.
HIGHEST_PARTIAL = 12
#: In Hz: how near to where that note's other partials would be a peak must lie, to count as one of them.
EXACT = 0.4
#: The most lone peaks that are tracked in one stretch, the tallest first. It bounds the time that a window takes.
MOST_TONES = 16


class Detection(NamedTuple):
    kind: LineKind
    hertz: float
    #: The amplitude of each harmonic that is plainly there, the easiest to follow first. It is 0 where not tracked.
    harmonics: dict[int, float]
    #: False if it starts, stops or steps within the stretch.
    is_even: bool = True


def on_grid(hertz: float) -> bool:
    return any(abs(hertz / mains - 1) <= ON_GRID for mains in MAINS)


class Detector:
    """Real samples of one channel, at a scale that is safe to square. Those that are not `active` say nothing."""

    def __init__(
        self, samples: Array, active: Array, rate: float, is_sound: bool, *, runs: bool = False, is_noise: bool = False
    ) -> None:
        """`runs` looks for hum that lasts for only a part of it. `is_noise` says that it holds nothing wanted."""
        self._samples, self._active, self._rate, self._is_sound, self._is_noise = (
            samples,
            active,
            rate,
            is_sound,
            is_noise,
        )
        self._seconds = int(np.count_nonzero(active)) / rate
        self._with_runs = Spectrum.of(samples, active, rate, is_sound, shortest_run=SHORTEST_RUN if runs else None)
        self.spectrum = replace(self._with_runs, brief=None) if runs else self._with_runs

    @cached_property
    def _bands(self) -> Bands:
        return Bands(self._samples, self._active, self._rate, reach_of(min(MAINS), self._rate))

    def hum(self, mains: float, tolerance: float, least: float = PROMINENT) -> list[Line]:
        """The series that may be hum, if any: within `tolerance` of a mains frequency, as a share."""
        # An aliased line, or one in a short stretch, could be many things. Only the exact frequency then counts.
        if mains > self._rate / 2 or (self._is_sound and not self._lasts(SHORTEST_RUN)):
            tolerance = ON_GRID
        return self._series(mains, tolerance, least, PILOTS, lambda shown: bool((shown <= LOW_ORDERS).any()))

    def buzz(self, mains: float) -> list[Line]:
        """As `hum`, for a series that shows in many harmonics but perhaps not in the lowest."""
        return self._series(mains, ON_GRID, PROMINENT, PILOTS**2, lambda shown: len(shown) >= PILOTS)

    def tones(self, hum: Sequence[Detection]) -> list[Line]:
        """The peaks that belong to no note, and not to this hum."""
        spectrum = self.spectrum
        lowest = 2 * HALF_BANDWIDTH if self._is_noise else LOWEST_TONE if self._lasts(SHORTEST_RUN) else HIGHEST_NOTE
        peaks = spectrum.peaks(DISTINCT)
        if not len(peaks) or not self._lasts(SHORTEST_LINE):
            return []
        heights = spectrum.height(peaks)
        is_lone = (peaks >= lowest) & ~_in_comb(peaks, heights)
        for one in hum:
            is_lone &= ~self._in_hum(peaks, one)
        tallest = np.flatnonzero(is_lone)[np.argsort(-heights[is_lone], kind="stable")][:MOST_TONES]
        return [
            Line("tone", float(peaks[index]), spectrum.resolution, may_step=False)
            for index in tallest
            if self._is_noise or not _in_note(peaks[index], peaks, heights > heights[index] / DISTINCT)
        ]

    def confirmed(self, lines: Sequence[Line]) -> list[Detection]:
        """Those that the tracker finds to be steadier than a note."""
        return [found for line in lines if (found := self._followed(line))]

    def _series(
        self, mains: float, tolerance: float, least: float, highest: int, suffice: Callable[[Array], bool]
    ) -> list[Line]:
        """The likeliest harmonic series near `mains`. `suffice` says whether the orders that show are enough."""
        spectrum, rate = self._with_runs if tolerance == ON_GRID else self.spectrum, self._rate
        peaks = spectrum.peaks(least)
        # At under a sample a cycle, an alias of the mains could be any slow oscillation.
        if not len(peaks) or rate < 1.1 * max(MAINS) or not self._lasts(SHORTEST_LINE):
            return []
        orders = Line("hum", mains, 0).orders(rate, aliased=not self._is_sound)
        orders = orders[(orders == 1) | (orders * mains < rate / 2)][:highest]
        # Each peak that may be a harmonic gives a fundamental.
        offsets, slack = peaks - folded(orders * mains, rate)[:, None], spectrum.slack
        rows, columns = np.nonzero(np.abs(offsets) <= (orders * mains * tolerance + slack)[:, None])
        if not suffice(orders[np.unique(rows)]):
            return []
        sides = np.where(orders * mains % rate < rate / 2, 1, -1)
        trials = mains + sides[rows] * offsets[rows, columns] / orders[rows]
        hertz = spectrum.likeliest(trials, orders)
        # Between two bins, a peak shows less than its prominence.
        prominence = spectrum.prominence(orders * hertz)
        # Of two that are both distinct, the lower is the easier to follow.
        ranked = np.argsort(-np.minimum(prominence, DISTINCT) / np.sqrt(orders), kind="stable")
        shown = orders[ranked][prominence[ranked] > PROMINENT / 2]
        if not suffice(shown) or self._is_overtone(hertz, int(shown[0])):
            return []
        # The winning trial may come from a peak that is no harmonic, so the clearest harmonic's own trial checks it.
        own = float(min(trials[orders[rows] == shown[0]], key=lambda trial: abs(trial - hertz), default=hertz))
        hertz = own if abs(own - hertz) * shown[0] > 2 * slack else hertz
        return [Line("hum", hertz, spectrum.resolution / 2, tuple(shown[:PILOTS].tolist()), tolerance == ON_GRID)]

    def _lasts(self, seconds: float) -> bool:
        return self._is_noise or self._seconds >= seconds

    def _followed(self, line: Line) -> Detection | None:
        highest = PILOTS if max(line.pilots) <= PILOTS else 2 * max(line.pilots)
        track = follow(self._bands, line, self._is_sound, highest=highest)
        if track is None or (line.may_step and not on_grid(track.hertz)):  # Only the grid's hum may start and stop.
            return None
        inside = _longest_run(track, self._bands)
        amplitudes, clear = np.abs(track.amplitudes[:, inside]), track.is_clear[:, inside].mean(axis=1)
        strengths = np.mean(amplitudes**2, axis=1)
        # One that is 20 dB under the strongest may be any trace of a voice.
        is_plain = (strengths > 0.01 * strengths.max()) & ((clear >= CLEAR) | (track.orders <= PILOTS))
        tells = is_plain & (clear >= CLEAR) & ((track.orders <= LOW_ORDERS) | (np.sum(clear >= CLEAR) >= PILOTS))
        is_whole = len(track.phase.segments) == 1
        if not (is_whole and on_grid(track.hertz)):
            low, high = np.quantile(amplitudes, [0.1, 0.9], axis=1)
            tells &= low >= EVEN * high
            if is_plain.sum() == 1 and track.hertz < HIGHEST_NOTE:
                tells &= clear >= 2 * CLEAR
        if not tells.any() or not (is_whole or len(inside) >= WIDE):
            return None
        ranked = np.argsort(clear[is_plain] < CLEAR, kind="stable")
        orders, sizes = (values[is_plain][ranked].tolist() for values in (track.orders, np.sqrt(strengths)))
        return Detection(line.kind, track.hertz, dict(zip(orders, sizes, strict=True)), is_whole)

    def _is_overtone(self, fundamental: float, order: int) -> bool:
        """Whether this harmonic is one among those of something slower, such as a square wave at 10 Hz."""
        hertz = order * fundamental
        spectrum = self.spectrum if self.spectrum.prominence(hertz) > PROMINENT else self._with_runs
        sides = hertz + np.outer([-2, -1, 1, 2], hertz / np.arange(2, hertz / ((LOBE + 1) * spectrum.resolution)))
        is_apart = (sides < self._rate / 2) & (folded(sides, fundamental) > LOBE * spectrum.resolution)
        prominence, height = spectrum.prominence(sides) * is_apart, spectrum.height(sides) / spectrum.height(hertz)
        least = 1 / (DISTINCT if self._is_sound else PROMINENT)
        far_below, below, above, far_above = (prominence > PROMINENT) & (height > least)
        # A sequenced bass note has sidebands, often on one side only. One is enough if it is tall, close and exact.
        peaks = spectrum.peaks(PROMINENT)
        is_exact = np.searchsorted(peaks, sides + spectrum.slack) > np.searchsorted(peaks, sides - spectrum.slack)
        is_twin = is_apart & is_exact & (height > 1 / PROMINENT) & (np.abs(sides - hertz) < HALF_BANDWIDTH)
        # A symmetric wave has only odd harmonics, so its neighbours are two apart.
        return bool(((below & above) | (far_below & far_above)).any() or (self._is_sound and is_twin[1:-1].any()))

    def _in_hum(self, peaks: Array, hum: Detection) -> Array:
        """Which peaks are its harmonics. One that stands there alone, high above the others, is left as a tone."""
        orders = np.round(peaks / hum.hertz)
        beside = self.spectrum.prominence((orders[:, None] + np.array([-2, -1, 1, 2])) * hum.hertz)
        is_there = np.abs(peaks - orders * hum.hertz) < self.spectrum.resolution * np.maximum(orders / PILOTS**2, 1)
        return is_there & ((orders <= 2 * PILOTS) | (beside > PROMINENT).any(axis=1))


def _longest_run(track: HarmonicTrack, bands: Bands) -> Array:
    """The moments of the longest segment in which the line is on. If that is short, those beside it are joined."""
    is_on = track.amplitudes.any(axis=0) & (bands.presence > ABSENT)
    longest = max((np.flatnonzero(is_on[part]) + part.start for part in track.phase.segments), key=len)
    if len(longest) >= WIDE or len(track.phase.segments) == 1:
        return longest
    return max((np.arange(*run) for run in true_runs(is_on)), key=len)


def _in_comb(peaks: Array, heights: Array) -> Array:
    """Which peaks stand in a close row of their like, as those of any call or knock that repeats exactly."""
    count = np.zeros(len(peaks), int)
    for apart in range(1, LOW_ORDERS + 1):
        is_close = peaks[apart:] - peaks[:-apart] < OFF_SPEED * peaks[apart:]
        count[apart:] += is_close & (heights[:-apart] > heights[apart:] / DISTINCT)
        count[:-apart] += is_close & (heights[apart:] > heights[:-apart] / DISTINCT)
    return count >= LOW_ORDERS


def _in_note(hertz: float, peaks: Array, is_tall: Array) -> bool:
    """Whether other peaks stand where a note's partials would, if this were one of them."""

    def count(places: Array, peaks: Array) -> int:
        return int(np.sum(np.searchsorted(peaks, places + EXACT) > np.searchsorted(peaks, places - EXACT)))

    sides, tall = np.array([-2, -1, 1, 2]), peaks[is_tall]
    for order in range(math.ceil(hertz / HIGHEST_NOTE), HIGHEST_PARTIAL + 1):
        # The higher orders give so many places that one is likely to hold some other note.
        if count(hertz * (1 + sides / order), peaks if order <= 2 else tall) >= (1 if order <= 2 else 2):
            return True
        # In a chord, another note's partial may hide a neighbour.
        if count(hertz / order * np.arange(1, order), tall) > 2:
            return True
    return False
