"""Runs several settings on one file, and ranks them if there is a reference.

An estimated SNR is no fair judge: its best guess at the clean signal is the default result, so the default wins.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial

from denoise_cli.error_context import error_context
from denoise_cli.formats import ReadOptions
from denoise_cli.formats.base import Track
from denoise_cli.formats.places import places_of
from denoise_cli.jobs.excerpt import Excerpt, Excerpts, Region, Sketch, most_different, read_regions, region_from
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.auxiliary import as_noise, as_reference, open_auxiliary
from denoise_cli.jobs.job import Progress, counting, no_progress
from denoise_cli.jobs.known_errors import open_with_sigmas
from denoise_cli.jobs.run import main_track
from denoise_cli.jobs.snr import pooled
from denoise_cli.jobs.track_settings import track_settings
from denoise_cli.pipeline.measure.change import ChangeMeter
from denoise_cli.pipeline.measure.snr import SnrMeter
from denoise_cli.pipeline.review.meter import other_warnings
from denoise_cli.pipeline.run import Block, Source, run_pipeline
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array

#: Operators that share one transform. Each holds its own output in memory, so a large grid goes in turns.
MOST_AT_ONCE = 24
#: Samples of output in one turn, for signals: unlike audio, they are denoised whole.
MOST_SAMPLES_AT_ONCE = 100_000_000
#: More results than this on a page would leave each too short an excerpt.
MOST_EXCERPTS = 24


@dataclass(frozen=True, kw_only=True)
class CompareJob:
    input: str
    candidates: Sequence[Settings]
    reference: str | None = None
    noise_clip: str | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    threads: int | None = None
    #: Whether to keep an excerpt of the first results, and where it starts if the user said.
    keep_excerpts: bool = False
    excerpt_start: float | None = None


@dataclass
class Result:
    settings: Settings
    #: The report of the track with the most samples. A measured SNR in it is over all tracks.
    report: Report
    #: The error's energy, where there is a reference to measure it by.
    loss: float | None
    #: The share of the input's energy that was removed.
    removed: float | None
    excerpt: Array | None
    #: In place of the excerpt, while its region is still to be chosen.
    sketch: Sketch | None = None


@dataclass(frozen=True)
class Comparison:
    #: The track with the most samples. Its stream is closed.
    track: Track
    #: The names of the channels of every track that was compared.
    columns: tuple[str, ...]
    #: Best first if they are ranked, and otherwise in the order tried.
    results: Sequence[Result]
    excerpts: Excerpts | None
    warnings: tuple[str, ...]

    @property
    def varies_limit(self) -> bool:
        """Whether the results differ in --reduce."""
        return len({result.settings.reduce for result in self.results}) > 1

    @property
    def varies_mode(self) -> bool:
        """Whether they differ in --keep."""
        return len({result.settings.keep for result in self.results}) > 1

    @property
    def best(self) -> Result | None:
        return None if self.results[0].loss is None else self.results[0]


@dataclass(frozen=True, kw_only=True)
class _Source(Source):
    """A track to run the candidates on, and the region of it to keep."""

    #: Each candidate as it applies to this track. A record's channels differ in the options that suit them.
    settings: Mapping[Settings, Settings]
    region: Region | None = None
    #: Whether the region only has the right size, and is to be moved to where the results differ most.
    is_sought: bool = False


def compare_job(job: CompareJob, progress: Progress = no_progress) -> Comparison:
    with ExitStack() as stack:
        document, sigmas = stack.enter_context(open_with_sigmas(job.input, job.reading, job.candidates[0]))
        references = stack.enter_context(open_auxiliary(job.reference, as_reference, document, job.reading))
        clips = stack.enter_context(open_auxiliary(job.noise_clip, as_noise, document, job.reading))
        stack.enter_context(error_context(names.input_label(job.input)))
        index = main_track(document.tracks)
        track = document.tracks[index]
        region = None
        if job.keep_excerpts:
            versions = min(len(job.candidates), MOST_EXCERPTS) + 1 + (job.reference is not None)
            region = region_from(track.stream, versions, job.excerpt_start or 0)
        is_sought = region is not None and job.excerpt_start is None and region.stop < track.stream.frames
        chosen = bool(job.reading.columns)
        adapted = {one: track_settings(document, one, clips, None, chosen=chosen) for one in job.candidates}
        sources = [
            _Source(
                each.stream,
                noise_clip=adapted[job.candidates[0]][number].clip,
                reference=references[number],
                sigma=sigmas[number],
                places=places_of(each.stream, each.axis, job.reading.rate is not None),
                settings={one: tracks[number].settings for one, tracks in adapted.items()},
            )
            for number, each in enumerate(document.tracks)
        ]
        main = replace(sources.pop(index), region=region, is_sought=is_sought)
        # Estimates cannot be pooled, so without a reference the other tracks would not count.
        others = [source for source in sources if source.reference is not None]
        results = _rank(job, main, others, progress)
        excerpts = None
        if region is not None:
            if is_sought:
                region = most_different([one.sketch for one in results if one.sketch], region, track.stream)
                _make_excerpts(results[:MOST_EXCERPTS], main, region, job.threads)
            clean = None if main.reference is None else read_regions(main.reference, [region])[0]
            excerpts = Excerpts(region, read_regions(main.stream, [region])[0], clean)

    counted = document.tracks if others else [track]
    frames = track.stream.frames
    warnings = [*document.warnings, *(one for result in results for one in other_warnings(result.report, frames))]
    if len(counted) < len(document.tracks):
        warnings.append(f"only {', '.join(track.names)}, the largest signal, was compared: --column picks another")
    if job.reference is not None and (results[0].report.snr.gain_db or 0) < 0:
        warnings.append("no operator improved on the input: it may be best left as it is")
    columns = tuple(column for each in counted for column in each.names)
    return Comparison(track, columns, results, excerpts, tuple(dict.fromkeys(warnings)))


def _rank(job: CompareJob, main: _Source, others: Sequence[_Source], progress: Progress) -> list[Result]:
    stream = main.stream
    fitting = (
        MOST_AT_ONCE if stream.kind == "sound" else MOST_SAMPLES_AT_ONCE // max(stream.frames * stream.channels, 1)
    )
    at_once = min(max(fitting, 1), MOST_AT_ONCE)
    advance = counting(progress, len(job.candidates) * sum(source.stream.frames for source in (main, *others)))
    results: list[Result] = []
    for first in range(0, len(job.candidates), at_once):
        turn = job.candidates[first : first + at_once]
        trials = [_try(turn, source, job.threads, advance) for source in (main, *others)]
        results += [_judge(settings, tracks) for settings, *tracks in zip(turn, *trials, strict=True)]
        results.sort(key=lambda result: math.inf if result.loss is None else result.loss)
        for result in results[MOST_EXCERPTS:]:
            result.excerpt = result.sketch = None
    return results


class _Trial:
    """One operator on one track: it watches the result go by."""

    report: Report

    def __init__(self, source: _Source, advance: Callable[[int], None]) -> None:
        self.meter = SnrMeter() if source.reference else None
        self.change = ChangeMeter()
        self.excerpt = Excerpt(source.region) if source.region and not source.is_sought else None
        self.sketch = (
            Sketch(source.stream.frames, source.region.channels) if source.region and source.is_sought else None
        )
        self._advance = advance

    def add(self, block: Block) -> None:
        noisy, cleaned, *clean = block.comparable(block.result, *([] if block.reference is None else [block.reference]))
        if self.meter:
            self.meter.add(clean[0], noisy, cleaned)
        self.change.add(noisy, cleaned)
        if self.excerpt:
            self.excerpt.add(cleaned)
        if self.sketch:
            self.sketch.add(noisy, cleaned)
        self._advance(len(noisy))


def _try(
    turn: Sequence[Settings], source: _Source, threads: int | None, advance: Callable[[int], None]
) -> list[_Trial]:
    trials = {source.settings[settings]: _Trial(source, advance) for settings in turn}
    writers = {settings: trial.add for settings, trial in trials.items()}
    done = run_pipeline(source, writers, threads)
    for settings, trial in trials.items():
        trial.report = done[settings].report
    return [trials[source.settings[settings]] for settings in turn]


def _judge(settings: Settings, trials: Sequence[_Trial]) -> Result:
    """`trials` has one for each track, the main one first."""
    report, excerpt = trials[0].report, trials[0].excerpt
    loss = None
    if meters := [trial.meter for trial in trials if trial.meter]:
        meter = pooled(meters)
        # The error still ranks where the SNR is infinite.
        report, loss = replace(report, snr=meter.snr()), meter.after if math.isfinite(meter.after) else None
    return Result(
        settings, report, loss, trials[0].change.share, excerpt.samples() if excerpt else None, trials[0].sketch
    )


def _make_excerpts(results: Sequence[Result], source: _Source, region: Region, threads: int | None) -> None:
    """Run their settings again, on the windows that hold the region."""
    excerpts = {source.settings[result.settings]: Excerpt(region) for result in results}

    def add(excerpt: Excerpt, block: Block) -> None:
        excerpt.add(block.comparable(block.result)[1])

    part = replace(source, needed=range(region.start, region.stop))
    run_pipeline(part, {settings: partial(add, excerpt) for settings, excerpt in excerpts.items()}, threads)
    for result in results:
        result.excerpt = excerpts[source.settings[result.settings]].samples()
