"""The estimators for what wavelets suit badly: steps, repeats and smooth curves; and their weights beside the wavelets.

Each finds a structure in one real channel, and gives coefficients and sizes for the operator to act on. The constants
were chosen on made-up signals and on the recordings for fitting.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from denoise_cli.methods.operators import REAL_CEILING, Operator
from denoise_cli.methods.signal.estimators import BEST, Estimator, Estimators, sizes_of
from denoise_cli.methods.signal.noise_parts import SignalNoise
from denoise_cli.methods.signal.repeats import FULL, LIGHT, Stacks
from denoise_cli.methods.signal.smooth import Curves
from denoise_cli.methods.signal.steps import Pieces
from denoise_cli.methods.signal.sure import Probes, least_risk
from denoise_cli.streaming.stream import Array

#: In fewer samples, pieces are more often chance than steps, and Haar wavelets serve.
FEWEST_FOR_STEPS = 128
#: Half of the flat pieces must hold this many samples. Shorter ones are stairs up the flanks of peaks.
SHORTEST_PIECE = 10
#: Their halves may differ by this many σ² on average, plus what chance explains. Those of stairs up a slope do more.
MOST_TILT = 1.3
#: A factor on the sizes of what the pieces leave. It is nearly all noise, so it is cut harder.
REMAINDER_SCALE = 0.7
#: The lengths of the stacked stretches, in samples: about one spike's, and about one beat's.
STRETCHES = (48, 160)
#: A signal must be this many stretches long, to fill a stack.
FEWEST_STRETCHES = 20
#: In a stack, the weight of a coefficient's own energy beside that of the pilot's.
OWN_WEIGHT = 0.4
#: A factor on that sum, which puts the default operator's threshold at about 2σ.
STACK_SCALE = 2.1
#: Noise also sways which stretches are matched, and that does little harm. On made-up beats in stationary white noise,
#: the error is typically three quarters of what the probes show to pass. This is rounded up, to claim less.
STACK_ERROR_RATIO = 0.8
#: A smooth curve is tried on up to this many even samples. With more, wavelets are as good.
LONGEST_CURVE = 4096
#: The same where the noise varies, since the curve's eigenvectors must then be computed anew.
LONGEST_WEIGHTED = 1024

#: Up to this many samples, SURE is too noisy to choose by itself, and the smooth curve is favoured.
SHORT_TABLE = 512
#: In a short table, the smooth curve is favoured by this many σ² of risk.
FAVOUR = 2.0
#: For a derivative it is favoured by this many, since that magnifies every corner that a wavelet leaves.
DERIVATIVE_FAVOUR = 50.0
#: In σ², how much too low the wavelets' risk is, since their own weights were fitted to the same samples.
OPTIMISM = 3.0
#: Pulls the weights together by as much as this many coefficients of noise would.
RIDGE = 2.5
#: A structure with less weight is not worth computing.
LEAST_WEIGHT = 0.15
#: A structure must change the result by this many σ². A smaller gain is within 1.5 standard errors of SURE.
LEAST_CHANGE = 9.0


class Subject(NamedTuple):
    #: Shaped (copies, frames): the channel as it is, and then with any probes.
    samples: Array
    #: The wavelets' estimate of each copy.
    pilot: Array
    noise: SignalNoise
    places: Array | None
    levels: int
    default: Operator
    #: Whether the signal is so long that time counts.
    is_long: bool


class Structure(NamedTuple):
    #: For the channel as it is. What they remove is summed.
    estimators: list[Estimator]
    #: What the default operator removes from each copy.
    removed: Callable[[], Array]
    #: The degrees of freedom that finding the structure used up, where the probes reuse it and so cannot see them.
    freedom: float = 0.0
    #: The error that it leaves, over the noise that the probes show to pass.
    error_ratio: float = 1.0

    def passed(self, probes: Probes, removed: Array) -> float:
        """The share of the noise that is left as error, given what it removed from the copies of one channel."""
        return self.error_ratio * (float(probes.passed(removed)[0]) + self.freedom / removed.shape[-1])


def _shared(estimators: list[Estimator], default: Operator, freedom: float) -> Structure:
    """From estimators whose first axis is the copies."""
    first = [Estimator(one.name, one.transform, one.bands[0], one.sizes[0]) for one in estimators]
    return Structure(first, lambda: np.asarray(sum(one.removed(default) for one in estimators)), freedom)


def steps(subject: Subject) -> Structure | None:
    """The operator acts on the jumps, and on Haar coefficients of what the pieces leave, such as a drift."""
    samples, noise = subject.samples, subject.noise
    if samples.shape[1] < FEWEST_FOR_STEPS:
        return None
    pieces = Pieces(samples[0], noise.slow_power)
    if (
        len(pieces.edges) == 2
        or np.median(np.diff(pieces.edges)) < SHORTEST_PIECE
        or pieces.tilt > MOST_TILT + 2 / len(pieces.scores) ** 0.5
    ):
        return None
    rest, jumps = samples - pieces.fit(samples), pieces.forward(samples)
    (left,) = Estimators(rest[:1], subject.levels, [noise]).pilot_free(rest[None], ["haar neighbourhood"])
    estimators = [
        Estimator("steps", left.transform, left.bands[0], REMAINDER_SCALE * left.sizes[0]),
        Estimator("steps", pieces, jumps, np.broadcast_to(sizes_of(pieces.scores**2, 1.0), jumps.shape)),
    ]
    return _shared(estimators, subject.default, pieces.freedom)


def repeats(subject: Subject, length: int) -> Structure | None:
    """The operator acts on the stacks' coefficients. Each copy is matched anew, since noise sways the matches too."""
    if FEWEST_STRETCHES * length > subject.samples.shape[1]:
        return None

    def stacked(samples: Array, pilot: Array) -> Estimator:
        stacks = Stacks(pilot, length, subject.noise.variance, LIGHT if subject.is_long else FULL)
        variance = sum(
            stacks.noise_gain(part.spectrum) * (1 if part.profile is None else stacks.along(part.profile, length))
            for part in subject.noise.parts
        )
        bands, energy = stacks.forward(samples), np.square(stacks.forward(pilot))
        energy += OWN_WEIGHT * np.square(bands)
        sizes = sizes_of(energy, np.asarray(STACK_SCALE / variance, energy.dtype))
        # A stack that keeps few coefficients keeps little noise, and so counts for more.
        stacks.weigh(1 / (1 + np.count_nonzero(sizes > BEST.hard / REAL_CEILING, axis=(1, 2))).astype(energy.dtype))
        return Estimator(f"repeats {length}", stacks, bands, sizes)

    first, others = stacked(subject.samples[0], subject.pilot[0]), (subject.samples[1:], subject.pilot[1:])

    def removed() -> Array:
        return np.array([one.removed(subject.default) for one in (first, *map(stacked, *others))])

    is_plain = subject.noise.is_white and len(subject.noise.power) == 1
    return Structure([first], removed, error_ratio=STACK_ERROR_RATIO if is_plain else 1.0)


