"""What a run gets: which transform, noise estimate and sizes, and how its stream is cut."""

from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from denoise_cli.core.highpass import REACH, highpassed
from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.lines.finder import LineFinder
from denoise_cli.noise.known import KnownNoise, known_noise
from denoise_cli.operators import is_symmetric, uses_rule
from denoise_cli.settings import HUM_MODES, Settings
from denoise_cli.sizes.base import Analyser
from denoise_cli.stream import Stream, Tiling, is_audible, is_complex

#: Sound of fewer seconds than this is denoised as a signal: no band has the time to show its noise.
SHORTEST_SOUND = 0.25
#: Seconds of context that a steady line needs on each side of a window.
LINE_MARGIN = 0.2
#: The most frames of context. A window is at least this many times as long, so that most of it is of use.
WIDEST_MARGIN, CORE_OVER_MARGIN = 1 << 20, 4


@dataclass(frozen=True)
class Plan:
    """All of a run but its operator."""

    stream: Stream
    settings: Settings
    noise: KnownNoise
    analyser: Analyser
    tiling: Tiling
    lines: LineFinder

    @property
    def cutoff(self) -> float | None:
        """That of --highpass, in cycles a sample."""
        return self.settings.highpass / self.stream.rate if self.settings.highpass and self.stream.rate else None


def plan_run(stream: Stream, settings: Settings, noise_clip: Stream | None) -> Plan:
    if not stream.frames or not stream.channels:
        raise DenoiseError("there are no samples: give an input that holds some")
    _check_rate(stream, settings)
    noise = known_noise(stream, settings, noise_clip)
    if settings.highpass and noise.samples is not None and noise.rate:
        # What is filtered out of the input is no longer part of its noise.
        cutoff = min(settings.highpass / noise.rate, 0.5)
        noise = replace(noise, samples=np.stack([highpassed(column, cutoff) for column in noise.samples.T], axis=1))
    analyser = choose_analyser(stream, settings, noise)
    tiling = _widened(analyser.tiling, stream, settings)
    return Plan(stream, settings, noise, analyser, tiling, _line_finder(stream, settings, analyser, tiling))


def default_plan(plan: Plan) -> Plan:
    """The plan that the same windows would get with no choice of transform. It may be `plan` itself."""
    stream, settings = plan.stream, plan.settings.with_default_method()
    analyser = choose_analyser(stream, settings, plan.noise)
    if _looks_for_lines(stream, settings, analyser) != plan.lines.automatic:
        lines = _line_finder(stream, settings, analyser, plan.tiling)
        return replace(plan, settings=settings, analyser=analyser, lines=lines)
    return plan if plan.analyser.sizes_as(analyser) else replace(plan, settings=settings, analyser=analyser)


def plan_key(settings: Settings) -> tuple[object, ...]:
    """Equal for settings that can share a plan, and so an analysis."""
    return settings.without("operator"), is_symmetric(settings), uses_rule(settings)


