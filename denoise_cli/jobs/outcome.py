"""What became of a job."""

from dataclasses import dataclass, replace
from itertools import accumulate, chain, zip_longest
from typing import Any

from denoise_cli.schema.report import MOST_PLACES, MOST_SUSPECTS, RepairReport, Report, Snr, Suspect
from denoise_cli.streaming.stream import Kind


@dataclass(frozen=True)
class TrackOutcome:
    columns: tuple[str, ...]
    frames: int
    channels: int
    rate: float | None
    kind: Kind
    report: Report
    #: The share of the input's energy, or of a signal's variance, that was removed. The JSON leaves it out.
    removed: float | None
    #: What was removed, as a share of the noise's energy.
    removed_of_noise: float = 0.0
    #: Whether most steps from one sample to the next were halved.
    is_calmer: bool = False
    #: The axis of a table or an array that the signal was taken to run along.
    along: int | None = None

    def to_dict(self) -> dict[str, Any]:
        shape = {"columns": list(self.columns), "frames": self.frames, "channels": self.channels, "rate": self.rate}
        return shape | {"kind": self.kind, "axis": self.along} | self.report.to_dict()


@dataclass(frozen=True, kw_only=True)
class Outcome:
    input: str
    output: str
    residual: str | None
    uncertainty: str | None = None
    plot: str | None
    html: str | None = None
    tracks: tuple[TrackOutcome, ...]
    #: The index of the track that stands for the file: the one with the most samples.
    main: int
    #: Over every track where it was measured. Estimates cannot be pooled, so otherwise it is the main track's.
    snr: Snr
    clipped: int
    #: From reading, denoising and writing.
    warnings: tuple[str, ...]
    #: The release that did the work, and the command that does it again.
    version: str
    command: str

    @property
    def repair(self) -> RepairReport | None:
        """Over every track, with the channels numbered on from one to the next."""
        repairs = [track.report.repair for track in self.tracks if track.report.repair]
        if not repairs:
            return None
        counts = zip(*((one.peaks, one.clicks, one.gaps) for one in repairs), strict=True)
        peaks, clicks, gaps = (None if None in column else sum(column) for column in counts)
        firsts = accumulate((track.channels for track in self.tracks), initial=0)
        places = [
            replace(place, channel=first + place.channel)
            for first, repair in zip(firsts, repairs, strict=False)
            for place in repair.places
        ]
        samples, left = sum(one.samples for one in repairs), sum(one.left for one in repairs)
        lowered = max(one.lowered_db for one in repairs)
        return RepairReport(peaks, clicks, gaps, samples, lowered, tuple(places[:MOST_PLACES]), left)

    @property
    def review(self) -> tuple[Suspect, ...]:
        """Each track's most suspect place, then each one's second, and so on. Channels are numbered as in `repair`."""
        firsts = accumulate((track.channels for track in self.tracks), initial=0)
        lists = [
            [replace(place, channel=first + place.channel) for place in track.report.review]
            for first, track in zip(firsts, self.tracks, strict=False)
        ]
        return tuple(filter(None, chain.from_iterable(zip_longest(*lists))))[:MOST_SUSPECTS]

    def to_dict(self) -> dict[str, Any]:
        """The JSON report."""
        main = self.tracks[self.main]
        per_channel = tuple(channel for track in self.tracks for channel in track.report.per_channel)
        whole = replace(
            main,
            columns=tuple(column for track in self.tracks for column in track.columns),
            report=replace(
                main.report,
                snr=self.snr,
                warnings=self.warnings,
                repair=self.repair,
                per_channel=per_channel,
                review=self.review,
            ),
        )
        return {
            "input": self.input,
            "output": self.output,
            "residual": self.residual,
            "uncertainty": self.uncertainty,
            "plot": self.plot,
            "html": self.html,
            **whole.to_dict(),
            "clipped": self.clipped,
            "tracks": [track.to_dict() for track in self.tracks] if len(self.tracks) > 1 else None,
            "version": self.version,
            "command": self.command,
        }
