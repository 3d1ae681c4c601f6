"""Tells formats apart by their first bytes, without importing any reader."""

import re
import struct
from contextlib import suppress
from pathlib import Path

#: Bytes that a format is recognised by: one page.
HEAD_BYTES = 4096
#: Five 32-bit numbers.
MAT4_HEADER_BYTES = 20
HDF5 = b"\x89HDF\r\n\x1a\n"

_CONTROLS = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b"))
#: The share of control bytes that text may hold: loggers leave stray NULs, while a tenth of random bytes are controls.
_STRAY_SHARE = 0.02
#: The share of a text that may be binary, as where a memory card has a bad sector.
_DAMAGED_SHARE = 0.1

#: SAC has no magic number. Its 77th field is its version, and -12345 fills those that are not in use.
_SAC = (
    rb"(?=.{0,276}\0\xe4\x40\xc6).{304}[\x06\x07]\0\0\0|(?=.{0,276}\xc6\x40\xe4\0).{304}\0\0\0[\x06\x07]"
    rb"|(?=.{0,1500}-12345)(?:\xef\xbb\xbf)?"
    rb"(?:\s*+-?\d*+\.[\dEe+]*+(?:(?<=[Ee])-\d++)?){70}(?:\s++-?\d++){6}\s++[67]\s"
)
#: A record's number, quality, station and year; a full SEED volume; version 3.
_SEED = rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}(?:[\x07\x08].|.[\x07\x08])|\d{6}V 0(?:05|08|10)[ \d]{4}|MS\x03"
#: Flags, the version, and then counts and codes that are small. The second is the layout from before 1996.
_SPC = rb".K[\0-\x0e].{4}\0.{18}\0\0[\0-\x1e\xff]|.M.[\0\xff]...[\x41-\x49].{8}[\0-\x08\x0e-\x1e\xff]"
#: The version, the header's length, the channels, the kind of axis and the sampling interval, in either byte order.
_ACQ = (
    rb"..[\x1e-\xff]\0\0\0...\0[^\0]\0[\0-\x03]\0.{9}[\x3f\x40]"
    rb"|..\0\0\0[\x1e-\xff]\0...\0[^\0]\0[\0-\x03]..[\x3f\x40]"
)
#: An MPEG program stream (.mpg, .vob), Flash Video, MXF and RealMedia.
_VIDEO = rb"\0\0\x01\xba|FLV\x01|\x06\x0e\x2b\x34\x02\x05\x01\x01|\.RMF\0"

#: Formats that we do not read, by a pattern for their first bytes, and what to do with each.
#: Several start with text or are text throughout, and would pass for a table.
_OTHERS = {
    rb"\xd0\xcf\x11\xe0": "is an old .xls or a password-protected workbook: save it as plain .xlsx or .csv",
    rb"\x1f\x8b": "is compressed with gzip: unpack it first",
    rb"\xfd7zXZ\0": "is compressed with xz: unpack it first",
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd: unpack it first",
    _VIDEO: "is in a video container that denoise cannot write: repack it with `ffmpeg -i FILE -c copy NEW.mkv`",
    rb"%PDF-": "is a PDF document: export the numbers as .csv",
    rb"CDF[\x01\x02\x05]": "is a NetCDF file: save the signal as .npy or .csv",
    rb"SIMPLE  = {20}T": "is a FITS file: save the signal as .npy or .csv",
    _SAC: "is a SAC seismogram: export it as .npy, or as text with one sample a line, such as ObsPy's TSPAIR",
    _SEED: "is a miniSEED or SEED seismogram: export it as .npy, or as text such as ObsPy's TSPAIR",
    rb"WID2 \d{4}/": "is a GSE2 seismogram: export it as .npy, or as text such as ObsPy's TSPAIR",
    rb"TDS[mh].\0\0\0": "is a LabVIEW TDMS file: export it as .csv, .lvm or .xlsx",
    _SPC: "is a Galactic SPC spectrum: export it as .csv, or as text with x and y in columns",
    _ACQ: "is a Biopac ACQ recording: save it from AcqKnowledge as .txt or .mat",
    rb"(?:\xef\xbb\xbf)?Brain ?Vision Data Exchange": "is part of a BrainVision recording: export it as .mat or .csv",
}


def is_edf(head: bytes) -> bool:
    """EDF's or BDF's version, and after two fields of free text, a date and a time."""
    return re.match(rb"(?:0[ \0]{7}|\xffBIOSEMI)[^\n]{160}(?:[ \d]{2}\D[ \d]{2}\D..){2}", head, re.DOTALL) is not None


