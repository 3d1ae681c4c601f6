"""The report of a comparison, for people and as JSON."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from denoise_cli.cli import terminal
from denoise_cli.cli.grid import operator_cells, print_grid
from denoise_cli.jobs.command_line import flags
from denoise_cli.schema.settings import Settings
from denoise_cli.views.decibels import spell_share
from denoise_cli.views.labels import decibels

if TYPE_CHECKING:
    from denoise_cli.jobs.compare import Comparison, Result

RANKED_BY = {"reference": "measured_snr", "estimate": "estimated_snr"}
CHOSEN_BOUND = "box's bound is just under the largest coefficient, so it does little: try a lower --bound"


def ranking_fields(comparison: "Comparison", commands: Sequence[str], shared_command: str) -> dict[str, Any]:
    """Each result has the keys of `run`'s report. `commands` has one for each.

    Scripts rely on a ranking of operators, so here the estimated SNR stands in where there is no reference.
    """
    source = comparison.results[0].report.snr.source
    scored = [
        (_loss(result, comparison), result, command)
        for result, command in zip(comparison.results, commands, strict=True)
    ]
    scored.sort(key=lambda each: math.inf if each[0] is None else each[0])
    results = [
        {
            "rank": None if loss is None else rank,
            "penalty": result.settings.penalty,
            **result.report.to_dict(),
            "command": command,
        }
        for rank, (loss, result, command) in enumerate(scored, start=1)
    ]
    is_ranked = results[0]["rank"] is not None
    return {
        "columns": list(comparison.columns),
        "source": source,
        "ranked_by": RANKED_BY[source] if is_ranked else None,
        "results": results,
        "warnings": list(comparison.warnings),
        "command": results[0]["command"] if is_ranked else shared_command,
    }


def _loss(result: "Result", comparison: "Comparison") -> float | None:
    """Lower is better. A limit on attenuation is a matter of taste, and each mode has its own idea of what is noise."""
    snr = result.report.snr
    if snr.source == "reference":
        return result.loss
    return None if snr.output_db is None or comparison.varies_limit or comparison.varies_mode else -snr.output_db


def print_results(label: str, comparison: "Comparison", shared: Settings, *, stderr: bool) -> None:
    """A ranking where there is a reference, and otherwise only what each result is and how much it removed."""
    snr = comparison.results[0].report.snr
    if comparison.best:
        rows = [_ranked(rank, result, comparison) for rank, result in enumerate(comparison.results, 1)]
        label += "" if snr.input_db is None else f": SNR {decibels(snr.input_db)} (measured) before denoising"
    else:
        rows = [_listed(result, shared, comparison) for result in comparison.results]
        # The values that were chosen are worth a column only where they tell the results apart.
        if len({(row["Alpha"], row["Beta"]) for row in rows}) == 1:
            rows = [row | {"Alpha": "", "Beta": ""} for row in rows]
    terminal.print_line(label, stderr=stderr)
    print_grid(rows, first_is_best=bool(comparison.best), stderr=stderr)
    if any(result.settings.penalty == "box" and result.settings.bound is None for result in comparison.results):
        terminal.print_line(f"Note: {CHOSEN_BOUND}", stderr=stderr)
    for note in dict.fromkeys(result.report.snr.note for result in comparison.results):
        if note and snr.source == "reference":
            terminal.print_line(f"Note: {note}", stderr=stderr)


def advice(comparison: "Comparison", *, has_page: bool, has_plot: bool) -> Iterator[str]:
    """The lines that lead up to the closing command."""
    if comparison.best:
        yield "To apply the best:"
        return
    sense = "ear" if comparison.track.stream.kind == "sound" else "eye"
    where = "on the page" if has_page else "on the plot" if has_plot and sense == "eye" else "with --html FILE"
    if comparison.results[0].report.snr.source == "estimate":
        yield "These are not ranked: that takes the clean original, as --reference."
    yield f"Removing more is not always better, so judge them by {sense} {where}."
    yield "To apply one, add its options to:"


def _ranked(rank: int, result: "Result", comparison: "Comparison") -> dict[str, str]:
    snr, limit = result.report.snr, result.report.reduce_db
    return {
        "#": "" if result.loss is None else str(rank),
        "Keep": result.settings.keep if comparison.varies_mode else "",
        "Penalty": result.settings.penalty,
        **operator_cells(result.report.operator),
        **({"Reduce": "no limit" if limit is None else f"{limit:g} dB"} if comparison.varies_limit else {}),
        "SNR (measured)": decibels(snr.output_db),
        "Gain": decibels(snr.gain_db, "+"),
        "Places to check": str(len(result.report.review) or ""),
    }


def _listed(result: "Result", shared: Settings, comparison: "Comparison") -> dict[str, str]:
    common = set(flags(shared))
    added = [flag for flag in flags(result.settings) if flag not in common]
    plain = f"--keep {result.settings.keep}" if comparison.varies_mode else "none"
    return {
        "Options": " ".join(chain(*added)) or plain,
        **operator_cells(result.report.operator),
        "Energy removed": spell_share(result.removed),
        "Places to check": str(len(result.report.review) or ""),
    }
