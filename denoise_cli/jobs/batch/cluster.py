"""Runs jobs on a Dask cluster whose workers see the files at the same paths."""

import logging
import math
import time
import uuid
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.extras import require
from denoise_cli.jobs.batch.executor import attempt
from denoise_cli.jobs.batch.result import FileResult, failure
from denoise_cli.jobs.command_line import job_command
from denoise_cli.jobs.files import scratch
from denoise_cli.jobs.job import READ_FIELDS, WRITTEN_FIELDS, Job

#: Seconds. A scheduler that is up answers at once.
CONNECT_TIMEOUT = 10
#: Seconds without any worker before giving up. Long enough for a nanny or an autoscaler to start one.
WORKER_TIMEOUT = 120
#: Seconds between a task's checks that it is still wanted, and between the client's checks for workers.
CHECK_INTERVAL = 1.0


class Cluster:
    def __init__(self, address: str, threads: int | None = None) -> None:
        """`threads` is for each job. Dask already runs one job on each of a worker's threads, so the default is 1."""
        self._distributed = require("distributed", "--scheduler")
        self._address = address
        self._threads = threads or 1

    def run(self, jobs: Sequence[Job]) -> Generator[FileResult, None, None]:
        with self._connect() as client:
            run_name = f"denoise-{uuid.uuid4().hex}"
            stop = self._distributed.Event(run_name, client)
            finished: SimpleQueue[Any] = SimpleQueue()
            pending: dict[Any, Job] = {}
            # Dask blames a death on every job that the worker held, even those that were only waiting there.
            suspects: list[Job] = []

            def submit(some: Sequence[Job]) -> None:
                portable = [_portable(job, self._threads) for job in some]
                futures = client.map(_task, portable, key=run_name, pure=False, stop=stop, owner=scratch.this_process())
                pending.update(zip(futures, some, strict=True))
                for future in futures:
                    future.add_done_callback(finished.put)

            try:
                submit(jobs)
                alone = len(jobs) == 1
                while pending and (future := self._next(client, finished)):
                    job = pending.pop(future)
                    result = self._result(future, job)
                    # Or Dask would redo the file if its worker died later on.
                    future.release()
                    if result is None and not alone:
                        suspects.append(job)
                    else:
                        yield result or failure(job.input, "every worker that took it died: try it with `denoise run`")
                    if suspects and not pending:
                        alone = True
                        submit([suspects.pop(0)])
                for job in (*pending.values(), *suspects):
                    yield failure(job.input, f"the cluster had no worker for {WORKER_TIMEOUT} s: start one")
            finally:
                if pending:
                    with suppress(Exception):  # The scheduler may be what went away.
                        stop.set()

    def _connect(self) -> Any:
        # Each failure is reported in one line here, so Dask's tracebacks of the same would only bury it.
        for logger in ("distributed", "distributed.client"):
            logging.getLogger(logger).setLevel(logging.CRITICAL)
        try:
            return self._distributed.Client(self._address, timeout=CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise DenoiseError(
                f"--scheduler {self._address} cannot be reached ({error}): give the one that `dask scheduler` prints"
            ) from None

    def _next(self, client: Any, finished: SimpleQueue[Any]) -> Any:
        """The next future to finish, or None if the cluster has been left without workers."""
        staffed = time.monotonic()
        while time.monotonic() - staffed < WORKER_TIMEOUT:
            with suppress(Empty):
                return finished.get(timeout=CHECK_INTERVAL)
            with suppress(Exception):  # If the scheduler is gone, the client cancels every future.
                if client.nthreads():
                    staffed = time.monotonic()
        return None

    def _result(self, future: Any, job: Job) -> FileResult | None:
        """None if Dask gave the job up, after too many of the workers that held it had died."""
        try:
            result: FileResult = future.result()
        except self._distributed.KilledWorker:
            return None
        except Exception as error:
            cause = "the scheduler went away" if future.cancelled() else f"{type(error).__name__}: {error}"
            return failure(job.input, f"the cluster could not run it ({cause}): check the cluster's logs")
        if result.outcome is None:
            return replace(result, input=job.input, output=result.output and job.output)
        as_given = {key: getattr(job, key) for key in ("input", *WRITTEN_FIELDS.values())}
        return FileResult("ok", job.input, job.output, replace(result.outcome, command=job_command(job), **as_given))


def _portable(job: Job, threads: int) -> Job:
    """With absolute names, since workers start in a folder of their own."""
    files = (READ_FIELDS | WRITTEN_FIELDS).values()
    absolute: dict[str, Any] = {key: str(Path(name).absolute()) for key in files if (name := getattr(job, key))}
    return replace(job, threads=threads, **absolute)


def _task(job: Job, stop: Any, owner: str) -> FileResult:
    """Dask cannot interrupt a running task, so the task asks now and then whether to go on."""
    checked = -math.inf

    def check(done: int, total: int) -> None:
        nonlocal checked
        if time.monotonic() - checked > CHECK_INTERVAL:
            checked = time.monotonic()
            if stop.is_set():
                raise DenoiseError("the batch was stopped")

    scratch.working_for.set(owner)
    return attempt(job, check)
