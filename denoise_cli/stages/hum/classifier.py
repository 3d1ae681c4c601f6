"""Which lines a recording holds, and which of them are noise. It is decided here alone, once for all windows."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from denoise_cli.schema.settings import Settings
from denoise_cli.stages.hum.detection import HIGHEST_NOTE, MAINS, OFF_SPEED, ON_GRID, Detection, on_grid
from denoise_cli.stages.hum.envelopes import HALF_BANDWIDTH, SEARCHED
from denoise_cli.stages.hum.first_pass import Evidence
from denoise_cli.stages.hum.spectrum import PROMINENT, QUANTILE, Spectrum, flat_floor
from denoise_cli.stages.hum.tracking import PILOTS, Line, in_tune
from denoise_cli.streaming.stream import Array, Stream, is_audible

#: How far hum may be from the frequency that the user gave, as a share.
NEAR_GIVEN = 0.04
#: Under this many Hz, a tone that is in tune is taken for a melody's. Under half of it, any tone may be one.
MELODY = 1000.0
#: A line's level is its power over that of the programme, which is all else but a flat floor. A line that may be music
#: is noise only under this level: 7 dB down.
FAINT = 0.2
#: The same for a line that is likely to be music: 14 dB down.
VERY_FAINT = FAINT**2
#: From this level on, a line is taken for what was recorded, such as a test tone or a load's current.
DOMINANT = 10.0
#: The same where all other evidence says that it is hum.
OVERWHELMING = 1000.0
#: Samples hold a programme if this share of their power stands over a flat floor. White noise gives under a tenth.
SHAPED = 0.3
#: A programme is non-stationary, as speech is, if under this share of its power is stationary. Noise gives `QUANTILE`.
STATIONARY_SHARE = QUANTILE / 2
#: A signal is slow if most of it lies under this many Hz, which is under a third of the mains frequency.
SLOW = 15.0
#: With --keep all, a line is noise only if it shows in over this share of the excerpts. One of five may hide it.
THROUGHOUT = 0.75

IN_DOUBT = "since it may be what was recorded: if it is noise, add {}"


class Decision(NamedTuple):
    line: Line
    #: The channels in which it is kept whole, and the warning that says so.
    kept_in: frozenset[int] = frozenset()
    warning: str = ""


def classify(settings: Settings, in_noise: Sequence[Detection], evidence: Evidence, stream: Stream) -> list[Decision]:
    """From the user's options, what the user's noise holds, and the first pass. The last two may be empty."""
    is_sound, groups = is_audible(stream), _grouped(evidence.detections)
    if settings.hum == "off":
        # Every line that was seen is shielded from the steps that follow, noise or not.
        lines = [_line(group, is_sound) for group in groups]
        lines = [_known(one, lines, is_sound) for one in in_noise] + lines
        return _distinct(_kept(line, range(stream.channels), "as --hum off asks: {} removes it") for line in lines)
    if not is_sound:
        seen = list(_in_signal(groups, evidence))
    else:
        # With --keep all, a motor that runs for a while is wanted. With --keep voice, what may be music is not.
        groups = [group for group in groups if settings.keep != "all" or _is_steady(group, evidence)]
        seen = [Decision(one.line) if settings.keep == "voice" else one for one in _in_sound(groups, evidence)]
    named = [] if isinstance(settings.hum, str) else [_given(float(settings.hum), is_sound)]
    known = [_known(one, [decision.line for decision in seen], is_sound) for one in in_noise]
    return _distinct([*map(Decision, named + known), *seen])


def _distinct(decisions: Iterable[Decision]) -> list[Decision]:
    """The first decision on a line stands."""
    distinct: list[Decision] = []
    for decision in decisions:
        if not any(_is_same(decision.line, other.line) for other in distinct):
            distinct.append(decision)
    return distinct


def _known(in_noise: Detection, seen: Sequence[Line], is_sound: bool) -> Line:
    """A line of the user's noise. If the first pass saw it too, that gives its frequency and whether it may step."""
    line = replace(_line([in_noise], is_sound), may_step=False)
    where = next((other for other in seen if _is_same(line, other)), line)
    sizes = tuple(in_noise.harmonics[order] for order in line.pilots)
    return replace(where, pilots=line.pilots, sizes=sizes, is_known=True)


