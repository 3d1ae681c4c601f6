"""Weighs several estimators by Stein's unbiased risk estimate (SURE).

Its divergence term is found by adding a little noise, a *probe*, and watching the result move (Ramani, Blu and
Unser, 2008). That works for noise of any colour.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.derivative import differentiate
from denoise_cli.methods.signal.noise_parts import SignalNoise
from denoise_cli.streaming.stream import Array

#: A probe's size in σ: small enough to measure a derivative, large enough to smooth over the operator's corners.
PROBE = 0.2
#: Short signals get several probes, up to this many samples in all, since one leaves the weights noisy.
PROBED = 1 << 14
#: More probes than this gain nothing.
MOST_PROBES = 8
#: Signals shorter than this come by the thousand, as a table's columns, and get only two probes.
SHORTEST = 1 << 10
#: From this length on, one probe is enough.
ONE_PROBE = 1 << 13
#: Pulls the weights together by as much as this many coefficients of noise would, since SURE itself is noisy.
RIDGE = 6.0
#: An estimator with less weight is not worth computing.
LEAST_WEIGHT = 0.04


class Probes(NamedTuple):
    #: Shaped (channels, copies, frames): each channel as it is, and then with each of its probes.
    samples: Array
    #: The probes, as large as the noise.
    noise: Array
    #: For each channel, the variance of one coefficient of noise.
    variance: Array

    @classmethod
    def of(cls, channels: Array, noises: Sequence[SignalNoise], correlation: Array | None = None) -> "Probes":
        """Without the noise's `correlation`, channels are probed alike, whatever their order."""
        length, apart = channels.shape[-1], correlation is not None
        count = _probe_count(length)
        noise = np.array([one.draw(count, channels[place], place * apart) for place, one in enumerate(noises)])
        if correlation is not None:
            noise = np.tensordot(np.linalg.cholesky(correlation), noise, 1)
        samples = np.concatenate([channels[:, None], channels[:, None] + PROBE * noise], axis=1)
        return cls(samples, noise, np.array([one.loud_variance for one in noises]))

    def of_channel(self, place: int) -> "Probes":
        return Probes(*(part[place : place + 1] for part in self))

    def divergence(self, removed: Array) -> Array:
        """From what was removed from the copies, the energy of the noise in that: the divergence term, by channel."""
        moved = (removed[:, 1:] - removed[:, :1]) * self.noise.conj()
        return moved.real.sum(axis=-1, dtype=float).mean(axis=1) / PROBE

    def passed(self, removed: Array) -> Array:
        """The share of the noise that passes. With the weights of least SURE, that is the share left as error."""
        return np.clip(
            1 - self.divergence(removed) / np.sum(abs(self.noise) ** 2, axis=-1, dtype=float).mean(axis=1), 0, 1
        )

    def risks(self, removals: Sequence[Array], order: int = 0) -> "Risks":
        """From what some estimators removed from the copies. With an `order`, they are those of that derivative."""
        judged, variance = self, self.variance
        if order:
            spread = _spread(removals)
            removals = [differentiate(one, None, order) for one in removals]
            judged = self._replace(noise=differentiate(self.noise, None, order))
            # A coefficient of noise counts as much as those in which the estimators differ.
            variance = variance * _spread(removals) / spread
        removed = np.stack([one[:, 0] for one in removals], 1)
        return Risks(removed, np.stack(list(map(judged.divergence, removals)), 1), variance)

    def weights(self, removals: Sequence[Array], order: int = 0) -> Array:
        """For each channel, those of some estimators."""
        return least_risk(*self.risks(removals, order))


class Risks(NamedTuple):
    """The arguments of `least_risk`."""

    removed: Array
    divergence: Array
    variance: Array


def _spread(removals: Sequence[Array]) -> Array:
    """For each channel, how far the estimators' results lie apart."""
    return np.asarray(
        np.var([one[:, 0] for one in removals], axis=0, dtype=np.result_type(removals[0], float)).real.mean(axis=-1)
        + 1e-100
    )


def _probe_count(length: int) -> int:
    if length >= ONE_PROBE:
        return 1
    return 2 if length < SHORTEST else min(-(-PROBED // length), MOST_PROBES)


def least_risk(removed: Array, divergence: Array, variance: Array, ridge: float = RIDGE) -> Array:
    """For each channel, the weights with the least SURE. None is negative, and they sum to one.

    `removed` is shaped (channels, estimators, frames), and `divergence` is the energy of the noise in each.
    """
    channels, count = divergence.shape
    removed = removed.astype(np.result_type(removed, float))
    gram = (removed.conj() @ removed.swapaxes(1, 2)).real / variance[:, None, None] + ridge * np.eye(count)
    wanted, each = divergence / variance[:, None], np.arange(channels)
    # An active set: solve for the estimators in use, then drop the most negative or else take up the most promising.
    used = np.ones((channels, count), bool)
    for _ in range(4 * count):
        system = np.where(used[:, None] & used[..., None], gram, np.eye(count))
        free, even = np.linalg.solve(system, np.stack([wanted * used, used], axis=-1)).transpose(2, 0, 1)
        price = (free.sum(axis=1, keepdims=True) - 1) / even.sum(axis=1, keepdims=True)
        weights = free - price * even
        slope = np.where(used, 0, (gram * weights[:, None]).sum(axis=-1) - wanted + price)
        has_negative = weights.min(axis=1) < 0
        changes = has_negative | (slope.min(axis=1) < -1e-6)
        if not changes.any():
            break
        used[each, np.where(has_negative, weights.argmin(axis=1), slope.argmin(axis=1))] ^= changes
    return pruned(weights)


def pruned(weights: Array) -> Array:
    kept = np.where(weights >= LEAST_WEIGHT, weights, 0)
    return kept / kept.sum(axis=-1, keepdims=True)
