"""The page of a comparison: one excerpt, as each result leaves it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from denoise_cli.jobs.compare import Comparison
from denoise_cli.jobs.excerpt import Excerpts, Region
from denoise_cli.schema.values import clock
from denoise_cli.streaming.stream import sound_rate
from denoise_cli.views.labels import printable, stream_facts
from denoise_cli.views.page.audio import audio_clip
from denoise_cli.views.page.document import write_document
from denoise_cli.views.page.ranking import ranking_data
from denoise_cli.views.page.signal import signal_clip


def write_page(path: Path, name: str, comparison: Comparison, excerpts: Excerpts, commands: Sequence[str]) -> None:
    """`name` is the input's, and `commands` has the `denoise run` line of each result."""
    track, rate = comparison.track, sound_rate(comparison.track.stream)
    outputs = [result.excerpt for result in comparison.results if result.excerpt is not None]
    data = {
        "facts": stream_facts(track.stream),
        "notes": list(_notes(comparison, excerpts.region, len(outputs))),
        "clips": [audio_clip(rate, excerpts, outputs) if rate else signal_clip(track, excerpts, outputs)],
        **ranking_data(comparison, len(outputs), commands),
    }
    write_document(path, "compare", "audio" if rate else "signal", name, data)


def _notes(comparison: Comparison, region: Region, held: int) -> Iterator[str]:
    """What the page leaves out, and what the terminal warned of."""
    stream = comparison.track.stream
    if region.stop - region.start < stream.frames:
        place = f"rows {region.start:,} to {region.stop - 1:,}"
        if rate := sound_rate(stream):
            place = f"{clock(region.start / rate)} to {clock(region.stop / rate)}"
        yield f"This page holds an excerpt, {place}; --excerpt picks another. The figures are of the whole file."
    if len(region.channels) < stream.channels:
        yield f"This page holds the first {len(region.channels)} of {stream.channels:,} channels."
    if held < len(comparison.results):
        yield f"These are the {'best' if comparison.best else 'first'} {held} of {len(comparison.results)} results."
    for warning in comparison.warnings:
        yield f"Warning: {printable(warning)}"
