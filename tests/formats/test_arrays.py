import io
import struct
import sys
import warnings

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from tests.formats.builders import lab_variables, mat, mat73, members, npy, npz, put
from tests.formats.support import COUNTS, ROWS, TIME, A, B, names, nudged, opened, samples, written

PAIR = np.column_stack([A, B])


class Trap:
    """Fails the test if it is ever unpickled."""

    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


@pytest.mark.parametrize("array", [A, A[:, None], A[None, :], PAIR, PAIR.T, np.asfortranarray(PAIR), PAIR[None]])
def test_an_array_keeps_its_shape_and_samples_run_along_its_longer_side(tmp_path, array):
    document = opened(tmp_path, npy(array))
    assert_array_equal(samples(document)[:, 0], A)
    assert_array_equal(np.load(written(document, tmp_path / "out", nudged)), array + 0.125, strict=True)


@pytest.mark.parametrize(
    ("stored", "result"), [("i2", "f8"), ("u8", "f8"), ("f2", "f8"), (">f4", "f4"), ("f8", "f8"), ("c8", "c8")]
)
def test_integers_come_back_as_floats_in_the_same_units(tmp_path, stored, result):
    document = opened(tmp_path, npy(COUNTS.astype(stored)))
    expected = (COUNTS + 0.125).astype(result)
    assert_array_equal(np.load(written(document, tmp_path / "out", nudged)), expected, strict=True)


def test_every_column_of_an_npy_is_denoised_unless_some_are_picked(tmp_path):
    content = npy(np.column_stack([TIME, A]))
    assert samples(opened(tmp_path, content)).shape == (ROWS, 2)
    result = np.load(written(opened(tmp_path, content, columns=("2",)), tmp_path / "out", nudged))
    assert_array_equal(result, np.column_stack([TIME, A + 0.125]))


def test_a_structured_array_is_a_table(tmp_path):
    records = np.rec.fromarrays([TIME, COUNTS.astype(int), ["ok"] * ROWS], names="time,adc,note")
    result = np.load(written(opened(tmp_path, npy(records)), tmp_path / "out", nudged))
    assert result.tolist() == list(zip(TIME, COUNTS + 0.125, ["ok"] * ROWS, strict=True))


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([Trap()]), "pickled"),
        (np.zeros(0), "empty"),
        (np.array(["a", "b"]), "not numbers"),
        (A > 0, "not numbers"),
    ],
)
def test_an_npy_that_is_no_signal_is_refused(tmp_path, array, cause):
    with pytest.raises(DenoiseError, match=rf"x\.npy: .*{cause}"):
        opened(tmp_path, npy(array), "x.npy")


def test_an_npz_keeps_its_other_members_byte_for_byte(tmp_path):
    content = npz(time=TIME, load=A, iq=A + 1j * B, rate=100, band=[1.0, 40.0], note="hi", extra=np.array([Trap()]))
    document = opened(tmp_path, content)
    assert names(document) == ["load", "iq"]
    assert document.tracks[0].axis.name == "time"
    path = written(document, tmp_path / "out", nudged)
    before, after = members(content), members(path.read_bytes())
    assert [name for name in before if before[name] != after[name]] == ["load.npy", "iq.npy"]
    with np.load(path) as result:
        assert_array_equal(result["iq"], A + 1j * B + 0.125)


def test_the_time_column_of_a_matrix_variable_is_left_alone(tmp_path):
    document = opened(tmp_path, npz(log=np.column_stack([TIME, A, B])))
    assert names(document) == ["log:2", "log:3"]
    with np.load(written(document, tmp_path / "out", nudged)) as result:
        assert_array_equal(result["log"], np.column_stack([TIME, A + 0.125, B + 0.125]))


def test_an_axis_of_another_length_is_not_a_signal(tmp_path):
    assert names(opened(tmp_path, npz(load=A, bins=np.linspace(0, 1, 50)))) == ["load"]


@pytest.mark.parametrize(("column", "expected"), [("b", ["b"]), ("m", ["m:1", "m:2"]), ("m:2", ["m:2"]), ("1", ["a"])])
def test_column_picks_variables(tmp_path, column, expected):
    assert names(opened(tmp_path, npz(rate=100, a=A, b=B, m=PAIR), columns=(column,))) == expected


