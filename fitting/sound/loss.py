"""What the fit minimises: the error that is left once the default operator has shrunk by the model's sizes.

Errors are taken in dB, so that faint noise and clean input count as much as loud noise does.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from denoise_cli.dsp.transforms.packet_pair import LOW_BANDS, RATIO
from denoise_cli.methods.sound.cells import LOW_PATCHES, MIDDLE_BANDS, PATCH_BANDS, PATCH_CELLS, UPPER_ROW_BANDS
from denoise_cli.methods.sound.network import ALPHA, BETA
from fitting.sound.batches import Batch, parts, sampled
from fitting.sound.hearing import disturbance
from fitting.sound.synthesis import low_result

#: Errors under this share of the clean energy, 44 dB down, hardly count.
NEGLIGIBLE = 4e-5
#: Firm thresholding gives a log SNR about the gain that a Wiener filter gives one that is this much lower.
WIENER_SHIFT = 0.7
#: A claim that is too high by over this many dB misleads, and costs more.
OVERCLAIM = 2.5
#: The steps in a stretch, 0.4 s: a short word.
STRETCH = 15
#: An error under this share of a stretch's noise, 15 dB down, hardly counts. Nobody hears it beside what is wanted.
SLIGHT = 0.03
#: The coarse bands that each row stands for: those of the low grid, then of the upper one.
BANDS = torch.cat([torch.ones(LOW_BANDS), torch.from_numpy(UPPER_ROW_BANDS)])


class Terms(NamedTuple):
    """One value an example."""

    #: The error over the input's energy, in dB.
    error: Tensor
    #: By how many dB a noisy input was made worse, if it was.
    harm: Tensor
    #: The same two in each stretch that holds wanted sound, so that a quiet talker counts as much as a loud one.
    stretch_error: Tensor
    stretch_harm: Tensor
    #: The error on magnitudes raised to 0.3, where quiet parts count for more.
    compressed: Tensor
    #: How much the loudness of speech is disturbed, in points of opinion score.
    heard: Tensor
    #: How far the sizes are from the truth, also where they are too large for firm thresholding to tell apart.
    sizes: Tensor
    #: How far the expected error is from the truth, patch by patch, and the claimed gain from the true one in dB.
    expected: Tensor
    claim: Tensor
    #: How wrongly it says where speech is, and where other wanted sound is.
    presence: Tensor
    #: How far the answer is from a teacher's: the dB that this adds to the error, and the distance in log SNR.
    taught: Tensor
    #: The true gain in dB, which for clean sound is 0 at best. It is only reported.
    gain: Tensor

    def total(self) -> Tensor:
        error = 0.8 * (self.error + self.harm) + 0.4 * self.stretch_error + 0.8 * self.stretch_harm
        quality = error + 0.9 * self.compressed + 5 * self.heard + 1.5 * self.taught
        return (quality + 3 * self.sizes + 0.5 * self.expected + 0.15 * self.claim + 2 * self.presence).mean()


class FirmGain(torch.autograd.Function):
    """Firm thresholding's gain for a size of √(1 + SNR). Where it is flat a little slope is left, to learn by."""

    @staticmethod
    def forward(context: Any, snr: Tensor, floor: Tensor) -> Tensor:
        noise_share = snr.float().neg().sigmoid_()
        steepness = ALPHA / (ALPHA - BETA)
        lost = noise_share.sqrt().mul_(steepness * BETA)
        gain = steepness - lost
        limited = torch.maximum(gain, floor).clamp_max_(1)
        slope = lost.mul_(0.5).addcmul_(lost, noise_share, value=-1)
        context.slope = slope.mul_(gain.sub_(limited).sign_().abs_().mul_(-0.8).add_(1)).to(snr.dtype)
        return limited

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return gradient.to(context.slope.dtype) * context.slope, None


