"""--track: one of a video's audio tracks, or all of them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from denoise_cli.formats.audio.document import AudioDocument
from denoise_cli.formats.audio.errors import AudioError
from denoise_cli.formats.base import Document, Sink, Track
from denoise_cli.streaming.stream import Array


def choose_tracks(read: Callable[[int | None], AudioDocument], wanted: str | None) -> Document:
    """`read` opens the track of a number, or failing that the one that a player would choose."""
    number = int(wanted) if wanted and wanted != "all" else None
    first = read(number)
    if number not in (None, first.number):
        listed = ", ".join(map(str, first.numbers))
        raise AudioError(f"it has no audio track {number} that can be decoded: choose from {listed}")
    if wanted == "all" and len(first.numbers) > 1:
        return SeveralTracks([first if each == first.number else read(each) for each in first.numbers])
    if wanted is None and len(first.numbers) > 1:
        first.warnings.append(
            f"of its {len(first.numbers)} audio tracks, only number {first.number} was denoised: "
            "choose with --track N or --track all"
        )
    return first


class SeveralTracks(Document):
    def __init__(self, parts: Sequence[AudioDocument]) -> None:
        self.parts = parts
        tracks = [Track(part.tracks[0].stream, _names(part)) for part in parts]
        warnings = [f"track {part.number}: {warning}" for part in parts for warning in part.warnings]
        super().__init__(tracks, parts[0].suffix, warnings)

    def sink(self, path: Path) -> Sink:
        return _TrackAfterTrack(self.parts, path)


class _TrackAfterTrack(Sink):
    """Writes the file once for each track, each time copying the other streams from the time before."""

    def __init__(self, parts: Sequence[AudioDocument], path: Path) -> None:
        super().__init__()
        self._parts, self._path, self._track = parts, path, 0
        for part in parts[1:]:
            part.sink(path).close()  # A codec that cannot be written is refused before the long work.
        self._sink = parts[0].sink(path)
        self.full_scale = min(filter(None, (part.sound.precision.full_scale for part in parts)), default=None)

    def write(self, track: int, block: Array) -> Array:
        if track != self._track:
            self.finish()
            self._track, self._sink = track, self._parts[track].sink(self._path, onto=self._path)
        return self._sink.write(0, block)

    def finish(self) -> None:
        self._sink.finish()
        self.clipped += self._sink.clipped
        self.warnings += [f"track {self._parts[self._track].number}: {warning}" for warning in self._sink.warnings]

    def close(self) -> None:
        self._sink.close()


def _names(part: AudioDocument) -> tuple[str, ...]:
    channels = {1: [""], 2: [" left", " right"]}.get(part.sound.channels)
    channels = channels or [f" channel {number}" for number in range(1, part.sound.channels + 1)]
    return tuple(f"track {part.number}{channel}" for channel in channels)
