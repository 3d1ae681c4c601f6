"""Damaged and oversized files end in a result or a one-line refusal."""

import os
import random
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from tests.formats.builders import lab_variables, lab_workbook, mat, mat73, members, npy, npz, put, zipped
from tests.formats.exports import EXPORTS, PLAIN
from tests.formats.support import COUNTS, TIME, A, B, nudged, opened, written

#: Set DENOISE_MUTATIONS for a longer search.
ROUNDS = int(os.environ.get("DENOISE_MUTATIONS", "1"))
_INSERTS = [*(bytes([byte]) for byte in b"\n\r\t ,;.\"'#-e0\0\xff"), b"\xff\xff\xff\x7f", b"1e999", b"1e308", b"NaN"]

BINARY = {
    "npy": npy(np.column_stack([A, B])[:20]),
    "records": npy(np.rec.fromarrays([TIME[:9], A[:9]])),
    "npz": npz(t=TIME, a=A, note="hi"),
    "mat4": mat({"a": COUNTS[:9].astype(np.int16), "iq": (A + 1j * B)[:9], "note": "hi"}, format="4"),
    "mat5": mat({"a": A[:5], "s": {"iq": (A + 1j * B)[:5], "c": np.array([A[:5], "x"], object)}}),
    "mat7": mat(lab_variables(), do_compression=True),
    "xlsx": lab_workbook(),
}


def small_mat73() -> bytes:
    return mat73(lambda root: put(root, "a", COUNTS.astype(np.int16), "int16"))


def mutated(content: bytes, generator: random.Random) -> bytes:
    data = bytearray(content)
    for _ in range(generator.randint(1, 4)):
        at = generator.randrange(min(len(data), generator.choice([100, 400, len(data)])) + 1)
        match generator.randrange(9):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + generator.randint(1, 60)]
            case 2:
                data[at:at] = data[generator.randrange(at + 1) : at]
            case 3 | 4:
                data[at:at] = generator.choice(_INSERTS)
            case 5 | 6:
                insert = generator.choice(_INSERTS)
                data[at : at + len(insert)] = insert
            case _:
                data[at : at + 1] = generator.randbytes(1)
    return bytes(data)


def attempt(folder: Path, content: bytes) -> bytes | None:
    """What the file is written back as, or None if it is cleanly refused."""
    try:
        document = opened(folder, content, "input.bin")
        with np.errstate(invalid="ignore"):
            written(document, folder / "out", nudged)
        return written(document, folder / "out").read_bytes()
    except DenoiseError as error:
        assert str(error).isprintable()
        return None


@pytest.mark.parametrize("kind", EXPORTS)
def test_a_mutated_table_is_refused_or_comes_back_identical(tmp_path, kind):
    content, generator = EXPORTS[kind][0], random.Random(kind)
    for _ in range(2 * ROUNDS):
        damaged = mutated(content.encode() if isinstance(content, str) else content, generator)
        assert attempt(tmp_path, damaged) in (None, damaged)


@pytest.mark.parametrize("kind", BINARY)
def test_a_mutated_binary_file_is_refused_or_read(tmp_path, kind):
    generator = random.Random(kind)
    assert attempt(tmp_path, BINARY[kind])
    results = [attempt(tmp_path, mutated(BINARY[kind], generator)) for _ in range(60 * ROUNDS)]
    assert None in results


@pytest.mark.parametrize(
    ("kind", "member"), [("npz", "a.npy"), ("xlsx", "xl/worksheets/sheet1.xml"), ("xlsx", "xl/workbook.xml")]
)
def test_a_sound_archive_with_a_mutated_member_is_refused_or_read(tmp_path, kind, member):
    parts, generator = members(BINARY[kind]), random.Random(member)
    results = [
        attempt(tmp_path, zipped(parts | {member: mutated(parts[member], generator)})) for _ in range(15 * ROUNDS)
    ]
    assert None in results


def test_a_version_73_mat_file_that_is_cut_short_is_refused(tmp_path):
    content = small_mat73()
    assert {attempt(tmp_path, content[:length]) for length in range(520, len(content), 200)} == {None}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("suffix", [None, ".npy", ".csv"])
