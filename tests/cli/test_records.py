"""Records through every command. A WFDB record is several files, and all of them are looked after."""

import os
from pathlib import Path

import edfio
import numpy as np
import pytest
import soundfile
import wfdb

from denoise_cli.jobs.files.outputs import Staged
from tests.cli.support import contents, snr, trace, write_table
from tests.formats.records import break_edf, read_edf, read_wfdb, wave, write_edf, write_wfdb


def write(name, **options):
    return (write_wfdb if name.endswith(".hea") else write_edf)(name, **options)


def first(name):
    return read_wfdb(name)[0] if name.endswith(".hea") else read_edf(name).signals[0].data


@pytest.mark.parametrize("kind", ["edf", "bdf", "hea"])
def test_a_record_goes_through_an_experiment(denoise, kind):
    clean, noisy, output, rest = (f"{name}.{kind}" for name in ("clean", "noisy", "output", "rest"))
    write(clean, noise=0)
    assert denoise("add-noise", clean, "--snr", 12, "-o", noisy).status == 0
    assert snr(first(clean), first(noisy)) == pytest.approx(12, abs=0.05)
    report = denoise("run", noisy, "-o", output, "--residual", rest, "--reference", clean, "--json").report
    assert (report["kind"], report["rate"]) == ("signal", 100)
    assert report["snr"]["input_db"] == pytest.approx(12, abs=0.05)
    assert snr(first(clean), first(output)) > 20
    np.testing.assert_allclose(first(output) + first(rest), first(noisy), atol=1e-4)
    assert denoise("snr", clean, output, "--json").report["snr_db"] == pytest.approx(report["snr"]["output_db"])
    assert denoise("compare", noisy, "--reference", clean, "--html", "page.html").status == 0


@pytest.mark.parametrize("kind", ["edf", "hea"])
def test_a_record_becomes_a_table_with_its_times(denoise, kind):
    write(f"a.{kind}")
    assert denoise("run", f"a.{kind}", "--column", 1, "--beta", 0, "-o", "a.csv").status == 0
    assert Path("a.csv").read_text().startswith("Time (s),")
    expected = np.column_stack([np.arange(800) / 100, first(f"a.{kind}")])
    np.testing.assert_allclose(np.loadtxt("a.csv", delimiter=",", skiprows=1), expected, atol=1e-9)
    assert denoise("run", f"a.{kind}", "-o", "a.wav").refused(1, "not sound")


@pytest.mark.parametrize("steps", [0.6, 1, 3])
def test_the_estimated_gain_allows_for_coarse_digital_steps(denoise, steps):
    """The noise is this many steps."""
    most = 32767.5 * 0.1 / steps
    write_edf("a.edf", {"ECG": wave(1000)}, limits=(-most, most))
    claimed = denoise("run", "a.edf", "--json").report["snr"]["gain_db"]
    before, after = (snr(wave(1000, noise=0), first(name)) for name in ("a.edf", "a.denoised.edf"))
    assert claimed == pytest.approx(after - before, abs=1)


def test_a_residual_of_nothing_is_flat(denoise):
    write_edf("a.edf")
    assert denoise("run", "a.edf", "--beta", 0, "--residual", "rest.edf").status == 0
    assert np.ptp(first("rest.edf")) == 0


def test_a_jump_between_two_pieces_is_not_smoothed(denoise):
    steps = np.repeat([-0.05, 0.05], 400)
    break_edf(write_edf("a.edf", {"EEG": steps + wave(100, noise=0.1) - wave(100, noise=0)}), 4)
    report = denoise("run", "a.edf", "--json").report
    assert report["columns"] == ["piece 1: EEG", "piece 2: EEG"]
    output = first("a.denoised.edf")
    assert output[400:410].mean() - output[390:400].mean() > 0.07


@pytest.fixture
def night(folder):
    """An ECG in volts above 0, an EEG, and slow readings, one of them at the rate of the other two."""
    signals = [
        edfio.EdfSignal(level + size * wave(rate, seed), rate, label=label, physical_range=limits, prefiltering=filters)
        for seed, (label, rate, level, size, limits, filters) in enumerate(
            [
                ("ECG", 100, 1.6, 0.5, (0, 3.3), "HP:0.1Hz LP:40Hz"),
                ("EEG", 100, 20, 30, (-200, 200), "LP:40Hz"),
                ("Temp", 100, 36, 1, (30, 42), ""),
                ("Thorax", 25, 0, 1, (-2, 2), ""),
                ("X7", 1, 96, 1, (0, 100), ""),
            ]
        )
    ]
    edfio.Edf(signals).write("a.edf")
    return signals


