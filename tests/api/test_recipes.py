"""The manual's Python recipes run as written, and their libraries read what they leave."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
CLEAN = 300 * np.sin(np.arange(1000) / 25)
NOISY = np.rint(CLEAN + 60 * np.random.default_rng(0).standard_normal(1000))


@pytest.fixture
def follow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/python-api.md").read_text("utf-8")

    def follow(title, **names):
        exec(re.search(rf"## {title}\n.*?```python\n(.*?)```", page, re.DOTALL)[1], names)
        return names

    return follow


def is_cleaner(result):
    return np.std(result - CLEAN) < 0.5 * np.std(NOISY - CLEAN)


def test_a_data_frame(follow):
    shutil.copytree(ROOT / "sample_data", "sample_data", ignore=shutil.ignore_patterns("*.wav"))
    follow("A DataFrame")
    noisy, clean = (pd.read_csv(f"sample_data/ecg_mains_{kind}.csv").to_numpy() for kind in ("noisy", "clean"))
    result = pd.read_csv("ecg.csv").to_numpy()
    assert np.array_equal(result[:, 0], noisy[:, 0])
    assert np.std(result[:, 1] - clean[:, 1]) < 0.3 * np.std(noisy[:, 1] - clean[:, 1])


def test_an_eeg_with_mne(follow):
    mne = pytest.importorskip("mne")
    mne.io.RawArray([1e-7 * NOISY, NOISY > 0], mne.create_info(2, 250.0, ["eeg", "stim"])).save("recording_raw.fif")
    follow("An EEG with MNE")
    eeg, marks = mne.io.read_raw("cleaned_raw.fif").get_data()
    assert is_cleaner(1e7 * eeg) and np.array_equal(marks, NOISY > 0)


def test_a_seismogram_with_obspy(follow):
    obspy = pytest.importorskip("obspy")
    obspy.Trace(NOISY.astype(np.int32), {"sampling_rate": 100}).write("quake.mseed", "MSEED")
    follow("A seismogram with ObsPy")
    assert is_cleaner(obspy.read("cleaned.mseed")[0].data)


def test_a_patch_clamp_recording_with_pyabf(follow):
    writer = pytest.importorskip("pyabf.abfWriter")
    writer.writeABF1(np.stack([NOISY, -NOISY, NOISY]), "cell.abf", 10_000)
    follow("A patch-clamp recording with pyABF")
    first, second, _ = np.load("sweeps.npy")
    assert is_cleaner(first) and is_cleaner(-second)


def test_a_baseline_with_pybaselines(follow):
    pytest.importorskip("pybaselines")
    peaks = 500 * np.exp(-(((np.arange(1000) % 250 - 125) / 6) ** 2))
    counts = peaks + np.linspace(20, 30, 1000) ** 2 + 0.2 * (NOISY - CLEAN)
    Path("sample_data").mkdir()
    table = pd.DataFrame({"Raman shift": 200.0 + np.arange(1000), "Counts": counts})
    table.to_csv("sample_data/spectrum_noisy.csv", index=False)
    follow("A spectrum's baseline with pybaselines")
    assert np.sqrt(np.mean((pd.read_csv("spectrum.csv")["Counts"] - peaks) ** 2)) < 10


@pytest.mark.filterwarnings("ignore:the channels have much in common")
def test_a_scikit_learn_pipeline(follow):
    pytest.importorskip("sklearn")
    random = np.random.default_rng(0)
    amounts = random.uniform(0.5, 2, 16)
    spectra = amounts[:, None] * CLEAN[:300] + 60 * random.standard_normal((16, 300))
    model = follow("A scikit-learn pipeline", spectra=spectra[:12], concentrations=amounts[:12])["model"]
    assert np.allclose(model.predict(spectra[12:]), amounts[12:], atol=0.06)
    assert np.allclose(model.predict(spectra[12:13]), model.predict(spectra[12:])[0])


@pytest.mark.filterwarnings("ignore::UserWarning")  # A hundred samples leave the noise in doubt.
def test_forecasting_from_the_past_alone(follow):
    changed = NOISY[:110] + 500 * (np.arange(110) >= 105)
    plain, other = (follow("Forecasting", series=series)["latest"] for series in (NOISY[:110], changed))
    assert plain[:6] == other[:6]
    assert plain[6:] != other[6:]


def test_the_operators_in_pyproximal(follow):
    pytest.importorskip("pyproximal")
    matrix, sparse = np.random.default_rng(0).standard_normal((40, 80)) / 40**0.5, np.zeros(80)
    sparse[[3, 30, 61]] = 2, -3, 4
    found = follow("The operators in PyProximal's solvers", matrix=matrix, data=matrix @ sparse)["x"]
    assert np.allclose(found, sparse, atol=1e-3)
