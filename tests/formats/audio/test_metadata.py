"""Tags, cover art, chunks and other streams carry over, or a warning names them."""

import base64
import struct

import numpy as np
import pytest
import soundfile

from tests.formats.audio.built import ID3, TITLE, ape, chunk, fmt, id3v1, id3v2, png, ramp, wave
from tests.formats.audio.judge import chirps, decode, encode, probe, rewrite, snr, tags_of, tool

FIELDS = {"title": TITLE, "artist": "A; B", "album": "Album", "track": "3/12", "date": "2024"}
TAGGING = [part for key, value in FIELDS.items() for part in ("-metadata", f"{key}={value}")]
HALF_RAMP = np.arange(1000, dtype="<i2").tobytes()


def cover_of(path):
    return tool("ffmpeg", "-i", path, "-an", "-c:v", "copy", "-f", "image2pipe", "-")


def test_only_the_samples_of_a_broadcast_wave_change(tmp_path):
    def build(samples):
        before = chunk(b"JUNK", bytes(28)) + chunk(b"bext", b"scene 1".ljust(603, b"\0")) + chunk(b"iXML", b"<X/>\n")
        after = chunk(b"cue ", struct.pack("<III4sIII", 1, 1, 40, b"data", 0, 0, 40)) + chunk(b"smpl", bytes(60))
        after += chunk(b"LIST", b"adtl" + chunk(b"labl", b"\1\0\0\0in\0")) + chunk(b"id3 ", ID3)
        return wave(before, fmt(), chunk(b"data", samples), after) + id3v1(b"old")

    path = tmp_path / "in.wav"
    path.write_bytes(build(ramp()))
    passed = rewrite(path)
    assert passed.path.read_bytes() == build(HALF_RAMP)
    assert passed.warnings == []


def test_odd_chunks_without_their_padding_are_found_and_mended(tmp_path):
    path = tmp_path / "in.wav"
    path.write_bytes(wave(fmt(), chunk(b"iXML", b"odd", padded=False), chunk(b"data", ramp()), chunk(b"cue ", b"")))
    expected = wave(fmt(), chunk(b"iXML", b"odd"), chunk(b"data", HALF_RAMP), chunk(b"cue ", b""))
    assert rewrite(path).path.read_bytes() == expected


def test_chunks_survive_a_compressed_codec(tmp_path):
    path = encode(tmp_path / "in.wav", "-c:a", "adpcm_ms", "-write_bext", 1, "-metadata", "originator=field kit")
    before, after = path.read_bytes(), rewrite(path).path.read_bytes()
    assert after != before
    assert after[: after.index(b"data") + 8] == before[: before.index(b"data") + 8]


@pytest.mark.parametrize("suffix", ["wav", "aiff", "caf"])
def test_a_peak_chunk_is_kept_true_and_gets_no_new_timestamp(tmp_path, suffix):
    path = tmp_path / f"in.{suffix}"
    soundfile.write(path, np.array([0.1, -0.75, 0.5]), 8000, "FLOAT")
    before, after = path.read_bytes(), rewrite(path).path.read_bytes()
    order = "<" if suffix == "wav" else ">"
    value = before.index(struct.pack(order + "f", 0.75))
    assert after[: value + 8] == before[:value] + struct.pack(order + "f", 0.375) + before[value + 4 : value + 8]


def test_a_checksum_of_the_old_samples_is_dropped_with_a_warning(tmp_path):
    path = tmp_path / "in.wav"
    path.write_bytes(wave(fmt(), chunk(b"MD5 ", bytes(16)), chunk(b"data", ramp())))
    passed = rewrite(path)
    assert b"MD5" not in passed.path.read_bytes()
    assert passed.warnings == ["could not keep the MD5 chunk"]


@pytest.mark.parametrize("kind", ["flac", "mp3", "m4a", "aiff -write_id3v2 1"])
def test_tags_and_cover_art_carry_over(tmp_path, kind):
    suffix, *options = kind.split()
    (tmp_path / "cover.png").write_bytes(png())
    cover = ["-i", tmp_path / "cover.png", "-map", 0, "-map", 1, "-c:v", "copy", "-disposition:v", "attached_pic"]
    path = encode(tmp_path / f"in.{suffix}", *cover, *TAGGING, *options)
    passed = rewrite(path)
    assert tags_of(probe(passed.path)).items() >= FIELDS.items()
    assert cover_of(passed.path) == png()
    assert passed.warnings == []


