"""The picture of one run: before, after, removed, and the reference if there is one."""

from pathlib import Path

import numpy as np

from denoise_cli.formats.base import Track
from denoise_cli.formats.extras import require
from denoise_cli.schema.report import Report
from denoise_cli.streaming.stream import Array, sound_rate
from denoise_cli.views.labels import LONGEST_TITLE, derivative_name, printable, summary


class RunPlot:
    """Takes a track's blocks in order, in constant memory, and then draws them."""

    def __init__(self, track: Track) -> None:
        require("matplotlib", "--plot")
        from denoise_cli.views.audio_panels import AudioPanels
        from denoise_cli.views.signal_panels import SignalPanels

        rate = sound_rate(track.stream)
        self._panels = SignalPanels(track) if rate is None else AudioPanels(track.stream.frames, rate)

    def add(self, noisy: Array, cleaned: Array, clean: Array | None = None) -> None:
        # An infinite sample is a gap, and so is what was removed from it.
        with np.errstate(invalid="ignore", over="ignore"):
            removed = noisy - cleaned
        self._panels.add(noisy, cleaned, removed, *([] if clean is None else [clean]))

    def add_derived(self, derivative: Array | None, standard_error: Array | None) -> None:
        """The other outputs of the block that `add` was last given. The picture of sound has no place for them."""
        from denoise_cli.views.signal_panels import SignalPanels

        if isinstance(self._panels, SignalPanels):
            self._panels.add_derived(derivative, standard_error)

    def save(
        self,
        path: Path,
        format: str,
        *,
        title: str = "",
        report: Report | None = None,
        noise_spectrum: tuple[Array, Array] | None = None,
        marks: Array | None = None,
    ) -> None:
        """Write a "png", "svg" or "pdf", whatever `path` ends in. `noise_spectrum` is (Hz, power per Hz).

        `marks` says which of some equal stretches were repaired, shaped (stretches, channels).
        """
        from denoise_cli.views.audio_panels import AudioPanels
        from denoise_cli.views.canvas import canvas

        panels, title = self._panels, printable(title, LONGEST_TITLE)
        with canvas(path, format, panels.inches(), [title, *panels.texts()]) as figure:
            figure.suptitle(f"{title}\n{summary(report)}" if report else title, fontsize=11, linespacing=1.6)
            if isinstance(panels, AudioPanels):
                panels.draw(figure, noise_spectrum, marks)
            else:
                panels.draw(figure, marks, derivative_name(report) if report and report.derivative else "")
