"""`denoised` and `axis=`, through the libraries whose objects users bring."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

from denoise_cli import DenoiseError, UsageError, denoise, denoised

# Advice on the noise depends on the made-up samples, and these tests are about types and labels.
pytestmark = pytest.mark.filterwarnings("ignore:the channels have much in common", "ignore:the noise is hard to tell")

RANDOM = np.random.default_rng(0)
T = np.arange(600)
CLEAN = np.sin(T / 25)
NOISY = CLEAN + 0.2 * RANDOM.standard_normal(600)
OTHER = 50 + 9 * np.cos(T / 40) + RANDOM.standard_normal(600)
CHANNELS = CLEAN + 0.2 * RANDOM.standard_normal((4, 600))
WAVES = 400 + 2.5 * np.arange(64)
PEAK = 100 + 150 * np.exp(-(((np.arange(64) - 30) / 6) ** 2))
MAP = PEAK + 8 * RANDOM.standard_normal((2, 3, 64))


def plain(samples, **options):
    return denoise(samples, **options).samples


def gain(result, clean, noisy):
    return 10 * np.log10(np.sum((noisy - clean) ** 2) / np.sum((np.asarray(result) - clean) ** 2))


def test_denoise_takes_any_axis_of_any_array_and_its_companions_follow():
    result, report = denoise(MAP, axis=-1, reference=np.broadcast_to(PEAK, MAP.shape), noise_clip=8 * NOISY - 8 * CLEAN)
    assert_allclose(result[1, 2], plain(MAP[1, 2], noise_clip=8 * NOISY - 8 * CLEAN))
    assert report.snr.gain_db == pytest.approx(gain(result, PEAK, MAP))
    assert len(report.per_channel) == 6


def test_denoise_keeps_to_axis_0_and_warns_when_that_looks_wrong(recwarn):
    wide = CHANNELS[:, :40]
    told = denoise(wide, axis=0)
    denoise(CHANNELS.T)
    assert not recwarn.list
    with pytest.warns(UserWarning, match="give axis=1"):
        result, report = denoise(wide)
    assert_array_equal(result, told.samples)
    assert "give axis=1" in report.warnings[0]


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8"])
def test_an_array_is_denoised_along_the_axis_that_it_shows(dtype):
    samples = CHANNELS.astype(dtype)
    assert_array_equal(denoised(samples), plain(samples.T).T, strict=True)


def test_an_array_that_shows_none_gets_a_warning():
    with pytest.warns(UserWarning, match="axis 0 was taken"):
        denoised(RANDOM.standard_normal((33, 32)), reduce=0)


@pytest.mark.filterwarnings("ignore:roughness that comes and goes")
def test_a_masked_array_keeps_its_mask_its_fill_value_and_what_is_under_them():
    mask = (T > 100) & (T < 104)
    data = np.ma.MaskedArray(np.where(mask, 1234, np.rint(OTHER)).astype(int), mask, fill_value=-1)
    result = denoised(data)
    assert_array_equal(result.filled(np.nan), plain(np.where(mask, np.nan, np.rint(OTHER))))
    assert_array_equal(result.mask, mask)
    assert (result.fill_value, set(result.data[mask])) == (-1, {1234})
    assert not denoised(data, fill_gaps=True).mask.any()
    assert_array_equal(data.mask, mask)


@pytest.mark.parametrize(
    ("given", "returned"),
    [
        ("int64", "float64"),
        ("float32", "float32"),
        ("Int32", "Float64"),
        ("Float32", "Float32"),
        ("int64[pyarrow]", "double[pyarrow]"),
    ],
)
def test_a_series_keeps_its_labels_and_its_kind_of_type(given, returned):
    if "pyarrow" in given:
        pytest.importorskip("pyarrow")
    series = pd.Series(np.rint(OTHER), pd.Index(WAVES[0] + T, name="nm"), name="load").astype(given)
    series.attrs["rig"] = 7
    if given != "int64":
        series.iloc[5] = None
    before, result = series.copy(), denoised(series)
    expected = plain(series.to_numpy(np.float32 if "loat32" in given else float, na_value=np.nan))
    assert_series_equal(result, pd.Series(expected, series.index, name="load").astype(returned))
    assert result.attrs == {"rig": 7}
    assert_series_equal(series, before)


TIMES = {
    "dates": pd.date_range("2024-03-31", periods=600, freq="4ms", tz="Europe/Paris"),
    "durations": pd.to_timedelta(4 * T, "ms"),
    "periods": pd.period_range("2024", periods=600, freq="4ms"),
    "seconds": pd.Index(T / 250, name="Time (s)"),
}


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.filterwarnings("ignore:most of the variation")
def test_a_time_index_gives_the_rate(kind):
    expected = plain(OTHER, rate=250, kind="signal", highpass=5)
    assert_array_equal(denoised(pd.Series(OTHER, TIMES[kind]), highpass=5), expected)
    assert_array_equal(denoised(pd.DataFrame({"a": OTHER}, TIMES[kind]), highpass=5).a, expected)


def test_labelled_data_is_a_signal_at_any_rate():
    assert_array_equal(denoised(pd.Series(NOISY), rate=8000), plain(NOISY, rate=8000, kind="signal"))


def log():
    columns = {
        "time_s": T / 100,
        "load": NOISY,
        "heat": pd.array(np.where(T == 9, np.nan, np.rint(OTHER)), "Int64"),
        "n": T,
        "valve": T // 100 % 2,
        "ok": T > 5,
        "site": pd.Categorical(T % 3),
        "note": "hi",
        "when": pd.date_range("2024", periods=600, freq="10ms"),
    }
    frame = pd.DataFrame(columns).set_axis([f"r{n}" for n in T]).rename_axis(index="row", columns="what")
    frame.attrs["rig"] = 7
    return frame


def test_a_frame_changes_in_its_measurements_alone():
    frame = log()
    result = denoised(frame)
    assert_frame_equal(frame, log())
    assert_frame_equal(result.drop(columns=["load", "heat"]), frame.drop(columns=["load", "heat"]))
    assert_allclose(result.load, plain(NOISY, rate=100, kind="signal"))
    assert (list(result), result.attrs, result.heat.dtype) == (list(frame), {"rig": 7}, "Float64")
    assert result.heat.isna().equals(frame.heat.isna())
    assert gain(result.heat.dropna(), np.delete(50 + 9 * np.cos(T / 40), 9), np.delete(OTHER, 9)) > 6


def test_apply_gives_what_the_whole_frame_does():
    frame = log().drop(columns=["time_s", "when"])
    assert_frame_equal(frame.apply(denoised), denoised(frame))
    assert_frame_equal(log().apply(denoised)[["time_s", "when"]], log()[["time_s", "when"]])


def test_columns_may_share_a_name_or_have_several():
    for names in (["a", "a"], pd.MultiIndex.from_tuples([("x", 1), ("x", 2)])):
        frame = pd.DataFrame(np.column_stack([NOISY, OTHER]), columns=names)
        assert_frame_equal(denoised(frame), pd.DataFrame(plain(frame.to_numpy()), columns=names))


def test_a_frame_under_wavelengths_runs_along_its_rows():
    frame = pd.DataFrame(MAP.reshape(6, 64), columns=WAVES).assign(fat=OTHER[:6])
    expected = pd.DataFrame(plain(MAP.reshape(6, 64), axis=1), columns=WAVES).assign(fat=OTHER[:6])
    for axis in (None, 1, "columns"):
        assert_frame_equal(denoised(frame, axis=axis), expected)
    assert_frame_equal(denoised(frame[WAVES].T), expected[WAVES].T)


def test_a_frame_of_noise_serves_by_its_columns_names():
    frame, clip = pd.DataFrame({"a": NOISY, "b": OTHER}), pd.DataFrame({"b": 5 * NOISY - 5 * CLEAN, "a": NOISY - CLEAN})
    assert_array_equal(denoised(frame, noise_clip=clip), plain(frame, noise_clip=clip[["a", "b"]]))


def test_a_data_array_keeps_its_labels_and_takes_a_dimension_by_name():
    xr = pytest.importorskip("xarray")
    cube = xr.DataArray(MAP, {"x": [0, 5], "shift": WAVES}, ("x", "y", "shift"), "counts", {"laser": 532})
    expected = cube.copy(data=plain(MAP, axis=2))
    xr.testing.assert_identical(denoised(cube), expected)
    xr.testing.assert_identical(denoised(cube.T, axis="shift"), expected.T)
    with pytest.raises(UsageError, match="choose from 'x', 'y', 'shift'"):
        denoised(cube, axis="time")
    with pytest.raises(DenoiseError, match=r"\.map\(denoised\)"):
        denoised(cube.to_dataset())


@pytest.mark.filterwarnings("ignore:most of the variation")
def test_a_time_coordinate_gives_the_axis_and_the_rate():
    xr = pytest.importorskip("xarray")
    expected = plain(CHANNELS, axis=1, rate=250, kind="signal", highpass=5)
    for times in (("t", pd.date_range("2024", periods=600, freq="4ms")), ("t", 4 * T, {"units": "ms"})):
        assert_array_equal(denoised(xr.DataArray(CHANNELS, {"t": times}, ("lead", "t")), highpass=5), expected)


@pytest.mark.parametrize("channel_wise", [True, False])
def test_mne_applies_it_to_a_recording_and_to_epochs(channel_wise):
    mne = pytest.importorskip("mne")
    info, volts = mne.create_info(4, 250.0, "eeg"), 1e-5 * CHANNELS
    raw = mne.io.RawArray(volts.copy(), info, verbose="error")
    epochs = mne.EpochsArray(np.stack([volts, volts]), info, verbose="error")
    for data in (raw, epochs):
        data.apply_function(denoised, channel_wise=channel_wise, verbose="error")
    assert gain(raw.get_data(), 1e-5 * CLEAN, volts) > 8
    assert_allclose(epochs.get_data()[1], raw.get_data())


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (np.array(["a", "b"]), {}, "give an array of numbers"),
        ({"a": NOISY}, {}, "a dict cannot"),
        (pd.DataFrame({"note": ["a", "b"]}), {}, "no column of integers or floats"),
        (NOISY, {"axis": 1}, "not an axis"),
        (NOISY, {"axis": "time"}, "not an axis"),
        (pd.Series(NOISY), {"axis": "time"}, "unknown"),
        (NOISY, {"reference": CLEAN}, "call denoise"),
    ],
)
def test_bad_input_is_refused_in_one_line(data, options, cause):
    with pytest.raises(DenoiseError, match=cause):
        denoised(data, **options)


def test_pandas_and_xarray_are_not_imported_for_an_array():
    code = "import sys, numpy, denoise_cli; denoise_cli.denoised(numpy.ones(99))"
    code += "; print({'pandas', 'xarray'} & {*sys.modules})"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_mapping_a_dataset_changes_only_its_measurements():
    xr = pytest.importorskip("xarray")
    random, steps = np.random.default_rng(0), np.arange(300)
    clean = 20 + np.sin(steps / 20)
    dataset = xr.Dataset(
        {
            "temp": ("x", np.where(steps == 9, 17, clean + 0.2 * random.normal(size=300)), {"_FillValue": 17}),
            "quality": ("x", random.choice([1, 2, 4], 300), {"flag_values": [1, 2, 4]}),
            "on": ("x", random.integers(2, size=300)),
            "x_bounds": (("x", "side"), np.column_stack([steps, steps + random.random(300)])),
            "site": ("x", ["north"] * 300),
            "crs": ((), 0),
        },
        {"x": ("x", steps, {"bounds": "x_bounds"})},
    )
    with pytest.warns(UserWarning, match="was left as it is"):
        result = dataset.map(denoised, keep_attrs=True)
    xr.testing.assert_identical(result.drop_vars("temp"), dataset.drop_vars("temp"))
    assert result.temp[9] == 17
    assert np.std((result.temp - clean)[steps != 9]) < 0.1
