"""The names and units of a table's columns, from the lines above its data."""

import re
from dataclasses import dataclass

import numpy as np

from denoise_cli.formats.columns.names import AXIS_HINTS, hint, split_unit
from denoise_cli.formats.options import SPACES
from denoise_cli.formats.tables.grid import Grid
from denoise_cli.formats.tables.styles import NUMBER, TEXT

#: Lines above the data that are searched: names, units and a logger's processing row, with rules and blanks between.
_REACH = 8
#: Bytes of a line for each column, past which it cannot be a row of names.
_NAME_BYTES = 1000
#: The longest word that passes for a unit that we do not know.
_UNIT_CHARACTERS = 8

_MARKER = re.compile(r"^(?:[#%;!@]+|//)\s*")
_RULE = re.compile(r"[-=_*+~|:\s]*")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[pnuµμmchkMG]?(?:s|V|A|m|g|Hz|Pa|W|N|K|Ω|eV|bar|AU)(?:/\S+)?|°.?|%|-|dB\w?|deg ?\w?|1/\w+|cm-1|hh:.*"
    r"|(?i:sec|seconds?|mi?n|hr|dy|mo|yr|volts?|amps?|amperes?|counts?|cps|a\.?u\.?|ppm|rpm|units?|sequence|smp|avg|ts|rn)"
)
#: Some loggers keep the names in JSON in a comment.
_JSON_NAMES = re.compile(r'"columns?"\s*:\s*\[([^\]]*)\]')
_LABELLED_NAMES = re.compile(r"(?i)(?:(?:col(?:umn)?|field)s?[ _]?(?:label|name|title)?s?|labels) ?[:=] ?(.+)")
#: A LAS file's section of curves, and one line of it, such as "GAMN.GAPI : gamma ray".
_LAS_CURVES = re.compile(rb"[\r\n] *~C[^\r\n]*([^~]*)")
_LAS_CURVE = re.compile(rb"[\r\n] *([^\s#.][^\r\n.]*)\.([^\s:]*)")
_NAME_AND_UNIT = re.compile(r"[^\s,]+(?: [(\[][^)\]]*[)\]])?")
#: What comes between names but not between the words of a sentence.
_COLUMN_BREAK = re.compile(rb"[\t|]|  |[,;]\S")
#: Signs of a sentence.
_PROSE = re.compile(r"\b(?:the|of|by|with|from|for|to|on|and|is|are|was|were|not|added|applied|follows?)\b|[:!]$")


@dataclass(frozen=True)
class Headings:
    """Each list has one entry a column, empty where the file says nothing."""

    names: list[str]
    units: list[str]
    #: Every header row, the two above included.
    rows: list[list[str]]


def find_headings(grid: Grid, start: int, filled: list[bool]) -> Headings:
    """`start` is the data's first line, and `filled` says which of its columns are in use."""
    rows: list[list[str]] = []
    units: list[str] | None = None
    nearest = True
    for line in range(start - 1, max(-1, start - 1 - _REACH), -1):
        raw = grid.line_words(line)
        words = grid.text.words(raw) if len(raw) <= _NAME_BYTES * (len(filled) + 4) else ""
        if _RULE.fullmatch(_MARKER.sub("", words).replace(grid.delimiter, "")):
            continue
        if grid.kinds[grid.first[line]] == NUMBER and TEXT not in grid.kinds[grid.line(line)]:
            break
        if words.startswith("~A") and (curves := _las_curves(grid, line, len(filled))):
            return curves
        if not rows and _is_column_setting(grid, line, len(filled)):
            continue
        commented = grid.trait("comment", grid.first[line : line + 1])[0]
        cells = _listed_names(words, len(filled))
        if cells is None:
            cells = _cells(grid, line, words, filled)
            if cells is not None and commented and _is_remark(raw, cells, nearest):
                cells = None
        if cells is not None:
            rows.append(cells)
        elif rows:
            break
        elif nearest and units is None and (units := _some_units(grid, line, start, len(filled))) is not None:
            continue
        elif commented:
            nearest = False
        else:
            break
    nothing = [""] * len(filled)
    worded = [index for index, row in enumerate(rows) if not _is_units(row) and any(map(_has_letters, row))]
    named = next((index for index in worded if not _is_status(rows[index])), worded[0] if worded else len(rows) - 1)
    units = rows[named - 1] if named > 0 and _is_units(rows[named - 1]) else units or nothing
    return Headings(rows[named] if rows else nothing, [unit.strip("()[] ") for unit in units], rows)


def _las_curves(grid: Grid, line: int, width: int) -> Headings | None:
    """A LAS well log lists its columns in its ~C section, and may repeat them after the ~A at `line`."""
    header = grid.text.data[: grid.bounds[grid.first[line]] + 1]
    section = _LAS_CURVES.search(header)
    curves = [list(map(grid.text.words, curve)) for curve in _LAS_CURVE.findall(section[1])] if section else []
    repeated = grid.text.words(grid.line_words(line)).split()[1:]
    rows = [repeated] if len(repeated) == width else []
    if len(curves) == width:
        return Headings([name for name, _ in curves], [unit for _, unit in curves], rows)
    return Headings(repeated, [""] * width, rows) if rows else None


def _is_column_setting(grid: Grid, line: int, width: int) -> bool:
    """Whether it is one of several rows with a label and then a number for each column, such as a gain or an offset."""
    pattern = [TEXT, *[NUMBER] * (width - 1)]
    above, own, below = (
        n >= 0 and grid.kinds[grid.line(n)[: grid.filled_width(n)]].tolist() == pattern
        for n in (line - 1, line, line + 1)
    )
    return width > 2 and own and (above or below)


