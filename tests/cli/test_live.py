"""--live, through real pipes."""

import io
import json
import os
import select
import shutil
import signal
import struct
import subprocess
import time
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import correlate

from denoise_cli.formats.audio.chunked.piped import PipedWave
from denoise_cli.jobs import live
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.live import Endless, live_tiling, live_windows
from denoise_cli.streaming.stream import ArrayStream, StreamView, Tiling
from tests.cli.support import COMMAND, PATIENCE
from tests.material import RATE, gain, lines, noisy, speech, streamed, white

LIVE = ("run", "-", "-o", "-", "--live")
CLEAN = speech(2.537)
NOISY = np.round(noisy(CLEAN, 8) * 32768) / 32768


def wave(samples, size=None, subtype="PCM_16"):
    """With `size` in place of the true length of its audio."""
    soundfile.write(file := io.BytesIO(), samples, RATE, subtype, format="WAV")
    data = file.getvalue()
    at = data.index(b"data") + 4
    return data if size is None else data[:at] + struct.pack("<I", size) + data[at + 4 :]


def samples_of(data):
    return soundfile.read(io.BytesIO(data))[0]


def piped(start, data, *options):
    process = start(*LIVE, *options)
    out, err = process.communicate(data, PATIENCE)
    return process.returncode, out, err.decode()


def read_at_least(pipe, size):
    data = b""
    while len(data) < size:
        assert select.select([pipe], [], [], PATIENCE)[0], "nothing came"
        more = os.read(pipe.fileno(), 1 << 16)
        assert more, "it ended"
        data += more
    return data


def cleaned_live(samples, block=None, **options):
    stream = StreamView(ArrayStream(samples.reshape(len(samples), -1), RATE))
    if block:
        stream.blocks = lambda: iter(np.split(samples[:, None], range(block, len(samples), block)))
    return streamed(stream, Settings(live=True, **options))[0][0].reshape(samples.shape)


def test_it_cleans_a_voice_with_no_lag_and_a_file_gets_the_same_samples(start, denoise):
    status, out, err = piped(start, wave(NOISY, 0xFFFF_FFFF), "--json")
    after = samples_of(out)
    assert (status, len(after), json.loads(err.splitlines()[-1])["frames"]) == (0, len(NOISY), len(NOISY))
    assert gain(CLEAN, NOISY, after) > 4
    assert correlate(after, CLEAN).argmax() == len(CLEAN) - 1
    Path("in.wav").write_bytes(wave(NOISY))
    assert "--live" in denoise("run", "in.wav", "-o", "out.flac", "--live", "--json").report["command"]
    assert np.array_equal(soundfile.read("out.flac")[0], after)


@pytest.mark.parametrize(("hum", "since"), [("auto", 3.5), (50, 1)])
def test_a_buzz_is_removed_once_it_is_found_or_from_the_start_if_it_is_named(hum, since):
    clean, later = speech(7), slice(round(since * RATE), None)
    buzzing = noisy(clean, 10, lines(len(clean), 50.03, {order: 1 / order for order in range(1, 21)}))
    before = buzzing + noisy(clean, 40) - clean
    assert gain(clean[later], before[later], cleaned_live(before, hum=hum)[later]) > 18


def test_hum_off_keeps_a_buzz():
    clean, later = speech(5), slice(round(3.5 * RATE), None)
    buzz = noisy(clean, 3, lines(len(clean), 50, {1: 1, 2: 0.5, 3: 0.3})) - clean
    after = cleaned_live(noisy(clean, 30) + buzz, hum="off")
    assert after[later] @ buzz[later] > 0.95 * buzz[later] @ buzz[later]


@pytest.mark.parametrize("hertz", [49.0, 61.7, 98.0, 2500])
def test_a_held_note_is_no_hum(hertz):
    sound = noisy(speech(3.5), 8, lines(round(3.5 * RATE), hertz, {1: 1, 2: 0.5, 3: 0.3}))
    ((_, report),) = streamed(ArrayStream(noisy(sound, 30)[:, None], RATE), Settings(live=True))
    assert report.noise.lines_hz == ()


def test_sound_comes_back_while_the_input_is_still_open(start):
    process = start(*LIVE)
    process.stdin.write(wave(NOISY[:RATE], 0x8000_0000))
    process.stdin.flush()
    read_at_least(process.stdout, 44 + 2 * round(0.75 * RATE))
    assert process.poll() is None


