"""Finds a stream's marks and angles, hides them from the denoiser, and puts them back."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from denoise_cli.schema.settings import Settings
from denoise_cli.stages.angles.wrapping import Dial, fitting_dial, jumps, unwrapped, wraps
from denoise_cli.stages.sentinels.detection import Extremes, confirmed, suspects
from denoise_cli.streaming.stream import BLOCK_FRAMES, Array, Cursor, Stream, StreamView

#: Samples of all channels together that are held to judge a suspicion by.
_EVIDENCE = 1 << 20
#: Marks and channels that a warning lists.
_LISTED = 4
#: The most samples in a row that --declick takes for a glitch.
WIDEST_GLITCH = 5


@dataclass(frozen=True)
class Readings:
    """False where every value is a plain number."""

    #: The values of --missing that some sample has.
    missing: tuple[float, ...] = ()
    #: By channel.
    marks: Mapping[int, tuple[float, ...]] = field(default_factory=dict)
    dials: Mapping[int, Dial] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.missing or self.marks or self.dials)

    def blanked(self, block: Array) -> Array:
        """With NaN for each mark."""
        if not (self.missing or self.marks):
            return block
        marked = _equals(block, self.missing)
        for channel, marks in self.marks.items():
            marked[:, channel] |= _equals(block[:, channel], marks)
        return np.where(marked, np.nan, block)

    def plain(self, stream: Stream) -> Stream:
        """The stream as the denoiser is to see it."""
        return _Plain(stream, self) if self else stream

    def restored(self, original: Array, plain: Array, cleaned: Array) -> Array:
        """The output, given a block as it came, as `plain` gave it, and as that was cleaned."""
        kept = (cleaned == plain) | np.isnan(cleaned)
        result = cleaned.copy()
        for channel, dial in self.dials.items():
            with np.errstate(invalid="ignore"):
                result[:, channel] = dial.wrapped(cleaned[:, channel])
        return np.where(kept, original, result).astype(original.dtype, copy=False)

    def restoring(self, stream: Stream, write: Callable[[Array, Array], None]) -> Callable[[Array, Array], None]:
        """Takes the blocks of `plain(stream)` before and after, and gives `write` those of the stream itself."""
        cursor = Cursor(stream.blocks())

        def restore(plain: Array, cleaned: Array) -> None:
            original = cursor.take(len(plain))
            write(original, self.restored(original, plain, cleaned))

        return restore

    def comparable(self, noisy: Array, *others: Array) -> list[Array]:
        """Blocks for measuring: with no marks, and with each angle on the turn that is nearest to the `noisy` one."""
        noisy, *rest = (self.blanked(block) for block in (noisy, *others))
        rest = [block.copy() for block in rest] if self.dials else rest
        for block, (channel, dial) in itertools.product(rest, self.dials.items()):
            with np.errstate(invalid="ignore"):
                turns = np.rint((noisy[:, channel] - block[:, channel]) / dial.turn)
            block[:, channel] += dial.turn * np.where(np.isfinite(turns), turns, 0)
        return [noisy, *rest]

    def warnings(self, names: Sequence[str] = ()) -> list[str]:
        """`names` are the channels'. A lone channel without one needs none."""

        def where(channels: Sequence[int]) -> str:
            listed = _listed([repr(names[channel]) for channel in channels]) if names else ""
            return f" in {listed}" if listed else ""

        lines = []
        values = sorted({value for marks in self.marks.values() for value in marks})
        for marks, place in ((self.missing, ""), (values, where(list(self.marks)))):
            if marks:
                spelled, verb = _listed([f"{mark:.10g}" for mark in marks]), "were" if len(marks) > 1 else "was"
                lines.append(f'{spelled}{place} {verb} taken to mean "no reading", and left unless gaps are filled')
        for dial in dict.fromkeys(self.dials.values()):
            place = where([channel for channel, its in self.dials.items() if its is dial])
            lines.append(f"an angle that wraps, from {dial.name}, was found{place} and denoised round the circle")
        return lines


