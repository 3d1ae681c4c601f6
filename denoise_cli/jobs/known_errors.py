"""Errors that the user knows: a --sigma for each channel of a file, or a column of it that gives one for each row."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import islice

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import ReadOptions, open_document
from denoise_cli.formats.base import Axis, Document, Track
from denoise_cli.formats.columns.column import listing
from denoise_cli.formats.columns.names import names_uncertainty
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.inputs import seekable
from denoise_cli.quoting import quoted
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array, read_all


@contextmanager
def open_with_sigmas(
    name: str, reading: ReadOptions, settings: Settings, to_become: str | None = None
) -> Iterator[tuple[Document, Sequence[Array | None]]]:
    """The input, and for each track the standard deviations that the user gave, unless one number serves for all.

    The column of --sigma-column is never among the tracks.
    """
    label, column = names.input_label(name), settings.sigma_column
    with seekable(name) as path, ExitStack() as stack:

        def opened(columns: tuple[str, ...]) -> Document:
            options = replace(reading, columns=columns)
            return stack.enter_context(closing(open_document(path, name=label, options=options, to_become=to_become)))

        document = opened(reading.columns)
        if column is None:
            yield document, _by_track(document.tracks, settings.sigma, label)
            return
        if not all(track.names for track in document.tracks) or document.tracks[0].stream.kind == "sound":
            raise DenoiseError(f"{label} has no columns for --sigma-column to name: give --sigma")
        try:
            errors = opened((column,)).tracks
        except DenoiseError as error:
            raise DenoiseError(str(error).replace("--column", "--sigma-column").replace(" to denoise", "")) from None
        given = f"{label}: --sigma-column {column!r}"
        taken, spared = (_columns(tracks) for tracks in (document.tracks, errors))
        if not (others := tuple(one for one in taken if one not in spared)):
            raise DenoiseError(
                f"{given} leaves nothing to denoise: name the errors with it, and the readings with --column"
            )
        if len(others) < len(taken):
            try:
                document = opened(others)
            except DenoiseError:  # Among several scans, a track's names are not those of the file's columns.
                raise DenoiseError(f"{given} looks like a signal too: name the readings with --column") from None
        document.tracks[:] = [replace(track, errors=tuple(spared)) for track in document.tracks]
        sigmas = _paired(document.tracks, errors, label)
        axis = document.tracks[0].axis
        # Errors that grow evenly can pass for an axis, so a name that says what they are is believed.
        if axis and not names_uncertainty(axis.name) and _is_axis(sigmas[0], axis):
            raise DenoiseError(f"{given} is the axis, {axis.name!r}: name the column of standard deviations")
        yield document, sigmas


def error_warnings(tracks: Sequence[Track], settings: Settings) -> list[str]:
    """A file's error bars are those of the input, and would be taken for those of the result."""
    columns = list(dict.fromkeys(column for track in tracks for column in track.errors))
    if not columns or settings.beta == 0 or settings.reduce == 0:
        return []
    fixes = [f"--sigma-column {quoted(columns[0])} takes them as the noise"] * (settings.sigma_column is None)
    fixes += ["--uncertainty FILE writes new ones"] * (not settings.uncertainty)
    cause = f"the error bars in {listing(columns)} stay as they are, and no longer describe the result"
    return [f"{cause}: {', and '.join(fixes)}" if fixes else cause]


def _is_axis(sigma: Array, axis: Axis) -> bool:
    return isinstance(axis.values, np.ndarray) and np.array_equal(axis.values, sigma[:, 0], equal_nan=True)


def _columns(tracks: Sequence[Track]) -> list[str]:
    return list(dict.fromkeys(name.removeprefix(track.piece) for track in tracks for name in track.names))


def _by_track(tracks: Sequence[Track], sigma: float | tuple[float, ...] | None, label: str) -> list[Array | None]:
    """The levels run on from one track to the next, and start again with each piece of a recording."""
    if not isinstance(sigma, tuple):
        return [None] * len(tracks)
    first = [track for track in tracks if track.piece == tracks[0].piece]
    if (count := sum(track.stream.channels for track in first)) != len(sigma):
        named = f" ({listing(_columns(first))})" if first[0].names else ""
        raise DenoiseError(
            f"{label}: --sigma has {len(sigma)} levels for {count} channel(s){named}: give one for each, or one for all"
        )
    levels = {track.piece: iter(sigma) for track in tracks}
    return [np.array([list(islice(levels[track.piece], track.stream.channels))]) for track in tracks]


def _paired(tracks: Sequence[Track], errors: Sequence[Track], label: str) -> list[Array]:
    """One column of errors serves every channel of its length. Several go to as many channels, in order."""
    sigmas = []
    for index, track in enumerate(tracks):
        stream, own = track.stream, errors[index] if len(errors) == len(tracks) else errors[0]
        shape = own.stream.frames, own.stream.channels
        if len(errors) not in (1, len(tracks)) or shape not in ((stream.frames, 1), (stream.frames, stream.channels)):
            raise DenoiseError(
                f"{label}: --sigma-column has {shape[1]} column(s) of {shape[0]:,} rows, and {listing(track.names)} "
                f"{stream.channels} of {stream.frames:,}: pick those that it belongs to with --column"
            )
        sigmas.append(np.array(read_all(own.stream)))
    return sigmas
