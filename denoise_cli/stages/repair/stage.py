"""The pass that repairs a whole stream before it is denoised, so that noise is measured on mended samples."""

from collections.abc import Hashable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import Need, Resources, StreamStage
from denoise_cli.stages.nonnegative import clipped_at_zero, is_nonnegative
from denoise_cli.stages.repair.damage import DamageKind
from denoise_cli.stages.repair.ledger import Ledger
from denoise_cli.stages.repair.limits import limits_of
from denoise_cli.stages.scope import Scope
from denoise_cli.streaming.spool import Spool
from denoise_cli.streaming.stream import Array, ArrayStream, Stream, Window
from denoise_cli.streaming.windows import process

#: A plot marks repairs in this many equal stretches of the stream, which is more than it has pixels.
STRETCHES = 4096


class RepairStage(StreamStage):
    is_slow = True

    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.repairs

    @staticmethod
    def needs(settings: Settings) -> Iterator[Need]:
        for name, option in options_of(settings, "repair").items():
            if getattr(settings, name):
                yield Need(option.flag, "repair a recording afterwards", whole_stream=True)

    @staticmethod
    def depends_on(settings: Settings) -> Hashable:
        repairs = settings.declip, settings.declick, settings.fill_gaps
        return repairs, settings.together, settings.penalty, settings.only, settings.skip

    def prepare(self, stream: Stream, resources: Resources) -> Stream:
        self._limits, self._scope, self._rate = limits_of(stream), Scope.of(stream, self.settings), stream.rate
        self._compares = self.settings.declick and self.settings.together and not self._limits.sound_rate
        tiling = replace(self._limits.tiling, channels=stream.channels) if self._compares else self._limits.tiling
        repaired: Spool | ArrayStream
        if isinstance(stream, ArrayStream):
            repaired = ArrayStream(np.empty(stream.samples.shape, stream.samples.dtype), stream.rate, stream.kind)
        else:
            repaired = resources.cleanup.enter_context(closing(Spool(stream)))
        self._ledger, position = Ledger(), 0
        self._marks = marks = np.zeros((min(STRETCHES, stream.frames), stream.channels), bool)
        with closing(process(stream, tiling, self._repair_window, resources.threads)) as blocks:
            for before, after, found in blocks:
                if isinstance(repaired, Spool):
                    repaired.append(after)
                else:
                    repaired.samples[position : position + len(after)] = after
                frames, channels = np.nonzero((before != after) & np.isfinite(after))
                marks[(position + frames) * len(marks) // stream.frames, channels] = True
                self._ledger, position = sum(found, self._ledger), position + len(after)
                resources.progress(len(after))
        return repaired

    def _repair_window(self, window: Window) -> tuple[Array, Ledger]:
        # A run with no repair is spared these imports.
        from denoise_cli.stages.repair.channel import repair_channel, repair_operator
        from denoise_cli.stages.repair.rays import without_rays

        samples, ledger, settings, limits = window.samples.copy(), Ledger(), self.settings, self._limits
        allowed, operator = self._scope.allowed(window.start, len(samples)), repair_operator(settings)
        if not allowed.any():
            return samples, ledger
        # The two parts of a complex signal come from two converters, and each clips by itself.
        for part in (samples.real, samples.imag) if np.iscomplexobj(samples) else (samples,):
            compared, confirmed = without_rays(part) if self._compares else (part, np.zeros(part.shape, bool))
            for channel, column in enumerate(compared.T):
                rays = (column != part[:, channel]) & np.isfinite(column)
                mended, faults = repair_channel(column, window.core, settings, operator, limits, confirmed[:, channel])
                # Amounts stay at zero or above. But a trace that is clipped at zero is restored to below it.
                if not (limits.sound_rate or settings.declip) and is_nonnegative(window.samples[:, channel]):
                    mended = clipped_at_zero(mended)
                faults[DamageKind.CLICK] = faults.get(DamageKind.CLICK, False) | rays
                np.copyto(part[:, channel], mended, where=allowed)
                ledger += Ledger.of({fault: mask & allowed for fault, mask in faults.items()}, window, channel)
        return samples, ledger

    def report(self, report: Report) -> Report:
        repair, snr = self._ledger.report(self.settings, self._rate), report.snr
        if repair.samples and snr.gain_db is not None:
            note = "the estimate covers the denoising alone, not the repair"
            snr = replace(snr, note=f"{snr.note}; {note}" if snr.note else note)
        warnings = (*self._ledger.warnings(self._limits, self._rate), *report.warnings)
        return replace(report, snr=snr, repair=replace(repair, marks=self._marks), warnings=warnings)
