"""Marks for "no reading", and angles that wrap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from denoise_cli import UsageError, denoise
from denoise_cli.stages.angles.stage import Unwrapped, find_angles
from denoise_cli.stages.repair import glitches
from denoise_cli.stages.sentinels.stage import WIDEST_GLITCH, find_sentinels
from denoise_cli.streaming.stream import ArrayStream, Cursor, StreamView

T = np.arange(1500)
HOLES = np.r_[10:20, 23:27, 300:390, 1000]


def white(seed=0, size=1500):
    return np.random.default_rng(seed).standard_normal(size)


def marked(values, mark):
    result = values.copy()
    result[HOLES] = mark
    return result


def survey(values):
    """The sentinels and the angles that are found, each by channel. It is empty where there are none."""
    stream = ArrayStream(np.asarray(values).reshape(len(values), -1))
    sentinels = find_sentinels(stream)
    found = {"sentinels": sentinels.found, "angles": find_angles(StreamView(stream, sentinels.blanked))}
    return {name: its for name, its in found.items() if its}


def short_way(angles, turn):
    return np.angle(np.exp(2j * np.pi * angles / turn)) * turn / (2 * np.pi)


LEVEL = 20 + 3 * np.sin(T / 90) + 0.3 * white()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    "mark", [-7999, 6999, 99999, 99, -99.9, -999.9, -8888, 32767, -32768, 65535, 9.9e37, -1e30, -12345, 1e6]
)
def test_a_wild_value_that_repeats_is_a_mark(mark, dtype):
    assert survey(marked(LEVEL, mark).astype(dtype)).get("sentinels", {}) == {0: (dtype(mark),)}


def test_minus_one_is_a_mark_under_positive_readings_but_zero_is_not():
    assert [survey(marked(1000 + LEVEL, mark)).get("sentinels", {}) for mark in (-1, 0)] == [{0: (-1,)}, {}]


def test_marks_are_found_on_both_sides_in_any_block_and_in_their_own_channel():
    values = np.column_stack([np.resize(LEVEL, 140_000), 1e5 * np.resize(white(), 140_000)])
    values[[5, 6, 70_000, 139_000, 139_500, 139_501], 0] = [-9999, -8888, -8888, 99999, 99999, np.inf]
    values[:9, 1] = -9999
    assert survey(values).get("sentinels", {}) == {0: (-9999, -8888, 99999)}


@pytest.mark.parametrize(("mark", "options"), [(-7999, {}), (0, {"missing": 0}), (20.5, {"missing": [-1, 20.5]})])
def test_a_mark_stays_and_the_rest_is_denoised_as_around_a_gap(mark, options):
    result, report = denoise(marked(LEVEL, mark), **options)
    assert_array_equal(result, marked(denoise(marked(LEVEL, np.nan)).samples, mark))
    assert any(line.startswith(f'{mark} was taken to mean "no reading"') for line in report.warnings)


def test_marks_are_filled_on_request_and_count_in_no_figure():
    clean, noisy = 20 + 3 * np.sin(T / 90), LEVEL.copy()
    noisy[500:503] = -9999
    assert_allclose(denoise(noisy, fill_gaps=True).samples[500:503], clean[500:503], atol=0.6)
    gapped = np.where(noisy < 0, np.nan, noisy)
    assert denoise(noisy, reference=clean).report.snr == denoise(gapped, reference=clean).report.snr


@pytest.mark.parametrize("wild", [65535, -999, 1e30])
def test_declick_removes_a_brief_wild_value_and_leaves_a_long_one(wild):
    values = LEVEL.copy()
    values[[100, 700, 1200]] = wild
    assert_allclose(denoise(values, declick=True, reduce=0).samples, LEVEL, atol=2)
    values[300 : 301 + glitches.WIDEST] = wild
    assert_array_equal(denoise(values, declick=True, reduce=0).samples == wild, values == wild)
    assert WIDEST_GLITCH == glitches.WIDEST


def test_a_huge_value_among_huge_readings_is_no_mark():
    assert not survey(1e200 * np.where(T == 70, -90, LEVEL))


def test_a_noise_clip_may_have_marks_too():
    clip = 0.3 * white(1)
    results = (denoise(LEVEL, noise_clip=marked(clip, mark)).samples for mark in (-9999, np.nan))
    assert_array_equal(*results)


def test_missing_takes_numbers_alone():
    with pytest.raises(UsageError, match="--missing is 'none'"):
        denoise(LEVEL, missing="none")


TURNS = [(0, 360), (-180, 360), (0, 2 * np.pi), (-np.pi, 2 * np.pi)]
COURSES = {
    "wavering across the seam": (0.04 * np.sin(T / 150) + 0.02 * np.sin(T / 47), 0.014),
    "straying across now and then": (0.055 + 0.02 * np.sin(T / 150), 0.014),
    "crossing once": (0.2 * np.tanh((T - 700) / 200), 0.004),
    "a turning shaft": (T / 23, 0.01),
    "a gusty wind": (0.3 * np.sin(T / 100), 0.08),
}


@pytest.mark.parametrize(("start", "turn"), TURNS)
@pytest.mark.parametrize("kind", COURSES)
def test_an_angle_is_denoised_round_the_circle_and_stays_on_its_dial(kind, start, turn):
    course, error = turn * COURSES[kind][0], turn * COURSES[kind][1] * white()
    result, report = denoise(start + (course + error) % turn, reference=start + course % turn)
    assert start <= result.min() and result.max() <= start + turn
    gain = 10 * np.log10(np.sum(error**2) / np.sum(short_way(result - start - course, turn) ** 2))
    assert gain > 8
    assert report.snr.gain_db == pytest.approx(gain)
    assert any("denoised round the circle" in line for line in report.warnings)


def test_a_wind_in_tens_of_degrees_with_marks_and_gaps_is_both():
    wind = marked(10 * np.rint(1.5 * white() + 6 * np.sin(T / 99)) % 360, 999)
    wind[wind == 0], wind[700:720] = 360, np.nan
    result = denoise(wind).samples
    assert_array_equal(result[HOLES], 999)
    assert np.isnan(result[700:720]).all()
    assert np.nanmax(np.delete(result, HOLES)) <= 360
    assert_array_equal(denoise(wind, beta=0).samples, wind)


def test_turns_are_counted_across_blocks_and_float32_loses_nothing():
    course = 17.0 * np.arange(140_000) + 3 * white(size=140_000)
    stream = ArrayStream((course % 360).astype(np.float32)[:, None])
    plain = Cursor(Unwrapped(stream, find_angles(stream)).blocks()).take(len(course))[:, 0]
    assert np.ptp(plain - course) < 1e-3


def lookalikes(seed):
    """Traces whose repeated values and jumps are what they seem. Their sizes are those of dials and of marks."""
    random, noise = np.random.default_rng(seed), white(seed)
    phase = 2 * np.pi * T / random.uniform(20, 400)
    square, saw = signal.square(phase) > 0, (1 + signal.sawtooth(phase)) / 2
    telegraph = np.cumsum(random.random(len(T)) < 0.02) % 2 == 1
    bursts = random.random(len(T)) < 0.02
    for top in (1, 3.3, 5, 2 * np.pi, 99, 100, 255, 360, 1023, 4095, 32767, 65535):
        for name, shape in {"square": square, "telegraph": telegraph, "sawtooth": saw}.items():
            yield f"noisy {name} to {top}", top * (shape + 0.01 * noise)
            yield f"{name} inside {top}", top * (0.05 + 0.9 * shape + 0.008 * noise)
            yield f"{name} around zero to {top}", top * (0.9 * shape - 0.45 + 0.008 * noise)
        yield f"clean square to {top}", top * square.astype(float)
        yield f"clipped square to {top}", top * np.clip(square + 0.01 * noise, 0, 1)
        yield f"saturated square to {top}", top * np.minimum(1.5 * square + 0.002 * noise, 1)
        yield f"clipped sine to {top}", top * np.clip(0.5 + np.sin(phase) + 0.02 * noise, 0, 1)
        yield f"saturated peaks to {top}", top * np.minimum(9 * np.sin(phase / 4) ** 60 + 0.002 * noise, 1)
        yield (
            f"bursts to {top}",
            random.poisson(random.choice([0.1, 3, 30]), len(T)) + bursts * top * random.random(len(T)),
        )
    for rail in (3.3, 5, 1023, 4095):
        yield f"a switch that saturates at {rail}", np.where(telegraph, rail, rail * (0.01 + 0.001 * noise))
    for mean in (0.01, 0.1, 1, 2):
        yield f"sparse counts of {mean}", random.poisson(mean, len(T)).astype(float)
    yield "equal pulses among sparse counts", np.where(bursts, 500.0, random.poisson(0.1, len(T)))
    yield "one dip under a level of a million", 1e6 + np.where(T == 70, -3, 0.01 * noise)
    yield "one tall peak", np.where(T == 70, 999, LEVEL)
    yield "noise that fits a dial", np.clip(noise, -3.1, 3.1)
    yield "a fast sine that fits a dial", 3 * np.sin(2.8 * T) + 0.03 * noise


@pytest.mark.parametrize("seed", range(4))
def test_square_waves_sawteeth_clipped_traces_and_counts_are_plain_numbers(seed):
    assert [name for name, values in lookalikes(seed) if survey(values)] == []


def test_sound_is_never_searched():
    assert not find_sentinels(ArrayStream(marked(LEVEL, -9999)[:, None], 8000))
