"""How much a listener would mind an error in speech: a differentiable outline of ITU-T P.862's disturbance.

Loudness is compared in Bark bands, a small difference is masked, and sound that was added counts for more than sound
that was lost. The standard's allowances for a changed level or tone are left out, since neither is wanted here.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from denoise_cli.dsp.transforms.packet_pair import COARSE_HERTZ
from denoise_cli.methods.sound.cells import MIDDLE_BANDS

BARK_BANDS = 42
#: Zwicker's exponent, and the power a Bark that speech would have if all of it lay in one. Both as in the standard.
EXPONENT, LISTENING_POWER = 0.23, 1e8


def _bark_bands() -> tuple[Tensor, Tensor, float]:
    """Weights from coarse bands to power a Bark, the threshold of hearing in each Bark band, and a band's width."""
    hertz = np.arange(MIDDLE_BANDS) * COARSE_HERTZ
    barks = 13 * np.arctan(0.00076 * hertz) + 3.5 * np.arctan((hertz / 7500) ** 2)
    centres, width = np.linspace(barks[2], barks[-1], BARK_BANDS, retstep=True)
    weights = np.maximum(1 - np.abs(barks - centres[:, None]) / width, 0) / width
    kilohertz = np.interp(centres, barks, hertz) / 1000
    threshold = 0.3 * 10 ** ((3.64 * kilohertz**-0.8 - 2 * np.exp(-0.6 * (kilohertz - 3.3) ** 2)) / 10)
    return torch.tensor(weights, dtype=torch.float32), torch.tensor(threshold[:, None], dtype=torch.float32), width


WEIGHTS, THRESHOLD, WIDTH = _bark_bands()


def disturbance(result: Tensor, clean: Tensor) -> Tensor:
    """The points that an opinion score would lose, from the power in the coarse bands under 8 kHz."""
    speech_band = slice(round(350 / COARSE_HERTZ), round(3250 / COARSE_HERTZ))
    scale = LISTENING_POWER / (clean[:, speech_band].sum(1).mean(1) + 1e-2)[:, None, None]
    ours, theirs = WEIGHTS @ result * scale, WEIGHTS @ clean * scale
    loud, clean_loud = _loudness(ours), _loudness(theirs)
    difference = ((loud - clean_loud).abs() - 0.25 * torch.minimum(loud, clean_loud)).relu()
    added = ((ours + 50) / (theirs + 50)).log().mul(1.2).exp()
    added = added.clamp_max(12) * (added - 2).mul(0.5).clamp(0, 1)
    emphasis = ((theirs.sum(1) + 1e5) / 1e7) ** -0.04
    symmetric = (difference.square().sum(1) * WIDTH**3 * BARK_BANDS + 1e-6).sqrt()
    asymmetric = (difference * added).sum(1) * WIDTH
    return 0.1 * _over_time(symmetric * emphasis) + 0.0309 * _over_time(asymmetric * emphasis)


def _loudness(power: Tensor) -> Tensor:
    return (
        0.1866 * (2 * THRESHOLD) ** EXPONENT * ((0.5 + power * (0.5 / THRESHOLD)).log().mul(EXPONENT).exp() - 1).relu()
    )


def _over_time(frames: Tensor) -> Tensor:
    """The worst moments of each syllable count most."""
    frames = 45 * torch.tanh(frames / 45)
    syllables = (functional.avg_pool1d(frames[:, None] ** 6, 12, 6)[:, 0] + 1e-6) ** (1 / 6)
    return syllables.square().mean(1).sqrt()
