"""`denoise curve`: what an operator does, with no file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated, Any

from denoise_cli.cli import options, terminal
from denoise_cli.cli.grid import OperatorGrid, operator_cells, print_grid
from denoise_cli.cli.options import option
from denoise_cli.cli.summary import Row, operator_flags
from denoise_cli.error_context import error_context
from denoise_cli.formats.extras import require
from denoise_cli.jobs.candidates import Grid, list_candidates
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.outputs import staging
from denoise_cli.jobs.job import PLOT, plot_format
from denoise_cli.schema.settings import Settings

if TYPE_CHECKING:
    from denoise_cli.methods.operators import Operator
    from denoise_cli.streaming.stream import Kind

CurveFile = Annotated[
    str | None, option("--plot", "FILE", "Also draw each operator beside its penalty f_alpha, as PNG, SVG or PDF.")
]

#: In Hz: that of the sound which stands in for a file. No chosen value depends on it.
RATE = 16_000

REGIMES = {
    "soft": "continuous, and large values shrink too",
    "firm": "continuous",
    "hard": "it jumps at the end of the dead zone",
    "mixed": "firm on one side of 0, and hard on the other",
    "projection": "only the bound acts",
    "identity": "nothing changes",
}


def curve(
    plot: CurveFile = None,
    *,
    grid: OperatorGrid,
    json: options.Json = False,
    quiet: options.Quiet = False,
    no_clobber: options.NoClobber = False,
) -> None:
    """Show what an operator does: which values become 0, and where it bends.

    The options mean what they do in run. A value that you leave out is the
    one that run takes for a signal. Lists overlay several operators.

    Examples:
      denoise curve --alpha 0.5 --beta 1
      denoise curve --penalty soft,firm,hard --plot operators.png
      denoise curve --penalty firm --alpha 1,2,4 --beta 0.7 --plot firm.png
    """
    asked = _asked(grid)
    operators = [_as_run(settings, "signal") for settings in asked]
    if plot is not None:
        _draw(operators, plot, no_clobber)

    warnings = list(dict.fromkeys(warning for operator in operators for warning in operator.warnings))
    notes = list(_notes(asked, operators))
    terminal.print_warnings(warnings)
    if json:
        fields = _fields(operators[0]) if len(operators) == 1 else {"operators": list(map(_fields, operators))}
        terminal.print_json(fields | {"plot": plot, "warnings": warnings, "notes": notes})
    elif not quiet:
        if len(operators) == 1:
            terminal.print_table(_rows(operators[0]))
        else:
            print_grid(list(map(_cells, operators)))
        for line in (*notes, *([f"Plot: {names.output_label(plot)}"] if plot else [])):
            terminal.print_line(line)


def _asked(grid: Grid) -> list[Settings]:
    """One operator is taken just as `run` takes it, and several as `compare` does."""
    grid = replace(grid, penalties=grid.penalties or [Settings.penalty])
    asked = list_candidates(Settings(), grid)
    return (
        [replace(asked[0], alpha=grid.alphas[0])]
        if len(grid.penalties) == len(grid.alphas) == len(asked) == 1
        else asked
    )


def _as_run(settings: Settings, kind: "Kind") -> "Operator":
    """With the values that `run` chooses for such an input. Only the bound of `box` would depend on its samples."""
    import numpy as np

    from denoise_cli.pipeline.plan import plan_run
    from denoise_cli.streaming.stream import ArrayStream

    one_second = ArrayStream(np.zeros((RATE, 1)), RATE if kind == "sound" else None)
    return plan_run(one_second, settings, None).analyser.operator(settings)


def _notes(asked: Sequence[Settings], operators: Sequence["Operator"]) -> Iterator[str]:
    """Where `run`, given the same options, does other than the curve shows."""
    yield "In run, 1 is the noise's peak level. Add --transform none --units absolute for the bare operator."
    if any(settings.bound for settings in asked):
        yield "A signal's coefficients often reach 10 to 100 in that unit, so a lower bound cuts the signal itself."
    if any(settings.penalty == "box" and not settings.bound for settings in asked):
        yield "This bound is only an example: run sets it just under the file's largest coefficient."
    for_audio = [_as_run(settings, "sound") for settings in asked]
    others = [
        operator_flags(replace(theirs.report(None), bound=settings.bound))
        for settings, ours, theirs in zip(asked, operators, for_audio, strict=True)
        if (ours.alpha, ours.beta) != (theirs.alpha, theirs.beta)
    ]
    yield from (f"For audio, run chooses other values: {flags}" for flags in others)
    if limit := max(operator.settings.reduce or 0 for operator in for_audio):
        yield f"In audio, run turns nothing down by more than {limit:g} dB, unless you add --reduce inf."


def _draw(operators: Sequence["Operator"], name: str, no_clobber: bool) -> None:
    format = plot_format(name)
    require("matplotlib", "--plot")
    from denoise_cli.views.curve_plot import save_curve, save_overlay

    with staging({PLOT: name}, {}, no_clobber=no_clobber) as staged, error_context(staged[PLOT].label):
        if len(operators) == 1:
            save_curve(staged[PLOT].path, format, operator_flags(operators[0].report(None)), operators[0])
        else:
            save_overlay(staged[PLOT].path, format, operators)


def _fields(operator: "Operator") -> dict[str, Any]:
    from denoise_cli.views.curves import jumps_of

    penalty, alpha, beta = operator.penalty, operator.alpha, operator.beta
    report = operator.report(None)
    fields = {name: getattr(report, name) for name in ("penalty", "regime", "alpha", "beta", "ridge", "bound", "quad")}
    fields |= {
        "dead_zone": penalty.dead_zone(alpha, beta),
        "breakpoints": penalty.breakpoints(alpha, beta),
        "semiconvexity": penalty.semiconvexity(alpha),
    }
    jumps = [asdict(jump) for jump in jumps_of(penalty, alpha, beta)]
    return {name: _spelled(value) for name, value in fields.items()} | {"jumps": jumps}


def _spelled(value: Any) -> Any:
    """Strict JSON has no infinity, so it is "inf" or "-inf", as in the report of a run."""
    if isinstance(value, tuple):
        return [_spelled(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _cells(operator: "Operator") -> dict[str, str]:
    report = operator.report(None)
    return {
        "Penalty": report.penalty,
        **operator_cells(report),
        "Regime": report.regime,
        "Dead zone": _dead_zone(operator),
    }


def _dead_zone(operator: "Operator") -> str:
    low, high = operator.penalty.dead_zone(operator.alpha, operator.beta)
    return f"{low:g} to {high:g}" if low < high else "none"


def _rows(operator: "Operator") -> Iterator[Row]:
    from denoise_cli.views.curves import jumps_of

    penalty, alpha, beta = operator.penalty, operator.alpha, operator.beta
    report = operator.report(None)
    yield "Operator", operator_flags(report)
    yield "Regime", f"{report.regime}: {REGIMES[report.regime]}"
    yield "Dead zone", _dead_zone(operator)
    yield "Breakpoints", ", ".join(f"{x:g}" for x in penalty.breakpoints(alpha, beta)) or "none"
    for jump in jumps_of(penalty, alpha, beta):
        members = f"all from 0 to {jump.to:g}" if jump.filled else f"both 0 and {jump.to:g}"
        yield f"At {jump.x:g}", f"{members} are minimisers; 0 is taken"
    yield "Semiconvexity", f"{penalty.semiconvexity(alpha):g}"
