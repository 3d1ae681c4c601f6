"""Restores samples that are only known to lie between bounds, given that the signal is sparse in short spectra.

It alternates the user's operator on the spectra with the bounds on the samples, while the threshold falls. That is
the alternating direction method of multipliers: what the bounds refuse in one step is offered again in the next.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from denoise_cli.dsp.silence import covered, true_runs
from denoise_cli.methods.operators import Operator
from denoise_cli.stages.repair.damage import Damage
from denoise_cli.stages.repair.runs import widened
from denoise_cli.streaming.stream import Array

#: The share of each step's move that is repeated. From 0.7 the iteration overshoots.
MOMENTUM = 0.5
#: The share of the multiplier that is kept at each step. A nonconvex operator needs a little forgetting to settle.
MEMORY = 0.95
#: A coefficient's size takes this share of its power from each neighbouring frame, since notes last.
FROM_NEXT_FRAME = 0.25
#: It takes this share from each neighbouring bin, since a note is more than one bin wide.
FROM_NEXT_BIN = 0.1
#: Multiples of the golden ratio spread the frames' offsets evenly, however many steps there are.
GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Schedule:
    #: Frame lengths in samples. The steps take them in turn, so that the errors of each average out.
    frames: tuple[int, ...]
    steps: int
    #: The first and last thresholds, as shares of each frame's largest size.
    first: float
    last: float
    #: The width of the band that a size is drawn toward, in cycles a sample, or 0 for none.
    band: float = 0.0


def solve(damage: Damage, operator: Operator, schedule: Schedule) -> Array:
    """The samples, with an estimate between its bounds for each that is damaged."""
    start, lower, upper = damage.start, damage.lower, damage.upper
    free = damage.mask
    reach = max(schedule.frames)
    near = covered(widened(true_runs(free), reach, len(start)), len(start))
    # Single precision is twice as fast, and is enough once the offset and the scale are out of the way.
    centre = start[near].mean()
    scale = np.abs(start[near] - centre).max() or 1.0
    x, low, high = (((values[near] - centre) / scale).astype(np.float32) for values in (start, lower, upper))
    # Nothing is known beyond the ends.
    x = np.pad(x, reach, "reflect")
    low, high = np.pad(low, reach, constant_values=-np.inf), np.pad(high, reach, constant_values=np.inf)

    ahead, multiplier = x, np.zeros_like(x)
    for step, share in enumerate(np.geomspace(schedule.first, schedule.last, schedule.steps).tolist()):
        frame = schedule.frames[step % len(schedule.frames)]
        offset = int(step * GOLDEN % 1 * frame / 2)
        bins = round(schedule.band * frame)
        bands = np.arange(1 + int(step * GOLDEN**2 % 1 * bins), frame // 2, bins) if bins > 1 else None
        wanted = ahead - _removed(ahead - multiplier, frame, offset, bands, operator, share)
        allowed = np.minimum(np.maximum(wanted, low), high)
        multiplier = MEMORY * (wanted - allowed)
        ahead, x = allowed + MOMENTUM * (allowed - x), allowed

    result = start.copy()
    result[free] = np.clip(x[reach:-reach][free[near]] * scale + centre, lower[free], upper[free])
    return result


def sparsest_frame(samples: Array, shortest: int, longest: int) -> int:
    """Of the doublings of `shortest`, the frame length that gives the least sum of sizes for the same energy."""
    frames = [shortest << doublings for doublings in range(max((longest // shortest).bit_length(), 1))]
    scaled = (samples - samples.mean()) / (np.ptp(samples) or 1.0)
    padded = np.pad(scaled.astype(np.float32), max(frames))
    return min(frames, key=lambda frame: np.abs(_spectra(padded, frame)).sum() / frame**0.5)


def _removed(samples: Array, frame: int, offset: int, bands: Array | None, operator: Operator, share: float) -> Array:
    """What the operator takes out of the samples, with its threshold at `share` of each frame's largest size."""
    spectra = _spectra(samples[offset:], frame)
    sizes = _sizes(spectra, bands)
    sizes *= operator.threshold / share / sizes.max(axis=1, keepdims=True)
    spectra *= 1 - operator.apply(sizes) / sizes
    pieces = fft.irfft(spectra, overwrite_x=True)
    pieces *= _window(frame)
    removed, hop = np.zeros_like(samples), frame // 2
    halves = removed[offset : offset + (len(pieces) + 1) * hop].reshape(-1, hop)
    halves[:-1] = pieces[:, :hop]
    halves[1:] += pieces[:, hop:]
    return removed


def _spectra(samples: Array, frame: int) -> Array:
    return np.asarray(fft.rfft(sliding_window_view(samples, frame)[:: frame // 2] * _window(frame), overwrite_x=True))


def _window(frame: int) -> Array:
    """Its squares add up to 1 at half overlap. More overlap costs more and restores no better."""
    return np.sin(np.arange(0.5, frame, dtype=np.float32) * (np.pi / frame))


def _sizes(spectra: Array, bands: Array | None) -> Array:
    """Up to a common factor, and never zero. `bands` are the bins at which one band ends and the next begins."""
    power = np.square(np.abs(spectra))
    lasting = power * (1 / FROM_NEXT_FRAME - 2)
    lasting[1:] += power[:-1]
    lasting[:-1] += power[1:]
    lasting += 1e-20
    if bands is None:
        np.multiply(lasting, 1 / FROM_NEXT_BIN - 2, out=power)
        power[:, 1:] += lasting[:, :-1]
        power[:, :-1] += lasting[:, 1:]
        return np.sqrt(power, out=power)
    # A quarter of the way to the band's mean, in decibels: what is faint is more likely real where much else is.
    sizes, starts = np.sqrt(lasting, out=lasting), np.r_[0, bands]
    widths = np.diff(starts, append=sizes.shape[1])
    np.divide(np.repeat(np.add.reduceat(sizes, starts, axis=1) / widths.astype(np.float32), widths, 1), sizes, power)
    sizes *= np.sqrt(np.sqrt(power, out=power), out=power)
    return sizes
