"""Spectrograms of a fixed size, gathered block by block, and the one colour scale they share."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from denoise_cli.streaming.stream import Array

#: Seconds: long enough to show a voice's harmonics, short enough to show its consonants.
WINDOW_SECONDS = 0.035
#: In samples. At a very low rate, fewer would leave too few frequencies to draw.
SHORTEST_WINDOW = 64
#: In samples. At a very high rate, more would only cost time.
LONGEST_WINDOW = 8192
#: A column averages at most this many windows, spread over its time, so an hour costs no more than a few minutes.
WINDOWS_PER_COLUMN = 12
#: Hz: the mel scale is linear below this and logarithmic above, which gives speech and hum room at any rate.
MEL_BREAK = 700.0
#: The least dB from the darkest colour to the lightest. It spans a voice from its vowels to its pauses.
SHORTEST_RANGE_DB = 70.0
#: The most. Faint noise needs a long scale to show at all, but past this the colours run together.
LONGEST_RANGE_DB = 100.0
#: dB that the scale reaches below the input's median, which is mostly noise, to show what is left of that.
BELOW_NOISE_DB = 20.0
#: dB: the ends of the scale are rounded outwards to a multiple of this.
SCALE_STEP_DB = 5.0
#: Far below any colour scale. It stands in for the logarithm of silence.
SILENT_POWER = 1e-200
COLOURS = ("#05040f", "#251255", "#65177a", "#a82f78", "#e5515f", "#fb9463", "#fcf3b5")


def mel(hertz: Array | float) -> Array:
    return np.log1p(np.asarray(hertz) / MEL_BREAK)


class Spectrogram:
    """Power per Hz, averaged over the channels, on mel-spaced rows from 0 Hz to half the rate."""

    def __init__(self, frames: int, rate: int, columns: int, rows: int, *, sampled: bool = True) -> None:
        """Unless it is `sampled`, the windows of a long stream leave none of it out."""
        size = int(np.clip(2 ** round(math.log2(WINDOW_SECONDS * rate)), SHORTEST_WINDOW, LONGEST_WINDOW))
        self._taper = np.hanning(size + 1)[:-1]
        self._bands = _row_weights(size, rate, rows)
        self._repeats = min(math.ceil(2 * frames / (columns * size)), WINDOWS_PER_COLUMN)
        if not sampled:
            self._repeats = max(self._repeats, math.ceil(frames / (columns * size)))
        self._to_density = 2 / (rate * np.sum(self._taper**2) * self._repeats)
        self._frames, self._count = frames, columns * self._repeats
        self._power = np.zeros((columns, size // 2 + 1))
        self._seen = 0
        self._done = 0
        self._tail: Array | None = None

    def add(self, block: Array) -> None:
        size = len(self._taper)
        self._seen += len(block)
        held = block if self._tail is None else np.concatenate([self._tail, block])
        self._tail = held[-size:].copy()
        first = self._seen - len(held)
        if self._seen == self._frames and len(held) < size:
            held = np.pad(held, ((0, size - len(held)), (0, 0)))
        which = np.arange(self._done, min(self._seen * self._count // self._frames + 1, self._count))
        centres = ((which + 0.5) * self._frames / self._count).astype(np.int64)
        # Windows stay inside the file: padding would draw a click at each end.
        starts = np.clip(centres - size // 2, 0, max(self._frames - size, 0)) - first
        which = which[starts + size <= len(held)]
        self._done += len(which)
        if not len(which):
            return
        windows = sliding_window_view(held, size, axis=0)[starts[: len(which)]] * self._taper
        windows[~np.isfinite(windows)] = 0
        with np.errstate(over="ignore", invalid="ignore"):
            spectra = fft.rfft(windows, overwrite_x=True)
            powers = (spectra.real**2 + spectra.imag**2).mean(axis=1)
            for column, power in zip(which // self._repeats, powers, strict=True):
                self._power[column] += power

    def decibels(self) -> Array:
        """Shaped (rows, columns), lowest frequency first, in dB re full scale per Hz."""
        with np.errstate(over="ignore", invalid="ignore"):
            return level_of((self._power @ self._bands).T * self._to_density)


def level_of(power: Array) -> Array:
    """Power in dB, finite even for silence."""
    return 10 * np.log10(np.maximum(np.nan_to_num(power), SILENT_POWER))


def on_rows(hertz: Array, power: Array, rate: int, rows: int) -> Array:
    """A spectrum averaged over the rows of a spectrogram."""
    return np.interp(fft.rfftfreq(LONGEST_WINDOW, 1 / rate), hertz, power) @ _row_weights(LONGEST_WINDOW, rate, rows)


def _row_weights(size: int, rate: int, rows: int) -> Array:
    """From the bins of an FFT to rows: triangles as wide as a row, or as a bin where that is wider."""
    edges = MEL_BREAK * np.expm1(np.linspace(0, mel(rate / 2), rows + 1))
    centres, widths = (edges[1:] + edges[:-1]) / 2, np.maximum(np.diff(edges), rate / size)
    weights = np.maximum(1 - np.abs(fft.rfftfreq(size, 1 / rate)[:, None] - centres) / widths, 0)
    return weights / weights.sum(axis=0)


def colour_scale(decibels: Array) -> tuple[float, float]:
    """The levels of the darkest and the lightest colour, from the input's spectrogram."""
    loudest = float(decibels.max())
    top = SCALE_STEP_DB * math.ceil(loudest / SCALE_STEP_DB) if loudest > 10 * math.log10(SILENT_POWER) else 0.0
    wanted = SCALE_STEP_DB * math.ceil((top - np.median(decibels) + BELOW_NOISE_DB) / SCALE_STEP_DB)
    return top - min(max(wanted, SHORTEST_RANGE_DB), LONGEST_RANGE_DB), top


def frequency_ticks(rate: int) -> list[tuple[float, str]]:
    """Round frequencies far enough apart to label, each with its height from 0 to 1."""
    ticks = [(0.0, "0")]
    for hertz in (step * 10**power for power in range(7) for step in (1, 2, 5)):
        height = float(mel(hertz) / mel(rate / 2))
        if ticks[-1][0] + 0.12 <= height <= 0.98:
            ticks.append((height, f"{hertz // 1000}k" if hertz >= 1000 else str(hertz)))
    return ticks
