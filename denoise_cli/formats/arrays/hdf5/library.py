"""h5py, its errors in our words, and ways to look round a file that never leave it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.extras import require

h5py = require("h5py", "reading an HDF5 file")

#: What h5py raises when the library cannot make sense of a file.
DAMAGE = (OSError, RuntimeError, ValueError, TypeError, LookupError, OverflowError)
DAMAGED = (
    "the HDF5 file is damaged, cut short, still being written, or packed with a filter that h5py lacks: "
    "save it again, with gzip or no compression"
)
#: Soft links that are followed in one path, as in the HDF5 library.
_MOST_LINKS = 16


@contextmanager
def reading() -> Iterator[None]:
    try:
        yield
    except DenoiseError:
        raise  # A wrong option is a ValueError too.
    except DAMAGE:
        raise DenoiseError(DAMAGED) from None


@contextmanager
def writing() -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        if code := re.search(r"errno = (\d+)", str(error)):
            raise OSError(int(code[1]), os.strerror(int(code[1]))) from None
        raise DenoiseError("the HDF5 input is too damaged to copy: write .npy or .csv instead") from None


def attributes_of(node: Any) -> dict[str, Any]:
    found = {}
    for key in node.attrs:
        with suppress(*DAMAGE):  # One of a type that h5py lacks is copied all the same.
            found[key] = node.attrs[key]
    return found


def resolve(group: Any, path: str, links: int = 0) -> Any:
    """The group or dataset that `path` leads to from `group`. None if there is none, or it is in another file."""
    node = group.file["/"] if path.startswith("/") else group
    for name in filter(None, path.split("/")):
        link = node.get(name, getlink=True) if isinstance(node, h5py.Group) and name != "." else None
        if isinstance(link, h5py.SoftLink) and links < _MOST_LINKS:
            node = resolve(node, link.path, links + 1)
        else:
            node = node[name] if isinstance(link, h5py.HardLink) else None
    return node
