"""What a batch does with the files that it finds in a folder and cannot denoise."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import contents, trace
from tests.cli.test_batch import InProcess, statuses
from tests.formats.audio.judge import tool

h5py = pytest.importorskip("h5py")


@pytest.fixture
def batch(denoise, monkeypatch):
    monkeypatch.setattr("denoise_cli.cli.batch.LocalPool", InProcess)
    Path("in").mkdir()
    np.save("in/a.npy", trace()[1])
    return lambda *words: denoise("batch", *words, "-o", "out", "--json", "--penalty", "soft")


def hdf5(name, **datasets):
    with h5py.File(name, "w") as root:
        root.update(datasets)


def test_a_found_file_with_nothing_to_denoise_is_skipped_with_a_note(batch):
    hdf5("in/notes.h5", note="calibrated on Monday")
    Path("in/README.txt").write_text("These are the recordings.\nAsk before you share them.\n")
    tool("ffmpeg", "-f", "lavfi", "-i", "testsrc=d=0.2:s=32x32", "in/silent.avi")
    ran = batch("in", "--report", "log.csv")
    idle = ["in/notes.h5", "in/README.txt", "in/silent.avi"]
    assert (ran.status, statuses(ran)) == (0, {"in/a.npy": "ok"} | dict.fromkeys(idle, "skipped"))
    assert set(contents("out")) == {"a.npy"}
    assert "skipped in/notes.h5: it holds no array of numbers" in ran.err
    with Path("log.csv").open() as report:
        assert "no array" in {row["input"]: row["warnings"] for row in csv.DictReader(report)}["in/notes.h5"]


def test_a_named_file_a_damaged_one_and_an_empty_reference_still_fail(batch):
    hdf5("notes.h5", note="calibrated on Monday")
    assert statuses(batch("notes.h5")) == {"notes.h5": "failed"}
    assert statuses(batch("in", "--reference", "notes.h5")) == {"in/a.npy": "failed"}
    Path("in/cut.h5").write_bytes(Path("notes.h5").read_bytes()[:900])
    Path("in/page.wav").write_text("Not found\n")
    assert statuses(batch("in")) == {"in/a.npy": "ok", "in/cut.h5": "failed", "in/page.wav": "failed"}


def test_a_folder_that_needed_no_extra_still_needs_none(batch, monkeypatch):
    hdf5("in/b.h5", x=trace()[1])
    for name in [name for name in sys.modules if name.startswith("denoise_cli.formats.arrays.hdf5")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "h5py", None)
    ran = batch("in")
    assert (ran.status, statuses(ran)["in/b.h5"], "needs h5py" in ran.err) == (0, "skipped", True)


def test_netcdf_and_nwb_are_found_but_never_fail_a_folder(batch):
    for name in ("in/a.nc", "in/b.nwb"):
        hdf5(name, x=trace()[1])
    Path("in/cut.nc").write_bytes(Path("in/a.nc").read_bytes()[:900])
    Path("in/mill.nc").write_text("".join(f"G1 X{x:.3f} Y{x * x:.3f}\n" for x in trace()[1]))
    ran = batch("in")
    assert (ran.status, set(contents("out"))) == (0, {"a.npy", "a.nc", "b.nwb"})
    assert batch("in", "--format", "csv").status == 0
    np.testing.assert_allclose(np.loadtxt("out/a.csv"), np.load("out/a.npy"), atol=1e-4)


def test_a_found_file_that_cannot_be_written_back_is_skipped(batch):
    Path("in/memo.amr").write_bytes(b"#!AMR\n" + (b"\x3c" + bytes(range(31))) * 50)
    ran = batch("in")
    assert (ran.status, statuses(ran)["in/memo.amr"]) == (0, "skipped")
    assert statuses(batch("in", "--format", "wav"))["in/memo.amr"] == "ok"
