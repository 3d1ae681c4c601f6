"""What the options promise."""

import inspect
import itertools
import json

import numpy as np
import pytest
import pywt

from denoise_cli import DenoiseError, UsageError, denoise, prox
from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import ArrayStream
from tests.material import RATE, gain, level, noisy, snr, speech, streamed, textbook, white

NAMED = ["soft", "firm", "hard", "elastic-net", "box"]
both_kinds = pytest.mark.parametrize(
    ("clean", "rate"), [(speech(4), RATE), (textbook("Bumps"), None)], ids=["sound", "signal"]
)


@pytest.mark.parametrize("length", [1001, 300_001])
@pytest.mark.parametrize("wavelet", ["haar", "sym8", "bior2.2"])
@pytest.mark.parametrize(
    ("options", "shrink"),
    [
        ({"penalty": "soft", "beta": 1}, lambda band: pywt.threshold(band, 1, "soft")),
        ({"alpha": 2, "beta": 1}, lambda band: pywt.threshold_firm(band, 1, 2)),
        ({"alpha": 0.5, "beta": 2}, lambda band: pywt.threshold(band, 1, "hard")),
    ],
    ids=["soft", "firm", "hard"],
)
def test_dwt_in_absolute_units_is_pywavelets(length, wavelet, options, shrink):
    samples = 1e4 + np.cumsum(white(length)) + white(length, seed=1)
    approximation, *details = pywt.wavedec(samples, wavelet, level=5)
    expected = pywt.waverec([approximation, *map(shrink, details)], wavelet)[:length]
    result = denoise(samples, transform="dwt", units="absolute", wavelet=wavelet, levels=5, **options)
    assert np.abs(result.samples - expected).max() < 1e-9


@pytest.mark.parametrize(
    ("options", "penalty"),
    [
        ({}, prox.Abs()),
        ({"penalty": "relu"}, prox.ReLU()),
        ({"penalty": "elastic-net", "ridge": 1}, prox.ElasticNet()),
        ({"penalty": "box", "bound": (-0.7, 1.2)}, prox.Restricted(prox.Abs(), -0.7, 1.2)),
        ({"penalty": "quad", "quad": (0.5, -2, 0, 1)}, prox.PiecewiseQuadratic(0.5, -2, 0, 1)),
    ],
)
@pytest.mark.parametrize(("alpha", "beta"), [(2, 1), (1, 1), (0.5, 1), (np.inf, 1)])
@pytest.mark.parametrize("samples", [np.linspace(-4, 4, 801), np.array([1.5]), np.full(100, 1.5)], ids=len)
def test_no_transform_in_absolute_units_is_the_bare_operator(options, penalty, alpha, beta, samples):
    result = denoise(samples, transform="none", units="absolute", alpha=alpha, beta=beta, **options)
    assert np.array_equal(result.samples, penalty.prox(samples, alpha, beta))


def test_complex_samples_meet_the_radial_operator():
    samples = white(100) + 1j * white(100, seed=1)
    result = denoise(samples, transform="none", units="absolute", alpha=2, beta=1)
    assert np.allclose(result.samples, prox.EuclideanNorm().prox(samples, 2, 1))


def test_the_readmes_command_cleans_speech():
    before = noisy(speech(), 5)
    assert gain(speech(), before, denoise(before, RATE, alpha=0.5, beta=1).samples) > 5


@both_kinds
def test_the_named_operators_all_clean_and_all_differ(clean, rate):
    before = noisy(clean, 5)
    results = [denoise(before, rate, penalty=penalty).samples for penalty in NAMED]
    assert min(gain(clean, before, after) for after in results) > 3
    assert max(snr(*pair) for pair in itertools.combinations(results, 2)) < 90


@both_kinds
@pytest.mark.parametrize(
    "options",
    [
        *({"penalty": name} for name in [*NAMED, "relu"]),
        {"alpha": 3},
        {"beta": 0.6},
        {"units": "absolute"},
        {"rule": "minimax", "wavelet": "db4"},
    ],
    ids=str,
)
def test_the_reported_values_repeat_the_result(clean, rate, options):
    before = noisy(clean, 5)
    after, report = denoise(before, rate, **options)
    chosen = {name: getattr(report.operator, name) for name in ("alpha", "beta", "ridge", "bound")}
    assert np.allclose(denoise(before, rate, **options | chosen).samples, after, rtol=0, atol=1e-12)
    json.dumps(report.to_dict(), allow_nan=False)


@both_kinds
@pytest.mark.parametrize("alpha", [0.3, 0.9, 2, 50, np.inf])
def test_alpha_alone_gets_a_beta_that_cleans(clean, rate, alpha):
    before = noisy(clean, 5)
    assert gain(clean, before, denoise(before, rate, alpha=alpha).samples) > 4


@pytest.mark.parametrize("penalty", ["soft", "firm", "hard"])
def test_beta_alone_is_the_threshold(penalty):
    operator = denoise(white(100), penalty=penalty, beta=0.7).report.operator
    assert (operator.regime, operator.threshold) == (penalty, pytest.approx(0.7))


