"""What a run says to people."""

import re

import numpy as np
import pytest
import soundfile

import denoise_cli
from denoise_cli.views.decibels import spell_gain, spell_level
from tests.cli.support import PATIENCE, RATE, bursts, trace

pytestmark = pytest.mark.usefixtures("audio")


def opening(ran):
    assert ran.status == 0, ran.err
    return ran.out.splitlines()[0]


def rows(ran):
    return dict(re.findall(r"^│ (.*?) +│ (.*?) *│$", ran.out, re.MULTILINE))


def test_it_opens_with_what_was_removed_and_an_estimate_has_no_decimals(denoise):
    ran = denoise("run", "noisy.wav")
    assert re.fullmatch(r"Removed [a-z ]+: (about \d+|\d+ to \d+) dB cleaner\.", opening(ran))
    assert not any(re.search(r"\d\.\d", value) for value in rows(ran).values() if "estimated" in value)
    assert not re.search("ceiling|zeroed", ran.out, re.IGNORECASE)


def test_a_measured_gain_is_given_to_a_tenth(denoise):
    words = ("run", "noisy.wav", "--reference", "clean.wav")
    assert opening(denoise(*words)).endswith(f": {denoise(*words, '--json').report['snr']['gain_db']:.1f} dB cleaner.")


def test_hum_is_named_with_its_frequency(denoise):
    np.save("a.npy", trace(5000)[1] + np.sin(2 * np.pi * 50 * np.arange(5000) / 500))
    words = ("run", "a.npy", "--rate", 500, "--hum", "50Hz")
    assert opening(denoise(*words)).startswith("Removed white noise and 50 Hz hum: ")
    assert "hum, and all that is slower than 0.01 Hz: " in opening(denoise(*words, "--highpass", 0.01))


@pytest.mark.parametrize("more", [(), ("--reference", "clean.npy")])
def test_harm_is_called_harm(denoise, more):
    clean = np.repeat(np.random.default_rng(0).normal(0, 5, 20), 50)
    np.save("clean.npy", clean)
    np.save("a.npy", clean + np.random.default_rng(1).normal(0, 0.3, 1000))
    said = opening(denoise("run", "a.npy", "--beta", 50, *more))
    assert "worse" in said
    assert "--beta 25" in said


@pytest.mark.parametrize(("name", "tip"), [("clean.wav", "--noise-span 0:00-0:01"), ("steps.npy", "--sigma")])
def test_a_clean_input_is_told_what_to_try_and_does_not_contradict_itself(denoise, name, tip):
    np.save("steps.npy", np.repeat([0.0, 3, 1, 4], 200))
    ran = denoise("run", name)
    assert opening(ran).startswith("Almost nothing was removed")
    assert tip in opening(ran)
    assert not ("no noise found" in ran.out and "Noise level" in rows(ran))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("--reduce 0 --highpass 80", "Removed all that is slower than 80 Hz"),
        ("--beta 0", "--beta is 0"),
        ("--reduce 0", "--reduce is 0"),
        ("--reduce 0.2", "--reduce 0.2 allows little"),
    ],
)
def test_an_option_that_holds_it_back_is_named(denoise, more, words):
    assert words in opening(denoise("run", "noisy.wav", *more.split()))


def test_a_span_that_holds_signal_is_doubted(denoise):
    np.save("pulse.npy", np.exp(-(((np.arange(4000) - 50) / 8) ** 2)) + np.random.default_rng(0).normal(0, 0.02, 4000))
    assert "Make sure that it is noise alone" in opening(denoise("run", "pulse.npy", "--noise-span", "0:100"))


def test_repair_alone_claims_no_denoising(denoise):
    soundfile.write("clipped.wav", np.clip(bursts(), -0.2, 0.2), RATE)
    said = opening(denoise("run", "clipped.wav", "--declip", "--declick", "--reduce", 0))
    assert re.fullmatch(r"Repaired \d+ clipped peaks\.", said)


def test_several_signals_are_counted(denoise):
    np.savez("a.npz", noisy=trace()[1], clean=trace(800)[0])
    assert opening(denoise("run", "a.npz")) == "Removed white noise from 1 of 2 signals."


def test_batch_counts_the_files_that_barely_changed(denoise):
    ran = denoise("batch", "noisy.wav", "clean.wav", "-o", "out", "-j", 1)
    assert rows(ran)["Barely changed"].startswith("1 file")


def test_a_constant_offset_is_not_signal():
    plain, offset = (denoise_cli.denoise(trace()[1] + level).report.snr for level in (0, 1e4))
    assert (offset.input_db, offset.gain_db) == pytest.approx((plain.input_db, plain.gain_db), abs=0.1)


@pytest.mark.parametrize(
    ("spell", "value", "error", "words"),
    [
        (spell_level, -0.04, None, "0.0 dB"),
        (spell_level, 9.4, 1, "about 9 dB"),
        (spell_level, -40.6, 2, "-43 to -39 dB"),
        (spell_gain, 9.4, 3, "6 to 12 dB"),
        (spell_gain, 2.2, 3, "0 to 4 dB"),
        (spell_gain, -0.2, 3, "about 0 dB"),
    ],
)
def test_a_loose_estimate_is_a_range(spell, value, error, words):
    assert spell(value, error) == words


@pytest.mark.parametrize("line", ["run clean.wav", "run noisy.wav --beta 50 --declick --reference clean.wav"])
def test_the_report_keeps_within_100_columns(start, audio, line):
    out, _ = start(*line.split()).communicate(timeout=PATIENCE)
    assert 80 < max(map(len, out.decode().splitlines())) <= 100


def test_a_long_name_is_not_folded_in_a_pipe(start, audio):
    name = f"{'long' * 30}.wav"
    assert name.encode() in start("run", "noisy.wav", "-o", name).communicate(timeout=PATIENCE)[0]
