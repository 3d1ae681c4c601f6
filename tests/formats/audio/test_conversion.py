"""Writing audio in another container."""

import numpy as np
import pytest
import soundfile

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.audio import SUFFIXES, audio_sink, open_audio
from tests.formats.audio.judge import (
    FRAMES,
    RATE,
    audio_of,
    chirps,
    decode,
    encode,
    probe,
    rewrite,
    same,
    samples_of,
    snr,
)


def source(tmp_path, subtype="PCM_16", rate=RATE, channels=2, frames=FRAMES, suffix="wav"):
    path = tmp_path / f"in.{suffix}"
    soundfile.write(path, chirps(frames, channels), rate, subtype)
    return path


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"])
@pytest.mark.parametrize("suffix", [".wav", ".w64", ".aiff", ".au", ".caf"])
def test_the_sample_format_and_every_sample_are_kept(tmp_path, subtype, suffix):
    path = source(tmp_path, subtype, rate=44_100, suffix="au" if suffix == ".wav" else "wav")
    passed = rewrite(path, same, suffix)
    info = soundfile.info(passed.path)
    assert (info.format, info.subtype, info.samplerate) == (suffix[1:].upper(), subtype, 44_100)
    np.testing.assert_array_equal(soundfile.read(passed.path)[0], soundfile.read(path)[0])
    assert passed.warnings == []


@pytest.mark.parametrize(
    ("subtype", "stored", "warnings"),
    [
        ("PCM_U8", "PCM_S8", []),
        ("ULAW", "PCM_16", []),
        ("PCM_24", "PCM_24", []),
        ("FLOAT", "PCM_24", ["could not keep the 32-bit float samples (now 24-bit)"]),
    ],
)
def test_flac_keeps_the_samples_or_says_so(tmp_path, subtype, stored, warnings):
    passed = rewrite(source(tmp_path, subtype), same, ".flac")
    assert (soundfile.info(passed.path).subtype, passed.warnings) == (stored, warnings)
    np.testing.assert_allclose(soundfile.read(passed.path)[0], passed.read, rtol=0, atol=2.0**-24)


@pytest.mark.parametrize("frames", [513, FRAMES])
@pytest.mark.parametrize("suffix", [".mp3", ".opus", ".m4a"])
def test_a_lossy_output_has_the_same_length(tmp_path, suffix, frames):
    passed = rewrite(source(tmp_path, frames=frames), same, suffix)
    decoded = decode(passed.path, 2)
    assert len(decoded) == frames
    assert frames < FRAMES or snr(passed.read, decoded) > 20


def test_a_length_that_the_codec_cannot_give_is_reported(tmp_path):
    passed = rewrite(source(tmp_path, frames=13), same, ".m4a")
    # FFmpeg 9 can cut a lone packet short, and earlier ones cannot.
    expected = {13: [], 1024: ["the codec works in whole packets, so 13 frames became 1024"]}
    assert passed.warnings == expected[len(samples_of(passed.path))]


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff", ".caf", ".opus", ".m4a"])
def test_surround_from_ogg_lands_on_the_same_loudspeakers(tmp_path, suffix):
    passed = rewrite(encode(tmp_path / "in.ogg", channels=6), same, ".w64")
    passed = rewrite(passed.path, same, suffix)
    assert audio_of(probe(passed.path))["channel_layout"].startswith("5.1")
    assert snr(chirps(channels=6), decode(passed.path, 6)) > 6


@pytest.mark.parametrize(
    ("layout", "channels", "written", "lost"),
    [
        ("5.1", 6, "5.1", []),
        ("quad", 4, "quad", []),
        ("5.1(side)", 6, "5.1", ["could not keep the channel layout (now 5.1)"]),
    ],
)
def test_aac_keeps_a_layout_or_says_so(tmp_path, layout, channels, written, lost):
    path = encode(tmp_path / "in.wav", "-af", f"channelmap=channel_layout={layout}", channels=channels)
    passed = rewrite(path, same, ".m4a")
    assert passed.warnings == lost
    assert written == audio_of(probe(passed.path))["channel_layout"]
    assert snr(passed.read, decode(passed.path, channels)) > 6


def test_a_layout_that_aac_cannot_name_keeps_its_loudspeakers_or_else_its_order(tmp_path):
    path = encode(tmp_path / "in.wav", "-af", "channelmap=channel_layout=6.1", channels=7)
    passed = rewrite(path, same, ".m4a")
    # FFmpeg 9 writes the nearest layout, whose surround pair comes before the back centre. Earlier ones write none.
    now, order = {None: ("", range(7)), "6.1(back)": (" (now 6.1(back))", [0, 1, 2, 3, 5, 6, 4])}[
        audio_of(probe(passed.path)).get("channel_layout")
    ]
    assert passed.warnings == [f"could not keep the channel layout{now}"]
    assert snr(passed.read[:, order], decode(passed.path, 7)) > 6


@pytest.mark.parametrize(
    ("suffix", "shape", "cause"),
    [
        (".flac", {"channels": 9}, "8 channels"),
        (".flac", {"rate": 100_001}, "100001 Hz"),
        (".mp3", {"channels": 3}, "1 or 2 channels"),
        (".mp3", {"rate": 96_000}, "44100, 48000 Hz"),
        (".opus", {"rate": 44_100}, "24000, 48000 Hz"),
        (".ogg", {"rate": 384_000}, "200000 Hz"),
        (".m4a", {"rate": 12_345}, "12345 Hz"),
        (".wma", {}, "only from a file of that kind"),
    ],
)
def test_an_impossible_conversion_is_refused_before_any_sample_is_written(tmp_path, suffix, shape, cause):
    document = open_audio(source(tmp_path, frames=100, **shape), "in.wav")
    earlier = tmp_path / "earlier"
    earlier.write_bytes(b"an earlier result")
    with pytest.raises(DenoiseError, match=rf"^out: .*{cause}.*: write \."):
        audio_sink(document, earlier, suffix, "out")
    assert earlier.read_bytes() == b"an earlier result"


def test_every_listed_extension_is_written_so_that_it_reads_back_or_is_refused(tmp_path):
    path = source(tmp_path, rate=16_000, channels=1, frames=3000)
    refused = set()
    for suffix in SUFFIXES:
        try:
            passed = rewrite(path, same, suffix.upper())
        except DenoiseError:
            refused.add(suffix)
        else:
            assert open_audio(passed.path, "out").tracks[0].stream.frames == (9000 if suffix == ".opus" else 3000)
    assert " ".join(sorted(refused)) == (
        ".3gp .aac .ac3 .amr .avi .eac3 .m2ts .m4r .m4v .mka .mkv .mov .mp2 .mts .sds .sf .spx .svx .ts .webm .wma .wv "
        ".wve .xi"
    )
