"""Finds the low ring that follows a deep scratch, as the pickup arm swings back to rest.

The ring is a damped sine whose pitch may fall. It is fitted to what the sound around it cannot predict.
"""

from itertools import product

import numpy as np
from scipy import linalg

from denoise_cli.stages.repair import prediction
from denoise_cli.streaming.stream import Array

#: The milliseconds before a crack that the fit sees, to learn the sound. It takes one mean a millisecond.
BEFORE = 200
#: The milliseconds from the crack on that the fit sees: enough for the slowest ring to die away.
AFTER = 150
#: The order of the predictor that tells the sound from the ring.
ORDER = 24
#: The pitches of the rings that are tried first, in Hz.
PITCHES = np.geomspace(15, 250, 24)
#: The seconds in which those rings fall to 1/e.
DECAYS = np.geomspace(0.004, 0.06, 5)
#: Only a crack that holds as much energy as this many milliseconds of the sound can set the arm ringing.
DEEP = 5.0
#: From this many clicks on, the usual click's energy is known well enough to compare with.
CRACKLE = 10
#: A crack must then also hold this many times the usual click's energy.
DEEPER = 100.0
#: A ring holds at most this many times its crack's energy. More is a drum on which a click happened to fall.
HEAVIEST = 6.0
#: A ring must explain this many times the error of one millisecond. Fitting noise alone explains about 15.
SURE = 60.0
#: After this many times its decay, a ring has fallen by 52 dB.
LASTS = 6


def find_rings(mended: Array, cracks: Array, runs: Array, rate: float) -> Array:
    """The rings alone. `cracks` is what was taken out of the samples in `runs`, which left `mended`."""
    rings, step = np.zeros_like(mended), max(round(rate / 1000), 1)
    lows = mended[: len(mended) // step * step].reshape(-1, step).mean(axis=1)
    energies = np.add.reduceat(cracks**2, runs[:, 0]) / step
    # A ring adds to the power of the next 20 ms, and this spares looking for one after most clicks.
    power = np.r_[0, np.cumsum((lows - lows.mean()) ** 2)]
    earlier, later = np.diff([power.take(runs[:, 0] // step + away, mode="clip") for away in (-20, 0, 20)], axis=0)
    likely = energies > DEEP * power[-1] / len(lows) * np.where(later > 1.5 * earlier, 1, 5)
    if len(runs) >= CRACKLE:
        likely &= energies > DEEPER * np.median(energies)
    for (start, stop), energy in zip(runs[likely], energies[likely], strict=True):
        before, after = min(BEFORE, start // step), min(AFTER, (len(mended) - start) // step)
        if min(before, after) < 2 * ORDER:
            continue
        part = slice(start - before * step, start + after * step)
        ring = _ring((mended[part] - rings[part]).reshape(-1, step).mean(axis=1), before, step, rate)
        if (
            ring is not None
            and ring @ ring < HEAVIEST * energy * step
            and np.abs(ring).max() < 1.5 * np.abs(cracks[start:stop]).max()
        ):
            # The crack was replaced by a smooth curve, over which the ring sets in.
            ring = (ring * np.minimum(np.arange(1, len(ring) + 1) / (stop - start), 1))[: len(mended) - start]
            rings[start : start + len(ring)] += ring
    return rings


def _ring(lows: Array, before: int, step: int, rate: float) -> Array | None:
    """The ring that fits `lows`, at the full rate and from the crack on. None if no ring explains enough."""
    lows = lows - lows[:before].mean()
    after = len(lows) - before
    times = (np.arange(after) * step + (step - 1) / 2) / rate
    whiten, target = _whitened(lows, lows[:before], after)
    shapes = np.array(list(product(np.log(PITCHES), np.log(DECAYS), [0.0])))
    shape, weights, explained = _best(_waves(shapes, times), shapes, whiten, target)
    if explained < SURE / 2 * (target @ target - explained) / after:
        return None
    moves = np.array(list(product([-1, 0, 1], repeat=3))) * np.array([0.1, 0.4, 0.3])
    for scale in (1, 1, 1, 1, 0.5, 0.5, 0.5, 0.25, 0.25, 0.12, 0.06):
        # The sound after the crack counts too, once the ring is out of it.
        whiten, target = _whitened(lows, lows - np.r_[np.zeros(before), weights @ _waves(shape[None], times)[0]], after)
        shapes = shape + scale * moves
        shape, weights, explained = _best(_waves(shapes, times), shapes, whiten, target)
    decay = np.exp(shape[1])
    if explained < SURE * (target @ target - explained) / after or decay > DECAYS[-1]:
        return None
    waves = _waves(shape[None], np.arange(max(round(LASTS * decay * rate), after * step)) / rate)[0]
    means = waves[:, : after * step].reshape(2, after, step).mean(axis=2)
    return np.asarray(_best(means[None], shape[None], whiten, target)[1] @ waves[:, : round(LASTS * decay * rate)])


def _waves(shapes: Array, times: Array) -> Array:
    """Shaped (shapes, 2, times). A shape is the logarithms of the pitch, the decay, and how far the pitch falls."""
    pitch, decay, fall = np.exp(shapes.T[..., None])
    fading = np.exp(-times / decay)
    phase = 2 * np.pi * pitch * (times + (fall - 1) * decay * (1 - fading)) / np.sqrt(fall)
    return np.stack([fading * np.cos(phase), fading * np.sin(phase)], axis=1)


def _whitened(lows: Array, sound: Array, after: int) -> tuple[Array, Array]:
    """The matrix that turns a ring into its prediction error, and the error from the crack on."""
    predictor = prediction.fit(sound[None], ORDER)[0]
    matrix = linalg.toeplitz(np.eye(1, after)[0], np.pad(predictor, (0, after - ORDER - 1)))
    return matrix, np.convolve(lows, predictor)[len(lows) - after : len(lows)]


def _best(waves: Array, shapes: Array, whiten: Array, target: Array) -> tuple[Array, Array, float]:
    """By least squares: the best shape, the weights of its two waves, and the energy that it explains."""
    errors = (waves.reshape(-1, len(target)) @ whiten).reshape(waves.shape)
    matches = errors @ target
    weights = np.linalg.solve(errors @ errors.transpose(0, 2, 1) + 1e-9 * np.eye(2), matches[..., None])[..., 0]
    explained = np.sum(weights * matches, axis=1)
    best = explained.argmax()
    return shapes[best], weights[best], float(explained[best])
