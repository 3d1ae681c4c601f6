"""The interface behind which the local pool and a cluster stand, and the function that both run."""

import shutil
import traceback
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Protocol

from denoise_cli.error_context import about, error_context, explain, is_debugging
from denoise_cli.errors import DenoiseError
from denoise_cli.jobs.batch.finding import is_skipped
from denoise_cli.jobs.batch.result import FileResult, failure
from denoise_cli.jobs.files import names, records, scratch
from denoise_cli.jobs.files.outputs import staging
from denoise_cli.jobs.job import Job, Progress, no_progress


class Executor(Protocol):
    def run(self, jobs: Sequence[Job]) -> Generator[FileResult, None, None]:
        """One result for each job, as they finish. Closing the generator stops the work."""


def run_jobs(executor: Executor, jobs: Sequence[Job]) -> Generator[FileResult, None, None]:
    """`executor.run`, and then remove whatever killed workers left half written, in this run or an earlier one."""
    if not jobs:
        return
    try:
        with closing(executor.run(jobs)) as results:
            yield from results
    finally:
        scratch.sweep(names.target_of(name) for job in jobs for _, name in job.files_written)


def attempt(job: Job, progress: Progress = no_progress) -> FileResult:
    """Run a job on a worker. Whatever goes wrong fails this file alone."""
    from denoise_cli.jobs.run import run_job  # Only workers pay for the numerical code.

    try:
        for name in job.writes.values():
            _make_folder(Path(name).parent)
        if records.only_describes(job.input):
            return _copy_header(job)
        return FileResult("ok", job.input, job.output, run_job(job, progress))
    except Exception as error:
        if is_debugging() and not isinstance(error, DenoiseError):
            traceback.print_exc()
        if job.is_found and is_skipped(job.input, error):
            return FileResult("skipped", job.input, note=about(job.input, explain(error)))
        return failure(job.input, explain(error))


def _copy_header(job: Job) -> FileResult:
    """Segments keep their names, so the headers that join them still hold."""
    with staging(job.writes, job.reads, no_clobber=job.no_clobber) as staged:
        for copy in staged.values():
            with error_context(copy.label):
                shutil.copyfile(job.input, copy.path)
    return FileResult("skipped", job.input, job.output, is_copy=True)


def prepare_folder(folder: Path) -> None:
    """Create `folder`, and find out before any work if it cannot be written to."""
    _make_folder(folder)
    with error_context(str(folder)):
        scratch.remove(scratch.create_beside(folder / "probe"))


def _make_folder(folder: Path) -> None:
    with error_context(str(folder)):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except FileExistsError:
            raise DenoiseError(f"{folder} is a file, not a folder: move it, or write somewhere else") from None
