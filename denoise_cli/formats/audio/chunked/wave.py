"""WAV, with its big-endian form RIFX and its 64-bit forms RF64 and BW64."""

import struct
from typing import Self

from denoise_cli.formats.audio.binary import File, legacy_text, patched, peek, unpack
from denoise_cli.formats.audio.chunked.envelope import Coding, Envelope
from denoise_cli.formats.audio.chunked.framing import Chunk, Contents, Framing
from denoise_cli.formats.audio.chunked.pcm import A_LAW, MU_LAW, Pcm, float_pcm, integer_pcm
from denoise_cli.formats.audio.errors import AudioError
from denoise_cli.formats.audio.precision import Companded, Float, Integer
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags, id3, label_of

#: The most that a 32-bit size can state. In RF64 it means "see the ds64 chunk".
MAX_SIZE = 0xFFFF_FFFF

# The format tags of uncompressed samples.
_INTEGER = 1
_FLOAT = 3
_A_LAW = 6
_MU_LAW = 7
_EXTENSIBLE = 0xFFFE
_SUBFORMAT_TAIL = bytes.fromhex("00001000800000aa00389b71")
#: Bytes of RF64's chunk of 64-bit sizes, with an empty table.
_DS64_BYTES = 28
_INFO_OF = {
    "title": b"INAM", "artist": b"IART", "album": b"IPRD", "date": b"ICRD", "track": b"IPRT", "genre": b"IGNR",
    "comment": b"ICMT", "copyright": b"ICOP", "encoder": b"ISFT", "encoded_by": b"ITCH", "language": b"ILNG",
    "engineer": b"IENG", "subject": b"ISBJ", "keywords": b"IKEY", "source": b"ISRC",
}  # fmt: skip
_FIELD_OF = {id: key for key, id in _INFO_OF.items()} | {b"ITRK": "track"}


class Wave(Envelope):
    suffixes = (".wav", ".wave", ".bwf")
    muxer = "wav"
    codec_ids = (b"fmt ", b"fact")

    def __init__(self, contents: Contents, magic: bytes = b"RIFF") -> None:
        super().__init__(contents)
        self.magic = magic
        self.framing = _framing(magic)
        self.order = self.framing.layout[0]

    @classmethod
    def read(cls, file: File, start: int) -> Self:
        head = peek(file, start, 36)
        audio_size = unpack("<Q", head, 28)[0] if head[12:16] == b"ds64" else None
        return cls(_framing(head[:4]).walk(file, start + 12, audio_size), head[:4])

    @classmethod
    def create(cls, sound: Sound, tags: Tags) -> tuple[Self, list[str]]:
        wave = cls(Contents([Chunk(b"fmt ", format_chunk(sound)), Chunk(b"data", b"")]))
        if not isinstance(sound.precision, Integer):
            wave.put(b"fact", bytes(4))
        info = [Chunk(_INFO_OF[key], value.encode() + b"\0") for key, value in tags.fields.items() if key in _INFO_OF]
        if info:
            wave.put(b"LIST", b"INFO" + wave.framing.pack(info))
        if tags.beyond(_INFO_OF):
            wave.put(b"id3 ", id3.build(tags))
        return wave, []

    def coding(self) -> Coding:
        return parse_format(self.need(b"fmt "), self.order)

    def tags(self) -> Tags:
        tags = self._other_tags([b"LIST", b"ds64"])
        for id, body in self.contents.chunks:
            if id == b"LIST":
                tags.merge(self._parse_list(body))
        return tags

    def _parse_list(self, body: bytes) -> Tags:
        if not body.startswith(b"INFO"):
            return Tags(
                unconverted=["the cue labels" if body.startswith(b"adtl") else f"the {label_of(body[:4])} list"]
            )
        tags, position = Tags(), 4
        while position + 8 <= len(body):
            id, size = unpack(self.framing.layout, body, position)
            position += 8 + size
            tags.add(_FIELD_OF.get(id, label_of(id)), legacy_text(body[position - size : position]))
            position += body[position : position + 1] == b"\0"
        return tags

    def set_frames(self, frames: int) -> None:
        if (fact := self.get(b"fact")) is not None:
            self.put(b"fact", patched(fact, 0, self.order + "I", min(frames, MAX_SIZE)))

    def around(self, size: int) -> tuple[bytes, bytes]:
        head, tail = self._chunks_around(size, min(size, MAX_SIZE))
        total = 4 + len(head) + size + len(tail)
        if self.magic in (b"RIFF", b"RIFX") and total < MAX_SIZE:
            return struct.pack(self.framing.layout, self.magic, total) + b"WAVE" + head, tail
        return self._around_rf64(size)

    def _around_rf64(self, size: int) -> tuple[bytes, bytes]:
        if self.magic == b"RIFX":
            raise AudioError("big-endian WAV cannot pass 4 GiB: write .w64 or .caf instead")
        self.remove(b"ds64")
        head, tail = self._chunks_around(size, MAX_SIZE)
        total = 4 + 8 + _DS64_BYTES + len(head) + size + len(tail)
        coding = self.coding()
        frames = size // (coding.pcm.width * coding.channels) if coding.pcm else 0
        ds64 = self.framing.pack([Chunk(b"ds64", struct.pack("<QQQI", total, size, frames, 0))])
        magic = b"BW64" if self.magic == b"BW64" else b"RF64"
        return self.framing.header(magic, MAX_SIZE) + b"WAVE" + ds64 + head, tail


def parse_format(body: bytes, order: str) -> Coding:
    tag, channels, rate, _, block, bits = unpack(order + "HHIIHH", body)
    valid, speakers = bits, 0
    if tag == _EXTENSIBLE:
        # Big-endian writers disagree on which half of the GUID's first field has the tag.
        valid, speakers, *halves = unpack(order + "HIHH", body, 18)
        tag = max(halves)
    width = -(-bits // 8)
    if width == 3 and block == 4 * channels:
        # Some writers mean integers by this and some floats. libsndfile looks at the samples to tell.
        return Coding(rate, channels, None, block_bytes=block)
    pcm = {
        _INTEGER: integer_pcm(valid, width, order, unsigned=width == 1),
        _FLOAT: float_pcm(width, order),
        _A_LAW: A_LAW,
        _MU_LAW: MU_LAW,
    }.get(tag)
    return Coding(rate, channels, pcm, speakers if speakers.bit_count() == channels else 0, block)


def format_chunk(sound: Sound) -> bytes:
    pcm = Pcm.holding(sound.precision, "<", widest_integer=64)
    if isinstance(pcm.precision, Companded):
        tag, valid = _MU_LAW if pcm.precision.law == "mu-law" else _A_LAW, 8
    else:
        tag, valid = _FLOAT if isinstance(pcm.precision, Float) else _INTEGER, pcm.precision.bits
    block, bits = pcm.width * sound.channels, 8 * pcm.width
    shape = struct.pack("<HIIHH", sound.channels, sound.rate, min(sound.rate * block, MAX_SIZE), block, bits)
    if sound.has_layout or sound.channels > 2 or valid != bits:
        extension = struct.pack("<HHII", 22, valid, sound.speakers, tag) + _SUBFORMAT_TAIL
        return struct.pack("<H", _EXTENSIBLE) + shape + extension
    return struct.pack("<H", tag) + shape + (b"" if tag == _INTEGER else b"\0\0")


def _framing(magic: bytes) -> Framing:
    return Framing(">4sI" if magic == b"RIFX" else "<4sI", 2, b"data")
