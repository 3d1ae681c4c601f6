"""An operator's graph as straight lines and jumps, for any kind of picture. It needs no matplotlib."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.prox import Penalty

Point = tuple[float, float]

#: The graph runs this many times as far as the last breakpoint that it shows.
MARGIN = 1.5
#: A breakpoint more than this many times as far out as the first is left off, or the dead zone would shrink to a dot.
WIDEST_RATIO = 12.0


@dataclass(frozen=True)
class Jump:
    """At `x` the minimisers are 0 and `to`, and if `filled` everything between them as well."""

    x: float
    to: float
    filled: bool


@dataclass(frozen=True)
class Graph:
    #: x runs from −reach to reach, and y stays within that too.
    reach: float
    #: The continuous stretches from left to right, each as its corners. A jump lies between each and the next.
    lines: tuple[tuple[Point, ...], ...]
    jumps: tuple[Jump, ...]


def jumps_of(penalty: Penalty, alpha: float, beta: float) -> tuple[Jump, ...]:
    """Every set-valued point, from left to right."""
    corners = penalty.breakpoints(alpha, beta)
    members = zip(corners, *penalty.prox_set(corners, alpha, beta), strict=True)
    return tuple(Jump(x, float(far), bool(filled)) for x, near, far, filled in members if far != near)


def reach_of(penalty: Penalty, alpha: float, beta: float) -> float:
    """How far from 0 a picture has to go to show the operator's shape."""
    sizes = [abs(x) for x in penalty.breakpoints(alpha, beta) if x != 0] or [1.0]
    return MARGIN * max(size for size in sizes if size <= WIDEST_RATIO * min(sizes))


def graph_of(penalty: Penalty, alpha: float, beta: float, reach: float | None = None) -> Graph:
    """The exact graph of prox_{βf_α}. Give several operators one `reach` to draw them on one scale."""
    reach = min(reach_of(penalty, alpha, beta) if reach is None else reach, float(np.finfo(float).max))
    jumps = {jump.x: jump for jump in jumps_of(penalty, alpha, beta) if abs(jump.x) < reach}
    lines: list[list[Point]] = [[]]
    for x in (-reach, *(x for x in penalty.breakpoints(alpha, beta) if abs(x) < reach), reach):
        if x in jumps:
            before, after = sorted((0.0, jumps[x].to))
            lines[-1].append((x, before))
            lines.append([(x, after)])
        else:
            lines[-1].append((x, float(penalty.prox(x, alpha, beta))))
    return Graph(reach, tuple(map(tuple, lines)), tuple(jumps.values()))
