"""The one pass over a whole stream that comes before its windows are cleaned, for what no one window can show."""

from collections.abc import Iterable
from typing import Any

from denoise_cli.pipeline.plan import Plan
from denoise_cli.streaming.stream import FirstPass, Window
from denoise_cli.streaming.windows import map_excerpts


def run_first_passes(plans: Iterable[Plan], threads: int | None) -> None:
    """Show each first pass of the plans the excerpts that it asks for. The plans share a stream and its tiling."""
    plans = list(plans)
    stream, tiling = plans[0].stream, plans[0].tiling
    passes: list[FirstPass] = list({id(one): one for plan in plans for one in plan.first_passes}.values())
    wanted = [set(one.excerpts(tiling.count(stream.frames))) for one in passes]

    def look(excerpt: Window) -> dict[int, Any]:
        return {place: one.look(excerpt) for place, one in enumerate(passes) if excerpt.index in wanted[place]}

    for each in map_excerpts(stream, tiling, set().union(*wanted), look, threads):
        for place, seen in each.items():
            passes[place].keep(seen)
    for one in passes:
        one.conclude()
