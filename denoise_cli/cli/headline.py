"""The sentences that open a run's report: what was found, what was done, and what to try if that was little."""

from collections.abc import Iterable, Iterator

from denoise_cli.jobs.outcome import Outcome, TrackOutcome
from denoise_cli.quoting import counted, with_and
from denoise_cli.schema.report import RepairReport, Report, Unknown
from denoise_cli.views.decibels import error_of, spell_gain, spell_share
from denoise_cli.views.labels import derivative_name

#: In dB. A smaller change in SNR is neither heard nor seen.
LEAST_GAIN = 1.0
#: Less than this share of the input's energy, 40 dB down, is almost nothing.
LEAST_SHARE = 1e-4
#: So is less than this share of the noise's energy, since removing it cannot gain much over `LEAST_GAIN`.
LEAST_SHARE_OF_NOISE = 0.25
#: In dB. Noise this far under the signal is hard to notice, and so is its removal.
FAINT_NOISE = 40.0
#: More frequencies than this are counted rather than listed.
MOST_LINES = 2

#: The kinds of noise whose names in the JSON report are not plain words already.
KIND_NAMES = {
    "white": "white noise",
    "coloured": "coloured noise",
    "moving": "noise that comes and goes",
    "counts": "counting noise",
    "held": "noise in held readings",
    "rounding": "flicker in the last digit",
}


def headline(outcome: Outcome) -> Iterator[str]:
    main, repair, highpass = outcome.tracks[outcome.main], outcome.repair, _highpass(outcome)
    repaired = bool(repair and repair.samples)
    if repair:
        nothing = "Found nothing that could be repaired." if repair.left else "Found nothing to repair."
        yield f"Repaired {repair_counts(repair, found_only=True)}." if repaired else nothing
    if cause := _turned_off(main.report):
        if highpass:
            yield f"Removed all that is slower than {highpass:g} Hz, and no other noise, since {cause} is 0."
        elif not repair:
            yield f"No noise was removed, since {cause} is 0."
    elif main.report.scope < 1:
        yield from _in_part(outcome)
    elif all(map(is_barely_changed, outcome.tracks)):
        yield from _almost_nothing(main, repaired)
    elif highpass and main.report.snr.cause is Unknown.TOO_SHORT:
        yield f"Removed all that is slower than {highpass:g} Hz. The input is too short for more."
    elif len(outcome.tracks) > 1:
        yield _several(outcome, highpass)
    else:
        yield from _one(main, repaired)
    if main.report.derivative:
        yield f"The output holds the {derivative_name(main.report)}. The figures are for the signal itself."


def is_barely_changed(track: TrackOutcome) -> bool:
    snr, repair = track.report.snr, track.report.repair
    if repair and repair.samples and snr.source == "estimate":
        # The share removed holds the repairs, but the estimate is of denoising alone.
        return (
            snr.cause in (Unknown.NO_NOISE, Unknown.TOO_SHORT)
            if snr.gain_db is None
            else abs(snr.gain_db) < LEAST_GAIN / 2
        )
    if track.removed is None or _lost_its_scatter(track):
        return False
    if snr.gain_db is None or snr.input_db is None:
        return track.removed < LEAST_SHARE
    if track.removed < LEAST_SHARE:
        # So slight a change has gained something only if that is beyond the estimate's error.
        return abs(snr.gain_db) < LEAST_GAIN + (error_of(track.report) or 0)
    noise_share = 1 / (1 + 10 ** min(snr.input_db / 10, 300))
    return abs(snr.gain_db) < LEAST_GAIN and track.removed < LEAST_SHARE_OF_NOISE * noise_share


def _lost_its_scatter(track: TrackOutcome) -> bool:
    """Faint noise is not heard under loud sound, but a signal's is plain to see between its tallest peaks."""
    return track.kind == "signal" and (track.is_calmer or track.removed_of_noise >= LEAST_SHARE_OF_NOISE)


