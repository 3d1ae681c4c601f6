"""The steady lines of one stream: what the user says of them, what its survey shows, and the verdict on both."""

from functools import cached_property

import numpy as np

from denoise_cli.lines.detection import MAINS, OFF_SPEED, Detection
from denoise_cli.lines.survey import Seen, Survey, in_noise
from denoise_cli.lines.verdict import Ruling, decide, kept_as_asked
from denoise_cli.noise.known import KnownNoise
from denoise_cli.stream import Stream, Tiling, Window, is_audible


class LineFinder:
    """A `Surveyor`. Where no survey is made, as in a live stream, it has the lines that the user's word gives."""

    def __init__(self, stream: Stream, tiling: Tiling, hum: str | float, noise: KnownNoise, automatic: bool) -> None:
        """`hum` is the value of --hum. Unless `automatic`, nothing is looked for but a frequency that it names."""
        self.automatic = automatic
        self._stream, self._noise, self._keeps_all = stream, noise, hum == "off"
        self._given = given = None if isinstance(hum, str) else float(hum)
        # To name one mains frequency is to say that the other is not hum.
        self._mains = () if given and any(abs(given / mains - 1) <= OFF_SPEED for mains in MAINS) else MAINS
        self._tiling = tiling
        self._survey: Survey | None = None

    def excerpts(self, count: int) -> range:
        if not self.automatic:
            return range(0)
        self._survey = Survey(self._stream, self._tiling, self._mains)
        return self._survey.excerpts(count)

    def look(self, excerpt: Window) -> Seen:
        assert self._survey
        return self._survey.look(excerpt)

    def keep(self, seen: Seen) -> None:
        assert self._survey
        self._survey.keep(seen)

    def conclude(self) -> None:
        self.rulings = self._decided()
        self._survey = None

    @cached_property
    def rulings(self) -> tuple[Ruling, ...]:
        """The lines to follow in every window."""
        return self._decided()

    def _decided(self) -> tuple[Ruling, ...]:
        noise, is_sound = self._noise, is_audible(self._stream)
        known: list[Detection] = []
        if self.automatic and noise.samples is not None and noise.rate and not np.iscomplexobj(noise.samples):
            known = in_noise(noise.samples, noise.rate, is_sound, self._mains)
        rulings = decide(self._given, known, self._survey.evidence if self._survey else None, is_sound)
        if self._keeps_all:
            return tuple(kept_as_asked(ruling.line, self._stream.channels) for ruling in rulings)
        return rulings