def test_matroska_keeps_its_attached_cover(tmp_path):
    (tmp_path / "cover.png").write_bytes(png())
    cover = ["-attach", tmp_path / "cover.png", "-metadata:s:t", "mimetype=image/png"]
    passed = rewrite(encode(tmp_path / "in.mka", "-c:a", "flac", *cover))
    assert (cover_of(passed.path), passed.warnings) == (png(), [])


@pytest.mark.parametrize("suffix", ["ogg", "opus"])
def test_ogg_keeps_cover_art_that_spans_pages(tmp_path, suffix):
    image = png(160)
    block = struct.pack(">II9sI16xI", 3, 9, b"image/png", 0, len(image)) + image
    comment = "METADATA_BLOCK_PICTURE=" + base64.b64encode(block).decode()
    passed = rewrite(encode(tmp_path / f"in.{suffix}", *TAGGING, "-metadata", comment))
    assert tags_of(probe(passed.path)).items() >= FIELDS.items()
    assert cover_of(passed.path) == image
    assert soundfile.info(passed.path).frames == len(passed.read)


@pytest.mark.parametrize("kind", ["mp3 -id3v2_version 0", "flac", "wav", "aac"])
def test_tags_stuck_to_either_end_of_a_file_stay_there(tmp_path, kind):
    suffix, *options = kind.split()
    path = encode(tmp_path / f"in.{suffix}", *options)
    expected = decode(path, 2) / 2
    trailer = ape(b"Title", b"x" * 300) + id3v1(b"old")
    path.write_bytes(ID3 + path.read_bytes() + trailer)
    passed = rewrite(path)
    data = passed.path.read_bytes()
    assert data.startswith(ID3)
    assert data.endswith(trailer)
    assert passed.warnings == []
    passed.path.write_bytes(data[len(ID3) : -len(trailer)])
    assert snr(expected, decode(passed.path, 2)) > 20


def test_an_apple_m4a_keeps_its_length_and_its_own_atoms(tmp_path):
    """Apple's encoder primes with 2112 frames, and says so in a tag rather than an edit list."""

    def box(kind, body):
        return struct.pack(">I4s", 8 + len(body), kind) + body

    def freeform(name, value):
        label = box(b"mean", bytes(4) + b"com.apple.iTunes") + box(b"name", bytes(4) + name)
        return box(b"----", label + box(b"data", struct.pack(">II", 1, 0) + value))

    path = encode(tmp_path / "in.m4a", "-use_editlist", 0, frames=13 * 1024)
    data = path.read_bytes()
    items = freeform(b"iTunSMPB", b" 00000000 00000840 00000000 0000000000002FC0") + freeform(b"MOOD", b"calm")
    meta = box(b"meta", bytes(4) + box(b"hdlr", bytes(8) + b"mdirappl" + bytes(9)) + box(b"ilst", items))
    xmp = box(b"uuid", bytes(range(16)) + b"<x:xmpmeta/>")
    movie, tags = data.index(b"moov") + 4, data.index(b"udta") - 4
    path.write_bytes(data[: movie - 8] + box(b"moov", data[movie:tags] + box(b"udta", meta)) + xmp)
    passed = rewrite(path)
    before, after = decode(path, 2), decode(passed.path, 2)
    assert len(before) % 1024
    assert len(after) == len(before)
    assert snr(before[:11_000] / 2, after[:11_000]) > 15
    assert freeform(b"MOOD", b"calm") in passed.path.read_bytes()
    assert xmp in passed.path.read_bytes()
    assert "itunsmpb" not in tags_of(probe(passed.path))


