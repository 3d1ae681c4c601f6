"""A record as tracks, one for each rate in each piece, and the way back into a copy of it."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from denoise_cli.formats.base import Axis, Document, Sink, Track, time_axis
from denoise_cli.formats.columns.column import Column, listing, requested
from denoise_cli.formats.records.measured import ChannelStatistics, measured_channels, statistics_of
from denoise_cli.formats.records.record import Channel, Piece, Record
from denoise_cli.streaming.stream import Array, Cursor, Kind

#: A window holds every channel of its track, so this bounds the memory that a dense montage takes.
_MOST_CHANNELS = 32
_CHANGE = np.dtype(np.int32)


class RecordStream:
    """Some channels of one rate, over one piece, in physical units."""

    kind: Kind = "signal"
    dtype = np.dtype(float)

    def __init__(self, record: Record, numbers: Sequence[int], piece: Piece) -> None:
        self.record, self.numbers, self.piece = record, numbers, piece
        channels = [record.channels[number] for number in numbers]
        self.per_frame = channels[0].samples_per_frame
        self.rate = float(f"{record.frame_rate * self.per_frame:.12g}") if record.frame_rate else None
        self.frames, self.channels = len(piece.frames) * self.per_frame, len(channels)
        self._gains, self._baselines = np.array([(channel.gain, channel.baseline) for channel in channels]).T

    def blocks(self) -> Iterator[Array]:
        return map(self.physical, self.digital_blocks())

    def digital_blocks(self) -> Iterator[Array]:
        """As floats, with NaN where a sample is missing."""
        record = self.record
        skews = {record.channels[number].skew for number in self.numbers}
        for frames in record.stretches(self.piece.frames):
            late = {skew: range(frames.start + skew, min(frames.stop + skew, record.frames)) for skew in skews}
            stored = {skew: record.read(span) for skew, span in late.items() if span}
            block = np.full((len(frames) * self.per_frame, self.channels), np.nan, order="F")
            for column, number in zip(block.T, self.numbers, strict=True):
                channel = record.channels[number]
                if channel.skew in stored:
                    samples = stored[channel.skew][number]
                    np.copyto(column[: len(samples)], samples, where=samples != channel.missing)
            yield block

    def axis(self) -> Axis | None:
        if self.rate:
            return time_axis(self.rate, self.piece.onset)
        return Axis("Time", "s", self.record.times) if self.record.times is not None and self.per_frame == 1 else None

    def physical(self, digital: Array) -> Array:
        return (digital - self._baselines) / self._gains

    def digital(self, physical: Array) -> Array:
        # Zero often lies halfway between two steps. Tipping ties one way keeps them from putting noise in a residual.
        return np.rint(physical * self._gains + (self._baselines + 1e-6))


class RecordDocument(Document):
    def __init__(self, record: Record, requests: Sequence[str]) -> None:
        labels = [channel.label or f"channel {number}" for number, channel in enumerate(record.channels, 1)]
        prefixes = [f"piece {n}: " for n in range(1, len(record.pieces) + 1)] if len(record.pieces) > 1 else [""]
        columns = [Column(prefix + label, np.empty(0), aliases=(label,)) for prefix in prefixes for label in labels]
        self._statistics, warnings = statistics_of(record), list(record.warnings)
        if requests:
            numbers = [*range(1, len(labels) + 1)] * len(prefixes)
            taken = [divmod(index, len(labels)) for index in requested(columns, requests, numbers=numbers)]
        else:
            measured, skipped = measured_channels(record, self._statistics)
            warnings += skipped
            taken = [(piece, number) for piece in range(len(prefixes)) for number in measured]
        groups = defaultdict(list)
        for piece, number in taken:
            groups[piece, record.channels[number].samples_per_frame].append(number)
        self._record, self.streams, tracks = record, [], []
        for (piece, _), numbers in groups.items():
            for part in np.array_split(numbers, -(-len(numbers) // _MOST_CHANNELS)):
                stream = RecordStream(record, part.tolist(), record.pieces[piece])
                names = tuple(prefixes[piece] + labels[number] for number in part)
                tracks.append(Track(stream, names, stream.axis(), piece=prefixes[piece]))
                self.streams.append(stream)
        super().__init__(tracks, record.suffix, warnings)

    def sink(self, path: Path) -> Sink:
        return RecordSink(self._record, self.streams, self._statistics, path)


class RecordSink(Sink):
    """Tracks come one after another, but are stored interleaved. So each sample's change waits in a nameless file.

    That file holds one channel after another, and reads as zero wherever nothing was written.
    """

    def __init__(
        self, record: Record, streams: Sequence[RecordStream], statistics: Sequence[ChannelStatistics], path: Path
    ) -> None:
        super().__init__()
        self._record, self._streams, self._statistics, self._path = record, streams, statistics, path
        # A sample that was already past the stated bounds shows that they are not the true ones.
        self._bounds = [
            channel.bounds if channel.bounds[0] <= own.lowest and own.highest <= channel.bounds[1] else channel.storable
            for channel, own in zip(record.channels, statistics, strict=True)
        ]
        self._cutoffs: dict[int, float] = {}
        self._saturated: Counter[str] = Counter()
        self._name = path.name
        self._signal_files: Sequence[Path] = ()
        self._cursors = [Cursor(stream.digital_blocks()) for stream in streams]
        self._written = [0] * len(streams)
        self._starts = np.cumsum([0, *(record.frames * channel.samples_per_frame for channel in record.channels)])
        self._changes = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115 - `close` does
        self._changes.truncate(self._starts[-1] * _CHANGE.itemsize)

    def locate(self, name: str, signal_files: Sequence[Path]) -> None:
        self._record.check_output(name, signal_files)
        self._name, self._signal_files = name, signal_files

    def expect_highpass(self, track: int, channels: Sequence[int], cutoff: float) -> dict[int, float]:
        """Where a channel's swings would not fit round zero, and its mean leaves them more room, the mean is kept."""
        levels = {}
        for column in channels:
            number = self._streams[track].numbers[column]
            channel, own, (low, high) = self._record.channels[number], self._statistics[number], self._bounds[number]
            self._cutoffs[number] = cutoff
            mean = own.total / max(own.count, 1)
            at_zero, at_mean = (min(middle - low, high - middle) for middle in (channel.baseline, mean))
            if own.count and at_zero < min(at_mean, max(own.highest - mean, mean - own.lowest)):
                levels[column] = (mean - channel.baseline) / channel.gain
        return levels

    def write(self, track: int, block: Array) -> Array:
        if not len(block):
            return block
        stream, old = self._streams[track], self._cursors[track].take(len(block))
        wanted = stream.digital(block)
        for column, domain in self.domains.get(track, {}).items():
            channel = self._record.channels[stream.numbers[column]]
            rows = np.isfinite(block[:, column]) & (
                block[:, column] != (old[:, column] - channel.baseline) / channel.gain
            )
            quantise = partial(_on_steps, channel)
            stored = domain.rounded(block[rows, column], quantise, 1 / abs(channel.gain))
            wanted[rows, column] = np.rint(stored * channel.gain + channel.baseline)
        new = np.where(np.isfinite(wanted), wanted, old)
        for number, before, after in zip(stream.numbers, old.T, new.T, strict=True):
            channel = self._record.channels[number]
            low, high = self._bounds[number]
            outside = int(np.count_nonzero((after < low) | (after > high)))
            self._saturated[channel.label or f"channel {number + 1}"] += outside
            np.clip(after, low, high, out=after)
            start = (stream.piece.frames.start + channel.skew) * channel.samples_per_frame + self._written[track]
            room = max(self._record.frames * channel.samples_per_frame - start, 0)
            # A gap that was filled changes from the value that marked it.
            change = after - (before if channel.missing is None else np.nan_to_num(before, nan=channel.missing))
            # A change too large for its type wraps round, and so does the sum that it goes into.
            self._seek(number, start).write(np.nan_to_num(change)[:room].astype(np.int64).astype(_CHANGE).data)
        self._written[track] += len(block)
        if self._written[track] == stream.frames:
            self._cursors[track] = Cursor(())  # Or every finished track would keep a stretch in memory.
        return stream.physical(new)

    def finish(self) -> None:
        files = self._path, self._name, self._signal_files
        self.warnings += self._record.write(*files, self._apply_changes, self._cutoffs)
        self.clipped = self._saturated.total()
        if self.clipped:
            self.warnings.append(
                f"{self.clipped:,} samples of {listing(list(+self._saturated))} do not fit the range that "
                f"{Path(self._name).name} allows, and were cut to it: write .csv or .npy to keep them"
            )

    def close(self) -> None:
        with suppress(OSError):
            self._changes.close()

    def _apply_changes(self, frame: int, channels: Mapping[int, Array]) -> None:
        for number, samples in channels.items():
            changes = self._seek(number, frame * self._record.channels[number].samples_per_frame)
            samples += np.frombuffer(changes.read(len(samples) * _CHANGE.itemsize), _CHANGE)

    def _seek(self, number: int, sample: int) -> IO[bytes]:
        self._changes.seek((int(self._starts[number]) + sample) * _CHANGE.itemsize)
        return self._changes


def _on_steps(channel: Channel, physical: Array) -> Array:
    """The nearest physical values that the channel's converter can give."""
    return (np.rint(physical * channel.gain + channel.baseline) - channel.baseline) / channel.gain
