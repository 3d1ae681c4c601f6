import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

from denoise_cli.jobs import compare as job
from denoise_cli.jobs.candidates import USUAL_PENALTIES
from denoise_cli.methods.sound.analyser import SoundAnalyser
from tests.cli.support import RATE, ROOT, contents, samples, snr, trace, write_pair, write_table

FIVE = {"soft", "firm", "hard", "elastic-net", "box"}
MEASURED = ("compare", "noisy.wav", "--reference", "clean.wav")


def tried(report):
    return {(each["penalty"], each["operator"]["alpha"], each["operator"]["beta"]) for each in report["results"]}


def test_five_different_operators_are_ranked_best_first_and_nothing_is_written(denoise, audio):
    before = contents()
    report = denoise(*MEASURED, "--json").report
    results = report["results"]
    scores = [result["snr"]["output_db"] for result in results]
    assert {result["penalty"] for result in results} == FIVE
    assert [result["rank"] for result in results] == [1, 2, 3, 4, 5]
    assert scores == sorted(scores, reverse=True)
    assert len(set(scores)) >= 4
    assert {report["source"], *(result["snr"]["source"] for result in results)} == {"reference"}
    assert (report["ranked_by"], report["command"]) == ("measured_snr", results[0]["command"])
    assert contents() == before


def test_with_a_reference_the_table_ends_with_the_best_command(denoise, audio):
    assert denoise(*MEASURED).out.splitlines()[-2:] == [
        "To apply the best:",
        denoise(*MEASURED, "--json").report["command"],
    ]
    assert denoise(*MEASURED, "--quiet").out == ""


def test_without_a_reference_json_ranks_operators_by_the_estimate_and_says_so(denoise, audio):
    report = denoise("compare", "noisy.wav", "--penalty", "soft", "--beta", "500,0.5,0", "--json").report
    assert [(each["rank"], each["operator"]["beta"]) for each in report["results"]] == [(1, 0.5), (2, 0), (3, 500)]
    assert report["ranked_by"] == "estimated_snr"
    assert report["command"] == "denoise run noisy.wav --penalty soft --beta 0.5"


def test_without_a_reference_limits_keep_their_order(denoise, audio):
    report = denoise("compare", "noisy.wav", "--reduce", "6,20,12", "--json").report
    assert [(each["rank"], each["reduce_db"]) for each in report["results"]] == [(None, 6), (None, 20), (None, 12)]
    assert (report["ranked_by"], report["command"]) == (None, "denoise run noisy.wav")


def test_without_a_reference_the_screen_shows_no_contest(denoise, audio):
    out = denoise("compare", "noisy.wav").out
    assert re.findall(r"│ --penalty (\S+)", out) == list(USUAL_PENALTIES)
    assert out.splitlines()[-1] == "denoise run noisy.wav"
    assert "not ranked" in out
    assert "best" not in out
    assert "SNR" not in out


@pytest.mark.parametrize("line", [MEASURED, MEASURED[:2]])
def test_the_table_shows_the_ridge_and_the_bound_that_were_chosen(denoise, audio, line):
    operators = {each["penalty"]: each["operator"] for each in denoise(*line, "--json").report["results"]}
    out = denoise(*line).out
    heading, *rows = ([cell.strip() for cell in row.split("│")] for row in out.splitlines() if "│" in row)
    ridges, bounds = (
        [float(cell) for row in rows if (cell := row[heading.index(name)])] for name in ("Ridge", "Bound")
    )
    assert (ridges, bounds) == ([operators["elastic-net"]["ridge"]], operators["box"]["bound"][1:])
    assert "lower --bound" in out
    assert "lower --bound" not in denoise(*line, "--bound", 3).out


def test_limits_are_compared_with_the_default_operator_and_the_share_removed_is_true(denoise, audio):
    rows = re.findall(r"(--reduce \d+) +│ +([\d.]+)%", denoise("compare", "noisy.wav", "--reduce", "6,12,20dB").out)
    assert [options for options, _ in rows] == ["--reduce 6", "--reduce 12", "--reduce 20"]
    for options, percent in rows:
        denoise("run", "noisy.wav", *options.split())
        removed = samples("noisy.wav") - samples("noisy.denoised.wav")
        assert float(percent) == pytest.approx(100 * removed.var() / samples("noisy.wav").var(), rel=0.06)
    both = denoise("compare", "noisy.wav", "--reduce", "6,12", "--penalty", "soft,hard", "--json").report["results"]
    assert [(each["penalty"], each["reduce_db"]) for each in both] == [
        ("soft", 6),
        ("soft", 12),
        ("hard", 6),
        ("hard", 12),
    ]


