"""Hum and whistles go, and what only looks like them stays."""

import numpy as np
import pytest

from denoise_cli import DenoiseError, UsageError, denoise
from tests.material import RATE, chord, gain, level, lines, music, noisy, snr, speech, table, white

ECG_RATE = 360
BUZZ = {1: 0.5, 2: 0.7, 4: 1, 8: 0.3}
NOTE = {order: 1 / order for order in range(1, 9)}


def under(clean, noise, db):
    return noisy(clean, db, noise) - clean


def hissing(clean, db=35):
    return under(clean, white(len(clean), seed=7), db)


def left_of(noise, error):
    """How far under the noise, in dB, the part of an error is that has its waveform."""
    return -20 * np.log10(abs(error @ noise) / (noise @ noise))


def heartbeat(seconds, rate=ECG_RATE):
    """Beats at uneven intervals, so that it has no lines of its own."""
    time = np.arange(round(seconds * rate)) / rate
    beats = np.cumsum(0.8 + 0.06 * white(round(seconds / 0.6)))
    since = time - beats[np.clip(np.searchsorted(beats, time + 0.3) - 1, 0, None)]
    return np.exp(-0.5 * (since / 0.012) ** 2) + 0.25 * np.exp(-0.5 * ((since - 0.25) / 0.05) ** 2)


def as_signal(samples, rate=ECG_RATE, **options):
    return denoise(samples, rate, kind="signal", **options)


@pytest.mark.parametrize("hertz", [47.9, 49.0, 51.3, 58.3, 62.4])
def test_hum_from_a_tape_off_speed_is_removed_under_music(hertz):
    hum = under(music(), lines(len(music()), hertz, BUZZ), 10)
    before = music() + hum + hissing(music())
    after, report = denoise(before, RATE)
    assert gain(music(), before, after) > 12
    assert report.noise.lines_hz == pytest.approx([hertz], abs=0.02)
    assert "hum" in report.noise.kinds
    assert report.snr.gain_db == pytest.approx(gain(music(), before, after), abs=5)


def test_hum_is_followed_through_the_wow_of_a_tape():
    speed = 1 + 0.002 * np.sin(3.5 * np.arange(len(music())) / RATE)
    before = music() + under(music(), lines(len(music()), 50.8 * speed, BUZZ), 10) + hissing(music())
    assert gain(music(), before, denoise(before, RATE).samples) > 17


@pytest.mark.parametrize("hertz", [1000, 2730, 5236])
@pytest.mark.parametrize("source", [speech, music])
def test_a_whistle_that_lasts_is_removed(source, hertz):
    whistle = under(source(), lines(len(source()), hertz), 20)
    after, report = denoise(source() + whistle + hissing(source()), RATE)
    assert left_of(whistle, after - source()) > 20
    assert report.noise.lines_hz == pytest.approx([hertz], abs=0.1)


@pytest.mark.parametrize(
    ("hertz", "db"), [(49.0, 3), (61.7, 3), (98.0, 4), (98.0, 15), (123.5, 10), (146.8, 4), (196.0, 15), (880, 15)]
)
def test_a_drone_is_music(hertz, db):
    clean = speech() + under(speech(), lines(len(speech()), hertz, NOTE), db)
    assert denoise(clean + hissing(clean, 25), RATE).report.noise.lines_hz == ()


def test_a_whistle_just_beside_a_harmonic_of_hum_is_removed_too():
    hum, whistle = (under(music(), lines(len(music()), *line), 20) for line in ((60.08, BUZZ), (1200,)))
    after = denoise(music() + hum + whistle + hissing(music()), RATE).samples
    assert min(left_of(noise, after - music()) for noise in (hum, whistle)) > 20


def test_hum_is_found_beside_a_drone():
    clean = speech() + under(speech(), lines(len(speech()), 98, NOTE), 6)
    hum = under(clean, lines(len(clean), 50, {1: 1, 3: 0.5}), 15)
    assert denoise(clean + hum + hissing(clean), RATE).report.noise.lines_hz == pytest.approx([50], abs=0.05)


@pytest.mark.parametrize("hertz", [50, 60, 120, 1000, 6000])
def test_a_test_tone_stays(hertz):
    assert denoise(noisy(lines(4 * RATE, hertz), 20), RATE).report.noise.lines_hz == ()


def test_an_organ_chord_stays():
    assert denoise(noisy(chord(), 30), RATE).report.noise.lines_hz == ()


