import shlex
from pathlib import Path

import numpy as np
import pytest
import pywt
import soundfile

import denoise_cli
from tests.cli.support import RATE, bursts, contents, samples, snr, trace, write_pair, write_table

pytestmark = pytest.mark.usefixtures("audio")

BARE = ("--transform", "none", "--units", "absolute")


def test_with_no_options_a_cleaner_file_of_the_same_kind_appears_beside_the_input(denoise):
    ran = denoise("run", "noisy.wav")
    assert (ran.status, ran.err) == (0, "")
    info = soundfile.info("noisy.denoised.wav")
    assert (info.frames, info.samplerate, info.channels, info.subtype) == (RATE, RATE, 1, "PCM_16")
    assert snr(bursts(), samples("noisy.denoised.wav")) > snr(bursts(), samples("noisy.wav")) + 5
    for words in (
        "SNR before",
        "SNR after",
        "SNR gained",
        "estimated",
        "Noise level",
        "Operator",
        "noisy.denoised.wav",
    ):
        assert words in ran.out


def test_the_reference_is_compared_with_the_samples_as_stored(denoise):
    write_pair("coarse.wav", subtype="PCM_U8")
    report = denoise("run", "coarse.wav", "-o", "out.wav", "--reference", "clean.wav", "--json").report
    before, after = (snr(samples("clean.wav"), samples(name)) for name in ("coarse.wav", "out.wav"))
    assert (report["input"], report["output"], report["snr"]["source"]) == ("coarse.wav", "out.wav", "reference")
    measured = [report["snr"][key] for key in ("input_db", "output_db", "gain_db")]
    assert measured == pytest.approx([before, after, after - before], abs=1e-4)


def test_an_snr_that_cannot_be_known_is_explained_instead(denoise):
    soundfile.write("silence.wav", np.zeros(RATE), RATE)
    report = denoise("run", "silence.wav", "--json").report
    assert report["snr"]["output_db"] is None
    assert report["snr"]["note"] in denoise("run", "silence.wav").out


@pytest.mark.parametrize("name", ["noisy.wav", "trace.npy"])
@pytest.mark.parametrize("penalty", ["abs", "soft", "hard", "elastic-net", "box"])
def test_the_printed_operator_repeats_the_result(denoise, name, penalty):
    np.save("trace.npy", trace()[1])
    table = denoise("run", name, "-o", "first.npy", "--penalty", penalty).out
    flags = next(line for line in table.splitlines() if "Operator" in line).split("│")[2]
    assert denoise("run", name, "-o", "again.npy", *shlex.split(flags)).status == 0
    np.testing.assert_array_equal(np.load("again.npy"), np.load("first.npy"))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--penalty elastic-net --ridge 0.1 --bound -9:8", {"penalty": "elastic-net", "ridge": 0.1, "bound": (-9, 8)}),
        ("--penalty box --bound 6 --units sigma", {"penalty": "box", "bound": (-6, 6), "units": "sigma"}),
        ("--penalty quad --quad 0,-1,0.1,2", {"penalty": "quad", "quad": (0, -1, 0.1, 2)}),
        ("--rule bayes --wavelet db3 --levels 3", {"rule": "bayes", "wavelet": "db3", "levels": 3}),
        ("--alpha inf --beta 0.5 --sigma 2 --reduce 6", {"alpha": np.inf, "beta": 0.5, "sigma": 2, "reduce": 6}),
        ("--noise-span :200 --transform dwt", {"noise_span": (0, 200), "transform": "dwt"}),
    ],
)
def test_each_option_means_what_it_does_in_python(denoise, flags, options):
    noisy = trace()[1]
    np.save("trace.npy", noisy)
    assert denoise("run", "trace.npy", "-o", "out.npy", *flags.split()).status == 0
    np.testing.assert_array_equal(np.load("out.npy"), denoise_cli.denoise(noisy, **options).samples)


def test_the_bare_operator_is_pywavelets_firm_threshold(denoise):
    noisy = trace()[1]
    np.save("trace.npy", noisy)
    denoise("run", "trace.npy", "-o", "out.npy", "--alpha", 3, "--beta", 1, *BARE)
    np.testing.assert_allclose(np.load("out.npy"), pywt.threshold_firm(noisy, 1, 3), atol=1e-12)


