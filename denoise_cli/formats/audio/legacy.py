"""The rarer containers that libsndfile knows, such as NIST SPHERE, VOC and IRCAM."""

from dataclasses import replace
from functools import partial

from denoise_cli.formats.audio.binary import copy_all, peek, unpack
from denoise_cli.formats.audio.containers import LEGACY
from denoise_cli.formats.audio.decoding import first_pass
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.errors import AudioError, not_kept
from denoise_cli.formats.audio.libraries import sndfile
from denoise_cli.formats.audio.media import MediaDocument
from denoise_cli.formats.audio.precision import Integer
from denoise_cli.formats.audio.sinks import AudioSink, EncodingSink, Target
from denoise_cli.formats.audio.sound import LAYOUT, Sound
from denoise_cli.formats.audio.tags import Tags

#: Containers whose header may hold text, which libsndfile neither reports nor writes.
_HAS_TEXT = ("NIST", "SVX", "IRCAM", "AVR", "XI", "VOC")
#: The byte at which a VOC file's first block starts.
_VOC_FIRST_BLOCK = 26
#: The type of a block that continues the sound.
_VOC_CONTINUATION = b"\2"
#: What starts each message of a MIDI sample dump.
_SDS_MARK = b"\xf0\x7e"
#: Bytes of its first message.
_SDS_HEADER_BYTES = 21
#: Bytes of each later one.
_SDS_PACKET_BYTES = 127
#: Bytes of the longest dump, whose header counts samples in 21 bits.
_SDS_MAX_BYTES = 9 << 20
_UNREADABLE = "it is damaged, or in a codec that cannot be decoded: export it as WAV or FLAC"
_SUBTYPES = ("PCM_S8", "PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW")


class LegacyDocument(AudioDocument):
    def __init__(self, source: Source) -> None:
        reader = sndfile.Reader(source.path)
        format = reader.probe()
        if format is None or format.container not in LEGACY:
            raise AudioError(_UNREADABLE)
        # These hold at most one sample a byte, or VOC's ADPCM four, whatever their header says.
        decoded = first_pass(reader.blocks, 4 * source.path.stat().st_size // format.channels)
        self._format = format
        super().__init__(source, LEGACY[format.container], sndfile.sound_of(format, decoded.frames), decoded)

    def _rewrite(self, target: Target) -> AudioSink:
        return _sink(target, self.sound, self._format, self.tags().unconverted)

    def tags(self) -> Tags:
        return Tags(unconverted=["any notes in the header"] if self._format.container in _HAS_TEXT else [])


def read(source: Source) -> AudioDocument:
    with source.path.open("rb") as file:
        head = peek(file, 0, _VOC_FIRST_BLOCK + 4)
        # libsndfile takes the headers of a VOC file's further blocks for samples.
        if head.startswith(b"Creative"):
            end = len(head) + int.from_bytes(head[-3:], "little")
            if peek(file, end, 1) == _VOC_CONTINUATION:
                return MediaDocument(source, "voc")
        # And it prints to standard output for each bad packet of a MIDI sample dump.
        if head.startswith(_SDS_MARK) and not _sds_is_whole(peek(file, 0, _SDS_MAX_BYTES)):
            raise AudioError(_UNREADABLE)
    return LegacyDocument(source)


def _sds_is_whole(data: bytes) -> bool:
    packets = data[_SDS_HEADER_BYTES:]
    starts = range(0, len(packets), _SDS_PACKET_BYTES)
    bits, *digits = unpack("6xB3x3B", data)
    frames = sum(digit << 7 * place for place, digit in enumerate(digits))
    # A packet has 120 bytes of 7 bits, and libsndfile gives 14 and 21 bits one more than they need.
    room = len(packets) // _SDS_PACKET_BYTES * (120 // min(max(bits // 7 + 1, 2), 4))
    return frames <= room and all(packets.startswith(_SDS_MARK, start) for start in starts)


def convert(target: Target, sound: Sound, tags: Tags) -> AudioSink:
    container = next(name for name, suffixes in LEGACY.items() if target.suffix in suffixes)
    formats = [sndfile.Format(container, subtype, sound.rate, sound.channels) for subtype in _SUBTYPES]
    formats = [format for format in formats if sndfile.can_write(format)]
    same = [format for format in formats if format.precision == sound.precision]
    format = (same or [format for format in formats if format.precision == Integer(16)] or formats)[0]
    lost = tags.beyond(()) + tags.unconverted + ([LAYOUT] if sound.has_layout else [])
    lost += [] if same else [f"the sample format (now {format.precision})"]
    return _sink(target, replace(sound, precision=format.precision), format, lost)


def _sink(target: Target, sound: Sound, format: sndfile.Format, lost: list[str]) -> AudioSink:
    sink = EncodingSink(target, sound, partial(sndfile.Encoder, format=format), copy_all)
    sink.warnings += not_kept(lost)
    return sink
