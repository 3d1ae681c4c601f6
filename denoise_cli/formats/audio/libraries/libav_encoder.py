"""Encoding with FFmpeg's libraries, in step with the input."""

import io
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from denoise_cli.formats.audio.binary import File
from denoise_cli.formats.audio.containers import MP4_FAMILY
from denoise_cli.formats.audio.errors import AudioError, not_kept
from denoise_cli.formats.audio.libraries import libav
from denoise_cli.formats.audio.libraries.libav_extras import Extras
from denoise_cli.formats.audio.libraries.libav_file import LibavFile
from denoise_cli.formats.audio.mpeg_frames import lame_gain
from denoise_cli.formats.audio.precision import Companded, Float, Integer, Lossy
from denoise_cli.formats.audio.sound import LAYOUT, SPEAKERS, Sound
from denoise_cli.formats.audio.timeline import Timeline
from denoise_cli.streaming.stream import Array

#: A second encoding adds its own noise, and FFmpeg's encoders trail the best, so they get this much more bit rate.
_HEADROOM = {"aac": 1.5, "opus": 1.25, "vorbis": 1.25}
#: Bits a second and channel. libopus refuses more.
_OPUS_MAX_BIT_RATE = 256_000
#: HE-AAC can only be written again as plain AAC, which needs this many times the bits.
_HE_AAC_FACTOR = 2
_ENCODERS = {"opus": "libopus", "mp3": "libmp3lame"}
#: Frames in a packet of AAC-LC.
_AAC_FRAMES = 1024
#: Frames of noise in the trial that measures a codec's delay: several times the longest delay.
_TRIAL_FRAMES = 16_384
#: The surround pair in a WAV channel mask, where it is called "back".
_BACK_PAIR = 0x30
#: The surround pair where it is called "side".
_SIDE_PAIR = 0x600
_DTYPES = {"u8": np.uint8, "s16": np.int16, "s32": np.int32, "s64": np.int64, "flt": np.float32, "dbl": np.float64}


@dataclass(frozen=True)
class Recipe:
    muxer: str
    codec: str
    #: Frames at the end that are only the padding of the last packet.
    padding: int = 0
    #: What the codec's own choices would lose.
    lost: list[str] = field(default_factory=list)
    timeline: Timeline = field(default_factory=Timeline)
    #: For the muxer.
    options: dict[str, str] = field(default_factory=dict)
    #: What to do if the codec cannot be written.
    advice: str = "write .wav or .flac instead"

    @classmethod
    def like(cls, probe: libav.Probe, muxer: str) -> tuple["Recipe", Sound]:
        """How to write again what was found."""
        sound, lost = probe.sound, []
        if probe.codec == "aac" and probe.profile not in ("LC", ""):
            lost.append(f"the {probe.profile} profile (the output is AAC-LC)")
            sound = replace(sound, bit_rate=sound.bit_rate * _HE_AAC_FACTOR)
        padding = sound.frames - probe.stated_frames
        is_padding = muxer in MP4_FAMILY and probe.codec == "aac" and 0 < padding < min(_AAC_FRAMES, sound.frames)
        return cls(muxer, probe.codec, padding if is_padding else 0, lost, probe.timeline), sound


