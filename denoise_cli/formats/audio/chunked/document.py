"""A WAV, W64, AIFF, CAF or AU file, opened."""

import copy
from dataclasses import replace
from functools import partial

from denoise_cli.formats.audio.binary import ByteRange, File, peek, size_of
from denoise_cli.formats.audio.chunked.envelope import Envelope
from denoise_cli.formats.audio.chunked.writer import PcmSink
from denoise_cli.formats.audio.decoding import Decoded
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.errors import TRUNCATED, check_shape, not_kept
from denoise_cli.formats.audio.sinks import AudioSink, Target
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags, id3

#: Bytes after the last chunk that are too many to be a tag or padding, and may be audio that the header omits.
_SUSPICIOUS_REST = 4096


class ChunkedDocument(AudioDocument):
    def __init__(self, kind: type[Envelope], source: Source) -> None:
        with source.path.open("rb") as file:
            self._envelope = kind.read(file, source.start)
            _drop_repeated_headers(file, self._envelope, source.start)
            contents, coding = self._envelope.contents, self._envelope.coding()
            unexplained = min(contents.rest.end, id3.trailing_start(file)) - contents.rest.start
        check_shape(coding.rate, coding.channels)
        self._codec = None
        if coding.pcm is None:
            from denoise_cli.formats.audio.chunked.codec import Codec

            self._codec = Codec(source, self._envelope)
            sound, decoded = self._codec.sound, self._codec.decoded
        else:
            frames = contents.audio.size // (coding.pcm.width * coding.channels)
            sound = Sound(round(coding.rate), coding.channels, frames, coding.pcm.precision, coding.speakers)
            decoded = Decoded(partial(coding.pcm.read, source.path, contents.audio, coding.channels), frames)
        super().__init__(source, kind.suffixes, sound, decoded)
        self.copyable = contents.exact or coding.pcm is None
        if contents.truncated:
            self.warnings = [TRUNCATED]
        elif unexplained > _SUSPICIOUS_REST:
            self.warnings.append(f"its last {unexplained} bytes are not audio by its header, and were not denoised")

    def _rewrite(self, target: Target) -> AudioSink:
        envelope = copy.copy(self._envelope)
        envelope.contents = replace(envelope.contents, chunks=list(envelope.contents.chunks))
        # A checksum of the old samples would mark the output as corrupt.
        lost = [] if envelope.get(b"MD5 ") is None else ["the MD5 chunk"]
        envelope.remove(b"MD5 ")
        sink = self._codec.sink(target, envelope) if self._codec else PcmSink(target, self.sound, envelope, self.source)
        sink.warnings += not_kept(lost)
        return sink

    def tags(self) -> Tags:
        tags = self._envelope.tags()
        if self.source.start or self._envelope.contents.rest.size:
            with self.source.path.open("rb") as file:
                tags.merge(id3.read_ends(file))
        return tags


def _drop_repeated_headers(file: File, envelope: Envelope, start: int) -> None:
    """SoX cannot go back in a pipe, so it writes a W64 or CAF header twice before the audio and once after."""
    contents, magic = envelope.contents, peek(file, start, 16)
    header = contents.audio.start - start
    if peek(file, contents.audio.start, len(magic)) != magic:
        return
    first, end = contents.audio.start + header, size_of(file)
    if peek(file, end - header, len(magic)) == magic:
        end -= header
    contents.audio, contents.rest = ByteRange(first, max(0, end - first)), ByteRange(end, 0)
    contents.exact, contents.truncated = False, False
    # The output is likely to go down a pipe too, where FFmpeg cannot step over these.
    for id in (b"free", b"peak"):
        envelope.remove(id)
