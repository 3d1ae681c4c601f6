"""An option is declared once, as a field of a dataclass.

The commands' flags and help, the Python keyword, and the command that repeats a run are all made from that field.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cache
from typing import Any, Literal

from denoise_cli.errors import UsageError
from denoise_cli.schema.values import SWITCH, TEXT, Value, is_several

#: What an option speaks of. `curve` takes the operator's alone, and `compare` all but the output.
#: The SNR is estimated from a run that keeps the facts about the input, and has the default operator and transform.
Role = Literal["input", "operator", "transform", "repair", "output"]


@dataclass(frozen=True)
class Option:
    default: Any
    #: The word for the value in the help. A switch has none.
    metavar: str | None
    help: str
    #: The heading that it stands under in the help.
    panel: str
    #: The kind of value that it takes.
    value: Value
    role: Role = "input"
    #: The only values allowed.
    choices: Sequence[str] = ()
    #: Values for the shell to complete, where others are allowed too.
    examples: Sequence[str] | Callable[[], Sequence[str]] = ()
    #: Whether the flag may be given several times. The field then holds a tuple.
    repeats: bool = False
    #: By default it is the field's name, with hyphens.
    flag: str = ""

    def checked(self, value: Any) -> Any:
        """The one form that the field holds."""
        if value is None and not isinstance(self.default, str):
            return self.default
        if not self.repeats:
            value = self.value.checked(self.flag, value)
            if self.choices:
                check_choice(self.flag, value, self.choices)
            return value
        if not is_several(value):
            return (self.value.checked(self.flag, value),)
        value = list(value)
        with suppress(UsageError):  # One value may itself be several numbers, as a span is.
            return (self.value.checked(self.flag, value),)
        return tuple(self.value.checked(self.flag, one) for one in value)


def option(default: Any, metavar: str | None, help: str, panel: str, value: Value = TEXT, **more: Any) -> Any:
    """A field that is an `Option`. With no `metavar` it is a switch."""
    declared = Option(default, metavar, help, panel, SWITCH if metavar is None else value, **more)
    return field(default=default, metadata={Option: declared})


def options_of(owner: Any, *roles: Role) -> dict[str, Option]:
    """A dataclass's options by field, or those of them that have one of the roles."""
    declared = _declared(owner if isinstance(owner, type) else type(owner))
    return {name: one for name, one in declared.items() if not roles or one.role in roles}


@cache
def _declared(owner: type) -> dict[str, Option]:
    found = {one.name: one.metadata[Option] for one in fields(owner) if Option in one.metadata}
    return {name: replace(one, flag=one.flag or f"--{name.replace('_', '-')}") for name, one in found.items()}


def check_options(owner: Any) -> None:
    """For `__post_init__`: refuse an unknown choice, and give each value its one form."""
    for name, one in options_of(owner).items():
        object.__setattr__(owner, name, one.checked(getattr(owner, name)))


def check_choice(flag: str, value: str, choices: Iterable[str], listing: str | None = None) -> None:
    choices = list(choices)
    if value not in choices:
        close = get_close_matches(str(value).lower(), choices, n=1)
        hint = f"did you mean {close[0]}? Choose" if close else "choose"
        raise UsageError(f"{flag} {value!r} is unknown: {hint} from {listing or ', '.join(choices)}")
