"""The suspect places, from blocks of input and output that the tests make themselves."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import resample_poly

from denoise_cli import denoise
from denoise_cli.pipeline.review.meter import ReviewMeter
from denoise_cli.streaming.stream import ArrayStream, StreamView
from tests.material import RATE, chord, coloured, music, noisy, speech, table, textbook, white


def blank_report(channels):
    """With no noise found, since the meter takes a report's noise for that of its own blocks."""
    return denoise(np.zeros((50, channels)), transform="dwt").report


def meter_for(frames, channels, rate):
    stream = StreamView(ArrayStream(np.zeros((1, channels)), rate))
    stream.frames = frames
    return ReviewMeter(stream)


def reviewed(kept, removed, rate=None, block=50_001):
    kept, removed = (each.reshape(len(each), -1) for each in (kept, removed))
    meter = meter_for(*kept.shape, rate)
    for start in range(0, len(kept), block):
        part = slice(start, start + block)
        meter.add(kept[part] + removed[part], kept[part])
    return meter.report(blank_report(kept.shape[1]))


def placed(length, *sounds):
    samples = np.zeros(length)
    for start, sound in sounds:
        samples[start : start + len(sound)] += sound
    return samples


def holds(place, start, end, slack):
    return start - slack <= place.start <= start and end <= place.end <= end + slack


def phrase(size):
    words = speech()[RATE : 3 * RATE]
    return size * words / words.std()


def test_three_sounds_erased_from_an_hour_come_first_among_hundreds_of_knocks():
    minute, hiss = speech(60) * (np.arange(60 * RATE) % (20 * RATE) < 12 * RATE), 0.002 * white(61 * RATE)
    knock = 0.1 * coloured(RATE // 4, 0.6) * np.exp(-np.arange(RATE // 4) / 1500)
    knocks = placed(60 * RATE, *((round(at * RATE), knock) for at in (13, 17.3, 33.1, 38, 58.2)))
    wanted = {7: phrase(0.004), 31: 0.3 * music()[RATE : 3 * RATE], 59: 0.1 * chord(2)}
    meter = meter_for(3600 * RATE, 1, RATE)
    for index in range(60):
        removed = hiss[index * 100 :][: 60 * RATE] + knocks + placed(60 * RATE, (54 * RATE, wanted.get(index, [])))
        meter.add((minute + removed)[:, None], minute[:, None])
    review = meter.report(blank_report(1)).review
    for place, index in zip(sorted(review[:3], key=lambda place: place.start), wanted, strict=True):
        assert holds(place, 60 * index + 54.2, 60 * index + 55.8, 1)


@pytest.mark.parametrize("rate", [8000, 16_000, 44_100, 96_000])
def test_a_quiet_phrase_comes_before_a_loud_rush_of_noise(rate):
    words, rush = resample_poly(phrase(0.002), rate, RATE), 0.1 * white(3 * rate, 1)
    removed = 0.001 * white(30 * rate) + placed(30 * rate, (5 * rate, rush), (20 * rate, words))
    first, second = reviewed(0.1 * removed, 0.9 * removed, rate).review
    assert holds(first, 20.2, 21.8, 1) and "voice" in first.reason
    assert holds(second, 5, 8, 0.7) and "louder noise" in second.reason
    assert (first.reduction_db, second.reduction_db) == pytest.approx((20, 20), abs=0.1)


def test_the_warning_keeps_every_place_that_it_names_and_counts_the_rest():
    removed = 0.001 * white(100 * RATE) + placed(100 * RATE, *((at * RATE, phrase(0.01)) for at in range(5, 99, 20)))
    report = reviewed(0.01 * speech(100), removed, RATE)
    (warning,) = report.warnings[len(blank_report(1).warnings) :]
    assert len(report.review) == 5 and "check 5 suspect places" in warning
    assert [warning.count(place.span) for place in report.review] == [2, 2, 2, 0, 0]


def test_music_that_fills_most_of_a_short_file_is_found():
    song = music()[: 5 * RATE]
    removed = 0.001 * white(8 * RATE) + placed(8 * RATE, (2 * RATE, song))
    (place,) = reviewed(0.01 * removed, removed, RATE).review
    assert holds(place, 2.3, 7, 1)


def test_a_sound_in_both_channels_is_one_place_and_one_in_either_names_it():
    removed = 0.001 * white((20 * RATE, 2))
    removed += placed(20 * RATE, (3 * RATE, phrase(0.01)))[:, None]
    removed[:, 1] += placed(20 * RATE, (13 * RATE, phrase(0.01)))
    both, right = sorted(reviewed(0.01 * removed, removed, RATE).review, key=lambda place: place.start)
    assert holds(both, 3.2, 4.8, 1) and holds(right, 13.2, 14.8, 1) and right.channel == 1


@pytest.mark.parametrize("db", [0, 10, 25])
@pytest.mark.parametrize("source", [speech, music])
def test_a_plain_run_on_hiss_lists_nothing(source, db):
    assert denoise(noisy(source(), db), RATE).report.review == ()


def test_ten_minutes_of_noise_alone_list_nothing_whatever_its_colour_gaps_or_silences():
    removed = 0.01 * coloured(600 * 8000, 0.95)
    removed[: 200 * 8000], removed[300 * 8000 : 301 * 8000] = 0, np.nan
    assert reviewed(0.05 * removed, removed, 8000).review == ()


@pytest.mark.parametrize("block", [777, 4096, 10**6])
def test_the_places_do_not_depend_on_the_blocks(block):
    sound = 0.001 * white(9 * RATE) + placed(9 * RATE, (4 * RATE, phrase(0.01)))
    signal = white(200_000) + placed(200_000, (4094, np.full(4, 9.0)))
    for removed, rate in ((sound, RATE), (signal, None)):
        expected = reviewed(0.1 * removed, removed, rate).review
        assert len(expected) == 1 and reviewed(0.1 * removed, removed, rate, block).review == expected


@pytest.mark.parametrize(("channels", "rate"), [(2, 48_000), (64, 48_000), (1, None), (300, None)])
def test_memory_has_a_bound(channels, rate):
    tracemalloc.start()
    meter_for(10**10, channels, rate)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-150, 0), (1e150, 0), (1, 1e6), (1j, 0)])
