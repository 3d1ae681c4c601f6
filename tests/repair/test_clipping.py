"""--declip restores flat tops, and nothing else."""

import io

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter, resample_poly, square

from tests.material import RATE, chord, gain, music, speech, table, textbook, white
from tests.repair.damage import clip, is_left_alone, repair, rounded

TIME = np.arange(RATE) / RATE


@pytest.mark.parametrize(("clean", "least"), [(music()[:RATE], 12), (speech()[RATE : 2 * RATE], 7), (chord(1), 25)])
def test_only_the_clipped_samples_change_and_all_rise(clean, least):
    clipped = clip(clean)
    result, report = repair(clipped, RATE, declip=True)
    damaged = np.abs(clipped) == clipped.max()
    assert gain(clean, clipped, result) > least
    assert np.array_equal(result[~damaged], clipped[~damaged])
    assert np.all(np.abs(result) >= np.abs(clipped))
    assert report.repair.samples == np.count_nonzero(damaged)


@pytest.mark.parametrize("dither", [0, 1])
@pytest.mark.parametrize(("low", "high"), [(-0.7, 1.2), (-np.inf, 1.0)])
def test_uneven_levels_are_found_after_a_change_of_gain(low, high, dither):
    clean = music()[:RATE] / music()[:RATE].std()
    clipped = rounded(0.1 * np.clip(clean, low, high) + dither * white(RATE) / 2**15)
    assert gain(0.1 * clean, clipped, repair(clipped, RATE, declip=True).samples) > 8


