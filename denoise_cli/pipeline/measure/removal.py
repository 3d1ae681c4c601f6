"""Notices where a loud sound was mostly removed. It may have been wanted, and a figure in dB would not show it."""

from dataclasses import replace

import numpy as np

from denoise_cli.dsp.silence import true_runs
from denoise_cli.schema.report import Report
from denoise_cli.streaming.stream import Array

#: Power is compared in frames of this many seconds, and a stretch is worth a word from so many frames in a row.
FRAME_SECONDS, FEWEST_FRAMES = 0.25, 3
#: Mostly removed is 6 dB down. Loud is within 6 dB of the mean of what was kept, and 6 dB over the quiet moments.
FACTOR = 4
#: The quiet moments are this share of the frames. Noise that never falls under them is the background, and no event.
QUIET_SHARE = 0.1
#: Stretches are joined across this many frames, and no more than so many are named.
JOINED_FRAMES, MOST_NAMED = 4, 3


class RemovalMeter:
    """Of sound. It keeps two numbers for each frame, which is a quarter of a megabyte an hour."""

    def __init__(self, rate: float, keep: str = "auto") -> None:
        self._keep = keep
        self._frame, self._position = round(FRAME_SECONDS * rate), 0
        self._seconds = self._frame / rate
        self._energies = np.zeros((2, 0))

    def add(self, noisy: Array, cleaned: Array) -> None:
        first, last = self._position // self._frame, (self._position + len(noisy) - 1) // self._frame
        if last >= self._energies.shape[1]:
            self._energies = np.pad(self._energies, ((0, 0), (0, last + 1)))
        starts = np.maximum(np.arange(first, last + 1) * self._frame - self._position, 0)
        with np.errstate(over="ignore", invalid="ignore"):
            for energies, block in zip(self._energies, (noisy, cleaned), strict=True):
                for channel in block.real.T:
                    energies[first : last + 1] += np.add.reduceat(channel * channel, starts)
        self._position += len(noisy)

    def report(self, report: Report) -> Report:
        return replace(report, warnings=(*report.warnings, *self.warnings(self._keep)))

    def warnings(self, keep: str) -> tuple[str, ...]:
        if not len(stretches := self._stretches() * self._seconds):
            return ()
        spans = [f"{_clock(np.floor(start))}-{_clock(np.ceil(end))}" for start, end in stretches[:MOST_NAMED]]
        more = f" and in {len(stretches) - len(spans):,} more places" if len(stretches) > len(spans) else ""
        mode = {"auto": "add --keep all, or ", "voice": "leave out --keep voice, or ", "all": ""}[keep]
        return (f"loud sound was mostly removed at {', '.join(spans)}{more}: to keep it, {mode}add --skip {spans[0]}",)

    def _stretches(self) -> Array:
        before, after = self._energies[:, : self._position // self._frame]
        if not (counted := np.isfinite(before + after) & (before > 0)).any():
            return np.empty((0, 2))
        loud = max(after[counted].mean() / FACTOR, np.quantile(before[counted], QUIET_SHARE) * FACTOR)
        runs = true_runs((before > loud) & (after < before / FACTOR), FEWEST_FRAMES)
        apart = np.flatnonzero(runs[1:, 0] - runs[:-1, 1] > JOINED_FRAMES)
        return np.column_stack([np.append(runs[:1, 0], runs[apart + 1, 0]), np.append(runs[apart, 1], runs[-1:, 1])])


def _clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
