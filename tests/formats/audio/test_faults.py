"""Streamed, truncated, damaged and oversized files, and a disk that fills up."""

import errno
import sys
import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.audio import audio_sink, open_audio, recognises
from denoise_cli.formats.audio.chunked.wave import Wave
from denoise_cli.formats.audio.chunked.writer import write_envelope
from denoise_cli.formats.audio.precision import Integer
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags
from tests.formats.audio.built import chunk, fmt, id3v2, ramp, wave
from tests.formats.audio.judge import FRAMES, RATE, chirps, decode, encode, rewrite, same, samples_of, snr, tool


def check_streamed(path):
    passed = rewrite(path, same)
    assert passed.warnings == []
    assert soundfile.info(passed.path).frames == FRAMES
    assert snr(chirps(), soundfile.read(passed.path)[0]) > 20


@pytest.mark.parametrize("kind", ["wav", "wav -rf64 always", "au", "flac", "aiff", "caf", "w64", "ogg"])
def test_what_ffmpeg_writes_to_a_pipe_is_read_in_full_and_given_true_sizes(tmp_path, kind):
    check_streamed(encode(tmp_path / "in", "-f", *kind.split(), pipe=True))


@pytest.mark.parametrize("kind", ["wav", "au", "flac", "aiff", "aifc", "caf", "w64", "ogg"])
def test_what_sox_writes_to_a_pipe_is_read_in_full_and_given_true_sizes(tmp_path, kind):
    path = tmp_path / "in"
    path.write_bytes(tool("sox", "-t", "f32", "-r", RATE, "-c", 2, "-", "-t", kind, "-", feed=chirps().tobytes()))
    check_streamed(path)
    if kind in ("caf", "w64"):
        piped = tool("ffmpeg", "-i", "-", "-f", "f32le", "-", feed=rewrite(path).path.read_bytes())
        assert len(piped) == chirps().nbytes


def test_a_recording_whose_header_was_never_updated_is_read_in_full(tmp_path):
    path = tmp_path / "in.wav"
    path.write_bytes(wave(fmt(), chunk(b"data", b"")) + ramp())
    assert rewrite(path, same).path.read_bytes() == wave(fmt(), chunk(b"data", ramp()))


def test_bytes_that_the_header_leaves_out_are_kept_and_reported(tmp_path):
    path = tmp_path / "in.wav"
    path.write_bytes(wave(fmt(), chunk(b"data", ramp())) + ramp(5000))
    passed = rewrite(path)
    assert passed.path.read_bytes().endswith(ramp(5000))
    assert "10000 bytes" in passed.warnings[0]


