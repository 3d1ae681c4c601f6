"""The files that go with an input: its clean reference, and a clip of its noise. Each gives one stream a track."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import ReadOptions, open_document
from denoise_cli.formats.base import Document, Track
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.inputs import seekable
from denoise_cli.streaming.stream import Stream, with_channels

#: Given the input's tracks, an auxiliary file's, and that file's name: its stream for each of the input's tracks.
Matcher = Callable[[Sequence[Track], Sequence[Track], str], list[Stream]]


@contextmanager
def open_auxiliary(
    name: str | None, match: Matcher, document: Document, reading: ReadOptions
) -> Iterator[Sequence[Stream | None]]:
    """Open `name` to go with `document`. With no name, every track gets None.

    A clean column can look like a counter or a flag, and such a file need not be laid out as the input is. So it
    is read for the input's columns by name, then with the user's options, then with none, until one way fits.
    """
    if name is None:
        yield [None] * len(document.tracks)
        return
    label = names.input_label(name)
    taken = tuple(column for track in document.tracks for column in track.names)
    failures: dict[ReadOptions, DenoiseError] = {}
    with seekable(name) as path:
        for attempt in dict.fromkeys([replace(reading, columns=taken), reading, ReadOptions()]):
            try:
                auxiliary = open_document(path, name=label, options=attempt)
            except DenoiseError as error:
                failures[attempt] = error
                continue
            with closing(auxiliary):
                try:
                    streams = match(document.tracks, auxiliary.tracks, label)
                except DenoiseError as error:
                    failures[attempt] = error
                    continue
                yield streams
                return
    raise failures[reading]


def as_reference(tracks: Sequence[Track], theirs: Sequence[Track], label: str) -> list[Stream]:
    """The same samples without noise: each track's rate, length and channels must agree."""
    streams = _pair_up(tracks, theirs, label)
    for track, stream in zip(tracks, streams, strict=True):
        own = track.stream
        if own.kind == stream.kind == "sound" and own.rate != stream.rate:
            raise DenoiseError(f"{label} is at {stream.rate} Hz, not {own.rate} Hz: resample it to match")
        if own.frames != stream.frames:
            raise DenoiseError(
                f"{label} has a length of {stream.frames:,} samples, not {own.frames:,}: give the same stretch of both"
            )
        if own.channels != stream.channels:
            fix = (
                "give the same channels in both" if own.kind == "sound" else "pick the same ones in both with --column"
            )
            raise DenoiseError(f"{label} has {stream.channels} channel(s), not {own.channels}: {fix}")
    return streams


def as_noise(tracks: Sequence[Track], theirs: Sequence[Track], label: str) -> list[Stream]:
    """Noise of any length and rate. A single signal serves every track."""
    if len(theirs) == 1:
        return [_by_name(track, theirs) or theirs[0].stream for track in tracks]
    return _pair_up(tracks, theirs, label)


def _pair_up(tracks: Sequence[Track], theirs: Sequence[Track], label: str) -> list[Stream]:
    """By name where the names agree, then by position."""
    named = [stream for track in tracks if (stream := _by_name(track, theirs))]
    if len(named) == len(tracks):
        return named
    if len(theirs) == len(tracks):
        return [track.stream for track in theirs]
    if len(theirs) == 1 and theirs[0].stream.channels == sum(track.stream.channels for track in tracks):
        # Several variables that were exported side by side.
        indices = iter(range(theirs[0].stream.channels))
        return [
            with_channels(theirs[0].stream, [next(indices) for _ in range(track.stream.channels)]) for track in tracks
        ]
    raise DenoiseError(f"{label} holds {len(theirs)} signal(s), not {len(tracks)}: pick the same ones with --column")


def _by_name(track: Track, theirs: Sequence[Track]) -> Stream | None:
    wanted = set(track.names)
    if not wanted or len(wanted) < len(track.names):
        return None
    for other in theirs:
        if wanted <= set(other.names):
            return with_channels(other.stream, [other.names.index(column) for column in track.names])
    return None
