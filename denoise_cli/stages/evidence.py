"""Shared by the stages that recognise special values: gathering samples to judge by, and naming what was found."""

from collections.abc import Callable, Sequence

import numpy as np

from denoise_cli.quoting import with_and
from denoise_cli.streaming.stream import Array, Stream

#: The most samples, of all channels together, that are held to judge by: 8 MB.
MOST_SAMPLES = 1 << 20
#: The most values or channels that a warning lists, so that it stays one line.
MOST_LISTED = 4


def evidence(
    stream: Stream, channels: Sequence[int], shows: Callable[[int, Array], bool | np.bool_]
) -> dict[int, Array]:
    """For each channel, the blocks for which `shows` holds, end to end, up to its share of `MOST_SAMPLES`."""
    parts: dict[int, list[Array]] = {channel: [] for channel in channels}
    wanted = dict.fromkeys(channels, MOST_SAMPLES // max(len(channels), 1))
    for block in stream.blocks() if channels else ():
        for channel in [channel for channel, count in wanted.items() if count >= 0]:
            if shows(channel, block[:, channel]):
                parts[channel].append(block[:, channel].copy())
                wanted[channel] -= len(block)
        if max(wanted.values()) < 0:
            break
    return {channel: np.concatenate([np.empty(0), *own]) for channel, own in parts.items()}


def listed(words: Sequence[str]) -> str:
    return with_and([*words[:MOST_LISTED], *[f"{len(words) - MOST_LISTED:,} more"] * (len(words) > MOST_LISTED)])


def in_channels(channels: Sequence[int], names: Sequence[str]) -> str:
    """Such as " in 'a' and 'b'", or nothing where the channels have no names."""
    return f" in {listed([repr(names[channel]) for channel in channels])}" if names else ""
