"""--highpass removes what is slow, with no lag, no ringing at the ends and no seam."""

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from denoise_cli import DenoiseError, UsageError, denoise
from tests.material import RATE, gain, level, snr, speech, table, white


def filtered(samples, rate, hertz, **options):
    return denoise(samples, rate, kind="signal", highpass=hertz, reduce=0, transform="none", **options).samples


@pytest.mark.parametrize(("rate", "hertz", "length"), [(360, 0.5, 20_000), (1000, 20, 400_000), (16_000, 1, 600_000)])
def test_away_from_the_ends_it_is_a_butterworth_run_both_ways_with_no_seam(rate, hertz, length):
    samples = white(length) + 0.05 * np.cumsum(white(length, seed=1))
    expected = sosfiltfilt(butter(3, hertz, "highpass", fs=rate, output="sos"), samples)
    inside = slice(round(4 * rate / hertz), -round(4 * rate / hertz))
    assert np.abs(filtered(samples, rate, hertz) - expected)[inside].max() < 0.02 * expected.std()


@pytest.mark.parametrize("hertz", [0.5, 30, 150])
def test_half_is_kept_at_the_cutoff(hertz):
    wave = np.sin(2 * np.pi * hertz / 360 * np.arange(20_000))
    assert np.allclose(filtered(wave, 360, hertz)[4000:-4000], wave[4000:-4000] / 2, atol=0.01)


def test_a_bent_ramp_on_an_offset_leaves_nothing_even_at_the_ends_and_beside_a_gap():
    time = np.linspace(0, 10, 3600)
    samples = 1e6 + 30 * time - 2 * time**2
    samples[1000:1500] = np.nan
    after = filtered(samples, 360, 0.5)
    assert np.array_equal(np.isnan(after), np.isnan(samples))
    assert np.nanmax(np.abs(after)) < 1e-3


def test_an_ecg_loses_its_wander_and_the_estimate_counts_that():
    clean = sosfiltfilt(butter(4, 0.5, "highpass", fs=360, output="sos"), table("ecg"))
    before = clean + 0.4 * np.sin(2 * np.pi * 0.2 / 360 * np.arange(3600)) + 0.02 * white(3600)
    after, report = denoise(before, 360, kind="signal", highpass=0.5)
    assert gain(clean, before, after) > 16
    assert report.snr.gain_db == pytest.approx(gain(clean, before, after), abs=4)


def test_cutting_into_the_signal_is_not_claimed_as_a_large_gain():
    assert denoise(speech(3) + 0.001 * white(3 * RATE), RATE, highpass=200).report.snr.gain_db < 6


def test_rumble_goes_and_digital_silence_stays():
    rumble = 0.1 * np.sin(2 * np.pi * 15 / RATE * np.arange(3 * RATE)) * np.hanning(3 * RATE)
    clean, before = (np.pad(samples, RATE) for samples in (speech(3), speech(3) + rumble))
    after = denoise(before.astype(np.float32), RATE, highpass=50, reduce=0).samples
    assert snr(clean, after) > 35
    assert not after[: RATE // 2].any()
    assert not after[-RATE // 2 :].any()


def test_rumble_in_a_clip_is_not_counted_again():
    noise = 0.01 * white(20_000) + np.sin(np.arange(20_000) / 100)
    report = denoise(noise[:10_000], 1000, kind="signal", highpass=20, noise_clip=noise[10_000:]).report
    assert 20 * np.log10(report.noise.rms) == pytest.approx(level(0.01), abs=1)


@pytest.mark.parametrize("length", [1, 2, 3, 5, 13, 101])
@pytest.mark.parametrize("hertz", [1e-9, 2, 49])
def test_any_length_loses_its_offset(length, hertz):
    samples = 100 + white(length) + 1j * white(length, seed=1)
    after = filtered(samples, 100, hertz)
    assert after.shape == samples.shape
    assert abs(after.mean()) < 1e-6


@pytest.mark.parametrize(
    ("samples", "options", "error", "words"),
    [
        (white(100), {"highpass": 0}, UsageError, "above 0"),
        (white(100), {"highpass": float("inf")}, UsageError, "above 0"),
        (white(100), {"highpass": 1}, DenoiseError, "add --rate"),
        (white(100), {"highpass": 4000, "rate": 8000}, DenoiseError, "give under 4000"),
        (np.broadcast_to(0.0, 10**7), {"highpass": 0.01, "rate": 48_000}, DenoiseError, "give 0.14 or more"),
    ],
)
def test_a_wrong_cutoff_is_refused(samples, options, error, words):
    with pytest.raises(error, match=words):
        denoise(samples, **options)
