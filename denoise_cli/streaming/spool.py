"""A stream kept in a temporary file, for samples that are costly to make and are needed more than once."""

import tempfile
from collections.abc import Iterator
from threading import Lock

import numpy as np

from denoise_cli.streaming.stream import BLOCK_FRAMES, Array, Stream


class Spool:
    """Append every block, then read it as a stream shaped as `like`. The file is nameless, so it cannot linger."""

    def __init__(self, like: Stream) -> None:
        self.kind, self.rate, self.channels, self.frames = like.kind, like.rate, like.channels, like.frames
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `close`
        self._lock = Lock()
        self.dtype = like.dtype

    def append(self, block: Array) -> None:
        self._file.write(block.astype(self.dtype, copy=False).tobytes())

    def blocks(self) -> Iterator[Array]:
        for start in range(0, self.frames, BLOCK_FRAMES):
            block = np.empty((min(BLOCK_FRAMES, self.frames - start), self.channels), self.dtype)
            with self._lock:
                self._file.seek(start * block[0].nbytes)
                self._file.readinto(block.data)
            yield block

    def close(self) -> None:
        self._file.close()
