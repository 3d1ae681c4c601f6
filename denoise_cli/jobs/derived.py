"""Writes a derivative or standard errors. They are not in the samples' range, so not every format can hold them."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from denoise_cli.dsp.energy import energies
from denoise_cli.errors import DenoiseError
from denoise_cli.formats import audio
from denoise_cli.formats.base import Document
from denoise_cli.formats.registry import RECORD_SUFFIXES
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.writer import Writer
from denoise_cli.quoting import quoted
from denoise_cli.streaming.stream import Array


class Quantity(NamedTuple):
    what: str
    #: The option that names its file.
    flag: str
    #: A format holds a channel if it rounds or clips it by under this share of its RMS.
    tolerance: float
    #: The formats that are refused without trying.
    refused: Collection[str] = ()


#: Audio and records have a fixed range, and a record's header would give the wrong unit.
DERIVATIVES = Quantity("a derivative", "-o", 0.01, {*audio.SUFFIXES, *RECORD_SUFFIXES})
#: Standard errors are themselves uncertain by an eighth, so that much rounding does no harm.
STANDARD_ERRORS = Quantity("standard errors", "--uncertainty", 0.125)


class DerivedOutput:
    def __init__(self, quantity: Quantity, writer: Writer, document: Document, name: str, suffix: str | None) -> None:
        """`name` and `suffix` are the file's, as the user gave them."""
        self.writer, self._tolerance, self._sums = writer, quantity.tolerance, dict[int, Array]()
        other = ".npy" if document.tracks[0].stream.kind == "sound" else ".csv"
        fix = (
            f"--format {other[1:]}"
            if names.is_stream(name)
            else f"{quantity.flag} {quoted(str(Path(name).with_suffix(other)))}"
        )
        self._refusal = f"the format of {writer.label} cannot hold {quantity.what}: give {fix}"
        if (names.suffix_of(name) or suffix or document.suffix) in quantity.refused:
            raise DenoiseError(self._refusal)

    @np.errstate(over="ignore", invalid="ignore")
    def write(self, track: int, block: Array, blanked: Array) -> None:
        """`blanked` is the block with gaps for its sentinels."""
        error, present = self.writer.write(track, block) - block, np.isfinite(blanked)
        sums = np.array([energies(np.where(present, one, 0)) for one in (block, error)])
        self._sums[track] = self._sums.get(track, 0) + sums

    def check(self) -> None:
        """Once all is written. Only then is it known what a format of whole numbers made of it."""
        if any(np.any(error > self._tolerance**2 * total) for total, error in self._sums.values()):
            raise DenoiseError(self._refusal)
