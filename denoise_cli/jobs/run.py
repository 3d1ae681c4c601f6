"""Denoises one file into another."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace

from denoise_cli.error_context import error_context
from denoise_cli.formats.base import Track
from denoise_cli.formats.places import places_of
from denoise_cli.formats.registry import RECORD_SUFFIXES
from denoise_cli.jobs.command_line import job_command
from denoise_cli.jobs.derived import DERIVATIVES, STANDARD_ERRORS, DerivedOutput
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.auxiliary import as_noise, as_reference, open_auxiliary
from denoise_cli.jobs.files.outputs import Staged, staging
from denoise_cli.jobs.files.writer import open_writer
from denoise_cli.jobs.job import (
    OUTPUT,
    PAGE,
    PLOT,
    RESIDUAL,
    UNCERTAINTY,
    Job,
    Plot,
    Progress,
    counting,
    no_progress,
    plot_format,
)
from denoise_cli.jobs.known_errors import error_warnings, open_with_sigmas
from denoise_cli.jobs.outcome import Outcome, TrackOutcome
from denoise_cli.jobs.residual import Residual
from denoise_cli.jobs.snr import pooled
from denoise_cli.jobs.track import TrackJob, run_track
from denoise_cli.jobs.track_settings import track_settings
from denoise_cli.pipeline.review.meter import other_warnings
from denoise_cli.pipeline.run import Denoised, Source
from denoise_cli.stages.base import DERIVATIVE, STANDARD_ERROR
from denoise_cli.version import __version__


def run_job(job: Job, progress: Progress = no_progress) -> Outcome:
    """Everything that can be refused is refused before the long work, and nothing is delivered until all is whole."""
    label = names.input_label(job.input)
    with staging(job.writes, job.reads, no_clobber=job.no_clobber) as staged, ExitStack() as stack:
        to_become = names.suffix_of(job.output) or job.suffix
        document, sigmas = stack.enter_context(open_with_sigmas(job.input, job.reading, job.settings, to_become))
        references = stack.enter_context(open_auxiliary(job.reference, as_reference, document, job.reading))
        clips = stack.enter_context(open_auxiliary(job.noise_clip, as_noise, document, job.reading))
        output = stack.enter_context(open_writer(document, job.input, staged[OUTPUT], job.suffix))
        residual = None
        if RESIDUAL in staged:
            removed = open_writer(document, job.input, staged[RESIDUAL], job.suffix, is_extra=True)
            residual = Residual(stack.enter_context(removed))
        derived = {}
        if job.settings.derivative:
            derived[DERIVATIVE] = DerivedOutput(DERIVATIVES, output, document, job.output, job.suffix)
        if job.uncertainty is not None:
            writer = stack.enter_context(open_writer(document, job.input, staged[UNCERTAINTY], job.suffix))
            derived[STANDARD_ERROR] = DerivedOutput(STANDARD_ERRORS, writer, document, job.uncertainty, job.suffix)
        with error_context(label):
            settings = track_settings(document, job.settings, clips, output, chosen=bool(job.reading.columns))
        main = main_track(document.tracks)
        plot = job.plotter(document.tracks[main]) if job.plotter else None
        page = stack.enter_context(closing(job.pager(document.tracks[main]))) if job.pager else None

        advance = counting(progress, sum(track.stream.frames for track in document.tracks) * (1 + job.settings.repairs))
        rounds = document.suffix in RECORD_SUFFIXES
        tracks, meters = [], []
        for index, (track, reference, own) in enumerate(zip(document.tracks, references, settings, strict=True)):
            drawn = plot if index == main else None
            with error_context(label):
                places = places_of(track.stream, track.axis, job.reading.rate is not None)
                source = Source(track.stream, track.names, own.clip, reference, sigmas[index], places)
                shown = page if index == main else None
                one = TrackJob(index, source, own.settings, job.threads, rounds, residual, drawn, shown, derived)
                outcome, denoised, meter = run_track(one, output, advance)
            tracks.append(replace(outcome, report=own.amended(outcome.report), along=track.along))
            meters.append(meter)
            if drawn:
                _save(drawn, staged[PLOT], label, denoised)
        for each in derived.values():
            each.check()
        if page:
            with error_context(staged[PAGE].label):
                page.save(
                    staged[PAGE].path,
                    title=label,
                    report=tracks[main].report,
                    command=job_command(replace(job, html=None)),
                    warnings=_page_warnings(tracks, main),
                    first_row=settings[main].settings.first_row,
                )

    warnings = [*document.warnings, *error_warnings(document.tracks, job.settings), *_track_warnings(tracks)]
    warnings += [*output.warnings, *(warning for each in derived.values() for warning in each.writer.warnings)]
    if output.clipped and not rounds and any(track.report.repair and track.report.repair.peaks for track in tracks):
        warnings.append(f"restored peaks pass the range of {output.label} and were cut again: write .csv or .npy")
    return Outcome(
        input=job.input,
        output=job.output,
        residual=job.residual,
        uncertainty=job.uncertainty,
        plot=job.plot,
        html=job.html,
        tracks=tuple(tracks),
        main=main,
        snr=pooled(meters).snr() if job.reference else tracks[main].report.snr,
        clipped=output.clipped,
        warnings=tuple(dict.fromkeys(warnings + (residual.warnings if residual else []))),
        version=__version__,
        command=job_command(job),
    )


def main_track(tracks: Sequence[Track]) -> int:
    sizes = [track.stream.frames * track.stream.channels for track in tracks]
    return sizes.index(max(sizes))


def _save(plot: Plot, picture: Staged, title: str, denoised: Denoised) -> None:
    report, spectrum = denoised
    marks = report.repair.marks if report.repair else None
    with error_context(picture.label):
        plot.save(
            picture.path, plot_format(picture.name), title=title, report=report, noise_spectrum=spectrum, marks=marks
        )


def _page_warnings(tracks: Sequence[TrackOutcome], main: int) -> list[str]:
    shown = tracks[main]
    warnings = other_warnings(shown.report, shown.frames)
    if len(tracks) > 1:
        elsewhere = sum(len(track.report.review) for track in tracks if track is not shown)
        places = f", which have {elsewhere} of the suspect places" if elsewhere else ""
        warnings.append(f"only {', '.join(shown.columns)} is shown: --column picks one of the other signals{places}")
    return warnings


def _track_warnings(tracks: Sequence[TrackOutcome]) -> list[str]:
    """A warning that does not hold for every track says which it is about."""
    return [
        warning
        if all(warning in other.report.warnings for other in tracks)
        else f"{', '.join(track.columns)}: {warning}"
        for track in tracks
        for warning in track.report.warnings
    ]
