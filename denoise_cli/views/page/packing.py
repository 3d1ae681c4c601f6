"""Arrays and pictures as text, for `unpack` in common.js."""

import base64
import zlib
from typing import Any

import numpy as np

from denoise_cli.streaming.stream import Array
from denoise_cli.views.spectrogram import COLOURS

#: The colours in a picture. Steps of about 1 dB look smooth, and compress better than 256 would.
SHADES = 64


def pack(values: Array, dtype: str) -> str:
    """Bytes of like weight go together, where they compress: noise leaves the high ones alone."""
    flat = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<")).ravel()
    planes = flat.view(np.uint8).reshape(-1, flat.itemsize).T
    # Noisy samples hold no repeats to search for, and not searching is several times faster.
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(compressor.compress(planes.tobytes()) + compressor.flush()).decode()


def pack_levels(levels: Array, scale: tuple[float, float]) -> str:
    """A picture whose rows come lowest first, as shades from the low end of `scale` to its high end."""
    shades = np.rint(np.interp(levels, scale, (0, SHADES - 1)))
    return pack(shades[::-1] * 255 / (SHADES - 1), "uint8")


def picture_of(
    size: tuple[int, int], scale: tuple[float, float], unit: str, bands: list[tuple[float, str]]
) -> dict[str, Any]:
    """What spectrogram.js needs beside the levels. `bands` are labels, each with its height from 0 to 1."""
    return {"columns": size[0], "rows": size[1], "colours": COLOURS, "scale": scale, "unit": unit, "bands": bands}
