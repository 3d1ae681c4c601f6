"""What a column's name says about it. Names only ever tip the balance: the values are asked too."""

import re
from enum import Enum, auto

TIME = "time|timer|times|timestamp|timestamps|datetime|date|epoch|utc|elapsed|zeit|temps|tiempo|tempo|tijd|datum|时间"
_SPECTRAL = "wavelength|wavelengths|wavenumber|wavenumbers|wellenlänge|raman shift|2 ?theta|2θ|m z|x value"
_CALENDAR = "year|month|day|doy|hour|minute|second|seconds|millis|micros"
_COUNTER = "index|idx|seq|n seq|sequence|counter|record|row|sample index|sample number|packet|frame|scan|cycle"

#: The whole name: nothing measured is called just this.
_BOOKKEEPING = re.compile(f"{TIME}|{_SPECTRAL}|{_CALENDAR}|{_COUNTER}|time stamp|date time")
#: Part of the name: "Elapsed time" is an axis but "Response time" is not, so the values must be in order too.
_AXIS = re.compile(rf"\b({TIME}|{_SPECTRAL}|{_COUNTER})\b")
#: Quantities that are the axis of some experiments and the measurement of others.
_SWEPT = re.compile(r"^(t|x|n|f|sample|samples)$|\b(freq|frequency|energy|depth|distance|position|angle|theta|shift)\b")
_CODE = re.compile(
    r"\b(flags?|status|state|markers?|trigger|events?|labels?|class|mode|code|id|step|trial|annotation|qc|digital"
    r"|i?range|gain|setting)\b"
)
#: "Error" may be a controller's, and "sigma" a stress, so the values must be able to be an uncertainty too.
_UNCERTAINTY = re.compile(
    r"\b([xyi]?err(or)?s?|uncertaint(y|ies)|unc|sigma[yi]?|σ|e?sd|st ?d(ev|err)?|standard deviation|sem)\b"
)
#: The label of a row that sums up the rows above it.
_SUMMARY = re.compile(
    r"(grand |sub ?)?totals?|sum|summe|gesamt|mean|average|avg|median|st ?d ?(dev)?|min(imum)?|max(imum)?"
)
_UNIT = re.compile(r"(.+?)\s*(?:[(（]([^()]{1,16})[)）]|\[([^\[\]]{1,16})\]|(?:/ ?|, )([^\s/,]{1,6}))")


class Hint(Enum):
    NONE = auto()
    BOOKKEEPING = auto()
    AXIS = auto()
    SWEPT = auto()
    CODE = auto()


AXIS_HINTS = (Hint.BOOKKEEPING, Hint.AXIS, Hint.SWEPT)


def hint(name: str) -> Hint:
    words = words_of(name)
    if re.fullmatch(r"row \d+", words):
        return Hint.NONE  # What we call a row that has no name.
    if _BOOKKEEPING.fullmatch(words):
        return Hint.BOOKKEEPING
    patterns = {Hint.CODE: _CODE, Hint.AXIS: _AXIS, Hint.SWEPT: _SWEPT}
    return next((kind for kind, pattern in patterns.items() if pattern.search(words)), Hint.NONE)


def is_spectral(name: str) -> bool:
    return re.search(rf"\b({_SPECTRAL}|wave)\b", words_of(name)) is not None


def is_summary(name: str) -> bool:
    return _SUMMARY.fullmatch(words_of(name)) is not None


def names_uncertainty(name: str) -> bool:
    return name.startswith(("±", "+/-")) or _UNCERTAINTY.search(words_of(name)) is not None


def words_of(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", _field(split_unit(name)[0])).strip().lower()


def _field(name: str) -> str:
    """The field `time` of a struct's `log.time`, or of a dataset's path `/log/time`."""
    name = name.rpartition("/")[2] if name.startswith("/") else name
    return name.rpartition(".")[2] if re.fullmatch(r"[\w.(){}]+\.[A-Za-z]\w*", name) else name


def split_unit(name: str) -> tuple[str, str | None]:
    """Split "Time (s)", "Time [s]", "Time/s" or "Time, s" into the quantity and its unit."""
    match = _UNIT.fullmatch(name) if len(name) < 200 and name.lower() != "m/z" and name[:1] != "/" else None
    return (match[1], (match[2] or match[3] or match[4]).strip()) if match else (name, None)