class _Plain(StreamView):
    def __init__(self, stream: Stream, readings: Readings) -> None:
        super().__init__(stream, readings.blanked)
        self._dials = readings.dials
        if self._dials:
            # A shaft's angle grows without end, and float32 would soon lose its digits.
            self.dtype = np.dtype(float)

    def blocks(self) -> Iterator[Array]:
        cursor, courses = Cursor(super().blocks()), dict.fromkeys(self._dials)
        for start in range(0, self.frames, BLOCK_FRAMES):
            block = cursor.take(min(BLOCK_FRAMES, self.frames - start)).astype(self.dtype, copy=bool(self._dials))
            for channel, dial in self._dials.items():
                block[:, channel], courses[channel] = unwrapped(block[:, channel], dial, courses[channel])
            yield block


def readings_for(stream: Stream, settings: Settings) -> Readings:
    """Whoever asks for glitches to go wants a brief wild value gone, whether or not it is a mark."""
    brief = WIDEST_GLITCH if settings.declick and not settings.fill_gaps else 0
    return survey_readings(stream, settings.missing, shortest=brief + 1)


@np.errstate(over="ignore", invalid="ignore")
def survey_readings(
    stream: Stream, missing: Sequence[float] = (), *, angles: bool = True, shortest: int = 1
) -> Readings:
    """One pass over a signal, and another for each suspicion. Sound and complex samples have only what is `missing`."""
    given = Readings(tuple(one for one in missing if any(_equals(block, [one]).any() for block in stream.blocks())))
    if stream.kind == "sound" or stream.dtype.kind == "c":
        return given
    extremes = Extremes(stream.channels)
    for block in stream.blocks():
        extremes.add(given.blanked(block))
    ends = [extremes.of(channel) for channel in range(stream.channels)]

    wild = {channel: found for channel, (low, high) in enumerate(ends) if (found := suspects(low, high))}
    seen = _evidence(stream, given, list(wild), lambda channel, part: _equals(part, wild[channel]).any())
    marks = {channel: found for channel in wild if (found := confirmed(wild[channel], seen[channel], shortest))}
    marked = Readings(given.missing, marks)

    fitting = {}
    for channel, sides in enumerate(ends if angles else ()):
        low, high = ([value for value in side if value not in marks.get(channel, ())] for side in sides)
        if low and high and (dial := fitting_dial(low[0], high[0])):
            fitting[channel] = dial
    seen = _evidence(stream, marked, list(fitting), lambda channel, part: jumps(part, fitting[channel]).any())
    dials = {channel: dial for channel, dial in fitting.items() if wraps(seen[channel], dial)}
    return Readings(given.missing, marks, dials)


def plain_clip(clip: Stream | None, missing: Sequence[float]) -> Stream | None:
    """A noise clip comes from the same logger as its signal."""
    return clip and survey_readings(clip, missing).plain(clip)


def _evidence(
    stream: Stream, known: Readings, channels: Sequence[int], shows: Callable[[int, Array], bool | np.bool_]
) -> dict[int, Array]:
    """For each channel, the first of its blocks that show what is suspected, end to end."""
    parts: dict[int, list[Array]] = {channel: [] for channel in channels}
    wanted = dict.fromkeys(channels, _EVIDENCE // max(len(channels), 1))
    for block in map(known.blanked, stream.blocks()) if channels else ():
        for channel in [channel for channel, count in wanted.items() if count >= 0]:
            if shows(channel, block[:, channel]):
                parts[channel].append(block[:, channel].copy())
                wanted[channel] -= len(block)
        if max(wanted.values()) < 0:
            break
    return {channel: np.concatenate([np.empty(0), *own]) for channel, own in parts.items()}


def _equals(samples: Array, values: Sequence[float]) -> Array:
    """At the samples' own precision, so that -999.9 is found in float32."""
    with np.errstate(over="ignore"):
        return np.isin(samples, np.array(values, samples.dtype))


def _listed(words: Sequence[str]) -> str:
    shown = [*words[:_LISTED], *[f"{len(words) - _LISTED:,} more"] * (len(words) > _LISTED)]
    return f"{', '.join(shown[:-1])} and {shown[-1]}" if len(shown) > 1 else "".join(shown)
