"""Any document as a plain table: its axis if it has one, then the denoised samples, under their names if any."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from denoise_cli.formats.base import Axis, Document
from denoise_cli.formats.exports.streaming import SideBySideSink
from denoise_cli.streaming.stream import Array, is_complex

#: Numbers formatted at a time, so that many channels take no more memory than one.
_BATCH = 1 << 16
_UNNAMED = re.compile(r"(column|row) \d+")
#: Where a spreadsheet would see a formula start: at the front of a name, or after a semicolon if it splits there.
_FORMULA = re.compile(r"(?:^|(?<=;))(?=\s*[-=+@])")


class TextSink(SideBySideSink):
    def __init__(self, document: Document, path: Path, suffix: str) -> None:
        super().__init__(document, path, suffix)
        self._delimiter = "," if suffix == ".csv" else "\t"
        self._complex = [is_complex(track.stream) for track in self.tracks for _ in range(track.stream.channels)]
        if self.names:
            self.warnings.append(
                f"as {suffix} it holds only the denoised columns and their axis: "
                "to keep everything else, give the output the input's extension"
            )

    def append(self, rows: Array, axis: Axis | None, start: int) -> None:
        if not self.written and not all(map(_UNNAMED.fullmatch, self.names)):
            self.file.write(self._header(axis).encode())
        columns = [axis.values[start + np.arange(len(rows))]] if axis else []
        for channel, has_two in zip(rows.T, self._complex, strict=True):
            columns += [channel.real, channel.imag] if has_two else [channel.real]
        # Nine digits give back any float32, and repr gives back any float64.
        line = self._delimiter.join("%.9g" if column.dtype == np.float32 else "%r" for column in columns) + "\n"
        table, step = np.column_stack(columns), max(1, _BATCH // len(columns))
        for start in range(0, len(table), step):
            batch = table[start : start + step]
            self.file.write((line * len(batch) % tuple(batch.ravel().tolist())).encode())

    def _header(self, axis: Axis | None) -> str:
        names = [axis.label] if axis else []
        for name, has_two in zip(self.names, self._complex, strict=True):
            names += [f"{name} (real)", f"{name} (imaginary)"] if has_two else [name]
        line = io.StringIO()
        safe = [_FORMULA.sub("'", name) for name in names]
        csv.writer(line, delimiter=self._delimiter, lineterminator="\n").writerow(safe)
        return line.getvalue()
