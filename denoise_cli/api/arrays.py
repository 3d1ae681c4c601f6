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
from denoise_cli.pipeline.run import Block, Source, run_pipeline
from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.schema.values import NUMBER, WHOLE_NUMBER
from denoise_cli.streaming.blas import one_blas_thread
from denoise_cli.streaming.stream import Array, ArrayStream, Kind

_GIVE_RATE = "give the samples a second, or None for a signal that has no rate"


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
    settings = check_call(rate, kind=kind, axis=axis, noise_clip=noise_clip, jobs=jobs, **options)
    rate = _checked_rate(rate, kind)
    array = _numbers(samples, "samples")
    along = checked_axis(int(axis or 0), array.shape)
    doubts = _doubts(array) if axis is None else []
    noisy = as_channels(array, along)
    clean = None if reference is None else _companion(reference, "reference", along)
    if clean is not None and clean.shape != noisy.shape:
        raise DenoiseError(f"reference is shaped {clean.shape} and samples {noisy.shape}: give the same recording")
    clip = None if noise_clip is None else ArrayStream(_companion(noise_clip, "noise_clip", along), rate, kind)
    result, position, meter = np.empty(noisy.shape, noisy.dtype), 0, SnrMeter()

    def write(block: Block) -> None:
        nonlocal position
        result[position : position + len(block.result)] = block.result
        position += len(block.result)
        if block.reference is not None:
            before, truth, after = block.comparable(block.reference, block.result)
            meter.add(truth, before, after)

    names = [str(number + 1) for number in range(noisy.shape[1])] if noisy.shape[1] > 1 else []
    source = Source(ArrayStream(noisy, rate, kind), names, clip, None if clean is None else ArrayStream(clean))
    with one_blas_thread():
        report = run_pipeline(source, {settings: write}, None if jobs is None else int(jobs))[settings].report
    if clean is not None:
        report = meter.measured(report)
    report = replace(report, warnings=(*doubts, *report.warnings))
    return Result(np.ascontiguousarray(from_channels(result, array.shape, along)), report)


def check_call(rate: Any, **keywords: Any) -> Settings:
    """Refuses the arguments of `denoise` that are wrong whatever the samples."""
    denoise.__signature__.bind(None, rate, **keywords)  # type: ignore[attr-defined]
    if (kind := keywords.get("kind")) is not None and not (isinstance(kind, str) and kind in ("sound", "signal")):
        raise UsageError(f'kind is {kind!r}: give "sound" or "signal"')
    if rate is not None and not 0 < NUMBER.checked("rate", rate) < np.inf:
        raise UsageError(f"rate is {rate}: {_GIVE_RATE}")
    if keywords.get("axis") is not None:
        WHOLE_NUMBER.checked("axis", keywords["axis"])
    if keywords.get("jobs") is not None and WHOLE_NUMBER.checked("--jobs", keywords["jobs"]) < 1:
        raise UsageError(f"--jobs is {keywords['jobs']}: give 1 or more")
    settings = Settings(**{name: keywords[name] for name in options_of(Settings) if name in keywords})
    settings.check_noise_sources(keywords.get("noise_clip") is not None)
    return settings


def as_array(values: ArrayLike, name: str) -> Array:
    try:
        return np.asanyarray(values)
    except ValueError:
        raise DenoiseError(f"the rows of {name} differ in length: pad them with NaN, or give one at a time") from None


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
    if rate is None:
        if kind == "sound":
            raise UsageError("sound needs its rate: give the samples a second")
        return None
    if kind == "signal":
        return float(rate)
    if rate < 1:
        raise UsageError(f"rate is {rate}: {_GIVE_RATE}")
    return round(float(rate))


def _numbers(values: ArrayLike, name: str) -> Array:
    array = np.asarray(as_array(values, name))
    if array.dtype.kind not in "biufc" or not array.ndim:
        raise DenoiseError(f"{name} is {array.dtype} shaped {array.shape}: give an array of numbers")
    if array.dtype not in (np.float32, np.complex64):
        array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    return array


def _companion(values: ArrayLike, name: str, axis: int) -> Array:
    """Shaped (frames, channels). It runs along the same axis as the samples, unless it has too few: then its last."""
    array = _numbers(values, name)
    return as_channels(array, min(axis, array.ndim - 1))