def test_a_noise_clip_at_another_rate_gives_the_noise_level(denoise):
    soundfile.write("room.wav", 0.06 * np.random.default_rng(1).standard_normal(4 * RATE), 4 * RATE)
    noise = denoise("run", "noisy.wav", "--noise-clip", "room.wav", "--json").report["noise"]
    assert noise["source"] == "clip"
    assert noise["rms"] == pytest.approx(0.03, rel=0.15)  # A quarter of its band is in the input's.


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_U8", "PCM_24"])
def test_output_plus_residual_is_exactly_the_input(denoise, subtype):
    write_pair("in.wav", subtype=subtype)
    report = denoise("run", "in.wav", "-o", "out.wav", "--residual", "removed.wav", "--json").report
    assert (report["residual"], report["warnings"]) == ("removed.wav", [])
    assert samples("removed.wav").any()
    np.testing.assert_array_equal(samples("out.wav") + samples("removed.wav"), samples("in.wav"))


def test_a_residual_that_its_format_must_round_says_so(denoise):
    write_pair("in.wav", subtype="ULAW")
    assert "not exactly the input" in denoise("run", "in.wav", "--residual", "removed.wav").err


def test_clipped_samples_are_counted(denoise):
    soundfile.write("loud.wav", np.r_[bursts(), 1.5, -2.0, 3.0], RATE, subtype="FLOAT")
    assert denoise("run", "loud.wav", "-o", "out.flac", "--beta", 0, "--json").report["clipped"] == 3
    assert "3 samples" in denoise("run", "loud.wav", "-o", "out.flac", "--beta", 0).out


def test_the_report_names_the_columns_taken(denoise):
    write_table("log.csv", left=trace(seed=1)[1], right=trace(seed=2)[1])
    assert denoise("run", "log.csv", "--json").report["columns"] == ["left", "right"]
    assert "right (600 samples" in denoise("run", "log.csv", "--column", 3).out


def test_a_reference_table_is_matched_by_column_name(denoise):
    clean, noisy = trace()
    write_table("log.csv", up=noisy, down=-noisy)
    write_table("truth.csv", down=-clean, other=noisy, up=clean)
    report = denoise("run", "log.csv", "--reference", "truth.csv", "--json").report
    assert report["snr"]["input_db"] == pytest.approx(snr(clean, noisy), abs=1e-4)


def test_an_array_can_be_the_reference_of_a_named_column(denoise):
    clean, noisy = trace()
    write_table("log.csv", volts=noisy, other=noisy[::-1])
    np.save("truth.npy", clean)
    report = denoise("run", "log.csv", "--column", "volts", "--reference", "truth.npy", "--json").report
    assert report["snr"]["input_db"] == pytest.approx(snr(clean, noisy), abs=1e-4)


def test_variables_of_different_lengths_are_each_denoised_and_reported(denoise):
    (short, noisy_short), (long, noisy_long) = trace(300), trace(900)
    np.savez("both.npz", short=noisy_short, long=noisy_long)
    np.savez("truth.npz", long=long, short=short)
    report = denoise("run", "both.npz", "-o", "out.npz", "--reference", "truth.npz", "--json").report
    out = np.load("out.npz")
    by_name = {track["columns"][0]: track["snr"]["output_db"] for track in report["tracks"]}
    assert by_name == pytest.approx({"short": snr(short, out["short"]), "long": snr(long, out["long"])})
    assert report["snr"]["output_db"] == pytest.approx(snr(np.r_[short, long], np.r_[out["short"], out["long"]]))


def test_the_extension_or_the_format_option_picks_the_format(denoise):
    denoise("run", "noisy.wav", "--format", "FLAC")
    denoise("run", "noisy.wav", "-o", "out.npy")
    assert soundfile.info("noisy.denoised.flac").format == "FLAC"
    np.testing.assert_allclose(np.load("out.npy"), samples("noisy.denoised.flac"), atol=2**-15)


def test_an_input_without_an_extension_keeps_its_format(denoise):
    Path("noisy.wav").rename("take")
    assert denoise("run", "take", "--json").report["output"] == "take.denoised"
    assert Path("take.denoised").read_bytes().startswith(b"RIFF")


def test_plot_draws_a_picture_in_the_format_of_its_extension(denoise):
    assert denoise("run", "noisy.wav", "--plot", "picture.SVG", "--json").report["plot"] == "picture.SVG"
    assert b"<svg" in Path("picture.SVG").read_bytes()


def test_quiet_prints_warnings_and_nothing_else(denoise):
    np.save("trace.npy", trace(100)[1])
    ran = denoise("run", "trace.npy", "--levels", 30, "--quiet")
    assert (ran.status, ran.out) == (0, "")
    assert ran.err.startswith("denoise: warning: ")