@pytest.mark.parametrize(
    "source",
    [
        "ffmpeg -v error -i in.wav -f wav -",
        "ffmpeg -v error -i in.wav -c:a pcm_f32le -ac 2 -rf64 always -f wav -",
        "sox in.wav -t raw - | sox -V0 -t raw -r 16000 -e signed -b 16 -c 1 - -b 24 -t wav -",
    ],
)
def test_it_sits_between_other_programs(folder, source):
    if not (shutil.which("ffmpeg") and shutil.which("sox")):
        pytest.skip("needs ffmpeg and sox")
    Path("in.wav").write_bytes(wave(NOISY))
    line = f'set -o pipefail; {source} | "$@" | ffmpeg -v error -i - -af "pan=mono|c0=c0" out.wav'
    subprocess.run(["bash", "-c", line, "bash", *COMMAND, *LIVE], check=True, capture_output=True, timeout=PATIENCE)
    after = soundfile.read("out.wav")[0]
    assert gain(CLEAN, NOISY, after * CLEAN.std() / after.std()) > 4  # ffmpeg lowers mono that it spreads over two.


@pytest.mark.parametrize("size", [None, 0, 1000, 0x7FFF_F000, 0x8000_0000, 0xFFFF_FFFF, 900_000])
@pytest.mark.parametrize("piece", [7, 4096])
def test_false_lengths_are_not_believed(size, piece):
    data = io.BytesIO(wave(NOISY[:3001], size))
    assert np.array_equal(np.concatenate(list(PipedWave(lambda: data.read(piece)).blocks()))[:, 0], NOISY[:3001])


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_24", "FLOAT", "ULAW"])
def test_tags_after_the_sound_are_not_taken_for_sound(subtype):
    whole = wave(NOISY[:3001], subtype=subtype)
    data = io.BytesIO(whole + b"LIST\x10\0\0\0INFOINAM\4\0\0\0abc\0")
    assert np.array_equal(np.concatenate(list(PipedWave(lambda: data.read(500)).blocks()))[:, 0], samples_of(whole))


def test_the_samples_do_not_depend_on_how_they_arrive():
    assert np.array_equal(cleaned_live(NOISY[:9000], 37), cleaned_live(NOISY[:9000]))


@pytest.mark.parametrize("length", [1, 255, 1600, 3199, 3200, 3201, 4800])
def test_every_sample_comes_out(length):
    assert np.array_equal(cleaned_live(NOISY[:length], beta=0), NOISY[:length])
    assert np.isfinite(cleaned_live(NOISY[:length])).all()


@pytest.mark.parametrize(
    "options", [{"keep": "voice"}, {"keep": "all"}, {"dereverb": True}, {"alpha": 0.5, "beta": 1}, {"highpass": 40}]
)
def test_it_takes_the_modes_and_the_users_operator(options):
    assert gain(CLEAN, NOISY, cleaned_live(NOISY, **options)) > 3


def test_reduce_limits_what_goes():
    hiss = 0.01 * white(RATE)
    assert 0.45 < cleaned_live(hiss, reduce=6).std() / hiss.std() < 0.8


def test_a_value_that_means_no_reading_is_kept_in_a_pipe_as_in_a_file(start, denoise):
    marked = NOISY.copy()
    marked[9000:9004] = marked[20_000:20_010] = 0.75
    status, out, err = piped(start, wave(marked), "--missing", "0.75")
    assert (status, "no reading" in err) == (0, True)
    assert np.array_equal(samples_of(out) == 0.75, marked == 0.75)
    Path("in.wav").write_bytes(wave(marked))
    denoise("run", "in.wav", "-o", "out.wav", "--live", "--missing", "0.75")
    assert np.array_equal(samples_of(out), soundfile.read("out.wav")[0])


def test_a_window_holds_a_few_seconds_however_long_the_sound():
    stream = Endless(ArrayStream(np.zeros((100 * RATE, 1)), RATE))
    windows = live_windows(stream, live_tiling(Tiling(1, 1, 1), stream), [])
    lengths, cores = zip(*((len(one.samples), one.core.stop - one.core.start) for one in windows), strict=True)
    assert (max(lengths), sum(cores)) == (3.2 * RATE, 100 * RATE)


