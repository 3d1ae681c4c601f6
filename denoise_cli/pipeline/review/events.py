"""What the detectors for sound and for signals have in common."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from denoise_cli.schema.report import ChannelReport
from denoise_cli.streaming.stream import Array

#: Two events are alike if the cosine between their profiles is over this: an angle of 20°.
ALIKE = 0.94
#: An event is compared with at most so many others, evenly spread, which keeps the work linear.
MOST_COMPARED = 200
#: An event that has so many others like it is a quarter less suspect.
FAMILIAR = 5


class Event(NamedTuple):
    """Frames of one channel from which more was removed than its noise explains."""

    start: int
    stop: int
    channel: int
    reduction_db: float
    reason: str
    #: From 0 to about 2. `meter` says how much it takes to be listed.
    suspicion: float
    #: Whether it deserves a warning.
    is_urgent: bool


class Detector(Protocol):
    def add(self, noisy: Array, cleaned: Array) -> None:
        """Given each block in order."""

    def events(self, channels: Sequence[ChannelReport]) -> Iterator[Event]:
        """After the last block, given what the run found in each channel."""


def unevenness(profiles: Array) -> Array:
    """For each row of dB over the usual noise by band: 0 if that is the same noise but louder, and nearly 1 if it
    is in one band alone. It is the sine of the angle between the row and a level one, so loudness does not count.
    """
    return profiles.std(axis=1) / np.sqrt(np.mean(profiles**2, axis=1))


def rarity(profiles: Array) -> Array:
    """For each row: 1 if no other is like it, falling towards a half where many are, as with typing or passing cars."""
    directions = profiles / np.linalg.norm(profiles, axis=1, keepdims=True)
    step = -(-len(directions) // MOST_COMPARED)
    others = np.maximum(np.sum(directions @ directions[::step].T > ALIKE, axis=1) - 1, 0) * step
    return (1 + 1 / (1 + others / FAMILIAR)) / 2


def joined(runs: Array, gap: int) -> Array:
    """Rows of (start, stop), with those that are at most `gap` apart made one."""
    apart = np.flatnonzero(runs[1:, 0] - runs[:-1, 1] > gap)
    return np.column_stack([np.append(runs[:1, 0], runs[apart + 1, 0]), np.append(runs[apart, 1], runs[-1:, 1])])
