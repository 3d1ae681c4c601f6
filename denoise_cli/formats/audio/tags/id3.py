"""ID3 versions 1 and 2.2 to 2.4, and finding the tags that are stuck to either end of a file."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from denoise_cli.formats.audio.binary import ByteRange, File, copy, legacy_text, peek, read_metadata, size_of
from denoise_cli.formats.audio.errors import MAX_CHUNKS, AudioError, check_metadata
from denoise_cli.formats.audio.tags import Picture, Tags, genres, label_of

_HEADER = re.compile(rb"ID3[\x02-\x04].(.)([\x00-\x7f]{4})", re.DOTALL)
_FRAME_OF = {
    "title": "TIT2", "artist": "TPE1", "album": "TALB", "album_artist": "TPE2", "performer": "TPE3", "date": "TDRC",
    "track": "TRCK", "disc": "TPOS", "genre": "TCON", "composer": "TCOM", "copyright": "TCOP", "encoder": "TSSE",
    "encoded_by": "TENC", "publisher": "TPUB", "language": "TLAN", "grouping": "TIT1", "compilation": "TCMP",
    "isrc": "TSRC", "bpm": "TBPM", "comment": "COMM", "lyrics": "USLT",
}  # fmt: skip
_FIELD_OF = {frame: key for key, frame in _FRAME_OF.items()}
_OLD_FRAMES = {
    "TT2": "TIT2", "TP1": "TPE1", "TAL": "TALB", "TP2": "TPE2", "TP3": "TPE3", "TYE": "TDRC", "TRK": "TRCK",
    "TPA": "TPOS", "TCO": "TCON", "TCM": "TCOM", "TCR": "TCOP", "TSS": "TSSE", "TEN": "TENC", "TXX": "TXXX",
    "COM": "COMM", "ULT": "USLT", "TYER": "TDRC", "TDA": "TDAT", "TIM": "TIME",
}  # fmt: skip
#: By the number that starts a text frame.
_ENCODINGS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_UTF8 = b"\3"
#: An ID3v1 tag has a fixed size.
_V1_BYTES = 128
_V1_FIELDS = {"title": (3, 33), "artist": (33, 63), "album": (63, 93), "date": (93, 97), "comment": (97, 127)}


def tag_size(head: bytes) -> int:
    """Bytes in the ID3v2 tag that `head` starts with, or 0."""
    match = _HEADER.match(head)
    return 0 if match is None else 10 + _from_syncsafe(match[2]) + (10 if match[1][0] & 0x10 else 0)


def leading_size(file: File) -> int:
    position = count = 0
    while size := tag_size(peek(file, position, 10)):
        position += size
        count += 1
        check_metadata(0, count)
    if position >= size_of(file) > 0:
        raise AudioError("it ends within its tags, before any audio: check that the download finished")
    return position


def trailing_start(file: File) -> int:
    """Where the ID3v1, APE, Lyrics3 and appended ID3v2 tags at the end of a file begin."""
    end = size_of(file)
    for _ in range(MAX_CHUNKS):
        tail = peek(file, max(0, end - _V1_BYTES), min(end, _V1_BYTES))
        if tail[-32:-24] == b"APETAGEX":
            size = int.from_bytes(tail[-20:-16], "little") + (32 if tail[-9] & 0x80 else 0)
        elif tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
            size = int(tail[-15:-9]) + 15
        elif tail[-10:-7] == b"3DI":
            size = tag_size(b"ID3" + tail[-7:])
        else:
            size = _V1_BYTES if tail.startswith(b"TAG") else 0
        if not 0 < size <= end:
            break
        end -= size
    return end


def copy_between_tags(original: Path, write_audio: Callable[[File], None], output: File) -> None:
    """Write new audio between the tags at either end of `original`."""
    with original.open("rb") as file:
        copy(file, ByteRange(0, leading_size(file)), output)
        write_audio(output)
        start = trailing_start(file)
        copy(file, ByteRange(start, size_of(file) - start), output)


def read_ends(file: File) -> Tags:
    """The tags before and after a file's audio."""
    tags = parse(read_metadata(file, 0, leading_size(file)))
    start = trailing_start(file)
    trailer = read_metadata(file, start, size_of(file) - start)
    if trailer[-_V1_BYTES:].startswith(b"TAG"):
        tags.merge(_parse_v1(trailer[-_V1_BYTES:]))
        trailer = trailer[:-_V1_BYTES]
    if trailer:
        tags.unconverted.append("the APE or lyrics tag")
    return tags


def parse(data: bytes) -> Tags:
    tags = Tags()
    while size := tag_size(data):
        for frame, body in _frames(data[:size]):
            if not _take(tags, _OLD_FRAMES.get(frame, frame), body):
                tags.unconverted.append("the chapters" if frame in ("CHAP", "CTOC") else f"the {label_of(frame)} tag")
        data = data[size:]
    _join_date(tags)
    return tags