def test_an_audiobook_keeps_its_chapters_and_plays_from_a_pipe(tmp_path):
    chapters = tmp_path / "chapters.txt"
    marks = "".join(f"[CHAPTER]\nTIMEBASE=1/10\nSTART={n}\nEND={n + 1}\ntitle=Part {n}\n" for n in (0, 1))
    chapters.write_text(";FFMETADATA1\n" + marks)
    passed = rewrite(encode(tmp_path / "in.m4b", "-i", chapters, "-map_chapters", 1))
    assert [chapter["tags"]["title"] for chapter in probe(passed.path)["chapters"]] == ["Part 0", "Part 1"]
    assert passed.warnings == []
    data = passed.path.read_bytes()
    assert data.index(b"moov") < data.index(b"mdat")


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_video_and_other_sound_tracks_are_copied_in_step(tmp_path, suffix):
    others = ["-f", "lavfi", "-i", "testsrc=d=2:s=32x32:r=10", "-f", "lavfi", "-i", "sine=d=2"]
    layout = ["-map", 1, "-map", 0, "-map", 2, "-c:v", "libx264", "-c:a", "aac"]
    path = encode(tmp_path / f"in.{suffix}", *others, *layout, frames=96_000)
    passed = rewrite(path)

    def copied(each):
        lines = tool("ffmpeg", "-copyts", "-i", each, "-map", "0:0", "-map", "0:2", "-f", "framecrc", "-").splitlines()
        return [line for line in lines if not line.startswith(b"#")]

    assert copied(passed.path) == copied(path)
    assert passed.warnings == [
        "of its 2 audio tracks, only number 1 was denoised: choose with --track N or --track all"
    ]
    assert "could not keep video stream 0, audio stream 2" in rewrite(path, suffix=".wav").warnings


@pytest.mark.parametrize(
    ("suffix", "codec"), [("mp4", "libx264"), ("mov", "mpeg4"), ("mkv", "libx264"), ("webm", "vp8")]
)
@pytest.mark.parametrize(("pixels", "aspect"), [(1, "16:9"), (2, "4:3")])
def test_a_video_keeps_the_shape_that_its_container_gives_it(tmp_path, suffix, codec, pixels, aspect):
    video = ["-f", "lavfi", "-i", f"testsrc=d=0.3:s=72x54:r=10,setsar={pixels}", "-c:v", codec]
    path = tmp_path / f"in.{suffix}"
    tool("ffmpeg", "-i", encode(tmp_path / f"coded.{suffix}", *video), "-c", "copy", "-aspect", aspect, path)
    passed = rewrite(path)
    assert (probe(passed.path)["streams"][0]["display_aspect_ratio"], passed.warnings) == (aspect, [])
    assert tool("ffmpeg", "-i", passed.path, "-an", "-f", "md5", "-") == tool(
        "ffmpeg", "-i", path, "-an", "-f", "md5", "-"
    )


@pytest.mark.parametrize("first", [b"free", b"skip", b"mdat"])
def test_a_quicktime_file_need_not_start_with_its_type(tmp_path, first):
    usual = encode(tmp_path / "usual.mov")
    data = usual.read_bytes()
    # The first box takes the place of those before the samples, so that no offset moves.
    size = data.index(b"moov" if first == b"mdat" else b"mdat") - 4
    (tmp_path / "in.mov").write_bytes(size.to_bytes(4) + first + data[8:])
    passed = rewrite(tmp_path / "in.mov")
    np.testing.assert_array_equal(decode(passed.path, 2), decode(rewrite(usual, output=tmp_path / "o.mov").path, 2))


@pytest.mark.parametrize("counted", [False, True])
def test_a_packet_table_that_lists_no_packets_is_read_and_kept(tmp_path, counted):
    path = encode(tmp_path / "in.caf", "-c:a", "adpcm_ima_qt", frames=6400)
    expected, data = rewrite(path), path.read_bytes()
    table = struct.pack(">4sqqqii", b"pakt", 24, 100 * counted, 6390, 0, 10)
    path.write_bytes(data[: data.index(b"data")] + table + data[data.index(b"data") :])
    passed = rewrite(path, output=tmp_path / "with table.caf")
    assert (len(passed.read), passed.warnings) == (6400, [])
    assert table in passed.path.read_bytes()
    assert passed.path.read_bytes().replace(table, b"") == expected.path.read_bytes()


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (b"", id3v1(b"")[:-1] + bytes([17]), {"genre": "Rock"}),
        (b"", id3v1(b"")[:-1] + bytes([191]), {"genre": "Psybient"}),
        (b"", id3v1(b"")[:-1] + bytes([255]), {}),
        (id3v2(TCON=b"\0(17)"), b"", {"genre": "Rock"}),
        (id3v2(TCON=b"\0(17)Rock"), b"", {"genre": "Rock"}),
        (id3v2(TCON=b"\x00101"), b"", {"genre": "Speech"}),
        (id3v2(2, TCO=b"\0(4)(RX)Eurodisco"), b"", {"genre": "Disco; Remix; Eurodisco"}),
        (id3v2(TCON=b"\0((live) jazz"), b"", {"genre": "(live) jazz"}),
        (id3v2(TDAT=b"\x003112", TYER=b"\x001999"), b"", {"date": "1999-12-31"}),
        (id3v2(2, TYE=b"\x001999", TDA=b"\x000302", TIM=b"\x000945"), b"", {"date": "1999-02-03T09:45"}),
    ],
)
def test_genre_codes_and_split_dates_are_spelled_out_in_another_container(tmp_path, before, after, expected):
    path = encode(tmp_path / "in.mp3", "-id3v2_version", 0)
    path.write_bytes(before + path.read_bytes() + after)
    assert tags_of(probe(rewrite(path, suffix=".flac").path)) == expected


