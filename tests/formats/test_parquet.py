import io
import random
import subprocess
import sys
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import ReadOptions, open_document
from denoise_cli.formats.arrays.parquet import splicing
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
    monkeypatch.delitem(sys.modules, "denoise_cli.formats.arrays.parquet.document", raising=False)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(DenoiseError, match=r"install .*pyarrow>="):
        opened(tmp_path, content)


def chunks_of(path, column):
    """The stored bytes of a column, found by pyarrow's own reading of the footer."""
    metadata, data = pq.read_metadata(path), path.read_bytes()
    chunks = [metadata.row_group(group).column(column) for group in range(metadata.num_row_groups)]
    starts = [chunk.dictionary_page_offset or chunk.data_page_offset for chunk in chunks]
    return [data[start : start + chunk.total_compressed_size] for start, chunk in zip(starts, chunks, strict=True)]


def test_a_far_date_in_the_old_timestamp_type_stays(tmp_path):
    dates = pa.array([datetime(9999, 12, 31)] * ROWS, pa.timestamp("us"))
    content = parquet(pa.table({"a": A, "valid_to": dates}), use_deprecated_int96_timestamps=True, store_schema=False)
    path = written(opened(tmp_path, content), tmp_path / "out", nudged)
    result = pq.read_table(path, coerce_int96_timestamp_unit="us")
    assert result.equals(pa.table({"a": A + 0.125, "valid_to": dates}))


def test_periods_and_categories_are_left_and_named(tmp_path):
    days = pd.period_range("2020-01-01", periods=700, freq="D")[COUNTS.astype(int)]
    table = pd.DataFrame({"made": days, "site": pd.Categorical(COUNTS.astype(int)), "a": A})
    document = opened(tmp_path, table.to_parquet(), "in.parquet")
    assert "--column site" in document.warnings[0]
    expected = pd.read_parquet(tmp_path / "in.parquet").assign(a=A + 0.125)
    pd.testing.assert_frame_equal(pd.read_parquet(written(document, tmp_path / "out", nudged)), expected)
    # The command does not import pandas, so pyarrow gives it the periods as plain integers.
    command = [sys.executable, "-m", "denoise_cli", "run", tmp_path / "in.parquet", "-o", tmp_path / "run.parquet"]
    subprocess.run([*command, "--penalty", "soft"], check=True, capture_output=True)
    pd.testing.assert_series_equal(pd.read_parquet(tmp_path / "run.parquet").made, table.made)


@pytest.mark.parametrize("spoilt", [A[50].tobytes(), b"north"], ids=["denoised", "copied"])
def test_a_page_that_fails_its_checksum_is_refused(tmp_path, spoilt):
    table = pa.table({"a": A, "site": ["north"] * ROWS})
    content = parquet(table, compression="none", write_page_checksum=True, write_statistics=False)
    path = written(opened(tmp_path, content), tmp_path / "out", nudged)
    assert_array_equal(pq.read_table(path, page_checksum_verification=True)["a"], A + 0.125)
    with pytest.raises(DenoiseError, match="damaged"):
        written(opened(tmp_path, content.replace(spoilt, b"x" + spoilt[1:])), tmp_path / "out", nudged)


def test_duckdb_gets_its_own_types_back(tmp_path):
    duckdb = pytest.importorskip("duckdb")
    pq.write_table(pa.table({"a": A, "n": np.arange(ROWS)}), tmp_path / "plain.parquet")
    columns = "n, a, to_days(n::int) iv, '12:00:00+02'::timetz tz, uuid() id, {'k': [n]} nest, 'tag' || n % 3 tag"
    duckdb.sql(f"copy (select {columns} from '{tmp_path / 'plain.parquet'}') to '{tmp_path / 'in.parquet'}'")
    written(open_document(tmp_path / "in.parquet"), tmp_path / "out.parquet", nudged)
    # The filter goes through the Bloom filter, where there is one.
    old, new = (duckdb.sql(f"from '{tmp_path / name}.parquet' where tag = 'tag1'") for name in ("in", "out"))
    assert new.types == old.types
    assert new.fetchall() == [(n, a + 0.125, *rest) for n, a, *rest in old.fetchall()] != []


