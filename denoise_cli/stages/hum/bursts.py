"""A named tone that comes and goes, or wavers, too fast for `tracking`: an alarm's beeps, or a tape's squeal.

It is told from notes and voices by its level, which is the same whenever it sounds. Given that level, the Viterbi
algorithm finds when it is on and at what frequency, and carries it on under what masks it. Each burst is then fitted
as `tracking` fits a steady line, between a ramp up and a ramp down.
"""

import math
from itertools import pairwise

import numpy as np
from numpy import fft
from numpy.lib.stride_tricks import sliding_window_view

from denoise_cli.dsp.silence import true_runs
from denoise_cli.dsp.smoothing import whittaker
from denoise_cli.stages.hum.changes import SIGNIFICANT, VARIANCE_FLOOR
from denoise_cli.stages.hum.envelopes import Bands, local_power, mean, power
from denoise_cli.stages.hum.tracking import PILOTS, ROUNDS, Fit, Line, Phase, carriers, refined_phase
from denoise_cli.streaming.stream import Array

#: Hz. Under this, a frame is so long that a voice's pitch or a bass note looks as even as a beep.
LOWEST_BURST = 200.0
#: The fastest glide that is followed, as a share of the frequency in a second. It sets the length of a frame.
FASTEST_GLIDE = 0.5
#: Frames start this many times in a frame's length.
OVERLAP = 4
#: Trial frequencies in one bin of a frame.
OVERSAMPLING = 4
#: Bins on each side of a trial frequency whose power counts as masking it.
MASKING_BINS = 3
#: What lies within this share of the named frequency, and outside its tolerance, shows what the programme is like.
NEIGHBOURHOOD = 0.25
#: The share by which the tone's amplitude may differ from its level at no cost.
LEVEL_SPREAD = 0.15
#: The same for an electronic beep where nothing masks it. No player holds or repeats a level so exactly.
EXACT_SPREAD = 0.02
#: Seconds for which an amplitude must stay that even to be taken for a machine's. A spoken vowel is shorter.
EVEN_SECONDS = 0.4
#: Shorter bursts must have this many times the amplitude that the neighbourhood reaches.
OUTSTANDING = 2.0
#: The share of the frames in which the neighbourhood may pass what it is said to reach.
RARE = 0.03
#: In log likelihood for a frame. Where nothing can be seen, the tone is taken to be off.
ON_COST = 0.3
#: In log likelihood. It keeps a burst whole under a syllable.
SWITCH_COST = 4.0
#: In log likelihood, for a change of one bin from a frame to the next.
GLIDE_COST = 4.0
#: A frame shows the tone plainly if it has this share of the best frame's evidence.
PLAINEST = 0.8
#: In log likelihood for a frame, one bin outside the frequencies of those frames.
STRAY_COST = 1.0
#: A burst under this share of the longest one's length must be mostly such frames, or it is a passing syllable.
BRIEF = 0.3
#: So many levels are looked for in turn, since an alarm may have two or come nearer.
MOST_LEVELS = 3
#: The stiffnesses that are tried for a burst's phase, from a squeal's to a quartz oscillator's.
PHASE_STIFFNESSES = 10.0 ** np.arange(0, 9, 2)
#: The share by which a burst's amplitude is expected to change from a frame to the next.
AMPLITUDE_DRIFT = 0.01
#: The lengths that are tried for a ramp, in frames.
RAMPS = (0, 1 / 8, 1 / 4, 1 / 2, 1, 2)
#: The share of a burst's energy that is expected to be missed in its ramps.
RAMP_ERROR = 0.005


