"""Compressed audio in a chunked file: ADPCM, GSM, ALAC and the like."""

from dataclasses import replace
from functools import partial

from denoise_cli.formats.audio.binary import ByteRange, File, copy
from denoise_cli.formats.audio.chunked.envelope import Envelope
from denoise_cli.formats.audio.chunked.writer import write_envelope
from denoise_cli.formats.audio.decoding import Decoded, first_pass
from denoise_cli.formats.audio.document import Source
from denoise_cli.formats.audio.errors import DAMAGED_HEADER, AudioError
from denoise_cli.formats.audio.libraries import libav, libav_encoder, sndfile
from denoise_cli.formats.audio.libraries.chatter import overheard
from denoise_cli.formats.audio.precision import Integer
from denoise_cli.formats.audio.sinks import AudioSink, EncodingSink, Target
from denoise_cli.formats.audio.sound import Sound

#: libsndfile picks an ADPCM block size from rate times channels. These products give each of the four it has.
_RATE_FOR_BLOCK = {256: 8_000, 512: 16_000, 1024: 32_000, 2048: 48_000}
#: The codecs whose block size the header states.
_BLOCKED = ("IMA_ADPCM", "MS_ADPCM")
_GSM_BLOCKS = {33: 160, 65: 320}


class Codec:
    """Decodes as many frames as FFmpeg would, and encodes as many again."""

    def __init__(self, source: Source, envelope: Envelope) -> None:
        self._source = source
        self._coding = envelope.coding()
        self._size = envelope.contents.audio.size
        self._is_wave = envelope.muxer in ("wav", "w64")
        reader = sndfile.Reader(source.path, source.start, guard=overheard)
        self._format = reader.probe()
        if self._format and self._format.subtype.startswith("MPEG"):
            self._format = None
        self._probe: libav.Probe | None = None
        if self._format and (decoded := self._decode(reader, self._format)):
            self.sound, self.decoded = sndfile.sound_of(self._format, decoded.frames, self._coding.speakers), decoded
        else:
            self._probe = libav.examine(libav.Media(source.path, envelope.muxer, envelope.decoder_patches()))
            if self._format and self._probe.codec.startswith("pcm_"):
                # The two libraries disagree on what the samples are.
                raise AudioError(DAMAGED_HEADER)
            self.sound, self.decoded = self._probe.sound, self._probe.decoded
            # A last block that is only partly there is normal, but FFmpeg flags it.
            self.decoded = replace(self.decoded, damaged=self.decoded.damaged and not self._format)

    def _decode(self, reader: sndfile.Reader, format: sndfile.Format) -> Decoded | None:
        """None if libsndfile would cut the audio short."""
        frames = self._frames(format)
        decoded = first_pass(reader.blocks, frames)
        return None if decoded.damaged or decoded.frames < (frames or 1) else decoded

    def _frames(self, format: sndfile.Format) -> int | None:
        """What FFmpeg decodes, for the codecs whose last block libsndfile pads or drops."""
        block, channels = self._coding.block_bytes, format.channels
        if format.subtype == "GSM610" and block in _GSM_BLOCKS:
            return self._size // block * _GSM_BLOCKS[block]
        if not block or format.subtype not in _BLOCKED:
            return None
        whole, rest = divmod(self._size, block)
        if not self._is_wave:
            return whole * 64

        def frames_in(size: int) -> int:
            if format.subtype == "IMA_ADPCM":
                return 1 + (size // (4 * channels) - 1) * 8 if size >= 4 * channels else 0
            return (size - 6 * channels) * 2 // channels if size >= 7 * channels else 0

        return whole * frames_in(block) + frames_in(rest)

    def sink(self, target: Target, envelope: Envelope) -> AudioSink:
        format = self._format
        if format and not format.subtype.startswith("ALAC"):
            if self._is_wave and format.subtype in _BLOCKED and self._coding.block_bytes in _RATE_FOR_BLOCK:
                format = replace(format, rate=_RATE_FOR_BLOCK[self._coding.block_bytes] // format.channels)
            if format.container in ("WAVEX", "RF64"):
                format = replace(format, container="WAV")
            start = partial(sndfile.Encoder, format=format)
            sink = EncodingSink(target, self.sound, start, partial(self._package, envelope, same_blocks=True))
            if self._is_wave and format.subtype in _BLOCKED and self._coding.block_bytes not in _RATE_FOR_BLOCK:
                sink.warnings.append("could not keep the ADPCM block size, so the end is padded to a whole block")
            return sink
        recipe, sound = self._recipe(envelope.muxer)
        start_libav = partial(libav_encoder.Encoder, sound=sound, recipe=recipe)
        return EncodingSink(target, sound, start_libav, partial(self._package, envelope, same_blocks=False))

    def _recipe(self, muxer: str) -> tuple[libav_encoder.Recipe, Sound]:
        if self._probe and self._probe.codec != "alac":
            return libav_encoder.Recipe.like(self._probe, muxer)
        # libsndfile's ALAC encoder corrupts noisy audio and prints to standard output. FFmpeg's has 16 and 24 bits.
        precision = self.sound.precision if self.sound.precision == Integer(16) else Integer(24)
        lost = [] if precision == self.sound.precision else [f"the {self.sound.precision} samples (now 24-bit)"]
        return libav_encoder.Recipe(muxer, "alac", lost=lost), replace(self.sound, precision=precision)

    def _package(self, envelope: Envelope, encoded: File, output: File, *, same_blocks: bool) -> None:
        fresh = type(envelope).read(encoded, 0)
        audio = fresh.contents.audio
        if same_blocks and fresh.coding().block_bytes == self._coding.block_bytes != 0:
            audio = ByteRange(audio.start, min(audio.size, self._size))
            if not envelope.contents.exact:
                envelope.set_frames(self.sound.frames)
        else:
            envelope.adopt_codec(fresh)
            envelope.set_frames(self.sound.frames)
        output.seek(write_envelope(output, envelope, audio.size, self._source))
        copy(encoded, audio, output)
