"""One decision from all of a recording, its channels and its noise clip, and lines that start, stop and step.

Most of these look at the lines alone, so that they do not depend on what the other steps remove.
"""

import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfilt

from denoise_cli import denoise
from denoise_cli.pipeline.first_pass import run_first_passes
from denoise_cli.pipeline.plan import plan_run
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.hum.stage import HumStage
from denoise_cli.streaming.stream import ArrayStream
from tests.hum.test_lines import BUZZ, as_signal, heartbeat, hissing, left_of, under
from tests.material import RATE, coloured, gain, lines, music, snr, speech, white

MOTOR = {order: order**-0.5 for order in (2, 3, 4, 6, 8, 10)}


def planned(samples, rate=RATE, kind="sound", clip=None, searched=True, **options):
    stream, noise = (
        None if each is None else ArrayStream(each.reshape(len(each), -1), rate, kind) for each in (samples, clip)
    )
    plan = plan_run(stream, Settings(**options), noise)
    if searched:
        run_first_passes([plan], 1)
    return plan


def find_lines(samples, channel, plan):
    return next(stage for stage in plan.stages if isinstance(stage, HumStage)).lines(samples, channel)


def taken(samples, rate=RATE, kind="sound", **options):
    """The waveform of the lines that are removed from each window's core."""
    plan, columns = planned(samples, rate, kind, **options), samples.reshape(len(samples), -1)
    borders, context, result = plan.tiling.borders(len(samples)), plan.tiling.context, np.zeros(columns.shape)
    for start, stop in pairwise(borders):
        first = max(start - context, 0)
        for channel, column in enumerate(columns[first : stop + context].T):
            if (noise := find_lines(column, channel, plan).noise) is not None:
                result[start:stop, channel] = noise[start - first : stop - first]
    return result.reshape(samples.shape)


def during(length, *spans, rate=RATE):
    time = np.arange(length) / rate
    return np.any([(time > start) & (time < stop) for start, stop in spans], axis=0)


@pytest.mark.parametrize(
    ("hertz", "spans"), [(50, [(7, 19), (27, 40)]), (60, [(0, 11.2)]), (59.9, [(17, 23)]), (50.1, [(4, 12), (31, 34)])]
)
@pytest.mark.parametrize("source", [speech(40), np.resize(music(), 40 * RATE)], ids=["speech", "music"])
def test_a_motor_is_removed_while_it_runs_and_nothing_while_it_stands(source, hertz, spans):
    hum = under(source, lines(len(source), hertz, MOTOR), 8) * during(len(source), *spans)
    found = taken(source + hum + hissing(source))
    assert snr(hum, found) > 15
    stands = ~during(len(source), *[(start - 0.5, stop + 0.5) for start, stop in spans])
    assert snr(source[stands], (source - found)[stands]) > 45


def test_a_short_run_is_found_between_the_excerpts_of_a_long_recording():
    clean = np.stack([speech(130), -0.5 * speech(130)], axis=1)
    hum = under(clean[:, 0], lines(len(clean), 50, MOTOR), 10) * during(len(clean), (17, 25))
    hum = np.stack([hum, -hum], axis=1)
    assert snr(hum, taken(clean + hum + 1e-3 * white(clean.shape))) > 15


def test_a_motor_that_runs_for_a_while_is_wanted_with_keep_all():
    clean = speech(25)
    before = clean + under(clean, lines(len(clean), 50, MOTOR), 8) * during(len(clean), (9, 16)) + hissing(clean)
    assert taken(before).any()
    assert not taken(before, keep="all").any()


