"""The memory that windows may take while they are worked on. It limits their length, and how many threads run."""

from dataclasses import replace

from denoise_cli.streaming.stream import SINGLE_WINDOW, Tiling

#: In bytes. With the interpreter and the blocks on their way in and out, a run then stays under 500 MB.
BUDGET = 300_000_000
#: A window is not made shorter than this many times its context, or much of the work would be thrown away.
LEAST_CORE = 4
#: The most frames of context that a stage may ask for. More would not fit the budget.
WIDEST_CONTEXT = 1 << 20
#: A window is lengthened to this many times the context that a stage asks for, so that most of it is of use.
WINDOW_OVER_CONTEXT = 4


def within_budget(tiling: Tiling) -> Tiling:
    """With windows so short that the longest fits. That depends on the file alone, and so do the samples."""
    most = int(BUDGET / (tiling.cost * tiling.channels * SINGLE_WINDOW))
    return replace(tiling, core=min(tiling.core, max(most, LEAST_CORE * tiling.context)))


def affordable_threads(tiling: Tiling, frames: int) -> int:
    length = min(frames // tiling.count(frames) + 2 * tiling.context, frames)
    return max(BUDGET // (max(length, 1) * tiling.channels * tiling.cost), 1)