def test_a_part_that_was_turned_down_has_its_own_level():
    volume, quiet = np.repeat([1, 0.4], RATE), slice(5 * RATE // 4, None)
    clean, clipped = volume * chord(2), volume * clip(chord(2))
    assert gain(clean[quiet], clipped[quiet], repair(clipped, RATE, declip=True).samples[quiet]) > 15


@pytest.mark.parametrize("share", [0.7, 0.95])
@pytest.mark.parametrize("clean", [music()[: 2 * RATE], speech()[RATE : 3 * RATE]], ids=["music", "speech"])
def test_clipping_is_found_after_an_mp3_encode(clean, share):
    clean, file = resample_poly(clean, 44100, RATE), io.BytesIO()
    soundfile.write(file, clip(clean, share), 44100, format="MP3", bitrate_mode="CONSTANT", compression_level=0.7)
    decoded = soundfile.read(io.BytesIO(file.getvalue()))[0]
    assert gain(clean, decoded, repair(decoded, 44100, declip=True).samples) > 4


@pytest.mark.parametrize("share", [0.5, 0.7, 0.9])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_r_peaks_of_a_saturated_ecg_come_back(share, sign):
    clean = np.round(200 * table("ecg") + white(3600)) + 1024
    clipped = np.minimum(clean, np.round(1024 + share * (clean.max() - 1024)))
    assert gain(clean, clipped, sign * repair(sign * clipped, declip=True).samples) > 8


@pytest.mark.parametrize("noise_after", [0, 0.003])
def test_an_oscilloscope_trace_that_left_the_screen_comes_back(noise_after):
    clean = 1.5 * np.sin(np.arange(4000) / 37) + 0.003 * white(4000)
    clipped = np.clip(clean, -1, 1) + noise_after * white(4000, 1)
    assert gain(clean, clipped, repair(clipped, declip=True).samples) > 15


@pytest.mark.parametrize("ripple", [0.0003, 0.003])
@pytest.mark.parametrize("top", [0.6, 0.8])
def test_a_few_tops_are_found_under_the_converters_noise(top, ripple):
    time = np.arange(3000)
    clean = np.sin(time / 4.3) * np.exp(-(((time - 900) / 60) ** 2))
    clipped = np.clip(clean, -top, top) + ripple * white(3000)
    assert gain(clean, clipped, repair(clipped, declip=True).samples) > 8


def test_a_top_that_is_too_long_stays_with_a_warning():
    clipped = clip(chord(2))
    clipped[RATE : RATE + 1600] = clipped.max()
    result, report = repair(clipped, RATE, declip=True)
    assert np.array_equal(result[RATE : RATE + 1600], clipped[RATE : RATE + 1600])
    assert report.warnings == ("1 flat top was not restored: too long (over 50 ms); see 1.000 s",)


@pytest.mark.parametrize(
    ("clean", "over"),
    [
        (music()[:RATE], 1.05),
        (music()[:RATE], 3.2),
        (speech()[RATE : 2 * RATE], 1.05),
        (speech()[RATE : 2 * RATE], 1.5),
    ],
)
def test_peaks_that_wrapped_round_come_back_exactly(clean, over):
    counts = np.round(over * 32768 * clean / np.abs(clean).max()).astype(int)
    assert np.array_equal(repair(counts.astype(np.int16) / 32768, RATE, declip=True).samples, counts / 32768)


def test_wraps_in_loud_hiss_stay_with_a_warning():
    clean = np.r_[1.5 * chord(1) / np.abs(chord(1)).max(), np.zeros(500), 0.7 * white(1000), np.zeros(500)]
    wrapped = (clean + 1) % 2 - 1
    result, report = repair(wrapped, RATE, declip=True)
    assert np.allclose(result, np.r_[clean[:RATE], wrapped[RATE:]])
    assert "not restored: the samples there jump too far to be followed; see 1.03" in report.warnings[0]


def test_wrapped_peaks_are_found_after_a_change_of_gain():
    clean = 1.5 * chord(1) / np.abs(chord(1)).max()
    wrapped = 0.7 * ((clean + 1) % 2 - 1)
    assert gain(0.7 * clean, wrapped, repair(wrapped, RATE, declip=True).samples) > 35


def test_an_unsigned_count_that_overflowed_comes_back():
    clean = np.round(100 + 1300 * np.exp(-(((np.arange(1000) - 400) / 30) ** 2)) + 2 * white(1000))
    assert np.array_equal(repair(clean % 1024, declip=True).samples, clean)


def test_spikes_as_high_as_the_range_are_not_wraps():
    spiked = table("spectrum").copy()
    spiked[[300, 1700]] = 2 * spiked.max()
    assert np.array_equal(repair(spiked, declip=True).samples, spiked)


def test_firm_thresholding_restores_more_than_soft():
    clean = music()[:RATE]
    clipped = clip(clean, 0.6)
    soft, firm = (gain(clean, clipped, repair(clipped, RATE, declip=True, penalty=p).samples) for p in ("soft", "firm"))
    assert firm > soft + 5


def slewed(levels, samples):
    return np.convolve(levels, np.ones(samples) / samples, "same")


def logic(edge, step):
    """A clock as an oscilloscope stores it: slow edges, undershoot, noise that wanders, and coarse steps."""
    levels = slewed(slewed(3.3 * (np.arange(1200) % 250 > 125), edge), 5)
    levels -= 1.5 * np.exp(-(((np.arange(1200) % 250 - edge) / 5) ** 2))
    return np.round((levels + slewed(0.25 * white(1200, edge), 5)) / step) * step / 4


SQUARE = 0.5 * square(2 * np.pi * 110 * TIME + 0.1)
UNCLIPPED = {
    "square": SQUARE,
    "square with slow edges": slewed(SQUARE, 4),
    "square through a capacitor": rounded(lfilter([0.3], [1, -0.7], SQUARE)),
    "noisy square": SQUARE + 0.003 * white(RATE),
    **{f"logic {edge} {step}": logic(edge, step) for edge in (8, 16, 24) for step in (0.08, 0.2)},
    "sawtooth": (TIME * 110.3) % 1 * 2 - 1,
    "slow sawtooth": (TIME * 7.3) % 1 * 2 - 1,
    "tone near half the rate": np.sin(2.9 * np.arange(RATE)),
    "noise that fills its range": np.random.default_rng(0).uniform(-1, 1, RATE),
    "pulses": 0.5 * (square(2 * np.pi * 50 * TIME, 0.2) + 1),
    "stairs": np.repeat(np.tile([0.0, 1, 2, 3, 2, 1], 20), 50) / 4,
    "blocks": textbook("Blocks"),
    "noisy blocks": textbook("Blocks") + 0.2 * white(2048),
    "ramp and hold": np.clip(np.arange(3000) / 1000, 0.5, 1.5),
    "full-scale sine": rounded(np.sin(2 * np.pi * 1000 * TIME) * 32767 / 32768),
    "slow sine in few bits": rounded(0.5 * np.sin(2 * np.pi * 20.3 * TIME), 8),
    "noisy sine": np.sin(2 * np.pi * 50.3 * TIME) + 0.01 * white(RATE),
    "counts that are often zero": np.random.default_rng(0).poisson(1.0, 4000).astype(float),
    "dips from a baseline": 100 - table("spectrum") / 20 + 0.1 * white(3000),
    "ecg": np.round(200 * table("ecg")),
}


@pytest.mark.parametrize("rate", [None, RATE])
@pytest.mark.parametrize("name", UNCLIPPED)
def test_what_is_flat_by_nature_is_left_alone(name, rate):
    assert is_left_alone(UNCLIPPED[name], rate)
