"""Runs jobs in worker processes on this machine.

`concurrent.futures` fails every pending job when one worker dies, and cannot stop a job that has started.
Here each worker holds one job at a time, so a death is pinned on one file, and stopping is a kill.
"""

import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from denoise_cli.jobs.batch.result import FileResult, failure
from denoise_cli.jobs.files import scratch
from denoise_cli.jobs.job import Job
from denoise_cli.streaming.threads import core_count

#: The arguments are who the parent is, and its import path, so that the worker runs this very code.
_WORKER = "import sys; sys.path[:] = sys.argv[2:]; from denoise_cli.jobs.batch.worker import serve; serve(sys.argv[1])"
#: Windows's flag for a new process group, which `subprocess` names only there.
_NEW_PROCESS_GROUP = 0x200
#: Seconds. On Windows, Ctrl-C cannot break into a wait, and is noticed only when that ends.
_LONGEST_WAIT = 0.2

#: A worker's result, or None when it has died.
_Answers = SimpleQueue[tuple["_Worker", FileResult | None]]


class LocalPool:
    def __init__(self, cores: int | None = None) -> None:
        self._cores = cores or core_count()

    def run(self, jobs: Sequence[Job]) -> Generator[FileResult, None, None]:
        size = min(self._cores, len(jobs))
        waiting = deque(replace(job, threads=self._cores // size) for job in jobs)
        answers = _Answers()
        busy: dict[_Worker, Job] = {}

        def give_next(worker: _Worker) -> None:
            busy[worker] = waiting.popleft()
            worker.send(busy[worker])

        try:
            for _ in range(size):
                give_next(_Worker(answers))
            while busy:
                try:
                    worker, result = answers.get(timeout=_LONGEST_WAIT)
                except Empty:
                    continue
                if worker not in busy:
                    continue  # It was stopped for lack of work.
                job = busy.pop(worker)
                if result is None or not waiting:
                    worker.stop()
                if waiting:
                    give_next(worker if result else _Worker(answers))
                yield result or failure(job.input, worker.cause_of_death())
        finally:
            for worker in busy:
                worker.stop()


class _Worker:
    def __init__(self, answers: _Answers) -> None:
        # In a group of its own, so that Ctrl-C reaches the parent alone, which then stops everything in order.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _WORKER, scratch.this_process(), *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=_NEW_PROCESS_GROUP if sys.platform == "win32" else 0,
        )
        assert self._process.stdin and self._process.stdout
        self._jobs, self._results = self._process.stdin, self._process.stdout
        threading.Thread(target=self._listen, args=(answers,), daemon=True).start()

    def _listen(self, answers: _Answers) -> None:
        with suppress(Exception), self._results:  # A death in mid-answer can raise anything in the unpickler.
            while True:
                answers.put((self, pickle.load(self._results)))
        answers.put((self, None))

    def send(self, job: Job) -> None:
        with suppress(OSError):  # It has died, which `_listen` reports. On Windows that is no BrokenPipeError.
            pickle.dump(job, self._jobs)
            self._jobs.flush()

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._jobs.close()

    def cause_of_death(self) -> str:
        status = self._process.returncode
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        return f"its worker died ({how}): try it alone with `denoise run`, or lower --jobs if memory ran out"
