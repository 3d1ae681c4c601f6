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
    page = (ROOT / "docs/recipes.md").read_text("utf-8")
    return lambda title: exec(re.search(rf"## {title}\n.*?```python\n(.*?)```", page, re.DOTALL)[1], {})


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
