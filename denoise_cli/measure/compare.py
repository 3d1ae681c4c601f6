"""Several operators on one stream. Those that can, share one analysis of each window."""

from collections.abc import Callable, Sequence

from denoise_cli.core.plan import Plan, plan_key, plan_run
from denoise_cli.measure.denoiser import Denoiser
from denoise_cli.report import Report
from denoise_cli.settings import Settings
from denoise_cli.stream import Array, Cursor, Stream

#: Given each block in order: of the reference if there is one, of the stream, and of one operator's result.
Watcher = Callable[[Array | None, Array, Array], None]


def compare_operators(
    stream: Stream,
    watchers: dict[Settings, Watcher],
    reference: Stream | None = None,
    noise_clip: Stream | None = None,
    threads: int | None = None,
) -> dict[Settings, Report]:
    """For each of the settings, what a run of its own would give. The SNR is estimated if there is no reference."""
    groups: dict[object, list[Settings]] = {}
    for settings in watchers:
        groups.setdefault(plan_key(settings), []).append(settings)
    # Every plan comes first, so that what is refused is refused before the long work.
    plans = [plan_run(stream, group[0], noise_clip) for group in groups.values()]
    reports: dict[Settings, Report] = {}
    for plan, group in zip(plans, groups.values(), strict=True):
        found = _share(plan, group, [watchers[settings] for settings in group], reference, threads)
        reports.update(zip(group, found, strict=True))
    return reports


def _share(
    plan: Plan, group: Sequence[Settings], watchers: Sequence[Watcher], reference: Stream | None, threads: int | None
) -> list[Report]:
    denoiser = Denoiser(plan, group, threads, estimate_snr=reference is None)
    cursor = Cursor(reference.blocks()) if reference else None

    def write(noisy: Array, results: Array) -> None:
        clean = cursor.take(len(noisy)) if cursor else None
        for index, watch in enumerate(watchers):
            watch(clean, noisy, results[..., index])

    denoiser.run(write)
    return [totals.report() for totals in denoiser.totals]
