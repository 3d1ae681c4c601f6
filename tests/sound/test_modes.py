"""What is kept in a recording that holds several things, and what --keep and --dereverb change about that."""

import re

import numpy as np
import pytest
from scipy.signal import fftconvolve

from denoise_cli import denoise
from tests.material import RATE, chord, coloured, gain, level, lines, music, noisy, snr, speech, white

HISS_DB = 25


def like_the_voice(sound):
    return sound * speech().std() / sound.std()


def rain(seconds):
    return like_the_voice(coloured(seconds * RATE, 0.5, seed=5))


def between_words(sound, before):
    """The clean programme, the same in hiss, and where the sound is."""
    clean, start = np.r_[speech(before), like_the_voice(sound), speech(5)], round(before * RATE)
    return clean, noisy(clean, HISS_DB), slice(start, start + len(sound))


def in_room(sound, seconds=0.7):
    """With the first 50 ms of a room's response, and with all of it."""
    time = np.arange(RATE) / RATE
    response = 0.04 * white(RATE, 7) * 1e-3 ** (time / seconds) * (time > 0.005)
    response[0] = 1
    return (fftconvolve(sound, part)[: len(sound)] for part in (response[: RATE // 20], response))


def over_music(db=8):
    return noisy(speech(), db, np.resize(music(), len(speech())))


@pytest.mark.parametrize("before", [2, 7.3, 12])
@pytest.mark.parametrize("piece", [music, chord])
def test_music_between_words_is_kept_wherever_the_windows_fall(piece, before):
    clean, recorded, tune = between_words(piece(), before)
    after, report = denoise(recorded, RATE)
    assert gain(clean[tune], recorded[tune], after[tune]) > 1
    assert report.snr.gain_db - 4 < gain(clean, recorded, after) > 3
    assert not [warning for warning in report.warnings if "removed" in warning]


def test_music_under_a_voice_is_kept_and_the_report_names_the_way_to_remove_it():
    clean = over_music()
    after, report = denoise(recorded := noisy(clean, HISS_DB), RATE)
    assert gain(clean, recorded, after) > 1
    assert any("--keep voice" in warning for warning in report.warnings)


@pytest.mark.parametrize("source", [speech, music])
def test_nothing_is_said_of_a_voice_or_of_music_alone(source):
    assert denoise(noisy(source(), 10), RATE).report.warnings == ()


def test_a_noise_that_starts_and_stops_goes_and_the_report_says_where():
    clean = np.r_[speech(), np.zeros(3 * RATE), speech()]
    start, recorded = len(speech()) / RATE, noisy(clean, 35)
    recorded[len(speech()) - 2 * RATE : len(speech()) + 5 * RATE] += 0.7 * rain(7)
    after, report = denoise(recorded, RATE)
    assert gain(clean, recorded, after) > 6
    (warning,) = report.warnings
    first, last = map(float, re.search(r"--skip 0:([\d.]+)-0:([\d.]+)", warning).groups())
    assert start - 3 <= first <= start < start + 3 <= last <= start + 6


def test_keep_voice_takes_the_music_from_under_it():
    assert gain(speech(), over_music(), denoise(over_music(), RATE, keep="voice").samples) > 7


def test_keep_voice_takes_the_music_from_between_the_words():
    _, recorded, tune = between_words(music(), 5)
    assert level(denoise(recorded, RATE, keep="voice").samples[tune]) < level(recorded[tune]) - 15


def test_keep_voice_leaves_quieter_pauses_than_the_default():
    recorded, pause = noisy(speech(), 10), slice(RATE // 4)
    usual, quiet = (level(denoise(recorded, RATE, keep=keep).samples[pause]) for keep in ("auto", "voice"))
    assert quiet < min(usual - 3, level(recorded[pause]) - 30)


@pytest.mark.parametrize("has_clip", [False, True])
@pytest.mark.parametrize("seconds", [4, 25])
def test_keep_all_keeps_rain_even_where_it_fills_a_window(seconds, has_clip):
    clean, recorded, shower = between_words(rain(seconds), 6)
    clip = white(2 * RATE, 9) * (recorded - clean).std() if has_clip else None
    after = denoise(recorded, RATE, keep="all", noise_clip=clip).samples
    assert gain(clean[shower], recorded[shower], after[shower]) > -1
    assert gain(clean[: shower.start], recorded[: shower.start], after[: shower.start]) > 2


@pytest.mark.parametrize("keep", ["auto", "voice", "all"])
def test_dereverb_takes_the_tail_from_a_voice(keep):
    early, wet = in_room(speech())
    assert gain(early, wet, denoise(wet, RATE, keep=keep, dereverb=True).samples) > 1.5


@pytest.mark.parametrize("keep", ["auto", "voice"])
def test_a_room_stays_unless_asked(keep):
    _, wet = in_room(speech())
    assert snr(wet, denoise(wet, RATE, keep=keep).samples) > 18


def test_dereverb_leaves_a_dry_voice():
    assert snr(speech(), denoise(speech(), RATE, dereverb=True).samples) > 25


def test_dereverb_leaves_the_hall_around_music():
    _, wet = in_room(music(), 1.5)
    assert snr(wet, denoise(wet, RATE, dereverb=True).samples) > 25


@pytest.mark.parametrize("mode", [{}, {"keep": "voice"}, {"keep": "all"}, {"dereverb": True}])
@pytest.mark.parametrize("penalty", ["abs", "soft", "firm", "hard", "elastic-net", "box"])
def test_every_operator_denoises_in_every_mode(penalty, mode):
    clean, given = speech(4), {"alpha": 0.5, "beta": 1} if penalty == "abs" else {}
    recorded = noisy(clean, 5)
    assert gain(clean, recorded, denoise(recorded, RATE, penalty=penalty, **given, **mode).samples) > 6


@pytest.mark.parametrize("wrong", [0.1 * white(RATE, 3), 3 * coloured(RATE, 0.98, 3)], ids=["faint", "rumbling"])
def test_a_clip_that_is_unlike_the_noise_does_little_harm_and_no_false_gain_is_claimed(wrong):
    recorded = noisy(speech(), 10)
    after, report = denoise(recorded, RATE, noise_clip=wrong * (recorded - speech()).std())
    assert gain(speech(), recorded, after) > gain(speech(), recorded, denoise(recorded, RATE).samples) - 1
    assert report.snr.gain_db < gain(speech(), recorded, after) + 3


@pytest.mark.parametrize("right", [speech() * 0.7, -speech(), np.roll(speech(), 20)], ids=["pan", "anti", "spaced"])
def test_a_pair_that_is_sized_once_is_cleaned_as_well_as_its_channels_alone(right):
    clean = np.c_[speech(), right]
    recorded = noisy(clean, 10)
    alone = np.stack([denoise(channel, RATE).samples for channel in recorded.T], axis=1)
    assert snr(clean, denoise(recorded, RATE).samples) > snr(clean, alone) - 0.5


def test_keep_all_keeps_a_machine_that_hums_through_a_whole_window():
    machine = lines(12 * RATE, 60, {1: 1, 2: 0.7, 4: 0.4}) + 0.1 * rain(12) / speech().std()
    clean, recorded, running = between_words(machine, 11)
    clean, recorded = (np.r_[part, part[: 11 * RATE]] for part in (clean, recorded))
    assert snr(clean[running], denoise(recorded, RATE, keep="all").samples[running]) > 20


def test_no_more_is_claimed_than_the_limit_lets_go():
    rumble = np.sin(2 * np.pi * 18 * np.arange(len(speech())) / RATE)
    report = denoise(noisy(speech(), -10, rumble * (2 + np.sin(np.arange(len(rumble)) / RATE))), RATE).report
    assert 10 < report.snr.gain_db < report.reduce_db
