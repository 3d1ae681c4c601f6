"""What a step noticed in a window, on its way up to the report."""

from dataclasses import dataclass

NOISE_IN_DOUBT = (
    "the noise is hard to tell from the signal's own fine structure, so some may have been left: "
    "give --sigma or --noise-span to remove more"
)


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

    def __add__(self, other: "Findings") -> "Findings":
        return Findings(
            tuple(dict.fromkeys(self.kinds + other.kinds)),
            tuple(dict.fromkeys(self.warnings + other.warnings)),
            tuple(dict.fromkeys(self.lines + other.lines)),
            self.in_doubt or other.in_doubt,
        )
