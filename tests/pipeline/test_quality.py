"""Floors under the gain for each kind of input, and the harm that must not be done."""

import numpy as np
import pytest
from scipy.signal import find_peaks, stft

from denoise_cli import denoise
from denoise_cli.schema.report import Unknown
from tests.cli import support
from tests.material import RATE, chord, coloured, gain, level, music, noisy, snr, speech, table, textbook, white


def gusty(length):
    return coloured(length, 0.9) * (1.3 + np.sin(np.arange(length) / RATE * 4))


@pytest.mark.parametrize(
    ("clean", "noise", "db", "floor"),
    [
        pytest.param(speech(), white, 5, 8, id="speech, white"),
        pytest.param(speech(), white, 15, 5, id="speech, faint white"),
        pytest.param(speech(), gusty, 5, 5, id="speech, gusts"),
        pytest.param(music(), white, 10, 6.5, id="music, white"),
        pytest.param(chord(), white, 10, 10, id="held chord, white"),
    ],
)
def test_sound_gets_cleaner(clean, noise, db, floor):
    before = noisy(clean, db, noise(len(clean)))
    assert gain(clean, before, denoise(before, RATE).samples) > floor


@pytest.mark.parametrize(
    ("clean", "pole", "floor"),
    [
        pytest.param(textbook("Blocks"), 0, 15.5, id="blocks"),
        pytest.param(textbook("Doppler"), 0, 12, id="doppler"),
        pytest.param(textbook("HeaviSine", 300), 0, 7, id="300 samples"),
        pytest.param(textbook("Doppler", 300_000), 0, 26, id="several windows"),
        pytest.param(table("ecg"), 0, 9.3, id="ecg"),
        pytest.param(table("ecg"), 0.6, 4.5, id="ecg, coloured"),
        pytest.param(table("spectrum"), 0, 13, id="spectrum"),
    ],
)
def test_signals_get_cleaner(clean, pole, floor):
    before = noisy(clean, 15, coloured(len(clean), pole))
    assert gain(clean, before, denoise(before).samples) > floor


def test_a_complex_signal_gets_cleaner():
    clean = textbook("Doppler") * np.exp(2j * np.pi * np.arange(2048) / 700)
    before = clean + white(2048) + 1j * white(2048, seed=1)
    for options in ({}, {"transform": "dwt"}, {"rule": "sure"}):
        assert gain(clean, before, denoise(before, **options).samples) > 6


@pytest.mark.parametrize("source", [speech, music, chord])
def test_clean_sound_is_left_alone(source):
    assert snr(source(), denoise(source(), RATE).samples) > 30


@pytest.mark.parametrize("clean", [textbook("Blocks"), textbook("Doppler"), table("ecg"), table("spectrum")])
def test_a_clean_signal_is_left_alone(clean):
    assert snr(clean - clean.mean(), denoise(clean).samples - clean.mean()) > 40


@pytest.mark.parametrize("db", [10, 20])
def test_speech_keeps_its_level(db):
    assert abs(level(denoise(noisy(speech(), db), RATE).samples) - level(speech())) < 0.5


