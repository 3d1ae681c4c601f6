import threading

import numpy as np
import pytest
import scipy.linalg  # noqa: F401 - its wheel has a BLAS of its own

from denoise_cli import DenoiseError, api, denoise

threadpoolctl = pytest.importorskip("threadpoolctl")


def threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def three_threads():
    with threadpoolctl.threadpool_limits(3, "blas"):
        if threads() != {3}:
            pytest.skip("this BLAS has no pool of threads")
        yield


def test_calls_that_overlap_have_one_blas_thread_and_leave_the_callers_setting(monkeypatch):
    first_inside, second_inside, seen, work = threading.Event(), threading.Event(), [], api.denoise_stream
    first = threading.Thread(target=denoise, args=(np.arange(64.0),))

    def overlapping(*arguments, **keywords):
        if threading.current_thread() is first:
            first_inside.set()
            second_inside.wait(60)
        else:
            second_inside.set()
            first.join(60)
        seen.append(threads())
        return work(*arguments, **keywords)

    monkeypatch.setattr(api, "denoise_stream", overlapping)
    first.start()
    first_inside.wait(60)
    denoise(np.arange(64.0))
    assert (seen, threads()) == ([{1}, {1}], {3})


def test_a_call_that_fails_leaves_the_callers_setting():
    with pytest.raises(DenoiseError):
        denoise(np.zeros(0))
    assert threads() == {3}
