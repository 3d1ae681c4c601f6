"""The paper's construction for a caller's own convex function, by the difference-of-convex iteration."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from denoise_cli.prox.arguments import Array, widened
from denoise_cli.prox.penalty import Penalty

#: Enough for β/α up to 1 − 1e-6, and a few seconds on a small array.
MAX_STEPS = 100_000
#: The iteration stops at this relative error: a few roundings in double precision.
TOLERANCE = 1e-15


class Convex(Penalty):
    """A convex, sparsity promoting f given by `value(x)` and by `prox(x, t)` = argmin_u f(u) + ‖u − x‖² / 2t.

    `value` returns one number for each element, one for all of `x`, or one a group with the summed axes kept at
    length 1. `t` is finite and above 0: a float, or an array where α or β is one. `Convex.prox` needs β < α. The
    dead zone and the breakpoints cannot be known from two functions, so asking for them raises `ValueError`.
    """

    _allows_complex = True

    def __init__(self, value: Callable[[Array], ArrayLike], prox: Callable[[Array, Any], ArrayLike]) -> None:
        if not (callable(value) and callable(prox)):
            raise ValueError("Convex takes two functions: value(x) and prox(x, t)")
        self._given_value, self._given_prox = value, prox

    def __repr__(self) -> str:
        return f"Convex({self._given_value!r}, {self._given_prox!r})"

    @property
    def symmetric(self) -> bool:
        return False

    def _value(self, x: Array) -> Array:
        return np.array(self._given_value(x.copy()))

    def _step(self, x: Array, t: Array) -> Array:
        # A copy, because many proximity operators work in place.
        result = np.array(self._given_prox(np.array(x), t if t.ndim else float(t)))
        if result.shape != np.shape(x):
            raise ValueError(f"prox(x, t) returned shape {result.shape} for x of shape {np.shape(x)}: they must match")
        return result

    def _checked(self, x: Array, *parameters: Array) -> Array:
        """`x` broadcast against the parameters, once f is seen to have its minimum 0 at the origin."""
        x = np.broadcast_arrays(x, *parameters)[0]
        origin = np.zeros_like(x)
        if np.any(self._value(origin) != 0) or np.any(self._step(origin, np.asarray(1.0)) != 0):
            raise ValueError("the function is not sparsity promoting: f(0) must be 0, and its minimum")
        return x

    def _convex_prox(self, x: Array, alpha: Array) -> Array:
        if np.isinf(alpha).any():
            raise ValueError("alpha is inf: the convex prox of your own function needs a finite one")
        return self._step(self._checked(x, alpha), alpha)

    def _envelope(self, x: Array, alpha: Array) -> Array:
        x = self._checked(x, alpha)
        nearest = self._step(x, _finite(alpha))
        value, distance = self._value(nearest), np.abs(x - nearest)
        cost = _summed_like(value, distance * (distance / alpha) / 2)
        return np.where(_summed_like(value, np.broadcast_to(np.isinf(alpha), x.shape)), 0.0, value + cost)

    def _f_alpha(self, x: Array, alpha: Array) -> Array:
        value = self._value(np.broadcast_arrays(x, alpha)[0])
        return np.where(np.isinf(value), value, np.maximum(value - self._envelope(x, alpha), 0))

    def _prox(self, x: Array, alpha: Array, beta: Array) -> Array:
        _require_contraction(alpha, beta)
        x = self._checked(widened(x), alpha, beta)
        return np.where(beta > 0, self._iterate(x, _finite(alpha), np.where(beta > 0, beta, 1.0), beta / alpha), x)

    def _iterate(self, x: Array, alpha: Array, beta: Array, ratio: Array) -> Array:
        """The fixed point of u ← prox_{βf}(x + (β/α)(u − prox_{αf}(u))), a contraction with factor β/α.

        That is a proximal gradient step on an objective with condition number κ = 1 / (1 − β/α), so Nesterov's
        momentum applies, and cuts the steps needed from the order of κ to that of √κ.
        """
        root = np.sqrt(1 - ratio)
        momentum = (1 - root) / (1 + root)
        slowest = float(np.min(root, initial=1.0))
        sufficient = math.ceil(2 * math.log(2 / (TOLERANCE * slowest)) / slowest)
        # An infinite x is its own answer or the bound's, and would make the differences below NaN.
        infinite = np.isinf(x)
        u = guess = self._step(x, beta)
        for _ in range(min(sufficient, MAX_STEPS)):
            pull = np.where(infinite, 0, guess - self._step(guess, alpha))
            previous, u = u, self._step(x + ratio * pull, beta)
            if not np.any(np.abs(u - guess) > TOLERANCE * np.abs(x)):
                return u
            guess = u + momentum * np.where(infinite, 0, u - previous)
        if sufficient > MAX_STEPS:
            raise ValueError(f"beta is too close to alpha: {MAX_STEPS} steps did not converge, so lower it")
        return u

    def _other_member(self, x: Array, alpha: Array, beta: Array) -> tuple[Array, Array]:
        # With β < α the objective is strongly convex, so there is no other.
        return np.asarray(0.0), np.asarray(False)

    def _dead_zone(self, alpha: Array, beta: Array) -> NoReturn:
        raise ValueError("the dead zone of your own function is not known here: for beta < alpha it is beta * ∂f(0)")

    def _semiconvexity(self, alpha: Array) -> Array:
        return 1 / alpha

    def _breakpoints(self, alpha: Array, beta: Array) -> NoReturn:
        raise ValueError("the breakpoints of your own function are not known: its operator need not be linear anywhere")

    def _regime(self, alpha: Array, beta: Array) -> str:
        _require_contraction(alpha, beta)
        return "soft" if np.isinf(alpha) else "firm"


def _require_contraction(alpha: Array, beta: Array) -> None:
    if np.any(beta >= alpha):
        raise ValueError(
            "your own function needs beta < alpha, where the iteration is sure to reach the one minimiser: "
            "lower beta, or use a built-in penalty"
        )


def _finite(alpha: Array) -> Array:
    """A stand-in where α is infinite: the result there is multiplied by 0 or replaced."""
    return np.where(np.isinf(alpha), 1.0, alpha)


def _summed_like(value: Array, terms: Array) -> Array:
    """`terms` summed over the same elements as the caller's function sums over."""
    if value.ndim == 0:
        return np.sum(terms)
    if value.ndim != terms.ndim:
        raise ValueError(f"value(x) returned shape {value.shape} for x of shape {terms.shape}: sum with keepdims=True")
    return np.sum(terms, axis=tuple(axis for axis, size in enumerate(value.shape) if size == 1), keepdims=True)
