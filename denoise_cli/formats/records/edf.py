"""EDF, EDF+ and BDF, through edfio. A frame is what they call a data record.

edfio holds a whole file to write it, and a BDF file to read it. So it is handed the header with a stretch of frames.
"""

import math
import re
import shutil
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.base import Document, NoSignal
from denoise_cli.formats.columns.column import listing
from denoise_cli.formats.extras import require
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.records.document import RecordDocument
from denoise_cli.formats.records.edf_header import EdfHeader
from denoise_cli.formats.records.record import Channel, Cutoffs, Edit, Piece, Record
from denoise_cli.streaming.stream import Array

#: The first annotation of each frame says when it starts.
_ONSET = re.compile(rb"[-+]\d+(\.\d*)?(?=[\x14\x15])")
#: Bytes that are searched for it: more than any time takes.
_ONSET_BYTES = 64
_DAMAGED = "its header is damaged or cut short: export the recording again"


class EdfRecord(Record):
    def __init__(self, path: Path) -> None:
        self._path, self.warnings = path, []
        with path.open("rb") as file:
            self._header = header = EdfHeader(file)
        self._start = len(header.stored)
        kind, width = ("bdf", 3) if header.stored.startswith(b"\xff") else ("edf", 2)
        self.suffix = f".{kind}"
        self._open = getattr(require("edfio", f"reading {kind.upper()}"), f"read_{kind}")
        every = range(header.channels)
        sizes = [width * int(header.text("samples", n)) for n in every]
        duration = float(header.text("duration"))
        if min(sizes) < 1 or not 0 <= duration < math.inf:
            raise DenoiseError(_DAMAGED)
        annotations = [n for n in every if header.text("label", n) == f"{kind.upper()} Annotations"]
        #: Where in the header each of `channels` stands.
        self._places = [n for n in every if n not in annotations]
        if not self._places:
            raise NoSignal("it holds annotations but no signal: name the recording that they belong to")
        self.frame_rate, self._frame_bytes = 1 / duration if duration else None, sum(sizes)
        self.frames = self._count_frames(int(header.text("frames")))
        # edfio is asked for samples alone, and would divide by a duration of 0.
        self._standard = cache(lambda frames: header.standard(frames=frames, duration=1))
        self.channels = [self._channel(n, 8 * width) for n in self._places]
        self.pieces = [Piece(range(self.frames))]
        if annotations and header.text("variant").startswith(f"{kind.upper()}+D"):
            onsets = self._read_onsets(sum(sizes[: annotations[0]]))
            if self.frame_rate:
                self.pieces = self._find_pieces(onsets, self.frame_rate)
            else:
                self.times = np.array(onsets)
        if not duration:
            self.warnings.append("its data records have no duration, so the samples are taken as evenly spaced")

    def _count_frames(self, stated: int) -> int:
        """A recorder that was never stopped states -1 or 0."""
        size = self._path.stat().st_size - self._start
        held = size // self._frame_bytes
        if not held:
            raise DenoiseError("it ends before its first data record does: export the recording again")
        if 0 < stated < held:
            rest = size - stated * self._frame_bytes
            self.warnings.append(f"the {rest:,} bytes after its {stated:,} data records stay as they are")
            return stated
        if stated not in (-1, held):
            self.warnings.append(f"its header promises {stated:,} data records, but it holds {held:,}")
        return held

    def _channel(self, place: int, bits: int) -> Channel:
        label, unit, count = (self._header.text(field, place) for field in ("label", "unit", "samples"))
        storable = least, most = -(1 << bits - 1), (1 << bits - 1) - 1
        try:
            low, high, bottom, top = (
                float(self._header.text(field, place)) for field in ("low", "high", "bottom", "top")
            )
            gain = (high - low) / (top - bottom)
        except (ValueError, ZeroDivisionError):
            gain = 0
        if not gain or not math.isfinite(gain):
            self.warnings.append(f"{listing([label])} has no usable calibration, so its values are digital steps")
            return Channel(label, int(count), 1, 0, storable, storable)
        bounds = max(math.ceil(min(low, high)), least), min(math.floor(max(low, high)), most)
        return Channel(label, int(count), gain, low - bottom * gain, bounds, storable, unit=unit)

    def _read_onsets(self, offset: int) -> list[float]:
        onsets = []
        with self._path.open("rb", buffering=0) as file:
            for frame in range(self.frames):
                file.seek(self._start + frame * self._frame_bytes + offset)
                if not (onset := _ONSET.match(file.read(_ONSET_BYTES))):
                    raise DenoiseError(f"data record {frame + 1:,} does not say when it starts: export it again")
                onsets.append(float(onset[0]))
        return onsets

    def _find_pieces(self, onsets: Sequence[float], frame_rate: float) -> list[Piece]:
        # Onsets are rounded, so a break is half a sample or more.
        slack = 0.5 / max(channel.samples_per_frame for channel in self.channels)
        steps = (later - earlier for earlier, later in pairwise(onsets))
        starts = [0, *(n for n, step in enumerate(steps, 1) if abs(step * frame_rate - 1) >= slack)]
        limits.check_count(len(starts), limits.MEMBERS, "pieces")
        return [Piece(range(start, stop), onsets[start]) for start, stop in pairwise([*starts, self.frames])]

    def _load(self, frames: range) -> Any:
        with self._path.open("rb") as file:
            file.seek(self._start + frames.start * self._frame_bytes)
            data = file.read(len(frames) * self._frame_bytes)
        if len(data) < len(frames) * self._frame_bytes:
            raise EOFError
        return self._open(self._standard(len(frames)) + data, header_encoding="latin-1")

    def read(self, frames: range) -> list[Array]:
        return [signal.digital for signal in self._load(frames).signals]

    def write(self, path: Path, name: str, signal_files: Sequence[Path], edit: Edit, cutoffs: Cutoffs) -> list[str]:
        header = bytearray(self._header.stored)
        untold = [
            self.channels[number].label
            for number, cutoff in cutoffs.items()
            if not self._header.note_highpass(header, self._places[number], cutoff)
        ]
        with path.open("wb") as output, self._path.open("rb") as source:
            output.write(header)
            for frames in self.stretches(range(self.frames), align=1):
                stretch = self._load(frames)
                edit(frames.start, {number: signal.digital for number, signal in enumerate(stretch.signals)})
                output.write(stretch.to_bytes()[self._start :])
            source.seek(output.tell())
            shutil.copyfileobj(source, output)
        return [f"the filters in the header of {listing(untold)} do not show --highpass"] if untold else []


def open_edf(path: Path, options: ReadOptions) -> Document:
    try:
        record = EdfRecord(path)
    except ValueError:
        raise DenoiseError(_DAMAGED) from None
    return RecordDocument(record, options.columns)