def build(tags: Tags) -> bytes:
    """An ID3v2.4 tag, or nothing if there is nothing to say."""
    frames = []
    for key, value in tags.fields.items():
        frame = _FRAME_OF.get(key, "TXXX")
        label = {"TXXX": key.upper().encode() + b"\0", "COMM": b"XXX\0", "USLT": b"XXX\0"}.get(frame, b"")
        frames.append((frame, label + value.encode()))
    for picture in tags.pictures:
        label = picture.mime.encode() + bytes([0, picture.role & 0xFF]) + picture.description.encode()
        frames.append(("APIC", label + b"\0" + picture.data))
    body = b"".join(frame.encode() + _to_syncsafe(len(data) + 1) + b"\0\0" + _UTF8 + data for frame, data in frames)
    return b"ID3\4\0\0" + _to_syncsafe(len(body)) + body if body else b""


def _join_date(tags: Tags) -> None:
    """Before version 2.4 the year, the day (DDMM) and the time (HHMM) each had a frame."""
    for key, start, form in (("tdat", r"\d{4}", r"\1-\3-\2"), ("time", r"\d{4}-\d\d-\d\d", r"\1T\2:\3")):
        parts = re.fullmatch(rf"({start}) (\d\d)(\d\d)", f"{tags.fields.get('date')} {tags.fields.get(key)}")
        if parts:
            tags.fields["date"] = parts.expand(form)
            del tags.fields[key]


def _parse_v1(tag: bytes) -> Tags:
    tags = Tags()
    for key, (start, end) in _V1_FIELDS.items():
        tags.add(key, legacy_text(tag[start:end]).strip())
    if tag[125] == 0 and tag[126]:
        tags.add("track", str(tag[126]))
    for name in genres.names(str(tag[127])):
        tags.add("genre", name)
    return tags


def _frames(tag: bytes) -> Iterator[tuple[str, bytes]]:
    """Each frame's name and body. The body of a compressed or encrypted frame is given as empty."""
    version, flags, data = tag[3], tag[5], tag[10:]
    if flags & 0x80 and version < 4:
        data = data.replace(b"\xff\0", b"\xff")
    position = 0
    if flags & 0x40:
        position = _from_syncsafe(data[:4]) if version == 4 else 4 + int.from_bytes(data[:4])
    width, header_size = (3, 6) if version == 2 else (4, 10)
    while len(header := data[position : position + header_size]) == header_size and header[0]:
        field = header[width : 2 * width]
        size = _from_syncsafe(field) if version == 4 and field.isascii() else int.from_bytes(field)
        position += header_size + size
        body = data[position - size : position]
        if version == 4:
            body = body[4:] if header[9] & 1 else body
            body = body.replace(b"\xff\0", b"\xff") if header[9] & 2 or flags & 0x80 else body
        opaque = version > 2 and header[9] & (0x4C if version == 4 else 0xE0)
        yield header[:width].decode("latin-1"), b"" if opaque else body


def _take(tags: Tags, frame: str, body: bytes) -> bool:
    """Add a frame to `tags`, if it is of a kind that other containers have."""
    if not body or body[0] >= len(_ENCODINGS):
        return False
    encoding, body = _ENCODINGS[body[0]], body[1:]
    if frame in ("APIC", "PIC"):
        if frame == "PIC":
            body = (b"image/png\0" if body.startswith(b"PNG") else b"image/jpeg\0") + body[3:]
        mime, _, body = body.partition(b"\0")
        description, data = _split(body[1:], encoding)
        tags.pictures.append(Picture(data, mime.decode("latin-1"), int.from_bytes(body[:1]), description))
        return True
    if frame in ("COMM", "USLT", "TXXX"):
        label, body = _split(body if frame == "TXXX" else body[3:], encoding)
        key = "lyrics" if frame == "USLT" else label or "comment"
    elif frame.startswith("T"):
        key = _FIELD_OF.get(frame, frame)
    else:
        return False
    for value in body.decode(encoding, "replace").split("\0"):
        value = value.lstrip("\ufeff")
        for part in genres.names(value) if frame == "TCON" else [value]:
            tags.add(key, part)
    return True


def _split(data: bytes, encoding: str) -> tuple[str, bytes]:
    """A terminated string, and what follows it."""
    stop = b"\0\0" if "16" in encoding else b"\0"
    end = data.find(stop)
    while end > 0 and end % len(stop):
        end = data.find(stop, end + 1)
    end = len(data) if end < 0 else end
    return data[:end].decode(encoding, "replace"), data[end + len(stop) :]


def _from_syncsafe(field: bytes) -> int:
    return sum(byte << 7 * place for place, byte in enumerate(reversed(field)))


def _to_syncsafe(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))
