"""A mixture as the network sees it, through the package's own transforms and features, with the truth beside it."""

from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.transforms.packet import Packet, Padding
from denoise_cli.dsp.transforms.packet_pair import COARSE_HERTZ, FINE_BANDS, LOW_BANDS, RATIO
from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.fades import unfaded
from denoise_cli.methods.sound.features import SideInformation, features, quietest
from denoise_cli.streaming.stream import Array
from fitting.sound.mixtures import Mixture

#: A sound is present where, over 0.4 s, it is within this many dB of the mean of all that is wanted.
PRESENT_DB = 32
#: The least gain for each --keep. It lies a little under the default limit of --reduce, or at it for a voice.
LEAST_GAINS = {"auto": 0.025, "all": 0.025, "voice": 0.01}


class Example(NamedTuple):
    """Powers and coefficients are relative to the mixture's mean power."""

    moving: Array
    fixed: Array
    #: The mixture's fine and low coefficients, and the clean sound's low ones.
    fine: Array
    low: Array
    clean_low: Array
    #: On the fine grid: the power of the clean sound and of the noise.
    fine_power: Array
    #: On the upper grid: the power of the mixture, of the clean sound and of the noise.
    upper: Array
    #: Whether it is speech alone, whose quality can be judged by ear.
    is_speech: Array
    #: For each step, from 0 to 1: whether a voice is there, and whether other wanted sound is.
    presence: Array
    #: For each step, the power that a level of 0 stands for.
    unit: Array
    least_gain: Array


def analysed(mixture: Mixture) -> Example:
    augmenter, scene, active = mixture.augmenter, mixture.scene, mixture.active
    count = round(augmenter.rate / (2 * COARSE_HERTZ))
    padding = Padding(augmenter.length, 0, RATIO * count)
    spectra = [part.astype(np.complex64, copy=False) for part in (mixture.clean + mixture.noise, mixture.clean)]
    fine, fine_kept = (Packet(padding, RATIO * count).analyse(part, range(FINE_BANDS)) for part in spectra)
    noisy, kept = (Packet(padding, count).analyse(part, range(count)) for part in spectra)
    power = cells.gridded(fine, noisy)
    coarse = [cells.coarse_grids(part) for part in (kept, noisy - kept)]
    usable = unfaded(power.low, power.upper, active, mixture.inside)
    quiet = _quiet_floor(mixture, *(quietest(*part, usable) for part in coarse)) if scene.is_long else None
    moving, fixed, unit = features(fine, power, usable, SideInformation(_known(mixture), quiet), mixture.mode)
    scale = 1 / unit.mean()
    clean_low, low, fine_power = kept[:LOW_BANDS], noisy[:LOW_BANDS], [*map(cells.power, (fine_kept, fine - fine_kept))]
    return Example(
        moving,
        fixed,
        fine * scale**0.5,
        low * scale**0.5,
        clean_low * scale**0.5,
        np.stack(fine_power) * scale,
        np.stack([power.upper, *(grid for _, grid in coarse)]) * scale,
        np.array(scene.other is None, np.float32),
        _presence(mixture) * active,
        unit * scale,
        np.array(LEAST_GAINS[mixture.mode.keep], np.float32),
    )


def _known(mixture: Mixture) -> Array | None:
    """The spectrum of the noise clip. Sometimes the clip is at a lower rate, and shows only a part."""
    if mixture.clip is None:
        return None
    augmenter = mixture.augmenter
    frequencies = np.arange(RATIO * cells.BANDS) * (COARSE_HERTZ / RATIO / augmenter.rate)
    highest = augmenter.between(0.1, 0.5) if augmenter.chance(0.1) else 0.5
    return np.where(frequencies <= highest, NoiseSpectrum.measure(mixture.clip)(frequencies), np.nan)


def _presence(mixture: Mixture) -> Array:
    frames, parts = len(mixture.active) // 3, (mixture.scene.speech, mixture.scene.other)
    powers = np.array(
        [np.zeros(frames) if one is None else mixture.augmenter.frame_power(one, frames) for one in parts]
    )
    around = np.mean([np.roll(powers, shift, axis=1) for shift in range(-2, 3)], axis=0)
    least = powers.sum(axis=0).mean() * 10 ** (-PRESENT_DB / 10) + 1e-30
    return (around / (around + least)).repeat(3, axis=1).astype(np.float32)


def _quiet_floor(mixture: Mixture, clean: Array, noise: Array) -> Array:
    """As the rest of a long file might show it: the noise, with what the wanted sound leaves in its best pause."""
    augmenter = mixture.augmenter
    if mixture.mode.keep != "all" and augmenter.chance(0.25):  # The noise comes and goes.
        powers = np.linspace(augmenter.between(0.5, 1), augmenter.between(0.5, 1), len(noise))
        noise = noise * augmenter.log_between(1e-5, 0.5) ** powers
    floor = noise + clean * augmenter.pick({0: 3, augmenter.log_between(1e-3, 1): 2})
    return floor * np.exp(augmenter.random.normal(augmenter.between(-0.4, 0.2), 0.2, len(floor)))
