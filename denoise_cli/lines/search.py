"""Which steady lines a stretch of samples holds, and which of them are noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from denoise_cli.lines.peaks import PROMINENT, Peaks
from denoise_cli.lines.tracking import GUIDING, Series, follow, harmonics
from denoise_cli.stream import Array

MAINS = (50.0, 60.0)
#: How far from those hum may be, as a share: straight from the grid, in a signal whose clock may be off too, and
#: from a tape that runs off speed. The nearest notes (49.0, 51.9, 58.3 and 61.7 Hz) are outside only the first.
ON_GRID, IN_SIGNAL, OFF_SPEED = 0.006, 0.02, 0.06
#: Hum always shows in one of its first harmonics.
TELLING = 4
#: Seconds that it takes to tell hum from a note: at the mains frequency, and anywhere else.
SHORTEST, SHORTEST_ELSEWHERE = 1.5, 3.0
#: Even a line that is known to be there cannot be measured in fewer cycles than this.
FEWEST_CYCLES = 8
#: A line in sound may be missing from this share of the frames, and one in a signal from that share.
ABSENT_IN_SOUND, ABSENT_IN_SIGNAL = 0.2, 0.6
#: The share of the time for which a line in sound must be clear: to tell of hum, to count by itself away from the
#: mains frequency, and to be a lone tone so high that few notes are held there.
CLEAR, CLEAR_ALONE, CLEAR_HIGH = 0.4, 0.8, 0.7
#: Away from the mains frequency, its amplitude must also be this even. Notes swell and decay.
EVEN = 0.7
#: In Hz. A pure tone under the first is more likely a note, and so is one in tune in the octave above that. No
#: instrument's fundamental is above the second.
LOWEST_TONE, HIGHEST_NOTE = 500.0, 4200.0
#: More lone tones than this are an instrument's partials.
MOST_TONES = 3
#: A line may be a note's harmonic up to this one. A peak of this prominence says that it is, if it stands within
#: this many Hz of where another harmonic would.
HIGHEST_ORDER, RELATIVE, EXACT = 12, 30.0, 0.4
#: A frequency within this many semitones of the scale at A = 440 Hz may be a note.
IN_TUNE = 0.12
#: Lines that may be music are noise only under this share of the programme's power (7 dB down), and those that are
#: likely music under the second (15 dB down).
FAINT, VERY_FAINT = 0.2, 0.03
#: Lines with this many times the power of the programme are what was recorded. The second is for sound that moves.
DOMINANT, DOMINANT_OVER_MOVING = 10.0, 1000.0

LineKind = Literal["hum", "tone"]
Verdict = Literal["noise", "unclear", "wanted"]


@dataclass(frozen=True)
class Sighting:
    """A series in one stretch of one channel, and the programme beside it."""

    kind: LineKind
    hertz: float
    #: The harmonics that are plainly there.
    orders: frozenset[int]
    variance: float
    programme: float
    moves: bool

    def in_signal(self) -> Verdict:
        return "noise" if self.variance < DOMINANT * self.programme else "unclear"

    def in_sound(self) -> Verdict:
        level = self.variance / self.programme if self.programme else math.inf
        in_tune = abs((12 * math.log2(self.hertz / 440) + 0.5) % 1 - 0.5) < IN_TUNE
        if self.kind == "tone":
            if in_tune and self.hertz < 2 * LOWEST_TONE:
                return "wanted"
            most = 1.0 if self.hertz > HIGHEST_NOTE else VERY_FAINT if in_tune else FAINT
            return "noise" if level < most else "wanted"
        # Above 1, the lines are just as well the harmonics of a higher note. A rectifier's hum has 2.
        spacing = math.gcd(*self.orders)
        if on_grid(self.hertz):
            if spacing > 2:
                return "noise" if level < VERY_FAINT else "wanted"
            return "noise" if level < (DOMINANT_OVER_MOVING if self.moves else DOMINANT) else "unclear"
        if spacing > 2 or (in_tune and (1 not in self.orders or len(self.orders) == 1)):
            return "wanted"
        sure = spacing == 1 and len(self.orders) > 1 and not in_tune
        return "noise" if level < (DOMINANT if sure and self.moves else FAINT) else "unclear"


def on_grid(hertz: float) -> bool:
    return any(abs(hertz / mains - 1) <= ON_GRID for mains in MAINS)


class Stretch:
    """Real samples of one channel, at a scale that is safe to square. Those that are not `live` say nothing."""

    def __init__(self, samples: Array, live: Array, rate: float, is_sound: bool) -> None:
        self._samples, self._live, self._rate, self._is_sound = samples, live, rate, is_sound
        self._seconds = np.count_nonzero(live) / rate

    @cached_property
    def _peaks(self) -> Peaks:
        return Peaks(self._samples, self._live, self._rate, ABSENT_IN_SOUND if self._is_sound else ABSENT_IN_SIGNAL)

    def series(self, kind: LineKind, near: float, tolerance: float) -> Series | None:
        """What there is of a series that is known to be within `tolerance` of `near`, as a share."""
        orders = harmonics(near, self._rate, aliased=not self._is_sound)
        if kind == "tone":
            orders = orders[:1]
        if not len(orders) or self._seconds * near < FEWEST_CYCLES:
            return None
        hertz = self._peaks.fundamental(near, tolerance, self._shown(near, orders, GUIDING))
        return follow(self._samples, self._live, self._rate, self._peaks, hertz, orders, self._is_sound)

    def may_hum(self, mains: float, tolerance: float) -> bool:
        """A quick look at the spectrum alone."""
        orders = harmonics(mains, self._rate, aliased=not self._is_sound)
        # At under a sample a cycle, an alias of the mains could be any slow oscillation.
        if self._seconds < SHORTEST or self._rate < 1.1 * max(MAINS) or not len(orders):
            return False
        hertz = self._peaks.fundamental(mains, tolerance, self._shown(mains, orders, GUIDING))
        telling = self._shown(mains, orders, TELLING if tolerance == OFF_SPEED else TELLING - 1)
        return bool(self._peaks.prominence(telling * hertz).max() > PROMINENT)

    def hum(self, tolerance: float, nominals: Sequence[float] = MAINS) -> list[tuple[Sighting, Series]]:
        """The series within `tolerance` of a mains frequency."""
        found = []
        for mains in nominals:
            # An alias says less about where it came from, and a short stretch less about what lasts.
            hasty = self._is_sound and self._seconds < SHORTEST_ELSEWHERE
            within = ON_GRID if hasty or mains > self._rate / 2 else tolerance
            series = self.series("hum", mains, within) if self.may_hum(mains, within) else None
            if series is None or abs(series.hertz / mains - 1) > within or self._is_overtone(series):
                continue
            if orders := self._plain(series):
                found.append((series, orders))
        if not found:
            return []
        # Away from every harmonic, found or not: the rest of a note or of a waveform is no programme.
        lines = [series.hertz * harmonics(series.hertz, self._rate, aliased=False) for series, _ in found]
        lines += [series.hertz * series.orders for series, _ in found]
        programme = self._peaks.programme(np.concatenate(lines), sum(series.variances.sum() for series, _ in found))
        return [
            (Sighting("hum", series.hertz, orders, float(series.variances.sum()), *programme), series)
            for series, orders in found
        ]

    def tones(self, hum: Sequence[Series]) -> list[tuple[Sighting, Series]]:
        """The lines that belong to no note, and are not among those of `hum`."""
        if self._seconds < SHORTEST_ELSEWHERE:
            return []
        peaks = self._peaks.tallest()
        lone = peaks = peaks[self._peaks.prominence(peaks) > RELATIVE]
        for series in hum:
            lone = lone[np.abs(lone[:, None] - series.hertz * series.orders).min(axis=1) > self._peaks.resolution]
        tallest = lone[lone >= LOWEST_TONE][: MOST_TONES + 1].tolist()
        followed = (self.series("tone", hertz, 0) for hertz in tallest if not _in_note(hertz, peaks))
        found = [one for one in followed if one and _is_tone(one)]
        if not 0 < len(found) <= MOST_TONES:
            return []
        programme = self._peaks.programme(
            np.array([one.hertz for one in found]), sum(one.variances[0] for one in found)
        )
        return [
            (Sighting("tone", one.hertz, frozenset({1}), float(one.variances[0]), *programme), one) for one in found
        ]

    def _plain(self, series: Series) -> frozenset[int]:
        """The harmonics that count as evidence of hum. None do, unless one of the first few is beyond doubt."""
        telling = series.orders <= TELLING
        if not self._is_sound:
            return frozenset(series.orders.tolist() if telling.any() else ())
        is_clear = series.clear >= CLEAR
        plain = (is_clear | (series.orders <= GUIDING)) & (series.variances > 0.01 * series.variances.max())
        telling &= plain & is_clear
        if not on_grid(series.hertz):
            telling &= (series.evenness >= EVEN) & (series.clear >= (CLEAR if plain.sum() > 1 else CLEAR_ALONE))
        return frozenset(series.orders[plain].tolist() if telling.any() else ())

    def _shown(self, hertz: float, orders: Array, highest: int) -> Array:
        """The first order, and the others up to `highest` that are no aliases."""
        return orders[(orders == orders[0]) | ((orders <= highest) & (orders * hertz < self._rate / 2))]

    def _is_overtone(self, series: Series) -> bool:
        """Whether its fundamental is one among the harmonics of something slower, such as a square wave at 10 Hz."""
        least = max(PROMINENT, float(self._peaks.prominence(series.hertz)) / RELATIVE)
        for order in range(2, HIGHEST_ORDER + 1):
            sides = _neighbours(series.hertz, order)
            apart = (sides > 0) & (sides < self._rate / 2) & (series.hertz / order > 3 * self._peaks.resolution)
            far_below, below, above, far_above = apart & (self._peaks.prominence(sides) > least)
            # A symmetric wave has only the odd ones.
            if (below and above) or (far_below and far_above):
                return True
        return False


def _is_tone(series: Series) -> bool:
    least = CLEAR_HIGH if series.hertz > HIGHEST_NOTE / 2 else CLEAR_ALONE
    return bool(series.clear[0] >= least and series.evenness[0] >= EVEN)


def _neighbours(hertz: float, order: int) -> Array:
    """The two harmonics on each side, if this frequency is the harmonic of that order."""
    return hertz * (1 + np.array([-2, -1, 1, 2]) / order)


def _in_note(hertz: float, peaks: Array) -> bool:
    def count(places: Array) -> int:
        return int((np.abs(places[:, None] - peaks) < EXACT).any(axis=1).sum())

    for order in range(math.ceil(hertz / HIGHEST_NOTE), HIGHEST_ORDER + 1):
        # The higher orders give so many places that one is likely to hold some other note.
        if count(_neighbours(hertz, order)) >= (1 if order <= 2 else 2):
            return True
        # In a chord, another note's partial may hide a neighbour.
        if count(hertz / order * np.arange(1, order)) >= 3:
            return True
    return False
