"""Ranks the events in what a run removed, and puts the most suspect in its report."""

import heapq
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

from denoise_cli.pipeline.review.events import Detector, Event
from denoise_cli.pipeline.review.signal import SignalDetector
from denoise_cli.pipeline.review.sound import SoundDetector
from denoise_cli.quoting import with_and
from denoise_cli.schema.report import MOST_SUSPECTS, Report, Suspect
from denoise_cli.schema.values import clock
from denoise_cli.streaming.stream import Array, Stream, is_audible, sound_rate

#: The suspicion from which an event is listed. A breath, or a word's echo, usually stays under it.
LISTED = 0.35
#: So many of the most suspect events are looked at. Several channels may show one place.
MOST_EVENTS = 1000
#: The most places that the warning names.
MOST_NAMED = 3


class ReviewMeter:
    def __init__(self, stream: Stream, first_row: int = 0) -> None:
        """`first_row` is the number that --skip gives the stream's first frame."""
        self._stream, self._first_row = stream, first_row
        self._detector: Detector
        if is_audible(stream):
            self._detector = SoundDetector(stream.frames, stream.channels, stream.rate or 0)
        else:
            self._detector = SignalDetector(stream.frames, stream.channels)

    def add(self, noisy: Array, cleaned: Array) -> None:
        self._detector.add(noisy, cleaned)

    def report(self, report: Report) -> Report:
        listed = (one for one in self._detector.events(report.per_channel) if one.suspicion >= LISTED)
        events = _merged(heapq.nlargest(MOST_EVENTS, listed, key=attrgetter("suspicion")))
        review = tuple(suspect_of(event, self._stream, self._first_row) for event in events)
        warning = _warning(review, self._stream.frames)
        return replace(report, review=review, warnings=(*report.warnings, *filter(None, [warning])))


def _merged(events: Iterable[Event]) -> list[Event]:
    """--skip takes every channel, so events at one time are one place. The most suspect of them speaks for it."""
    places: list[Event] = []
    for event in events:
        met = [index for index, place in enumerate(places) if place.start < event.stop and event.start < place.stop]
        if len(met) == 1:
            place = places[met[0]]
            places[met[0]] = place._replace(start=min(place.start, event.start), stop=max(place.stop, event.stop))
        elif not met and len(places) < MOST_SUSPECTS:
            places.append(event)
    return places


def suspect_of(event: Event, stream: Stream, first_row: int = 0) -> Suspect:
    """In the units of --skip. Times are rounded outwards, so that they hold all of the event."""
    start: float = first_row + event.start
    end: float = first_row + event.stop
    span, name = f"{start}:{end}", f"rows {start} to {end - 1}"
    if rate := sound_rate(stream):
        decimals = 1 if is_audible(stream) else 3
        steps = 10**decimals
        start, end = math.floor(event.start * steps / rate) / steps, math.ceil(event.stop * steps / rate) / steps
        span = name = f"{clock(start, decimals)}-{clock(end, decimals)}"
        end = min(end, stream.frames / rate)
    frames = range(event.start, event.stop) if rate is None else range(round(start * rate), round(end * rate))
    return Suspect(
        start, end, event.channel, round(event.reduction_db, 1), event.reason, name, span, frames, event.is_urgent
    )


def other_warnings(report: Report, frames: int) -> list[str]:
    """For a page or a table that lists the places itself. `frames` is the stream's length."""
    return [warning for warning in report.warnings if warning != _warning(report.review, frames)]


def _warning(review: Sequence[Suspect], frames: int) -> str | None:
    """It names the places that deserve a word even if the user did not ask."""
    if not (named := [one for one in review if one.is_urgent][:MOST_NAMED]):
        return None
    if sum(len(one.frames) for one in named) >= frames:  # --skip would leave nothing, which it refuses.
        return "something wanted may have been removed from start to end: check it with --html FILE"
    named.sort(key=attrgetter("start"))
    skips = " ".join(f"--skip {one.span}" for one in named)
    where = with_and([one.name for one in named])
    shown = f"{len(review)} suspect places" if len(review) > len(named) else "it"
    return f"something wanted may have been removed at {where}: check {shown} with --html FILE, or keep it with {skips}"
