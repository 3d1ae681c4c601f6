"""The operator's options as lists, which `compare` and `curve` take, and an operator as cells of a table."""

from collections.abc import Sequence
from typing import Annotated, Any

from denoise_cli.cli import options, terminal
from denoise_cli.cli.groups import Group
from denoise_cli.cli.options import option
from denoise_cli.jobs.candidates import USUAL_PENALTIES, Grid
from denoise_cli.schema.report import OperatorReport
from denoise_cli.schema.settings import OPERATOR_PANEL, PENALTIES
from denoise_cli.schema.values import NUMBER

#: The columns that hold words rather than figures.
WORDS = ("Keep", "Penalty", "Options", "Regime")
#: In a file or a pipe, a row may take this many columns, so that its options stay on one line to be copied.
UNFOLDED = 10_000
NUMBERS = NUMBER.several("numbers such as 0.5,1,2")

Penalties = Annotated[
    str | None,
    option(
        "--penalty",
        "NAME,...",
        f"One or more of {', '.join(PENALTIES)}. By default, curve takes abs, and compare takes "
        f"{', '.join(USUAL_PENALTIES)}.",
        OPERATOR_PANEL,
        PENALTIES,
    ),
]
Alphas = Annotated[
    Any,
    option(
        "--alpha",
        "A,...",
        "One or more sizes above which coefficients are not shrunk. By default, one is chosen for you.",
        OPERATOR_PANEL,
        value=NUMBERS,
    ),
]
Betas = Annotated[
    Any,
    option(
        "--beta",
        "B,...",
        "One or more strengths, each taken with every alpha. By default, one is chosen for you.",
        OPERATOR_PANEL,
        value=NUMBERS,
    ),
]


def _grid(
    penalty: Penalties = None,
    alpha: Alphas = None,
    beta: Betas = None,
    ridge: options.Ridge = None,
    bound: options.Bound = None,
    quad: options.Quad = None,
) -> Grid:
    penalties = [] if penalty is None else [name.strip() for name in penalty.split(",")]
    return Grid(penalties, alpha or (), beta or (), ridge, bound, quad)


OperatorGrid = Annotated[Grid, Group(_grid)]


def operator_cells(operator: OperatorReport) -> dict[str, str]:
    """Four digits are all that a chosen value has. What the operator lacks is empty."""
    values = {"Alpha": operator.alpha, "Beta": operator.beta}
    low, high = operator.bound or (0, 0)
    return {
        **{name: "by band" if value is None else f"{value:.4g}" for name, value in values.items()},
        "Ridge": "" if operator.ridge is None else f"{operator.ridge:.4g}",
        "Bound": "" if low == high else f"{high:.4g}" if low == -high else f"{low:.4g}:{high:.4g}",
    }


def print_grid(rows: Sequence[dict[str, str]], *, first_is_best: bool = False, stderr: bool = False) -> None:
    """A table of rows with the same headings. A column that is empty throughout is left out."""
    from rich import box
    from rich.table import Table

    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    table = Table(box=box.ROUNDED, border_style="dim")
    for heading in headings:
        table.add_column(heading, justify="left" if heading in WORDS else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(row.get, headings), style="bold" if first_is_best and row is rows[0] else None)
    terminal.console(stderr=stderr, least_width=UNFOLDED).print(table)
