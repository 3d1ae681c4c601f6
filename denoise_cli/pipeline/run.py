"""The path of every run, from samples to report."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from denoise_cli.pipeline.defaults import complete_operators
from denoise_cli.pipeline.denoiser import Denoiser
from denoise_cli.pipeline.measure.estimate import unknown_snr
from denoise_cli.pipeline.measure.removal import RemovalMeter
from denoise_cli.pipeline.measure.tally import Totals
from denoise_cli.pipeline.plan import Plan, plan_run
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.sentinels.stage import Readings, plain_clip
from denoise_cli.streaming.stream import Array, Cursor, Stream

_PLAIN = Readings()


class Denoised(NamedTuple):
    report: Report
    #: Hertz, and the noise's mean power a hertz there, where the analysis has them.
    noise_spectrum: tuple[Array, Array] | None
    #: Where repair was asked for: whether it changed each of some equal stretches, shaped (stretches, channels).
    marks: Array | None = None


def denoise_stream(
    stream: Stream,
    settings: Settings,
    write: Callable[[Array, Array], None],
    *,
    noise_clip: Stream | None = None,
    threads: int | None = None,
    estimate_snr: bool = True,
    repair_progress: Callable[[int], None] = lambda _: None,
    readings: Readings = _PLAIN,
) -> Denoised:
    """Repair and denoise a stream. `write` is given each block of it in order, before and after.

    `readings` are its marks and angles, which the caller surveys because it needs them for measuring too.
    """
    noise_clip = plain_clip(noise_clip, settings.missing)
    if readings:
        stream, write = readings.plain(stream), readings.restoring(stream, write)
    plan = plan_run(stream, settings, noise_clip)  # First, so that wrong options are refused before the long work.
    if not settings.repairs:
        return _denoise(plan, settings, write, threads, estimate_snr)
    from denoise_cli.stages.repair.stage import repair_stream  # A plain run is spared the solver's imports.

    with repair_stream(stream, settings, threads, repair_progress) as repaired:
        plan, damaged = plan_run(repaired.stream, settings, noise_clip), Cursor(stream.blocks())
        finish = _pass_on if settings.reduce == 0 else partial(_denoise, estimate_snr=estimate_snr)
        report, noise_spectrum, _ = finish(
            plan, settings, lambda _, cleaned: write(damaged.take(len(cleaned)), cleaned), threads
        )
    return Denoised(repaired.added_to(report), noise_spectrum, repaired.marks)


def _pass_on(plan: Plan, settings: Settings, write: Callable[[Array, Array], None], threads: int | None) -> Denoised:
    """After repair alone, no time is spent on measuring noise that is to stay."""
    (operator,) = complete_operators(plan, [settings], threads)
    for block in plan.stream.blocks():
        write(block, block)
    report = Totals(plan, operator, estimate_snr=False).report()
    snr, noise = unknown_snr("a repair can only be measured, with --reference"), replace(report.noise, rms=None)
    per_channel = tuple(replace(one, noise_rms=None) for one in report.per_channel)
    return Denoised(replace(report, snr=snr, noise=noise, warnings=(), per_channel=per_channel), None)


def _denoise(
    plan: Plan, settings: Settings, write: Callable[[Array, Array], None], threads: int | None, estimate_snr: bool
) -> Denoised:
    denoiser = Denoiser(plan, [settings], threads, estimate_snr=estimate_snr)
    removal = RemovalMeter(plan.stream.rate or 0) if plan.analyser.judges_sound and not settings.live else None

    def written(noisy: Array, results: Array) -> None:
        write(noisy, results[..., 0])
        if removal:
            removal.add(noisy, results[..., 0])

    denoiser.run(written)
    (totals,) = denoiser.totals
    report = totals.report()
    if removal:
        report = replace(report, warnings=(*report.warnings, *removal.warnings(settings.keep)))
    return Denoised(report, totals.whole.noise_density(plan.stream.rate))