class Encoder:
    """Encodes into `file`. Whatever else `source` holds, such as video and chapters, is copied."""

    def __init__(self, file: File, sound: Sound, recipe: Recipe, source: libav.Media | None = None) -> None:
        self._av = libav.load(f"writing {recipe.codec.upper()}")
        self._file, self._sound, self._recipe = file, sound, recipe
        self._lost = list(recipe.lost)
        self._held = ExitStack()
        #: The time of the last packet that was stored.
        self._latest = -math.inf
        try:
            with self._refusing():
                self._start(source)
        except BaseException:
            self.close()
            raise

    def _start(self, source: libav.Media | None) -> None:
        sound, recipe = self._sound, self._recipe
        try:
            self._codec = self._av.Codec(_ENCODERS.get(recipe.codec, recipe.codec), "w")
        except ValueError:
            raise AudioError(f"{recipe.codec.upper()} can be read but not written: {recipe.advice}") from None
        self._format = self._sample_format()
        self._choose_layout()
        delay = 0 if self._codec.lossless else self._measure_delay()
        self._container = self._held.enter_context(self._open(self._file))
        self._extras = Extras(self._container, self._add_stream, source, self._held)
        self._stream = self._extras.audio
        self._container.start_encoding()
        # Decoders give whole AAC packets, so silence that the edit list hides is put first to make them come out even.
        hidden = -sound.frames % _AAC_FRAMES if recipe.muxer in MP4_FAMILY and recipe.codec == "aac" else 0
        # FFmpeg drops a lone packet that is mostly hidden. And a break falls between packets, as they are in the input.
        hidden = hidden if hidden < sound.frames and not recipe.timeline.has_breaks else 0
        # The encoder counts the input's frames. Its packets are moved to their times as they are stored.
        # Silence that makes up for frames which decoders drop comes before frame 0 too.
        self._position = delay - hidden
        # Sound alone starts at 0.
        self._origin = 0 if self._extras.has_streams else recipe.timeline.lag_at(0)
        self._skip, self._left = max(delay, 0), sound.frames - recipe.padding
        # Frames left to store. Where decoders cannot skip the priming, they cannot skip the padding at the end either.
        self._room = sound.frames if delay > 0 else float("inf")
        self._encode(np.zeros((hidden + max(-delay, 0), sound.channels), np.float32))

    def write(self, stored: Array) -> None:
        wanted = stored[self._skip : max(self._left, 0)]
        self._skip = max(self._skip - len(stored), 0)
        self._left -= len(stored)
        with self._refusing():
            self._encode(wanted * lame_gain(self._bit_rate() // 1000) if self._recipe.codec == "mp3" else wanted)

    def finish(self) -> list[str]:
        with self._refusing():
            self._flush()
            self._extras.copy_until(float("inf"))
            self._held.close()
            self._extras.complete(self._file)
            frames = sum(frame.samples for frame in self._read_back(self._file, self._extras.audio_index))
        warnings = not_kept(self._lost + self._extras.lost)
        if frames != self._sound.frames:
            warnings.append(f"the codec works in whole packets, so {self._sound.frames} frames became {frames}")
        return warnings

    def close(self) -> None:
        with suppress(self._av.FFmpegError, OSError):
            self._held.close()

    def _flush(self) -> None:
        self._mux(self._stream.encode(None))

    def _encode(self, stored: Array) -> None:
        """PCM makes a packet of whatever it is given, so nothing that it is given may span a break."""
        starts, first = self._recipe.timeline.starts, self._position
        inside = starts[bisect_right(starts, first) : bisect_left(starts, first + len(stored))]
        for part in np.split(stored, [start - first for start in inside]):
            if len(part):
                self._extras.copy_until(self._position / self._sound.rate + self._lag_at(self._position))
                self._mux(self._stream.encode(self._frame(part, self._position)))
                self._position += len(part)

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            if self._room > 0:
                if packet.pts is not None:
                    self._move(packet)
                self._container.mux(packet)
                self._room -= self._stream.codec_context.frame_size

    def _move(self, packet: Any) -> None:
        """Give a packet its time in the input, going by its middle frame. Times never fall, even at an overlap."""
        tick = float(packet.time_base)
        middle = (packet.pts + (packet.duration or 0) / 2) * tick * self._sound.rate
        self._latest = max(packet.pts + round(self._lag_at(middle) / tick), self._latest + 1)
        packet.pts = packet.dts = self._latest

    def _lag_at(self, frame: float) -> float:
        return self._recipe.timeline.lag_at(frame) - self._origin

    def _open(self, file: File) -> Any:
        options = {"fflags": "+bitexact"} | self._recipe.options
        if self._recipe.muxer in MP4_FAMILY:
            # Durations are otherwise rounded to milliseconds.
            options["movie_timescale"] = str(self._sound.rate)
        return libav.open_container(LibavFile(file), "w", self._recipe.muxer, options)

    def _add_stream(self, container: Any) -> Any:
        sound = self._sound
        # FLAC takes "experimental" as an order to store 32 bits rather than 24.
        experimental = self._codec.name == "vorbis" or sound.precision == Integer(32)
        options = {"strict": "experimental" if experimental else "normal", "flags": "+bitexact"}
        stream = container.add_stream(self._codec.name, sound.rate, options=options)
        coding = stream.codec_context
        coding.layout, coding.format = self._layout, self._format
        stream.time_base = coding.time_base = Fraction(1, sound.rate)
        if not self._codec.lossless:
            coding.bit_rate = self._bit_rate()
        return stream

    def _bit_rate(self) -> int:
        sound, codec = self._sound, self._recipe.codec
        if codec not in _HEADROOM:
            # These take only certain rates, which a measured one misses by a little.
            return round(sound.bit_rate, -3)
        wanted = round(sound.bit_rate * _HEADROOM[codec])
        return min(wanted, _OPUS_MAX_BIT_RATE * sound.channels) if codec == "opus" else wanted

    def _sample_format(self) -> Any:
        """The narrowest that the encoder takes and that holds the samples, or failing that its widest."""
        precision = self._sound.precision
        bits = 16 if isinstance(precision, Companded) else 32 if isinstance(precision, Lossy) else precision.bits
        floating = isinstance(precision, Float | Lossy)
        formats = sorted(self._codec.audio_formats, key=lambda format: format.bits)
        fitting = [each for each in formats if each.bits >= bits and each.name.startswith(("flt", "dbl")) == floating]
        return fitting[0] if fitting else formats[-1]

    def _choose_layout(self) -> None:
        """The input's layout if decoders give it back. An encoder may take one and write what none can name."""
        sound = self._sound
        self._layout = usual = self._av.AudioLayout(f"{sound.channels}c")
        if not sound.has_layout:
            return
        taken = []
        for speakers in (sound.speakers, *_renamed_surrounds(sound.speakers)):
            self._layout = self._av.AudioLayout("+".join(n for bit, n in enumerate(SPEAKERS) if speakers >> bit & 1))
            with suppress(self._av.FFmpegError):
                given = self._trial()[1][0].layout
                if libav.speakers_of(given) == speakers:
                    if speakers != sound.speakers:
                        self._lost.append(f"{LAYOUT} (now {self._layout.name})")
                    return
                taken.append((self._layout, f" (now {given.name})" if libav.speakers_of(given) else ""))
        self._layout, now = taken[0] if taken else (usual, "")
        self._lost.append(LAYOUT + now)

    def _trial(self) -> tuple[Array, list[Any]]:
        """Some noise, and the frames that it decodes to after encoding."""
        noise = np.random.default_rng(0).uniform(-0.25, 0.25, _TRIAL_FRAMES).astype(np.float32)
        file = io.BytesIO()
        with self._open(file) as container:
            stream = self._add_stream(container)
            container.mux(stream.encode(self._frame(np.tile(noise[:, None], self._sound.channels), 0)))
            container.mux(stream.encode(None))
        return noise, list(self._read_back(file, 0))

    def _measure_delay(self) -> int:
        """Frames by which decoding lags. Only some containers can tell a decoder to skip the encoder's priming."""
        noise, frames = self._trial()
        planes = [frame.to_ndarray()[0, :: 1 if frame.format.is_planar else self._sound.channels] for frame in frames]
        size = 4 * _TRIAL_FRAMES
        match = np.fft.irfft(np.fft.rfft(np.concatenate(planes), size) * np.fft.rfft(noise, size).conj())
        return (int(match.argmax()) + size // 2) % size - size // 2

    def _read_back(self, file: File, index: int) -> Iterator[Any]:
        file.seek(0)
        demuxer = {"adts": "aac", "mp2": "mp3", "3gp": "mov"}.get(self._recipe.muxer, self._recipe.muxer)
        with libav.open_container(LibavFile(file), "r", demuxer) as container:
            yield from container.decode(container.streams[index])

    def _frame(self, stored: Array, position: int) -> Any:
        dtype = np.dtype(_DTYPES[self._format.packed.name])
        if dtype.kind != "f":
            bits = 8 * dtype.itemsize
            stored = Integer(bits).store(stored)[0] * 2.0 ** (bits - 1) + (128 if dtype.kind == "u" else 0)
        samples = np.ascontiguousarray(stored.T if self._format.is_planar else stored.reshape(1, -1), dtype)
        frame = self._av.AudioFrame.from_ndarray(samples, self._format.name, self._layout)
        frame.sample_rate, frame.time_base, frame.pts = self._sound.rate, Fraction(1, self._sound.rate), position
        return frame

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        """A failed write to the file passes as the OSError that it is."""
        try:
            yield
        except (self._av.FFmpegError, ValueError):
            sound = self._sound
            raise AudioError(
                f"{self._recipe.codec.upper()} in {self._recipe.muxer.upper()} cannot be written with "
                f"{sound.channels} channels at {sound.rate} Hz: {self._recipe.advice}"
            ) from None


def _renamed_surrounds(speakers: int) -> list[int]:
    """5.1 and its like come with the one surround pair called "side" or "back", and a codec may know only one."""
    both = _BACK_PAIR | _SIDE_PAIR
    # Other loudspeakers between or after the two pairs would change the order of the channels.
    return [speakers ^ both] if speakers & ~0xF in (_BACK_PAIR, _SIDE_PAIR) else []
