"""What a window and the survey know of their stream."""

from dataclasses import replace

import numpy as np
import pytest

from denoise_cli import denoise
from denoise_cli.dsp.bridging import bridged
from denoise_cli.pipeline.first_pass import run_first_passes
from denoise_cli.pipeline.plan import plan_run
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import ArrayStream, StreamView, Tiling, spread, with_rate
from denoise_cli.streaming.windows import map_windows
from tests.material import RATE, chord, snr, streamed

RAMP = np.arange(3000.0).reshape(1000, 3)


def test_a_window_knows_where_it_lies_and_what_is_missing():
    samples = RAMP.copy()
    samples[500, 2] = np.nan
    tiling = Tiling(core=200, margin=30, fade=5, channels=2)
    windows = [one for _, groups in map_windows(ArrayStream(samples), tiling, lambda one: one, 2) for one in groups]
    assert len(windows) == 10
    for one in windows:
        lies = samples[one.start :, one.first_channel : one.first_channel + 2][: len(one.samples)]
        np.testing.assert_array_equal(one.samples, lies)
        np.testing.assert_array_equal(one.missing, np.isnan(lies))


class Firsts:
    def __init__(self, most):
        self.most, self.kept = most, []

    def excerpts(self, count):
        return spread(count, self.most)

    def look(self, excerpt):
        return excerpt.start, excerpt.samples[0, 1]

    def keep(self, seen):
        self.kept.append(seen)

    def conclude(self):
        self.seen = tuple(self.kept)


def test_one_pass_shows_each_first_pass_the_excerpts_that_it_asked_for():
    blocks = []
    stream = StreamView(ArrayStream(RAMP), lambda block: blocks.append(block) or block)
    plans = [replace(plan_run(stream, Settings(), None), tiling=Tiling(200, 30, 5)) for _ in range(2)]
    few, every = plans[0].analyser.first_pass, plans[1].analyser.first_pass = Firsts(3), Firsts(99)
    blocks.clear()
    run_first_passes(plans, 2)
    assert few.seen == ((0, 1), (400, 1201), (800, 2401))
    assert [start for start, _ in every.seen] == [0, 200, 400, 600, 800]
    assert len(blocks) == 1


def test_a_stream_of_any_class_may_be_complex_and_be_given_a_rate():
    samples = np.exp(0.02j * np.arange(4000))[:, None] + np.random.default_rng(0).normal(0, 0.1, (4000, 2)).view(
        complex
    )
    stream = with_rate(StreamView(ArrayStream(samples)), 100)
    ((result, _),) = streamed(stream, Settings(highpass=0.05))
    np.testing.assert_array_equal(result, denoise(samples, 100, kind="signal", highpass=0.05).samples)


def test_one_missing_sample_does_not_split_a_stereo_pair():
    whole = chord(2)[:, None] * [1, 0.8] + np.random.default_rng(0).normal(0, 0.02, (2 * RATE, 2))
    holed = whole.copy()
    holed[RATE, 1] = np.nan
    paired, alone, left = (denoise(samples, RATE).samples[:, 0] for samples in (whole, whole[:, :1], holed))
    assert snr(paired, left) > snr(paired, alone) + 10


def test_a_comparison_warns_of_clipping_as_a_run_does():
    clipped, settings = np.clip(chord(1) / np.abs(chord(1)).max(), -0.5, 0.5), Settings(penalty="soft")
    ((_, report),) = streamed(ArrayStream(clipped[:, None], RATE), settings)
    assert any("--declip" in warning for warning in report.warnings)


@pytest.mark.parametrize(
    ("samples", "whole"),
    [
        ([np.nan, 1, np.inf, np.nan, 4, np.nan], [1, 1, 2, 3, 4, 4]),
        ([np.nan] * 2, [0, 0]),
        ([1j, np.nan, 3j], [1j, 2j, 3j]),
    ],
)
def test_gaps_are_bridged_by_straight_lines(samples, whole):
    assert bridged(np.array(samples)).tolist() == whole
