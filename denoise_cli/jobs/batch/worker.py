"""The far end of the local pool: reads pickled jobs from standard input, and answers on standard output."""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any

from denoise_cli.jobs.files import scratch
from denoise_cli.jobs.process import prepare_process


def serve(parent: str) -> None:
    prepare_process()
    scratch.working_for.set(parent)
    from denoise_cli.jobs.batch.executor import attempt

    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What a codec prints must not end up among the answers.
    jobs: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    try:
        while True:
            pickle.dump(attempt(jobs.get()), answers)
            answers.flush()
    finally:
        _quit()


def _listen(jobs: SimpleQueue[Any]) -> None:
    """The pipe closes however the parent ends, even by SIGKILL, so a worker never outlives it."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        _quit()


def _quit() -> None:
    scratch.remove_all()
    os._exit(1)
