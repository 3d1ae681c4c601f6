import numpy as np
import pytest

from denoise_cli.dsp.smoothing import FEW_EQUATIONS, whittaker


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("count", [3, 40, FEW_EQUATIONS, FEW_EQUATIONS + 1])
def test_whittaker_is_the_least_squares_solution(count, order):
    random = np.random.default_rng(count)
    values, weights = random.standard_normal(count), random.random(count)
    rows = np.vstack([np.diag(weights**0.5), 30 * np.diff(np.eye(count), order, axis=0)])
    expected = np.linalg.lstsq(rows, np.append(weights**0.5 * values, np.zeros(count - order)))[0]
    np.testing.assert_allclose(whittaker(values, weights, 900, order), expected, atol=1e-9)
