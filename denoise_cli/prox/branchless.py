"""A `Rule` for one α and β, applied in the array's own precision in a few branch-free passes.

Every regime is the least in size of three things with x's sign: a ramp, the tail s(x), and the bound. A jump is a
ramp so steep that the first float past the threshold already clears the tail. Abs, whose tail is x, takes four passes.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from denoise_cli.prox.arguments import Array
from denoise_cli.prox.half_line import HalfLine

#: Bytes of x worked on at a time: with the result and one temporary, they stay in a 1 MB L2 cache between passes.
CHUNK_BYTES = 1 << 18
_BITS_OF = {np.dtype(np.float32): np.uint32, np.dtype(np.float64): np.uint64}


@dataclass(frozen=True)
class Branchless:
    """The odd extension of a half line's operator."""

    threshold: Any
    ramp_slope: Any
    #: (offset, slope), or None where s(x) = x.
    tail: tuple[Any, Any] | None
    bound: Any

    def apply(self, x: Array) -> Array:
        flat = x.ravel("A")
        result = np.empty_like(flat)
        step = CHUNK_BYTES // x.itemsize
        for start in range(0, flat.size, step):
            self._apply_to_chunk(flat[start : start + step], result[start : start + step])
        return result.reshape(x.shape, order="F" if x.flags.fnc else "C")

    def _apply_to_chunk(self, x: Array, out: Array) -> None:
        _line(x, self.threshold, self.ramp_slope, out)
        tail = x if self.tail is None else _line(x, *self.tail, np.empty_like(x))
        # Floats of one sign order by size as their bits do, so this needs no abs and no copysign. +0 is the least.
        bits = _BITS_OF[x.dtype]
        np.minimum(out.view(bits), tail.view(bits), out=out.view(bits))
        if self.bound < math.inf:
            out.clip(-self.bound, self.bound, out=out)


def _line(x: Array, offset: Any, slope: Any, out: Array) -> Array:
    """Soft thresholding at `offset`, times `slope`."""
    np.subtract(x, x.clip(-offset, offset, out=out), out=out)
    return out if slope == 1 else np.multiply(out, slope, out=out)


@lru_cache(maxsize=256)
def branchless_for(side: HalfLine, alpha: float, beta: float, dtype: np.dtype[Any]) -> Branchless | None:
    """None where `dtype` has no such form, or cannot hold the rule's numbers."""
    if dtype not in _BITS_OF:
        return None
    rule = side.rule(np.asarray(alpha), np.asarray(beta))
    threshold, knee, bound = float(rule.threshold), float(rule.knee), float(rule.bound)
    limits, number = np.finfo(dtype), dtype.type
    # Far steeper than x over the gap to the float below it.
    cliff = 4 / float(limits.eps)
    slope = min(float(rule.ramp_slope), cliff) if threshold < knee else cliff

    sizes = [slope, float(rule.tail_slope), *(size for size in (threshold, float(rule.tail_offset)) if size != 0)]
    sizes += [size for size in (knee, bound) if 0 < size < math.inf]
    if not all(float(limits.tiny) <= size <= float(limits.max) / 4 for size in sizes):
        return None

    # Rounded down, so that exactly the x up to the true threshold become 0.
    start = _rounded(threshold, number, towards=0.0)
    if rule.tail_slope != 1 or rule.tail_offset != 0:
        return Branchless(start, number(slope), (number(rule.tail_offset), number(rule.tail_slope)), number(bound))
    if threshold < knee < math.inf:
        slope = _slope_that_clears(start, _rounded(knee, number, towards=math.inf))
    return Branchless(start, number(slope), None, number(bound))


def _slope_that_clears(threshold: Any, knee: Any) -> Any:
    """A slope at which the rounded ramp is never below x from the knee on, so that those x keep every bit."""
    number = type(knee)
    slope = Fraction(float(knee)) / (Fraction(float(knee)) - Fraction(float(threshold)))
    # x − threshold is exact near the knee if the threshold is a round number. Otherwise allow for half a unit lost.
    if threshold % np.spacing(2 * knee):
        slope /= 1 - Fraction(float(np.finfo(number).eps)) / 2
    return _rounded(slope, number, towards=math.inf)


def _rounded(value: float | Fraction, number: Any, towards: float) -> Any:
    nearest = number(float(value))
    wrong_side = float(nearest) > value if towards == 0 else float(nearest) < value
    return np.nextafter(nearest, number(towards)) if wrong_side else nearest