@pytest.mark.parametrize(
    "kind", ["wav", "wav -c:a adpcm_ms", "aiff", "au", "caf", "w64", "flac", "ogg", "mp3", "m4a -movflags faststart"]
)
def test_a_truncated_file_is_denoised_as_far_as_it_goes_with_a_warning(tmp_path, capfd, kind):
    suffix, *options = kind.split()
    path = encode(tmp_path / f"in.{suffix}", *options, frames=150_000)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10 | 1])
    passed = rewrite(path)
    assert len(passed.warnings) == 1
    assert "truncated" in passed.warnings[0]
    assert len(passed.read) == len(decode(path, 2, strict=False))
    again = rewrite(passed.path, same, output=tmp_path / "again")
    assert (len(again.read), again.warnings) == (len(passed.read), [])
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", ["flac", "mp3", "opus"])
def test_damage_in_the_middle_does_not_end_the_audio_there(tmp_path, capfd, suffix):
    path = encode(tmp_path / f"in.{suffix}", *(["-page_duration", 100_000] * (suffix == "opus")), frames=150_000)
    data = bytearray(path.read_bytes())
    data[len(data) // 3 : len(data) // 3 + 600] = np.random.default_rng(0).bytes(600)
    path.write_bytes(data)
    passed = rewrite(path)
    assert len(passed.read) > 135_000
    assert "damaged" in passed.warnings[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", ["mp3", "ogg"])
def test_files_joined_end_to_end_are_read_past_the_first(tmp_path, capfd, suffix):
    path = tmp_path / f"in.{suffix}"
    path.write_bytes(b"".join(encode(path, frames=60_000).read_bytes() for _ in range(2)))
    passed = rewrite(path)
    assert len(passed.read) == pytest.approx(120_000, abs=5000)
    assert len(decode(passed.path, 2)) == len(passed.read)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("fault", ["padded", "truncated"])
def test_an_mp3_with_a_ragged_end_needs_no_pyav(tmp_path, monkeypatch, capfd, fault):
    path = encode(tmp_path / "in.mp3")
    data = path.read_bytes()
    path.write_bytes(data + bytes(500) if fault == "padded" else data[:-1000])
    monkeypatch.setitem(sys.modules, "av", None)
    passed = rewrite(path)
    assert len(passed.read) == (FRAMES if fault == "padded" else len(decode(path, 2, strict=False)) - 1152)
    assert bool(passed.warnings) == (fault == "truncated")
    assert capfd.readouterr() == ("", "")


def test_an_mp3_cut_from_a_stream_is_recognised_and_read_in_silence(tmp_path, capfd):
    path = encode(tmp_path / "in.mp3", "-write_xing", 0, frames=60_000)
    path.write_bytes(path.read_bytes()[2001:])
    passed = rewrite(path)
    assert len(passed.read) == len(decode(path, 2, strict=False)) == len(decode(passed.path, 2))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (wave(fmt(), chunk(b"data", b"")), "no audio"),
        (wave(fmt()), "header is damaged"),
        (wave(chunk(b"data", ramp())), "header is damaged"),
        (wave(fmt(channels=0), chunk(b"data", ramp())), "0 channels"),
        (wave(fmt(channels=60_000), chunk(b"data", ramp())), "1 to 1024"),
        (wave(fmt(rate=0), chunk(b"data", ramp())), "0 Hz"),
        (wave(fmt(rate=4_000_000_000), chunk(b"data", ramp())), "1 to 2000000"),
        (wave(fmt(tag=0x1234), chunk(b"data", ramp())), "codec"),
        (wave(fmt(), chunk(b"bext", b"", size=2**32 - 2), chunk(b"data", ramp())), "header is damaged"),
        (wave(fmt(), chunk(b"JUNK", b"") * 70_000, chunk(b"data", ramp())), "65536 pieces"),
        (b"ID3\3\0\0\x7f\x7f\x7f\x7f" + bytes(99), "within its tags"),
        (b"fLaC\0\xff\xff\xff" + bytes(99), "header is damaged"),
        (b".snd\0\xff\xff\xff" + bytes(99), "header is damaged"),
        (b"\0\0\0\x10ftypM4A \0\0\0\0\0\0\0\0mdat" + bytes(99), "index is missing"),
        (b"\0\0\0\x10ftypM4A \0\0\0\0\xff\0\0\0moov" + bytes(99), "header is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_hopeless_file_gets_one_line_and_allocates_nothing_it_claims(tmp_path, data, cause):
    path = tmp_path / "in"
    path.write_bytes(data)
    tracemalloc.start()
    try:
        with pytest.raises(DenoiseError, match=rf"^my file: [^\n]*{cause}[^\n]*: [^\n]+$"):
            open_audio(path, "my file")
        assert tracemalloc.get_traced_memory()[1] < 12 << 20
    finally:
        tracemalloc.stop()


def test_a_playlist_behind_a_tag_is_not_followed(tmp_path):
    soundfile.write(tmp_path / "other.wav", chirps(), RATE)
    path = tmp_path / "in.mp3"
    path.write_bytes(id3v2(TIT2=b"\0x") + b"ffconcat version 1.0\nfile other.wav\n")
    with pytest.raises(DenoiseError):
        open_audio(path, "in.mp3")


@pytest.mark.parametrize("name", ["concat:a.m4a", "-café 録音 [red] %d.M4A"])
def test_a_name_is_only_a_name(tmp_path, monkeypatch, name):
    path = encode(tmp_path / "in.m4a")
    expected = samples_of(path)
    monkeypatch.chdir(tmp_path)
    np.testing.assert_array_equal(samples_of(path.rename(tmp_path / name).relative_to(tmp_path)), expected)


@pytest.mark.parametrize(
    "text", ["ID3,time\n1,2\n", "caffeine,dose\n1,2\n", "RIFF,b\n1,2\n", "FORM\n1\n", ".snd\n1\n", "0.5,\tmoov\n"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_a_table_is_never_taken_for_audio(text, encoding):
    assert not recognises((text * 500).encode(encoding)[:4096])


def test_a_file_that_shrinks_while_it_is_read_is_an_error(tmp_path):
    path = tmp_path / "in.wav"
    path.write_bytes(wave(fmt(), chunk(b"data", ramp())))
    stream = open_audio(path, "in.wav").tracks[0].stream
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(DenoiseError, match=r"^in\.wav: it changed"):
        list(stream.blocks())


def test_past_4_gib_a_wav_becomes_rf64(tmp_path):
    sound = Sound(RATE, 2, 1_200_000_000, Integer(16))
    path = tmp_path / "sparse.wav"
    with path.open("wb") as file:
        start = write_envelope(file, Wave.create(sound, Tags({"title": "long"}))[0], 4 * sound.frames, None)
        file.truncate(start + 4 * sound.frames)
    with soundfile.SoundFile(path) as file:
        assert (file.format, file.frames, file.title) == ("RF64", sound.frames, "long")
    document = open_audio(path, "sparse.wav")
    assert document.tracks[0].stream.frames == sound.frames
    with pytest.raises(DenoiseError, match="AIFF cannot pass 4 GiB"):
        audio_sink(document, tmp_path / "out", ".aiff", "out.aiff")


def test_a_wav_whose_size_wrapped_at_4_gib_is_read_in_full(tmp_path):
    path = tmp_path / "sparse.wav"
    with path.open("wb") as file:
        file.truncate(file.write(wave(fmt(), chunk(b"data", ramp(100_000)))) + 2**32)
    assert open_audio(path, "sparse.wav").tracks[0].stream.frames == 100_000 + 2**31


@contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("suffix", [".wav", ".aiff", ".flac", ".ogg", ".opus", ".mp3", ".m4a", ".sph"])
def test_a_write_that_fails_at_any_point_is_an_error_and_leaves_no_other_file(tmp_path, capfd, suffix):
    path = tmp_path / "in.wav"
    soundfile.write(path, np.random.default_rng(0).uniform(-0.5, 0.5, (60_000, 2)), RATE)
    size = rewrite(path, suffix=suffix).path.stat().st_size
    for limit in (10, size - 5000, size - 1):
        with files_limited_to(limit), pytest.raises(OSError, match="too large") as raised:
            rewrite(path, suffix=suffix)
        assert raised.value.errno == errno.EFBIG
    assert {each.name for each in tmp_path.iterdir()} == {"in.wav", f"out{suffix}"}
    assert capfd.readouterr() == ("", "")
