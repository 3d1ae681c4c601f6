"""Reads a file of weights: plain arrays in half precision, and the recipe that made them."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from denoise_cli.streaming.stream import Array

Weights = Mapping[str, Array]

#: The entry that holds no weights but JSON text: the task, commit, steps, seed and starting weights of the fit.
RECIPE = "recipe"


def read_weights(path: Path) -> Weights:
    with np.load(path, allow_pickle=False) as stored:
        return {name: stored[name].astype(np.float32) for name in stored.files if name != RECIPE}


#: For the package's own files, which do not change while it runs.
shipped_weights = cache(read_weights)
