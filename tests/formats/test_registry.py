import csv
import gzip
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import ReadOptions, open_document, open_sink
from tests.formats.builders import lab_workbook, mat, npy, npz, zipped
from tests.formats.exports import PLAIN
from tests.formats.support import TIME, A, B, nudged, opened, rows, written


@pytest.fixture
def stereo(tmp_path):
    audio = np.random.default_rng(0).integers(-3000, 3000, (70_000, 2), dtype=np.int16)
    soundfile.write(tmp_path / "a.wav", audio, 8000)
    return tmp_path / "a.wav", audio / 32768


@pytest.mark.parametrize(
    ("content", "suffix"),
    [(PLAIN, ".csv"), (npy(A), ".npy"), (npz(a=A), ".npz"), (mat({"a": A}), ".mat"), (lab_workbook(), ".xlsx")],
    ids=lambda value: value if len(value) < 6 else "",
)
def test_a_file_is_known_by_its_content_not_its_name(tmp_path, content, suffix):
    assert opened(tmp_path, content, "misnamed.WAV").suffix == suffix


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (np.random.default_rng(0).bytes(5000), "is not audio, a table"),
        (bytes(5000), "is not audio, a table"),
        (gzip.compress(PLAIN.encode()), "unpack it first"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "save it as plain .xlsx"),
        (zipped({"readme.txt": b"hi"}), "zip archive"),
        (b"\0\0\1\xba" + bytes(600), "-c copy NEW.mkv"),
    ],
    ids=["empty", "random", "zeros", "gzip", "xls", "zip", "mpeg"],
)
def test_a_file_that_cannot_be_read_gets_its_name_and_the_cause(tmp_path, content, cause):
    with pytest.raises(DenoiseError, match=rf"^\[red\] é\.bin.*{cause}"):
        opened(tmp_path, content, "[red] é.bin")


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(DenoiseError, match=r"gone\.csv does not exist"):
        open_document(tmp_path / "gone.csv")
    with pytest.raises(DenoiseError, match=r"is a folder.*denoise batch"):
        open_document(tmp_path)


def test_opening_audio_imports_no_other_reader(stereo):
    script = (
        "import sys, pathlib; from denoise_cli.formats import open_document; open_document(pathlib.Path(sys.argv[1]));"
        "print([name for name in sys.modules if name.startswith('denoise_cli.formats.')"
        " and name.split('.')[2] in ('tables', 'arrays', 'workbook', 'columns', 'exports')])"
    )
    assert subprocess.check_output([sys.executable, "-c", script, stereo[0]], text=True).strip() == "[]"


def test_column_on_audio_is_not_silently_ignored(stereo):
    assert "--column" in open_document(stereo[0], options=ReadOptions(columns=("1",))).warnings[0]


def test_audio_can_be_written_as_npy_or_csv_scaled_to_one(tmp_path, stereo):
    document = open_document(stereo[0])
    assert_array_equal(np.load(written(document, tmp_path / "n", suffix=".npy")), stereo[1])
    as_text = np.loadtxt(written(document, tmp_path / "c", suffix=".CSV"), delimiter=",", dtype=np.float32)
    assert_array_equal(as_text, stereo[1])
    document.close()


@pytest.mark.parametrize(
    ("content", "expected"),
    [(rows("{t},{a}"), A), (PLAIN, np.column_stack([A, B])), (npz(t=TIME, a=A, b=B), np.column_stack([A, B]))],
    ids=["one column", "two columns", "two variables"],
)
def test_an_npy_output_holds_only_the_denoised_samples(tmp_path, content, expected):
    result = np.load(written(opened(tmp_path, content), tmp_path / "out", nudged, ".npy"))
    assert_array_equal(result, expected + 0.125, strict=True)


def test_a_csv_output_has_names_the_axis_and_both_halves_of_complex_signals(tmp_path):
    path = written(opened(tmp_path, npz(t=TIME, a=A, iq=A + 1j * B)), tmp_path / "out", suffix=".csv")
    assert path.read_text().startswith("t,a,iq (real),iq (imaginary)\n")
    assert_array_equal(np.loadtxt(path, delimiter=",", skiprows=1), np.column_stack([TIME, A, A, B]))


def test_a_table_without_names_becomes_a_csv_without_a_header(tmp_path):
    path = written(opened(tmp_path, rows("{t} {a}")), tmp_path / "out", suffix=".csv")
    assert path.read_text() == rows("{t},{a}")


def test_names_in_a_csv_output_cannot_run_as_formulas(tmp_path):
    document = opened(tmp_path, "t\t=cmd|x\t@a,b;+c\n" + rows("{t}\t{a}\t{b}"))
    lines = written(document, tmp_path / "out", suffix=".csv").read_text().splitlines()
    assert next(csv.reader(lines)) == ["t", "'=cmd|x", "'@a,b;'+c"]


@pytest.mark.parametrize("suffix", [".csv", ".txt", ".dat", ".lvm", ".out"])
def test_a_table_keeps_its_layout_under_any_extension_that_promises_no_other(tmp_path, suffix):
    assert (
        written(opened(tmp_path, "# run\n" + PLAIN), tmp_path / "out", suffix=suffix).read_text() == "# run\n" + PLAIN
    )


@pytest.mark.parametrize(
    ("content", "suffix", "cause"),
    [
        (PLAIN, ".wav", "is not sound"),
        (npy(A), ".xyz", "cannot be written as .xyz"),
        (npz(a=A, b=B[:50]), ".npy", "--column"),
    ],
    ids=["table as audio", "unknown", "unequal lengths"],
)
def test_an_impossible_conversion_is_refused_before_anything_is_written(tmp_path, content, suffix, cause):
    with pytest.raises(DenoiseError, match=f"^result: .*{cause}"):
        open_sink(opened(tmp_path, content), tmp_path / "out", suffix, name="result")
    assert not (tmp_path / "out").exists()


def test_quiet_samples_with_an_offset_are_not_taken_for_wide_text(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).integers(48, 80, 6000, dtype=np.int16), 8000)
    assert open_document(tmp_path / "a.wav").suffix == ".wav"
    assert opened(tmp_path, PLAIN.encode("utf-16-le")).suffix == ".csv"
