"""`denoise run --live`: what it refuses, and how a signal ends it."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from denoise_cli.cli import terminal
from denoise_cli.cli.signals import STOPS
from denoise_cli.jobs.files.intake import Intake
from denoise_cli.jobs.job import Job
from denoise_cli.jobs.live import run_live
from denoise_cli.jobs.outcome import Outcome
from denoise_cli.pipeline.stages import check_live
from denoise_cli.stages.base import Need


def run_piped(job: Job, report: Callable[[Outcome], None]) -> None:
    intake = Intake()
    with _deferring_signals(intake.stop):
        report(run_live(job, intake, lambda warning: terminal.print_warnings([warning])))


def check_live_job(job: Job) -> None:
    """Before any file is opened. To the stages' needs it adds those of the other files."""
    files = (
        (job.reference, Need("--reference", "measure a recording afterwards with denoise snr", whole_stream=True)),
        (job.residual, Need("--residual", whole_stream=True)),
        (job.plot, Need("--plot", whole_stream=True)),
        (job.html, Need("--html", whole_stream=True)),
    )
    check_live(job.settings, *(need for name, need in files if name))


@contextmanager
def _deferring_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first signal only calls `stop`, so that what has arrived is written and reported. It takes effect after."""
    usual = {number: handler for number in STOPS if callable(handler := signal.getsignal(number))}
    received: list[int] = []

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def defer(number: int, _frame: object) -> None:
        received.append(number)
        restore()
        stop()

    for number in usual:
        signal.signal(number, defer)
    try:
        yield
    finally:
        restore()
        if received:
            signal.raise_signal(received[0])
