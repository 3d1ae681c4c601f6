import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfilt

from denoise_cli import DenoiseError, UsageError, denoise
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import ArrayStream
from tests.material import RATE, chord, coloured, gain, level, music, noisy, speech, streamed, table, textbook, white


def error_db(report, noise):
    return 20 * np.log10(report.noise.rms) - level(noise)


@pytest.mark.parametrize("pole", [0, 0.6, 0.9])
@pytest.mark.parametrize("source", [speech, music, chord])
def test_the_noise_level_in_sound_is_found(source, pole):
    clean = source()
    before = noisy(clean, 5, coloured(len(clean), pole))
    assert abs(error_db(denoise(before, RATE).report, before - clean)) < 2


@pytest.mark.parametrize("pole", [0, 0.6, 0.85])
@pytest.mark.parametrize("name", ["Blocks", "HeaviSine", "Doppler"])
def test_the_noise_level_in_a_signal_is_found(name, pole):
    noise = coloured(4096, pole)
    assert abs(error_db(denoise(textbook(name, 4096) + noise).report, noise)) < 1.5


def test_noise_behind_an_instruments_filter_is_found():
    clean = textbook("Blocks", 8192)
    before = noisy(clean, 15, sosfilt(butter(4, 0.25, output="sos"), white(8192)))
    assert gain(clean, before, denoise(before).samples) > 6


@pytest.mark.parametrize("frequency", [0.01, 0.11, 0.3])
def test_a_steady_oscillation_is_not_noise(frequency):
    clean = np.sin(2 * np.pi * frequency * np.arange(4000))
    before = noisy(clean, 10)
    assert gain(clean, before, denoise(before).samples) > 10


@pytest.mark.parametrize("step_at", [0.15, 0.45, 0.8])
@pytest.mark.parametrize("factor", [0.2, 5])
@pytest.mark.parametrize("source", [speech, music])
def test_a_step_in_the_noise_of_sound_is_followed(source, factor, step_at):
    clean = np.resize(source(), 24 * RATE)
    step = round(step_at * len(clean))
    noise = white(len(clean)) * np.where(np.arange(len(clean)) < step, 1, factor) * clean.std() * 0.6 / max(factor, 1)
    before, after = clean + noise, denoise(clean + noise, RATE).samples
    for part in (slice(step - 3 * RATE, step), slice(step, step + 3 * RATE)):
        alone = denoise(clean + white(len(clean)) * noise[part].std(), RATE).samples
        assert gain(clean[part], before[part], after[part]) > gain(clean[part], before[part], alone[part]) - 2.5


def test_drifting_noise_in_sound_is_followed():
    clean = speech(30)
    before = clean + white(len(clean)) * clean.std() * np.geomspace(0.08, 1.2, len(clean))
    after = denoise(before, RATE).samples
    assert min(gain(*parts) for parts in zip(*(np.split(x, 5) for x in (clean, before, after)), strict=True)) > 3


def test_a_step_in_the_noise_of_a_signal_is_followed():
    clean = np.tile(table("ecg"), 8)
    before = clean + white(len(clean)) * clean.std() * np.where(np.arange(len(clean)) < 20_000, 0.1, 0.6)
    after = denoise(before).samples
    assert min(gain(clean[part], before[part], after[part]) for part in (slice(20_000), slice(20_000, None))) > 6


@pytest.mark.parametrize("mains", [50, 59.93])
@pytest.mark.parametrize("source", [speech, music])
def test_mains_hum_is_removed_even_from_under_the_sound(source, mains):
    clean = source()
    time = np.arange(len(clean)) / RATE
    hum = sum(np.sin(2 * np.pi * mains * k * time + k) / k for k in (1, 2, 3, 5, 7, 9))
    before = noisy(clean, 5, hum + 0.02 * white(len(clean)))
    assert gain(clean, before, denoise(before, RATE).samples) > 12