def test_a_phone_video_keeps_its_rotation_and_codec_label(tmp_path):
    video = ["-f", "lavfi", "-i", "testsrc=d=0.2:s=64x64:r=10", "-c:v", "libx265", "-x265-params", "log-level=none"]
    path = tmp_path / "in.mov"
    upright = encode(tmp_path / "upright.mov", *video, "-tag:v", "hvc1")
    data = bytearray(upright.read_bytes())
    matrix = data.index(b"tkhd") + 44
    data[matrix : matrix + 20] = struct.pack(">5i", 0, 1 << 16, 0, -1 << 16, 0)
    path.write_bytes(data)
    stream = probe(rewrite(path).path)["streams"][0]
    assert (stream["codec_tag_string"], stream["side_data_list"][0]["rotation"]) == ("hvc1", -90)


@pytest.mark.parametrize("suffix", [".wav", ".aiff", ".flac", ".ogg", ".opus", ".mp3", ".m4a"])
def test_tags_and_cover_art_cross_to_another_container_and_back(tmp_path, suffix):
    path = tmp_path / "in.au"
    soundfile.write(path, chirps(), 48_000)
    path.write_bytes(ID3 + path.read_bytes())
    there = rewrite(path, suffix=suffix)
    back = rewrite(there.path, suffix=".mp3" if suffix == ".flac" else ".flac")
    for passed in (there, back):
        assert tags_of(probe(passed.path)).items() >= {"title": TITLE, "comment": "take two"}.items()
        assert cover_of(passed.path) == png()
        assert passed.warnings == []


@pytest.mark.parametrize(
    ("before", "after"),
    [(id3v2(2, TT2=b"\0Caf\xe9"), b""), (b"", id3v1(b"Caf\xe9")), (id3v2(TIT2=b"\2\0C\0a\0f\0\xe9"), id3v1(b"other"))],
)
def test_old_id3_versions_are_understood(tmp_path, before, after):
    path = tmp_path / "in.wav"
    path.write_bytes(before + wave(fmt(), chunk(b"data", ramp())) + after)
    assert soundfile.SoundFile(rewrite(path, suffix=".flac").path).title == "Café"


def test_a_warning_names_all_that_another_container_cannot_hold(tmp_path):
    path = tmp_path / "in.wav"
    chunks = chunk(b"bext", bytes(602)) + chunk(b"JUNK", bytes(4)) + chunk(b"id3 ", ID3) + chunk(b"cue ", bytes(4))
    path.write_bytes(wave(fmt(), chunks, chunk(b"data", ramp())))
    assert rewrite(path, suffix=".flac").warnings == ["could not keep the bext chunk, the cue chunk"]
    assert rewrite(path, suffix=".w64").warnings == [
        "could not keep the title tag, the comment tag, the cover art, the bext chunk, the cue chunk"
    ]
    for suffix in (".caf", ".au"):
        passed = rewrite(path, suffix=suffix)
        assert tags_of(probe(passed.path))["title"] == TITLE
        assert "the cover art" in passed.warnings[0]


def test_a_tag_that_is_not_utf8_keeps_its_bytes_or_becomes_text(tmp_path):
    path = encode(tmp_path / "in.mka", "-c:a", "flac", "-metadata", "title=Cafe!", "-write_crc32", 0)
    path.write_bytes(path.read_bytes().replace(b"Cafe!", b"Caf\xe9!"))
    assert b"Caf\xe9!" in rewrite(path).path.read_bytes()
    assert tags_of(probe(rewrite(path, suffix=".flac").path))["title"] == "Café!"