def terms(snr: Sequence[Tensor], fine_share: Tensor, expected: Tensor, presence: Tensor, batch: Batch) -> Terms:
    steps = batch.fine.shape[2]
    fine_snr, low_snr, upper_snr = grids(snr)
    floor = batch.least_gain[:, None, None]
    fine_gain, low_gain, gain = (FirmGain.apply(part, floor) for part in (fine_snr, low_snr, upper_snr))
    low = parts(sampled(low_result(batch.fine * fine_gain, batch.low * low_gain, fine_share), steps))

    # Above 4 kHz one transform does it all, and the error of its coefficients stands for that of the sound.
    noisy, clean, noise = batch.upper.unbind(1)
    lost = 1 - gain
    error = (lost * lost * clean + gain * (gain * noise - lost * (noisy - clean - noise))).relu()
    result, error = _joined(low, gain * gain * noisy), _joined(low - batch.clean_low, error)
    removed = _joined(low.detach() - batch.noisy_low, lost.detach() ** 2 * noisy)
    clean, noise = _joined(batch.clean_low, clean), _joined(batch.noisy_low - batch.clean_low, noise)

    signal, left, before = _total(clean), _total(error), _total(noise)
    least = NEGLIGIBLE * signal + 1e-6
    error_db = 10 * ((left + least + 1e-3 * before) / (signal + before + 1e-6)).log10()
    speech = batch.is_speech.nonzero()[:, 0]
    heard = disturbance(result[:, :MIDDLE_BANDS][speech], clean[speech, :MIDDLE_BANDS])
    heard = torch.zeros(len(signal)).index_put((speech,), heard)

    some_fine, coarse = compared(fine_snr, low_snr, upper_snr)
    fine_clean, fine_noise = batch.fine_power[..., ::2].unbind(1)
    sizes = _missized(coarse, clean, noise, BANDS) + 0.5 * _missized(some_fine, fine_clean, fine_noise, torch.tensor(1))

    coarse_apart, coarse_unlike = _from_teacher(coarse, batch.taught_coarse, (clean + noise) * BANDS[:, None], floor)
    fine_power = (fine_clean + fine_noise) / RATIO
    fine_apart, fine_unlike = _from_teacher(some_fine, batch.taught_fine, fine_power, floor)
    apart = 10 * (1 + (coarse_apart + fine_apart) / (torch.minimum(left.detach(), before) + 3 * least)).log10()
    taught = batch.is_taught * (apart + coarse_unlike + fine_unlike)

    true_gain = 10 * ((before + least) / (left + least)).log10()
    harm, true_gain = (-true_gain).relu() * (before > least), true_gain.detach()
    estimate, by_patch = expected.clamp(-25, 15).exp() * batch.unit[:, None], _by_patch(error.detach())
    faint = 1e-3 * by_patch.mean((1, 2), keepdim=True) + 1e-7
    off = ((estimate + faint) / (by_patch + faint)).log().abs().mean((1, 2))
    claimed = 10 * (1 + _total(removed) / (estimate.mean(2) @ torch.from_numpy(PATCH_BANDS).float() + least)).log10()
    excess = claimed - true_gain.relu()
    claim = excess.abs() + 0.5 * excess.relu() + 2 * (excess - OVERCLAIM).relu()
    misplaced = functional.binary_cross_entropy_with_logits(presence, batch.presence, reduction="none").mean((1, 2))
    stretches, compressed = by_stretch(clean, noise, error), _compressed(result, clean, error)
    return Terms(error_db, harm, *stretches, compressed, heard, sizes, off, claim, misplaced, taught, true_gain)


def by_stretch(*powers: Tensor) -> tuple[Tensor, Tensor]:
    """The error and the harm in dB, from the power of the clean sound, the noise and the error."""
    signal, before, left = ((BANDS @ power).unflatten(1, (-1, STRETCH)).mean(2) for power in powers)
    faint = NEGLIGIBLE * signal.mean(1, keepdim=True) + 1e-6
    least = 10 * NEGLIGIBLE * signal + 0.03 * faint + SLIGHT * before
    lost = 10 * ((left + least) / (before + least)).log10()
    weights = signal / (signal + before + faint)
    weights = weights / (weights.sum(1, keepdim=True) + 0.5)
    return (weights * lost).sum(1), (weights * lost.relu()).sum(1)