def choose_analyser(stream: Stream, settings: Settings, noise: KnownNoise) -> Analyser:
    sound = is_audible(stream) and stream.frames >= SHORTEST_SOUND * (stream.rate or 0)
    transform = _transform(settings, sound, is_complex(stream))
    bare = settings.units == "absolute" or uses_rule(settings) or not is_audible(stream)
    textbook = settings.wavelet or settings.units != "noise" or uses_rule(settings) or not is_symmetric(settings)
    # The first row that holds. Analysers are named rather than imported, so that sound never loads PyWavelets.
    table = (
        # Two packet transforms; noise from each band's quiet moments; each coefficient is its own size.
        (transform == "packet" and bare, "bare_packets", "BarePacketAnalyser"),
        # The same transforms; noise and sizes from the fitted model.
        (transform == "packet", "sound", "SoundAnalyser"),
        # Several wavelets and packets; noise from the quiet stretches; several sizes, mixed by SURE.
        (transform == "swt" and not textbook and not sound, "mixed", "MixedAnalyser"),
        # The one transform; the same noise estimate; each coefficient is its own size.
        (True, "bare", "BareAnalyser"),
    )
    module, name = next(row for holds, *row in table if holds)
    analyser: type[Analyser] = getattr(import_module(f"denoise_cli.sizes.{module}"), name)
    if module == "sound" or not settings.for_sound_model:
        return analyser(stream, replace(settings, transform=transform), noise.source)
    chosen = analyser(stream, replace(settings, transform=transform, keep="auto", dereverb=False), noise.source)
    if sound:
        cause = "--rule" if uses_rule(settings) else "complex sound" if is_complex(stream) else "an asymmetric penalty"
    else:
        cause = f"sound of under {SHORTEST_SOUND:g} s" if is_audible(stream) else "a signal"
    flags = " and ".join(settings.for_sound_model)
    chosen.warnings.append(f"{flags} did nothing: the model for sound is not used with {cause}")
    return chosen


def _transform(settings: Settings, sound: bool, complex_samples: bool) -> str:
    symmetric = is_symmetric(settings)
    if complex_samples and not symmetric:
        raise DenoiseError("complex samples have no sign for an asymmetric penalty to act on: use a symmetric one")
    if settings.transform == "packet" and not symmetric:
        raise UsageError("an asymmetric penalty needs signed coefficients, unlike packet's: use --transform swt")
    if settings.transform == "packet" and complex_samples:
        raise DenoiseError("--transform packet takes real samples: use --transform swt for complex ones")
    if settings.transform != "auto":
        return settings.transform
    named = settings.wavelet is not None or settings.levels is not None
    return "packet" if sound and symmetric and not named and not complex_samples else "swt"


def _check_rate(stream: Stream, settings: Settings) -> None:
    rate, cutoff = stream.rate, settings.highpass
    if not rate and (cutoff or not isinstance(settings.hum, str)):
        raise DenoiseError(
            f"{'--highpass' if cutoff else '--hum'} is in Hz, and the samples have no rate: add --rate HZ"
        )
    if rate and cutoff and cutoff >= rate / 2:
        raise DenoiseError(
            f"--highpass {cutoff:g} would leave nothing at a rate of {rate:g} Hz: give under {rate / 2:g}"
        )
    if rate and cutoff and REACH * rate / cutoff > WIDEST_MARGIN and stream.frames > CORE_OVER_MARGIN * WIDEST_MARGIN:
        least = 1.05 * REACH * rate / WIDEST_MARGIN
        raise DenoiseError(f"--highpass {cutoff:g} is too slow for so many samples: give {least:.2g} or more")


def _widened(tiling: Tiling, stream: Stream, settings: Settings) -> Tiling:
    """With the context that --highpass and --hum HZ need."""
    seconds = max(REACH / settings.highpass if settings.highpass else 0, LINE_MARGIN * (settings.hum not in HUM_MODES))
    margin = round(min(seconds * (stream.rate or 0), WIDEST_MARGIN))
    if margin <= tiling.margin:
        return tiling
    core = max(tiling.core, CORE_OVER_MARGIN * margin)
    return replace(tiling, core=core, margin=margin, fade=max(tiling.fade, margin // 8))


def _looks_for_lines(stream: Stream, settings: Settings, analyser: Analyser) -> bool:
    """Not where the user asked for the textbook's result, or said that the noise is white."""
    exact = analyser.is_textbook or settings.transform == "swt" or settings.sigma is not None
    return bool(stream.rate) and settings.hum != "off" and not exact and not is_complex(stream)


def _line_finder(stream: Stream, settings: Settings, analyser: Analyser, tiling: Tiling) -> LineFinder:
    given = None if isinstance(settings.hum, str) else float(settings.hum)
    return LineFinder(stream, given, _looks_for_lines(stream, settings, analyser), tiling.count(stream.frames) == 1)