@pytest.mark.parametrize(("hertz", "step", "slope"), [(50, 1, 0.5), (60, 2, 0), (50, 1, -0.3)])
def test_a_dimmers_buzz_is_removed_up_to_its_last_harmonic(hertz, step, slope):
    drifting = hertz + 0.02 * np.sin(np.arange(len(speech())) / RATE / 2)
    sizes = {order: order**-slope for order in range(1, 7700 // hertz, step)}
    buzz = under(speech(), lines(len(speech()), drifting, sizes), 15)
    assert snr(buzz, taken(speech() + buzz + hissing(speech(), 40))) > 15


def test_a_held_note_on_a_high_harmonic_of_hum_stays():
    hum, note = (
        under(music(), lines(len(music()), *line), db) for line, db in (((60, {1: 1, 2: 0.5}), 20), ((660,), 10))
    )
    found = taken(music() + hum + note + hissing(music()))
    assert abs(found @ note) < 0.01 * note @ note
    assert left_of(hum, hum - found) > 20


@pytest.mark.parametrize(("beats", "hertz"), [(6.25, 46.2), (6, 92.5), (7.5, 55.0)])
def test_a_bass_note_that_a_sequencer_repeats_is_not_hum(beats, hertz):
    since = np.arange(len(music())) / RATE % (1 / beats)
    bass = np.sin(2 * np.pi * hertz * since) * np.sin(np.pi * beats * since) ** 0.5 * np.exp(-8 * since)
    assert not taken(music() + under(music(), bass, 5)).any()


def electrodes(hertz, rate, sizes):
    """Random channels, whose hum trebles half way."""
    length = 30 * rate
    clean = np.stack([coloured(length, 0.97, seed) for seed in range(len(sizes))], axis=1)
    hum = lines(length, hertz, {1: 1, 3: 0.2}, rate) * (1 + 2 * during(length, (14, 30), rate=rate))
    return clean, np.outer(hum, sizes)


@pytest.mark.parametrize(("hertz", "rate"), [(50, 500), (60.1, 256)])
def test_hum_that_is_plain_in_most_channels_leaves_those_that_it_drowns(hertz, rate):
    clean, hum = electrodes(hertz, rate, [0.2, 0.3, 0.5, 3, 8])
    found = taken(clean + hum, rate, "signal")
    assert min(snr(*pair) for pair in zip(hum.T, found.T, strict=True)) > 18
    assert not taken((clean + hum)[:, 4], rate, "signal").any()


def test_a_channel_that_records_the_mains_keeps_it_while_the_others_lose_it():
    clean, hum = electrodes(50, 500, [0.2, 0.3, 0.5])
    before = clean + hum
    before[:, 1] = lines(len(clean), 50, rate=500) + 0.01 * white(len(clean))
    after, report = as_signal(before, 500)
    assert snr(before[:, 1], after[:, 1]) > 30
    assert left_of(hum[:, 2], (after - clean)[:, 2]) > 20
    assert any("in channel 2" in warning and "--hum 50" in warning for warning in report.warnings)


@pytest.mark.parametrize(("hertz", "rate"), [(60, 1000), (50.1, 2000)])
def test_faint_hum_is_found_in_the_middle_of_a_signals_band(hertz, rate):
    clean = sosfilt(butter(2, (30, 150), "band", fs=rate, output="sos"), white(20 * rate))
    hum = under(clean, lines(len(clean), hertz, rate=rate), 13)
    assert snr(hum, taken(clean + hum, rate, "signal")) > 9


@pytest.mark.parametrize("hertz", [49.3, 49.9, 59.2])
def test_a_machines_shaft_is_kept_whole_and_named(hertz):
    rate, length = 2000, 16_000
    knocks = lfilter([1], [1, -1.1, 0.9], np.diff(np.floor(np.arange(length) * 3.2 * hertz / rate), prepend=0))
    shaft = lines(length, hertz, {1: 0.5, 2: 0.2}, rate)
    before = shaft + knocks / knocks.std() + 0.2 * white(length)
    after, report = as_signal(before, rate)
    assert after @ shaft / (shaft @ shaft) == pytest.approx(1, abs=0.03)
    assert report.noise.lines_hz == ()
    assert any(f"{hertz} Hz" in warning and f"--hum {hertz:.0f}" in warning for warning in report.warnings)
    assert left_of(shaft, as_signal(before, rate, hum=round(hertz)).samples) > 20


@pytest.mark.parametrize("hertz", [7, 10, 25, 130])
def test_hum_leaves_a_sine_that_was_recorded(hertz):
    clean, hum = lines(10_000, hertz, rate=1000), 0.5 * lines(10_000, 50, rate=1000)
    assert snr(hum, taken(clean + hum + 0.05 * white(10_000), 1000, "signal")) > 25


@pytest.mark.parametrize("tones", [(1130, 3290, 5410, 6720, 7790), (730, 1610, 2210, 2890, 4870, 6030, 7110)])
def test_any_number_of_unrelated_tones_is_removed(tones):
    whine = under(music(), sum(lines(len(music()), hertz) for hertz in tones), 20)
    assert snr(whine, taken(music() + whine + hissing(music()))) > 20


@pytest.mark.parametrize("hertz", [23_000, 41_000])
def test_a_line_above_hearing_is_removed_and_calls_that_repeat_exactly_are_not(hertz):
    rate = 125_000
    since = np.arange(2 * rate) % (rate // 10) / rate
    calls = (since < 0.004) * np.sin(np.pi * since / 0.004) ** 2 * np.sin(2 * np.pi * (50_000 - 2e6 * since) * since)
    line, hiss = 0.1 * lines(len(calls), hertz, rate=rate), 0.01 * white(len(calls))
    assert snr(line, taken(calls + line + hiss, rate)) > 25
    assert not taken(calls + hiss, rate).any()


@pytest.mark.parametrize("hertz", [50, 60.05, 47.5, 700])
def test_a_masked_line_is_removed_if_the_noise_clip_shows_it(hertz):
    clean, head = sosfilt(butter(2, 1000, fs=RATE, output="sos"), white(12 * RATE)), 2 * RATE
    line, hiss = under(clean, lines(len(clean), hertz), 25), hissing(clean, 40)
    before, clip = (clean + line + hiss)[head:], (line + hiss)[:head]
    assert not taken(before).any()
    # Least squares at the true frequency gives 13 dB.
    assert snr(line[head:], taken(before, clip=clip)) > 6


def test_with_no_first_pass_a_window_has_the_lines_that_the_user_gave_and_no_others():
    hum = under(speech(), lines(len(speech()), 50, BUZZ), 10)
    before, window = speech() + hum + hissing(speech()), slice(RATE, 4 * RATE)
    assert find_lines(before[window], 0, planned(before, searched=False)).noise is None
    for options in ({"hum": 50}, {"clip": (hum + hissing(speech()))[:RATE]}):
        assert snr(hum[window], find_lines(before[window], 0, planned(before, searched=False, **options)).noise) > 15


@pytest.mark.parametrize("clip", [False, True])
@pytest.mark.parametrize("sizes", [BUZZ, {1: 1}, {order: 1 / order for order in range(1, 30)}], ids=len)
def test_hum_off_keeps_the_hum_whole_and_says_so(sizes, clip):
    hum, hiss = under(speech(), lines(len(speech()), 50, sizes), 15), hissing(speech(), 25)
    options = {"noise_clip": (hum + hiss)[: 2 * RATE]} if clip else {}
    before = speech() + hum + hiss
    after, report = denoise(before, RATE, hum="off", **options)
    assert abs(left_of(hum, after - speech())) < 0.5
    assert snr(speech() + hum, after) > snr(speech() + hum, before)
    assert (report.snr.gain_db or 0) < gain(speech(), before, after) + 1
    assert not {"hum", "rumble"} & set(report.noise.kinds)
    assert any("--hum off" in warning and "--hum 50" in warning for warning in report.warnings)


def test_a_kept_line_counts_as_noise_that_is_left():
    clean = heartbeat(30)
    hum, hiss = under(clean, lines(len(clean), 50, rate=360), 13), hissing(clean, 10)
    after, report = as_signal(clean + hum + hiss, hum="off")
    assert report.snr.gain_db == pytest.approx(gain(clean, clean + hum + hiss, after), abs=1)
    louder = as_signal(clean + 4 * hum + hiss, hum="off").report.snr
    assert (louder.gain_db, "kept" in louder.note) == (None, True)


def test_a_tone_that_may_be_music_is_named_unless_only_a_voice_is_wanted():
    tone = under(speech(), lines(len(speech()), 880), 15)
    before = speech() + tone + hissing(speech())
    after, report = denoise(before, RATE)
    assert abs(left_of(tone, after - speech())) < 0.5
    assert any("--hum 880" in warning for warning in report.warnings)
    assert snr(tone, taken(before, keep="voice")) > 20


def test_the_first_pass_takes_no_more_memory_for_a_longer_recording():
    def peak(seconds):
        samples = np.resize(speech().astype(np.float32), seconds * RATE)
        tracemalloc.start()
        planned(samples)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(1200) < 1.1 * peak(120)
