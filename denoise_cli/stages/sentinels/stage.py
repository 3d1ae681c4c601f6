"""Finds a stream's sentinels, turns them into gaps, and puts them back."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import Outputs, Resources, StreamStage
from denoise_cli.stages.evidence import evidence, in_channels, listed
from denoise_cli.stages.sentinels.detection import Extremes, confirmed, suspects
from denoise_cli.streaming.stream import Array, Stream, StreamView, is_complex

#: The most samples in a row that --declick takes for a glitch.
WIDEST_GLITCH = 5


@dataclass(frozen=True)
class Sentinels:
    """False where there are none."""

    #: The values of --missing. They hold for every channel.
    given: tuple[float, ...] = ()
    #: Those that were recognised, by channel.
    found: Mapping[int, tuple[float, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.given or self.found)

    def blanked(self, block: Array) -> Array:
        """With NaN for each sentinel."""
        if not self:
            return block
        is_sentinel = _equals(block, self.given)
        for channel, values in self.found.items():
            is_sentinel[:, channel] |= _equals(block[:, channel], values)
        return np.where(is_sentinel, np.nan, block)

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
        self._seen.update(value for value in self.sentinels.given if _equals(original, [value]).any())
        is_gap = np.isnan(prepared)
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
    stream = StreamView(stream, Sentinels(given).blanked)
    extremes = Extremes(stream.channels)
    for block in stream.blocks():
        extremes.add(block)
    wild = {channel: values for channel in range(stream.channels) if (values := suspects(*extremes.of(channel)))}
    seen = evidence(stream, list(wild), lambda channel, part: _equals(part, wild[channel]).any())
    found = {channel: values for channel in wild if (values := confirmed(wild[channel], seen[channel], shortest))}
    return Sentinels(given, found)


def _shortest_run(settings: Settings) -> int:
    """Whoever asks for glitches to go wants a brief wild value gone, whether or not it is a sentinel."""
    return WIDEST_GLITCH + 1 if settings.declick and not settings.fill_gaps else 1


def _equals(samples: Array, values: Sequence[float]) -> Array:
    """At the samples' own precision, so that -999.9 is found in float32."""
    with np.errstate(over="ignore"):
        return np.isin(samples, np.array(values, samples.dtype))
