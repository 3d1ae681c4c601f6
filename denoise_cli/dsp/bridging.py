"""The one way to hide missing samples from a step that cannot take them."""

import numpy as np

from denoise_cli.streaming.stream import Array


def bridged(samples: Array, missing: Array | None = None) -> Array:
    """One channel with a straight line across each gap, level at its ends. It is `samples` itself if it has no gap.

    By default the gaps are NaN and the infinities. A channel that is all gap becomes zeros.
    """
    missing = ~np.isfinite(samples) if missing is None else missing
    if not missing.any():
        return samples
    whole, known = samples.copy(), np.flatnonzero(~missing)
    whole[missing] = np.interp(np.flatnonzero(missing), known, samples[known]) if len(known) else 0
    return whole
