"""Decides what a batch will do with each file, and refuses a plan that would lose one."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from denoise_cli.error_context import error_context
from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.formats import SUFFIXES
from denoise_cli.formats.records import header
from denoise_cli.jobs.batch.finding import Finder, Source, without_clashes
from denoise_cli.jobs.batch.result import FileResult, failure
from denoise_cli.jobs.batch.table import is_report
from denoise_cli.jobs.files import names, records
from denoise_cli.jobs.files.overlap import check_overlap
from denoise_cli.jobs.job import Job


@dataclass(frozen=True, kw_only=True)
class Destinations:
    out_dir: str
    residual_dir: str | None = None
    uncertainty_dir: str | None = None
    plot_dir: str | None = None
    html_dir: str | None = None
    report: str | None = None

    def __post_init__(self) -> None:
        if "" in self.folders:
            raise UsageError("the name of a folder to write to is empty: give one, or . for this one")
        # A slip such as "--report *.wav" must not cost a recording.
        if self.report is not None and names.suffix_of(self.report) != ".csv" and not names.is_stream(self.report):
            raise UsageError(f"--report {self.report} is not a table's name: end it in .csv")

    @property
    def folders(self) -> list[str]:
        return [
            folder
            for folder in (self.out_dir, self.residual_dir, self.uncertainty_dir, self.plot_dir, self.html_dir)
            if folder is not None
        ]


@dataclass
class Schedule:
    jobs: list[Job] = field(default_factory=list)
    #: The files whose fate is known without any work.
    settled: list[FileResult] = field(default_factory=list)
    #: How many files in folders were passed over for their extension.
    ignored: int = 0


def plan_batch(
    named: Sequence[str], listed: Sequence[str], template: Job, to: Destinations, *, skip_existing: bool = False
) -> Schedule:
    """`template` holds the options. Its reference may be a folder, and its other names are replaced."""
    _check_shared_files(template)
    references = _References(template.reference)
    avoided = [*to.folders, *filter(None, [references.folder])]
    if to.report is not None and is_report(to.report):
        avoided.append(to.report)
    finder = Finder({names.target_of(name) for name in avoided})
    sources = [*(source for name in named for source in finder.named(name)), *finder.listed(listed)]
    sources = [part for source in sources for part in source.whole()]
    if template.suffix not in (None, header.SUFFIX):
        sources = [source for source in sources if not records.only_describes(source.name)]
    # One file given twice for one output is no conflict, and nor are two files of one record.
    sources = list({(names.target_of(source.name), source.relative): source for source in sources}.values())
    if template.suffix is not None:
        sources = without_clashes(sources)
    if not sources and not finder.failures:
        where = ", ".join(named) or "the list on standard input"
        raise DenoiseError(f"{where}: no audio, table, array or record was found: name a file to have it tried anyway")

    jobs = [_job(source, template, to, references.match(source.relative)) for source in sources]
    writes = [(f"{role} of {job.input}", name) for job in jobs for role, name in job.files_written]
    if to.report is not None:
        writes.append(("the report", to.report))
    check_overlap({use for job in jobs for use in job.reads.items()}, writes)

    plan = Schedule(settled=finder.failures, ignored=finder.ignored)
    for job in jobs:
        if skip_existing and all(names.identity(name) for _, name in job.files_written):
            plan.settled.append(FileResult("skipped", job.input, job.output))
        elif names.is_stream(job.input):
            plan.settled.append(failure(job.input, f"{job.input} is a pipe or a device: use `denoise run` for it"))
        else:
            plan.jobs.append(job)
    return plan


def _check_shared_files(template: Job) -> None:
    """A mistake here would otherwise be reported once for every file."""
    for flag, name in (("--reference", template.reference), ("--noise-clip", template.noise_clip)):
        if name is None:
            continue
        if names.is_stream(name):
            raise UsageError(f"{flag} {name} is a pipe, which only one file could read: save it to a file first")
        with error_context(name):
            Path(name).stat()


def _job(source: Source, template: Job, to: Destinations, reference: str | None) -> Job:
    relative = source.relative
    if records.only_describes(source.name):
        to, reference = replace(to, plot_dir=None, html_dir=None), None
    if template.suffix is not None:
        relative = relative.with_suffix(template.suffix)
    return replace(
        template,
        input=source.name,
        output=_under(to.out_dir, relative),
        residual=None if to.residual_dir is None else _under(to.residual_dir, relative),
        uncertainty=None if to.uncertainty_dir is None else _under(to.uncertainty_dir, relative),
        plot=None if to.plot_dir is None else _under(to.plot_dir, source.relative) + ".png",
        html=None if to.html_dir is None else _under(to.html_dir, source.relative) + ".html",
        reference=reference,
        is_found=source.is_found,
    )


def _under(folder: str, relative: Path) -> str:
    return os.path.join(folder, relative)  # noqa: PTH118 - Path would turn "./-" into standard output


class _References:
    """One reference for every file, or a folder of them under the inputs' names."""

    def __init__(self, name: str | None) -> None:
        self._name = name
        self.folder = name if name is not None and Path(name).is_dir() else None
        self._by_stem: dict[Path, dict[str, list[Path]]] = {}

    def match(self, relative: Path) -> str | None:
        """The same name, or else the only file that differs in its extension. A missing one fails its job."""
        if self.folder is None:
            return self._name
        exact = Path(self.folder, relative)
        if os.path.lexists(exact):
            return str(exact)
        if exact.parent not in self._by_stem:
            self._by_stem[exact.parent] = defaultdict(list)
            for path in exact.parent.glob("*"):
                if path.suffix.lower() in SUFFIXES:
                    self._by_stem[exact.parent][path.stem].append(path)
        others = self._by_stem[exact.parent][exact.stem]
        return str(others[0] if len(others) == 1 else exact)
