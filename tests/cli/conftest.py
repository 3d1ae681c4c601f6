import signal
import subprocess
import tempfile

import pytest

from denoise_cli.cli import terminal
from denoise_cli.cli.signals import STOPS
from tests.cli.support import COMMAND, invoke, write_pair


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder. The system's temporary folder is private to the test, and must end up empty."""
    work, spool = tmp_path / "work", tmp_path / "spool"
    work.mkdir()
    spool.mkdir()
    monkeypatch.chdir(work)
    monkeypatch.setenv("TMPDIR", str(spool))
    monkeypatch.setenv("DENOISE_DEBUG", "1")
    monkeypatch.setattr(tempfile, "tempdir", None)
    yield work
    assert not list(tmp_path.rglob(".denoise-*")), "a temporary file was left behind"


@pytest.fixture
def audio(folder):
    """noisy.wav and clean.wav in the working folder."""
    write_pair("noisy.wav", "clean.wav")


@pytest.fixture
def denoise(folder, capfdbinary, monkeypatch):
    """Runs a command line in this process. Its report is not folded, so that a test can look for a phrase."""
    monkeypatch.setattr(terminal, "WIDTH", 10_000)
    return lambda *words, stdin=b"": invoke(words, stdin, capfdbinary, monkeypatch)


@pytest.fixture
def start(folder):
    """Starts a command line as a process, which is killed if the test leaves it running."""
    processes = []

    def start(*words, **options):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        options.setdefault("preexec_fn", _heed_signals)
        processes.append(subprocess.Popen([*COMMAND, *words], **streams | options))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


def _heed_signals():
    """The tests may themselves run under nohup or in the background, where a signal is ignored."""
    for number in STOPS:
        signal.signal(number, signal.SIG_DFL)
