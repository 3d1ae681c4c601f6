"""Out as in, with FFmpeg as the judge."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.audio import open_audio
from tests.formats.audio.judge import (
    RATE,
    audio_of,
    chirps,
    decode,
    encode,
    probe,
    rewrite,
    same,
    samples_of,
    shape_of,
    snr,
    tool,
)

LOSSLESS = [
    "wav -c:a pcm_u8", "wav -c:a pcm_s16le", "wav -c:a pcm_s24le -rf64 always", "wav -c:a pcm_s32le",
    "wav -c:a pcm_s64le", "wav -c:a pcm_f32le", "wav -c:a pcm_f64le", "wav -c:a pcm_mulaw", "wav -c:a pcm_alaw",
    "w64 -c:a pcm_s24le", "aiff -c:a pcm_s24be", "aiff -c:a pcm_s16le", "aiff -c:a pcm_f32be", "au -c:a pcm_s8",
    "caf -c:a pcm_f64le", "caf -c:a alac", "flac -sample_fmt s16", "flac -sample_fmt s32",
    "m4a -c:a alac -sample_fmt s16p", "oga -c:a flac",
]  # fmt: skip
LOSSY = [
    "wav -c:a adpcm_ima_wav", "wav -c:a adpcm_ms", "wav -c:a libmp3lame", "aiff -c:a adpcm_ima_qt", "ogg", "opus",
    "opus -ar 16000", "mp3", "mp3 -q:a 5 -write_xing 0", "mp3 -ar 22050 -b:a 16k", "mp2", "m4a", "aac", "webm",
]  # fmt: skip


def make(tmp_path, kind, **shape):
    suffix, *options = kind.split()
    return encode(tmp_path / f"in.{suffix}", *options, **shape)


@pytest.mark.parametrize("kind", LOSSLESS)
def test_a_lossless_file_holds_exactly_the_samples_written_in_the_same_format(tmp_path, kind):
    path = make(tmp_path, kind)
    passed = rewrite(path)
    np.testing.assert_array_equal(passed.read, decode(path, 2))
    np.testing.assert_array_equal(passed.stored, decode(passed.path, 2))
    assert snr(passed.read / 2, passed.stored) > 30
    assert shape_of(probe(passed.path)) == shape_of(probe(path))
    assert passed.warnings == []


@pytest.mark.parametrize("kind", LOSSY)
def test_a_lossy_file_keeps_its_codec_length_and_timing(tmp_path, kind):
    path = make(tmp_path, kind, frames=60_001)
    passed = rewrite(path)
    before, after = decode(path, 2), decode(passed.path, 2)
    # FFmpeg 9 stops where an M4A says that it ends, in whole milliseconds. Earlier ones give all of the last packet.
    before = before[:60_000] if (kind, len(passed.read)) == ("m4a", 60_000) else before
    assert len(after) == len(before) == len(passed.read)
    assert snr(before, passed.read) > 25
    assert snr(before / 2, after) > 12
    assert max((-1, 0, 1), key=lambda lag: snr(before / 2, np.roll(after, lag, axis=0))) == 0
    assert np.std(after) / np.std(before) == pytest.approx(0.5, rel=0.02)
    assert shape_of(probe(passed.path)) == shape_of(probe(path))
    assert passed.warnings == []


@pytest.mark.parametrize("kind", ["wav -c:a pcm_mulaw", "wav -c:a adpcm_ms", "flac", "ogg", "mp3", "m4a"])
def test_unchanged_samples_give_the_same_file_and_equal_runs_the_same_bytes(tmp_path, kind):
    path = make(tmp_path, kind)
    assert rewrite(path, same).path.read_bytes() == path.read_bytes()
    assert rewrite(path).path.read_bytes() == rewrite(path).path.read_bytes()


def test_a_change_late_in_the_file_keeps_all_that_came_before(tmp_path):
    path = make(tmp_path, "flac", frames=150_000)
    passed = rewrite(path, lambda block: block if len(block) == 1 << 16 else block / 2)
    np.testing.assert_array_equal(decode(passed.path, 2), passed.stored)
    np.testing.assert_array_equal(passed.stored[: 1 << 17], passed.read[: 1 << 17])


@pytest.mark.parametrize("kind", ["mp3 -b:a 96k", "ogg -q:a 6", "m4a -b:a 96k", "opus -b:a 64k"])
def test_a_lossy_file_is_encoded_at_no_lower_bit_rate(tmp_path, kind):
    suffix, *options = kind.split()
    path = tmp_path / f"in.{suffix}"
    tool("ffmpeg", "-f", "lavfi", "-i", "anoisesrc=d=1.5:c=pink:a=0.5:seed=1", "-ac", 2, *options, path)
    assert rewrite(path, lambda block: 0.99 * block).path.stat().st_size >= 0.98 * path.stat().st_size


@pytest.mark.parametrize("kind", ["wav -af channelmap=0|1|2|3|4|5:hexagonal", "flac", "ogg", "opus", "m4a", "caf"])
def test_surround_keeps_its_layout_and_the_order_of_its_channels(tmp_path, kind):
    path = make(tmp_path, kind, channels=6, frames=60 * 1024)
    passed = rewrite(path)
    before = decode(path, 6)
    assert snr(before, passed.read) > 60
    assert snr(before / 2, decode(passed.path, 6)) > 6
    assert audio_of(probe(passed.path))["channel_layout"] == audio_of(probe(path))["channel_layout"]


@pytest.mark.parametrize("maker", ["ffmpeg", "libsndfile"])
def test_a_short_vorbis_clip_keeps_its_length_however_it_is_paged(tmp_path, maker):
    path = tmp_path / "in.ogg"
    if maker == "ffmpeg":
        encode(path, "-page_duration", 50_000, frames=9001)
    else:
        soundfile.write(path, chirps(9001), RATE)
    passed = rewrite(path)
    assert len(decode(passed.path, 2)) == len(decode(path, 2))
    assert soundfile.info(passed.path).frames == 9001


@pytest.mark.parametrize("codec", ["ima-adpcm", "ms-adpcm"])
def test_adpcm_that_ends_in_mid_block_keeps_its_length(tmp_path, codec):
    path = tmp_path / "in.wav"
    tool("sox", "-t", "f32", "-r", 8000, "-c", 2, "-", "-e", codec, path, feed=chirps().tobytes())
    data = bytearray(path.read_bytes()[:-160])
    size = data.index(b"data") + 4
    data[size : size + 4] = (len(data) - size - 4).to_bytes(4, "little")
    path.write_bytes(data)
    passed = rewrite(path)
    assert len(decode(path, 2)) == len(passed.read) == len(decode(passed.path, 2))
    assert passed.warnings == []


def test_an_adpcm_block_size_that_cannot_be_written_is_reported(tmp_path):
    path = make(tmp_path, "wav -c:a adpcm_ima_wav -block_size 128 -metadata title=kept")
    passed = rewrite(path)
    assert "block size" in passed.warnings[0]
    assert snr(passed.read / 2, decode(passed.path, 2)[: len(passed.read)]) > 20
    assert soundfile.SoundFile(passed.path).title == "kept"


@pytest.mark.parametrize(
    ("container", "subtype", "endian"),
    [
        ("WAV", "PCM_24", "BIG"), ("WAV", "GSM610", "FILE"), ("AU", "PCM_16", "LITTLE"), ("AU", "G721_32", "FILE"),
        ("AIFF", "PCM_24", "LITTLE"), ("AIFF", "PCM_U8", "FILE"), ("CAF", "ALAC_16", "FILE"),
        ("FLAC", "PCM_S8", "FILE"), ("WAVEX", "FLOAT", "FILE"), ("RF64", "ALAW", "FILE"),
        ("W64", "PCM_U8", "FILE"), ("NIST", "ULAW", "FILE"), ("VOC", "PCM_16", "FILE"), ("IRCAM", "FLOAT", "FILE"),
        ("PAF", "PCM_16", "FILE"), ("HTK", "PCM_16", "FILE"), ("SVX", "PCM_S8", "FILE"), ("AVR", "PCM_16", "FILE"),
    ],
)  # fmt: skip
def test_what_libsndfile_wrote_still_opens_in_it(tmp_path, container, subtype, endian):
    path = tmp_path / "in.sound"
    soundfile.write(path, chirps(6400, 1), 8000, subtype, endian, container)
    passed = rewrite(path)
    before, after = soundfile.info(path), soundfile.info(passed.path)
    assert [getattr(after, key) for key in ("format", "subtype", "endian", "samplerate", "frames")] == [
        getattr(before, key) for key in ("format", "subtype", "endian", "samplerate", "frames")
    ]
    assert snr(chirps(6400, 1) / 2, soundfile.read(passed.path, 6400, always_2d=True)[0]) > 6


def test_a_voc_file_of_many_blocks_has_no_headers_among_its_samples(tmp_path):
    path = make(tmp_path, "voc -c:a pcm_s16le")
    np.testing.assert_array_equal(samples_of(path), decode(path, 2))


def test_one_huge_block_does_not_crash_the_vorbis_encoder(tmp_path):
    path = tmp_path / "in.ogg"
    tool("ffmpeg", "-f", "lavfi", "-i", "anullsrc=r=8000:cl=mono", "-t", 280, "-q:a", 0, path)
    document = open_audio(path, "in.ogg")
    sink = document.sink(tmp_path / "out.ogg")
    block = np.zeros((document.tracks[0].stream.frames, 1), np.float32)
    block[0] = 0.5
    sink.write(0, block)
    sink.finish()
    assert soundfile.info(tmp_path / "out.ogg").frames == len(block)


@pytest.mark.parametrize("kind", ["wav", "flac", "mp3", "m4a"])
def test_passes_are_independent_even_across_threads(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("denoise_cli.formats.audio.decoding._KEPT_BYTES", 0)
    stream = open_audio(make(tmp_path, kind, frames=140_000, channels=1), "in").tracks[0].stream
    first = stream.blocks()
    start = next(first)
    with ThreadPoolExecutor(2) as pool:
        others = list(pool.map(lambda _: np.concatenate(list(stream.blocks())), range(2)))
    whole = np.concatenate([start, *first])
    assert len(whole) == stream.frames
    assert whole.dtype == np.float32
    np.testing.assert_array_equal(others, [whole, whole])


@pytest.mark.parametrize("kind", ["wav -c:a adpcm_ms", "flac", "ogg", "opus", "mp3", "mp3 -q:a 5"])
def test_what_libsndfile_reads_in_full_needs_no_pyav(tmp_path, monkeypatch, kind):
    path = make(tmp_path, kind)
    monkeypatch.setitem(sys.modules, "av", None)
    assert len(samples_of(rewrite(path).path)) == len(samples_of(path))


def test_a_vbr_mp3_without_a_header_is_read_in_full_or_gets_the_install_command(tmp_path, monkeypatch):
    path = tmp_path / "in.mp3"
    # A loud start makes libsndfile guess too few frames.
    source = "anoisesrc=d=0.3:seed=1,apad=pad_dur=2"
    tool("ffmpeg", "-f", "lavfi", "-i", source, "-q:a", 2, "-write_xing", 0, path)
    assert soundfile.info(path).frames < len(decode(path, 1)) == len(samples_of(path))
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(DenoiseError, match=r"^in\.mp3: .*install .av>="):
        samples_of(path)


def test_m4a_without_pyav_gets_the_install_command(tmp_path, monkeypatch):
    path = make(tmp_path, "m4a")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(DenoiseError, match=r"^in\.m4a: .*install .av>="):
        samples_of(path)


def test_a_plain_wav_loads_no_codec_library(tmp_path, monkeypatch):
    path = make(tmp_path, "wav")
    for module in [name for name in sys.modules if name.startswith("denoise_cli.formats.audio.libraries")]:
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setitem(sys.modules, "soundfile", None)
    assert rewrite(path).path.stat().st_size == path.stat().st_size
