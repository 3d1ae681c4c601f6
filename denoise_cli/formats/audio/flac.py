"""FLAC: new frames under the old metadata blocks."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from denoise_cli.formats.audio.binary import ByteRange, File, copy, peek, read_metadata, size_of, unpack
from denoise_cli.formats.audio.decoding import first_pass
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.errors import DAMAGED_HEADER, AudioError, check_metadata, not_kept
from denoise_cli.formats.audio.libraries import libav, libav_encoder, sndfile
from denoise_cli.formats.audio.precision import Companded, Integer, Lossy
from denoise_cli.formats.audio.sinks import AudioSink, EncodingSink, Package, Target
from denoise_cli.formats.audio.sound import USUAL_SPEAKERS, Sound
from denoise_cli.formats.audio.tags import Tags, id3, vorbis

# The types of metadata block (RFC 9639).
_STREAMINFO = 0
_APPLICATION = 2
_SEEKTABLE = 3
_COMMENTS = 4
_CUESHEET = 5
_PICTURE = 6
#: The bit of a block's type that marks the last metadata block.
_LAST = 0x80
#: A metadata block states its size in 24 bits.
_MAX_BLOCK_BYTES = (1 << 24) - 1
#: Hz. The most that a frame's header can state.
_MAX_RATE = 655_350
_MASK = "waveformatextensible_channel_mask"
_SUBTYPES = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}


class Block(NamedTuple):
    kind: int
    body: bytes


class FlacDocument(AudioDocument):
    def __init__(self, source: Source) -> None:
        with source.path.open("rb") as file:
            self._blocks, _ = _read_blocks(file, source.start)
            end = id3.trailing_start(file)
        (shape,) = unpack(">Q", self._blocks[0].body, 10)
        bits, stated = (shape >> 36 & 31) + 1, shape & (1 << 36) - 1
        reader = sndfile.Reader(source.path)
        format = reader.probe()
        decoded = first_pass(reader.blocks, stated or None) if format else None
        # libsndfile stops at the first fault, where FFmpeg goes on to the frames after it.
        if format and decoded and decoded.frames and (decoded.frames == stated or reader.reached >= end):
            sound, damaged = sndfile.sound_of(format, decoded.frames), decoded.damaged and not stated
        else:
            found = libav.examine(libav.Media(source.path, "flac"))
            sound, decoded, damaged = found.sound, found.decoded, format is not None or found.decoded.damaged
        decoded = replace(decoded, damaged=damaged or decoded.frames < stated)
        sound = replace(sound, precision=Integer(bits), speakers=self._speakers(sound.channels))
        super().__init__(source, (".flac",), sound, decoded)
        self.copyable &= stated > 0

    def _speakers(self, channels: int) -> int:
        for block in self._blocks:
            for key, value in vorbis.comments(block.body) if block.kind == _COMMENTS else ():
                digits = value.lower().removeprefix("0x")
                if key == _MASK.upper() and 0 < len(digits) <= 8 and not digits.strip("0123456789abcdef"):
                    return int(digits, 16) if int(digits, 16).bit_count() == channels else 0
        return USUAL_SPEAKERS[channels]

    def _rewrite(self, target: Target) -> AudioSink:
        # The seek table points into the old frames. Decoders seek as well without one.
        blocks = [block for block in self._blocks if block.kind not in (_STREAMINFO, _SEEKTABLE)]
        return _sink(target, self.sound, partial(self._package, blocks))

    def _package(self, blocks: list[Block], encoded: File, output: File) -> None:
        id3.copy_between_tags(self.source.path, partial(_package, blocks, encoded), output)

    def tags(self) -> Tags:
        tags = Tags()
        for kind, body in self._blocks:
            if kind == _COMMENTS:
                tags.merge(vorbis.parse(body))
            elif kind == _PICTURE:
                vorbis.add_picture(tags, body)
            elif kind in (_APPLICATION, _CUESHEET):
                tags.unconverted.append("the cue sheet" if kind == _CUESHEET else "the application block")
        with self.source.path.open("rb") as file:
            tags.merge(id3.read_ends(file))
        tags.fields.pop(_MASK, None)
        return tags


def read(source: Source) -> AudioDocument:
    return FlacDocument(source)


def convert(target: Target, sound: Sound, tags: Tags) -> AudioSink:
    if sound.channels not in USUAL_SPEAKERS or sound.rate > _MAX_RATE:
        raise AudioError(f"FLAC holds at most {len(USUAL_SPEAKERS)} channels and {_MAX_RATE} Hz: write .wav instead")
    fields, lost, precision = dict(tags.fields), list(tags.unconverted), sound.precision
    if sound.speakers not in (0, USUAL_SPEAKERS[sound.channels]):
        fields[_MASK] = f"0x{sound.speakers:04X}"
    if isinstance(precision, Companded):
        precision = Integer(16)
    elif not isinstance(precision, Integer) or precision.bits > 24:
        # Most players cannot read 32-bit FLAC.
        lost += [] if isinstance(precision, Lossy) else [f"the {precision} samples (now 24-bit)"]
        precision = Integer(24)
    blocks = [Block(_COMMENTS, vorbis.build(fields, []))]
    blocks += [Block(_PICTURE, vorbis.picture_block(picture)) for picture in tags.pictures]
    fitting = [block for block in blocks if len(block.body) <= _MAX_BLOCK_BYTES]
    lost += ["tags or cover art of over 16 MiB"] if len(fitting) < len(blocks) else []
    sink = _sink(target, replace(sound, precision=precision), partial(_package, fitting))
    sink.warnings += not_kept(lost)
    return sink


def _sink(target: Target, sound: Sound, package: Package) -> AudioSink:
    assert isinstance(sound.precision, Integer)
    bits = -(-sound.precision.bits // 8) * 8
    if bits in _SUBTYPES:
        format = sndfile.Format("FLAC", _SUBTYPES[bits], sound.rate, sound.channels)
        sndfile.rehearse(format)
        sink = EncodingSink(target, sound, partial(sndfile.Encoder, format=format), package)
    else:
        recipe = libav_encoder.Recipe("flac", "flac")
        sink = EncodingSink(target, sound, partial(libav_encoder.Encoder, sound=sound, recipe=recipe), package)
    if bits != sound.precision.bits:
        sink.warnings.append(f"the {sound.precision} samples are stored in {bits} bits")
    return sink


def _package(blocks: list[Block], encoded: File, output: File) -> None:
    fresh, frames_start = _read_blocks(encoded, 0)
    blocks = [fresh[0], *blocks]
    output.write(b"fLaC")
    for number, (kind, body) in enumerate(blocks, 1):
        output.write(bytes([kind | (_LAST if number == len(blocks) else 0)]) + len(body).to_bytes(3) + body)
    copy(encoded, ByteRange(frames_start, size_of(encoded) - frames_start), output)


def _read_blocks(file: File, start: int) -> tuple[list[Block], int]:
    """The metadata blocks, and where the frames begin."""
    blocks, position, last = [], start + 4, False
    while not last:
        (header,) = unpack(">I", peek(file, position, 4))
        last, size = bool(header >> 24 & _LAST), header & _MAX_BLOCK_BYTES
        blocks.append(Block(header >> 24 & ~_LAST, read_metadata(file, position + 4, size)))
        position += 4 + size
        check_metadata(position - start, len(blocks))
    if blocks[0].kind != _STREAMINFO:
        raise AudioError(DAMAGED_HEADER)
    return blocks, position
