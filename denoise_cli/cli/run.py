"""`denoise run`: one file."""

import re
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated

from denoise_cli.cli import options, terminal
from denoise_cli.cli.headline import headline
from denoise_cli.cli.options import option
from denoise_cli.cli.progress import progress_bar
from denoise_cli.cli.summary import channel_rows, outcome_rows
from denoise_cli.errors import UsageError
from denoise_cli.jobs.files import names, records
from denoise_cli.jobs.job import PAGE_SUFFIXES, PLOT_SUFFIXES, Job
from denoise_cli.schema.settings import OUTPUT_PANEL

if TYPE_CHECKING:
    from denoise_cli.jobs.outcome import Outcome

Residual = Annotated[
    str | None, option("--residual", "FILE", "Also write what was removed, to check it by ear or eye.")
]
Uncertainty = Annotated[
    str | None,
    option(
        "--uncertainty",
        "FILE",
        "Also write each sample's standard error. --plot draws it as a band.",
        OUTPUT_PANEL,
        callback=options.not_a_flag,
    ),
]
PlotFile = Annotated[
    str | None, option("--plot", "FILE", "Also draw the input, the result and their difference, as PNG, SVG or PDF.")
]
Html = Annotated[
    str | None,
    option("--html", "FILE", "Also write a web page for checking the places where something wanted may have gone."),
]
Live = Annotated[
    bool,
    option("--live", None, "Write sound as it arrives in a pipe, a quarter of a second late.", options.RUNNING_PANEL),
]


def run(
    input: options.Input,
    output: options.Output = None,
    format: options.Format = None,
    residual: Residual = None,
    plot: PlotFile = None,
    html: Html = None,
    reference: options.Reference = None,
    *,
    settings: options.AllSettings,
    noise_clip: options.NoiseClip = None,
    uncertainty: Uncertainty = None,
    reading: options.ReadingWithRate,
    live: Live = False,
    json: options.Json = False,
    quiet: options.Quiet = False,
    no_clobber: options.NoClobber = False,
    jobs: options.Jobs = None,
    version: options.Version = False,
) -> None:
    """Denoise one file.

    No option is needed. Without -o, the result is NAME.denoised.EXT beside the input.
    The examples show the options that most people need. Others follow by topic.

    Examples:
      denoise run interview.wav -o clean.flac          # choose name and format
      denoise run interview.wav --reduce 12            # remove less: more natural
      denoise run interview.wav --html check.html      # check what was removed
      denoise run lecture.m4a --keep voice --dereverb  # remove music and echo too
      denoise run birds.wav --keep all                 # remove only steady noise
      denoise run record.flac --declick --declip       # mend clicks and clipping
      denoise run ecg.csv --column 2 --plot ecg.png    # clean and draw one column
      denoise run input.wav --penalty abs --alpha 0.5 --beta 1
    """
    _check_uncertainty(uncertainty)
    job = Job(
        input=input,
        output=records.output_name(input, output, format),
        suffix=format,
        residual=residual and records.output_name(input, residual, format),
        uncertainty=uncertainty and records.output_name(input, uncertainty, format),
        plot=plot,
        html=html,
        reference=reference,
        noise_clip=noise_clip,
        settings=replace(settings, live=live, uncertainty=uncertainty is not None),
        reading=reading,
        no_clobber=no_clobber,
        threads=jobs,
    )
    report = partial(_report, job, json=json, quiet=quiet)
    if live:
        from denoise_cli.cli.live import check_live_job, run_piped

        check_live_job(job)
        if names.is_stream(job.input) or names.is_stream(job.output):
            return run_piped(job, report)
    if plot is not None:
        from denoise_cli.views.plot import RunPlot

        job = replace(job, plotter=RunPlot)
    if html is not None:
        from denoise_cli.views.page.review import ReviewPage

        job = replace(job, pager=ReviewPage)

    from denoise_cli.jobs.run import run_job

    hidden = quiet or any(map(names.is_terminal, job.writes.values()))
    with progress_bar(names.input_label(input), hidden=hidden) as advance:
        outcome = run_job(job, advance)
    report(outcome)


def _check_uncertainty(name: str | None) -> None:
    """A table may be written under any name, so a confidence level or a picture's name would be taken for one."""
    if name and (re.fullmatch(r"[\d.]*\d%?", name) or names.suffix_of(name) in (*PLOT_SUFFIXES, *PAGE_SUFFIXES)):
        raise UsageError(f"--uncertainty {name} is no name for a file of standard errors: give one such as errors.csv")


def _report(job: Job, outcome: "Outcome", *, json: bool, quiet: bool) -> None:
    terminal.print_report(
        outcome.to_dict(),
        outcome_rows(outcome),
        outcome.warnings,
        json=json,
        quiet=quiet,
        stderr=any(map(names.is_stdout, job.writes.values())),
        opening=headline(outcome),
        details=channel_rows(outcome),
    )
