"""Rewrites the reference in docs/commands.md from the command's own help: `python docs/update_commands.py`."""

import inspect
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from denoise_cli.cli.app import build_command

PAGE = Path(__file__).with_name("commands.md")
START = "<!-- From here to the next comment, `python docs/update_commands.py` writes this page. -->"
END = "<!-- End of the generated part. -->"


def updated(page: str) -> str:
    before, _, rest = page.partition(START)
    return "\n\n".join([before + START, *_sections(), END + rest.partition(END)[2]])


def _sections() -> Iterator[str]:
    """Each command with its own options. Those that several commands share follow, once."""
    commands = build_command().commands
    takers: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, command in commands.items():
        for option in command.params:
            takers[_panel(option), _row(option)].append(name)
    shared = {key: names for key, names in takers.items() if key[0] and len(names) > 1}

    for name, command in commands.items():
        prose, _, examples = command.help.partition("Examples:\n")
        yield f"## denoise {name}"
        yield prose.strip()
        yield "```sh\n" + inspect.cleandoc("\n" + examples) + "\n```"
        rows = [_row(option) for option in command.params if (_panel(option), _row(option)) not in shared]
        if rows:
            yield "\n".join(["| Argument or option | Meaning |", "|---|---|", *rows])

    yield "## Shared options"
    for panel in dict.fromkeys(panel for panel, _ in shared):
        rows = [f"{row} {', '.join(names)} |" for (own, row), names in shared.items() if own == panel]
        yield f"### {panel}"
        yield "\n".join(["| Option | Meaning | Commands |", "|---|---|---|", *rows])


def _panel(option: Any) -> str:
    return option.rich_help_panel or ""


def _row(option: Any) -> str:
    is_option = option.param_type_name == "option"
    usage = f"{', '.join(option.opts) if is_option else ''} {option.metavar or ''}".strip()
    meaning = option.help
    if is_option and option.required:
        meaning += " Required."
    elif option.default is not None and option.default is not False:
        default = ",".join(option.default) if isinstance(option.default, tuple) else option.default
        meaning += f" Default: `{default}`."
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in (f"`{usage}`", meaning)) + " |"


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
