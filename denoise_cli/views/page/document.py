"""Puts a page together: one HTML file that holds its own script, style, sound and pictures."""

import base64
import hashlib
import html
import json
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any, Literal

from denoise_cli.views.labels import printable

#: What lists the entries on each command's page. It names both a piece of HTML and a script.
LISTS = {"compare": "ranking", "run": "places"}
#: What shows the chosen entry, for each kind of input: the script that it needs first.
STAGES = {"audio": "player", "signal": "chart"}


def write_document(
    path: Path, command: Literal["compare", "run"], kind: Literal["audio", "signal"], name: str, data: dict[str, Any]
) -> None:
    """`name` is the input's, and `data` is what the scripts read."""
    scripts = ("common", "spectrogram", "list", LISTS[command], STAGES[kind], kind)
    script, style = "\n".join(_asset(f"{one}.js") for one in scripts), _asset("page.css")
    page = Template(_asset("page.html")).substitute(
        command=command,
        name=html.escape(printable(name)),
        list=_asset(f"{LISTS[command]}.html"),
        stage=_asset(f"{kind}.html"),
        # With no "<" in it, no name can end the element that holds the data.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        script=script,
        style=style,
        script_hash=_policy_hash(script),
        style_hash=_policy_hash(style),
    )
    path.write_bytes(page.encode())


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _policy_hash(source: str) -> str:
    """The page's security policy lets a browser run this source, and load nothing."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
