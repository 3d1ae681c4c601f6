"""Vorbis comments and picture blocks, as FLAC, Ogg Vorbis and Opus use them."""

import base64
import binascii
import struct
from collections.abc import Iterator
from typing import Literal

from denoise_cli.formats.audio.binary import unpack
from denoise_cli.formats.audio.errors import DAMAGED_HEADER, AudioError
from denoise_cli.formats.audio.tags import Picture, Tags

_COMMENT_OF = {"track": "TRACKNUMBER", "disc": "DISCNUMBER", "album_artist": "ALBUMARTIST"}
_FIELD_OF = {comment: key for key, comment in _COMMENT_OF.items()} | {"DESCRIPTION": "comment"}
_PICTURE = "METADATA_BLOCK_PICTURE"
_VENDOR = b"denoise"


def comments(data: bytes) -> Iterator[tuple[str, str]]:
    """Each comment's name in capitals, and its value. A damaged list is read as far as it goes."""
    try:
        _, position = _counted(data, 0, "little")
        (count,) = unpack("<I", data, position)
        position += 4
        for _ in range(count):
            comment, position = _counted(data, position, "little")
            key, _, value = comment.decode(errors="replace").partition("=")
            yield key.upper(), value
    except AudioError:
        return


def parse(data: bytes) -> Tags:
    tags = Tags()
    for key, value in comments(data):
        if key == _PICTURE:
            try:
                add_picture(tags, base64.b64decode(value.encode()))
            except binascii.Error:
                tags.unconverted.append("a damaged picture")
        else:
            tags.add(_FIELD_OF.get(key, key), value)
    return tags


def build(fields: dict[str, str], pictures: list[Picture]) -> bytes:
    entries = [_name(key) + b"=" + value.encode() for key, value in fields.items()]
    entries += [_PICTURE.encode() + b"=" + base64.b64encode(picture_block(picture)) for picture in pictures]
    listed = b"".join(struct.pack("<I", len(entry)) + entry for entry in entries)
    return struct.pack("<I", len(_VENDOR)) + _VENDOR + struct.pack("<I", len(entries)) + listed


def add_picture(tags: Tags, block: bytes) -> None:
    try:
        mime, position = _counted(block, 4, "big")
        description, position = _counted(block, position, "big")
        data, _ = _counted(block, position + 16, "big")
    except AudioError:
        tags.unconverted.append("a damaged picture")
    else:
        role = int.from_bytes(block[:4])
        tags.pictures.append(Picture(data, mime.decode("latin-1"), role, description.decode(errors="replace")))


def picture_block(picture: Picture) -> bytes:
    mime, description, data = (
        len(part).to_bytes(4) + part for part in (picture.mime.encode(), picture.description.encode(), picture.data)
    )
    # Width, height, depth and palette size, which readers take from the image itself.
    return picture.role.to_bytes(4) + mime + description + bytes(16) + data


def _name(key: str) -> bytes:
    return _COMMENT_OF.get(key, key.upper()).replace("=", "_").encode("ascii", "replace")


def _counted(data: bytes, position: int, order: Literal["little", "big"]) -> tuple[bytes, int]:
    end = position + 4 + int.from_bytes(data[position : position + 4], order)
    if end > len(data):
        raise AudioError(DAMAGED_HEADER)
    return data[position + 4 : end], end