def _given(hertz: float, is_sound: bool) -> Line:
    may_step = not is_sound or hertz > HIGHEST_NOTE or not in_tune(hertz)
    return Line("hum", hertz, NEAR_GIVEN * hertz, tuple(range(1, PILOTS + 1)), may_step, is_named=True)


def _is_same(line: Line, other: Line) -> bool:
    return abs(line.hertz - other.hertz) <= line.tolerance + other.tolerance


def _in_sound(groups: Sequence[Sequence[Detection]], evidence: Evidence) -> Iterator[Decision]:
    groups = [group for group in groups if _lasts(group, evidence)]
    lines = [_line(group, is_sound=True) for group in groups]
    tones = [line for line in lines if line.kind == "tone"]
    for line, group in zip(lines, groups, strict=True):
        # Tones are weighed together, since many faint ones may be a bell. Hum has the low band of every window too.
        bands = [evidence.excerpt_spectra] if line in tones else [evidence.excerpt_spectra, evidence.spectra]
        spectra = [_total(band) for band in bands if band]
        weighed = [(spectrum, _bins(spectrum, tones if line in tones else [line])) for spectrum in spectra]
        level, is_non_stationary = (
            min(_level(*pair) for pair in weighed),
            any(_is_non_stationary(*pair) for pair in weighed),
        )
        limit, is_reported = _limit(line, math.gcd(*_orders(group)), is_non_stationary)
        if level < limit:
            yield Decision(line)
        elif is_reported and (line.kind == "hum" or level < DOMINANT):
            yield _kept(line, evidence.spectra, IN_DOUBT)


def _lasts(group: Sequence[Detection], evidence: Evidence) -> bool:
    """Whether it shows in most excerpts. That is not asked at a frequency that no note has."""
    return _is_no_note(median(one.hertz for one in group)) or 2 * (len(group) + evidence.untracked) > evidence.excerpts


def _is_steady(group: Sequence[Detection], evidence: Evidence) -> bool:
    """Whether it never starts, stops or steps, and shows in nearly every excerpt."""
    return all(one.is_even for one in group) and len(group) + evidence.untracked > THROUGHOUT * evidence.excerpts


def _is_no_note(hertz: float) -> bool:
    return on_grid(hertz) or hertz > HIGHEST_NOTE


def _limit(line: Line, spacing: int, is_non_stationary: bool) -> tuple[float, bool]:
    """The level under which a line in sound is noise, and whether to warn of a louder one that is kept."""
    hertz, is_tuned = line.hertz, bool(in_tune(line.hertz))
    if line.kind == "tone":
        if hertz > HIGHEST_NOTE:
            return DOMINANT if is_non_stationary else 1.0, True
        if is_tuned:
            return 0.0 if hertz < MELODY else VERY_FAINT, True
        return VERY_FAINT if hertz < MELODY / 2 else FAINT, True
    # With a spacing above 1, the lines are just as well the harmonics of a higher note. A rectifier's hum has 2.
    if on_grid(hertz):
        return (VERY_FAINT, False) if spacing > 2 else (OVERWHELMING if is_non_stationary else DOMINANT, True)
    is_series = len(line.pilots) > 1
    if spacing > 2 or (is_tuned and not (is_series and 1 in line.pilots)):
        return 0.0, False
    return DOMINANT if spacing == 1 and is_series and is_non_stationary and not is_tuned else FAINT, True


