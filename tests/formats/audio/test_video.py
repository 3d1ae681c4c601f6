"""A video's sound stays in step with its picture, whichever tracks are denoised. The ffprobe command is the judge."""

import json
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.audio import SUFFIXES, audio_sink, open_audio
from denoise_cli.formats.audio.boxes import shorten_tracks
from denoise_cli.streaming.stream import read_all
from tests.formats.audio.judge import decode, probe, rewrite, samples_of, snr, tool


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
        (".mkv", "libvorbis", 44_100, 0.5),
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


def clip(path, *options):
    inputs = ["-f", "lavfi", "-i", "testsrc=d=0.4:s=128x96:r=25", "-f", "lavfi", "-i", "sine=d=0.4:r=48000"]
    tool("ffmpeg", *inputs, *options, path)
    return path


def streams(path):
    return [(one["codec_tag_string"], one.get("tags", {}).get("timecode")) for one in probe(path)["streams"]]


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        (".avi", "-c:v utvideo -pix_fmt yuv422p -c:a pcm_s16le"),
        (".avi", "-c:v rawvideo -pix_fmt yuyv422 -c:a pcm_s16le"),
        (".avi", "-c:v rawvideo -pix_fmt bgr24 -c:a pcm_s16le"),
        (".avi", "-c:v mpeg4 -bf 2 -vtag xvid -c:a pcm_s16le"),
        (".mkv", "-c:v mjpeg -c:a flac"),
        (".mov", "-c:v hap -format hap_q"),
        (".mov", "-c:v prores_ks -profile:v 4444 -timecode 10:00:00:00"),
        (".mp4", "-c:v libx264 -r 30000/1001 -timecode 01:02:03;04"),
        (".ts", "-c:v libx264 -c:a aac"),
        (".3gp", "-c:v h263 -c:a aac"),
        (".webm", "-c:v libvpx -c:a libvorbis"),
    ],
)
def test_a_copied_video_shows_the_same_pictures_and_keeps_its_streams(tmp_path, suffix, options):
    passed = rewrite(path := clip(tmp_path / f"in{suffix}", *options.split()))
    assert (pictures(passed.path), streams(passed.path)) == (pictures(path), streams(path))
    assert [each for each in passed.warnings if "whole packets" not in each] == []


def trimmed(tmp_path, *options):
    """As an editor trims without encoding: the edit list ends halfway, and the packets stay."""
    path = clip(tmp_path / "in.mp4", "-c:v", "libx264", *options)
    data = path.read_bytes()
    at = data.index(b"elst") + 12
    path.write_bytes(data[:at] + (200).to_bytes(4) + data[at + 4 :])
    return path


@pytest.mark.parametrize("options", [("-bf", 0), ("-bf", 2), ("-g", 3)], ids=str)
def test_pictures_that_an_edit_list_hides_stay_hidden(tmp_path, options):
    passed = rewrite(path := trimmed(tmp_path, *options))
    assert len(tool("ffmpeg", "-i", passed.path, "-an", "-f", "framecrc", "-").split(b"\n0,")) - 1 == 5
    assert (pictures(passed.path), passed.warnings) == (pictures(path), [])


def test_the_check_refuses_other_pictures_and_names_other_timing(tmp_path, monkeypatch):
    extras = "denoise_cli.formats.audio.libraries.libav_extras"
    monkeypatch.setattr(f"{extras}._takes_tag", lambda *_: False)
    with pytest.raises(DenoiseError, match="video stream 0 would not show the same pictures"):
        rewrite(clip(tmp_path / "in.avi", "-c:v", "utvideo", "-pix_fmt", "yuv422p", "-c:a", "pcm_s16le"))
    monkeypatch.setattr(f"{extras}.shorten_tracks", lambda file, _: shorten_tracks(file, {0: Fraction(3, 25)}))
    assert "3 frames are played, not 5" in rewrite(trimmed(tmp_path, "-bf", 0)).warnings[0]
    monkeypatch.setattr("denoise_cli.formats.audio.timeline.Timeline.lag_at", lambda *_: 0.1)
    assert "video stream 0 (up to 100 ms earlier)" in rewrite(clip(tmp_path / "in.mkv", "-c:a", "flac")).warnings[0]


@pytest.mark.parametrize("tag", ["gpmd", "rtmd"])
def test_a_cameras_data_track_is_kept_or_named(tmp_path, tag):
    """The track is a timecode track under another label."""
    (tmp_path / "chapters.txt").write_text(";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=400\ntitle=One\n")
    path = clip(tmp_path / "in.mp4", "-i", tmp_path / "chapters.txt", "-timecode", "10:00:00:00")
    path.write_bytes(path.read_bytes().replace(b"tmcd", tag.encode()))
    passed = rewrite(path)
    if tag == "gpmd":
        data = [
            tool("ffmpeg", "-i", one, "-map", "0:m:handler_name:TimeCodeHandler", "-c", "copy", "-f", "data", "-")
            for one in (path, passed.path)
        ]
        assert (data[1], passed.warnings) == (data[0], [])
    else:
        assert passed.warnings == ["could not keep data stream 3 (TimeCodeHandler)"]
    assert len(probe(passed.path)["chapters"]) == 1


def test_a_wmv_keeps_its_sound_in_step(tmp_path):
    """By PyAV's clock, since ffprobe gives the last frame of WMA no time."""
    av = pytest.importorskip("av")

    def beeps(path):
        with av.open(str(path)) as container:
            frames = [frame for frame in container.decode() if frame.time is not None]
        sound = [frame for frame in frames if isinstance(frame, av.AudioFrame)]
        times = np.concatenate([frame.time + np.arange(frame.samples) / frame.rate for frame in sound])
        first = min(frame.time for frame in frames if isinstance(frame, av.VideoFrame))
        return np.average(times, weights=np.concatenate([frame.to_ndarray()[0] for frame in sound]) ** 2) - first

    passed = rewrite(path := video(tmp_path / "in.wmv", "wmav2"))
    assert (beeps(passed.path), passed.warnings) == (pytest.approx(beeps(path), abs=0.003), [])


@pytest.mark.parametrize("overlap", [0.004, 0.015])
def test_overlapping_timestamps_cost_no_sound_at_the_end(tmp_path, overlap):
    path = tmp_path / "in.mp4"
    tool("ffmpeg", "-f", "lavfi", "-i", f"sine=d=1.024:r=48000,asetpts='PTS-gte(T,0.5)*{overlap}/TB'", path)
    passed = rewrite(path)
    assert (len(samples_of(passed.path)), passed.warnings) == (len(passed.read), [])
    assert snr(passed.stored[-1000:], decode(passed.path, 1, strict=False)[: len(passed.read)][-1000:]) > 15


def test_advice_for_sound_that_cannot_be_written_keeps_the_video(tmp_path):
    path = clip(tmp_path / "in.mkv", "-c:a", "libspeex", "-ar", 16_000)
    with pytest.raises(DenoiseError, match="-c:v copy -c:a flac"):
        rewrite(path)
