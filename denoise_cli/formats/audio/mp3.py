"""MP3 and MP2: new frames between the old tags."""

from dataclasses import replace
from functools import partial

from denoise_cli.formats.audio import mpeg_frames
from denoise_cli.formats.audio.binary import File, copy_all
from denoise_cli.formats.audio.decoding import Decoded, first_pass
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.errors import AudioError, not_kept
from denoise_cli.formats.audio.libraries import libav, libav_encoder, sndfile
from denoise_cli.formats.audio.libraries.chatter import overheard
from denoise_cli.formats.audio.precision import Lossy
from denoise_cli.formats.audio.sinks import AudioSink, EncodingSink, Package, Target
from denoise_cli.formats.audio.sound import USUAL_SPEAKERS, Sound
from denoise_cli.formats.audio.tags import Tags, id3

#: Bits a second and channel for lossless input: 256 kbit/s in stereo, where few can hear a difference.
_CONVERSION_BIT_RATE = 128_000
#: libsndfile's highest rate for MPEG-2.5, in kbit/s.
_MPEG25_KILOBITS = 64


class Mp3Document(AudioDocument):
    def __init__(self, source: Source) -> None:
        with source.path.open("rb") as file:
            scan = mpeg_frames.scan(file, source.start, id3.trailing_start(file))
        self._is_layer2 = scan is not None and scan.first.layer == 2
        decoded = _decode_in_full(source, scan) if scan else None
        if scan and decoded:
            channels = scan.first.channels
            sound = Sound(scan.first.rate, channels, decoded.frames, Lossy(), USUAL_SPEAKERS[channels], scan.bit_rate)
        else:
            found = libav.examine(libav.Media(source.path, "mp3"))
            sound, decoded = found.sound, found.decoded
            if scan:
                sound = replace(sound, bit_rate=max(scan.bit_rate, round(sound.bit_rate, -3) if scan.resumes else 0))
                # FFmpeg reports some tags at the end as bad frames.
                decoded = replace(decoded, damaged=scan.truncated or (decoded.damaged and scan.resumes))
        super().__init__(source, (".mp2",) if self._is_layer2 else (".mp3",), sound, decoded)

    def _rewrite(self, target: Target) -> AudioSink:
        if self._is_layer2:
            start = partial(libav_encoder.Encoder, sound=self.sound, recipe=libav_encoder.Recipe("mp2", "mp2"))
            return EncodingSink(target, self.sound, start, self._package)
        return _sink(target, self.sound, self._package)

    def _package(self, encoded: File, output: File) -> None:
        id3.copy_between_tags(self.source.path, partial(copy_all, encoded), output)

    def tags(self) -> Tags:
        with self.source.path.open("rb") as file:
            return id3.read_ends(file)


def _decode_in_full(source: Source, scan: mpeg_frames.Scan) -> Decoded | None:
    """libsndfile's decoding, if it is whole and gave no warning. It stops at a length that it may only have guessed."""
    # FFmpeg also decodes what there is of a last, partial frame.
    if scan.resumes or (scan.ends_in_frame and libav.is_installed()):
        return None
    reader = sndfile.Reader(source.path, scan.start, guard=overheard)
    # Warnings on opening are harmless, and the reader's guard takes them.
    with overheard() as complaints:
        decoded = first_pass(reader.blocks, scan.frames if scan.unread else None)
    if complaints or decoded.damaged or decoded.frames != scan.frames:
        return None
    return replace(decoded, damaged=scan.truncated)


def read(source: Source) -> AudioDocument:
    return Mp3Document(source)


def convert(target: Target, sound: Sound, tags: Tags) -> AudioSink:
    rates = sorted(rate for version in mpeg_frames.RATES.values() for rate in version)
    if sound.channels > 2 or sound.rate not in rates:
        listed = ", ".join(map(str, rates))
        raise AudioError(f"MP3 holds only 1 or 2 channels at {listed} Hz: write .ogg, .flac or .wav instead")

    def package(encoded: File, output: File) -> None:
        output.write(id3.build(tags))
        copy_all(encoded, output)

    sink = _sink(target, sound.for_lossy(_CONVERSION_BIT_RATE), package)
    sink.warnings += not_kept(tags.unconverted)
    return sink


def _sink(target: Target, sound: Sound, package: Package) -> AudioSink:
    choices = mpeg_frames.BIT_RATES[sound.rate in mpeg_frames.RATES[3], 3]
    if sound.rate in mpeg_frames.RATES[0]:
        choices = tuple(choice for choice in choices if choice <= _MPEG25_KILOBITS)

    def will_do(kilobits: int) -> bool:
        # In a frame too small for it, LAME leaves out the tag that makes decoders drop the delay and the padding.
        header = mpeg_frames.layer3(sound.rate, sound.channels, kilobits)
        return 1000 * kilobits >= sound.bit_rate and header.size >= header.preamble + mpeg_frames.GAPLESS_TAG_BYTES

    kilobits = next(filter(will_do, choices), choices[-1])
    # libsndfile spreads its levels from 0 to 1 over the range of rates, and refuses 1 itself.
    level = min((choices[-1] - kilobits) / (choices[-1] - choices[0]), 0.999)
    format = sndfile.Format("MP3", "MPEG_LAYER_III", sound.rate, sound.channels)
    gain = mpeg_frames.lame_gain(kilobits)
    start = partial(sndfile.Encoder, format=format, gain=gain, compression_level=level, bitrate_mode="CONSTANT")
    return EncodingSink(target, sound, start, package)
