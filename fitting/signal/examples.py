"""Turns mixtures into examples of one shape, whatever their length: the features, and the truth in a few blocks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft

from denoise_cli.methods.signal.bands import WIDTHS, band_coefficients
from denoise_cli.methods.signal.features import BLOCK, Features, coarsened, features, values
from denoise_cli.methods.signal.network import Values
from fitting.signal.mixtures import Mixture

#: The blocks that stand for a whole signal.
PICKED = 40


class Truth(NamedTuple):
    """Powers are in the features' unit."""

    #: Shaped (examples, blocks, bands).
    signal: Values
    noise: Values
    #: The share of the signal's length that each picked block stands for.
    weight: Values
    #: The means of 1, u and u² in each block, for the clean value u.
    powers: Values
    #: Whether the noise is coloured, moves and grows: 0 or 1 each.
    kinds: Values


def drawn_length(random: Generator) -> int:
    length = random.lognormal(np.log(1900), 0.9) if random.random() < 0.8 else 10 * 50 ** (random.random() ** 0.7)
    return int(fft.next_fast_len(int(min(length, 16384)), real=True))


def examples(mixtures: Sequence[Mixture], random: Generator) -> tuple[Features, Truth]:
    """The mixtures are equally long."""
    clean, noisy = np.array([(one.clean, one.noisy) for one in mixtures]).swapaxes(0, 1)
    centre, scale = noisy.mean(axis=1, keepdims=True), np.ptp(noisy, axis=1, keepdims=True)
    clean, noisy = (clean - centre) / scale, (noisy - centre) / scale
    seen, unit = features(noisy)
    profile = np.array([np.zeros(clean.shape[1]) if one.profile is None else one.profile for one in mixtures])
    stationary, nonstationary = np.array([(one.stationary, one.nonstationary) for one in mixtures]).swapaxes(0, 1)[
        ..., None
    ]
    in_unit = np.exp(-unit)[:, None, None]
    noise = (stationary + nonstationary * coarsened(profile, BLOCK)[:, None]) * in_unit / scale[..., None] ** 2
    signal = coarsened(band_coefficients(clean) ** 2, BLOCK) * in_unit
    value = values(clean, noisy)
    powers = coarsened(np.stack([np.ones_like(value), value, value * value], axis=1), BLOCK)

    # Blocks are picked more often where the noise is, and where signal could be lost.
    parts = [np.ones_like(noise), noise, np.minimum(signal, 100 * noise) + 1e-3 * noise]
    chance = np.mean([(part := WIDTHS @ one) / part.sum(axis=1, keepdims=True) for one in parts], axis=0)
    places = (np.arange(PICKED) + random.random()) / PICKED
    picked = np.array([ends.searchsorted(places * ends[-1]) for ends in chance.cumsum(axis=1)])
    at = (np.arange(len(mixtures))[:, None], picked)
    weight = 1 / chance[at]
    kinds = [
        (
            one.stationary.max() > 1.5 * one.stationary.min(),
            one.noise in ("muscle", "moving"),
            one.noise in ("counts", "proportional"),
        )
        for one in mixtures
    ]
    signal, noise, powers = (one.swapaxes(1, 2)[at] for one in (signal, noise, powers))
    truth = (signal.clip(0, 1e18), noise.clip(1e-12, 1e12), weight / weight.sum(axis=1, keepdims=True), powers, kinds)
    return seen._replace(blocks=seen.blocks[at]), Truth(*(np.asarray(part, np.float32) for part in truth))
