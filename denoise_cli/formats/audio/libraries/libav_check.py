"""Compares the streams that were copied with their originals. Pictures are decoded only if their packets differ."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from denoise_cli.formats.audio.errors import AudioError, not_kept
from denoise_cli.formats.audio.libraries import libav
from denoise_cli.formats.audio.libraries.libav_extras import describe, is_chapter_track, is_picture

#: Seconds by which a stream may move against the sound. Timestamps are rounded, and so are the starts of streams.
_SLACK = 0.015
#: Frames by which the first decoded one may be off: AAC's packets are evened out with silence, and Vorbis is primed.
_LEADING_FRAMES = 1024
#: What a decoder is told about a stream, as PyAV names it.
_PARAMETERS = ("name", "codec_tag", "extradata", "width", "height", "pix_fmt", "sample_rate", "channels")
#: Bytes of a subtitle with no text. MP4's muxer fills each pause with one.
_EMPTY_SUBTITLE = 2


@dataclass
class _Stream:
    index: int
    label: str
    #: Its type and its codec.
    kind: tuple[str, str | None]
    parameters: tuple[Any, ...]
    #: The CRC of all its packets.
    checksum: int = 0
    #: When each packet is played, in seconds from the start of the denoised sound.
    times: list[float] = field(default_factory=list)


def expect_copy(source: libav.Media, original: libav.Media, output: libav.Media) -> Callable[[], list[str]]:
    """Take stock of `source`, which `output` may overwrite. The result checks `output`, and names what it lacks.

    `original` is the user's file. It has the same pictures as `source`.
    """
    expected, slack = _inventory(source)

    def compare() -> list[str]:
        copies, _ = _inventory(output)
        lost: list[str] = []
        for old in expected:
            alike = [one for one in copies if one.kind == old.kind]
            # A data track has no codec to be known by.
            same = [one for one in alike if one.checksum == old.checksum or old.kind[0] != "data"]
            if not same:
                lost.append(old.label)
                continue
            copies.remove(new := same[0])
            if new.checksum != old.checksum or (old.kind[0] == "video" and new.parameters != old.parameters):
                lost += _decoded_differences(original, output, old, new)
            elif len(new.times) != len(old.times):
                lost.append(f"the edits of {old.label} ({len(new.times)} frames are played, not {len(old.times)})")
            if len(new.times) == len(old.times) and old.kind[0] != "data":
                lost += _timing_differences(old, new, slack)
        return not_kept(lost)

    return compare


def _inventory(media: libav.Media) -> tuple[list[_Stream], float]:
    """Every stream but the denoised one, cover art and chapters. Also how far times may differ, in seconds."""
    av = libav.load("copying a video")
    with media.open() as container:
        sound, start = media.audio(container), None
        streams = {
            one.index: _described(one)
            for one in container.streams
            if not (one is sound or is_picture(one) or is_chapter_track(one))
        }
        for packet in libav.packets(container) if streams else ():
            if packet is None or not packet.size:
                continue
            if packet.stream is sound and start is None:
                with suppress(av.FFmpegError):
                    start = next((frame.time for frame in packet.decode()), None)
            stream = streams.get(packet.stream.index)
            if stream and not (stream.kind[0] == "subtitle" and packet.size <= _EMPTY_SUBTITLE):
                stream.checksum = zlib.crc32(packet, stream.checksum)
                ticks = packet.dts if packet.pts is None else packet.pts
                if not packet.is_discard:
                    stream.times.append(np.nan if ticks is None else float(ticks * packet.time_base))
        for stream in streams.values():
            stream.times = [time - (start or 0) for time in stream.times]
        coding = sound.codec_context
        leading = _LEADING_FRAMES / coding.sample_rate if coding.name in ("aac", "vorbis") and coding.sample_rate else 0
    return list(streams.values()), _SLACK + leading


def _described(stream: Any) -> _Stream:
    coding = stream.codec_context
    parameters = tuple(getattr(coding, name, None) for name in _PARAMETERS)
    return _Stream(stream.index, describe(stream), (stream.type, coding and coding.name), parameters)


def _decoded_differences(original: libav.Media, output: libav.Media, old: _Stream, new: _Stream) -> list[str]:
    """A muxer may frame the same content in another way, which is no loss."""
    if old.kind[0] in ("video", "audio") and _decoded(original, old.index) == _decoded(output, new.index):
        return []
    if old.kind[0] == "video":
        raise AudioError(
            f"a copy of its {old.label} would not show the same pictures: "
            "write the sound as .wav, and put that in with a video editor"
        )
    return [f"{old.label} exactly as it was"]


def _decoded(media: libav.Media, index: int) -> int:
    """A checksum of all that a stream decodes to."""
    av, checksum = libav.load("copying a video"), 0
    with media.open() as container:
        stream = container.streams[index]
        for packet in libav.packets(container, stream):
            with suppress(av.FFmpegError):
                for frame in packet.decode() if packet is not None else ():
                    # The planes themselves end each row with padding, which holds anything.
                    samples = frame.to_ndarray(format="rgba64le") if stream.type == "video" else frame.to_ndarray()
                    checksum = zlib.crc32(samples.tobytes(), checksum)
    return checksum


def _timing_differences(old: _Stream, new: _Stream, slack: float) -> list[str]:
    shifts = np.nan_to_num(np.subtract(new.times, old.times))
    worst = float(max(shifts, key=abs, default=0))
    if abs(worst) <= slack:
        return []
    return [f"the timing of {old.label} (up to {1000 * abs(worst):.0f} ms {'later' if worst > 0 else 'earlier'})"]
