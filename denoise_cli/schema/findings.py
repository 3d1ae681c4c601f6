"""What a step noticed in a window, on its way up to the report."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any


class Doubt(Enum):
    """What may be wrong with a signal's result. `pipeline/measure/doubts.py` puts each into words."""

    #: The noise may be stronger than was measured.
    NOISE_LEFT = auto()
    #: It may be weaker.
    SIGNAL_TAKEN = auto()
    #: Most of the variation counted as noise.
    MOST_TAKEN = auto()
    #: Values under a threshold were written as zero.
    CENSORED = auto()


@dataclass(frozen=True)
class VoiceShare:
    """The power of sound that was kept, and how much of it --keep voice would leave: in all, and above the bass."""

    kept: float = 0.0
    left: float = 0.0
    body_kept: float = 0.0
    body_left: float = 0.0

    def __add__(self, other: "VoiceShare") -> "VoiceShare":
        return VoiceShare(*map(sum, zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Findings:
    """Findings add up over steps, channels and windows. Each is listed once, so they do not grow with time."""

    #: Kinds of noise, such as "hum".
    kinds: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: The fundamental, in Hz, of each series of steady lines, as each channel and window shows it.
    lines: tuple[float, ...] = ()
    #: Kinds of noise that may be there too, but were not proven, and so stay.
    suspected: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    #: The families of estimators that have a share in a signal's result, such as "steps".
    estimators: tuple[str, ...] = ()
    voice_share: VoiceShare = VoiceShare()

    @property
    def in_doubt(self) -> bool:
        """Whether the noise's level is unsure."""
        return bool(self.suspected or self.doubts)

    def __add__(self, other: "Findings") -> "Findings":
        sums = {name: ours + getattr(other, name) for name, ours in vars(self).items()}
        listed: dict[str, Any] = {name: tuple(dict.fromkeys(one)) for name, one in sums.items() if type(one) is tuple}
        return Findings(**sums | listed)
