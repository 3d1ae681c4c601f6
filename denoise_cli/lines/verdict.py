"""Which lines a recording holds, and which of them are noise. It is decided here alone, once for all windows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from statistics import median
from typing import NamedTuple

import numpy as np

from denoise_cli.lines.detection import HIGHEST_NOTE, MAINS, OFF_SPEED, ON_GRID, Detection, on_grid
from denoise_cli.lines.envelopes import REACH
from denoise_cli.lines.spectrum import PROMINENT, Spectrum
from denoise_cli.lines.survey import Evidence
from denoise_cli.lines.tracking import GUIDING, Line, in_tune
from denoise_cli.stream import Array

#: How far hum may be from the frequency that the user gave, as a share.
NEAR_GIVEN = 0.04
#: Under this many Hz a tone that is in tune is a melody's, and under half that any tone may well be.
MELODY = 1000.0
#: A line's level is its power over the programme's. One that may be music is noise only under the first (7 dB
#: down), and one that is likely music under the second (15 dB down).
FAINT, VERY_FAINT = 0.2, 0.03
#: From this level on a line is what was recorded, and from the second on even where all else says that it is hum.
DOMINANT, OVERWHELMING = 10.0, 1000.0
#: Samples hold a programme if this share of their power stands over a flat floor. White noise gives under a tenth.
SHAPED = 0.3
#: It comes and goes, as speech does, if under this share of its power lasts. In steady noise twice as much does.
MOVING = 0.1
#: A signal is slow if most of it lies under this many Hz, which is under a third of the mains frequency.
SLOW = 15.0


class Ruling(NamedTuple):
    line: Line
    #: The channels in which it is kept whole, and the warning that says so.
    kept_in: frozenset[int] = frozenset()
    warning: str = ""


def decide(
    given: float | None, in_noise: Sequence[Detection], evidence: Evidence | None, is_sound: bool
) -> tuple[Ruling, ...]:
    """From the frequency that the user named, what the user's noise holds, and the survey. Any may be absent."""
    rulings = [] if given is None else [Ruling(_given(given, is_sound))]
    seen = list((_in_sound if is_sound else _in_signal)(evidence)) if evidence and evidence.detections else []
    found = []
    for one in in_noise:
        # What the user's noise holds is noise. The survey says where it is, and that it can be seen to step.
        line = replace(_line([one], is_sound), may_step=False)
        line = next((other.line for other in seen if _is_same(line, other.line)), line)
        found.append(Ruling(replace(line, guiding=one.orders[:GUIDING], sizes=one.sizes[:GUIDING], is_known=True)))
    found += seen
    for ruling in found:
        if not any(_is_same(ruling.line, other.line) for other in rulings):
            rulings.append(ruling)
    return tuple(rulings)


def kept_as_asked(line: Line, channels: int) -> Ruling:
    warning = f"{_name(line)} was kept, as --hum off asks: --hum {line.hertz:.0f} removes it"
    return Ruling(line, frozenset(range(channels)), warning)


def _given(hertz: float, is_sound: bool) -> Line:
    may_step = not is_sound or hertz > HIGHEST_NOTE or not in_tune(hertz)
    return Line("hum", hertz, NEAR_GIVEN * hertz, tuple(range(1, GUIDING + 1)), may_step)


def _is_same(line: Line, other: Line) -> bool:
    return abs(line.hertz - other.hertz) <= line.tolerance + other.tolerance


def _in_sound(evidence: Evidence) -> Iterator[Ruling]:
    if not evidence.excerpt_spectra:
        evidence = replace(evidence, excerpt_spectra=evidence.spectra)
    groups = [group for group in _grouped(evidence.detections) if _lasts(group, evidence)]
    lines = [_line(group, is_sound=True) for group in groups]
    bands = [_total(spectra) for spectra in (evidence.spectra, evidence.excerpt_spectra)] if lines else []
    tones = [line for line in lines if line.kind == "tone"]
    for line, group in zip(lines, groups, strict=True):
        # Tones are weighed together, since many faint ones may be a bell. What lies beside hum may show in either band.
        weighed = [
            (spectrum, _bins(spectrum, tones if line in tones else [line])) for spectrum in bands[line in tones :]
        ]
        level, moves = min(_level(*pair) for pair in weighed), any(_moves(*pair) for pair in weighed)
        limit, is_named = _limit(line, math.gcd(*_orders(group)), moves)
        if level < limit:
            yield Ruling(line)
        elif is_named and (line.kind == "hum" or level < DOMINANT):
            yield _in_doubt(line, frozenset(evidence.spectra))


