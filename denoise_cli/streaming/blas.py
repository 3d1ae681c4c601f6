"""One BLAS thread for the length of a call from Python. The command asks for that before NumPy is loaded.

Our matrices are small and we bring our own threads, so a BLAS pool only spins: on a busy machine it multiplies the CPU
time by ten.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock

import scipy.linalg  # noqa: F401 - SciPy's wheel has a BLAS of its own, which can be limited only once it is loaded
from threadpoolctl import ThreadpoolController

_limiting = Lock()
#: Finding the libraries takes longer than denoising a short signal, so it is done once.
_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The setting is the whole process's, and only the thread that changed it can restore it.

    So of calls that overlap, the first sets and restores it, and the others leave it alone.
    """
    with ExitStack() as stack:
        if _limiting.acquire(blocking=False):
            stack.callback(_limiting.release)
            stack.enter_context(_controller().limit(limits=1, user_api="blas"))
        yield