@pytest.mark.parametrize("version", [5, 73])
@pytest.mark.parametrize("depth", [limits.NESTING, limits.NESTING + 1])
def test_deep_structs_are_denoised_up_to_a_limit_and_then_named(tmp_path, version, depth):
    def build(group):
        put(group, "top", A, "double")
        for _ in range(depth):
            group = group.create_group("s")
        put(group, "x", B, "double")

    nested = {"x": B}
    for _ in range(depth):
        nested = {"s": nested}
    document = opened(tmp_path, mat({"top": A} | nested) if version == 5 else mat73(build))
    is_reached = depth <= limits.NESTING
    assert sorted(names(document)) == ["s." * depth + "x"] * is_reached + ["top"]
    assert document.warnings == ["all that is nested over 64 levels deep was left as it is, in 's'"] * (not is_reached)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_comes_back_with_only_its_signals_changed(tmp_path, compressed):
    trials = np.empty(2, object)
    trials[:] = [A[:50], "failed"]
    extras = {"iq": A + 1j * B, "trials": trials, "links": scipy.sparse.eye(40)}
    content = mat(lab_variables() | extras, do_compression=compressed)
    document = opened(tmp_path, content)
    assert names(document) == ["load", "counts", "run.probe", "iq", "trials{1}"]
    result = scipy.io.loadmat(written(document, tmp_path / "out", nudged), appendmat=False)
    assert_array_equal(result["load"], A[None, :] + 0.125, strict=True)
    assert_array_equal(result["counts"], COUNTS[:, None] + 0.125, strict=True)
    assert_array_equal(result["run"]["probe"][0, 0][0], B.astype(np.float32) + 0.125, strict=True)
    assert_array_equal(result["iq"][0], A + 1j * B + 0.125)
    assert_array_equal(result["trials"][0, 0][0], A[:50] + 0.125)
    assert (result["run"]["site"][0, 0][0], result["trials"][0, 1][0]) == ("north", "failed")
    for name in ("t", "rate", "band", "valid"):
        original = mat({name: lab_variables()[name]}, do_compression=compressed)[128:]
        assert original in (tmp_path / "out").read_bytes()


def test_the_pointer_to_a_mat_files_objects_follows_them(tmp_path):
    signal, objects = mat({"x": COUNTS.astype(np.int16)}), mat({"o": "stands in for objects"})[128:]
    content = signal[:116] + struct.pack("<Q", len(signal)) + signal[124:] + objects
    result = written(opened(tmp_path, content), tmp_path / "out", nudged).read_bytes()
    assert result[struct.unpack("<Q", result[116:124])[0] :] == objects


def test_a_big_endian_mat_file_stays_big_endian(tmp_path):
    body = struct.pack(">8I2H4s2I", 6, 8, 6, 0, 5, 8, ROWS, 1, 1, 1, b"x", 9, 8 * ROWS) + A.astype(">f8").tobytes()
    content = b"MATLAB 5.0".ljust(124) + b"\1\0MI" + struct.pack(">2I", 14, len(body)) + body
    path = written(opened(tmp_path, content), tmp_path / "out.mat", nudged)
    assert_array_equal(scipy.io.loadmat(path)["x"][:, 0], A + 0.125)


def test_a_version_4_mat_file_stays_version_4(tmp_path):
    variables = {"Tinterval": 0.01, "A": COUNTS.astype(np.int16)[:, None], "note": "hi", "iq": A + 1j * B, "m": PAIR}
    path = written(opened(tmp_path, mat(variables, format="4")), tmp_path / "out.mat", nudged)
    result = scipy.io.loadmat(path)
    assert scipy.io.matlab.matfile_version(path) == (0, 0)
    assert_array_equal(result["A"], COUNTS[:, None] + 0.125, strict=True)
    assert_array_equal(result["iq"][0], A + 1j * B + 0.125)
    assert_array_equal(result["m"], PAIR + 0.125)
    assert (result["Tinterval"].item(), result["note"].item()) == (0.01, "hi")


