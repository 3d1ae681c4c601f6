"""Containers that are one run of samples among chunks: WAV, W64, AIFF, CAF and AU.

libsndfile and FFmpeg each drop the chunks they do not know, so these are taken apart and put together here.
"""

from denoise_cli.formats.audio.chunked.aiff import Aiff
from denoise_cli.formats.audio.chunked.au import Au
from denoise_cli.formats.audio.chunked.caf import Caf
from denoise_cli.formats.audio.chunked.document import ChunkedDocument
from denoise_cli.formats.audio.chunked.envelope import Envelope
from denoise_cli.formats.audio.chunked.wave import Wave
from denoise_cli.formats.audio.chunked.wave64 import Wave64
from denoise_cli.formats.audio.chunked.writer import PcmSink
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.errors import not_kept
from denoise_cli.formats.audio.sinks import AudioSink, Target
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags

_KINDS: tuple[type[Envelope], ...] = (Wave, Wave64, Aiff, Caf, Au)


def read(source: Source) -> AudioDocument:
    return ChunkedDocument(next(kind for kind in _KINDS if kind.muxer == source.container), source)


def convert(target: Target, sound: Sound, tags: Tags) -> AudioSink:
    envelope, lost = next(kind for kind in _KINDS if target.suffix in kind.suffixes).create(sound, tags)
    sink = PcmSink(target, sound, envelope)
    sink.warnings += not_kept(lost + tags.unconverted)
    return sink
