"""No option is dropped in silence beside another: each takes effect, is named in a warning, or is refused."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

from denoise_cli import DenoiseError, UsageError, denoise, denoised
from tests.material import speech, white

#: Options that ask for something to go, or to stay. Each has something to act on in both inputs.
WISHES = {
    "keep": "voice",
    "dereverb": True,
    "together": True,
    "hum": 60,
    "highpass": 40,
    "declip": True,
    "declick": True,
    "fill_gaps": True,
    "missing": 0.0625,
    "derivative": 1,
}
#: Options that say where and how the noise is to be removed. They have nothing to act on where none is.
TUNING = {
    "only": None,
    "skip": None,
    "reduce": 3,
    "noise_span": None,
    "sigma": 0.03,
    "penalty": "hard",
    "alpha": 3,
    "beta": 0.3,
    "bound": 2,
    "units": "absolute",
    "rule": "universal",
    "transform": "dwt",
    "wavelet": "haar",
    "levels": 2,
}
OFF = [("reduce", 0), ("beta", 0)]
CHOICES = {"sound": [*WISHES.items(), *TUNING.items(), *OFF]}
CHOICES["signal"] = [*CHOICES["sound"], ("transform", "packet"), ("noise_kind", "counts")]
PAIRS = [(kind, a, b) for kind, choices in CHOICES.items() for a, b in combinations(choices, 2) if a[0] != b[0]]
#: How many pairs a run tries, beside those that once failed.
TRIED = 80
ONCE_FAILED = [(kind, ("highpass", 40), off) for kind in ("sound", "signal") for off in OFF]
RATES = {"sound": 16_000, "signal": 500}


@cache
def damaged(kind):
    """Two channels with noise, hum, clipping, clicks, a gap and a sentinel."""
    frames, rate = (12_000, RATES[kind]) if kind == "sound" else (1200, RATES[kind])
    time = np.arange(frames) / rate
    clean = speech()[8000:20_000] if kind == "sound" else np.sin(2 * np.pi * 3 * time) + 0.03 * (time % 0.5 < 0.1)
    clean = 0.3 * clean / np.abs(clean).max() + 0.02 * np.sin(2 * np.pi * 60 * time)
    # A stereo pair in like noise is linked anyway, which would leave --together nothing to do.
    sigmas = (0.003, 0.015 if kind == "sound" else 0.003)
    samples = np.clip(clean[:, None] + np.random.default_rng(0).normal(0, sigmas, (frames, 2)), -0.2, 0.2)
    for start in np.arange(3, 20, 2) * frames // 21:
        samples[start, 0] = -0.19 * np.sign(samples[start, 0])
        samples[start + 20 : start + 23] = np.nan
        samples[start + 40 : start + 42] = 0.0625
    return samples


@cache
def outcome(kind, *choices):
    length = len(damaged(kind)) / (RATES[kind] if kind == "sound" else 1)
    spans = {"only": (0.1 * length, 0.9 * length), "skip": (0.4 * length, 0.5 * length), "noise_span": (0, length / 12)}
    return denoise(damaged(kind), RATES[kind], kind=kind, **{name: spans.get(name, value) for name, value in choices})


def dropped(kind, *pair):
    """The options of a pair that leave no trace."""
    try:
        both = outcome(kind, *pair)
    except DenoiseError:
        return []
    return [
        name
        for (name, _), other in (pair, pair[::-1])
        if not (other in OFF and name in TUNING)
        and np.array_equal(both.samples, outcome(kind, other).samples, equal_nan=True)
        and not any(f"--{name.replace('_', '-')}" in line or "no reading" in line for line in both.report.warnings)
    ]


@pytest.mark.parametrize(
    ("kind", "first", "second"),
    ONCE_FAILED + [PAIRS[at] for at in np.random.default_rng(29).choice(len(PAIRS), TRIED, replace=False)],
    ids=str,
)
def test_each_of_two_options_takes_effect_warns_or_is_refused(kind, first, second):
    assert dropped(kind, first, second) == []


@pytest.mark.parametrize("kind", RATES)
def test_a_repair_with_no_denoising_is_still_filtered(kind):
    options = {"rate": RATES[kind], "kind": kind, "reduce": 0}
    mended = denoise(damaged(kind), declick=True, **options).samples
    both = denoise(damaged(kind), declick=True, highpass=40, **options).samples
    assert np.array_equal(both, denoise(mended, highpass=40, **options).samples, equal_nan=True)
    assert not np.array_equal(both, mended, equal_nan=True)


@pytest.mark.parametrize(
    "options",
    [{"transform": name} for name in ("auto", "packet", "dwt", "swt")]
    + [{"hum": 50}, {"fill_gaps": True, "reduce": 0}, {"declick": True}],
    ids=str,
)
def test_counts_never_turn_negative(options):
    time = np.arange(3000)
    mean = 0.3 + 400 * np.exp(-(((time % 500 - 250) / 4) ** 2)) + 2 * (time < 1500) * (1 + np.sin(time * np.pi / 5))
    counts = np.random.default_rng(0).poisson(mean).astype(float)
    counts[258:275] = counts[1720:1742] = np.nan
    assert np.nanmin(denoise(counts, 500, kind="signal", **options).samples) >= 0


def test_an_empty_list_of_spans_lets_nothing_change():
    samples, report = denoise(white(500), only=[], declick=True)
    assert np.array_equal(samples, white(500))
    assert (report.scope, "no span" in report.warnings[0]) == (0, True)
    assert np.array_equal(denoise(white(500), skip=[], noise_span=[]).samples, denoise(white(500)).samples)


NAMES = [*WISHES, *TUNING, "ridge", "quad", "rate", "kind", "axis", "jobs"]


@pytest.mark.parametrize(
    "value", ["1x", "100", b"1", 1j, {"a": 1}, [[1], [2, 3, 4]], np.ones((3, 3)), object], ids=repr
)
def test_a_value_of_the_wrong_type_is_a_usage_error_even_for_data_that_stays(value):
    counter = pytest.importorskip("pandas").Series(np.arange(100))
    for name in NAMES:
        if name == "missing" and isinstance(value, str) and value == "100":  # As it stands in a file.
            continue
        if name == "sigma" and isinstance(value, np.ndarray):  # Only the samples can tell that its shape is wrong.
            continue
        for call, data in ((denoise, white(100)), (denoised, counter)):
            with pytest.raises(UsageError):
                call(data, **{name: value})
    with pytest.raises(TypeError, match="redcue"):
        denoised(counter, redcue=value)


def test_rows_of_different_lengths_are_refused():
    ragged = [[1.0, 2.0], [3.0]]
    for call in (lambda: denoise(ragged), lambda: denoised(ragged), lambda: denoise(white(9), noise_clip=ragged)):
        with pytest.raises(DenoiseError, match="differ in length"):
            call()