@pytest.mark.parametrize(
    ("options", "rate", "length"),
    [
        ({"transform": "none"}, None, 2_000_000),
        ({"wavelet": "sym8", "levels": 2}, None, 1_000_000),
        ({"transform": "packet", "sigma": 1}, None, 1_000_000),
    ],
    ids=["none", "swt", "packet"],
)
def test_pure_noise_passes_its_ceiling_about_once_in_16000(options, rate, length):
    passed = 1 - denoise(white(length), rate, penalty="hard", beta=1, **options).report.zeroed
    assert 1 / 16_000 / 3 < passed < 3 / 16_000


@pytest.mark.parametrize("options", [{"rate": RATE}, {}, {"transform": "dwt"}, {"transform": "none"}], ids=str)
def test_reduce_limits_the_attenuation(options):
    samples = white(2 * RATE)
    after, report = denoise(samples, reduce=10, **options)
    assert level(after) - level(samples) == pytest.approx(-10, abs=0.7)
    assert report.reduce_db == 10
    assert np.array_equal(denoise(samples, reduce=0, **options).samples, samples)


def test_only_packet_has_a_default_limit_and_it_can_be_lifted():
    samples = white(2 * RATE)
    limited, free = denoise(samples, RATE), denoise(samples, RATE, reduce=np.inf)
    assert limited.report.reduce_db > 0
    assert level(free.samples) < level(limited.samples) - 1
    assert free.report.reduce_db is None
    assert denoise(samples).report.reduce_db is None


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"rate": RATE}, "packet"),
        ({}, "swt"),
        ({"rate": 360}, "swt"),
        ({"rate": RATE, "levels": 3}, "swt"),
        ({"rate": RATE, "wavelet": "db2"}, "swt"),
        ({"rate": RATE, "penalty": "relu"}, "swt"),
        ({"rate": RATE, "bound": (-1, 9)}, "swt"),
    ],
)
def test_auto_picks_the_transform(options, name):
    assert denoise(white(RATE), **options).report.transform.name == name


@both_kinds
def test_several_operators_at_once_give_what_each_gives_alone(clean, rate):
    before = noisy(clean, 5)
    options = [{"penalty": "soft"}, {"penalty": "relu"}, {"penalty": "box"}, {}, {"rule": "bayes"}, {"declick": True}]
    compared = streamed(ArrayStream(before[:, None], rate), *(Settings(**one) for one in options))
    for one, (samples, report) in zip(options, compared, strict=True):
        alone = denoise(before, rate, **one)
        assert np.array_equal(samples[:, 0], alone.samples)
        assert report == alone.report


def test_a_signal_with_a_rate_is_still_a_signal():
    before = noisy(textbook("Bumps", 8192), 5)
    for options in ({}, {"noise_span": (0, 300)}):
        timed = denoise(before, RATE + 0.5, kind="signal", **options)
        assert np.array_equal(timed.samples, denoise(before, **options).samples)


def test_a_reference_measures_the_snr():
    clean = textbook("Bumps")
    after, report = denoise(noisy(clean, 5), reference=clean)
    assert report.snr.source == "reference"
    assert (report.snr.input_db, report.snr.output_db) == pytest.approx(
        (snr(clean, noisy(clean, 5)), snr(clean, after))
    )


def test_the_function_has_every_setting_with_the_same_default():
    parameters = inspect.signature(denoise).parameters
    assert all(parameters[name].default == getattr(Settings(), name) for name in options_of(Settings))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alpha": 0}, "above 0"),
        ({"beta": float("nan")}, "finite"),
        ({"sigma": -1}, "0 or more"),
        ({"penalty": "sofft"}, "did you mean soft"),
        ({"wavelet": "sim8"}, "did you mean sym8"),
        ({"wavelet": "dmey"}, "does not reconstruct"),
        ({"penalty": "firm", "alpha": 1, "beta": 1}, "is hard thresholding"),
        ({"penalty": "hard", "alpha": 2, "beta": 1}, "is firm thresholding"),
        ({"penalty": "quad", "quad": (0, 1, 0, 1)}, "not sparsity promoting"),
        ({"penalty": "relu", "transform": "packet"}, "signed coefficients"),
        ({"bound": (1, 2)}, "LO <= 0"),
        ({"ridge": 1}, "elastic-net"),
        ({"levels": 0}, "1 or more"),
        ({"rate": 0}, "samples a second"),
        ({"rate": -1, "kind": "signal"}, "samples a second"),
        ({"kind": "sound"}, "needs its rate"),
        ({"kind": "audio"}, '"sound" or "signal"'),
    ],
)
def test_a_wrong_option_is_refused_with_the_fix(options, words):
    with pytest.raises(UsageError, match=words):
        denoise(white(1000), **options)


@pytest.mark.parametrize("samples", [[], np.zeros((5, 0)), np.zeros((4, 0, 4)), ["a"], 3.0])
def test_what_is_not_samples_is_refused(samples):
    with pytest.raises(DenoiseError):
        denoise(samples)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"levels": 30}, "using 9"),
        ({"penalty": "soft", "alpha": 2}, "--alpha 2 is ignored"),
        ({"rule": "sure", "beta": 1}, "--rule sure is ignored"),
    ],
)
def test_an_option_that_cannot_apply_is_said_plainly(options, words):
    assert words in denoise(white(1000), **options).report.warnings[0]
