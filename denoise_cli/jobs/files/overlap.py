"""Refuses, before any work, a command that would write over what it reads or write one file twice."""

import os
import sys
from collections.abc import Hashable, Iterable

from denoise_cli.errors import UsageError
from denoise_cli.jobs.files import names, records

#: What a file is to the command, such as "the reference", and its name.
Use = tuple[str, str]


def check_overlap(reads: Iterable[Use], writes: Iterable[Use]) -> None:
    reads = list(reads)
    piped = [role for role, name in reads if name == names.STANDARD]
    if len(piped) > 1:
        raise UsageError(f"{piped[0]} and {piped[1]} are both standard input: name a file for one of them")

    reads = [(f"part of {role}", file) for role, name in reads for file in records.files_read(name)] + reads
    protected = {key: (role, name) for role, name in reads if (key := names.identity(name))}
    taken: dict[Hashable, str] = {}
    for role, name in writes:
        label = names.output_label(name)
        if key := names.identity(name, writing=True):
            if key in protected:
                read_role, read_name = protected[key]
                link = "" if read_name == name else f" ({names.input_label(read_name)})"
                raise UsageError(f"{label} is {read_role}{link}, which is never overwritten: put {role} elsewhere")
        elif names.is_null(name):
            continue
        place = _place(name)
        if place in taken:
            raise UsageError(f"{taken[place]} and {role} would both be written to {label}: keep them apart")
        taken[place] = role


def _place(name: str) -> str:
    """Equal for two names that lead to one place, whether or not a file is there yet."""
    if names.is_stdout(name):
        return names.STANDARD
    path = os.path.realpath(name)
    return path.casefold() if sys.platform in ("darwin", "win32") else path
