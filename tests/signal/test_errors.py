"""Errors that the user knows, and the standard errors of the result."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from denoise_cli import DenoiseError, UsageError, denoise, denoised
from tests.material import coloured, gain, white

TIME = np.linspace(0, 1, 400)
CLEAN = np.sin(9 * TIME) + 2 * np.exp(-(((TIME - 0.3) / 0.02) ** 2))
NOISY = CLEAN + 0.1 * white(400)


def rms(values):
    return np.sqrt(np.nanmean(np.abs(values) ** 2))


def test_each_channel_gets_its_own_sigma_along_either_axis():
    both = np.column_stack([NOISY, 10 * NOISY])
    samples, report = denoise(both, sigma=[0.1, 1])
    assert [one.noise_rms for one in report.per_channel] == pytest.approx([0.1, 1])
    assert np.allclose(samples[:, 1], 10 * samples[:, 0], atol=0.01)
    assert_array_equal(denoise(both.T, axis=1, sigma=[[0.1], [1]]).samples, samples.T)
    assert_array_equal(denoise(both, sigma=np.full((400, 2), [0.1, 1])).samples, samples)


@pytest.mark.parametrize("options", [{}, {"transform": "dwt"}], ids=str)
def test_a_sigma_for_each_row_spares_fine_detail_where_the_noise_is_faint(options):
    rows = np.arange(2000)
    sigma, quiet = np.where(rows < 1000, 0.01, 1), slice(900)
    clean = np.sin(rows / 90) + 0.2 * np.sin(rows) * (rows < 900)
    noisy = clean + sigma * white(2000)
    noisy[1500:1530] = np.nan
    result = denoise(noisy, sigma=sigma, **options).samples
    assert (
        rms((result - clean)[quiet]) < 0.02 < rms((denoise(noisy, sigma=rms(sigma), **options).samples - clean)[quiet])
    )
    assert gain(clean[1550:], noisy[1550:], result[1550:]) > 8


def test_a_frames_column_of_errors_is_used_and_stays():
    frame = pytest.importorskip("pandas").DataFrame({"v": NOISY, "w": np.linspace(0.08, 0.12, 400) + 0.01 * white(400)})
    result = denoised(frame, sigma_column="w")
    assert_array_equal(result.w, frame.w)
    assert_array_equal(result.v, denoise(NOISY, sigma=frame.w).samples)
    with pytest.raises(DenoiseError, match="choose from 'v', 'w'"):
        denoised(frame, sigma_column="err")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sigma": np.ones(399)}, "does not broadcast"),
        ({"sigma": np.linspace(1, -1, 400)}, "0 or more"),
        ({"sigma": np.ones(400), "noise_span": (0, 50)}, "keep one"),
        ({"sigma_column": "err"}, "named columns"),
    ],
)
def test_a_wrong_sigma_is_refused(options, words):
    with pytest.raises(UsageError, match=words):
        denoise(NOISY, **options)


def test_the_result_still_unpacks_as_a_pair_and_its_samples_do_not_change():
    result = pickle.loads(pickle.dumps(denoise(NOISY[:100], uncertainty=True)))
    samples, _ = result
    assert result.uncertainty.shape == (100,)
    assert_array_equal(samples, denoise(NOISY[:100]).samples)
    assert denoise(NOISY).uncertainty is None


@pytest.mark.parametrize(
    "options", [{}, {"derivative": 1}, {"transform": "dwt", "penalty": "soft", "beta": 2}, {"reduce": 3}], ids=str
)
def test_two_standard_errors_hold_the_truth_without_being_far_too_wide(options):
    result = denoise(NOISY, uncertainty=True, **options)
    error = result.samples - (np.gradient(CLEAN) if "derivative" in options else CLEAN)
    assert np.mean(np.abs(error) < 2 * result.uncertainty) > 0.85
    assert 0.7 < rms(result.uncertainty) / rms(error) < 1.6


def test_a_sample_that_is_left_as_it_is_keeps_the_error_of_the_noise_and_a_gap_has_none():
    noisy = NOISY.copy()
    noisy[50:70] = np.nan
    errors = denoise(noisy, sigma=0.1, skip=(200, 400), uncertainty=True).uncertainty
    assert rms(errors[200:]) == pytest.approx(0.1, rel=0.1)
    assert rms(errors[:200]) < 0.07
    assert_array_equal(np.isnan(errors), np.isnan(noisy))


def test_coloured_noise_leaves_more_error_than_white_noise_of_its_size():
    noises = [noise / noise.std() * 0.1 for noise in (white(4400), coloured(4400, 0.8))]
    flat, slow = (denoise(CLEAN + one[:400], noise_clip=one[400:], uncertainty=True).uncertainty for one in noises)
    assert rms(slow) > 1.3 * rms(flat)


def test_errors_of_zero_come_with_a_warning_and_sound_is_refused():
    result = denoise(np.arange(50.0), uncertainty=True)
    assert not result.uncertainty.any()
    assert any("--sigma" in warning for warning in result.report.warnings)
    with pytest.raises(DenoiseError, match="for signals"):
        denoise(white(8000), 8000, uncertainty=True)
    with pytest.raises(UsageError, match="call denoise"):
        denoised(NOISY, uncertainty=True)
