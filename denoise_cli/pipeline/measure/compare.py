"""Several operators on one stream. Those that can, share one analysis of each window."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from denoise_cli.pipeline.denoiser import Denoiser
from denoise_cli.pipeline.plan import Plan, plan_key, plan_run
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.sentinels.stage import Readings, plain_clip, survey_readings
from denoise_cli.streaming.stream import Array, Cursor, Stream

#: Given each block in order: of the reference if there is one, of the stream, and of one operator's result.
ResultWatcher = Callable[[Array | None, Array, Array], None]


def compare_operators(
    stream: Stream,
    watchers: dict[Settings, ResultWatcher],
    reference: Stream | None = None,
    noise_clip: Stream | None = None,
    threads: int | None = None,
) -> dict[Settings, Report]:
    """For each of the settings, what a run of its own would give. The SNR is estimated if there is no reference."""
    groups: dict[object, list[Settings]] = {}
    for settings in watchers:
        groups.setdefault(plan_key(settings), []).append(settings)
    # Every plan comes first, so that what is refused is refused before the long work.
    missing = next(iter(watchers)).missing
    readings, noise_clip = survey_readings(stream, missing), plain_clip(noise_clip, missing)
    plans = [plan_run(readings.plain(stream), group[0], noise_clip) for group in groups.values()]
    reports: dict[Settings, Report] = {}
    for plan, group in zip(plans, groups.values(), strict=True):
        own = [
            partial(_restoring, readings, Cursor(stream.blocks()), watchers[one]) if readings else watchers[one]
            for one in group
        ]
        for settings, report in zip(group, _share(plan, group, own, reference, threads), strict=True):
            reports[settings] = replace(report, warnings=(*readings.warnings(), *report.warnings))
    return reports


def _restoring(
    readings: Readings, originals: Cursor, watch: ResultWatcher, clean: Array | None, plain: Array, cleaned: Array
) -> None:
    """Shows a watcher marks as gaps, and angles beside their readings."""
    noisy = originals.take(len(plain))
    noisy, result, *rest = readings.comparable(noisy, cleaned, *([] if clean is None else [clean]))
    watch(rest[0] if rest else None, noisy, result)


def _share(
    plan: Plan,
    group: Sequence[Settings],
    watchers: Sequence[ResultWatcher],
    reference: Stream | None,
    threads: int | None,
) -> list[Report]:
    denoiser = Denoiser(plan, group, threads, estimate_snr=reference is None)
    cursor = Cursor(reference.blocks()) if reference else None

    def write(noisy: Array, results: Array) -> None:
        clean = cursor.take(len(noisy)) if cursor else None
        for index, watch in enumerate(watchers):
            watch(clean, noisy, results[..., index])

    denoiser.run(write)
    return [totals.report() for totals in denoiser.totals]
