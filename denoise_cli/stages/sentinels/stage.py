"""Finds a stream's sentinels, turns them into gaps, and puts them back."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import RESULT, Outputs, Resources, StreamStage
from denoise_cli.stages.evidence import evidence, in_channels, listed
from denoise_cli.stages.sentinels.detection import Extremes, confirmed, suspects
from denoise_cli.streaming.stream import Array, Stream, StreamView, is_complex

#: The most samples in a row that --declick takes for a glitch.
WIDEST_GLITCH = 5


@dataclass(frozen=True)
class Sentinels:
    """A stream's sentinels. It is false if there are none."""

    #: The values of --missing. They hold for every channel.
    given: tuple[float, ...] = ()
    #: The values that were recognised without --missing, by channel.
    found: Mapping[int, tuple[float, ...]] = field(default_factory=dict)
    #: For each narrower type of float, a mask of the channels that were stored in it. A table's columns may differ.
    stored_as: Mapping[type, Array] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.given or self.found)

    def blanked(self, block: Array) -> Array:
        """With NaN for each sentinel."""
        if not self:
            return block
        return np.where(self.mask(block), np.nan, block)

    def mask(self, block: Array) -> Array:
        is_sentinel = self.matches(block, self.given)
        for channel, values in self.found.items():
            is_sentinel[:, channel] |= _equals(block[:, channel], values)
        return is_sentinel

    @np.errstate(over="ignore")
    def matches(self, block: Array, values: Sequence[float]) -> Array:
        """Each channel is compared in the type that it was stored in."""
        is_match = _equals(block, values)
        for dtype, channels in self.stored_as.items():
            is_match |= channels & np.isfinite(block) & _equals(block, np.array(values, dtype).tolist())
        return is_match

    def warnings(self, names: Sequence[str] = ()) -> list[str]:
        found = sorted({value for values in self.found.values() for value in values})
        lines = []
        for values, place in ((self.given, ""), (found, in_channels(list(self.found), names))):
            if values:
                spelled, verb = listed([f"{value:.10g}" for value in values]), "were" if len(values) > 1 else "was"
                lines.append(f'{spelled}{place} {verb} taken to mean "no reading", and left unless gaps are filled')
        return lines


class SentinelStage(StreamStage):
    recodes = True

    @staticmethod
    def depends_on(settings: Settings) -> Hashable:
        return settings.missing, _shortest_run(settings)

    def prepare(self, stream: Stream, resources: Resources) -> Stream:
        self.sentinels = find_sentinels(stream, self.settings.missing, shortest=_shortest_run(self.settings))
        self._seen: set[float] = set()
        return StreamView(stream, self.sentinels.blanked) if self.sentinels else stream

    def restore(self, original: Array, prepared: Array, outputs: Outputs) -> Outputs:
        self._seen.update(value for value in self.sentinels.given if self.sentinels.matches(original, [value]).any())
        is_gap, result = np.isnan(prepared), outputs[RESULT]
        # A reading can come out as a sentinel exactly, as where counts are clipped at 0.
        if result.dtype.kind == "f" and (is_hit := self.sentinels.mask(result) & ~is_gap).any():
            outputs = outputs | {RESULT: np.where(is_hit, np.nextafter(result, original.astype(result.dtype)), result)}
        return {name: np.where(is_gap & np.isnan(block), original, block) for name, block in outputs.items()}

    def comparable(self, blocks: list[Array]) -> list[Array]:
        return list(map(self.sentinels.blanked, blocks))

    def report(self, report: Report) -> Report:
        seen = replace(self.sentinels, given=tuple(filter(self._seen.__contains__, self.sentinels.given)))
        return replace(report, warnings=(*seen.warnings(self.names), *report.warnings))


@np.errstate(over="ignore", invalid="ignore")
def find_sentinels(stream: Stream, given: tuple[float, ...] = (), *, shortest: int = 1) -> Sentinels:
    """One pass over a signal, and a second if it has suspects. Sound and complex samples have only those `given`.

    A sentinel must come at least once in a run of `shortest` samples.
    """
    if stream.kind == "sound" or is_complex(stream):
        return Sentinels(given)
    known = Sentinels(given, stored_as=_narrow_channels(stream) if given else {})
    stream = StreamView(stream, known.blanked)
    extremes = Extremes(stream.channels)
    for block in stream.blocks():
        extremes.add(block)
    wild = {channel: values for channel in range(stream.channels) if (values := suspects(*extremes.of(channel)))}
    seen = evidence(stream, list(wild), lambda channel, part: _equals(part, wild[channel]).any())
    found = {channel: values for channel in wild if (values := confirmed(wild[channel], seen[channel], shortest))}
    return replace(known, found=found)


def _narrow_channels(stream: Stream) -> dict[type, Array]:
    """A channel was stored in a narrower type if that holds every one of its samples exactly."""
    fits: dict[type, Array] = {dtype: np.ones(stream.channels, bool) for dtype in (np.float16, np.float32)}
    for block in stream.blocks():
        for dtype, channels in fits.items():
            channels &= np.all((block.astype(dtype) == block) | np.isnan(block), axis=0)
    return {dtype: channels for dtype, channels in fits.items() if channels.any()}


def _shortest_run(settings: Settings) -> int:
    """Whoever asks for glitches to go wants a brief wild value gone, whether or not it is a sentinel."""
    return WIDEST_GLITCH + 1 if settings.declick and not settings.fill_gaps else 1


def _equals(samples: Array, values: Sequence[float]) -> Array:
    """At the samples' own precision, so that -999.9 is found in float32."""
    with np.errstate(over="ignore"):
        return np.isin(samples, np.array(values, samples.dtype))
