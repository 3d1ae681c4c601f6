"""Adds noise to a file at an exact SNR."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from denoise_cli.error_context import error_context
from denoise_cli.errors import DenoiseError
from denoise_cli.formats import ReadOptions
from denoise_cli.formats.base import Document
from denoise_cli.jobs import noises
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.auxiliary import as_noise, open_auxiliary
from denoise_cli.jobs.files.inputs import open_input
from denoise_cli.jobs.files.outputs import staging
from denoise_cli.jobs.files.writer import Writer, open_writer
from denoise_cli.jobs.job import INPUT, OUTPUT, Progress, counting, no_progress
from denoise_cli.pipeline.measure.snr import SnrMeter, ratio_db
from denoise_cli.streaming.stream import Array, Cursor, Stream

COLOURS = ("white", "pink")

#: dB. Rounding and clipping move the SNR of the stored samples, so the level is corrected until it is this close.
TOLERANCE = 0.001
#: Each correction writes the file again. A few settle ordinary clipping, and more cannot help a format too coarse.
MOST_ATTEMPTS = 8
#: dB. A miss above this is worth a warning.
NOTABLE_MISS = 0.01
#: dB. No single correction is larger, so that one wild step cannot bury the signal.
LARGEST_CORRECTION = 6.0


@dataclass(frozen=True)
class Noised:
    #: Measured on the samples as stored.
    snr_db: float | None
    clipped: int
    warnings: list[str]


class _Mix:
    """A track, its noise, and the factor for each channel's noise that makes the SNR 0 dB."""

    def __init__(self, stream: Stream, noise: Callable[[], Iterator[Array]]) -> None:
        self._stream = stream
        self._noise = noise
        self.signal_energy, self.noise_energy = np.zeros((2, stream.channels))
        for clean, added in self.pairs():
            present = np.isfinite(clean)
            self.signal_energy += np.sum(np.abs(clean).astype(np.float64) ** 2, axis=0, where=present)
            self.noise_energy += np.sum(np.abs(added).astype(np.float64) ** 2, axis=0, where=present)
        signal, added = self.signal_energy, self.noise_energy
        if stream.kind == "sound":
            # Audio channels share one scale and so one noise level. Columns each have units of their own.
            signal, added = signal.sum(keepdims=True), added.sum(keepdims=True)
        self.factors = np.sqrt(np.divide(signal, added, out=np.zeros_like(signal), where=added > 0))

    def pairs(self) -> Iterator[tuple[Array, Array]]:
        noise = Cursor(self._noise())
        return ((clean, noise.take(len(clean))) for clean in self._stream.blocks() if len(clean))


def add_noise(
    input: str,
    output: str,
    *,
    snr_db: float,
    noise: str,
    seed: int,
    reading: ReadOptions,
    suffix: str | None = None,
    no_clobber: bool = False,
    progress: Progress = no_progress,
) -> Noised:
    """`noise` is one of `COLOURS`, or a file."""
    label, noise_file = names.input_label(input), None if noise in COLOURS else noise
    names.check_format(output, suffix)
    with (
        staging({OUTPUT: output}, {INPUT: input, "the noise": noise_file}, no_clobber=no_clobber) as staged,
        open_input(input, reading) as document,
        open_auxiliary(noise_file, as_noise, document, reading) as recordings,
    ):
        with error_context(label):
            mixes = [
                _Mix(track.stream, _noise_source(track.stream, noise, recording, (seed, index)))
                for index, (track, recording) in enumerate(zip(document.tracks, recordings, strict=True))
            ]
        if not any(mix.signal_energy.any() for mix in mixes):
            raise DenoiseError(f"{label} is silent, so no level of noise gives it an SNR: give a file with a signal")
        if not any(mix.noise_energy.any() for mix in mixes):
            raise DenoiseError(f"{names.input_label(noise)} is silent: give a recording of noise, or white or pink")

        level, earlier = -snr_db, None
        for _ in range(MOST_ATTEMPTS):
            with open_writer(document, input, staged[OUTPUT], suffix) as writer, error_context(label):
                measured = _write(document, mixes, 10 ** (level / 20), writer, progress)
            if measured is None or abs(measured - snr_db) <= TOLERANCE:
                break
            # A dB more of noise costs a dB of SNR, or less where the noise is clipped or lost in rounding.
            slope = (earlier[1] - measured) / (level - earlier[0]) if earlier else 1.0
            if slope <= 0:
                break
            earlier = level, measured
            level += float(np.clip((measured - snr_db) / slope, -LARGEST_CORRECTION, LARGEST_CORRECTION))

    warnings = [*document.warnings, *writer.warnings]
    if measured is None or abs(measured - snr_db) > NOTABLE_MISS:
        reached = math.inf if measured is None else measured
        warnings.append(f"{writer.label} can only hold an SNR of {reached:.2f} dB, not {snr_db:g}: write .npy instead")
    return Noised(measured, writer.clipped, warnings)


def _noise_source(
    stream: Stream, colour: str, recording: Stream | None, seed: tuple[int, int]
) -> Callable[[], Iterator[Array]]:
    if stream.frames == 0 or (recording is not None and recording.frames == 0):
        raise DenoiseError(f"{'the noise holds' if stream.frames else 'it holds'} no samples: give a longer file")
    if recording is not None:
        return partial(noises.looped, noises.fitted(recording, stream), stream.channels)
    white = partial(noises.white, seed, stream.channels, np.iscomplexobj(next(stream.blocks())))
    return white if colour == "white" else lambda: noises.pink(white(), stream.frames)


def _write(document: Document, mixes: Sequence[_Mix], gain: float, writer: Writer, progress: Progress) -> float | None:
    """Write the noisy file, and return its SNR as stored."""
    meter = SnrMeter()
    advance = counting(progress, sum(track.stream.frames for track in document.tracks))
    for index, mix in enumerate(mixes):
        for clean, noise in mix.pairs():
            noisy = clean + gain * mix.factors * (noise if np.iscomplexobj(clean) else noise.real)
            stored = writer.write(index, noisy.astype(clean.dtype))
            meter.add(clean, stored, stored)
            advance(len(clean))
    return ratio_db(meter.clean, meter.before)
