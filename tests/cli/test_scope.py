"""--only and --skip, and several spans of noise."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

import denoise_cli
from tests.cli.support import RATE, bursts, samples, snr, trace, write_pair


def inside(length, *stretches):
    mask = np.zeros(length, bool)
    for start, stop in stretches:
        mask[round(start) : round(stop)] = True
    return mask


@pytest.mark.parametrize(
    "words", ["--only 0.5:1 --only 2:", "--skip :0.5 --skip 1:2", "--only 0.5:9 --skip 1:1.6 --skip 1500:2000ms"]
)
def test_sound_changes_only_where_it_may_and_fades_in_there(denoise, words):
    write_pair("noisy.wav", frames=3 * RATE)
    denoise("run", "noisy.wav", "--highpass", "80", "-o", "whole.wav")
    report = denoise("run", "noisy.wav", "--highpass", "80", "-o", "part.wav", "--json", *words.split()).report
    before, whole, part = map(samples, ("noisy.wav", "whole.wav", "part.wav"))
    may = inside(3 * RATE, (0.5 * RATE, RATE), (2 * RATE, 3 * RATE))
    deep = inside(3 * RATE, (0.53 * RATE, 0.97 * RATE), (2.03 * RATE, 3 * RATE))
    assert np.array_equal(part[~may], before[~may])
    assert np.array_equal(part[deep], whole[deep])
    edge = slice(2 * RATE, 2 * RATE + 8)
    assert np.abs(part - before)[edge].max() < np.abs(whole - before)[edge].max() / 10
    assert report["scope"] == 0.5


@pytest.mark.parametrize("only", [(0, 150), (100, 1500), (0, 1990)])
def test_the_estimated_gain_is_that_of_the_whole_signal(only):
    clean, before = trace(2000)
    after, report = denoise_cli.denoise(before, only=only)
    may = inside(2000, only)
    assert np.array_equal(after[~may], before[~may])
    assert snr(clean[may], after[may]) > snr(clean[may], before[may]) + 10
    assert report.snr.gain_db == pytest.approx(snr(clean, after) - snr(clean, before), rel=0.25)


def test_the_stretches_hold_across_windows():
    before = trace(300_000)[1]
    options = {"transform": "dwt", "sigma": 1}
    after, whole = (
        denoise_cli.denoise(before, **options, **more).samples for more in ({"skip": (99_990, 200_020)}, {})
    )
    skipped, near = inside(300_000, (99_990, 200_020)), inside(300_000, (99_980, 200_030))
    assert np.array_equal(after[skipped], before[skipped])
    assert np.array_equal(after[~near], whole[~near])


def test_peaks_are_restored_and_lowered_to_fit_only_where_they_may(denoise):
    clean = 4.5 * bursts(2 * RATE)
    soundfile.write("loud.wav", np.clip(clean, -1, 1), RATE, "PCM_16")
    whole = denoise("run", "loud.wav", "--declip", "--reduce", "0", "--json").report["repair"]
    part = denoise("run", "loud.wav", "--declip", "--reduce", "0", "--json", "--only", "0.3:1.1").report["repair"]
    before, after, may = samples("loud.wav"), samples("loud.denoised.wav"), inside(2 * RATE, (0.3 * RATE, 1.1 * RATE))
    assert np.array_equal(after[~may], before[~may])
    assert snr(clean[may], after[may] * 10 ** (part["lowered_db"] / 20)) > snr(clean[may], before[may]) + 10
    assert part["peaks"] == pytest.approx(0.4 * whole["peaks"], abs=2)


def test_the_skipped_rows_of_a_table_keep_their_text_and_their_gaps(denoise):
    angles = (100 * trace()[0] + 3 * trace()[1]) % 360
    rows = [
        f"{row},{value:.{2 + row % 3}f},{angle:.1f}"
        for row, value, angle in zip(range(600), trace()[1], angles, strict=True)
    ]
    rows[150], rows[400] = "150,,7.5", f"400,,{angles[400]:.1f}"
    Path("log.csv").write_text("\n".join(["n,volts,wind direction", *rows, ""]))
    report = denoise("run", "log.csv", "--skip", "100:200", "--fill-gaps", "--json").report
    written = Path("log.denoised.csv").read_text().splitlines()[1:]
    assert written[100:200] == rows[100:200]
    assert (report["repair"]["gaps"], ",," in written[400]) == (1, False)


def test_the_report_in_words_says_that_only_a_part_changed(denoise, audio):
    words = " ".join(denoise("run", "noisy.wav", "--only", "0:0.05").out.split())
    assert "from the 5% of the input that you chose. The rest is untouched" in words


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [("--only 5:6", 1, "--only 5:6 holds 0"), ("--skip 0:", 1, "nothing to change"), ("--only 2:1", 2, "START < END")],
)
def test_stretches_that_make_no_sense_are_refused(denoise, audio, words, status, cause):
    assert denoise("run", "noisy.wav", *words.split()).refused(status, cause)


def test_several_spans_of_noise_are_pooled_whatever_their_order_and_level():
    random = np.random.default_rng(0)
    before = np.r_[random.normal(0, 1, 2000), random.normal(50, 3, 2000)]
    pairs = [(0, 2000), (2010, 4000)]
    first, second = (denoise_cli.denoise(before, noise_span=spans) for spans in (pairs, np.array(pairs[::-1])))
    assert first.report.noise.rms == pytest.approx(np.sqrt((1 + 9) / 2), rel=0.1)
    assert np.array_equal(first.samples, second.samples)
