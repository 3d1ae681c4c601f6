"""Opens a Parquet table, and writes it back. pyarrow decodes and encodes only the columns of numbers and times."""

import io
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.arrays.parquet.splicing import Layout, splice
from denoise_cli.formats.arrays.variables import working_type
from denoise_cli.formats.base import Document, Sink
from denoise_cli.formats.columns.column import Column, listing, rounding_warning
from denoise_cli.formats.columns.direction import ALONG
from denoise_cli.formats.columns.frame import clock, select
from denoise_cli.formats.columns.names import split_unit
from denoise_cli.formats.extras import require
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.storing import Domains, store
from denoise_cli.formats.text import printable
from denoise_cli.streaming.stream import Array

pa = require("pyarrow", "reading a Parquet file")
pq = require("pyarrow.parquet", "reading a Parquet file")

#: Codecs that pyarrow reports under one name and writes under another.
_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4"}
#: The encodings of numbers that pyarrow uses only when asked.
_ENCODINGS = ("BYTE_STREAM_SPLIT", "DELTA_BINARY_PACKED")
_DAMAGED = "the Parquet file is damaged, encrypted or cut short: export it again"
_NOT_COPIED = "the copy of the Parquet file differs from it in more than the new samples: write .csv or .npy instead"


@dataclass(frozen=True)
class _Field:
    """A column of the table."""

    arrow: Any
    #: Its number among the columns that the file stores. A nested field takes several, and has -1 here.
    leaf: int
    #: None unless they are numbers or times.
    values: Any = None


class ParquetDocument(Document):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        with _refusing(_DAMAGED), path.open("rb") as source, _open(source) as file:
            self.metadata, fields = file.metadata, _read_fields(file)
            pandas = file.schema_arrow.pandas_metadata or {}
            index = pandas.get("index_columns", [])
            coded = {column.get("field_name") for column in pandas.get("columns", []) if _is_coded(column)}
        self.fields = [field for field in fields if field.arrow.name not in index]
        columns = [_column(field, field.arrow.name in coded) for field in self.fields]
        labels = [_column(field, False) for field in fields if field.arrow.name in index]
        self.selection = select(columns, labels, options.axis, options.columns)
        super().__init__([self.selection.track], ".parquet", self.selection.warnings)

    def sink(self, path: Path) -> Sink:
        return _ParquetSink(self, path)


class _ParquetSink(Sink):
    def __init__(self, document: ParquetDocument, path: Path) -> None:
        super().__init__()
        self._document, self._path, self._written = document, path, 0
        self._fields = [document.fields[column] for column in document.selection.taken]
        self._nulls = [np.array(field.values.is_null()) for field in self._fields]
        self._values = [_without_nulls(field.values) for field in self._fields]
        self.warnings += rounding_warning(
            [one.arrow.name for one in self._fields if pa.types.is_integer(one.arrow.type)]
        )

    def write(self, track: int, block: Array) -> Array:
        domains, stored = self.domains.get(track, {}), block.copy()
        frames = slice(self._written, self._written + len(block))
        self._written += len(block)
        if self._document.tracks[0].along == ALONG:
            # Each column is one frame of every channel.
            for frame, (values, nulls) in enumerate(zip(self._values[frames], self._nulls[frames], strict=True)):
                self._store(values[None], nulls[None], stored[frame : frame + 1], domains)
        else:
            for channel, (values, nulls) in enumerate(zip(self._values, self._nulls, strict=True)):
                own = {0: domains[channel]} if channel in domains else {}
                self._store(values[frames, None], nulls[frames, None], stored[:, channel : channel + 1], own)
        return stored

    def _store(self, values: Array, nulls: Array, samples: Array, domains: Domains) -> None:
        """Put `samples` into a column's `values`, and then round them as that did."""
        values[...], clipped = store(values, samples, domains)
        self.clipped += clipped
        nulls &= ~np.isfinite(samples)
        np.copyto(samples, values, "unsafe", where=np.isfinite(samples))

    def finish(self) -> None:
        document, leaves = self._document, [field.leaf for field in self._fields]
        columns = zip(self._fields, self._values, self._nulls, strict=True)
        arrays = [pa.array(values, field.arrow.type, mask=nulls) for field, values, nulls in columns]
        with _refusing(_DAMAGED), document.path.open("rb") as source, self._path.open("wb") as output:
            original = Layout(source)
            if filtered := [one.arrow.name for one in self._fields if original.has_bloom_filter(one.leaf)]:
                self.warnings.append(f"could not keep the Bloom filters of {listing(filtered)}, whose values changed")
            kept = {n: original.checksums(n) for n in set(range(document.metadata.num_columns)) - set(leaves)}
            donor = Layout(_encoded(arrays, leaves, document.metadata, original))
            splice(original, donor, {leaf: number for number, leaf in enumerate(leaves)}, output)
        with _refusing(_NOT_COPIED), self._path.open("rb") as result, _open(result) as file:
            copy, written = Layout(result), file.reader.read_all(leaves, use_threads=False).columns
            if not (
                file.schema.equals(document.metadata.schema)
                and file.metadata.metadata == document.metadata.metadata
                and all(copy.checksums(leaf) == sums for leaf, sums in kept.items())
                and all(map(_are_equal, written, arrays))
            ):
                raise DenoiseError(_NOT_COPIED)


