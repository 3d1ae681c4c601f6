"""The pass that repairs a whole stream before it is denoised, so that noise is measured on mended samples."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from denoise_cli.schema.report import RepairReport, Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.repair.channel import repair_channel, repair_operator
from denoise_cli.stages.repair.damage import Fault
from denoise_cli.stages.repair.ledger import Ledger
from denoise_cli.stages.repair.limits import limits_of
from denoise_cli.stages.repair.rays import without_rays
from denoise_cli.stages.scope import Scope
from denoise_cli.streaming.spool import Spool
from denoise_cli.streaming.stream import Array, ArrayStream, Stream, Window
from denoise_cli.streaming.windows import process

#: A plot marks repairs in this many equal stretches of the stream, which is more than it has pixels.
STRETCHES = 4096


@dataclass(frozen=True)
class Repaired:
    stream: Stream
    report: RepairReport
    warnings: tuple[str, ...]
    #: Whether anything was repaired, shaped (stretches, channels).
    marks: Array

    def added_to(self, report: Report) -> Report:
        snr = report.snr
        if self.report.samples and snr.gain_db is not None:
            note = "the estimate covers the denoising alone, not the repair"
            snr = replace(snr, note=f"{snr.note}; {note}" if snr.note else note)
        return replace(report, snr=snr, repair=self.report, warnings=(*self.warnings, *report.warnings))


@contextmanager
def repair_stream(
    stream: Stream, settings: Settings, threads: int | None, progress: Callable[[int], None]
) -> Iterator[Repaired]:
    """`progress` is told the length of each block that is done."""
    operator, limits, scope = repair_operator(settings), limits_of(stream), Scope.of(stream, settings)

    compares = settings.declick and settings.together and not limits.sound_rate
    tiling = replace(limits.tiling, channels=stream.channels) if compares else limits.tiling

    def repair_window(window: Window) -> tuple[Array, Ledger]:
        samples, ledger = window.samples.copy(), Ledger()
        allowed = np.ones(len(samples), bool) if scope.is_whole else scope.allowed(window.start, len(samples))
        if not allowed.any():
            return samples, ledger
        # The two parts of a complex signal come from two converters, and each clips by itself.
        for part in (samples.real, samples.imag) if np.iscomplexobj(samples) else (samples,):
            compared, confirmed = without_rays(part) if compares else (part, np.zeros(part.shape, bool))
            for channel, column in enumerate(compared.T):
                rays = (column != part[:, channel]) & np.isfinite(column)
                mended, faults = repair_channel(column, window.core, settings, operator, limits, confirmed[:, channel])
                faults[Fault.CLICK] = faults.get(Fault.CLICK, False) | rays
                np.copyto(part[:, channel], mended, where=allowed)
                ledger += Ledger.of({fault: mask & allowed for fault, mask in faults.items()}, window, channel)
        return samples, ledger

    ledger, position = Ledger(), 0
    marks = np.zeros((min(STRETCHES, stream.frames), stream.channels), bool)
    with ExitStack() as stack:
        kept: Spool | ArrayStream
        if isinstance(stream, ArrayStream):
            kept = ArrayStream(np.empty(stream.samples.shape, stream.samples.dtype), stream.rate, stream.kind)
        else:
            kept = stack.enter_context(closing(Spool(stream)))
        for before, after, found in stack.enter_context(closing(process(stream, tiling, repair_window, threads))):
            if isinstance(kept, Spool):
                kept.append(after)
            else:
                kept.samples[position : position + len(after)] = after
            frames, channels = np.nonzero((before != after) & np.isfinite(after))
            marks[(position + frames) * len(marks) // stream.frames, channels] = True
            ledger, position = sum(found, ledger), position + len(after)
            progress(len(after))
        yield Repaired(kept, ledger.report(settings, stream.rate), ledger.warnings(limits, stream.rate), marks)
