"""A WFDB record is one name to the user, and several files on the disk."""

import os
from pathlib import Path

from denoise_cli.formats.records import header
from denoise_cli.jobs.files import names


def output_name(input: str, output: str | None, suffix: str | None, mark: str = names.MARK) -> str:
    """What to write, given the user's `output` if any. A record goes by its header, however it was named."""
    path = header.header_of(Path(input))
    if path is None or suffix not in (None, header.SUFFIX):
        return names.default_output(input, suffix, mark) if output is None else output
    if output is None:
        return str(path.with_name(path.stem + record_mark(mark) + header.SUFFIX))
    own = {"", *(Path(name).suffix for name in files_read(input))}
    stem, given = os.path.splitext(output)  # noqa: PTH122 - Path would drop the "./" of "./-a"
    is_file = Path(output).name and not (names.is_stream(output) or os.path.isdir(output) or output.endswith(os.sep))  # noqa: PTH112
    return stem + header.SUFFIX if given in own and is_file else output


def record_mark(mark: str) -> str:
    """A record's name cannot hold a dot."""
    return mark.replace(".", "_")


def files_read(name: str) -> list[str]:
    """The header and the signal files of the record that `name` is a file of. Empty if it is of none."""
    path = header.header_of(Path(name))
    found = header.read_header(path) if path else None
    return [str(path), *(str(path.parent / file) for file in found.files)] if path and found else []


def signal_files(input: str | None, output: str) -> list[str]:
    """The files that are written along with `output`, if it is the header of a copy of `input`."""
    path = header.header_of(Path(input)) if input else None
    found = header.read_header(path) if path else None
    if found and names.is_null(output):
        return [output] * len(found.files)
    if not found or names.suffix_of(output) != header.SUFFIX or names.is_stream(output):
        return []
    return [str(Path(output).with_name(name)) for name in found.files_of(Path(output).stem)]


def only_describes(name: str) -> bool:
    """Whether this is the head or the layout of a multi-segment record, which has no samples of its own."""
    found = header.read_header(Path(name))
    return found is not None and found.only_describes


def segments(name: str) -> list[str]:
    """The names of the headers that this one joins, which lie beside it."""
    found = header.read_header(Path(name))
    return [each + header.SUFFIX for each in found.segments if header.RECORD_NAME.fullmatch(each)] if found else []
