"""Copies what a media file holds beside its audio: tags, chapters, video, subtitles and other sound tracks."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from fractions import Fraction
from itertools import islice
from typing import Any

from denoise_cli.formats.audio.binary import File
from denoise_cli.formats.audio.boxes import shorten_tracks
from denoise_cli.formats.audio.containers import MP4_FAMILY
from denoise_cli.formats.audio.libraries import libav
from denoise_cli.formats.audio.libraries.libav_file import LibavFile
from denoise_cli.formats.audio.matroska import set_display_sizes
from denoise_cli.formats.text import printable

#: Matroska takes display sizes as a ratio alone, and this keeps them well within 32 bits.
_LARGEST_SCALE = 1000


class Extras:
    """Sets up the streams of `output` in the order of `source`. `add_audio` adds the one that is encoded anew."""

    def __init__(self, output: Any, add_audio: Callable[[Any], Any], source: libav.Media | None, held: ExitStack):
        #: What is lost in a way that `libav_check` cannot see.
        self.lost: list[str] = []
        self._output = output
        self._is_matroska = output.format.name in ("matroska", "webm")
        #: By track number, for the videos whose pixels are not square.
        self._display_sizes: dict[int, tuple[int, int]] = {}
        self._is_mp4 = output.format.name in MP4_FAMILY
        self._copies: dict[int, Any] = {}
        #: By the copy's number, the seconds at which what is shown starts and stops, and those of what is hidden.
        self._shown: dict[int, tuple[Fraction, Fraction]] = {}
        self._hidden_until: dict[int, Fraction] = {}
        self._packets: Iterator[Any] = iter(())
        if source is None:
            self.audio = add_audio(output)
        else:
            container = held.enter_context(source.open())
            self._mirror(container, source.audio(container), read_pictures(source), add_audio)
        self.audio_index: int = self.audio.index
        self.has_streams = bool(self._copies)

    def _mirror(self, source: Any, main: Any, pictures: dict[int, bytes], add_audio: Callable[[Any], Any]) -> None:
        self._output.metadata.update(source.metadata)
        chapters = [chapter for chapter in source.chapters() if chapter["time_base"]]
        self._output.set_chapters(chapters)
        for stream in source.streams:
            # In MP4, cover art and chapter titles only look like streams. They travel with the tags and chapters.
            if self._is_mp4 and (is_picture(stream) or is_chapter_track(stream)):
                continue
            if stream.index in pictures and self._output.format.name == "matroska":
                name, mime = (stream.metadata.get(key, "") for key in ("filename", "mimetype"))
                self._output.add_attachment(name, mime, pictures[stream.index])
                continue
            copy = add_audio(self._output) if stream is main else self._copy_of(stream)
            if copy is None:
                self.lost += [describe(stream)] if is_picture(stream) else []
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
        # Of a camera's data tracks, FFmpeg can write only GoPro's, which it calls binary data.
        is_telemetry = self._is_mp4 and stream.type == "data" and stream.name == "bin_data"
        if is_picture(stream) or not (stream.codec_context or stream.type == "attachment" or is_telemetry):
            return None
        try:
            copy = self._output.add_stream_from_template(stream, opaque=True)
        except ValueError:
            return None
        if stream.type == "video" and _takes_tag(self._output.format.name, stream):
            # PyAV resets the tag, which for codecs such as Hap and Ut Video says how the pixels are laid out.
            copy.codec_context.codec_tag = stream.codec_context.codec_tag
        if stream.type == "video" and self._is_mp4 and "timecode" in stream.metadata and stream.guessed_rate:
            # The muxer writes the timecode track anew, and counts its frames at this rate.
            copy.codec_context.framerate = stream.guessed_rate
        aspect = stream.sample_aspect_ratio if stream.type == "video" else None
        if aspect and (aspect != 1 or stream.codec_context.sample_aspect_ratio not in (None, 1)):
            # The container's pixel aspect ratio overrules the codec's, and the template holds only the codec's.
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
        trimmed = {n: stop - start for n, (start, stop) in self._shown.items() if self._hidden_until.get(n, 0) > stop}
        if self._is_mp4 and trimmed:
            shorten_tracks(file, trimmed)

    def copy_until(self, seconds: float) -> None:
        """Keeps the other streams abreast of the audio, so that the muxer need not hold them in memory."""
        for packet in self._packets:
            if packet is None or not packet.size:
                continue
            time = (packet.dts or packet.pts or 0) * packet.time_base
            packet.stream = self._copies[packet.stream.index]
            self._note_edit(packet)
            self._output.mux(packet)
            if time > seconds:
                return

    def _note_edit(self, packet: Any) -> None:
        """A packet that an edit list hides is still needed to decode the others, and comes flagged for discarding."""
        if packet.pts is None or not self._is_mp4:
            return
        number = packet.stream.index
        start, stop = (ticks * packet.time_base for ticks in (packet.pts, packet.pts + (packet.duration or 0)))
        if packet.is_discard:
            self._hidden_until[number] = max(self._hidden_until.get(number, stop), stop)
        else:
            first, last = self._shown.get(number, (start, stop))
            self._shown[number] = max(min(first, start), Fraction(0)), max(last, stop)


def _takes_tag(muxer: str, stream: Any) -> bool:
    """Whether the muxer accepts a video's codec tag. Only writing a header tells."""
    av = libav.load("copying a video")
    try:
        with libav.open_container(LibavFile(io.BytesIO()), "w", muxer) as trial:
            trial.add_stream_from_template(stream, opaque=True).codec_context.codec_tag = stream.codec_context.codec_tag
            trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    return True


def is_chapter_track(stream: Any) -> bool:
    """FFmpeg reads an MP4's chapter titles as it opens the file, and then switches their track off."""
    return stream.type == "data" and stream.discard.name == "all"


def is_picture(stream: Any) -> bool:
    return stream.disposition.attached_pic in stream.disposition


def read_pictures(media: libav.Media) -> dict[int, bytes]:
    """The cover art by stream number. FFmpeg gives it before any other packet."""
    with media.open() as container:
        streams = [stream for stream in container.streams if is_picture(stream)]
        packets = islice(libav.packets(container, *streams), len(streams))
        return {packet.stream.index: bytes(packet) for packet in packets if packet is not None and packet.size}


def describe(stream: Any) -> str:
    if is_picture(stream):
        return "the cover art"
    handler = printable(stream.metadata.get("handler_name", "")).strip() if stream.type == "data" else ""
    return f"{stream.type} stream {stream.index}" + (f" ({handler})" if handler else "")
