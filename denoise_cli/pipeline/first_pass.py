"""The one pass over a whole stream that comes before its windows are cleaned, for what no one window can show."""

from collections.abc import Iterable
from typing import Any

from denoise_cli.pipeline.plan import Plan
from denoise_cli.streaming.stream import FirstPass, Window
from denoise_cli.streaming.windows import map_excerpts


def survey(plans: Iterable[Plan], threads: int | None) -> None:
    """Show each surveyor of the plans the excerpts that it asks for. The plans share a stream and its tiling."""
    plans = list(plans)
    stream, tiling = plans[0].stream, plans[0].tiling
    surveyors: list[FirstPass] = list({id(one): one for plan in plans for one in plan.surveyors}.values())
    wanted = [set(one.excerpts(tiling.count(stream.frames))) for one in surveyors]

    def look(excerpt: Window) -> dict[int, Any]:
        return {place: one.look(excerpt) for place, one in enumerate(surveyors) if excerpt.index in wanted[place]}

    for each in map_excerpts(stream, tiling, set().union(*wanted), look, threads):
        for place, seen in each.items():
            surveyors[place].keep(seen)
    for one in surveyors:
        one.conclude()