def is_wfdb_header(head: bytes) -> bool:
    """A record's line, and a signal's up to its gain."""
    return re.match(rb"(?:#.*\n)*[-\w]+ \d+ .*\n[-\w]+\.[a-z]\w* \d+[x:+\d]* -?\d", head) is not None


def is_npy(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def is_npz(head: bytes) -> bool:
    """A zip archive whose first member is a .npy file."""
    name_length = int.from_bytes(head[26:28], "little")
    return is_zip(head) and head[30 : 30 + name_length].endswith(b".npy")


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\3\4", b"PK\5\6"))


def is_mat5(head: bytes) -> bool:
    return head[124:128] in (b"\0\1IM", b"\1\0MI") and b"\0" not in head[:4]


def mat4_header(head: bytes) -> tuple[str, tuple[int, ...]] | None:
    """A version 4 matrix's byte order, then its type, rows, columns, whether it is complex, and its name's length."""
    for order, machine in (("<", 0), (">", 1000)) if len(head) >= MAT4_HEADER_BYTES else ():
        kind, _, _, imaginary, name_bytes = fields = struct.unpack_from(order + "5I", head)
        if 0 <= kind - machine < 60 and kind % 10 <= 2 and imaginary <= 1 and 1 < name_bytes <= 256:
            return order, fields
    return None


def is_mat4(head: bytes) -> bool:
    """It has no magic number, but does start with a header and a name."""
    header = mat4_header(head)
    name = head[MAT4_HEADER_BYTES : MAT4_HEADER_BYTES + header[1][4]] if header else b""
    return name[:1].isalpha() and name.endswith(b"\0")


def is_mat73(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[512:520] == HDF5


def is_hdf5(head: bytes) -> bool:
    """The signature may follow a user block."""
    return any(head.startswith(HDF5, start) for start in (0, 512, 1024, 2048))


def holds_hdf5(path: Path) -> bool:
    """As `is_hdf5`, for a user block of any length. That is a power of two, and may be longer than the head."""
    with suppress(OSError), path.open("rb") as file:
        for start in (0, *(1 << bits for bits in range(9, path.stat().st_size.bit_length()))):
            file.seek(start)
            if file.read(len(HDF5)) == HDF5:
                return True
    return False


def is_parquet(head: bytes) -> bool:
    return head.startswith(b"PAR1") and not is_text(head)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 with its byte order, known by the mark or by the NULs that pad each digit."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = head[: len(head) // 4 * 4].decode(encoding, "replace")
        narrow = text.encode("ascii", "ignore")
        # The mark alone will not do: an MPEG audio frame starts with the same two bytes.
        least = 0.1 if text.startswith("\ufeff") else 0.6
        if (len(narrow) > least * len(text) or text == "\ufeff") and _controls(narrow) <= _STRAY_SHARE * len(narrow):
            return encoding
    return None


def is_text(head: bytes) -> bool:
    """Text beyond doubt, whatever word it starts with: every audio container has control bytes in its header."""
    encoding = wide_encoding(head)
    # Wide text needs its mark, since quiet 16-bit samples with an offset look just like it.
    return _controls(head) == 0 or (encoding is not None and head.startswith("\ufeff".encode(encoding)))


def is_nearly_text(head: bytes) -> bool:
    """Text with stray control bytes or NUL padding, or wide text without its mark."""
    text = head.replace(b"\0", b"")
    strays = _controls(head.strip(b"\0"))
    return (bool(text) and strays <= 4 + _STRAY_SHARE * len(text)) or wide_encoding(head) is not None


def is_binary(data: bytes) -> bool:
    """Whether a whole file is more than text with a damaged stretch. A header of text may be longer than any head."""
    pieces = (data[start : start + HEAD_BYTES] for start in range(0, len(data), HEAD_BYTES))
    # NULs do not count: a logger that loses power leaves long runs of them.
    binary = sum(len(piece) for piece in pieces if _controls(piece) - piece.count(0) > 4 + _STRAY_SHARE * len(piece))
    return binary > _DAMAGED_SHARE * len(data)


def other_format(head: bytes) -> str | None:
    """What to tell the user, if the file is of a format that we know and do not read."""
    return next((advice for pattern, advice in _OTHERS.items() if re.match(pattern, head, re.DOTALL)), None)


def _controls(data: bytes) -> int:
    return len(data) - len(data.translate(None, _CONTROLS))
