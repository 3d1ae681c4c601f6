import shlex
import sys
import tomllib
from pathlib import Path

import pytest

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import extras

EXTRAS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]["optional-dependencies"]


def test_the_hints_name_what_the_extras_bring():
    names = EXTRAS["all"][0].partition("[")[2].rstrip("]").split(",")
    direct = {requirement.partition(";")[0] for requirement in EXTRAS["all"][1:]}
    assert set(extras.REQUIREMENTS.values()) == direct.union(*(EXTRAS[name] for name in names))
    assert set(EXTRAS["mat"] + EXTRAS["hdf5"]) == direct


@pytest.mark.parametrize(
    ("files", "has_pip", "command"),
    [
        ({}, True, "PYTHON -m pip install"),
        ({"pipx_metadata.json": "{}"}, True, "pipx inject denoise-cli"),
        ({"pyvenv.cfg": "home = /usr/bin\nuv = 0.5.0\n"}, False, "uv pip install --python PYTHON"),
        ({"pyvenv.cfg": "home = /usr/bin\n"}, False, "pip --python PYTHON install"),
    ],
)
def test_the_hint_suits_the_way_it_was_installed(tmp_path, monkeypatch, files, has_pip, command):
    prefix = tmp_path / "my tools" / "denoise-cli"
    prefix.mkdir(parents=True)
    for name, content in files.items():
        (prefix / name).write_text(content)
    monkeypatch.setattr(sys, "prefix", str(prefix))
    monkeypatch.setattr(sys, "executable", str(prefix / "python"))
    monkeypatch.setattr(extras, "find_spec", lambda _: has_pip)
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(DenoiseError) as refusal:
        extras.require("av", "reading a.m4a")
    words = [sys.executable if word == "PYTHON" else word for word in command.split()]
    assert shlex.split(str(refusal.value).partition("install it with ")[2]) == [*words, "av>=18.1"]