def test_highpass_spares_slow_readings_keeps_a_level_that_is_needed_and_tells_the_header(denoise, night):
    report = denoise("run", "a.edf", "--highpass", 2, "--beta", 0, "--json").report
    ecg, eeg, *slow = after = read_edf("a.denoised.edf").signals
    assert (ecg.data.mean(), eeg.data.mean()) == pytest.approx((night[0].data.mean(), 0), abs=0.01)
    assert (ecg.data.std(), eeg.data.std()) == pytest.approx((0.05, 3), rel=0.15)
    for old, new in zip(night[2:], slow, strict=True):
        np.testing.assert_array_equal(new.digital, old.digital)
    assert [one.prefiltering for one in after] == ["HP:2Hz LP:40Hz", "HP:2Hz LP:40Hz", "", "", ""]
    assert report["clipped"] == 0
    assert "left out for 'Temp', 'Thorax', 'X7'" in report["warnings"][0]
    assert "kept the mean of 'ECG'," in report["warnings"][1]

    assert denoise("run", "a.edf", "--highpass", 2, "--column", "Temp", "-o", "t.npy").status == 0
    assert abs(np.load("t.npy")).max() < 0.5


@pytest.mark.parametrize(
    ("before", "after"),
    [("HP:5Hz", "HP:5Hz"), ("HP:DC N:50Hz", "HP:2Hz N:50Hz"), ("HP: 0,3 s", "HP:2Hz"), ("Highpass 0.1", None)],
)
def test_the_header_names_the_highest_cutoff_or_a_warning_says_that_it_does_not(denoise, before, after):
    edfio.Edf([edfio.EdfSignal(wave(100), 100, label="EEG", prefiltering=before)]).write("a.edf")
    warnings = denoise("run", "a.edf", "--highpass", 2, "--beta", 0, "--json").report["warnings"]
    assert read_edf("a.denoised.edf").signals[0].prefiltering == (after or before)
    assert any("do not show --highpass" in warning for warning in warnings) == (after is None)


def test_a_noise_span_that_is_too_short_for_one_channel_serves_the_others(denoise, night):
    report = denoise("run", "a.edf", "--noise-span", "0s:2s", "--json").report
    assert [track["noise"]["source"] for track in report["tracks"]] == ["span", "span", "estimate"]
    assert "too little of 'X7'" in report["warnings"][0]


def test_times_are_the_recordings_own_across_its_pauses(denoise):
    noise = np.random.default_rng(0).standard_normal(800) * np.repeat([0.3, 0.1, 0.3], [300, 200, 300])
    break_edf(write_edf("a.edf", {"EEG": noise}), 3)
    tracks = denoise("run", "a.edf", "--noise-span", "4s:6s", "--json").report["tracks"]
    assert [track["noise"]["rms"] for track in tracks] == pytest.approx([0.1, 0.1], rel=0.25)
    for words, rows in (("--only 2s:5s", range(200, 400)), ("--skip 0s:7s", range(600, 800))):
        assert denoise("run", "a.edf", *words.split()).status == 0
        changed = np.flatnonzero(first("a.denoised.edf") != first("a.edf"))
        assert (changed[0], changed[-1]) == (rows[0], rows[-1])
    assert denoise("run", "a.edf", "--only", "3s:4s").refused(1, "holds 0 samples")


def test_a_record_of_one_audio_file_can_become_other_audio(denoise):
    soundfile.write("r.wav", 0.5 * wave(500), 4000)
    Path("r.hea").write_text("r 1 4000 4000\nr.wav 16+44 1 16 0\n")
    assert denoise("run", "r.wav", "-o", "out.flac", "--beta", 0).status == 0
    np.testing.assert_array_equal(soundfile.read("out.flac")[0], soundfile.read("r.wav")[0])


@pytest.mark.parametrize("given", ["in", "in/m.hea"])
def test_a_batch_makes_a_whole_multi_segment_record(denoise, given):
    for seed in (1, 2):
        write_wfdb(f"in/m_{seed}.hea", seed=seed)
    Path("in/m.hea").write_text("m/4 2 100 1700\nm_layout 0\nm_1 800\n~ 100\nm_2 800\n")
    Path("in/m_layout.hea").write_text("m_layout 2 100 0\n~ 0 500/mV 16 0 0 0 0 I\n~ 0 500/mV 16 0 0 0 0 V 5\n")
    assert denoise("batch", given, "--out-dir", "out", "--jobs", 1).status == 0
    lead = wfdb.rdrecord("out/m").p_signal[:, 0]
    assert np.isnan(lead[800:900]).all()
    assert snr(np.tile(wave(100, noise=0), 2), np.delete(lead, range(800, 900))) > 22


