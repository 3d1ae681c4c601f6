"""The sink of every format that is written in one piece."""

from collections.abc import Callable, Sequence

import numpy as np

from denoise_cli.formats.base import Sink, Track
from denoise_cli.streaming.stream import Array


class BufferingSink(Sink):
    """Holds the blocks, then hands `save` one (frames, channels) array a track."""

    def __init__(self, tracks: Sequence[Track], save: Callable[[list[Array]], None]) -> None:
        super().__init__()
        self._blocks: list[list[Array]] = [[] for _ in tracks]
        self._save = save

    def write(self, track: int, block: Array) -> Array:
        self._blocks[track].append(block)
        return block

    def finish(self) -> None:
        tracks = [np.concatenate(blocks) for blocks in self._blocks]
        self.close()
        self._save(tracks)

    def close(self) -> None:
        self._blocks = []
