"""`denoise curve`."""

import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from denoise_cli.schema.settings import PENALTIES
from tests.cli.support import ROOT, trace


def test_the_table_gives_the_regime_dead_zone_breakpoints_and_set_valued_points(denoise):
    out = denoise("curve", "--alpha", 1, "--beta", 4, "--bound", 3).out
    for words in ("hard", "-2 to 2", "-3, -2, 2, 3", "both 0 and -2 are minimisers"):
        assert words in out


def test_json_gives_the_papers_elastic_net_on_the_boundary_of_its_regimes(denoise):
    report = denoise("curve", "--penalty", "elastic-net", "--ridge", 1, "--alpha", 0.5, "--beta", 1, "--json").report
    assert (report["regime"], report["dead_zone"], report["breakpoints"]) == ("hard", [-1, 1], [-1, 1])
    assert report["jumps"] == [{"x": -1, "to": -0.5, "filled": True}, {"x": 1, "to": 0.5, "filled": True}]


def test_json_stays_strict_where_a_value_is_infinite_and_holds_the_warnings(denoise):
    report = denoise("curve", "--penalty", "soft", "--alpha", 3, "--beta", 1, "--bound", "0:inf", "--json").report
    assert (report["alpha"], report["bound"], report["dead_zone"]) == ("inf", [0, "inf"], ["-inf", 1])
    assert "ignored" in report["warnings"][0]


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_dead_zone_is_the_one_that_run_applies(denoise, penalty):
    words = ["--penalty", penalty, "--beta", 1, *(["--quad", "1,-0.5,0,2"] if penalty == "quad" else [])]
    low, high = denoise("curve", *words, "--json").report["dead_zone"]
    x = np.linspace(-5, 5, 200)
    np.save("x.npy", x)
    assert denoise("run", "x.npy", "-o", "y.npy", "--transform", "none", "--units", "absolute", *words).status == 0
    assert np.array_equal(np.load("y.npy") == 0, (low <= x) & (x <= high))


@pytest.mark.parametrize("more", ["", "--beta 1", "--alpha 3"])
@pytest.mark.parametrize("penalty", ["abs", "soft", "firm", "hard", "relu", "elastic-net", "box --bound 9"])
def test_the_values_left_out_are_runs_for_a_signal_and_those_for_audio_are_named(denoise, audio, penalty, more):
    np.save("x.npy", trace(100)[1])
    words, keys = f"--penalty {penalty} {more}".split(), ("alpha", "beta", "ridge", "bound")
    curve = denoise("curve", *words, "--json").report
    signal, sound = (denoise("run", name, *words, "--json").report for name in ("x.npy", "noisy.wav"))
    assert [curve[key] for key in keys] == [signal["operator"][key] for key in keys]
    for note in curve["notes"]:
        if note.startswith("For audio"):
            words = note.partition(": ")[2].split()
    assert any("dB" in note for note in curve["notes"]) == (sound["reduce_db"] is not None)
    named = denoise("curve", *words, "--json").report
    assert [named[key] for key in keys] == [sound["operator"][key] for key in keys]


def test_it_says_how_run_treats_the_bound(denoise):
    assert "largest coefficient" in denoise("curve", "--penalty", "box").out
    assert "cuts the signal itself" in denoise("curve", "--penalty", "box", "--bound", 1.2).out


@pytest.mark.parametrize(
    ("more", "blamed"),
    [("box --bound 0.2", "--bound"), ("elastic-net --ridge 100", "--ridge"), ("box --beta 500", "--beta")],
)
def test_a_run_that_does_harm_names_the_option_that_did_it(denoise, audio, more, blamed):
    opening = denoise("run", "noisy.wav", "--reference", "clean.wav", "--penalty", *more.split()).out.splitlines()[0]
    assert [flag for flag in ("--bound", "--ridge", "--beta") if flag in opening] == [blamed]


def test_the_examples_in_the_help_clean_a_file_when_run_is_given_them(denoise):
    noisy, clean = (ROOT / "sample_data" / f"ecg_{kind}.csv" for kind in ("noisy", "clean"))
    examples = [
        line for line in denoise("curve", "--help").out.splitlines() if line.strip().startswith("denoise curve")
    ]
    assert examples
    for example in examples:
        words = shlex.split(example.partition("--plot")[0])[2:]
        results = denoise("compare", noisy, "--reference", clean, *words, "--json").report["results"]
        assert min(result["snr"]["gain_db"] for result in results) > 0


def test_several_operators_share_a_table_and_each_takes_the_values_that_suit_it(denoise):
    words = ["curve", "--penalty", "soft,firm,hard,box", "--alpha", 2, "--beta", 1, "--bound", 3]
    found = [(each["regime"], each["alpha"], each["bound"]) for each in denoise(*words, "--json").report["operators"]]
    assert found == [("soft", "inf", None), ("firm", 2, None), ("hard", 1, None), ("firm", 2, [-3, 3])]
    assert denoise(*words).out.count("-1 to 1") == 4


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("[red] é.svg", b"<?xml")])
def test_the_extension_picks_the_pictures_format(denoise, name, start):
    assert name in denoise("curve", "--plot", name).out
    assert Path(name).read_bytes().startswith(start)


def test_the_picture_tells_an_interval_of_minimisers_from_a_pair_and_names_what_is_off_it(denoise):
    operator = ["--penalty", "quad", "--quad", "0,-1,1,1", "--bound", "-300:3", "--alpha", 0.5, "--beta", 1]
    assert denoise("curve", *operator, "--plot", "a.svg", "--quiet").raw == b""
    for words in ("envelope", "f_α", "f = ∞", "all are minimisers", "both are minimisers", "breakpoints at -300"):
        assert words in Path("a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "status", "reason"),
    [
        (["--plot", "a.jpg"], 2, ".png"),
        (["--plot", "missing/a.png"], 1, "folder does not exist"),
        (["--plot", "kept.png", "--no-clobber"], 1, "already exists"),
        (["--plot", "kept.png", "--beta", "1e300"], 2, "cannot be drawn"),
        (["--penalty", "firm", "--alpha", "1", "--beta", "2"], 2, "hard thresholding"),
        (["--penalty", "soft,frim"], 2, "did you mean firm"),
        (["--plot", "kept.png", "--beta", "1,2,3,4,5,6,7,8,9"], 2, "holds 8 operators"),
    ],
)
def test_a_refusal_is_one_line_and_touches_no_file(denoise, folder, words, status, reason):
    Path("kept.png").write_text("mine")
    assert denoise("curve", *words).refused(status, reason)
    assert [path.read_text() for path in folder.iterdir()] == ["mine"]


def test_only_the_picture_needs_matplotlib(denoise, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert denoise("curve", "--json").report["regime"] == "firm"
    assert denoise("curve", "--plot", "a.png").refused(1, "matplotlib>=")
