"""What a run found and did. The field names are the keys of the JSON report."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from enum import Enum
from typing import Any, Literal

#: The most repairs that a report lists, so that its size does not grow with the file.
MOST_PLACES = 1000
#: The most suspect places that a report lists, so that all can be checked in a minute.
MOST_SUSPECTS = 10


def internal(default: Any) -> Any:
    """A field for the report in words and for pictures. It is not public, and not in the JSON."""
    return field(default=default, repr=False, compare=False, metadata={internal: True})


class Unknown(Enum):
    """Why an SNR has no estimate. The value is the note that says so."""

    NO_NOISE = "no noise found that is strong enough to measure"
    NO_SIGNAL = "no signal found above the noise"
    LINES_KEPT = "steady lines were kept that outweigh the other noise"
    TOO_SHORT = "too short to tell signal from noise"
    TOO_LARGE = "the samples are too large to square"
    REPAIR_ALONE = "a repair can only be measured, with --reference"
    NOT_ESTIMATED = "not estimated"


@dataclass(frozen=True)
class Snr:
    """Signal-to-noise ratios in dB. A figure that cannot be known is None, and `note` says why."""

    input_db: float | None
    output_db: float | None
    gain_db: float | None
    source: Literal["reference", "estimate"]
    note: str | None = None
    cause: Unknown | None = internal(None)

    @classmethod
    def unknown(cls, cause: Unknown) -> "Snr":
        return cls(None, None, None, "estimate", cause.value, cause)


@dataclass(frozen=True)
class OperatorReport:
    """The operator as applied. Passing its values back as options applies it again."""

    penalty: str
    regime: str
    #: None where a rule gave each band its own value; `band_thresholds` then lists them.
    alpha: float | None
    beta: float | None
    #: The end of the dead zone: coefficients up to this size become zero.
    threshold: float | None
    units: str
    rule: str
    ridge: float | None = None
    bound: tuple[float, float] | None = None
    quad: tuple[float, float, float, float] | None = None
    band_thresholds: tuple[float, ...] | None = None
    #: The names of the values that the user set.
    given: tuple[str, ...] = internal(())


@dataclass(frozen=True)
class TransformReport:
    name: str
    #: Several where their results are mixed; none for `packet` and `none`.
    wavelets: tuple[str, ...] = ()
    levels: int | None = None
    #: What the default method for signals mixed: some of "wavelets", "steps", "repeats" and "smooth".
    estimators: tuple[str, ...] = ()


@dataclass(frozen=True)
class NoiseReport:
    #: The noise's RMS over all channels, in the samples' units.
    rms: float | None
    source: Literal["estimate", "sigma", "clip", "span"]
    #: The kinds of noise that were told apart, such as "hum".
    kinds: tuple[str, ...] = ()
    #: The frequency of each lone tone, and the fundamental of hum.
    lines_hz: tuple[float, ...] = ()
    #: The kinds that a signal may hold too. They were not proven, and stay unless --noise-kind names them.
    suspected: tuple[str, ...] = ()


@dataclass(frozen=True)
class Place:
    """Where one repair was made. Channels and frames are counted from 0."""

    #: "peak", "click" or "gap".
    kind: str
    channel: int
    start: int
    frames: int
    #: The time of `start`, where the rate is known.
    seconds: float | None


@dataclass(frozen=True)
class RepairReport:
    """What was repaired, over all channels. A count is None where its option was not given."""

    #: Clipped peaks, clicks or glitches, and gaps.
    peaks: int | None
    clicks: int | None
    gaps: int | None
    #: The samples in all of them.
    samples: int
    #: How far the whole output was turned down, so that its format does not clip the restored peaks.
    lowered_db: float = 0.0
    #: The earliest repairs, up to `MOST_PLACES` of them.
    places: tuple[Place, ...] = ()
    #: How many faults were found and not repaired. A warning says why.
    left: int = 0
    #: Whether anything was repaired in each of some equal stretches, shaped (stretches, channels).
    marks: Any = internal(None)


@dataclass(frozen=True)
class ChannelReport:
    """One channel's own figures, which `NoiseReport` and `Snr` explain."""

    #: Its number from 1, where it has no name.
    name: str
    noise_rms: float | None
    kinds: tuple[str, ...] = ()
    input_db: float | None = None
    output_db: float | None = None
    gain_db: float | None = None

    def with_snr(self, snr: Snr) -> "ChannelReport":
        return ChannelReport(self.name, self.noise_rms, self.kinds, snr.input_db, snr.output_db, snr.gain_db)


@dataclass(frozen=True)
class Suspect:
    """A place where what was removed is unlike the noise elsewhere, and so may have been wanted."""

    #: As --skip takes them: seconds in sound, and rows from 0 in a signal. The end is left out.
    start: float
    end: float
    #: Counted from 0. It is the most suspect one, if several have something there.
    channel: int
    #: How far the unusual part fell. It is negative where the result has a bump that the input lacks.
    reduction_db: float
    reason: str
    #: Where it is, in words.
    name: str = internal("")
    #: The value of the --skip that keeps it.
    span: str = internal("")
    frames: range = internal(range(0))
    #: Whether it deserves a warning.
    is_urgent: bool = internal(False)


@dataclass(frozen=True)
class Report:
    snr: Snr
    noise: NoiseReport
    operator: OperatorReport
    transform: TransformReport
    #: The most that anything was attenuated, or None for no limit.
    reduce_db: float | None
    #: The share of coefficients that the operator set to zero, from 0 to 1.
    zeroed: float
    warnings: tuple[str, ...] = ()
    #: None where no repair was asked for.
    repair: RepairReport | None = None
    per_channel: tuple[ChannelReport, ...] = ()
    #: The share of the frames that --only and --skip allowed to change. The other figures are still of the whole.
    scope: float = 1.0
    #: The places to check, the most suspect first.
    review: tuple[Suspect, ...] = ()
    #: The order of the derivative that stands in place of the result. The other figures are still of the result.
    derivative: int | None = None
    #: What it is taken by: the name of an axis, "second" or "sample".
    derivative_by: str | None = None
    #: The cutoff of the high-pass filter, if one was applied.
    highpass_hz: float | None = internal(None)

    def named(self, names: Sequence[str]) -> "Report":
        """With these names for its channels, unless there are none."""
        if len(names) != len(self.per_channel):
            return self
        pairs = zip(self.per_channel, names, strict=True)
        return replace(self, per_channel=tuple(replace(one, name=name) for one, name in pairs))

    def to_dict(self) -> dict[str, Any]:
        """The report as strict JSON holds it: an infinite option is "inf", an infinite measurement None."""
        return _plain(self, spell_infinity=False)


def _plain(value: Any, spell_infinity: bool) -> Any:
    if is_dataclass(value):
        names = [one.name for one in fields(value) if internal not in one.metadata]
        return {name: _plain(getattr(value, name), isinstance(value, OperatorReport)) for name in names}
    if isinstance(value, tuple | list):
        return [_plain(item, spell_infinity) for item in value]
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return str(float(value)) if spell_infinity and math.isinf(value) else None
    return value
