"""Set-up for a process that is ours alone: the command's, or a worker's. It must come before NumPy's import."""

import gc
import os
import sys

#: The numerical code brings its own threads and multiplies no large matrices. A BLAS pool would only cost
#: start-up time and spin on cores that --jobs promised to leave alone.
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

#: Allocations between collections. At the default of 700, the collector walks each import's objects many times.
_COLLECTION_INTERVAL = 100_000

#: glibc's mallopt parameters. By default it hands each freed array back to the system, and faulting the pages in
#: again for the next window takes a fifth of the run. So arrays up to 32 MB come from a heap that is not trimmed.
#: All threads share it, or each would come to hold a window's worth.
_ALLOCATOR = {
    -1: 1 << 30,  # M_TRIM_THRESHOLD: the free bytes that the heap may keep.
    -2: 1 << 26,  # M_TOP_PAD: the bytes by which it grows.
    -3: 1 << 25,  # M_MMAP_THRESHOLD: the largest array that comes from it.
    -8: 1,  # M_ARENA_MAX: the number of heaps.
}


def prepare_process() -> None:
    for variable in _BLAS_THREADS:
        os.environ.setdefault(variable, "1")
    gc.set_threshold(_COLLECTION_INTERVAL)
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            for parameter, value in _ALLOCATOR.items():
                mallopt(parameter, value)
