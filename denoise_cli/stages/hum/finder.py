"""The steady lines of one stream: what the user says of them, what its first pass shows, and the decision on each."""

from functools import cached_property
from typing import Any

import numpy as np

from denoise_cli.dsp.known_noise import KnownNoise
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.hum.classifier import Decision, classify
from denoise_cli.stages.hum.detection import MAINS, OFF_SPEED, Detection
from denoise_cli.stages.hum.first_pass import Evidence, LineSearch, in_noise
from denoise_cli.streaming.stream import Stream, Tiling, Window, is_audible


class LineFinder:
    """A `FirstPass`. Until it concludes, it has only the lines that --hum or the user's noise gives."""

    def __init__(self, stream: Stream, tiling: Tiling, settings: Settings, noise: KnownNoise, automatic: bool) -> None:
        """Unless `automatic`, nothing is looked for but a frequency that --hum names."""
        self.automatic = automatic
        self._stream, self._tiling, self._settings, self._noise = stream, tiling, settings, noise
        given = None if isinstance(settings.hum, str) else float(settings.hum)
        # To name one mains frequency is to say that the other is not hum.
        self._mains = () if given and any(abs(given / mains - 1) <= OFF_SPEED for mains in MAINS) else MAINS

    @cached_property
    def _search(self) -> LineSearch:
        return LineSearch(self._stream, self._tiling, self._mains)

    def excerpts(self, count: int) -> range:
        return self._search.excerpts(count) if self.automatic else range(0)

    def look(self, excerpt: Window) -> Any:
        return self._search.look(excerpt)

    def keep(self, seen: Any) -> None:
        self._search.keep(seen)

    def conclude(self) -> None:
        self.decisions = self._classified(self._search.evidence)
        del self._search

    @cached_property
    def decisions(self) -> list[Decision]:
        """The lines to follow in every window."""
        return self._classified(Evidence())

    def _classified(self, evidence: Evidence) -> list[Decision]:
        noise, is_sound = self._noise, is_audible(self._stream)
        known: list[Detection] = []
        if self.automatic and noise.samples is not None and noise.rate and not np.iscomplexobj(noise.samples):
            known = in_noise(noise.samples, noise.rate, is_sound, self._mains)
        return classify(self._settings, known, evidence, self._stream)
