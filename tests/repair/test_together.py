"""What holds for every repair."""

import tracemalloc

import numpy as np
import pytest

from denoise_cli import denoise
from denoise_cli.pipeline.run import Source, run_pipeline
from denoise_cli.schema.settings import Settings
from tests.material import RATE, chord, gain, music, noisy, speech, table, white
from tests.repair.damage import EVERY_REPAIR, clicked, clip, cut, repair


def wreck(clean):
    return cut(clicked(clip(clean), range(900, len(clean) - 900, 1700), clean.std()), [5000, 11500], 80)


def test_all_three_kinds_of_damage_are_repaired_at_once():
    clean = music()[:RATE]
    result, report = repair(wreck(clean), RATE, **EVERY_REPAIR)
    assert gain(clean, wreck(clean), result) > 10
    assert report.repair.gaps == 2
    assert min(report.repair.peaks, report.repair.clicks) >= 4


def test_repair_comes_before_denoising_and_the_estimate_leaves_it_out():
    damaged = clicked(noisy(speech()[: 2 * RATE], 10), range(900, 31000, 1700), 1)
    mended = repair(damaged, RATE, declick=True).samples
    both, then = denoise(damaged, RATE, declick=True), denoise(mended, RATE)
    assert np.array_equal(both.samples, then.samples)
    assert both.report.repair.clicks > 10
    assert both.report.snr.gain_db == then.report.snr.gain_db > 3
    assert "not the repair" in both.report.snr.note


def test_a_plain_run_repairs_nothing_but_names_the_options():
    damaged = cut(clip(chord(1)), [5000], 80)
    result, report = repair(damaged, RATE)
    assert np.array_equal(result, damaged)
    assert report.repair is None
    assert [warning.split(": ")[1].split()[0] for warning in report.warnings] == ["--declip", "--fill-gaps"]


def test_windows_count_each_fault_once_and_threads_change_nothing():
    clean = chord(13)
    # The windows meet at a third and two thirds.
    starts = [RATE, len(clean) // 3 - 40, 2 * len(clean) // 3]
    damaged = np.stack([cut(clean, starts, 80), clean], axis=1)
    one, three = (repair(damaged, RATE, fill_gaps=True, jobs=jobs) for jobs in (1, 3))
    assert np.array_equal(one.samples, three.samples)
    assert (one.report.repair.gaps, one.report.repair.samples) == (3, 240)
    assert [(place.channel, place.start, place.frames) for place in one.report.repair.places] == [
        (0, start, 80) for start in starts
    ]
    assert gain(clean, damaged[:, 0], one.samples[:, 0]) > 20
    assert np.array_equal(one.samples[:, 1], clean)


def test_the_earliest_thousand_repairs_are_listed_and_all_are_counted():
    clean = np.sin(np.arange(12100) / 50)
    report = repair(
        np.stack([cut(clean, range(at, 12000 + at, 20), 1, np.nan) for at in (20, 30)], 1), fill_gaps=True
    ).report
    assert report.repair.gaps == 1200
    assert [(place.start, place.channel) for place in report.repair.places] == [
        (20 + 10 * n, n % 2) for n in range(1000)
    ]


def test_damage_outside_the_chosen_stretch_stays_and_is_not_counted():
    clean = chord(2)
    damaged = cut(cut(clean, [5000, 20000], 80), [24000], 3000)
    result, report = repair(damaged, RATE, fill_gaps=True, only=(0, 1.0))
    assert np.array_equal(result[RATE:], damaged[RATE:])
    assert gain(clean[:RATE], damaged[:RATE], result[:RATE]) > 20
    assert (report.repair.gaps, report.warnings) == (1, ())


@pytest.mark.parametrize("glitch", [5, -3])
def test_a_glitch_in_a_clipped_peak_goes(glitch):
    clean = table("ecg") + 0.02 * white(3600)
    damaged = np.minimum(clean, 0.6)
    damaged[clean.argmax()] += glitch
    result, report = repair(damaged, declip=True, declick=True)
    assert np.abs(result - clean).max() < 0.3
    assert report.repair.clicks == 1


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e200, 0), (1, 1e6)])
def test_units_do_not_matter(scale, offset):
    damaged = cut(np.minimum(table("ecg") + 0.01 * white(3600), 0.7), [1000], 5, np.nan)
    damaged[2000] -= 3
    expected = repair(damaged, **EVERY_REPAIR)
    result, report = repair(scale * damaged + offset, **EVERY_REPAIR)
    # Two runs that both found nothing would be equal too. The table has 13 flat tops.
    assert (report.repair.clicks, report.repair.gaps) == (1, 1)
    assert 10 <= report.repair.peaks <= 13
    assert report.repair == expected.report.repair
    assert np.abs((result - offset) / scale - expected.samples).max() < 0.01


def test_each_part_of_a_complex_signal_is_repaired():
    clean = 1.3 * np.exp(1j * np.arange(3000) / 9.1)
    clipped = np.clip(clean.real, -1, 1) + 1j * np.clip(clean.imag, -1.1, 1.1)
    assert gain(clean, clipped, repair(clipped, declip=True).samples) > 20


@pytest.mark.parametrize("penalty", ["hard", "relu", "elastic-net", "box"])
def test_other_penalties_repair_too(penalty):
    clean = np.sin(np.arange(2000) / 9.1)
    assert gain(clean, clip(clean, 0.7), repair(clip(clean, 0.7), declip=True, penalty=penalty).samples) > 5


@pytest.mark.parametrize("rate", [None, RATE])
@pytest.mark.parametrize("length", [1, 2, 5, 13, 25, 101, 401, 1001])
def test_short_and_awkward_input_comes_back_whole(length, rate):
    wave = np.clip(np.sin(np.arange(length) / 3), -0.8, 0.8)
    holed, spiked = cut(wave, [length // 2], 1, np.nan), cut(np.ones(length), [length // 2], 1, 9)
    for samples in (wave, holed, spiked, cut(wave, [length // 2], 5), np.ones(length), np.full(length, np.nan)):
        result = repair(samples, rate, **EVERY_REPAIR).samples
        assert result.shape == samples.shape
        assert np.isfinite(result[np.isfinite(samples)]).all()


class Endless:
    """Sound with a dropout every six seconds, which is never held whole."""

    kind, rate, channels, dtype = "sound", RATE, 1, np.dtype(float)

    def __init__(self, seconds):
        self.frames, self._block = seconds * RATE, cut(chord(6), [40000], 40)[:, None]

    def blocks(self):
        return (self._block for _ in range(self.frames // len(self._block)))


def test_memory_does_not_grow_with_length():
    def peak(seconds):
        tracemalloc.start()
        ((report, _),) = run_pipeline(Source(Endless(seconds)), {Settings(fill_gaps=True, reduce=0): id}, 1).values()
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert report.repair.gaps == seconds // 6
        return most

    short = peak(18)
    assert peak(54) < short + 6 * RATE * 8
