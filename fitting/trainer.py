"""The steps of a fit: one network, its optimisers, the average that is kept, and a checkpoint to resume from."""

import copy
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from fitting.muon import Muon
from fitting.task import Task
from fitting.weights import Recipe

#: Muon's matrices shrink by this share of the learning rate at each step.
WEIGHT_DECAY = 0.04
#: A gradient with a larger norm is scaled down to this one, so that one odd batch cannot undo the fit.
LARGEST_GRADIENT = 20
#: The learning rate rises over these first steps, while the optimisers' averages fill.
WARM_UP_STEPS = 60
#: The learning rate falls in a straight line over this last share of the steps.
COOLING = 0.7
#: The weights that are kept are an average over about this share of the steps so far. Those of one step have quirks.
AVERAGED = 0.1


class Trainer:
    def __init__(self, task: Task, network: nn.Module, recipe: Recipe) -> None:
        self._task, self._network, self.recipe = task, network, recipe
        self.average = copy.deepcopy(network).requires_grad_(False)
        self.step = 0
        # Muon learns about twice as much from a step as Adam, but is meant for the hidden layers' matrices alone.
        named = dict(network.named_parameters())
        hidden = [name for name in named if name.endswith(".weight") and not name.startswith("output")]
        matrices = [named.pop(name) for name in hidden if named[name].ndim > 1]
        self._optimisers = [
            Muon(matrices, WEIGHT_DECAY),
            torch.optim.AdamW(named.values(), betas=(0.9, 0.98), weight_decay=0, fused=True),
        ]

    def losses(self) -> Iterator[float]:
        """Takes the steps that are left, and gives the loss of each. Every thread adds a batch to a step."""
        randoms = np.random.default_rng([self.recipe.seed, self.step]).spawn(self.recipe.threads)
        supplies = [self._task.batches(random) for random in randoms]
        with ThreadPoolExecutor(len(supplies), initializer=torch.set_flush_denormal, initargs=(True,)) as pool:
            while self.step < self.recipe.steps:
                losses, gradients = zip(*pool.map(self._gradients, supplies), strict=True)
                for parameter, *each in zip(self._network.parameters(), *gradients, strict=True):
                    parameter.grad = sum(each) / len(each)
                self._update()
                yield float(np.mean(losses))

    def save(self, path: Path) -> None:
        stored = {"parts": [part.state_dict() for part in self._parts], "step": self.step}
        torch.save(stored | {"recipe": self.recipe._asdict()}, path.with_suffix(".partial"))
        path.with_suffix(".partial").replace(path)

    def resume(self, path: Path) -> None:
        """The options must be the first run's. Only the steps may change, until the learning rate begins to fall."""
        stored = torch.load(path)
        first, self.step = Recipe(**stored["recipe"]), stored["step"]
        wanted = self.recipe._replace(commit=first.commit, resumed=first.resumed)
        if self.step <= (1 - COOLING) * min(first.steps, wanted.steps):
            first = first._replace(steps=wanted.steps)
        if first != wanted:
            raise SystemExit(f"{path} is from a fit with other options: give the same ones, or delete it to start anew")
        if self.step < first.steps:
            first = first._replace(resumed=(*first.resumed, (self.step, self.recipe.commit)))
        self.recipe = first
        for part, state in zip(self._parts, stored["parts"], strict=True):
            part.load_state_dict(state)

    @property
    def _parts(self) -> list[Any]:
        return [self._network, self.average, *self._optimisers]

    def _gradients(self, batches: Iterator[Any]) -> tuple[float, tuple[Tensor, ...]]:
        loss = self._task.loss(self._network, next(batches))
        return loss.item(), torch.autograd.grad(loss, list(self._network.parameters()), materialize_grads=True)

    def _update(self) -> None:
        left = 1 - self.step / self.recipe.steps
        self.step += 1
        if nn.utils.clip_grad_norm_(self._network.parameters(), LARGEST_GRADIENT).isfinite():
            for optimiser in self._optimisers:
                share = min(1, self.step / WARM_UP_STEPS, left / COOLING)
                optimiser.param_groups[0]["lr"] = self.recipe.rate * share
                optimiser.step()
        for mean, latest in zip(self.average.parameters(), self._network.parameters(), strict=True):
            mean.lerp_(latest.detach(), min(1, 1 / (AVERAGED * self.step)))
