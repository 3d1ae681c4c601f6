"""Arrays as text, for `unpack` in common.js."""

import base64
import zlib

import numpy as np

from denoise_cli.streaming.stream import Array


def pack(values: Array, dtype: str) -> str:
    """Bytes of like weight go together, where they compress: noise leaves the high ones alone."""
    flat = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<")).ravel()
    planes = flat.view(np.uint8).reshape(-1, flat.itemsize).T
    # Noisy samples hold no repeats to search for, and not searching is several times faster.
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(compressor.compress(planes.tobytes()) + compressor.flush()).decode()
