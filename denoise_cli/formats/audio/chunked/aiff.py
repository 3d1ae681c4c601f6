"""AIFF and AIFF-C."""

import math
import struct
from typing import Self

from denoise_cli.formats.audio.binary import File, legacy_text, patched, peek, unpack
from denoise_cli.formats.audio.chunked import apple_layout
from denoise_cli.formats.audio.chunked.envelope import Coding, Envelope
from denoise_cli.formats.audio.chunked.framing import Chunk, Contents, Framing
from denoise_cli.formats.audio.chunked.pcm import A_LAW, MU_LAW, Pcm, float_pcm, integer_pcm
from denoise_cli.formats.audio.errors import AudioError
from denoise_cli.formats.audio.precision import Integer
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags, id3

#: Bytes. The most that a chunk's 32-bit size can state.
_MAX_SIZE = 0xFFFF_FFFF
_AIFC_VERSION = bytes.fromhex("a2805140")
#: The bias of the rate's 80-bit float, plus 63 since its mantissa is read as a whole number.
_EXPONENT_BIAS = 16383 + 63
#: Frames in a packet of Apple's IMA ADPCM.
_IMA4_FRAMES = 64
#: Bytes of such a packet, for each channel.
_IMA4_BYTES = 34
#: Bytes of a GSM 06.10 packet.
_GSM_BYTES = 33
_FIELD_OF = {b"NAME": "title", b"AUTH": "artist", b"(c) ": "copyright", b"ANNO": "comment"}
_COMPRESSIONS = {b"fl32": float_pcm(4, ">"), b"fl64": float_pcm(8, ">"), b"ulaw": MU_LAW, b"alaw": A_LAW}


class Aiff(Envelope):
    suffixes = (".aiff", ".aif", ".aifc")
    muxer = "aiff"
    codec_ids = (b"FVER", b"COMM", b"wave")
    framing = Framing(">4sI", 2, b"SSND")

    def __init__(self, contents: Contents, form: bytes) -> None:
        super().__init__(contents)
        self.form = form

    @classmethod
    def read(cls, file: File, start: int) -> Self:
        aiff = cls(cls.framing.walk(file, start + 12), peek(file, start + 8, 4))
        (offset,) = unpack(">I", peek(file, aiff.contents.audio.start, 4))
        aiff._skip_preamble(file, 8 + offset)
        return aiff

    @classmethod
    def create(cls, sound: Sound, tags: Tags) -> tuple[Self, list[str]]:
        pcm = Pcm.holding(sound.precision, ">")
        shift = 64 - sound.rate.bit_length()
        bits = pcm.precision.bits if isinstance(pcm.precision, Integer) else 8 * pcm.width
        common = struct.pack(">HIHHQ", sound.channels, 0, bits, _EXPONENT_BIAS - shift, sound.rate << shift)
        compression = next((name for name, known in _COMPRESSIONS.items() if known == pcm), None)
        aiff = cls(Contents([Chunk(b"SSND", bytes(8))]), b"AIFC" if compression else b"AIFF")
        if compression:
            aiff.put(b"FVER", _AIFC_VERSION)
            common += compression + b"\0\0"
        aiff.put(b"COMM", common)
        if sound.has_layout:
            aiff.put(b"CHAN", apple_layout.build(sound))
        if tag := id3.build(tags):
            aiff.put(b"ID3 ", tag)
        return aiff, []

    @property
    def _compression(self) -> bytes:
        return (self.need(b"COMM")[18:22].lower() if self.form == b"AIFC" else b"") or b"none"

    def coding(self) -> Coding:
        channels, _, bits, exponent, mantissa = unpack(">HIHHQ", self.need(b"COMM"))
        rate = math.ldexp(mantissa, min(exponent - _EXPONENT_BIAS, 0))
        big, little = (integer_pcm(bits, -(-bits // 8), order) for order in "><")
        pcm = {
            **_COMPRESSIONS,
            **dict.fromkeys((b"none", b"twos", b"in24", b"in32"), big),
            **dict.fromkeys((b"sowt", b"42ni", b"23ni", b"42n1"), little),
            b"raw ": integer_pcm(8, 1, ">", unsigned=True),
        }.get(self._compression)
        block = {b"ima4": _IMA4_BYTES * channels, b"gsm ": _GSM_BYTES}.get(self._compression, 0)
        return Coding(rate, channels, pcm, apple_layout.speakers(self.get(b"CHAN"), channels), block)

    def tags(self) -> Tags:
        texts = Tags(unconverted=apple_layout.unconverted(self.get(b"CHAN"), self.coding().channels))
        for id, body in self.contents.chunks:
            if id in _FIELD_OF:
                texts.add(_FIELD_OF[id], legacy_text(body))
            elif id == b"COMT" and body.startswith(b"\0\1"):
                texts.add("comment", legacy_text(body[10:]))
        tags = self._other_tags([*_FIELD_OF, b"CHAN", *([b"COMT"] if "comment" in texts.fields else [])])
        tags.merge(texts)
        return tags

    def set_frames(self, frames: int) -> None:
        count = frames // _IMA4_FRAMES if self._compression == b"ima4" else frames
        self.put(b"COMM", patched(self.need(b"COMM"), 2, ">I", min(count, _MAX_SIZE)))

    def around(self, size: int) -> tuple[bytes, bytes]:
        head, tail = self._chunks_around(0)
        if len(head) + size + len(tail) + 8 > _MAX_SIZE:
            raise AudioError("AIFF cannot pass 4 GiB: write .wav, .caf or .flac instead")
        head, tail = self._chunks_around(size)
        return self.framing.header(b"FORM", 4 + len(head) + size + len(tail)) + self.form + head, tail
