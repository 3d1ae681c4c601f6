"""The batch report: a CSV file, one row a file, that is safe to open in a spreadsheet."""

import codecs
import csv
import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from denoise_cli.error_context import error_context
from denoise_cli.errors import DenoiseError
from denoise_cli.jobs.batch.result import FileResult
from denoise_cli.jobs.files import names, scratch
from denoise_cli.jobs.files.outputs import Staged, staging
from denoise_cli.jobs.text import printable

HEADER = (
    *("input", "output", "status", "snr_input_db", "snr_output_db", "snr_gain_db", "snr_source", "noise_rms"),
    *("penalty", "alpha", "beta", "zeroed", "clipped", "columns", "warnings", "error", "version", "command"),
    "suspect_places",
)
_ROLE = "the report"
_NUMBERS = (
    "snr_input_db",
    "snr_output_db",
    "snr_gain_db",
    "noise_rms",
    "alpha",
    "beta",
    "zeroed",
    "clipped",
    "suspect_places",
)

#: A cell that starts with one of these is run as a formula, quoted or not.
_FORMULA_STARTS = ("=", "+", "-", "@")


#: A row's cells by column, as they are written.
Row = dict[str, Any]


@contextmanager
def reporting(name: str | None, *, resumes: bool, no_clobber: bool) -> Iterator[Callable[[FileResult], None]]:
    """Gives the function that takes each result. A batch that is stopped still reports the files that it finished."""
    if name is None:
        yield lambda _: None
        return
    rows = None
    try:
        with staging({_ROLE: name}, {}, no_clobber=no_clobber) as staged:
            with error_context(staged[_ROLE].label):
                rows = _Rows(name, staged[_ROLE].path)
            yield rows.add
            rows.save(staged[_ROLE], with_earlier=resumes)
    except KeyboardInterrupt:
        if rows and rows.has_news and not names.is_stream(name):
            with suppress(DenoiseError), staging({_ROLE: name}, {}, no_clobber=no_clobber) as staged:
                rows.save(staged[_ROLE], with_earlier=True)
        raise


class _Rows:
    """Each row goes to `path` at once, where a later batch finds it if this one is killed."""

    def __init__(self, name: str, path: Path) -> None:
        self._path = path
        self._rows: list[Row] = []
        #: By output: the rows of the files that earlier batches denoised.
        self._earlier: dict[Path, Row] = {}
        left = [] if names.is_stream(name) else list(scratch.abandoned([names.target_of(name)]))
        for source in [name, *map(str, sorted(left, key=os.path.getmtime))]:
            self._earlier |= {_output_of(row): row for row in _read_rows(source) if row["status"] == "ok"}
        #: Whether there is a row that the report on the disk lacks.
        self.has_news = bool(left)
        path.write_bytes(_table(self._earlier.values()))
        for file in left:
            scratch.remove(file)

    def add(self, result: FileResult) -> None:
        row = {column: _defused(value) for column, value in _row(result).items()}
        earlier = self._earlier.pop(_output_of(row), None) if result.output else None
        self._rows.append(earlier if earlier and result.status == "skipped" and not result.note else row)
        self.has_news |= result.status == "ok"
        # A failure here costs only a resumed batch's figures, and `save` will meet it again.
        with suppress(OSError), self._path.open("r+b") as file:
            file.seek(0, os.SEEK_END)
            file.write(_lines(self._rows[-1:]).encode())

    def save(self, report: Staged, *, with_earlier: bool) -> None:
        """`with_earlier` adds the rows of the outputs that are still there, and that this batch did not come to."""
        inputs = {row["input"] for row in self._rows}
        others = [row for output, row in self._earlier.items() if row["input"] not in inputs and output.exists()]
        with error_context(report.label):
            report.path.write_bytes(_table(self._rows + others if with_earlier else self._rows))


def _table(rows: Iterable[Row]) -> bytes:
    """Sorted by input, so that two runs can be compared."""
    content = ",".join(HEADER) + "\r\n" + _lines(sorted(rows, key=lambda row: row["input"]))
    # Excel reads UTF-8 only after a byte order mark, which trips other readers, so it is there only when needed.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _lines(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    # Quoting all text keeps it in one cell for a spreadsheet that splits at semicolons too.
    csv.DictWriter(text, HEADER, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def _read_rows(name: str) -> Iterator[Row]:
    """The whole rows of an earlier report. It may have been edited since, so its text is made safe again."""
    if is_report(name):
        with Path(name).open(encoding="utf-8-sig", errors="replace", newline="") as file, suppress(csv.Error):
            for row in csv.DictReader(file):
                if None not in row.values():
                    yield {column: _cell(column, row.get(column, "")) for column in HEADER}


def _cell(column: str, text: str) -> Any:
    for number in (int, float) if column in _NUMBERS else ():
        with suppress(ValueError):
            return number(text)
    return _defused(text)


def _output_of(row: Row) -> Path:
    """One name for a file, however it was spelled."""
    name = row["output"]
    return names.target_of(name[1:] if name[1:].lstrip().startswith(_FORMULA_STARTS) and name[0] == "'" else name)


def is_report(name: str) -> bool:
    """Whether an earlier batch wrote this file. Any other table of that name is someone's data."""
    if names.identity(name) is None or names.is_stream(name):
        return False
    header = ",".join(HEADER[: HEADER.index("error") + 1]).encode()  # As far as every release has it.
    try:
        with Path(name).open("rb") as file:
            return file.read(2 * len(header)).removeprefix(codecs.BOM_UTF8).startswith(header)
    except OSError:
        return False


def _row(result: FileResult) -> Row:
    row = {"input": result.input, "output": result.output, "status": result.status, "error": result.error}
    if result.outcome is None:
        return row | {"warnings": result.note}
    report = result.outcome.to_dict()
    return {
        **row,
        **{f"snr_{key}": report["snr"][key] for key in ("input_db", "output_db", "gain_db", "source")},
        **{key: report["operator"][key] for key in ("penalty", "alpha", "beta")},
        "noise_rms": report["noise"]["rms"],
        "zeroed": report["zeroed"],
        "clipped": report["clipped"],
        "columns": " | ".join(report["columns"]),
        "warnings": " | ".join(report["warnings"]),
        "version": result.outcome.version,
        "command": result.outcome.command,
        "suspect_places": len(report["review"]),
    }


def _defused(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
