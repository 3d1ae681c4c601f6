"""The package's shape: which way imports point, and which names are public."""

import ast
import re
from pathlib import Path

import pytest

import denoise_cli

ROOT = Path(denoise_cli.__file__).parent
ARCHITECTURE = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
TABLE = ARCHITECTURE.partition("## Parts")[2].partition("\n## ")[0]
PARTS = [part for cell in re.findall(r"^\| (`.*?) \|", TABLE, re.MULTILINE) for part in re.findall(r"`(\w+)/?`", cell)]
DEPTH = {part: depth for depth, part in enumerate(["__main__", "__init__", *PARTS])}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("part", DEPTH)
def test_imports_point_down(part):
    files = [*(ROOT / part).rglob("*.py"), *ROOT.glob(f"{part}.py")]
    names = {name for path in files for name in imports(path)}
    used = {name.split(".")[1] for name in names if name.startswith("denoise_cli.")} - {part}
    assert [other for other in used if DEPTH[other] <= DEPTH[part]] == []
    if DEPTH[part] > DEPTH["cli"]:
        assert not {name.split(".")[0] for name in names} & {"typer", "rich"}


def test_every_part_has_a_layer():
    assert {path.relative_to(ROOT).parts[0].removesuffix(".py") for path in ROOT.rglob("*.py")} <= set(DEPTH)


def test_streaming_knows_no_signal_processing():
    names = {name for path in (ROOT / "streaming").glob("*.py") for name in imports(path)}
    assert {name.split(".")[1] for name in names if name.startswith("denoise_cli.")} == {"streaming", "errors"}


def test_the_public_names_are_these():
    assert denoise_cli.__all__ == [
        "DenoiseError",
        "Report",
        "Result",
        "UsageError",
        "__version__",
        "denoise",
        "denoised",
    ]
    assert all(hasattr(denoise_cli, name) for name in denoise_cli.__all__)
