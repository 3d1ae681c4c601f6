"""Repair from file to file."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.material import RATE, chord, gain, snr
from tests.repair.damage import cut

LOUD = 1.6 * chord(1) / np.abs(chord(1)).max()
ALONE = ("--reduce", "0")


@pytest.fixture
def clipped(folder):
    soundfile.write("in.wav", np.clip(np.round(LOUD * 32768), -32768, 32767).astype(np.int16), RATE)
    return soundfile.read("in.wav")[0]


@pytest.mark.parametrize("output", ["out.wav", "out.flac"])
def test_an_integer_file_is_lowered_just_enough(denoise, clipped, output):
    report = denoise("run", "in.wav", "-o", output, "--residual", "rest.npy", "--declip", *ALONE, "--json").report
    result, scale = soundfile.read(output)[0], 10 ** (-report["repair"]["lowered_db"] / 20)
    assert report["repair"]["lowered_db"] == pytest.approx(20 * np.log10(1.6), abs=0.1)
    assert (report["clipped"], report["repair"]["clicks"]) == (0, None)
    assert 0.998 < np.abs(result).max() <= 1
    assert gain(LOUD, clipped, result / scale) > 25
    assert np.allclose(result + np.load("rest.npy").ravel(), scale * clipped, atol=1e-6)


def test_a_float_file_keeps_its_level_and_passes_full_scale(denoise, clipped):
    soundfile.write("float.wav", clipped, RATE, "FLOAT")
    report = denoise("run", "float.wav", "-o", "out.wav", "--declip", *ALONE, "--json").report
    assert report["repair"]["lowered_db"] == 0
    assert snr(LOUD, soundfile.read("out.wav")[0]) > 40


def test_lowering_does_not_count_against_the_measured_snr(denoise, clipped):
    soundfile.write("clean.wav", LOUD, RATE, "FLOAT")
    snrs = denoise("run", "in.wav", "--declip", *ALONE, "--reference", "clean.wav", "--json").report["snr"]
    assert snrs["input_db"] == pytest.approx(snr(LOUD, clipped), abs=0.01)
    assert snrs["gain_db"] > 25


def test_the_terminal_and_the_plot_show_the_repair(denoise, clipped):
    ran = denoise("run", "in.wav", "--declip", *ALONE, "--plot", "plot.svg")
    assert all(words in ran.out for words in ("clipped peaks", "Lowered"))
    assert "Repaired" in Path("plot.svg").read_text("utf-8")


def test_a_plain_run_names_the_option(denoise, clipped):
    ran = denoise("run", "in.wav", "--json")
    assert ran.report["repair"] is None
    assert any("--declip" in warning for warning in ran.report["warnings"])


def test_the_json_lists_where_the_repairs_were_made(denoise):
    soundfile.write("in.wav", np.stack([chord(1), cut(chord(1), [4000], 60)], axis=1), RATE)
    places = denoise("run", "in.wav", "--fill-gaps", *ALONE, "--json").report["repair"]["places"]
    assert places == [{"kind": "gap", "channel": 1, "start": 4000, "frames": 60, "seconds": 0.25}]


def test_channels_are_numbered_on_through_the_variables_of_a_file(denoise):
    wave = np.sin(np.arange(400) / 10)
    np.savez("in.npz", a=cut(wave, [50], 2, np.nan), b=cut(wave, [70], 1, np.nan))
    repair = denoise("run", "in.npz", "--fill-gaps", *ALONE, "--json").report["repair"]
    assert [(place["channel"], place["start"], place["seconds"]) for place in repair["places"]] == [
        (0, 50, None),
        (1, 70, None),
    ]


def test_damage_that_stays_is_not_called_nothing(denoise):
    soundfile.write("in.wav", cut(chord(1), [4000], 3000), RATE)
    ran = denoise("run", "in.wav", "--fill-gaps", *ALONE)
    assert "nothing that could be repaired" in ran.out
    assert "0.250" in ran.out + ran.err


def test_an_undamaged_file_keeps_every_byte(denoise):
    soundfile.write("in.flac", chord(1), RATE)
    assert denoise("run", "in.flac", "-o", "out.flac", "--declip", "--declick", "--fill-gaps", *ALONE).status == 0
    assert Path("out.flac").read_bytes() == Path("in.flac").read_bytes()


def test_empty_cells_are_filled_and_no_other_line_changes(denoise):
    values = np.sin(np.arange(400) / 10)
    lines = ["time,volts", *(f"{row},{value:.4f}" for row, value in enumerate(values))]
    lines[101], lines[201] = "100,", "200,NaN"
    Path("in.csv").write_text("\n".join(lines) + "\n")
    report = denoise("run", "in.csv", "-o", "out.csv", "--fill-gaps", *ALONE, "--plot", "plot.svg", "--json").report
    written = Path("out.csv").read_text().splitlines()
    assert report["repair"]["gaps"] == 2
    assert [row for row, pair in enumerate(zip(lines, written, strict=True)) if len(set(pair)) > 1] == [101, 201]
    assert np.allclose(np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 1], values, atol=0.002)
    assert "Repaired" in Path("plot.svg").read_text("utf-8")


def test_a_batch_repairs_each_file(denoise, clipped):
    soundfile.write("holes.wav", cut(chord(1), [4000, 9000], 60), RATE)
    words = ("--declip", "--fill-gaps", *ALONE, "--json", "-j", "1")
    reports = denoise("batch", "holes.wav", "in.wav", "--out-dir", "out", *words).lines
    found = {one["input"]: (one["repair"]["peaks"] > 0, one["repair"]["gaps"]) for one in reports}
    assert found == {"holes.wav": (False, 2), "in.wav": (True, 0)}


@pytest.mark.parametrize("names", [["time", "volts"], ["time", "volts", "amps"]])
def test_cells_that_a_workbook_does_not_store_are_added(denoise, names):
    openpyxl = pytest.importorskip("openpyxl")
    book, values = openpyxl.Workbook(), np.sin(np.arange(400) / 10)
    book.active.append(names)
    for row, value in enumerate(values.tolist()):
        cells = {"time": row, "volts": None if row in (100, 101, 250) else value, "amps": value**2}
        book.active.append([cells[name] for name in names])
    book.save("in.xlsx")
    assert denoise("run", "in.xlsx", "-o", "out.xlsx", "--fill-gaps", *ALONE, "--json").report["repair"]["gaps"] == 2
    written = np.array(list(openpyxl.load_workbook("out.xlsx").active.values)[1:], float)
    assert np.allclose(written[:, names.index("volts")], values, atol=0.002)


def test_words_and_short_rows_stay_and_the_report_says_so(denoise):
    lines = ["time,volts", *(f"{row},{np.sin(row / 10):.4f}" for row in range(400))]
    lines[101], lines[201] = "100,jammed", "200"
    Path("in.csv").write_text("\n".join(lines) + "\n")
    report = denoise("run", "in.csv", "-o", "out.csv", "--fill-gaps", *ALONE, "--json").report
    assert Path("out.csv").read_text() == Path("in.csv").read_text()
    assert any(warning.startswith("2 of the filled values") for warning in report["warnings"])


def test_the_missing_samples_of_a_wfdb_record_are_filled(denoise):
    clean = np.round(900 * np.sin(np.arange(2000) / 10))
    cut(clean, [700], 5, -32768).astype("<i2").tofile("in.dat")
    Path("in.hea").write_text("in 1 250 2000\nin.dat 16 200 16 0\n")
    assert denoise("run", "in.hea", "-o", "out.hea", "--fill-gaps", *ALONE, "--json").report["repair"]["gaps"] == 1
    assert np.abs(np.fromfile("out.dat", "<i2") - clean).max() <= 3
