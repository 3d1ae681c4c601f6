import io
import random
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from denoise_cli.errors import DenoiseError
from tests.formats.support import COUNTS, ROWS, A, B, names, nudged, opened, samples, written
from tests.formats.test_damage import attempt, mutated
from tests.formats.test_direction import SPECTRA, frame

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")


def parquet(table, **options) -> bytes:
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


def log():
    holes = np.arange(ROWS) == 7
    table = pa.table(
        {
            "when": pa.array(10 * np.arange(ROWS), pa.timestamp("ms", "Europe/Paris")),
            "load": pa.array(np.where(np.arange(ROWS) == 9, np.nan, A), mask=holes),
            "heat": B.astype(np.float32),
            "adc": pa.array(COUNTS.astype(np.int16), mask=holes),
            "site": pa.array(["north"] * ROWS).dictionary_encode(),
            "price": [Decimal("1.25")] * ROWS,
            "tags": [[1, 2]] * ROWS,
            "ok": A > 0,
        }
    )
    schema = table.schema.set(2, pa.field("heat", pa.float32(), False, {"unit": "K"}))
    return table.cast(schema.with_metadata({"rig": "7"}))


@pytest.mark.parametrize("codec", ["none", "snappy", "zstd", "lz4", {"load": "gzip", "heat": "zstd"}], ids=str)
def test_only_the_measured_columns_change(tmp_path, codec):
    document = opened(tmp_path, parquet(log(), compression=codec, row_group_size=50), "in.parquet")
    assert (names(document), document.tracks[0].stream.rate) == (["load", "heat", "adc"], 100)
    before = pq.ParquetFile(tmp_path / "in.parquet")
    after = pq.ParquetFile(written(document, tmp_path / "out.pq", lambda block: block + 0.75, ".pq"))
    assert after.schema_arrow.equals(before.schema_arrow, check_metadata=True)
    assert after.schema.equals(before.schema)

    def storage(file):
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        return [(group.num_rows, [group.column(n).compression for n in range(group.num_columns)]) for group in groups]

    assert storage(after) == storage(before)
    old, new = before.read(), after.read()
    assert new.drop_columns(names(document)).equals(old.drop_columns(names(document)))
    for name, step in {"load": 0.75, "heat": 0.75, "adc": 1}.items():
        assert_array_equal(new[name].to_numpy(), old[name].to_numpy() + step)
        assert new[name].is_null().equals(old[name].is_null())


def test_integers_are_saturated_and_their_rounding_is_named(tmp_path):
    document = opened(tmp_path, parquet(pa.table({"adc": (COUNTS - 300).astype(np.uint16)})))
    sink = document.sink(tmp_path / "out")
    stored = sink.write(0, samples(document) - 200.25)
    sink.finish()
    assert_array_equal(pq.read_table(tmp_path / "out")["adc"], np.maximum(COUNTS - 500, 0))
    assert_array_equal(stored[:, 0], np.maximum(COUNTS - 500, 0))
    assert (sink.clipped, "'adc' came out rounded" in sink.warnings[0]) == (np.sum(COUNTS < 500), True)


def test_a_filled_gap_is_null_no_more(tmp_path):
    document = opened(tmp_path, parquet(log()), columns=("2-4",))
    result = pq.read_table(written(document, tmp_path / "out", lambda block: np.nan_to_num(block, nan=3)))
    assert (result["load"][7].as_py(), result["adc"][7].as_py()) == (3, 3)


def test_pandas_gets_its_index_and_types_back(tmp_path):
    table = pd.DataFrame({"a": pd.array(A, "Float64")}, pd.Index(B, name="depth"))
    document = opened(tmp_path, table.to_parquet())
    pd.testing.assert_frame_equal(pd.read_parquet(written(document, tmp_path / "out", nudged)), table + 0.125)


def test_spectra_run_along_the_rows_as_in_any_table(tmp_path):
    table = frame(fat=SPECTRA[:, 0] / 7).rename(columns=str)
    document = opened(tmp_path, table.to_parquet())
    assert_array_equal(samples(document), SPECTRA.T)
    result = pd.read_parquet(written(document, tmp_path / "out", nudged))
    pd.testing.assert_frame_equal(result, (table + 0.125).assign(fat=table.fat))
    assert opened(tmp_path, table.to_parquet(), axis=0).tracks[0].along == 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (parquet(pa.table({"a": ["x", "y"]})), "no column of integers or floats"),
        (parquet(log().slice(0, 0)), "no rows"),
        (parquet(pa.table({"time": np.arange(ROWS) / 7, "a": pa.nulls(ROWS, pa.float64())})), "no readings in 'a'"),
        (parquet(log())[:-20], "cut short"),
    ],
    ids=["text", "empty", "nulls", "cut"],
)
def test_a_file_with_nothing_to_denoise_is_refused(tmp_path, content, cause):
    with pytest.raises(DenoiseError, match=rf"^x\.parquet: .*{cause}"):
        opened(tmp_path, content, "x.parquet")


def test_a_mutated_file_is_refused_or_read(tmp_path):
    generator, content = random.Random(0), parquet(log().slice(0, 20))
    assert None in [attempt(tmp_path, mutated(content, generator)) for _ in range(40)]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_reported_as_such(tmp_path):
    with pytest.raises(OSError, match="No space left"):
        written(opened(tmp_path, parquet(log())), Path("/dev/full"), nudged)


def test_without_pyarrow_the_install_command_is_given(tmp_path, monkeypatch):
    content = parquet(log())
    monkeypatch.delitem(sys.modules, "denoise_cli.formats.arrays.parquet", raising=False)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DenoiseError, match=r"install .*pyarrow>="):
        opened(tmp_path, content)