def test_a_dip_and_a_swell_erased_from_a_steep_signal_are_found_by_their_rows(scale, offset):
    kept = offset + 500 * np.sin(np.arange(5000) / 400)
    removed = white(5000) + placed(5000, (1200, np.full(4, -8.0)), (3000, 3 * np.hanning(100)))
    dip, swell = sorted(reviewed(kept * scale, removed * scale).review, key=lambda place: place.start)
    assert holds(dip, 1200, 1204, 12) and isinstance(dip.start, int) and "narrow" in dip.reason
    assert holds(swell, 3010, 3090, 100) and "broad" in swell.reason


@pytest.mark.parametrize("row", [0, 39])
def test_a_spike_at_the_end_of_a_short_table_is_found(row):
    (place,) = reviewed(np.zeros(40), white(40) + placed(40, (row, [30]))).review
    assert 0 <= place.start <= row < place.end <= 40


@pytest.mark.parametrize(
    ("samples", "options"),
    [
        (noisy(table("ecg"), 10), {}),
        (noisy(textbook("Blocks"), 20), {}),
        (noisy(table("spectrum"), 20), {"transform": "dwt"}),
        (white(30_000), {}),
        (np.random.default_rng(0).poisson(5000 * np.exp(-np.arange(2048) / 200) + 2), {}),
        (noisy(table("ecg"), 15) + np.sin(np.arange(3600) / 200), {"rate": 360, "kind": "signal", "highpass": 0.5}),
    ],
    ids=["ecg", "steps", "spectrum", "noise", "counts", "wander"],
)
def test_a_signal_that_lost_only_its_noise_lists_nothing(samples, options):
    assert denoise(samples, **options).report.review == ()


@pytest.mark.parametrize("seed", range(30))
def test_any_blocks_give_places_inside_the_stream(seed):
    random = np.random.default_rng(seed)
    length, rate = int(2 ** random.uniform(0, 17)), random.choice([None, 500, 8000])
    removed = white((length, 2), seed) * random.choice([0, 1e-30, 1, 1e30], 2)
    removed[random.integers(length) :][: random.integers(length)] *= random.choice([0, 30, np.nan])
    report = reviewed(random.choice([0, 0.1]) * removed, removed, rate, int(random.integers(50, 9000)))
    for place in report.to_dict()["review"]:
        assert list(place) == ["start", "end", "channel", "reduction_db", "reason"]
        assert 0 <= place["start"] < place["end"] <= length / (rate or 1) and place["reduction_db"] is not None


def test_a_busy_signal_that_kept_most_of_its_noise_lists_nothing():
    rough = np.where(np.arange(3000) % 1000 < 150, 0, 1) * white(3000, 1).cumsum() * 300
    assert denoise(rough + white(3000), noise_kind="white").report.review == ()


def test_a_steep_baseline_that_highpass_removes_is_no_event_at_the_ends():
    time = np.arange(2000) / 100
    recorded = 50 * time + 0.02 * np.random.default_rng(0).standard_normal(len(time))
    assert denoise(recorded, 100, kind="signal", highpass=0.3).report.review == ()
