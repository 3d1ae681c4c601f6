"""The Muon optimiser (Jordan and others, 2024): momentum, with each matrix's singular values brought near 1.

`torch.optim.Muon` always works in bfloat16. On a processor without it, that takes longer than all the rest of a step.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM = 0.95
#: The coefficients of the authors' quintic polynomial.
LINEAR, CUBIC, QUINTIC = 3.4445, -4.775, 2.0315
#: Applied this many times, it takes every singular value to about 1.
ITERATIONS = 5
#: The RMS of an update, which is about Adam's, so that the two can share a learning rate.
UPDATE_RMS = 0.2


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[Tensor], weight_decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for matrix in group["params"]:
            mean = self.state[matrix].setdefault("mean", torch.zeros_like(matrix)).lerp_(matrix.grad, 1 - MOMENTUM)
            update = _orthogonalised(matrix.grad.lerp(mean, MOMENTUM).flatten(1))
            matrix.mul_(1 - group["lr"] * group["weight_decay"])
            matrix.sub_(update.reshape(matrix.shape), alpha=group["lr"] * UPDATE_RMS * max(update.shape) ** 0.5)


def _orthogonalised(matrix: Tensor) -> Tensor:
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix = matrix / matrix.norm().clamp_min(1e-7)
    for _ in range(ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=CUBIC, alpha=QUINTIC), matrix, beta=LINEAR)
    return matrix
