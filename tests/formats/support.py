"""Signals to put in fixtures, and short ways to open and write them."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from denoise_cli.formats import ReadOptions, open_document, open_sink
from denoise_cli.formats.base import Document
from denoise_cli.streaming.stream import read_all

ROWS = 120
_random = np.random.default_rng(1)
TIME = np.arange(ROWS) / 100
A = np.round(np.sin(9 * TIME) + 0.2 * _random.normal(size=ROWS), 4)
B = np.round(20 + 3 * np.cos(5 * TIME) + 0.3 * _random.normal(size=ROWS), 4)
COUNTS = np.rint(500 + 100 * A)


def rows(template: str, start: int = 0, stop: int = ROWS) -> str:
    """One line a sample: {n} counts, {t} is the time, {clock} a time of day, and {a}, {b} and {k} are signals."""
    return "".join(
        template.format(n=n, t=TIME[n], a=A[n], b=B[n], k=int(COUNTS[n]), clock=f"12:{n // 60:02}:{n % 60:02}") + "\n"
        for n in range(start, stop)
    )


def opened(folder: Path, content: str | bytes, name: str = "input.csv", **options) -> Document:
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_document(path, name=name, options=ReadOptions(**options))


def samples(document: Document) -> np.ndarray:
    (track,) = document.tracks
    return read_all(track.stream)


def names(document: Document) -> list[str]:
    return [name for track in document.tracks for name in track.names]


def written(document: Document, path: Path, change: Callable = np.copy, suffix: str | None = None) -> Path:
    sink = open_sink(document, path, suffix, name=path.name)
    try:
        for index, track in enumerate(document.tracks):
            for block in track.stream.blocks():
                sink.write(index, change(block))
        sink.finish()
    finally:
        sink.close()
    return path


def nudged(block: np.ndarray) -> np.ndarray:
    """Stands in for denoising: a known change to every sample."""
    return block + 0.125
