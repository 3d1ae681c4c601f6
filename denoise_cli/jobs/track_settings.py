"""Adapts the options to each track. A record's channels differ in rate and range, and its pieces in their start."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from denoise_cli.dsp.known_noise import FEWEST_FRAMES, known_noise
from denoise_cli.errors import DenoiseError
from denoise_cli.formats.base import Document, Track
from denoise_cli.formats.columns.column import listing
from denoise_cli.formats.records.document import RecordDocument, RecordStream
from denoise_cli.formats.records.measured import highest_cutoff
from denoise_cli.formats.records.record import Piece
from denoise_cli.jobs.files.writer import Writer
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings, Span, frames_in_unit
from denoise_cli.schema.values import Time
from denoise_cli.stages.scope import Scope
from denoise_cli.streaming.stream import ArrayStream, Stream

#: With fewer samples than this to a period of the cutoff, a channel was sampled for what --highpass would remove.
SLOW_SAMPLES = 10


@dataclass
class TrackSettings:
    """What one track is run with."""

    settings: Settings
    clip: Stream | None
    #: Whether the clip is the user's --noise-span, from whichever piece holds it.
    clip_is_span: bool = False

    def amended(self, report: Report) -> Report:
        return replace(report, noise=replace(report.noise, source="span")) if self.clip_is_span else report


def track_settings(
    document: Document, settings: Settings, clips: Sequence[Stream | None], output: Writer | None, *, chosen: bool
) -> list[TrackSettings]:
    """The options for each track. What is left out goes to the document's warnings. `chosen`: --column was given."""
    tracks = [TrackSettings(settings, clip) for clip in clips]
    if isinstance(document, RecordDocument) and document.streams[0].rate:
        if settings.noise_span:
            _adapt_noise_span(document, tracks, settings.noise_span)
        if settings.only or settings.skip:
            _adapt_scope(document, tracks)
        if settings.highpass:
            _adapt_highpass(document, tracks, settings.highpass, output, chosen)
        for stream, one in zip(document.streams, tracks, strict=True):
            one.settings = replace(one.settings, first_row=stream.piece.frames.start * stream.per_frame)
    elif settings.skip:
        _drop_skips_past_end(document, tracks, settings.skip)
    return tracks


def _drop_skips_past_end(document: Document, tracks: Sequence[TrackSettings], spans: Sequence[Span]) -> None:
    """A span that lies in the longest track is no mistake, though a shorter one ends before it."""

    def holds(track: Track, span: Span) -> bool:
        return span[0] * frames_in_unit(track.stream, "--skip", span[0]) < track.stream.frames

    for track, one in zip(document.tracks, tracks, strict=True):
        kept = [
            span for span in spans if holds(track, span) or not any(holds(other, span) for other in document.tracks)
        ]
        one.settings = replace(one.settings, skip=tuple(kept) or None)


def _adapt_highpass(
    document: RecordDocument, tracks: Sequence[TrackSettings], cutoff: float, output: Writer | None, chosen: bool
) -> None:
    fastest = max(track.stream.rate or 0 for track in document.tracks)
    if fastest <= 2 * cutoff:
        return  # It suits no channel, and the run says so.
    spared, levelled = [], []
    for index, (track, stream, one) in enumerate(zip(document.tracks, document.streams, tracks, strict=True)):
        if not one.settings.highpass:
            continue
        rate = track.stream.rate or 0
        is_slow = rate < min(SLOW_SAMPLES * cutoff, fastest)
        highest = [0 if is_slow else highest_cutoff(stream.record.channels[number]) for number in stream.numbers]
        filtered = [n for n, most in enumerate(highest) if cutoff <= most or (chosen and rate > 2 * cutoff)]
        unfiltered = tuple(n for n in range(stream.channels) if n not in filtered)
        levels = output.expect_highpass(index, filtered, cutoff) if output else {}
        one.settings = replace(
            one.settings,
            highpass=cutoff if filtered else None,
            unfiltered=unfiltered,
            levels_kept=tuple(levels.items()),
        )
        spared += _labels(track, unfiltered)
        levelled += _labels(track, levels)
    _warn(document, spared, "--highpass was left out for {}: it would remove what is measured, unless --column insists")
    _warn(document, levelled, "--highpass kept the mean of {}, whose range has no room round zero")


