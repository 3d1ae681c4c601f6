"""What every transform offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from denoise_cli.streaming.stream import Array

#: Noise power against frequency in cycles a sample. White noise of variance v gives v everywhere.
Spectrum = Callable[[Array], Array]
#: One array a band. A 2-D array serves where the bands are equally long.
Bands = Sequence[Array] | Array


class Transform(ABC):
    """A linear transform for signals of one length, with inverse(forward(x)) + kept(x) = x."""

    #: The part of a band that stands over the signal, and not over its reflections.
    inside = slice(None)

    @abstractmethod
    def forward(self, samples: Array) -> Bands:
        """The bands that an operator may shrink."""

    @abstractmethod
    def inverse(self, bands: Bands) -> Array:
        """The part of the signal that these bands hold."""

    def kept(self, samples: Array) -> Array:
        """The part that no band holds: a wavelet transform's approximation."""
        return samples * 0

    def along(self, profile: Array, steps: int) -> Array:
        """A value for each sample, at the places where the `steps` coefficients of a band stand."""
        return profile[np.linspace(0, len(profile) - 1, steps).round().astype(int)]

    @abstractmethod
    def noise_gain(self, spectrum: Spectrum) -> Array:
        """The variance of each band's coefficients under stationary noise of this spectrum."""
