"""Copies what a media file holds beside its audio: tags, chapters, video, subtitles and other sound tracks."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Any

from denoise_cli.formats.audio.binary import File
from denoise_cli.formats.audio.libraries import libav
from denoise_cli.formats.audio.matroska import set_display_sizes

#: Matroska takes display sizes as a ratio alone, and this keeps them well within 32 bits.
_LARGEST_SCALE = 1000


class Extras:
    """Sets up the streams of `output` in the order of `source`. `add_audio` adds the one that is encoded anew."""

    def __init__(self, output: Any, add_audio: Callable[[Any], Any], source: libav.Media | None, held: ExitStack):
        self.lost: list[str] = []
        self._output = output
        self._is_matroska = output.format.name in ("matroska", "webm")
        #: By track number, for the videos whose pixels are not square.
        self._display_sizes: dict[int, tuple[int, int]] = {}
        self._copies: dict[int, Any] = {}
        self._packets: Iterator[Any] = iter(())
        if source is None:
            self.audio = add_audio(output)
        else:
            container = held.enter_context(source.open())
            self._mirror(container, source.audio(container), read_pictures(source), add_audio)
        self.audio_index: int = self.audio.index
        self.has_streams = bool(self._copies)

    def _mirror(self, source: Any, main: Any, pictures: dict[int, bytes], add_audio: Callable[[Any], Any]) -> None:
        is_mp4 = self._output.format.name in ("mp4", "mov")
        self._output.metadata.update(source.metadata)
        chapters = [chapter for chapter in source.chapters() if chapter["time_base"]]
        self._output.set_chapters(chapters)
        for stream in source.streams:
            # In MP4, cover art and chapter titles only look like streams. They travel with the tags and chapters.
            if is_mp4 and (is_picture(stream) or (stream.type == "data" and stream.metadata.get("timecode"))):
                continue
            if is_mp4 and chapters and stream.type == "data":
                continue
            if stream.index in pictures and self._output.format.name == "matroska":
                name, mime = (stream.metadata.get(key, "") for key in ("filename", "mimetype"))
                self._output.add_attachment(name, mime, pictures[stream.index])
                continue
            copy = add_audio(self._output) if stream is main else self._copy_of(stream)
            if copy is None:
                self.lost.append(describe(stream))
                continue
            copy.metadata.update(stream.metadata)
            copy.disposition = stream.disposition
            if stream is main:
                self.audio = copy
            else:
                self._copies[stream.index] = copy
        if self._copies:
            self._packets = libav.packets(source, *(source.streams[index] for index in self._copies))

    def _copy_of(self, stream: Any) -> Any:
        if is_picture(stream) or (stream.codec_context is None and stream.type != "attachment"):
            return None
        try:
            copy = self._output.add_stream_from_template(stream, opaque=True)
        except ValueError:
            return None
        if stream.type == "video" and stream.codec_context.name == "hevc" and stream.codec_context.codec_tag == "hvc1":
            # FFmpeg would label it hev1, which Apple's players refuse.
            copy.codec_context.codec_tag = "hvc1"
        aspect = stream.sample_aspect_ratio if stream.type == "video" else None
        if aspect and (aspect != 1 or stream.codec_context.sample_aspect_ratio not in (None, 1)):
            # The container's word on the pixels' shape overrules the codec's, and the template holds only the codec's.
            copy.codec_context.sample_aspect_ratio = aspect
            number = sum(each.type != "attachment" for each in self._output.streams)
            width = stream.codec_context.width * aspect
            # Scaled up where the width is no whole number, so that the ratio stays exact.
            scale = width.denominator if width.denominator < _LARGEST_SCALE else 1
            self._display_sizes[number] = (round(width * scale), stream.codec_context.height * scale)
        return copy

    def complete(self, file: File) -> None:
        """Add to the finished file what the muxer could not be told."""
        if self._is_matroska and self._display_sizes and not set_display_sizes(file, self._display_sizes):
            self.lost.append("the video's aspect ratio")

    def copy_until(self, seconds: float) -> None:
        """Keeps the other streams abreast of the audio, so that the muxer need not hold them in memory."""
        for packet in self._packets:
            if packet is None or not packet.size:
                continue
            time = (packet.dts or packet.pts or 0) * packet.time_base
            packet.stream = self._copies[packet.stream.index]
            self._output.mux(packet)
            if time > seconds:
                return


def is_picture(stream: Any) -> bool:
    return stream.disposition.attached_pic in stream.disposition


def read_pictures(media: libav.Media) -> dict[int, bytes]:
    """The cover art by stream number. FFmpeg gives it before any other packet."""
    with media.open() as container:
        streams = [stream for stream in container.streams if is_picture(stream)]
        packets = islice(libav.packets(container, *streams), len(streams))
        return {packet.stream.index: bytes(packet) for packet in packets if packet is not None and packet.size}


def describe(stream: Any) -> str:
    return "the cover art" if is_picture(stream) else f"{stream.type} stream {stream.index}"
