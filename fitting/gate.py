"""Whether new weights may replace the shipped ones. Both are run on the same cases, and compared case by case."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

from denoise_cli.streaming.stream import Array
from fitting.validation import Figures

#: In dB, what a kind of case may lose on average. Two fits with different seeds differ by about this much.
MEAN_SLACK = 0.15
#: The same for the worst stretch of each case, which differs about five times as much.
STRETCH_SLACK = 0.75
#: How sure it must be that the mean change lies inside an interval.
CONFIDENCE = 0.95


class Interval(NamedTuple):
    """A mean change in dB, and the range in which the true one lies."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, changes: Array) -> "Interval":
        """Student's interval."""
        mean = float(changes.mean())
        half = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(changes) - 1) * changes.std(ddof=1) / len(changes) ** 0.5)
        return cls(mean, mean - half, mean + half)

    def __str__(self) -> str:
        return f"{self.mean:+.2f} dB ({self.low:+.2f} to {self.high:+.2f})"


def merit(figures: Figures) -> float:
    """One number to choose by. The two figures count in proportion to their slack."""
    return float(np.mean(np.concatenate(list(figures.values())) @ [1, MEAN_SLACK / STRETCH_SLACK]))


def comparison(new: Figures, shipped: Figures) -> Iterator[str]:
    for kind, old in shipped.items():
        whole, stretch = map(Interval.of, (new[kind] - old).T)
        yield f"{kind}: gain {new[kind][:, 0].mean():.2f} dB, a change of {whole}; in the worst stretch {stretch}"


def objections(new: Figures, shipped: Figures) -> Iterator[str]:
    """None if no kind of case clearly loses more than its slack, and the cases are clearly better on the whole."""
    changes = {kind: new[kind] - old for kind, old in shipped.items()}
    for kind, both in changes.items():
        for name, each, slack in zip(("gain", "worst stretch"), both.T, (MEAN_SLACK, STRETCH_SLACK), strict=True):
            # Written so that a figure that is not a number objects too.
            if not (change := Interval.of(each)).high >= -slack:
                yield f"the {name} of {kind} changed by {change}"
    overall = Interval.of(np.concatenate(list(changes.values())) @ [1, MEAN_SLACK / STRETCH_SLACK])
    if not overall.low > 0:
        yield f"they are not clearly better on the whole: {overall}"
