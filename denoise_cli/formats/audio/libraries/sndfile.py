"""libsndfile, with its traps fenced off.

It is given file descriptors and never Python file objects: Ctrl-C inside one of its callbacks would be swallowed.
"""

import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import soundfile

from denoise_cli.formats.audio.binary import File, peek, size_of
from denoise_cli.formats.audio.decoding import Blocks, Damaged, block_frames
from denoise_cli.formats.audio.errors import AudioError, check_shape
from denoise_cli.formats.audio.precision import Companded, Float, Integer, Lossy, Precision
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.streaming.stream import Array

#: Frames in one write. The Vorbis encoder puts a whole write on the stack, and crashes on a large one.
_WRITE_FRAMES = 4096
#: Bytes. More than a library writes as it closes a file, so that a disk which refused that refuses this.
_PROBE_BYTES = 1 << 16
#: libsndfile's command SFC_SET_ORIGINAL_SAMPLERATE, which soundfile does not wrap.
_SET_ORIGINAL_SAMPLERATE = 0x1500

PRECISIONS: dict[str, Precision] = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "DPCM_8"), Integer(8)),
    **dict.fromkeys(("PCM_24", "ALAC_24", "DWVW_24"), Integer(24)),
    **dict.fromkeys(("PCM_32", "ALAC_32"), Integer(32)),
    **dict.fromkeys(("VORBIS", "OPUS", "MPEG_LAYER_I", "MPEG_LAYER_II", "MPEG_LAYER_III"), Lossy()),
    "DWVW_12": Integer(12),
    "ALAC_20": Integer(20),
    "FLOAT": Float(32),
    "DOUBLE": Float(64),
    "ULAW": Companded("mu-law"),
    "ALAW": Companded("A-law"),
}


class _Sequential(soundfile.SoundFile):
    def seekable(self) -> bool:
        """soundfile otherwise seeks after each read, which fails on a FLAC of unknown length and upsets MP3."""
        return False

    def flush(self) -> None:
        """soundfile otherwise waits for a scratch file to reach the disk."""


@dataclass(frozen=True)
class Format:
    container: str
    subtype: str
    rate: int
    channels: int
    endian: str = "FILE"

    @property
    def precision(self) -> Precision:
        """The ADPCM and speech codecs all work on 16 bits."""
        return PRECISIONS.get(self.subtype, Integer(16))


@dataclass
class Reader:
    path: Path
    start: int = 0
    #: Hz at which to decode Opus.
    opus_rate: int | None = None
    #: For each channel given out, the one in the file.
    order: Sequence[int] | None = None
    #: Entered while the file is opened.
    guard: Callable[[], AbstractContextManager[object]] = nullcontext
    #: How far into the file the last pass that ran to its end had read.
    reached: int = 0

    def probe(self) -> Format | None:
        """None if libsndfile cannot open the file."""
        try:
            with self._open() as file:
                check_shape(file.samplerate, file.channels)
                rate = self.opus_rate or file.samplerate
                return Format(file.format, file.subtype, rate, file.channels, file.endian)
        except soundfile.LibsndfileError:
            return None

    def blocks(self) -> Blocks:
        try:
            file = self._open()
        except soundfile.LibsndfileError:
            raise Damaged from None
        with file:
            dtype = PRECISIONS.get(file.subtype, Integer(16)).dtype
            while True:
                # A read that fails does not say how far it came, so the frames not reached are marked.
                block = np.full((block_frames(file.channels), file.channels), np.nan, dtype)
                try:
                    block, failed = file.read(len(block), out=block), False
                except soundfile.LibsndfileError:
                    block, failed = block[: np.count_nonzero(~np.isnan(block[:, -1]))], True
                if len(block):
                    yield block if self.order is None else block[:, self.order]
                if failed or not len(block):
                    break
            self.reached = os.lseek(file.name, 0, os.SEEK_CUR)
        if failed:
            raise Damaged

    def _open(self) -> Any:
        with self.path.open("rb", buffering=0) as raw, self.guard():
            raw.seek(self.start)
            file = _Sequential(os.dup(raw.fileno()))
        if self.opus_rate:
            rate = soundfile._ffi.new("int*", self.opus_rate)
            soundfile._snd.sf_command(file._file, _SET_ORIGINAL_SAMPLERATE, rate, soundfile._ffi.sizeof("int"))
        return file


class Encoder:
    """Encodes into `file`. `order` gives, for each channel in the file, the one in the blocks."""

    def __init__(
        self, file: File, format: Format, order: Sequence[int] | None = None, gain: float = 1, **settings: object
    ) -> None:
        self._file, self._format, self._order, self._gain = file, format, order, gain
        try:
            shape = (format.rate, format.channels, format.subtype, format.endian, format.container)
            self._encoder = _Sequential(os.dup(file.fileno()), "w", *shape, **settings)
        except (soundfile.LibsndfileError, ValueError):
            self._fail()

    def write(self, stored: Array) -> None:
        samples = stored if self._order is None else stored[:, self._order]
        precision = self._format.precision
        if isinstance(precision, Integer | Companded):
            # Integers pass through exactly, where floats would be scaled by 32767 or rounded down.
            wide = isinstance(precision, Integer) and precision.bits > 16
            samples = (samples * 2.0**31).astype(np.int32) if wide else (samples * 2.0**15).astype(np.int16)
        elif self._gain != 1:
            samples = samples * self._gain
        try:
            for start in range(0, len(samples), _WRITE_FRAMES):
                self._encoder.write(samples[start : start + _WRITE_FRAMES])
        except (soundfile.LibsndfileError, AssertionError):
            self._fail()

    def finish(self) -> list[str]:
        try:
            self._encoder.close()
        except soundfile.LibsndfileError:
            self._fail()
        self._check_disk()
        return []

    def close(self) -> None:
        with suppress(soundfile.LibsndfileError):
            self._encoder.close()

    def _fail(self) -> NoReturn:
        self._check_disk()
        format = self._format
        raise AudioError(
            f"{format.container} with {format.subtype} samples cannot be written with {format.channels} channels "
            f"at {format.rate} Hz: write .wav instead"
        ) from None

    def _check_disk(self) -> None:
        """libsndfile calls a full disk "System error", and ignores it while closing. This raises the real error."""
        size = size_of(self._file)
        while self._file.tell() < size + _PROBE_BYTES:
            self._file.write(bytes(_PROBE_BYTES))
        self._file.truncate(size)


def rehearse(format: Format, **settings: object) -> bytes:
    """A file of one silent frame. Some encoders do not refuse a format until they are given samples."""
    with tempfile.TemporaryFile(buffering=0) as file, closing(Encoder(file, format, None, 1, **settings)) as encoder:
        encoder.write(np.zeros((1, format.channels), np.float32))
        encoder.finish()
        return peek(file, 0, size_of(file))


def can_write(format: Format) -> bool:
    return bool(soundfile.check_format(format.container, format.subtype, format.endian))


def sound_of(format: Format, frames: int, speakers: int = 0) -> Sound:
    return Sound(format.rate, format.channels, frames, format.precision, speakers)