def test_pauses_do_not_chirp():
    clean = np.r_[speech(), np.zeros(2 * RATE)]
    before = noisy(clean, 10)
    power = [
        np.abs(stft(x[-3 * RATE // 2 :], nperseg=512)[2][2:-2, 2:-2]) ** 2
        for x in (before, denoise(before, RATE).samples)
    ]
    # Chirps are cells that stand out of their band. In plain noise the power's mean square is twice its squared mean.
    assert np.mean((power[1] / power[1].mean(axis=1, keepdims=True)) ** 2) < 2.3
    assert power[1].mean() < power[0].mean() / 100


def test_an_attack_is_not_smeared():
    time = np.arange(RATE // 2) / RATE
    note = np.exp(-time * 30) * (np.sin(2 * np.pi * 900 * time) + 0.5 * white(len(time), seed=2))
    clean = np.tile(np.r_[np.zeros(RATE // 2), note], 4)
    after = denoise(noisy(clean, 15), RATE).samples.reshape(4, RATE)
    ten_ms, onset = RATE // 100, RATE // 2
    assert abs(level(after[:, onset : onset + ten_ms]) - level(note[:ten_ms])) < 0.5
    assert level(after[:, onset - 2 * ten_ms : onset]) < level(note[:ten_ms]) - 30


@pytest.mark.parametrize("name", ["ecg", "spectrum"])
def test_peaks_keep_their_place_and_height(name):
    clean = table(name) - np.median(table(name))
    peaks = find_peaks(clean, prominence=0.4 * clean.max())[0]
    ratios = []
    for seed in range(3):
        after = denoise(noisy(clean, 15, white(len(clean), seed))).samples
        assert max(abs(after[peak - 8 : peak + 9].argmax() - 8) for peak in peaks) <= 1
        ratios += list(after[peaks] / clean[peaks])
    assert np.mean(ratios) == pytest.approx(1, abs=0.03)


def test_a_stereo_image_stays_where_it_was():
    clean = speech()[:, None] * [1, 0.5]
    after = denoise(clean + white(clean.shape) * 0.3 * speech().std(), RATE).samples
    frames = [x[: len(x) // 1600 * 1600].reshape(-1, 1600, 2) for x in (clean, after)]
    voiced = np.mean(frames[0][..., 0] ** 2, axis=1) > 0.1 * speech().var()
    kept = np.sum(frames[0] * frames[1], axis=1)[voiced] / np.sum(frames[0] ** 2, axis=1)[voiced]
    assert np.abs(20 * np.log10(kept[:, 0] / kept[:, 1])).max() < 0.7


def test_channels_with_unlike_noise_or_content_are_each_cleaned_as_if_alone():
    for clean, levels in (
        (np.c_[speech(4), speech(4)], [0.05, 0.7]),
        (np.c_[speech(4), music()[: 4 * RATE]], [0.3, 0.3]),
    ):
        before = clean + white(clean.shape) * clean.std(axis=0) * levels
        after = denoise(before, RATE).samples
        for channel in range(2):
            alone = denoise(before[:, channel], RATE).samples
            assert snr(clean[:, channel], after[:, channel]) > snr(clean[:, channel], alone) - 0.2


@pytest.mark.parametrize(
    ("clean", "rate"), [(speech(), RATE), (music(), RATE), (textbook("Bumps"), None), (table("ecg"), None)]
)
@pytest.mark.parametrize("options", [{}, {"beta": 3.0}, {"beta": 0.1}, {"transform": "dwt"}], ids=str)
def test_the_estimated_snr_is_near_the_true_one(clean, rate, options):
    before = noisy(clean, 8)
    after, report = denoise(before, rate, **options)
    assert report.snr.source == "estimate"
    assert report.snr.input_db == pytest.approx(snr(clean, before), abs=1)
    assert report.snr.output_db == pytest.approx(snr(clean, after), abs=2)


@pytest.mark.parametrize("db", [20, 30, 40])
def test_faint_noise_in_sound_gets_no_gain_that_was_not_made(db):
    clean = support.bursts()
    before = noisy(clean, db)
    after, report = denoise(before, support.RATE)
    # Noise counts from 40 dB down, so just there it may get no figure.
    claim = (report.snr.gain_db or 0) if db == 40 else report.snr.gain_db
    assert claim < gain(clean, before, after) + 5


@pytest.mark.parametrize("db", [45, 50, 55, 60, 90])
def test_the_models_own_changes_are_not_claimed_as_a_gain(db):
    snr = denoise(noisy(support.bursts(), db), support.RATE).report.snr
    assert (snr.gain_db, snr.cause) == (None, Unknown.NO_NOISE)


@pytest.mark.parametrize(
    ("samples", "rate", "note"),
    [
        (white(3 * RATE), RATE, "no signal"),
        (white(3000), None, "no signal"),
        (textbook("Blocks"), None, "no noise"),
        (np.zeros(RATE), RATE, "no noise"),
    ],
)
def test_an_snr_that_cannot_be_known_is_not_given(samples, rate, note):
    report = denoise(samples, rate).report
    assert (report.snr.input_db, report.snr.output_db, report.snr.gain_db) == (None, None, None)
    assert note in report.snr.note
