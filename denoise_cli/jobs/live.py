"""--live from a pipe or into one: each block is written as soon as it is clean."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from time import monotonic
from typing import BinaryIO, TypeVar

from denoise_cli.error_context import error_context
from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.formats import ReadOptions
from denoise_cli.formats.audio.chunked.piped import PipedSink, PipedWave
from denoise_cli.formats.audio.chunked.wave import Wave
from denoise_cli.formats.base import Sink, Track
from denoise_cli.jobs.command_line import flags, job_command
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.auxiliary import as_noise
from denoise_cli.jobs.files.inputs import check_piped, open_input
from denoise_cli.jobs.files.intake import Intake
from denoise_cli.jobs.files.outputs import staging
from denoise_cli.jobs.files.overlap import check_overlap
from denoise_cli.jobs.files.writer import TO_TERMINAL, Writer
from denoise_cli.jobs.job import Job
from denoise_cli.jobs.outcome import Outcome
from denoise_cli.jobs.track import TrackJob, run_track
from denoise_cli.pipeline.run import Source
from denoise_cli.streaming.stream import Array
from denoise_cli.version import __version__

Waited = TypeVar("Waited")

#: The seconds by which the work must trail the sound before that is mentioned. The first block alone may take half.
BEHIND_SECONDS = 1.5
BEHIND = "falling behind the sound: nothing is dropped, but the delay grows. Lower the sample rate, or free a core"


def run_live(job: Job, intake: Intake, warn: Callable[[str], None]) -> Outcome:
    """It ends when the input does, or when `intake` is stopped. `warn` is told at once if the work falls behind."""
    _check(job)
    with ExitStack() as stack, error_context(names.input_label(job.input)):
        file = sys.stdin.buffer if job.input == names.STANDARD else stack.enter_context(Path(job.input).open("rb"))
        intake.start(file.fileno())
        pace = _Pace(partial(warn, BEHIND))
        source, clip = PipedWave(partial(pace.waiting, intake.receive)), None
        if job.noise_clip is not None:
            theirs = stack.enter_context(open_input(job.noise_clip, ReadOptions())).tracks
            (clip,) = as_noise([Track(source)], theirs, names.input_label(job.noise_clip))
        sink = PipedSink(source, partial(_opened, job, stack), ours=not names.is_stream(job.output))
        output = _PacedWriter(sink, names.output_label(job.output), pace)
        with closing(sink):
            one = TrackJob(0, Source(source, noise_clip=clip), job.settings)
            outcome, *_ = run_track(one, output, lambda frames: pace.done(frames / source.rate))
            if not source.frames:
                raise DenoiseError("there are no samples: check the command that writes to it")
            with error_context(output.label):
                sink.finish()
    report = outcome.report
    return Outcome(
        input=job.input,
        output=job.output,
        residual=None,
        plot=None,
        tracks=(outcome,),
        main=0,
        snr=report.snr,
        clipped=sink.clipped,
        warnings=report.warnings,
        version=__version__,
        command=job_command(job),
    )


def _check(job: Job) -> None:
    check_piped(job.input)
    check_overlap(list(job.reads.items()), list(job.writes.items()))
    if names.is_terminal(job.output):
        raise UsageError(TO_TERMINAL)
    if (suffix := names.suffix_of(job.output) or job.suffix or ".wav") not in Wave.suffixes:
        raise UsageError(f"--live in a pipe writes WAV, not {suffix}: write to - and pipe that into ffmpeg")
    if job.reading != ReadOptions():
        raise UsageError(
            f"{next(flags(job.reading))[0]} does not apply to --live in a pipe, which reads WAV: leave it out"
        )


def _opened(job: Job, stack: ExitStack) -> BinaryIO:
    """A file takes its name at once and grows there, since what was recorded live cannot be had again."""
    if names.is_stdout(job.output):
        return sys.stdout.buffer
    if names.is_stream(job.output):
        return stack.enter_context(Path(job.output).open("ab"))
    with staging(job.writes, job.reads, no_clobber=job.no_clobber):
        pass
    return stack.enter_context(Path(job.output).open("wb"))


class _Pace:
    """How far the work trails the sound. Time spent waiting for the input, or for the output's reader, is not work."""

    def __init__(self, warn: Callable[[], None]) -> None:
        self._warn: Callable[[], None] | None = warn
        self._behind, self._since = 0.0, monotonic()

    def waiting(self, wait: Callable[[], Waited]) -> Waited:
        self._behind += monotonic() - self._since
        result = wait()
        self._since = monotonic()
        return result

    def done(self, seconds: float) -> None:
        self._behind = max(self._behind - seconds, 0)
        if self._warn and self._behind > BEHIND_SECONDS:
            self._warn()
            self._warn = None


class _PacedWriter(Writer):
    def __init__(self, sink: Sink, label: str, pace: _Pace) -> None:
        super().__init__(sink, label)
        self._pace = pace

    def write(self, track: int, block: Array) -> Array:
        return self._pace.waiting(partial(super().write, track, block))
