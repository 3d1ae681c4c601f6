"""The list of stages, and what follows from their needs."""

from collections.abc import Iterator
from dataclasses import replace

from denoise_cli.errors import UsageError
from denoise_cli.pipeline.method import check_live_method, method_needs
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.angles.stage import AngleStage
from denoise_cli.stages.base import Need, Stage
from denoise_cli.stages.derivative import DerivativeStage
from denoise_cli.stages.gaps import GapStage
from denoise_cli.stages.highpass import HighPassStage
from denoise_cli.stages.hum.stage import HumStage
from denoise_cli.stages.nonnegative import NonNegativeStage
from denoise_cli.stages.outliers import OutlierStage
from denoise_cli.stages.repair.stage import RepairStage
from denoise_cli.stages.scope import ScopeStage
from denoise_cli.stages.sentinels.stage import SentinelStage
from denoise_cli.stages.silence import SilenceStage
from denoise_cli.streaming.budget import WIDEST_CONTEXT, WINDOW_OVER_CONTEXT
from denoise_cli.streaming.live import AHEAD
from denoise_cli.streaming.stream import Stream, Tiling

#: From the input to the analyser. Those that work on the whole stream come first.
STAGES: tuple[type[Stage], ...] = (
    SentinelStage,
    AngleStage,
    RepairStage,
    DerivativeStage,
    ScopeStage,
    OutlierStage,
    HighPassStage,
    SilenceStage,
    NonNegativeStage,
    HumStage,
    GapStage,
)


def stages_for(settings: Settings) -> list[type[Stage]]:
    """The stages of a run, be it on a file, an array, a comparison or live sound."""
    return [stage for stage in STAGES if stage.is_wanted(settings)]


def needs_of(settings: Settings) -> Iterator[Need]:
    for stage in stages_for(settings):
        yield from stage.needs(settings)
    yield from method_needs(settings)


def check_live(settings: Settings, *more: Need) -> None:
    """Refuse what needs the whole recording, or more of its future than a live window waits for."""
    for need in (*more, *needs_of(settings)):
        if need.whole_stream:
            raise UsageError(f"{need.option} needs the whole recording, which --live does not have: {need.instead}")
        if need.context > AHEAD:
            raise UsageError(f"{need.option} needs more of the future than --live has: {need.instead}")
    check_live_method(settings)


def with_context(tiling: Tiling, stream: Stream, settings: Settings) -> Tiling:
    """With margins as wide as the stages need."""
    seconds = max((need.context for need in needs_of(settings)), default=0.0)
    margin = round(min(seconds * (stream.rate or 0), WIDEST_CONTEXT))
    if margin <= tiling.margin:
        return tiling
    core = max(tiling.core, WINDOW_OVER_CONTEXT * margin)
    return replace(tiling, core=core, margin=margin, fade=max(tiling.fade, margin // 8))
