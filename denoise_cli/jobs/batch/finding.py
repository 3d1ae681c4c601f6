"""From the files, folders and list that the user gave to the files to denoise, and where each sits in the result."""

import codecs
import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from denoise_cli.error_context import explain
from denoise_cli.errors import DenoiseError
from denoise_cli.formats import SUFFIXES
from denoise_cli.formats.base import NoSignal
from denoise_cli.formats.extras import MissingExtra
from denoise_cli.formats.records.header import header_of
from denoise_cli.formats.registry import TABLE_SUFFIXES
from denoise_cli.formats.signatures import HEAD_BYTES, holds_hdf5, is_nearly_text, wide_encoding
from denoise_cli.jobs.batch.result import FileResult, failure
from denoise_cli.jobs.files import names, records

#: Formats built on HDF5. A search takes them only if they are HDF5, since classic NetCDF and G-code are .nc too.
_HDF5_BASED = (".nc", ".nwb")
#: Whatever these are refused for, a search skips them. AMR can be read, but not written back.
_OFTEN_REFUSED = (*_HDF5_BASED, ".amr")
#: Extensions that release 0.2.0 did not search for, so its users may have such files and not the extra to read them.
_SEARCHED_SINCE_0_3 = (
    *(".h5", ".hdf5", ".parquet", ".pq", ".rec"),
    *(".mov", ".mkv", ".avi", ".ts", ".mts", ".m2ts", ".m4v", ".m4r", ".3gp", ".spx", ".eac3", ".amr"),
)
#: Extensions that text may rightly have. Under any other, text is what remains of a failed download or export.
_MAY_BE_TEXT = TABLE_SUFFIXES | {".ts", ".mts", ".rec"}


@dataclass(frozen=True)
class Source:
    name: str
    #: Its place under the output folder.
    relative: Path
    #: Whether a search of a folder found it. Otherwise the user named it.
    is_found: bool = False

    def whole(self) -> list["Source"]:
        """The WFDB record that this is a file of, and its segments if it has any. Or else itself."""
        header = header_of(Path(self.name))
        if header is None:
            return [self]
        parts = [header.name, *records.segments(str(header))]
        return [Source(str(header.with_name(part)), self.relative.with_name(part), self.is_found) for part in parts]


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
                yield replace(source, relative=place.relative_to(root))

    def _walk(self, root: str) -> Iterator[Source]:
        for folder, subfolders, files in os.walk(root, onerror=self._unlistable):
            subfolders[:] = sorted(name for name in subfolders if self._is_open_to_search(folder, name))
            for name in sorted(name for name in files if self._is_open_to_search(folder, name)):
                path = Path(folder, name)
                if header := header_of(path):
                    if header == path and not path.stem.endswith(records.record_mark(names.MARK)):
                        yield Source(str(path), path.relative_to(root), is_found=True)
                elif not _is_searched_for(path):
                    self.ignored += 1
                elif not path.stem.endswith(names.MARK):
                    yield Source(str(path), path.relative_to(root), is_found=True)

    def _is_open_to_search(self, folder: str, name: str) -> bool:
        # Hidden names are version control, macOS's "._a.wav" companions, and our own temporary files.
        return not name.startswith(".") and names.target_of(str(Path(folder, name))) not in self.avoided

    def _unlistable(self, error: OSError) -> None:
        self.failures.append(failure(error.filename, explain(error)))


def _is_searched_for(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix not in (*SUFFIXES, *_HDF5_BASED) or names.is_stream(str(path)):
        return False
    return suffix in SUFFIXES or holds_hdf5(path)


def without_clashes(sources: Sequence[Source]) -> list[Source]:
    """For outputs that all get one extension. A found .nc or .nwb gives way to another file of the same stem."""
    stems = Counter(source.relative.with_suffix("") for source in sources)
    return [
        source
        for source in sources
        if not (source.is_found and names.suffix_of(source.name) in _HDF5_BASED)
        or stems[source.relative.with_suffix("")] == 1
    ]


def is_skipped(found: str, error: Exception) -> bool:
    """Whether a file that a search found is skipped for this error, instead of failing the batch.

    A folder that an earlier release got through must not fail because more formats are now searched for.
    """
    suffix = names.suffix_of(found)
    if suffix in _OFTEN_REFUSED:
        is_system_error = getattr(error.__context__, "errno", None) is not None
        return isinstance(error, DenoiseError) and not is_system_error
    if not str(error).startswith(f"{found}:"):
        return False  # It is about the reference or the noise clip.
    if isinstance(error, NoSignal):
        with Path(found).open("rb") as file:
            return suffix in _MAY_BE_TEXT or not is_nearly_text(file.read(HEAD_BYTES))
    return isinstance(error, MissingExtra) and suffix in _SEARCHED_SINCE_0_3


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
