"""A video's sound stays in step with its picture, whichever tracks are denoised. The ffprobe command is the judge."""

import json
from contextlib import closing

import numpy as np
import pytest

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.audio import SUFFIXES, audio_sink, open_audio
from denoise_cli.streaming.stream import read_all
from tests.formats.audio.judge import probe, rewrite, tool


def video(path, codec, rate=48_000, gap=0.0, tracks=1):
    """Each track beeps at 0.3 s and at 0.9 s, and its timestamps jump by `gap` between the two."""
    beeps = "0.5*sin(3000*t)*(exp(-pow((t-0.3)/0.02,2))+exp(-pow((t-0.9)/0.02,2)))"
    sound = f"aevalsrc='{beeps}':s={rate}:d=1.2,asetpts='PTS+gte(T,0.6)*{gap}/TB'"
    inputs = ["-f", "lavfi", "-i", "testsrc=d=1.8:s=32x32:r=25", "-f", "lavfi", "-i", sound]
    tool("ffmpeg", *inputs, "-map", 0, *["-map", 1] * tracks, "-c:v", "mpeg2video", "-c:a", codec, path)
    return path


def heard(path, track=0):
    """Milliseconds from the first picture to each beep, and the loudest sample."""

    def frames(stream):
        entries = "frame=best_effort_timestamp_time,nb_samples:stream=sample_rate"
        return json.loads(tool("ffprobe", "-select_streams", stream, "-show_entries", entries, "-of", "json", path))

    sound, start = frames(f"a:{track}"), float(frames("v")["frames"][0]["best_effort_timestamp_time"])
    rate = int(sound["streams"][0]["sample_rate"])
    times = [
        float(each["best_effort_timestamp_time"]) + np.arange(each["nb_samples"]) / rate for each in sound["frames"]
    ]
    samples = np.frombuffer(tool("ffmpeg", "-i", path, "-map", f"0:a:{track}", "-f", "f64le", "-"))
    halves = zip(np.array_split(np.concatenate(times)[: len(samples)], 2), np.array_split(samples, 2), strict=True)
    return [1000 * (np.average(time, weights=half**2) - start) for time, half in halves], samples.max()


def pictures(path):
    return tool("ffmpeg", "-i", path, "-an", "-f", "md5", "-")


@pytest.mark.parametrize(
    ("suffix", "codec", "rate", "gap"),
    [
        (".mkv", "flac", 16_000, 0.5),
        (".mkv", "pcm_s16le", 16_000, 0.5),
        (".mkv", "libopus", 16_000, 0),
        (".mp4", "libopus", 16_000, 0),
        (".mp4", "aac", 44_100, 0.5),
        (".mp4", "aac", 44_100, -0.015),
        (".m2ts", "ac3", 48_000, 0.5),
        (".ts", "aac", 48_000, 0),
        (".avi", "pcm_s16le", 16_000, 0),
        (".avi", "libmp3lame", 44_100, 0),
    ],
)
def test_sound_stays_in_step_with_the_picture(tmp_path, suffix, codec, rate, gap):
    path = video(tmp_path / f"in{suffix}", codec, rate, gap)
    passed = rewrite(path)
    (before, _), (after, peak) = heard(path), heard(passed.path)
    assert before[1] - before[0] == pytest.approx(600 + 1000 * gap, abs=2)
    assert after == pytest.approx(before, abs=1)
    assert peak == pytest.approx(0.25, abs=0.03)
    assert pictures(passed.path) == pictures(path)
    assert [each for each in passed.warnings if "whole packets" not in each] == []
    assert suffix in SUFFIXES


def test_a_transport_stream_keeps_the_size_of_its_packets(tmp_path):
    for suffix, mark in ((".ts", 0), (".m2ts", 4)):
        data = rewrite(video(tmp_path / f"in{suffix}", "ac3")).path.read_bytes()
        assert set(data[mark :: 188 + mark]) == set(b"G")


def test_a_container_without_timestamps_is_said_to_lose_the_gaps(tmp_path):
    (warning,) = rewrite(video(tmp_path / "in.mkv", "flac", gap=0.5), suffix=".wav").warnings
    assert "the gaps in its timestamps" in warning


def scale_tracks(path, wanted, gains):
    output = path.with_stem("out")
    document = open_audio(path, path.name, wanted)
    with closing(document.sink(output)) as sink:
        for number, (track, gain) in enumerate(zip(document.tracks, gains, strict=True)):
            sink.write(number, gain * read_all(track.stream))
        sink.finish()
    return output, document.warnings


@pytest.mark.parametrize(
    ("suffix", "codec", "wanted", "gains", "peaks"),
    [
        (".mkv", "flac", "2", [0.5], [0.5, 0.25, 0.5]),
        (".mkv", "libopus", "all", [0.5, 1, 0.2], [0.25, 0.5, 0.1]),
        (".mp4", "aac", "all", [1, 0.5, 0.2], [0.5, 0.25, 0.1]),
    ],
)
def test_the_tracks_that_were_chosen_change_and_all_stay_in_step(tmp_path, suffix, codec, wanted, gains, peaks):
    path = video(tmp_path / f"in{suffix}", codec, gap=0.3, tracks=3)
    output, warnings = scale_tracks(path, wanted, gains)
    beeps = heard(path)[0]
    for track, peak in enumerate(peaks):
        assert heard(output, track) == (pytest.approx(beeps, abs=1), pytest.approx(peak, abs=0.02))
    assert (len(probe(output)["streams"]), pictures(output), warnings) == (4, pictures(path), [])


def test_a_track_that_is_not_there_and_several_for_a_file_of_one_are_refused(tmp_path):
    path = video(tmp_path / "in.mkv", "flac", tracks=2)
    with pytest.raises(DenoiseError, match=r"^in\.mkv: it has no audio track 3 .*choose from 1, 2$"):
        open_audio(path, path.name, "3")
    with pytest.raises(DenoiseError, match=r"^out\.wav: .*--track N"):
        audio_sink(open_audio(path, path.name, "all"), tmp_path / "out.wav", ".wav", "out.wav")
