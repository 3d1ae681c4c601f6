"""Tests of whether the samples bear out a noise that is more than their white floor.

The model says what the noise may be, and is sometimes wrong: an instrument's jolts, showers and clouds are rough too.
But noise is Gaussian, neither sparse nor periodic, and has nothing to do with what the signal is doing. The limits
here lie between the figures of true noises and those of events, on made-up logs and on the recordings for fitting.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.methods.signal.bands import CENTRES, FREQUENCIES, SLOW, WIDTHS, band_coefficients, band_variances
from denoise_cli.methods.signal.counts import poisson_noise
from denoise_cli.methods.signal.direct import coloured_noise, nonstationary_noise
from denoise_cli.methods.signal.features import FLOOR, MEDIAN_SQUARE
from denoise_cli.methods.signal.floor import (
    STRETCH,
    between_tones,
    chi_square_quantile,
    difference_energy,
    difference_gain,
    white_floor,
    white_level,
    within_room,
)
from denoise_cli.methods.signal.noise_parts import NoisePart, Parts
from denoise_cli.streaming.stream import Array

#: The tests look at the *loud* samples: those whose noise is said to be over this many times the floor's variance.
OVER_FLOOR = 2.0
#: Stationary white noise may be this many times the floor's variance. It then still fits into the quiet stretches.
MOST_OVER_FLOOR = 1.4
#: Non-stationary noise under this share of its own peak is not tested. That is the clean signal beside a burst.
RANGE = 1e-4
#: Where the finest differences agree with the model's white noise to this share, they are the more exact.
AGREEMENT = 0.12
#: A floor under this variance, beside a peak of about 1, is only the rounding of the arithmetic.
NO_FLOOR = 1e-24
#: Fewer loud samples than this prove nothing.
FEWEST = 40
#: Of more loud samples than this, the tests see an even selection, to save time.
MOST = 1 << 13
#: A ratio of two levels strays by this factor over √samples by chance, nineteen times in twenty.
CHANCE = 5.0
#: The smallest steps must have this share of the power that the noise would give them. Showers and flips have none.
LEAST_ROOM = 0.4
#: How much wider than a Gaussian's the spread of a band's squares may be.
MOST_SPREAD = 1.45
#: A burst's kurtosis is measured on the samples less their mean over this many.
LOCAL = 9
#: The least kurtosis of a burst of noise. That of a Gaussian, measured so, is 2.9.
LEAST_KURTOSIS = 2.5
#: How much more power than in the finest band white noise may show an octave lower. A falling spectrum is signal.
MOST_TILT = 1.6
#: How many times more slow signal than elsewhere there may be during a burst. Jolts come with movement, noise does not.
MOST_COINCIDENT = 2.5
#: A coloured burst is noise only if the signal beside it has this share of its power. Else it may be the event itself.
LEAST_SIGNAL = 0.1
#: A coloured burst also stays if the signal has over this many times its power. So faint a one does little harm.
MOST_SIGNAL = 12.0
#: A band holds a fair part of the noise if it has this share of what the fullest band has.
FAIR_PART = 0.25
#: A band shows coloured noise, and not a signal over it, if its power is under this many times the noise's.
MOST_OVER = 1.45
#: Non-stationary noise that the bands have no room for is lowered to fit, if they show at least this share of it.
LEAST_SHOWN = 0.1
#: Filtered white noise levels off in these bands, from 0.09 to 0.03 cycles a sample.
PLATEAU = slice(5, 9)
#: Those bands count as level if they differ by less than this factor.
LEVEL = 2.2
#: A noise is hidden, and so unproven, where every band holds this many times as much.
HIDDEN = 6.0
#: A white floor is in plain sight where the second band has under this many times the finest one's power.
FLOOR_TILT = 1.5
#: Beside such a floor, coloured noise stays if it is this many times weaker than the signal (21 dB). It is then as
#: likely the signal's detail, and does little harm.
FAINT = 125.0
#: Where a white floor is in plain sight, this share of a coloured noise must be so too.
LEAST_SEEN = 0.5
#: A band's level is measured in blocks of this many of its periods, which makes it certain to about a third.
PERIODS = 16
#: Stationary noise may be this many times stronger in its upper quartile of such blocks than in its lowest tenth.
MOST_SWELL = 4.0


class Proven(NamedTuple):
    parts: Parts
    #: The kinds that were proposed, and left out.
    suspected: Sequence[str] = ()
    #: Whether the level is the samples' own measure of white noise, so that the model's error is not in it.
    is_exact: bool = False


def proven(samples: Array, offset: float, parts: Parts, is_sure: bool = True) -> Proven:
    """What the real samples bear out of some parts, or else their white floor.

    `offset` was taken from the samples. `is_sure` says that the model is sure of the level.
    """
    floor, suspected = white_floor(samples), []
    if floor < NO_FLOOR and "moving" in parts:
        # The model blurs a burst's edges, and would be proven wrong by the spotless samples beside them.
        parts = within_room(samples, parts)
    (kind, part), *_ = parts.items()
    if kind == "counts" and (exact := poisson_noise(samples, offset)):
        return Proven({"counts": exact})
    for nonstationary in (
        _levels_to_try(samples, part, parts["moving"], floor, is_sure or floor < NO_FLOOR) if "moving" in parts else ()
    ):
        if Evidence(samples, [part, nonstationary], floor).bears_out_nonstationary():
            return Proven(within_room(samples, parts | {"moving": nonstationary}))
    if kind == "coloured" and not is_sure and Evidence(samples, [part], floor).has_plateau():
        # The noise is in plain sight, whatever the model dared to say.
        direct = coloured_noise(samples)
        part = direct if part.variance < direct.variance < samples.var() / OVER_FLOOR else part
    is_exact = kind == "white" and is_sure and abs((shown := white_level(samples)) / part.variance - 1) < AGREEMENT
    if is_exact:
        part = NoisePart(NoiseSpectrum.white(shown))
    elif kind == "white" and part.variance > MOST_OVER_FLOOR * (between := between_tones(samples)):
        part = NoisePart(NoiseSpectrum.white(between))
    evidence = Evidence(samples, [part], floor)
    if not evidence.bears_out_stationary(kind, is_sure):
        # White noise that is too strong for the quiet stretches could only be non-stationary.
        suspected.append("moving" if kind == "white" else kind)
        kind, part = "white", floor_under(samples, part)
    suspected = list(dict.fromkeys([*suspected, *list(parts)[1:]]))
    return Proven(within_room(samples, {kind: part}), suspected, is_exact and not suspected)


def _levels_to_try(
    samples: Array, other: NoisePart, nonstationary: NoisePart, floor: float, is_sure: bool
) -> Iterator[NoisePart]:
    """The model often knows that noise is non-stationary better than it knows the level, and then hedges."""
    if not is_sure and (direct := nonstationary_noise(samples, other)).variance > nonstationary.variance:
        yield direct
    shown = Evidence(samples, [other, nonstationary], floor).shown
    is_over = LEAST_SHOWN < shown < 1 / MOST_OVER
    yield replace(nonstationary, spectrum=nonstationary.spectrum.times(shown * MOST_OVER)) if is_over else nonstationary


def floor_under(samples: Array, part: NoisePart) -> NoisePart:
    """The white floor, which is no more than this part has in the finest band, in its calmest quarter."""
    finest = (
        float(band_variances(part.spectrum(FREQUENCIES))[0]) * np.quantile(part.power, 0.25) / part.spectrum.variance
    )
    variance = min(white_floor(samples), MOST_OVER_FLOOR * between_tones(samples), finest)
    if variance and Evidence(samples, [NoisePart(NoiseSpectrum.white(variance))], variance).is_sparse():
        # Every stretch is busy, so the floor shows only in the smallest steps.
        variance = min(variance, np.quantile(difference_energy(samples, 1), 0.1) / 2 / chi_square_quantile(1, 0.1))
    return NoisePart(NoiseSpectrum.white(variance))


class Evidence:
    """For real samples, a noise that they are said to hold, and the variance of their white floor."""

    def __init__(self, samples: Array, parts: Sequence[NoisePart], floor: float) -> None:
        self._samples, self._parts, self._floor = samples, parts, floor
        self._power = np.broadcast_to(sum(part.power for part in parts), len(samples))
        least = max(OVER_FLOOR * floor, RANGE * self._power.max() * (len(parts) > 1))
        loud = np.flatnonzero(self._power >= min(least, np.quantile(self._power, 0.9)))
        self._loud = loud[:: -(-len(loud) // MOST)]
        self._tolerance = 1 + CHANCE / len(self._loud) ** 0.5

    @property
    def shown(self) -> float:
        """The share of the stated noise that is there, in the band that shows it most plainly."""
        return float(np.min((self._levels / self._stated(self._loud).mean(axis=1))[self._fair]))

    def is_sparse(self) -> bool:
        """Whether many steps from sample to sample are far too small for the noise."""
        stated = sum(difference_gain(part.spectrum, 1) * self._profile(part, self._loud) for part in self._parts)
        ratios = difference_energy(self._samples, 1)[self._loud] / stated
        return bool(np.quantile(ratios, 0.25) * self._tolerance**2 < LEAST_ROOM * chi_square_quantile(1, 0.25))

    def has_plateau(self) -> bool:
        """Whether the spectrum stops rising towards the slow bands, far over the finest. A signal's would go on."""
        levels = self._levels[PLATEAU]
        return bool(levels.max() < LEVEL * levels.min() and levels.min() > FAINT * self._levels[0])

    def bears_out_stationary(self, kind: str, is_sure: bool) -> bool:
        """For a part that is always there."""
        if kind == "coloured":
            return self.bears_out_coloured(is_sure)
        if kind == "counts":
            return self._is_gaussian() and self._is_white()
        return bool(self._power[0] < MOST_OVER_FLOOR * self._tolerance * self._floor) and not self.is_sparse()

    def bears_out_nonstationary(self) -> bool:
        is_loud = self._power > np.sqrt(np.prod(np.quantile(self._power, (0.1, 0.97))))
        if not self._is_gaussian() or is_loud.all() or not is_loud.any():
            return False
        # A value that flips between two states, or a tone, has lighter tails than noise.
        squares = np.square(self._samples - uniform_filter1d(self._samples, LOCAL))
        if np.mean(np.square(squares / (running_mean(squares, STRETCH) + FLOOR))[is_loud]) < LEAST_KURTOSIS:
            return False
        (calm, calm_noise), (loud, loud_noise) = (
            (self._energy[:, where].mean(axis=1) * WIDTHS, self._stated(where).mean(axis=1) * WIDTHS)
            for where in (np.flatnonzero(~is_loud), np.flatnonzero(is_loud))
        )
        if loud[SLOW:].sum() > MOST_COINCIDENT * (calm + loud_noise)[SLOW:].sum():
            return False
        return self._is_white() or LEAST_SIGNAL < (calm - calm_noise).sum() / loud_noise.sum() < MOST_SIGNAL

    def bears_out_coloured(self, is_sure: bool) -> bool:
        band = self._strongest
        width = round(PERIODS / CENTRES[band])
        blocks = self._energy[band, : len(self._samples) // width * width].reshape(-1, width)
        if len(blocks) >= 4:
            low, high = np.quantile(np.median(blocks, axis=1), (0.1, 0.75))
            if high > MOST_SWELL * low:
                return False
        stated = self._stated(self._loud[:1])[:, 0]
        excess, is_seen = np.maximum(stated - self._floor, 0) * WIDTHS, self._levels < MOST_OVER * stated
        if (self._levels / stated).min() > HIDDEN:
            return False
        has_floor = self._levels[1] < FLOOR_TILT * self._levels[0]
        if has_floor and self._samples.var() > FAINT * self._power[0]:
            return False
        if (self._is_flat or (has_floor and not is_sure)) and excess[is_seen].sum() < LEAST_SEEN * excess.sum():
            return False
        return self._is_gaussian()

    @cached_property
    def _energy(self) -> Array:
        # The bands mirror the samples at their ends, where a trend would make a corner.
        trend = np.linspace(self._samples[0], self._samples[-1], len(self._samples))
        return np.square(band_coefficients((self._samples - trend)[None])[0])

    @cached_property
    def _levels(self) -> Array:
        """Each band's variance in the loud samples, as if their noise had its mean power throughout."""
        power = self._power[self._loud]
        return np.median(self._energy[:, self._loud] * (power.mean() / power), axis=1) / MEDIAN_SQUARE

    @cached_property
    def _strongest(self) -> int:
        """The band in which the noise stands out best. Fine ones count for more, as they hold less of the signal."""
        return int(np.argmax((self._stated(self._loud).mean(axis=1) * WIDTHS * CENTRES)[:SLOW]))

    @cached_property
    def _fair(self) -> Array:
        """The bands that hold a fair part of the noise."""
        shares = (self._stated(self._loud).mean(axis=1) * WIDTHS)[:SLOW]
        return np.flatnonzero(shares > FAIR_PART * shares.max())

    @property
    def _is_flat(self) -> bool:
        return bool(self._levels[2] < MOST_TILT * self._tolerance * self._levels[0])

    def _is_white(self) -> bool:
        """Whether the fine bands are alike, and hold about the noise that is stated."""
        # Two bands each, since in a short burst one band's level is too much a matter of chance.
        finest, lower = self._levels[:2].mean(), self._levels[2:4].mean()
        is_there = finest * self._tolerance > self._power[self._loud].mean() / 2
        return bool(is_there and max(finest / lower, lower / finest) < MOST_TILT * self._tolerance)

    def _is_gaussian(self) -> bool:
        """Judged by the better of the bands that hold the noise, since the signal may spoil the others."""
        low, high = np.quantile(
            (self._energy[:, self._loud] / self._stated(self._loud))[self._fair], (0.2, 0.8), axis=1
        )
        spread = np.quantile(high / (low + FLOOR), 0.3) * chi_square_quantile(1, 0.2) / chi_square_quantile(1, 0.8)
        return len(self._loud) >= FEWEST and spread < MOST_SPREAD * self._tolerance and not self.is_sparse()

    def _stated(self, places: Array) -> Array:
        """The noise's variance, shaped (bands, places)."""
        each = (band_variances(one.spectrum(FREQUENCIES))[:, None] * self._profile(one, places) for one in self._parts)
        return np.asarray(sum(each))

    @staticmethod
    def _profile(part: NoisePart, places: Array) -> Array:
        return np.ones(len(places)) if part.profile is None else part.profile[places]
