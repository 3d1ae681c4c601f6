"""What the page holds of audio: the samples of each version, and its spectrogram."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from denoise_cli.formats.base import Track
from denoise_cli.jobs.excerpt import Excerpts
from denoise_cli.streaming.stream import Array
from denoise_cli.views.page.packing import pack
from denoise_cli.views.spectrogram import COLOURS, Spectrogram, colour_scale, frequency_ticks

COLUMNS, ROWS = 900, 200
# Steps of about 1 dB look smooth, and compress better than 256 would.
SHADES = 64
LARGEST_SAMPLE = 2**15 - 1


def describe(track: Track, excerpts: Excerpts, outputs: Sequence[Array]) -> tuple[str, str, dict[str, Any]]:
    """A line of facts, the excerpt's place in words, and the data for audio.js."""
    stream, region = track.stream, excerpts.region
    rate = cast(int, stream.rate)
    layout = {1: "mono", 2: "stereo"}.get(stream.channels, f"{stream.channels} channels")
    facts = f"{_clock(stream.frames / rate)} · {rate:,} Hz · {layout}"
    return facts, f"{_clock(region.start / rate)} to {_clock(region.stop / rate)}", _data(rate, excerpts, outputs)


def _data(rate: int, excerpts: Excerpts, outputs: Sequence[Array]) -> dict[str, Any]:
    noisy, outputs = _without_gaps(excerpts.input), [_without_gaps(output) for output in outputs]
    clean = None if excerpts.reference is None else _without_gaps(excerpts.reference)
    # One scale for all keeps their levels comparable, and gives a quiet file all 16 bits.
    peak = max(float(np.abs(each).max()) for each in (noisy, clean, *outputs) if each is not None) or 1.0
    low, high = colour_scale(_decibels(noisy, rate))

    def levels(samples: Array) -> str:
        shades = np.rint(np.clip((_decibels(samples, rate) - low) / (high - low), 0, 1) * (SHADES - 1))
        return pack(shades[::-1] * 255 / (SHADES - 1), "uint8")

    def version(samples: Array) -> dict[str, str]:
        return {"samples": pack(np.rint(samples.T / peak * LARGEST_SAMPLE), "int16"), "levels": levels(samples)}

    return {
        "rate": rate,
        "frames": noisy.shape[0],
        "channels": noisy.shape[1],
        "start": excerpts.region.start / rate,
        # Float audio past full scale is turned down rather than clipped.
        "step": min(peak, 1.0) / LARGEST_SAMPLE,
        "input": version(noisy),
        "reference": None if clean is None else version(clean),
        "outputs": [version(output) for output in outputs],
        "removals": [{"levels": levels(noisy - output)} for output in outputs],
        "picture": {
            "columns": COLUMNS,
            "rows": ROWS,
            "colours": COLOURS,
            "scale": (low, high),
            "hertz": frequency_ticks(rate),
        },
    }


def _without_gaps(samples: Array) -> Array:
    return np.nan_to_num(samples.real, posinf=0, neginf=0)


def _decibels(samples: Array, rate: int) -> Array:
    spectrogram = Spectrogram(len(samples), rate, COLUMNS, ROWS)
    spectrogram.add(samples)
    return spectrogram.decibels()


def _clock(seconds: float) -> str:
    minutes, tenths = divmod(round(10 * seconds), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
