"""Ctrl-C, SIGTERM and a closed terminal: remove what is half written, then stop as the signal asks."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from denoise_cli.jobs.files import scratch

STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Turn the first signal into KeyboardInterrupt, so that everything unwinds. A second one ends the process."""
    # nohup and background jobs ignore a signal on purpose.
    caught = [number for number in STOPS if signal.getsignal(number) != signal.SIG_IGN]
    received: list[int] = []

    def stop(number: int, _frame: object) -> None:
        # Here and now, since unwinding may first have to wait for a busy thread.
        scratch.remove_all()
        received.append(number)
        for each in caught:
            signal.signal(each, signal.SIG_DFL)
        raise KeyboardInterrupt

    for number in caught:
        signal.signal(number, stop)
    try:
        yield
    finally:
        if received:
            _die_by(received[0])


def _die_by(number: int) -> None:
    """A shell leaves its loop only if the child died by the signal: an exit status of 130 is not enough."""
    with suppress(OSError):
        print("denoise: interrupted", file=sys.stderr, flush=True)
    if os.name == "posix":
        signal.raise_signal(number)
    sys.exit(128 + number)
