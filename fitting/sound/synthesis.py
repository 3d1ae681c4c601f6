"""The way back from shrunk coefficients to sound under 4 kHz, in PyTorch, so that the loss is on the real result."""

import torch
from torch import Tensor
from torch.nn import functional

from denoise_cli.dsp.transforms.packet_pair import LOW_BANDS, RATIO


def low_result(fine: Tensor, low: Tensor, fine_share: Tensor) -> Tensor:
    """The low coarse coefficients of the sound that two shrunk transforms make together."""
    from_fine, from_low = _synthesised(fine), _synthesised(low)
    steps = low.shape[2]
    hop = steps // 3
    share = functional.interpolate(fine_share[:, None], scale_factor=RATIO * hop, mode="linear")[:, 0]
    bins = share.shape[1] - hop
    spectrum = from_low[:, :bins] + share[:, :bins] * (2 * from_fine[:, :bins] - from_low[:, :bins])
    mirrored = torch.cat([spectrum[:, 1 : steps // 2 + 1].flip(1).conj(), spectrum], 1)
    rows = mirrored[:, : LOW_BANDS * hop].unflatten(1, (LOW_BANDS, hop))
    pieces = torch.cat([rows[:, :-2], rows[:, 1:-1], rows[:, 2:]], 2)
    # The last two bands reach past what was synthesised, and the fine transform has no share there.
    return torch.cat([torch.fft.ifft(pieces * _window(steps)), low[:, -2:]], 1)


def _window(steps: int) -> Tensor:
    return torch.sin(torch.pi * torch.arange(steps) / steps) ** 2 * (8 / 9) ** 0.5


def _synthesised(bands: Tensor) -> Tensor:
    """As `Packet.synthesise`, but for a constant factor: the square root of a band's length."""
    steps = bands.shape[2]
    window = _window(steps).repeat(bands.shape[1], 1)
    window[0] /= 2
    first, second, third = (torch.fft.fft(bands) * window).chunk(3, 2)
    pad = functional.pad
    bins = (pad(first, (0, 0, 0, 2)) + pad(second, (0, 0, 1, 1)) + pad(third, (0, 0, 2, 0))).flatten(1)
    below, above = bins.split([steps // 2, bins.shape[1] - steps // 2], 1)
    mirror = torch.cat([above[:, :1], below.flip(1)], 1).conj()
    return above + pad(mirror, (0, above.shape[1] - mirror.shape[1]))