def smooth(subject: Subject) -> Structure | None:
    """The operator acts on the smoother's eigenvectors, each sized by its fitted SNR."""
    samples, noise, power = subject.samples, subject.noise, subject.noise.power
    longest = LONGEST_CURVE if len(power) == 1 else LONGEST_WEIGHTED
    if not noise.is_white or (subject.places is None and samples.shape[1] > longest):
        return None
    curves = Curves(samples[0], subject.places, None if len(power) == 1 else power / noise.variance, noise.variance)
    bands = curves.forward(samples)
    estimator = Estimator("smooth", curves, bands, np.broadcast_to(_wiener_sizes(curves.gains), bands.shape))
    return _shared([estimator], subject.default, len(curves))


def _wiener_sizes(gains: Array) -> Array:
    """The sizes, in noise ceilings, to which the default operator gives these gains."""
    firm = BEST.beta / (1 - gains * (1 - BEST.beta / BEST.alpha))
    # Where the gain is about 0 or 1, any size beyond the operator's knees will do. There it is √(1 + SNR).
    natural = 1 / np.sqrt(np.maximum(1 - gains, 1e-12))
    return np.asarray(np.where(gains < 1e-3, natural, np.maximum(firm, natural)) / REAL_CEILING)


#: By name. A name's first word is the one in the report.
STRUCTURES: dict[str, Callable[[Subject], Structure | None]] = {
    "steps": steps,
    **{f"repeats {length}": partial(repeats, length=length) for length in STRETCHES},
    "smooth": smooth,
}


def weigh_structures(
    found: dict[str, Structure], subject: Subject, probes: Probes, derivative: int
) -> tuple[dict[str, float], float]:
    """The weights of the structures that get any, and the share of the noise that passes. Wavelets get the rest."""
    names, length = ["wavelets", *found], subject.samples.shape[1]
    removals = [one[None] for one in (subject.samples - subject.pilot, *(each.removed() for each in found.values()))]
    probes = probes._replace(variance=probes.variance * subject.noise.slow_power.mean() / subject.noise.variance)
    removed, divergence, variance = probes.risks(removals, derivative if subject.places is None else 0)
    freedom = np.array([0, *(one.freedom for one in found.values())])
    is_favoured = (np.array(names) == "smooth") & (bool(derivative) or length <= SHORT_TABLE)
    divergence = divergence + variance * (is_favoured * (DERIVATIVE_FAVOUR if derivative else FAVOUR) - freedom)
    divergence[:, 0] -= variance * OPTIMISM

    def best(used: list[int]) -> Array:
        weights = np.zeros(len(names))
        weights[used] = least_risk(removed[:, used], divergence[:, used], variance, RIDGE)[0]
        return weights

    def is_needed(place: int) -> bool:
        if weights[place] < LEAST_WEIGHT or is_favoured[place]:
            return bool(weights[place] >= LEAST_WEIGHT)
        without = best([other for other in used if names[other].split()[0] != names[place].split()[0]])
        return bool(np.sum(np.square((weights - without) @ removed[0])) > LEAST_CHANGE * variance[0])

    used = list(range(len(names)))
    while True:
        weights = best(used)
        if not (needless := [place for place in used[1:] if not is_needed(place)]):
            break
        used.remove(min(needless, key=weights.__getitem__))
    if derivative and subject.places is not None and weights @ is_favoured > 0.5:
        # Two rows that nearly coincide turn the least corner into a huge slope, so the curve must stand alone.
        weights, used = is_favoured.astype(float), [0, names.index("smooth")]
    each = (one.passed(probes, removal) for one, removal in zip(found.values(), removals[1:], strict=True))
    passed = weights @ np.array([probes.passed(removals[0])[0], *each])
    return {names[place]: float(weights[place]) for place in used[1:]}, float(passed)
