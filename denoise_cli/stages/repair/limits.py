"""How long damage may be, and how it is looked at: in seconds for sound, and in samples for a signal."""

from dataclasses import dataclass

from denoise_cli.streaming.stream import Stream, Tiling, is_audible


@dataclass(frozen=True)
class Limits:
    """In samples."""

    #: None for a signal.
    sound_rate: float | None
    #: The longest clipped top that is restored. Beyond it, the samples on both sides say little about the middle.
    longest_top: int
    #: The longest gap that is filled, for the same reason.
    longest_gap: int
    #: The range from which the solver's frame is chosen.
    shortest_frame: float
    longest_frame: float
    tiling: Tiling


def limits_of(stream: Stream) -> Limits:
    if stream.rate and is_audible(stream):
        rate = stream.rate
        # Speech is sparsest in frames near 30 ms, and held notes in those near 200 ms.
        tiling = Tiling(core=round(6 * rate), margin=round(0.4 * rate), fade=round(0.01 * rate))
        return Limits(rate, round(0.05 * rate), round(0.08 * rate), 0.023 * rate, 0.19 * rate, tiling)
    frames = stream.frames
    tiling = Tiling(core=1 << 16, margin=1 << 13, fade=64)
    return Limits(None, min(frames // 6, 1000), min(max(frames // 10, 1), 100), 16, min(frames / 4, 4096), tiling)
