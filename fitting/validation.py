"""Runs validation cases through the package's `denoise`, with the weights that are on trial.

Each trial gets a copy of the package and a process of its own, which runs this file. So the weights meet every guard
that a user's file would, and a release with another network can be tried too. This file imports nothing of `fitting`.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import denoise_cli

PACKAGE = Path(denoise_cli.__file__).parent
#: Noise and errors under this share of the clean power, 40 dB down, hardly count. Clean input then gains 0 at best.
NEGLIGIBLE = 1e-4

#: For each kind of case, an array shaped (cases, 2): the gain in dB over each whole case, and in its worst stretch.
Figures = dict[str, NDArray[Any]]


class Case(NamedTuple):
    kind: str
    clean: NDArray[Any]
    noisy: NDArray[Any]
    #: The keywords for `denoise`.
    options: Mapping[str, Any]
    #: The samples in a stretch.
    stretch: int
    #: The share of the clean power under which an error hardly counts.
    negligible: float = NEGLIGIBLE


def store(cases: Iterable[Case], folder: Path) -> tuple[list[Path], list[Path]]:
    """Every second case of each kind is for choosing among candidates, and the others are for judging the choice."""
    halves: tuple[list[Path], list[Path]] = ([], [])
    counts: dict[str, int] = {}
    for number, case in enumerate(cases):
        counts[case.kind] = counts.get(case.kind, 0) + 1
        (path := folder / f"{number}.pickle").write_bytes(pickle.dumps(tuple(case)))
        halves[counts[case.kind] % 2].append(path)
    return halves


def figures(cases: Iterable[Path], package: Path = PACKAGE, replaced: Mapping[Path, Path] | None = None) -> Figures:
    """`replaced` gives, for files in this checkout's package, the files to use in their place."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(package, Path(folder, PACKAGE.name))
        for shipped, other in (replaced or {}).items():
            shutil.copyfile(other, copy / shipped.relative_to(PACKAGE))
        done = subprocess.run(
            [sys.executable, "-P", __file__],
            input=pickle.dumps(list(cases)),
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": folder},
            check=True,
        )
    return {kind: np.array(rows) for kind, rows in pickle.loads(done.stdout).items()}


def gains(case: Case, result: NDArray[Any]) -> tuple[float, float]:
    """Over the whole case, and in its worst stretch. Each stretch is judged against its own level."""
    starts = np.arange(0, max(len(case.clean) - case.stretch, 0) + 1, case.stretch)
    parts = (case.clean - case.clean.mean(axis=0), case.noisy - case.clean, result - case.clean)
    signal, before, left = (
        np.add.reduceat(np.square(np.abs(part), dtype=float).reshape(len(part), -1).sum(axis=1), starts)
        for part in parts
    )
    # A stretch of silence has no level, and is judged as one that lies 20 dB under the mean.
    least = case.negligible * np.maximum(signal, 0.01 * signal.mean()) + np.finfo(float).tiny
    whole = (before.sum() + least.sum()) / (left.sum() + least.sum())
    return float(10 * np.log10(whole)), float(10 * np.log10((before + least) / (left + least)).min())


def _work() -> None:
    found: dict[str, list[tuple[float, float]]] = {}
    for path in pickle.load(sys.stdin.buffer):
        case = Case(*pickle.loads(path.read_bytes()))
        result = denoise_cli.denoise(case.noisy, jobs=1, **case.options).samples
        found.setdefault(case.kind, []).append(gains(case, result))
    pickle.dump(found, sys.stdout.buffer)


if __name__ == "__main__":
    _work()