def test_ctrl_c_leaves_a_whole_recording_and_its_report(start):
    process = start("run", "-", "-o", "take.wav", "--live", "--json")
    process.stdin.write(wave(NOISY[:RATE], 0x8000_0000))
    process.stdin.flush()
    deadline = time.monotonic() + PATIENCE
    while not (Path("take.wav").exists() and Path("take.wav").stat().st_size > 44 + 2 * 0.85 * RATE):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    assert process.wait(PATIENCE) == -signal.SIGINT
    assert json.loads(process.stdout.read())["frames"] == RATE
    assert b"Traceback" not in process.stderr.read()
    assert Path("take.wav").read_bytes()[:44] == wave(NOISY[:RATE])[:44]


def test_a_reader_that_leaves_ends_it_quietly(start):
    process = start(*LIVE, "-q")
    process.stdout.close()
    process.stdin.write(wave(NOISY[:RATE], 0))
    process.stdin.flush()
    assert (process.wait(PATIENCE), process.stderr.read()) == (141, b"")


def test_falling_behind_is_said_once_and_nothing_is_dropped(denoise, monkeypatch):
    Path("in.wav").write_bytes(wave(NOISY))
    monkeypatch.setattr(live, "monotonic", count().__next__)
    ran = denoise("run", "in.wav", "-o", "-", "--live")
    assert (ran.status, ran.err.count("falling behind"), len(samples_of(ran.raw))) == (0, 1, len(NOISY))
    monkeypatch.setattr(live, "monotonic", count(0, 0.01).__next__)
    assert "falling behind" not in denoise("run", "in.wav", "-o", "-", "--live").err


def test_a_noise_clip_is_used(denoise):
    Path("in.wav").write_bytes(wave(NOISY))
    Path("clip.wav").write_bytes(wave(white(RATE, 1) * (NOISY - CLEAN).std()))
    ran = denoise("run", "in.wav", "-o", "-", "--live", "--noise-clip", "clip.wav", "--json")
    assert json.loads(ran.err.splitlines()[-1])["noise"]["source"] == "clip"
    assert gain(CLEAN, NOISY, samples_of(ran.raw)) > 4


@pytest.mark.parametrize(
    "option",
    [
        "--noise-span 0:1", "--only 0:1", "--skip 0:1", "--declip", "--declick", "--fill-gaps", "--html p.html",
        "--rule sure", "--penalty box", "--transform dwt", "--highpass 5", "--plot p.png", "--reference in.wav",
        "--residual r.wav",
    ],
)  # fmt: skip
def test_an_option_that_needs_the_whole_file_is_refused_by_name(denoise, option):
    Path("in.wav").write_bytes(wave(NOISY))
    assert denoise("run", "in.wav", "-o", "out.wav", "--live", *option.split()).refused(2, option.split()[0], "--live")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (wave(NOISY)[44:], "-t wav"),
        (b"", "empty"),
        (wave(NOISY)[:30], "header"),
        (wave(NOISY)[:44], "no samples"),
        (wave(NOISY, subtype="IMA_ADPCM"), "compressed"),
    ],
    ids=["raw", "empty", "cut short", "header alone", "compressed"],
)
def test_bad_input_gets_one_line_and_replaces_nothing(start, data, words):
    Path("take.wav").write_text("earlier")
    process = start("run", "-", "-o", "take.wav", "--live")
    (line,) = process.communicate(data, PATIENCE)[1].decode().splitlines()
    assert (process.returncode, Path("take.wav").read_text()) == (1, "earlier")
    assert "standard input" in line
    assert words in line


def test_a_table_is_refused(denoise):
    np.savetxt("table.csv", white(100))
    assert denoise("run", "table.csv", "--live").refused(1, "table.csv", "--live is for sound")


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("wild", [1e4, 1e30])
def test_one_wild_sample_does_not_ring(live, wild):
    spoilt = np.where(np.arange(len(NOISY)) == RATE, wild, NOISY).astype(np.float32)[:, None]
    ((output, report),) = streamed(ArrayStream(spoilt, RATE), Settings(live=live))
    assert any("far beyond full scale" in warning for warning in report.warnings)
    assert output[RATE] == pytest.approx(wild, rel=1e-5)
    assert gain(*(np.delete(one.ravel(), RATE) for one in (CLEAN, NOISY, output))) > 3
