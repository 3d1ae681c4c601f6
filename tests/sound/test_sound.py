"""What the shipped model must do, and must never do, on made-up sounds."""

import json

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfilt, welch

from denoise_cli import denoise
from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.network import WEIGHTS
from denoise_cli.methods.weights import read_weights
from tests.material import RATE, coloured, gain, level, lines, music, noisy, snr, speech, white

CD = 44_100


def struck(seconds, every, ring, band, seed):
    """Filtered noise that is hit regularly and dies away by 60 dB in `ring` seconds."""
    time = np.arange(seconds * CD) / CD
    tone = sosfilt(butter(2, band, "band", fs=CD, output="sos"), white(len(time), seed))
    return tone / tone.std() * 1e-3 ** ((time - 0.1) % every / ring)


def drums():
    kit = ((0.5, 0.25, (45, 110), 1.0), (1.0, 0.3, (200, 6000), 0.6), (0.125, 0.1, (6000, 16000), 0.2))
    return sum(size * struck(4, *drum, seed) for seed, (*drum, size) in enumerate(kit, 1))


def cymbal():
    return struck(4, 2.0, 3.0, (2000, 15000), 1)


def decay():
    return struck(2, 4.0, 1.2, (40, 20000), 1)


def decay_cut_short():
    """The recording ends before it has died away."""
    return struck(2, 4.0, 2.5, (40, 20000), 1)


def dense_chords():
    """Forty detuned voices, as in an orchestra, that never pause."""
    random, time = np.random.default_rng(0), np.arange(2 * CD) / CD

    def voice():
        hertz = 65.4 * 2 ** (random.choice([0, 4, 7]) / 12 + random.integers(4) + random.normal(0, 0.004))
        phase = 2 * np.pi * hertz * time + hertz / 1500 * np.sin(random.uniform(28, 40) * time + random.uniform(0, 6))
        return sum(np.sin(k * phase + random.uniform(0, 6)) / k**1.5 for k in range(1, 9))

    first = sum(voice() for _ in range(40))
    return np.r_[first, resample_poly(first, 3, 4)]


DELICATE = [drums, cymbal, decay, decay_cut_short, dense_chords]


@pytest.mark.parametrize("source", DELICATE)
def test_a_clean_sound_that_is_like_noise_is_kept(source):
    clean = source()
    assert snr(clean, denoise(clean, CD).samples) > 25


@pytest.mark.parametrize("db", [15, 30])
@pytest.mark.parametrize("source", DELICATE)
def test_hiss_is_never_traded_for_worse_and_no_false_gain_is_claimed(source, db):
    clean = source()
    before = noisy(clean, db)
    after, report = denoise(before, CD)
    assert gain(clean, before, after) > -0.5
    assert (report.snr.gain_db or 0) < gain(clean, before, after) + 4


def held_note(length, hertz, partials):
    note = lines(length, hertz, {order: 1 / order for order in range(1, partials + 1)})
    return note / note.std()


@pytest.mark.parametrize("hertz", [82.4, 146.8, 220, 392])
@pytest.mark.parametrize("source", [speech, music])
def test_a_drone_is_kept_while_the_hiss_goes(source, hertz):
    clean = source() + 0.6 * source().std() * held_note(len(source()), hertz, 8)
    before = noisy(clean, 20)
    assert gain(clean, before, denoise(before, RATE).samples) > 2


@pytest.mark.parametrize("hertz", [50, 60, 100, 120])
def test_the_buzz_of_the_mains_under_speech_is_no_drone(hertz):
    before = noisy(speech(), 30) + 0.3 * speech().std() * held_note(len(speech()), hertz, 20)
    assert gain(speech(), before, denoise(before, RATE).samples) > 10


@pytest.mark.parametrize("db", [5, 25])
@pytest.mark.parametrize("hertz", [41, 55, 64, 440, 4000, 5000, 7000])
def test_a_test_tone_is_cleaned(hertz, db):
    clean = held_note(4 * RATE, hertz, 1)
    before = noisy(clean, db)
    assert gain(clean, before, denoise(before, RATE).samples) > 10


