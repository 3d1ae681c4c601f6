"""One BLAS thread for the length of a call from Python. The command asks for that before NumPy is loaded.

Our matrices are small and we bring our own threads, so a BLAS pool only spins: on a busy machine it multiplies the CPU
time by ten. threadpoolctl does this for any library, but is not among the packages that we need.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from threading import Lock

#: What reads and what sets the number of threads: in the wheels' OpenBLAS, and in the libraries of conda and Linux.
_FUNCTIONS = [
    *(
        (f"{prefix}openblas_get_num_threads{suffix}", f"{prefix}openblas_set_num_threads{suffix}")
        for prefix in ("scipy_", "")
        for suffix in ("64_", "")
    ),
    ("MKL_Get_Max_Threads", "MKL_Set_Num_Threads"),
    ("flexiblas_get_num_threads", "flexiblas_set_num_threads"),
]

_lock = Lock()
_calls = 0
_before: list[int] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's. So of calls that overlap, the first saves it and the last restores it."""
    global _calls
    with _lock:
        if not _calls:
            _before[:] = [get() for get, _ in _pools()]
            for _, limit in _pools():
                limit(1)
        _calls += 1
    try:
        yield
    finally:
        with _lock:
            _calls -= 1
            if not _calls:
                for (_, limit), threads in zip(_pools(), _before, strict=True):
                    limit(threads)


@cache
def _pools() -> list[tuple[Callable[[], int], Callable[[int], object]]]:
    """There is none for a BLAS that has no such setting, as Apple's has not."""
    pools: list[tuple[Callable[[], int], Callable[[int], object]]] = []
    for path in _libraries():
        with suppress(OSError):
            library = ctypes.CDLL(str(path))
            pools += [(library[get], library[limit]) for get, limit in _FUNCTIONS if hasattr(library, get)]
    return pools


def _libraries() -> Iterator[Path]:
    """NumPy's extension, through which the library that it links is reached, and those that the wheels bundle."""
    with suppress(ImportError):
        yield Path(import_module("numpy._core._multiarray_umath").__file__ or "")
    for package in ("numpy", "scipy"):
        if (spec := find_spec(package)) and spec.origin:
            folder = Path(spec.origin).parent
            for bundle in (folder.with_suffix(".libs"), folder / ".dylibs"):
                yield from bundle.glob("*openblas*")