def energy_name(track: TrackOutcome) -> str:
    """What the share removed is a share of. A signal's mean may be most of its energy, and does not count."""
    return "energy" if track.kind == "sound" else "variance"


def repair_counts(repair: RepairReport, *, found_only: bool = False) -> str:
    counts = {"clipped peak": repair.peaks, "click": repair.clicks, "gap": repair.gaps}
    return with_and([counted(n, noun) for noun, n in counts.items() if n is not None and (n or not found_only)])


def noise_names(reports: Iterable[Report]) -> list[str]:
    """Such as ["hiss", "50 Hz hum"]."""
    noises = [report.noise for report in reports]
    kinds = list(dict.fromkeys(kind for noise in noises for kind in noise.kinds))
    hertz = sorted({round(line) if line >= 10 else round(line, 1) for noise in noises for line in noise.lines_hz})
    names = [KIND_NAMES.get(kind, kind) for kind in kinds if kind not in ("hum", "tone")]
    # The report does not say which frequency is whose, so they are given only beside a single kind.
    listable = 0 < len(hertz) <= MOST_LINES and not {"hum", "tone"} <= set(kinds)
    where = f"{with_and([f'{line:,}' for line in hertz])} Hz " if listable else ""
    if "hum" in kinds:
        names.append(f"{where}hum")
    if "tone" in kinds:
        names.append(f"a steady {where}tone" if len(hertz) == 1 else f"steady {where}tones")
    return names


def _turned_off(report: Report) -> str | None:
    if report.reduce_db == 0:
        return "--reduce"
    # A beta of 0 is also what is chosen where there is no noise.
    return "--beta" if report.operator.beta == 0 and report.noise.rms else None


def _one(track: TrackOutcome, repaired: bool) -> Iterator[str]:
    report = track.report
    snr, error = report.snr, error_of(report)
    noise = with_and(noise_names([report]) or ["noise"])
    check = "Check what was taken with --residual FILE."
    if snr.gain_db is None:
        taken = "part of it" if repaired else f"{spell_share(track.removed)} of its {energy_name(track)}"
        if snr.cause is Unknown.NO_SIGNAL and report.noise.source != "estimate":
            yield f"The noise that you gave is as strong as the whole input, so {taken} was removed."
            yield f"Make sure that it is noise alone. {check}"
        elif snr.cause is Unknown.NO_SIGNAL:
            yield f"The input looks like {noise} alone, so {taken} was removed. {check}"
        elif snr.cause is Unknown.NO_NOISE and _lost_its_scatter(track):
            yield f"Removed {noise}, which is too small beside the peaks for a gain to be estimated. {check}"
        else:
            yield f"The input lost {taken}, but whether that made it cleaner cannot be told. {check}"
    elif snr.gain_db <= -LEAST_GAIN:
        yield f"More signal than noise was removed: the result is {spell_gain(-snr.gain_db, error)} worse."
        yield _gentler(report)
    elif snr.gain_db < LEAST_GAIN:
        yield f"Some {noise} was removed, but about as much signal went with it: the result is hardly cleaner."
        yield _gentler(report)
    else:
        in_all = " in all" if repaired and error is None else ""
        yield f"Removed {_with_slow(noise, report.highpass_hz)}: {spell_gain(snr.gain_db, error)} cleaner{in_all}."
        if track.kind == "sound" and snr.input_db is not None and snr.input_db > FAINT_NOISE:
            yield "The noise was faint to begin with, so the change is slight."


def _in_part(outcome: Outcome) -> Iterator[str]:
    """The whole input's figures say little of how clean the stretches became, so no gain is claimed for those."""
    main = outcome.tracks[outcome.main]
    part = f"the {spell_share(main.report.scope)} of the input that you chose"
    if (outcome.snr.gain_db or 0) <= -LEAST_GAIN:
        yield f"More signal than noise was removed from {part}. {_gentler(main.report)}"
    elif all(
        (track.removed or 0) < LEAST_SHARE * track.report.scope and not _lost_its_scatter(track)
        for track in outcome.tracks
    ):
        yield f"Almost nothing was removed from {part}."
    else:
        noise = with_and(noise_names(track.report for track in outcome.tracks)) or "noise"
        yield f"Removed {_with_slow(noise, _highpass(outcome))} from {part}."
    yield "The rest is untouched, and the figures below are for the whole input."