def _encoded(arrays: Sequence[Any], leaves: Sequence[int], metadata: Any, original: Layout) -> io.BytesIO:
    """A file of the new columns alone, each stored as the one that it replaces."""
    groups = [group for group in map(metadata.row_group, range(metadata.num_row_groups)) if group.num_rows]
    chunks = {str(leaf): groups[0].column(leaf) for leaf in leaves}
    schema = pa.schema(
        pa.field(str(leaf), array.type, metadata.schema.column(leaf).max_definition_level > 0)
        for leaf, array in zip(leaves, arrays, strict=True)
    )
    plain = {name: chunk for name, chunk in chunks.items() if not any("DICTIONARY" in way for way in chunk.encodings)}
    table, file = pa.Table.from_arrays(arrays, schema=schema), io.BytesIO()
    with pq.ParquetWriter(
        file,
        schema,
        # Asked for version 1.0, pyarrow would widen these to 64 bits.
        version="2.6" if pa.uint32() in schema.types else metadata.format_version,
        compression={name: _CODECS.get(chunk.compression, chunk.compression) for name, chunk in chunks.items()},
        use_dictionary=[name for name in chunks if name not in plain],
        column_encoding={name: way for name, chunk in plain.items() for way in chunk.encodings if way in _ENCODINGS},
        write_statistics=[name for name, chunk in chunks.items() if chunk.is_stats_set],
        write_page_index=any(map(original.has_page_index, leaves)),
        write_page_checksum=original.has_checksums(leaves[0]),
    ) as writer:
        start = 0
        for group in groups:
            writer.write_table(table.slice(start, group.num_rows), group.num_rows)
            start += group.num_rows
    return file


def _open(source: Any) -> Any:
    """From an open file, because pyarrow would take some names for addresses."""
    # As nanoseconds, the old 96-bit timestamps overflow after the year 2262.
    return pq.ParquetFile(source, coerce_int96_timestamp_unit="us", page_checksum_verification=True)


def _read_fields(file: Any) -> list[_Field]:
    """Text, lists and the like are never unpacked, so their size does not matter."""
    flat: dict[str, deque[int]] = defaultdict(deque)
    for leaf, path in enumerate(file.reader.column_paths):
        if len(path) == 1:
            flat[path[0]].append(leaf)
    fields = [
        _Field(field, flat[field.name].popleft() if flat[field.name] and not field.type.num_fields else -1)
        for field in file.schema_arrow
    ]
    leaves = [one.leaf for one in fields if _is_number(one.arrow.type) or _is_time(one.arrow.type)]
    limits.check_bytes(8 * file.metadata.num_rows * len(leaves), limits.ARRAY_BYTES, "it unpacks to")
    table = file.reader.read_all(leaves, use_threads=False)
    table.validate(full=True)
    values = dict(zip(leaves, table.columns, strict=True))
    return [_Field(field.arrow, field.leaf, values.get(field.leaf)) for field in fields]


def _is_number(type: Any) -> bool:
    return pa.types.is_integer(type) or pa.types.is_floating(type)


def _is_time(type: Any) -> bool:
    return pa.types.is_timestamp(type) or pa.types.is_date(type) or pa.types.is_duration(type)


def _is_coded(column: dict[str, Any]) -> bool:
    """Whether pandas says that a column's numbers stand for categories or periods."""
    return column.get("pandas_type") == "categorical" or str(column.get("numpy_type")).startswith("period")


def _column(field: _Field, is_coded: bool) -> Column:
    name = printable(field.arrow.name)
    if field.values is None:
        return Column(name, None)
    if _is_time(field.arrow.type):
        return clock(name, field.values.to_numpy())
    numbers = field.values.to_numpy()
    is_excluded = is_coded or b"ARROW:extension:name" in (field.arrow.metadata or {})
    samples = numbers.astype(working_type(numbers.dtype), copy=False)
    return Column(name, samples, aliases=(split_unit(name)[0],), is_excluded=is_excluded)


def _without_nulls(column: Any) -> Array:
    """A copy in the column's own type, with 0 for each null. Given nulls, pyarrow would turn integers into floats."""
    known = column.drop_null().to_numpy()
    values = np.zeros(len(column), known.dtype)
    values[np.array(column.is_valid())] = known
    return values


def _are_equal(column: Any, other: Any) -> bool:
    """Bit for bit, so that NaN equals NaN."""
    columns = (column, pa.chunked_array([other]))
    return len({(_without_nulls(one).tobytes(), np.array(one.is_null()).tobytes()) for one in columns}) == 1


@contextmanager
def _refusing(message: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, DenoiseError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        if getattr(error, "errno", None):
            raise  # The system's own, such as a full disk.
        raise DenoiseError(message) from None
