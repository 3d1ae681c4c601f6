from itertools import groupby

import numpy as np
import pytest

from denoise_cli.dsp.silence import true_runs


@pytest.mark.parametrize("shortest", [1, 2, 3, 7, 16, 500])
@pytest.mark.parametrize("length", [0, 1, 5, 400])
def test_runs_are_those_that_a_plain_loop_finds(shortest, length):
    mask = np.random.default_rng(length).random(length) < 0.9
    groups = [list(places) for is_true, places in groupby(range(length), mask.__getitem__) if is_true]
    expected = [[places[0], places[-1] + 1] for places in groups if len(places) >= shortest]
    assert true_runs(mask, shortest).tolist() == expected