def _lab(root):
    h5py = pytest.importorskip("h5py")
    put(root, "t", TIME, "double")
    put(root, "counts", COUNTS.astype(np.int16)[:, None], "int16")
    put(root, "iq", np.rec.fromarrays([A, B], names="real,imag"), "double")
    put(root, "note", np.frombuffer(b"a remark, as MATLAB keeps its text" * 2, np.uint8).astype(np.uint16), "char")
    run = root.create_group("run")
    run.attrs["MATLAB_class"] = np.bytes_("struct")
    put(run, "probe", B.astype(np.float32), "single")
    entry = put(root.create_group("#refs#"), "b", COUNTS.astype(np.int32), "int32")
    root.create_dataset("trials", data=[[entry.ref]], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = np.bytes_("cell")
    root["elsewhere"] = h5py.ExternalLink("other.mat", "/x")


def test_a_version_73_mat_file_comes_back_with_only_its_signals_changed(tmp_path):
    content = mat73(_lab)
    document = opened(tmp_path, content)
    assert names(document) == ["counts", "iq", "run.probe", "trials{1}"]
    path = written(document, tmp_path / "out", nudged)
    assert path.read_bytes()[:128] == content[:128]
    with pytest.importorskip("h5py").File(path) as result:
        assert_array_equal(result["counts"], COUNTS[None, :] + 0.125, strict=True)
        assert result["counts"].attrs["MATLAB_class"] == b"double"
        assert_array_equal(result["iq"]["real"][:, 0], A + 0.125)
        assert_array_equal(result["iq"]["imag"][:, 0], B)
        assert_array_equal(result["run/probe"][:, 0], B.astype(np.float32) + 0.125, strict=True)
        assert_array_equal(result[result["trials"][0, 0]][:, 0], COUNTS + 0.125)
        assert_array_equal(result["t"][:, 0], TIME)
        assert result["note"].dtype == np.uint16


def test_version_73_without_h5py_gives_the_install_command(tmp_path, monkeypatch):
    content = mat73(_lab)
    monkeypatch.delitem(sys.modules, "denoise_cli.formats.arrays.mat73", raising=False)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(DenoiseError, match=r"install .h5py>="):
        opened(tmp_path, content)


@pytest.mark.filterwarnings("ignore:Stored array in format")
@pytest.mark.parametrize("kind", ["<f8", ">f4", "<i2"])
@pytest.mark.parametrize("fields", [["ΔV", "温度"], ["é", "a\\é"], [f"channel_{n}" for n in range(600)]], ids=len)
def test_a_structured_array_keeps_the_names_and_titles_of_its_fields(tmp_path, fields, kind):
    records = np.zeros(len(A), [(("Time, s", "t"), "f8"), *(((f"all of {name}", name), kind) for name in fields)])
    records["t"] = TIME
    for name in fields:
        records[name] = COUNTS
    document = opened(tmp_path, npy(records))
    assert names(document) == fields
    with warnings.catch_warnings(action="error"):
        result = np.load(written(document, tmp_path / "out", nudged), max_header_size=10**6)
    assert [field[0] for field in result.dtype.descr] == [field[0] for field in records.dtype.descr]
    assert result.dtype[fields[0]] == ("f8" if kind == "<i2" else kind)
    assert_array_equal(result[f"all of {fields[-1]}"], COUNTS + 0.125)


def test_the_limit_on_signals_holds_along_the_axis_that_was_asked_for(tmp_path, monkeypatch):
    monkeypatch.setattr("denoise_cli.formats.limits.CHANNELS", 100)
    np.save(file := io.BytesIO(), np.resize(A, (40, 30, 2)))
    assert opened(tmp_path, file.getvalue(), axis=0).tracks[0].stream.channels == 60
    with pytest.raises(DenoiseError, match="1,200 channels, over the limit"):
        opened(tmp_path, file.getvalue(), axis=2)


def test_an_array_of_too_many_signals_does_not_stand_in_the_way_of_another(tmp_path, monkeypatch):
    monkeypatch.setattr("denoise_cli.formats.limits.CHANNELS", 100)
    np.savez(file := io.BytesIO(), cube=np.zeros((20, 20, 20)), x=A)
    with np.load(written(opened(tmp_path, file.getvalue(), columns=("x",)), tmp_path / "out", nudged)) as result:
        assert_array_equal(result["x"], A + 0.125)
