"""--highpass: a smooth baseline is fitted to the samples and subtracted.

The baseline is a P-spline (Eilers and Marx, 1996). Away from the ends that is a filter with no lag, whose gain is
1 / (1 + (cutoff / f)⁶): that of a third-order Butterworth run forwards and backwards. At an end or a gap nothing is
made up beyond the samples, so there is no step to ring at.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from denoise_cli.dsp.bridging import bridged
from denoise_cli.dsp.energy import Energies, energy_without_gaps, variation
from denoise_cli.dsp.silence import covered, flat_runs
from denoise_cli.dsp.smoothing import solve_penalised
from denoise_cli.errors import DenoiseError
from denoise_cli.methods.operators import Operator
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.base import Channel, Need, Setup, Step, WindowStage
from denoise_cli.streaming.budget import WIDEST_CONTEXT, WINDOW_OVER_CONTEXT
from denoise_cli.streaming.live import AHEAD
from denoise_cli.streaming.stream import Array

#: Knots in a period of the cutoff. What the spline adds between them is then 80 dB down.
KNOTS = 12
#: After this many periods of the cutoff, the filter's response to an impulse is 80 dB down.
REACH = 3.0
#: A gap is filled by a straight line, which counts this little beside a sample. It only keeps the fit defined.
GAP_WEIGHT = 1e-6


class HighPassStage(WindowStage):
    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return settings.highpass is not None

    @staticmethod
    def needs(settings: Settings) -> Iterator[Need]:
        assert settings.highpass
        yield Need(
            f"--highpass {settings.highpass:g}", f"give {REACH / AHEAD:g} or more", context=REACH / settings.highpass
        )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        stream, hertz, noise = setup.stream, setup.settings.highpass, setup.noise
        assert hertz and stream.rate
        if hertz >= stream.rate / 2:
            raise DenoiseError(
                f"--highpass {hertz:g} would leave nothing at a rate of {stream.rate:g} Hz: "
                f"give under {stream.rate / 2:g}"
            )
        if REACH * stream.rate / hertz > WIDEST_CONTEXT and stream.frames > WINDOW_OVER_CONTEXT * WIDEST_CONTEXT:
            least = 1.05 * REACH * stream.rate / WIDEST_CONTEXT
            raise DenoiseError(f"--highpass {hertz:g} is too slow for so many samples: give {least:.2g} or more")
        self._cutoff, self._unfiltered = hertz / stream.rate, setup.settings.unfiltered
        self._levels = dict(setup.settings.levels_kept)
        if noise.samples is not None and noise.rate:
            # What is filtered out of the input is no longer part of its noise.
            given, cutoff = noise.samples, min(hertz / noise.rate, 0.5)
            given = np.broadcast_to(given, (len(given), stream.channels)) if self._unfiltered else given
            columns = [one if at in self._unfiltered else highpassed(one, cutoff) for at, one in enumerate(given.T)]
            self.noise = replace(noise, samples=np.stack(columns, axis=1))

    def prepare(self, channel: Channel) -> Step:
        if channel.number in self._unfiltered:
            return Step(channel)
        return _Filtered(channel, self._cutoff, self._levels.get(channel.number, 0))

    def report(self, report: Report, findings: Findings) -> Report:
        snr = report.snr
        if snr.gain_db is not None:
            snr = replace(snr, note="what --highpass removed is counted as noise")
        return replace(report, snr=snr, highpass_hz=self.setup.settings.highpass)


class _Filtered(Step):
    def __init__(self, channel: Channel, cutoff: float, level: float) -> None:
        super().__init__(channel._replace(samples=highpassed(channel.samples, cutoff) + level))
        self._samples, self._cutoff = channel.samples, cutoff

    def account(self, energies: Energies, operator: Operator, length: int) -> Energies:
        """The user says that what is slow is noise. Near the cutoff, where half of each goes, it is as likely not."""
        slow, core = self._samples - self.channel.samples, self.channel.core
        near_cutoff = 4 * energy_without_gaps(highpassed(slow, self._cutoff)[core])
        return replace(energies, noise=energies.noise + variation(slow[core]), error=energies.error + near_cutoff)


def highpassed(samples: Array, cutoff: float) -> Array:
    """One channel without what is slower than `cutoff`, in cycles a sample. Gaps stay."""
    present = np.isfinite(samples)
    if not present.any():
        return samples
    whole = bridged(samples.astype(np.result_type(samples, float)), ~present)
    # An offset would cost the fit its precision.
    whole -= whole[0]
    whole -= _baseline(whole, None if present.all() else np.where(present, 1, GAP_WEIGHT), cutoff)
    # Deep inside digital silence the result is zero but for rounding. Exact zeros keep it digital silence.
    reach = math.ceil(min(REACH / cutoff, len(samples)))
    if len(runs := flat_runs(samples, max(reach, 2))):
        runs += np.where(runs % len(samples) == 0, 0, [reach, -reach])
        whole[covered(runs[runs[:, 0] < runs[:, 1]], len(samples))] = 0
    return np.where(present, whole, samples).astype(samples.dtype)


def _baseline(samples: Array, weights: Array | None, cutoff: float) -> Array:
    count = len(samples)
    periods = cutoff * count
    # The penalty spares polynomials below its order, and over a short record a parabola is not slow.
    order = 3 if periods >= 2 else 2
    if periods < 0.5 or count <= order:
        return np.full(count, np.average(samples, weights=weights))
    spacing = max(int(1 / (KNOTS * cutoff)), 1)
    pieces = -(-count // spacing)
    # The four cubic B-splines that are not zero between two knots.
    at = (np.arange(spacing) + 0.5) / spacing
    basis = np.stack([(1 - at) ** 3, 3 * at**3 - 6 * at**2 + 4, 3 * (1 - at) ** 3 - 6 * (1 - at) ** 2 + 4, at**3]) / 6

    def by_piece(values: Array) -> Array:
        return np.pad(values, (0, pieces * spacing - count)).reshape(pieces, spacing)

    sums = by_piece(samples if weights is None else samples * weights) @ basis.T
    products = by_piece(np.ones(count) if weights is None else weights) @ (basis[:, None] * basis).reshape(16, -1).T
    gram, right = np.zeros((4, pieces + 3)), np.zeros(pieces + 3, samples.dtype)
    for first in range(4):
        right[first : first + pieces] += sums[:, first]
        for second in range(first, 4):
            gram[second - first, first : first + pieces] += products[:, 4 * first + second]
    # The stiffness at which the penalty equals the fit at the cutoff, so that half of it is kept there.
    turn, overlaps = 2 * np.pi * cutoff * spacing, basis @ basis.T
    fit = sum(np.trace(overlaps, lag) * math.cos(lag * turn) for lag in range(-3, 4))
    coefficients = solve_penalised(gram, right, fit / (2 * math.sin(turn / 2)) ** (2 * order), order)
    return (np.lib.stride_tricks.sliding_window_view(coefficients, 4) @ basis).ravel()[:count]
