"""What the pictures of samples share: a line, the shade over a close-up, and ticks where samples were repaired."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from denoise_cli.streaming.stream import Array

REPAIR_COLOUR = "#0aa53c"
CLOSE_UP_COLOUR = "#f2b705"
#: matplotlib overflows as it pads and ticks a range near the largest float, so larger values are drawn at this one.
LARGEST_VALUE = 1e300


class Pen(NamedTuple):
    name: str
    colour: str
    width: float

    def wider(self, factor: float) -> "Pen":
        return self._replace(width=factor * self.width)


BEFORE = Pen("Before", "#b4b9c2", 0.7)
AFTER = Pen("After", "#1257b8", 1.2)
REMOVED = Pen("Removed", "#c2571a", 0.6)
REFERENCE = Pen("Reference", "black", 0.6)


def draw_line(axes: Axes, across: Array, values: Array, pen: Pen) -> None:
    values = np.clip(values.astype(float), -LARGEST_VALUE, LARGEST_VALUE)
    axes.plot(across, values, color=pen.colour, linewidth=pen.width, label=pen.name)
    # A line cannot show a sample that has a gap on both sides.
    present = np.pad(np.isfinite(values), 1)
    alone = present[1:-1] & ~present[:-2] & ~present[2:]
    axes.plot(across[alone], values[alone], ".", color=pen.colour, markersize=3)
    if across[0] != across[-1]:
        axes.set_xlim(across[0], across[-1])
    axes.grid(True)


def mark_close_up(overview: Axes, across: Array) -> None:
    # Its outline keeps it visible where it is narrower than a pixel.
    overview.axvspan(across[0], across[-1], color=CLOSE_UP_COLOUR, alpha=0.3, linewidth=2, zorder=3)


def mark_repairs(axes: Axes, across: Array) -> None:
    """A tick along the panel's top edge at each position."""
    where, tops = axes.get_xaxis_transform(), np.ones(len(across))
    # The layout makes room for all that is not clipped, and takes an empty line to be in the picture's corner.
    axes.plot(across, tops, "|", color=REPAIR_COLOUR, transform=where, clip_on=False, in_layout=False, label="Repaired")