@pytest.mark.parametrize("name", ["r.hea", "r_1.dat", "r_2.dat"])
def test_any_of_its_files_names_a_record(denoise, name):
    write_wfdb("r.hea", ("16", "212"))
    before = contents()
    assert denoise("run", name, "--json").report["output"] == "r_denoised.hea"
    assert contents().items() > before.items()
    assert set(contents()) - set(before) == {"r_denoised.hea", "r_denoised_1.dat", "r_denoised_2.dat"}
    assert snr(wave(100, noise=0), first("r_denoised.hea")) > 22


@pytest.mark.parametrize("output", ["out.hea", "out.dat", "out"])
def test_any_of_its_files_names_the_output(denoise, output):
    write_wfdb("r.hea")
    assert denoise("run", "r.dat", "-o", output, "--json").report["output"] == "out.hea"
    assert set(contents()) == {"r.hea", "r.dat", "out.hea", "out.dat"}
    assert denoise("run", "r.dat", "-o", os.devnull).status == 0


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("run r.dat -o r.hea", 2, "never overwritten"),
        ("run renamed.hea -o r.hea", 2, "never overwritten"),
        ("run r.hea -o linked.hea", 2, "never overwritten"),
        ("run r.hea -o out.hea --residual out.dat", 2, "both be written"),
        ("run a.csv --noise-clip r.hea -o r.dat", 2, "never overwritten"),
        ("compare r.hea --html r.dat", 2, "r.dat"),
        ("add-noise renamed.hea --snr 3 -o r.hea", 2, "never overwritten"),
        ("batch r.hea --out-dir .", 2, "never overwritten"),
        ("run r.hea -o taken.hea --no-clobber", 1, "taken.dat already exists"),
        ("run r.hea -o folder.hea", 1, "folder.dat is a folder"),
        ("run r.hea -o a.b.hea", 1, "record's name"),
        ("run r.hea -o -", 1, "several files"),
        ("run r.hea -o out.edf", 1, "cannot be written as .edf"),
        ("run a.csv -o out.hea", 1, "cannot be written as .hea"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(denoise, words, status, cause):
    write_wfdb("r.hea")
    write_table("a.csv", value=trace()[1])
    Path("renamed.hea").write_bytes(Path("r.hea").read_bytes())
    Path("linked.dat").symlink_to("r.dat")
    Path("taken.dat").write_text("mine")
    Path("folder.dat").mkdir()
    before = contents()
    assert denoise(*words.split()).refused(status, cause)
    assert contents() == before


def test_a_piped_header_is_not_taken_for_a_table(denoise):
    assert denoise("run", "-", stdin=write_wfdb("r.hea").read_bytes()).refused(1, "WFDB header")


def test_no_signal_file_is_left_without_its_header(denoise, monkeypatch):
    def deliver(self, deliver=Staged.deliver):
        if self.name == "out.hea":
            Path(self.name).write_text("another run was first")
        deliver(self)

    write_wfdb("r.hea")
    monkeypatch.setattr(Staged, "deliver", deliver)
    assert denoise("run", "r.hea", "-o", "out.hea", "--no-clobber").refused(1, "already exists")
    assert set(contents()) == {"r.hea", "r.dat", "out.hea"}


def test_a_batch_has_one_job_for_each_record(denoise):
    write_wfdb("in/deep/r.hea", ("16", "212"))
    write_wfdb("in/r_denoised.hea")
    write_edf("in/a.edf")
    write_table("in/table.dat", value=trace()[1])
    words = ("--out-dir", "out", "--json", "--jobs", 1, "--skip-existing")
    lines = denoise("batch", "in", *words).lines
    assert sorted((line["input"], line["status"]) for line in lines) == [
        (name, "ok") for name in ("in/a.edf", "in/deep/r.hea", "in/table.dat")
    ]
    assert set(contents("out")) == {"a.edf", "table.dat", "deep/r.hea", "deep/r_1.dat", "deep/r_2.dat"}
    assert snr(wave(100, noise=0), first("out/deep/r.hea")) > 22

    Path("out/deep/r_2.dat").unlink()
    assert [line["status"] for line in denoise("batch", "in", *words).lines].count("ok") == 1
    assert len(denoise("batch", *Path("in/deep").iterdir(), *words).lines) == 1


def test_compare_suits_its_options_to_each_channel_as_run_does(denoise, night):
    edfio.Edf(night[1:]).write("b.edf")
    options = ("b.edf", "--highpass", 2, "--reference", "b.edf", "--penalty", "soft", "--json")
    compared, ran = denoise("compare", *options), denoise("run", *options).report
    assert "left out for 'Temp', 'Thorax', 'X7'" in compared.err
    assert compared.report["results"][0]["snr"]["output_db"] == pytest.approx(ran["snr"]["output_db"], abs=0.05)
