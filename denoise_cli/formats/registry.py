"""Which reader opens a file, and which writer makes one. A format is one line in one of these tables."""

import math
import stat
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from denoise_cli.error_context import error_context
from denoise_cli.errors import DenoiseError
from denoise_cli.formats import audio, signatures
from denoise_cli.formats.base import Document, Sink
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.records.header import header_of, read_header
from denoise_cli.streaming.stream import with_rate

_TABLE_READER = "tables.document:open_table"
_HDF5_READER = "arrays.hdf5.document:open_hdf5"
_WFDB_READER = "records.wfdb:open_wfdb"

#: The first test that a file's head passes picks its reader, `module:callable(path, options)`.
#: Readers are named rather than imported so that a run pays for its own format alone. None stands for audio.
READERS: tuple[tuple[Callable[[bytes], bool], str | None], ...] = (
    (signatures.is_npy, "arrays.npy:open_npy"),
    (signatures.is_npz, "arrays.npz:open_npz"),
    (signatures.is_zip, "workbook.document:open_workbook"),
    (signatures.is_edf, "records.edf:open_edf"),
    (signatures.is_wfdb_header, _WFDB_READER),
    (signatures.is_mat73, "arrays.mat73:open_mat73"),
    (signatures.is_hdf5, _HDF5_READER),
    (signatures.is_parquet, "arrays.parquet.document:ParquetDocument"),
    (signatures.is_mat5, "arrays.mat5:open_mat5"),
    (signatures.is_mat4, "arrays.mat4:open_mat4"),
    (signatures.is_text, _TABLE_READER),
    (audio.recognises, None),
    (signatures.is_nearly_text, _TABLE_READER),
)

#: What any document can be written as: `module:callable(document, path, suffix)`.
EXPORTS = {
    ".npy": "exports.npy:NpySink",
    ".csv": "exports.text:TextSink",
    ".tsv": "exports.text:TextSink",
    ".txt": "exports.text:TextSink",
}

TABLE_SUFFIXES = frozenset({".csv", ".tsv", ".txt", ".dat", ".tab", ".asc", ".prn", ".lvm", ".xy", ".xye", ".dpt"})
ARRAY_SUFFIXES = frozenset({".npy", ".npz", ".mat", ".xlsx", ".xlsm", ".h5", ".hdf5", ".parquet", ".pq"})
#: Other extensions of one format, and its usual one.
SYNONYMS = {".hdf5": ".h5", ".pq": ".parquet", ".rec": ".edf"}
RECORD_SUFFIXES = frozenset({".edf", ".rec", ".bdf", ".hea"})
#: Every extension that is picked up in a folder.
SUFFIXES = frozenset(audio.SUFFIXES) | TABLE_SUFFIXES | ARRAY_SUFFIXES | RECORD_SUFFIXES

#: Rates that differ by less than this share are one rate, rounded in two ways.
SAME_RATE = 0.01

_NO_OPTIONS = ReadOptions()


def open_document(
    path: Path, *, name: str | None = None, options: ReadOptions = _NO_OPTIONS, to_become: str | None = None
) -> Document:
    """Open a file as what its content shows it to be. `name` is what messages call it.

    `to_become` is the extension that it will be written with. A record of one audio file can be read as either.
    """
    name = str(path) if name is None else name
    head = _read_head(path, name)
    # A signal file says nothing of its record, and may look like any format.
    header = header_of(path)
    if header and to_become in audio.SUFFIXES and (sound := _sound_file(header, name)):
        path, header, head = sound, None, _read_head(sound, name)
    reader = _WFDB_READER if header else _choose_reader(path, head, name, options)
    if reader is not None:
        with error_context(name):
            document = _load(reader)(header or path, options)
        if options.track:
            document.warnings.append("--track is for a video's sound: pick a part of this file with --column")
    else:
        document = audio.open_audio(path, name, options.track)
        if options.columns:
            document.warnings.append("--column is for tables and arrays: every channel of audio is denoised")
    if options.rate is not None:
        _give_rate(document, options.rate)
    return document


