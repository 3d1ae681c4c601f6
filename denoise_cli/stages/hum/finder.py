"""The steady lines of one stream: what the user says of them, what its survey shows, and the verdict on both."""

from functools import cached_property
from typing import Any

import numpy as np

from denoise_cli.dsp.known_noise import KnownNoise
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.hum.detection import MAINS, OFF_SPEED, Detection
from denoise_cli.stages.hum.survey import Evidence, Survey, in_noise
from denoise_cli.stages.hum.verdict import Ruling, decide
from denoise_cli.streaming.stream import Stream, Tiling, Window, is_audible


class LineFinder:
    """A `FirstPass`. Where no survey is made, it has the lines that the user's word gives."""

    def __init__(self, stream: Stream, tiling: Tiling, settings: Settings, noise: KnownNoise, automatic: bool) -> None:
        """Unless `automatic`, nothing is looked for but a frequency that --hum names."""
        self.automatic = automatic
        self._stream, self._tiling, self._settings, self._noise = stream, tiling, settings, noise
        given = None if isinstance(settings.hum, str) else float(settings.hum)
        # To name one mains frequency is to say that the other is not hum.
        self._mains = () if given and any(abs(given / mains - 1) <= OFF_SPEED for mains in MAINS) else MAINS

    @cached_property
    def _survey(self) -> Survey:
        return Survey(self._stream, self._tiling, self._mains)

    def excerpts(self, count: int) -> range:
        return self._survey.excerpts(count) if self.automatic else range(0)

    def look(self, excerpt: Window) -> Any:
        return self._survey.look(excerpt)

    def keep(self, seen: Any) -> None:
        self._survey.keep(seen)

    def conclude(self) -> None:
        self.rulings = self._decided(self._survey.evidence)
        del self._survey

    @cached_property
    def rulings(self) -> list[Ruling]:
        """The lines to follow in every window."""
        return self._decided(Evidence())

    def _decided(self, evidence: Evidence) -> list[Ruling]:
        noise, is_sound = self._noise, is_audible(self._stream)
        known: list[Detection] = []
        if self.automatic and noise.samples is not None and noise.rate and not np.iscomplexobj(noise.samples):
            known = in_noise(noise.samples, noise.rate, is_sound, self._mains)
        return decide(self._settings, known, evidence, self._stream)
