"""The ways that a WFDB signal file holds its frames, by the number that the header gives each."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.streaming.stream import Array


@dataclass(frozen=True)
class Packing:
    """A few samples to a word of `size` bytes."""

    bits: int
    size: int
    #: For each sample in the word, where its bits lie, lowest first: each run's first bit and its length.
    runs: tuple[tuple[tuple[int, int], ...], ...] = ()
    #: Whether the lowest value is all zeros, rather than in two's complement.
    is_offset: bool = False
    is_big_endian: bool = False

    @property
    def samples(self) -> int:
        return len(self.runs) or 1

    def unpack(self, data: bytes) -> Array:
        octets = np.frombuffer(data + bytes(-len(data) % self.size), np.uint8).reshape(-1, self.size)
        words = np.zeros((len(octets), 4), np.uint8)
        words[:, : self.size] = octets[:, ::-1] if self.is_big_endian else octets
        fields = np.zeros((len(octets), self.samples), np.uint32)
        for sample, shift, start, mask in self._moves():
            fields[:, sample] |= (words.view("<u4")[:, 0] >> start & mask) << shift
        half = 1 << self.bits - 1
        return ((fields if self.is_offset else fields ^ half) - half).view(np.int32).ravel()

    def pack(self, samples: Array) -> bytes:
        fields = samples.view(np.uint32).reshape(-1, self.samples) + (self.is_offset << self.bits - 1)
        words = np.zeros(len(fields), "<u4")
        for sample, shift, start, mask in self._moves():
            words |= (fields[:, sample] >> shift & mask) << start
        octets = words.view(np.uint8).reshape(-1, 4)[:, : self.size]
        return (octets[:, ::-1] if self.is_big_endian else octets).tobytes()

    def _moves(self) -> Iterator[tuple[int, int, int, int]]:
        """For each run of bits: its sample, its place in that sample, its place in the word, and its mask."""
        for sample, runs in enumerate(self.runs or [((0, self.bits),)]):
            shift = 0
            for start, length in runs:
                yield sample, shift, start, (1 << length) - 1
                shift += length


PACKINGS = {
    16: Packing(16, 2),
    24: Packing(24, 3),
    32: Packing(32, 4),
    61: Packing(16, 2, is_big_endian=True),
    80: Packing(8, 1, is_offset=True),
    160: Packing(16, 2, is_offset=True),
    212: Packing(12, 3, (((0, 12),), ((16, 8), (12, 4)))),
    310: Packing(10, 4, (((1, 10),), ((17, 10),), ((11, 5), (27, 5)))),
    311: Packing(10, 4, (((0, 10),), ((10, 10),), ((20, 10),))),
}
#: The bits of each format that is coded as FLAC.
FLAC_BITS = {508: 8, 516: 16, 524: 24}
_SUBTYPES = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}


class PackedFile:
    """Frames, as the rows of a matrix, after `offset` bytes of something else, such as the start of a .mat file."""

    def __init__(self, path: Path, format: int, offset: int, counts: list[int]) -> None:
        self._path, self._packing, self._offset, self._width = path, PACKINGS[format], offset, sum(counts)
        self.bits = self._packing.bits
        room = max(path.stat().st_size - offset, 0)
        self.frames = room * self._packing.samples // self._packing.size // self._width

    def read(self, frames: range) -> Array:
        word, skipped = divmod(frames.start * self._width, self._packing.samples)
        count = len(frames) * self._width
        samples = self._packing.unpack(self._bytes(word, skipped + count))[skipped : skipped + count]
        if len(samples) < count:
            raise EOFError
        return samples.reshape(-1, self._width)

    def write(self, path: Path, stretches: Iterable[Array]) -> None:
        """Each stretch but the last fills its words. What comes before and after the frames is copied."""
        shutil.copyfile(self._path, path)
        with path.open("r+b") as file:
            file.seek(self._offset)
            word = 0
            for rows in stretches:
                old = self._bytes(word, rows.size)
                samples = self._packing.unpack(old)
                samples[: rows.size] = rows.ravel()
                file.write(self._packing.pack(samples)[: len(old)])
                word += rows.size // self._packing.samples

    def _bytes(self, word: int, samples: int) -> bytes:
        with self._path.open("rb") as file:
            file.seek(self._offset + word * self._packing.size)
            return file.read(-(-samples // self._packing.samples) * self._packing.size)


class FlacFile:
    """Each signal is a channel of a FLAC stream, whose own rate means nothing. `offset` counts samples."""

    def __init__(self, path: Path, format: int, offset: int, counts: list[int]) -> None:
        self._path, self._offset, self._count, self._channels = path, offset, counts[0], len(counts)
        self.bits = FLAC_BITS[format]
        with self._open(path) as flac:
            self._stored_bits = next((bits for bits, name in _SUBTYPES.items() if name == flac.subtype), 32)
            if flac.format != "FLAC" or self._stored_bits > self.bits or counts != [self._count] * flac.channels:
                raise DenoiseError(
                    f"{path.name} is not the FLAC stream that the header describes: get the record again"
                )
            self.frames: int = max(flac.frames - offset, 0) // self._count
            self._rate = flac.samplerate

    def read(self, frames: range) -> Array:
        samples = self._samples(self._offset + frames.start * self._count, len(frames) * self._count)
        return samples.reshape(len(frames), self._count, -1).swapaxes(1, 2).reshape(len(frames), -1)

    def write(self, path: Path, stretches: Iterable[Array]) -> None:
        with self._open(path, "w", self._rate, self._channels, _SUBTYPES[self.bits], format="FLAC") as flac:
            flac.write(self._samples(0, self._offset) << 32 - self.bits)
            for rows in stretches:
                samples = rows.reshape(len(rows), self._channels, -1).swapaxes(1, 2).reshape(-1, self._channels)
                flac.write(samples << 32 - self.bits)
            last = flac.frames - 1
        # libsndfile says nothing if the disk fills as it writes its last block.
        with self._open(path) as flac:
            flac.seek(last)

    def _samples(self, start: int, count: int) -> Array:
        with self._open(self._path) as flac:
            flac.seek(start)
            samples = flac.read(count, "int32", always_2d=True)
        if len(samples) < count:
            raise EOFError
        return samples >> 32 - self._stored_bits

    @contextmanager
    def _open(self, path: Path, *arguments: Any, **keywords: Any) -> Iterator[Any]:
        import soundfile

        try:
            with soundfile.SoundFile(path, *arguments, **keywords) as flac:
                yield flac
        except soundfile.SoundFileError:
            if path == self._path:
                raise DenoiseError(f"{path.name} is damaged, cut short or not FLAC: get the record again") from None
            raise DenoiseError("its FLAC stream could not be written: check that the disk has room") from None
