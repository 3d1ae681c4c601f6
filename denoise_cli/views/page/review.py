"""The page of a run: an overview of the whole file, and a clip of each suspect place."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.formats.base import Track
from denoise_cli.jobs.excerpt import Excerpts, Region, read_regions
from denoise_cli.pipeline.review.events import Event
from denoise_cli.pipeline.review.meter import suspect_of
from denoise_cli.schema.report import Report, Suspect
from denoise_cli.streaming.spool import Spool
from denoise_cli.streaming.stream import Array, sound_rate
from denoise_cli.views.labels import printable, stream_facts
from denoise_cli.views.page.audio import audio_clip
from denoise_cli.views.page.document import write_document
from denoise_cli.views.page.overview import SignalOverview, SoundOverview
from denoise_cli.views.page.signal import signal_clip

#: Frames of sound over all clips. Each is held twice in 16 bits, so they take at most 11.2 MB of the page's 15.
AUDIO_BUDGET = 2_100_000
#: Hz. Clips that pass the budget are first slowed to no less than this rate, and only then cut short.
LOWEST_RATE = 22_000
#: Seconds of sound before and after a place, to hear it in context.
CONTEXT_SECONDS = 1.0
#: The longest clip of sound, in seconds. It is enough to know what went.
LONGEST_SECONDS = 15
#: The least rows before and after a place in a signal. A longer place gets its own length.
CONTEXT_ROWS = 40
#: The longest clip of a signal, in rows.
LONGEST_ROWS = 30_000
#: The columns and the rows of a clip's spectrograms. Ten clips' take about 2 MB.
PICTURE_SIZE = 600, 120
#: With no suspect place, the page holds the stretch of sound that lost most. This is its length in seconds.
SAMPLE_SECONDS = 6
#: That stretch's length in a signal, in rows.
SAMPLE_ROWS = 300


class ReviewPage:
    """Takes a track's blocks in order, in constant memory. What was removed waits in a temporary file."""

    def __init__(self, track: Track) -> None:
        self._track, self._rate = track, sound_rate(track.stream)
        self._overview = SoundOverview(track.stream, self._rate) if self._rate else SignalOverview(track.stream)
        self._removed, self._seen = Spool(track.stream), 0
        self._sample = SAMPLE_SECONDS * self._rate if self._rate else SAMPLE_ROWS
        #: The most that one channel lost in a stretch as long as that, with the stretch's first frame and the channel.
        self._most = 0.0, 0, 0

    @np.errstate(all="ignore")
    def add(self, noisy: Array, cleaned: Array) -> None:
        removed = noisy - cleaned
        self._removed.append(removed)
        self._overview.add(noisy, removed)
        starts = np.arange(0, len(removed), self._sample)
        sizes = np.add.reduceat(np.nan_to_num(np.abs(removed), posinf=0), starts)
        stretch, channel = np.unravel_index(sizes.argmax(), sizes.shape)
        if sizes[stretch, channel] > self._most[0]:
            self._most = float(sizes[stretch, channel]), self._seen + int(starts[stretch]), int(channel)
        self._seen += len(removed)

    def save(
        self, path: Path, *, title: str, report: Report, command: str, warnings: Sequence[str], first_row: int
    ) -> None:
        """`command` repeats the run, and `first_row` is the number that --skip gives the track's first frame."""
        stream, rate = self._track.stream, self._rate
        places = report.review or (self._sample_place(first_row),)
        slowed, regions = self._regions(places)
        clips = []
        for place, region, (noisy, cleaned) in zip(places, regions, self._read(regions, report), strict=True):
            excerpts = Excerpts(region, noisy, None)
            if rate:
                clip = audio_clip(rate, excerpts, [cleaned], PICTURE_SIZE, slowed)
            else:
                clip = signal_clip(self._track, excerpts, [cleaned])
            ends = place.frames.start, min(place.frames.stop, region.stop) - 1
            clips.append(clip | {"span": [(end - region.start) // slowed for end in ends]})
        data = {
            "facts": stream_facts(stream),
            "notes": [*self._notes(places, regions, slowed), *(f"Warning: {printable(one)}" for one in warnings)],
            "heading": "Places to check" if report.review else "No place is suspect",
            "command": command,
            "overview": self._overview.data(),
            "clips": clips,
            "results": [self._entry(place, index, bool(report.review)) for index, place in enumerate(places)],
        }
        write_document(path, "run", "audio" if rate else "signal", Path(title).name, data)

    def close(self) -> None:
        self._removed.close()

    def _sample_place(self, first_row: int) -> Suspect:
        size, start, channel = self._most
        stream = self._track.stream
        start = max(min(start, stream.frames - self._sample), 0)
        reason = "a stretch where much was removed" if size else "nothing was removed"
        event = Event(start, min(start + self._sample, stream.frames), channel, 0, reason, 0, False)
        return suspect_of(event, stream, first_row)

    def _regions(self, places: Sequence[Suspect]) -> tuple[int, list[Region]]:
        """The factor by which sound is slowed, and what each place's clip holds."""
        rate, frames, slowed = self._rate, self._track.stream.frames, 1
        longest = LONGEST_SECONDS * rate if rate else LONGEST_ROWS
        wanted = []
        for place in places:
            context = round(CONTEXT_SECONDS * rate) if rate else min(max(len(place.frames), CONTEXT_ROWS), longest // 4)
            wanted.append(range(max(place.frames.start - context, 0), min(place.frames.stop + context, frames)))
        lengths = sorted(min(len(one), longest) for one in wanted)
        if rate:
            slowed = max(min(math.ceil(sum(lengths) / AUDIO_BUDGET), rate // LOWEST_RATE), 1)
            # The short clips stay whole, and the others share what those leave.
            shares = [(AUDIO_BUDGET * slowed - sum(lengths[:n])) // (len(lengths) - n) for n in range(len(lengths))]
            longest = min(longest, max(shares))
        return slowed, [
            Region(one.start, min(one.stop, one.start + longest), range(place.channel, place.channel + 1))
            for place, one in zip(places, wanted, strict=True)
        ]

    @np.errstate(all="ignore")
    def _read(self, regions: Sequence[Region], report: Report) -> list[tuple[Array, Array]]:
        """Each region before and after."""
        gain = 10 ** (-report.repair.lowered_db / 20) if report.repair else 1.0
        pairs = []
        for noisy, removed in zip(
            read_regions(self._track.stream, regions), read_regions(self._removed, regions), strict=True
        ):
            # Nothing was removed from a sentinel, which is drawn as the gap that it stands for.
            noisy = np.where(np.isfinite(removed), noisy * gain, np.nan)
            pairs.append((noisy, noisy - removed))
        return pairs

    def _entry(self, place: Suspect, index: int, is_suspect: bool) -> dict[str, Any]:
        track, reason = self._track, place.reason
        if track.stream.channels > 1:
            reason += f" · {printable(track.names[place.channel]) if track.names else f'channel {place.channel + 1}'}"
        change = "quieter" if self._rate else "smaller" if place.reduction_db >= 0 else "larger"
        return {
            "name": place.name.replace("-", " to ").capitalize(),
            "title": "Output",
            "reason": reason,
            "score": (f"{abs(place.reduction_db):.0f} dB", change) if is_suspect else ("", ""),
            "span": place.span,
            "share": [end / track.stream.frames for end in (place.frames.start, place.frames.stop)],
            "clip": index,
            "output": 0,
            "captions": {"output": "Output", "removed": "Removed"},
        }

    def _notes(self, places: Sequence[Suspect], regions: Sequence[Region], slowed: int) -> Iterator[str]:
        if any(region.stop < place.frames.stop for place, region in zip(places, regions, strict=True)):
            yield "This page holds only the start of a long place. Ticking it keeps all of it."
        if self._rate and slowed > 1:
            yield f"To keep this page small, it holds no sound over {self._rate / slowed / 2000:.0f} kHz."
