"""What the fitted model takes a signal's noise to be. It is a proposal, which `evidence` then tests."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.signal.bands import band_coefficients, spectrum_of
from denoise_cli.methods.signal.counts import growing_noise
from denoise_cli.methods.signal.features import BLOCK, MEDIAN_SQUARE, MOST, features
from denoise_cli.methods.signal.network import WEIGHTS, Prediction, predict
from denoise_cli.methods.signal.noise_parts import NoisePart, Parts
from denoise_cli.methods.weights import shipped_weights
from denoise_cli.streaming.stream import Array

#: A colour with less chance than this is left out, and non-stationary noise gets no second look.
UNLIKELY = 0.2
#: From this chance on, the model is fairly sure of a kind of noise.
FAIRLY_SURE = 0.6
#: A variance that may be wrong by this factor is in doubt.
DOUBTFUL = 2.0
#: Doubtful white noise is lowered where the model expects to miss by more than this share of it. Its worst mistakes
#: on made-up EEGs, of up to 20 dB, come with an expected miss of about a fifth.
SAFE_MISS = 0.06
#: It is lowered by this power of the excess, which leaves a hundredth of it at a fifth.
RETREAT = 4
#: A second look adds dither of this share of the loudest fine band's variance, 15 dB under it.
DITHER = 0.03
#: The fine bands, from 0.125 cycles a sample up.
FINE_BANDS = 5
#: The second answer counts if it finds this many times more noise.
MORE = 1.2


class Proposal(NamedTuple):
    parts: Parts
    #: The share of the noise's variance that is expected to be left as error, because the proposal is not exact.
    missed: float
    #: Nine times in ten, the noise's variance is wrong by less than this factor.
    doubt: float
    #: Whether the noise is likely to be coloured, or may move.
    is_shaped: bool = False


def proposals(rows: Sequence[Array], stationary_only: bool) -> list[Proposal]:
    """For real rows of 8 samples or more. Rows of one length are worked on at once."""
    found: dict[int, Proposal] = {}
    for length in set(map(len, rows)):
        places = [place for place, row in enumerate(rows) if len(row) == length]
        for place, first in zip(
            places, _asked(np.array([rows[place] for place in places]), stationary_only), strict=True
        ):
            is_unsure = first.is_shaped and first.doubt > DOUBTFUL and "counts" not in first.parts
            found[place] = _reconsidered(rows[place], first, stationary_only) if is_unsure else first
    return [found[place] for place in range(len(rows))]


def _asked(rows: Array, stationary_only: bool) -> list[Proposal]:
    inputs, units = features(rows)
    each = zip(rows, units, *predict(shipped_weights(WEIGHTS), inputs), strict=True)
    return [
        _proposal(row, Prediction(*figures), float(np.exp(float(unit))), stationary_only)
        for row, unit, *figures in each
    ]


def _reconsidered(samples: Array, first: Proposal, stationary_only: bool) -> Proposal:
    """The model counts harm against the noise that is there, and so hedges over a faint floor. Dither stops that."""
    energy = np.square(band_coefficients(samples[None, :MOST])[0, :FINE_BANDS])
    dither = DITHER * float(np.median(energy, axis=1).max()) / MEDIAN_SQUARE
    (second,) = _asked(
        samples[None] + dither**0.5 * np.random.default_rng(0).standard_normal(len(samples)), stationary_only
    )
    (kind, part), *_ = first.parts.items()
    if coloured := second.parts.get("coloured"):
        frequencies = coloured.spectrum.frequencies
        power = np.maximum(coloured.spectrum.power - dither, part.spectrum(frequencies))
        kind, part = "coloured", NoisePart(NoiseSpectrum(frequencies, power))
    parts = {kind: part} | {name: one for name, one in second.parts.items() if name == "moving"}
    ours, theirs = (sum(one.variance for one in each.values()) for each in (first.parts, parts))
    return second._replace(parts=parts, doubt=first.doubt) if second.is_shaped and theirs > MORE * ours else first


def _proposal(samples: Array, predicted: Prediction, unit: float, stationary_only: bool) -> Proposal:
    missed, doubt = np.exp([predicted.missed, predicted.doubt], dtype=float)
    variances = unit * np.exp(predicted.stationary, dtype=float)
    if doubt > DOUBTFUL and max(predicted.coloured, predicted.varies, predicted.grows) < logit(FAIRLY_SURE):
        # No test can tell a floor from the finest detail of a random signal, so here the model's own doubt decides.
        variances *= min(SAFE_MISS / missed, 1) ** RETREAT
    if not stationary_only and predicted.grows > 0:
        parts = {"counts": growing_noise(samples, unit * predicted.variance_function.astype(float))}
    elif expit(predicted.coloured) > UNLIKELY:
        parts = {"coloured": NoisePart(spectrum_of(variances))}
    else:
        parts = {"white": NoisePart(NoiseSpectrum.white(float(variances[0])))}
    if not stationary_only and predicted.varies > 0:
        levels = np.exp(predicted.profile, dtype=float)
        centres = np.arange(min(BLOCK, len(samples)) // 2, len(samples), BLOCK)[: len(levels)]
        spectrum = spectrum_of(unit * levels.mean() * np.exp(predicted.nonstationary, dtype=float))
        parts["moving"] = NoisePart(spectrum, np.interp(np.arange(len(samples)), centres, levels / levels.mean()))
    return Proposal(
        parts, min(float(missed), 1.0), float(doubt), expit(predicted.varies) > UNLIKELY or predicted.coloured > 0
    )
