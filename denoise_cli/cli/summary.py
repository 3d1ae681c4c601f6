"""The rows of a run's report, for people."""

import math
from collections.abc import Iterator
from dataclasses import replace

from denoise_cli.cli.headline import energy_name, noise_names, repair_counts
from denoise_cli.jobs.command_line import spell_number
from denoise_cli.jobs.files import names
from denoise_cli.jobs.outcome import Outcome, TrackOutcome
from denoise_cli.quoting import counted
from denoise_cli.schema.report import OperatorReport, RepairReport, Report, TransformReport, Unknown
from denoise_cli.streaming.stream import Kind
from denoise_cli.views.decibels import error_of, source_of, spell_gain, spell_level, spell_share
from denoise_cli.views.labels import derivative_name

Row = tuple[str, str]

#: The most columns that are named, so that the table stays short. The JSON report lists them all.
MOST_COLUMNS = 12
#: The most tracks that get rows of their own, at about ten rows each.
MOST_TRACKS = 4

NOISE_SOURCES = {"estimate": "estimated", "sigma": "as given", "clip": "from the clip", "span": "from the span"}
UNIT_NAMES = {
    "noise": "times the noise's peak level",
    "sigma": "times the noise's RMS",
    "absolute": "in the samples' units",
}
DIRECTIONS = {0: "down the columns", 1: "along the rows"}
ESTIMATOR_NAMES = {
    "wavelets": "wavelets",
    "steps": "flat steps",
    "repeats": "stacked repeats",
    "smooth": "a smooth curve",
}
TRANSFORM_NAMES = {
    "packet": "wavelet packets",
    "swt": "stationary wavelets",
    "dwt": "decimated wavelets",
    "none": "none: the samples themselves",
}


def outcome_rows(outcome: Outcome) -> Iterator[Row]:
    yield "Input", names.input_label(outcome.input)
    for track in outcome.tracks[:MOST_TRACKS]:
        yield from _track_rows(track)
    if len(outcome.tracks) > MOST_TRACKS:
        yield "More signals", f"{len(outcome.tracks) - MOST_TRACKS} others were denoised too: --json lists them"
    if outcome.clipped:
        yield "Clipped", counted(outcome.clipped, "sample")
    files = {"Output": outcome.output, "Residual": outcome.residual, "Uncertainty": outcome.uncertainty}
    for label, name in (files | {"Plot": outcome.plot, "Page": outcome.html}).items():
        if name is not None:
            yield label, names.output_label(name)


def channel_rows(outcome: Outcome) -> list[tuple[str, ...]]:
    """A table of its own, under a row of headings. There is none for one channel, a stereo pair or a repair alone."""
    channels = [(track, one) for track in outcome.tracks for one in track.report.per_channel]
    main = outcome.tracks[outcome.main]
    if len(channels) <= (2 if main.kind == "sound" else 1) or all(one.noise_rms is None for _, one in channels):
        return []
    noise, gain = NOISE_SOURCES[main.report.noise.source], source_of(main.report.snr)
    rows: list[tuple[str, ...]] = [("Channel", f"Noise level ({noise})", f"SNR gained ({gain})")]
    for track, one in channels[:MOST_COLUMNS]:
        its = replace(track.report, noise=replace(track.report.noise, rms=one.noise_rms, kinds=one.kinds))
        gained = "not known" if one.gain_db is None else spell_gain(one.gain_db, error_of(its), "+")
        rows.append((one.name, _level(its, track.kind), gained))
    if len(channels) > MOST_COLUMNS:
        rows.append((f"{len(channels) - MOST_COLUMNS:,} more", "--json lists them", ""))
    return rows


def operator_flags(operator: OperatorReport) -> str:
    """The options that apply this operator again, with every digit that it takes."""
    words = ["--penalty", operator.penalty]
    if operator.alpha is None or operator.beta is None:
        words += ["--rule", operator.rule]
    numbers = {"--alpha": operator.alpha, "--beta": operator.beta, "--ridge": operator.ridge}
    words += [f"{flag} {spell_number(value)}" for flag, value in numbers.items() if value is not None]
    if operator.bound is not None:
        low, high = operator.bound
        words += ["--bound", spell_number(high) if low == -high else f"{spell_number(low)}:{spell_number(high)}"]
    if operator.quad is not None:
        words += ["--quad", ",".join(map(spell_number, operator.quad))]
    if operator.units != "noise":
        words += ["--units", operator.units]
    return " ".join(words)


