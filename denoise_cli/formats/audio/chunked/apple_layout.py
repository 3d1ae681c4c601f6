"""Core Audio's channel layouts, in the chan chunk of CAF and the CHAN chunk of AIFF."""

import struct

from denoise_cli.formats.audio.sound import LAYOUT, Sound

#: The layout tag that says that a channel mask follows.
_USE_BITMAP = 1 << 16
#: Layout tags whose channels are in WAV order, with their masks as FFmpeg reads them.
_MASK_OF = {100: 0x4, 101: 0x3, 102: 0x3, 108: 0x33, 113: 0x7, 115: 0x107, 117: 0x607, 121: 0x60F, 126: 0x6CF}


def speakers(chunk: bytes | None, channels: int) -> int:
    if chunk is None or len(chunk) < 8:
        return 0
    tag, bitmap = struct.unpack_from(">II", chunk)
    mask: int = bitmap if tag == _USE_BITMAP else _MASK_OF.get(tag >> 16, 0)
    return mask if mask.bit_count() == channels else 0


def unconverted(chunk: bytes | None, channels: int) -> list[str]:
    """Names the layout if there is one that no WAV mask describes."""
    return [LAYOUT] if chunk is not None and channels > 2 and not speakers(chunk, channels) else []


def build(sound: Sound) -> bytes:
    return struct.pack(">III", _USE_BITMAP, sound.speakers, 0)