def _several(outcome: Outcome, highpass: float | None) -> str:
    changed = [track for track in outcome.tracks if not is_barely_changed(track)]
    gain, count = outcome.snr.gain_db, len(outcome.tracks)
    which = f"all {count} signals" if len(changed) == count else f"{len(changed)} of {count} signals"
    noise = _with_slow(with_and(noise_names(track.report for track in changed)) or "noise", highpass)
    if outcome.snr.source == "reference" and gain is not None:
        verdict = f"{spell_gain(abs(gain), None)} {'cleaner' if gain >= 0 else 'worse'}"
        return f"Removed {noise} from {which}: together they are {verdict}."
    harmed = sum((track.report.snr.gain_db or 0) <= -LEAST_GAIN for track in changed)
    return f"Removed {noise} from {which}" + (f", but {harmed} of them lost more signal than noise." if harmed else ".")


def _almost_nothing(track: TrackOutcome, repaired: bool) -> Iterator[str]:
    report, opening = track.report, "Almost nothing else was removed" if repaired else "Almost nothing was removed"
    if report.snr.cause is Unknown.TOO_SHORT:
        yield "No noise was removed: the input is too short to tell signal from noise."
    elif report.reduce_db is not None and report.reduce_db < 2 * LEAST_GAIN:
        yield f"{opening}, since --reduce {report.reduce_db:g} allows little. Try --reduce 12."
    elif report.noise.source != "estimate":
        yield f"{opening}: little in the input is as weak as the noise that you gave."
        yield f"If noise is left, {_stronger(report) or 'check the noise that you gave'}."
    else:
        yield f"{opening}: the input is clean already, or its noise could not be told from the signal."
        yield from _things_to_try(track)


def _things_to_try(track: TrackOutcome) -> Iterator[str]:
    if track.kind == "sound":
        tips = ["mark a pause that holds only noise, as in --noise-span 0:00-0:01"]
        others = ["--highpass 80 for rumble", "--declick for clicks", "--declip for clipping"]
    else:
        tips = ["give its size with --sigma, or rows that hold only noise with --noise-span"]
        others = ["--highpass HZ for drift", "--declick for spikes"]
        if track.rate is None:
            others.insert(0, "--rate HZ for hum")
    yield f"If noise is left, {', or '.join([*tips, *filter(None, [_stronger(track.report)])])}."
    if track.report.repair is None:
        yield f"Other faults need an option: {with_and(others)}."


def _stronger(report: Report) -> str | None:
    beta = report.operator.beta
    return f"remove more with --beta {2 * beta:.2g}" if beta else None


def _gentler(report: Report) -> str:
    """A bound or a ridge cuts even the strongest coefficients, so one that the user set is the first suspect."""
    beta, given = report.operator.beta, report.operator.given
    usual = f"try --reduce 6{f' or --beta {beta / 2:.2g}' if beta else ''}"
    cures = [cure for name, cure in (("bound", "widen --bound"), ("ridge", "lower --ridge")) if name in given]
    if not cures:
        return f"To take less, {usual}."
    rest = f" If that is not enough, {usual}." if "beta" in given else ""
    return f"To spare the strongest parts of the signal, {with_and(cures)}.{rest}"


def _highpass(outcome: Outcome) -> float | None:
    """The cutoff, if any track was filtered."""
    return next(filter(None, (track.report.highpass_hz for track in outcome.tracks)), None)


def _with_slow(noise: str, highpass: float | None) -> str:
    return f"{noise}, and all that is slower than {highpass:g} Hz" if highpass else noise
