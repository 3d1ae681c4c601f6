"""What the user can say about a file that does not speak for itself."""

import codecs
import math
import re
from dataclasses import dataclass

from denoise_cli.errors import UsageError
from denoise_cli.schema.declaration import check_options, option
from denoise_cli.schema.values import HERTZ, WHOLE_NUMBER

READING_PANEL = "Reading the input"

#: The delimiter of columns that are set apart by any run of spaces and tabs.
SPACES = " "
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": SPACES, "pipe": "|"}
DECIMAL_NAMES = {"point": ".", "dot": ".", "comma": ","}


@dataclass(frozen=True)
class ReadOptions:
    """A name such as "tab" becomes its mark."""

    columns: tuple[str, ...] = option(
        (),
        "NAME|NUMBER",
        "Take only this column, variable or channel. Numbers count from 1, and 2-5 is a range. Repeat the option for "
        "several. By default, all that hold measurements are taken.",
        READING_PANEL,
        repeats=True,
        flag="--column",
    )
    delimiter: str | None = option(
        None,
        "MARK",
        "What separates the cells: comma, semicolon, tab, space or any character. By default it is detected.",
        READING_PANEL,
        examples=("comma", "semicolon", "tab", "space", "pipe"),
    )
    decimal: str | None = option(
        None,
        "MARK",
        "The decimal mark: point or comma. By default it is detected.",
        READING_PANEL,
        examples=("point", "comma"),
    )
    encoding: str | None = option(
        None,
        "NAME",
        "The text's encoding, such as utf-8, utf-16 or cp1252. By default it is detected.",
        READING_PANEL,
        examples=("utf-8", "utf-16", "cp1252", "latin-1", "shift-jis"),
    )
    rate: float | None = option(
        None,
        "HZ",
        "The sample rate, if the file does not give it. Hum removal and --highpass need one.",
        READING_PANEL,
        HERTZ,
    )
    track: str | None = option(
        None,
        "N|all",
        "Which audio track of a video, counted from 1. By default, the one that a player would choose.",
        READING_PANEL,
        examples=("1", "2", "all"),
    )
    axis: int | None = option(
        None,
        "N",
        "The axis that the signal runs along, from 0. In a table, 0 is down the columns and 1 is along the rows. By "
        "default it is told from the layout and the data.",
        READING_PANEL,
        WHOLE_NUMBER,
    )

    def __post_init__(self) -> None:
        check_options(self)
        if self.track is not None and not re.fullmatch(r"all|[1-9][0-9]{0,3}", self.track):
            raise UsageError(f"--track {self.track!r} is not a track: give its number, from 1, or all")
        if self.rate is not None and not 0 < self.rate < math.inf:
            raise UsageError(f"--rate is {self.rate:g}: give the samples a second, above 0")
        if self.delimiter is not None:
            delimiter = DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in "\"'.+-\r\n\0":
                raise UsageError(
                    f"--delimiter {self.delimiter!r} cannot separate numbers: "
                    "give comma, semicolon, tab, space, pipe or one punctuation mark"
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            decimal = DECIMAL_NAMES.get(self.decimal.lower(), self.decimal)
            if decimal not in (".", ","):
                raise UsageError(f"--decimal {self.decimal!r} is not a decimal mark: give point or comma")
            object.__setattr__(self, "decimal", decimal)
        if self.encoding is not None:
            try:
                "1".encode(self.encoding)
            except (LookupError, ValueError):
                raise UsageError(
                    f"--encoding {self.encoding!r} is not a text encoding: give one such as utf-8, utf-16 or cp1252"
                ) from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)
