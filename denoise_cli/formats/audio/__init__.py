"""Audio files, read and written in blocks, with all else in them kept."""

from importlib import import_module
from pathlib import Path
from typing import Any

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.audio.binary import peek
from denoise_cli.formats.audio.containers import FFMPEG, LEGACY
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.errors import AudioError, audio_error_context
from denoise_cli.formats.audio.signatures import HEAD_BYTES, container_of
from denoise_cli.formats.audio.sinks import Target
from denoise_cli.formats.audio.tags import id3
from denoise_cli.formats.audio.tracks import SeveralTracks, choose_tracks
from denoise_cli.formats.base import Document, Sink

__all__ = ["SUFFIXES", "audio_sink", "open_audio", "recognises"]

#: The module for each container that `signatures` names, and the extensions that it converts other audio to.
#: It has `read(source)` and, if it converts, `convert(target, sound, tags)`. Any other container goes to `media`.
#: Modules are named rather than imported, so that a plain WAV loads neither libsndfile nor FFmpeg.
_FORMATS: dict[str, tuple[str, tuple[str, ...]]] = {
    "wav": ("chunked", (".wav", ".wave", ".bwf")),
    "w64": ("chunked", (".w64",)),
    "aiff": ("chunked", (".aiff", ".aif", ".aifc")),
    "caf": ("chunked", (".caf",)),
    "au": ("chunked", (".au", ".snd")),
    "flac": ("flac", (".flac",)),
    "ogg": ("ogg", (".ogg", ".oga", ".opus")),
    "mp3": ("mp3", (".mp3",)),
    "mp4": ("mp4", (".m4a", ".m4b", ".mp4")),
    "legacy": ("legacy", (".sph", ".nist", ".voc", ".ircam", ".avr", ".paf", ".8svx", ".pvf", ".htk")),
}
_CONVERTERS = {suffix: module for module, suffixes in _FORMATS.values() for suffix in suffixes}

SUFFIXES = frozenset({*_CONVERTERS, ".mp2"}).union(*(suffixes for _, suffixes in FFMPEG.values()), *LEGACY.values())


def recognises(head: bytes) -> bool:
    return id3.tag_size(head) > 0 or container_of(head) is not None


def open_audio(path: Path, name: str, track: str | None = None) -> Document:
    with audio_error_context(name):
        with path.open("rb") as file:
            start = id3.leading_size(file)
            container = container_of(peek(file, start, HEAD_BYTES)) or ("mp3" if start else None)
        if container is None:
            raise AudioError("it is not audio of a known kind: export it as WAV or FLAC")
        module, _ = _FORMATS.get(container, ("media", ()))
        return choose_tracks(lambda number: _load(module).read(Source(path, name, container, start, number)), track)


def audio_sink(document: Document, path: Path, suffix: str, name: str, is_extra: bool = False) -> Sink:
    """Write any audio document in the container that `suffix` names."""
    suffix = suffix.lower()
    if isinstance(document, SeveralTracks):
        if suffix in document.parts[0].suffixes:
            return document.sink(path)
        raise DenoiseError(f"{name}: only one track can be converted to {suffix}: pick it with --track N")
    assert isinstance(document, AudioDocument)
    if suffix in document.suffixes:
        return document.sink(path)
    with audio_error_context(document.source.name):
        tags = document.tags()
    if is_extra:
        tags.unconverted.clear()
    with audio_error_context(name):
        if suffix not in _CONVERTERS:
            raise AudioError(
                f"{suffix} is written only from a file of that kind: write .wav, .flac, .m4a or .opus instead"
            )
        return _load(_CONVERTERS[suffix]).convert(Target(path, name, suffix), document.sound, tags)


def _load(module: str) -> Any:
    return import_module(f"{__name__}.{module}")
