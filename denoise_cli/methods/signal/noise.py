"""The noise of a signal, as the user gave it or as the fitted model measures it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.methods.base import Analyser, normalised
from denoise_cli.methods.signal.bands import WIDTHS, band_coefficients, spectrum_of
from denoise_cli.methods.signal.features import (
    BLOCK,
    CLIP,
    CLIPPED_MEAN,
    MEDIAN_SQUARE,
    MOST,
    VALUE_HALF_WIDTH,
    features,
    values,
)
from denoise_cli.methods.signal.logger import changing, rounding_noise
from denoise_cli.methods.signal.network import WEIGHTS, Prediction, predict
from denoise_cli.methods.signal.noise_parts import NoisePart, SignalNoise
from denoise_cli.methods.weights import shipped_weights
from denoise_cli.schema.findings import NOISE_IN_DOUBT, Findings
from denoise_cli.streaming.stream import Array

#: Doubt is reported where the noise's variance may be wrong by this factor, and may be this share of the
#: signal's (−40 dB).
DOUBTFUL, WORTH_SAYING = 2.0, 1e-4
#: Noise of no sure kind is lowered where the model expects to miss by more than this share of it, and by this power of
#: the excess. Its worst mistakes on made-up EEGs, of up to 19 dB, come with an expected miss of about a fifth.
SAFE_MISS, RETREAT = 0.06, 4
#: Much of the samples' variance: 7 dB under all of it.
MUCH = 0.2
#: A law is checked against the samples that hold most of its noise, if there are so many, and if so many bands
#: agree within this factor. Signal would lift the coarser ones.
FEWEST_CHECKED, CHECKED_BANDS, WHITE = 100, 4, 2.0
#: Where the finest band holds under this share of a law's highest noise, a block of samples is enough to show that
#: the noise is white after all. The slopes of very tall peaks can look like it.
NOT_THERE = 0.1
#: A colour with less chance than this is left out, and a part with a smaller share than this gets no name.
UNLIKELY, NAMED_SHARE = 0.2, 0.1
#: From this chance on, the model is fairly sure of a kind of noise. Moving noise needs that much: on held-out signals,
#: removing it at a lower chance gains nothing on average, and now and then takes a burst of the signal.
FAIRLY_SURE = 0.6
#: A second look's dither is 15 dB under the loudest of so many bands. It counts if it finds so many times more noise.
DITHER, FINE_BANDS, MORE = 0.03, 5, 1.2
#: Moving noise is lowered where a spectrogram of such frames shows under this share of it.
FRAME, LEAST_ROOM = 128, 0.5
#: Noise under this share of the signal's peak (200 dB down) is only the rounding of the arithmetic.
ROUNDING = 1e-10
#: The value that counts follow is averaged over at least this many, which makes their variance certain to a quarter.
ENOUGH_COUNTS = 16


class Measured(NamedTuple):
    samples: Array
    #: The samples less their mean and divided by `scale`, which makes squaring them safe. The noise is theirs.
    centred: Array
    scale: float
    noise: SignalNoise


def measured(channels: Sequence[Array], known: Sequence[NoiseSpectrum | None], steady: bool = False) -> list[Measured]:
    """Each channel by itself. `steady` is for sound, whose every note or syllable is a burst."""
    result = [Measured(samples, *normalised(samples, np.float64), SignalNoise()) for samples in channels]
    rows, offsets, owners = [], [], []
    for place, (one, spectrum) in enumerate(zip(result, known, strict=True)):
        if one.scale and spectrum:
            result[place] = one._replace(
                noise=SignalNoise((NoisePart(spectrum.divided(one.scale), spectrum.envelope),))
            )
        elif one.scale and len(one.samples) >= Analyser.shortest:
            for part in (np.real, np.imag)[: 1 + np.iscomplexobj(one.samples)]:
                rows.append(part(one.centred))
                offsets.append(float(part(one.samples[0])) / one.scale - rows[-1][0])
                owners.append(place)
    for place, noise in zip(owners, _found(rows, offsets, steady), strict=True):
        if (first := result[place].noise).parts:  # That of the real part.
            missed = (first.missed + noise.missed) / 2
            noise = SignalNoise(first.parts + noise.parts, first.findings + noise.findings, missed)
        result[place] = result[place]._replace(noise=noise)
    return result


def _found(rows: Sequence[Array], offsets: Sequence[float], steady: bool) -> list[SignalNoise]:
    # Digital silence says nothing about the noise, and is cut out. But where counts are few, runs of zeros are theirs.
    masks = list(map(changing, rows))
    lowest = [row == row.min() for row in rows]
    are_few = [
        not steady and 10 * np.sum(mask & low) > max(mask.sum(), 100) for mask, low in zip(masks, lowest, strict=True)
    ]
    masks = [mask | low & few for mask, low, few in zip(masks, lowest, are_few, strict=True)]
    noises = []
    for row, offset, mask, few, seen in zip(rows, offsets, masks, are_few, _predicted(rows, masks), strict=True):
        noise = _stated(row, mask, *seen, steady) if seen else SignalNoise()
        if few and "counts" in noise.findings.kinds and len(np.unique(row)) > 3:
            noises.append(SignalNoise(noise.parts, noise.findings, noise.missed, in_flat_runs=True))
        else:
            noises.append((not steady and rounding_noise(row, offset)) or noise)
    return noises


def _predicted(rows: Sequence[Array], masks: Sequence[Array]) -> list[tuple[Prediction, float] | None]:
    """For each row's masked samples, if they are enough, the prediction and its unit. Rows of one length go at once."""
    found: list[tuple[Prediction, float] | None] = [None] * len(rows)
    counts = np.array([np.count_nonzero(mask) for mask in masks])
    for count in set(counts[counts >= Analyser.shortest].tolist()):
        places = np.flatnonzero(counts == count).tolist()
        seen, units = features(np.array([rows[place][masks[place]] for place in places]))
        predicted = predict(shipped_weights(WEIGHTS), seen)
        for place, unit, *figures in zip(places, units, *predicted, strict=True):
            found[place] = _reconsidered(rows[place][masks[place]], Prediction(*figures), float(np.exp(float(unit))))
    return found


