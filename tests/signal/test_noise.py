"""The noise of real instruments is found and named, and a signal that is itself random is left alone."""

import numpy as np
import pytest
import pywt
from scipy.signal import bessel, butter, iirpeak, lfilter, sosfilt

from denoise_cli import denoise
from tests.material import RATE, coloured, gain, music, noisy, table, textbook, white


def ecg(length=7200):
    return np.resize(table("ecg"), length)


def band(length, low, high, seed=0, order=2):
    noise = sosfilt(butter(order, (low, high), "band", fs=1, output="sos"), white(length + 1000, seed))[1000:]
    return noise / noise.std()


def power_law(length, slope, seed=0):
    frequencies = np.maximum(np.fft.rfftfreq(length), 0.002)
    samples = np.fft.irfft(np.fft.rfft(white(length, seed)) * frequencies ** (-slope / 2), length)
    return samples / samples.std()


def peaks(length=4000):
    x = np.arange(length) / length
    return sum(top * np.exp(-(((x - at) / width) ** 2)) for top, at, width in PEAKS)


PEAKS = [(1, 0.2, 0.01), (0.3, 0.45, 0.004), (0.6, 0.7, 0.04)]


def check(clean, before, least, kind):
    """The gain is at least this, the report names the kind, and it claims about what was gained."""
    after, report = denoise(before)
    assert gain(clean, before, after) > least
    assert kind in report.noise.kinds
    if report.snr.gain_db is None:
        # No figure is given for a signal 10 dB under its noise. Near there, 8% on the noise's variance decides it.
        assert np.var(clean) < np.var(before - clean) / 7
        return after
    assert -9 < report.snr.gain_db - gain(clean, before, after) < 3.5
    return after