def _listed_names(words: str, width: int) -> list[str] | None:
    """Names that a line says are the columns', in JSON or after a label such as "Columns:"."""
    if listed := _JSON_NAMES.search(words):
        names = re.findall(r'"([^"]*)"', listed[1])
    elif listed := _LABELLED_NAMES.match(_MARKER.sub("", words)):
        names = re.split(r" ?[,;|] ?", listed[1])
        names = names if len(names) == width else _NAME_AND_UNIT.findall(listed[1])
    else:
        return None
    return names if len(names) == width and any(map(_has_letters, names)) else None


def _is_remark(raw: bytes, cells: list[str], nearest: bool) -> bool:
    """Whether a comment has a word for each column only by chance. The `nearest` is the last before the data."""
    if "=" in cells or ": " in cells[0]:
        return True
    if _COLUMN_BREAK.search(raw.strip().lstrip(b"#%;!@/ \t")):
        return False
    if len(cells) == 2 and not _has_letters(cells[1]):
        return True
    if hint(cells[0]) in AXIS_HINTS or any(split_unit(cell)[1] for cell in cells):
        return False
    return not nearest or _PROSE.search(" ".join(cells)) is not None


def _some_units(grid: Grid, line: int, start: int, width: int) -> list[str] | None:
    """A row that gives units for only some of the columns, as one entry a column."""
    cells = grid.line(line)[: 4 * width + 1]
    words = [_MARKER.sub("", word) if word != "%" else word for word in map(grid.words, cells)]
    cells, words = cells[[bool(word) for word in words]], [word for word in words if word]
    if not 0 < len(words) < width or grid.widths[start] < width:
        return None
    places = cells - grid.first[line]
    if grid.delimiter == SPACES:
        # Only its position shows which column a unit is over. It lines up with one end of the numbers or the other.
        own, columns = (
            np.array(grid.spans(part)) - grid.bounds[grid.first[index]]
            for part, index in ((cells, line), (grid.line(start)[:width], start))
        )
        places = np.abs(own[:, :, None] - columns[:, None, :]).min(axis=0).argmin(axis=1)
    # A title or a mark such as [Data] starts in the first column, so there it takes a unit that we know.
    if places[0] == 0 and not _is_units(words if len(words) > 1 else [words[0].strip("()[]")]):
        return None
    if not _is_units(words) and not all(_has_letters(word) and len(word) <= _UNIT_CHARACTERS for word in words):
        return None
    units = dict(zip(places.tolist(), words, strict=True))
    return [units.get(index, "") if len(units) == len(words) else "" for index in range(width)]


def _cells(grid: Grid, line: int, words: str, filled: list[bool]) -> list[str] | None:
    """The line as one entry a column, or None if it does not match the columns."""
    width = len(filled)
    if _JSON_NAMES.search(words):
        return None
    cells = [grid.words(cell) for cell in grid.line(line)[: 4 * width + 1]]
    commented = grid.trait("comment", grid.first[line : line + 1])[0]
    if commented:
        cells[0] = _MARKER.sub("", cells[0]) or ("" if grid.delimiter == SPACES else cells[0])
    if cells[0].endswith(("=", ":")) or (commented and "=" in cells[0]) or _is_setting(grid, line):
        return None
    if len(cells) == width - 1 and grid.trait("quoted", grid.first[line : line + 2]).all() and width > 2:
        return ["", *cells]  # R quotes its row labels and gives them no heading
    if grid.delimiter == SPACES or (commented and len(cells) == 1):
        return _spaced_cells(grid, line, [cell for cell in cells if cell], width)
    if commented and all(map(_MARKER.match, filter(None, cells[1:]))):
        cells[1:] = [_MARKER.sub("", cell) or cell for cell in cells[1:]]
    if any(cells[width:]) and all(filled) and sum(map(bool, cells)) == width:
        cells = list(filter(None, cells))  # Tabs were doubled to line the names up.
    cells = (cells + [""] * width)[:width]
    named = sum(bool(cell) for cell, used in zip(cells, filled, strict=True) if used)
    is_title = width > 1 and not any(cells[1:])
    return cells if (2 * named >= sum(filled) or _is_units(cells)) and not is_title else None


def _is_setting(grid: Grid, line: int) -> bool:
    """A label and a number may name an axis and a wavelength, but not when the line above is another such pair."""
    pairs = (grid.kinds[grid.line(index)[:2]].tolist() == [TEXT, NUMBER] for index in (line, line - 1))
    return line > 0 and all(pairs)


def _spaced_cells(grid: Grid, line: int, words: list[str], width: int) -> list[str] | None:
    """Names may hold spaces themselves, so try the ways to split them until one gives a name for each column."""
    raw = grid.line_words(line).strip().lstrip(b"#%;!@/ \t")
    wide_apart = [grid.text.words(name) for name in re.split(rb"\t+| {2,}", raw)]
    with_units = _NAME_AND_UNIT.findall(" ".join(words))
    return next((names for names in (words, wide_apart, with_units) if len(names) == width), None)


def _has_letters(cell: str) -> bool:
    return any(map(str.isalpha, cell))


def _is_status(row: list[str]) -> bool:
    """One word in every column, or words among numbers: sooner a first reading that went wrong than the names."""
    cells = [cell for cell in row if cell]
    has_decimals = any(re.fullmatch(r"[-+]?\d+[.,]\d+", cell) for cell in cells)
    return len(cells) > 1 and (len(set(cells)) == 1 or (has_decimals and hint(cells[0]) not in AXIS_HINTS))


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    return 2 * sum(_UNIT.fullmatch(cell) is not None for cell in cells) >= len(cells)
