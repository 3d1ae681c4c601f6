"""Prints pip constraints that hold each package that users install at the lowest version in pyproject.toml."""

import re
import tomllib
from pathlib import Path

#: Extras for working on the project, whose versions are no promise to users.
TOOLS = ("dev", "recipes", "bench", "fit")

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [needs for extra, needs in project["optional-dependencies"].items() if extra not in TOOLS]
for needs in (project["dependencies"], *extras):
    for requirement in needs:
        if requirement.startswith(project["name"]):
            continue
        floor = re.match(r"([\w.-]+)(?:\[.*\])?\s*[>=]=\s*([\w.]+)", requirement)
        if floor is None:
            raise SystemExit(f"pyproject.toml gives no lowest version for {requirement}")
        print(f"{floor[1]}=={floor[2]}")
