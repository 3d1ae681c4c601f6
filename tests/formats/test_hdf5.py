import io
import subprocess
import sys
import tracemalloc
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.formats import open_document
from tests.formats.support import COUNTS, ROWS, TIME, A, B, names, nudged, opened, written
from tests.formats.test_direction import CUBE

h5py = pytest.importorskip("h5py")


def hdf5(build, **options) -> bytes:
    file = io.BytesIO()
    with h5py.File(file, "w", **options) as root:
        build(root)
    return file.getvalue()


def lab(root):
    root.attrs["operator"] = "north"
    run = root.create_group("run")
    run.create_dataset("time", data=TIME).attrs["units"] = "ms"
    run["time"].make_scale()
    packing = {"chunks": (16,), "compression": "gzip", "compression_opts": 7, "shuffle": True, "fletcher32": True}
    load = run.create_dataset("load", data=A.astype(">f4"), maxshape=(None,), **packing)
    load.dims[0].attach_scale(run["time"])
    adc = run.create_dataset("adc", data=np.where(np.arange(ROWS) == 5, -1, COUNTS).astype("i2"), compression="lzf")
    adc.attrs.update({"_FillValue": np.int16(-1), "gain": 0.5})
    run["log"] = np.rec.fromarrays([np.arange(ROWS), B, [b"ok"] * ROWS], names="index,heat,note")
    run.create_dataset("state", data=(COUNTS % 3).astype("i1"), dtype=h5py.enum_dtype({"a": 0, "b": 1, "c": 2}, "i1"))
    root["other/iq"] = (A + 1j * B)[:100]
    root["other"].attrs["sample_rate"] = 250
    root["band"], root["note"], root["nothing"] = [1.0, 40.0], "hi", h5py.Empty("f")
    root["same"], root["soft"], root["far"] = load, h5py.SoftLink("/run/load"), h5py.ExternalLink("other.h5", "/x")


def outline(path):
    found = {}

    def describe(name, node):
        keys = "dtype shape maxshape chunks compression compression_opts shuffle fletcher32"
        found[name] = [getattr(node, key, None) for key in keys.split()], repr(dict(node.attrs))

    with h5py.File(path) as root:
        root.visititems(describe)
        return found, dict(root.attrs), [type(root.get(name, getlink=True)) for name in root]


@pytest.mark.parametrize("options", [{}, {"userblock_size": 512}, {"libver": "latest"}], ids=str)
def test_only_the_measured_datasets_change(tmp_path, options):
    document = opened(tmp_path, hdf5(lab, **options), "in.h5")
    assert names(document) == ["/other/iq", "/run/adc", "/run/load", "/run/log.heat"]
    assert [track.stream.rate for track in document.tracks] == [250, 1e5, 1e5, 1e5]
    path = written(document, tmp_path / "out.hdf5", lambda block: block + 0.75, ".hdf5")
    document.close()
    assert outline(path) == outline(tmp_path / "in.h5")
    with h5py.File(path) as result:
        assert_array_equal(result["same"], A.astype("f4") + 0.75)
        assert_array_equal(result["run/load"].dims[0][0], TIME)
        assert_array_equal(result["run/adc"], np.where(np.arange(ROWS) == 5, -1, COUNTS + 1))
        assert result["run/log"][...].tolist() == [(n, heat + 0.75, b"ok") for n, heat in enumerate(B)]
        assert_array_equal(result["other/iq"], (A + 1j * B)[:100] + 0.75)
        assert_array_equal(result["run/state"], COUNTS % 3)
        assert_array_equal(result["band"], [1, 40])


@pytest.mark.parametrize("name", ["/run/load", "run/load", "load"])
def test_column_names_a_dataset_by_its_path(tmp_path, name):
    assert names(opened(tmp_path, hdf5(lab), columns=(name,))) == ["/run/load"]


@pytest.mark.parametrize("room", [48, 100, 500, 1 << 21])
@pytest.mark.parametrize("along", [0, 1, 2])
def test_a_map_comes_out_the_same_however_it_is_cut_into_tracks(tmp_path, monkeypatch, room, along):
    # By import, since an earlier test of a missing h5py can leave the package without its modules as attributes.
    document, datasets = (import_module(f"denoise_cli.formats.arrays.hdf5.{one}") for one in ("document", "datasets"))
    monkeypatch.setattr(document, "_TRACK_SAMPLES", room)
    for module in (document, datasets):
        monkeypatch.setattr(module, "WHOLE_SAMPLES", room)
    cube = np.moveaxis(CUBE[:33], 2, along)
    document = opened(tmp_path, hdf5(lambda root: root.create_dataset("map", data=cube, chunks=(2, 2, 2))))
    assert names(document) == [f"/map:{n}" for n in range(1, 100)]
    with h5py.File(written(document, tmp_path / "out", lambda block: np.cumsum(block, axis=0))) as result:
        assert_allclose(result["map"], np.cumsum(cube, axis=along))


def test_the_time_column_of_a_matrix_stays(tmp_path):
    document = opened(tmp_path, hdf5(lambda root: root.create_dataset("log", data=np.column_stack([TIME, A, B]))))
    with h5py.File(written(document, tmp_path / "out", nudged)) as result:
        assert_array_equal(result["log"], np.column_stack([TIME, A + 0.125, B + 0.125]))


def test_a_long_dataset_is_never_held_whole(tmp_path):
    load = np.resize(A, 4_000_000)
    with h5py.File(tmp_path / "long.h5", "w") as root:
        root["load"], root["time_s"] = load, np.arange(len(load)) / 1000
    tracemalloc.start()
    try:
        document = open_document(tmp_path / "long.h5")
        written(document, tmp_path / "out", nudged)
        assert tracemalloc.get_traced_memory()[1] < load.nbytes / 2
    finally:
        tracemalloc.stop()
    assert (names(document), document.tracks[0].stream.rate, document.warnings) == (["/load"], 1000, [])
    with h5py.File(tmp_path / "out") as result:
        assert_array_equal(result["load"], load + 0.125)


