"""What a cell is, going by its shape: its bytes with every digit turned into 9.

A million cells have a few dozen shapes, so each shape can be given the care of a regular expression.
"""

import math
import re
from typing import NamedTuple

# The kinds of cell. A gap is a word for a missing number, such as NaN.
EMPTY = 0
GAP = 1
NUMBER = 2
TEXT = 3
# The decimal marks, as bytes.
POINT = ord(".")
COMMA = ord(",")

TO_SHAPE = bytes.maketrans(b"012345678", b"999999999")

#: No number is longer than this, padding included.
_LONGEST = 400

_NO_BREAK_SPACE = rb"\xc2\xa0|\xe2\x80[\xaf\x89]|\xa0"
_MINUS = rb"-|\xe2\x88\x92|\xe2\x80\x93"
# Padding takes in what editors and loggers leave around a value: NULs, a byte-order mark, the DOS end-of-file mark.
_PAD = rb"(?:[\s\0\x1a]|\xef\xbb\xbf|" + _NO_BREAK_SPACE + rb")*+"
_CELL = re.compile(_PAD + rb"""(?:=?(?P<quote>["']) *+)?(?P<core>.*?)(?(quote) *(?P=quote))""" + _PAD, re.DOTALL)
_NUMBER = re.compile(
    rb"(?P<before>[$]|\xe2\x82\xac|\xc2\xa3|[A-Za-z_]++9?[:=] ?)?"
    rb"(?P<number>(?P<sign>[+]|(?:" + _MINUS + rb") ?|(?P<bracket>[(]))?"
    rb"(?:9{1,3}(?P<group>[,.' ]|\xe2\x80\x99|" + _NO_BREAK_SPACE + rb")999(?:(?P=group)999)*|9++|(?=[.,]9))"
    rb"(?:(?!(?P=group))(?P<mark>[.](?=9|[eE][-+9]|$)|,(?=9))(?P<decimals>9*+))?"
    rb"(?:(?P<exponent>[eE]|[dD](?=[-+]))(?:[+]|" + _MINUS + rb")?9{1,4})?"
    rb"(?(bracket)[)]|(?(sign)|(?P<trailing>-)?)))"
    rb"(?P<after> ?[%A-Za-z\x80-\xff][%/^A-Za-z\x80-\xff]{0,8}(?:(?<=[ms^])9)?)?"
)
_DOUBTFUL = re.compile(rb"[^9.,]*9{1,3}([.,])999[^9.,eE]*")
_PLAIN = re.compile(rb"[-+]?[9.,]+(?:[eE][-+]?9+)?")
_GAP = re.compile(
    rb"[-+]?[qs]?nan(?:\(\w*\))?|n[/.]?[ad]\.?|<na>|null|none|nil|missing|-{1,5}|\xe2\x80[\x93\x94]|[.?]|\*+"
    rb"|#(?:n/a|nv|value!|wert!|div/9!|num!|ref!|name\?|null!)|-?9[.,]#(?:qnan|snan|ind)9*"
    rb"|err|error|[-+]?(?:over|under)(?:flow|load| ?range)?|ovf|ovld|o\.?l|invalid",
    re.IGNORECASE,
)
_INFINITY = re.compile(rb"[-+]?(?:inf|infinity|\xe2\x88\x9e|9[.,]#inf9*)", re.IGNORECASE)
#: What a comment starts with.
_COMMENT = (b"#", b"%", b"//", b";", b"!", b"@")


class Style(NamedTuple):
    kind: int
    #: Bytes before and after the value: padding, quotes, and a number's label or unit.
    lead: int = 0
    trail: int = 0
    #: In a lone column, quotes are all that tells an empty cell from a blank line.
    quoted: bool = False
    comment: bool = False
    #: What a GAP stands for.
    value: float = math.nan
    #: POINT, COMMA, or 0 in a whole number.
    mark: int = 0
    #: Whether the mark could as well set off thousands, as in 1,234.
    doubtful: bool = False
    #: Whether `float` reads it, once a decimal comma is a point.
    plain: bool = True
    decimals: int = 0
    #: The exponent's letter, or 0.
    exponent: int = 0
    plus: bool = False
    unit: bytes = b""


def style_of(shape: bytes) -> Style:
    cell = _CELL.fullmatch(shape) if len(shape) <= _LONGEST else None
    if cell is None:
        return Style(TEXT if shape.strip(b"\0 \t\r") else EMPTY, comment=shape.startswith(_COMMENT))
    core, quoted = cell["core"], cell["quote"] is not None
    lead, trail = cell.start("core"), len(shape) - cell.end("core")
    if not core:
        return Style(EMPTY, lead, trail, quoted)
    if _GAP.fullmatch(core):
        return Style(GAP, lead, trail, quoted)
    if _INFINITY.fullmatch(core):
        return Style(GAP, lead, trail, quoted, value=-math.inf if core.startswith(b"-") else math.inf)
    number = _NUMBER.fullmatch(core)
    if number is None:
        return Style(TEXT, lead, trail, quoted, comment=core.startswith(_COMMENT) and not quoted)
    return _number_style(number, lead, trail, quoted)


def _number_style(number: re.Match[bytes], lead: int, trail: int, quoted: bool) -> Style:
    before, after = number["before"] or b"", number["after"] or b""
    mark, group, decimals = number["mark"], number["group"], len(number["decimals"] or b"")
    doubtful = _DOUBTFUL.fullmatch(number["number"]) is not None
    if group in (b".", b",") and not mark:
        if doubtful or number["number"].count(group) == 1:
            mark, group, decimals = group, None, 3
        else:
            mark = b"," if group == b"." else b"."
    return Style(
        NUMBER,
        lead + len(before),
        trail + len(after),
        quoted,
        mark=mark[0] if mark else 0,
        doubtful=doubtful,
        plain=not group and _PLAIN.fullmatch(number["number"]) is not None,
        decimals=decimals,
        exponent=number["exponent"][0] if number["exponent"] else 0,
        plus=number["sign"] == b"+",
        unit=before + after.strip(),
    )


def read_number(number: bytes, mark: int) -> float:
    """Any number that `style_of` accepts, given its decimal mark: 1.234,5 or (12.5) or 12.5- or 1.5D+03."""
    number = re.sub(_MINUS, b"-", number).lower().replace(b"d", b"e")
    negative = number.startswith((b"-", b"(")) or number.endswith(b"-")
    kept = bytes(byte for byte in number if byte in b"0123456789e-" or byte == mark).strip(b"-")
    try:
        value = float(kept.replace(b",", b"."))
    except ValueError:  # 1.234.567 when the user has said that the point is the decimal mark
        return math.nan
    return -value if negative else value
