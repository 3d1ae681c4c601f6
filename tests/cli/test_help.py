import re
import subprocess
import sys

import pytest

from denoise_cli import __version__
from denoise_cli.cli.app import COMMANDS, build_command
from denoise_cli.schema.declaration import options_of
from denoise_cli.schema.settings import Settings
from tests.cli.support import PATIENCE, write_pair


def imported_by(*words):
    script = "import sys; from denoise_cli.cli import main; main(); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True, timeout=PATIENCE)
    return set(done.stderr.split())


def test_help_imports_nothing_heavy():
    modules = imported_by("--help")
    assert {f"denoise_cli.cli.{name.replace('-', '_')}" for name in COMMANDS} <= modules
    assert not modules & {"scipy", "pywt", "matplotlib", "distributed", "av", "h5py", "openpyxl", "edfio"}


def test_a_clip_pays_for_no_import_that_it_does_not_need(folder):
    write_pair("clip.wav")
    modules = imported_by("run", "clip.wav")
    assert "denoise_cli.pipeline.run" in modules
    assert not modules & {"scipy", "matplotlib", "distributed", "av", "h5py", "openpyxl", "edfio"}


@pytest.mark.parametrize("command", [[], ["run"]])
def test_version_needs_no_other_argument(denoise, command):
    assert denoise(*command, "--version").out == f"denoise {__version__}\n"


def test_the_first_screen_of_runs_help_has_the_options_that_most_people_need(denoise):
    screen = "\n".join(denoise("run", "--help").out.splitlines()[:24])
    assert {"-o", "--reduce", "--keep", "--html", "--declick", "--column"} <= set(screen.split())


def test_the_bare_command_lists_the_others(denoise):
    assert all(name in denoise().out for name in COMMANDS)


def test_a_mistyped_command_gets_a_suggestion(denoise):
    assert denoise("bacth").refused(2, "batch")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_and_explains_every_option(denoise, name):
    assert re.search(rf"Examples?:\s+.*denoise {name}\b", denoise(name, "--help").out)
    assert all(option.help for option in build_command([name]).commands[name].params)


def test_batch_takes_every_option_of_run_and_both_take_every_setting():
    commands = build_command(["run", "batch"]).commands
    run, batch = ({option.name for option in commands[name].params} for name in ("run", "batch"))
    assert run - batch == {"input", "output", "live"}
    assert set(options_of(Settings)) <= run


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("denoise ad", ["add-noise"]),
        ("denoise run --noise-", ["--noise-kind", "--noise-span", "--noise-clip"]),
        ("denoise run a.wav --penalty e", ["elastic-net"]),
        ("denoise batch --wavelet coif1", ["coif1", *(f"coif1{digit}" for digit in range(8))]),
    ],
)
def test_the_shell_completes_commands_options_and_choices(denoise, monkeypatch, capfdbinary, line, offered):
    monkeypatch.setenv("_DENOISE_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", line)
    monkeypatch.setenv("COMP_CWORD", str(len(line.split()) - 1))
    with pytest.raises(SystemExit):
        denoise()
    assert capfdbinary.readouterr().out.decode().split() == offered
