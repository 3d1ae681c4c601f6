"""Writes uncompressed samples straight into their envelope."""

import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np

from denoise_cli.formats.audio.binary import ByteRange, File, copy
from denoise_cli.formats.audio.chunked.envelope import Envelope
from denoise_cli.formats.audio.document import Source
from denoise_cli.formats.audio.sinks import AudioSink, Target
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.streaming.stream import Array


class PcmSink(AudioSink):
    """`source` is the file that the envelope came from, if any, for the bytes before and after it."""

    def __init__(self, target: Target, sound: Sound, envelope: Envelope, source: Source | None = None) -> None:
        pcm = envelope.coding().pcm
        assert pcm is not None
        super().__init__(target, replace(sound, precision=pcm.precision))
        self._pcm, self._envelope, self._source = pcm, envelope, source
        self._size = sound.frames * sound.channels * pcm.width
        self._peaks = _Peaks(envelope, sound.channels)
        envelope.set_frames(sound.frames)
        head, _ = envelope.around(self._size)
        self._start = source.start if source else 0
        self._file = target.path.open("wb")
        self._file.seek(self._start + len(head))

    def _append(self, stored: Array) -> None:
        self._peaks.watch(stored)
        self._file.write(self._pcm.encode(stored).data)

    def _complete(self) -> None:
        self._peaks.record()
        write_envelope(self._file, self._envelope, self._size, self._source)
        self._file.close()

    def close(self) -> None:
        # An abandoned file may have bytes in its buffer that a full disk refuses again.
        with suppress(OSError):
            self._file.close()


def write_envelope(output: File, envelope: Envelope, size: int, source: Source | None) -> int:
    """Write all that surrounds `size` bytes of audio, and return where the audio belongs."""
    head, tail = envelope.around(size)
    start = source.start if source else 0
    output.seek(start)
    output.write(head)
    output.seek(start + len(head) + size)
    output.write(tail)
    if source:
        with source.path.open("rb") as original:
            copy(original, envelope.contents.rest, output)
            output.seek(0)
            copy(original, ByteRange(0, start), output)
    return start + len(head)


class _Peaks:
    """Keeps a PEAK chunk true, since players normalise by it. Its timestamp stays, so equal runs give equal bytes."""

    def __init__(self, envelope: Envelope, channels: int) -> None:
        self._envelope = envelope
        # After a version and a timestamp, or in CAF an edit count, each channel has a value and a position.
        self._id, self._skip, entry = (b"peak", 4, "fQ") if envelope.muxer == "caf" else (b"PEAK", 8, "fI")
        self._chunk = envelope.get(self._id)
        if self._chunk is not None:
            self._entry = struct.Struct(envelope.framing.layout[0] + entry)
            if len(self._chunk) != self._skip + channels * self._entry.size:
                self._chunk = None
        self._peaks = [(0.0, 0)] * channels
        self._frames = 0

    def watch(self, stored: Array) -> None:
        if self._chunk is None:
            return
        for channel, samples in enumerate(stored.T):
            sizes = np.abs(samples)
            sizes[~(sizes <= np.finfo(np.float32).max)] = 0
            place = int(sizes.argmax())
            if sizes[place] > self._peaks[channel][0]:
                self._peaks[channel] = (float(sizes[place]), min(self._frames + place, 0xFFFF_FFFF))
        self._frames += len(stored)

    def record(self) -> None:
        if self._chunk is not None:
            entries = b"".join(self._entry.pack(*peak) for peak in self._peaks)
            self._envelope.put(self._id, self._chunk[: self._skip] + entries)
