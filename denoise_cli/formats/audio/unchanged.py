"""A file in which no sample changed is copied, so that a lossy one loses nothing to a second encoding."""

import shutil
from pathlib import Path

import numpy as np

from denoise_cli.formats.audio.sinks import AudioSink
from denoise_cli.formats.base import Sink
from denoise_cli.streaming.stream import Array, Cursor, Stream


class CopyIfUnchanged(Sink):
    """Holds `sink` back for as long as the samples written are those of `stream`, the file at `source`."""

    def __init__(self, sink: AudioSink, source: Path, stream: Stream) -> None:
        super().__init__()
        self.full_scale = sink.full_scale
        self._sink = sink
        self._source = source
        self._stream = stream
        self._original: Cursor | None = Cursor(stream.blocks())
        self._matched = 0

    def write(self, track: int, block: Array) -> Array:
        if self._original is not None:
            if not len(block) or np.array_equal(block, self._original.take(len(block)), equal_nan=True):
                self._matched += len(block)
                return block
            self._catch_up()
        stored = self._sink.write(track, block)
        self.clipped = self._sink.clipped
        return stored

    def _catch_up(self) -> None:
        self._original = None
        self.warnings = self._sink.warnings
        blocks = self._stream.blocks()
        while self._matched:
            self._matched -= len(self._sink.write(0, next(blocks)[: self._matched]))

    def finish(self) -> None:
        if self._matched == self._stream.frames:
            self.close()
            if self._source != self._sink.target.path:
                shutil.copyfile(self._source, self._sink.target.path)
        else:
            self._sink.finish()

    def close(self) -> None:
        self._original = None
        self._sink.close()
