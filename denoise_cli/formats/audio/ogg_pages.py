"""Ogg's pages (RFC 3533), read and written."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from denoise_cli.formats.audio.binary import File
from denoise_cli.formats.audio.errors import DAMAGED_HEADER, AudioError, check_metadata

# The flags of a page: it continues a packet, it begins a stream, it ends one.
CONTINUED = 1
FIRST = 2
LAST = 4
#: A page counts its segments in one byte.
MAX_SEGMENTS = 255

_HEADER = struct.Struct("<5sBqIIIB")
_MAGIC = b"OggS\0"
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


@dataclass(frozen=True)
class Page:
    flags: int
    granule: int
    serial: int
    #: The sizes of the segments. One under 255 ends a packet.
    lacing: bytes
    body: bytes

    def pack(self, sequence: int) -> bytes:
        data = _HEADER.pack(_MAGIC, self.flags, self.granule, self.serial, sequence, 0, len(self.lacing))
        data += self.lacing + self.body
        # Ogg's checksum is zlib's with every bit order mirrored and no inversion.
        mirrored = zlib.crc32(data.translate(_MIRRORED), 0xFFFF_FFFF) ^ 0xFFFF_FFFF
        return data[:22] + mirrored.to_bytes(4).translate(_MIRRORED) + data[26:]


def read_pages(file: File) -> Iterator[Page]:
    """From where the file stands until a page is incomplete or fails its checksum, which is where it is left."""
    while True:
        start, header = file.tell(), file.read(_HEADER.size)
        if len(header) == _HEADER.size:
            _, flags, granule, serial, sequence, _, count = _HEADER.unpack(header)
            lacing = file.read(count)
            page = Page(flags, granule, serial, lacing, file.read(sum(lacing)))
            if page.pack(sequence) == header + lacing + page.body:
                yield page
                continue
        file.seek(start)
        return


def read_packets(pages: Iterator[Page], count: int) -> list[bytes]:
    """The first stream's first packets. Vorbis and Opus start a new page after their headers."""
    packets: list[bytes] = []
    pending, serial, size = bytearray(), None, 0
    for page in pages:
        serial = page.serial if serial is None else serial
        size += len(page.body)
        check_metadata(size)
        position = 0
        for length in page.lacing if page.serial == serial else b"":
            pending += page.body[position : position + length]
            position += length
            if length < 255:
                packets.append(bytes(pending))
                pending.clear()
        if len(packets) >= count:
            return packets[:count]
    raise AudioError(DAMAGED_HEADER)


def header_pages(packets: list[bytes], serial: int) -> Iterator[Page]:
    """The first packet has a page to itself, and the others share as few as they can."""
    for flags, group in ((FIRST, packets[:1]), (0, packets[1:])):
        lacing = b"".join(b"\xff" * (len(packet) // 255) + bytes([len(packet) % 255]) for packet in group)
        body, position = b"".join(group), 0
        for start in range(0, len(lacing), MAX_SEGMENTS):
            segments = lacing[start : start + MAX_SEGMENTS]
            size = sum(segments)
            yield Page(flags, 0 if min(segments) < 255 else -1, serial, segments, body[position : position + size])
            position += size
            flags = CONTINUED if segments[-1] == 255 else 0
