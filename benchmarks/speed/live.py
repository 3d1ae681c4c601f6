"""Plays a file into `denoise run --live` in real time, and times each block on its way back."""

import os
import struct
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO

import numpy as np

from benchmarks.peers import Array
from benchmarks.speed.timing import Command

#: A recorder hands over a block of this many seconds once it is full.
BLOCK = 0.01
#: The first seconds are left out of the delays, since the command is still starting.
START = 3
HEADER_BYTES = 44


@dataclass(frozen=True)
class Pace:
    #: Seconds from handing over each block until the whole of it is back.
    delays: Array
    #: Processor time over the sound's length.
    cores: float


def played(command: Command, samples: Array, rate: int) -> Pace:
    """`samples` are 16-bit, shaped (frames, channels)."""
    frame, frames = 2 * samples.shape[1], round(BLOCK * rate)
    blocks = np.split(samples, range(frames, len(samples), frames))
    process = subprocess.Popen(list(map(str, command)), stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert process.stdin and process.stdout
    shape = (1, samples.shape[1], rate, rate * frame, frame, 16)
    process.stdin.write(struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", 0, b"WAVEfmt ", 16, *shape, b"data", 0))
    with ThreadPoolExecutor(1) as pool:
        arrivals, start = pool.submit(_arrivals, process.stdout), time.perf_counter()
        due = start + BLOCK * np.arange(1, len(blocks) + 1)
        for block, moment in zip(blocks, due, strict=True):
            time.sleep(max(moment - time.perf_counter(), 0))
            process.stdin.write(block.tobytes())
            process.stdin.flush()
        process.stdin.close()
        moments, sizes = arrivals.result().T
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise ChildProcessError(f"{command[0]} failed with --live")
    ends = HEADER_BYTES + np.cumsum([block.nbytes for block in blocks])
    delays = moments[np.searchsorted(np.cumsum(sizes), ends)] - due
    return Pace(delays[round(START / BLOCK) :], (usage.ru_utime + usage.ru_stime) * rate / len(samples))


def _arrivals(pipe: IO[bytes]) -> Array:
    return np.array([(time.perf_counter(), len(data)) for data in iter(lambda: os.read(pipe.fileno(), 1 << 20), b"")])
