"""A matplotlib figure that looks the same everywhere and shows any text as it is."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

FONT = "DejaVu Sans"
#: Pixels in an inch. The sizes of panels and their numbers of columns assume it.
DPI = 100
STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    # A `$` in a name is a dollar.
    "text.parse_math": False,
    "svg.fonttype": "none",
    # The same run gives the same bytes.
    "svg.hashsalt": "denoise",
}
#: One for each of several operators or results, and so the most that a picture holds. No two neighbours look alike.
COLOURS = ("#1257b8", "#e07b00", "#0a9b6c", "#cc2f7b", "#7a4fd1", "#2aa9d6", "#8a5a2b", "#9a9a00")
UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def canvas(path: Path, format: str, inches: tuple[float, float], texts: Iterable[str]) -> Iterator[Figure]:
    """A figure that is saved on leaving. `texts` are the user's words in it, for which fonts are found."""
    with style.context(["default", {**STYLE, "font.family": _fonts("".join(texts))}]), warnings.catch_warnings():
        # Where no installed font has a character, a box is the best there is.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=inches, dpi=DPI, layout="constrained")
        yield figure
        if format == "png":
            _save_with_palette(figure, path)
        else:
            figure.savefig(path, format=format, metadata=UNDATED[format])


def add_legend(figure: Figure, panels: Iterable[Axes], note: str | None = None) -> None:
    """One key under the whole figure for the named lines of `panels`, where it can cover or squeeze none of them."""
    keys = {name: key for axes in panels for key, name in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=len(keys), title=note)


def _save_with_palette(figure: Figure, path: Path) -> None:
    """256 colours look the same here, in a third of the bytes."""
    drawn = BytesIO()
    figure.savefig(drawn, format="png", pil_kwargs={"compress_level": 0})
    Image.open(drawn).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(path, "png", optimize=True)


def _fonts(text: str) -> list[str]:
    """The usual font, then installed ones that have the characters it lacks."""
    lacking = set(map(ord, text)) - font_manager.get_font(font_manager.findfont(FONT)).get_charmap().keys()
    families = [FONT]
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda entry: entry.name):
        if not lacking:
            break
        if entry.style != "normal" or entry.weight != 400 or entry.name.startswith("Last Resort"):
            continue
        try:
            found = lacking & font_manager.get_font(entry.fname).get_charmap().keys()
        except (OSError, RuntimeError):  # matplotlib's list outlives fonts that were removed
            continue
        if found:
            families.append(entry.name)
            lacking -= found
    return families