def _reconsidered(samples: Array, first: Prediction, unit: float) -> tuple[Prediction, float]:
    """Asks again where the model is fairly sure that noise is coloured or moves, and yet may state too little.

    It counts harm against the noise that is there. Over a very faint floor, a slight chance of a mistake therefore
    outweighs any gain. A floor of dither bounds those stakes.
    """
    if expit(max(first.moves, first.coloured)) < FAIRLY_SURE or first.doubt < np.log(DOUBTFUL):
        return first, unit
    fine = np.median(band_coefficients(samples[None, :MOST])[0, :FINE_BANDS] ** 2, axis=1).max() / MEDIAN_SQUARE
    dither = DITHER * float(fine)
    seen, (level,) = features(samples[None] + dither**0.5 * np.random.default_rng(0).standard_normal(len(samples)))
    second = Prediction(*(figure[0] for figure in predict(shipped_weights(WEIGHTS), seen)))
    shift, steady = float(level) - np.log(unit), np.exp(first.steady, dtype=float)
    if second.coloured > 0:
        steady = np.maximum(steady, np.exp(second.steady.astype(float) + shift) - dither / unit)
    second = second._replace(steady=np.log(steady), moving=second.moving + shift, grows=first.grows, law=first.law)
    ours, theirs = (
        (np.exp(one.steady, dtype=float) + np.exp(one.moving, dtype=float) * np.exp(one.profile).mean()) @ WIDTHS
        for one in (first, second)
    )
    if expit(max(second.moves, second.coloured)) < FAIRLY_SURE or theirs < MORE * ours:
        return first, unit
    return second._replace(coloured=max(first.coloured, second.coloured), doubt=first.doubt), unit


