"""Numbers as people type them, with or without a unit, and refused in our own words."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, get_args

import typer
from typer.models import OptionInfo

from denoise_cli.schema.settings import Time

DECIBELS = {"db": 1.0}
HERTZ = {"hz": 1.0, "khz": 1e3, "k": 1e3}
SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0, "h": 3600.0}

_UNIT = re.compile(r"[^\W\d_]*$")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d*)?)")


def number(words: str, units: Mapping[str, float] | None = None) -> float:
    """A plain number, or one followed by one of `units` in any case. Anything else raises `ValueError`."""
    unit = unit_of(words)
    if units and unit.lower() in units:
        return float(words.strip().removesuffix(unit)) * units[unit.lower()]
    return float(words)


def unit_of(words: str) -> str:
    return next(_UNIT.finditer(words.strip()))[0]


def position(words: str) -> float:
    """A place in a file: a plain number, or `Time` if it is written as a time, such as 1.5s or 2:30."""
    if clock := _CLOCK.fullmatch(words.strip()):
        hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return Time(3600 * hours + 60 * minutes + seconds)
    return Time(number(words, SECONDS)) if unit_of(words).lower() in SECONDS else float(words)


#: By the word that stands for an option's value in the help: how it is read, and what the user is told to give.
READERS: dict[str | None, tuple[Callable[[str], float], str]] = {
    "DB": (lambda words: number(words, DECIBELS), "a number of decibels, such as 12 or 12dB"),
    "HZ": (lambda words: number(words, HERTZ), "a frequency, such as 50, 0.5Hz or 2kHz"),
    "START": (position, "a number, or a time such as 90s or 1:30"),
}


def read_numbers(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give each of a command's numeric options its parser. Typer's own knows no units, and speaks as Pydantic."""
    for parameter in inspect.signature(command).parameters.values():
        kind, *notes = get_args(parameter.annotation)
        kinds = types_in(kind)
        for option in notes:
            if isinstance(option, OptionInfo) and kinds & {int, float}:
                # In an annotation, Typer keeps an option's first flag as its default.
                option.parser = _parser(str(option.default), option, whole=int in kinds)
    return command


def types_in(annotation: Any) -> set[Any]:
    """Those that an annotation names at any depth, such as float in `list[float] | None`."""
    return {annotation}.union(*map(types_in, get_args(annotation)))


def _parser(flag: str, option: OptionInfo, *, whole: bool) -> Callable[[str], float]:
    read, form = READERS.get(option.metavar, (float, "a number, such as 2 or 0.5"))
    if whole:
        read, form = _whole_number, "a whole number"

    def parse(words: str) -> float:
        try:
            value = read(str(words))
        except ValueError:
            raise typer.BadParameter(f"{flag} {words!r} is not understood: give {form}") from None
        if option.min is not None and value < option.min:
            raise typer.BadParameter(f"{flag} is {value:g}: give {option.min:g} or more")
        return value

    return parse


def _whole_number(words: str) -> int:
    return int(re.sub(r"\.0+$", "", words))
