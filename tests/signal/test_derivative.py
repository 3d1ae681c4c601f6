"""Derivatives, and the places that they are taken by."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from denoise_cli import DenoiseError, UsageError, denoise, denoised
from denoise_cli.dsp.places import Places
from tests.material import snr, white

UNEVEN = np.cumsum(np.random.default_rng(1).uniform(0.2, 1.8, 300)) / 50


def places(values):
    return Places.of("t", np.asarray(values), np.ones(len(values), bool))


@pytest.mark.parametrize("x", [np.arange(300) / 50, UNEVEN, UNEVEN[::-1]], ids=["even", "uneven", "falling"])
def test_a_parabola_is_differentiated_exactly_even_across_gaps(x):
    samples = 3 * x * x - x
    samples[[0, 40, 42, *range(100, 130)]] = np.nan
    for order, truth in ((1, 6 * x - 1), (2, 6)):
        assert_allclose(denoise(samples, x=x, derivative=order, beta=0).samples, truth + 0 * samples, atol=1e-6)


def test_with_no_axis_it_is_by_the_second_and_else_by_the_sample():
    ramp = np.arange(50.0) * 2
    for rate, slope, by in ((None, 2, "sample"), (100, 200, "second")):
        samples, report = denoise(ramp, rate, kind="signal", derivative=1)
        assert_allclose(samples, slope)
        assert (report.derivative, report.derivative_by) == (1, by)


def test_the_slope_of_a_noisy_curve_is_far_closer_than_its_differences():
    noisy = np.sin(2 * UNEVEN) + 0.05 * white(300)
    truth, slope = 2 * np.cos(2 * UNEVEN), denoise(noisy, x=UNEVEN, derivative=1).samples
    assert snr(truth, slope) > snr(truth, np.gradient(noisy, UNEVEN)) + 12


def test_a_textbook_method_says_that_it_ignores_uneven_times():
    assert "uneven" in denoise(white(300), x=UNEVEN, derivative=1, transform="dwt").report.warnings[0]


def test_windows_join_without_a_seam():
    x = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 300_000))
    samples = np.sin(x / 40)
    slope = denoise(samples, x=x, derivative=1, sigma=0).samples
    assert_allclose(slope, np.gradient(samples, x, edge_order=2), atol=1e-9)


def test_the_rate_of_turn_of_an_angle_ignores_the_wrap():
    heading = (3.0 * np.arange(600) + white(600)) % 360
    assert np.abs(denoise(heading, derivative=1).samples - 3).max() < 1


@pytest.mark.parametrize(
    "times",
    [
        np.round(np.arange(3600) / 360, 3),
        (np.arange(50_000) / 360).astype("f"),
        1.7e9 + np.arange(999) / 360,
        np.round(550 + np.arange(3600) / 360, 3) - 550,
    ],
    ids=["three decimals", "float32", "since 1970", "from a clock"],
)
def test_times_that_are_even_but_for_their_rounding_are_even(times):
    assert places(times).uneven is None
    assert places(times).step == pytest.approx(1 / 360, rel=1e-5)


def test_rounded_times_are_even_on_each_side_of_a_hole():
    rows = np.delete(np.arange(3600), range(1000, 1500))
    assert_allclose(places(np.round(rows / 360, 3)).uneven, rows, atol=0.02)


@pytest.mark.parametrize("step", [1, 0.1, 5])
def test_a_skipped_row_is_no_rounding(step):
    assert_allclose(places(np.delete(np.arange(100), 50) * step).uneven, np.delete(np.arange(100), 50))


@pytest.mark.parametrize(("time", "words"), [(29, "stays at 29 at row 30"), (3, "turns back from 29 at row 30")])
def test_equal_or_falling_times_refuse_a_derivative_but_not_denoising(time, words):
    x, samples = np.arange(100.0), np.sin(np.arange(100) / 9) + 0.1 * white(100)
    x[30] = time
    with pytest.raises(DenoiseError, match=words):
        denoise(samples, x=x, derivative=1)
    assert np.array_equal(denoise(samples, x=x).samples, denoise(samples).samples)


def test_wrong_places_orders_and_lengths_are_refused():
    for options in ({"x": np.arange(9)}, {"x": ["a"] * 50}, {"derivative": 3}, {"derivative": 0.5}):
        with pytest.raises(UsageError):
            denoise(white(50), **options)
    with pytest.raises(DenoiseError, match="needs 3 samples"):
        denoise([1.0, 2.0], derivative=2)


def test_labelled_data_is_differentiated_by_its_labels():
    pd, xr = pytest.importorskip("pandas"), pytest.importorskip("xarray")
    x = np.arange(200) / 4
    wave, options = np.sin(x) + 0.01 * white(200), {"derivative": 1, "sigma": 0}
    expected, dates = np.gradient(wave, x, edge_order=2), pd.Timestamp("2020") + pd.to_timedelta(x, "s")
    assert_allclose(denoised(pd.Series(wave, dates), **options), expected)
    assert_allclose(denoised(pd.DataFrame({"depth": x, "v": wave}), **options), np.column_stack([x, expected]))
    assert_allclose(denoised(xr.DataArray(wave, {"depth": x}, "depth"), **options), expected)
    assert_allclose(denoise(wave, x=dates, **options).samples, expected)