def _lasts(group: Sequence[Detection], evidence: Evidence) -> bool:
    """Only where there are no notes may a line come and go."""
    return _is_no_note(median(one.hertz for one in group)) or 2 * (len(group) + evidence.untracked) > evidence.excerpts


def _is_no_note(hertz: float) -> bool:
    return on_grid(hertz) or hertz > HIGHEST_NOTE


def _limit(line: Line, spacing: int, moves: bool) -> tuple[float, bool]:
    """The level under which a line in sound is noise, and whether a louder one might be too."""
    hertz, is_tuned = line.hertz, bool(in_tune(line.hertz))
    if line.kind == "tone":
        if hertz > HIGHEST_NOTE:
            return DOMINANT if moves else 1.0, True
        if is_tuned:
            return 0.0 if hertz < MELODY else VERY_FAINT, True
        return VERY_FAINT if hertz < MELODY / 2 else FAINT, True
    # With a spacing above 1, the lines are just as well the harmonics of a higher note. A rectifier's hum has 2.
    if on_grid(hertz):
        return (VERY_FAINT, False) if spacing > 2 else (OVERWHELMING if moves else DOMINANT, True)
    is_series = len(line.guiding) > 1
    if spacing > 2 or (is_tuned and not (is_series and 1 in line.guiding)):
        return 0.0, False
    return DOMINANT if spacing == 1 and is_series and moves and not is_tuned else FAINT, True


def _in_signal(evidence: Evidence) -> Iterator[Ruling]:
    """Hum lies on a signal of another kind. A line that is of a kind with the rest may be a shaft's, or a current's."""
    lines = [_line(group, is_sound=False) for group in _grouped(evidence.detections)]
    total = _total(evidence.spectra)
    lines.sort(key=lambda line: -total.variance(total.near(line.hertz * np.array(line.guiding))))
    for line in lines:
        levels, doubts = {}, []
        for channel, spectrum in evidence.spectra.items():
            if spectrum.prominence(line.hertz * np.array(line.guiding)).max() > PROMINENT:
                bins = _bins(spectrum, lines)
                levels[channel] = _level(spectrum, bins)
                doubts.append(
                    _is_machine(spectrum, bins, line) or not (on_grid(line.hertz) or _is_slow(spectrum, bins))
                )
        # A recording is made on one grid, so a second series is something else.
        if 2 * sum(doubts) >= len(doubts) > 0 or abs(line.hertz / lines[0].hertz - 1) > OFF_SPEED:
            if min(line.guiding) <= 2:
                yield _in_doubt(line, frozenset(evidence.spectra))
            continue
        # If it is plainly hum in most channels, then it is in those too that it drowns.
        limit = OVERWHELMING if 2 * sum(level < DOMINANT for level in levels.values()) > len(levels) else DOMINANT
        kept_in = frozenset(channel for channel, level in levels.items() if level >= limit)
        yield _in_doubt(line, kept_in, is_partly=len(kept_in) < len(levels)) if kept_in else Ruling(line)


def _is_machine(spectrum: Spectrum, bins: Array, line: Line) -> bool:
    """Whether several faster lines are a good part of the programme, as those of gears and bearings are."""
    others = spectrum.peaks(PROMINENT)
    others = others[(others > line.hertz) & ~bins[np.round(others / spectrum.resolution).astype(int)]]
    return len(others) > 2 and spectrum.variance(spectrum.near(others)) > SHAPED * _programme(spectrum, bins)


def _is_slow(spectrum: Spectrum, bins: Array) -> bool:
    return bool(2 * spectrum.mean[spectrum.hertz < SLOW].sum() > _programme(spectrum, bins))


