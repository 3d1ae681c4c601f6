"""A lab's files through the command: the direction, marks and angles, integers, and what the report says of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

RANDOM = np.random.default_rng(0)
T = np.arange(1500)
NOISE = RANDOM.standard_normal(1500)


def test_the_report_says_which_way_the_signals_ran(denoise):
    peak = 100 + 150 * np.exp(-(((np.arange(64) - 30) / 6) ** 2))
    noisy = peak + 8 * RANDOM.standard_normal((5, 64))
    pd.DataFrame(noisy, columns=400 + 2.5 * np.arange(64)).to_csv("map.csv")
    assert "along the rows (--axis 1)" in denoise("run", "map.csv", "-o", "out.csv").out
    assert np.std(pd.read_csv("out.csv", index_col=0).to_numpy() - peak) < 0.7 * np.std(noisy - peak)
    assert [denoise("run", "map.csv", "--json", *more).report["axis"] for more in ([], ["--axis", "0"])] == [1, 0]
    assert denoise("run", "map.csv", "--axis", "2").refused(2, "map.csv", "--axis 2")


@pytest.mark.parametrize("name", ["log.csv", "log.npz"])
def test_a_weather_log_keeps_its_marks_and_its_dial_and_the_report_names_both(denoise, name):
    log = {"wind": (30 * np.sin(T / 99) + 9 * NOISE) % 360, "heat": 20 + np.sin(T / 70) + 0.2 * NOISE[::-1]}
    log["heat"][40:60], log["heat"][700:703] = -7999, 0
    pd.DataFrame(log).to_csv(name) if name.endswith("csv") else np.savez(name, **log)
    said = " ".join(denoise("run", name, "-o", f"out-{name}", "--missing", "0", "--json").report["warnings"])
    assert "-7999 in 'heat' was taken" in said and "0 was taken" in said
    assert "0 to 360 degrees, was found in 'wind'" in said
    result = pd.read_csv(f"out-{name}") if name.endswith("csv") else dict(np.load(f"out-{name}"))
    assert_array_equal(np.isin(result["heat"], (-7999, 0)), np.isin(log["heat"], (-7999, 0)))
    assert result["wind"].min() >= 0 and result["wind"].max() <= 360
    assert np.std((result["wind"] - 30 * np.sin(T / 99) + 180) % 360) < 3


def test_compare_measures_an_angle_as_run_does(denoise):
    np.save("clean.npy", 30 * np.sin(T / 99) % 360)
    np.save("wind.npy", (30 * np.sin(T / 99) + 9 * NOISE) % 360)
    gain = denoise("run", "wind.npy", "--reference", "clean.npy", "--json").report["snr"]["gain_db"]
    compared = denoise("compare", "wind.npy", "--reference", "clean.npy", "--penalty", "abs,soft", "--json").report
    assert gain > 10
    assert gain in [pytest.approx(one["snr"]["gain_db"]) for one in compared["results"]]


@pytest.mark.parametrize("height", [3e3, 3e6, 3e7, 3e9])
def test_tall_peaks_do_not_hide_that_the_scatter_went(denoise, height):
    np.save("lines.npy", height * np.exp(-(((T % 500 - 250) / 9) ** 2)) + 2 * NOISE)
    ran = denoise("run", "lines.npy", "-o", "out.npy")
    assert np.std(np.load("out.npy")[:150]) < 1
    assert ran.out.startswith("Removed") and "slight" not in ran.out
    assert ("of the noise's" in ran.out) == ("dB cleaner" in ran.out)


def test_a_clean_signals_last_digit_is_still_almost_nothing(denoise):
    np.save("clean.npy", np.round(np.sin(T / 40), 5))
    assert denoise("run", "clean.npy").out.startswith("Almost nothing was removed")


def test_the_gain_that_is_claimed_for_integers_counts_their_rounding(denoise):
    pytest.importorskip("pyarrow")
    clean = 500 + 9 * np.sin(T / 99)
    counts = np.rint(clean + 0.7 * NOISE).astype(np.int16)
    pd.DataFrame({"adc": counts}).to_parquet("adc.parquet")
    report = denoise("run", "adc.parquet", "-o", "out.parquet", "--json").report
    gain = 10 * np.log10(np.sum((counts - clean) ** 2) / np.sum((pd.read_parquet("out.parquet").adc - clean) ** 2))
    assert report["snr"]["gain_db"] == pytest.approx(gain, abs=2)


def test_hdf5_takes_a_rate_a_residual_and_a_plot(denoise):
    h5py = pytest.importorskip("h5py")
    with h5py.File("in.h5", "w") as root:
        root["run/load"] = load = 5 + np.sin(T / 9) + 0.2 * NOISE
    words = "run in.h5 -o out.h5 --column run/load --rate 100 --highpass 0.5 --residual rest.h5 --plot p.png --json"
    assert denoise(*words.split()).report["rate"] == 100
    with h5py.File("out.h5") as out, h5py.File("rest.h5") as rest:
        assert abs(np.mean(out["run/load"])) < 0.1
        assert np.allclose(out["run/load"][...] + rest["run/load"][...], load)
