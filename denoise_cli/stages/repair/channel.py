"""Repairs one channel of one window. Clicks in sound come last, since all other damage would pass for them."""

from collections import defaultdict

import numpy as np

from denoise_cli.dsp.bridging import bridged
from denoise_cli.dsp.silence import covered, true_runs
from denoise_cli.methods.operators import Operator, Thresholds, choose_operator
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.repair.clicks import find_clicks
from denoise_cli.stages.repair.clipping import find_clipping
from denoise_cli.stages.repair.damage import Damage, DamageKind
from denoise_cli.stages.repair.filling import fill
from denoise_cli.stages.repair.gaps import find_dropouts
from denoise_cli.stages.repair.glitches import find_glitches
from denoise_cli.stages.repair.limits import Limits
from denoise_cli.stages.repair.pops import find_pops
from denoise_cli.stages.repair.prediction import smoothest
from denoise_cli.stages.repair.runs import indices, lengths
from denoise_cli.stages.repair.solver import Schedule, solve, sparsest_frame
from denoise_cli.stages.repair.thumps import find_rings
from denoise_cli.stages.repair.wraps import unwrapped
from denoise_cli.streaming.stream import Array

#: Only their ratios count, since the solver sets the threshold. Firm is best with α from 3β to 8β.
THRESHOLDS = Thresholds(soft=1.0, beta=1.0, alpha=5.0, hard=1.0)
# Each of the next four is the `steps`, `first` and `last` of a `Schedule`.
#: For clipping. More steps gain under 0.2 dB.
CLIPPING = (150, 0.25, 1e-4)
#: For the gaps of a signal.
GAPS = (45, 0.3, 1e-3)
#: For clicks, which start from a good guess and so need few steps.
CLICKS = (8, 0.04, 0.002)
#: For gaps in sound, which need few steps since prediction takes them on from there.
SOUND_GAPS = (12, 0.3, 2e-3)
#: The solver's frame for clicks in sound, in seconds. It is short enough for speech.
CLICK_FRAME = 0.04
#: Its frame for gaps in sound, in seconds. It is over twice the longest gap, so that it holds both sides.
GAP_FRAME = 0.18
#: In Hz: a band that holds a harmonic or two of a voice.
BAND = 250
#: A signal that is sparsest in frames of this many samples or fewer is made of pulses.
PULSE_FRAME = 256
#: The most samples of a pulse's top that a spline can span.
PULSE_TOP = 40


def repair_operator(settings: Settings) -> Operator:
    """Soft, firm or hard. A ridge or a bound would press down the very peaks that are to come back."""
    return choose_operator(
        Settings(penalty=settings.penalty if settings.penalty in ("soft", "hard") else "firm"), THRESHOLDS
    )


def repair_channel(
    samples: Array, core: slice, settings: Settings, operator: Operator, limits: Limits, confirmed: Array
) -> tuple[Array, dict[DamageKind, Array]]:
    """The samples, bit for bit but for the damaged ones, and a mask for each kind of fault.

    `confirmed` masks the samples that other channels bear out, which are no glitches.
    """
    missing, rate = ~np.isfinite(samples), limits.sound_rate
    faults: dict[DamageKind, Array] = defaultdict(lambda: np.zeros_like(missing))
    if np.count_nonzero(~missing) < 2:
        return samples, {}
    # A power of two, so that equal samples stay equal and no square overflows.
    exponent = np.frexp(np.abs(samples[~missing]).max())[1]
    work = scaled = bridged(np.ldexp(samples.astype(float), -exponent), missing)
    if settings.fill_gaps:
        faults[DamageKind.GAP], faults[DamageKind.LONG_GAP] = _find_gaps(work, missing, core, limits)
    if settings.declip:
        work, faults[DamageKind.DOUBTFUL_WRAP] = unwrapped(work, limits.longest_top)
        faults[DamageKind.PEAK] = (work != scaled) & ~missing
    lost = faults[DamageKind.GAP]
    if settings.declick and not rate:
        # Before declipping, which would take a glitch for a sample to be trusted.
        faults[DamageKind.CLICK] = find_glitches(work) & ~(missing | confirmed)
        work, lost = bridged(work, faults[DamageKind.CLICK] | missing), lost | faults[DamageKind.CLICK]
    if settings.declip:
        damage, faults[DamageKind.LONG_TOP] = find_clipping(work, limits)
        unknown = missing | faults[DamageKind.GAP]
        if (clipped := damage.mask & ~unknown).any():
            lost = lost & ~clipped
            work = _declipped(damage.with_lost(missing | lost), clipped, operator, limits)
            faults[DamageKind.PEAK] |= clipped
    if lost.any():
        work = _filled(work, lost, operator, limits)
    if settings.declick and rate:
        work, clicks, faults[DamageKind.DOUBTFUL_POP] = _declicked(work, operator, rate)
        faults[DamageKind.CLICK] = clicks & ~(missing | lost)

    repaired = faults[DamageKind.PEAK] | faults[DamageKind.GAP] | faults[DamageKind.CLICK]
    return np.where(repaired, np.ldexp(work, exponent).astype(samples.dtype), samples), faults


