"""--declick removes clicks and glitches, and keeps what is sudden by nature."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, resample_poly, sosfiltfilt

from tests.material import RATE, chord, gain, music, noisy, speech, table, white
from tests.repair.damage import clicked, is_left_alone, repair

STARTS = range(700, 2 * RATE - 700, 1111)


@pytest.mark.parametrize("clean", [music()[RATE : 3 * RATE], speech()[RATE : 3 * RATE], noisy(chord(2), 30)])
def test_crackle_goes_and_the_rest_stays_bit_for_bit(clean):
    damaged = clicked(clean, STARTS, 5 * clean.std())
    result, report = repair(damaged, RATE, declick=True)
    near = np.convolve(damaged != clean, np.ones(81), "same") > 0
    assert gain(clean, damaged, result) > 14
    assert np.array_equal(result[~near], damaged[~near])
    assert 0.85 * len(STARTS) <= report.repair.clicks <= len(STARTS)


@pytest.mark.parametrize("start", [30, 9000, RATE - 40])
def test_one_click_alone_is_found_wherever_it_is(start):
    clean = noisy(chord(1), 50)
    damaged = clicked(clean, [start], 0.3)
    result, report = repair(damaged, RATE, declick=True)
    assert report.repair.clicks == 1
    assert gain(clean, damaged, result) > 7


def test_butt_joins_are_smoothed():
    index = np.arange(RATE)
    joined = noisy(chord(2), 60)[index + index // 3000 * 171]
    result, report = repair(joined, RATE, declick=True)
    before, after = (sosfiltfilt(butter(6, 4000, "high", fs=RATE, output="sos"), one) for one in (joined, result))
    assert np.abs(after[99:-99]).max() < np.abs(before[99:-99]).max() / 10
    assert [place.start for place in report.repair.places] == pytest.approx(range(3000, RATE, 3000), abs=12)


def ring(hertz, seconds, fall=1.0):
    time = np.arange(RATE // 3) / RATE
    pitch = hertz * (fall + (1 - fall) * np.exp(-time / seconds / 1.5))
    return np.exp(-time / seconds) * np.sin(2 * np.pi * np.cumsum(pitch) / RATE)


@pytest.mark.parametrize("shape", [(40, 0.03), (70, 0.02), (140, 0.01), (80, 0.025, 0.4)])
def test_a_deep_scratch_goes_with_its_ring(shape):
    clean = noisy(chord(2), 45)
    damaged = clean.copy()
    damaged[9000:9016] += 0.8 * white(16)
    damaged[9000 : 9000 + RATE // 3] += 0.3 * ring(*shape)
    result, report = repair(damaged, RATE, declick=True)
    assert gain(clean[9040:], damaged[9040:], result[9040:]) > 12
    assert report.repair.clicks == 1


def test_a_click_on_a_bass_drum_leaves_the_drum():
    clean = noisy(chord(2), 45)
    clean[9000 : 9000 + RATE // 3] += 0.5 * ring(60, 0.04)
    damaged = clicked(clean, [9000], 0.5)
    assert np.array_equal(repair(damaged, RATE, declick=True).samples[9040:], damaged[9040:])


@pytest.mark.parametrize("milliseconds", [6, 20])
def test_a_pop_that_stops_at_once_goes(milliseconds):
    clean, length = noisy(chord(1), 45), milliseconds * RATE // 1000
    damaged = clean + np.pad(0.3 * white(length, 1), (7003, RATE - 7003 - length))
    result, report = repair(damaged, RATE, declick=True)
    assert gain(clean, damaged, result) > 20
    assert (report.repair.clicks, report.warnings) == (1, ())


@pytest.mark.parametrize(
    "burst", [white(320, 1) * np.exp(-np.arange(320) / 80), np.sin(np.arange(320.0))], ids=["clap", "beep"]
)
def test_a_burst_that_may_be_wanted_stays_with_a_warning(burst):
    sound = noisy(chord(1), 45) + np.pad(0.6 * burst, (8000, RATE - 8320))
    result, report = repair(sound, RATE, declick=True)
    assert np.array_equal(result[8020:8300], sound[8020:8300])
    assert report.warnings[0].startswith("1 possible pop was not removed")
    assert report.warnings[0].endswith("see 0.500 s")


def strikes(seconds):
    """Bursts of noise through a resonance, which start at once and die away in about this time."""
    bursts = white(2 * RATE) * np.exp(-(np.arange(2 * RATE) % 2900) / RATE / seconds)
    return 0.1 * lfilter([1], [1, -1.5, 0.9], np.roll(bursts, 999)) + 1e-4 * white(2 * RATE, 1)


@pytest.mark.parametrize(
    "sound", [strikes(0.002), strikes(0.03), speech(), music()], ids=["castanets", "drums", "speech", "plucks"]
)
def test_percussion_and_plosives_stay(sound):
    assert is_left_alone(sound, RATE)


def spectrum(noise):
    """Lines down to two samples wide at half height."""
    x = np.arange(2000)
    lorentzian = sum(top / (1 + ((x - at) / width) ** 2) for top, at, width in [(90, 300, 1), (200, 1100.4, 8)])
    gaussian = sum(
        top * np.exp(-0.5 * ((x - at) / width) ** 2) for top, at, width in [(150, 700, 0.9), (60, 1500.5, 1)]
    )
    return 50 + lorentzian + gaussian + noise * white(2000)


@pytest.mark.parametrize("noise", [0, 0.2, 2])
@pytest.mark.parametrize("shape", [[100], [-300], [400, 90], [200, 300, 150], [300, 0, 300], [200] * 5, [1e6]])
def test_cosmic_rays_go_even_from_the_side_of_a_line(shape, noise):
    clean = spectrum(noise)
    damaged = clean.copy()
    for start in (0 if len(shape) == 1 else 6, 500, 1105, 1800):
        damaged[start : start + len(shape)] += shape
    result = repair(damaged, declick=True).samples
    assert np.abs(result - clean).max() < 15
    assert np.count_nonzero(result != damaged) <= 4 * len(shape)


@pytest.mark.parametrize("share", [0.03, 0.1, 0.2])
def test_bad_readings_go_when_they_are_common(share):
    random, clean = np.random.default_rng(4), 300 + 40 * np.cos(np.arange(3000) / 150) + white(3000)
    bad = random.random(3000) < share
    damaged = np.where(bad, random.choice([0, 1], 3000) * random.uniform(0, 1000, 3000), clean)
    result = repair(damaged, declick=True).samples
    assert gain(clean, damaged, result) > 35
    assert np.mean(result[~bad] != damaged[~bad]) < 0.02


def test_heartbeats_stay_among_common_bad_readings():
    clean = table("ecg") + 0.01 * white(3600)
    damaged = clean + 3 * (np.random.default_rng(1).random(3600) < 0.05)
    assert np.abs(repair(damaged, declick=True).samples - clean).max() < 0.3


@pytest.mark.parametrize("spectra", [4, 40])
def test_wide_rays_go_where_other_spectra_lack_them(spectra):
    x = np.arange(2000)
    clean = np.outer(spectrum(0), np.linspace(1, 2, spectra)) + 2 * white((2000, spectra))
    clean[:, 1] += 100 / (1 + ((x - 900) / 4) ** 2)
    damaged = clean.copy()
    for channel, (at, width) in enumerate([(100.3, 1.0), (1103, 1.8), (1300.5, 1.5), (1900, 0.6)]):
        damaged[:, channel] += np.round(500 * np.exp(-(((x - at) / width) ** 2)))
    result, report = repair(damaged, declick=True, together=True, axis=0)
    assert np.abs(result - clean).max() < 20
    assert [place.channel for place in report.repair.places] == [0, 1, 2, 3]


@pytest.mark.parametrize("noise", [0, 0.2, 2, 6])
def test_narrow_lines_stay(noise):
    assert is_left_alone(spectrum(noise))


@pytest.mark.parametrize("rate", [100, 128, 250, 360])
@pytest.mark.parametrize("noise", [0.003, 0.03])
def test_qrs_complexes_stay(rate, noise):
    ecg = resample_poly(table("ecg"), rate, 360)
    assert is_left_alone(ecg + noise * white(len(ecg)))