@pytest.mark.parametrize("hertz", [100, 440, 1000, 6000])
def test_a_test_tone_is_neither_hum_nor_noise(hertz):
    clean = 0.3 * np.sin(2 * np.pi * hertz * np.arange(3 * RATE) / RATE)
    before = noisy(clean, 10)
    assert gain(clean, before, denoise(before, RATE).samples) > 12


@pytest.mark.parametrize(("clean", "rate"), [(speech(4), RATE), (textbook("Bumps"), None)], ids=["sound", "signal"])
def test_digital_silence_stays_and_does_not_hide_the_noise(clean, rate):
    def spaced(samples):
        gap, half = np.zeros(len(samples) // 2), len(samples) // 2
        return np.concatenate([gap, samples[:half], gap, samples[half:], gap])

    before = spaced(noisy(clean, 5))
    after = denoise(before, rate).samples
    assert not after[before == 0].any()
    assert gain(spaced(clean), before, after) > gain(clean, noisy(clean, 5), denoise(noisy(clean, 5), rate).samples) - 1


@pytest.mark.parametrize("clip_rate", [8000, RATE, 48_000])
def test_a_clip_at_any_rate_gives_the_noise(clip_rate):
    clean = music()
    noise = coloured(len(clean) + 2 * RATE, 0.8) * clean.std() * 0.3
    clip = ArrayStream(resample_poly(noise[len(clean) :], clip_rate, RATE)[:, None], clip_rate)
    stream = ArrayStream((clean + noise[: len(clean)])[:, None], RATE)
    ((samples, report),) = streamed(stream, Settings(), noise_clip=clip)
    after = samples[:, 0]
    assert report.noise.source == "clip"
    assert abs(error_db(report, noise)) < 1
    assert gain(clean, clean + noise[: len(clean)], after) > 2


@pytest.mark.parametrize(("rate", "span"), [(RATE, (0, 1)), (None, (0, RATE))])
def test_a_span_is_in_seconds_for_sound_and_rows_otherwise(rate, span):
    noise = 0.01 * white(3 * RATE)
    report = denoise(noise + np.r_[np.zeros(RATE), 3 * chord(2)], rate, noise_span=span).report
    assert report.noise.source == "span"
    assert abs(error_db(report, noise)) < (1.5 if rate else 0.3)


@pytest.mark.parametrize("rate", [RATE, None])
def test_a_given_sigma_is_believed(rate):
    samples = 0.1 * white(RATE)
    assert denoise(samples, rate, sigma=0.1).report.noise.rms == pytest.approx(0.1, rel=0.01)
    assert level(denoise(samples, rate, sigma=0.1).samples) < level(samples) - 15
    assert level(denoise(samples, rate, sigma=0.001).samples) > level(samples) - 0.1
    assert np.array_equal(denoise(samples, rate, sigma=0).samples, samples)


def test_a_measured_spectrum_holds_the_clips_variance():
    for length in (10, 500, 50_000):
        noise = 3 * coloured(length, 0.5)
        assert NoiseSpectrum.measure(noise + 100).variance == pytest.approx(9, rel=0.15)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"noise_span": (5, 6)}, DenoiseError, "give a span inside it"),
        ({"noise_clip": np.zeros(100)}, DenoiseError, "digital silence"),
        ({"noise_clip": white(3)}, DenoiseError, "at least 8"),
        ({"noise_clip": white((100, 3))}, DenoiseError, "3 channels"),
        ({"noise_clip": white(100), "sigma": 1}, UsageError, "keep one"),
    ],
)
def test_useless_known_noise_is_refused(options, error, words):
    with pytest.raises(error, match=words):
        denoise(white((RATE, 2)), RATE, **options)


def test_a_sound_like_noise_survives_when_a_clip_says_what_the_noise_is():
    clean = np.r_[np.zeros(RATE), 0.2 * white(2 * RATE, seed=1)]
    after = denoise(clean + 0.005 * white(3 * RATE), RATE, noise_clip=0.005 * white(RATE, seed=2)).samples
    assert abs(level(after) - level(clean)) < 0.5
