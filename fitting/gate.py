"""Whether new weights may replace the shipped ones, by their figures on the validation sources."""

from collections.abc import Iterator

import numpy as np

from denoise_cli.streaming.stream import Array

Figures = dict[str, Array]

#: In dB, what a kind of case may lose: in its mean, and in the mean of its worst tenth.
#: Two honest fits with different seeds differ by about this much.
MEAN_SLACK, WORST_SLACK = 0.15, 0.75


def worst(figures: Array) -> float:
    return float(np.sort(figures)[: max(len(figures) // 10, 1)].mean())


def total(figures: Figures) -> float:
    return float(sum(each.mean() for each in figures.values()))


def summary(figures: Figures) -> str:
    return ", ".join(f"{kind} {each.mean():.2f} ({worst(each):.1f})" for kind, each in figures.items())


def objections(new: Figures, shipped: Figures) -> Iterator[str]:
    """None if no kind of case is clearly worse, and the kinds are better on the whole."""
    for kind, old in shipped.items():
        for name, measure, slack in (("mean", np.mean, MEAN_SLACK), ("worst tenth", worst, WORST_SLACK)):
            if not measure(new[kind]) >= measure(old) - slack:
                yield f"the {name} of {kind} fell from {measure(old):.2f} to {measure(new[kind]):.2f} dB"
    if not total(new) > total(shipped):
        yield "they are no better on the whole"
