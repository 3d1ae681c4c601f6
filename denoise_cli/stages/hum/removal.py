"""Follows the classifier's lines through one channel of one window, and separates them from the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from denoise_cli.schema.findings import Findings
from denoise_cli.stages.hum.bursts import find_bursts
from denoise_cli.stages.hum.classifier import Decision
from denoise_cli.stages.hum.envelopes import HALF_BANDWIDTH, Bands, reach_of
from denoise_cli.stages.hum.first_pass import prepared
from denoise_cli.stages.hum.spectrum import Spectrum
from denoise_cli.stages.hum.tracking import Line, follow, separate
from denoise_cli.streaming.stream import Array

#: Even a line that is known to be there cannot be measured in fewer cycles than this.
FEWEST_CYCLES = 8
#: Bursts are freer than a line that never steps, so they always take a little more. They must take this share more.
BURST_MARGIN = 0.01


@dataclass(frozen=True)
class Separation:
    """What one channel of one window holds of the lines, in the units of its samples."""

    #: The waveforms of those that are noise, and of those that are to come back whole.
    noise: Array | None = None
    kept: Array | None = None
    #: The mean square error that is expected of `noise`.
    error: float = 0.0
    #: The variance of the flat floor that the lines stand on.
    floor: float = 0.0
    found: tuple[Line, ...] = ()
    findings: Findings = field(default_factory=Findings)
    #: The fundamental of each that was found, at the window's end.
    final_hertz: tuple[float, ...] = ()

    def taken_from(self, samples: Array) -> Array:
        for waveform in (self.noise, self.kept):
            if waveform is not None:
                samples = samples - waveform
        return samples

    def __add__(self, other: "Separation") -> "Separation":
        noise, kept = (
            theirs if ours is None else ours if theirs is None else ours + theirs
            for ours, theirs in ((self.noise, other.noise), (self.kept, other.kept))
        )
        found, findings = tuple(dict.fromkeys(self.found + other.found)), self.findings + other.findings
        return Separation(
            noise,
            kept,
            self.error + other.error,
            max(self.floor, other.floor),
            found,
            findings,
            self.final_hertz + other.final_hertz,
        )


def lines_in(samples: Array, rate: float, is_sound: bool, decisions: Sequence[Decision], channel: int) -> Separation:
    """The samples may be complex, have gaps and be of any size."""
    if not np.iscomplexobj(samples):
        return _in_part(samples, rate, is_sound, decisions, channel, 1)
    parts = ((samples.real, 1), (samples.imag, 1j))
    real, imaginary = (_in_part(part, rate, is_sound, decisions, channel, unit) for part, unit in parts)
    return replace(real + imaginary, floor=real.floor + imaginary.floor)


def _in_part(
    samples: Array, rate: float, is_sound: bool, decisions: Sequence[Decision], channel: int, unit: complex
) -> Separation:
    lines, bands = Separation(), None
    taken: list[Line] = []  # Since the bands were cut.
    rest, active, scale = prepared(samples)
    for line, kept_in, warning in decisions if scale else ():
        if np.count_nonzero(active) * line.hertz < FEWEST_CYCLES * rate:
            continue
        # Tones that are far apart do not disturb each other, so one transform serves them all.
        is_apart = all(other.kind == "tone" and abs(other.hertz - line.hertz) > 2 * HALF_BANDWIDTH for other in taken)
        if not (bands and line.kind == "tone" and is_apart and bands.reach == reach_of(line.hertz, rate)):
            bands, taken = Bands(rest, active, rate, reach_of(line.hertz, rate)), []
        scaled = replace(line, sizes=tuple(size / scale for size in line.sizes)) if line.is_known else line
        located = _located(scaled, rest, active, rate, is_sound)
        track = follow(bands, located, is_sound)
        fit = separate(bands, located, track, is_sound) if track else None
        kind = line.kind
        if line.is_named and (bursts := find_bursts(rest, active, rate, line)):
            is_level = track and len(track.phase.segments) == 1
            margin = BURST_MARGIN * _energy(bursts.waveform) if is_level else 0.0
            if fit is None or _energy(rest - bursts.waveform) + margin < _energy(rest - fit.waveform):
                fit, kind = bursts, "tone"
        if fit is None:
            continue
        taken.append(line)
        waveform, error, hertz, final = fit
        rest, waveform = rest - waveform, waveform.astype(samples.dtype, copy=False) * scale * unit
        if channel in kept_in:
            lines += Separation(
                kept=waveform, found=(line,), findings=Findings(warnings=(warning,)), final_hertz=(final,)
            )
        else:
            findings = Findings(kinds=(kind,), lines=(round(hertz, 2),))
            lines += Separation(
                waveform, None, error * scale * scale, bands.floor * scale * scale, (line,), findings, (final,)
            )
    return lines


def _energy(samples: Array) -> float:
    return float(np.sum(np.square(samples), dtype=float))


def _located(line: Line, samples: Array, active: Array, rate: float, is_sound: bool) -> Line:
    """The tracker sees only a few hertz. A line that may be further off is first looked for in the spectrum."""
    orders = np.intersect1d(line.pilots, line.orders(rate, aliased=False))
    if not len(orders) or line.tolerance * orders.max() <= HALF_BANDWIDTH / 2:
        return line
    spectrum = Spectrum.of(samples, active, rate, is_sound)
    return replace(line, hertz=spectrum.fundamental(line.hertz, line.tolerance, orders))
