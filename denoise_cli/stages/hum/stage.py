"""Steady lines are taken out of a channel before it is analysed, and out of the noise that the user gave."""

import math
from collections.abc import Iterator

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.base import TINY
from denoise_cli.methods.shrink import Analysis, Sizes
from denoise_cli.pipeline.plan import Plan
from denoise_cli.schema.findings import NOISE_IN_DOUBT
from denoise_cli.stages.hum.removal import Lines, lines_in
from denoise_cli.stages.hum.verdict import Ruling
from denoise_cli.streaming.stream import Array, is_audible


def find_lines(samples: Array, channel: int, plan: Plan) -> Lines:
    rulings, stream = plan.lines.rulings, plan.stream
    return lines_in(samples, stream.rate or 0, is_audible(stream), rulings, channel) if rulings else Lines()


def known_without(lines: Lines, channel: int, plan: Plan) -> NoiseSpectrum | None:
    """The noise that the user gave for a channel, less the lines that have been taken out of it."""
    noise = plan.noise

    def cleaned(samples: Array) -> Array:
        rulings = list(map(Ruling, lines.found))
        return lines_in(samples, noise.rate or 0, is_audible(plan.stream), rulings, channel).taken_from(samples)

    return noise.of(channel, cleaned, lines.found) if lines.found else noise.of(channel)


def lines_analysis(lines: Lines, rest: Analysis, plan: Plan, core: slice) -> Analysis | None:
    """The lines that are noise as one coefficient for the operator, and the others beside them, whole.

    `rest` is the analysis of the samples without them.
    """
    noise, kept = lines.noise, lines.kept
    if noise is None:
        return None if kept is None else Analysis(kept)
    # They are nothing but noise, so their size is one noise RMS.
    size = plan.analyser.unit(math.sqrt(rest.noise_variance)) + TINY
    # Where the other noise could not be measured, or is in doubt, the result is not taken to be cleaner than its floor.
    is_measured = rest.noise_variance and NOISE_IN_DOUBT not in rest.findings.warnings
    unmeasured = 0.0 if is_measured else max(lines.floor - rest.noise_variance, 0)
    beside = 0.0 if kept is None else kept

    def synthesise(shrunk: Iterator[Array]) -> Array:
        return noise * float(next(shrunk)[0] / size) + beside

    def expected_error(left: Array) -> float:
        return lines.error + unmeasured + _mean_square((left - beside)[core])

    sizes = [Sizes(np.array([size]), threshold=size)]
    variance = _mean_square(noise[core]) + unmeasured
    return Analysis(noise + beside, sizes, synthesise, variance, expected_error=expected_error)


def kept_variance(lines: Lines, core: slice) -> float:
    return 0.0 if lines.kept is None else _mean_square(lines.kept[core])


def _mean_square(samples: Array) -> float:
    return float(np.mean(np.square(np.abs(samples), dtype=float)))
