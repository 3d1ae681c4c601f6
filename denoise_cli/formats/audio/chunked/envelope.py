"""Everything in a chunked file but its samples."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar, Self

from denoise_cli.formats.audio.binary import ByteRange, File, read_metadata
from denoise_cli.formats.audio.chunked.framing import Chunk, Contents, Framing
from denoise_cli.formats.audio.chunked.pcm import Pcm
from denoise_cli.formats.audio.errors import DAMAGED_HEADER, AudioError
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags, id3, label_of

#: Chunks that hold nothing which a user would miss in another container.
_PADDING = (b"junk", b"pad ", b"free", b"fllr", b"fake", b"peak", b"\0\0\0\0")


@dataclass(frozen=True)
class Coding:
    """How the samples are stored."""

    rate: float
    channels: int
    #: None for a codec that needs a library.
    pcm: Pcm | None
    speakers: int = 0
    #: Bytes in each block of such a codec, or 0 if they vary.
    block_bytes: int = 0


class Envelope(ABC):
    suffixes: ClassVar[tuple[str, ...]]
    #: FFmpeg's name for the container.
    muxer: ClassVar[str]
    #: The chunks that describe the codec and its packets.
    codec_ids: ClassVar[tuple[bytes, ...]]
    framing: Framing

    def __init__(self, contents: Contents) -> None:
        self.contents = contents

    @classmethod
    @abstractmethod
    def read(cls, file: File, start: int) -> Self: ...

    @classmethod
    @abstractmethod
    def create(cls, sound: Sound, tags: Tags) -> tuple[Self, list[str]]:
        """A new envelope for uncompressed `sound`, and what it could not hold."""

    @abstractmethod
    def coding(self) -> Coding: ...

    @abstractmethod
    def tags(self) -> Tags: ...

    @abstractmethod
    def set_frames(self, frames: int) -> None:
        """Correct the frame count, in a container that states one."""

    @abstractmethod
    def around(self, size: int) -> tuple[bytes, bytes]:
        """The bytes before and after `size` bytes of audio."""

    def decoder_patches(self) -> dict[int, bytes]:
        """Bytes, by position in the file, to show FFmpeg in place of those that it would misread."""
        return {}

    def get(self, id: bytes) -> bytes | None:
        return next((chunk.body for chunk in self.contents.chunks if chunk.id == id), None)

    def need(self, id: bytes) -> bytes:
        body = self.get(id)
        if body is None:
            raise AudioError(DAMAGED_HEADER)
        return body

    def put(self, id: bytes, body: bytes) -> None:
        """Replace a chunk, or add it before the audio."""
        ids = [chunk.id for chunk in self.contents.chunks]
        if id in ids:
            self.contents.chunks[ids.index(id)] = Chunk(id, body)
        else:
            self.contents.chunks.insert(ids.index(self.framing.audio_id), Chunk(id, body))

    def remove(self, id: bytes) -> None:
        self.contents.chunks = [chunk for chunk in self.contents.chunks if chunk.id != id]

    def adopt_codec(self, other: "Envelope") -> None:
        """Describe the packets of `other` instead of this file's."""
        for id in self.codec_ids:
            if (body := other.get(id)) is None:
                self.remove(id)
            else:
                self.put(id, body)

    def _chunks_around(self, size: int, stated_size: int | None = None) -> tuple[bytes, bytes]:
        chunks, framing = self.contents.chunks, self.framing
        index = [chunk.id for chunk in chunks].index(framing.audio_id)
        size += len(chunks[index].body)
        header = framing.header(framing.audio_id, size if stated_size is None else stated_size)
        return (
            framing.pack(chunks[:index]) + header + chunks[index].body,
            framing.padding(size) + framing.pack(chunks[index + 1 :]),
        )

    def _skip_preamble(self, file: File, size: int) -> None:
        """Move the first `size` bytes of the audio chunk from the audio to the envelope."""
        audio = self.contents.audio
        if size > audio.size:
            raise AudioError(DAMAGED_HEADER)
        self.put(self.framing.audio_id, read_metadata(file, audio.start, size))
        self.contents.audio = ByteRange(audio.start + size, audio.size - size)

    def _other_tags(self, understood: Collection[bytes]) -> Tags:
        """What the ID3 chunk holds, with the names of all chunks that are neither understood nor mere padding."""
        tags = Tags()
        for id, body in self.contents.chunks:
            if id.lower() == b"id3 ":
                tags.merge(id3.parse(body))
            elif id not in (*understood, *self.codec_ids, self.framing.audio_id) and id[:4].lower() not in _PADDING:
                tags.unconverted.append(f"the {label_of(id[:4])} chunk")
        return tags
