"""The picture at the top of a run's page: how much was removed, by time and band, from start to end."""

import math
from typing import Any

import numpy as np

from denoise_cli.pipeline.review.signal import MOST_CELLS, WIDTHS, SignalDetector
from denoise_cli.quoting import counted
from denoise_cli.streaming.stream import Array, Stream
from denoise_cli.views.page.audio import LEVEL_UNIT, hertz_labels
from denoise_cli.views.page.packing import pack_levels, picture_of
from denoise_cli.views.spectrogram import SCALE_STEP_DB, Spectrogram, colour_scale

#: The picture's columns: about one a pixel.
COLUMNS = 1200
#: The rows of a sound's picture. Wide bands hold steady noise steady, so that an event stands out.
ROWS = 48
#: The least dB from the darkest colour to the lightest, so that steady noise does not look like much.
SHORTEST_RANGE_DB = 40.0
#: In σ of the noise: the bump that gets the lightest colour. Noise alone stays under half of it.
TALLEST_BUMP = 10.0
#: The most labels of frequency that have room.
MOST_LABELS = 5


class SoundOverview:
    def __init__(self, stream: Stream, rate: int) -> None:
        self._frames, self._rate = stream.frames, rate
        self._removed = Spectrogram(stream.frames, rate, COLUMNS, ROWS, sampled=False)

    def add(self, noisy: Array, removed: Array) -> None:
        self._removed.add(removed.real)

    def data(self) -> dict[str, Any]:
        levels, labels = self._removed.decibels(), hertz_labels(self._rate)
        lowest, high = colour_scale(levels)
        low = max(lowest, SCALE_STEP_DB * (math.floor(np.quantile(levels, 0.1) / SCALE_STEP_DB) - 1))
        scale = low, max(high, low + SHORTEST_RANGE_DB)
        return {
            "levels": pack_levels(levels, scale),
            "picture": picture_of((COLUMNS, ROWS), scale, LEVEL_UNIT, labels[:: math.ceil(len(labels) / MOST_LABELS)]),
            "length": self._frames / self._rate,
            "isTime": True,
        }


class SignalOverview:
    """Its bands are the widths of the bumps that were removed. Each shows the channel that lost most."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._removed = SignalDetector(stream.frames, stream.channels, min(COLUMNS * stream.channels, MOST_CELLS))

    def add(self, noisy: Array, removed: Array) -> None:
        self._removed.add(noisy, noisy - removed)

    def data(self) -> dict[str, Any]:
        levels = np.max([self._removed.scores(channel) for channel in range(self._stream.channels)], axis=0)[::-1]
        labels = [((row + 0.5) / len(WIDTHS), counted(width, "row")) for row, width in enumerate(WIDTHS[::-1].tolist())]
        scale = 0.0, TALLEST_BUMP
        return {
            "levels": pack_levels(levels, scale),
            "picture": picture_of((levels.shape[1], len(levels)), scale, "times the noise", labels),
            "length": self._stream.frames,
            "isTime": False,
        }
