"""WAV as it comes through a pipe and goes into one: no seeking, and lengths that may be false."""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO

import numpy as np

from denoise_cli.formats.audio.chunked.framing import is_placeholder
from denoise_cli.formats.audio.chunked.pcm import ALSA_24
from denoise_cli.formats.audio.chunked.wave import MAX_SIZE, parse_format
from denoise_cli.formats.audio.errors import DAMAGED_HEADER, AudioError, check_metadata, check_shape
from denoise_cli.formats.base import Sink
from denoise_cli.streaming.stream import Array, Kind

NO_HEADER = "it has no WAV header, which --live needs: add -t wav to arecord or sox, or -f wav to ffmpeg"
COMPRESSED = "its samples are compressed, and --live takes plain ones: decode them with ffmpeg -i FILE -f wav -"
#: A chunk's name and a size under 16 MB. One stretch of sound in 60,000 passes for that.
_CHUNK = re.compile(rb"[A-Za-z0-9 ]{4}...\0", re.DOTALL)
#: What a tagger adds after the last chunk: ID3 of versions 1 and 2, APE, and Lyrics3.
_TAG = re.compile(rb"TAG|ID3[\2-\4]|APETAGEX|LYRICSBE")
#: The 12 bytes that start a WAV file.
_WAVE = re.compile(rb"(?:RIFF|RF64|BW64)....WAVE", re.DOTALL)
#: The first few of those bytes, at the end of what has arrived.
_WAVE_BEGUN = re.compile(rb"(?:R|RI|RIF|RF|RF6|B|BW|BW6|(?:RIFF|RF64|BW64)(?:.{0,4}|....(?:W|WA|WAV)))\Z", re.DOTALL)
#: The length of `_WAVE`.
_WAVE_BYTES = 12
#: Bytes in a plain format chunk, which is all that arecord writes.
_PLAIN_FORMAT_BYTES = 16


class PipedWave:
    """A stream to read once. `frames` counts those so far. `receive` gives the next bytes, or none at the end."""

    kind: Kind = "sound"

    def __init__(self, receive: Callable[[], bytes]) -> None:
        self._receive, self._waiting, self.frames = receive, b"", 0
        if not (head := self._take(_WAVE_BYTES)):
            raise AudioError("it is empty: check the command that writes to it")
        if not _WAVE.match(head):
            raise AudioError(NO_HEADER)
        self.format, self._size = self._header()
        coding = parse_format(self.format, "<")
        check_shape(coding.rate, coding.channels)
        is_alsa = len(self.format) == _PLAIN_FORMAT_BYTES and self.format.startswith(b"\1\0")
        pcm = coding.pcm or (ALSA_24 if is_alsa and coding.block_bytes == ALSA_24.width * coding.channels else None)
        if pcm is None:
            raise AudioError(COMPRESSED)
        self.pcm, self.rate, self.channels = pcm, round(coding.rate), coding.channels
        self.dtype = self.pcm.decode(np.empty(0, np.uint8)).dtype

    def blocks(self) -> Iterator[Array]:
        """Files that follow one another, as from `cat`, are one stream."""
        yield from self._blocks_of_one()
        while self._take(_WAVE_BYTES):
            format, self._size = self._header()
            if format != self.format:
                raise AudioError("a second WAV of another rate or format follows the first: denoise each on its own")
            yield from self._blocks_of_one()

    def _blocks_of_one(self) -> Iterator[Array]:
        frame, rest = self.pcm.width * self.channels, b""
        for data in self._audio():
            data = rest + data
            whole = len(data) // frame * frame
            rest, self.frames = data[whole:], self.frames + whole // frame
            if whole:
                yield self.pcm.decode(np.frombuffer(data, np.uint8, whole)).reshape(-1, self.channels)

    def _header(self) -> tuple[bytes, int]:
        """The format chunk, and the bytes of audio that are claimed."""
        chunks, held = dict[bytes, bytes](), 0
        while len(header := self._take(8)) == 8:
            id, size = struct.unpack("<4sI", header)
            if id == b"data" and b"fmt " in chunks:
                return chunks[b"fmt "], int.from_bytes(chunks[b"ds64"][8:16], "little") if b"ds64" in chunks else size
            check_metadata(held := held + 8 + size)
            chunks[id] = self._take(size + size % 2)[:size]
        raise AudioError(DAMAGED_HEADER)

    def _audio(self) -> Iterator[bytes]:
        """Up to the next file, or the end. The claimed length is believed only if what comes after it is no sound."""
        is_sound = True
        if not is_placeholder(left := self._size):
            while left and (data := self._next(left)):
                left -= len(data)
                yield data
            padding = self._size % 2
            after = self._take(8 + padding)
            self._waiting = after + self._waiting
            is_tag = _TAG.match(after) or _TAG.match(after, padding)
            is_sound = len(after) >= 8 and not (is_tag or _CHUNK.match(after, padding))
        yield from (data for data in self._until_header() if is_sound)

    def _until_header(self) -> Iterator[bytes]:
        """Bytes that may begin a header are held back until the next arrive."""
        held = b""
        while data := self._next(MAX_SIZE):
            data = held + data
            if header := _WAVE.search(data):
                self._waiting = data[header.start() :]
                yield data[: header.start()]
                return
            begun = _WAVE_BEGUN.search(data, max(len(data) - _WAVE_BYTES, 0))
            held = begun[0] if begun else b""
            yield data[: len(data) - len(held)]
        yield held

    def _next(self, most: int) -> bytes:
        data = self._waiting or self._receive()
        self._waiting = data[most:]
        return data[:most]

    def _take(self, size: int) -> bytes:
        taken = bytearray()
        while len(taken) < size and (data := self._next(size - len(taken))):
            taken += data
        return bytes(taken)


class PipedSink(Sink):
    """Writes each block at once, in the source's own encoding. A file that is `ours` ends with its true length."""

    def __init__(self, source: PipedWave, open: Callable[[], BinaryIO], ours: bool) -> None:
        """`open` is not called until there is sound, so that a failure before then leaves nothing."""
        super().__init__()
        self._source, self._open, self._ours, self._size = source, open, ours, 0
        self._file: BinaryIO | None = None

    def write(self, track: int, block: Array) -> Array:
        stored, clipped = self._source.pcm.precision.store(block)
        data, header = self._source.pcm.encode(stored).tobytes(), b"" if self._file else self._header(MAX_SIZE)
        self._file = self._file or self._open()
        self._file.write(header + data)
        self._file.flush()
        self.clipped, self._size = self.clipped + clipped, self._size + len(data)
        return stored

    def finish(self) -> None:
        """Past 4 GiB the length stays unstated, as in a pipe."""
        if self._ours and self._file:
            self._ours = False
            self._file.write(bytes(self._size % 2))
            self._file.seek(0)
            self._file.write(self._header(min(self._size, MAX_SIZE)))
            self._file.flush()

    def close(self) -> None:
        with suppress(OSError):  # What was recorded before a failure stays a valid file.
            self.finish()

    def _header(self, size: int) -> bytes:
        body = self._source.format
        chunks = (
            struct.pack("<4sI", b"fmt ", len(body)) + body + bytes(len(body) % 2) + struct.pack("<4sI", b"data", size)
        )
        return struct.pack("<4sI4s", b"RIFF", min(4 + len(chunks) + size + size % 2, MAX_SIZE), b"WAVE") + chunks