@pytest.mark.parametrize(
    "more",
    [
        "",
        "--alpha 0.7,inf --beta 0.4 --penalty abs,box --bound -3:5 --reduce 9 --noise-span 0.21:0.39",
        "--penalty quad,elastic-net --quad 0,-1,0.1,2 --ridge 0.2 --wavelet db3 --levels 3 --sigma 0.03",
        "--penalty soft,hard --transform dwt --rule universal --units sigma",
        "--penalty firm,hard --noise-clip hiss.wav",
        "--reduce 3,9dB,inf",
    ],
)
def test_each_results_command_gives_the_snr_that_it_was_ranked_by(denoise, audio, more):
    soundfile.write("hiss.wav", np.random.default_rng(5).normal(0, 0.05, RATE), RATE)
    for result in denoise(*MEASURED, "--json", *more.split()).report["results"]:
        assert denoise(*shlex.split(result["command"])[1:], "-o", "out.npy").status == 0
        assert snr(samples("clean.wav"), np.load("out.npy")) == pytest.approx(result["snr"]["output_db"], abs=1e-3)


def test_a_tables_command_keeps_the_columns_and_the_way_it_was_read(denoise):
    clean, noisy = trace()
    write_table("noisy.csv", **{"it's a": noisy, "b": noisy[::-1]})
    write_table("clean.csv", **{"it's a": clean, "b": clean})
    reading = ["--column", "it's a", "--delimiter", "comma", "--decimal", "point", "--encoding", "latin-1"]
    report = denoise("compare", "noisy.csv", "--reference", "clean.csv", "--json", *reading).report
    again = denoise(*shlex.split(report["command"])[1:], "--json").report
    assert report["columns"] == again["columns"] == ["it's a"]
    assert again["snr"]["output_db"] == pytest.approx(report["results"][0]["snr"]["output_db"], abs=1e-3)


@pytest.mark.parametrize("name", ["a b's $HOME [red].wav", "-dash.wav", "録音.wav", "two\nlines\\'\udcff.wav"])
def test_a_shell_reads_the_name_in_the_command_as_it_is(denoise, name):
    write_pair(name)
    command = denoise("compare", "--penalty", "hard", "--", name).out.splitlines()[-1]
    echoed = subprocess.run(["bash", "-c", f'denoise() {{ printf %s "$2"; }}; {command}'], capture_output=True).stdout
    assert not echoed.startswith(b"-")
    assert Path(os.fsdecode(echoed)) == Path(name)


def test_a_grid_tries_each_pair_once_under_the_name_of_its_regime(denoise, audio):
    found = tried(denoise(*MEASURED, "--json", "--alpha", "0.5,1,2", "--beta", "0.5,1").report)
    pairs = [(alpha, beta) for alpha in (0.5, 1, 2) for beta in (0.5, 1)]
    assert found == {
        *(("soft", "inf", beta) for beta in (0.5, 1)),
        *(("firm" if beta < alpha else "hard", alpha, beta) for alpha, beta in pairs),
        *((penalty, *pair) for penalty in ("elastic-net", "box") for pair in pairs),
    }


def test_the_file_is_transformed_once_and_a_large_grid_in_turns_with_the_same_ranking(denoise, audio, monkeypatch):
    analysed, analyse = [], SoundAnalyser.analyse_group
    monkeypatch.setattr(SoundAnalyser, "analyse_group", lambda *given: analysed.append(1) or analyse(*given))
    whole = denoise(*MEASURED, "--json").report
    # Once for all five, and once before that to find the bound of `box`.
    assert len(analysed) == 2
    monkeypatch.setattr(job, "MOST_AT_ONCE", 2)
    assert denoise(*MEASURED, "--json").report == whole
    assert len(analysed) == 2 + 3 + 1


def test_a_result_that_equals_the_reference_comes_first(denoise, audio):
    words = ("compare", "noisy.wav", "--reference", "noisy.wav", "--penalty", "soft", "--beta", "1,0", "--json")
    assert denoise(*words).report["results"][0]["operator"]["beta"] == 0


