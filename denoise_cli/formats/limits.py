"""How much the formats that are held in memory may hold. docs/formats.md states each figure."""

from denoise_cli.errors import DenoiseError

MIB = 1 << 20
GIB = 1 << 30

#: Bytes of a text table: some 30 million rows of a time and a value. Working on one takes several times its size.
TABLE_BYTES = 1 * GIB
#: Cells of a table or a sheet, empty ones included.
CELLS = 100_000_000
#: Bytes of one line, enough for a signal of three million samples saved as a row.
LINE_BYTES = 64 * MIB
#: Columns of a table: what a spreadsheet holds.
COLUMNS = 16_384
#: Signals in one array, or in the rows of a table: a map of 1,024 by 1,024 spectra.
CHANNELS = 1 << 20
#: Bytes of samples in one file, counted as the floats they become, and of all that an archive unpacks to.
ARRAY_BYTES = 4 * GIB
#: Bytes of a .npy header, which is parsed as Python: a long name for each of the most fields.
NPY_HEADER_BYTES = 1 * MIB
#: Bytes that a workbook unpacks to: several million cells.
WORKBOOK_BYTES = 512 * MIB
#: Variables, archive members, sheets or stacked tables in one file.
MEMBERS = 10_000
#: Levels of MATLAB structs and cells that are looked into.
NESTING = 64


def check_bytes(size: int, limit: int, what: str) -> None:
    """`what` starts the refusal: "the table holds" gives "the table holds 1,300 MiB, over the limit ..."."""
    if size > limit:
        raise DenoiseError(f"{what} {-(-size // MIB):,} MiB, over the limit of {limit // MIB:,} MiB: split it up")


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DenoiseError(f"it has {count:,} {what}, over the limit of {limit:,}: split it up")
