"""--together lets channels that show the same thing clean each other, and costs the others next to nothing."""

import numpy as np
import pytest

from denoise_cli import denoise
from tests.material import RATE, gain, speech, table, textbook, white


def leads(count=6, length=1500):
    sources = np.stack([np.resize(table("ecg"), length), np.resize(table("ecg")[9:], length)], axis=1)
    mixed = sources @ white((2, count), 1)
    return mixed / mixed.std(axis=0)


def unrelated(length=1024):
    return np.stack([textbook(name, length) / 7 for name in ("Blocks", "Bumps", "Doppler", "HeaviSine")], axis=1)


def spectra(count, length=300):
    x, place = np.arange(length)[:, None], np.arange(count)
    first, second = (top / (1 + ((x - at) / 3) ** 2) for top, at in ((300, 60), (40, 190)))
    return 80 + first * (1 + 0.4 * np.sin(place / 9)) + second * (1 + 0.4 * np.cos(place / 14))


def advantages(clean, before, **options):
    """In dB, for each channel."""
    errors = [
        np.sum(abs(denoise(before, together=flag, **options).samples - clean) ** 2, axis=0) for flag in (False, True)
    ]
    return 10 * np.log10(errors[0] / errors[1])


@pytest.mark.parametrize("options", [{}, {"sigma": 0.3}, {"penalty": "hard"}], ids=str)
def test_every_lead_gains(options):
    assert advantages(leads(), leads() + 0.3 * white((1500, 6)), **options).min() > 1


def test_the_channels_units_do_not_matter():
    units, before = 10.0 ** np.arange(-9, 9, 3), leads() + 0.3 * white((1500, 6))
    plain, scaled = (denoise(samples, together=True).samples for samples in (before, before * units + 7 * units))
    assert np.std(scaled / units - 7 - plain) < 0.1 * np.std(plain - leads())


def test_channels_that_differ_by_a_delay_gain():
    source = np.convolve(white(6100, 1), np.cos(np.arange(40)) * np.hanning(40), "same")
    clean = np.stack([source[delay : delay + 6000] for delay in (0, 3, 8, 11)], axis=1) / source.std()
    assert advantages(clean, clean + 0.5 * white(clean.shape)).min() > 0.5


def test_complex_channels_gain():
    clean = leads(1) * np.exp(1j * np.arange(4))
    assert advantages(clean, clean + 0.3 * (white(clean.shape) + 1j * white(clean.shape, 2))).mean() > 2


def test_unrelated_channels_lose_next_to_nothing():
    assert advantages(unrelated(), unrelated() + 0.2 * white((1024, 4))).mean() > -0.3


def test_noise_that_channels_share_is_not_taken_for_signal():
    sums = np.array([[1, 0, -1, -0.5, 1], [0, 1, 1, -0.5, -0.5]])
    assert advantages(leads(2) @ sums, (leads(2) + 0.3 * white((1500, 2))) @ sums).mean() > -0.3


@pytest.mark.parametrize("count", [40, 400])
def test_a_map_of_counts_keeps_a_peak_that_one_spectrum_has(count):
    clean = spectra(count)
    clean[:, 7] += 70 / (1 + ((np.arange(300) - 250) / 3) ** 2)
    before = np.random.default_rng(0).poisson(clean).astype(float)
    after, report = denoise(before, together=True)
    assert gain(clean, before, after) > 13
    assert report.snr.gain_db == pytest.approx(gain(clean, before, after), abs=3)
    assert 0.6 * 70 < after[250, 7] - after[250, 8] < 1.3 * 70
    assert abs(after[250, 8] - clean[250, 8]) < 5


def test_the_users_operator_does_the_shrinking():
    before = leads() + 0.3 * white((1500, 6))
    removed = [np.std(before - denoise(before, together=True, beta=beta).samples) for beta in (0, 0.2, 0.7, 3)]
    assert removed[0] == 0
    assert np.all(np.diff(removed) > 0.02)
    assert np.std(before - denoise(before, together=True, reduce=6).samples) < 0.55 * 0.3


def test_gaps_and_constant_channels_stay():
    before = leads() + 0.3 * white((1500, 6))
    before[:, 0], before[200:203, 1], before[700:800, 2] = 4, np.nan, np.nan
    after = denoise(before, together=True).samples
    assert np.array_equal(np.isnan(after), np.isnan(before))
    assert np.all(after[:, 0] == 4)
    assert np.nanstd((after - leads())[:, 1:], axis=0).max() < 0.15


@pytest.mark.filterwarnings("ignore:samples shaped")
@pytest.mark.parametrize("shape", [(8, 3), (9, 50), (40, 2), (130, 30)], ids=str)
def test_any_small_shape_is_taken(shape):
    after = denoise(10 + white(shape), together=True).samples
    assert np.std(after) < 1.01 * np.std(white(shape))


def test_the_flag_is_suggested_only_where_it_would_help():
    def is_suggested(samples, **options):
        return any("--together" in warning for warning in denoise(samples, **options).report.warnings)

    before = leads() + 0.3 * white((1500, 6))
    assert is_suggested(before)
    assert not is_suggested(before, together=True)
    assert not is_suggested(unrelated() + 0.2 * white((1024, 4)))
    assert not is_suggested(before[:, [0, 0, 0]])


@pytest.mark.parametrize(
    ("samples", "options"),
    [(white(200), {}), (white((200, 3)), {"transform": "dwt"}), (speech(1), {"rate": RATE})],
    ids=["one channel", "textbook", "mono sound"],  # Stereo sound gets one gain from it.
)
def test_the_report_says_where_the_flag_does_nothing(samples, options):
    after, report = denoise(samples, together=True, **options)
    assert any("--together did nothing" in warning for warning in report.warnings)
    assert np.array_equal(after, denoise(samples, **options).samples)
