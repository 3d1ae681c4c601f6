"""Denoises one track of a file into its output, and measures what was stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from denoise_cli.formats.base import Track
from denoise_cli.jobs.files.writer import Writer
from denoise_cli.jobs.headroom import within_full_scale
from denoise_cli.jobs.job import Plot
from denoise_cli.jobs.outcome import TrackOutcome
from denoise_cli.pipeline.measure.change import ChangeMeter
from denoise_cli.pipeline.measure.rounding import RoundingMeter
from denoise_cli.pipeline.measure.snr import SnrMeter
from denoise_cli.pipeline.run import Denoised
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.scope import Scope
from denoise_cli.stages.sentinels.stage import Readings
from denoise_cli.streaming.stream import Array, Cursor, Stream

#: Given each block in order, as it came and as it was stored.
Watcher = Callable[[Array, Array], None]


@dataclass(frozen=True)
class TrackJob:
    index: int
    track: Track
    settings: Settings
    reference: Stream | None
    #: `denoise_stream` with every argument but `write`.
    denoise: Callable[[Callable[[Array, Array], None]], Denoised]
    #: Whether the output's steps are coarse enough to count in an estimated gain.
    rounds: bool
    readings: Readings = field(default_factory=Readings)
    watchers: Sequence[Watcher] = ()
    plot: Plot | None = None


def run_track(job: TrackJob, output: Writer, advance: Callable[[int], None]) -> tuple[TrackOutcome, Denoised, SnrMeter]:
    """`advance` is told the length of each block, once for each pass. The meter is empty without a reference."""
    stream, clean = job.track.stream, job.reference and Cursor(job.reference.blocks())
    meter, rounding, change = SnrMeter(), RoundingMeter(), ChangeMeter()

    def write(noisy: Array, cleaned: Array, lowered: Callable[[Array], Array] = lambda block: block) -> None:
        # All that is compared with a lowered output is lowered alike, so that the level does not count as noise.
        noisy, stored = lowered(noisy), output.write(job.index, lowered(cleaned))
        reference = lowered(clean.take(len(noisy))) if clean else None
        before, aim, after = job.readings.comparable(noisy, cleaned if reference is None else reference, stored)
        if clean:
            meter.add(aim, before, after)
        elif job.rounds or (stream.kind == "signal" and _was_made_whole(aim, after)):
            rounding.add(before, aim, after)
        change.add(before, after)
        for watch in job.watchers:
            watch(noisy, stored)
        if job.plot:
            blanked = job.readings.blanked
            job.plot.add(before, blanked(stored), None if reference is None else blanked(reference))
        advance(len(noisy))

    if job.settings.repairs and output.full_scale:
        denoised = within_full_scale(output.full_scale, stream, Scope.of(stream, job.settings), job.denoise, write)
    else:
        denoised = job.denoise(write)
    report = meter.measured(denoised.report) if clean else rounding.corrected(denoised.report)
    report = replace(
        report.named(job.track.names), warnings=(*job.readings.warnings(job.track.names), *report.warnings)
    )
    shape = stream.frames, stream.channels, stream.rate, stream.kind
    outcome = TrackOutcome(
        job.track.names, *shape, report, change.share, change.share_of_noise(report), change.is_calmer, job.track.along
    )
    return outcome, denoised._replace(report=report), meter


@np.errstate(invalid="ignore")
def _was_made_whole(cleaned: Array, stored: Array) -> bool:
    """Whether some channel was stored as integers, as Parquet and HDF5 may ask."""
    if stored is cleaned:
        return False
    before, after = (np.any(np.abs(block.real - np.rint(block.real)) > 0, axis=0) for block in (cleaned, stored))
    return bool(np.any(before & ~after))
