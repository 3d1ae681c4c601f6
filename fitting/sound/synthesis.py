"""The way back from shrunk coefficients to sound under 4 kHz, in PyTorch, so that the loss is on the real result."""

import torch
from torch import Tensor
from torch.nn import functional

from denoise_cli.dsp.transforms.packet_pair import LOW_BANDS, RATIO


def low_result(fine: Tensor, low: Tensor, fine_share: Tensor) -> Tensor:
    """The low coarse coefficients of the sound that two shrunk transforms make together."""
    share = fine_share.repeat_interleave(LOW_BANDS // fine_share.shape[1], 1).repeat_interleave(RATIO, 2)
    # A fine band is a quarter as long, and `_synthesised` leaves out the root of that length.
    blend = low + share * (_analysed(RATIO**0.5 * _synthesised(fine), low) - low)
    return _analysed(_synthesised(blend), blend)


def _analysed(spectrum: Tensor, low: Tensor) -> Tensor:
    """The last two bands reach past the spectrum, and are taken from `low`. The fine transform has no share there."""
    steps = low.shape[2]
    mirrored = torch.cat([spectrum[:, 1 : steps // 2 + 1].flip(1).conj(), spectrum], 1)
    rows = mirrored[:, : LOW_BANDS * (steps // 3)].unflatten(1, (LOW_BANDS, -1))
    pieces = torch.cat([rows[:, :-2], rows[:, 1:-1], rows[:, 2:]], 2)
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
