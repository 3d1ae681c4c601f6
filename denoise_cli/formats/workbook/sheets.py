"""A workbook's sheets as tab-separated text, so that their data is found just as a table's is."""

import datetime
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from statistics import mode
from typing import IO, Any, NamedTuple

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.extras import require

#: The rows of a sheet in Excel.
_MOST_ROWS = 1 << 20
#: A formula reads as text, so that it is never overwritten.
_FORMULA = "=formula"
_SEPARATORS = str.maketrans("\t\r\n\"'", "   ”’")


class _Spill(NamedTuple):
    """The cells that an array formula fills. Only the first is marked as a formula, and the rest look like data."""

    columns: slice
    last_row: int


def read_sheets(path: Path, translated: IO[bytes] | None) -> list[tuple[str, str, bytes]]:
    """Each worksheet's title, its member in the archive, and its cells as text with one line a row.

    `translated` is read in place of the file, if that is a Strict workbook.
    """
    openpyxl = _openpyxl()
    try:
        # It warns of features that it would lose in saving, and it is never asked to save.
        with (
            translated or path.open("rb") as file,
            warnings.catch_warnings(action="ignore"),
            closing(openpyxl.load_workbook(file, read_only=True, keep_links=False)) as book,
        ):
            return [
                (sheet.title, sheet._worksheet_path, "\n".join(_lines(sheet)).encode()) for sheet in book.worksheets
            ]
    except (DenoiseError, MemoryError):
        raise
    except Exception:  # openpyxl has no error of its own: a damaged part raises whatever its parser meets
        cause = "is damaged, or uses more of Strict Open XML than can be read" if translated else "is damaged"
        raise DenoiseError(f"the workbook {cause}: open it in a spreadsheet and save it again as plain .xlsx") from None


def _openpyxl() -> Any:
    return require("openpyxl", "reading a workbook")


def _lines(sheet: Any) -> Iterator[str]:
    # The size that a sheet claims is often wrong, and every row would be padded or cut to it.
    sheet.reset_dimensions()
    rows: list[tuple[str, int, int]] = []
    spills: list[_Spill] = []
    cells = size = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        values = _without_margin(row)
        spills = [spill for spill in spills if spill.last_row >= number] + _spills(values)
        for spill in spills:
            values[spill.columns] = [_FORMULA] * len(values[spill.columns])
        rows.append(("\t".join(map(_text, values)), len(values), len(row)))
        cells, size = cells + len(values), size + len(rows[-1][0])
        limits.check_count(number, _MOST_ROWS, "or more rows")
        limits.check_count(cells, limits.CELLS, "or more cells")
        limits.check_bytes(size, limits.TABLE_BYTES, "one sheet holds at least")
    # Within the table's width, an empty cell is a gap. Beyond it, it is only a style.
    usual = mode([filled for _, filled, _ in rows if filled] or [0])
    limits.check_count(sum(min(stored, usual) for _, _, stored in rows), limits.CELLS, "or more cells")
    return (line + "\t" * (min(stored, usual) - max(filled, 1)) for line, filled, stored in rows)


def _without_margin(row: Sequence[Any]) -> list[Any]:
    """A row up to its last value. One styled cell at the sheet's edge comes with 16,000 empty ones before it."""
    values: list[Any] = []
    left = len(row) - row.count(None)
    for value in row:
        if not left:
            break
        values.append(value)
        left -= value is not None
    return values


def _spills(values: list[Any]) -> list[_Spill]:
    """The array formulas and data tables that start in a row."""
    references = [value.ref for value in values if getattr(value, "ref", None)]
    ranges = map(_openpyxl().utils.range_boundaries, references) if references else ()
    return [_Spill(slice(left - 1, right), bottom) for left, _, right, bottom in ranges]


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return _FORMULA if value.startswith("=") else value.translate(_SEPARATORS)
    if isinstance(value, float):
        # A final 0 keeps 1.234 from passing for a number with its thousands set off.
        text = repr(value)
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, int | datetime.date | datetime.time | datetime.timedelta):
        return str(value)
    return _FORMULA
