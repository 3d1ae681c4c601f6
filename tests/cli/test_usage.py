"""Slips and odd values on the command line."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from denoise_cli.cli.app import COMMANDS, build_command
from denoise_cli.schema.values import SPAN, Time
from tests.cli.support import contents, trace, write_pair, write_table

FILES = ["in.wav", "my take.wav", "the old tape.wav", "other.wav", *(f"my takes/{n}.wav" for n in range(4))]


@pytest.fixture
def files(folder):
    for name in FILES:
        write_pair(name, frames=100)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("in.wav", "run in.wav"),
        ("in.wav out.wav", "run in.wav -o out.wav"),
        ("--reduce 12 in.wav out.flac -q", "run --reduce 12 in.wav -o out.flac -q"),
        ("--json run in.wav", "run --json in.wav"),
        ("run in.wav out.wav --reduce=6 -j1", "run in.wav -o out.wav --reduce 6 -j1"),
        ("run in.wav -", "run in.wav -o -"),
        ("run my take.wav", "run 'my take.wav'"),
        ("the old tape.wav the new tape.wav", "run 'the old tape.wav' -o 'the new tape.wav'"),
        ("run in.wav -o nice and clean.wav", "run in.wav -o 'nice and clean.wav'"),
        ("run -o nice out.wav in.wav", "run -o 'nice out.wav' in.wav"),
        ("run in.wav --noise-clip my take.wav", "run in.wav --noise-clip 'my take.wav'"),
        ("run in.wav --reduce 12 dB", "run in.wav --reduce '12 dB'"),
        ("snr my take.wav in.wav", "snr 'my take.wav' in.wav"),
        ("add-noise in.wav out.wav --snr 5", "add-noise in.wav -o out.wav --snr 5"),
        ("run in.wav other.wav 'my take.wav' -j 1", "batch in.wav other.wav 'my take.wav' -j 1 --out-dir cleaned"),
        ("run in.wav other.wav -o out.wav -j 1", "batch in.wav other.wav --out-dir out -j 1"),
        ("my takes -j 1", "batch 'my takes' -j 1 --out-dir cleaned"),
    ],
)
def test_a_slip_is_answered_with_a_command_that_works(denoise, files, typed, meant):
    before = contents()
    ran = denoise(*shlex.split(typed))
    assert ran.refused(2)
    assert ran.err.endswith(f"ry: denoise {meant}\n")
    assert contents() == before
    assert denoise(*shlex.split(meant)).status == 0


def test_many_files_are_given_back_as_their_pattern(denoise, files):
    assert denoise("run", *FILES[4:]).refused(2, "denoise batch 'my takes/'*.wav --out-dir cleaned")
    assert denoise("run", *FILES[:4]).refused(2, "denoise batch *.wav --out-dir cleaned")


def test_no_command_is_offered_that_would_replace_a_recording(denoise, files):
    ran = denoise("run", "in.wav", "other.wav")
    assert ran.refused(2, "over other.wav, put -o before it", "denoise batch in.wav other.wav --out-dir")
    assert "denoise run" not in ran.err


def test_batch_points_out_a_name_that_the_shell_has_split(denoise, files):
    assert "write 'my take.wav'" in denoise("batch", "my", "take.wav", "in.wav", "-o", "out", "-j", 1).err


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("clean in.wav", "'clean' is not a command"),
        ("run", "INPUT is missing"),
        ("batch in.wav", "--out-dir DIR is missing"),
        ("run in.wav --reduce", "--reduce needs a value"),
        ("run in.wav --json=yes", "--json takes no value"),
        ("run in.wav --redcue 3", "did you mean --reduce?"),
        ("run in.wav --reduce 12%", "such as 12 or 12dB"),
        ("run in.wav --levels 2.5", "a whole number"),
        ("run in.wav -j 0", "--jobs is 0: give 1 or more"),
        ("run in.wav --noise-span 0:00:0:01", "0:00-0:01"),
        ("curve in.wav", "takes only options"),
        ("snr in.wav in.wav in.wav", "takes CLEAN and OTHER"),
        ("--json", "cannot come before the command"),
    ],
)
def test_what_the_parser_refuses_is_said_in_our_words(denoise, files, typed, words):
    assert denoise(*typed.split()).refused(2, words)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_numeric_option_refuses_a_word_by_saying_what_to_give(denoise, name):
    required = {"batch": "a.wav -o out", "add-noise": "a.wav --snr 1", "curve": "", "snr": "a.wav b.wav"}
    for option in build_command([name]).commands[name].params:
        if re.match(r"(DB|HZ|START|[ABLNRS])\b(?!\|all)", option.metavar):
            ran = denoise(name, *required.get(name, "a.wav").split(), option.opts[0], "much")
            assert ran.refused(2, f"{option.opts[0]} 'much' is not understood: give")


@pytest.mark.parametrize(
    ("words", "span", "is_time"),
    [
        ("0:30", (0, 30), False),
        ("1e-3:2", (0.001, 2), False),
        ("100-200", (100, 200), False),
        ("0:00-0:01", (0, 1), True),
        ("1:02:03.5-1:02:10", (3723.5, 3730), True),
        ("1:30-", (90, np.inf), True),
        ("0s:0.5s", (0, 0.5), True),
        ("250:500ms", (0.25, 0.5), True),
        (":2 S", (0, 2), True),
    ],
)
def test_a_span_may_be_written_as_times(words, span, is_time):
    assert SPAN.read("--only", words) == span
    assert {isinstance(end, Time) for end in SPAN.read("--only", words)} == {is_time}


def test_units_change_nothing_but_the_spelling(denoise):
    write_table("log.csv", volts=trace()[1])
    plain = "--rate 100 --reduce 12 --highpass 0.1 --noise-span 100:150"
    spelled = "--rate 0.1kHz --reduce 12dB --highpass 0.1hz --noise-span 1s:1.5s"
    first, second = (denoise("run", "log.csv", "--json", *words.split()).report for words in (plain, spelled))
    assert first | {"command": None} == second | {"command": None}
    command = denoise("compare", "log.csv", "--json", *spelled.split()).report["command"]
    assert "--noise-span 1s:1.5s" in command


def test_a_time_in_a_table_without_a_rate_asks_for_the_rate(denoise):
    Path("log.txt").write_text("\n".join(map(str, trace()[1])))
    assert denoise("run", "log.txt", "--noise-span", "0s:50s").refused(1, "log.txt", "--rate")