def test_notes_that_outlast_a_window_but_not_the_recording_stay():
    clean = speech(44)
    held = np.arange(len(clean)) < 15 * RATE
    before = clean + held * under(clean, lines(len(clean), 49.0, NOTE) + lines(len(clean), 2500), 12)
    assert denoise(before + hissing(clean), RATE).report.noise.lines_hz == ()


@pytest.mark.parametrize("hertz", [50.02, 48.6])
def test_hum_leaves_no_seam_and_does_not_return_in_a_long_pause(hertz):
    clean = speech(42)
    time = np.arange(len(clean)) / RATE
    hum = under(clean, lines(len(clean), hertz + 0.03 * np.sin(time / 5), BUZZ), 10)
    before = np.where((time > 18) & (time < 33), 0, clean) + hum + hissing(clean, 50)
    after = denoise(before, RATE, reduce=np.inf).samples
    pieces = [part.reshape(-1, RATE // 5) for part in (hum, after - (before - hum))]
    assert np.median([left_of(*pair) for pair in zip(*pieces, strict=True)]) > 25
    assert np.abs(after[(time > 18.5) & (time < 32.5)]).max() < 0.05 * hum.std()


def test_hum_that_starts_late_is_removed_from_then_on():
    clean = speech(42)
    hum = under(clean, lines(len(clean), 60, BUZZ), 10) * (np.arange(len(clean)) > 20 * RATE)
    error = denoise(clean + hum + hissing(clean), RATE).samples - clean
    assert left_of(hum[32 * RATE :], error[32 * RATE :]) > 20


@pytest.mark.parametrize("seconds", [0.4, 2])
def test_a_clip_that_holds_the_hum_does_not_count_it_twice(seconds):
    clean, head = speech(), round(seconds * RATE)
    hum, hiss = 0.05 * lines(head + len(clean), 50, BUZZ), 0.003 * white(head + len(clean))
    before = clean + (hum + hiss)[head:]
    with_hum, without = (denoise(before, RATE, noise_clip=clip[:head]) for clip in (hum + hiss, hiss))
    assert 20 * np.log10(with_hum.report.noise.rms) == pytest.approx(level(hum + hiss), abs=0.5)
    assert snr(clean, with_hum.samples) > snr(clean, without.samples) - 1


@pytest.mark.parametrize(
    ("rate", "hertz", "drift"),
    [
        (360, 49.8, 0),
        (360, 60.2, 0.2),
        (250, 50.6, 0.1),
        (200, 50.1, 0),
        (128, 59.9, 0.05),
        (100, 60.1, 0),
        (2000, 50, 0),
    ],
)
def test_mains_leaves_a_signal_when_off_nominal_drifting_or_aliased(rate, hertz, drift):
    clean = heartbeat(20, rate)
    time = np.arange(len(clean)) / rate
    hum = lines(len(clean), hertz + drift * np.sin(0.3 * time), {1: 1, 2: 0.3, 3: 0.2}, rate) * (
        1 + 0.2 * np.sin(time / 2)
    )
    before = clean + under(clean, hum, 3) + hissing(clean, 25)
    after, report = as_signal(before, rate)
    assert snr(clean, after) > 25
    assert report.noise.lines_hz == pytest.approx([hertz], abs=0.1)
    assert report.snr.gain_db == pytest.approx(gain(clean, before, after), abs=5)


def test_hum_in_a_signal_may_come_and_go():
    clean = heartbeat(40)
    hum = under(clean, lines(len(clean), 50.05, rate=ECG_RATE) * (np.arange(len(clean)) > 15 * ECG_RATE), 3)
    before = clean + hum + hissing(clean, 25)
    assert gain(clean, before, as_signal(before).samples) > 15


def test_hum_is_followed_through_gaps_which_stay():
    clean = 1000 + heartbeat(20, 1000)
    before = clean + 0.2 * lines(len(clean), 50.1, rate=1000) + 0.01 * white(len(clean))
    before[5000:6333] = before[::37] = np.nan
    after, present = as_signal(before, 1000).samples, np.isfinite(before)
    assert np.array_equal(np.isfinite(after), present)
    assert np.std((after - clean)[present]) < 0.01


@pytest.mark.parametrize("seed", range(40))
def test_any_record_comes_back_whole_and_no_larger(seed):
    random = np.random.default_rng(seed)
    rate, length = random.choice([20, 67, 100, 120, 250, 1000, 4000]), int(2 ** random.uniform(2, 13))
    samples = lines(length, 50, BUZZ, rate) * random.integers(2) + np.cumsum(white(length, seed)) * random.integers(2)
    samples[random.integers(length) :][: random.integers(length)] = random.choice([0, np.nan, np.inf])
    samples[random.random(length) < random.choice([0, 0.1, 0.9])] = np.nan
    kind, hum = str(random.choice(["sound", "signal"])), ["auto", 50, 17][seed % 3]
    after, present = denoise(samples, rate, kind=kind, hum=hum).samples, np.isfinite(samples)
    assert np.array_equal(np.isfinite(after), present)
    assert np.sum(after[present] ** 2) <= 1.5 * np.sum(samples[present] ** 2)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_level_does_not_matter(factor):
    before = noisy(table("ecg"), 20) + 0.1 * lines(3600, 60, rate=ECG_RATE)
    assert snr(as_signal(before).samples, as_signal(before * factor).samples / factor) > 80


@pytest.mark.parametrize("hertz", [50, 60])
def test_a_mains_waveform_is_kept_and_the_option_is_named(hertz):
    clean = lines(8000, hertz, {1: 1, 3: 0.3, 5: 0.1}, 2000)
    before = clean + 0.05 * white(8000)
    after, report = as_signal(before, 2000)
    assert gain(clean, before, after) > 0
    assert f"--hum {hertz}" in report.warnings[0]
    assert level(as_signal(before, 2000, hum=hertz).samples) < level(clean) - 25


@pytest.mark.parametrize("hertz", [5, 10, 12, 50 / 3])
def test_the_harmonics_of_a_slower_wave_are_not_hum(hertz):
    clean = np.sign(lines(10_000, hertz, rate=1000) + 1e-9)
    assert as_signal(noisy(clean, 20), 1000).report.noise.lines_hz == ()


@pytest.fixture(scope="module")
def humming():
    hum = 0.2 * lines(3600, 50.1, rate=ECG_RATE)
    return noisy(table("ecg"), 25) + hum, hum


@pytest.mark.parametrize(
    "options", [{"hum": "off"}, {"sigma": 0.01}, {"transform": "dwt"}, {"transform": "swt"}, {"rule": "sure"}], ids=str
)
def test_no_hum_is_looked_for_where_the_user_asked_for_something_exact(humming, options):
    before, hum = humming
    assert as_signal(before, **options).report.noise.lines_hz == ()
    assert left_of(hum, as_signal(before, **options | {"hum": 50}).samples - table("ecg")) > 25


def test_the_operator_and_its_limit_govern_the_lines(humming):
    before, hum = humming
    assert np.array_equal(as_signal(before, beta=0).samples, before)
    assert np.array_equal(as_signal(before, reduce=0, hum=50).samples, before)
    assert left_of(hum, as_signal(before, reduce=12).samples - table("ecg")) == pytest.approx(12, abs=0.3)


def test_any_frequency_can_be_named_for_any_samples():
    clean = heartbeat(10) * np.exp(1j)
    hum = 0.2 * lines(len(clean), 16.7, {1: 1, 3: 0.5}, ECG_RATE) * np.exp(2j)
    assert gain(clean, clean + hum, as_signal(clean + hum + 0.003 * white(len(clean)), hum=16.5).samples) > 15


@pytest.mark.parametrize("length", [1, 9, 70, 600])
@pytest.mark.parametrize("rate", [0.01, 30, 120, 360, 1e6])
def test_a_frequency_that_is_not_there_changes_little_and_is_said(length, rate):
    samples = np.linspace(0, 1, length) + 0.01 * white(length)
    after, report = as_signal(samples, rate, hum=50)
    assert np.abs(after - as_signal(samples, rate, hum="off").samples).max() < 0.02
    assert report.noise.lines_hz or "--hum 50 removed nothing" in "".join(report.warnings)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"hum": "on"}, UsageError, "auto, off, or a frequency"),
        ({"hum": 0}, UsageError, "10 Hz or more"),
        ({"hum": float("nan")}, UsageError, "10 Hz or more"),
        ({"hum": 50}, DenoiseError, "add --rate"),
    ],
)
def test_a_wrong_hum_is_refused(options, error, words):
    with pytest.raises(error, match=words):
        denoise(white(1000), **options)


def test_no_more_is_claimed_for_hum_than_a_doubtful_noise_beside_it_allows():
    rate, count = 500, 20_000
    clean = np.fft.irfft(np.fft.rfft(white(count, 4)) / np.arange(count // 2 + 1).clip(15) ** 0.8)
    clean *= 15 / clean.std()
    before = clean + 10 * np.sin(2 * np.pi * 50 * np.arange(count) / rate) + 0.5 * white(count)
    after, report = as_signal(before, rate)
    assert report.noise.lines_hz and any("hard to tell" in warning for warning in report.warnings)
    assert (report.snr.gain_db or 0) < gain(clean, before, after) + 4
