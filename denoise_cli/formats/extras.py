"""Imports of optional packages, with the install command when one is missing."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from denoise_cli.errors import DenoiseError
from denoise_cli.quoting import quoted

#: What brings each optional module, as the extras in pyproject.toml list it.
REQUIREMENTS = {
    "matplotlib": "matplotlib>=3.9",
    "av": "av>=18.1",
    "distributed": "dask[distributed]>=2024.8",
    "h5py": "h5py>=3.11",
    "pyarrow": "pyarrow>=16",
    "openpyxl": "openpyxl>=3.1.5",
    "edfio": "edfio>=0.4.18",
}


class MissingExtra(DenoiseError):
    """An optional package is needed, and is not installed."""


def require(module: str, purpose: str) -> ModuleType:
    """Import `module`. `purpose` starts the refusal: "reading a.m4a" gives "reading a.m4a needs av: ..."."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError:
        command = f'{_installer()} "{REQUIREMENTS[package]}"'
        raise MissingExtra(f"{purpose} needs {package}: install it with {command}") from None


def _installer() -> str:
    """The command that adds a package to the environment that we run in, which a bare `pip` may not reach.

    It is given the package rather than our extra, since we are on no index and the clone may be gone.
    """
    prefix, python = Path(sys.prefix), quoted(sys.executable)
    if (prefix / "pipx_metadata.json").exists():
        return f"pipx inject {quoted(prefix.name)}"
    if find_spec("pip"):
        return f"{python} -m pip install"
    settings = prefix / "pyvenv.cfg"
    if settings.exists() and b"\nuv = " in settings.read_bytes():
        return f"uv pip install --python {python}"
    return f"pip --python {python} install"
