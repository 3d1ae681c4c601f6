"""The noise of a signal: as the user gave it, or its white floor and whatever more the samples bear out."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.methods.base import Analyser, normalised
from denoise_cli.methods.signal.counts import is_skewed
from denoise_cli.methods.signal.evidence import proven
from denoise_cli.methods.signal.floor import FEWEST_FOR_PERIODOGRAM, between_tones, white_floor
from denoise_cli.methods.signal.logger import censored_noise, changing, rounding_noise
from denoise_cli.methods.signal.model import DOUBTFUL, RETREAT, Proposal, proposals
from denoise_cli.methods.signal.named import named_noise
from denoise_cli.methods.signal.noise_parts import NoisePart, Parts, SignalNoise
from denoise_cli.methods.signal.random_signals import is_power_law, is_random_walk
from denoise_cli.methods.signal.smooth import Curves
from denoise_cli.schema.findings import Doubt, Findings
from denoise_cli.streaming.stream import Array

#: The report speaks of a doubt only where the noise may be this share of the signal's variance (−40 dB).
WORTH_SAYING = 1e-4
#: A suspected noise is named only if it would be this share of all the noise.
SUSPECTED_SHARE = 0.3
#: Nor is one named that is under this share of the signal's variance (−50 dB).
FAINTEST = 1e-5
#: Where the noise is under this share of what the quiet stretches show, the doubt is that some was left.
TIMID = 0.4
#: White noise under this share of the floor does not show in the samples, so its level is only a guess.
UNSEEN = 0.25
#: Noise of this share of the samples' variance gets a warning. Much of the rest then goes with it.
MOST_OF_IT = 0.5
#: A part with a smaller share of the noise than this gets no name in the report.
NAMED_SHARE = 0.1
#: Noise under this share of the signal's peak (200 dB down) is only the rounding of the arithmetic.
ROUNDING = 1e-10
#: In up to this many even rows, a smooth curve shows the noise better than the model does.
SHORT_TABLE = 256
#: In up to this many samples the model may be sure of noise in a random walk.
SHORT_WALK = 512
#: Among more uneven rows than this, the curve is fitted to this many in the middle.
MOST_FITTED = 2048
#: The tail of a periodogram's noise reaches this many times as far as a Gaussian's, at odds of one in 10,000.
SKEWED_TAILS = 2.0


class Measured(NamedTuple):
    samples: Array
    #: The samples less their mean and divided by `scale`, which makes squaring them safe. The noise is theirs.
    centred: Array
    scale: float
    noise: SignalNoise
    #: Where the samples lie, or None if they are even.
    places: Array | None = None


class _Row(NamedTuple):
    """A real channel, or one part of a complex one."""

    samples: Array
    #: What was taken from them to centre them.
    offset: float
    places: Array | None
    #: The samples that say something of the noise: all but digital silence.
    mask: Array
    #: Whether they often rest at their lowest value, as sparse counts do.
    is_sparse: bool


def measured(
    channels: Sequence[Array],
    known: Sequence[NoiseSpectrum | None],
    *,
    places: Sequence[Array | None] | None = None,
    kinds: Collection[str] = (),
    is_sound: bool = False,
) -> list[Measured]:
    """Each channel by itself. `kinds` are those that the user named. In sound only stationary noise is looked for."""
    result = [
        Measured(samples, *normalised(samples, np.float64), SignalNoise(), where)
        for samples, where in zip(channels, places or [None] * len(channels), strict=True)
    ]
    rows, owners = [], []
    for number, (one, spectrum) in enumerate(zip(result, known, strict=True)):
        if one.scale and spectrum:
            envelope = None if spectrum.envelope is None else np.maximum(spectrum.envelope, ROUNDING**2)
            result[number] = one._replace(noise=SignalNoise((NoisePart(spectrum.divided(one.scale), envelope),)))
        elif one.scale:
            for part in (np.real, np.imag)[: 1 + np.iscomplexobj(one.samples)]:
                offset = float(part(one.samples[0])) / one.scale - part(one.centred[0])
                row = _row(part(one.centred), offset, one.places, is_sound)
                if len(row.samples) >= Analyser.shortest:
                    rows.append(row)
                    owners.append(number)
    are_enough = [np.count_nonzero(row.mask) >= Analyser.shortest for row in rows]
    proposed = iter(
        proposals([row.samples[row.mask] for row, ok in zip(rows, are_enough, strict=True) if ok], is_sound)
    )
    for number, row, is_enough in zip(owners, rows, are_enough, strict=True):
        proposal = next(proposed) if is_enough else None
        if is_sound:
            noise = _summed(row, proposal.parts, proposal) if proposal else SignalNoise()
        else:
            noise = _of_signal(row, proposal, kinds)
        if (first := result[number].noise).parts:  # That of the real part.
            missed = (first.missed + noise.missed) / 2
            noise = replace(
                first, parts=first.parts + noise.parts, findings=first.findings + noise.findings, missed=missed
            )
        result[number] = result[number]._replace(noise=noise)
    return result


def _row(samples: Array, offset: float, places: Array | None, is_sound: bool) -> _Row:
    mask, is_lowest = changing(samples), samples == samples.min()
    # Where counts are few, runs of zeros are theirs, and no digital silence.
    is_sparse = not is_sound and 10 * np.sum(mask & is_lowest) > max(mask.sum(), 100)
    return _Row(samples, offset, places, mask | is_lowest if is_sparse else mask, bool(is_sparse))


def _of_signal(row: _Row, proposal: Proposal | None, kinds: Collection[str]) -> SignalNoise:
    samples, noise = row.samples[row.mask], SignalNoise()
    if proposal and kinds:
        parts = named_noise(samples, row.offset, proposal.parts, kinds)
        if parts.keys() == {"white"}:
            return _on_curve(row, parts) or _summed(row, parts, proposal)
        noise = _summed(row, parts, proposal._replace(doubt=1.0, missed=min(proposal.missed, NAMED_SHARE)))
        if "counts" in kinds and noise.variance and is_skewed(row.samples, noise.power):
            noise = replace(noise, tails=SKEWED_TAILS)
    elif proposal:
        parts, suspected, is_exact = proven(samples, row.offset, proposal.parts, is_sure=proposal.doubt < DOUBTFUL)
        if plain := censored_noise(row.samples) or _on_curve(row, parts):
            noise = plain
        elif _shows_no_floor(samples, parts, proposal.doubt > DOUBTFUL):
            noise = SignalNoise(findings=Findings(doubts=(Doubt.NOISE_LEFT,)))
        else:
            parts = _retreated(samples, parts) if proposal.doubt > DOUBTFUL else parts
            noise = _summed(row, parts, proposal._replace(missed=0.0) if is_exact else proposal, suspected)
    if row.is_sparse and "counts" in noise.findings.kinds and len(np.unique(row.samples)) > 3:
        return replace(noise, in_flat_runs=True)
    return noise if kinds else rounding_noise(row.samples, row.offset) or noise


def _shows_no_floor(samples: Array, parts: Parts, is_doubtful: bool) -> bool:
    """Whether the samples are a random signal down to their finest detail."""
    if is_doubtful and parts.keys() <= {"white", "coloured"} and is_power_law(samples):
        return True
    return (is_doubtful or len(samples) <= SHORT_WALK) and is_random_walk(samples)


def _retreated(samples: Array, parts: Parts) -> Parts:
    """With less of a white noise that does not show. To remove it gains little, and a wrong guess does harm."""
    # In fewer samples, tones cannot be told from the floor.
    if parts.keys() != {"white"} or len(samples) < FEWEST_FOR_PERIODOGRAM:
        return parts
    part, room = parts["white"], UNSEEN * _floor(samples)
    if part.variance >= room:
        return parts
    return {"white": replace(part, spectrum=part.spectrum.times((part.variance / room) ** RETREAT))}


def _floor(samples: Array) -> float:
    return min(white_floor(samples), between_tones(samples))


def _on_curve(row: _Row, parts: Parts) -> SignalNoise | None:
    """White noise as a smooth curve shows it. The model guesses in a short table, and takes uneven times for noise."""
    if not row.mask.all() or (
        row.places is None and (len(row.samples) > SHORT_TABLE or parts.keys() & {"counts", "moving"})
    ):
        return None
    start = max((len(row.samples) - MOST_FITTED) // 2, 0)
    span = slice(start, start + MOST_FITTED)
    variance = Curves(row.samples[span], None if row.places is None else row.places[span], None, None).variance
    if not variance or variance < ROUNDING**2:
        return None
    return SignalNoise((NoisePart(NoiseSpectrum.white(variance)),), Findings(("white",)))


def _summed(row: _Row, parts: Parts, proposal: Proposal, suspected: Sequence[str] = ()) -> SignalNoise:
    """The noise of the whole row, from the parts that are believed of its masked samples."""
    total, proposed = (sum(part.variance for part in each.values()) for each in (parts, proposal.parts))
    # What may be noise and stays counts as error, so that no gain is claimed for the floor under it.
    stays = max(1 - total / proposed, 0) if suspected else 0.0
    if stays < SUSPECTED_SHARE or proposed < FAINTEST * row.samples.var():
        stays, suspected = 0.0, ()
    doubts = () if suspected else _doubts(row.samples[row.mask], total, proposal.doubt)
    if total < ROUNDING**2:
        return SignalNoise(findings=Findings(suspected=tuple(suspected), doubts=doubts))
    kinds = (_name(kind, part) for kind, part in parts.items() if part.variance > NAMED_SHARE * total)
    findings = Findings(tuple(kinds), suspected=tuple(suspected), doubts=doubts)
    whole = tuple(_unmasked(part, row.mask) for part in parts.values() if part.variance)
    return SignalNoise(whole, findings, min(proposal.missed + stays, 1.0))


def _name(kind: str, part: NoisePart) -> str:
    return "white" if kind == "coloured" and part.is_white else kind


def _doubts(samples: Array, variance: float, factor: float) -> tuple[Doubt, ...]:
    if variance > MOST_OF_IT * samples.var():
        return (Doubt.MOST_TAKEN,)
    if factor < DOUBTFUL:
        return ()
    # A model in doubt may state next to nothing. The noise could then be as strong as the quiet stretches allow.
    floor = _floor(samples)
    is_timid = variance < TIMID * floor
    if (floor if is_timid else factor * variance) < WORTH_SAYING * samples.var():
        return ()
    return (Doubt.NOISE_LEFT if is_timid else Doubt.SIGNAL_TAKEN,)


def _unmasked(part: NoisePart, mask: Array) -> NoisePart:
    if part.profile is None or mask.all():
        return part
    return replace(part, profile=np.interp(np.arange(len(mask)), np.flatnonzero(mask), part.profile))
