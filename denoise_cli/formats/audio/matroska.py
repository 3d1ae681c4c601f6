"""Writes the shape of a picture into a Matroska or WebM header, which PyAV has no way to set."""

from collections.abc import Iterator, Mapping

from denoise_cli.formats.audio.binary import ByteRange, File, peek, read_metadata, size_of

# The identifiers of Matroska's elements.
_SEGMENT = b"\x18\x53\x80\x67"
_TRACKS = b"\x16\x54\xae\x6b"
_ENTRY = b"\xae"
_VIDEO = b"\xe0"
_NUMBER = b"\xd7"
_UID = b"\x73\xc5"
_VOID = b"\xec"
_CHECKSUM = b"\xbf"
_DISPLAY_WIDTH = b"\x54\xb0"
_DISPLAY_HEIGHT = b"\x54\xba"
_DISPLAY_UNIT = b"\x54\xb2"
#: The longest identifier and size.
_HEADER_BYTES = 12


def set_display_sizes(file: File, sizes: Mapping[int, tuple[int, int]]) -> bool:
    """In a file that FFmpeg wrote, set widths and heights by track number. False if there is no room.

    The list of tracks keeps its length, so that no offset moves. FFmpeg writes its numbers wider than they need be.
    """
    tracks = _find(file, _TRACKS, _find(file, _SEGMENT, ByteRange(0, size_of(file))))
    entries = [body for id, body in _children(read_metadata(file, *tracks)) if id == _ENTRY]
    packed = b"".join(_element(_ENTRY, _entry(body, sizes)) for body in entries)
    spare = tracks.size - len(packed) - len(_VOID) - 2
    if spare < 0:
        return False
    file.seek(tracks.start)
    file.write(packed + _VOID + _size(spare, 2) + bytes(spare))
    return True


def _entry(body: bytes, sizes: Mapping[int, tuple[int, int]]) -> bytes:
    children = list(_children(body))
    size = sizes.get(int.from_bytes(dict(children)[_NUMBER]))
    parts = []
    for id, value in children:
        if id == _UID:
            value = value.lstrip(b"\0")
        elif id == _VIDEO and size:
            display = {_DISPLAY_WIDTH: size[0].to_bytes(4), _DISPLAY_HEIGHT: size[1].to_bytes(4)}
            fields = dict(_children(value)) | display
            value = b"".join(_element(*field) for field in fields.items() if field[0] != _DISPLAY_UNIT)
        parts.append(_element(id, value))
    return b"".join(parts)


def _find(file: File, wanted: bytes, parent: ByteRange) -> ByteRange:
    id, body = _element_at(peek(file, parent.start, _HEADER_BYTES), parent.start)
    while id != wanted:
        id, body = _element_at(peek(file, body.end, _HEADER_BYTES), body.end)
    return body


def _children(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Without padding and checksums."""
    position = 0
    while position < len(data):
        id, body = _element_at(data[position : position + _HEADER_BYTES], position)
        if id not in (_VOID, _CHECKSUM):
            yield id, data[body.start : body.end]
        position = body.end


def _element_at(header: bytes, position: int) -> tuple[bytes, ByteRange]:
    """An identifier and a size each give their own length by their leading zeros."""
    id_bytes = 9 - header[0].bit_length()
    width = 9 - header[id_bytes].bit_length()
    size = int.from_bytes(header[id_bytes : id_bytes + width]) ^ (1 << 7 * width)
    return header[:id_bytes], ByteRange(position + id_bytes + width, size)


def _element(id: bytes, body: bytes) -> bytes:
    # A size of all ones would mean "unknown".
    return id + _size(len(body), -(-(len(body) + 1).bit_length() // 7)) + body


def _size(size: int, width: int) -> bytes:
    return (size | 1 << 7 * width).to_bytes(width)