def find_bursts(samples: Array, active: Array, rate: float, line: Line) -> Fit | None:
    """The samples are as `Bands` takes them. None if no such tone is near the line's frequency."""
    orders = np.arange(1, PILOTS + 1)
    orders = orders[orders * (line.hertz + line.tolerance) < rate / 2]
    if line.hertz < LOWEST_BURST or not len(orders):
        return None
    bands = Bands(samples, active, rate, line.hertz / 2)
    frames = _Frames(bands, line)
    if np.count_nonzero(active) < 2 * frames.seconds * rate:
        return None
    envelopes = bands.envelopes(orders * line.hertz)
    fitted, error = np.zeros_like(envelopes), 0.0
    offsets: list[Array] = []
    for _ in range(MOST_LEVELS):
        ridge = frames.ridge(envelopes[0] - fitted[0], is_first=not offsets)
        if not len(runs := true_runs(np.isfinite(ridge), 2)):
            break
        # A burst's ramps are looked for near its ends, and no further than halfway to the next burst.
        borders = np.concatenate([[0], (runs[:-1, 1] + runs[1:, 0]) // 2, [len(ridge)]])
        for (start, stop), (earliest, latest) in zip(runs, pairwise(borders), strict=True):
            near = slice(max(start - 2 * OVERLAP, earliest), min(stop + 2 * OVERLAP, latest))
            error += _fit_burst(envelopes, fitted, frames, ridge[start:stop], near, start)
            offsets.append(ridge[start:stop])
    if not fitted.any():
        return None
    hertz = line.hertz + float(np.median(np.concatenate(offsets)))
    return Fit(bands.samples(orders * line.hertz, fitted), error * bands.interval * rate / len(samples), hertz, hertz)


class _Frames:
    """Short, overlapping frames of an envelope. Frame i is centred on its value i · hop."""

    def __init__(self, bands: Bands, line: Line) -> None:
        self.bands = bands
        # In this time the fastest glide crosses two bins, which is half of the main lobe.
        self.seconds = math.sqrt(2 / (FASTEST_GLIDE * line.hertz))
        self.hop = round(self.seconds / bands.interval / OVERLAP)
        self.width = OVERLAP * self.hop
        self._length = OVERSAMPLING * self.width
        self._offsets = fft.fftshift(fft.fftfreq(self._length, bands.interval))
        self._is_near = np.abs(self._offsets) <= line.tolerance
        self._is_beside = (np.abs(self._offsets) <= NEIGHBOURHOOD * line.hertz) & (
            np.abs(self._offsets) > line.tolerance + 2 / self.seconds
        )

    def cut(self, values: Array, width: int) -> Array:
        """Tapered frames of the last axis. Each sums to the amplitude of what is constant in it."""
        padded = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(width // 2, width // 2 - 1)])
        return sliding_window_view(padded, width, axis=-1)[..., :: self.hop, :] * _taper(width)

    def ridge(self, envelope: Array, is_first: bool) -> Array:
        """For each frame, the tone's offset in Hz from the named frequency, or NaN where it is off."""
        spectra = np.abs(fft.fftshift(fft.fft(self.cut(envelope, self.width), self._length), axes=1))
        reach = MASKING_BINS * OVERSAMPLING
        lobe = np.roll(np.abs(fft.fft(_taper(self.width), self._length)), reach)[: 2 * reach + 1]
        around = sliding_window_view(np.pad(spectra, ((0, 0), (reach, reach))), len(lobe), axis=1)[:, self._is_near]
        # At each trial frequency: the amplitude of the tone that fits best, and the power that it leaves unexplained.
        sizes = around @ lobe / (lobe @ lobe)
        masking = np.maximum(np.sum(around**2, axis=2) / (lobe @ lobe) - sizes**2, 0)
        level = self._level(sizes, masking, spectra[:, self._is_beside].max(axis=1, initial=0), is_first)
        if not level:
            return np.full(len(spectra), np.nan)
        masking += (LEVEL_SPREAD * level) ** 2
        evidence = np.log((masking + np.minimum(sizes, level) ** 2) / (masking + (sizes - level) ** 2))
        # What is louder than the tone may hide it, so that is no evidence against it.
        evidence = np.where(sizes > level, np.maximum(evidence, 0), evidence)
        # The tone keeps to the frequencies at which it is plainest. A note beside them may have its level by chance.
        plainest = evidence.max(axis=1) > PLAINEST * evidence.max()
        low, high = np.quantile(evidence[plainest].argmax(axis=1), [RARE, 1 - RARE])
        trials = np.arange(evidence.shape[1])
        strays = (trials - np.clip(trials, low, high)) / OVERSAMPLING
        path = _viterbi(evidence - ON_COST - STRAY_COST * strays**2)
        ridge = np.append(self._offsets[self._is_near], np.nan)[path]
        runs = true_runs(np.isfinite(ridge))
        for start, stop in runs:
            if stop - start < BRIEF * np.diff(runs).max() and plainest[start:stop].mean() < 1 / 2:
                ridge[start:stop] = np.nan
        return ridge

    def _level(self, sizes: Array, masking: Array, beside: Array, is_first: bool) -> float:
        """The amplitude at which a clear peak stays most evenly, or 0 if no peak is like a machine's."""
        peaks = sizes.argmax(axis=1)[:, None]
        size, rest = (np.take_along_axis(each, peaks, axis=1)[:, 0] for each in (sizes, masking))
        clear = np.where(size**2 > SIGNIFICANT * rest, size, 0)

        def even(count: int, spread: float) -> Array:
            """In order, the level of each stretch of so many frames whose amplitudes stay within `spread`."""
            stretches = sliding_window_view(np.pad(clear, (0, count)), count)
            is_even = stretches.min(axis=1) > stretches.max(axis=1) * (1 - spread)
            return np.sort(np.median(stretches[is_even], axis=1))

        def count_alike(levels: Array, among: Array, spread: float) -> Array:
            return np.searchsorted(among, levels * (1 + spread)) - np.searchsorted(among, levels * (1 - spread))

        enough = round(EVEN_SECONDS / self.seconds * OVERLAP)
        brief, exact = even(2, LEVEL_SPREAD), even(2, EXACT_SPREAD)
        levels = np.append(brief[count_alike(brief, brief, LEVEL_SPREAD) >= enough], even(3, EXACT_SPREAD))
        levels = levels[levels > OUTSTANDING * np.quantile(beside, 1 - RARE)]
        # Once the tone is out, whatever else is merely even is more likely a note.
        if is_first:
            repeated = exact[count_alike(exact, exact, EXACT_SPREAD) >= enough]
            levels = np.concatenate([levels, even(enough, LEVEL_SPREAD), repeated])
        if not len(levels):
            return 0.0
        support = count_alike(levels, brief, LEVEL_SPREAD) / LEVEL_SPREAD
        support += count_alike(levels, exact, EXACT_SPREAD) / EXACT_SPREAD
        return float(levels[np.argmax(support * np.sqrt(levels))])


def _taper(width: int) -> Array:
    return np.hanning(width + 1)[:-1] / (width / 2)


def _viterbi(evidence: Array) -> Array:
    """The likeliest column in each row. The column after the last stands for "off", whose evidence is 0."""
    count = evidence.shape[1]
    steps = np.subtract.outer(np.arange(count + 1), np.arange(count + 1)) / OVERSAMPLING
    costs = GLIDE_COST * steps**2
    costs[count, :count] = costs[:count, count] = SWITCH_COST
    scores, sources = -costs[count], []
    for row in np.pad(evidence, ((0, 0), (0, 1))):
        arrivals = scores - costs
        sources.append(arrivals.argmax(axis=1))
        scores = arrivals.max(axis=1) + row
    path = [int(scores.argmax())]
    for source in sources[:0:-1]:
        path.append(source[path[-1]])
    return np.array(path[::-1])


def _fit_burst(envelopes: Array, fitted: Array, frames: _Frames, ridge: Array, near: slice, first: int) -> float:
    """Add to `fitted` the burst that follows `ridge` from frame `first`, and lies within the frames `near`.

    Returns the energy of its expected error.
    """
    hop, orders = frames.hop, np.arange(1, len(envelopes) + 1)
    before, part = first - near.start, slice(near.start * hop, near.stop * hop)
    seen = envelopes[:, part] - fitted[:, part]
    places = np.arange(seen.shape[1])
    on = slice(before, before + len(ridge))
    centres = places[::hop][on]
    presence = frames.bands.presence[part][centres]
    ahead = 2 * np.pi * frames.bands.interval * np.cumsum(np.interp(places, centres, ridge))

    def demodulated(ahead: Array) -> Array:
        return frames.cut(seen / carriers(orders, ahead), 2 * hop).sum(axis=2)[:, on]

    # The ridge gives the frequency only roughly. The fundamental's own phase corrects it, and then all harmonics do.
    slip = np.unwrap(np.angle(frames.cut(seen[0] * np.exp(-1j * ahead), 2 * frames.width).sum(axis=1)[on]))
    ahead += np.interp(places, centres, slip)
    if len(ridge) > 2:
        turned = demodulated(ahead) * carriers(orders, ahead[centres])
        fits = [
            refined_phase(presence, turned, orders, Phase(0, ahead[centres], [slice(0, len(ridge))], stiffness))
            for stiffness in PHASE_STIFFNESSES
        ]
        ahead = _between(min(fits, key=lambda fit: fit[0])[1].ahead, centres, places)
    amplitudes, error = _amplitudes(demodulated(ahead), presence)
    burst = np.array([np.interp(places, centres, row) for row in amplitudes]) * carriers(orders, ahead)
    if not burst.any():
        return 0.0

    # How much of the burst is there at each moment, less a half: it is positive where taking it out helps.
    shown = np.sum((seen * burst.conj()).real, axis=0) / (np.sum(power(burst), axis=0) + 1e-30) - 1 / 2
    middle = centres[len(centres) // 2]
    burst *= np.append(_ramp(shown[:middle], frames.width), _ramp(shown[middle:][::-1], frames.width)[::-1])
    fitted[:, part] += burst
    return error * len(ridge) * hop + RAMP_ERROR * float(power(burst).sum()) / 2


def _between(phase: Array, centres: Array, places: Array) -> Array:
    """The phase at every place. Past the first and the last centre, the frequency stays as it is there."""
    slopes = np.gradient(phase, centres)
    smooth = np.cumsum(np.interp(places, centres, slopes))
    return smooth + np.interp(places, centres, phase - smooth[centres])


def _amplitudes(envelopes: Array, presence: Array) -> tuple[Array, float]:
    """Each harmonic's slowly changing amplitude, or 0 where it is not significant, and their mean square error."""
    variance = local_power(envelopes, presence)
    for _ in range(ROUNDS):
        level = mean(envelopes, presence / variance)
        variance = local_power(envelopes - level, presence) + VARIANCE_FLOOR * power(level)
    weights = presence / variance * power(level)
    found = weights.sum(axis=1) > SIGNIFICANT
    amplitudes = np.zeros_like(envelopes)
    for row in np.flatnonzero(found):
        amplitudes[row] = whittaker(envelopes[row], weights[row], AMPLITUDE_DRIFT**-2, order=1)
    # The smoother lets in the noise of about so many frames' mean.
    width = np.minimum(2 / AMPLITUDE_DRIFT / np.sqrt(weights[found].mean(axis=1)), len(presence))
    errors = 1 / (width * np.mean(presence / variance[found], axis=1))
    # Where something as loud shares its band, the burst's phase and even its presence are guesses.
    shares = np.minimum(variance[found] / power(level[found]), 1)
    return amplitudes, float(np.sum(errors + np.mean(shares, axis=1) * power(level[found, 0]) / 4))


def _ramp(shown: Array, width: int) -> Array:
    """The straight rise from 0 to 1 that fits `shown` + ½ best, by least squares."""
    gains = np.append(np.cumsum(shown[::-1])[::-1], 0)
    fits = []
    for length in {min(max(round(share * width), 1), len(gains)) for share in RAMPS}:
        # A ramp is the mean of the steps within it, and has less energy than they by a sixth of its length.
        scores = 2 * np.convolve(gains, np.ones(length) / length, "valid") + length / 6
        fits.append((scores.max(), int(scores.argmax()), length))
    _, start, length = max(fits)
    return np.clip((np.arange(len(shown)) - start + 1) / length, 0, 1)
