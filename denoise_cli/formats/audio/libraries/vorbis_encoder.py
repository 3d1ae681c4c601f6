"""Vorbis in Matroska or WebM: libsndfile encodes it as Ogg, and FFmpeg moves the packets over."""

import tempfile
from typing import Any

from denoise_cli.formats.audio.libraries import libav, libav_encoder
from denoise_cli.formats.audio.libraries.libav_extras import Extras
from denoise_cli.formats.audio.libraries.libav_file import LibavFile
from denoise_cli.streaming.stream import Array


class VorbisEncoder(libav_encoder.Encoder):
    def _start(self, source: libav.Media | None) -> None:
        from denoise_cli.formats.audio.libraries import xiph  # Other containers need not load libsndfile.

        self._source = source
        self._ogg = self._held.enter_context(tempfile.TemporaryFile(buffering=0))  # noqa: SIM115 - `_held` closes it
        self._encoder = xiph.encoder_for(self._sound, "VORBIS")(self._ogg)
        self._held.callback(self._encoder.close)

    def write(self, stored: Array) -> None:
        self._encoder.write(stored)

    def _flush(self) -> None:
        self._encoder.finish()
        self._ogg.seek(0)
        ogg = self._held.enter_context(libav.open_container(LibavFile(self._ogg), "r", "ogg"))
        container = self._held.enter_context(self._open(self._file))
        template = ogg.streams.audio[0]
        self._extras = Extras(container, lambda to: to.add_stream_from_template(template), self._source, self._held)
        self._origin = 0 if self._extras.has_streams else self._recipe.timeline.lag_at(0)
        start = None
        for packet in ogg.demux(template):
            if not packet.size:
                continue
            # The first packet only primes the decoder, so the sound starts where that ends.
            start = packet.pts + packet.duration if start is None else start
            if start and packet.has_sidedata("skip_samples"):
                # In a clip of one page FFmpeg counts from before the priming, and would trim that much off the end.
                packet = self._untrimmed(packet)
            packet.pts -= start
            self._move(packet)
            self._extras.copy_until(float(packet.pts * packet.time_base))
            packet.stream = self._extras.audio
            container.mux(packet)

    def _untrimmed(self, packet: Any) -> Any:
        bare = self._av.Packet(bytes(packet))
        bare.pts, bare.duration, bare.time_base, bare.is_keyframe = packet.pts, packet.duration, packet.time_base, True
        return bare
