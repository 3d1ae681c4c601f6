"""EDF, BDF and WFDB records, judged by edfio and wfdb."""

import sys

import numpy as np
import pytest
import scipy.io
import soundfile

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import ReadOptions, open_document, open_sink
from denoise_cli.formats.records import record
from denoise_cli.formats.records.header import Header
from denoise_cli.streaming.stream import read_all
from tests.formats.records import SECONDS, break_edf, read_edf, read_wfdb, wave, write_edf, write_wfdb
from tests.formats.support import names, nudged, written

BITS = {16: 16, 24: 24, 32: 32, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
#: The bytes of a word, with ones in the bits that it uses.
USED = {212: b"\xff" * 3, 310: b"\xfe\xff" * 2, 311: b"\xff\xff\xff\x3f"}


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    """So that small records cross many of their borders."""
    monkeypatch.setattr(record, "_STRETCH_SAMPLES", 400)


def channels(document):
    return {
        name: one for track in document.tracks for name, one in zip(track.names, read_all(track.stream).T, strict=True)
    }


def copied(path, change=np.copy, *columns):
    """The record written again as out.hea, and the sink that did so."""
    document, target = open_document(path, options=ReadOptions(columns)), path.with_name("out.hea")
    sink = open_sink(document, target, None, name=target.name)
    sink.locate(target.name, [path.with_name(name) for name in Header(path).files_of("out")])
    for index, track in enumerate(document.tracks):
        for block in track.stream.blocks():
            sink.write(index, change(block))
    sink.finish()
    sink.close()
    return target, sink


def headed(folder, text, **files):
    for suffix, content in files.items():
        (folder / f"r.{suffix}").write_bytes(content)
    (folder / "r.hea").write_text(text, newline="")
    return folder / "r.hea"


@pytest.mark.parametrize("annotations", [False, True])
@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_only_the_measured_channels_of_an_edf_change(tmp_path, name, annotations):
    path = write_edf(tmp_path / name, annotations=annotations)
    document, before = open_document(path), read_edf(path)
    assert [(track.names, track.stream.rate) for track in document.tracks] == [(("Fp1", "ECG"), 100), (("Resp",), 25)]
    for label, samples in channels(document).items():
        np.testing.assert_allclose(samples, before.get_signal(label).data, atol=1e-9)
    assert written(document, tmp_path / "same").read_bytes() == path.read_bytes()

    output = written(document, tmp_path / f"out{path.suffix}", nudged)
    after, header = read_edf(output), slice(before.bytes_in_header_record)
    assert (after.annotations, output.read_bytes()[header]) == (before.annotations, path.read_bytes()[header])
    for old, new in zip(before.signals, after.signals, strict=True):
        moved = 0.125 * (old.label in names(document))
        np.testing.assert_allclose(new.data - old.data, moved, atol=8 / 65535 if moved else 0)


def test_a_channel_is_judged_on_its_whole_length(tmp_path):
    late, rows = wave(1000), np.arange(1000 * SECONDS)
    late[:-200] = 0
    codes = {"on and off": rows // 3 % 2, "ramp": (rows + 0.5) / 8191.875, "posture": rows // 900 % 4, "flat": 0 * rows}
    labelled = dict.fromkeys(["TRIG1", "STI 014", "EventMarker", "Sleep stage"], wave(1000))
    path = write_edf(tmp_path / "a.edf", {"late": late, **codes, **labelled, "POz": wave(1000)})
    document = open_document(path)
    assert names(document) == ["late", "POz"]
    assert "skipped 'TRIG1', 'STI 014', 'EventMarker', 'Sleep stage', labelled like" in document.warnings[0]
    assert names(open_document(path, options=ReadOptions(("trig1", "2")))) == ["on and off", "TRIG1"]


def test_a_dense_montage_is_worked_on_in_parts(tmp_path):
    path = write_edf(tmp_path / "a.edf", {f"E{n}": wave(10, n) for n in range(70)})
    assert [track.stream.channels for track in open_document(path).tracks] == [24, 23, 23]
    after = read_edf(written(open_document(path), tmp_path / "out.edf", nudged))
    np.testing.assert_allclose([one.data for one in after.signals], [wave(10, n) + 0.125 for n in range(70)], atol=2e-4)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_the_pieces_of_a_discontinuous_file_are_not_joined(tmp_path, name):
    path = break_edf(write_edf(tmp_path / name), 3)
    document = open_document(path, options=ReadOptions(("ECG",)))
    shapes = [(track.names, track.stream.frames, track.axis.values[np.array(0)]) for track in document.tracks]
    assert shapes == [(("piece 1: ECG",), 300, 0), (("piece 2: ECG",), 500, 4)]
    second = open_document(path, options=ReadOptions(("piece 2: ECG",)))
    after = read_edf(written(second, tmp_path / f"out{path.suffix}", nudged))
    assert not after.is_continuous
    moved = after.get_signal("ECG").data - read_edf(path).get_signal("ECG").data
    np.testing.assert_allclose(moved, np.repeat([0, 0.125], [300, 500]), atol=2e-4)


@pytest.mark.parametrize(("stated", "most"), [(15000, 15000), (5000, 32767)])
def test_an_edf_saturates_at_its_stated_range_unless_its_samples_do_not(tmp_path, stated, most):
    path = write_edf(tmp_path / "a.edf", {"ECG": wave(100)}, annotations=False)
    path.write_bytes(path.read_bytes().replace(b"-32768  32767   ", b"%-8d%-8d" % (-stated, stated)))
    assert 5000 < np.abs(read_edf(path).signals[0].digital).max() < 15000
    assert written(open_document(path), tmp_path / "same.edf").read_bytes() == path.read_bytes()
    after = read_edf(written(open_document(path), tmp_path / "out.edf", lambda block: block + 1e3)).signals[0].digital
    assert set(after) == {most}


@pytest.mark.parametrize(
    "changes",
    [
        {b"-4      ": b"-4,0    ", b"1       1   ": b"1,0     1   "},
        {b"-32768  ": b"-32768.0", b"32767   ": b"32767.0 "},
        {b"       ": bytes(7)},
    ],
    ids=["commas", "decimals", "NULs"],
)
def test_numbers_in_a_header_are_read_as_devices_write_them(tmp_path, changes):
    path = write_edf(tmp_path / "a.edf", {"ECG": wave(100)}, annotations=False)
    expected, data = read_edf(path).signals[0].data, path.read_bytes()
    for old, new in changes.items():
        assert old in data[:512]
        data = data[:512].replace(old, new) + data[512:]
    path.write_bytes(data)
    document = open_document(path)
    assert (document.tracks[0].stream.rate, document.warnings) == (100, [])
    np.testing.assert_allclose(channels(document)["ECG"], expected, atol=1e-9)
    assert written(document, tmp_path / "same.edf").read_bytes() == data


def test_what_follows_the_counted_records_is_no_signal(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"ECG": wave(100)}, annotations=False)
    trailer = b"the maker's notes " * 40
    path.write_bytes(path.read_bytes() + trailer)
    document = open_document(path)
    assert document.warnings == ["the 720 bytes after its 8 data records stay as they are"]
    assert written(document, tmp_path / "out.edf", nudged).read_bytes()[512 + 1600 :] == trailer


def test_records_without_a_duration_are_one_series_at_their_own_times(tmp_path):
    path = break_edf(write_edf(tmp_path / "a.edf", {"RR": wave(1)}), 3)
    path.write_bytes(path.read_bytes().replace(b"1       2   ", b"0       2   "))
    (track,) = open_document(path).tracks
    assert (track.stream.rate, list(track.axis.values)) == (None, [0, 1, 2, 4, 5, 6, 7, 8])
    assert open_document(path, options=ReadOptions(rate=2)).tracks[0].stream.rate == 2
    assert written(open_document(path), tmp_path / "same.edf").read_bytes() == path.read_bytes()


def test_pieces_are_exported_one_below_the_other_at_their_times(tmp_path):
    path = break_edf(write_edf(tmp_path / "a.edf", {"A": wave(100), "B": wave(100, 1)}), 3)
    table = written(open_document(path), tmp_path / "out", suffix=".csv")
    assert table.read_text().startswith("Time (s),A,B\n")
    expected = [np.r_[0:300, 400:900] / 100, *(signal.data for signal in read_edf(path).signals)]
    np.testing.assert_allclose(np.loadtxt(table, delimiter=",", skiprows=1).T, expected, atol=1e-9)
    array = np.load(written(open_document(path), tmp_path / "out", suffix=".npy"))
    np.testing.assert_allclose(array.T, expected[1:], atol=1e-9)


def test_an_edf_that_was_cut_short_is_denoised_as_far_as_it_goes(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"ECG": wave(100)})
    path.write_bytes(path.read_bytes()[:-100])
    document = open_document(path)
    assert document.warnings == ["its header promises 8 data records, but it holds 7"]
    assert written(document, tmp_path / "same.edf").read_bytes() == path.read_bytes()


