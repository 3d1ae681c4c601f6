"""From the user's options to one of the paper's operators, with omitted values filled in."""

import math
from dataclasses import astuple, dataclass, field, replace

import numpy as np

from denoise_cli import prox
from denoise_cli.schema.report import OperatorReport
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array

#: The level that pure noise passes once in 16,000 real coefficients, in σ.
REAL_CEILING = 4.0
#: The default ridge times β. It takes about 1% off large coefficients, where the paper's ridge of 1 takes 25%.
RIDGE = 0.07
#: α over β where a classical rule sets a firm operator's threshold, as in Gao and Bruce's minimax pairs.
RULE_RATIO = 2.0


@dataclass(frozen=True)
class Thresholds:
    """The values that denoise best, for each regime."""

    soft: float
    #: Those of firm thresholding.
    beta: float
    alpha: float
    hard: float
    #: How far under the largest size the default bound may stand, without harm to the signal.
    spare: float = 4.5

    def times(self, factor: float) -> "Thresholds":
        return Thresholds(*(_rounded(value * factor) for value in astuple(self)))


#: For single real coefficients, in σ.
REAL_THRESHOLDS = Thresholds(soft=1.6, beta=2.5, alpha=4.5, hard=3.2)


@dataclass(frozen=True)
class Operator:
    """prox_{β f_α}, applied to sizes in the user's units."""

    #: With the chosen values in place of the omitted ones.
    settings: Settings = field(compare=False)
    penalty: prox.Penalty
    alpha: float
    beta: float
    #: The least gain: 0 where nothing limits the attenuation.
    floor: float = 0.0
    #: Set where a rule gives each band its own threshold. α and β are then those of a threshold of 1.
    by_band: bool = False
    warnings: tuple[str, ...] = field(default=(), compare=False)
    #: The names of the values that the user set.
    given: tuple[str, ...] = field(default=(), compare=False)

    def apply(self, sizes: Array) -> Array:
        """The operator on real sizes, without the limit on attenuation."""
        return np.asarray(self.penalty.prox(sizes, self.alpha, self.beta))

    def at_threshold(self, threshold: float) -> "Operator":
        """A by-band operator, for one band."""
        if not self.by_band:
            return self
        return replace(
            self, alpha=self.alpha * threshold if threshold else math.inf, beta=self.beta * threshold, by_band=False
        )

    @property
    def changes_nothing(self) -> bool:
        return self.beta == 0 or self.floor == 1

    @property
    def threshold(self) -> float:
        """The end of the dead zone that is further from zero."""
        ends = [abs(float(end)) for end in self.penalty.dead_zone(self.alpha, self.beta)]
        return max((end for end in ends if math.isfinite(end)), default=0.0)

    def report(self, band_thresholds: Array | None) -> OperatorReport:
        settings, shown, listed = self.settings, self, None
        if self.by_band and band_thresholds is not None:
            if np.ptp(band_thresholds) <= 1e-9 * band_thresholds.max():
                shown = self.at_threshold(float(band_thresholds[0]))
            else:
                listed = tuple(band_thresholds.tolist())
        return OperatorReport(
            penalty=settings.penalty,
            regime=self.penalty.regime(shown.alpha, shown.beta),
            alpha=None if shown.by_band else shown.alpha,
            beta=None if shown.by_band else shown.beta,
            threshold=None if shown.by_band else shown.threshold,
            units=settings.units,
            rule=settings.rule,
            ridge=settings.ridge,
            bound=settings.bound,
            quad=settings.quad,
            band_thresholds=listed,
            given=self.given,
        )


def is_symmetric(settings: Settings) -> bool:
    """Whether the operator treats both signs alike, and so can act on the size of a complex coefficient."""
    return bool(_penalty(replace(settings, ridge=0.0) if settings.penalty == "elastic-net" else settings).symmetric)


def uses_rule(settings: Settings) -> bool:
    return settings.rule != "auto" and settings.beta is None


def depends_on_sizes(settings: Settings) -> bool:
    """Whether an omitted value can be chosen only after a pass over the whole stream."""
    omitted = settings.beta is None and (not uses_rule(settings) or settings.penalty == "elastic-net")
    return (settings.penalty == "box" and settings.bound is None) or (settings.units == "absolute" and omitted)


