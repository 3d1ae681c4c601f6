"""What is written beside the samples, or in their place, is what it says it is."""

from pathlib import Path

import numpy as np
import pytest

from denoise_cli import denoised
from tests.cli.support import trace


@pytest.mark.parametrize(("name", "label"), [("Time (s)", "Time (s)"), ("Time [s]", "Time [s]"), ("Time", "Time (s)")])
def test_an_axis_has_its_unit_once(denoise, name, label):
    rows = [f"00:{row // 60:02}:{row % 60:02},{value:.4f}\n" for row, value in enumerate(trace(120)[1])]
    Path("a.csv").write_text("".join([f"{name},v\n", *rows]))
    assert denoise("run", "a.csv", "-o", "b.tsv", "--derivative", 1, "--json").report["derivative_by"] == label
    assert Path("b.tsv").read_text().splitlines()[0] == f"{label}\tv"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_series_that_rises_evenly_gets_its_derivative():
    ramp = pytest.importorskip("pandas").Series(0.5 * np.arange(50))
    np.testing.assert_allclose(denoised(ramp, derivative=1), 0.5, atol=1e-6)
    assert denoised(ramp).equals(ramp)
