"""Examples as tensors, with all that the loss needs of them worked out once."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from fitting.sound.examples import Example
from fitting.sound.network import KINDS

#: Where the processor has it, the network learns in half precision, which is twice as fast.
PRECISION = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
#: An example costs half as much to make as to learn from, so each is used this many times.
ECHOES = 2
#: Examples wait in a pool of this size, so that their uses lie some batches apart.
REPLAYED = 80


class Batch(NamedTuple):
    moving: Sequence[Tensor]
    fixed: Tensor
    #: The mixture's coefficients under 4 kHz.
    fine: Tensor
    low: Tensor
    #: The power of the clean sound and of the noise, on the fine grid.
    fine_power: Tensor
    #: The rest is `sampled`. These have their real and imaginary parts on the second axis.
    noisy_low: Tensor
    clean_low: Tensor
    #: The power of the mixture, the clean sound and the noise, on the upper grid.
    upper: Tensor
    is_speech: Tensor
    presence: Tensor
    unit: Tensor
    least_gain: Tensor
    #: A teacher's log SNR in the cells that `loss.compared` picks, and 1 if there was a teacher.
    taught_fine: Tensor
    taught_coarse: Tensor
    is_taught: Tensor


def sampled(grid: Tensor, steps: int) -> Tensor:
    """The one cell a step on which the loss is taken. Neighbours say much the same, and would cost as much again.

    On the upper grid it is the first and the second of the step in turn, since each has weights of its own.
    """
    if grid.shape[-1] == 2 * steps:
        return grid.unflatten(-1, (-1, 4))[..., ::3].flatten(-2)
    return grid.unflatten(-1, (-1, 8))[..., 1::5].flatten(-2)


def parts(coefficients: Tensor) -> Tensor:
    return torch.view_as_real(coefficients).movedim(-1, -3).contiguous()


def prepared(example: Example, precision: torch.dtype = PRECISION) -> Batch:
    tensors = {name: torch.from_numpy(part) for name, part in example._asdict().items()}
    fine, low, upper, steps = tensors["fine"], tensors["low"], tensors["upper"], example.fine.shape[1]
    derived: dict[str, Any] = {
        "moving": [part.permute(2, 0, 1).contiguous() for part in tensors["moving"].to(precision).split(KINDS)],
        "noisy_low": parts(sampled(low, steps)),
        "clean_low": parts(sampled(tensors["clean_low"], steps)),
        "upper": sampled(upper, steps),
        "taught_fine": torch.zeros(len(fine), steps // 2),
        "taught_coarse": torch.zeros(len(low) + upper.shape[1], steps),
        "is_taught": torch.tensor(0.0),
    }
    return Batch(**tensors | derived)


def stacked(examples: Sequence[Batch]) -> Batch:
    moving, *rest = zip(*examples, strict=True)
    return Batch([*map(torch.stack, zip(*moving, strict=True))], *map(torch.stack, rest))


def replayed(examples: Iterator[Batch], size: int, random: np.random.Generator) -> Iterator[Batch]:
    waiting: list[Batch] = []
    while True:
        for _ in range(size // ECHOES * (1 if len(waiting) >= REPLAYED else 2)):
            waiting += [next(examples)] * ECHOES
        yield stacked([waiting.pop(random.integers(len(waiting))) for _ in range(size)])
