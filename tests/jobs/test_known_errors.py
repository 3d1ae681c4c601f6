"""A --sigma-column that cannot be used gets one line, with a fix that works."""

from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import contents, trace, write_table

NOISY = trace(120)[1]
SPREAD = 1 + 0.2 * np.random.default_rng(3).random(120)


def test_the_axis_is_not_taken_for_the_errors(denoise):
    write_table("a.csv", v=NOISY, err=SPREAD)
    assert denoise("run", "a.csv", "--sigma-column", 1).refused(1, "a.csv", "is the axis, 'time'")
    assert list(contents()) == ["a.csv"]


def test_errors_that_grow_evenly_are_not_refused_as_an_axis(denoise):
    rows = np.column_stack([NOISY, np.linspace(1, 2.19, 120)])
    np.savetxt("a.csv", rows, "%.6f", ",", header="v,error", comments="")
    assert denoise("run", "a.csv", "--sigma-column", "error", "--json").report["noise"]["source"] == "sigma"


def test_the_only_signal_cannot_be_its_own_errors(denoise):
    write_table("a.csv", v=NOISY)
    assert denoise("run", "a.csv", "--sigma-column", "v").refused(1, "a.csv", "leaves nothing to denoise", "--column")


def stacked():
    write_table("a.csv", v=NOISY, spread=SPREAD)
    Path("a.csv").write_text("\n".join([Path("a.csv").read_text()] * 2))


def long_form():
    rows = np.column_stack([np.repeat([0, 2.5], 60), np.tile(400 + np.arange(60) / 2, 2), NOISY, SPREAD])
    np.savetxt("a.csv", rows, "%.6f", ",", header="position,wavelength,v,spread", comments="")


@pytest.mark.parametrize("write", [stacked, long_form])
def test_among_several_scans_the_readings_are_asked_for(denoise, write):
    write()
    assert denoise("run", "a.csv", "--sigma-column", "spread").refused(1, "a.csv", "name the readings with --column")
    report = denoise("run", "a.csv", "--sigma-column", "spread", "--column", "v", "--json").report
    assert (len(report["columns"]), report["noise"]["source"]) == (2, "sigma")
