"""Files that say what their datasets are. Each is written, and read back, by its own field's library."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from denoise_cli.formats import ReadOptions, open_document
from tests.formats.support import COUNTS, ROWS, TIME, A, B, names, nudged, samples, written

pytest.importorskip("h5py")

CODES = np.random.default_rng(0).integers(20, size=ROWS)


def passed(path, change=nudged, **options):
    document = open_document(path, options=ReadOptions(**options))
    output = written(document, path.with_stem("out"), change)
    document.close()
    return document, output


@pytest.mark.parametrize("storage", [{}, {"format": "table"}, {"format": "table", "data_columns": True}], ids=str)
@pytest.mark.parametrize("index", ["levels", "times", "floats"])
def test_a_pandas_store_keeps_its_index_and_labels(tmp_path, storage, index):
    pytest.importorskip("tables")
    index = {
        "levels": pd.MultiIndex.from_arrays([[f"site {code}" for code in CODES], COUNTS], names=["site", "n"]),
        "times": pd.date_range("2024-01-01", periods=ROWS, freq="s"),
        "floats": pd.Index(B[::-1]),
    }[index]
    dates = pd.to_datetime(COUNTS, unit="D")
    table = pd.DataFrame({"a": A, "time": TIME**1.1, "b": B, "made": dates, "status": CODES % 5}, index)
    table = table.assign(kind=pd.Categorical(COUNTS)) if storage else table
    table.to_hdf(tmp_path / "in.h5", key="df", **storage)
    document, output = passed(tmp_path / "in.h5")
    pd.testing.assert_frame_equal(pd.read_hdf(output), table.assign(a=A + 0.125, b=B + 0.125))
    assert not any("left alone" in warning for warning in document.warnings)
    assert len(names(passed(tmp_path / "in.h5", columns=("b",))[0])) == 1


def test_a_query_of_an_indexed_column_goes_by_its_new_values(tmp_path):
    pytest.importorskip("tables")
    pd.DataFrame({"a": A}).to_hdf(tmp_path / "in.h5", key="df", format="table", data_columns=True)
    _, output = passed(tmp_path / "in.h5", lambda block: block + 10)
    assert_array_equal(pd.read_hdf(output, where="a > 10").a, A[A > 0] + 10)


def netcdf(path, **variables):
    """Each variable is its values and its attributes."""
    with pytest.importorskip("netCDF4").Dataset(path, "w") as file:
        file.createDimension("n", ROWS)
        for name, (values, attributes) in variables.items():
            variable = file.createVariable(name, values.dtype, "n", fill_value=attributes.pop("_FillValue", None))
            variable[: len(values)] = values
            variable.setncatts(attributes)
    return path


def read_netcdf(path):
    with pytest.importorskip("netCDF4").Dataset(path) as file:
        return {name: variable[:].astype(float).filled(np.nan) for name, variable in file.variables.items()}


def test_cf_flags_and_coordinates_are_left_and_named(tmp_path):
    path = netcdf(
        tmp_path / "in.nc",
        temp=(B, {"coordinates": "depth", "ancillary_variables": "spread"}),
        depth=(A, {}),
        spread=(A + 3, {}),
        lat=(A + 50, {"units": "degrees_north"}),
        grade=(CODES.astype("i1"), {"flag_values": np.arange(20, dtype="i1")}),
    )
    document, output = passed(path)
    np.testing.assert_equal(read_netcdf(output), read_netcdf(path) | {"temp": B + 0.125})
    (warning,) = document.warnings
    assert all(word in warning for word in ("'/grade'", "'/lat'", "'/spread'", "--column /depth"))
    assert_array_equal(read_netcdf(passed(path, columns=("/lat",))[1])["lat"], A + 50 + 0.125)


@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        (COUNTS[:100].astype("i2"), {}),
        (COUNTS[:100].astype("f4"), {}),
        (np.where(CODES == 3, -3.3, COUNTS).astype("f4"), {"missing_value": np.float32(-3.3)}),
        (np.where(CODES == 3, 5000, COUNTS).astype("i2"), {"valid_range": np.array([0, 1000], "i2")}),
        (np.where(CODES == 3, 255, COUNTS // 4).astype("u1").view("i1"), {"_Unsigned": "true", "_FillValue": -1}),
    ],
    ids=["default fill", "default float fill", "missing", "valid range", "unsigned"],
)
def test_the_gaps_are_those_that_netcdf_sees(tmp_path, values, attributes):
    path = netcdf(tmp_path / "in.nc", x=(values, dict(attributes)))
    expected = read_netcdf(path)["x"]
    assert np.isnan(expected).any()
    assert_array_equal(samples(open_document(path))[:, 0], expected)
    assert_array_equal(read_netcdf(passed(path, lambda block: block + 1)[1])["x"], expected + 1)


def test_no_reading_leaves_the_valid_range(tmp_path):
    path = netcdf(tmp_path / "in.nc", x=(np.clip(B, 18, 22), {"valid_min": 18.0, "valid_max": 22.0}))
    assert_array_equal(read_netcdf(passed(path)[1])["x"], np.minimum(np.clip(B, 18, 22) + 0.125, 22))


def test_nwb_gives_each_series_its_rate_and_keeps_stimuli_and_tables(tmp_path):
    pynwb = pytest.importorskip("pynwb")
    session = pynwb.NWBFile("rest", "1", datetime(2024, 1, 1, tzinfo=UTC))
    session.add_acquisition(pynwb.TimeSeries(name="lfp", data=np.column_stack([A, B]), unit="V", rate=250.0))
    session.add_acquisition(pynwb.TimeSeries(name="speed", data=B, unit="m/s", timestamps=TIME))
    session.add_stimulus(pynwb.TimeSeries(name="noise", data=A, unit="V", rate=10.0))
    session.add_trial_column("score", "of each trial")
    for start, score in zip(TIME, B, strict=True):
        session.add_trial(start, start + score, score=score)
    with pynwb.NWBHDF5IO(tmp_path / "in.nwb", "w") as file:
        file.write(session)
    document, output = passed(tmp_path / "in.nwb")
    assert [track.stream.rate for track in document.tracks] == [250, 100]
    assert "--column /stimulus/presentation/noise/data" in document.warnings[0]
    with pynwb.NWBHDF5IO(output) as file:
        result = file.read()
        assert_array_equal(result.acquisition["lfp"].data, np.column_stack([A, B]) + 0.125)
        assert_array_equal(result.stimulus["noise"].data, A)
        assert_array_equal(result.trials["score"][:], B)


def test_a_track_of_positions_alone_is_denoised(tmp_path):
    times = (TIME, {"units": "seconds since 2024-01-01"})
    path = netcdf(tmp_path / "in.nc", time=times, lat=(A + 50, {"units": "degrees_north"}))
    np.testing.assert_equal(read_netcdf(passed(path)[1]), {"time": TIME, "lat": A + 50 + 0.125})
