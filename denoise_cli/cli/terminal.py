"""Everything that is printed goes through here, so that users' text stays text."""

import io
import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from denoise_cli.jobs.text import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

#: The columns that a report keeps within, since longer lines are hard to read.
WIDTH = 100
#: The columns of a table's borders and padding, for each of its columns, and one more at its end.
_BORDER = 3


def prepare_streams() -> None:
    """Let no print fail for a closed stream, or for a character that the terminal's encoding lacks."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, Path(os.devnull).open("w", errors="ignore"))  # noqa: SIM115 - open until the end
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def print_line(words: str, *, stderr: bool = False) -> None:
    print(printable(words), file=sys.stderr if stderr else sys.stdout, flush=True)


def print_error(message: str) -> None:
    print_line(f"denoise: {message}", stderr=True)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_error(f"warning: {warning}")


def print_json(fields: Mapping[str, Any], *, stderr: bool = False) -> None:
    """One line of strict, ASCII JSON. NaN or infinity in `fields` is a bug in the caller, and raises."""
    print_line(json.dumps(fields, allow_nan=False), stderr=stderr)


def console(*, stderr: bool = False, least_width: int = 0) -> "Console":
    """A Rich console that reads no markup or emoji codes in strings.

    A file or a pipe gets `least_width` columns if that is more, so that no path is folded and grep finds it.
    """
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    made.width = min(made.width, WIDTH) if (sys.stderr if stderr else sys.stdout).isatty() else max(least_width, WIDTH)
    return made


def text(words: str, style: str = "") -> "Text":
    """Users' text for a Rich table."""
    from rich.text import Text

    return Text(printable(words), style=style)


def print_table(rows: Iterable[Sequence[str]], *, stderr: bool = False, headed: bool = False) -> None:
    """A table of labels and their values. If it is `headed`, its first row names the columns."""
    from rich import box
    from rich.table import Table

    table, rows = Table(show_header=False, box=box.ROUNDED, border_style="dim"), list(rows)
    table.add_column(no_wrap=not headed, overflow="fold")
    for _ in rows[0][1:]:
        table.add_column(overflow="fold")
    for index, (label, *values) in enumerate(rows):
        is_heading = headed and not index
        cells = (text(value, "bold" if is_heading else "") for value in values)
        table.add_row(text(label, "bold"), *cells, end_section=is_heading)
    # Labels stay on one line, and values fold between words.
    labels, *others = zip(*rows, strict=True)
    unbroken = [labels, *([word for cell in column for word in cell.split(" ")] for column in others)]
    least_width = 1 + sum(_BORDER + max(text(one).cell_len for one in column) for column in unbroken)
    console(stderr=stderr, least_width=least_width).print(table)


def print_report(
    fields: Mapping[str, Any],
    rows: Iterable[tuple[str, str]],
    warnings: Iterable[str],
    *,
    json: bool,
    quiet: bool,
    stderr: bool = False,
    opening: Iterable[str] = (),
    details: Sequence[Sequence[str]] = (),
) -> None:
    """The end of a command: its warnings, then `fields` as JSON, or the `opening` sentences and `rows` as a table."""
    if not (json and stderr):  # JSON holds the warnings too, and has to stand alone on its stream.
        print_warnings(warnings)
    if json:
        print_json(fields, stderr=stderr)
    elif not quiet:
        if sentences := " ".join(opening):
            console(stderr=stderr).print(text(sentences, "bold"))
        print_table(rows, stderr=stderr)
        if details:
            print_table(details, stderr=stderr, headed=True)
