"""Decoding with FFmpeg's libraries."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from denoise_cli.formats.audio.decoding import Blocks, Damaged, Decoded, block_frames, first_pass
from denoise_cli.formats.audio.errors import NO_AUDIO, AudioError, check_shape
from denoise_cli.formats.audio.libraries.libav_file import LibavFile
from denoise_cli.formats.audio.precision import Companded, Float, Integer, Lossy, Precision
from denoise_cli.formats.audio.sound import SPEAKERS, Sound
from denoise_cli.formats.audio.timeline import Timeline
from denoise_cli.formats.base import NoSignal
from denoise_cli.formats.extras import MissingExtra, require
from denoise_cli.streaming.stream import Array

#: Seconds by which the decoded audio may fall short of a stated duration, through priming and rounding.
_DURATION_SLACK = 0.25
#: Containers whose duration is stated rather than guessed from the size of the file.
_STATED_DURATION = ("mov", "matroska", "flac", "wv")
#: Containers that give each packet a time of its own.
_TIMED = ("mov", "matroska", "mpegts", "avi")
_PRECISIONS: dict[str, Precision] = {
    "u8": Integer(8), "s16": Integer(16), "s32": Integer(32), "s64": Integer(64), "flt": Float(32), "dbl": Float(64),
}  # fmt: skip
_LAWS = {"pcm_mulaw": Companded("mu-law"), "pcm_alaw": Companded("A-law")}


class _NoLibav(AudioError, MissingExtra):
    pass


class _NoAudio(AudioError, NoSignal):
    pass


def is_installed() -> bool:
    try:
        load("")
    except AudioError:
        return False
    return True


def load(purpose: str) -> ModuleType:
    try:
        return require("av", purpose)
    except MissingExtra as missing:
        raise _NoLibav(str(missing)) from None


def open_container(file: str | LibavFile, mode: str, format: str, options: Mapping[str, str] | None = None) -> Any:
    """Tags that are not UTF-8 keep their bytes, as surrogates. PyAV 18 must be asked for that, and 19 must not be."""
    av = load("this file")
    asked = {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
    return av.open(file, mode, format, container_options=options, **asked)


@dataclass(frozen=True)
class Media:
    """A file, and the demuxer for it. Naming that keeps FFmpeg from taking the content for a playlist."""

    path: Path
    demuxer: str
    #: Bytes, by position, to show FFmpeg in place of those that it would misread.
    patches: Mapping[int, bytes] | None = None
    #: Which of the audio streams that can be decoded is meant, from 0. By default, the one that a player would choose.
    track: int | None = None

    def audio(self, container: Any) -> Any:
        streams = [stream for stream in container.streams.audio if stream.codec_context]
        if self.track is None:
            return next((stream for stream in streams if stream.disposition.default in stream.disposition), streams[0])
        if self.track >= len(streams):
            raise AudioError("one of its audio tracks cannot be copied: denoise them one at a time, with --track N")
        return streams[self.track]

    @contextmanager
    def open(self) -> Iterator[Any]:
        av = load("reading this file in full")
        with ExitStack() as held:
            source: str | LibavFile = f"file:{self.path.absolute()}"
            if self.patches:
                source = LibavFile(held.enter_context(self.path.open("rb")), self.patches)
            options = {"protocol_whitelist": "file"}
            try:
                container = open_container(source, "r", self.demuxer, options)
            except (av.FFmpegError, ValueError):
                raise AudioError("it is damaged or incomplete: restore the file or export it again") from None
            held.enter_context(container)
            if container.streams.video and not container.streams.audio:
                raise _NoAudio("it has no audio, only video: there is nothing to denoise")
            if not any(stream.codec_context for stream in container.streams.audio):
                raise AudioError("it has no audio in a codec that can be decoded: export it as WAV or FLAC")
            yield container


@dataclass(frozen=True)
class Probe:
    """What decoding a file showed."""

    sound: Sound
    decoded: Decoded
    codec: str
    profile: str
    #: Frames that the container states, which may leave out the padding that decoders give.
    stated_frames: int
    timeline: Timeline


def examine(media: Media) -> Probe:
    with media.open() as container:
        stream = media.audio(container)
        seconds = float(stream.duration * stream.time_base) if stream.duration else 0.0
        if not seconds and len(container.streams) == 1:
            seconds = (container.duration or 0) / 1e6
        codec, profile = stream.codec_context.codec, stream.codec_context.profile or ""
        stated_rate = stream.codec_context.bit_rate or 0
        # The times in an ASF file are too rough to show breaks in sound alone, but they keep it in step with a video.
        is_timed = media.demuxer in _TIMED or (media.demuxer == "asf" and len(container.streams) > 1)
    state, timeline = _DecodingState(), Timeline()
    state.timeline = timeline if is_timed else None
    counted = first_pass(partial(_decode, media, state))
    state.timeline = None
    if state.first is None:
        raise AudioError(NO_AUDIO)
    rate, layout, frames = state.first.sample_rate, state.first.layout, counted.frames
    gaps = timeline.lag_at(frames) - timeline.lag_at(0)
    cut_short = media.demuxer in _STATED_DURATION and frames / rate + gaps < seconds - _DURATION_SLACK
    precision = _precision(codec, state)
    bit_rate = max(stated_rate, 8 * state.size * rate // frames) if not codec.lossless else 0
    sound = Sound(rate, layout.nb_channels, frames, precision, speakers_of(layout), bit_rate)
    decoded = Decoded(counted.start, frames, counted.damaged or cut_short)
    return Probe(sound, decoded, codec.canonical_name, profile, round((seconds - timeline.drift) * rate), timeline)


@dataclass
class _DecodingState:
    first: Any = None
    #: Bytes of packets.
    size: int = 0
    #: Whether a 32-bit sample used its lowest byte. 24-bit codecs decode to 32 bits, and PyAV does not say which.
    uses_32_bits: bool = False
    #: Filled in during the first pass alone.
    timeline: Timeline | None = None


def _precision(codec: Any, state: _DecodingState) -> Precision:
    precision = _LAWS.get(codec.name) or _PRECISIONS[state.first.format.packed.name]
    if precision == Integer(32) and not state.uses_32_bits and "32" not in codec.name:
        return Integer(24)
    return Lossy() if isinstance(precision, Float) and not codec.lossless else precision


def speakers_of(layout: Any) -> int:
    names = [channel.name for channel in layout.channels]
    known = [speaker for speaker in SPEAKERS if speaker in names]
    return sum(1 << SPEAKERS.index(name) for name in names) if names == known else 0


def _decode(media: Media, state: _DecodingState) -> Blocks:
    parts: list[Array] = []
    held = 0
    try:
        for frame in _frames(media, state):
            samples = frame.to_ndarray()
            parts.append(samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1))
            held += frame.samples
            if held >= block_frames(parts[0].shape[1]):
                yield _scaled(np.concatenate(parts), state)
                parts, held = [], 0
    except Damaged:
        if parts:
            yield _scaled(np.concatenate(parts), state)
        raise
    if parts:
        yield _scaled(np.concatenate(parts), state)


def _scaled(samples: Array, state: _DecodingState) -> Array:
    if samples.dtype.kind == "f":
        return samples
    if samples.dtype == np.uint8:
        samples = (samples ^ 0x80).view(np.int8)
    bits = 8 * samples.itemsize
    if bits == 32:
        if (samples & 0xFF).any():
            state.uses_32_bits = True
        else:
            return samples.astype(np.float32) * 2.0**-31
    return samples.astype(Integer(bits).dtype) * 2.0 ** (1 - bits)


def _frames(media: Media, state: _DecodingState) -> Iterator[Any]:
    """As the ffmpeg command does, pass over packets that cannot be decoded."""
    av, damaged, position = load("reading this file"), False, 0
    with media.open() as container:
        for packet in packets(container, media.audio(container)):
            if packet is None:
                raise Damaged
            state.size += packet.size
            damaged |= packet.is_corrupt
            try:
                frames = packet.decode()
            except av.FFmpegError:
                damaged = True
                continue
            for frame in frames:
                _check_unchanging(frame, state)
                if state.timeline and frame.time is not None:
                    state.timeline.add(position, frame.time - position / frame.sample_rate)
                position += frame.samples
                yield frame
    if damaged:
        raise Damaged


def packets(container: Any, *streams: Any) -> Iterator[Any]:
    """The streams' packets, and then None if the container broke off."""
    av = load("reading this file")
    try:
        yield from container.demux(*streams)
    except (av.FFmpegError, IndexError):
        # PyAV raises IndexError for a stream that appears midway.
        yield None


def _check_unchanging(frame: Any, state: _DecodingState) -> None:
    if state.first is None:
        check_shape(frame.sample_rate, frame.layout.nb_channels)
        state.first = frame
    shapes = [(each.sample_rate, each.layout.nb_channels, each.format.name) for each in (frame, state.first)]
    if shapes[0] != shapes[1]:
        raise AudioError("its rate, channels or sample format change midway: convert it to WAV first, as with ffmpeg")
