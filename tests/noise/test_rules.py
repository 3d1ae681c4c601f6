"""Each rule against its published definition, written the slow way."""

import numpy as np
import pytest
import pywt
from scipy.stats import false_discovery_control, norm

from denoise_cli import denoise
from denoise_cli.methods import rules
from tests.material import RATE, gain, noisy, speech, textbook, white


def band(seed, share=0.3):
    random = np.random.default_rng(seed)
    return random.standard_normal(512) + 4 * random.standard_normal(512) * (random.random(512) < share)


@pytest.mark.parametrize("seed", range(5))
def test_sure_minimises_steins_estimate(seed):
    sizes = np.abs(band(seed))

    def risk(threshold):
        return len(sizes) - 2 * np.sum(sizes <= threshold + 1e-12) + np.sum(np.minimum(sizes, threshold) ** 2)

    assert risk(rules.sure(band(seed))) <= min(map(risk, np.linspace(0, np.sqrt(2 * np.log(512)), 2000))) + 1e-9


def test_sure_falls_back_on_the_universal_threshold_in_a_sparse_band():
    assert rules.sure(band(0, share=0.01)) == pytest.approx(np.sqrt(2 * np.log(512)))


@pytest.mark.parametrize("count", [256, 1024, 4096])
def test_minimax_is_near_the_threshold_with_the_least_worst_risk_ratio(count):
    mean, threshold = np.linspace(0, 10, 500), np.linspace(1, 4, 600)[:, None]
    inside = norm.cdf(threshold - mean) - norm.cdf(-threshold - mean)
    edges = (threshold - mean) * norm.pdf(threshold + mean) + (threshold + mean) * norm.pdf(threshold - mean)
    risk = 1 + threshold**2 + (mean**2 - threshold**2 - 1) * inside - edges
    best = threshold[(risk / (1 / count + np.minimum(mean**2, 1))).max(axis=1).argmin(), 0]
    assert rules.minimax(count) == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_fdr_keeps_what_benjamini_and_hochberg_keep(seed):
    values = band(seed, share=0.1 * seed)
    expected = false_discovery_control(2 * norm.sf(np.abs(values))) <= 0.05
    assert np.array_equal(np.abs(values) > rules.fdr(values), expected)


@pytest.mark.parametrize(
    ("rule", "threshold"),
    [
        ("universal", lambda detail, sigma: sigma * np.sqrt(2 * np.log(2048))),
        ("minimax", lambda detail, sigma: sigma * (0.3936 + 0.1829 * 11)),
        ("bayes", lambda detail, sigma: sigma**2 / np.sqrt(max(np.mean(detail**2) - sigma**2, 1e-30))),
    ],
)
@pytest.mark.parametrize("units", ["noise", "sigma", "absolute"])
def test_a_rule_gives_the_textbook_result_in_any_units(rule, threshold, units):
    samples = textbook("Bumps") + 2 * white(2048)
    approximation, *details = pywt.wavedec(samples, "db4", level=5)
    expected = pywt.waverec([approximation, *(pywt.threshold(d, threshold(d, 2), "soft") for d in details)], "db4")
    result = denoise(samples, rule=rule, transform="dwt", wavelet="db4", levels=5, sigma=2, units=units)
    assert np.allclose(result.samples, expected, atol=1e-9)


@pytest.mark.parametrize("rule", ["sure", "universal", "minimax", "bayes", "fdr"])
@pytest.mark.parametrize("penalty", ["abs", "hard", "box"])
def test_every_rule_cleans_sound_and_signals(rule, penalty):
    for clean, rate in ((speech(3), RATE), (textbook("Doppler"), None)):
        before = noisy(clean, 0)
        assert gain(clean, before, denoise(before, rate, rule=rule, penalty=penalty).samples) > 1.5


def test_a_band_whose_threshold_is_zero_is_left_alone():
    result = denoise(100 * white(1024), rule="sure", sigma=0.001, transform="dwt")
    assert min(result.report.operator.band_thresholds or [result.report.operator.threshold]) == 0
    assert np.allclose(result.samples, 100 * white(1024), atol=0.02)
