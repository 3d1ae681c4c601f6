"""WFDB records, as PhysioNet keeps them: a header of text, and the signal files that it names."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.base import Document
from denoise_cli.formats.columns.column import listing
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.records.document import RecordDocument
from denoise_cli.formats.records.header import CHECKSUM, RECORD_NAME, SUFFIX, Header
from denoise_cli.formats.records.record import Channel, Cutoffs, Edit, Piece, Record
from denoise_cli.formats.records.signal_files import FLAC_BITS, PACKINGS, FlacFile, PackedFile
from denoise_cli.streaming.stream import Array

#: The format, samples a frame, skew and offset.
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
#: The gain and baseline, and the unit.
_CALIBRATION = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")
#: Hz. What WFDB assumes where a header gives no rate.
_USUAL_RATE = 250.0
#: Digital steps to a physical unit. What WFDB assumes where a header gives no gain.
_USUAL_GAIN = 200.0
#: The word of a signal's line that gives its converter's resolution.
_BITS = 3
#: The word that gives the middle of the converter's range.
_ZERO = 4
#: The word at which the label starts.
_LABEL = 8
_CONVERT = "convert it to format 16 with WFDB's xform"


class WfdbRecord(Record):
    suffix = SUFFIX

    def __init__(self, path: Path) -> None:
        self._header = header = Header(path)
        self.channels, self.warnings = [], []
        count, rate, frames = (header.record + [""] * 3)[1:4]
        if header.only_describes:
            raise DenoiseError(
                "it describes a multi-segment record: give the record's header or folder to `denoise batch`"
            )
        self.frame_rate = hertz = float(rate.partition("/")[0] or _USUAL_RATE)
        if int(count) != len(header.signals) or not 0 < hertz < math.inf or int(frames or 0) < 0:
            raise ValueError
        if not header.signals:
            raise DenoiseError("the record has no signal: name one that has")
        limits.check_count(len(header.signals), limits.COLUMNS, "signals")
        signals = header.stored
        self._checksums = [int(words[CHECKSUM]) if words[CHECKSUM:] and int(frames or 0) else None for words in signals]
        #: Each signal file, and the channels in it.
        self._files: list[tuple[PackedFile | FlacFile, range]] = []
        for file, lines in groupby(signals, key=lambda words: words[0]):
            self._add_file(path.parent, file, list(lines))
        if len(self._files) > len(header.files):
            raise DenoiseError(f"the signals of one file are not listed together: {_CONVERT}")
        held, shortest = min((file.frames, name) for (file, _), name in zip(self._files, header.files, strict=True))
        self.frames = int(frames or 0) or held
        if not 0 < self.frames <= held:
            raise DenoiseError(f"{shortest} is cut short, after {held:,} frames: get the record again")
        self.pieces = [Piece(range(self.frames))]

    def _add_file(self, folder: Path, name: str, lines: Sequence[list[str]]) -> None:
        storage = [_groups(_STORAGE, words[1]) for words in lines]
        formats, counts, skews, offsets = ([int(text or 0) for text in part] for part in zip(*storage, strict=True))
        counts = [count or 1 for count in counts]
        if len(set(formats)) > 1:
            raise DenoiseError(f"{name} holds signals in several formats: {_CONVERT}")
        if formats[0] not in PACKINGS | FLAC_BITS:
            raise DenoiseError(f"WFDB format {formats[0]} is not supported: {_CONVERT}")
        # The copy would carry off the bytes of whatever file a header pointed at.
        if Path(name).name != name:
            raise DenoiseError(f"its signal file {name} is in another folder: put it beside the header, named alone")
        if not (folder / name).is_file():
            raise DenoiseError(f"its signal file {name} is missing: put it beside the header")
        file = (FlacFile if formats[0] in FLAC_BITS else PackedFile)(folder / name, formats[0], offsets[0], counts)
        self._files.append((file, range(len(self.channels), len(self.channels) + len(lines))))
        missing = -(1 << file.bits - 1)
        storable = missing + 1, -missing - 1
        for words, count, skew in zip(lines, counts, skews, strict=True):
            gain, baseline, unit = _groups(_CALIBRATION, words[2] if words[2:] else "0")
            bits, zero = (int(words[place]) if words[place:] else 0 for place in (_BITS, _ZERO))
            if not math.isfinite(float(gain)):
                raise ValueError
            half = 1 << bits - 1 if 0 < bits <= file.bits else math.inf
            bounds = int(max(zero - half, storable[0])), int(min(zero + half - 1, storable[1]))
            calibration = float(gain) or _USUAL_GAIN, int(baseline or zero)
            label = " ".join(words[_LABEL:])
            self.channels.append(Channel(label, count, *calibration, bounds, storable, missing, skew, unit))

    def read(self, frames: range) -> list[Array]:
        return [part.ravel() for file, numbers in self._files for part in self._split(file.read(frames), numbers)]

    def check_output(self, name: str, signal_files: Sequence[Path]) -> None:
        if not signal_files:
            raise DenoiseError(f"a WFDB record is several files: name a {SUFFIX} file, or give --format csv or npy")
        if not RECORD_NAME.fullmatch(Path(name).stem):
            raise DenoiseError("a WFDB record's name holds only A to Z, digits, _ and -: choose another")

    def write(self, path: Path, name: str, signal_files: Sequence[Path], edit: Edit, cutoffs: Cutoffs) -> list[str]:
        initials, before, after = np.zeros((3, len(self.channels)), np.int64)

        def edited(file: PackedFile | FlacFile, numbers: range) -> Iterator[Array]:
            for frames in self.stretches(range(self.frames)):
                channels = {
                    n: part.ravel() for n, part in zip(numbers, self._split(file.read(frames), numbers), strict=True)
                }
                before[numbers] += [samples.sum(dtype=np.int64) for samples in channels.values()]
                edit(frames.start, channels)
                after[numbers] += [samples.sum(dtype=np.int64) for samples in channels.values()]
                if not frames.start:
                    initials[numbers] = [samples[0] for samples in channels.values()]
                yield np.hstack([samples.reshape(len(frames), -1) for samples in channels.values()])

        for (file, numbers), target in zip(self._files, signal_files, strict=True):
            file.write(target, edited(file, numbers))
        path.write_bytes(self._header.rewritten(Path(name).stem, initials.tolist(), after.tolist()))
        wrong = [
            channel.label
            for channel, stated, found in zip(self.channels, self._checksums, before.tolist(), strict=True)
            if stated is not None and (stated - found) % (1 << 16)
        ]
        return [f"the input may be damaged, since it fails its checksum for {listing(wrong)}"] if wrong else []

    def _split(self, rows: Array, numbers: range) -> list[Array]:
        return np.hsplit(rows, np.cumsum([self.channels[n].samples_per_frame for n in numbers[:-1]], dtype=int))


def _groups(pattern: re.Pattern[str], word: str) -> tuple[str, ...]:
    if not (match := pattern.fullmatch(word)):
        raise ValueError
    return match.groups("")


def open_wfdb(path: Path, options: ReadOptions) -> Document:
    if path.suffix.lower() != SUFFIX:
        raise DenoiseError(f"it is a WFDB header: name it as a {SUFFIX} file, beside its signal files")
    try:
        record = WfdbRecord(path)
    except (ValueError, IndexError):
        raise DenoiseError("it is not a WFDB header, or is a damaged one: get the record again") from None
    return RecordDocument(record, options.columns)
