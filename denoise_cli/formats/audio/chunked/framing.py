"""Finding the chunks of a file whose sizes may be wrong."""

import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from denoise_cli.formats.audio.binary import ByteRange, File, peek, read_metadata, size_of
from denoise_cli.formats.audio.errors import DAMAGED_HEADER, AudioError, check_metadata

#: What programs writing to a pipe give as the size: SoX in AIFF; SoX, arecord and GStreamer in WAV; FFmpeg.
_PLACEHOLDERS = (0x7F00_0000, 0x8000_0000, 1 << 32, 1 << 63, 1 << 64)
#: Bytes. They round it down to whole blocks, and add or subtract their headers.
_PLACEHOLDER_SLACK = 1 << 17


class Chunk(NamedTuple):
    id: bytes
    body: bytes


@dataclass
class Contents:
    #: In order. The audio chunk is among them, with whatever comes before its first sample as its body.
    chunks: list[Chunk]
    audio: ByteRange = field(default=ByteRange(0, 0))
    #: What follows the last chunk, such as an ID3v1 tag.
    rest: ByteRange = field(default=ByteRange(0, 0))
    #: Whether the header gave the size of the audio correctly.
    exact: bool = True
    truncated: bool = False

    def locate(self, start: int, claimed: int, file_size: int) -> None:
        """Settle the extent of audio that runs to the end of the file, whatever its header claimed."""
        self.audio = ByteRange(start, max(0, file_size - start))
        self.exact = False
        self.truncated = claimed > self.audio.size and not is_placeholder(claimed)


def is_placeholder(size: int) -> bool:
    return size <= 0 or any(abs(size - mark) <= _PLACEHOLDER_SLACK for mark in _PLACEHOLDERS)


@dataclass(frozen=True)
class Framing:
    #: The struct layout of a chunk's identifier and size.
    layout: str
    #: Chunks are padded to a multiple of this.
    align: int
    audio_id: bytes
    #: Bytes of the chunk's own header that its size includes.
    counted: int = 0

    @property
    def header_size(self) -> int:
        return struct.calcsize(self.layout)

    def pack(self, chunks: list[Chunk]) -> bytes:
        return b"".join(self.header(id, len(body)) + body + self.padding(len(body)) for id, body in chunks)

    def header(self, id: bytes, size: int) -> bytes:
        return struct.pack(self.layout, id, size + self.counted)

    def padding(self, size: int) -> bytes:
        return bytes(-size % self.align)

    def walk(self, file: File, position: int, audio_size: int | None = None) -> Contents:
        """Read every chunk from `position` on. `audio_size` overrules the audio chunk's own size."""
        contents, end, held, found = Contents([]), size_of(file), 0, False
        while header := self._header_at(file, position):
            id, size = header
            start = position + self.header_size
            if id == self.audio_id and not found:
                found = True
                contents.chunks.append(Chunk(id, b""))
                self._measure(file, contents, ByteRange(start, size if audio_size is None else audio_size))
                size = contents.audio.size
            elif found and not self._starts_chunk(file, position):
                break
            else:
                held += size
                contents.chunks.append(Chunk(id, read_metadata(file, start, size)))
                check_metadata(held, len(contents.chunks))
            position = min(end, self._after(file, ByteRange(start, size)))
        if not found:
            raise AudioError(DAMAGED_HEADER)
        contents.rest = ByteRange(position, end - position)
        return contents

    def _measure(self, file: File, contents: Contents, claimed: ByteRange) -> None:
        end = size_of(file)
        if claimed.size < 0 or claimed.end > end:
            contents.locate(claimed.start, claimed.size, end)
        elif claimed.end == end or self._starts_chunk(file, self._after(file, claimed)):
            contents.audio = claimed
        elif is_placeholder(claimed.size):
            contents.locate(claimed.start, claimed.size, end)
        else:
            # Past 4 GiB, some writers let the size wrap around.
            wrapped = (end - claimed.end) >> 32 << 32
            contents.audio = ByteRange(claimed.start, claimed.size + wrapped)
            contents.exact = not wrapped

    def _after(self, file: File, body: ByteRange) -> int:
        """Where the next chunk is. Some writers leave out the padding after an odd size."""
        if body.size % self.align and peek(file, body.end, 1).isalpha() and self._starts_chunk(file, body.end):
            return body.end
        return body.end + -body.size % self.align

    def _header_at(self, file: File, position: int) -> tuple[bytes, int] | None:
        data = peek(file, position, self.header_size)
        if len(data) < self.header_size:
            return None
        id, size = struct.unpack(self.layout, data)
        return id, size - self.counted

    def _starts_chunk(self, file: File, position: int) -> bool:
        header = self._header_at(file, position)
        if header is None:
            return False
        id, size = header
        # W64's identifiers are GUIDs, which need not be text.
        named = len(id) > 4 or all(32 <= byte < 127 for byte in id)
        return id == self.audio_id or (named and 0 <= size <= size_of(file) - position - self.header_size)
