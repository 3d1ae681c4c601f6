"""The SNR of one file against its clean original."""

from collections.abc import Iterable

from denoise_cli.error_context import error_context
from denoise_cli.formats import ReadOptions
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.auxiliary import as_reference, open_auxiliary
from denoise_cli.jobs.files.inputs import open_input
from denoise_cli.jobs.files.overlap import check_overlap
from denoise_cli.jobs.job import Progress, counting, no_progress
from denoise_cli.pipeline.measure.snr import SnrMeter
from denoise_cli.streaming.stream import Cursor


def measure(
    clean: str, other: str, reading: ReadOptions, progress: Progress = no_progress
) -> tuple[SnrMeter, list[str]]:
    """A meter whose `before` is the error in `other`, over all its tracks; and the warnings from reading it."""
    check_overlap([("the clean file", clean), ("the other file", other)], [])
    meter = SnrMeter()
    with open_input(other, reading) as document, open_auxiliary(clean, as_reference, document, reading) as references:
        advance = counting(progress, sum(track.stream.frames for track in document.tracks))
        for track, reference in zip(document.tracks, references, strict=True):
            assert reference is not None
            cursor = Cursor(reference.blocks())
            with error_context(names.input_label(other)):
                for block in filter(len, track.stream.blocks()):
                    meter.add(cursor.take(len(block)), block, block)
                    advance(len(block))
        return meter, document.warnings


def pooled(meters: Iterable[SnrMeter]) -> SnrMeter:
    total = SnrMeter()
    for meter in meters:
        total = SnrMeter(total.clean + meter.clean, total.before + meter.before, total.after + meter.after)
    return total
