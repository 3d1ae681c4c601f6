"""The suspect places in `run`, `batch` and `compare`, and the advice that comes with them."""

import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.cli.support import samples, write_pair, write_table
from tests.formats.records import SECONDS, break_edf, read_edf, write_edf
from tests.material import RATE, music, speech, white
from tests.review.recordings import CHORDS, DIPS, ERASING, dipping, write_sound


def page_data(name):
    return json.loads(re.search(r'"application/json">(.*?)</script>', Path(name).read_text("utf-8"))[1])


def advised(err):
    return shlex.split(re.search(r"keep it with (--skip .*)", err)[1])


def test_music_that_keep_voice_removes_is_named_and_the_advice_keeps_it(denoise):
    song = music()[: 4 * RATE] * speech().std() / music().std()
    sound = np.concatenate([speech(), song, speech()])
    soundfile.write("in.wav", sound + 0.001 * white(len(sound)), RATE, "PCM_16")
    ran = denoise("run", "in.wav", "--keep", "voice", "--json")
    place, middle = ran.report["review"][0], len(speech()) / RATE + 2
    assert place["start"] < middle - 1 and middle + 1 < place["end"] and place["reduction_db"] > 6
    again = denoise("run", "in.wav", "--keep", "voice", "-o", "out.wav", *advised(ran.err))
    kept = slice(round(place["start"] * RATE), round(place["end"] * RATE))
    assert again.status == 0 and np.array_equal(samples("out.wav")[kept], samples("in.wav")[kept])


def test_following_the_advice_leaves_nothing_to_check(denoise):
    write_sound("in.wav")
    ran = denoise("run", "in.wav", *ERASING, "--json")
    assert sorted(round(place["start"] + 0.3) for place in ran.report["review"]) == list(CHORDS)
    assert denoise("run", "in.wav", *ERASING, "--json", *advised(ran.err)).report["review"] == []


def test_the_advice_suits_a_file_whose_signals_differ_in_length(denoise):
    np.savez("in.npz", short=0.002 * white(200), long=dipping())
    ran = denoise("run", "in.npz", *ERASING, "--json", "--html", "page.html")
    assert [place["channel"] for place in ran.report["review"]] == [1, 1]
    assert "only long is shown" in page_data("page.html")["notes"][-1]
    assert denoise("run", "in.npz", *ERASING, "-o", "out.npz", *advised(ran.err)).status == 0
    for start in DIPS:
        assert np.array_equal(np.load("out.npz")["long"][start : start + 4], dipping()[start : start + 4])
    assert not np.load("out.npz")["short"].any()


