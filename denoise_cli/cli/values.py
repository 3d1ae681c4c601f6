"""Reading and writing the option values that are more than one plain number."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from denoise_cli.cli.numbers import HERTZ, SECONDS, number, position, unit_of
from denoise_cli.errors import UsageError
from denoise_cli.schema.settings import Time


def parse_numbers(
    flag: str,
    words: str,
    form: str,
    *,
    separator: str = ",",
    count: int | None = None,
    units: Mapping[str, float] | None = None,
) -> list[float]:
    """A list of numbers. `form` tells the user what was expected."""
    try:
        numbers = [number(word, units) for word in words.split(separator)]
    except ValueError:
        numbers = []
    if not numbers or count not in (None, len(numbers)):
        raise UsageError(f"{flag} {words!r} is not understood: give {form}")
    return numbers


def parse_bound(words: str | None) -> tuple[float, float] | None:
    if words is None:
        return None
    form = "a number L, or LO:HI such as -1:2"
    numbers = parse_numbers("--bound", words, form, separator=":", count=2 if ":" in words else 1)
    return (numbers[0], numbers[1]) if len(numbers) == 2 else (-numbers[0], numbers[0])


def parse_quad(words: str | None) -> tuple[float, float, float, float] | None:
    if words is None:
        return None
    a1, b1, a2, b2 = parse_numbers("--quad", words, "four numbers A1,B1,A2,B2 such as 0,-1,0,1", count=4)
    return a1, b1, a2, b2


def parse_span(flag: str, words: str) -> tuple[float, float]:
    """START:END, or START-END where the two are clock times. An end that is left out is the file's own."""
    for separator in ":-–":
        with suppress(ValueError):
            start, end = words.split(separator)
            return _span(start or "0", end or "inf")
    raise UsageError(f"{flag} {words!r} is not understood: give START:END, such as 0:1.5, 0s:0.5s or 0:00-0:01")


def _span(*ends: str) -> tuple[float, float]:
    """An end that is a plain number takes the other's unit, as in 100:300ms."""
    places = [position(end) for end in ends]
    times = [end for end, place in zip(ends, places, strict=True) if isinstance(place, Time)]
    if times:
        unit = SECONDS.get(unit_of(times[0]).lower(), 1.0)
        places = [place if isinstance(place, Time) else Time(place * unit) for place in places]
    return places[0], places[1]


def parse_hum(words: str) -> str | float:
    """A frequency, or else the word as it is."""
    try:
        return number(words, HERTZ)
    except ValueError:
        return words


#: By the word that stands for an option's value in the help: what reads it, given the flag and the words. Other
#: options are read by their field's type: as text, or as one number by `numbers.py`.
READERS: dict[str | None, Callable[[str, str], Any]] = {
    "START:END": parse_span,
    "L|LO:HI": lambda _, words: parse_bound(words),
    "A1,B1,A2,B2": lambda _, words: parse_quad(words),
    "auto|off|HZ": lambda _, words: parse_hum(words),
}


def parse_suffix(flag: str, words: str | None) -> str | None:
    """A format's name, such as FLAC, as its extension."""
    if words is None:
        return None
    if not words.removeprefix(".").isalnum():
        raise UsageError(f"{flag} {words!r} is not an extension: give one such as wav, flac, csv or npy")
    return "." + words.removeprefix(".").lower()
