"""The picture of one or more operators: their penalties on one panel, and prox_{βf_α} on another."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from denoise_cli.errors import UsageError
from denoise_cli.methods.operators import Operator
from denoise_cli.prox import Penalty
from denoise_cli.streaming.stream import Array
from denoise_cli.views.canvas import COLOURS, canvas
from denoise_cli.views.curves import Graph, graph_of, reach_of
from denoise_cli.views.labels import operator_shape

BLUE = "#1257b8"
ORANGE = "#c2571a"
GREY = "#6b7280"
SHADE = "#eceef2"
#: Points on a curve: enough that a parabola shows no corners.
POINTS = 401
#: The breakpoints off the picture that fit under it.
MOST_NAMED = 4
#: matplotlib cannot lay out an axis that is much shorter than this.
SMALLEST = 1e-200
#: Nor one that is much longer than this.
LARGEST = 1e200
#: By whether the points between a jump's ends are minimisers too: (line and marker, width, legend).
JUMP_STYLES = {True: ("o-", 2.6, "all are minimisers"), False: ("o:", 1.0, "both are minimisers")}
#: In points: the first of several overlaid lines. Each is thinner than the last, so all show where they coincide.
WIDEST = 5.0
#: In points: the width of the last overlaid line.
THINNEST = 1.3


def save_curve(path: Path, format: str, title: str, operator: Operator) -> None:
    """With f and its envelope beside f_α."""
    penalty, alpha, beta = operator.penalty, operator.alpha, operator.beta
    graph = graph_of(penalty, alpha, beta, _reach([operator]))
    with canvas(path, format, (9.0, 4.6), [title]) as figure:
        figure.suptitle(title, fontsize=11, wrap=True)
        functions, prox = figure.subplots(1, 2)
        draw_functions(functions, penalty, alpha, graph.reach)
        functions.set(title="Penalty", xlabel="x")
        draw_operator(prox, graph)
        prox.set(title=f"Operator: {penalty.regime(alpha, beta)}", xlabel=_x_label([operator], graph.reach))
        for axes in (functions, prox):
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)


def save_overlay(path: Path, format: str, operators: Sequence[Operator]) -> None:
    """Each operator and its f_α in one colour, all on one scale."""
    if len(operators) > len(COLOURS):
        raise UsageError(f"--plot holds {len(COLOURS)} operators, not {len(operators)}: give fewer values")
    reach, widths = _reach(operators), np.geomspace(WIDEST, THINNEST, len(operators)).tolist()
    with canvas(path, format, (9.0, 4.4 + 0.1 * len(operators)), []) as figure:
        functions, prox = figure.subplots(1, 2)
        _draw_identity(prox, reach)
        for operator, colour, width in zip(operators, COLOURS, widths, strict=False):
            penalty, report = operator.penalty, operator.report(None)
            inside, name = _domain(penalty, reach), f"{report.penalty}: {operator_shape(report)}"
            values = _drawable(penalty.f_alpha(inside, operator.alpha))
            functions.plot(inside, values, color=colour, linewidth=width, label=name)
            # A dot ends a penalty that is infinite from there on.
            ends = [end for end in (0, -1) if abs(inside[end]) < reach]
            functions.plot(inside[ends], values[ends], "o", color=colour, markersize=width + 3)
            graph = graph_of(penalty, operator.alpha, operator.beta, reach)
            for line in graph.lines:
                prox.plot(*zip(*line, strict=True), color=colour, linewidth=width)
            for jump in graph.jumps:
                prox.plot((jump.x, jump.x), (0, jump.to), "-" if jump.filled else ":", color=colour, linewidth=width)
        functions.set(title="Penalty f_α", xlabel="x", xlim=(-reach, reach))
        functions.grid()
        prox.set(title="Operator", xlabel=_x_label(operators, reach))
        figure.legend(*functions.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def draw_functions(axes: Axes, penalty: Penalty, alpha: float, reach: float) -> None:
    inside, everywhere = _domain(penalty, reach), np.linspace(-reach, reach, POINTS)
    axes.plot(inside, _drawable(penalty.f_alpha(inside, alpha)), color=BLUE, linewidth=2.2, label="f_α")
    axes.plot(inside, _drawable(penalty.value(inside)), color="black", linewidth=1, label="f")
    axes.plot(everywhere, _drawable(penalty.envelope(everywhere, alpha)), "--", color=GREY, label="envelope")
    outside = [(start, end) for start, end in ((-reach, inside[0]), (inside[-1], reach)) if start < end]
    for number, span in enumerate(outside):
        axes.axvspan(*span, color=SHADE, zorder=0, label=None if number else "f = ∞")
    axes.set_xlim(-reach, reach)
    axes.grid()


def draw_operator(axes: Axes, graph: Graph) -> None:
    _draw_identity(axes, graph.reach)
    for number, line in enumerate(graph.lines):
        axes.plot(*zip(*line, strict=True), color=BLUE, linewidth=2.2, label=None if number else "prox")
    for filled, (style, width, label) in JUMP_STYLES.items():
        for number, jump in enumerate(jump for jump in graph.jumps if jump.filled == filled):
            key = None if number else label
            axes.plot((jump.x, jump.x), (0, jump.to), style, color=ORANGE, linewidth=width, markersize=5.5, label=key)


def _draw_identity(axes: Axes, reach: float) -> None:
    ends = (-reach, reach)
    axes.plot(ends, ends, color=GREY, linewidth=0.6, label="unchanged")
    axes.set(xlim=ends, ylim=ends)
    axes.grid()


def _reach(operators: Sequence[Operator]) -> float:
    reach = max(reach_of(each.penalty, each.alpha, each.beta) for each in operators)
    if not SMALLEST <= reach <= LARGEST:
        raise UsageError(f"an operator of size {reach:.3g} cannot be drawn: scale --alpha and --beta nearer to 1")
    return reach


def _x_label(operators: Sequence[Operator], reach: float) -> str:
    corners = {x for each in operators for x in each.penalty.breakpoints(each.alpha, each.beta) if abs(x) > reach}
    if len(corners) > MOST_NAMED:
        return f"x ({len(corners)} more breakpoints lie beyond)"
    return f"x (more breakpoints at {', '.join(f'{x:.4g}' for x in sorted(corners))})" if corners else "x"


def _domain(penalty: Penalty, reach: float) -> Array:
    """Points within reach at which f is finite."""
    # A bound is where the operator sends infinity.
    low, high = np.clip(penalty.prox([-np.inf, np.inf], np.inf, 1), -reach, reach)
    return np.union1d(np.linspace(low, high, POINTS), [0])


def _drawable(values: Array) -> Array:
    return np.where(values <= LARGEST, values, np.nan)
