"""A WFDB header: the files that it names, and the same text for another record. It imports nothing costly."""

import os
import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

SUFFIX = ".hea"
#: What WFDB's readers take as the name of a record.
RECORD_NAME = re.compile(r"[-\w]+", re.ASCII)
#: Far more than the longest header of a single segment.
_MOST_BYTES = 1 << 22
_WORD = re.compile(r"[^ \t\r\n]+")
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n|$)")
#: In place of a file or a segment.
_NOTHING = "~"
#: The word of a signal's line that gives its first sample.
INITIAL = 5
#: The word that gives its checksum.
CHECKSUM = 6


class Header:
    """`record` holds the words of the record's line, and `signals` those of each line that it counts."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            text = file.read(_MOST_BYTES).decode("utf-8", "surrogateescape")
        self._mark = "\ufeff" if text.startswith("\ufeff") else ""
        self._lines = _LINE.findall(text.removeprefix(self._mark))
        self._places = [n for n, line in enumerate(self._lines) if line.strip(" \t\r\n\x1a\0")[:1] not in ("", "#")]
        self.record, *lines = [_WORD.findall(self._lines[n]) for n in self._places] or [[""]]
        #: The other records that this one joins end to end, if that is all it does.
        self.segments = [words[0] for words in lines if words[0] != _NOTHING] if "/" in self.record[0] else []
        count = int(self.record[1]) if self.record[1:] and self.record[1].isdecimal() else len(lines)
        self.signals = [] if "/" in self.record[0] else lines[:count]
        self.stored = list(filter(_has_samples, self.signals))

    @property
    def files(self) -> list[str]:
        """The signal files, in order."""
        return list(dict.fromkeys(words[0] for words in self.stored))

    @property
    def only_describes(self) -> bool:
        """Whether it is the head or the layout of a multi-segment record, which have no samples of their own."""
        return bool(self.segments or (self.signals and not self.files))

    def files_of(self, record: str) -> list[str]:
        """What a copy called `record` calls its signal files."""
        suffixes = [Path(name).suffix for name in self.files]
        if len(set(suffixes)) == len(suffixes):
            return [record + suffix for suffix in suffixes]
        return [f"{record}_{number}{suffix}" for number, suffix in enumerate(suffixes, 1)]

    def rewritten(self, record: str, initials: Sequence[int], checksums: Sequence[int]) -> bytes:
        """Only the names and the figures that follow from the samples change."""
        files = dict(zip(self.files, self.files_of(record), strict=True))
        # Checksums are signed, though some writers leave them unsigned. Readers take either.
        stated = [int(words[CHECKSUM]) for words in self.stored if len(words) > CHECKSUM]
        least = 0 if max(stated, default=0) >= 1 << 15 else -(1 << 15)
        changes = [{0: record}] + [
            {0: files[words[0]], INITIAL: str(initial), CHECKSUM: str((checksum - least) % (1 << 16) + least)}
            for words, initial, checksum in zip(self.stored, initials, checksums, strict=True)
        ]
        places = [place for place, words in zip(self._places[1:], self.signals, strict=False) if _has_samples(words)]
        lines = list(self._lines)
        for place, change in zip([self._places[0], *places], changes, strict=True):
            for index, word in reversed(list(enumerate(_WORD.finditer(lines[place])))):
                lines[place] = lines[place][: word.start()] + change.get(index, word[0]) + lines[place][word.end() :]
        return (self._mark + "".join(lines)).encode("utf-8", "surrogateescape")


def _has_samples(signal: list[str]) -> bool:
    """A null signal has no file, or format 0."""
    return signal[0] != _NOTHING and signal[1:2] != ["0"]


def read_header(path: Path) -> Header | None:
    """None where there is no header to read. Opening the record says why."""
    try:
        return Header(path) if path.suffix.lower() == SUFFIX and path.is_file() else None
    except (OSError, ValueError):
        return None


def header_of(path: Path) -> Path | None:
    """The header of the record that `path` is a file of, if it is one."""
    if path.suffix.lower() == SUFFIX:
        return path
    try:
        namesake = path.with_suffix(SUFFIX)
        if (header := read_header(namesake)) and path.name in header.files:
            return namesake
        owner = _owners(path.parent.absolute(), path.parent.stat().st_mtime_ns).get(path.name)
    except (OSError, ValueError):
        return None
    return path.with_name(owner) if owner else None


@lru_cache(maxsize=8)
def _owners(folder: Path, changed: int) -> dict[str, str]:
    """The header that names each file of a folder. A batch asks about every one, so it is kept until `changed` does."""
    names = sorted((name for name in os.listdir(folder) if name.lower().endswith(SUFFIX)), reverse=True)  # noqa: PTH208
    return {file: name for name in names if (header := read_header(folder / name)) for file in header.files}
