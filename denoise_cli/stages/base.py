"""What a stage is: a step that prepares the samples, undoes that afterwards if it must, and reports what it did.

A `StreamStage` works on the whole stream, before it is cut into windows. A `WindowStage` works on one channel of one
window at a time. Stages prepare in the order of their list, and restore in the opposite order.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import NamedTuple

from denoise_cli.dsp.energy import Energies
from denoise_cli.dsp.known_noise import KnownNoise
from denoise_cli.dsp.noise_spectrum import NoiseSpectrum
from denoise_cli.dsp.places import Places
from denoise_cli.methods.base import Analyser
from denoise_cli.methods.operators import Operator
from denoise_cli.methods.shrink import Analysis
from denoise_cli.schema.findings import Findings
from denoise_cli.schema.report import Report
from denoise_cli.schema.settings import Settings
from denoise_cli.streaming.stream import Array, FirstPass, Stream, Tiling

#: Arrays of one shape, by name. There is always a `RESULT`.
Outputs = dict[str, Array]
#: The denoised samples.
RESULT = "result"
#: Their first or second derivative.
DERIVATIVE = "derivative"
#: The standard error of each sample: of the derivative if there is one, and otherwise of the result.
STANDARD_ERROR = "standard error"
#: What a simulated new measurement adds to the input. The standard errors are made from several.
CHANGE = "change"


class Need(NamedTuple):
    """What an option asks of the stream. It sets the windows' context, and decides whether the option can run live."""

    #: As the user types it.
    option: str
    #: What to do instead, where the need cannot be met.
    instead: str = "leave it out"
    whole_stream: bool = False
    #: Seconds of context on each side of a window.
    context: float = 0.0


class Stage:
    @staticmethod
    def is_wanted(settings: Settings) -> bool:
        return True

    @staticmethod
    def needs(settings: Settings) -> Iterator[Need]:
        return iter(())


class Resources(NamedTuple):
    """For a stage that makes a pass of its own over the stream."""

    threads: int | None
    #: Told the length of each block that is done.
    progress: Callable[[int], None]
    #: Closes what the stage opens, when the run ends.
    cleanup: ExitStack


class StreamStage(Stage):
    #: Whether `prepare` takes about as long as denoising. The options are then checked against the stream first.
    is_slow = False
    #: Whether it only recodes the values, so that a noise clip from the same source needs it too.
    recodes = False

    def __init__(self, settings: Settings, names: Sequence[str]) -> None:
        """`names` are the channels', for warnings. There may be none."""
        self.settings, self.names = settings, names

    @staticmethod
    def depends_on(settings: Settings) -> Hashable:
        """Equal for settings that it treats alike, so that a comparison runs it once for them all."""
        return ()

    def prepare(self, stream: Stream, resources: Resources) -> Stream:
        """The stream that the next stage gets. A stage that returns `stream` itself has nothing to restore."""
        raise NotImplementedError

    def restore(self, original: Array, prepared: Array, outputs: Outputs) -> Outputs:
        """One block's outputs, given that block as this stage got it and as it passed it on."""
        return outputs

    def comparable(self, blocks: list[Array]) -> list[Array]:
        """A block of input and other versions of it, recoded so that their differences mean something."""
        return blocks

    def report(self, report: Report) -> Report:
        return report


@dataclass(frozen=True)
class Setup:
    """What a window stage is made from."""

    stream: Stream
    settings: Settings
    #: The noise that the user gave, as the stages before this one leave it.
    noise: KnownNoise
    analyser: Analyser
    tiling: Tiling
    places: Places
    #: Lets plans for the same stream share a first pass. Equal keys mean equal work.
    first_passes: dict[Hashable, FirstPass] = field(default_factory=dict)


class Channel(NamedTuple):
    """One channel of one window, on its way to the analyser."""

    samples: Array
    #: Which of the stream's channels it is, from 0.
    number: int
    #: The stream's frame at which the window starts.
    start: int
    #: The samples that the window answers for.
    core: slice
    #: Where the gaps are.
    missing: Array
    #: The spectrum of its noise, if the user gave that.
    known: NoiseSpectrum | None
    #: Where the samples lie, in units of the usual step. None where the rows are even.
    places: Array | None


class Step:
    """What one stage did to one channel of one window. This one does nothing."""

    findings = Findings()
    #: The variance of the noise that the stage took out itself.
    noise_variance = 0.0
    #: Differs between channels whose samples no longer line up, so that they are analysed apart.
    alignment = b""

    def __init__(self, channel: Channel) -> None:
        #: What the next stage gets.
        self.channel = channel

    def analysed(self, analysis: Analysis) -> None:
        """Told once what the analyser made of the channel."""

    def restore(self, outputs: Outputs, operator: Operator) -> Outputs:
        """Called for each operator, so it changes neither the step nor the arrays that it is given."""
        return outputs

    def carried(self, error: Array) -> Array:
        """What an error in the result becomes in the output that the user gets."""
        return error

    def account(self, energies: Energies, operator: Operator, length: int) -> Energies:
        """With the stage's own part of the noise and of the error, over the `length` samples in the core."""
        return energies


class WindowStage(Stage):
    #: The names of the outputs that its steps add for the caller.
    outputs: tuple[str, ...] = ()
    #: What it needs to see of the whole stream first, if anything.
    first_pass: FirstPass | None = None

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        #: The noise that the user gave, as the next stage gets it.
        self.noise = setup.noise

    def prepare(self, channel: Channel) -> Step:
        """Runs on several threads, so it does not change the stage."""
        raise NotImplementedError

    def report(self, report: Report, findings: Findings) -> Report:
        """`findings` are those of every channel and window."""
        return report
