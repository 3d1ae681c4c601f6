"""--hum HZ removes a tone that comes and goes, and leaves the voice or the music around it."""

import numpy as np
import pytest
from scipy.signal import fftconvolve

from denoise_cli import denoise
from tests.material import RATE, gain, lines, music, noisy, snr, speech, white


def gate(length, on, off, ramp=0.005):
    taper = np.hanning(round(ramp * RATE) + 2)
    return fftconvolve(np.arange(length) / RATE % (on + off) > off, taper / taper.sum(), "same")


def with_tone(clean, tone, db):
    return noisy(clean, db, tone) + noisy(clean, 40) - clean


@pytest.mark.parametrize(("hertz", "on", "off"), [(3150, 0.5, 0.5), (2048, 0.1, 0.15), (1230, 2.5, 1), (4000, 0.2, 2)])
@pytest.mark.parametrize("source", [speech, music])
def test_beeps_are_removed(source, hertz, on, off):
    clean = source()
    before = with_tone(clean, gate(len(clean), on, off) * lines(len(clean), hertz), 8)
    after, report = denoise(before, RATE, hum=round(hertz, -2))
    assert gain(clean, before, after) > 15
    assert report.noise.lines_hz == pytest.approx([hertz], rel=0.003)
    assert (report.snr.gain_db or 0) < gain(clean, before, after) + 4


@pytest.mark.parametrize(("hertz", "waver", "off"), [(900, 0.02, 1), (1700, 0.01, 1.5), (2300, 0.015, 0)])
def test_a_squeal_that_wavers_is_removed_with_its_overtones(hertz, waver, off):
    clean = speech(25)
    pitch = hertz * (1 + waver * np.sin(7 * np.arange(len(clean)) / RATE))
    before = with_tone(clean, gate(len(clean), 1.2, off, 0.1) * lines(len(clean), pitch, {1: 1, 2: 0.5, 3: 0.3}), 6)
    assert gain(clean, before, denoise(before, RATE, hum=hertz).samples) > 14


def test_beeps_of_two_levels_are_both_removed():
    clean = speech()
    beeps = gate(len(clean), 0.3, 0.3) * lines(len(clean), 2700) * np.where(np.arange(len(clean)) < 2.4 * RATE, 1, 0.4)
    before = with_tone(clean, beeps, 0)
    assert gain(clean, before, denoise(before, RATE, hum=2700).samples) > 20


@pytest.mark.parametrize("hertz", [220, 330, 500, 900, 1600, 3000])
def test_a_voice_that_crosses_the_frequency_is_no_tone(hertz):
    before = noisy(speech(), 30)
    after, report = denoise(before, RATE, hum=hertz)
    assert snr(denoise(before, RATE).samples, after) > 40
    assert "tone" not in report.noise.kinds


def test_a_steady_tone_is_still_followed_as_hum():
    before = with_tone(speech(), lines(len(speech()), 400, {1: 1, 3: 0.5, 11: 0.3}), 10)
    assert "hum" in denoise(before, RATE, hum=400).report.noise.kinds


@pytest.mark.parametrize("seed", range(20))
def test_any_record_comes_back_whole_and_no_larger(seed):
    random = np.random.default_rng(seed)
    length, hertz = int(2 ** random.uniform(5, 15)), random.uniform(200, 7900)
    samples = gate(length, random.uniform(0.02, 0.5), 0.1) * lines(length, hertz) + 0.01 * white(length, seed)
    samples[random.integers(length) :][: random.integers(length)] = random.choice([0, np.nan])
    after = denoise(samples, RATE, kind=str(random.choice(["sound", "signal"])), hum=hertz).samples
    assert np.array_equal(np.isfinite(after), np.isfinite(samples))
    assert np.nansum(after**2) <= 1.1 * np.nansum(samples**2)
