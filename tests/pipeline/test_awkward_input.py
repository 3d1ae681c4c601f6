"""Inputs that break other denoisers. A warning from NumPy fails any test."""

import numpy as np
import pytest

from denoise_cli import denoise
from tests.material import RATE, gain, level, noisy, snr, speech, textbook, white

WAYS = [{"rate": RATE}, {}, {"transform": "dwt"}, {"wavelet": "db2"}, {"transform": "packet"}, {"transform": "none"}]
every_way = pytest.mark.parametrize("way", WAYS, ids=str)
with_a_transform = pytest.mark.parametrize("way", WAYS[:-1], ids=str)


def example(way):
    clean = speech(3) if "rate" in way else textbook("Doppler", 8192)
    return clean, noisy(clean, 8)


@every_way
@pytest.mark.parametrize("value", [0.0, 0.3, -1e6])
@pytest.mark.parametrize(
    "options", [{}, {"penalty": "box"}, {"rule": "sure"}, {"units": "absolute"}, {"alpha": 1, "beta": 1}], ids=str
)
def test_a_constant_is_unchanged(way, value, options):
    samples = np.full(5000, value)
    assert np.array_equal(denoise(samples, **way, **options).samples, samples)


@every_way
@pytest.mark.parametrize("length", [1, 2, 7, 8, 13, 101, 257, 1001, 4000, 5001])
def test_any_length_comes_back(way, length):
    after, report = denoise(white(length), **way)
    assert after.shape == (length,)
    assert np.isfinite(after).all()
    if length < 8:
        assert np.array_equal(after, white(length))
        assert "too short" in report.warnings[0]


@pytest.mark.parametrize("rate", [1, 100, 4000, 6000, 8000, 8500, 11_025, 44_100, 192_000])
@pytest.mark.parametrize("options", [{}, {"transform": "packet", "rule": "sure"}], ids=str)
def test_any_rate_is_cleaned(rate, options):
    clean = np.sin(0.2 * np.arange(max(rate, 8000)))
    before = noisy(clean, 5)
    assert gain(clean, before, denoise(before, rate, **options).samples) > 5


@every_way
@pytest.mark.parametrize("penalty", ["abs", "hard", "box", "elastic-net"])
def test_beta_zero_changes_nothing(way, penalty):
    samples = example(way)[1].astype(np.float32)
    assert denoise(samples, beta=0, penalty=penalty, **way).samples.tobytes() == samples.tobytes()


@every_way
@pytest.mark.parametrize("at", [0, 4000, 7995])
def test_a_click_stays_at_its_sample(way, at):
    samples = 0.001 * white(8000)
    samples[at] += 1
    after = denoise(samples, **way).samples
    assert after.argmax() == at
    assert after[at] > 0.9


@with_a_transform
def test_a_ramp_does_not_ring_at_its_ends(way):
    clean = np.linspace(-1, 1, 8000)
    assert np.abs(denoise(clean + 0.01 * white(8000), **way).samples - clean).max() < 0.03


@every_way
@pytest.mark.parametrize("scale", [1e-150, 1e-12, 1e12, 1e150])
def test_the_result_scales_with_the_input(way, scale):
    before = example(way)[1]
    assert snr(denoise(before, **way).samples, denoise(before * scale, **way).samples / scale) > 90


@every_way
@pytest.mark.parametrize(("scale", "dtype"), [(1e-300, float), (1e300, float), (1e-36, np.float32), (1e36, np.float32)])
def test_the_ends_of_the_float_range_are_cleaned_too(way, scale, dtype):
    before = example(way)[1]
    after = denoise((before * scale).astype(dtype), **way).samples.astype(float) / scale
    assert snr(denoise(before, **way).samples, after) > 60


@with_a_transform
def test_the_result_shifts_with_the_input(way):
    before = example(way)[1]
    assert snr(denoise(before, **way).samples, denoise(before + 1e6, **way).samples - 1e6) > 90


def test_counts_stay_in_their_units():
    clean = 100 + textbook("HeaviSine")
    counts = np.round(clean + 2 * white(2048)).astype(np.uint8)
    assert gain(clean, counts, denoise(counts).samples) > 10


@with_a_transform
@pytest.mark.parametrize("gap", [np.nan, np.inf])
@pytest.mark.parametrize(
    "where", [slice(0, 3), slice(700, 701), slice(2000, 3000), slice(-50, None), slice(None, None, 2)]
)
def test_a_gap_stays_and_the_rest_is_cleaned(way, gap, where):
    clean, before = example(way)
    before[where] = gap
    after, present = denoise(before, **way).samples, np.isfinite(before)
    assert np.array_equal(after[~present], before[~present], equal_nan=True)
    # With every second sample gone, the noise that is left is crowded into half the band, where the voice is.
    assert gain(clean[present], before[present], after[present]) > (2 if where.step and "rate" in way else 3)


@every_way
def test_a_channel_that_is_all_gap_stays_so(way):
    before = example(way)[1]
    after = denoise(np.c_[before, np.full(len(before), np.nan)], **way).samples
    assert np.isnan(after[:, 1]).all()
    assert np.array_equal(after[:, 0], denoise(before, **way).samples)


@every_way
def test_channels_keep_their_order_and_do_not_leak(way):
    before = example(way)[1]
    columns = np.c_[before, 0 * before, before, white((len(before), 5))]
    after = denoise(columns, **way).samples
    assert all(np.array_equal(after[:, c], denoise(columns[:, c], **way).samples) for c in range(8))
    assert not denoise(columns[:, :2], **way).samples[:, 1].any()
    assert np.array_equal(*denoise(columns[:, [0, 2]], **way).samples.T)


def test_window_edges_leave_no_seam_or_flutter():
    time = np.arange(40 * RATE)
    tone = 0.1 * np.sin(2 * np.pi * 437 * time / RATE)
    left = denoise(tone + 0.02 * white(len(time)), RATE, reduce=15).samples - tone
    levels = [level(part) for part in left[RATE:-RATE].reshape(-1, RATE // 4)]
    assert np.ptp(levels) < 3
    assert np.abs(np.diff(left)).max() < 6 * np.diff(left).std()


@pytest.mark.parametrize("way", WAYS[:3], ids=str)
def test_the_samples_do_not_depend_on_the_threads(way):
    before = noisy(speech(25), 5)
    before[199_990:200_005] = np.nan
    one, many = (denoise(before, jobs=jobs, **way) for jobs in (1, 3))
    assert one.samples.tobytes() == many.samples.tobytes()
    assert one.report == many.report
    assert np.array_equal(np.isnan(one.samples), np.isnan(before))


@every_way
def test_a_read_only_mapped_array_works(way, tmp_path):
    before = example(way)[1].astype(np.float32)
    np.save(tmp_path / "a.npy", before)
    after = denoise(np.load(tmp_path / "a.npy", mmap_mode="r"), **way).samples
    assert after.dtype == np.float32
    assert np.array_equal(after, denoise(before, **way).samples)
