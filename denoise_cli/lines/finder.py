"""Finds the steady lines to remove in each window of one stream.

Hum at the mains frequency is looked for in every window. Hum that is off speed and lone tones differ from music
only in that they last, so in a long recording they are looked for once, in excerpts from end to end.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from statistics import median
from typing import NamedTuple, get_args

import numpy as np

from denoise_cli.findings import Findings
from denoise_cli.lines.search import (
    IN_SIGNAL,
    MAINS,
    OFF_SPEED,
    ON_GRID,
    LineKind,
    Sighting,
    Stretch,
    Verdict,
    on_grid,
)
from denoise_cli.lines.tracking import Series
from denoise_cli.noise.silence import live_samples
from denoise_cli.stream import BLOCK_FRAMES, Array, Cursor, Stream, is_audible

#: Sound of up to this many excerpts of this many seconds is looked at, but only the first two if they show nothing.
EXCERPTS, EXCERPT = 8, 10.0
#: A series lasts if it shows in more than this share of the excerpts that are not silent.
LASTING = 0.55
#: How far a series may be from the frequency that the user gave, and from where the excerpts showed it, as shares.
NEAR_GIVEN, NEAR_SEEN = 0.04, 0.01
#: The quick look for hum in sound is taken at about this rate in Hz, which is enough for the first harmonics.
QUICK_RATE = 1500


class Expected(NamedTuple):
    kind: LineKind
    hertz: float
    tolerance: float
    verdict: Verdict = "noise"


@dataclass(frozen=True)
class Lines:
    """What is to be removed from one channel of one window, in the units of its samples."""

    waveform: Array | None = None
    #: The mean square error that is expected of the waveform.
    error: float = 0.0
    series: tuple[Expected, ...] = ()
    findings: Findings = field(default_factory=Findings)
    #: The variance of the flat floor that the lines stand on.
    floor: float = 0.0

    def taken_from(self, samples: Array) -> Array:
        return samples if self.waveform is None else samples - self.waveform


class LineFinder:
    def __init__(self, stream: Stream, given: float | None, automatic: bool, is_one_window: bool) -> None:
        """`given` is the frequency of hum that the user says is there. `automatic` looks for more."""
        self.automatic = automatic
        self._rate, self._is_sound = stream.rate or 0.0, is_audible(stream)
        self._expected = [] if given is None else [Expected("hum", given, NEAR_GIVEN)]
        self._mains: Sequence[float] = MAINS if automatic and given is None else ()
        self._looks_everywhere = automatic and self._is_sound and is_one_window
        if automatic and self._is_sound and not is_one_window:
            self._expected += self._lasting(stream)
            seen = [one.hertz for one in self._expected if one.kind == "hum" and _settles_mains(one)]
            self._mains = [mains for mains in self._mains if all(abs(one / mains - 1) > OFF_SPEED for one in seen)]

    def __bool__(self) -> bool:
        return bool(self._expected or self._mains)

    def find(self, samples: Array, live: Array) -> Lines:
        """In one channel's real samples, with no gap and at a safe scale. Those that are not `live` say nothing."""
        found = list(_series_of(self._expected, samples, live, self._rate, self._is_sound))
        unclear = [one.hertz for one in self._expected if one.verdict == "unclear"]
        if self._looks_everywhere or self._may_hum(samples, live):
            rest = samples - sum(series.waveform for _, series in found) if found else samples
            for sighting, series in self._sightings(rest, live, self._looks_everywhere):
                verdict = self._verdict(sighting)
                if verdict == "noise":
                    found.append((sighting.kind, series))
                elif verdict == "unclear":
                    unclear.append(sighting.hertz)
        return _lines(found, unclear)

    def _verdict(self, sighting: Sighting) -> Verdict:
        if not self._is_sound:
            return sighting.in_signal()
        # In a pause of a longer recording, hum is all there is. A test tone has no harmonics.
        is_buzz = on_grid(sighting.hertz) and 1 in sighting.orders and len(sighting.orders) > 1
        return "noise" if is_buzz and not self._looks_everywhere else sighting.in_sound()

    def _may_hum(self, samples: Array, live: Array) -> bool:
        """False spares most windows of clean sound a look at all their samples."""
        if not (self._mains and self._is_sound):
            return bool(self._mains)
        step = int(self._rate // QUICK_RATE)
        count = len(samples) // step
        slow = samples[: count * step].reshape(count, step) @ np.full(step, 1 / step, samples.dtype)
        return bool(Stretch(slow, live[::step][:count], self._rate / step, True).hum(ON_GRID, self._mains))

    def _sightings(self, samples: Array, live: Array, everywhere: bool) -> list[tuple[Sighting, Series]]:
        stretch = Stretch(samples, live, self._rate, self._is_sound)
        hum = stretch.hum(OFF_SPEED if everywhere else ON_GRID if self._is_sound else IN_SIGNAL, self._mains)
        if everywhere and not any(on_grid(sighting.hertz) for sighting, _ in hum):
            # A held note nearby may have outshone hum at the mains frequency.
            hum += stretch.hum(ON_GRID, self._mains)
        # The series of 50 and of 60 Hz share lines, so only one of them can be taken out.
        hum = sorted(hum, key=lambda pair: (get_args(Verdict).index(self._verdict(pair[0])), -pair[0].variance))[:1]
        return hum + (stretch.tones([series for _, series in hum]) if everywhere else [])

    def _lasting(self, stream: Stream) -> list[Expected]:
        excerpts = (
            [sighting for column, live in channels for sighting, _ in self._sightings(column, live, everywhere=True)]
            for channels in _excerpts(stream, round(EXCERPT * self._rate))
        )
        first = list(islice(excerpts, 2))
        if not any(first):
            return []
        seen = [*first, *excerpts]
        lasting: list[Expected] = []
        for one in chain(*seen):
            alike = [[other for other in each if abs(other.hertz / one.hertz - 1) < NEAR_SEEN] for each in seen]
            is_new = all(abs(other.hertz / one.hertz - 1) > 2 * NEAR_SEEN for other in lasting)
            if is_new and sum(map(bool, alike)) > LASTING * len(seen):
                pooled = _pooled(list(chain(*alike)))
                lasting.append(Expected(pooled.kind, pooled.hertz, NEAR_SEEN, pooled.in_sound()))
        return lasting


def _settles_mains(series: Expected) -> bool:
    """Whether the windows have no more to look for near this series. Under a drone there may still be hum."""
    return series.verdict == "noise" or on_grid(series.hertz)


def find_again(series: Sequence[Expected], samples: Array, live: Array, rate: float, is_sound: bool) -> Lines:
    """The lines of a window, in other samples of the same noise."""
    return _lines(list(_series_of(series, samples, live, rate, is_sound)), [])


def _series_of(
    expected: Sequence[Expected], samples: Array, live: Array, rate: float, is_sound: bool
) -> Iterator[tuple[LineKind, Series]]:
    for one in expected:
        if one.verdict == "noise" and (series := Stretch(samples, live, rate, is_sound).series(*one[:3])):
            samples = samples - series.waveform
            yield one.kind, series


def _lines(found: Sequence[tuple[LineKind, Series]], unclear: Sequence[float]) -> Lines:
    findings = Findings(
        kinds=tuple(dict.fromkeys(kind for kind, _ in found)),
        lines=tuple(series.hertz for _, series in found),
        warnings=tuple(
            f"steady lines near {hertz:.0f} Hz were kept, since they may be what was recorded: "
            f"if they are hum, add --hum {hertz:.0f}"
            for hertz in unclear
        ),
    )
    if not found:
        return Lines(findings=findings)
    return Lines(
        np.sum([series.waveform for _, series in found], axis=0),
        sum(series.error for _, series in found),
        tuple(Expected(kind, float(f"{series.hertz:.3g}"), NEAR_SEEN) for kind, series in found),
        findings,
        found[0][1].floor,
    )


def _pooled(sightings: Sequence[Sighting]) -> Sighting:
    """Several sightings of one series, as one of the whole recording."""
    orders = {order for one in sightings for order in one.orders}
    return Sighting(
        sightings[0].kind,
        median(one.hertz for one in sightings),
        frozenset(order for order in orders if 3 * sum(order in one.orders for one in sightings) >= len(sightings))
        or frozenset(orders),
        sum(one.variance for one in sightings),
        sum(one.programme for one in sightings),
        any(one.moves for one in sightings),
    )


def _excerpts(stream: Stream, length: int) -> Iterator[list[tuple[Array, Array]]]:
    """The samples of each channel and where they are live: twice from the start, and then spread to the end."""
    count = math.ceil(stream.frames / length)
    length = stream.frames // count
    wanted = {0, *np.linspace(1, count - 1, EXCERPTS - 1).round().astype(int).tolist()}
    cursor, scale = Cursor(stream.blocks()), 0.0
    for index in range(count):
        if index not in wanted:
            for start in range(0, length, BLOCK_FRAMES):
                cursor.take(min(BLOCK_FRAMES, length - start))
            continue
        columns = np.nan_to_num(cursor.take(length), nan=0, posinf=0, neginf=0).T
        # One scale for all, so that their variances can be compared.
        scale = scale or float(np.abs(columns).max())
        channels = [(np.asarray(column / scale, np.float32), live_samples(column)) for column in columns if scale]
        if channels := [(column, live) for column, live in channels if live.mean() > 0.5]:
            yield channels
