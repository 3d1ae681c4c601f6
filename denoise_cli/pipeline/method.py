"""Which analyser a run gets, and with it which transform, noise estimate and sizes."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

from denoise_cli.dsp.known_noise import KnownNoise
from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.methods.base import Analyser
from denoise_cli.methods.operators import depends_on_sizes, is_symmetric, uses_rule
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import Need
from denoise_cli.streaming.stream import Stream, is_audible, is_complex

#: Sound of fewer seconds than this is denoised as a signal: no band has the time to show its noise.
SHORTEST_SOUND = 0.25


def choose_analyser(stream: Stream, settings: Settings, noise: KnownNoise) -> Analyser:
    sound = is_audible(stream) and stream.frames >= SHORTEST_SOUND * (stream.rate or 0)
    transform = _transform(settings, sound, is_complex(stream))
    if noise.varies and transform == "packet":
        raise DenoiseError("packets cannot follow a sigma for each row: give one level, or --transform swt")
    if settings.uncertainty and sound:
        raise DenoiseError("--uncertainty is for signals, and this is sound: leave it out, and listen to --residual")
    classical = settings.units == "absolute" or uses_rule(settings) or not is_audible(stream)
    textbook = settings.wavelet or settings.units != "noise" or uses_rule(settings) or not is_symmetric(settings)
    mixed = transform == "swt" and not textbook and not sound
    # The first row that holds. Analysers are named rather than imported, so that sound never loads PyWavelets.
    table = (
        # Two packet transforms; noise from each band's quiet moments; each coefficient is its own size.
        (transform == "packet" and classical, "classical.packets", "ClassicalPacketAnalyser"),
        # The same transforms; noise and sizes from the fitted model.
        (transform == "packet", "sound.analyser", "SoundAnalyser"),
        # The next row's method, on the channels' principal components too.
        (mixed and settings.together and stream.channels > 1, "signal.together", "TogetherAnalyser"),
        # Several wavelets and packets; noise from the model for signals; several sizes, mixed by SURE.
        (mixed, "signal.analyser", "SignalAnalyser"),
        # The one transform; the same noise estimate; each coefficient is its own size.
        (True, "classical.wavelets", "ClassicalAnalyser"),
    )
    module, name = next(row for holds, *row in table if holds)
    analyser: type[Analyser] = getattr(import_module(f"denoise_cli.methods.{module}"), name)
    measures_signal = not sound and transform != "packet" and noise.source == "estimate"
    # For a signal, to keep all is to name white noise alone.
    keeps_all = settings.keep == "all" and measures_signal
    followed = settings if module == "sound.analyser" else replace(settings, keep="auto", dereverb=False)
    followed = replace(followed, noise_kind=("white",)) if keeps_all else followed
    chosen = analyser(stream, replace(followed, transform=transform), noise.source)
    if settings.reduce == 0 or settings.beta == 0:
        chosen.warnings += _turned_off(settings)
        return chosen
    if settings.together and (stream.channels == 1 or module.startswith("classical")):
        cause = "there is one channel" if stream.channels == 1 else "it needs the default method"
        chosen.warnings.append(f"--together did nothing: {cause}")
    if settings.noise_kind != ("auto",) and not measures_signal:
        cause = (
            "it is not for sound"
            if sound
            else "packets do not use it"
            if transform == "packet"
            else "the noise was given"
        )
        chosen.warnings.append(f"--noise-kind did nothing: {cause}")
    unused = [
        flag for flag in settings.for_sound_model if flag not in followed.for_sound_model + ["--keep all"] * keeps_all
    ]
    if not unused:
        return chosen
    if sound:
        cause = "--rule" if uses_rule(settings) else "complex sound" if is_complex(stream) else "an asymmetric penalty"
    else:
        cause = f"sound of under {SHORTEST_SOUND:g} s" if is_audible(stream) else "a signal"
    flags = " and ".join(unused)
    chosen.warnings.append(f"{flags} did nothing: the model for sound is not used with {cause}")
    return chosen


def method_needs(settings: Settings) -> Iterator[Need]:
    if settings.noise_span:
        yield Need("--noise-span", "give a recording of the noise with --noise-clip", whole_stream=True)
    if settings.sigma_column is not None:
        yield Need("--sigma-column", "give --sigma", whole_stream=True)
    if settings.uncertainty:
        yield Need("--uncertainty", whole_stream=True)
    if uses_rule(settings):
        yield Need("--rule", "give --beta", whole_stream=True)
    if settings.penalty == "box" and depends_on_sizes(settings):
        yield Need("--penalty box", "give --bound", whole_stream=True)


def check_live_method(settings: Settings) -> None:
    if cause := settings.textbook_flag or (None if is_symmetric(settings) else "an asymmetric penalty"):
        raise UsageError(f"--live needs the model for sound, which {cause} turns off: keep one")


def _turned_off(settings: Settings) -> list[str]:
    """A warning for the options that ask for something to go, where the operator removes nothing."""
    flags = settings.for_sound_model + ["--together"] * (settings.together and not settings.declick)
    flags += [] if isinstance(settings.hum, str) else [f"--hum {settings.hum:g}"]
    flags += ["--noise-kind"] * (settings.noise_kind != ("auto",))
    cause = "--reduce" if settings.reduce == 0 else "--beta"
    return [f"{' and '.join(flags)} did nothing: {cause} is 0"] if flags else []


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
