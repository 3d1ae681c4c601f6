"""An instrument's events stay, and whatever is removed looks like its noise, stretch by stretch."""

import numpy as np
import pytest

from denoise_cli import UsageError, denoise
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.signal.bound import bounded
from denoise_cli.methods.signal.noise_parts import NoisePart, SignalNoise
from fitting.signal.logs import LOGS
from tests.material import coloured, gain, noisy, speech, table, white

WHITE = SignalNoise((NoisePart(NoiseSpectrum.white(1.0)),))


def stretches(values):
    return values[: len(values) // 32 * 32].reshape(-1, 32)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", LOGS, ids=lambda family: family.__name__)
def test_no_stretch_of_a_log_changes_by_much_more_than_its_noise(family, seed):
    random = np.random.default_rng(seed)
    clean = family(random, 2048)
    sigma = clean.std() * 10 ** -random.uniform(1.5, 3)
    before = clean + sigma * white(2048, seed)
    after = denoise(before).samples
    assert np.sqrt(np.mean(stretches(after - before) ** 2, axis=1)).max() < 2 * sigma
    assert gain(clean, before, after) > -1.5


@pytest.mark.parametrize("ratio", [30, 1e3, 1e6])
def test_a_loud_stretch_does_not_leak_into_a_quiet_one(ratio):
    clean, level = 3 * np.sin(np.arange(3000) / 200), np.ones(3000)
    level[1500:2200] = ratio
    before = clean + level * white(3000)
    after = denoise(before, noise_kind="moving").samples
    assert gain(clean[:1470], before[:1470], after[:1470]) > -1
    assert np.sqrt(np.mean(stretches((after - before)[:1470]) ** 2, axis=1)).max() < 2
    assert gain(clean, before, after) > 6


def test_noise_passes_the_bound_as_it_is():
    assert bounded(white(4000), WHITE) == pytest.approx(white(4000), abs=1e-12)


@pytest.mark.parametrize(("width", "height"), [(1, 40), (12, 4), (300, 1)])
def test_the_bound_puts_back_only_the_stretch_that_fails(width, height):
    removed = white(4000)
    removed[2000 : 2000 + width] += height
    kept = bounded(removed, WHITE)
    assert kept[2000 : 2000 + width].mean() < 0.6 * height
    assert kept[:1500] == pytest.approx(removed[:1500], abs=1e-12)


def test_a_stronger_operator_may_take_more_than_the_noise():
    before = 3 * np.sin(np.arange(2000) / 3) + white(2000)
    assert np.std(before - denoise(before, beta=30).samples) > 2


def test_a_periodogram_stays_until_its_noise_is_named():
    clean = 1 / np.abs(np.polyval([0.8, -1.2, 1], np.exp(1j * np.linspace(0, np.pi, 4000)))) ** 2
    before = clean * np.random.default_rng(0).exponential(size=4000)
    after, report = denoise(before)
    assert abs(gain(clean, before, after)) < 1
    assert report.noise.suspected == ("counts",)
    assert "--noise-kind counts" in report.warnings[0]
    assert gain(clean, before, denoise(before, noise_kind="counts").samples) > 15


def test_a_faint_colour_goes_when_it_is_named():
    before = noisy(clean := table("ecg"), 28, coloured(len(clean), 0.7))
    assert gain(clean, before, denoise(before, noise_kind="coloured").samples) > 3


@pytest.mark.parametrize("options", [{"keep": "all"}, {"noise_kind": "white"}], ids=str)
def test_only_the_floor_goes_where_all_else_is_wanted(options):
    wanted = table("ecg") + np.where(np.arange(3600) < 900, 0.2, 0) * white(3600, 1)
    before = wanted + 0.02 * white(3600)
    after, report = denoise(before, **options)
    assert gain(wanted, before, after) > 2
    assert report.noise.kinds == ("white",)
    assert gain(wanted, before, denoise(before).samples) < -5


@pytest.mark.parametrize(
    "options", [{"noise_kind": "pink"}, {"noise_kind": "auto,white"}, {"noise_kind": "moving", "keep": "all"}], ids=str
)
def test_kinds_that_make_no_sense_are_refused(options):
    with pytest.raises(UsageError, match="--noise-kind"):
        denoise(white(100), **options)


def test_a_kind_that_can_do_nothing_is_not_dropped_in_silence():
    for report in (
        denoise(white(99), noise_kind="moving", sigma=1)[1],
        denoise(speech(1), 16000, noise_kind="white")[1],
    ):
        assert any("--noise-kind did nothing" in warning for warning in report.warnings)


@pytest.mark.parametrize("swing", [0, 0.04])
def test_variation_that_may_be_the_measurement_is_not_removed_in_silence(swing):
    (warning,) = denoise(0.8 + swing * np.sin(np.arange(140) / 9) + 0.04 * white(140)).report.warnings
    assert "what you measure" in warning


@pytest.mark.parametrize("seed", range(4))
def test_a_short_random_walk_stays(seed):
    clean = white(80, seed).cumsum()
    before = clean + 0.1 * white(80, 9)
    assert gain(clean, before, denoise(before).samples) > -3


@pytest.mark.parametrize("threshold", [110, 150])
def test_no_gain_is_claimed_for_what_a_threshold_hid(threshold):
    clean = 150 + 2000 * np.exp(-(((np.arange(2000) - 700) / 12) ** 2))
    before = np.where((reading := clean + 40 * white(2000)) < threshold, 0, reading)
    after, report = denoise(before)
    assert max(3, report.snr.gain_db - 3) < gain(clean, before, after)
    assert any("threshold" in warning for warning in report.warnings)


def test_readings_that_are_held_unevenly_are_joined():
    clean, cell = 40 * np.sin(np.arange(2000) / 300), np.cumsum(np.random.default_rng(0).random(2000) < 0.1)
    before = (np.bincount(cell, clean) / np.bincount(cell).clip(1) + white(cell[-1] + 1))[cell]
    after, report = denoise(before)
    assert gain(clean, before, after) > 4
    assert "held" in report.noise.kinds


def test_a_jump_between_held_readings_stays_a_jump():
    clean = np.repeat(np.sin(np.arange(200) / 20) + 30 * (np.arange(200) >= 100), 10)
    assert np.abs(denoise(clean + np.repeat(0.1 * white(200), 10)).samples - clean).max() < 0.5


def test_no_gain_is_claimed_for_jumps_that_held_readings_misplace():
    clean = 7.0 * (np.arange(2000) // 157 % 2)
    before = (clean + 0.3 * white(2000))[1::4].repeat(4)
    after, report = denoise(before)
    assert "held" in report.noise.kinds
    assert report.snr.gain_db < gain(clean, before, after) + 2


def test_reduce_limits_the_joining_of_held_readings():
    before = np.repeat(np.sin(np.arange(200) / 8) + 0.1 * white(200), 10)
    full, limited = (before - denoise(before, reduce=reduce).samples for reduce in (None, 1))
    assert np.std(limited) < 0.15 * np.std(full)


def test_reduce_limits_the_components_that_many_channels_discard():
    clean = np.sin(np.arange(200)[:, None] / 9) * np.linspace(1, 2, 30)
    before = clean + 0.2 * white(clean.shape)
    assert 0.5 < gain(clean, before, denoise(before, together=True, reduce=1).samples) <= 1.01
