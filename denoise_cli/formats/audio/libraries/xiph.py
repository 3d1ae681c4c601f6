"""Encoding Vorbis and Opus with libsndfile, which has Xiph's own encoders."""

import io
from collections.abc import Callable
from functools import partial

from denoise_cli.formats.audio import ogg_pages
from denoise_cli.formats.audio.binary import File, unpack
from denoise_cli.formats.audio.errors import AudioError
from denoise_cli.formats.audio.libraries import sndfile
from denoise_cli.formats.audio.sound import Sound

#: Bits a second and channel at libsndfile's levels 1 and 0.
_OPUS_BIT_RATES = (6_000, 256_000)
#: Hz. The Vorbis encoder crashes above it.
_VORBIS_MAX_RATE = 200_000
#: Ogg's headers count them in one byte.
_MAX_CHANNELS = 255
#: For each channel in WAV order, its place in Vorbis order.
ORDER = {3: [0, 2, 1], 5: [0, 2, 1, 3, 4], 6: [0, 2, 1, 5, 3, 4], 7: [0, 2, 1, 6, 5, 3, 4]}
ORDER |= {8: [0, 2, 1, 7, 5, 6, 3, 4]}


def encoder_for(sound: Sound, subtype: str) -> Callable[[File], sndfile.Encoder]:
    """What starts an Ogg file of at least the sound's bit rate. `subtype` is "VORBIS" or "OPUS"."""
    if sound.rate > _VORBIS_MAX_RATE or sound.channels > _MAX_CHANNELS:
        raise AudioError(f"Ogg holds at most {_MAX_CHANNELS} channels and {_VORBIS_MAX_RATE} Hz: write .wav instead")
    format = sndfile.Format("OGG", subtype, sound.rate, sound.channels)
    if subtype == "OPUS":
        low, high = _OPUS_BIT_RATES
        level = min(max((high - sound.bit_rate / sound.channels) / (high - low), 0), 1)
    else:
        # From quality 0 to 10, the first at which the encoder aims high enough.
        levels = [step / 10 for step in range(10, 0, -1)]
        level = next((each for each in levels if _nominal_bit_rate(format, each) >= sound.bit_rate), 0)
    order = ORDER.get(sound.channels)
    inverse = order and [order.index(place) for place in range(sound.channels)]
    return partial(sndfile.Encoder, format=format, order=inverse, compression_level=level)


def _nominal_bit_rate(format: sndfile.Format, level: float) -> int:
    pages = ogg_pages.read_pages(io.BytesIO(sndfile.rehearse(format, compression_level=level)))
    return int(unpack("<i", next(pages).body, 20)[0])
