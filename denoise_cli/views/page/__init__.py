"""The page of a comparison: one HTML file that holds its own script, style, sound and pictures."""

import base64
import hashlib
import html
import json
from collections.abc import Iterator, Sequence
from importlib import resources
from pathlib import Path
from string import Template

from denoise_cli.jobs.compare import Comparison
from denoise_cli.jobs.excerpt import Excerpts, Region
from denoise_cli.views.labels import printable
from denoise_cli.views.page import audio, signal
from denoise_cli.views.page.ranking import ranking_data

# For each kind of input: what describes it, and the scripts that show it, in order.
KINDS = {
    "audio": (audio.describe, ("common.js", "ranking.js", "player.js", "spectrogram.js", "audio.js")),
    "signal": (signal.describe, ("common.js", "ranking.js", "chart.js", "signal.js")),
}


def write_page(path: Path, name: str, comparison: Comparison, excerpts: Excerpts, commands: Sequence[str]) -> None:
    """`name` is the input's, and `commands` has the `denoise run` line of each result."""
    kind = "audio" if comparison.track.stream.kind == "sound" else "signal"
    describe, scripts = KINDS[kind]
    outputs = [result.excerpt for result in comparison.results if result.excerpt is not None]
    facts, place, samples = describe(comparison.track, excerpts, outputs)
    data = {
        "facts": facts,
        "notes": list(_notes(comparison, excerpts.region, place, len(outputs))),
        **ranking_data(comparison, len(outputs), commands),
        kind: samples,
    }
    script, style = "\n".join(map(_asset, scripts)), _asset("page.css")
    page = Template(_asset("page.html")).substitute(
        name=html.escape(printable(name)),
        stage=_asset(f"{kind}.html"),
        # With no "<" in it, no name can end the element that holds the data.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        style=style,
        script_hash=_policy_hash(script),
        style_hash=_policy_hash(style),
    )
    path.write_bytes(page.encode())


def _notes(comparison: Comparison, region: Region, place: str, held: int) -> Iterator[str]:
    """What the page leaves out, and what the terminal warned of."""
    stream = comparison.track.stream
    if region.stop - region.start < stream.frames:
        yield f"This page holds an excerpt, {place}; --excerpt picks another. The figures are of the whole file."
    if region.channels < stream.channels:
        yield f"This page holds the first {region.channels} of {stream.channels:,} channels."
    if held < len(comparison.results):
        yield f"These are the {'best' if comparison.best else 'first'} {held} of {len(comparison.results)} results."
    for warning in comparison.warnings:
        yield f"Warning: {printable(warning)}"


def _asset(name: str) -> str:
    return (resources.files(__name__) / "assets" / name).read_text(encoding="utf-8")


def _policy_hash(source: str) -> str:
    """The page's security policy lets a browser run this source, and load nothing."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
