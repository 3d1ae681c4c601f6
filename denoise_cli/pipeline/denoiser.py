"""Cleans windows with one operator or several, and measures what each did. A run and a comparison both use it."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from denoise_cli.pipeline.defaults import complete_operators
from denoise_cli.pipeline.first_pass import survey
from denoise_cli.pipeline.measure.estimate import SnrEstimator
from denoise_cli.pipeline.measure.tally import Tally, Totals
from denoise_cli.pipeline.plan import Plan, default_plan
from denoise_cli.pipeline.window import analyse, clean
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.repair.hints import hints
from denoise_cli.stages.repair.limits import limits_of
from denoise_cli.stages.scope import Scope
from denoise_cli.streaming.live import live_windows
from denoise_cli.streaming.stream import Array, Window
from denoise_cli.streaming.windows import process


class Denoiser:
    def __init__(self, plan: Plan, wanted: Sequence[Settings], threads: int | None, *, estimate_snr: bool) -> None:
        """`wanted` differ in their operators alone."""
        default = default_plan(plan) if estimate_snr else None
        if not plan.settings.live:
            survey([plan, default or plan], threads)
        self._plan, self._threads, self._limits = plan, threads, limits_of(plan.stream)
        self._operators = complete_operators(plan, wanted, threads)
        self._estimator = SnrEstimator(plan, default, self._operators)
        #: For each operator, the sums of the windows so far.
        self.totals = [Totals(plan, operator, estimate_snr) for operator in self._operators]

    def window(self, window: Window) -> tuple[Array, list[dict[int, Tally]]]:
        """One group of channels, on any thread. The samples are shaped (frames, channels, operators).

        With them comes what to add to each of `totals`.
        """
        channels, operators, scope = analyse(window, self._plan), self._operators, self._plan.scope
        noticed = hints(window, self._plan.settings, self._limits)
        results, tallies, baseline = None, [], None
        for index, operator in enumerate(operators):
            cleaned = clean(channels, operator)
            baseline = baseline or self._estimator.baseline(window, channels, cleaned)
            samples = scope.applied(window.samples, cleaned.samples, window.start)
            each = list(map(Tally.of, channels, cleaned.shrunk, baseline.energies(cleaned.samples)))
            each[0] += Tally(findings=noticed)
            if not scope.is_whole:
                each = _in_scope(each, window, scope, cleaned.samples, samples)
            tallies.append(dict(enumerate(each, window.first_channel)))
            if len(operators) == 1:
                return samples[..., None], tallies
            if results is None:
                results = np.empty((*window.samples.shape, len(operators)), window.samples.dtype, order="F")
            results[..., index] = samples
        assert results is not None
        return results, tallies

    def add(self, tallies: Sequence[dict[int, Tally]]) -> None:
        for totals, its in zip(self.totals, tallies, strict=True):
            totals.add(its)

    def run(self, write: Callable[[Array, Array], None]) -> None:
        """`write` is given each block of the stream in order, as it was and as `window` makes it."""
        plan = self._plan
        live = live_windows(plan.stream, plan.tiling, plan.analyser.surveyor) if plan.settings.live else None
        with closing(process(plan.stream, plan.tiling, self.window, self._threads, live)) as blocks:
            for noisy, results, groups in blocks:
                write(noisy, results)
                for tallies in groups:
                    self.add(tallies)


def _in_scope(tallies: list[Tally], window: Window, scope: Scope, cleaned: Array, applied: Array) -> list[Tally]:
    """The tallies of `cleaned`, made into those of as much of it as was `applied`."""
    share = float(scope.allowed(window.start, len(cleaned))[window.core].mean())
    columns = zip(*(block[window.core].T for block in (window.samples, cleaned, applied)), strict=True)
    return [
        replace(
            tally,
            zeroed=share * tally.zeroed,
            energies=tally.energies.partly(*three),
            findings=tally.findings if share else Findings(),
        )
        for tally, three in zip(tallies, columns, strict=True)
    ]
