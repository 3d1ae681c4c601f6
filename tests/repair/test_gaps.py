"""--fill-gaps fills dropouts and missing values, and leaves silence."""

import numpy as np
import pytest

from tests.material import RATE, chord, gain, music, speech, table, white
from tests.repair.damage import cut, is_left_alone, repair, rounded

STARTS = (5500, 7000, 9500)


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("milliseconds", [1, 5, 20])
@pytest.mark.parametrize("clean", [rounded(chord(1)), music()[:RATE]], ids=["chord", "plucks"])
def test_dropouts_are_filled_and_counted(clean, milliseconds, value):
    length = milliseconds * RATE // 1000
    silent = cut(clean, STARTS, length)
    result, report = repair(cut(clean, STARTS, length, value), RATE, fill_gaps=True)
    assert gain(clean, silent, result) > 10
    assert np.array_equal(result[silent != 0], clean[silent != 0])
    assert (report.repair.gaps, report.warnings) == (3, ())


@pytest.mark.parametrize("db", [50, 70])
@pytest.mark.parametrize("length", [32, 160])
def test_dropouts_are_found_under_the_dither_that_was_added_later(length, db):
    clean = chord(1)
    damaged = cut(clean, STARTS, length) + clean.std() * 10 ** (-db / 20) * white(RATE)
    result, report = repair(damaged, RATE, fill_gaps=True)
    assert gain(clean, damaged, result) > 15
    assert [place.start for place in report.repair.places] == pytest.approx(STARTS, abs=2)


@pytest.mark.parametrize("start", [2, 30, RATE - 83])
def test_a_gap_close_to_an_end_is_not_made_worse(start):
    clean = chord(1) + 0.01 * white(RATE)
    result = repair(cut(clean, [start], 80, np.nan), RATE, fill_gaps=True).samples
    assert gain(clean, cut(clean, [start], 80), result) > 0


def test_a_voice_is_filled_from_its_last_few_periods():
    clean = speech()[RATE : 4 * RATE]
    starts = [start for start in range(2000, 46000, 2000) if clean[start : start + 80].std() > clean.std() / 2]
    damaged = cut(clean, starts, 80)
    assert gain(clean, damaged, repair(damaged, RATE, fill_gaps=True).samples) > 8


def test_a_gap_in_noise_is_not_made_worse():
    clean = 0.1 * white(2 * RATE)
    damaged = cut(clean, range(1000, 31000, 1500), 200)
    assert gain(clean, damaged, repair(damaged, RATE, fill_gaps=True).samples) > -0.3


@pytest.mark.parametrize(("start", "length"), [(RATE, RATE // 5), (4 * RATE, 2 * RATE)])
def test_a_long_dropout_stays_with_a_warning(start, length):
    damaged = cut(chord(10), [start], length)
    result, report = repair(damaged, RATE, fill_gaps=True)
    assert np.array_equal(result, damaged)
    assert report.warnings == (f"1 gap was not filled: too long (over 80 ms) or at an end; see {start / RATE:.3f} s",)
    assert (report.repair.left, report.repair.places) == (1, ())


BEEP = np.sin(0.3 * np.arange(2000)) * np.minimum(np.hanning(2000) * 20, 1)
SILENCES = {
    "around": np.pad(chord(1), 500),
    "between notes that fade": np.tile(np.pad(BEEP, 100), 8),
    "in hiss of one step": rounded(white(4 * RATE) / 2**15),
    "in hiss of a few steps": rounded(4 * white(20 * RATE) / 2**15),
    "dithered, between notes that fade": np.tile(np.pad(BEEP, 100), 8) + 1e-4 * white(17600),
    "in quiet speech": rounded(speech() / 200),
    "alone": np.zeros(RATE),
}


@pytest.mark.parametrize("name", SILENCES)
def test_digital_silence_stays(name):
    assert is_left_alone(SILENCES[name], RATE)


def test_zeros_in_a_signal_are_readings():
    assert is_left_alone(cut(np.sin(np.arange(2000) / 20), [500], 10))


def test_missing_values_are_filled_better_than_by_a_straight_line():
    clean = table("ecg")
    damaged = cut(clean, range(50, 3550, 71), 6, np.nan)
    present = np.isfinite(damaged)
    line = np.interp(np.arange(3600), np.flatnonzero(present), clean[present])
    result, report = repair(damaged, fill_gaps=True)
    assert gain(clean, line, result) > 6
    assert np.array_equal(result[present], clean[present])
    assert (report.repair.gaps, report.repair.samples) == (50, 300)


def test_missing_values_stay_where_there_are_too_many_or_at_an_end():
    damaged = cut(cut(table("ecg"), [1000], 500, np.nan), [0, 2000], 3, np.nan)
    result, report = repair(damaged, fill_gaps=True)
    assert np.flatnonzero(np.isnan(result)).tolist() == [0, 1, 2, *range(1000, 1500)]
    assert report.warnings == (
        "2 gaps were not filled: too long (over 100 samples) or at an end; see sample 0, sample 1000",
    )