def choose_operator(
    settings: Settings, best: Thresholds | None = None, largest: float | None = None, reduce: float | None = None
) -> Operator:
    """Fill in what the user left out.

    `best` and `largest`, the greatest size in the file, are in the user's units. `reduce` is the default limit.
    """
    best = best or REAL_THRESHOLDS.times(1 / REAL_CEILING if settings.units == "noise" else 1)
    given = tuple(name for name in ("alpha", "beta", "ridge", "bound") if getattr(settings, name) is not None)
    warnings = []
    if settings.penalty == "soft" and settings.alpha not in (None, math.inf):
        warnings.append(f"soft thresholding has alpha = inf, so --alpha {settings.alpha:g} is ignored")
    if settings.rule != "auto" and settings.beta is not None:
        warnings.append(f"--beta sets the threshold, so --rule {settings.rule} is ignored")
    if uses_rule(settings) and settings.alpha not in (None, math.inf) and settings.penalty != "soft":
        warnings.append(f"--rule {settings.rule} sets alpha and beta, so --alpha {settings.alpha:g} is ignored")
    # The dead zone ends at β times the penalty's slope at the origin.
    slope = max(-settings.quad[1], settings.quad[3]) if settings.quad else 1.0
    if uses_rule(settings):
        alpha, beta = _rule_ratio(settings) / slope, 1 / slope
    else:
        alpha, beta = _alpha_and_beta(settings, best.times(1 / slope))
    if settings.penalty == "elastic-net" and settings.ridge is None:
        scale = best.beta if uses_rule(settings) else beta
        settings = replace(settings, ridge=_rounded(RIDGE / scale) if scale else 0.0)
    if settings.penalty == "box" and settings.bound is None:
        bound = _default_bound(best, largest) if largest else 2 * max(beta, alpha if alpha < math.inf else 0) or 1.0
        settings = replace(settings, bound=(-bound, bound))
    if settings.reduce is None:
        settings = replace(settings, reduce=reduce)
    floor = 0.0 if settings.reduce is None else 10 ** (-settings.reduce / 20)
    return Operator(settings, _penalty(settings), alpha, beta, floor, uses_rule(settings), tuple(warnings), given)


def _alpha_and_beta(settings: Settings, best: Thresholds) -> tuple[float, float]:
    alpha = math.inf if settings.penalty == "soft" else settings.alpha
    beta = settings.beta
    if beta is not None:
        if alpha is None:
            ratio = best.alpha / best.beta if best.beta else RULE_RATIO
            alpha = (beta if settings.penalty == "hard" else _rounded(beta * ratio)) or math.inf
        return alpha, beta
    if not best.beta:  # There is no noise to remove.
        return alpha or math.inf, 0.0
    if alpha is None:
        return (best.hard, best.hard) if settings.penalty == "hard" else (best.alpha, best.beta)
    if alpha == math.inf:
        return alpha, best.soft
    if settings.penalty == "hard" or (alpha <= best.hard and settings.penalty != "firm"):
        return alpha, max(alpha, _rounded(best.hard**2 / alpha))
    if alpha <= best.hard:
        return alpha, _rounded(alpha * best.beta / best.alpha)
    # Keep the size at which the gain is a half where the best hard threshold stands.
    return alpha, min(max(best.soft, _rounded(best.hard * alpha / (2 * alpha - best.hard))), best.hard)


def _rule_ratio(settings: Settings) -> float:
    """α over β: the named regime, or else the one for which the rule was published."""
    if settings.penalty == "soft" or settings.alpha == math.inf:
        return math.inf
    if settings.penalty == "firm":
        return RULE_RATIO
    return 1.0 if settings.penalty == "hard" or settings.rule == "fdr" else math.inf


def _default_bound(best: Thresholds, largest: float) -> float:
    """Just under the largest size: it loses what it can spare, and at most a seventh."""
    return _rounded(max(largest - best.spare, 0.86 * largest))


def _penalty(settings: Settings) -> prox.Penalty:
    free: prox.PiecewiseQuadratic = prox.Abs()
    if settings.penalty == "relu":
        free = prox.ReLU()
    elif settings.ridge:
        free = prox.ElasticNet(settings.ridge)
    elif settings.quad:
        free = prox.PiecewiseQuadratic(*settings.quad)
    return prox.Restricted(free, *settings.bound) if settings.bound else free


def _rounded(value: float) -> float:
    """Chosen values are rounded before use, so that the printed ones repeat the result."""
    return float(f"{value:.4g}")