def _adapt_noise_span(document: RecordDocument, tracks: Sequence[TrackSettings], spans: Sequence[Span]) -> None:
    """The noise is measured once, where the span lies, for every piece of the same channels."""
    _check_inside(document, "--noise-span", spans, FEWEST_FRAMES)
    clips: dict[tuple[int, ...], Stream | None] = {}
    without = []
    for track, stream, one in zip(document.tracks, document.streams, tracks, strict=True):
        record, numbers = stream.record, tuple(stream.numbers)
        usable = tuple((start, end) for start, end in _rows(stream, spans) if end - start >= FEWEST_FRAMES)
        if numbers not in clips:
            whole, clips[numbers] = RecordStream(record, numbers, Piece(range(record.frames))), None
            with suppress(DenoiseError):  # A reading that is held, as oximeters hold theirs, shows no noise.
                if usable and (noise := known_noise(whole, Settings(noise_span=usable), None).samples) is not None:
                    clips[numbers] = ArrayStream(noise, stream.rate, "signal")
        if not clips[numbers]:
            without += _labels(track, range(stream.channels))
            one.settings = replace(one.settings, noise_span=None)
        elif len(record.pieces) == 1:
            one.settings = replace(one.settings, noise_span=usable)
        else:
            one.settings, one.clip, one.clip_is_span = replace(one.settings, noise_span=None), clips[numbers], True
    if not any(clips.values()):
        raise DenoiseError("--noise-span is digital silence: give a stretch that holds the noise alone")
    _warn(document, without, "--noise-span holds too little of {} to show noise, which was estimated instead")


def _adapt_scope(document: RecordDocument, tracks: Sequence[TrackSettings]) -> None:
    only, skip = tracks[0].settings.only or (), tracks[0].settings.skip or ()
    _check_inside(document, "--only", only)
    _check_inside(document, "--skip", skip)
    untouched = 0
    for stream, one in zip(document.streams, tracks, strict=True):
        one.settings = replace(one.settings, only=_in_piece(stream, only), skip=_in_piece(stream, skip))
        with suppress(DenoiseError):  # All of it is skipped.
            if (one.settings.only or not only) and Scope.of(stream, one.settings):
                continue
        unchanged = Settings(beta=0, derivative=one.settings.derivative, uncertainty=one.settings.uncertainty)
        one.settings, one.clip, one.clip_is_span = unchanged, None, False
        untouched += 1
    if untouched == len(tracks):
        raise DenoiseError("--skip leaves nothing to change: give a shorter span")


def _check_inside(document: RecordDocument, flag: str, spans: Sequence[Span], fewest: int = 1) -> None:
    fastest = max(document.streams, key=lambda stream: stream.per_frame)
    for (start, end), (first, last) in zip(spans, _rows(fastest, spans), strict=True):
        if last - first < fewest:
            raise DenoiseError(
                f"{flag} {start:g}:{end:g} holds {last - first} samples of the recording: "
                f"give a span inside it{f' with at least {fewest}' if fewest > 1 else ''}"
            )


def _in_piece(stream: RecordStream, spans: Sequence[Span]) -> tuple[Span, ...] | None:
    first = stream.piece.frames.start * stream.per_frame
    moved = [(max(start - first, 0), min(end - first, stream.frames)) for start, end in _rows(stream, spans)]
    return tuple((start, end) for start, end in moved if start < end) or None


def _rows(stream: RecordStream, spans: Sequence[Span]) -> list[tuple[int, int]]:
    return [(_row(stream, start), _row(stream, end)) for start, end in spans]


def _row(stream: RecordStream, place: float) -> int:
    """Among the samples of all pieces, end to end. A time in a pause is the first row after it."""
    assert stream.rate
    if not isinstance(place, Time):
        return round(min(place, stream.record.frames * stream.per_frame))
    pieces = stream.record.pieces
    return sum(
        round(min(max(place - one.onset, 0) * stream.rate, len(one.frames) * stream.per_frame)) for one in pieces
    )


def _labels(track: Track, channels: Iterable[int]) -> list[str]:
    return [track.names[channel].removeprefix(track.piece) for channel in channels]


def _warn(document: Document, labels: Sequence[str], words: str) -> None:
    if labels:
        document.warnings.append(words.format(listing(list(dict.fromkeys(labels)))))
