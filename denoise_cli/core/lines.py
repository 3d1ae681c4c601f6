"""Steady lines are taken out of a channel before it is analysed, and out of the noise that the user gave."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from denoise_cli.core.plan import Plan
from denoise_cli.lines.finder import Lines, find_again
from denoise_cli.noise.silence import live_samples
from denoise_cli.noise.spectrum import NoiseSpectrum
from denoise_cli.shrink import Analysis, Sizes
from denoise_cli.sizes.base import TINY, normalised
from denoise_cli.stream import Array, is_audible


def find_lines(samples: Array, plan: Plan) -> Lines:
    return _in_own_units(plan.lines.find, samples) if plan.lines else Lines()


def known_without(lines: Lines, channel: int, plan: Plan) -> NoiseSpectrum | None:
    """The noise that the user gave for a channel, less the lines that have been taken out of it."""
    noise = plan.noise

    def find(samples: Array, live: Array) -> Lines:
        return find_again(lines.series, samples, live, noise.rate or 0, is_audible(plan.stream))

    def cleaned(samples: Array) -> Array:
        return _in_own_units(find, samples).taken_from(samples)

    return noise.of(channel, cleaned, lines.series) if lines.series else noise.of(channel)


def lines_analysis(lines: Lines, rest: Analysis, plan: Plan, core: slice) -> Analysis | None:
    """The lines as one coefficient for the operator. `rest` is the analysis of the samples without them."""
    if (waveform := lines.waveform) is None:
        return None
    # They are nothing but noise, so their size is one noise RMS.
    size = plan.analyser.unit(math.sqrt(rest.noise_variance)) + TINY
    # Where no other noise could be measured, the result is not taken to be cleaner than its floor.
    unmeasured = 0.0 if rest.noise_found and rest.noise_variance else lines.floor

    def synthesise(shrunk: Iterator[Array]) -> Array:
        return waveform * float(next(shrunk)[0] / size)

    def expected_error(left: Array) -> float:
        return lines.error + unmeasured + _mean_square(left[core])

    sizes = [Sizes(np.array([size]), threshold=size)]
    return Analysis(waveform, sizes, synthesise, _mean_square(waveform[core]), expected_error=expected_error)


def _mean_square(samples: Array) -> float:
    return float(np.mean(np.square(np.abs(samples), dtype=float)))


def _in_own_units(find: Callable[[Array, Array], Lines], samples: Array) -> Lines:
    """Call `find` on real samples with no gap and at a safe scale, and scale what it finds back."""
    if np.iscomplexobj(samples):
        real, imaginary = (_in_own_units(find, part) for part in (samples.real, samples.imag))
        parts = [lines.waveform * unit for lines, unit in ((real, 1), (imaginary, 1j)) if lines.waveform is not None]
        waveform = np.sum(parts, axis=0).astype(samples.dtype) if parts else None
        series = real.series or imaginary.series
        return Lines(
            waveform,
            real.error + imaginary.error,
            series,
            real.findings + imaginary.findings,
            real.floor + imaginary.floor,
        )
    live, present = live_samples(samples), np.isfinite(samples)
    if not live.any():
        return Lines()
    # Gaps are bridged rather than cut out, since a line keeps its phase through them.
    whole = samples if present.all() else np.interp(np.arange(len(samples)), np.flatnonzero(present), samples[present])
    centred, scale = normalised(whole, samples.dtype.type)
    lines = find(centred, live) if scale else Lines()
    if lines.waveform is None:
        return lines
    waveform = lines.waveform.astype(samples.dtype) * scale
    return replace(lines, waveform=waveform, error=lines.error * scale * scale, floor=lines.floor * scale * scale)
