"""A column as every format describes it, and the user's choice among them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from denoise_cli.errors import DenoiseError
from denoise_cli.quoting import quoted
from denoise_cli.streaming.stream import Array

#: Names listed in a message before it says "and 12 more".
_LISTED = 8
#: Characters of a name that are shown, so that a message stays on a line or two.
_NAME_CHARACTERS = 40


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    #: One a row, NaN in the gaps. None for text.
    values: Array | None
    unit: str | None = None
    #: What else --column may call it: the cells of other header rows, or the variable that it is part of.
    aliases: tuple[str, ...] = ()
    #: Dates or times of day, whose values are seconds from the first.
    is_clock: bool = False
    #: Whether the file's own conventions say that it is no measurement. Only --column then takes it.
    is_excluded: bool = False


def requested(columns: Sequence[Column], requests: Sequence[str], *, numbers: Sequence[int] = ()) -> list[int]:
    """The columns that --column names, in order. `numbers` gives the number of each, if not 1, 2, 3 and so on."""
    numbers = numbers or range(1, len(columns) + 1)
    chosen: set[int] = set()
    for request in requests:
        matches = _matching(columns, numbers, request.strip())
        if not matches:
            known = listing(list(dict.fromkeys(column.name for column in columns)))
            fix = f"give a number or a range from 1 to {max(numbers)} or one of {known}"
            raise DenoiseError(f"--column {request!r} matches nothing: {fix}")
        usable = [index for index in matches if columns[index].values is not None and not columns[index].is_clock]
        if not usable:
            raise DenoiseError(f"--column {request!r} does not hold numbers to denoise: pick another")
        chosen.update(usable)
    return sorted(chosen)


def _matching(columns: Sequence[Column], numbers: Sequence[int], request: str) -> list[int]:
    """By number, then by exact name, then by any of its names in any case, and last as a range such as 2-5."""
    folded = request.casefold()
    return (
        [index for index, number in enumerate(numbers) if str(number) == request]
        or [index for index, column in enumerate(columns) if column.name == request]
        or [
            index
            for index, column in enumerate(columns)
            if folded in (name.casefold() for name in (column.name, *column.aliases))
        ]
        or _in_range(numbers, request)
    )


def _in_range(numbers: Sequence[int], request: str) -> list[int]:
    """None at all unless both ends exist, in order. An open end, as in 2-, is the last column."""
    ends = re.fullmatch(r"(\d{1,9}) ?[-–] ?(\d{0,9})", request)
    if not ends:
        return []
    first, last = int(ends[1]), int(ends[2] or max(numbers))
    inside = [index for index, number in enumerate(numbers) if first <= number <= last]
    return inside if first >= 1 and last <= max(numbers) else []


def listing(names: Sequence[str]) -> str:
    """Names from a file, fit for one line of a message."""
    shown = ", ".join(repr(name[:_NAME_CHARACTERS]) for name in names[:_LISTED])
    return shown if len(names) <= _LISTED else f"{shown} and {len(names) - _LISTED:,} more"


def rounding_warning(names: Sequence[str]) -> list[str]:
    """For the columns or datasets that hold integers."""
    return [f"integers stay integers, so {listing(names)} came out rounded: write .npy for the fractions"] * bool(names)


def exclusion_warning(
    names: Sequence[str], reason: str = "the file marks them as coordinates, flags or labels"
) -> list[str]:
    """For the columns that might have been taken, but for what the file says of them."""
    if not names:
        return []
    return [f"left alone, since {reason}: {listing(names)}; to denoise one, name it, as in --column {quoted(names[0])}"]
