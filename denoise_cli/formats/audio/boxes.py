"""The boxes that MP4 and QuickTime files are made of."""

import struct
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from denoise_cli.formats.audio.binary import ByteRange, File, patched, peek, read_metadata, size_of, unpack
from denoise_cli.formats.audio.errors import DAMAGED_HEADER, MAX_CHUNKS, AudioError

#: Where a box has its duration, in versions 0 and 1 of that box.
_DURATION_AT = {b"mvhd": (16, 24), b"tkhd": (20, 28)}
#: The layout of a duration, in the same versions.
_DURATION = (">I", ">Q")
#: Bytes of an entry in an edit list, in the same versions. Each starts with its duration.
_EDIT_BYTES = (12, 20)


class Box(NamedTuple):
    kind: bytes
    body: bytes

    def pack(self) -> bytes:
        return struct.pack(">I4s", 8 + len(self.body), self.kind) + self.body


def pack(boxes: list[Box]) -> bytes:
    return b"".join(box.pack() for box in boxes)


def top_level(file: File) -> Iterator[tuple[bytes, ByteRange]]:
    """Each box and the span of its body. Fragments may be countless, and nothing that is needed comes after them."""
    position, end = 0, size_of(file)
    for _ in range(MAX_CHUNKS):
        if position + 8 > end:
            return
        kind, body = _box_at(peek(file, position, 16), position, end)
        if kind == b"moof" or body.size < 0:
            return
        yield kind, body
        position = body.end


def children(data: bytes) -> list[Box]:
    boxes: list[Box] = []
    position = 0
    while position + 8 <= len(data):
        kind, body = _box_at(data[position : position + 16], position, len(data))
        if body.size < 0 or len(boxes) >= MAX_CHUNKS:
            raise AudioError(DAMAGED_HEADER)
        boxes.append(Box(kind, data[body.start : body.end]))
        position = body.end
    return boxes


def _box_at(header: bytes, position: int, end: int) -> tuple[bytes, ByteRange]:
    size, kind = unpack(">I4s", header)
    if size == 1:
        return kind, ByteRange(position + 16, unpack(">Q", header, 8)[0] - 16)
    return kind, ByteRange(position + 8, (size or end - position) - 8)


def shorten_tracks(file: File, seconds: Mapping[int, Fraction]) -> None:
    """In a file that FFmpeg wrote, cut the last edit of some tracks to these lengths. Tracks count from 0.

    FFmpeg's edit lists always run to a track's last packet. No box changes its size, so no offset moves.
    """
    span = dict(top_level(file))[b"moov"]
    movie = children(read_metadata(file, *span))
    header = dict(movie)[b"mvhd"]
    (timescale,) = unpack(">I", header, _DURATION_AT[b"mvhd"][header[0]] - 4)
    tracks = [place for place, box in enumerate(movie) if box.kind == b"trak"]
    for number, length in seconds.items():
        movie[tracks[number]] = _shortened(movie[tracks[number]], int(length * timescale))
    longest = max(_duration(children(movie[place].body)[0]) for place in tracks)
    file.seek(span.start)
    file.write(pack([_with_duration(box, longest) if box.kind == b"mvhd" else box for box in movie]))


def _shortened(track: Box, ticks: int) -> Box:
    header, *parts = children(track.body)
    for place, part in enumerate(parts):
        if part.kind == b"edts":
            edits = dict(children(part.body))[b"elst"]
            last, layout = len(edits) - _EDIT_BYTES[edits[0]], _DURATION[edits[0]]
            if (excess := unpack(layout, edits, last)[0] - ticks) > 0:
                parts[place] = Box(b"edts", Box(b"elst", patched(edits, last, layout, ticks)).pack())
                header = _with_duration(header, max(_duration(header) - excess, ticks))
    return Box(b"trak", pack([header, *parts]))


def _duration(box: Box) -> int:
    return unpack(_DURATION[box.body[0]], box.body, _DURATION_AT[box.kind][box.body[0]])[0]


def _with_duration(box: Box, ticks: int) -> Box:
    return Box(box.kind, patched(box.body, _DURATION_AT[box.kind][box.body[0]], _DURATION[box.body[0]], ticks))
