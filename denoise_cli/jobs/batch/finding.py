"""From the files, folders and list that the user gave to the files to denoise, and where each sits in the result."""

import codecs
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from denoise_cli.error_context import explain
from denoise_cli.formats import SUFFIXES
from denoise_cli.formats.records.header import header_of
from denoise_cli.formats.signatures import wide_encoding
from denoise_cli.jobs.batch.result import FileResult, failure
from denoise_cli.jobs.files import names, records


@dataclass(frozen=True)
class Source:
    name: str
    #: Its place under the output folder.
    relative: Path

    def whole(self) -> list["Source"]:
        """The WFDB record that this is a file of, and its segments if it has any. Or else itself."""
        header = header_of(Path(self.name))
        if header is None:
            return [self]
        parts = [header.name, *records.segments(str(header))]
        return [Source(str(header.with_name(part)), self.relative.with_name(part)) for part in parts]


@dataclass
class Finder:
    #: The real paths of the files and folders that this batch writes or compares with. A search passes over them.
    avoided: Collection[Path]
    #: Folders that could not be listed.
    failures: list[FileResult] = field(default_factory=list)
    #: How many files in folders were passed over for their extension.
    ignored: int = 0

    def named(self, name: str) -> Iterable[Source]:
        """A file on the command line is taken whatever it is called. A folder gives what is below it."""
        return self._walk(name) if os.path.isdir(name) else [Source(name, Path(Path(name).name))]  # noqa: PTH112

    def listed(self, listing: Sequence[str]) -> Iterator[Source]:
        """A list stands for a search of the folder that all its entries share, so their subfolders are kept."""
        if not listing:
            return
        paths = [Path(os.path.abspath(name)) for name in listing]  # noqa: PTH100 - links keep their own names
        root = Path(os.path.commonpath([path if os.path.isdir(path) else path.parent for path in paths]))  # noqa: PTH112
        real_root = names.target_of(str(root))
        below = [path for path in self.avoided if real_root in path.parents]
        for name, path in zip(listing, paths, strict=True):
            if any(map(names.target_of(name).is_relative_to, below)):
                continue
            for source in self.named(name):
                place = path / source.relative if source.name != name else path
                yield Source(source.name, place.relative_to(root))

    def _walk(self, root: str) -> Iterator[Source]:
        for folder, subfolders, files in os.walk(root, onerror=self._unlistable):
            subfolders[:] = sorted(name for name in subfolders if self._is_open_to_search(folder, name))
            for name in sorted(name for name in files if self._is_open_to_search(folder, name)):
                path = Path(folder, name)
                if header := header_of(path):
                    if header == path and not path.stem.endswith(records.record_mark(names.MARK)):
                        yield Source(str(path), path.relative_to(root))
                elif path.suffix.lower() not in SUFFIXES or names.is_stream(str(path)):
                    self.ignored += 1
                elif not path.stem.endswith(names.MARK):
                    yield Source(str(path), path.relative_to(root))

    def _is_open_to_search(self, folder: str, name: str) -> bool:
        # Hidden names are version control, macOS's "._a.wav" companions, and our own temporary files.
        return not name.startswith(".") and names.target_of(str(Path(folder, name))) not in self.avoided

    def _unlistable(self, error: OSError) -> None:
        self.failures.append(failure(error.filename, explain(error)))


def split_listing(listing: bytes) -> list[str]:
    """Names one a line, or ended by NUL as `find -print0` gives them. Windows may give UTF-16, or start with a mark."""
    for encoding in ("utf-16-le", "utf-16-be"):
        is_unmarked = listing.endswith("\n".encode(encoding)) and wide_encoding(listing) == encoding
        if is_unmarked or listing.startswith("\ufeff".encode(encoding)):
            listing = listing.decode(encoding, "replace").encode()
    listing = listing.removeprefix(codecs.BOM_UTF8)
    entries = listing.split(b"\0") if b"\0" in listing else listing.splitlines()
    # Windows's `echo a.wav | ...` ends the name with a space, which a real name may do too.
    given = (name if os.path.lexists(name) else name.rstrip(" \t") for name in map(os.fsdecode, entries))
    return [f"./{name}" if name == names.STANDARD else name for name in given if name]