def grids(snr: Sequence[Tensor]) -> tuple[Tensor, Tensor, Tensor]:
    """The network's log SNR on the fine grid, on the low one, and in the `sampled` cells of the upper one."""
    fine, low = snr[0].split(PATCH_CELLS // 2, 2)
    return _grid(fine, 1), _grid(low, RATIO), sampled(_grid(snr[1], 2), fine.shape[3])


def compared(fine: Tensor, low: Tensor, upper: Tensor) -> tuple[Tensor, Tensor]:
    """The fine and the coarse cells in which sizes are compared with the truth, and with a teacher's."""
    return fine[..., ::2], torch.cat([sampled(low, fine.shape[2]), upper], 1)


def _from_teacher(snr: Tensor, taught: Tensor, power: Tensor, floor: Tensor) -> tuple[Tensor, Tensor]:
    """The power by which the two results differ, and the mean distance in log SNR where that decides the gain."""
    apart = (power * (FirmGain.apply(snr, floor) - FirmGain.apply(taught, floor)).square()).mean(2).sum(1)
    return apart, (torch.tanh(snr.float() / 4 - 0.4) - torch.tanh(taught / 4 - 0.4)).abs().mul(4).mean((1, 2))


def _grid(patches: Tensor, each: int) -> Tensor:
    return patches.unflatten(2, (-1, each)).transpose(3, 4).flatten(3).flatten(1, 2)


def _joined(low: Tensor, upper: Tensor) -> Tensor:
    """Power by row, from the low coefficients' real and imaginary parts and the upper grid's power."""
    return torch.cat([(low * low).sum(1), upper], 1)


def _total(power: Tensor) -> Tensor:
    return power.mean(2) @ BANDS


def _by_patch(power: Tensor) -> Tensor:
    low, upper = power[:, :LOW_BANDS].unflatten(1, (LOW_PATCHES, -1)), power[:, LOW_BANDS:].unflatten(1, (-1, 16))
    return torch.cat([low.mean(2), upper.mean(2)], 1)


def _compressed(result: Tensor, clean: Tensor, error: Tensor) -> Tensor:
    """The error of compressed magnitudes in dB, with a part for the phase."""
    result, clean = result + 1e-7, clean + 1e-7
    cosine = (result + clean - error) * (4 * result * clean).rsqrt()
    ours, theirs = ((power.log() * 0.15).exp() for power in (result, clean))
    misfit = (ours - theirs).square() + (0.6 - 0.6 * cosine).relu() * ours * theirs
    return 10 * (misfit.sum((1, 2)) / theirs.square().sum((1, 2)) + 2e-3).log10()


def _missized(snr: Tensor, clean: Tensor, noise: Tensor, bands: Tensor) -> Tensor:
    """A cross-entropy between the two powers, which is least where the log SNR is the true one.

    Beyond α the gain is 1 whatever the size, so the other terms teach nothing there. With them alone, the model
    settles on leaving music as it is. Rows count by the root of their noise. Above an SNR of 15 dB an example counts
    for less, or the few clean sounds that look like noise would outweigh all the noisy ones.
    """
    clean_rows, noise_rows = clean.mean(2), noise.mean(2)
    scale = noise_rows + 3e-3 * clean_rows
    weights = bands * (scale + 0.01 * scale.mean(1, keepdim=True) + 1e-9).rsqrt()
    snr = snr.float() - WIENER_SHIFT
    misfit = (noise * functional.softplus(snr) + clean * functional.softplus(-snr)).mean(2)
    return ((misfit * weights).sum(1) / (((noise_rows + 0.03 * clean_rows) * weights).sum(1) + 1e-9)).log1p()
