"""The public function: arrays in, arrays out."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from inspect import Parameter, Signature, signature
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.dsp.places import Places
from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.formats.axis import FEW_SAMPLES, as_channels, checked_axis, from_channels, guess_axis
from denoise_cli.formats.base import Axis
from denoise_cli.formats.places import places_of
from denoise_cli.pipeline.measure.snr import SnrMeter
from denoise_cli.pipeline.run import Block, Source, run_pipeline
from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.schema.values import NUMBER, SWITCH, WHOLE_NUMBER, is_several
from denoise_cli.stages.base import DERIVATIVE, RESULT, STANDARD_ERROR
from denoise_cli.streaming.blas import one_blas_thread
from denoise_cli.streaming.stream import Array, ArrayStream, Kind

_GIVE_RATE = "give the samples a second, or None for a signal that has no rate"


class _Pair(NamedTuple):
    samples: Array
    report: Report


class Result(_Pair):
    """The pair (samples, report). `uncertainty` stands beside the pair, so that it still unpacks as one."""

    #: Each sample's standard error, where that was asked for.
    uncertainty: Array | None = None


def denoise(
    samples: ArrayLike,
    rate: float | None = None,
    *,
    kind: Kind | None = None,
    axis: int | None = None,
    noise_clip: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    x: ArrayLike | None = None,
    uncertainty: bool = False,
    jobs: int | None = None,
    **options: Any,
) -> Result:
    """Remove noise from samples of any shape. They run along `axis`, and by default along the first, with a warning
    if that looks wrong.

    `rate` is in Hz. Alone it means sound, and with `kind="signal"` it is the rate of any other signal. The other
    keywords are the options of `denoise run`. `noise_clip` is noise alone at the same rate, and `reference` the clean
    samples. `x` gives each sample's place, such as its time. `sigma` may be any array that broadcasts to the samples.
    `uncertainty` fills `result.uncertainty` with each sample's standard error.

    The result has the input's shape and units. float32 and complex64 keep their type, and the rest becomes
    float64 or complex128. NaN and infinities stay where they are, unless `fill_gaps` fills them. Restored peaks
    may pass ±1. The input is never changed.

    Raises `UsageError` for a wrong option and `DenoiseError` for samples that cannot be processed.
    """
    settings = check_call(
        rate, kind=kind, axis=axis, noise_clip=noise_clip, uncertainty=uncertainty, jobs=jobs, **options
    )
    rate = _checked_rate(rate, kind)
    array = _numbers(samples, "samples")
    along = checked_axis(int(axis or 0), array.shape)
    doubts = _doubts(array) if axis is None else []
    noisy = as_channels(array, along)
    clean = None if reference is None else _auxiliary(reference, "reference", along)
    if clean is not None and clean.shape != noisy.shape:
        raise DenoiseError(f"reference is shaped {clean.shape} and samples {noisy.shape}: give the same recording")
    clip = None if noise_clip is None else ArrayStream(_auxiliary(noise_clip, "noise_clip", along), rate, kind)
    stream, sigma = ArrayStream(noisy, rate, kind), _sigma(options.get("sigma"), array.shape, along)
    wanted = [DERIVATIVE if settings.derivative else RESULT, *[STANDARD_ERROR] * settings.uncertainty]
    outputs, position, meter = [np.empty(noisy.shape, noisy.dtype) for _ in wanted], 0, SnrMeter()

    def write(block: Block) -> None:
        nonlocal position
        for name, output in zip(wanted, outputs, strict=True):
            output[position : position + len(block.input)] = block.outputs[name]
        position += len(block.input)
        if block.reference is not None:
            before, truth, after = block.comparable(block.reference, block.result)
            meter.add(truth, before, after)

    names = [str(number + 1) for number in range(noisy.shape[1])] if noisy.shape[1] > 1 else []
    source = Source(stream, names, clip, None if clean is None else ArrayStream(clean), sigma, _places(x, stream))
    with one_blas_thread():
        report = run_pipeline(source, {settings: write}, None if jobs is None else int(jobs))[settings].report
    if clean is not None:
        report = meter.measured(report)
    report = replace(report, warnings=(*doubts, *report.warnings))
    result = Result(np.ascontiguousarray(from_channels(outputs[0], array.shape, along)), report)
    if settings.uncertainty:
        result.uncertainty = np.ascontiguousarray(from_channels(outputs[1].real, array.shape, along))
    return result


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
    options = {name: keywords[name] for name in options_of(Settings) if name in keywords}
    if is_several(options.get("sigma")):
        # The array goes with the samples. The settings need only know that the noise was given.
        _sigma_values(options["sigma"])
        options["sigma"] = 0.0
    settings = Settings(**options, uncertainty=SWITCH.checked("uncertainty", keywords.get("uncertainty", False)))
    settings.check_noise_sources(keywords.get("noise_clip") is not None)
    return settings


def as_array(values: ArrayLike, name: str) -> Array:
    try:
        return np.asanyarray(values)
    except ValueError:
        raise DenoiseError(f"the rows of {name} differ in length: pad them with NaN, or give one at a time") from None


def _sigma_values(sigma: Any) -> Array:
    try:
        values = np.ma.filled(np.ma.asarray(sigma).astype(float, casting="same_kind"), np.nan)
    except (TypeError, ValueError):
        raise UsageError("sigma is not an array of real numbers: give a number, or such an array") from None
    if np.any(wrong := (values < 0) | np.isinf(values)):
        raise UsageError(f"sigma holds {values[wrong][0]:g}: give finite numbers, 0 or more")
    return values


def _sigma(sigma: Any, shape: tuple[int, ...], axis: int) -> Array | None:
    """An array of standard deviations, shaped (frames, channels) or (1, channels)."""
    if not is_several(sigma):
        return None
    values = _sigma_values(sigma)
    try:
        spread = np.broadcast_to(values, shape)
    except ValueError:
        by_row = tuple(length if at == axis else 1 for at, length in enumerate(shape))
        raise UsageError(
            f"sigma is shaped {values.shape}, which does not broadcast to the samples' {shape}: "
            f"give that shape, or {by_row} for one value a row"
        ) from None
    return as_channels(spread if spread.strides[axis] else spread.take([0], axis), axis)


def _places(x: Any, stream: ArrayStream) -> Places | None:
    """`denoised` gives the axis that it found in the labels, already made into places."""
    if x is None or isinstance(x, Places):
        return x
    values, name = np.asarray(as_array(x, "x")), "x"
    if values.shape != (stream.frames,) or values.dtype.kind not in "iufmM":
        raise UsageError(
            f"x is {values.dtype} shaped {values.shape}: give a number or a time for each of the {stream.frames} rows"
        )
    if values.dtype.kind in "mM":
        values, name = (values - values[np.argmin(np.isnat(values))]) / np.timedelta64(1, "s"), "second"
    return places_of(stream, Axis(name, None, values), is_rate_given=stream.rate is not None)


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


def _auxiliary(values: ArrayLike, name: str, axis: int) -> Array:
    """Shaped (frames, channels). It runs along the same axis as the samples, unless it has too few: then its last."""
    array = _numbers(values, name)
    return as_channels(array, min(axis, array.ndim - 1))
