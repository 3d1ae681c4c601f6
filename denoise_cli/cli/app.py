"""The table of commands, and the Typer application made from it."""

import glob
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import typer

from denoise_cli.cli import terminal
from denoise_cli.cli.failures import exit_status
from denoise_cli.cli.groups import expand_groups
from denoise_cli.cli.options import Version
from denoise_cli.errors import UsageError

#: Each is the function of that name in the module of that name, with "_" for "-". Its docstring is its help.
COMMANDS = ("run", "batch", "compare", "curve", "snr", "add-noise")
HELP = ["-h", "--help"]


def _denoise(context: typer.Context, version: Version = False) -> None:
    """Remove noise from audio and 1-D signals by wavelet thresholding.

    To start, give run a file. This writes interview.denoised.wav:
      denoise run interview.wav

    Each command has its own help, with examples:
      denoise run --help
    """
    if context.invoked_subcommand is None:
        raise UsageError(f"the command is missing: choose from {', '.join(COMMANDS)}")


def build_command(names: Sequence[str] = COMMANDS) -> Any:
    """The application with these commands in it, as Typer's parser."""
    app = typer.Typer(name="denoise", context_settings={"help_option_names": HELP})
    app.callback(invoke_without_command=True)(_denoise)
    for name in names:
        function = name.replace("-", "_")
        command = getattr(import_module(f"{__package__}.{function}"), function)
        app.command(name)(expand_groups(command))
    group: Any = typer.main.get_command(app)
    # Typer would show a switch with "<bool>", as if it took a value.
    for command in (group, *group.commands.values()):
        for parameter in command.get_params(typer.Context(command, help_option_names=HELP)):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = " "
    return group


def execute(words: Sequence[str]) -> int:
    """Run one command line, given without the program's name, and return its exit status."""
    terminal.prepare_streams()
    # A shell loop pays for every import and every option, so only the command that was named is built.
    names = words[:1] if words and words[0] in COMMANDS else COMMANDS
    arguments = _with_wildcards_expanded(words) or ["--help"]

    def parse_and_call() -> int | None:
        group = build_command(names)
        try:
            return group.main(arguments, "denoise", standalone_mode=False)
        except typer.TyperException as error:
            from denoise_cli.cli.usage import explain_usage

            raise UsageError(explain_usage(error, words, group.commands)) from None

    return exit_status(parse_and_call)


def _with_wildcards_expanded(words: Sequence[str]) -> list[str]:
    """The shells of Windows leave that to the program. No name there holds * or ?, but one may hold brackets."""
    expanded = []
    for word in words:
        is_pattern = sys.platform == "win32" and not word.startswith("-") and ("*" in word or "?" in word)
        matches = sorted(glob.glob(word.replace("[", "[[]"))) if is_pattern else []  # noqa: PTH207 - keeps "./"
        expanded += [f"./{name}" if name.startswith("-") else name for name in matches] or [word]
    return expanded
