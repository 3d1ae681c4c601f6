"""The wavelet estimators that are mixed for a signal: each a transform, with a size for every coefficient."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from denoise_cli.dsp.smoothing import running_mean
from denoise_cli.dsp.transforms.base import Bands, Spectrum, Transform
from denoise_cli.dsp.transforms.ends import End, measure_end
from denoise_cli.dsp.transforms.packet import Packet, Padding
from denoise_cli.dsp.transforms.swt import Swt
from denoise_cli.methods.base import COMPLEX_CEILING, TINY
from denoise_cli.methods.classical.wavelets import level_spans
from denoise_cli.methods.operators import REAL_CEILING, Operator, Thresholds
from denoise_cli.methods.shrink import Analysis, Sizes
from denoise_cli.methods.signal.noise_parts import SignalNoise
from denoise_cli.streaming.stream import Array

#: The default operator, in σ. It is narrower than for a single transform, because mixing already softens the threshold.
BEST = Thresholds(soft=2.4, beta=2.8, alpha=4.4, hard=3.4)
#: From jumps to smooth curves.
WAVELETS = ("haar", "db2", "sym4", "sym8")
#: These leave corners, which a derivative magnifies.
ROUGH = ("haar", "db2")
#: Packets of this many bands, for bursts and for lasting oscillations. Each needs 16 samples a band.
PACKET_COUNTS = (16, 128)
#: With fewer samples than this, each estimator costs more to set up than to compute, and a few do nearly as well.
SHORT = 128
FOR_SHORT = ("haar single", "db2 single", "sym8 single", "sym8 neighbourhood")

#: Sizes grow with this power of their level's mean energy, so a level that holds only noise is cut harder.
LEVEL_PULL = 0.1
#: They stop growing at this mean energy, or a few tall peaks would let all the noise between them through.
FULL_LEVEL = 100.0
#: A neighbourhood is sized by the geometric mean of two averages. This is the narrow one's half width, in coefficients.
NEAR = 1.5
#: The wide one's, which keeps a chance cluster of noise from passing.
FAR = 6
#: Brings the energy of a neighbourhood, which varies less, to the scale of a single coefficient's.
NEIGHBOURHOOD_SCALE = 2.4
#: The weight of a coefficient's own energy beside that of the first estimate's.
OWN_WEIGHT = 0.3
#: A factor on the energy that suits very sparse signals: it raises the threshold by a third.
STRICT = 0.55
#: Half the width of a packet's neighbourhood, in time steps.
PACKET_HALF_WIDTH = 4
#: Does for that neighbourhood what `NEIGHBOURHOOD_SCALE` does for a wavelet's.
PACKET_SCALE = 2.9
#: For a stationary random signal, half the width of a long average of the first packet's energy, in time steps.
STATIONARY_HALF_WIDTH = 48
#: Raised to this power, that average gets about the gain of a Wiener filter from the default operator.
STATIONARY_POWER = 0.56
#: Puts the average of pure noise at the default operator's threshold.
STATIONARY_SCALE = BEST.beta**2


@dataclass(frozen=True)
class Estimator:
    name: str
    transform: Transform
    bands: Array
    #: In noise ceilings.
    sizes: Array

    def of(self, *index: int) -> "Estimator":
        """For one channel or copy alone. It shares no memory, so the others need not be kept."""
        return Estimator(self.name, self.transform, self.bands[index].copy(), self.sizes[index].copy())

    def removed(self, operator: Operator) -> Array:
        """The samples that a symmetric operator takes away."""
        return self.transform.inverse(self.bands * share_removed(self.sizes, operator))


def mix(samples: Array, estimators: Sequence[Estimator], weights: dict[str, float], scale: float = 1.0) -> Analysis:
    """The weighted mean of some estimators, whose coefficients are those of the samples divided by `scale`."""
    used = [estimator for estimator in estimators if estimator.name in weights]
    sizes = [
        Sizes(one.sizes, weights[one.name] / one.sizes[..., one.transform.inside].size, one.transform.inside)
        for one in used
    ]

    def synthesise(shrunk: Iterator[Array]) -> Array:
        # Estimators of one transform have the same coefficients, so one inverse serves them all.
        removed: dict[Transform, tuple[Array, Array]] = {}
        for estimator, share in zip(used, map(Sizes.share_removed, sizes, shrunk), strict=True):
            share *= weights[estimator.name]
            if estimator.transform in removed:
                share += removed[estimator.transform][1]
            removed[estimator.transform] = estimator.bands, share
        total = sum(transform.inverse(bands * share) for transform, (bands, share) in removed.items())
        return samples - np.asarray(total, samples.dtype) * scale

    return Analysis(samples, sizes, synthesise)


class Estimators:
    """For some equally long channels, and for *copies* of them with a probe of noise added.

    Samples are shaped (channels, copies, frames). Channels share the work of setting up, and nothing else.
    """

    def __init__(self, channels: Array, levels: int, noises: Sequence[SignalNoise]) -> None:
        self._noises, self._dtype, self._is_complex = noises, channels.real.dtype.type, np.iscomplexobj(channels)
        self._length = channels.shape[-1]
        self._levels = min(levels, self._length.bit_length() - 1)
        self._ends = [] if self._is_complex else list(map(_ends, channels, noises))
        self._transforms: dict[str | int, tuple[Transform, Array]] = {}

    def names(self, smooth_only: bool = False) -> tuple[list[str], list[str]]:
        """The estimators that need only the signal, then those that need a *pilot*: a first estimate of it."""
        first = [f"{wavelet} {kind}" for wavelet in WAVELETS for kind in ("single", "neighbourhood")]
        first += [f"packet {count}" for count in PACKET_COUNTS if 16 * count <= self._length]
        second = [f"{wavelet} pilot" for wavelet in WAVELETS]
        if self._length < SHORT:
            first, second = list(FOR_SHORT), []
        elif 16 * PACKET_COUNTS[0] <= self._length:
            first, second = [*first, "stationary"], [*second, "haar strict", "sym4 strict", f"{PACKET_COUNTS[0]} pilot"]
        if smooth_only:
            first, second = ([name for name in names if not name.startswith(ROUGH)] for names in (first, second))
        return first, second

    def pilot_free(self, samples: Array, wanted: Collection[str]) -> Iterator[Estimator]:
        """The wanted estimators that need only the signal."""
        for wavelet in WAVELETS:
            single, neighbourhood = f"{wavelet} single", f"{wavelet} neighbourhood"
            if single in wanted or neighbourhood in wanted:
                transform, bands = self._forward(wavelet, samples)
                energy = self._energy(wavelet, bands)
                pull = _level_pull(energy)
                if single in wanted:
                    yield Estimator(single, transform, bands, sizes_of(energy, _single_scale(bands) * pull))
                if neighbourhood in wanted:
                    sizes = sizes_of(_neighbourhood(energy), NEIGHBOURHOOD_SCALE * pull)
                    yield Estimator(neighbourhood, transform, bands, sizes)
        for count in PACKET_COUNTS:
            name, is_stationary = f"packet {count}", count == PACKET_COUNTS[0] and "stationary" in wanted
            if name in wanted or is_stationary:
                transform, bands = self._forward(count, samples)
                energy = self._energy(count, bands)
                if name in wanted:
                    yield Estimator(name, transform, bands, _packet_sizes(energy))
                if is_stationary:
                    yield Estimator("stationary", transform, bands, _stationary_sizes(energy))

    def pilot_based(
        self, samples: Array, pilot: Array, wanted: Collection[str], others: Sequence[Estimator] = ()
    ) -> Iterator[Estimator]:
        """The wanted estimators whose sizes come from `pilot`. Coefficients that `others` hold are reused."""
        known = {other.transform: other.bands for other in others}
        for key in (*WAVELETS, PACKET_COUNTS[0]):
            names = [name for name in (f"{key} pilot", f"{key} strict") if name in wanted]
            if names:
                transform, pilot_bands = self._forward(key, pilot)
                bands = known[transform] if transform in known else self._forward(key, samples)[1]
                energy = self._energy(key, bands)
                blend = self._energy(key, pilot_bands) + OWN_WEIGHT * energy
                scale = _single_scale(bands) * (_level_pull(energy) if key in WAVELETS else 1)
                for name in names:
                    yield Estimator(
                        name, transform, bands, sizes_of(blend, scale * (STRICT if "strict" in name else 1))
                    )

    def rotated(self, samples: Array, count: int, correlation: Array, operator: Operator) -> Iterator[Array]:
        """What the operator removes once the channels are rotated onto each packet's own principal components.

        It is given twice: for sizes that follow bursts, and for stationary ones. `correlation` is that of the noise.
        """
        transform, bands = self._forward(count, samples)
        # From here on the axes are copies, bands, channels and steps.
        variance = np.moveaxis(1 / self._transforms[count][1], 0, 2)
        sigma = np.sqrt(variance.mean(axis=-1, keepdims=True))
        bands = np.moveaxis(bands, 0, 2) / sigma
        axes = np.linalg.eigh(bands @ bands.conj().swapaxes(-1, -2))[1]
        back = axes.conj().swapaxes(-1, -2)
        bands = back @ bands
        shared = np.sum(back @ correlation * back.conj(), axis=-1, keepdims=True).real
        energy = np.abs(bands) ** 2 / (shared * (np.abs(back) ** 2 @ (variance / sigma**2)))
        for sizes in (_packet_sizes(energy), _stationary_sizes(energy)):
            yield transform.inverse(np.moveaxis(axes @ (bands * share_removed(sizes, operator)) * sigma, 2, 0))

    def _forward(self, key: str | int, samples: Array) -> tuple[Transform, Array]:
        if key not in self._transforms:
            self._transforms[key] = self._prepare(key)
        transform = self._transforms[key][0]
        return transform, np.asarray(transform.forward(samples))

    def _energy(self, key: str | int, bands: Array) -> Array:
        """Each coefficient's, over the noise's."""
        energy = np.square(np.abs(bands) if np.iscomplexobj(bands) else bands)
        energy *= self._transforms[key][1]
        return energy

    def _prepare(self, key: str | int) -> tuple[Transform, Array]:
        transform: Swt | Packet
        if isinstance(key, str):
            transform, spans = Swt(self._length, key, self._levels, self._dtype, self._ends), level_spans(self._levels)
        else:
            kind = _ComplexPackets if self._is_complex else _Packets
            transform, spans = kind(Padding(self._length, 8 * key, key), key), [2 * key]
        variances = []
        for noise in self._noises:
            # The samples' own rounding, which keeps energies within range where no noise was found.
            variance = np.array(np.finfo(self._dtype).eps ** 2)
            for part in noise.parts:
                gain = transform.noise_gain(part.spectrum).astype(self._dtype)[:, None]
                if part.profile is not None:
                    gain = gain * np.array(
                        [part.along(transform, transform.steps, span) for span in spans], self._dtype
                    )
                variance = variance + gain
            variances.append(variance * self._dtype(noise.tails**2))
        return transform, 1 / np.array(np.broadcast_arrays(*variances))[:, None]


class _Packets(Packet):
    """Any axes before the last are kept."""

    def forward(self, samples: Array) -> Array:
        return super().forward(samples) if samples.ndim == 1 else np.array([_Packets.forward(self, x) for x in samples])

    def inverse(self, bands: Bands) -> Array:
        return super().inverse(bands) if np.ndim(bands) == 2 else np.array([_Packets.inverse(self, x) for x in bands])


class _ComplexPackets(_Packets):
    """The positive frequencies of complex samples, and then the negative ones."""

    def forward(self, samples: Array) -> Array:
        real, imaginary = super().forward(samples.real), 1j * super().forward(samples.imag)
        return np.concatenate([real + imaginary, real - imaginary], axis=-2)

    def inverse(self, bands: Bands) -> Array:
        positive, negative = np.split(np.asarray(bands), 2, axis=-2)
        return super().inverse((positive + negative) / 2) + 1j * super().inverse((positive - negative) / 2j)

    def noise_gain(self, spectrum: Spectrum) -> Array:
        return np.tile(super().noise_gain(spectrum), 2)


def _ends(samples: Array, noise: SignalNoise) -> list[End]:
    power = noise.power
    return [measure_end(samples, power[0] ** 0.5), measure_end(samples[::-1], power[-1] ** 0.5)]


def _single_scale(bands: Array) -> float:
    """A complex coefficient's magnitude varies less than a real one's."""
    return (REAL_CEILING / COMPLEX_CEILING) ** 2 if np.iscomplexobj(bands) else 1.0


def _level_pull(energy: Array) -> Array:
    return np.minimum(energy.mean(axis=-1, keepdims=True), FULL_LEVEL) ** LEVEL_PULL


def _neighbourhood(energy: Array) -> Array:
    result = np.empty_like(energy)
    for level in range(energy.shape[-2]):
        near, far = (running_mean(energy[..., level, :], int(width * 2 ** (level + 1))) for width in (NEAR, FAR))
        np.sqrt(near * far, out=result[..., level, :])
    return result


def _packet_sizes(energy: Array) -> Array:
    return sizes_of(running_mean(energy, PACKET_HALF_WIDTH), PACKET_SCALE)


def _stationary_sizes(energy: Array) -> Array:
    return sizes_of(running_mean(energy, STATIONARY_HALF_WIDTH) ** STATIONARY_POWER, STATIONARY_SCALE)


def share_removed(sizes: Array, operator: Operator) -> Array:
    """What a symmetric operator takes of coefficients of these sizes, with its limit on attenuation."""
    share = Sizes(sizes).share_removed(operator.apply(sizes))
    return np.minimum(share, 1 - operator.floor) if operator.floor else share


def sizes_of(energy: Array, scale: Array | float) -> Array:
    """In noise ceilings, from energies that `scale` turns into multiples of the noise's."""
    sizes = energy * (scale / REAL_CEILING**2)
    sizes += TINY
    return np.sqrt(sizes, out=sizes)