def test_sorting_encodings_and_the_page_index_stay(tmp_path):
    table = pa.table({"a": A, "time": pa.array(np.arange(ROWS), pa.timestamp("s")), "k": COUNTS.astype("u4")})
    storage = {
        "column_encoding": {"a": "BYTE_STREAM_SPLIT", "time": "DELTA_BINARY_PACKED", "k": "DELTA_BINARY_PACKED"},
        "sorting_columns": [pq.SortingColumn(1), pq.SortingColumn(0)],
        "use_dictionary": False,
        "write_page_index": True,
    }
    document = opened(tmp_path, parquet(table, row_group_size=50, **storage), "in.parquet")
    path = written(document, tmp_path / "out", np.rint)
    old, new = (pq.read_metadata(file).row_group(1) for file in (tmp_path / "in.parquet", path))
    assert new.sorting_columns == (pq.SortingColumn(1),)
    for before, after in ((old.column(n), new.column(n)) for n in range(3)):
        assert (after.encodings, after.has_offset_index, after.has_column_index) == (before.encodings, True, True)
    assert new.column(0).statistics.max == np.rint(A[50:100]).max()
    assert chunks_of(path, 1) == chunks_of(tmp_path / "in.parquet", 1)
    with path.open("rb") as file:
        layout = splicing.Layout(file)
        for number, chunk in enumerate(layout.groups[1][1]):
            # A chunk's field 4 is its offset index, whose first field lists the pages, each led by its offset.
            assert layout.struct_at(chunk[4])[0][1][0][1] == new.column(number).data_page_offset


def test_empty_row_groups_twin_names_and_narrow_types_survive(tmp_path):
    table = pa.table([A, [[1]] * ROWS, B.astype("f2"), COUNTS.astype("u8") + 2**60], names=["a", "a", "a", "a.b"])
    with pq.ParquetWriter(tmp_path / "in.parquet", table.schema) as writer:
        for part in (table[:0], table[:70], table[:0], table[70:]):
            writer.write_table(part)
    document = open_document(tmp_path / "in.parquet", options=ReadOptions(columns=("1", "3", "4")))
    result = pq.ParquetFile(written(document, tmp_path / "out", lambda block: block * [2, 2, 1]))
    assert result.num_row_groups == 4
    assert result.read().equals(pa.table([2 * A, table[1], 2 * B.astype("f2"), table[3]], schema=table.schema))


def test_text_that_unpacks_to_gigabytes_is_copied_without_unpacking(tmp_path):
    rows = 60_000
    notes = pa.DictionaryArray.from_arrays(np.zeros(rows, "i4"), ["x" * 100_000])
    content = parquet(pa.table({"a": np.resize(A, rows), "note": notes}), store_schema=False, write_statistics=False)
    path = written(opened(tmp_path, content, "in.parquet"), tmp_path / "out", nudged)
    assert pa.default_memory_pool().max_memory() < 1 << 30
    assert chunks_of(path, 1) == chunks_of(tmp_path / "in.parquet", 1)


def test_running_out_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def exhaust(file):
        raise pa.ArrowMemoryError

    monkeypatch.setattr("denoise_cli.formats.arrays.parquet.document._read_fields", exhaust)
    with pytest.raises(DenoiseError, match="not enough memory"):
        opened(tmp_path, parquet(log()))


def test_a_copy_that_differs_in_another_column_is_refused(tmp_path, monkeypatch):
    copy_pages = splicing._copy_pages

    def careless(source, chunk, output):
        spoiling = SimpleNamespace(tell=output.tell, write=lambda page: output.write(page.replace(b"north", b"south")))
        return copy_pages(source, chunk, spoiling)

    monkeypatch.setattr(splicing, "_copy_pages", careless)
    with pytest.raises(DenoiseError, match="differs"):
        written(opened(tmp_path, parquet(log(), compression="none")), tmp_path / "out", nudged)
