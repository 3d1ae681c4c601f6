"""How each other denoiser is called. Samples are shaped (frames, channels).

`python -m benchmarks.peers NAME INPUT OUTPUT` is the script that a user of one of the libraries would write.
"""

import shutil
import sys
from importlib.util import find_spec
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

Array = NDArray[Any]


def installed(name: str) -> bool:
    """Whether a program or a Python module of this name is there."""
    return bool(shutil.which(name) if name in ("ffmpeg", "sox") else find_spec(name))


def ffmpeg(source: Path, target: Path, effect: str, codec: str = "pcm_s16le") -> list[str]:
    return ["ffmpeg", "-nostdin", "-v", "error", "-y", "-i", str(source), "-af", effect, "-c:a", codec, str(target)]


def sox_profile(noise: Path, profile: Path) -> list[str]:
    return ["sox", "-V1", str(noise), "-n", "noiseprof", str(profile)]


def sox(source: Path, target: Path, profile: Path, amount: float) -> list[str]:
    return ["sox", "-V1", str(source), str(target), "noisered", str(profile), str(amount)]


def scikit_image(samples: Array, shifts: int = 1, **options: Any) -> Array:
    """With sym8, which does much better on these signals than the default, Haar."""
    from skimage.restoration import denoise_wavelet

    def clean(channel: Array) -> Array:
        turns = (np.roll(denoise_wavelet(np.roll(channel, n), wavelet="sym8", **options), -n) for n in range(shifts))
        return sum(turns, np.zeros_like(channel)) / shifts

    return np.column_stack([clean(channel) for channel in samples.T])


def whittaker(samples: Array) -> Array:
    """Whittaker's smoother on second differences. Each channel gets the strength of greatest restricted likelihood."""
    from scipy import sparse
    from scipy.linalg import cho_solve_banded, cholesky_banded

    count = len(samples)
    differences = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (count - 2, count))
    penalty = np.array([np.pad((differences.T @ differences).diagonal(k), (k, 0)) for k in (2, 1, 0)])

    def fitted(channel: Array, strength: float) -> tuple[float, Array]:
        factor = cholesky_banded(strength * penalty + [[0], [0], [1]])
        smooth = cho_solve_banded((factor, False), channel)
        misfit = np.sum((channel - smooth) ** 2) + strength * np.sum(np.diff(smooth, 2) ** 2)
        return (count - 2) * np.log(misfit / strength) + 2 * np.log(factor[-1]).sum(), smooth

    def clean(channel: Array) -> Array:
        return min((fitted(channel, strength) for strength in np.geomspace(1e-3, 1e10, 79)), key=itemgetter(0))[1]

    return np.column_stack([clean(channel) for channel in samples.T])


def total_variation(samples: Array, weight: float) -> Array:
    from skimage.restoration import denoise_tv_chambolle

    return np.asarray(denoise_tv_chambolle(samples, weight, eps=1e-7, max_num_iter=3000, channel_axis=1))


def noisereduce(samples: Array, rate: int, **options: Any) -> Array:
    from noisereduce import reduce_noise

    return np.atleast_2d(reduce_noise(samples.T, rate, **options)).T


if __name__ == "__main__":
    name, source, target = sys.argv[1:]
    noisy, rate = soundfile.read(source, dtype="float32", always_2d=True)
    soundfile.write(target, noisereduce(noisy, rate) if name == "noisereduce" else scikit_image(noisy), rate)
