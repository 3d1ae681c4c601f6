"""What every opened audio file offers, whatever its container."""

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from denoise_cli.formats.audio.decoding import AudioStream, Decoded
from denoise_cli.formats.audio.errors import DAMAGED_AUDIO, NO_AUDIO, AudioError, audio_error_context
from denoise_cli.formats.audio.precision import Lossy
from denoise_cli.formats.audio.sinks import AudioSink, Target
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags
from denoise_cli.formats.audio.unchanged import CopyIfUnchanged
from denoise_cli.formats.base import Document, Sink, Track


class Source(NamedTuple):
    path: Path
    #: What messages call it.
    name: str
    #: What `signatures` took it for.
    container: str
    #: Where the container starts, after any ID3v2 tags.
    start: int
    #: Which audio track is wanted, counted from 1.
    track: int | None = None


class AudioDocument(Document):
    """`suffixes` are the extensions that this container and codec go by, the usual one first."""

    #: The number of the audio track that was opened.
    number = 1
    #: The numbers of all the file's audio tracks that can be decoded.
    numbers: Sequence[int] = (1,)

    def __init__(self, source: Source, suffixes: tuple[str, ...], sound: Sound, decoded: Decoded) -> None:
        if not decoded.frames:
            raise AudioError(NO_AUDIO)
        self.source = source
        self.suffixes = suffixes
        self.sound = sound
        #: Whether the file is copied if no sample changes. A damaged lossless one is written anew, which mends it.
        self.copyable = isinstance(sound.precision, Lossy) or not decoded.damaged
        self._stream = AudioStream(source.name, sound, decoded)
        super().__init__([Track(self._stream)], suffixes[0], [DAMAGED_AUDIO] if decoded.damaged else [])

    def sink(self, path: Path, onto: Path | None = None) -> Sink:
        with audio_error_context(self.source.name):
            sink = self._rewrite(Target(path, self.source.name, self.suffix, onto))
        return CopyIfUnchanged(sink, onto or self.source.path, self._stream) if self.copyable else sink

    @abstractmethod
    def _rewrite(self, target: Target) -> AudioSink:
        """A writer of this same file with other samples."""

    @abstractmethod
    def tags(self) -> Tags:
        """The metadata in the form that crosses to another container."""
