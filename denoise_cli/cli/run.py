"""`denoise run`: one file."""

from dataclasses import replace
from typing import Annotated

from denoise_cli.cli import options, terminal
from denoise_cli.cli.headline import headline
from denoise_cli.cli.options import option
from denoise_cli.cli.progress import progress_bar
from denoise_cli.cli.summary import channel_rows, outcome_rows
from denoise_cli.cli.values import parse_suffix
from denoise_cli.jobs import names, records
from denoise_cli.jobs.job import Job

Residual = Annotated[
    str | None, option("--residual", "FILE", "Also write what was removed, to check it by ear or eye.")
]
PlotFile = Annotated[
    str | None, option("--plot", "FILE", "Also draw the input, the result and their difference, as PNG, SVG or PDF.")
]


def run(
    input: options.Input,
    output: options.Output = None,
    format: options.Format = None,
    residual: Residual = None,
    plot: PlotFile = None,
    reference: options.Reference = None,
    *,
    settings: options.AllSettings,
    noise_clip: options.NoiseClip = None,
    reading: options.ReadingWithRate,
    json: options.Json = False,
    quiet: options.Quiet = False,
    no_clobber: options.NoClobber = False,
    jobs: options.Jobs = None,
    version: options.Version = False,
) -> None:
    """Denoise one file.

    No option is needed: the noise is measured in the file itself.
    Without -o, the result is NAME.denoised.EXT beside the input.

    Examples:
      denoise run interview.wav
      denoise run interview.wav -o clean.flac --reduce 12
      denoise run lecture.m4a --keep voice --dereverb
      denoise run record.flac --declick
      denoise run ecg.csv --column 2 --plot ecg.png
      denoise run input.wav --penalty abs --alpha 0.5 --beta 1
    """
    suffix = parse_suffix("--format", format)
    job = Job(
        input=input,
        output=records.output_name(input, output, suffix),
        suffix=suffix,
        residual=residual and records.output_name(input, residual, suffix),
        reference=reference,
        noise_clip=noise_clip,
        settings=settings,
        reading=reading,
        no_clobber=no_clobber,
        threads=jobs,
    )
    if plot is not None:
        from denoise_cli.views.plot import RunPlot

        job = replace(job, plot=plot, plotter=RunPlot)

    from denoise_cli.jobs.run import run_job

    stdout_taken = any(map(names.is_stdout, job.writes.values()))
    hidden = quiet or any(map(names.is_terminal, job.writes.values()))
    with progress_bar(names.input_label(input), hidden=hidden) as advance:
        outcome = run_job(job, advance)

    terminal.print_report(
        outcome.to_dict(),
        outcome_rows(outcome),
        outcome.warnings,
        json=json,
        quiet=quiet,
        stderr=stdout_taken,
        opening=headline(outcome, settings),
        details=channel_rows(outcome),
    )
