"""The containers that only FFmpeg reads and writes: MP4, Matroska, WebM, MPEG-TS, AVI, raw AAC and others."""

from dataclasses import replace
from functools import partial

from denoise_cli.formats.audio.binary import File, copy_all
from denoise_cli.formats.audio.containers import FFMPEG
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.libraries import libav, libav_check, libav_encoder
from denoise_cli.formats.audio.libraries.libav_extras import describe, is_picture, read_pictures
from denoise_cli.formats.audio.libraries.vorbis_encoder import VorbisEncoder
from denoise_cli.formats.audio.signatures import HEAD_BYTES, is_m2ts
from denoise_cli.formats.audio.sinks import AudioSink, EncodingSink, Target
from denoise_cli.formats.audio.tags import Picture, Tags, id3
from denoise_cli.formats.text import decoded

#: Fields that FFmpeg reports but that describe the container rather than the recording.
_TECHNICAL = ("major_brand", "minor_version", "compatible_brands", "handler_name", "vendor_id", "itunsmpb", "duration")
_KEEP_VIDEO = "convert its sound first, with `ffmpeg -i FILE -map 0:v -map 0:a -c:v copy -c:a flac NEW.mkv`"


class MediaDocument(AudioDocument):
    def __init__(self, source: Source, muxer: str) -> None:
        demuxer, suffixes = FFMPEG[muxer]
        self._muxer, media = muxer, libav.Media(source.path, demuxer)
        with media.open() as container:
            numbered = {stream: n for n, stream in enumerate(container.streams.audio, 1) if stream.codec_context}
            self.numbers = list(numbered.values())
            self._has_others = len(container.streams) > 1
            self._has_video = not all(map(is_picture, container.streams.video))
            self.number = (
                source.track if source.track and source.track in self.numbers else numbered[media.audio(container)]
            )
        self._media = replace(media, track=self.numbers.index(self.number))
        self._probe = libav.examine(self._media)
        super().__init__(source, suffixes, self._probe.sound, self._probe.decoded)

    def _rewrite(self, target: Target) -> AudioSink:
        recipe, sound = libav_encoder.Recipe.like(self._probe, self._muxer)
        if self._muxer == "mpegts":
            with self.source.path.open("rb") as file:
                # Cameras and Blu-ray discs put a time of four bytes before each packet.
                recipe = replace(recipe, options={"mpegts_m2ts_mode": str(int(is_m2ts(file.read(HEAD_BYTES))))})
        # A raw stream has nothing but the tags at its ends.
        is_raw = self._muxer in ("adts", "ac3", "eac3")
        others = None if is_raw else replace(self._media, path=target.onto or self.source.path)
        if self._has_video:
            recipe = replace(recipe, advice=_KEEP_VIDEO)
        # FFmpeg's own Vorbis encoder takes only stereo.
        encoder = VorbisEncoder if recipe.codec == "vorbis" and sound.channels != 2 else libav_encoder.Encoder
        start = partial(encoder, sound=sound, recipe=recipe, source=others)
        if others is None or not self._has_others:
            return EncodingSink(target, sound, start, self._between_tags if is_raw else self._package)
        check = partial(libav_check.expect_copy, others, self._media, replace(self._media, path=target.path))
        return EncodingSink(target, sound, start, self._package, check)

    def _package(self, encoded: File, output: File) -> None:
        copy_all(encoded, output)

    def _between_tags(self, encoded: File, output: File) -> None:
        id3.copy_between_tags(self.source.path, partial(copy_all, encoded), output)

    def tags(self) -> Tags:
        tags = Tags()
        with self._media.open() as container:
            main = self._media.audio(container)
            fields = (main.metadata if self._muxer == "ogg" else {}) | container.metadata
            for key, value in fields.items():
                if key.lower() not in _TECHNICAL:
                    tags.add(_as_text(key), _as_text(value))
            if container.chapters():
                tags.unconverted.append("the chapters")
            if self._probe.timeline.has_breaks:
                tags.unconverted.append("the gaps in its timestamps (later sound is no longer at its time)")
            others = [stream for stream in container.streams if stream is not main and not is_picture(stream)]
            tags.unconverted += map(describe, others)
        for data in read_pictures(self._media).values():
            tags.pictures.append(Picture(data, "image/png" if data.startswith(b"\x89PNG") else "image/jpeg"))
        return tags


def _as_text(tag: str) -> str:
    """Other containers hold Unicode alone. PyAV gives the bytes of a tag that is not UTF-8 as surrogates."""
    return decoded(tag.encode("utf-8", "surrogateescape"))


def read(source: Source) -> AudioDocument:
    return MediaDocument(source, source.container)
