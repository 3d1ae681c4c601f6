"""Opens what the user named for reading, be it a file or a pipe."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import BinaryIO

from denoise_cli.error_context import error_context
from denoise_cli.errors import UsageError
from denoise_cli.formats import ReadOptions, open_document
from denoise_cli.formats.base import Document
from denoise_cli.jobs.files import names, scratch


@contextmanager
def open_input(name: str, reading: ReadOptions) -> Iterator[Document]:
    label = names.input_label(name)
    with seekable(name) as path, closing(open_document(path, name=label, options=reading)) as document:
        yield document


@contextmanager
def seekable(name: str) -> Iterator[Path]:
    """A plain file with the content of `name`. A pipe is copied to one, since the samples are read more than once."""
    if not names.is_stream(name):
        yield Path(name)
        return
    check_piped(name)
    path = scratch.create_private()
    try:
        with error_context(names.input_label(name)):
            if name == names.STANDARD:
                _copy(sys.stdin.buffer, path)
            else:
                with Path(name).open("rb") as pipe:
                    _copy(pipe, path)
        yield path
    finally:
        scratch.remove(path)


def check_piped(name: str) -> None:
    if name == names.STANDARD and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("nothing is piped to standard input: name a file instead of -")


def _copy(pipe: BinaryIO, path: Path) -> None:
    with error_context(f"the temporary folder {path.parent} (set by TMPDIR)"), path.open("wb") as copy:
        shutil.copyfileobj(pipe, copy)
