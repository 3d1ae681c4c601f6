"""Words on pictures, pages and the ranking."""

import unicodedata

from denoise_cli.schema.report import OperatorReport, Report
from denoise_cli.views.decibels import error_of, source_of, spell_level

# Characters that fit across a picture.
LONGEST_TITLE = 70
# How many Latin letters are as wide as one of Chinese or Japanese.
WIDE_LETTER = 1.6


def printable(text: str, longest: int | None = None) -> str:
    """`text` on one line, without what XML or UTF-8 cannot hold, and with its middle left out past `longest`."""
    text = "".join(
        "\N{REPLACEMENT CHARACTER}" if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter
        for letter in " ".join(text.split())
    )
    if longest and any(unicodedata.east_asian_width(letter) in "WF" for letter in text):
        longest = round(longest / WIDE_LETTER)
    if longest is None or len(text) <= longest:
        return text
    return f"{text[: longest // 2]}…{text[-(longest // 2 - 1) :]}"


def number(value: float) -> str:
    return f"{value:.3g}".replace("inf", "∞")


def operator_values(operator: OperatorReport) -> str:
    """α and β in short. A rule that gave each band its own is named instead."""
    values = (("α", operator.alpha), ("β", operator.beta))
    parts = [f"{name} = {number(value)}" for name, value in values if value is not None]
    return ", ".join(parts if len(parts) == len(values) else [*parts, f"{operator.rule} by band"])


def operator_shape(operator: OperatorReport) -> str:
    """`operator_values`, with the ridge and the bound if it has them."""
    ridge = [] if operator.ridge is None else [f"ridge {number(operator.ridge)}"]
    bound = [] if operator.bound is None else [f"bound {interval(operator.bound)}"]
    return ", ".join([operator_values(operator), *ridge, *bound])


def interval(ends: tuple[float, float]) -> str:
    low, high = ends
    return f"±{number(high)}" if low == -high else f"{number(low)} to {number(high)}"


def result_name(report: Report, with_limit: bool) -> str:
    """What a result is called among others, which may differ in their limit on attenuation."""
    penalty, limit = report.operator.penalty, report.reduce_db
    if not with_limit:
        return penalty
    words = "no limit" if limit is None else f"reduce {limit:g} dB"
    return words if penalty == "abs" else f"{penalty}, {words}"


def derivative_name(report: Report) -> str:
    """Such as "first derivative by time (s)"."""
    return f"{'first' if report.derivative == 1 else 'second'} derivative by {report.derivative_by}"


def decibels(value: float | None, sign: str = "") -> str:
    return "unknown" if value is None else f"{value:{sign}z.2f} dB"


def summary(report: Report) -> str:
    """A run's SNR and operator in one line."""
    snr, operator = report.snr, report.operator
    name = operator.regime if operator.penalty == "abs" else operator.penalty
    parts = [f"{name}, {operator_shape(operator)}", f"{report.transform.name} transform"]
    if snr.input_db is not None and snr.output_db is not None:
        before, after = (spell_level(value, error_of(report)) for value in (snr.input_db, snr.output_db))
        parts.insert(0, f"SNR {before} → {after} ({source_of(snr)})")
    return " · ".join(parts)
