"""What the page says of each result: its figures, its operator's curve and its command."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from denoise_cli.jobs.compare import Comparison, Result
from denoise_cli.methods.operators import Operator, choose_operator
from denoise_cli.schema.report import Report
from denoise_cli.views.curves import Point, graph_of, reach_of
from denoise_cli.views.decibels import spell_share
from denoise_cli.views.labels import decibels, number, operator_values, result_name

UNIT_NAMES = {"noise": "units of the noise's peak level", "sigma": "noise σ", "absolute": "absolute units"}


def ranking_data(comparison: Comparison, held: int, commands: Sequence[str]) -> dict[str, Any]:
    """The data for ranking.js, of the first `held` results."""
    results = comparison.results[:held]
    operators = [_operator(result) for result in results]
    reach = max(reach_of(each.penalty, each.alpha, each.beta) for each in operators)
    names = [result_name(result, comparison) for result in results]
    uses = Counter(names)
    titles = [name if uses[name] == 1 else f"{name} (no. {place})" for place, name in enumerate(names, 1)]
    entries = [
        {
            "name": name,
            "title": title,
            "clip": 0,
            "output": index,
            "captions": {"output": f"Output of {title}", "removed": f"Removed by {title}"},
            "values": operator_values(result.report.operator),
            "score": _score(result),
            "figures": _figures(result),
            "curve": {**_curve(operator, reach), "caption": _caption(result.report)},
            "command": command,
        }
        for index, (name, title, result, operator, command) in enumerate(
            zip(names, titles, results, operators, commands, strict=False)
        )
    ]
    sense = "ear" if comparison.track.stream.kind == "sound" else "eye"
    ranked_by = "ranked by measured SNR" if comparison.best else f"not ranked: judge by {sense}"
    return {"results": entries, "reach": number(reach), "rankedBy": ranked_by}


def _score(result: Result) -> tuple[str, str]:
    """A figure, and the smaller words under it."""
    snr = result.report.snr
    if result.loss is None:
        return spell_share(result.removed), "removed"
    return decibels(snr.output_db), "" if snr.gain_db is None else decibels(snr.gain_db, "+")


def _operator(result: Result) -> Operator:
    """As applied. Where each band had its own threshold, a threshold of 1 stands for their shape."""
    applied = result.report.operator
    if applied.alpha is None or applied.beta is None:
        return choose_operator(result.settings)
    values = {name: getattr(applied, name) for name in ("alpha", "beta", "ridge", "bound")}
    # With no noise to remove, even "hard" ends up with β = 0, which that name would refuse.
    penalty = "abs" if applied.penalty in ("firm", "hard") else applied.penalty
    return choose_operator(replace(result.settings, penalty=penalty, **values))


def _curve(operator: Operator, reach: float) -> dict[str, Any]:
    """Lines in fractions of `reach`. A jump whose every value is a minimiser is as solid as a branch."""
    graph = graph_of(operator.penalty, operator.alpha, operator.beta, reach)
    branches = list(graph.lines)
    jumps: list[tuple[Point, ...]] = []
    for jump in graph.jumps:
        (branches if jump.filled else jumps).append(((jump.x, 0.0), (jump.x, jump.to)))
    return {
        key: [[(round(x / graph.reach, 4), round(y / graph.reach, 4)) for x, y in line] for line in lines]
        for key, lines in (("branches", branches), ("jumps", jumps))
    }


def _caption(report: Report) -> str:
    if report.operator.alpha is None or report.operator.beta is None:
        return "The shape only: each band has its own threshold."
    limit = "" if report.reduce_db is None else ", before the limit on attenuation"
    return f"What becomes of a coefficient{limit}, in {UNIT_NAMES[report.operator.units]}."


def _figures(result: Result) -> list[tuple[str, str]]:
    report = result.report
    operator, snr = report.operator, report.snr
    figures = []
    if snr.source == "reference":
        figures += [("SNR before", decibels(snr.input_db)), ("SNR after", decibels(snr.output_db))]
        figures += [("Note", snr.note)] if snr.note else []
    figures.append(("Energy removed", spell_share(result.removed)))
    if report.review:
        figures.append(("Places to check", ", ".join(place.name for place in report.review)))
    figures.append(("Regime", operator.regime))
    if operator.threshold is not None:
        figures.append(("Threshold", number(operator.threshold)))
    if operator.ridge is not None:
        figures.append(("Ridge", number(operator.ridge)))
    if operator.bound is not None:
        figures.append(("Bound", " to ".join(map(number, operator.bound))))
    if report.reduce_db is not None and math.isfinite(report.reduce_db):
        figures.append(("Attenuation", f"at most {report.reduce_db:g} dB"))
    return [*figures, ("Transform", report.transform.name)]
