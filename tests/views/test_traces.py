import numpy as np
import pytest

from denoise_cli.formats.base import Axis
from denoise_cli.views.traces import CloseUp, Outline, positions


def outline(samples, stretches, block):
    result = Outline(len(samples), stretches)
    for start in range(0, len(samples), block):
        result.add(samples[start : start + block])
    return result.points()


@pytest.mark.parametrize("block", [1, 37, 100, 5000])
def test_thinning_keeps_every_stretchs_extremes_in_place(block):
    samples = np.random.default_rng(0).normal(size=2950)
    samples[410:420] = np.nan
    parts = {start: samples[start : start + 99] for start in range(0, 2950, 99)}
    expected = sorted(start + find(part) for start, part in parts.items() for find in (np.nanargmin, np.nanargmax))
    rows, values = outline(samples, 30, block)
    assert rows.tolist() == expected
    np.testing.assert_array_equal(values, samples[expected])


def test_a_short_signal_is_drawn_sample_for_sample_with_its_gaps():
    samples = np.array([1.0, np.nan, 3.0, -2.0])
    rows, values = outline(samples, 100, 3)
    assert rows.tolist() == [0, 1, 2, 3]
    np.testing.assert_array_equal(values, samples)


@pytest.mark.parametrize(
    ("axis", "label", "values"),
    [
        (Axis("Time", "s", np.array([0.0, 0.5, 1.0])), "Time (s)", [0, 0.5, 1]),
        (Axis("Shift [1/cm]", "1/cm", np.array([9.0, np.nan, 5.0])), "Shift [1/cm]", [9, 7, 5]),
        (Axis("Sweep", "V", np.array([0.0, 1.0, 0.5])), "Sample", [0, 1, 2]),
        (Axis("Empty", None, np.full(3, np.nan)), "Sample", [0, 1, 2]),
        (None, "Sample", [0, 1, 2]),
    ],
)
def test_a_signal_is_drawn_against_its_own_axis_unless_that_turns_back(axis, label, values):
    found, across = positions(axis, np.arange(3))
    assert (found, across.tolist()) == (label, values)


@pytest.mark.parametrize("block", [7, 64, 1000])
def test_the_close_up_is_where_the_most_was_removed_however_the_blocks_fall(block):
    before = np.random.default_rng(0).standard_normal(1000)
    before[[3, 640]] = np.nan
    after = before * np.where(abs(np.arange(1000) - 640) < 30, 0, 0.9)
    close_up = CloseUp(51)
    for start in range(0, 1000, block):
        close_up.add(before[start : start + block], after[start : start + block])
    weights = np.bartlett(53)[1:-1]
    best = max(range(950), key=lambda start: np.nansum(weights * (before - after)[start : start + 51] ** 2))
    assert close_up.start == best
    np.testing.assert_array_equal(close_up.samples, [before[best : best + 51], after[best : best + 51]])


def test_a_lone_glitch_lies_in_the_middle_of_the_close_up():
    close_up = CloseUp(400)
    close_up.add(np.eye(1, 5000, 900)[0], np.zeros(5000))
    assert 900 - close_up.start in (199, 200)
