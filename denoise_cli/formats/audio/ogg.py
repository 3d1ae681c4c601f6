"""Ogg Vorbis and Opus: new packets under the old comments."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from denoise_cli.formats.audio import ogg_pages
from denoise_cli.formats.audio.binary import File, patched, peek, unpack
from denoise_cli.formats.audio.decoding import Decoded, first_pass
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.errors import AudioError, not_kept
from denoise_cli.formats.audio.libraries import libav, sndfile, xiph
from denoise_cli.formats.audio.media import MediaDocument
from denoise_cli.formats.audio.ogg_pages import LAST, Page
from denoise_cli.formats.audio.sinks import AudioSink, EncodingSink, Target
from denoise_cli.formats.audio.sound import LAYOUT, USUAL_SPEAKERS, Sound
from denoise_cli.formats.audio.tags import Tags, id3, vorbis

#: Bits a second and channel for lossless input, where few can hear a difference.
_CONVERSION_BIT_RATE = 96_000
#: The output aims at this many times the source's bit rate, for the noise that a second encoding adds.
_HEADROOM = 1.2
#: Hz. Opus counts time at this rate, whatever its input's.
_OPUS_RATE = 48_000
#: Hz. The rates that its encoder takes.
_OPUS_INPUT_RATES = (8_000, 12_000, 16_000, 24_000, _OPUS_RATE)
#: Bytes searched for a page after a bad one: two of the largest pages.
_RESYNC_BYTES = 1 << 17
#: The most pages that could be merged into one of 255 segments: libogg puts at least four packets on each.
_CLIP_PAGES = 64
_SPEAKERS = USUAL_SPEAKERS | {5: 0x37, 6: 0x3F}


@dataclass(frozen=True)
class Codec:
    subtype: str
    suffixes: tuple[str, ...]
    magic: bytes
    comment_magic: bytes
    headers: int


VORBIS = Codec("VORBIS", (".ogg", ".oga"), b"\1vorbis", b"\3vorbis", 3)
OPUS = Codec("OPUS", (".opus", ".ogg", ".oga"), b"OpusHead", b"OpusTags", 2)


def read(source: Source) -> AudioDocument:
    with source.path.open("rb") as file:
        file.seek(source.start)
        first = next(ogg_pages.read_pages(file), None)
    for codec in (VORBIS, OPUS):
        if first and first.body.startswith(codec.magic):
            return OggDocument(source, codec, first.serial)
    return MediaDocument(source, "ogg")


class OggDocument(AudioDocument):
    def __init__(self, source: Source, codec: Codec, serial: int) -> None:
        self._codec, self._serial = codec, serial
        with source.path.open("rb") as file:
            file.seek(source.start)
            pages = ogg_pages.read_pages(file)
            self._head, self._comments, *_ = ogg_pages.read_packets(pages, codec.headers)
            size = count = flags = 0
            self._has_more_streams = False
            for page in pages:
                size, count, flags = size + len(page.body), count + 1, page.flags
                self._has_more_streams |= bool(flags & ogg_pages.FIRST) or page.serial != serial
            stop = file.tell()
            unread = id3.trailing_start(file) - stop
            has_hole = unread > _RESYNC_BYTES or b"OggS" in peek(file, stop + 1, _RESYNC_BYTES)
        self._single_page = count == 1
        # libsndfile may stop at a second stream or at a hole.
        sound, decoded = self._decode(source, plain=not self._has_more_streams and not has_hole)
        decoded = replace(decoded, damaged=decoded.damaged or has_hole or (unread > 0 and not flags & LAST))
        nominal = unpack("<i", self._head, 20)[0] if codec is VORBIS else 0
        mean = 8 * size * sound.rate // max(decoded.frames, 1)
        super().__init__(source, codec.suffixes, replace(sound, bit_rate=max(nominal, mean, sound.bit_rate)), decoded)

    @property
    def _is_surround(self) -> bool:
        """Opus has other mappings, for ambisonics and for channels that are not loudspeakers."""
        return self._codec is VORBIS or unpack("B", self._head, 18)[0] <= 1

    def _decode(self, source: Source, plain: bool) -> tuple[Sound, Decoded]:
        is_opus = self._codec is OPUS
        (channels,) = unpack("B", self._head, 9 if is_opus else 11)
        order = xiph.ORDER.get(channels) if self._is_surround else None
        reader = sndfile.Reader(source.path, opus_rate=_OPUS_RATE if is_opus else None, order=order)
        if plain and (format := reader.probe()):
            decoded = first_pass(reader.blocks)
            if decoded.frames and not decoded.damaged:
                speakers = _SPEAKERS.get(channels, 0) if self._is_surround else 0
                return sndfile.sound_of(format, decoded.frames, speakers), decoded
        found = libav.examine(libav.Media(source.path, "ogg"))
        return found.sound, found.decoded

    def _rewrite(self, target: Target) -> AudioSink:
        sound = replace(self.sound, bit_rate=round(self.sound.bit_rate * _HEADROOM))
        input_rate = unpack("<I", self._head, 12)[0] if self._codec is OPUS else None
        package = _Packager(self._codec, self._comments, self._serial, input_rate, self._single_page)
        sink = _sink(target, sound, package)
        lost = ["its further streams (chained ones are joined to the first)"] if self._has_more_streams else []
        lost += [LAYOUT] if not self._is_surround and sound.channels in _SPEAKERS else []
        sink.warnings += not_kept(lost)
        return sink

    def tags(self) -> Tags:
        return vorbis.parse(self._comments[len(self._codec.comment_magic) :])


def convert(target: Target, sound: Sound, tags: Tags) -> AudioSink:
    codec = OPUS if target.suffix == ".opus" else VORBIS
    if codec is OPUS and sound.rate not in _OPUS_INPUT_RATES:
        raise AudioError(
            f"Opus holds only {', '.join(map(str, _OPUS_INPUT_RATES))} Hz: write .ogg, .flac or .wav instead"
        )
    comments = codec.comment_magic + vorbis.build(tags.fields, tags.pictures) + (b"\1" if codec is VORBIS else b"")
    sink = _sink(target, sound.for_lossy(_CONVERSION_BIT_RATE), _Packager(codec, comments))
    usual = (_SPEAKERS.get(sound.channels), USUAL_SPEAKERS.get(sound.channels))
    sink.warnings += not_kept(tags.unconverted + ([LAYOUT] if sound.has_layout and sound.speakers not in usual else []))
    return sink


def _sink(target: Target, sound: Sound, package: "_Packager") -> AudioSink:
    return EncodingSink(target, sound, xiph.encoder_for(sound, package.codec.subtype), package)


@dataclass(frozen=True)
class _Packager:
    codec: Codec
    comments: bytes
    #: libsndfile's is random, so equal runs would differ.
    serial: int = 1
    #: The rate that an Opus header gives as the original's.
    input_rate: int | None = None
    single_page: bool = False

    def __call__(self, encoded: File, output: File) -> None:
        encoded.seek(0)
        pages = ogg_pages.read_pages(encoded)
        head, _, *setup = ogg_pages.read_packets(pages, self.codec.headers)
        if self.input_rate is not None:
            head = patched(head, 12, "<I", self.input_rate)
        headers = ogg_pages.header_pages([head, self.comments, *setup], self.serial)
        audio = self._repage(pages) if self.codec is VORBIS else pages
        for sequence, page in enumerate(itertools.chain(headers, audio)):
            output.write(replace(page, serial=self.serial).pack(sequence))
        if not page.flags & LAST:
            raise AudioError("the encoder's output is incomplete: check that the disk has room")

    def _repage(self, pages: Iterator[Page]) -> Iterator[Page]:
        """FFmpeg miscounts a Vorbis clip whose audio is all on one page, so have one page only if the source had."""
        start = list(itertools.islice(pages, _CLIP_PAGES))
        lacing, body = b"".join(page.lacing for page in start), b"".join(page.body for page in start)
        if self.single_page and start and start[-1].flags & LAST and len(lacing) <= ogg_pages.MAX_SEGMENTS:
            start = [Page(LAST, start[-1].granule, self.serial, lacing, body)]
        elif len(start) == 1:
            # The first packet gives no samples, so its page can be dated without decoding it.
            count = len(lacing) - len(lacing.lstrip(b"\xff")) + 1
            size = sum(lacing[:count])
            first = Page(0, 0, self.serial, lacing[:count], body[:size])
            start = [first, replace(start[0], lacing=lacing[count:], body=body[size:])]
        return itertools.chain(start, pages)
