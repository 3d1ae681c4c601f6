"""The real measurements: files `signals/shaped/KIND_SOURCE.npy` and `signals/random/KIND_SOURCE.npy`."""

import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from denoise_cli.methods.signal.bands import band_coefficients
from denoise_cli.methods.signal.features import MEDIAN_SQUARE
from denoise_cli.streaming.stream import Array
from fitting.signal.shapes import standardised

#: One file in so many is held out, with all its channels.
HELD_OUT = 6
#: A recording also stands for one that was sampled so many times more slowly.
SLOWER = (0.5, 1, 1, 1, 1.5, 2, 3, 4, 6)
#: Kinds that are drawn so many times more often, because they meet the most kinds of noise.
FAVOURED = {"ecg": 2, "ecg12": 4}
#: The most channels that are used of one file.
CHANNELS = 12


class Excerpt(NamedTuple):
    samples: Array
    kind: str = ""
    #: The variance of the white noise that it may hold already, and the most that its finest bands may hold.
    floor: float = 0.0
    fine: float = 0.0


@dataclass
class Recordings:
    """Of one folder: for each kind, such as "ecg", its files, and for each file its channels."""

    kinds: dict[str, list[Array]] = field(default_factory=dict)
    _resampled: dict[tuple[str, int, int, float], Excerpt] = field(default_factory=dict)

    def excerpt(self, random: Generator, length: int) -> Excerpt | None:
        """None if the recording that was drawn is too short."""
        # A kind with many files is drawn more often, but not in proportion.
        ends = np.cumsum([len(files) ** 0.5 * FAVOURED.get(kind, 1) for kind, files in self.kinds.items()])
        kind = list(self.kinds)[ends.searchsorted(random.random() * ends[-1])]
        number = int(random.integers(len(self.kinds[kind])))
        channels, slower = self.kinds[kind][number], SLOWER[random.integers(len(SLOWER))]
        if channels.shape[1] < slower * max(length, 256):
            return None
        key = (kind, number, int(random.integers(len(channels))), slower)
        if key not in self._resampled:
            self._resampled[key] = _measured(channels[key[2]], kind, slower)
        whole = self._resampled[key]
        start = random.integers(len(whole.samples) - length + 1)
        return whole._replace(samples=whole.samples[start : start + length])


def load(folder: Path) -> tuple[Recordings, Recordings]:
    """Those to fit on, and those that are held out."""
    fitted, held_out = Recordings(), Recordings()
    for path in sorted(folder.glob("*.npy")):
        samples = np.load(path).real.astype(float)
        channels = samples.reshape(len(samples), -1).T
        channels = channels[np.isfinite(channels).all(axis=1) & (np.ptp(channels, axis=1) > 0)]
        side = fitted if zlib.crc32(path.name.encode()) % HELD_OUT else held_out
        if len(channels):
            side.kinds.setdefault(path.name.split("_")[0], []).append(channels[:: -(-len(channels) // CHANNELS)])
    if not (fitted.kinds and held_out.kinds):
        raise SystemExit(f"{folder} has too few .npy files to fit on some and validate on others: add more")
    return fitted, held_out


def _measured(samples: Array, kind: str, slower: float) -> Excerpt:
    samples = standardised(samples)
    if slower != 1:
        # The filter is cut off above the new rate's limit, so that it leaves no roll-off for the model to go by.
        down = round(2 * slower)
        taps = signal.firwin(40 * max(down, 2) + 1, min(1.1 / down, 0.5), window=("kaiser", 9))
        samples = signal.resample_poly(samples, 2, down, window=taps, padtype="line")
    levels = np.median(band_coefficients(samples[None])[0] ** 2, axis=1) / MEDIAN_SQUARE
    return Excerpt(samples, kind, float(levels[:6].min()), float(levels[:4].max()))