def _track_rows(track: TrackOutcome) -> Iterator[Row]:
    report = track.report
    length = counted(track.frames, "sample") + (f" at {track.rate:g} Hz" if track.rate else "")
    if track.kind == "sound" and track.rate:
        # The channels of one track among several are "track 2 left" and so on.
        label = " ".join(track.columns[0].split()[:2]).capitalize() if track.columns else "Audio"
        yield label, f"{track.frames / track.rate:,.1f} s, {track.rate} Hz, {counted(track.channels, 'channel')}"
    elif track.columns:
        rest = len(track.columns) - MOST_COLUMNS
        listed = ", ".join(track.columns[:MOST_COLUMNS]) + (f" and {rest} more" if rest > 0 else "")
        yield "Columns", f"{listed} ({length})"
    else:
        yield "Signal", f"{length}, {counted(track.channels, 'channel')}"
    if track.along is not None and track.channels > 1:
        yield "Direction", f"{DIRECTIONS.get(track.along, 'along a later dimension')} (--axis {track.along})"
    if report.scope < 1:
        yield "Changed", f"at most {spell_share(report.scope)} of the samples, by --only or --skip"
    if report.repair:
        yield from _repair_rows(report.repair)
    yield from _noise_rows(track)
    yield from _snr_rows(report)
    yield "Removed", f"{spell_share(track.removed)} of the input's {energy_name(track)}" + _beside_noise(track)
    yield "Operator", operator_flags(report.operator)
    yield "Threshold", _threshold(report.operator)
    if report.reduce_db is not None and math.isfinite(report.reduce_db):
        yield "Limit", f"nothing is turned down by more than {report.reduce_db:g} dB"
    if report.derivative:
        yield "Derivative", derivative_name(report)
    yield "Transform", _transform(report.transform)
    if report.transform.estimators:
        yield (
            "Estimators",
            ", ".join(name for key, name in ESTIMATOR_NAMES.items() if key in report.transform.estimators),
        )


def _beside_noise(track: TrackOutcome) -> str:
    """Beside tall peaks, all of the noise is next to none of the variance."""
    is_hidden = track.kind == "signal" and (track.removed or 0) < 0.01 and 0.1 <= track.removed_of_noise < 1.5
    return (
        f", or about {min(track.removed_of_noise, 1):.0%} of the noise's" if is_hidden and track.channels == 1 else ""
    )


def _repair_rows(repair: RepairReport) -> Iterator[Row]:
    yield "Repaired", repair_counts(repair) + (f" ({counted(repair.samples, 'sample')})" if repair.samples else "")
    if repair.lowered_db:
        yield "Lowered", f"by {repair.lowered_db:.2f} dB, so that the restored peaks fit"


def _noise_rows(track: TrackOutcome) -> Iterator[Row]:
    """Where there is too little noise to measure, its level is only a cautious guess, and is left out."""
    report = track.report
    noise, is_unmeasured = report.noise, report.snr.cause in (Unknown.NO_NOISE, Unknown.TOO_SHORT)
    if noise.kinds and not is_unmeasured:
        yield "Noise found", ", ".join(noise_names([report]))
        if len(noise.lines_hz) > 1:
            yield "Steady lines", ", ".join(f"{hertz:g} Hz" for hertz in noise.lines_hz)
    if not (noise.rms and math.isfinite(noise.rms)) or (is_unmeasured and noise.source == "estimate"):
        return
    if track.kind == "signal" and track.channels > 1:  # They may differ in their units, so each has its own.
        return
    yield "Noise level", f"{_level(report, track.kind)} ({NOISE_SOURCES[noise.source]})"


def _level(report: Report, kind: Kind) -> str:
    rms = report.noise.rms
    if not (rms and math.isfinite(rms)):
        return "none found" if rms == 0 else "not known"
    if kind == "signal":
        return f"about {float(f'{rms:.2g}'):g} RMS"
    # A level is uncertain even where a reference has given the SNR exactly.
    error = error_of(replace(report, snr=replace(report.snr, source="estimate")))
    return spell_level(20 * math.log10(rms), error) + "FS"


def _snr_rows(report: Report) -> Iterator[Row]:
    snr, error, source = report.snr, error_of(report), source_of(report.snr)
    for label, value in (("SNR before", snr.input_db), ("SNR after", snr.output_db)):
        if value is not None:
            yield label, f"{spell_level(value, error)} ({source})"
    if snr.gain_db is not None:
        yield "SNR gained", f"{spell_gain(snr.gain_db, error, '+')} ({source})"
    if snr.input_db is None and snr.output_db is None:
        is_given = snr.cause is Unknown.NO_NOISE and report.noise.source != "estimate"
        note = "the noise is too faint beside the signal" if is_given else snr.note
        yield "SNR", f"cannot be {source}" + (f": {note}" if note else "")
    elif snr.note:
        yield "SNR note", snr.note


def _threshold(operator: OperatorReport) -> str:
    units = UNIT_NAMES[operator.units]
    if operator.threshold is not None:
        return f"{operator.regime}, at {operator.threshold:.3g} {units}"
    if operator.band_thresholds:
        bands = operator.band_thresholds
        return f"{operator.regime}, by band from {min(bands):.3g} to {max(bands):.3g} {units}"
    return operator.regime


def _transform(transform: TransformReport) -> str:
    parts = [TRANSFORM_NAMES[transform.name]]
    if transform.wavelets:
        parts.append(" + ".join(transform.wavelets))
    if transform.levels is not None:
        parts.append(counted(transform.levels, "level"))
    return ", ".join(parts)
