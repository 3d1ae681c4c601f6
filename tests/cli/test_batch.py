import csv
import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from denoise_cli.jobs.batch.executor import attempt
from denoise_cli.jobs.batch.finding import Finder
from denoise_cli.version import __version__
from tests.cli.support import PATIENCE, Ran, contents, samples, snr, trace, wait_for, write_pair, write_table


class InProcess:
    """An executor with no start-up time, for the tests that are about the plan rather than the pool."""

    def __init__(self, cores):
        pass

    def run(self, jobs):
        yield from map(attempt, jobs)


@pytest.fixture
def batch(denoise, monkeypatch):
    monkeypatch.setattr("denoise_cli.cli.batch.LocalPool", InProcess)
    return lambda line, **options: denoise("batch", *shlex.split(line), **options)


@pytest.fixture
def archive(folder):
    for seed, name in enumerate(["in/a.wav", "in/b.WAV", "in/deep/er/a.wav"]):
        write_pair(name, name.replace("in/", "truth/"), seed=seed)
    return {"a.wav", "b.WAV", "deep/er/a.wav"}


def statuses(ran):
    return {line["input"]: line["status"] for line in ran.lines}


def test_each_output_and_report_is_runs_and_a_bad_file_fails_alone(denoise, archive):
    write_table("in/log.csv", volts=trace()[1])
    Path("in/bad.wav").write_bytes(b"RIFF\0\0\0\0WAVE")
    ran = denoise("batch", "in", "missing.wav", "--out-dir", "out", "--json", "--penalty", "soft", "--jobs", 2)
    assert ran.status == 1
    made = contents("out")
    assert set(made) == {*archive, "log.csv"}
    lines = {line["input"]: line for line in ran.lines}
    for name in ("in/bad.wav", "missing.wav"):
        assert lines.pop(name)["error"] in ran.err
    assert len(lines) == 4
    for line in lines.values():
        alone = denoise("run", line["input"], "-o", line["output"], "--json", "--penalty", "soft").report
        assert line == alone | {"status": "ok", "error": None}
    assert contents("out") == made


def test_the_summary_counts_what_was_done_ignored_and_failed(batch, archive):
    Path("in/notes.md").write_text("notes")
    Path("in/empty.wav").touch()
    ran = batch("in --out-dir out")
    rows = dict(map(str.strip, line.split("│")[1:3]) for line in ran.out.splitlines()[1:-1])
    assert (rows["Denoised"], rows["Ignored"], rows["Failed"]) == ("3 files", "1 file of another kind", "1 file")


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\0"])
def test_a_list_on_standard_input_keeps_its_subfolders(batch, archive, ending):
    assert batch("- --out-dir out", stdin=b"".join(f"in/{name}".encode() + ending for name in archive)).status == 0
    assert set(contents("out")) == archive


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-8-sig"])
def test_a_list_may_be_written_as_windows_writes_text(batch, archive, encoding):
    write_pair("in/é.wav")
    ran = batch("- --out-dir out --json", stdin="in/a.wav \r\nin/é.wav\r\n \r\n".encode(encoding))
    assert statuses(ran) == {"in/a.wav": "ok", "in/é.wav": "ok"}


def test_a_search_takes_every_extension_that_run_reads(folder):
    wanted = ["a.3gp", "a.avi", "a.m4v", "a.mkv", "a.mov", "a.mp2", "a.mts", "a.rec"]
    for name in [*wanted, "a.md"]:
        Path(name).touch()
    assert [source.name for source in Finder(()).named(".")] == wanted


