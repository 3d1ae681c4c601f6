"""What the report says of each channel, and of how to do the run again."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import denoise_cli
from tests.cli.support import contents, snr, trace, write_pair, write_table


@pytest.fixture
def columns(folder):
    """Two columns in very different units, as log.csv and clean.csv."""
    (clean, first), (_, second) = trace(), trace(seed=1)
    write_table("log.csv", volts=first / 100, pascals=50 * (second + 3 * clean))
    write_table("clean.csv", volts=clean / 100, pascals=200 * clean)


def read(name):
    return np.loadtxt(name, delimiter=",", skiprows=1)[:, 1:].T


def test_each_channel_has_its_own_noise_and_gain(denoise, columns):
    estimated = denoise("run", "log.csv", "--json").report["per_channel"]
    measured = denoise("run", "log.csv", "--json", "--reference", "clean.csv").report["per_channel"]
    files = map(read, ("clean.csv", "log.csv", "log.denoised.csv"))
    gains = [snr(clean, after) - snr(clean, before) for clean, before, after in zip(*files, strict=True)]
    assert [one["name"] for one in estimated] == ["volts", "pascals"]
    assert [one["noise_rms"] for one in estimated] == pytest.approx([0.01, 50], rel=0.15)
    assert [one["gain_db"] for one in measured] == pytest.approx(gains, abs=0.01)
    assert [one["gain_db"] for one in estimated] == pytest.approx(gains, abs=6)


def test_the_screen_lists_the_channels_in_place_of_one_noise_level(denoise, columns):
    lines = denoise("run", "log.csv").out.splitlines()
    assert [line.split()[1] for line in lines if " RMS" in line] == ["volts", "pascals"]


def test_python_numbers_the_channels_and_gives_each_what_it_gets_alone():
    both = np.column_stack([trace()[1], 7 * trace(seed=1)[1]])
    for number, (one, column) in enumerate(zip(denoise_cli.denoise(both).report.per_channel, both.T, strict=True), 1):
        alone = denoise_cli.denoise(column).report
        assert one.name == str(number)
        assert (one.noise_rms, one.gain_db) == pytest.approx((alone.noise.rms, alone.snr.gain_db))


@pytest.mark.parametrize(
    "line",
    [
        "'a b.wav' --reduce 9.5 --highpass 80 --noise-span 0.2:0.3 --noise-span 600:700ms --declick --skip 0:0.1",
        "'a b.wav' --keep all --noise-clip room.wav --format flac --residual=-left.flac",
        "log.csv --column 3 --rate 0.1kHz --delimiter comma --only 1s: --bound -4:9 --levels 3 -o o.npy",
    ],
)
def test_the_command_in_the_json_repeats_the_run_byte_for_byte(denoise, columns, line):
    write_pair("a b.wav")
    write_pair("room.wav", seed=3)
    inputs = contents()
    report = denoise("run", *shlex.split(line), "--json").report
    written = contents()
    for name in written.keys() - inputs.keys():
        Path(name).unlink()
    program, *words = shlex.split(report["command"])
    assert (program, report["version"]) == ("denoise", denoise_cli.__version__)
    assert denoise(*words, "--json").report == report
    assert contents() == written != inputs
