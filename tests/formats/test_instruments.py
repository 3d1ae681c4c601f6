"""Text exports whose headers or last rows once misled the reader."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.formats.support import ROWS, A, B, names, nudged, opened, rows, written


@pytest.mark.parametrize("end", ["\n", "  \r\n"])
def test_a_monochromators_measured_angle_stays_and_the_names_are_found(tmp_path, end):
    asked = 17 - np.cumsum(np.where(abs(np.arange(ROWS) - 60) < 30, 0.001, 0.02))
    reached = asked + np.random.default_rng(0).integers(-1, 2, ROWS) / 1e4
    header = "  Angle(c)  Angle(o)        I0        I1\n      Mode         0         1         3\n"
    header += "    Offset         0  7000.000  7100.000\n"
    body = "".join(("{:10.5f}" * 4 + "\n").format(*row) for row in zip(asked, reached, A, B, strict=True))
    document = opened(tmp_path, (header + body).replace("\n", end), "scan.dat")
    assert names(document) == ["I0", "I1"]
    result = np.loadtxt(written(document, tmp_path / "out", nudged), skiprows=3)
    assert_allclose(result, np.column_stack([asked, reached, A + 0.125, B + 0.125]))


def test_every_table_that_is_left_is_named(tmp_path):
    short = "".join(f"{n / 7:.3f},{B[n]}\n" for n in range(40))
    run = '"TIC: data.ms"\n' + rows("{t},{a}") + '"Signal: TCD.ch"\n' + short + '"Signal: FID.ch"\n' + short
    text = "time,a\n" + rows("{t},{a}") + "".join(f"\n{name} trace,level\n{short}" for name in ("second", "third"))
    assert "2 other tables, from lines 124, 166," in opened(tmp_path, text).warnings[0]
    assert "4 other tables" in opened(tmp_path, run + run).warnings[0]


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_motion_capture_file_gives_its_rate(tmp_path, delimiter):
    header = "PathFileType,4,(X/Y/Z),walk.trc\nDataRate,CameraRate,NumFrames,NumMarkers,Units\n60.00,120,120,1,mm\n"
    header += "Frame#,Time,HIP,,\n,,X1,Y1,Z1\n\n"
    body = "".join(f"{n + 1},{n / 60:.3f},{A[n]},{B[n]},{B[-n]}\n" for n in range(ROWS))
    (track,) = opened(tmp_path, (header + body).replace(",", delimiter), "walk.trc").tracks
    assert (track.names, track.stream.rate) == (("X1", "Y1", "Z1"), 60)


@pytest.mark.parametrize("marker", ["~A  DEPT[M]  CALI  GAMN", "~ASCII Log data here", "~A"])
def test_a_well_log_names_its_curves(tmp_path, marker):
    lasio = pytest.importorskip("lasio")
    header = "~Version\nVERS. 2.0 :\nWRAP. NO :\n~Well\nNULL. -999.25 :\n~Curve\n#MNEM.UNIT\nDEPT.M : depth\n"
    header += f" CALI .MM : caliper\nGAMN.GAPI : gamma ray\n{marker}\n"
    document = opened(tmp_path, header + rows("{t:10.2f} {a:10.4f} {b:10.4f}"), "well.las", columns=("GAMN",))
    log = lasio.read(written(document, tmp_path / "out.las", nudged))
    assert_allclose([log["CALI"], log["GAMN"]], [A, B + 0.125])


def test_a_total_under_spectra_or_under_labelled_rows_stays(tmp_path):
    spectra = pd.DataFrame([A, B, A - B], ["oak", "ash", "elm"], 400 + 2 * np.arange(ROWS))
    sites = pd.DataFrame({"a": A, "b": B}, [f"site {chr(97 + n % 26)}" for n in range(ROWS)])
    for table in (spectra, sites):
        table.loc["Total"] = table.sum().round(4)
        output = written(opened(tmp_path, table.round(4).to_csv()), tmp_path / "out", nudged)
        change = pd.read_csv(output, index_col=0).to_numpy() - table.to_numpy()
        assert_allclose(change[:-1], 0.125)
        assert_allclose(change[-1], 0, atol=1e-12)
    assert names(opened(tmp_path, spectra.to_csv(), columns=("Total",))) == ["Total"]


def test_last_rows_in_a_state_called_max_are_data(tmp_path):
    text = "t,a,mode\n" + rows("{t},{a},idle", stop=90) + rows("{t},{a},max", 90)
    assert opened(tmp_path, text).tracks[0].stream.frames == ROWS
