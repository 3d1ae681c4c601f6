"""The manual's commands work, and its reference is the program's."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from denoise_cli.cli.app import COMMANDS
from tests.cli.support import COMMAND, PATIENCE, ROOT, trace

REFERENCE = (ROOT / "docs/commands.md").read_text("utf-8")
# Anything but plain words needs a real shell. The rest runs in this process, which is much quicker.
NEEDS_SHELL = re.compile(r"[|<>$*;&]|^ffmpeg ", re.MULTILINE)


@pytest.fixture
def follow(denoise, folder, monkeypatch):
    """Runs a script from the manual in a copy of the clone's sample data."""
    shutil.copytree(ROOT / "sample_data", "sample_data")
    shutil.copy("sample_data/speech_noisy.wav", "input.wav")
    launcher = folder.parent / "denoise"
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    launcher.chmod(0o755)
    monkeypatch.setenv("PATH", f"{launcher.parent}{os.pathsep}{os.environ['PATH']}")

    def follow(script):
        if any(tool in script and not shutil.which(tool) for tool in ("ffmpeg", "sox")):
            pytest.skip("needs ffmpeg and sox")
        if NEEDS_SHELL.search(script):
            subprocess.run(["bash", "-o", "pipefail", "-ec", script], check=True, timeout=PATIENCE)
            return
        for line in script.splitlines():
            program, *words = shlex.split(line, comments=True)
            ran = denoise(*words)
            assert (program, ran.status) == ("denoise", 0), f"{line}\n{ran.err}"

    return follow


def scripts(page):
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)
    assert blocks
    return [pytest.param(block, id=f"{Path(page).stem}-{number}") for number, block in enumerate(blocks, 1)]


@pytest.mark.parametrize(
    "script",
    [one for page in ("sound", "signals", "repair", "checking", "batch") for one in scripts(f"docs/{page}.md")],
)
def test_each_recipe_works_as_written(follow, script):
    before = set(Path().iterdir())
    follow(script)
    assert set(Path().iterdir()) > before


def test_the_readmes_commands_work_in_order(follow):
    readme = (ROOT / "README.md").read_text("utf-8").replace("\\\n", "")
    code = "".join(re.findall(r"^```.*?^```|^ {4}[^\n]*\n", readme, re.MULTILINE | re.DOTALL))
    lines = re.findall(r"^\s*(?:\$ )?(?:\.venv/bin/)?(denoise .*)", code, re.MULTILINE)
    assert lines
    for line in lines:
        follow(line)


def test_the_sample_report_is_real_but_for_its_figures_and_every_row_is_explained(denoise, follow):
    page = (ROOT / "docs/checking.md").read_text("utf-8")
    sample, explanation = page.partition("```text\n")[2].split("```", 1)
    real = denoise("run", "sample_data/speech_noisy.wav").out

    def shape(report):
        return re.sub(r"(about )?[-+]?\d[\d.]*( to [-+]?\d+)?|[ ─]", "", report)

    assert shape(sample) == shape(real)
    assert all(label in explanation for label in re.findall(r"^│ (.*?) +│", real, re.MULTILINE))


@pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("[ds]*/*.md"))], ids=lambda page: page.name
)
def test_every_link_within_the_manual_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_is_current():
    updated = runpy.run_path(str(ROOT / "docs/update_commands.py"))["updated"]
    assert updated(REFERENCE) == REFERENCE, "run: python docs/update_commands.py"


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_has_every_option_that_help_shows(denoise, name):
    shown = set(re.findall(r"--[a-z][a-z-]+", denoise(name, "--help").out)) - {"--help"}
    assert shown
    assert shown <= set(re.findall(r"^\| `(--[a-z-]+)", REFERENCE, re.MULTILINE))


@pytest.mark.parametrize("line", ["run a.npy", "snr a.npy a.npy", "add-noise a.npy --snr 5"])
def test_the_reference_names_every_json_key(denoise, line):
    np.save("a.npy", trace()[1])
    report = denoise(*line.split(), "--json").report
    keys = {*report, *(key for value in report.values() if isinstance(value, dict) for key in value)}
    section = REFERENCE.partition(f"### {line.split()[0]}\n")[2].partition("###")[0]
    assert keys <= set(re.findall(r"`(\w+)`", section))
