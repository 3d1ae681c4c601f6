"""The kinds of value that an option takes. Each has one parser, for the command line and for Python."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from denoise_cli.errors import UsageError

#: What each unit that may follow a number multiplies it by.
DECIBEL_UNITS = {"db": 1.0}
HERTZ_UNITS = {"hz": 1.0, "khz": 1e3, "k": 1e3}
SECOND_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0, "h": 3600.0}
#: A wrong value is quoted in an error up to this many characters, since it may be a whole array.
LONGEST_QUOTE = 60

_UNIT = re.compile(r"[^\W\d_]*$")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d*)?)")


class Time(float):
    """A place that was given as a time, and so counts seconds even where a plain number counts rows."""


@dataclass(frozen=True)
class Value:
    """Both functions raise `ValueError` or `TypeError` for what they do not understand."""

    #: From the words on a command line to what a Python caller would write.
    from_words: Callable[[str], Any]
    #: From what a Python caller writes to the one form that the settings hold.
    from_python: Callable[[Any], Any]
    #: What an error tells the user to give on a command line.
    form: str
    #: The same for Python, where that differs.
    python_form: str | None = None
    #: Whether a number of this kind is in Hz, and so needs samples that have a rate.
    is_frequency: bool = False
    #: What stands between the parts of a value that has several.
    separator: str = ","

    def read(self, flag: str, words: str) -> Any:
        try:
            return self.from_python(self.from_words(words))
        except (TypeError, ValueError):
            raise UsageError(f"{flag} {words!r} is not understood: give {self.form}") from None

    def checked(self, flag: str, value: Any) -> Any:
        try:
            return self.from_python(value)
        except (TypeError, ValueError, OverflowError):
            shown = " ".join(repr(value).split())
            shown = shown if len(shown) <= LONGEST_QUOTE else f"{shown[:LONGEST_QUOTE]}..."
            raise UsageError(f"{flag} is {shown}: give {self.python_form or self.form}") from None

    def several(self, form: str) -> "Value":
        """A list of such values, with commas between them."""
        return Value(
            lambda words: map(self.from_words, words.split(",")), lambda each: tuple(map(self.from_python, each)), form
        )


def is_several(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _number(value: Any) -> float:
    if isinstance(value, str | bytes) or is_several(value) or getattr(getattr(value, "dtype", None), "kind", "") == "c":
        raise TypeError
    return value if isinstance(value, Time) else float(value)


def _whole(value: Any) -> int:
    if not _number(value).is_integer():
        raise ValueError
    return int(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError
    return value


def _switch(value: Any) -> bool:
    if is_several(value) or value not in (True, False):
        raise ValueError
    return bool(value)


def _numbers(value: Any, *counts: int) -> tuple[float, ...]:
    numbers = tuple(map(_number, value if is_several(value) else [value]))
    if len(numbers) not in counts:
        raise ValueError
    return numbers


def _interval(value: Any) -> tuple[float, ...]:
    ends = _numbers(value, 1, 2)
    return ends if len(ends) == 2 else (-ends[0], ends[0])


def _levels(value: Any) -> float | tuple[float, ...]:
    levels = tuple(map(_number, value if is_several(value) else [value]))
    return levels[0] if len(levels) == 1 else levels


def _unit_of(words: str) -> str:
    return next(_UNIT.finditer(words.strip()))[0]


def _with_unit(words: str, units: Mapping[str, float]) -> float:
    """A plain number, or one followed by one of `units` in any case."""
    unit = _unit_of(words)
    return float(words.strip().removesuffix(unit)) * units[unit.lower()] if unit.lower() in units else float(words)


def _position(words: str) -> float:
    """A plain number, or `Time` if it is written as a time, such as 1.5s or 2:30."""
    if clock := _CLOCK.fullmatch(words.strip()):
        hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return Time(3600 * hours + 60 * minutes + seconds)
    return Time(_with_unit(words, SECOND_UNITS)) if _unit_of(words).lower() in SECOND_UNITS else float(words)


def clock(seconds: float, decimals: int = 1) -> str:
    """A time as `_position` reads it, such as 0:07.5 or 1:02:07.5."""
    minutes, rest = divmod(round(seconds, decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    return (f"{hours}:{minutes:02}" if hours else f"{minutes}") + f":{rest:0{decimals + 3}.{decimals}f}"


def _span(words: str) -> list[float]:
    """START:END, or START-END where the two are clock times. An end that is left out is the file's own."""
    for separator in ":-–":
        with suppress(ValueError):
            start, end = words.split(separator)
            ends = start or "0", end or str(math.inf)
            places = list(map(_position, ends))
            if times := [one for one, place in zip(ends, places, strict=True) if isinstance(place, Time)]:
                # An end that is a plain number takes the other's unit, as in 100:300ms.
                unit = SECOND_UNITS.get(_unit_of(times[0]).lower(), 1.0)
                return [place if isinstance(place, Time) else Time(place * unit) for place in places]
            return places
    raise ValueError


def _word_or_frequency(words: str) -> str | float:
    try:
        return _with_unit(words, HERTZ_UNITS)
    except ValueError:
        return words


def _extension(words: str) -> str:
    if not words.removeprefix(".").isalnum():
        raise ValueError
    return "." + words.removeprefix(".").lower()


SWITCH = Value(bool, _switch, "True or False")
TEXT = Value(str, _text, "a name")
#: Python may give them as text too, with commas between.
NAMES = Value(
    lambda words: (word.strip() for word in words.split(",")),
    lambda names: tuple(map(_text, names.split(",") if isinstance(names, str) else names)),
    "a name, or several with commas between them",
)
EXTENSION = Value(_extension, _text, "an extension, such as wav, flac, csv or npy")
NUMBER = Value(float, _number, "a number, such as 2 or 0.5")
#: Python may give it as text too, as it stands in the file.
SAMPLE = replace(NUMBER, from_python=lambda value: float(value) if isinstance(value, str) else _number(value))
LEVELS = Value(
    lambda words: map(float, words.split(",")),
    _levels,
    "a number, or one for each channel, such as 0.5 or 0.1,2",
    "a number, or an array of numbers",
)
WHOLE_NUMBER = Value(lambda words: int(re.sub(r"\.0+$", "", words)), _whole, "a whole number")
DECIBELS = Value(
    lambda words: _with_unit(words, DECIBEL_UNITS),
    _number,
    "a number of decibels, such as 12 or 12dB",
    "a number of decibels",
)
HERTZ = Value(
    lambda words: _with_unit(words, HERTZ_UNITS),
    _number,
    "a frequency, such as 50, 0.5Hz or 2kHz",
    "a number of Hz",
    is_frequency=True,
)
WORD_OR_HERTZ = Value(
    _word_or_frequency,
    lambda value: value if isinstance(value, str) else _number(value),
    "auto, off, or a frequency",
    is_frequency=True,
)
POSITION = Value(_position, _number, "a number, or a time such as 90s or 1:30")
SPAN = Value(
    _span,
    lambda value: _numbers(value, 2),
    "START:END, such as 0:1.5, 0s:0.5s or 0:00-0:01",
    "(start, end), or a list of such pairs",
    separator=":",
)
INTERVAL = Value(
    lambda words: map(float, words.split(":")),
    _interval,
    "a number L, or LO:HI such as -1:2",
    "L or (low, high)",
    separator=":",
)
QUADRATIC = Value(
    lambda words: map(float, words.split(",")),
    lambda value: _numbers(value, 4),
    "four numbers A1,B1,A2,B2 such as 0,-1,0,1",
    "(a1, b1, a2, b2)",
)
