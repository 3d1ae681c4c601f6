"""New samples in the type of the old, for formats whose types are a promise to their readers."""

import numpy as np

from denoise_cli.formats.columns.column import listing
from denoise_cli.streaming.stream import Array


def stored_like(old: Array, new: Array) -> tuple[Array, int]:
    """`old` with the finite `new` values, rounded and saturated, and how many were saturated."""
    changed = np.isfinite(new) & (new != old)
    clipped = 0
    if old.dtype.kind in "iu" or old.dtype.itemsize == 2:
        limits = np.iinfo(old.dtype) if old.dtype.kind in "iu" else np.finfo(old.dtype)
        # As a float, the largest 64-bit integer rounds up to one that does not fit.
        top = float(limits.max) if old.dtype.itemsize < 8 else np.nextafter(float(limits.max), 0)
        rounded = np.where(changed, np.rint(new) if old.dtype.kind in "iu" else new, 0)
        new = np.clip(rounded, float(limits.min), top)
        clipped = int(np.count_nonzero(new != rounded))
    result = old.copy()
    np.copyto(result, new, "unsafe", where=changed)
    return result, clipped


def rounding_warning(names: list[str]) -> list[str]:
    """For the columns or datasets that hold integers."""
    return [f"integers stay integers, so {listing(names)} came out rounded: write .npy for the fractions"] * bool(names)