def test_on_windows_wildcards_are_expanded_and_workers_get_a_group_of_their_own(denoise, archive, monkeypatch):
    flags = []

    def spawn(*arguments, creationflags, **options):
        flags.append(creationflags)
        return subprocess.Popen(*arguments, **options)

    write_pair("in/[1] c.wav")
    for module in ("cli.app", "jobs.batch.local"):
        monkeypatch.setattr(f"denoise_cli.{module}.sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr("denoise_cli.jobs.batch.local.subprocess", SimpleNamespace(Popen=spawn, PIPE=subprocess.PIPE))
    ran = denoise("batch", "in/?.wav", "in/[1]*", "none*", "--out-dir", "out", "--json", "--jobs", 1)
    assert statuses(ran) == {"in/a.wav": "ok", "in/[1] c.wav": "ok", "none*": "failed"}
    assert flags == [0x200]


def test_a_file_named_twice_is_done_once(batch, archive):
    assert len(batch("in/a.wav ./in/a.wav in --out-dir out --json").lines) == 3


def test_a_search_takes_no_output_of_its_own_nor_hidden_files(batch, denoise, archive):
    denoise("run", "in/a.wav")
    Path("in/._a.wav").write_text("resource fork")
    line = "--out-dir in/out --residual in/removed --report in/log.csv --json"
    first = statuses(batch(f"in {line}"))
    assert first == {f"in/{name}": "ok" for name in archive}
    assert statuses(batch(f"in {line}")) == first
    found = "\n".join([*first, "in/out/a.wav", "in/removed/a.wav", "in/log.csv"]).encode()
    assert statuses(batch(f"- {line}", stdin=found)) == first


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("in/a.wav in/deep/er/a.wav --out-dir out", 2, ["in/a.wav", "in/deep/er/a.wav", "out/a.wav"]),
        ("in truth --out-dir out", 2, ["both"]),
        ("in/a.wav a.flac --out-dir out --format npy", 2, ["out/a.npy"]),
        ("in --out-dir in", 2, ["never overwritten"]),
        ("in --out-dir in --skip-existing", 2, ["never overwritten"]),
        ("in --out-dir truth --reference truth", 2, ["the reference"]),
        ("in --out-dir out --residual out", 2, ["both"]),
        ("in --out-dir out --report in/data.csv", 2, ["in/data.csv", "never overwritten"]),
        ("in --out-dir out --report a.flac", 2, [".csv"]),
        ("in --out-dir out --report - --json", 2, ["--report"]),
        ("in --out-dir out --noise-clip -", 2, ["--noise-clip"]),
        ("in --out-dir out --reference missing", 1, ["missing"]),
        ("in --out-dir a.flac", 1, ["a.flac", "not a folder"]),
        ("bare --out-dir out", 1, ["bare", "no audio"]),
        ("--out-dir out", 2, ["no input"]),
        ("in", 2, ["--out-dir"]),
    ],
)
def test_a_plan_that_would_lose_a_file_is_refused_before_any_work(batch, archive, line, status, words):
    Path("bare").mkdir()
    write_pair("a.flac")
    write_table("in/data.csv", volts=trace()[1])
    before = contents()
    assert batch(line).refused(status, *words)
    assert contents() == before


def test_a_reference_folder_is_matched_by_name(batch, archive):
    Path("truth/a.wav").rename("truth/a.flac")
    Path("truth/b.WAV").unlink()
    lines = {line["input"]: line for line in batch("in --out-dir out --reference truth --json").lines}
    assert "truth/b.WAV" in lines.pop("in/b.WAV")["error"]
    assert len(lines) == 2
    for line in lines.values():
        assert line["snr"]["output_db"] == pytest.approx(snr(samples("truth/a.flac"), samples(line["output"])), 1e-5)


def test_skip_existing_does_only_what_is_missing_and_no_clobber_fails_the_rest(batch, archive):
    Path("out").mkdir()
    Path("out/a.wav").write_text("earlier")
    ran = batch("in --out-dir out --skip-existing --json")
    assert (ran.status, statuses(ran)) == (0, {"in/a.wav": "skipped", "in/b.WAV": "ok", "in/deep/er/a.wav": "ok"})
    assert set(statuses(batch("in --out-dir out --no-clobber --json")).values()) == {"failed"}
    assert Path("out/a.wav").read_text() == "earlier"


def test_formats_residuals_and_plots_follow_the_inputs_names(batch, archive):
    assert batch("in/deep --out-dir out --format flac --residual out/removed --plot out").status == 0
    made = {name: content[:4] for name, content in contents("out").items()}
    assert made == {"er/a.flac": b"fLaC", "removed/er/a.flac": b"fLaC", "er/a.wav.png": b"\x89PNG"}


