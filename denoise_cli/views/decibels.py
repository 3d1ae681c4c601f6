"""Figures with no more digits than they deserve: a measurement to a tenth of a dB, an estimate as a range."""

from denoise_cli.schema.report import Report, Snr

#: How far an estimated SNR typically is from the truth, in dB, for each kind of noise. docs/benchmarks.md has the
#: measurements. The loosest kind that was found counts.
ERROR_DB = {
    "hiss": 1,
    "white": 1,
    "hum": 2,
    "tone": 2,
    "counts": 2,
    "coloured": 2,
    "moving": 2,
    "held": 2,
    "rounding": 2,
    "rumble": 3,
    "background noise": 3,
}
#: In dB: the typical error where the kind of noise is not known.
USUAL_ERROR_DB = 2


def error_of(report: Report) -> int | None:
    """The typical error of a report's SNR in dB, or None where it was measured."""
    if report.snr.source == "reference":
        return None
    usual = ERROR_DB["white"] if report.noise.source == "sigma" else USUAL_ERROR_DB
    return max((ERROR_DB.get(kind, USUAL_ERROR_DB) for kind in report.noise.kinds), default=usual)


def spell_level(value: float, error: int | None, sign: str = "") -> str:
    """One of "9.3 dB", "about 9 dB" and "7 to 11 dB"."""
    if error is None:
        return f"{value:{sign}z.1f} dB"
    middle = round(value)
    if error <= 1:
        return f"about {middle:{sign if middle else ''}} dB"
    return " to ".join(f"{end:{sign if end else ''}}" for end in (middle - error, middle + error)) + " dB"


def spell_gain(value: float, error: int | None, sign: str = "") -> str:
    """A small gain comes from a small change, which leaves less room for error."""
    return spell_level(value, error and min(error, abs(round(value))), sign)


def spell_share(share: float | None) -> str:
    if share is None:
        return "an unknown share"
    percent = 100 * share
    if 0 < percent < 0.01:
        return "under 0.01%"
    return f"{percent:.0f}%" if percent >= 10 else f"{percent:.2g}%"


def source_of(snr: Snr) -> str:
    return "measured" if snr.source == "reference" else "estimated"