def test_rows_in_a_later_piece_of_a_record_are_counted_as_skip_counts_them(denoise):
    trace = 0.002 * white(100 * SECONDS) + (np.arange(100 * SECONDS) % 300 < 20)
    dip = slice(len(trace) - 150, len(trace) - 146)
    trace[dip] -= 0.04
    break_edf(write_edf("in.edf", {"Fp1": trace}), SECONDS // 2)
    ran = denoise("run", "in.edf", *ERASING, "--json")
    (place,) = ran.report["review"]
    assert dip.start - 20 < place["start"] <= dip.start < dip.stop <= place["end"]
    assert denoise("run", "in.edf", *ERASING, "-o", "out.edf", *advised(ran.err)).status == 0
    before, after = (read_edf(name).signals[0].digital for name in ("in.edf", "out.edf"))
    assert np.array_equal(before[dip], after[dip]) and not np.array_equal(before, after)


def test_the_page_changes_no_sample_and_is_in_the_report(denoise, audio):
    plain = denoise("run", "noisy.wav", "-o", "plain.wav", "--json").report
    paged = denoise("run", "noisy.wav", "-o", "paged.wav", "--html", "page.html", "--json").report
    assert (plain["html"], paged["html"], paged["review"]) == (None, "page.html", [])
    assert Path("plain.wav").read_bytes() == Path("paged.wav").read_bytes()
    assert page_data("page.html")["command"] == "denoise run noisy.wav --output paged.wav"


def test_a_page_is_refused_where_it_would_cost_a_file_or_needs_the_future(denoise, audio):
    assert denoise("run", "noisy.wav", "--html", "clean.wav").refused(2, "end it in .html")
    assert denoise("run", "noisy.wav", "--html", "page.html", "--live").refused(2, "--html needs the whole")
    Path("page.html").write_text("mine")
    assert denoise("run", "noisy.wav", "--html", "page.html", "--no-clobber").status == 1
    assert Path("page.html").read_text() == "mine" and not Path("noisy.denoised.wav").exists()


def test_ten_long_places_fit_in_15_mb(denoise):
    rate, sound = 48_000, 0.001 * white(200 * 48_000).astype("float32")
    for start in range(0, 200, 19):
        sound[start * rate :][: 14 * rate] *= 40
    soundfile.write("in.wav", sound, rate, "FLOAT")
    # Half of the noise stays, so that neither version compresses.
    ran = denoise("run", "in.wav", *ERASING[:-1], "9", "--reduce", "10", "--html", "page.html", "--json")
    assert len(ran.report["review"]) == 10 and 9e6 < Path("page.html").stat().st_size < 15e6
    assert re.search("only the start.*no sound over 12 kHz", " ".join(page_data("page.html")["notes"]))


def test_a_batch_counts_the_places_in_its_last_column_and_writes_a_page_for_each_file(denoise):
    Path("in/deep").mkdir(parents=True)
    write_sound("in/a.wav")
    write_sound("in/deep/b.wav", chords=())
    write_table("in/c.csv", volts=dipping())
    words = ("batch", "in", "-o", "out", *ERASING, "--html", "pages", "--report", "log.csv", "--skip-existing")
    assert re.search(r"To check\W+2 files", denoise(*words).out)
    assert "3 files, done already" in denoise(*words).out
    header, *rows = csv.reader(Path("log.csv").read_text().splitlines())
    assert header[-3:] == ["version", "command", "suspect_places"]
    assert [row[-1] for row in rows] == ["3", "2", "0"]
    assert [len(page_data(f"pages/{name}.html")["clips"]) for name in ("a.wav", "c.csv", "deep/b.wav")] == [3, 2, 1]


def test_compare_tries_each_mode_as_run_would(denoise):
    write_pair("noisy.wav", "clean.wav", frames=24_000, subtype="FLOAT")
    words = ("compare", "noisy.wav", "--keep", "auto,voice,all")
    results = denoise(*words, "--reference", "clean.wav", "--json").report["results"]
    assert len({result["snr"]["output_db"] for result in results}) == len(results) == 3
    for result in results:
        alone = denoise(*shlex.split(result["command"])[1:], "--json").report
        assert alone["snr"]["output_db"] == pytest.approx(result["snr"]["output_db"], abs=1e-3)
    assert denoise(*words, "--json", "--html", "page.html").report["ranked_by"] is None
    assert [one["name"] for one in page_data("page.html")["results"]] == ["keep auto", "keep voice", "keep all"]
    assert "--keep voice" in denoise(*words).out
    assert denoise(*words[:-1], "auto,vioce").refused(2, "vioce", "voice")


def test_compare_repairs_as_run_would(denoise):
    clean = np.sin(np.arange(2000) / 100)
    np.save("clean.npy", clean)
    np.save("in.npy", clean + 0.01 * white(2000) + 5 * (np.arange(2000) % 400 == 200))
    words = ("in.npy", "--declick", "--reference", "clean.npy", "--json")
    results = denoise("compare", *words, "--reduce", "0,12", "--html", "page.html").report["results"]
    assert [result["repair"]["clicks"] for result in results] == [5, 5]
    for result in results:
        alone = denoise("run", *words, "--reduce", result["reduce_db"]).report
        assert alone["snr"]["gain_db"] == pytest.approx(result["snr"]["gain_db"]) and "--declick" in result["command"]


def test_the_excerpt_is_where_the_results_differ_and_holds_what_naming_it_would(denoise):
    sound = 0.001 * white(120 * RATE)
    sound[: 30 * RATE] = 0.5 * np.sign(sound[: 30 * RATE])
    sound[80 * RATE : 82 * RATE] *= 10
    soundfile.write("in.wav", sound, RATE, "FLOAT")
    words = ("compare", "in.wav", *ERASING[:-1], "0.006,0.05")
    denoise(*words, "--html", "found.html")
    (clip,) = page_data("found.html")["clips"]
    denoise(*words, "--html", "named.html", "--excerpt", "71")
    assert clip["start"] == 71 and [clip] == page_data("named.html")["clips"]
