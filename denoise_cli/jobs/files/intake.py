"""Empties a pipe on a thread of its own, so that a recorder never has to wait, and so to drop sound, while we work."""

import os
import time
from queue import SimpleQueue
from threading import Semaphore, Thread

#: The most bytes in one read: what a pipe holds on Linux.
READ_BYTES = 1 << 16
#: The most bytes that may wait: 87 seconds of 48 kHz mono. Past that, the writer waits too.
BACKLOG_BYTES = 1 << 23
#: The backlog is counted in units of this many bytes.
UNIT = 256
#: Seconds for which sound that has arrived is still cleaned after `stop`.
GRACE = 1.0


class Intake:
    def __init__(self) -> None:
        self._arrived: SimpleQueue[bytes | OSError] = SimpleQueue()
        self._room = Semaphore(BACKLOG_BYTES // UNIT)
        self._until = float("inf")

    def start(self, descriptor: int) -> None:
        Thread(target=self._read, args=(descriptor,), daemon=True).start()

    def receive(self) -> bytes:
        """The next bytes, or none at the end."""
        data = self._arrived.get() if time.monotonic() < self._until else b""
        if isinstance(data, OSError):
            raise data
        if data:
            self._room.release(_units(data))
        else:
            self._until = 0
        return data

    def stop(self) -> None:
        """End the input here. A signal's handler may call this."""
        self._until = min(self._until, time.monotonic() + GRACE)
        self._arrived.put(b"")

    def _read(self, descriptor: int) -> None:
        try:
            while data := os.read(descriptor, READ_BYTES):
                for _ in range(_units(data)):
                    self._room.acquire()
                self._arrived.put(data)
            self._arrived.put(b"")
        except OSError as error:
            self._arrived.put(error)


def _units(data: bytes) -> int:
    return -(-len(data) // UNIT)