def test_edf_names_its_extra(tmp_path, monkeypatch):
    path = write_edf(tmp_path / "a.edf")
    monkeypatch.setitem(sys.modules, "edfio", None)
    with pytest.raises(DenoiseError, match=r"install .edfio>="):
        open_document(path)


@pytest.mark.parametrize("frames", [499, 500, 501])
@pytest.mark.parametrize("format", BITS)
def test_every_packing_is_read_and_written_as_wfdb_reads_it(tmp_path, format, frames):
    """Random bytes, as two signals with one and four samples a frame after a prefix."""
    used = USED.get(format, b"\xff" * (BITS[format] // 8))
    words = -(-5 * frames // (8 * len(used) // BITS[format]))
    data = np.random.default_rng(0).integers(0, 256, words * len(used), np.uint8) & np.frombuffer(
        used * words, np.uint8
    )
    text = f"r 2 62.5 {frames}\nr.dat {format}+5 10(3)/mV\nr.dat {format}x4+5 -20/mV 12 7\n"
    path = headed(tmp_path, text, dat=b"ahead" + data.tobytes() + b"after")
    document = open_document(path)
    assert [track.stream.rate for track in document.tracks] == [62.5, 250]
    for ours, theirs in zip(channels(document).values(), read_wfdb(path), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)
    copied(path)
    assert (tmp_path / "out.dat").read_bytes() == (tmp_path / "r.dat").read_bytes()

    target, sink = copied(path, np.negative)
    most, clipped = 2 ** (BITS[format] - 1) - 1, 0
    for old, new, zero in zip(read_wfdb(path, physical=False), read_wfdb(target, physical=False), (3, 7), strict=True):
        wanted = np.where(old == -most - 1, old, np.clip(2 * zero - old, -most, most))
        np.testing.assert_array_equal(new, wanted)
        clipped += np.count_nonzero((old != -most - 1) & (wanted != 2 * zero - old))
    assert sink.clipped == clipped


@pytest.mark.parametrize("formats", [("16", "212"), ("516", "516"), ("524", "32")])
def test_a_record_of_several_files_gets_new_files_and_checksums(tmp_path, formats):
    path = write_wfdb(tmp_path / "r.hea", formats)
    target, sink = copied(path, nudged, "V 5")
    np.testing.assert_allclose(np.subtract(read_wfdb(target), read_wfdb(path)).T, [[0, 0.125]] * 800, atol=1.01e-3)
    *_, last_signal, comment = target.read_text().splitlines()
    # Releases of wfdb differ in whether they write a space after the comment's mark.
    assert last_signal.endswith("V 5") and comment == path.read_text().splitlines()[-1] and "age: 61" in comment
    assert not sink.warnings


@pytest.mark.parametrize(("format", "subtype", "bits"), [(508, "PCM_S8", 8), (524, "PCM_16", 16)])
def test_flac_keeps_its_offset_its_frames_and_its_missing_samples(tmp_path, format, subtype, bits):
    samples = np.random.default_rng(0).integers(-100, 100, (603, 2), np.int32)
    samples[50:60, 1] = -128
    soundfile.write(tmp_path / "r.dat", samples << 32 - bits, 96000, subtype, format="FLAC")
    path = headed(tmp_path, "r 2 125 300\n" + f"r.dat {format}x2+3 8/mV\n" * 2)
    assert np.isnan(read_wfdb(path)).sum() == (10 if format == 508 else 0)
    np.testing.assert_array_equal(list(channels(open_document(tmp_path / "r.dat")).values()), read_wfdb(path))
    np.testing.assert_array_equal(read_wfdb(copied(path, nudged)[0]), np.add(read_wfdb(path), 0.125))


def test_format_61_has_its_high_byte_first(tmp_path):
    samples = np.random.default_rng(0).integers(-999, 999, 500)
    copied(headed(tmp_path, "r 1\nr.dat 61 8\n", dat=samples.astype(">i2").tobytes()), nudged)
    np.testing.assert_array_equal(np.fromfile(tmp_path / "out.dat", ">i2"), samples + 1)


def test_a_late_signal_is_lined_up_with_the_others(tmp_path):
    samples = np.random.default_rng(0).integers(-999, 999, (500, 3), "<i2")
    path = headed(tmp_path, "r 3 100 500\nr.dat 16 8\nr.dat 16:7 8\nr.dat 16 8\n", dat=samples.tobytes())
    np.testing.assert_array_equal(list(channels(open_document(path)).values()), read_wfdb(path))
    np.testing.assert_array_equal(read_wfdb(copied(path, nudged)[0]), np.add(read_wfdb(path), 0.125))


def test_a_mat_file_still_fits_its_header_and_still_loads(tmp_path):
    samples = np.random.default_rng(0).integers(-999, 999, (2, 500), np.int16)
    scipy.io.savemat(tmp_path / "r.mat", {"val": samples}, format="4")
    lines = [
        f"r.mat\t16+24  8/µV 16 0 {row[0]} {row.sum(dtype=np.int16)} 0 lead  {n} \r\n" for n, row in enumerate(samples)
    ]
    path = headed(tmp_path, "# r.mat, été\r\n\r\nr 2 500/1(0) 500 10:00:00 01/02/2020\r\n" + "".join(lines))
    assert names(open_document(tmp_path / "r.mat")) == ["lead 0", "lead 1"]
    renamed = path.read_bytes().replace(b"\nr", b"\nout")
    assert copied(path)[0].read_bytes() == renamed
    read_wfdb(copied(path, nudged)[0])
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "out.mat")["val"], samples + 1)


def test_samples_stay_within_the_bits_of_the_converter(tmp_path):
    samples = np.random.default_rng(0).integers(0, 2048, 500)
    path = headed(tmp_path, "r 1 360 500\nr.dat 16 1 11 1024 0 0 0 II\n", dat=samples.astype("<i2").tobytes())
    target, sink = copied(path, lambda block: 2 * block)
    np.testing.assert_array_equal(read_wfdb(target, physical=False)[0], np.clip(2 * samples - 1024, 0, 2047))
    assert f"{sink.clipped} samples of 'II' do not fit the range that out.hea allows" in sink.warnings[-1]


@pytest.mark.parametrize("lines", ["r 1\nr.dat 16 8\nsurplus.dat 16\n", "r 3\n~ 0 200\nr.dat 16 8\nnone 0\n"])
def test_a_surplus_line_and_a_null_signal_stay_as_they_are(tmp_path, lines):
    samples = np.random.default_rng(0).integers(-999, 999, 500, "<i2")
    target, _ = copied(headed(tmp_path, lines, dat=samples.tobytes()), nudged)
    assert target.read_text() == "out" + lines[1:].replace("r.dat", "out.dat")
    np.testing.assert_array_equal(np.fromfile(tmp_path / "out.dat", "<i2"), samples + 1)


def test_a_wrong_checksum_is_not_put_right_in_silence(tmp_path):
    path = write_wfdb(tmp_path / "r.hea")
    (tmp_path / "r.dat").write_bytes(b"\x77" + (tmp_path / "r.dat").read_bytes()[1:])
    assert copied(path)[1].warnings == ["the input may be damaged, since it fails its checksum for 'I'"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("r/2 1 250 20\ns1 10\ns2 10\n", "multi-segment"),
        ("r 1 250 0\n~ 0 200/mV\n", "multi-segment"),
        ("r 1 250 10\nr.dat 8\n", "format 8 is not supported"),
        ("r 2 250 10\nr.dat 16\nr.dat 80\n", "several formats"),
        ("r 3 250 10\nr.dat 16\nr.d2 16\nr.dat 16\n", "not listed together"),
        ("r 1 250 10\n../r.dat 16\n", "another folder"),
        ("r 1 250 10\nlost.dat 16\n", "lost.dat is missing"),
        ("r 1 250 99999999999999\nr.dat 16\n", "r.dat is cut short, after 50 frames"),
        ("r 1 250 10\nr.dat 516\n", "not FLAC"),
        ("r 0\n", "no signal"),
        ("r 2 250 10\nr.dat 16\n", "damaged"),
        ("r 1 0 10\nr.dat 16\n", "damaged"),
        ("# Only a comment\n", "damaged"),
    ],
)
def test_a_layout_that_cannot_be_kept_is_refused_by_name(tmp_path, text, cause):
    with pytest.raises(DenoiseError, match=f"r.hea: .*{cause}"):
        open_document(headed(tmp_path, text, dat=bytes(100), d2=bytes(100)))


@pytest.mark.parametrize("kind", ["edf", "bdf", "hea"])
def test_a_damaged_header_is_read_or_refused_but_never_crashes(tmp_path, kind):
    path = (write_wfdb if kind == "hea" else write_edf)(tmp_path / f"r.{kind}")
    whole, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    places = np.flatnonzero(np.frombuffer(whole[:1792], np.uint8) != ord(" "))
    for _ in range(150):
        data = bytearray(whole)
        for place in random.choice(places, 2):
            data[place] = random.choice(list(b"0099 -.e\0\xff"))
        path.write_bytes(data[: random.integers(1, 2000)] if random.random() < 0.1 else data)
        try:
            copied(path, nudged) if kind == "hea" else written(open_document(path), tmp_path / "out", nudged)
        except DenoiseError:
            refused += 1
    assert 0 < refused < 150
