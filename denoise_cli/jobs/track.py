"""Denoises one track of a file into its output, and measures what was stored."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from denoise_cli.formats.storing import Domain, Domains
from denoise_cli.jobs.derived import DerivedOutput
from denoise_cli.jobs.files.writer import Writer
from denoise_cli.jobs.headroom import within_full_scale
from denoise_cli.jobs.job import Page, Plot
from denoise_cli.jobs.outcome import TrackOutcome
from denoise_cli.jobs.residual import Residual
from denoise_cli.pipeline.measure.change import ChangeMeter
from denoise_cli.pipeline.measure.rounding import RoundingMeter
from denoise_cli.pipeline.measure.snr import SnrMeter
from denoise_cli.pipeline.run import Block, Denoised, Source, Write, run_pipeline
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.angles.stage import AngleStage
from denoise_cli.stages.base import DERIVATIVE, STANDARD_ERROR
from denoise_cli.stages.scope import Scope
from denoise_cli.stages.sentinels.stage import SentinelStage
from denoise_cli.streaming.stream import Array


@dataclass(frozen=True)
class TrackJob:
    index: int
    source: Source
    settings: Settings
    threads: int | None = None
    #: Whether the output's steps are coarse enough to count in an estimated gain.
    rounds: bool = False
    residual: Residual | None = None
    plot: Plot | None = None
    page: Page | None = None
    #: Where each named output goes. A derivative takes the result's place in the output.
    derived: Mapping[str, DerivedOutput] = field(default_factory=dict)


def run_track(job: TrackJob, output: Writer, advance: Callable[[int], None]) -> tuple[TrackOutcome, Denoised, SnrMeter]:
    """`advance` is told the length of each block, once for each pass. The meter is empty without a reference."""
    source, stream, settings = job.source, job.source.stream, job.settings
    meter, rounding, change = SnrMeter(), RoundingMeter(), ChangeMeter()

    is_first = DERIVATIVE not in job.derived

    def write(block: Block) -> None:
        nonlocal is_first
        if is_first:
            output.expect_domains(job.index, _domains(block))
            is_first = False
        blanked = {name: block.blanked(block.outputs[name]) for name in job.derived}
        for name, derived in job.derived.items():
            derived.write(job.index, block.outputs[name], blanked[name])
        stored = block.result if DERIVATIVE in job.derived else output.write(job.index, block.result)
        reference = block.reference
        before, aim, after = block.comparable(block.result if reference is None else reference, stored)
        if reference is not None:
            meter.add(aim, before, after)
        elif job.rounds or (stream.kind == "signal" and _was_made_whole(aim, after)):
            rounding.add(before, aim, after)
        change.add(before, after)
        if job.residual:
            job.residual.write(job.index, block.input, stored)
        if job.plot:
            job.plot.add(before, block.blanked(stored), None if reference is None else block.blanked(reference))
            job.plot.add_derived(blanked.get(DERIVATIVE), blanked.get(STANDARD_ERROR))
        if job.page:
            job.page.add(before, after)
        advance(len(stored))

    def run(to: Write) -> Denoised:
        return run_pipeline(source, {settings: to}, job.threads, advance)[settings]

    if settings.repairs and output.full_scale:
        denoised = within_full_scale(output.full_scale, source, Scope.of(stream, settings), run, write)
    else:
        denoised = run(write)
    report = meter.measured(denoised.report) if source.reference else rounding.corrected(denoised.report)
    shape = stream.frames, stream.channels, stream.rate, stream.kind
    outcome = TrackOutcome(
        tuple(source.names), *shape, report, change.share, change.share_of_noise(report), change.is_calmer
    )
    return outcome, denoised._replace(report=report), meter


def _domains(block: Block) -> Domains:
    """What the stages found that rounding must respect."""
    domains: dict[int, Domain] = defaultdict(Domain)
    for stage in block.stages:
        if isinstance(stage, SentinelStage):
            given, found = stage.sentinels.given, stage.sentinels.found
            for channel in range(block.input.shape[1]) if given else found:
                domains[channel] = replace(domains[channel], sentinels=(*given, *found.get(channel, ())))
        elif isinstance(stage, AngleStage):
            for channel, angles in stage.ranges.items():
                domains[channel] = replace(domains[channel], circle=(angles.start, angles.turn))
    return dict(domains)


@np.errstate(invalid="ignore")
def _was_made_whole(cleaned: Array, stored: Array) -> bool:
    """Whether some channel was stored as integers, as Parquet and HDF5 may ask."""
    if stored is cleaned:
        return False
    before, after = (np.any(np.abs(block.real - np.rint(block.real)) > 0, axis=0) for block in (cleaned, stored))
    return bool(np.any(before & ~after))
