"""The options that more than one command takes.

Those that decide the result are declared in `Settings` and `ReadOptions`, and made into flags here. A command names
what it wants in its signature: a single option such as `Json`, or one of the groups at the end. Help shows the unnamed
panel first, then the others in the order in which the signature reaches them.
"""

from collections.abc import Callable, Iterable
from inspect import Parameter, Signature
from typing import TYPE_CHECKING, Annotated, Any

import typer

from denoise_cli.cli import terminal
from denoise_cli.cli.groups import Group
from denoise_cli.errors import UsageError
from denoise_cli.formats import ReadOptions
from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.settings import NOISE_PANEL, Settings
from denoise_cli.schema.values import EXTENSION, TEXT, WHOLE_NUMBER, Value
from denoise_cli.version import __version__

RUNNING_PANEL = "Running"


def not_a_flag(context: typer.Context, parameter: typer.CallbackParam, name: str | None) -> str | None:
    """For an option that is easily taken for a switch: "--uncertainty --json" would write a file called --json."""
    if any(name in other.opts for other in context.command.params if other.param_type_name == "option"):
        flag = parameter.opts[0]
        raise typer.BadParameter(f"{flag} needs a value: give {flag} {parameter.metavar} before {name}")
    return name


def option(
    flags: str,
    metavar: str | None,
    help: str,
    panel: str | None = None,
    choices: Iterable[str] | Callable[[], Iterable[str]] = (),
    *,
    value: Value = TEXT,
    least: int | None = None,
    **more: Any,
) -> Any:
    """An option. `choices` are offered by shell completion. `Settings` checks them, and suggests the nearest."""
    flag = flags.split()[0]

    def complete(incomplete: str) -> list[str]:
        return [choice for choice in (choices() if callable(choices) else choices) if choice.startswith(incomplete)]

    def parse(words: Any) -> Any:
        if not isinstance(words, str):  # Typer brings the default here too.
            return words
        try:
            read = value.read(flag, words)
        except UsageError as error:  # Typer would put its own words in place of ours.
            raise typer.BadParameter(str(error)) from None
        if least is not None and read < least:
            raise typer.BadParameter(f"{flag} is {read:g}: give {least} or more")
        return read

    if metavar is not None and value is not TEXT:
        more["parser"] = parse
    if choices:
        more["autocompletion"] = complete
    return typer.Option(*flags.split(), metavar=metavar, help=help, rich_help_panel=panel, **more)


def flags_of(owner: type) -> dict[str, Any]:
    """For each option that a dataclass declares, the annotation of a parameter that takes it."""
    flags = {}
    for name, one in options_of(owner).items():
        # Typer needs only to know a switch and an option that repeats. The option's own parser gives the real type.
        kind: Any = bool if one.metavar is None else (list[str] if one.repeats else str) | None
        choices = one.choices or one.examples
        flag = option(one.flag, one.metavar, one.help, one.panel, choices, value=one.value, show_default=False)
        flags[name] = Annotated[kind, flag]
    return flags


def group_of(owner: type, names: Iterable[str]) -> Group:
    """These options of a dataclass as a group, whose result is an instance. The other fields keep their defaults."""
    declared, flags = options_of(owner), flags_of(owner)

    def build(**given: Any) -> Any:
        return owner(**given)

    defaults = {name: None if declared[name].repeats else declared[name].default for name in names}
    build.__signature__ = Signature(  # type: ignore[attr-defined]
        [Parameter(name, Parameter.KEYWORD_ONLY, default=its, annotation=flags[name]) for name, its in defaults.items()]
    )
    return Group(build)


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.print_line(f"denoise {__version__}")
        raise typer.Exit


# File names are str, since Path would turn "./-" into "-" and drop the slash that marks a folder.
Input = Annotated[
    str,
    typer.Argument(metavar="INPUT", help="An audio file, table, array, workbook or record. Give - for standard input."),
]
Output = Annotated[
    str | None,
    option("--output -o", "FILE", "The file to write, or - for standard output. Its extension is its format."),
]
Format = Annotated[
    str | None,
    option(
        "--format",
        "EXT",
        "Write another format than the input's, such as flac, csv or npy.",
        choices=("wav", "flac", "aiff", "ogg", "opus", "mp3", "m4a", "csv", "npy"),
        value=EXTENSION,
    ),
]
Reference = Annotated[
    str | None,
    option("--reference", "CLEAN", "The clean original, so that the SNR is measured and not estimated."),
]
NoiseClip = Annotated[
    str | None, option("--noise-clip", "FILE", "A recording of the noise alone, at any sample rate.", NOISE_PANEL)
]

# `compare` and `curve` give each of these to the penalty that it suits.
if TYPE_CHECKING:
    Ridge = float | None
    Bound = tuple[float, float] | None
    Quad = tuple[float, float, float, float] | None
else:
    Ridge, Bound, Quad = map(flags_of(Settings).get, ("ridge", "bound", "quad"))

Json = Annotated[bool, option("--json", None, "Print the report as JSON, with every digit.", RUNNING_PANEL)]
Quiet = Annotated[
    bool, option("--quiet -q", None, "Print only warnings and errors, and JSON if it was asked for.", RUNNING_PANEL)
]
NoClobber = Annotated[bool, option("--no-clobber -n", None, "Fail rather than replace a file.", RUNNING_PANEL)]
Jobs = Annotated[
    int | None,
    option(
        "--jobs -j",
        "N",
        "Use at most this many cores. By default, all are used.",
        RUNNING_PANEL,
        value=WHOLE_NUMBER,
        least=1,
    ),
]
Version = Annotated[
    bool, option("--version", None, "Print the version and exit.", callback=_show_version, is_eager=True)
]


AllSettings = Annotated[Settings, group_of(Settings, options_of(Settings))]
#: All but those that `compare` takes lists of: the operator's options, --reduce and --keep.
MethodSettings = Annotated[
    Settings,
    group_of(Settings, [name for name in options_of(Settings, "input", "transform", "repair") if name != "keep"]),
]

ReadingWithRate = Annotated[ReadOptions, group_of(ReadOptions, options_of(ReadOptions))]
Reading = Annotated[ReadOptions, group_of(ReadOptions, [name for name in options_of(ReadOptions) if name != "rate"])]
