"""The step in the middle, and the only place where an operator meets coefficients."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.operators import Operator
from denoise_cli.schema.findings import Findings
from denoise_cli.streaming.stream import Array


@dataclass(frozen=True)
class Sizes:
    """How large some coefficients are, in the user's units. Time runs along the last axis."""

    values: Array
    #: What each counts for in the share that was zeroed.
    weight: float = 1.0
    #: The time steps that count in that share.
    inside: slice = field(default_factory=lambda: slice(None))
    #: Whether they carry the coefficients' signs. If not, all are above zero.
    signed: bool = False
    #: What a rule chose: one threshold, or one for each row.
    threshold: Array | float = 1.0

    def share_removed(self, shrunk: Array) -> Array:
        """1 − prox(size) / size, for sizes with no sign. `shrunk` is overwritten."""
        return np.subtract(1, np.divide(shrunk, self.values, out=shrunk), out=shrunk)


@dataclass(frozen=True)
class Analysis:
    """One channel of one window, measured. Variances and errors are mean squares in the samples' own units.

    With nothing but `samples`, it says that there is nothing to remove.
    """

    samples: Array
    sizes: Sequence[Sizes] = ()
    #: Given the operator's result on each of `sizes` in turn: the samples, less what that takes from the coefficients.
    synthesise: Callable[[Iterator[Array]], Array] | None = None
    noise_variance: float = 0.0
    #: Given the default operator's result: the error that is expected to be left in it.
    expected_error: Callable[[Array], float] = lambda _: 0.0
    #: What a rule chose for each band, for the report.
    band_thresholds: Array | None = None
    #: The noise that a plot draws.
    noise_spectrum: NoiseSpectrum | None = None
    findings: Findings = field(default_factory=Findings)
    #: False where runs of equal samples are a logger's doing, or sparse counts, and so no digital silence.
    keeps_silence: bool = True
    #: Given samples to take as the truth, and a seed: a new measurement of them, with fresh noise of the kind found.
    #: Without it, standard errors take the noise to be white.
    simulate: Callable[[Array, int], Array] | None = None
    #: In place of `synthesise`, for a channel that shares coefficients with others: its part of their result.
    jointly: "Callable[[Operator], Shrunk] | None" = None


@dataclass(frozen=True)
class Shrunk:
    operator: Operator
    #: The analysed samples, less what the operator removed.
    samples: Array
    #: The share of coefficients that it set to zero.
    zeroed: float = 0.0


def shrink(analysis: Analysis, operator: Operator) -> Shrunk:
    """Apply the operator to every size. The analysis is left as it was, to serve other operators."""
    if analysis.jointly and not operator.changes_nothing:
        return analysis.jointly(operator)
    if analysis.synthesise is None or operator.changes_nothing:
        return Shrunk(operator, analysis.samples)
    zeroed = counted = 0.0

    def apply(sizes: Sizes) -> Array:
        nonlocal zeroed, counted
        shrunk = _prox(operator, sizes)
        inside = shrunk[..., sizes.inside]
        zeroed += sizes.weight * int(np.count_nonzero(inside == 0))
        counted += sizes.weight * inside.size
        if not operator.floor:
            return shrunk
        least = operator.floor * sizes.values
        if sizes.signed:
            return np.where(np.abs(shrunk) < np.abs(least), least, shrunk)
        return np.maximum(shrunk, least, out=least)

    samples = analysis.synthesise(map(apply, analysis.sizes))
    return Shrunk(operator, samples, zeroed / counted)


def _prox(operator: Operator, sizes: Sizes) -> Array:
    """The operator's result, in an array of its own."""
    if not isinstance(sizes.threshold, np.ndarray):
        shrunk = operator.at_threshold(sizes.threshold).apply(sizes.values)
        return shrunk.copy() if shrunk is sizes.values else shrunk
    shrunk = np.empty_like(sizes.values)
    for threshold in np.unique(sizes.threshold):
        rows = sizes.threshold == threshold
        shrunk[rows] = operator.at_threshold(float(threshold)).apply(sizes.values[rows])
    return shrunk
