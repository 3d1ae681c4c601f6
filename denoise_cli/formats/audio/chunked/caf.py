"""Apple's Core Audio Format."""

import struct
from typing import Self

from denoise_cli.formats.audio.binary import File, patched, unpack
from denoise_cli.formats.audio.chunked import apple_layout
from denoise_cli.formats.audio.chunked.envelope import Coding, Envelope
from denoise_cli.formats.audio.chunked.framing import Chunk, Contents, Framing
from denoise_cli.formats.audio.chunked.pcm import A_LAW, MU_LAW, Pcm, float_pcm, integer_pcm
from denoise_cli.formats.audio.precision import Float
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags

_MAGIC = b"caff\0\1\0\0"
_DESCRIPTION = ">d4sIIIII"
# The format flags of linear PCM.
_IS_FLOAT = 1
_IS_LITTLE_ENDIAN = 2
#: Bytes of the data chunk that come before the audio.
_EDIT_COUNT_BYTES = 4
#: Bytes from ALAC's bit depth to the end of its magic cookie.
_ALAC_DEPTH_FROM_END = 19
_ALAC_FLAGS = {16: 1, 20: 2, 24: 3, 32: 4}
_LAWS = {b"ulaw": MU_LAW, b"alaw": A_LAW}
_FIELD_OF = {"comments": "comment", "track number": "track", "year": "date", "recorded date": "date"}


class Caf(Envelope):
    suffixes = (".caf",)
    muxer = "caf"
    codec_ids = (b"desc", b"kuki", b"pakt")
    framing = Framing(">4sq", 1, b"data")

    @classmethod
    def read(cls, file: File, start: int) -> Self:
        caf = cls(cls.framing.walk(file, start + len(_MAGIC)))
        caf._skip_preamble(file, _EDIT_COUNT_BYTES)
        return caf

    @classmethod
    def create(cls, sound: Sound, tags: Tags) -> tuple[Self, list[str]]:
        pcm = Pcm.holding(sound.precision, ">")
        codec = next((name for name, law in _LAWS.items() if law == pcm), b"lpcm")
        flags = _IS_FLOAT if isinstance(pcm.precision, Float) else 0
        shape = (pcm.width * sound.channels, 1, sound.channels, 8 * pcm.width)
        description = struct.pack(_DESCRIPTION, sound.rate, codec, flags, *shape)
        caf = cls(Contents([Chunk(b"desc", description), Chunk(b"data", bytes(_EDIT_COUNT_BYTES))]))
        if sound.has_layout:
            caf.put(b"chan", apple_layout.build(sound))
        if tags.fields:
            pairs = "".join(f"{key}\0{value}\0" for key, value in tags.fields.items())
            caf.put(b"info", len(tags.fields).to_bytes(4) + pairs.encode())
        return caf, tags.beyond(tags.fields)

    def coding(self) -> Coding:
        rate, codec, flags, block, _, channels, bits = unpack(_DESCRIPTION, self.need(b"desc"))
        pcm = _LAWS.get(codec)
        if codec == b"lpcm" and channels:
            width, order = block // channels, "<" if flags & _IS_LITTLE_ENDIAN else ">"
            pcm = float_pcm(width, order) if flags & _IS_FLOAT else integer_pcm(bits, width, order)
        return Coding(rate, channels, pcm, apple_layout.speakers(self.get(b"chan"), channels), block)

    def tags(self) -> Tags:
        tags = self._other_tags([b"info", b"chan"])
        tags.unconverted += apple_layout.unconverted(self.get(b"chan"), self.coding().channels)
        strings = (self.get(b"info") or b"")[4:].decode(errors="replace").split("\0")
        for key, value in zip(strings[::2], strings[1::2], strict=False):
            tags.add(_FIELD_OF.get(key, key), value)
        return tags

    def set_frames(self, frames: int) -> None:
        if (table := self._padding_table()) is not None:
            if sum(unpack(">qii", table, 8)) != frames:
                self.remove(b"pakt")
        elif (table := self.get(b"pakt")) is not None:
            (packets,), (packet_frames,) = unpack(">q", table), unpack(">I", self.need(b"desc"), 20)
            if 0 <= (remainder := packets * packet_frames - frames) < packet_frames:
                self.put(b"pakt", patched(table, 8, ">qiI", frames, 0, remainder))

    def adopt_codec(self, other: Envelope) -> None:
        table = self._padding_table()
        super().adopt_codec(other)
        if table is not None and self.get(b"pakt") is None:
            self.put(b"pakt", table)
        description = self.need(b"desc")
        if description[8:12] == b"alac":
            # FFmpeg leaves out the flag for the bit depth, without which libsndfile cannot open the file.
            (bits,) = unpack("B", self.need(b"kuki")[-_ALAC_DEPTH_FROM_END:])
            self.put(b"desc", patched(description, 12, ">I", _ALAC_FLAGS.get(bits, 0)))

    def decoder_patches(self) -> dict[int, bytes]:
        """Apple may count no packets in a table that lists none, and FFmpeg 8 then refuses the file."""
        chunks = self.contents.chunks
        ids = [chunk.id for chunk in chunks]
        if self._padding_table() is None or ids.index(b"pakt") > ids.index(b"data"):
            return {}
        onward = self.framing.pack(chunks[ids.index(b"pakt") : ids.index(b"data") + 1])
        return {self.contents.audio.start - len(onward): b"free"}

    def _padding_table(self) -> bytes | None:
        """The packet table, if packets are all of one size. It then only says how many frames are padding."""
        return self.get(b"pakt") if all(unpack(">II", self.need(b"desc"), 16)) else None

    def around(self, size: int) -> tuple[bytes, bytes]:
        head, tail = self._chunks_around(size)
        return _MAGIC + head, tail
