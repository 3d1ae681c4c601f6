"""Sums of squares."""

import math
from dataclasses import dataclass, replace
from operator import add

import numpy as np

from denoise_cli.streaming.stream import Array


def energy(samples: Array) -> float:
    """Σ |x|², summed in double precision."""
    flat = np.ravel(samples)
    if np.iscomplexobj(flat):
        return energy(flat.real) + energy(flat.imag)
    return float(np.einsum("i,i->", flat, flat, dtype=np.float64))


def energies(block: Array) -> Array:
    """`energy` for each channel of a block."""
    if np.iscomplexobj(block):
        return energies(block.real) + energies(block.imag)
    return np.einsum("i...,i...->...", block, block, dtype=np.float64).ravel()


def energy_without_gaps(samples: Array) -> float:
    total = energy(samples)
    return total if math.isfinite(total) else energy(samples[np.isfinite(samples)])


@np.errstate(over="ignore", invalid="ignore")
def variation(samples: Array) -> float:
    """One channel's energy about its mean, leaving out gaps. A constant offset is neither signal nor noise."""
    if not len(samples):
        return 0.0
    total = energy(samples - samples.mean())
    if math.isfinite(total) or (present := np.isfinite(samples)).all():
        return total
    return variation(samples[present])


@dataclass(frozen=True)
class Energies:
    """The sums of squares, over some samples, from which an SNR is estimated."""

    #: Of the input, without any constant offset.
    total: float = 0.0
    #: Of the input's noise.
    noise: float = 0.0
    #: Of the error that is left in the result.
    error: float = 0.0
    #: The least `noise` that can be measured.
    faintest: float = 0.0
    #: Of the steady lines that were kept. They are in neither `noise` nor `error`, and the SNR adds them to both.
    kept: float = 0.0

    def __add__(self, other: "Energies") -> "Energies":
        return Energies(*map(add, vars(self).values(), vars(other).values()))

    def partly(self, noisy: Array, cleaned: Array, applied: Array) -> "Energies":
        """For a result, `applied`, that makes only part of the change to `cleaned`, and gets that share of the gain."""
        whole = energy_without_gaps(noisy - cleaned)
        share = energy_without_gaps(noisy - applied) / whole if whole else 0.0
        return replace(self, error=self.noise + share * (self.error - self.noise))
