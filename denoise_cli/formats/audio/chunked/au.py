"""Sun AU. It has no chunks, but its header and annotation are held as two."""

import struct
from typing import Self

from denoise_cli.formats.audio.binary import ByteRange, File, legacy_text, patched, peek, read_metadata, size_of, unpack
from denoise_cli.formats.audio.chunked.envelope import Coding, Envelope
from denoise_cli.formats.audio.chunked.framing import Chunk, Contents, is_placeholder
from denoise_cli.formats.audio.chunked.pcm import A_LAW, MU_LAW, Pcm, float_pcm, integer_pcm
from denoise_cli.formats.audio.precision import Integer
from denoise_cli.formats.audio.sound import LAYOUT, Sound
from denoise_cli.formats.audio.tags import Tags

#: Bytes before the annotation.
_HEADER_BYTES = 24
#: The size that a writer to a pipe states.
_UNKNOWN_SIZE = 0xFFFF_FFFF
#: The fields that FFmpeg reads from an annotation of key=value lines.
_FIELDS = ("title", "artist", "album", "track", "genre", "comment")


class Au(Envelope):
    suffixes = (".au", ".snd")
    muxer = "au"
    codec_ids = ()

    @classmethod
    def read(cls, file: File, start: int) -> Self:
        header, end = peek(file, start, _HEADER_BYTES), size_of(file)
        offset, size = unpack(_order(header) + "II", header, 4)
        annotation = read_metadata(file, start + _HEADER_BYTES, offset - _HEADER_BYTES)
        contents = Contents([Chunk(b"head", header), Chunk(b"text", annotation)], ByteRange(start + offset, size))
        if contents.audio.end > end or (contents.audio.end < end and is_placeholder(size)):
            contents.locate(start + offset, size, end)
        contents.rest = ByteRange(contents.audio.end, end - contents.audio.end)
        return cls(contents)

    @classmethod
    def create(cls, sound: Sound, tags: Tags) -> tuple[Self, list[str]]:
        pcm = Pcm.holding(sound.precision, ">")
        if isinstance(pcm.precision, Integer):
            pcm = Pcm(Integer(8 * pcm.width), pcm.width, ">")
        encoding = next(number for number, known in _encodings(">").items() if known == pcm)
        kept = {key: value for key, value in tags.fields.items() if key in _FIELDS and "\n" not in value}
        text = "\n".join(f"{key}={value}" for key, value in kept.items()).encode()
        text += bytes(8 - len(text) % 8)
        header = struct.pack(">4s5I", b".snd", _HEADER_BYTES + len(text), 0, encoding, sound.rate, sound.channels)
        lost = tags.beyond(kept) + ([LAYOUT] if sound.has_layout else [])
        return cls(Contents([Chunk(b"head", header), Chunk(b"text", text)])), lost

    def coding(self) -> Coding:
        header = self.need(b"head")
        encoding, rate, channels = unpack(_order(header) + "III", header, 12)
        return Coding(rate, channels, _encodings(_order(header)).get(encoding), block_bytes=1)

    def tags(self) -> Tags:
        tags = Tags()
        for line in self.need(b"text").replace(b"\0", b"\n").splitlines():
            key, equals, value = legacy_text(line).partition("=")
            tags.add(*((key, value) if equals else ("comment", key)))
        return tags

    def set_frames(self, frames: int) -> None:
        """The header counts bytes only."""

    def around(self, size: int) -> tuple[bytes, bytes]:
        header = self.need(b"head")
        stated = size if size < 1 << 31 else _UNKNOWN_SIZE
        return patched(header, 8, _order(header) + "I", stated) + self.need(b"text"), b""


def _order(header: bytes) -> str:
    return ">" if header.startswith(b".snd") else "<"


def _encodings(order: str) -> dict[int, Pcm | None]:
    integers = {1 + width: integer_pcm(8 * width, width, order) for width in (1, 2, 3, 4)}
    return {1: MU_LAW, **integers, 6: float_pcm(4, order), 7: float_pcm(8, order), 27: A_LAW}
