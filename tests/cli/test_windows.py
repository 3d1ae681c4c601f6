"""Two ways in which Windows differs. They are stood in for here, and were not tried on Windows itself."""

import errno
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from denoise_cli.cli.failures import BROKEN_PIPE, FAILED, exit_status
from denoise_cli.error_context import error_context
from denoise_cli.jobs.files import names
from tests.cli.support import trace


@pytest.mark.parametrize(("filename", "status"), [(None, BROKEN_PIPE), ("a?.wav", FAILED)])
def test_a_closed_pipe_is_known_by_its_invalid_argument(monkeypatch, filename, status):
    def write():
        with error_context("standard output"):
            raise OSError(errno.EINVAL, "Invalid argument", filename)

    reader, writer = os.pipe()
    with open(reader), open(writer, "w") as pipe:  # noqa: PTH123 - they are descriptors
        monkeypatch.setattr("denoise_cli.error_context.sys", SimpleNamespace(platform="win32", stdout=pipe))
        assert exit_status(write) == status


def test_files_without_inodes_are_told_apart_by_their_paths(denoise, monkeypatch):
    status_of = names.status_of

    def without_inode(name, **options):
        status = status_of(name, **options)
        return status and os.stat_result((status.st_mode, 0, 0, *status[3:]))

    monkeypatch.setattr(names, "status_of", without_inode)
    np.save("a.npy", trace()[1])
    Path("b.npy").touch()
    assert denoise("run", "a.npy", "-o", "b.npy", "--penalty", "soft").status == 0
    assert np.load("b.npy").shape == (600,)
    assert "never overwritten" in denoise("run", "a.npy", "-o", "./a.npy").err
