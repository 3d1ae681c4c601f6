"""Audio in a run's picture: spectrograms on one colour scale, and their spectra beside the noise's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from denoise_cli.streaming.stream import Array
from denoise_cli.views.drawing import mark_repairs
from denoise_cli.views.spectrogram import COLOURS, Spectrogram, colour_scale, frequency_ticks, level_of, on_rows

#: A spectrogram's columns: about one a pixel.
COLUMNS = 640
#: A spectrogram's rows: about one a pixel.
ROWS = 160
#: Steps of 2.5 dB look smooth, and make the file half the size that 256 would.
SHADES = 32
NAMES = ("Before", "After", "Removed", "Reference")
NOISE_COLOUR = "#0aa58f"
LEVEL_LABEL = "dBFS/Hz"
#: The time axis takes the largest unit of which the file lasts at least three.
TIME_UNITS = ((3600, "h"), (60, "min"), (1, "s"))


class AudioPanels:
    def __init__(self, frames: int, rate: int) -> None:
        self._frames, self._seconds, self._rate = frames, frames / rate, rate
        self._spectrograms = [Spectrogram(frames, rate, COLUMNS, ROWS) for _ in NAMES[:-1]]

    def add(self, *blocks: Array) -> None:
        """Before, after, removed, and the reference if there is one."""
        if len(blocks) > len(self._spectrograms):
            self._spectrograms.append(Spectrogram(self._frames, self._rate, COLUMNS, ROWS))
        for spectrogram, block in zip(self._spectrograms, blocks, strict=True):
            spectrogram.add(block)

    def inches(self) -> tuple[float, float]:
        return 10, 1.2 + 1.6 * len(self._spectrograms)

    def texts(self) -> list[str]:
        return []

    def draw(self, figure: Figure, noise_spectrum: tuple[Array, Array] | None, marks: Array | None) -> None:
        axes = figure.subplots(len(self._spectrograms), 2, sharex="col", sharey=True, width_ratios=(4, 1))
        levels = [spectrogram.decibels() for spectrogram in self._spectrograms]
        low, high = colour_scale(levels[0])
        colours = LinearSegmentedColormap.from_list("level", COLOURS, SHADES)
        seconds, unit = next((pair for pair in TIME_UNITS if self._seconds >= 3 * pair[0]), TIME_UNITS[-1])
        noise = None if noise_spectrum is None else level_of(on_rows(*noise_spectrum, self._rate, ROWS))
        extent = (0, self._seconds / seconds, 0, 1)
        for (picture, spectrum), name, level in zip(axes, NAMES, levels, strict=False):
            image = picture.imshow(
                level, cmap=colours, vmin=low, vmax=high, origin="lower", aspect="auto", extent=extent,
                interpolation="none",
            )  # fmt: skip
            picture.set(title=name, ylabel="Frequency (Hz)")
            _draw_spectrum(spectrum, level, noise)
        if marks is not None and marks.any():
            mark_repairs(axes[0, 0], (np.flatnonzero(marks.any(axis=1)) + 0.5) / len(marks) * extent[1])
            axes[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, borderpad=0.5)
        axes[0, 0].set_yticks(*zip(*frequency_ticks(self._rate), strict=True))
        axes[-1, 0].set(xlabel=f"Time ({unit})", ylim=(0, 1))
        axes[0, 1].set_title("Mean spectrum")
        axes[-1, 1].set(xlabel=f"Level ({LEVEL_LABEL})", xlim=(low, high))
        if noise is not None:
            axes[NAMES.index("Removed"), 1].legend(loc="upper right", fontsize=8, handlelength=1.4, borderaxespad=0)
        figure.colorbar(image, ax=axes, label=f"Level ({LEVEL_LABEL})", aspect=45, pad=0.015)


def _draw_spectrum(axes: Axes, level: Array, noise: Array | None) -> None:
    heights = (np.arange(ROWS) + 0.5) / ROWS
    peak = level.max()
    axes.plot(peak + level_of(np.mean(10 ** ((level - peak) / 10), axis=1)), heights, color=COLOURS[2], linewidth=1)
    if noise is not None:
        axes.plot(noise, heights, color=NOISE_COLOUR, linewidth=1.2, label="Estimated\nnoise")
    axes.grid()
