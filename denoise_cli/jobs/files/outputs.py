"""Safe writing: everything goes to a temporary file, and takes its name only when all of it is whole."""

import os
import shutil
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from denoise_cli.error_context import error_context
from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.jobs.files import names, records, scratch
from denoise_cli.jobs.files.overlap import check_overlap
from denoise_cli.jobs.job import INPUT


class Staged:
    """An output in the making. Write to `path`; messages call it `label`."""

    def __init__(self, name: str, no_clobber: bool) -> None:
        self.name = name
        self.label = names.output_label(name)
        self._no_clobber = no_clobber
        #: If this is a WFDB header, the signal files that are delivered with it.
        self.signal_files: list[Staged] = []
        self._is_new = False
        #: None for a pipe or a device. A link is followed, so that it stays a link.
        self._target = None if names.is_stream(name) else names.target_of(name)
        with error_context(self.label):
            if self._target is None:
                self.path = scratch.create_private()
            else:
                earlier = self._check(self._target)
                self.path = scratch.create_beside(self._target, 0o600 if earlier else 0o666)

    def _check(self, target: Path) -> bool:
        """Refuse what cannot be written, and tell whether a file is there already."""
        if target.is_dir() or self.name.endswith(("/", os.sep)):
            raise DenoiseError(f"{self.label} is a folder: give the name of a file")
        if not target.parent.is_dir():
            raise DenoiseError("its folder does not exist: create it, or write somewhere else")
        if not os.path.lexists(target):
            return False
        target.stat()  # Fails on a loop of links.
        if self._no_clobber:
            raise self._exists()
        if not os.access(target, os.W_OK):
            raise DenoiseError(f"{self.label} is read-only: make it writable, or write somewhere else")
        return True

    def _exists(self) -> DenoiseError:
        return DenoiseError(f"{self.label} already exists: choose another name, or leave out --no-clobber")

    def settle(self) -> None:
        """The slow part of delivery, kept apart so that a record's files take their names in the same instant."""
        if self._target is None or (earlier := names.status_of(str(self._target))) is None:
            self._is_new = self._target is not None
            return
        # Only now is there something to lose in a power cut, so only now is the wait for the disk worth it.
        with error_context(self.label), self.path.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # Not every file system has permissions, nor every user the right.
            self.path.chmod(stat.S_IMODE(earlier.st_mode))
            if hasattr(os, "chown"):
                os.chown(self.path, earlier.st_uid, earlier.st_gid)

    def deliver(self) -> None:
        """A header goes last. If it cannot, the signal files that are new are taken back."""
        with ExitStack() as undo:
            for file in self.signal_files:
                file.deliver()
                if file._is_new and file._target:
                    undo.callback(scratch.remove, file._target)
            self._deliver_own()
            undo.pop_all()

    def _deliver_own(self) -> None:
        if not scratch.is_live(self.path):
            # A signal removed it, and the library that was running swallowed the exception.
            raise KeyboardInterrupt
        with error_context(self.label):
            if self._target is None:
                self._pour()
            elif self._no_clobber:
                self._link(self._target)
            else:
                self.path.replace(self._target)

    def _pour(self) -> None:
        with self.path.open("rb") as source:
            if names.is_stdout(self.name):
                shutil.copyfileobj(source, sys.stdout.buffer)
                sys.stdout.buffer.flush()
            else:
                # Appending leaves it to the shell's > or >> whether a file behind /dev/fd/3 starts empty.
                with Path(self.name).open("ab") as pipe:
                    shutil.copyfileobj(source, pipe)

    def _link(self, target: Path) -> None:
        """Unlike a rename, this fails if a file took the name while we worked."""
        try:
            os.link(self.path, target)
        except OSError:
            if os.path.lexists(target):
                raise self._exists() from None
            self.path.replace(target)  # The file system has no hard links.


@contextmanager
def staging(
    writes: Mapping[str, str | None], reads: Mapping[str, str | None], *, no_clobber: bool = False
) -> Iterator[dict[str, Staged]]:
    """Check that every output can be written, and deliver them all if the block ends without an error.

    Both maps go from what a file is to the command, such as "the output", to its name or None. The result has the
    keys of `writes` that are not None. The first is delivered last, so where it exists the others do too.
    """
    written, read = ([(role, name) for role, name in uses.items() if name is not None] for uses in (writes, reads))
    for role, name in read + written:
        if not name:
            raise UsageError(f"the name of {role} is empty: give a file")
    for _, name in read:
        if name != names.STANDARD:
            with error_context(name):
                Path(name).stat()  # A mistyped input would otherwise be reported as its output's missing folder.
    beside = [(role, file) for role, name in written for file in records.signal_files(reads.get(INPUT), name)]
    check_overlap(read, written + beside)
    staged: dict[str, Staged] = {}
    every: list[Staged] = []
    try:
        for role, name in written + beside:
            every.append(Staged(name, no_clobber))
            if role in staged:
                staged[role].signal_files.append(every[-1])
            else:
                staged[role] = every[-1]
        yield staged
        for output in every:
            output.settle()
        for output in reversed(staged.values()):
            output.deliver()
    finally:
        for output in every:
            scratch.remove(output.path)