def test_the_report_holds_no_formula_and_its_numbers_stay_numbers(batch):
    risky = ["=1+1.wav", "+x.wav", "-x.wav", "@x.wav", " =x.wav", "\t=é\n.wav"]
    for name in risky:
        write_pair(name)
    write_pair(None, "clean.wav")
    Path("=bad.wav").touch()
    line = f"--out-dir =out --report log.csv --reference clean.wav --beta 900 -- =bad.wav {shlex.join(risky)}"
    assert batch(line).status == 1
    with Path("log.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert sorted(row["status"] for row in rows) == ["failed", *["ok"] * len(risky)]
    for row in rows:
        assert not any(row[key].lstrip().startswith(tuple("=+-@")) for key in ("input", "output", "error"))
        assert row["status"] == "failed" or float(row["snr_gain_db"]) < 0


def report_rows(name="log.csv"):
    with Path(name).open(encoding="utf-8-sig", newline="") as file:
        return {row["input"]: row for row in csv.DictReader(file)}


def test_resuming_keeps_the_earlier_rows_of_the_report(batch, archive):
    line = "--out-dir =out --report log.csv"
    batch(f"in {line}")
    whole = Path("log.csv").read_bytes()
    Path("=out/b.WAV").unlink()
    for inputs in ("in", "./in/", "in/a.wav"):
        assert batch(f"{inputs} {line} --skip-existing").status == 0
        assert Path("log.csv").read_bytes() == whole
    batch(f"in/a.wav {line}")
    assert list(report_rows()) == ["in/a.wav"]


def test_the_report_gives_the_version_and_a_command_that_repeats_each_file(batch, denoise, archive):
    batch("in/a.wav --out-dir out --report log.csv --reduce 9")
    version, command = list(report_rows()["in/a.wav"].items())[16:18]  # New columns go after these.
    made = contents("out")
    Path("out/a.wav").unlink()
    assert denoise(*shlex.split(command[1])[1:]).status == 0
    assert (version, command[0], contents("out")) == (("version", __version__), "command", made)


@pytest.fixture
def stuck(start, archive, folder):
    """A batch that has finished a.wav, and whose one worker is held up in b.WAV by a reference that is a pipe."""
    Path("truth/b.WAV").unlink()
    os.mkfifo("truth/b.WAV")
    process = start(
        *("batch", "in", "--out-dir", "out", "--reference", "truth", "--jobs", "1", "--json"),
        *("--report", "log.csv"),
        start_new_session=True,
    )
    (spool,) = wait_for(lambda: list(folder.parent.glob("spool/.denoise-*")))
    spool.unlink()  # The pipe is this test's device. A batch of files has no such copy.
    (worker,) = psutil.Process(process.pid).children(recursive=True)
    assert len(list(Path("out").glob(".denoise-*"))) == 1
    return process, worker


def test_a_dead_worker_fails_its_file_alone(stuck):
    process, worker = stuck
    worker.kill()
    out, err = process.communicate(timeout=PATIENCE)
    ran = Ran(process.returncode, out, err.decode())
    assert (ran.status, statuses(ran)) == (1, {"in/a.wav": "ok", "in/b.WAV": "failed", "in/deep/er/a.wav": "ok"})
    assert "in/b.WAV: its worker died (signal 9)" in ran.err
    assert set(contents("out")) == {"a.wav", "deep/er/a.wav"}


def test_ctrl_c_keeps_finished_files_and_leaves_no_process(stuck):
    process, worker = stuck
    assert b'"in/a.wav"' in process.stdout.readline()
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(PATIENCE) == -signal.SIGINT
    assert not worker.is_running()
    assert set(contents("out")) == {"a.wav"}
    assert list(report_rows()) == ["in/a.wav"]
    assert process.stderr.read().decode().splitlines() == [
        "denoise: stopped after 1 of 3 files: --skip-existing resumes",
        "denoise: interrupted",
    ]


def test_a_killed_batch_leaves_nothing_behind_and_loses_no_row_once_it_is_resumed(stuck, batch):
    process, _ = stuck
    first = json.loads(process.stdout.readline())
    process.kill()
    process.communicate(timeout=PATIENCE)  # The worker shares standard error, so this ends when it does.
    assert set(contents("out")) == {"a.wav"}
    assert batch("in --out-dir out --report log.csv --skip-existing").status == 0
    assert float(report_rows()["in/a.wav"]["snr_gain_db"]) == first["snr"]["gain_db"]
    assert not list(Path().rglob(".denoise-*"))


def test_a_second_batch_leaves_the_temporary_files_of_one_that_is_running(stuck, batch):
    process, _ = stuck
    theirs = set(Path().rglob(".denoise-*"))
    assert batch("in --out-dir out --report log.csv").status == 0
    assert set(Path().rglob(".denoise-*")) == theirs
    Path("truth/b.WAV").write_bytes(Path("truth/a.wav").read_bytes())
    process.communicate(timeout=PATIENCE)
    assert process.returncode == 0
