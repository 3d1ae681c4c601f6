"""A network's weights to and from the file that the package reads, with the recipe that made them."""

import copy
import hashlib
import json
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import nn

from denoise_cli.methods.weights import RECIPE, read_weights


class Recipe(NamedTuple):
    """All that it takes to repeat a fit, given the recordings."""

    task: str
    #: It ends in "-dirty" if the code had changes that were not committed.
    commit: str
    steps: int
    seed: int
    rate: float
    threads: int
    #: The starting weights, as `described` gives them. There are none where the fit began at random.
    start: list[dict[str, Any]]
    #: The share of the starting weights that was mixed back in at the end, and the commit that did so.
    blend: dict[str, Any] | None = None
    #: The names in Git of the weights that it was distilled from.
    teachers: tuple[str, ...] = ()
    #: The step and the commit at each resumption.
    resumed: tuple[tuple[int, str], ...] = ()
    #: The step at which these weights were saved, if that was before the end.
    stopped_at: int | None = None


def current_commit() -> str:
    words = ["git", "describe", "--always", "--dirty", "--abbrev=12", "--exclude=*"]
    try:
        return subprocess.run(words, cwd=Path(__file__).parent, capture_output=True, text=True).stdout.strip() or "none"
    except FileNotFoundError:
        return "none"


def described(path: Path) -> dict[str, Any]:
    """A file's name in Git, so that `git show BLOB` gives it back, and its own recipe if it has one."""
    data = path.read_bytes()
    return {"blob": hashlib.sha1(b"blob %d\0" % len(data) + data).hexdigest(), RECIPE: read_recipe(path)}


def read_recipe(path: Path) -> dict[str, Any] | None:
    with np.load(path, allow_pickle=False) as stored:
        return json.loads(stored[RECIPE].item()) if RECIPE in stored else None


def write_weights(network: nn.Module, recipe: Recipe, path: Path) -> None:
    arrays: dict[str, Any] = {name: value.numpy().astype(np.float16) for name, value in network.state_dict().items()}
    arrays[RECIPE] = np.bytes_(json.dumps(recipe._asdict()))
    partial = path.with_suffix(".partial.npz")
    np.savez(partial, **arrays)
    partial.replace(path)


@torch.no_grad()
def blended(network: nn.Module, start: nn.Module, share: float) -> nn.Module:
    """A copy, moved back by that share of the way to `start`."""
    network = copy.deepcopy(network)
    for ours, theirs in zip(network.parameters(), start.parameters(), strict=True):
        ours.lerp_(theirs, share)
    return network


def with_weights(network: nn.Module, *paths: Path) -> nn.Module:
    """With the mean of these files' weights. A mean suits fits that began from the same weights.

    The network may have grown. New inputs and outputs at a layer's end start at zero, and new layers as built.
    """
    state, files = network.state_dict(), {path: read_weights(path) for path in paths}
    for name in {name for weights in files.values() for name in weights} & set(state):
        state[name].zero_()
    for path, weights in files.items():
        for name, stored in weights.items():
            room = state[name].shape if name in state else ()
            if stored.ndim != len(room) or np.any(np.greater(stored.shape, room)):
                raise SystemExit(f"{path} holds {name}, for which this network has no room: start from other weights")
            state[name][tuple(map(slice, stored.shape))] += torch.from_numpy(stored) / len(files)
    return network