@pytest.mark.parametrize("kind", ["table", "npy", "npz", "mat4", "mat7", "mat73", "xlsx"])
def test_a_full_disk_is_reported_as_such(tmp_path, kind, suffix):
    document = opened(tmp_path, small_mat73() if kind == "mat73" else (BINARY | {"table": PLAIN})[kind])
    with pytest.raises(OSError, match="No space left"):
        written(document, Path("/dev/full"), nudged, suffix)


def _claiming_zip(name: str) -> bytes:
    """Three members that each declare nearly 2 GiB."""
    data = bytearray(zipped({name: b"x", "b": b"x", "c": b"x"}))
    start = 0
    while (start := data.find(b"PK\1\2", start) + 1) > 0:
        struct.pack_into("<I", data, start + 23, 0x7FFF_FFFF)
    return bytes(data)


_HUGE_NPY = npy(A).replace(b"(120,), }" + b" " * 10, b"(1200000000000,), }")
_PACKED_CLAIM = zlib.compress(struct.pack("<II", 14, 0xFFFF_FFF0))
CLAIMS = {
    "npy": _HUGE_NPY,
    "npy in npz": zipped({"a.npy": _HUGE_NPY}),
    "npz": _claiming_zip("a.npy"),
    "xlsx": _claiming_zip("xl/workbook.xml"),
    "mat4": struct.pack("<5I", 0, 1 << 30, 1 << 30, 0, 2) + b"a\0" + bytes(64),
    "mat5": mat({})[:128] + struct.pack("<II", 14, 0xFFFF_FFF0) + bytes(64),
    "mat7": mat({})[:128] + struct.pack("<II", 15, len(_PACKED_CLAIM)) + _PACKED_CLAIM,
}


@pytest.mark.parametrize("kind", [*CLAIMS, "mat73"])
def test_a_header_that_claims_a_huge_size_allocates_nothing(tmp_path, kind):
    content = CLAIMS.get(kind) or mat73(lambda root: root.create_dataset("a", (1, 1 << 40), "f8", chunks=(1, 1024)))
    tracemalloc.start()
    try:
        with pytest.raises(DenoiseError, match=r"cut short|over the limit"):
            opened(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 20 * limits.MIB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("TABLE_BYTES", 100, PLAIN),
        ("LINE_BYTES", 10, PLAIN),
        ("CELLS", 100, PLAIN),
        ("COLUMNS", 2, PLAIN),
        ("CHANNELS", 1, BINARY["npy"]),
        ("ARRAY_BYTES", 100, BINARY["npy"]),
        ("ARRAY_BYTES", 100_000, npz(a=np.zeros(50_000, np.int8))),
        ("ARRAY_BYTES", 100_000, mat({"a": np.zeros(50_000)}, do_compression=True)),
        ("MEMBERS", 2, BINARY["npz"]),
        ("WORKBOOK_BYTES", 10_000, BINARY["xlsx"]),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_a_file_past_a_limit_is_refused(tmp_path, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(DenoiseError, match="over the limit"):
        opened(tmp_path, content)


def test_a_sheet_that_claims_a_billion_rows_is_refused(tmp_path):
    parts = members(BINARY["xlsx"])
    sheet = parts["xl/worksheets/sheet1.xml"].replace(b'<row r="123"', b'<row r="1000000000"')
    with pytest.raises(DenoiseError, match="rows, over the limit"):
        opened(tmp_path, zipped(parts | {"xl/worksheets/sheet1.xml": sheet}))


_SQUARE = np.zeros((1500, 1500), np.int8)


@pytest.mark.parametrize(
    "build",
    [
        lambda: npy(_SQUARE),
        lambda: npz(a=_SQUARE),
        lambda: mat({"a": _SQUARE.view(np.uint8)}, format="4"),
        lambda: mat({"a": _SQUARE}),
        lambda: mat73(lambda root: put(root, "a", _SQUARE, "int8")),
    ],
    ids=["npy", "npz", "mat4", "mat5", "mat73"],
)
def test_too_many_channels_are_refused_before_they_become_floats(tmp_path, monkeypatch, build):
    monkeypatch.setattr(limits, "CHANNELS", 1000)
    content = build()
    tracemalloc.start()
    try:
        with pytest.raises(DenoiseError, match="1,500 channels"):
            opened(tmp_path, content)
        assert tracemalloc.get_traced_memory()[1] < 4 * _SQUARE.size
    finally:
        tracemalloc.stop()