def _in_doubt(line: Line, channels: frozenset[int], is_partly: bool = False) -> Ruling:
    where = f" in channel{'s' * (len(channels) > 1)} {', '.join(str(one + 1) for one in sorted(channels))}" * is_partly
    warning = (
        f"{_name(line)} was kept{where}, since it may be what was recorded: if it is noise, add --hum {line.hertz:.0f}"
    )
    return Ruling(line, channels, warning)


def _name(line: Line) -> str:
    return f"a steady line at {line.hertz:.{1 if line.hertz < 100 else 0}f} Hz" + " with its harmonics" * (
        line.guiding != (1,)
    )


def _grouped(stretches: Sequence[Sequence[Detection]]) -> list[list[Detection]]:
    """The detections of each line, hum first. A stretch adds at most one to a group."""
    groups: list[list[Detection]] = []
    for detections in stretches:
        free = list(groups)
        for one in detections:
            near = min(free, key=lambda group: abs(group[-1].hertz - one.hertz), default=None)
            if near and near[0].kind == one.kind and abs(near[-1].hertz / one.hertz - 1) < 2 * ON_GRID:
                near.append(one)
                free.remove(near)
            else:
                groups.append([one])
    return sorted(groups, key=lambda group: (group[0].kind, -len(group)))


def _orders(group: Sequence[Detection]) -> list[int]:
    """The harmonics that show most often, first."""
    orders = list(chain(*(one.orders for one in group)))
    counts = {order: orders.count(order) for order in dict.fromkeys(orders)}
    common = [order for order in counts if 3 * counts[order] >= max(counts.values())]
    return sorted(common, key=lambda order: -counts[order])


def _line(group: Sequence[Detection], is_sound: bool) -> Line:
    hertz = median(one.hertz for one in group)
    # Between excerpts it may stray twice as far as in them. The grid itself seldom moves by a third of `ON_GRID`.
    least = ON_GRID * hertz / 3 if is_sound and on_grid(hertz) else min(ON_GRID * hertz, REACH / 3)
    tolerance = 2 * max(abs(one.hertz - hertz) for one in group) + least
    guiding = tuple(_orders(group)[:GUIDING])
    shares = [dict(zip(one.orders, np.divide(one.sizes, max(one.sizes)), strict=True)) for one in group if is_sound]
    sizes = tuple(float(np.mean([each.get(order, 0) for each in shares])) for order in guiding if shares)
    return Line(group[0].kind, hertz, tolerance, guiding, not is_sound or _is_no_note(hertz), sizes)


def _total(spectra: dict[int, Spectrum]) -> Spectrum:
    first, *others = spectra.values()
    return sum(others, first)


def _bins(spectrum: Spectrum, lines: Sequence[Line]) -> Array:
    """Those of every harmonic, found or not: the rest of a note or of a waveform is no programme."""
    bins = np.zeros(len(spectrum.mean), bool)
    for line in lines:
        orders = line.orders(spectrum.rate, aliased=spectrum.rate < 2 * GUIDING * line.hertz and line.kind == "hum")
        bins |= spectrum.near(orders * line.hertz, np.minimum(orders * line.tolerance / 2, line.hertz / GUIDING))
    return bins


def _level(spectrum: Spectrum, bins: Array) -> float:
    programme = _programme(spectrum, bins)
    if not programme:
        return math.inf
    # What stands beside the lines may be a bass, or more of the lines themselves. So it counts for no more than the
    # rest does.
    variance = spectrum.variance(bins)
    return variance / (programme + min(max(float(spectrum.mean[bins].sum()) - variance, 0), programme))


def _programme(spectrum: Spectrum, bins: Array) -> float:
    """The variance of what is neither in these bins nor a flat floor."""
    rest = spectrum.mean[~bins]
    if not len(rest):
        return 0.0
    bands = np.array_split(rest, min(max(len(rest) // 32, 2), 16, len(rest)))
    shaped = float(rest.sum() - np.quantile([band.mean() for band in bands], 0.25) * len(rest))
    return shaped if shaped > SHAPED * rest.sum() else 0.0


def _moves(spectrum: Spectrum, bins: Array) -> bool:
    """Rumble, which never pauses, is left out."""
    rest = ~bins & (spectrum.hertz > 2 * min(MAINS))
    return bool(spectrum.steady[rest].sum() < MOVING * spectrum.mean[rest].sum())