def birdsong(length):
    """Falling whistles, four a second, in every other second."""
    time = np.arange(length) / RATE
    since = time % 0.25
    return (
        np.exp(-(((since - 0.04) / 0.02) ** 2)) * np.sin(2 * np.pi * (4500 - 12_000 * since) * since) * (time % 2 < 1)
    )


def test_birdsong_goes_from_under_a_voice():
    before = noisy(speech(), 10, birdsong(len(speech())))
    assert gain(speech(), before, denoise(before, RATE).samples) > 6


def test_birdsong_alone_is_kept():
    clean = birdsong(6 * RATE)
    before = noisy(clean, 10)
    assert gain(clean, before, denoise(before, RATE).samples) > 10


@pytest.mark.parametrize("rate", [8000, 11_025, 22_050, 48_000, 96_000, 384_000])
def test_speech_is_cleaned_at_every_rate(rate):
    clean = resample_poly(speech(3), rate, RATE)
    before = noisy(clean, 5)
    assert gain(clean, before, denoise(before, rate).samples) > 6


@pytest.mark.parametrize("hertz", [15_000, 24_000, 44_000, 90_000])
def test_the_whole_band_is_kept(hertz):
    rate = 192_000
    offset = np.arange(2 * rate) / rate % 0.1 - 0.05
    calls = np.exp(-((offset / 0.002) ** 2)) * np.sin(2 * np.pi * (hertz - 4e5 * offset) * offset)
    after = denoise(calls + 0.02 * white(len(calls)), rate).samples
    assert abs(level(after) - level(calls)) < 0.3
    assert snr(calls, after) > snr(calls, calls + 0.02 * white(len(calls))) + 10


@pytest.mark.parametrize(("rate", "hertz"), [(96_000, 30_000), (250_000, 50_000)])
def test_hiss_goes_from_between_quick_calls_at_every_frequency(rate, hertz):
    offset = np.arange(rate) / rate % 0.06 - 0.03
    calls = np.exp(-((offset / 0.001) ** 2)) * np.sin(2 * np.pi * (hertz - 3e6 * offset) * offset)
    before = calls + 0.05 * white(len(calls))
    between = np.clip((np.abs(offset) - 0.018) / 0.005, 0, 1)
    left, was = (welch(x * between, nperseg=128)[1][1:-1] for x in (denoise(before, rate).samples, before))
    assert (left / was).max() < 10 ** (-12 / 10)


@pytest.mark.parametrize("source", [speech, music])
def test_a_noise_clip_does_no_worse_than_none(source):
    clean = source()
    noise = coloured(len(clean) + RATE, 0.8) * 0.3 * clean.std()
    before = clean + noise[RATE:]
    blind, told = (snr(clean, denoise(before, RATE, noise_clip=clip).samples) for clip in (None, noise[:RATE]))
    assert told > blind - 0.1


def test_hiss_under_gated_speech_is_found():
    clean = speech()
    is_open = np.convolve(np.abs(clean) > 0.5 * clean.std(), np.ones(RATE // 10), "same") > 0
    gate = np.convolve(is_open, np.ones(160) / 160, "same")
    before = noisy(clean, 12) * gate
    assert gain(clean * gate, before, denoise(before, RATE).samples) > 2


@pytest.mark.parametrize(("pole", "kind"), [(0, "hiss"), (0.9, "background noise"), (0.999, "rumble")])
def test_the_noise_is_named(pole, kind):
    assert denoise(noisy(speech(), 5, coloured(len(speech()), pole)), RATE).report.noise.kinds == (kind,)


def test_patches_hold_every_cell_once():
    grids = cells.Grids(white((320, 6)), white((80, 24), 1), white((160, 12), 2))
    assert all(map(np.array_equal, cells.unpatched(cells.patched(grids)), grids))


def test_the_weights_are_small_plain_arrays_with_their_recipe():
    assert WEIGHTS.stat().st_size < 1_500_000
    assert all(np.isfinite(array).all() for array in read_weights(WEIGHTS).values())
    with np.load(WEIGHTS, allow_pickle=False) as stored:
        assert json.loads(stored["recipe"].item())["task"] == "sound"
