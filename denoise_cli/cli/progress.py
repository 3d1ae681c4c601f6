"""The progress bar. It shows on a terminal only, and leaves nothing behind."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from denoise_cli.cli import terminal

#: Columns for the label, which leaves room for the bar on an 80-column terminal.
LABEL_WIDTH = 32


@contextmanager
def progress_bar(label: str, *, hidden: bool = False, counting: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Gives `advance(done, total)`. The bar pulses until the first call. `counting` shows 3/60 rather than 5%."""
    if hidden or not sys.stderr.isatty():
        yield lambda done, total: None
        return

    from rich import progress
    from rich.table import Column

    console = terminal.console(stderr=True)
    console.soft_wrap = True  # Lines printed above the bar stay whole.
    bar = progress.Progress(
        progress.TextColumn(
            "{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=LABEL_WIDTH)
        ),
        progress.BarColumn(),
        progress.MofNCompleteColumn() if counting else progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        # Rich sends what it redirects to its own console, which would take it out of a pipe.
        redirect_stdout=sys.stdout.isatty(),
    )
    task = bar.add_task(terminal.printable(label), total=None)
    with bar:
        yield lambda done, total: bar.update(task, completed=done, total=total)
