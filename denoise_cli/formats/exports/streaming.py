"""What the plain exports share: tracks side by side, a block at a time."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.base import Axis, Document, Sink, Track
from denoise_cli.streaming.stream import Array, Cursor


class SideBySideSink(Sink):
    """Writes all tracks as the columns of one matrix. A single track, as in audio, takes constant memory.

    The pieces of a recording with pauses stand one below the other.
    """

    def __init__(self, document: Document, path: Path, suffix: str) -> None:
        super().__init__()
        self._tracks = document.tracks
        pieces = [list(tracks) for _, tracks in groupby(document.tracks, key=lambda track: track.piece)]
        advice = f"do not fit in one {suffix} file: pick some with --column, or write {document.suffix}"
        for tracks in pieces:
            lengths = sorted({track.stream.frames for track in tracks})
            if len(lengths) > 1:
                raise DenoiseError(f"signals of {lengths[0]:,} and {lengths[-1]:,} samples {advice}")
            if _names(tracks) != _names(pieces[0]):
                raise DenoiseError(f"pieces with different channels {advice}")
        #: The tracks that make up the first row.
        self.tracks, self.names = pieces[0], _names(pieces[0])
        self.frames = sum(tracks[0].stream.frames for tracks in pieces)
        self.channels = sum(track.stream.channels for track in self.tracks)
        self.written = self._piece_start = 0
        self._earlier: list[list[Array]] = [[] for _ in document.tracks]
        self._cursors = [Cursor(blocks) for blocks in self._earlier]
        self.file = path.open("wb")

    @abstractmethod
    def append(self, rows: Array, axis: Axis | None, start: int) -> None:
        """Write the rows that follow the `written` ones. They lie along `axis` from its frame `start`."""

    def write(self, track: int, block: Array) -> Array:
        first = track - track % len(self.tracks)
        if track < first + len(self.tracks) - 1:
            self._earlier[track].append(block)
        elif len(block):
            rows = np.hstack([*(cursor.take(len(block)) for cursor in self._cursors[first:track]), block])
            self.append(rows, self._tracks[first].axis, self.written - self._piece_start)
            self.written += len(block)
            if self.written - self._piece_start == self._tracks[track].stream.frames:
                self._piece_start = self.written
        return block

    def finish(self) -> None:
        self.file.close()

    def close(self) -> None:
        # On a full disk the flush fails again here, and the first failure is the one to report.
        with suppress(OSError):
            self.file.close()


def _names(tracks: Sequence[Track]) -> list[str]:
    return [name.removeprefix(track.piece) for track in tracks for name in track.names]
