"""What a step noticed in a window, on its way up to the report."""

from dataclasses import dataclass

NOISE_IN_DOUBT = (
    "the noise is hard to tell from the signal's own fine structure, so some may have been left: "
    "give --sigma or --noise-span to remove more"
)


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
    #: Whether there may be much more noise than was measured.
    in_doubt: bool = False
    voice_share: VoiceShare = VoiceShare()

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            tuple(dict.fromkeys(self.kinds + other.kinds)),
            tuple(dict.fromkeys(self.warnings + other.warnings)),
            tuple(dict.fromkeys(self.lines + other.lines)),
            self.in_doubt or other.in_doubt,
            self.voice_share + other.voice_share,
        )