def _find_gaps(samples: Array, missing: Array, core: slice, limits: Limits) -> tuple[Array, Array]:
    """Masks of the gaps to fill, and of those that must stay."""
    lost, length = missing, len(samples)
    if limits.sound_rate:
        dropouts = find_dropouts(samples, limits.longest_gap)
        # Zeros up to the end of the file are its closing silence.
        lost = lost | covered(dropouts[dropouts[:, 1] < length] if core.stop == length else dropouts, length)
    runs = true_runs(lost)
    fillable = (lengths(runs) <= limits.longest_gap) & (runs[:, 0] > 0) & (runs[:, 1] < length)
    return covered(runs[fillable], length), covered(runs[~fillable], length)


def _declipped(damage: Damage, clipped: Array, operator: Operator, limits: Limits) -> Array:
    frame, rate = _best_frame(damage.start, clipped, limits), limits.sound_rate
    schedule = Schedule(_frames(frame), *CLIPPING, band=BAND / rate if rate else 0)
    restored = np.where(clipped, solve(damage, operator, schedule), damage.start)
    runs = true_runs(clipped)
    if not rate and frame <= PULSE_FRAME and len(where := indices(runs[lengths(runs) <= PULSE_TOP])):
        # The solver makes a lone pulse too sharp, and a spline makes it too blunt.
        spline = smoothest(restored, where).clip(damage.lower[where], damage.upper[where])
        restored[where] = (restored[where] + spline) / 2
    return restored


def _filled(samples: Array, lost: Array, operator: Operator, limits: Limits) -> Array:
    damage, rate = Damage(samples, samples, samples).with_lost(lost), limits.sound_rate
    if not rate:
        return solve(damage, operator, Schedule(_frames(_best_frame(samples, lost, limits)), *GAPS))
    runs = true_runs(lost)
    # Even the shortest frame must reach past the gap.
    frame = _power_of_two(max(GAP_FRAME * rate, 2 * lengths(runs).max()))
    return fill(samples, solve(damage, operator, Schedule(_frames(frame), *SOUND_GAPS)), runs, rate)


def _declicked(samples: Array, operator: Operator, rate: float) -> tuple[Array, Array, Array]:
    """The samples, and masks of the clicks that went and of the pops that stayed."""
    mended, pops = samples, find_pops(samples, rate)
    cracks = covered(pops.runs, len(samples))
    if len(pops.runs):
        mended = fill(samples, bridged(samples, cracks), pops.runs, rate, pops.noise)
    if damage := find_clicks(mended, rate):
        mended = solve(damage, operator, Schedule((_power_of_two(CLICK_FRAME * rate),), *CLICKS))
        cracks |= damage.mask
    runs = true_runs(cracks)
    # What was mostly clicks has gone with them.
    stay = np.array([cracks[start:stop].mean() < 0.25 for start, stop in pops.doubtful], bool)
    left = covered(pops.doubtful[stay], len(samples))
    if not len(runs):
        return samples, cracks, left
    rings = find_rings(mended, samples - mended, runs, rate)
    return mended - rings, cracks | (rings != 0), left


def _best_frame(samples: Array, damaged: Array, limits: Limits) -> int:
    """The frame length in which the samples are sparsest, of those that reach well past the damage."""
    shortest = _power_of_two(max(limits.shortest_frame, 4 * lengths(true_runs(damaged)).max()))
    return sparsest_frame(samples, shortest, _power_of_two(limits.longest_frame))


def _frames(middle: int) -> tuple[int, ...]:
    return middle // 2, middle, 2 * middle


def _power_of_two(length: float) -> int:
    return int(2 ** round(np.log2(length)))