def test_data_that_lies_in_another_file_is_not_touched(tmp_path):
    (tmp_path / "raw").write_bytes(A.tobytes())
    with h5py.File(tmp_path / "in.h5", "w") as root:
        root.create_dataset("a", (ROWS,), "f8", external=[(str(tmp_path / "raw"), 0, A.nbytes)])
    with pytest.raises(DenoiseError, match="no array of numbers"):
        open_document(tmp_path / "in.h5")


def test_bad_input_is_refused_in_one_line(tmp_path):
    content = hdf5(lab)
    for length in (20, 900, len(content) - 1):
        with pytest.raises(DenoiseError, match=r"^x\.h5: the HDF5 file is damaged"):
            opened(tmp_path, content[:length], "x.h5")
    with pytest.raises(UsageError, match="--axis 3"):
        opened(tmp_path, content, axis=3)


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files as POSIX does")
def test_a_disk_that_fills_as_chunks_grow_gives_one_line_and_no_output(tmp_path):
    counts = np.random.default_rng(0).poisson(20 + 10 * np.sin(np.arange(4000) / 99)).astype(float)
    content = hdf5(lambda root: root.create_dataset("a", data=counts, chunks=(500,), compression="gzip"))
    (tmp_path / "in.h5").write_bytes(content)
    limit = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({len(content) + 2000},) * 2)"
    command = [
        sys.executable,
        "-Bc",
        f"{limit}; from denoise_cli.cli import main; exit(main())",
        "run",
        "in.h5",
        "-o",
        "b.h5",
    ]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, len(ran.stderr.splitlines())) == (1, 1), ran.stderr
    assert "b.h5: file too large" in ran.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.h5"]


def test_fields_that_are_arrays_are_denoised_and_tables_within_tables_are_named(tmp_path):
    log = np.zeros(ROWS, [("t", "f8"), ("acc", "f4", 3), ("v", "f8"), ("at", [("x", "f8")]), ("note", "S2")])
    log["t"], log["acc"], log["v"], log["at"]["x"], log["note"] = TIME, np.column_stack([A, TIME, B]), B, A, b"ok"
    content = hdf5(lambda root: root.create_dataset("log", data=log))
    document = opened(tmp_path, content)
    assert "'/log.at'" in document.warnings[0]
    log["acc"][:, ::2] += 0.125
    log["v"] += 0.125
    with h5py.File(written(document, tmp_path / "out", nudged)) as result:
        assert result["log"][...].tobytes() == log.tobytes()
    assert names(opened(tmp_path, content, "again", columns=("2",))) == ["/log.v"]


@pytest.mark.parametrize("name", ["/same", "/run/load", "soft", "/link/load", "link/log.heat"])
def test_column_takes_any_link_to_a_dataset(tmp_path, name):
    def linked(root):
        lab(root)
        root["link"] = h5py.SoftLink("run")

    expected = "/run/log.heat" if "heat" in name else "/run/load"
    assert names(opened(tmp_path, hdf5(linked), columns=(name,))) == [expected]


@pytest.mark.parametrize("block", [b"", b"a,b\n1,2\n" * 512], ids=["blank", "text"])
def test_a_long_user_block_and_a_name_in_latin_1_are_read(tmp_path, block):
    content = hdf5(lambda root: root.create_dataset(b"Temp \xb0C", data=B), userblock_size=8192)
    content = block + content[len(block) :]
    path = written(opened(tmp_path, content, columns=("Temp °C",)), tmp_path / "out", nudged)
    assert path.read_bytes()[:8192] == content[:8192]
    with h5py.File(path) as result:
        assert_array_equal(result[b"Temp \xb0C"], B + 0.125)


@pytest.mark.parametrize("columns", [(), ("/x",)])
def test_a_dataset_that_cannot_be_denoised_refuses_only_itself(tmp_path, columns):
    def build(root):
        root["x"] = A
        root.create_dataset("cube", (2000, 2000, 2000), "u1", chunks=(20, 20, 20))
        packed = root.create_dataset("packed", (ROWS,), "f8", compression=32999, allow_unknown_filter=True)
        packed.id.write_direct_chunk((0,), b"unreadable")

    document = opened(tmp_path, hdf5(build), columns=columns)
    assert len(document.warnings) == (0 if columns else 2)
    with h5py.File(written(document, tmp_path / "out", nudged)) as result:
        assert_array_equal(result["x"], A + 0.125)
        assert result["packed"].id.read_direct_chunk((0,))[1] == b"unreadable"
    for name, cause in (("cube", "4,000,000 channels"), ("packed", "filter that h5py lacks")):
        with pytest.raises(DenoiseError, match=cause):
            opened(tmp_path, hdf5(build), "again", columns=(name,))


def test_a_dataset_is_denoised_only_as_far_as_it_was_written(tmp_path):
    def build(root, last=0):
        log = root.create_dataset("x", (10**11,), "f8", chunks=(256,), fillvalue=np.nan)
        log[last], log[:ROWS] = 1, A

    document = opened(tmp_path, hdf5(build))
    assert "only as far as (256,)" in document.warnings[0]
    with h5py.File(written(document, tmp_path / "out", nudged)) as result:
        assert_array_equal(result["x"][: ROWS + 1], [*(A + 0.125), np.nan])
        assert (result["x"].shape, result["x"].id.get_num_chunks()) == ((10**11,), 1)
    with pytest.raises(DenoiseError, match="most were never written"):
        opened(tmp_path, hdf5(lambda root: build(root, -1)), "again")
