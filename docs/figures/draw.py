"""Draw the paper's four examples in every regime, and an overlay, for docs/operators.md. `make figures` runs this."""

from math import inf
from pathlib import Path

from denoise_cli.cli.app import execute
from denoise_cli.prox import Abs, ElasticNet, Penalty, ReLU, Restricted
from denoise_cli.views.canvas import add_legend, canvas
from denoise_cli.views.curve_plot import draw_functions, draw_operator
from denoise_cli.views.curves import graph_of

#: (what the case is called, α, β). The functions are drawn at the α of the second.
Cases = list[tuple[str, float, float]]

AS_ABS: Cases = [("soft", inf, 1), ("β < α: firm", 2, 1), ("β = α: hard", 2, 2), ("β > α: hard", 1, 4)]
NET: Cases = [("soft", inf, 1), ("α(β + 1) > β", 1, 1), ("α(β + 1) = β", 0.5, 1), ("α(β + 1) < β", 0.4, 3)]
BOX: Cases = [
    ("soft", inf, 0.5),
    ("1.1: β < α < λ", 1, 0.5),
    ("1.2: β = α < λ", 1, 1),
    ("1.3: α < β ≤ λ", 0.5, 2),
    ("1.4 corrected: √(αβ) < λ", 0.25, 4),
    ("1.4: λ ≤ √(αβ)", 1.5, 4),
    ("2.1: β < α, λ ≤ α", 4, 1),
    ("2.2: β = α ≥ λ", 2.5, 2.5),
    ("2.3: β > α ≥ λ", 2.5, 3.5),
]
EXAMPLES: dict[str, tuple[str, Penalty, Cases]] = {
    "abs": ("f = |x|", Abs(), AS_ABS),
    "relu": ("f = max(0, x)", ReLU(), AS_ABS),
    "elastic-net": ("f = ½x² + |x|", ElasticNet(), NET),
    "box": ("f = |x| on ±λ, λ = 2", Restricted(Abs(), -2, 2), BOX),
}
COLUMNS = 5
# One scale for every panel, so that they can be compared.
REACH = 3.6
OVERLAY = "curve --penalty soft,firm,hard --alpha 2 --beta 1 --quiet --plot"


def draw(path: Path, formula: str, penalty: Penalty, cases: Cases) -> None:
    rows = (1 + len(cases)) // COLUMNS
    with canvas(path, "png", (11, 0.3 + 2.35 * rows), []) as figure:
        first, *others = panels = figure.subplots(rows, COLUMNS, squeeze=False).ravel()
        draw_functions(first, penalty, cases[1][1], REACH)
        first.set_title(f"{formula}\nα = {cases[1][1]:g}")
        for axes, (name, alpha, beta) in zip(others, cases, strict=True):
            draw_operator(axes, graph_of(penalty, alpha, beta, REACH))
            axes.set_title(f"{name}\nα = {alpha:g}, β = {beta:g}".replace("inf", "∞"))
        add_legend(figure, panels)


if __name__ == "__main__":
    for name, example in EXAMPLES.items():
        draw(Path(__file__).with_name(f"{name}.png"), *example)
    raise SystemExit(execute([*OVERLAY.split(), str(Path(__file__).with_name("overlay.png"))]))
