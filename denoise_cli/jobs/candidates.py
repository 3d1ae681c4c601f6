"""The settings that a comparison tries: every penalty with every α and β that suits it, at every limit and mode."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from denoise_cli.errors import UsageError
from denoise_cli.schema.settings import Settings

USUAL_PENALTIES = ("soft", "firm", "hard", "elastic-net", "box")
#: Each costs about as much as a run, so more than this is likelier a slip than a plan.
MOST_CANDIDATES = 1000


@dataclass(frozen=True)
class Grid:
    """The settings that the user asked for. An empty list of α or β leaves that value to be chosen."""

    penalties: Sequence[str]
    alphas: Sequence[float]
    betas: Sequence[float]
    ridge: float | None
    bound: tuple[float, float] | None
    quad: tuple[float, float, float, float] | None


def list_candidates(
    method: Settings, grid: Grid, limits: Sequence[float] = (), modes: Sequence[str] = ()
) -> list[Settings]:
    """Variants of `method`.

    A pair is left out of a named regime that it is not in: no α and β is both firm and hard. A regime that was named
    beside others, and is left with no pair, keeps β and chooses its α. Several `limits` on attenuation or `modes` of
    --keep, with nothing else to vary, are tried with the default penalty alone.
    """
    alphas, betas, ridge, bound, quad = grid.alphas, grid.betas, grid.ridge, grid.bound, grid.quad
    asked = list(dict.fromkeys(grid.penalties))
    penalties = asked or [*USUAL_PENALTIES, *(["quad"] if quad else [])]
    if max(len(set(limits)), len(set(modes))) > 1 and not (
        asked or alphas or betas or bound or quad or ridge is not None
    ):
        penalties = [method.penalty]
    if len(alphas) * len(betas) > MOST_CANDIDATES:
        raise _too_many(len(alphas) * len(betas))
    # Checked apart from any regime, so that a wrong number is refused rather than left out.
    chosen: Sequence[float | None] = [None]
    pairs = [replace(method, alpha=alpha, beta=beta) for alpha, beta in product(alphas or chosen, betas or chosen)]

    found: dict[Settings, None] = {}
    for penalty in penalties:
        # A shape goes to the penalty that is named for it, or to all where that one is not compared.
        shape = replace(
            method,
            penalty=penalty,
            ridge=ridge if penalty == "elastic-net" or "elastic-net" not in penalties else None,
            bound=bound if penalty == "box" or "box" not in penalties else None,
            quad=quad if penalty == "quad" or "quad" not in penalties else None,
        )
        suited, refusals = [], []
        for pair in pairs:
            try:
                suited.append(replace(shape, alpha=None if penalty == "soft" else pair.alpha, beta=pair.beta))
            except UsageError as refusal:
                refusals.append(refusal)
        if len(asked) == 1 and not suited:
            raise refusals[0]
        if asked and not suited:
            suited = [replace(shape, beta=pair.beta) for pair in pairs]
        found |= dict.fromkeys(settings for settings in suited if not _repeats_soft(settings, penalties))
    reduces, keeps = dict.fromkeys(limits or chosen), dict.fromkeys(modes or [method.keep])
    if (count := len(found) * len(reduces) * len(keeps)) > MOST_CANDIDATES:
        raise _too_many(count)
    return [replace(settings, keep=keep, reduce=reduce) for keep, settings, reduce in product(keeps, found, reduces)]


def _repeats_soft(settings: Settings, penalties: Sequence[str]) -> bool:
    return settings.penalty == "firm" and settings.alpha == math.inf and "soft" in penalties


def _too_many(count: int) -> UsageError:
    return UsageError(
        f"the grid has {count:,} operators, and the most is {MOST_CANDIDATES:,}: give fewer values, or one --penalty"
    )
