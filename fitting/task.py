"""What the trainer needs to know about a model."""

from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from torch import Tensor, nn

from fitting.validation import Case

#: Each class is built from the folder of recordings, and a folder in which it may keep them decoded.
TASKS = {
    "sound": "fitting.sound.task.SoundTask",
    "signal": "fitting.signal.task.SignalTask",
}


class Task(Protocol):
    #: The file in the package that the fit is to replace.
    weights: Path
    #: The steps and the highest learning rate, where the command gives none.
    steps: int
    rate: float

    def network(self) -> nn.Module:
        """Untrained. Muon takes the matrices named `*.weight`, but for `output*`, and AdamW the rest."""

    def batches(self, random: np.random.Generator) -> Iterator[Any]:
        """Without end, and from the fitted sources alone."""

    def loss(self, network: nn.Module, batch: Any) -> Tensor: ...

    def cases(self) -> Iterator[Case]:
        """For the gate: from the held-out sources alone, the same each time, and some dozens of each kind."""


def make_task(name: str, data: Path, work: Path, teachers: Sequence[Path]) -> Task:
    module, _, kind = TASKS[name].rpartition(".")
    task: Task = getattr(import_module(module), kind)(data, work, **({"teachers": teachers} if teachers else {}))
    return task
