import threading

import numpy as np
import pytest
import threadpoolctl

from denoise_cli import DenoiseError, denoise
from denoise_cli.api import arrays


def threads():
    return {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def three_threads():
    with threadpoolctl.threadpool_limits(3, "blas"):
        if threads() != {3}:
            pytest.skip("this BLAS has no pool of threads")
        yield


def test_calls_that_overlap_have_one_blas_thread_and_leave_the_callers_setting(monkeypatch):
    """The second outlasts the first, and so must not restore the setting that it found."""
    second_inside, first_done, seen, work = threading.Event(), threading.Event(), [], arrays.run_pipeline
    second = threading.Thread(target=denoise, args=(np.arange(64.0),))

    def overlapping(*arguments, **keywords):
        seen.append(threads())
        if threading.current_thread() is second:
            second_inside.set()
            first_done.wait(60)
        else:
            second.start()
            second_inside.wait(60)
        return work(*arguments, **keywords)

    monkeypatch.setattr(arrays, "run_pipeline", overlapping)
    denoise(np.arange(64.0))
    first_done.set()
    second.join(60)
    assert (seen, threads()) == ([{1}, {1}], {3})


def test_a_call_that_fails_leaves_the_callers_setting():
    with pytest.raises(DenoiseError):
        denoise(np.zeros(0))
    assert threads() == {3}
