"""What a prediction costs: the error that shrinking with it would leave, in dB, and a further charge for harm.

Harm counts over the whole signal, and in each stretch against that stretch's own noise.

Where the model cannot tell noise from signal, it learns to remove little.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from denoise_cli.methods.signal.bands import WIDTHS
from denoise_cli.methods.signal.network import Prediction
from fitting.signal.examples import Truth

#: No real shrinking leaves less than about this share of the noise, which is 20 dB down.
LEAST_ERROR = 0.01
#: A decibel of harm costs this many times what a decibel of gain earns.
HARM = 3.5
#: Harm counts for no more than about this many decibels. A gross mistake fails the package's tests of the evidence,
#: and so costs little. Charging it in full would only make the model hedge wherever the floor is very faint.
MOST_HARM = 8.0
#: The cost of a decibel of harm in the average block, each block being judged against its own noise.
BLOCK_HARM = 1.0
#: The cost of a decibel of harm in the worst block. It is small, since one block in 40 is often misjudged by chance.
WORST_HARM = 0.1
#: The weight of the distance from the true levels. It keeps them right where the gain hardly depends on them.
DISTANCE = 2.5
#: The weight of the cross-entropy of the three kinds of noise, for each nat.
KINDS = 1.0
#: The weight of the error of the claimed gain, for each decibel. Only the report depends on it.
MISSED = 0.15
#: The weight of the error of `Prediction.doubt`. Only a warning depends on it.
DOUBT = 0.5
#: `Prediction.doubt` is this quantile of the error in the noise's level.
DOUBT_QUANTILE = 0.9
#: `Prediction.missed` is this quantile, which errs a little on the side of claiming less.
MISSED_QUANTILE = 0.6


class Outcome(NamedTuple):
    """One figure for each example."""

    loss: Tensor
    #: In dB, with the predicted noise and with the true one.
    gain: Tensor
    best: Tensor


def outcome(predicted: Prediction, truth: Truth) -> Outcome:
    grows = predicted.grows.sigmoid()[:, None, None]
    believed = (1 - grows) * predicted.stationary.clamp(-40, 30).exp()[:, None]
    believed = believed + grows * (truth.powers * predicted.variance_function[:, None]).sum(-1, keepdim=True)
    nonstationary = (
        predicted.nonstationary.clamp(-40, 30).exp()[:, None] * predicted.profile.clamp(-30, 10).exp()[..., None]
    )
    believed = believed + nonstationary
    widths = torch.tensor(WIDTHS, dtype=torch.float32)
    weight, power = truth.weight[..., None] * widths, truth.signal + truth.noise
    noise = (weight * truth.noise).sum((1, 2))

    def wiener_error(variance: Tensor) -> Tensor:
        """In each block and band, given its true power."""
        removed = (variance / power).clamp(max=1)
        return removed.square() * truth.signal + (1 - removed).square() * truth.noise

    errors = wiener_error(believed)
    error, least = (
        (1 - LEAST_ERROR) * (weight * one).sum((1, 2)) / noise + LEAST_ERROR
        for one in (errors, wiener_error(truth.noise))
    )
    gain, best = -10 * error.log10(), -10 * least.log10()
    # A loud stretch would hide the harm to a quiet one, so each block is also set against its own noise.
    harm = 10 * ((errors @ widths) / (truth.noise @ widths)).clamp(min=1).log10()
    harm, whole_harm = (MOST_HARM * (one / MOST_HARM).tanh() for one in (harm, (-gain).relu()))
    # Its growth slows, so that a level that cannot be known pulls little.
    distance = (believed / truth.noise + 1e-9).log().abs().log1p()
    # Half of it counts by time and frequency, and half by the noise's energy.
    distance = (weight * (1 + truth.noise / noise[:, None, None]) / 2 * distance).sum((1, 2))
    odds = torch.stack([predicted.coloured, predicted.varies, predicted.grows], 1)
    kinds = binary_cross_entropy_with_logits(odds, truth.kinds, reduction="none").sum(1)
    claimed = -10 * (least + predicted.missed.clamp(max=5).exp()).log10()
    wrong = ((weight * believed).sum((1, 2)) / noise).log().abs().clamp(max=3)
    loss = best - gain.relu() + HARM * whole_harm + DISTANCE * distance + KINDS * kinds
    loss = loss + BLOCK_HARM * (truth.weight * harm).sum(1) + WORST_HARM * harm.amax(1)
    loss = loss + MISSED * _pinball(claimed - gain.detach(), MISSED_QUANTILE)
    return Outcome(loss + DOUBT * _pinball(wrong.detach() - predicted.doubt, DOUBT_QUANTILE), gain, best)


def _pinball(excess: Tensor, quantile: float) -> Tensor:
    """Least where that share of the excesses is under zero."""
    return 2 * torch.maximum(quantile * excess, (quantile - 1) * excess)
