"""`denoise batch`: files and folders."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer

from denoise_cli.cli import options, terminal
from denoise_cli.cli.failures import FAILED
from denoise_cli.cli.headline import is_barely_changed
from denoise_cli.cli.options import RUNNING_PANEL, option
from denoise_cli.cli.progress import progress_bar
from denoise_cli.cli.suggestions import split_names
from denoise_cli.cli.summary import Row
from denoise_cli.error_context import about
from denoise_cli.errors import UsageError
from denoise_cli.formats.extras import require
from denoise_cli.jobs.batch.cluster import Cluster
from denoise_cli.jobs.batch.executor import Executor, prepare_folder, run_jobs
from denoise_cli.jobs.batch.finding import split_listing
from denoise_cli.jobs.batch.local import LocalPool
from denoise_cli.jobs.batch.plan import Destinations, Schedule, plan_batch
from denoise_cli.jobs.batch.result import FileResult
from denoise_cli.jobs.batch.table import reporting
from denoise_cli.jobs.command_line import shell_line
from denoise_cli.jobs.files import names
from denoise_cli.jobs.job import Job
from denoise_cli.quoting import counted
from denoise_cli.views.decibels import source_of, spell_level

Inputs = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="INPUT",
        help="Files, or folders to search. With - or no input, their names are read from standard input.",
    ),
]
OutDir = Annotated[
    str, option("--out-dir -o", "DIR", "The folder for the results. They keep their inputs' names and subfolders.")
]
SkipExisting = Annotated[
    bool, option("--skip-existing", None, "Skip each file whose result exists already. This resumes a stopped batch.")
]
ReportFile = Annotated[str | None, option("--report", "FILE.csv", "Also write a table with a row for each file.")]
ResidualDir = Annotated[
    str | None, option("--residual", "DIR", "Also write what was removed from each file to this folder.")
]
UncertaintyDir = Annotated[
    str | None,
    option(
        "--uncertainty", "DIR", "Also write each signal's standard errors to this folder.", callback=options.not_a_flag
    ),
]
PlotDir = Annotated[str | None, option("--plot", "DIR", "Also draw each file in this folder, as NAME.EXT.png.")]
HtmlDir = Annotated[
    str | None, option("--html", "DIR", "Also write a page for checking each file to this folder, as NAME.EXT.html.")
]
Scheduler = Annotated[
    str | None,
    option("--scheduler", "ADDRESS", "Run on a Dask cluster that sees the files at the same paths.", RUNNING_PANEL),
]


def batch(
    inputs: Inputs = None,
    *,
    out_dir: OutDir,
    skip_existing: SkipExisting = False,
    report: ReportFile = None,
    format: options.Format = None,
    residual: ResidualDir = None,
    uncertainty: UncertaintyDir = None,
    plot: PlotDir = None,
    html: HtmlDir = None,
    reference: options.Reference = None,
    noise_clip: options.NoiseClip = None,
    settings: options.AllSettings,
    reading: options.ReadingWithRate,
    json: options.Json = False,
    quiet: options.Quiet = False,
    no_clobber: options.NoClobber = False,
    jobs: options.Jobs = None,
    scheduler: Scheduler = None,
    version: options.Version = False,
) -> None:
    """Denoise many files, on every core or on a cluster.

    Each result is what `denoise run` gives. If one file fails, the rest go on.
    --reference may be a folder of clean files with the same names.

    Examples:
      denoise batch recordings --out-dir clean
      denoise batch recordings --out-dir clean --skip-existing --report log.csv
      find . -name '*.flac' | denoise batch - --out-dir clean --json
    """
    template = Job(
        input="",
        output="",
        suffix=format,
        reference=reference,
        noise_clip=noise_clip,
        settings=replace(settings, uncertainty=uncertainty is not None),
        reading=reading,
        no_clobber=no_clobber,
    )
    if plot is not None:
        from denoise_cli.views.plot import RunPlot

        require("matplotlib", "--plot")
        template = replace(template, plotter=RunPlot)
    if html is not None:
        from denoise_cli.views.page.review import ReviewPage

        template = replace(template, pager=ReviewPage)
    report_on_stdout = report is not None and names.is_stdout(report)
    if json and report_on_stdout:
        raise UsageError("--json and --report would both go to standard output: give --report a file")
    executor: Executor = LocalPool(jobs) if scheduler is None else Cluster(scheduler, jobs)
    to = Destinations(
        out_dir=out_dir, residual_dir=residual, uncertainty_dir=uncertainty, plot_dir=plot, html_dir=html, report=report
    )
    plan = plan_batch(*_named_and_listed(inputs or []), template, to, skip_existing=skip_existing)

    for name in split_names(inputs or []):
        terminal.print_warnings([f"a name with a space needs quotes: write {shell_line([name])}"])
    for folder in to.folders:
        prepare_folder(Path(folder))
    with reporting(report, resumes=skip_existing, no_clobber=no_clobber) as record:
        results = _follow(plan, executor, record, json=json, quiet=quiet)

    if not quiet:
        terminal.print_table(_summary(results, plan, to), stderr=json or report_on_stdout)
    if any(result.status == "failed" for result in results):
        raise typer.Exit(FAILED)


def _named_and_listed(inputs: Sequence[str]) -> tuple[list[str], list[str]]:
    named = [name for name in inputs if name != names.STANDARD]
    if "" in named:
        raise UsageError("the name of an input is empty: give a file or a folder")
    if inputs and len(named) == len(inputs):
        return named, []
    listed = [] if sys.stdin is None or sys.stdin.isatty() else split_listing(sys.stdin.buffer.read())
    if not named and not listed:
        raise UsageError("there is no input: name files or folders, or pipe a list of them to standard input")
    return named, listed


def _follow(
    plan: Schedule, executor: Executor, record: Callable[[FileResult], None], *, json: bool, quiet: bool
) -> list[FileResult]:
    """Run the plan, and tell of each file as it finishes."""
    results: list[FileResult] = []
    total = len(plan.settled) + len(plan.jobs)
    try:
        with (
            progress_bar("Denoising", hidden=quiet, counting=True) as advance,
            closing(run_jobs(executor, plan.jobs)) as finished,
        ):
            advance(0, total)
            for result in chain(plan.settled, finished):
                results.append(result)
                record(result)
                if result.error is not None:
                    terminal.print_error(result.error)
                if result.note is not None:
                    terminal.print_warnings([f"skipped {result.note}"])
                if result.outcome is not None:
                    terminal.print_warnings(about(result.input, warning) for warning in result.outcome.warnings)
                if json:
                    terminal.print_json(result.to_dict())
                advance(len(results), total)
    except KeyboardInterrupt:
        terminal.print_error(f"stopped after {len(results):,} of {counted(total, 'file')}: --skip-existing resumes")
        raise
    return results


def _summary(results: Sequence[FileResult], plan: Schedule, to: Destinations) -> Iterator[Row]:
    counts = Counter(result.status for result in results)
    yield "Denoised", counted(counts["ok"], "file")
    copies = sum(result.is_copy for result in results)
    noted = sum(result.note is not None for result in results)
    if noted:
        yield "Skipped", f"{counted(noted, 'file')} with nothing that can be denoised"
    if done := counts["skipped"] - copies - noted:
        yield "Skipped", f"{counted(done, 'file')}, done already"
    if copies:
        yield "Copied", f"{counted(copies, 'header')} of multi-segment records"
    if plan.ignored:
        yield "Ignored", f"{counted(plan.ignored, 'file')} of another kind"
    yield "Failed", counted(counts["failed"], "file")
    if repairs := [result.outcome.repair for result in results if result.outcome and result.outcome.repair]:
        yield "Repaired", counted(sum(1 for repair in repairs if repair.samples), "file")
        if lowered := [repair.lowered_db for repair in repairs if repair.lowered_db]:
            yield "Lowered", f"{counted(len(lowered), 'file')}, by up to {max(lowered):.2f} dB, so that the peaks fit"
    if clipped := sum(1 for result in results if result.outcome and result.outcome.clipped):
        yield "Clipped", f"samples in {counted(clipped, 'file')}: --report lists them"
    outcomes = [result.outcome for result in results if result.outcome]
    if barely := sum(all(map(is_barely_changed, outcome.tracks)) for outcome in outcomes if not outcome.repair):
        yield "Barely changed", f"{counted(barely, 'file')}: `denoise run` on one of them says what to try"
    if suspect := sum(bool(outcome.review) for outcome in outcomes):
        yield "To check", f"{counted(suspect, 'file')} with suspect places: --report counts them, and --html shows them"
    if gains := [outcome.snr.gain_db for outcome in outcomes if outcome.snr.gain_db is not None]:
        source = source_of(outcomes[0].snr)
        mean, least = (
            spell_level(gain, None if source == "measured" else 1, "+") for gain in (fmean(gains), min(gains))
        )
        among = "" if len(gains) == len(outcomes) else f" for {len(gains):,} of {counted(len(outcomes), 'file')}"
        yield "SNR gained", f"{mean} on average, and {least} at worst ({source}{among})"
    places = {
        "Output": to.out_dir,
        "Residuals": to.residual_dir,
        "Uncertainty": to.uncertainty_dir,
        "Plots": to.plot_dir,
        "Pages": to.html_dir,
        "Report": to.report,
    }
    for label, name in places.items():
        if name is not None:
            yield label, name
