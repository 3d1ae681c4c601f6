"""`denoise compare`: several operators on one file."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from denoise_cli.cli import options, terminal
from denoise_cli.cli.grid import OperatorGrid
from denoise_cli.cli.groups import Group
from denoise_cli.cli.options import option
from denoise_cli.cli.progress import progress_bar
from denoise_cli.cli.ranking import advice, print_results, ranking_fields
from denoise_cli.error_context import error_context
from denoise_cli.errors import UsageError
from denoise_cli.formats.extras import require
from denoise_cli.jobs.candidates import list_candidates
from denoise_cli.jobs.command_line import command_line
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.outputs import staging
from denoise_cli.jobs.job import INPUT, NOISE_CLIP, PAGE, PLOT, REFERENCE, check_page_name, plot_format
from denoise_cli.schema.settings import KEEP_MODES, REMOVING_PANEL, Settings
from denoise_cli.schema.values import DECIBELS, POSITION

Html = Annotated[
    str | None, option("--html", "FILE", "Also write a web page that plays or draws every result. It works offline.")
]
Picture = Annotated[
    str | None,
    option("--plot", "FILE", "Also draw each result over the reference, where they differ most, as PNG, SVG or PDF."),
]
ExcerptStart = Annotated[
    float | None,
    option(
        "--excerpt",
        "START",
        "Where the page and the plot start in a long file: a time such as 1:30, or a row of a table. "
        "By default, they hold the part where the results differ most.",
        value=POSITION,
    ),
]
Limits = Annotated[
    Any,
    option(
        "--reduce",
        "DB,...",
        "Limits on how far the noise is turned down, such as 6,12,20.",
        value=DECIBELS.several("decibels such as 6,12,20"),
    ),
]
Modes = Annotated[
    str | None,
    option(
        "--keep", "MODE,...", f"What is wanted: one or more of {', '.join(KEEP_MODES)}.", REMOVING_PANEL, KEEP_MODES
    ),
]


def _candidates(
    reduce: Limits = None, keep: Modes = None, *, grid: OperatorGrid, method: options.MethodSettings
) -> tuple[Settings, list[Settings]]:
    """The settings that all share, and those of each operator."""
    limits = list(reduce or ())
    if len(set(limits)) == 1:
        method = replace(method, reduce=limits[0])
    modes = [] if keep is None else [mode.strip() for mode in keep.split(",")]
    if len(set(modes)) == 1:
        method = replace(method, keep=modes[0])
    return method, list_candidates(method, grid, limits, modes)


def compare(
    input: options.Input,
    html: Html = None,
    plot: Picture = None,
    excerpt: ExcerptStart = None,
    reference: options.Reference = None,
    noise_clip: options.NoiseClip = None,
    *,
    grid: Annotated[tuple[Settings, list[Settings]], Group(_candidates)],
    reading: options.ReadingWithRate,
    json: options.Json = False,
    quiet: options.Quiet = False,
    no_clobber: options.NoClobber = False,
    jobs: options.Jobs = None,
) -> None:
    """Try several settings on one file, to hear, see or rank the results.

    Without --reference nothing can say which result is best, so add --html
    and judge for yourself. With it, the results are ranked by measured SNR.

    Examples:
      denoise compare interview.wav --reduce 6,12,20 --html listen.html
      denoise compare interview.wav --keep auto,voice,all --html listen.html
      denoise compare noisy.csv --reference clean.csv --plot results.png
      denoise compare noisy.wav --alpha 0.5,1,2 --beta 0.5,1
    """
    method, candidates = grid
    method.check_noise_sources(noise_clip is not None)
    _check_views(html, plot, excerpt)

    from denoise_cli.jobs.compare import CompareJob, compare_job

    job = CompareJob(
        input=input,
        candidates=candidates,
        reference=reference,
        noise_clip=noise_clip,
        reading=reading,
        threads=jobs,
        keep_excerpts=html is not None or plot is not None,
        excerpt_start=excerpt,
    )
    label = names.input_label(input)
    auxiliary = {"--noise-clip": noise_clip, "--reference": reference}
    command_for = partial(command_line, input, reading=reading, more=auxiliary)
    reads = {INPUT: input, REFERENCE: reference, NOISE_CLIP: noise_clip}
    writes = {PAGE: html, PLOT: plot}
    with staging(writes, reads, no_clobber=no_clobber) as staged, progress_bar(label, hidden=quiet) as advance:
        comparison = compare_job(job, advance)
        commands = [command_for(result.settings) for result in comparison.results]
        if html is not None and comparison.excerpts:
            from denoise_cli.views.page.comparison import write_page

            with error_context(staged[PAGE].label):
                write_page(staged[PAGE].path, Path(label).name, comparison, comparison.excerpts, commands)
        if plot is not None and comparison.excerpts:
            from denoise_cli.views.compare_plot import save_comparison

            with error_context(staged[PLOT].label):
                save_comparison(staged[PLOT].path, plot_format(plot), label, comparison, comparison.excerpts)

    stdout_taken = html is not None and names.is_stdout(html)
    if not (json and stdout_taken):
        terminal.print_warnings(comparison.warnings)
    if json:
        ranking = ranking_fields(comparison, commands, command_for(method))
        terminal.print_json({"input": input, "html": html, "plot": plot, **ranking}, stderr=stdout_taken)
    elif not quiet:
        print_results(label, comparison, method, stderr=stdout_taken)
        views = {"Page": html, "Plot": plot}
        written = [f"{view}: {names.output_label(name)}" for view, name in views.items() if name is not None]
        command = commands[0] if comparison.best else command_for(method)
        for line in (*written, *advice(comparison, has_page=html is not None, has_plot=plot is not None), command):
            terminal.print_line(line, stderr=stdout_taken)


def _check_views(html: str | None, plot: str | None, excerpt: float | None) -> None:
    check_page_name(html)
    if plot is not None:
        plot_format(plot)
        require("matplotlib", "--plot")
    if excerpt is not None and html is None and plot is None:
        raise UsageError("--excerpt belongs to the page or the plot: add --html FILE or --plot FILE")
    if excerpt is not None and not excerpt >= 0:
        raise UsageError(f"--excerpt is {excerpt:g}: give a start of 0 or more")