@pytest.mark.parametrize("length", [400, 3000, 40_000])
def test_white_noise_is_measured_as_closely_as_by_the_finest_levels_median(length):
    noises = white((length, max(20_000 // length, 6)))
    samples = 5 * np.sin(np.arange(length) * 12 / length)[:, None] + noises
    found = np.array([channel.noise_rms for channel in denoise(samples).report.per_channel])
    median = np.median(np.abs(pywt.dwt(samples, "sym4", axis=0)[1]), axis=0) / 0.6745
    ours, theirs = (np.mean(np.log(sigma / noises.std(axis=0)) ** 2) ** 0.5 for sigma in (found, median))
    assert ours < max(theirs, 0.02)


def test_fifty_samples_are_enough():
    clean = 5 * np.sin(np.arange(50)[:, None] / 8 + np.arange(100))
    before = clean + white((50, 100))
    assert gain(clean, before, denoise(before).samples) > 4


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (3.7e20, 0), (0.013, 4e5)])
def test_the_noise_that_is_found_follows_the_scale_and_ignores_the_offset(scale, offset):
    before = noisy(ecg(2000), 10, coloured(2000, 0.6))
    expected = scale * denoise(before).report.noise.rms
    assert denoise(offset + scale * before).report.noise.rms == pytest.approx(expected, rel=0.03)


def test_a_channels_result_does_not_depend_on_the_channels_beside_it():
    counted = np.random.default_rng(0).poisson(2 + 300 * peaks(300))
    before = np.stack([noisy(ecg(300), 10), counted, np.zeros(300), np.arange(300) + white(300, 1)], axis=1)
    together = denoise(before).samples
    for column, result in zip(before.T, together.T, strict=True):
        assert np.array_equal(denoise(column).samples, result)


@pytest.mark.parametrize(("pole", "kind"), [(0, "white"), (0.6, "coloured")])
def test_steady_noise_is_named_and_nothing_else(pole, kind):
    report = denoise(noisy(ecg(), 10, coloured(7200, pole))).report
    assert (report.noise.kinds, report.warnings) == ((kind,), ())


def test_noise_that_the_user_gave_is_not_named():
    assert denoise(noisy(ecg(), 10), sigma=0.05).report.noise.kinds == ()


@pytest.mark.parametrize("loud", [slice(1400), slice(200), slice(3000, 3600), slice(2000, None)], ids=str)
def test_a_burst_goes_and_the_rest_is_not_smoothed_as_hard(loud):
    sigma = np.full(7200, 0.02)
    sigma[loud] = 0.2
    before, calm = ecg() + sigma * white(7200), sigma < 0.1
    after = check(ecg(), before, 8, "moving")
    assert gain(ecg()[calm], before[calm], after[calm]) > 5


@pytest.mark.parametrize("seed", range(3))
def test_a_burst_in_a_few_hundred_samples_goes(seed):
    clean = np.sin(np.arange(300) / 20)
    check(clean, clean + np.where(np.arange(300) < 80, 0.4, 0.04) * white(300, seed), 6, "moving")


@pytest.mark.parametrize("top", [0.12, 0.3])
def test_muscle_noise_goes_from_an_ecg(top):
    muscle = band(7200, 0.03, top, order=3) * np.exp(1.2 * np.sin(np.arange(7200) / 250)) + 0.03 * white(7200, 1)
    check(ecg(), noisy(ecg(), 8, muscle), 5, "moving")


def test_the_textbook_transform_takes_no_note_for_a_burst():
    after, report = denoise(before := noisy(music(), 20), RATE, transform="dwt")
    assert "moving" not in report.noise.kinds
    assert gain(music(), before, after) > -1


def test_the_textbook_transform_follows_a_burst_too():
    before = ecg() + np.where(np.arange(7200) < 1400, 0.2, 0.02) * white(7200)
    assert gain(ecg(), before, denoise(before, transform="dwt").samples) > 6


@pytest.mark.parametrize("top", [4, 50, 2000])
@pytest.mark.parametrize("background", [0.1, 3])
def test_counts_keep_their_peak_areas_and_stay_positive(top, background):
    clean = background + top * peaks()
    before = np.random.default_rng(0).poisson(clean).astype(float)
    after = check(clean, before, 9, "counts")
    assert after.min() >= 0
    # The faintest peaks are within the noise, and are smoothed away with it.
    for _, at, width in PEAKS if top > 10 else PEAKS[:1]:
        part = slice(round(4000 * (at - 3 * width)), round(4000 * (at + 3 * width)))
        # Nearer to the area that was counted than that is to the true one.
        assert abs(after[part].sum() - before[part].sum()) < before[part].sum() ** 0.5


@pytest.mark.parametrize(("size", "offset", "read_out"), [(3.7, 100, 0), (0.002, -1, 3), (1e9, 0, 1)])
def test_scaled_counts_with_read_out_noise_are_found(size, offset, read_out):
    counts = 2 + 500 * peaks()
    clean = offset + size * counts
    before = offset + size * (np.random.default_rng(0).poisson(counts) + read_out * white(4000, 1))
    check(clean, before, 11, "counts")
    assert denoise(before).report.noise.rms == pytest.approx(np.std(before - clean), rel=0.1)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_decay_is_cleaned_right_up_to_its_steep_end(backwards):
    clean = 2 + 5000 * np.exp(-np.arange(1024) / 150)[:: -1 if backwards else 1]
    tries = np.random.default_rng(0).poisson(clean, (6, 1024)).astype(float)
    assert gain(clean + 0 * tries, tries, denoise(tries.T).samples.T) > 13.5


@pytest.mark.parametrize("options", [{}, {"transform": "dwt"}, {"wavelet": "sym8"}], ids=str)
def test_amounts_never_go_negative(options):
    random = np.random.default_rng(0)
    steps = random.poisson(40 * random.exponential(size=600) * (np.arange(600) % 200 > 120)).astype(float)
    after = denoise(steps, sigma=10, **options).samples
    assert after.min() >= 0
    assert not np.array_equal(after, steps)


def test_spikes_in_steady_noise_are_not_counts():
    clean = np.zeros(4000)
    clean[50::97] = 20
    after, report = denoise(clean + white(4000))
    assert report.noise.kinds == ("white",)
    assert after[50::97].mean() > 19


@pytest.mark.parametrize("pace", [2, 7.4, 50])
def test_held_readings_are_denoised_once_each(pace):
    reading = (np.arange(round(300 * pace)) / pace).astype(int)
    clean = np.sin(np.arange(len(reading)) / pace / 16)
    before = (np.sin((np.arange(300) + 0.5) / 16) + 0.1 * white(300))[reading]
    check(clean, before, 7, "held")
    assert np.array_equal(denoise(before, beta=0).samples, before)


@pytest.mark.parametrize(
    "samples",
    [np.repeat(np.arange(100.0), 10), np.repeat(white(200) > 0, 40) * 5.0, np.repeat(white(10), 100)],
    ids=["a counter", "bits", "set points"],
)
def test_clean_steps_stay_steps(samples):
    assert np.abs(denoise(samples).samples - samples).max() < 0.01


@pytest.mark.parametrize("swing", [0.06, 0.4])
def test_a_flickering_last_digit_settles(swing):
    clean = 21.33 + swing * np.sin(np.arange(4000) / 300)
    check(clean, np.round(clean + 0.025 * white(4000), 1), 10, "rounding")


def quake():
    since = np.arange(4000) - 1200
    return band(4000, 0.02, 0.2, order=1) * (since > 0) * np.exp(-np.abs(since) / 300)


RANDOM = {
    **{f"eeg {slope}": power_law(7500, slope, 1) + 0.5 * band(7500, 0.036, 0.044, 2) for slope in (0.6, 0.8, 1.2, 2)},
    "emg": band(8000, 0.02, 0.4, 1) * (0.05 + (np.arange(8000) % 2000 < 800)),
    "steady emg": band(8000, 0.02, 0.2, 1),
    "turbulence": power_law(8000, 5 / 3, 1),
    "vibration": band(8000, 0.05, 0.06, 1, order=1) + band(8000, 0.27, 0.3, 2, order=1),
    "random walk": white(3000, 1).cumsum(),
    "short index": coloured(264, 0.85, 1),
    "earthquake": quake(),
}


@pytest.mark.parametrize("db", [10, 20, 30])
@pytest.mark.parametrize("name", RANDOM)
def test_a_random_signal_is_never_made_worse(name, db):
    before = noisy(RANDOM[name], db)
    after, report = denoise(before)
    gained = gain(RANDOM[name], before, after)
    assert gained > -1
    assert (report.snr.gain_db or 0) < gained + 5


def drawn_random_signal(random, length):
    """An EEG that waxes and wanes, behind its amplifier's filter or not; or a machine's resonances."""
    seed = random.integers(1 << 30)
    if random.random() < 0.3:
        force = white(length, seed)
        rings = (iirpeak(random.uniform(0.05, 0.9), random.uniform(2, 15)) for _ in range(random.integers(2, 6)))
        return sum(random.uniform(0.4, 1) * lfilter(*ring, force) for ring in rings)
    rhythm = 10 ** random.uniform(-2, -0.9)
    samples = power_law(length, random.uniform(1, 2.6), seed) + random.random() * band(
        length, rhythm, 1.25 * rhythm, seed + 1
    )
    samples *= np.exp(random.uniform(0, 0.5) * band(length, 0.0005, 0.003, seed + 2))
    return sosfilt(butter(4, random.uniform(0.2, 0.8), output="sos"), samples) if random.random() < 0.4 else samples


@pytest.mark.parametrize("seed", range(40))
def test_it_never_harms_a_random_signal(seed):
    random = np.random.default_rng(seed)
    clean = drawn_random_signal(random, random.integers(1500, 6000))
    before = noisy(clean, random.uniform(5, 30), white(len(clean), seed))
    after, report = denoise(before)
    assert gain(clean, before, after) > -1.5
    assert (report.snr.gain_db or 0) < gain(clean, before, after) + 6


@pytest.mark.parametrize("seed", range(6))
def test_a_lamps_narrow_lines_are_not_counts(seed):
    random, x = np.random.default_rng(seed), np.arange(2000)
    places, tops = np.arange(40, 2000, 83) + random.random(24), 10 ** random.uniform(2, 3.5, 24)
    clean = 20 + tops @ np.exp(-(((x - places[:, None]) / random.uniform(1.2, 2.5)) ** 2))
    check(clean, clean + 2 * white(2000, seed), 5, "white")


def test_noise_in_proportion_to_the_signal_goes():
    clean = 0.05 + peaks()
    check(clean, clean * (1 + 0.1 * white(4000)), 9, "counts")


def test_noise_behind_the_same_filter_as_some_steps_goes():
    steps = np.cumsum(np.random.default_rng(1).random(8000) < 1 / 250) % 2
    clean, noise = sosfilt(bessel(4, 0.25, output="sos", norm="mag"), [steps, white(8000)])
    check(clean, noisy(clean, 12, noise + 0.01 * white(8000, 1)), 6, "coloured")


def test_complex_tones_gain_as_much_as_their_two_parts():
    time = np.arange(4096)
    clean = sum(np.exp((2j * np.pi * cycles - 1 / 800) * time) for cycles in (0.04, -0.15, 0.3))
    before = clean + 0.2 * (white(4096) + 1j * white(4096, 1))
    parts = denoise(np.stack([before.real, before.imag], axis=1)).samples @ [1, 1j]
    assert gain(clean, before, denoise(before).samples) > gain(clean, before, parts)


def test_a_floor_that_shows_under_a_random_signal_goes():
    clean = power_law(7500, 2.4, 1)
    check(clean, noisy(clean, 15), 4, "white")


def test_the_report_says_where_noise_cannot_be_told_from_the_signal():
    before = noisy(RANDOM["eeg 1.2"], 20)
    assert "hard to tell" in denoise(before).report.warnings[0]
    assert denoise(before, sigma=0.1).report.warnings == ()
    assert denoise(textbook("Doppler")).report.warnings == ()


@pytest.mark.parametrize("length", [300, 4000])
def test_noise_is_found_between_tones_that_fill_every_level(length):
    clean = sum(np.sin(2 * np.pi * f * np.arange(length)) for f in (0.03, 0.07, 0.15, 0.22, 0.41))
    assert denoise(clean + 0.3 * white(length)).report.noise.rms == pytest.approx(0.3, rel=0.2)


def test_a_faint_burst_on_a_steep_clean_ramp_does_not_overflow():
    clean = np.arange(1100.0)
    before = clean + 0.2 * (clean % 366 < 137) * white(1100)
    assert gain(clean, before, denoise(before).samples) > 5
