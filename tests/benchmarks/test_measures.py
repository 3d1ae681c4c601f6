"""The benchmarks measure what they say, and are fair to the other tools."""

import sys

import numpy as np
import pytest
import soundfile
from scipy.interpolate import make_smoothing_spline

from benchmarks import peers
from benchmarks.quality import cases
from benchmarks.quality.denoisers import DENOISERS, program
from benchmarks.quality.scoring import levelled, snr_db, undelayed
from benchmarks.speed.timing import cost
from denoise_cli import DenoiseError

CLEAN = np.random.default_rng(0).normal(0, 0.1, (3000, 2))


def test_a_delay_or_a_lead_is_removed():
    assert np.array_equal(undelayed(np.pad(CLEAN, ((1234, 50), (0, 0))), CLEAN), CLEAN)
    assert np.array_equal(undelayed(CLEAN[7:], CLEAN)[7:], CLEAN[7:])


def test_a_tenth_too_loud_is_20_db_unless_the_volume_is_matched():
    assert snr_db(CLEAN, 1.1 * CLEAN) == pytest.approx(20)
    assert np.allclose(levelled(1.1 * CLEAN, CLEAN), CLEAN)


@pytest.mark.skipif(not peers.installed("ffmpeg"), reason="needs ffmpeg")
def test_a_filter_that_only_delays_a_signal_loses_nothing():
    ffmpeg = next(tool for tool in DENOISERS if tool.settings == ["afftdn"])
    signal = 500 + 1000 * CLEAN
    assert snr_db(signal, ffmpeg.run(cases.Case(signal, signal), "adelay=999S:all=1")) > 100


def test_whittaker_finds_a_strength_near_the_best_one():
    for case in cases.curves(1)[4:8]:
        x = np.arange(len(case.noisy))
        splines = (make_smoothing_spline(x, case.noisy[:, 0], lam=4.0**power)(x) for power in range(9))
        best = max(snr_db(case.clean[:, 0], spline) for spline in splines)
        assert best - 2.5 < snr_db(case.clean, peers.whittaker(case.noisy)) < best + 0.5


@pytest.mark.skipif(not peers.installed("ffmpeg"), reason="needs ffmpeg")
def test_a_program_that_only_changes_the_rate_loses_nothing():
    tone = np.sin(np.arange(8000) ** 1.2 / 40)[:, None] * np.hanning(8000)[:, None] / 2
    resampler = program("ffmpeg", "ffmpeg -v error -i {input} -ar 48000 {output}")
    assert snr_db(tone, resampler.run(cases.Case(tone, tone, 16000), None)) > 40


def test_pairs_are_matched_by_name_and_a_missing_twin_is_named(tmp_path):
    whine = 0.25 * np.sin(np.arange(CLEAN.size).reshape(CLEAN.shape))
    for folder, samples in (("clean", CLEAN), ("noisy", CLEAN + whine + 0.1)):
        (tmp_path / folder / "deep").mkdir(parents=True)
        soundfile.write(tmp_path / folder / "deep" / "a.wav", samples, 8000, "FLOAT")
    [case] = cases.pairs(tmp_path)
    assert case.rate == 8000
    assert snr_db(whine[500:-500], case.noise[500:-500]) > 40, "the offset, which nobody hears, is left out"
    np.save(tmp_path / "noisy" / "b.npy", CLEAN)
    with pytest.raises(DenoiseError, match=r"b\.npy has no clean twin"):
        cases.pairs(tmp_path)


def test_peak_memory_is_the_commands_own_and_not_the_callers():
    assert cost(["true"]).megabytes < 25
    assert 100 < cost([sys.executable, "-c", "b'x' * 100_000_000"]).megabytes < 140


def test_a_command_that_fails_is_never_given_a_time():
    with pytest.raises(ChildProcessError, match="failed: no good"):
        cost([sys.executable, "-c", "raise SystemExit('no good')"])
