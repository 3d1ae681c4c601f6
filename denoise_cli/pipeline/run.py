"""The path of every run, from samples to report: for a file, an array, a comparison or live sound."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from denoise_cli.dsp.places import Places
from denoise_cli.pipeline.denoiser import Denoiser
from denoise_cli.pipeline.measure.meters import meters_for
from denoise_cli.pipeline.plan import Plan, plan_key, plan_run
from denoise_cli.pipeline.stages import check_live, stages_for
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import RESULT, Outputs, Resources, StreamStage
from denoise_cli.streaming.live import Endless
from denoise_cli.streaming.stream import Array, Cursor, Stream


@dataclass(frozen=True)
class Source:
    """The samples to denoise, and what else the caller knows of them."""

    stream: Stream
    #: The channels' names, for the report. There may be none.
    names: Sequence[str] = ()
    noise_clip: Stream | None = None
    #: The clean samples. With them the SNR is not estimated, since the caller can measure it on what it stores.
    reference: Stream | None = None
    #: The noise's standard deviations, shaped (frames, channels). Either length may be 1, and then holds for all.
    sigma: Array | None = None
    #: By default the rows are even, at the stream's rate.
    places: Places | None = None
    #: If given, the other frames may be passed on as they are, and the reports mean nothing.
    needed: range | None = None


@dataclass(frozen=True)
class Block:
    """The next frames of a run. Every array is shaped (frames, channels)."""

    input: Array
    outputs: Outputs
    reference: Array | None
    stages: Sequence[StreamStage]

    @property
    def result(self) -> Array:
        return self.outputs[RESULT]

    def comparable(self, *others: Array) -> list[Array]:
        """The input, then other versions of it, fit to subtract: sentinels are gaps, and angles on the input's turn."""
        return self._recoded([self.input, *others])

    def blanked(self, version: Array) -> Array:
        """A version of the input, fit to draw: sentinels are gaps."""
        return self._recoded([version])[0]

    def _recoded(self, blocks: list[Array]) -> list[Array]:
        for stage in self.stages:
            blocks = stage.comparable(blocks)
        return blocks


Write = Callable[[Block], None]


class Denoised(NamedTuple):
    report: Report
    #: Hertz, and the noise's mean power a hertz there, where the analysis has them.
    noise_spectrum: tuple[Array, Array] | None


class Prepared(NamedTuple):
    """A source after the stages that work on the whole stream."""

    stages: list[StreamStage]
    #: The input, and then what each stage passed on.
    streams: list[Stream]
    noise_clip: Stream | None


def run_pipeline(
    source: Source,
    writers: Mapping[Settings, Write],
    threads: int | None = None,
    progress: Callable[[int], None] = lambda _: None,
) -> dict[Settings, Denoised]:
    """Denoise the source with each of the settings, whose writer is given every block in order.

    Each gets what a run of its own would give, but settings that differ in their operators alone share the work.
    `progress` is told the length of each block of a slow stage's own pass.
    """
    done: dict[Settings, Denoised] = {}
    for alike in _grouped(list(writers), _stream_key):
        with ExitStack() as cleanup:
            groups = _grouped(alike, plan_key)
            prepared = _prepare(source, [group[0] for group in groups], Resources(threads, progress, cleanup))
            # Every plan comes first, so that what is refused is refused before the long work.
            plans = [
                plan_run(prepared.streams[-1], group[0], prepared.noise_clip, source.sigma, source.places)
                for group in groups
            ]
            for plan, group in zip(plans, groups, strict=True):
                done.update(_denoise(source, prepared, plan, {one: writers[one] for one in group}, threads))
    return done


def _grouped(variants: Sequence[Settings], key: Callable[[Settings], object]) -> list[list[Settings]]:
    groups: dict[object, list[Settings]] = {}
    for settings in variants:
        groups.setdefault(key(settings), []).append(settings)
    return list(groups.values())


def _stream_stages(settings: Settings) -> list[type[StreamStage]]:
    return [stage for stage in stages_for(settings) if issubclass(stage, StreamStage)]


def _stream_key(settings: Settings) -> object:
    """Equal for settings that can share a prepared stream."""
    return settings.live, *((stage, stage.depends_on(settings)) for stage in _stream_stages(settings))


def _prepare(source: Source, variants: Sequence[Settings], resources: Resources) -> Prepared:
    settings, stream, clip = variants[0], source.stream, source.noise_clip
    if settings.live:
        check_live(settings)
        stream = Endless(stream)
    stages, streams = [], [stream]
    for kind in _stream_stages(settings):
        if kind.is_slow:
            for one in variants:
                plan_run(streams[-1], one, clip, source.sigma, source.places)
        if clip and kind.recodes:
            clip = kind(Settings(missing=settings.missing), ()).prepare(clip, resources)
        stages.append(kind(settings, source.names))
        streams.append(stages[-1].prepare(streams[-1], resources))
    return Prepared(stages, streams, clip)


def _denoise(
    source: Source, prepared: Prepared, plan: Plan, writers: Mapping[Settings, Write], threads: int | None
) -> Iterator[tuple[Settings, Denoised]]:
    denoiser = Denoiser(plan, list(writers), threads, estimate_snr=source.reference is None)
    meters = [meters_for(plan) for _ in writers]
    # The stages that changed the stream, last first, each with a reader of the stream that it was given.
    changed = [
        (stage, Cursor(given.blocks()))
        for stage, (given, passed_on) in zip(prepared.stages, pairwise(prepared.streams), strict=True)
        if passed_on is not given
    ][::-1]
    reference = source.reference and Cursor(source.reference.blocks())
    with closing(denoiser.blocks(source.needed)) as blocks:
        for noisy, results in blocks:
            versions = [noisy, *(cursor.take(len(noisy)) for _, cursor in changed)]
            clean = reference.take(len(noisy)) if reference else None
            for write, outputs, its_meters in zip(writers.values(), results, meters, strict=True):
                for meter in its_meters:
                    meter.add(noisy, outputs[RESULT])
                for (stage, _), (passed_on, given) in zip(changed, pairwise(versions), strict=True):
                    outputs = stage.restore(given, passed_on, outputs)
                write(Block(versions[-1], outputs, clean, prepared.stages))

    for settings, totals, its_meters in zip(writers, denoiser.totals, meters, strict=True):
        report = totals.report().named(source.names)
        for meter in its_meters:
            report = meter.report(report)
        for stage in reversed(prepared.stages):
            report = stage.report(report)
        yield settings, Denoised(report, totals.whole.noise_density(plan.stream.rate))
