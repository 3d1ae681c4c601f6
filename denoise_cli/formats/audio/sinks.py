"""What every audio writer shares."""

import tempfile
from abc import abstractmethod
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Protocol

from denoise_cli.formats.audio.binary import File
from denoise_cli.formats.audio.errors import AudioError, audio_error_context
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.base import Sink
from denoise_cli.streaming.stream import Array


class Target(NamedTuple):
    path: Path
    #: What messages call it.
    name: str
    suffix: str
    #: A copy of the input in which other tracks are done already, to take the other streams from. It may be `path`.
    onto: Path | None = None


class AudioSink(Sink):
    """Rounds and saturates samples itself: libsndfile rounds down, and saturates or wraps without a word."""

    def __init__(self, target: Target, sound: Sound) -> None:
        super().__init__()
        self.target = target
        self.sound = sound
        self.full_scale = sound.precision.full_scale
        self._frames = 0

    def write(self, track: int, block: Array) -> Array:
        stored, clipped = self.sound.precision.store(block)
        self.clipped += clipped
        self._frames += len(stored)
        if len(stored):
            with audio_error_context(self.target.name):
                self._append(stored)
        return stored

    def finish(self) -> None:
        with audio_error_context(self.target.name):
            if self._frames != self.sound.frames:
                raise AudioError(f"{self._frames} frames were written in place of {self.sound.frames}")
            self._complete()
        self.close()

    @abstractmethod
    def _append(self, stored: Array) -> None: ...

    @abstractmethod
    def _complete(self) -> None: ...


class Encoder(Protocol):
    def write(self, stored: Array) -> None: ...

    def finish(self) -> list[str]:
        """Complete the encoded file, and return any warnings."""

    def close(self) -> None: ...


#: Joins an encoded file, the first argument, with its metadata into the output, the second.
Package = Callable[[File, File], None]
#: Called before the output is written. Gives the function that checks it afterwards, and returns warnings.
Check = Callable[[], Callable[[], list[str]]]


class EncodingSink(AudioSink):
    """Lets a library encode into a nameless file, which `package` then joins with the metadata.

    No library keeps all of a file's metadata, and a file without a name cannot be left behind.
    """

    def __init__(
        self,
        target: Target,
        sound: Sound,
        start: Callable[[File], Encoder],
        package: Package,
        check: Check | None = None,
    ) -> None:
        super().__init__(target, sound)
        self._package, self._check = package, check
        with ExitStack() as held:
            self._encoded = held.enter_context(tempfile.TemporaryFile(buffering=0, dir=target.path.parent))
            self._encoder = start(self._encoded)
            held.callback(self._encoder.close)
            self._held = held.pop_all()

    def _append(self, stored: Array) -> None:
        self._encoder.write(stored)

    def _complete(self) -> None:
        self.warnings += self._encoder.finish()
        compare = self._check() if self._check else None
        with self.target.path.open("wb") as output:
            self._package(self._encoded, output)
        self.warnings += compare() if compare else []

    def close(self) -> None:
        self._held.close()
