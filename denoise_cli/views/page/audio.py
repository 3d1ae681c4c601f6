"""What a page holds of audio: the samples of each version of a clip, and their spectrograms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from denoise_cli.jobs.excerpt import Excerpts
from denoise_cli.streaming.stream import Array
from denoise_cli.views.page.packing import pack, pack_levels, picture_of
from denoise_cli.views.spectrogram import Spectrogram, colour_scale, frequency_ticks

#: The columns and the rows of a clip's spectrograms: about one a pixel.
SIZE = 900, 200
#: The largest value that 16 bits hold.
LARGEST_SAMPLE = 2**15 - 1
LEVEL_UNIT = "dBFS/Hz"


def audio_clip(
    rate: int, excerpts: Excerpts, outputs: Sequence[Array], size: tuple[int, int] = SIZE, slowed: int = 1
) -> dict[str, Any]:
    """The data for audio.js. It holds one sample in `slowed`, and so only the lower frequencies."""
    start, rate = excerpts.region.start / rate, rate // slowed
    noisy, outputs = _playable(excerpts.input, slowed), [_playable(output, slowed) for output in outputs]
    clean = None if excerpts.reference is None else _playable(excerpts.reference, slowed)
    # One scale for all keeps their levels comparable, and gives a quiet file all 16 bits.
    peak = max(float(np.abs(each).max()) for each in (noisy, clean, *outputs) if each is not None) or 1.0

    def decibels(samples: Array) -> Array:
        spectrogram = Spectrogram(len(samples), rate, *size)
        spectrogram.add(samples)
        return spectrogram.decibels()

    def version(samples: Array) -> dict[str, str]:
        rounded = np.rint(samples.T / peak * LARGEST_SAMPLE)
        return {"samples": pack(rounded, "int16"), "levels": pack_levels(decibels(samples), scale)}

    scale = colour_scale(decibels(noisy))
    return {
        "rate": rate,
        "frames": noisy.shape[0],
        "channels": noisy.shape[1],
        "start": start,
        "span": None,
        # Float audio past full scale is turned down rather than clipped.
        "step": min(peak, 1.0) / LARGEST_SAMPLE,
        "input": version(noisy),
        "reference": None if clean is None else version(clean),
        "outputs": [version(output) for output in outputs],
        "removals": [{"levels": pack_levels(decibels(noisy - output), scale)} for output in outputs],
        "picture": picture_of(size, scale, LEVEL_UNIT, hertz_labels(rate)),
    }


def hertz_labels(rate: int) -> list[tuple[float, str]]:
    return [(height, label if height else "0 Hz") for height, label in frequency_ticks(rate)]


def _playable(samples: Array, slowed: int) -> Array:
    samples = np.nan_to_num(samples.real, posinf=0, neginf=0)
    if slowed == 1:
        return samples
    from scipy.signal import resample_poly

    return resample_poly(samples, 1, slowed)
