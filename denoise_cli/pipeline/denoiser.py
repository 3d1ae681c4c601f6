"""Cleans the windows of one plan with one operator or several, and adds up what each did."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from denoise_cli.pipeline.defaults import complete_operators
from denoise_cli.pipeline.first_pass import run_first_passes
from denoise_cli.pipeline.measure.estimate import SnrEstimator
from denoise_cli.pipeline.measure.tally import Tally, Totals
from denoise_cli.pipeline.measure.uncertainty import Bootstrap
from denoise_cli.pipeline.plan import Plan, default_plan
from denoise_cli.pipeline.window import analyse, clean
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import RESULT, STANDARD_ERROR, Outputs
from denoise_cli.stages.repair.limits import limits_of
from denoise_cli.stages.repair.suggestions import suggest_repairs
from denoise_cli.stages.scope import UNSCOPED
from denoise_cli.streaming.live import live_windows
from denoise_cli.streaming.stream import Array, Window
from denoise_cli.streaming.windows import process


class Denoiser:
    def __init__(self, plan: Plan, wanted: Sequence[Settings], threads: int | None, *, estimate_snr: bool) -> None:
        """`wanted` differ in their operators alone."""
        needs_default = (estimate_snr or plan.settings.uncertainty) and not plan.settings.repairs_only
        default = default_plan(plan) if needs_default else None
        if not plan.settings.live:
            run_first_passes([plan, default or plan], threads)
        self._plan, self._threads, self._limits = plan, threads, limits_of(plan.stream)
        self._operators = complete_operators(plan, wanted, threads)
        self._estimator = SnrEstimator(plan, default if estimate_snr else None, self._operators)
        self._bootstrap = Bootstrap(plan, default) if default and plan.settings.uncertainty else None
        #: The outputs that are joined from window to window, and passed on.
        self._names = [RESULT, *(name for stage in plan.stages for name in stage.outputs)]
        self._names += [STANDARD_ERROR] * plan.settings.uncertainty
        #: For each operator, the sums of the windows so far.
        self.totals = [Totals(plan, operator, estimate_snr) for operator in self._operators]

    def blocks(self, needed: range | None = None) -> Generator[tuple[Array, list[Outputs]], None, None]:
        """Each block in order, with each operator's outputs. Windows with none of the `needed` frames are passed on."""
        plan, self._needed = self._plan, needed
        live = live_windows(plan.stream, plan.tiling, plan.first_passes) if plan.settings.live else None
        with closing(process(plan.stream, plan.tiling, self._window, self._threads, live)) as blocks:
            for noisy, results, groups in blocks:
                for tallies in groups:
                    for totals, its in zip(self.totals, tallies, strict=True):
                        totals.add(its)
                yield noisy, [dict(zip(self._names, its, strict=True)) for its in results.transpose(3, 2, 0, 1)]

    def _window(self, window: Window) -> tuple[Array, list[dict[int, Tally]]]:
        """One group of channels, on any thread. The samples are shaped (frames, channels, outputs, operators).

        With them comes what to add to each of `totals`.
        """
        shape = (*window.samples.shape, len(self._names), len(self._operators))
        if self._needed and not self._needed.start - len(window.samples) < window.start < self._needed.stop:
            return np.broadcast_to(window.samples[..., None, None], shape).copy(), [{}] * len(self._operators)
        channels, settings = analyse(window, self._plan), self._plan.settings
        noticed = Findings() if settings.repairs_only else suggest_repairs(window, settings, self._limits)
        results, tallies, baseline = np.empty(shape, window.samples.dtype, order="F"), [], None
        for index, operator in enumerate(self._operators):
            cleaned = clean(channels, operator)
            baseline = baseline or self._estimator.baseline(window, channels, cleaned)
            each = list(map(Tally.of, channels, cleaned, baseline.energies(cleaned)))
            each[0] += Tally(findings=noticed)
            if self._bootstrap:
                for place, (errors, findings) in enumerate(self._bootstrap.standard_errors(window, channels, cleaned)):
                    cleaned[place].outputs[STANDARD_ERROR] = errors
                    each[place] += Tally(findings=findings)
            for place, (outputs, _) in enumerate(cleaned):
                for number, name in enumerate(self._names):
                    results[:, place, number, index] = outputs[name]
                if UNSCOPED in outputs:
                    each[place] = self._in_scope(each[place], window, place, outputs)
            tallies.append(dict(enumerate(each, window.first_channel)))
        return results, tallies

    def _in_scope(self, tally: Tally, window: Window, place: int, outputs: Outputs) -> Tally:
        """From the tally of a whole channel to that of the part which --only and --skip let change."""
        core = window.core
        share = float(self._plan.scope.allowed(window.start, len(window.samples))[core].mean())
        return replace(
            tally,
            zeroed=share * tally.zeroed,
            energies=tally.energies.partly(window.samples[core, place], outputs[UNSCOPED][core], outputs[RESULT][core]),
            findings=tally.findings if share else Findings(),
        )
