"""Why the parser refused a command line, in our words rather than its own."""

import os
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import typer

from denoise_cli.cli.suggestions import correction


def explain_usage(error: Any, line: Sequence[str], commands: Mapping[str, Any]) -> str:
    """`error` is Typer's. It exports few of its classes, so they are told apart by their attributes."""
    name = line[0] if line and line[0] in commands else None
    see = f"see 'denoise {name} --help'" if name else "see 'denoise --help'"
    dashed = [word for word in line if word.startswith("-") and word != "-" and os.path.lexists(word)]
    if dashed and "--" not in line:
        return f"{dashed[0]} reads as an option, since it starts with a dash: write ./{dashed[0]}"
    if hasattr(error, "param_type"):
        return correction(line, commands) or f"{_usage(error.param)} is missing: {see}"
    if isinstance(error, typer.BadParameter):
        return str(error.message)
    if corrected := correction(line, commands):
        return corrected
    flag = getattr(error, "option_name", None)
    if name is None:
        word = next((word for word in line if not word.startswith("-")), None)
        if word in commands or word is None:
            return f"{flag} cannot come before the command: {see}" if flag else f"the command is missing: {see}"
        if flag is None:
            return f"{word!r} is not a command: {_nearest(word, commands)}choose from {', '.join(commands)}"
        return f"a command has to come first: choose from {', '.join(commands)}"
    parameters = commands[name].params
    if flag is None:
        wanted = " and ".join(each.metavar for each in parameters if each.param_type_name == "argument")
        return f"there are too many arguments, since {name} takes {wanted or 'only options'}: {see}"
    options = {spelling: each for each in parameters for spelling in each.opts if spelling.startswith("-")}
    if flag not in options:
        return f"{name} has no option {flag}: {_nearest(flag, options)}{see}"
    if options[flag].is_flag:
        return f"{flag} takes no value: give it alone"
    return f"{flag} needs a value: give {_usage(options[flag])}"


def _usage(parameter: Any) -> str:
    return parameter.metavar if parameter.param_type_name == "argument" else f"{parameter.opts[0]} {parameter.metavar}"


def _nearest(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word, list(choices), n=1, cutoff=0.7)
    return f"did you mean {close[0]}? Otherwise " if close else ""