def _sound_file(header: Path, name: str) -> Path | None:
    """The one signal file of a record, if it is audio too, as the WAV files of heart sounds are."""
    files = [header.with_name(Path(file).name) for file in found.files] if (found := read_header(header)) else []
    is_audio = len(files) == 1 and files[0].suffix.lower() in audio.SUFFIXES and files[0].is_file()
    return files[0] if is_audio and audio.recognises(_read_head(files[0], name)) else None


def _choose_reader(path: Path, head: bytes, name: str, options: ReadOptions) -> str | None:
    if advice := signatures.other_format(head):
        raise DenoiseError(f"{name} {advice}")
    reader = next((reader for recognises, reader in READERS if recognises(head)), "")
    # An HDF5 file's user block may hold text, or anything else.
    if reader in (_TABLE_READER, "") and signatures.holds_hdf5(path):
        return _HDF5_READER
    if reader != "":
        return reader
    # Padding or junk may come before the first frame, and the decoders search further than the head.
    if path.suffix.lower() in audio.SUFFIXES:
        return None
    if options.encoding:
        return _TABLE_READER
    raise DenoiseError(f"{name} is not audio, a table, an array or a workbook that denoise can read")


def open_sink(document: Document, path: Path, suffix: str | None, *, name: str, is_extra: bool = False) -> Sink:
    """Start writing `document` at `path` in the format of `suffix`, or in its own if that is None.

    If it `is_extra`, beside the real output, no warning names what its container has no place for.
    """
    if not suffix:
        return document.sink(path)
    suffix = suffix.lower()
    is_audio = document.tracks[0].stream.kind == "sound"
    if suffix in audio.SUFFIXES:
        if not is_audio:
            raise DenoiseError(f"{name}: a table or array is not sound, so it cannot become audio: write .csv or .npy")
        return audio.audio_sink(document, path, suffix, name, is_extra)
    # Instruments give their tables any extension, so only one that promises a certain format converts a table.
    promises = suffix in ARRAY_SUFFIXES | RECORD_SUFFIXES or suffix in (".csv", ".tsv")
    if SYNONYMS.get(suffix, suffix) == document.suffix or (document.suffix in TABLE_SUFFIXES and not promises):
        return document.sink(path)
    if suffix in EXPORTS:
        with error_context(name):
            return _load(EXPORTS[suffix])(document, path, suffix)
    choices = ", ".join(dict.fromkeys([document.suffix, *([".wav", ".flac"] if is_audio else []), ".csv", ".npy"]))
    raise DenoiseError(f"{name}: this input cannot be written as {suffix}: end the output's name in one of {choices}")


def _read_head(path: Path, name: str) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise DenoiseError(f"{name} is a folder: name a file, or use `denoise batch` for all that it holds")
        if not stat.S_ISREG(mode):
            raise DenoiseError(f"{name} is a pipe or a device, not a file: send it to standard input and name it -")
        with path.open("rb") as file:
            head = file.read(signatures.HEAD_BYTES)
    except (FileNotFoundError, NotADirectoryError):
        raise DenoiseError(f"{name} does not exist: check the name and the folder") from None
    except OSError as error:
        raise DenoiseError(f"{name} cannot be read: {error.strerror}") from None
    if not head:
        raise DenoiseError(f"{name} is empty: there is nothing to denoise")
    return head


def _load(target: str) -> Callable[..., Any]:
    module, _, function = target.partition(":")
    return getattr(import_module(f"{__package__}.{module}"), function)


def _give_rate(document: Document, rate: float) -> None:
    """A table or an array takes the rate that the user gave. A file with a rate in its header keeps its own."""
    for index, track in enumerate(document.tracks):
        stream = track.stream
        takes_it = not stream.rate or document.suffix in TABLE_SUFFIXES | ARRAY_SUFFIXES
        if takes_it:
            document.tracks[index] = replace(track, stream=with_rate(stream, rate))
        if stream.rate and not math.isclose(stream.rate, rate, rel_tol=SAME_RATE):
            outcome = "is used instead" if takes_it else "is ignored"
            document.warnings.append(f"the file gives a rate of {stream.rate:g} Hz: --rate {rate:g} {outcome}")
