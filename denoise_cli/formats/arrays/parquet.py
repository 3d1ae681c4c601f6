"""Parquet tables, through pyarrow. The output has the input's schema, metadata, row groups and compression."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.arrays.storing import rounding_warning, stored_like
from denoise_cli.formats.arrays.variables import working_type
from denoise_cli.formats.base import Document, Sink
from denoise_cli.formats.columns.column import Column
from denoise_cli.formats.columns.frame import clock, select
from denoise_cli.formats.columns.names import split_unit
from denoise_cli.formats.extras import require
from denoise_cli.formats.gather import GatheringSink
from denoise_cli.formats.options import ReadOptions
from denoise_cli.streaming.stream import Array

pa = require("pyarrow", "reading a Parquet file")
pq = require("pyarrow.parquet", "reading a Parquet file")

#: Codecs that pyarrow reports under one name and writes under another.
_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}


class ParquetDocument(Document):
    def __init__(self, table: Any, metadata: Any, options: ReadOptions) -> None:
        self.table, self.metadata = table, metadata
        # pandas stores its index as the last columns.
        labels = (table.schema.pandas_metadata or {}).get("index_columns", [])
        self.places = [place for place, name in enumerate(table.column_names) if name not in labels]
        index = [_column(table, place) for place, name in enumerate(table.column_names) if name in labels]
        self.selection = select([_column(table, place) for place in self.places], index, options.axis, options.columns)
        super().__init__([self.selection.track], ".parquet", self.selection.warnings)

    def sink(self, path: Path) -> Sink:
        return _ParquetSink(self, path)


class _ParquetSink(GatheringSink):
    def __init__(self, document: ParquetDocument, path: Path) -> None:
        self._document, self._path, self._written = document, path, 0
        self._fields = [document.table.field(document.places[column]) for column in document.selection.taken]
        whole = [field.name for field in self._fields if pa.types.is_integer(field.type)]
        super().__init__(document.tracks, self._save_table, rounding_warning(whole))

    def write(self, track: int, block: Array) -> Array:
        is_turned, stored = self._document.tracks[0].along == 1, block.copy()
        fields = self._fields[self._written :] if is_turned else self._fields
        for values, field in zip(stored if is_turned else stored.T, fields, strict=False):
            new, clipped = stored_like(np.zeros(len(values), field.type.to_pandas_dtype()), values)
            values[:] = np.where(np.isfinite(values), new, values)
            self.clipped += clipped
        self._written += len(block)
        return super().write(track, stored)

    def _save_table(self, tracks: list[Array]) -> None:
        document, table = self._document, self._document.table
        columns = table.columns
        for column, new in document.selection.as_columns(tracks[0]).items():
            place = document.places[column]
            is_null = columns[place].is_null().to_numpy()
            old = columns[place].fill_null(0).to_numpy() if is_null.any() else columns[place].to_numpy()
            columns[place] = pa.array(stored_like(old, new)[0], columns[place].type, mask=is_null & ~np.isfinite(new))
        _write(pa.Table.from_arrays(columns, schema=table.schema), document.metadata, self._path)


def _write(table: Any, like: Any, path: Path) -> None:
    groups = [like.row_group(number) for number in range(like.num_row_groups)]
    chunks = [groups[0].column(number) for number in range(like.num_columns)]
    # In memory first, since pyarrow does not pass on why a write failed.
    file = io.BytesIO()
    with pq.ParquetWriter(
        file,
        table.schema,
        version=like.format_version,
        compression={chunk.path_in_schema: _CODECS.get(chunk.compression, chunk.compression) for chunk in chunks},
        use_dictionary=[chunk.path_in_schema for chunk in chunks if chunk.has_dictionary_page],
        use_deprecated_int96_timestamps=any(chunk.physical_type == "INT96" for chunk in chunks),
        use_compliant_nested_type=not any(".list.item" in chunk.path_in_schema for chunk in chunks),
    ) as writer:
        start = 0
        for group in groups:
            writer.write_table(table.slice(start, group.num_rows), max(group.num_rows, 1))
            start += group.num_rows
    path.write_bytes(file.getbuffer())


def _column(table: Any, place: int) -> Column:
    field, values = table.field(place), table.column(place)
    name = "".join(filter(str.isprintable, field.name))
    if pa.types.is_timestamp(field.type) or pa.types.is_date(field.type) or pa.types.is_duration(field.type):
        return clock(name, values.to_numpy())
    if not (pa.types.is_integer(field.type) or pa.types.is_floating(field.type)):
        return Column(name, None)
    numbers = values.to_numpy()
    return Column(name, numbers.astype(working_type(numbers.dtype), copy=False), aliases=(split_unit(name)[0],))


def open_parquet(path: Path, options: ReadOptions) -> Document:
    try:
        # An open file, because pyarrow would take some names for addresses.
        with path.open("rb") as source, pq.ParquetFile(source) as file:
            metadata = file.metadata
            sizes = (metadata.row_group(number).total_byte_size for number in range(metadata.num_row_groups))
            size = max(sum(sizes), 8 * metadata.num_rows * metadata.num_columns)
            limits.check_bytes(size, limits.ARRAY_BYTES, "it unpacks to")
            table = file.read(use_threads=False)
            table.validate(full=True)
            table.schema.pandas_metadata  # noqa: B018 - parsed here, where a failure counts as damage
    except (pa.ArrowException, OSError, ValueError):
        raise DenoiseError("the Parquet file is damaged, encrypted or cut short: export it again") from None
    return ParquetDocument(table, metadata, options)