def test_the_number_of_jobs_does_not_change_the_file(denoise):
    for jobs in (1, 3):
        denoise("run", "noisy.wav", "-o", f"{jobs}.wav", "--jobs", jobs)
    assert Path("1.wav").read_bytes() == Path("3.wav").read_bytes()


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("missing.wav", 1, ["missing.wav", "no such file"]),
        ("nowhere/missing.wav", 1, ["nowhere/missing.wav"]),
        ("empty.wav", 1, ["empty.wav", "empty"]),
        ("junk.wav", 1, ["junk.wav"]),
        ("folder", 1, ["folder", "batch"]),
        ("noisy.wav --reference short.wav", 1, ["short.wav", "100", "8,000"]),
        ("noisy.wav --reference fast.wav", 1, ["fast.wav", "16000 Hz"]),
        ("noisy.wav --reference stereo.wav", 1, ["stereo.wav", "channel"]),
        ("noisy.wav --noise-clip missing.wav", 1, ["missing.wav"]),
        ("noisy.wav -o folder", 1, ["folder is a folder"]),
        ("noisy.wav -o nowhere/out.wav", 1, ["nowhere/out.wav", "does not exist"]),
        ("noisy.wav -o out.xyz", 1, ["out.xyz", ".wav"]),
        (f"noisy.wav -o {'x' * 300}.wav", 1, ["too long"]),
        ("noisy.wav -o ''", 2, ["empty"]),
        ("noisy.wav -o out.wav --format flac", 2, ["--format"]),
        ("noisy.wav --plot picture.gif", 2, ["--plot", ".png"]),
        ("noisy.wav --alpha -1", 2, ["--alpha"]),
        ("noisy.wav --beta nan", 2, ["--beta"]),
        ("noisy.wav --beta much", 2, ["--beta"]),
        ("noisy.wav --bound 1:2:3", 2, ["--bound", "LO:HI"]),
        ("noisy.wav --penalty quad --quad 1,2", 2, ["--quad", "four"]),
        ("noisy.wav --noise-span 3", 2, ["--noise-span", "START:END"]),
        ("noisy.wav --noise-clip clean.wav --sigma 1", 2, ["--noise-clip", "--sigma"]),
        ("noisy.wav --penalty frim", 2, ["did you mean firm"]),
        ("noisy.wav --wavelet sym88", 2, ["did you mean sym8"]),
        ("noisy.wav --jobs 0", 2, ["--jobs"]),
        ("noisy.wav --refrence clean.wav", 2, ["--reference"]),
        ("noisy.wav clean.wav", 2, ["clean.wav"]),
        ("- --reference -", 2, ["both standard input"]),
        ("", 2, ["INPUT"]),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(denoise, line, status, words):
    Path("empty.wav").touch()
    Path("junk.wav").write_bytes(np.random.default_rng(0).bytes(500))
    Path("folder").mkdir()
    soundfile.write("short.wav", bursts(100), RATE)
    soundfile.write("fast.wav", bursts(), 2 * RATE)
    soundfile.write("stereo.wav", np.c_[bursts(), bursts()], RATE)
    before = contents()
    assert denoise("run", *shlex.split(line)).refused(status, *words)
    assert contents() == before


def test_even_a_bug_is_one_line_and_leaves_nothing(denoise, monkeypatch):
    monkeypatch.delenv("DENOISE_DEBUG")
    monkeypatch.setattr("denoise_cli.pipeline.window.shrink", lambda *_: 1 / 0)
    before = contents()
    assert denoise("run", "noisy.wav").refused(1, "ZeroDivisionError", "DENOISE_DEBUG=1")
    assert contents() == before


def test_a_rate_is_given_to_a_table_and_never_makes_it_sound(denoise):
    Path("trace.txt").write_text("\n".join(f"{value:.4f}" for value in trace()[1]))
    report = denoise("run", "trace.txt", "--rate", "44100.5", "--noise-span", "0:40", "--json").report
    assert (report["kind"], report["rate"], report["transform"]["name"]) == ("signal", 44100.5, "swt")
    assert denoise("run", "trace.txt", "--rate", "8000", "-o", "out.wav").refused(1, "not sound")
    assert denoise("run", "trace.txt", "--rate", "nan").refused(2, "--rate")
    assert "--rate 250" in denoise("compare", "trace.txt", "--rate", "250", "--json").report["command"]


def test_sound_keeps_its_own_rate(denoise):
    report = denoise("run", "noisy.wav", "--rate", "100", "--json").report
    assert (report["kind"], repr(report["rate"])) == ("sound", "8000")
    assert "--rate 100 is ignored" in report["warnings"][0]
