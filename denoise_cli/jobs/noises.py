"""Endless noise to add to a signal. The same arguments always give the same blocks, at no particular level."""

import math
from collections.abc import Iterator

import numpy as np

from denoise_cli.streaming.stream import BLOCK_FRAMES, Array, ArrayStream, Cursor, Stream, read_span

#: Taps of the filter that turns white noise pink. At 48 kHz the 1/f slope then holds down to about 3 Hz.
PINK_TAPS = 1 << 15


def white(seed: tuple[int, ...], channels: int, is_complex: bool) -> Iterator[Array]:
    random = np.random.default_rng(seed)
    # Samples a block, so that a table of many columns takes no more memory than audio.
    frames = max(1, BLOCK_FRAMES // channels)
    while True:
        block = random.standard_normal((frames, 2 * channels if is_complex else channels))
        yield block.view(np.complex128) if is_complex else block


def pink(source: Iterator[Array], frames: int) -> Iterator[Array]:
    """White noise filtered to equal power in every octave, by overlap-save, for a signal of `frames` frames."""
    from scipy.signal import fftconvolve

    # Slower swings than the signal is long would be an offset, not noise.
    taps = max(4, min(PINK_TAPS, frames + frames % 2))
    gains = np.concatenate([[0], np.arange(1, taps // 2 + 1) ** -0.5])
    kernel = np.fft.fftshift(np.fft.irfft(gains))[:, np.newaxis]
    cursor = Cursor(source)
    history = cursor.take(taps - 1)
    while True:
        stretch = np.concatenate([history, cursor.take(taps)])
        history = stretch[taps:]
        yield fftconvolve(stretch, kernel, mode="valid", axes=0)


def fitted(noise: Stream, like: Stream) -> Stream:
    """A recording at the rate of `like`, if both are sound."""
    if "signal" in (noise.kind, like.kind) or not (noise.rate and like.rate) or noise.rate == like.rate:
        return noise
    from scipy.signal import resample_poly

    needed = min(noise.frames, math.ceil(like.frames * noise.rate / like.rate))
    return ArrayStream(resample_poly(read_span(noise, 0, needed), like.rate, noise.rate, axis=0), like.rate)


def looped(noise: Stream, channels: int) -> Iterator[Array]:
    """A recording from its start, over and over. With other channels than wanted, each gets their mean."""
    while True:
        for block in noise.blocks():
            block = np.nan_to_num(block, nan=0, posinf=0, neginf=0)
            yield block if noise.channels == channels else block.mean(axis=1, keepdims=True).repeat(channels, axis=1)