def _stated(samples: Array, mask: Array, predicted: Prediction, unit: float, steady: bool) -> SignalNoise:
    """The noise that a prediction for the masked samples stands for."""
    missed, factor = np.exp([predicted.missed, predicted.doubt], dtype=float)
    stated = unit
    if factor > DOUBTFUL and expit(max(predicted.coloured, predicted.moves, predicted.grows)) < FAIRLY_SURE:
        # A floor that would be much of the samples may be the signal's own flat spectrum.
        is_much = unit * np.exp(float(predicted.steady[0])) > MUCH * samples.var()
        unit *= min(SAFE_MISS / missed, 1) ** RETREAT * (DOUBTFUL / factor if is_much else 1)
    parts: dict[str, NoisePart] = {}
    if not steady and predicted.grows > 0:
        law = _checked(samples[mask], predicted.law.astype(float) * unit)
        profile = _growing(samples, samples[mask], law)
        parts["counts" if law[1:].any() else "white"] = NoisePart(
            NoiseSpectrum.white(profile.mean()), profile / profile.mean()
        )
    else:
        spectrum = _spectrum(predicted.steady, expit(predicted.coloured) > UNLIKELY).times(unit)
        is_coloured = predicted.coloured > 0 and np.ptp(predicted.steady[:FINE_BANDS]) > np.log(2)
        parts["coloured" if is_coloured else "white"] = NoisePart(spectrum)
    total = sum(part.variance for part in parts.values())
    levels = np.exp(predicted.profile, dtype=float)
    if not steady and expit(predicted.moves) > FAIRLY_SURE:
        centres = np.flatnonzero(mask)[min(BLOCK, int(mask.sum())) // 2 :: BLOCK][: len(levels)]
        profile = np.interp(np.arange(len(samples)), centres, levels / levels.mean())
        parts["moving"] = _with_room(
            samples, NoisePart(_spectrum(predicted.moving, True).times(unit * levels.mean()), profile)
        )
        total += parts["moving"].variance
    if total < ROUNDING**2:
        return SignalNoise()
    kinds = [kind for kind, part in parts.items() if part.variance > NAMED_SHARE * total]
    in_doubt = factor > DOUBTFUL and factor * total * stated / unit > WORTH_SAYING * samples.var()
    in_doubt |= not steady and predicted.moves > 0 and "moving" not in parts
    findings = Findings(tuple(kinds), warnings=(NOISE_IN_DOUBT,) * bool(in_doubt), in_doubt=bool(in_doubt))
    return SignalNoise(tuple(parts.values()), findings, min(float(missed), 1.0))


def _spectrum(levels: Array, is_coloured: bool) -> NoiseSpectrum:
    variances = np.exp(levels, dtype=float)
    return spectrum_of(variances) if is_coloured else NoiseSpectrum.white(float(variances[0]))


def _with_room(samples: Array, moving: NoisePart) -> NoisePart:
    """Lowered to what a spectrogram has room for. A few dying tones lift every band, but not the bins between them."""
    count = len(samples) // FRAME
    if moving.profile is None or not count:
        return moving
    frames, profile = (one[: count * FRAME].reshape(count, FRAME) for one in (samples, moving.profile))
    window = np.hanning(FRAME) ** 2
    levels, spectrum = profile @ window**2, moving.spectrum(np.fft.rfftfreq(FRAME))
    loud, strong = levels >= levels.max() / 4, spectrum >= spectrum.max() / 10
    ratios = abs(np.fft.rfft(frames[loud] * window)[:, strong]) ** 2 / (levels[loud, None] * spectrum[strong])
    # A quarter of an exponential distribution lies under ln(4/3) of its mean.
    room = float(np.quantile(ratios, 0.25)) / np.log(4 / 3)
    return moving if room > LEAST_ROOM else NoisePart(moving.spectrum.times(room * room / LEAST_ROOM), moving.profile)


def _checked(samples: Array, law: Array) -> Array:
    """With its growth scaled to what the samples show, where nothing but noise is to be seen in the fine bands."""
    variance = np.polyval(law[::-1], values(samples))
    ordered = np.sort(variance)
    loud = variance >= ordered[np.searchsorted(ordered.cumsum(), 0.2 * ordered.sum())]
    energy = band_coefficients(samples[None])[0, :CHECKED_BANDS] ** 2
    top = variance > max(ordered[-1] / 2, 2 * law[0])
    if np.count_nonzero(top) >= BLOCK and np.mean(energy[0, top] - law[0]) < NOT_THERE * variance[top].mean():
        return np.array([np.median(energy[0]) / MEDIAN_SQUARE, 0, 0])
    if np.count_nonzero(loud) < FEWEST_CHECKED:
        return law
    ratios = energy[:, loud] / variance[loud]
    limits = np.median(ratios, axis=1, keepdims=True) * CLIP / MEDIAN_SQUARE
    fine, coarse = np.minimum(ratios, limits).reshape(2, -1).mean(axis=1) / CLIPPED_MEAN
    # A small difference is as likely chance as the model's error.
    ratio, error = min((2 * fine + coarse) / 3, 1.1 * fine), 2 / np.count_nonzero(loud) ** 0.5
    if coarse > WHITE * fine or abs(ratio - 1) < error:
        return law
    return law * [ratio if loud.mean() > 0.5 else 1, ratio, ratio]


def _growing(samples: Array, seen: Array, law: Array) -> Array:
    """The variance at each sample. Where counts are few, a wider mean of the values takes over."""
    value, half_width = values(samples, seen), VALUE_HALF_WIDTH
    variance = narrow = law[0] + value * (law[1] + value * law[2])
    # That of one count.
    single = (law[1] / np.ptp(seen)) ** 2
    while 2 * half_width < len(value) and (few := variance * (2 * half_width + 1) < ENOUGH_COUNTS * single).any():
        # The wider mean may reach a peak, so it may not say much more than the narrower one could have missed.
        step = single / (2 * half_width + 1)
        most = variance + 2 * (np.sqrt(variance * step) + step)
        half_width *= 2
        variance = np.where(few, np.minimum(running_mean(narrow, half_width), most), variance)
    return np.asarray(variance + 1e-6 * variance.mean())
