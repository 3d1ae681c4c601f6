"""Whatever goes wrong becomes one line on standard error and an exit status."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress

from denoise_cli.cli import terminal
from denoise_cli.error_context import explain, is_closed_pipe, is_debugging
from denoise_cli.errors import DenoiseError, UsageError

FAILED = 1
WRONG_USAGE = 2
#: What a shell reports for a program that SIGPIPE ended.
BROKEN_PIPE = 141


def exit_status(command: Callable[[], int | None]) -> int:
    """Call `command`, and give the status that the process is to end with."""
    try:
        status = command() or 0
        sys.stdout.flush()
        return status
    except SystemExit as leaving:
        # Typer and Rich each catch a broken pipe themselves, and exit as if a file had failed.
        if not is_closed_pipe(leaving.__context__):
            raise
        _abandon_stdout()
        return BROKEN_PIPE
    except Exception as error:
        if is_closed_pipe(error):
            _abandon_stdout()
            return BROKEN_PIPE
        if is_debugging() and not isinstance(error, DenoiseError):
            raise
        if isinstance(error, OSError):
            _abandon_stdout()
        terminal.print_error(explain(error))
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED


def _abandon_stdout() -> None:
    """Python flushes standard output again at exit, and would complain a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
