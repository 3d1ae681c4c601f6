"""The fit itself: one network, its optimisers, and a checkpoint to resume from."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from fitting.muon import Muon
from fitting.sound import loss
from fitting.sound.batches import PRECISION, Batch
from fitting.sound.network import Network

PEAK_RATE, WEIGHT_DECAY = 2.5e-3, 0.04
WARM_UP_STEPS = 60
#: The learning rate falls in a straight line over this last share of the fit.
COOLING = 0.85
#: The weights that are kept are an average over about this many steps. Over 200, the worst cases still swing by 1 dB.
AVERAGED = 2500


class Lesson(NamedTuple):
    """What one batch teaches."""

    loss: float
    gradients: Sequence[torch.Tensor]


class Fit:
    def __init__(self, peak_rate: float = PEAK_RATE) -> None:
        torch.manual_seed(0)
        self._peak_rate = peak_rate
        self.network = Network()
        self.average = copy.deepcopy(self.network).requires_grad_(False)
        self.steps, self.minutes = 0, 0.0
        # Muon learns about twice as much from a step as Adam, but is meant for the hidden layers' matrices alone.
        named = dict(self.network.named_parameters())
        hidden = [name for name in named if name.endswith(".weight") and not name.startswith("output")]
        matrices = [named.pop(name) for name in hidden]
        self._optimisers = [
            Muon(matrices, WEIGHT_DECAY),
            torch.optim.AdamW(named.values(), betas=(0.9, 0.98), weight_decay=0, fused=True),
        ]

    def lesson(self, batch: Batch) -> Lesson:
        """Changes nothing, so several threads may each take a batch."""
        total = _judged(self.network, batch).total()
        return Lesson(total.item(), torch.autograd.grad(total, list(self.network.parameters())))

    def step(self, lessons: Sequence[Lesson], progress: float) -> None:
        """`progress` runs from 0 to 1 over the whole fit."""
        for parameter, *gradients in zip(self.network.parameters(), *(one.gradients for one in lessons), strict=True):
            parameter.grad = torch.stack(gradients).mean(0)
        self.steps += 1
        if torch.nn.utils.clip_grad_norm_(self.network.parameters(), 20).isfinite():
            rate = self._peak_rate * min(1, self.steps / WARM_UP_STEPS) * min(1, (1 - progress) / COOLING + 0.005)
            for optimiser in self._optimisers:
                optimiser.param_groups[0]["lr"] = rate
                optimiser.step()
        for mean, latest in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.lerp_(latest.detach(), max(1 / AVERAGED, 4 / (self.steps + 3)))

    def validate(self, batches: Sequence[Batch]) -> loss.Terms:
        with torch.no_grad():
            judged = [_judged(self.average, batch) for batch in batches]
        return loss.Terms(*map(torch.cat, zip(*judged, strict=True)))

    def save(self, path: Path) -> None:
        parts = [part.state_dict() for part in (self.network, self.average, *self._optimisers)]
        torch.save({"parts": parts, "steps": self.steps, "minutes": self.minutes}, path.with_suffix(".partial"))
        path.with_suffix(".partial").replace(path)

    def start_from(self, *files: Path) -> None:
        """The mean of several moments of one fit has fewer quirks than any one of them."""
        stored = [dict(np.load(path)) for path in files]
        means = {name: np.mean([one[name] for one in stored], axis=0, dtype=np.float32) for name in stored[0]}
        self.network.load_state_dict({name: torch.from_numpy(mean) for name, mean in means.items()})

    def resume(self, path: Path) -> None:
        stored = torch.load(path)
        self.steps, self.minutes = stored["steps"], stored["minutes"]
        for part, state in zip((self.network, self.average, *self._optimisers), stored["parts"], strict=True):
            part.load_state_dict(state)


def _judged(network: Network, batch: Batch) -> loss.Terms:
    with torch.autocast("cpu", torch.bfloat16, enabled=torch.bfloat16 == PRECISION):
        prediction = network(batch.moving, batch.fixed)
    return loss.terms(*prediction, batch)