def test_it_says_so_when_every_operator_does_harm(denoise, audio):
    assert "no operator improved" in denoise(*MEASURED, "--penalty", "soft", "--beta", "500").err


def test_silence_is_not_ranked(denoise):
    soundfile.write("quiet.wav", np.zeros(RATE), RATE)
    report = denoise("compare", "quiet.wav", "--json", "--html", "a.html").report
    assert {result["rank"] for result in report["results"]} == {None}
    assert (report["ranked_by"], report["command"]) == (None, "denoise run quiet.wav")


def test_variables_of_different_lengths_are_measured_together_as_run_does(denoise):
    (clean_a, noisy_a), (clean_b, noisy_b) = trace(300), trace(500, seed=1)
    np.savez("clean.npz", a=clean_a, b=clean_b)
    np.savez("noisy.npz", a=noisy_a, b=noisy_b)
    report = denoise("compare", "noisy.npz", "--reference", "clean.npz", "--json").report
    again = denoise(*shlex.split(report["command"])[1:], "--json").report
    assert again["snr"] == pytest.approx(report["results"][0]["snr"])
    assert "only b" in denoise("compare", "noisy.npz").err


def test_it_works_between_pipes(denoise, audio):
    ran = denoise("compare", "-", "--html", "-", stdin=Path("noisy.wav").read_bytes())
    assert ran.out.startswith("<!doctype html>")
    assert ran.out.endswith("</html>\n")
    assert ran.err.splitlines()[-1].startswith("denoise run -")


@pytest.mark.parametrize(
    ("more", "status", "words"),
    [
        ("--alpha 1,x", 2, "--alpha"),
        ("--alpha 1,-2", 2, "--alpha is -2"),
        ("--reduce 6,much", 2, "6,12,20"),
        ("--reduce 6,-1", 2, "--reduce is -1"),
        ("--beta 1,nan", 2, "--beta is nan"),
        ("--penalty soft,frim", 2, "did you mean firm"),
        ("--penalty firm --alpha 1 --beta 2,3", 2, "hard thresholding"),
        ("--penalty soft --ridge 1", 2, "elastic-net"),
        ("--alpha {0} --beta {0}".format(",".join(map(str, range(1, 30)))), 2, "fewer values"),
        ("--sigma 1 --noise-clip clean.wav", 2, "keep one"),
        ("--html clean.wav", 2, ".html"),
        ("--html link.html", 2, "never overwritten"),
        ("--html old.html --no-clobber", 1, "already exists"),
        ("--html nowhere/a.html", 1, "folder"),
        ("--plot clean.wav", 2, ".png"),
        ("--plot nowhere/a.png --html old.html", 1, "folder"),
        ("--excerpt 0.5", 2, "--html"),
        ("--excerpt nan --html old.html", 2, "--excerpt"),
        ("--excerpt inf --html old.html", 1, "past the end"),
        ("--reference short.wav --html old.html", 1, "length"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_mistake_gets_one_line_and_changes_nothing(denoise, audio, more, status, words):
    write_pair("short.wav", frames=100)
    Path("link.html").symlink_to("noisy.wav")
    Path("old.html").write_text("mine")
    before = contents()
    assert denoise("compare", "noisy.wav", *more.split()).refused(status, words)
    assert contents() == before


def test_an_empty_file_is_refused_by_name(denoise):
    soundfile.write("empty.wav", np.zeros(0), RATE)
    assert denoise("compare", "empty.wav", "--html", "a.html").refused(1, "empty.wav")


def test_hum_and_highpass_apply_to_every_operator_and_to_the_command(denoise):
    noisy, clean = (ROOT / "sample_data" / f"ecg_mains_{kind}.csv" for kind in ("noisy", "clean"))
    words = "--hum", "50", "--highpass", "0.5", "--reference", clean, "--json"
    report = denoise("compare", noisy, "--penalty", "soft,firm", *words).report
    assert all(result["snr"]["output_db"] > 15 for result in report["results"])
    assert "--hum 50 --highpass 0.5" in report["command"]
    ran = denoise("run", noisy, "-o", "out.csv", *words).report
    assert ran["noise"]["lines_hz"] == pytest.approx([50.08], abs=0.02)
    assert denoise("run", noisy, "-o", "out.csv", "--hum", "loud").refused(2, "auto, off, or a frequency")
