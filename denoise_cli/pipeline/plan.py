"""What the windows of a run get: their stages, their analyser, and how the stream is cut."""

from dataclasses import dataclass, replace

from denoise_cli.dsp.known_noise import KnownNoise, known_noise
from denoise_cli.dsp.places import Places
from denoise_cli.errors import DenoiseError
from denoise_cli.methods.base import Analyser
from denoise_cli.methods.operators import is_symmetric, uses_rule
from denoise_cli.pipeline.method import choose_analyser
from denoise_cli.pipeline.stages import stages_for, with_context
from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import Setup, WindowStage
from denoise_cli.stages.scope import Scope
from denoise_cli.streaming.budget import within_budget
from denoise_cli.streaming.live import live_tiling
from denoise_cli.streaming.stream import Array, FirstPass, Stream, Tiling


@dataclass(frozen=True)
class Plan:
    """All that happens to a window, but for the operator."""

    stream: Stream
    settings: Settings
    analyser: Analyser
    tiling: Tiling
    scope: Scope
    stages: list[WindowStage]
    #: The noise that the user gave, as the stages leave it.
    noise: KnownNoise
    #: What the first stage was made from.
    setup: Setup

    @property
    def first_passes(self) -> list[FirstPass]:
        own = None if self.settings.repairs_only else self.analyser.first_pass
        return [one for one in (*(stage.first_pass for stage in self.stages), own) if one is not None]


def plan_run(
    stream: Stream,
    settings: Settings,
    noise_clip: Stream | None,
    sigma: Array | None = None,
    places: Places | None = None,
) -> Plan:
    """Refuses the options that do not suit this stream."""
    if not stream.frames or not stream.channels:
        raise DenoiseError("there are no samples: give an input that holds some")
    for name, option in options_of(settings).items():
        if (
            option.value
            and option.value.is_frequency
            and isinstance(getattr(settings, name), float)
            and not stream.rate
        ):
            raise DenoiseError(f"{option.flag} is in Hz, and the samples have no rate: add --rate HZ")
    noise = known_noise(stream, settings, noise_clip, sigma)
    if noise.sigma is not None and noise.sigma.shape[1] not in (1, stream.channels):
        counts = f"{noise.sigma.shape[1]} levels for {stream.channels} channel(s)"
        raise DenoiseError(f"--sigma has {counts}: give one for each, or one for all")
    analyser = choose_analyser(stream, settings, noise)
    tiling = with_context(within_budget(replace(analyser.tiling, cost=analyser.cost)), stream, settings)
    tiling = live_tiling(tiling, stream) if settings.live else tiling
    return _staged(Setup(stream, settings, noise, analyser, tiling, places or Places.at_rate(stream.rate)))


def default_plan(plan: Plan) -> Plan:
    """The plan that the same windows would get with no choice of operator or transform. It may be `plan` itself."""
    settings = plan.settings.with_default_method()
    analyser = choose_analyser(plan.stream, settings, plan.noise)
    default = _staged(replace(plan.setup, settings=settings, analyser=analyser))
    ours, theirs = ([stage.first_pass for stage in one.stages] for one in (plan, default))
    return plan if plan.analyser.sizes_as(analyser) and ours == theirs else default


def plan_key(settings: Settings) -> tuple[object, ...]:
    """Equal for settings that can share a plan, and so an analysis."""
    return settings.without("operator"), is_symmetric(settings), uses_rule(settings), settings.repairs_only


def _staged(setup: Setup) -> Plan:
    stream, settings, noise, stages = setup.stream, setup.settings, setup.noise, []
    for stage in stages_for(settings):
        if issubclass(stage, WindowStage):
            stages.append(stage(replace(setup, noise=noise)))
            noise = stages[-1].noise
    return Plan(stream, settings, setup.analyser, setup.tiling, Scope.of(stream, settings), stages, noise, setup)
