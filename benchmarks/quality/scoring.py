"""The measures, written apart from the package that they judge."""

import numpy as np
from scipy.signal import correlate, resample_poly

from benchmarks.peers import Array

# Frames, early or late: more than any of the programs shifts its output by.
LONGEST_DELAY = 16384


def snr_db(clean: Array, other: Array) -> float:
    return float(10 * np.log10(np.sum(clean**2) / np.sum((other - clean) ** 2)))


def pesq(clean: Array, other: Array, rate: int) -> float:
    """Wide-band PESQ of the first channel. It predicts how listeners would rate a voice, from 1 to about 4.6."""
    from pesq import pesq

    return float(pesq(16000, *(resample_poly(x[:, 0], 16000, rate) for x in (clean, other)), "wb"))


def levelled(output: Array, clean: Array) -> Array:
    """`output` at whatever volume brings it nearest to `clean`."""
    return output * (np.sum(output * clean) / np.sum(output**2)) if output.any() else output


def undelayed(output: Array, clean: Array) -> Array:
    """The stretch of `output` that lies nearest to `clean`, so that a delay never counts against a tool."""
    frames = len(clean)
    padded = np.pad(output, ((LONGEST_DELAY, LONGEST_DELAY + frames), (0, 0)))[: frames + 2 * LONGEST_DELAY]
    running = np.concatenate([[0], np.cumsum(np.sum(padded**2, axis=1))])
    errors = running[frames:] - running[:-frames] - 2 * correlate(padded, clean, "valid", "fft")[:, 0]
    start = int(np.argmin(errors))
    return padded[start : start + frames]
