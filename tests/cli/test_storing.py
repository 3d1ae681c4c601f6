"""What rounding must respect: no reading becomes a sentinel or leaves its dial, and the rest keeps its bits."""

from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from denoise_cli import denoised
from tests.cli.support import trace
from tests.formats.audio.test_video import clip

pytestmark = pytest.mark.filterwarnings("ignore:.*(no reading|round the circle)")

STEPS = np.arange(600)
NOISE = np.random.default_rng(0).normal(size=600)
IS_GAP = STEPS % 97 == 50
#: Whole readings that cross zero slowly, and are never zero themselves.
AROUND_ZERO = np.where(IS_GAP, 0, 2 * np.floor(3 * np.sin(STEPS / 50) + NOISE) + 1).astype("i2")
HEADINGS = (np.rint(3 * np.sin(STEPS / 50) + 2 * NOISE) % 360).astype("i2")


def save(name, values, **attributes):
    if name.endswith(".h5"):
        with pytest.importorskip("h5py").File(name, "w") as file:
            file.create_dataset("x", data=values).attrs.update(attributes)
    elif name.endswith(".parquet"):
        pytest.importorskip("pyarrow")
        pd.DataFrame({"x": values}).to_parquet(name)
    elif name.endswith(".edf"):
        steps = {"physical_range": (-1000, 1000), "digital_range": (-1000, 1000)}
        edfio.Edf([edfio.EdfSignal(values.astype(float), 100, label="x", **steps)]).write(name)
    elif name.endswith(".npy"):
        np.save(name, values)
    else:
        header = "TIMESERIES XX_A__B_, 600 samples, 1 sps, 2020-01-01T00:00:00, SLIST, INTEGER, Counts"
        np.savetxt(name, values, "%d", header=header, comments="")


def load(name):
    if name.endswith(".h5"):
        with pytest.importorskip("h5py").File(name) as file:
            return file["x"][...]
    if name.endswith(".parquet"):
        return pd.read_parquet(name).x.to_numpy()
    if name.endswith(".edf"):
        return edfio.read_edf(name).signals[0].digital
    return np.load(name) if name.endswith(".npy") else np.loadtxt(name, skiprows=1)


def run(denoise, kind, *options):
    assert denoise("run", f"in.{kind}", "-o", f"out.{kind}", *options).status == 0
    return load(f"out.{kind}")


@pytest.mark.parametrize("kind", ["h5", "parquet", "edf", "txt"])
def test_no_reading_is_rounded_onto_a_sentinel(denoise, kind):
    save(f"in.{kind}", AROUND_ZERO)
    result = run(denoise, kind, "--missing", 0)
    assert_array_equal(result == 0, IS_GAP)
    exact = denoised(AROUND_ZERO, missing=0)
    assert np.any((abs(exact) < 0.5) & ~IS_GAP)
    assert abs(result - exact).max() <= 1


def test_no_reading_is_rounded_onto_a_declared_fill_value(denoise):
    save("in.h5", AROUND_ZERO, _FillValue=np.int16(0))
    assert_array_equal(run(denoise, "h5") == 0, IS_GAP)


@pytest.mark.parametrize("kind", ["h5", "parquet", "edf", "txt"])
def test_whole_headings_stay_on_their_dial(denoise, kind):
    save(f"in.{kind}", HEADINGS)
    result = run(denoise, kind)
    assert (result.min(), result.max()) == (0, 359)
    assert abs((result - denoised(HEADINGS) + 180) % 360 - 180).max() <= 0.501


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_a_sentinel_is_compared_in_the_type_that_it_is_stored_in(denoise, dtype):
    narrow = np.where(IS_GAP, -3.3, trace()[1]).astype(dtype)
    save("in.h5", narrow, missing_value=-3.3)
    assert_array_equal(run(denoise, "h5") == narrow[50], IS_GAP)
    pytest.importorskip("pyarrow")
    table = pd.DataFrame({"x": narrow, "y": trace(seed=1)[1]})
    table.to_parquet("in.parquet")
    assert_array_equal(run(denoise, "parquet", "--missing", -3.3) == narrow[50], IS_GAP)


@pytest.mark.parametrize("kind", ["h5", "npy"])
def test_long_doubles_outside_the_stretch_keep_their_bits(denoise, kind):
    save(f"in.{kind}", values := trace()[1].astype(np.longdouble) / 3)
    changed = run(denoise, kind, "--only", "100:200") != values
    assert changed[100:200].any()
    assert not changed[:100].any()
    assert not changed[200:].any()


def test_a_videos_residual_is_not_said_to_lack_the_video(denoise):
    clip(Path("in.mkv"), "-c:a", "flac")
    ran = denoise("run", "in.mkv", "--residual", "removed.wav", "--penalty", "soft")
    assert (ran.status, "could not keep" in ran.err) == (0, False)
    assert "could not keep video stream 0" in denoise("run", "in.mkv", "-o", "out.wav", "--penalty", "soft").err
