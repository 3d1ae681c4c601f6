from types import SimpleNamespace

from denoise_cli import quoting
from denoise_cli.jobs.command_line import shell_line


def test_a_command_is_quoted_for_the_shell_that_will_run_it(monkeypatch):
    words = ["denoise", r"C:\tapes\a.wav", "Tom's & Al's.wav", "my tapes\\", "0,-1,0,1", 'a "b"']
    monkeypatch.setattr(quoting, "sys", SimpleNamespace(platform="win32"))
    assert shell_line(words) == r'''denoise C:\tapes\a.wav "Tom's & Al's.wav" "my tapes\\" "0,-1,0,1" "a ""b"""'''
