"""The rate that a file states: in a line above its table, or in a variable such as Fs."""

import math
import re
from collections.abc import Iterator, Mapping

from denoise_cli.formats.rates.units import hertz_in, seconds_in

#: In capitals, FS is as likely to be full scale.
_RATE = (
    r"sampl(?:e|ing)?[ _]?(?:rate|freq(?:uency)?)|samples[ _]per[ _]second|abtast(?:rate|frequenz)"
    r"|s_?rate|sfreq|(?-i:[Ff]_?s)"
)
_INTERVAL = r"(?:sampl(?:e|ing)|logging|time)[ _]?(?:interval|period|step)|interval|dt|delta[ _]?[tx]|xincr"
_NUMBER = r"(?P<number>\d++(?:[.,]\d++)*+(?:e[-+]?\d++)?)"
_UNIT = r"[^\W\d][\w/]*+(?: per \w++)?"
#: The key starts its field, so that "Video sample rate" and "Trigger interval" are not taken for the signal's.
_SETTING = re.compile(
    rf"(?:^|[,;\t|{{#%!/*\"']|  ) ?(?:(?P<rate>{_RATE})|{_INTERVAL})(?:[ _]?[(\[]?(?:in )?(?P<before>{_UNIT})[)\]]?)?"
    rf"[ \t\"':=,;|]++{_NUMBER}"
    # A unit follows the number or fills the next cell. Without one, the number must not go on as a time or a range.
    rf"(?:[ \"']*+(?P<cell>[,;\t])?[ \"'(\[]*+(?P<after>{_UNIT})(?![ \"']*[:=])(?(cell)(?! \w))|(?! \d|[-/:%]))",
    re.IGNORECASE | re.MULTILINE,
)
#: Biopac's "2 msec/sample", and Rigol's step, which stands under its name.
_PER_SAMPLE = re.compile(rf"^{_NUMBER} ?(?P<unit>\w+)/sample\b", re.MULTILINE)
_RIGOL = re.compile(rf",Start,Increment,?\s+Sequence,(?:(?i:volt),)+[^,]+,{_NUMBER}")
#: A motion capture file (.trc) gives the rate under its name too.
_TRC = re.compile(r"^\W?Data ?Rate\W+Camera ?Rate.*\s+\W?(?P<number>\d+(?:\.\d+)?)", re.MULTILINE | re.IGNORECASE)
#: How LabVIEW and Tektronix say that a bare interval is in seconds.
_IN_SECONDS = re.compile(r"^\"?(?:X_Dimension\W+Time|Horizontal Units\W+s)\b", re.MULTILINE)
#: A variable's name, and the signal or struct that it is about: `Fs`, `run.Fs`, `ecg_fs` or `fs_ecg`.
_VARIABLE = re.compile(rf"(?:(.+)[._])?(?:{_RATE}|sr)(?:_?(k?hz)|_(.+))?", re.IGNORECASE)


def rate_in_text(text: str, delimiter: str) -> float | None:
    """None too if it states several."""
    return _only(set(_rates_in(text, delimiter)))


def _rates_in(text: str, delimiter: str) -> Iterator[float]:
    bare_interval = "s" if _IN_SECONDS.search(text) else ""
    for match in _SETTING.finditer(text):
        number, unit = _number(match, delimiter), match["before"] or match["after"] or ""
        if seconds := seconds_in(unit or ("" if match["rate"] else bare_interval)):
            yield 1 / (number * seconds)  # Loggers give a "sample rate" of 10 s.
        elif match["rate"] and (hertz := hertz_in(unit or "Hz")):
            yield number * hertz
    for match in _PER_SAMPLE.finditer(text):
        yield 1 / (_number(match, delimiter) * (seconds_in(match["unit"]) or math.nan))
    for match in _TRC.finditer(text):
        yield _number(match, delimiter)
    for match in _RIGOL.finditer(text):
        yield 1 / _number(match, delimiter)


def _number(match: re.Match[str], delimiter: str) -> float:
    """NaN where a comma may set off thousands, or the next cell."""
    text = match["number"]
    if len(re.findall("[.,]", text)) > 1 or ("," in text and delimiter == ",") or re.fullmatch(r"[1-9]\d*,\d{3}", text):
        return math.nan
    number = float(text.replace(",", "."))
    return number if 1e-100 < number < 1e100 else math.nan


def rates_in_variables(scalars: Mapping[str, float], lengths: Mapping[str, int]) -> dict[str, float | None]:
    """By each signal's name, as `lengths` is. One rate cannot be trusted for signals of two lengths."""
    scopes: dict[str, set[float]] = {}
    for name, value in scalars.items():
        if match := _VARIABLE.fullmatch(name):
            scope = ".".join(filter(None, (match[1], match[3])))
            scopes.setdefault(scope, set()).add(value * (1e3 if (match[2] or "").lower() == "khz" else 1))
    rates: dict[str, float | None] = {}
    for scope in sorted(scopes, key=len):
        covered = [name for name in lengths if not scope or f"{name}.".startswith(f"{scope}.")]
        rates |= dict.fromkeys(covered, _only(scopes[scope]) if len({lengths[name] for name in covered}) == 1 else None)
    return rates


def _only(rates: set[float]) -> float | None:
    rounded = {float(f"{rate:.9g}") for rate in rates}
    return min(rounded) if len(rounded) == 1 and 0 < min(rounded) < math.inf else None
