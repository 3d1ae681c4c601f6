"""Sony Wave64: WAV with GUIDs for names and 64-bit sizes."""

from typing import Self

from denoise_cli.formats.audio.binary import File, patched
from denoise_cli.formats.audio.chunked.envelope import Coding, Envelope
from denoise_cli.formats.audio.chunked.framing import Chunk, Contents, Framing
from denoise_cli.formats.audio.chunked.wave import format_chunk, parse_format
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags

_RIFF = b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")
#: A chunk is named by a GUID: its name in WAV, and then this.
_GUID_TAIL = bytes.fromhex("f3acd3118cd100c04f8edb8a")
_WAVE = b"wave" + _GUID_TAIL
_FORMAT = b"fmt " + _GUID_TAIL
_FACT = b"fact" + _GUID_TAIL
_DATA = b"data" + _GUID_TAIL


class Wave64(Envelope):
    suffixes = (".w64",)
    muxer = "w64"
    codec_ids = (_FORMAT, _FACT)
    framing = Framing("<16sQ", 8, _DATA, counted=24)

    @classmethod
    def read(cls, file: File, start: int) -> Self:
        return cls(cls.framing.walk(file, start + 40))

    @classmethod
    def create(cls, sound: Sound, tags: Tags) -> tuple[Self, list[str]]:
        return cls(Contents([Chunk(_FORMAT, format_chunk(sound)), Chunk(_DATA, b"")])), tags.beyond(())

    def coding(self) -> Coding:
        return parse_format(self.need(_FORMAT), "<")

    def tags(self) -> Tags:
        return self._other_tags(())

    def set_frames(self, frames: int) -> None:
        if (fact := self.get(_FACT)) is not None:
            self.put(_FACT, patched(fact, 0, "<Q", frames))

    def around(self, size: int) -> tuple[bytes, bytes]:
        head, tail = self._chunks_around(size)
        # libsndfile takes padding at the very end for samples.
        tail = b"" if tail == self.framing.padding(size) else tail
        return self.framing.header(_RIFF, len(_WAVE) + len(head) + size + len(tail)) + _WAVE + head, tail
