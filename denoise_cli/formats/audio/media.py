"""The containers that only FFmpeg reads and writes: Matroska, WebM, raw AAC and AC-3, WMA, WavPack and MP4."""

from functools import partial

from denoise_cli.formats.audio.binary import File, copy_all
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.libraries import libav, libav_encoder
from denoise_cli.formats.audio.libraries.libav_extras import describe, is_picture, read_pictures
from denoise_cli.formats.audio.sinks import AudioSink, EncodingSink, Target
from denoise_cli.formats.audio.tags import Picture, Tags, id3

#: For each of FFmpeg's muxers, the demuxer that reads its files, and their extensions.
_KINDS = {
    "mp4": ("mov", (".m4a", ".mp4", ".m4b", ".m4r", ".m4v", ".3gp")),
    "mov": ("mov", (".mov", ".m4a")),
    "matroska": ("matroska", (".mka", ".mkv")),
    "webm": ("matroska", (".webm",)),
    "ogg": ("ogg", (".oga", ".ogg", ".spx")),
    "adts": ("aac", (".aac",)),
    "ac3": ("ac3", (".ac3",)),
    "eac3": ("eac3", (".eac3", ".ac3")),
    "asf": ("asf", (".wma",)),
    "wv": ("wv", (".wv",)),
    "voc": ("voc", (".voc",)),
    "amr": ("amr", (".amr",)),
}
#: Fields that FFmpeg reports but that describe the container rather than the recording.
_TECHNICAL = ("major_brand", "minor_version", "compatible_brands", "handler_name", "vendor_id", "itunsmpb", "duration")


class MediaDocument(AudioDocument):
    def __init__(self, source: Source, muxer: str) -> None:
        demuxer, suffixes = _KINDS[muxer]
        self._muxer = muxer
        self._media = libav.Media(source.path, demuxer)
        self._found = libav.examine(self._media)
        super().__init__(source, suffixes, self._found.sound, self._found.decoded)
        with self._media.open() as container:
            if (count := len(container.streams.audio)) > 1:
                number = container.streams.audio.index(libav.main_stream(container)) + 1
                self.warnings.append(f"of its {count} audio streams, only number {number} was denoised")

    def _rewrite(self, target: Target) -> AudioSink:
        recipe, sound = libav_encoder.Recipe.like(self._found, self._muxer)
        # A raw stream has nothing but the tags at its ends.
        is_raw = self._muxer in ("adts", "ac3", "eac3")
        start = partial(libav_encoder.Encoder, sound=sound, recipe=recipe, source=None if is_raw else self._media)
        return EncodingSink(target, sound, start, self._between_tags if is_raw else self._package)

    def _package(self, encoded: File, output: File) -> None:
        copy_all(encoded, output)

    def _between_tags(self, encoded: File, output: File) -> None:
        id3.copy_between_tags(self.source.path, partial(copy_all, encoded), output)

    def tags(self) -> Tags:
        tags = Tags()
        with self._media.open() as container:
            main = libav.main_stream(container)
            fields = (main.metadata if self._muxer == "ogg" else {}) | container.metadata
            for key, value in fields.items():
                if key.lower() not in _TECHNICAL:
                    tags.add(_as_text(key), _as_text(value))
            if container.chapters():
                tags.stranded.append("the chapters")
            others = [stream for stream in container.streams if stream is not main and not is_picture(stream)]
            tags.stranded += map(describe, others)
        for data in read_pictures(self._media).values():
            tags.pictures.append(Picture(data, "image/png" if data.startswith(b"\x89PNG") else "image/jpeg"))
        return tags


def _as_text(tag: str) -> str:
    """Other containers hold Unicode alone. A tag that is not UTF-8 is most often Latin-1."""
    stored = tag.encode("utf-8", "surrogateescape")
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode("latin-1")


def read(source: Source) -> AudioDocument:
    return MediaDocument(source, source.container)
