"""Steps, repeats and smooth curves join the mix where they help, and obey the operator as the wavelets do."""

import numpy as np
import pytest

from denoise_cli import denoise
from denoise_cli.methods.signal.repeats import FULL, LIGHT, Stacks
from denoise_cli.methods.signal.smooth import Curves
from denoise_cli.methods.signal.steps import Pieces
from tests.material import gain, white


def levels(length=2000):
    return 5.0 * (np.cumsum(np.random.default_rng(1).random(length) < 1 / 150) % 2)


def beats(length=4000):
    phase = np.arange(length) % 97
    return 8 * np.exp(-(((phase - 30) / 2.5) ** 2)) - 3 * np.exp(-(((phase - 38) / 3) ** 2)) + np.sin(phase / 15.4)


def curve(length=100):
    return 10 * np.sin(np.arange(length) * 7 / length)


SIGNALS = {"steps": (levels(), 16), "repeats": (beats(), 11), "smooth": (curve(), 9)}


@pytest.mark.parametrize("name", SIGNALS)
def test_each_is_used_where_it_suits_and_obeys_the_operator(name):
    clean, least = SIGNALS[name]
    before = clean + white(len(clean))
    after, report = denoise(before)
    assert name in report.transform.estimators
    assert gain(clean, before, after) > least
    assert np.array_equal(denoise(before, beta=0).samples, before)
    assert 2 < gain(clean, before, denoise(before, reduce=3).samples) < 3.1
    assert np.std(denoise(before, penalty="soft").samples - after) > 0.01


@pytest.mark.parametrize(("name", "clean"), [("steps", levels(40_000)), ("repeats", beats(40_000))])
def test_long_signals_get_them_too(name, clean):
    after, report = denoise(before := clean + white(len(clean)))
    assert name in report.transform.estimators
    assert gain(clean, before, after) > SIGNALS[name][1] - 1.5


def test_an_odd_beat_keeps_its_shape():
    clean, odd = beats(), slice(97 * 20, 97 * 21)
    clean[odd] = -7 * np.exp(-(((np.arange(97) - 40) / 9) ** 2))
    after, report = denoise(before := clean + white(4000))
    assert "repeats" in report.transform.estimators
    assert gain(clean[odd], before[odd], after[odd]) > 5
    assert after[odd].min() == pytest.approx(-7, abs=1)


def test_clear_edges_are_found_where_they_are():
    clean = np.repeat([0.0, 12, 3, -9, 4], [50, 7, 120, 30, 93])
    assert Pieces(clean + white(300), np.ones(1)).edges.tolist() == [0, 50, 57, 177, 207, 300]


@pytest.mark.parametrize("effort", [FULL, LIGHT])
def test_stacks_give_back_the_samples(effort):
    stacks = Stacks(samples := white(1501), 48, 1.0, effort)
    assert stacks.inverse(stacks.forward(samples)) == pytest.approx(samples, abs=1e-9)


@pytest.mark.parametrize("length", [9, 90, 1100])
def test_curves_give_back_the_samples(length):
    places, samples = np.cumsum(0.1 + white(length, 1) ** 2), white(length)
    curves = Curves(samples, places, 1 + white(length, 2) ** 2, 1.0)
    assert curves.inverse(curves.forward(samples)) == pytest.approx(samples, abs=1e-9)


@pytest.mark.parametrize("length", [80, 1200])
def test_a_slope_at_uneven_times_follows_the_real_times(length):
    x = np.sort(np.random.default_rng(0).uniform(0, length / 12, length))
    slope = denoise(np.sin(x) + 0.03 * white(length), x=x, derivative=1).samples
    assert np.sqrt(np.mean((slope - np.cos(x)) ** 2)) < 0.08


def test_the_last_sample_of_a_ramp_loses_most_of_its_noise():
    clean = 0.5 * np.arange(300.0)[:, None] + np.zeros(24)
    assert np.sqrt(np.mean((denoise(clean + white(clean.shape)).samples - clean)[-1] ** 2)) < 0.4
