"""--derivative, --sigma-column and --uncertainty, from file to file."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import denoise_cli
from tests.cli.support import trace, write_table

CLEAN, NOISY = trace(120)
ERRORS = 1 + 0.2 * np.random.default_rng(3).random(120)


def read(name):
    return np.genfromtxt(name, delimiter=",", names=True)


def test_the_derivative_is_by_the_time_column_and_the_residual_is_still_the_noise(denoise):
    write_table("a.csv", v=NOISY)
    report = denoise("run", "a.csv", "--derivative", 1, "--residual", "r.csv", "--json").report
    before, after = read("a.csv"), read("a.denoised.csv")
    assert (report["derivative"], report["derivative_by"]) == (1, "time")
    assert_array_equal(after["time"], before["time"])
    assert_allclose(after["v"], np.gradient(before["v"] - read("r.csv")["v"], 0.01, edge_order=2), atol=0.3)
    assert "first derivative by time" in denoise("run", "a.csv", "--derivative", 1).out


def test_repeated_times_are_refused_until_a_rate_is_given(denoise):
    np.savetxt("a.csv", np.column_stack([np.arange(120) // 4, NOISY]), "%g", ",", header="time,v", comments="")
    assert denoise("run", "a.csv", "--derivative", 1).refused(1, "a.csv", "stays at 0", "--rate")
    assert denoise("run", "a.csv", "--derivative", 1, "--rate", 4, "--json").report["derivative_by"] == "second"


def test_a_format_that_cannot_hold_a_derivative_names_one_that_can(denoise, audio):
    assert denoise("run", "noisy.wav", "-o", "d.wav", "--derivative", 1).refused(1, "d.wav", "-o d.npy")
    assert denoise("run", "noisy.wav", "-o", "d.npy", "--derivative", 1).status == 0
    with pytest.importorskip("h5py").File("whole.h5", "w") as file:
        file["v"] = np.rint(3 * NOISY).astype("i2")
    assert denoise("run", "whole.h5", "-o", "d.h5", "--derivative", 1).refused(1, "d.h5", "-o d.csv")
    assert not list(Path().glob("d.[hw]*"))


def test_a_sigma_for_each_column_runs_on_across_variables(denoise):
    write_table("a.csv", v=NOISY, w=9 * NOISY[::-1])
    np.savez("a.npz", v=NOISY, w=9 * NOISY[:99])
    for name in ("a.csv", "a.npz"):
        report = denoise("run", name, "--sigma", "1,9", "--json").report
        assert [one["noise_rms"] for one in report["per_channel"]] == pytest.approx([1, 9])
        assert "--sigma 1,9" in report["command"]
        assert denoise("run", name, "--sigma", "1,2,3").refused(1, name, "3 levels for 2")
    assert denoise("run", "a.csv", "--sigma", "1,-9").refused(2, "--sigma is -9")


@pytest.mark.parametrize("name", ["err", "spread"], ids=["recognised", "taken for a signal"])
def test_the_column_of_errors_is_used_and_stays(denoise, name):
    write_table("a.csv", v=NOISY, **{name: ERRORS})
    report = denoise(
        "run", "-", "-o", "b.csv", "--sigma-column", name, "--json", stdin=Path("a.csv").read_bytes()
    ).report
    before, after = read("a.csv"), read("b.csv")
    assert_array_equal(after[name], before[name])
    assert_allclose(after["v"], denoise_cli.denoise(before["v"], sigma=before[name]).samples, atol=2e-3)
    assert (report["columns"], report["noise"]["source"]) == (["v"], "sigma")
    assert any("no longer describe" in warning for warning in report["warnings"])
    compared = denoise("compare", "a.csv", "--sigma-column", name, "--penalty", "abs", "--json").report
    assert compared["results"][0]["noise"] == report["noise"]


def test_a_files_error_bars_are_pointed_out(denoise):
    write_table("a.csv", v=NOISY, err=ERRORS)
    np.savez("a.npz", v=NOISY, err=ERRORS)
    for name in ("a.csv", "a.npz"):
        assert "no longer describe the result: --sigma-column err " in denoise("run", name).err
    write_table("b.csv", v=NOISY, gain=np.ones(120))
    assert "error bars" not in denoise("run", "b.csv").err


def test_a_wrong_column_of_errors_gets_one_line(denoise, audio):
    write_table("a.csv", v=NOISY, err=np.where(np.arange(120) == 7, -1, ERRORS))
    assert denoise("run", "a.csv", "--sigma-column", "sd").refused(1, "a.csv", "--sigma-column 'sd'", "'err'")
    assert denoise("run", "a.csv", "--sigma-column", "err").refused(1, "a.csv", "-1 in row 7")
    assert denoise("run", "a.csv", "--sigma-column", "err", "--sigma", 1).refused(2, "keep one")
    assert denoise("run", "noisy.wav", "--sigma-column", "err").refused(1, "noisy.wav", "no columns")
    assert not Path("a.denoised.csv").exists()


def test_standard_errors_are_laid_out_as_the_input_drawn_and_repeated_by_the_command(denoise):
    write_table("a.csv", v=NOISY)
    report = denoise("run", "a.csv", "--uncertainty", "u.csv", "--derivative", 1, "--plot", "p.svg", "--json").report
    before, errors, written = read("a.csv"), read(report["uncertainty"]), Path("u.csv").read_bytes()
    assert_array_equal(errors["time"], before["time"])
    expected = denoise_cli.denoise(before["v"], 100, kind="signal", derivative=1, uncertainty=True).uncertainty
    assert_allclose(errors["v"], expected, rtol=0.01)
    assert all(words in Path("p.svg").read_text() for words in ("2 standard errors", "First derivative by time"))
    Path("u.csv").unlink()
    assert denoise(*shlex.split(report["command"])[1:]).status == 0
    assert denoise("batch", "a.csv", "-o", "out", "--uncertainty", "se", "--derivative", 1, "-j", 1).status == 0
    assert Path("u.csv").read_bytes() == Path("se/a.csv").read_bytes() == written
    assert denoise("run", "a.csv", "--uncertainty", "a.csv").refused(2, "a.csv")
