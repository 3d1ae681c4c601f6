"""The public function: arrays in, arrays out."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from inspect import Parameter, Signature, signature
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.formats.axis import FEW_SAMPLES, as_channels, checked_axis, from_channels, guess_axis
from denoise_cli.pipeline.measure.snr import SnrMeter
from denoise_cli.pipeline.run import denoise_stream
from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.sentinels.stage import readings_for
from denoise_cli.streaming.blas import one_blas_thread
from denoise_cli.streaming.stream import Array, ArrayStream, Kind


class Result(NamedTuple):
    samples: Array
    report: Report


def denoise(
    samples: ArrayLike,
    rate: float | None = None,
    *,
    kind: Kind | None = None,
    axis: int | None = None,
    noise_clip: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    jobs: int | None = None,
    **options: Any,
) -> Result:
    """Remove noise from samples of any shape. They run along `axis`, and by default along the first, with a warning
    if that looks wrong.

    `rate` is in Hz. Alone it means sound, and with `kind="signal"` it is the rate of any other signal. The other
    keywords are the options of `denoise run`. `noise_clip` is noise alone at the same rate, and `reference` the clean
    samples.

    The result has the input's shape and units. float32 and complex64 keep their type, and the rest becomes
    float64 or complex128. NaN and infinities stay where they are, unless `fill_gaps` fills them. Restored peaks
    may pass ±1. The input is never changed.

    Raises `UsageError` for a wrong option and `DenoiseError` for samples that cannot be processed.
    """
    rate = _checked_rate(rate, kind)
    denoise.__signature__.bind(samples, **options)  # type: ignore[attr-defined]
    settings = Settings(**options)
    array = _numbers(samples, "samples")
    along = checked_axis(axis or 0, array.shape)
    doubts = _doubts(array) if axis is None else []
    noisy = as_channels(array, along)
    clean = None if reference is None else _companion(reference, "reference", along)
    if clean is not None and clean.shape != noisy.shape:
        raise DenoiseError(f"reference is shaped {clean.shape} and samples {noisy.shape}: give the same recording")
    clip = None if noise_clip is None else ArrayStream(_companion(noise_clip, "noise_clip", along), rate, kind)
    result, position = np.empty(noisy.shape, noisy.dtype), 0

    def write(_: Array, block: Array) -> None:
        nonlocal position
        result[position : position + len(block)] = block
        position += len(block)

    stream = ArrayStream(noisy, rate, kind)
    readings = readings_for(stream, settings)
    with one_blas_thread():
        report, *_ = denoise_stream(
            stream, settings, write, noise_clip=clip, threads=jobs, estimate_snr=clean is None, readings=readings
        )
    if clean is not None:
        meter = SnrMeter()
        before, clean, after = readings.comparable(noisy, clean, result)
        meter.add(clean, before, after)
        report = meter.measured(report)
    names = [one.name for one in report.per_channel] if stream.channels > 1 else []
    report = replace(report, warnings=(*doubts, *readings.warnings(names), *report.warnings))
    return Result(np.ascontiguousarray(from_channels(result, array.shape, along)), report)


def _doubts(array: Array) -> list[str]:
    """The report may never be read, so a wrong axis is a Python warning too."""
    likely = guess_axis(array).axis
    if likely == 0 or array.shape[likely] < FEW_SAMPLES:
        return []
    doubt = f"samples shaped {array.shape} were denoised along axis 0, but seem to run along axis {likely}: give axis="
    warnings.warn(doubt + str(likely), stacklevel=3)
    return [doubt + str(likely)]


def _with_options(function: Callable[..., Any]) -> Signature:
    """The signature with a keyword for each of the settings in place of `**options`, for `help` and for editors."""
    own, hints = signature(function), get_type_hints(Settings)
    named = [one for one in own.parameters.values() if one.kind is not Parameter.VAR_KEYWORD]
    for name, option in options_of(Settings).items():
        named.append(Parameter(name, Parameter.KEYWORD_ONLY, default=option.default, annotation=hints[name]))
    return own.replace(parameters=named)


denoise.__signature__ = _with_options(denoise)  # type: ignore[attr-defined]


def _checked_rate(rate: float | None, kind: Kind | None) -> float | None:
    if kind not in (None, "sound", "signal"):
        raise UsageError(f'kind is {kind!r}: give "sound" or "signal"')
    if rate is None:
        if kind == "sound":
            raise UsageError("sound needs its rate: give the samples a second")
        return None
    if not (rate > 0 if kind == "signal" else rate >= 1) or rate == np.inf:
        raise UsageError(f"rate is {rate}: give the samples a second, or None for a signal that has no rate")
    return float(rate) if kind == "signal" else round(rate)


def _numbers(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "biufc" or not array.ndim:
        raise DenoiseError(f"{name} is {array.dtype} shaped {array.shape}: give an array of numbers")
    if array.dtype not in (np.float32, np.complex64):
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    return array


def _companion(values: ArrayLike, name: str, axis: int) -> Array:
    """Shaped (frames, channels). It runs along the same axis as the samples, unless it has too few: then its last."""
    array = _numbers(values, name)
    return as_channels(array, min(axis, array.ndim - 1))
