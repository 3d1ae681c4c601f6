"""Words on pictures, pages and the ranking."""

import unicodedata
from typing import TYPE_CHECKING

from denoise_cli.schema.report import OperatorReport, Report
from denoise_cli.schema.values import clock
from denoise_cli.streaming.stream import Stream, sound_rate
from denoise_cli.views.decibels import error_of, source_of, spell_level

if TYPE_CHECKING:
    from denoise_cli.jobs.compare import Comparison, Result

#: Characters that fit across a picture.
LONGEST_TITLE = 70
#: How many Latin letters are as wide as one of Chinese or Japanese.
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


def result_name(result: "Result", comparison: "Comparison") -> str:
    """What a result is called among the others: by what differs between them."""
    penalty, limit, parts = result.report.operator.penalty, result.report.reduce_db, []
    if comparison.varies_mode:
        parts.append(f"keep {result.settings.keep}")
    if comparison.varies_limit:
        parts.append("no limit" if limit is None else f"reduce {limit:g} dB")
    return ", ".join(parts if parts and penalty == "abs" else [penalty, *parts])


def stream_facts(stream: Stream) -> str:
    """Its length and its channels in one line."""
    channels = f"{stream.channels:,} channels"
    if rate := sound_rate(stream):
        layout = {1: "mono", 2: "stereo"}.get(stream.channels, channels)
        return f"{clock(stream.frames / rate)} · {rate:,} Hz · {layout}"
    return f"{stream.frames:,} samples" + (f" · {channels}" if stream.channels > 1 else "")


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
