"""`denoise run --live`: what it refuses, and how a signal ends it."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from denoise_cli.cli import terminal
from denoise_cli.cli.signals import STOPS
from denoise_cli.errors import UsageError
from denoise_cli.jobs.files.intake import Intake
from denoise_cli.jobs.job import Job
from denoise_cli.jobs.live import run_live
from denoise_cli.jobs.outcome import Outcome
from denoise_cli.methods.operators import is_symmetric, uses_rule
from denoise_cli.pipeline.defaults import depends_on_sizes
from denoise_cli.stages.highpass import REACH
from denoise_cli.streaming.live import AHEAD


def run_piped(job: Job, report: Callable[[Outcome], None]) -> None:
    intake = Intake()
    with _deferring_signals(intake.stop):
        report(run_live(job, intake, lambda warning: terminal.print_warnings([warning])))


def check_live(job: Job) -> None:
    """Refuse what needs the whole recording, or more of its future than a window waits for."""
    settings = job.settings
    whole = {
        "--reference": (job.reference, "measure a recording afterwards with denoise snr"),
        "--residual": (job.residual, "leave it out"),
        "--plot": (job.plot, "leave it out"),
        "--noise-span": (settings.noise_span, "give a recording of the noise with --noise-clip"),
        "--only": (settings.only, "leave it out"),
        "--skip": (settings.skip, "leave it out"),
        "--hum": (settings.hum != "auto", "leave it out, and hum goes with the other noise"),
        "--declip": (settings.declip, "repair a recording afterwards"),
        "--declick": (settings.declick, "repair a recording afterwards"),
        "--fill-gaps": (settings.fill_gaps, "repair a recording afterwards"),
        "--rule": (uses_rule(settings), "give --beta"),
        "--penalty box": (settings.penalty == "box" and depends_on_sizes(settings), "give --bound"),
    }
    for flag, (is_given, fix) in whole.items():
        if is_given:
            raise UsageError(f"{flag} needs the whole recording, which --live does not have: {fix}")
    if cause := settings.textbook_flag or (None if is_symmetric(settings) else "an asymmetric penalty"):
        raise UsageError(f"--live needs the model for sound, which {cause} turns off: keep one")
    if settings.highpass and REACH / settings.highpass > AHEAD:
        least = REACH / AHEAD
        raise UsageError(
            f"--highpass {settings.highpass:g} needs more of the future than --live has: give {least:g} or more"
        )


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