def _in_signal(groups: Sequence[Sequence[Detection]], evidence: Evidence) -> Iterator[Decision]:
    """A line is hum if the rest of the signal is unlike it. Otherwise it may be a shaft's, or a current's."""

    def variance(line: Line) -> float:
        total = _total(evidence.spectra)
        return total.variance(total.near(line.hertz * np.array(line.pilots)))

    lines = sorted((_line(group, is_sound=False) for group in groups), key=variance, reverse=True)
    for line in lines:
        levels, doubts = {}, []
        for channel, spectrum in evidence.spectra.items():
            if spectrum.prominence(line.hertz * np.array(line.pilots)).max() > PROMINENT:
                bins = _bins(spectrum, lines)
                levels[channel] = _level(spectrum, bins)
                doubts.append(
                    _is_machine(spectrum, bins, line) or not (on_grid(line.hertz) or _is_slow(spectrum, bins))
                )
        # A recording is made on one grid, so a second series is something else.
        if 2 * sum(doubts) >= len(doubts) > 0 or abs(line.hertz / lines[0].hertz - 1) > OFF_SPEED:
            if min(line.pilots) <= 2:  # A higher harmonic alone is some other line, that fits by chance.
                yield _kept(line, evidence.spectra, IN_DOUBT)
            continue
        # If it is plainly hum in most channels, it is hum too where it drowns one, as under a loose electrode.
        limit = OVERWHELMING if 2 * sum(level < DOMINANT for level in levels.values()) > len(levels) else DOMINANT
        kept_in = [channel for channel, level in levels.items() if level >= limit]
        where = f" in channel{'s' * (len(kept_in) > 1)} {', '.join(str(channel + 1) for channel in kept_in)}"
        yield _kept(line, kept_in, IN_DOUBT, where if len(kept_in) < len(levels) else "")


def _is_machine(spectrum: Spectrum, bins: Array, line: Line) -> bool:
    """Whether several faster lines are a good part of the programme, as those of gears and bearings are."""
    others = spectrum.peaks(PROMINENT)
    others = others[(others > line.hertz) & ~bins[np.round(others / spectrum.resolution).astype(int)]]
    return len(others) > 2 and spectrum.variance(spectrum.near(others)) > SHAPED * _programme(spectrum, bins)


def _is_slow(spectrum: Spectrum, bins: Array) -> bool:
    return bool(2 * spectrum.mean[spectrum.hertz < SLOW].sum() > _programme(spectrum, bins))


def _kept(line: Line, channels: Iterable[int], why: str, where: str = "") -> Decision:
    hertz = f"{line.hertz:.1f}".removesuffix(".0") if line.kind == "hum" else f"{line.hertz:.0f}"
    name = f"a steady line at {hertz} Hz" if line.pilots == (1,) else f"a series of steady lines on {hertz} Hz"
    return Decision(line, frozenset(channels), f"{name} was kept{where}, {why.format(f'--hum {line.hertz:.0f}')}")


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
    counts = Counter(order for one in group for order in one.harmonics).most_common()
    return [order for order, count in counts if 3 * count >= counts[0][1]]


def _line(group: Sequence[Detection], is_sound: bool) -> Line:
    hertz = median(one.hertz for one in group)
    # Between excerpts it may stray twice as far as in them. The grid itself seldom moves by a third of `ON_GRID`.
    least = ON_GRID * hertz / 3 if is_sound and on_grid(hertz) else min(ON_GRID * hertz, SEARCHED * HALF_BANDWIDTH)
    tolerance = 2 * max(abs(one.hertz - hertz) for one in group) + least
    pilots = tuple(_orders(group)[:PILOTS])
    # Each detection has a scale of its own.
    shares = [np.array([one.harmonics.get(order, 0) for order in pilots]) for one in group]
    sizes = tuple(np.mean([each / (each.max() or 1) for each in shares], axis=0).tolist())
    return Line(group[0].kind, hertz, tolerance, pilots, not is_sound or _is_no_note(hertz), sizes)


def _total(spectra: dict[int, Spectrum]) -> Spectrum:
    first, *others = spectra.values()
    return sum(others, first)


def _bins(spectrum: Spectrum, lines: Sequence[Line]) -> Array:
    """The bins of every harmonic, found or not, so that a waveform's faint ones do not pass for a programme."""
    bins = np.zeros(len(spectrum.mean), bool)
    for line in lines:
        orders = line.orders(spectrum.rate, aliased=True)
        bins |= spectrum.near(orders * line.hertz, np.minimum(orders * line.tolerance / 2, line.hertz / PILOTS))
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
    shaped = float(rest.sum() - flat_floor(rest, np.mean) * len(rest))
    return shaped if shaped > SHAPED * rest.sum() else 0.0


def _is_non_stationary(spectrum: Spectrum, bins: Array) -> bool:
    """Whether the programme comes and goes. Rumble, which never pauses, is left out."""
    rest = ~bins & (spectrum.hertz > 2 * min(MAINS))
    return bool(spectrum.stationary[rest].sum() < STATIONARY_SHARE * spectrum.mean[rest].sum())
