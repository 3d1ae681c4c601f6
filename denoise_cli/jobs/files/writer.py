"""Samples on their way into a staged output, in the format that its name asks for."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

from denoise_cli.error_context import error_context
from denoise_cli.errors import UsageError
from denoise_cli.formats import open_sink
from denoise_cli.formats.base import Document, Sink
from denoise_cli.formats.registry import ARRAY_SUFFIXES, RECORD_SUFFIXES
from denoise_cli.formats.storing import Domains
from denoise_cli.jobs.files import names
from denoise_cli.jobs.files.outputs import Staged
from denoise_cli.streaming.stream import Array

TO_TERMINAL = "standard output is a terminal, and this format is not text: name a file with -o, or pipe it"
#: A WFDB header is text. Its record is refused elsewhere, for being several files.
_BINARY = (ARRAY_SUFFIXES | RECORD_SUFFIXES) - {".hea"}


class Writer:
    """A sink whose failures name the output. `clipped` and `warnings` are complete once its block has ended."""

    def __init__(self, sink: Sink, label: str) -> None:
        self._sink = sink
        self.label = label

    def write(self, track: int, block: Array) -> Array:
        with error_context(self.label):
            return self._sink.write(track, block)

    def expect_domains(self, track: int, domains: Domains) -> None:
        self._sink.domains[track] = domains

    def expect_highpass(self, track: int, channels: Sequence[int], cutoff: float) -> dict[int, float]:
        return self._sink.expect_highpass(track, channels, cutoff)

    @property
    def full_scale(self) -> float | None:
        return self._sink.full_scale

    @property
    def clipped(self) -> int:
        return self._sink.clipped

    @property
    def warnings(self) -> list[str]:
        return self._sink.warnings


@contextmanager
def open_writer(
    document: Document, input: str, output: Staged, suffix: str | None = None, *, is_extra: bool = False
) -> Iterator[Writer]:
    """Write `document`, which was read from `input`. `suffix` gives the format where the output's name does not.

    A file that `is_extra`, such as a residual, is not expected to hold the input's video, tags or chapters.
    """
    suffix = names.suffix_of(output.name) or suffix
    if suffix == names.suffix_of(input):
        suffix = None  # Out as in, even if the input's extension misnames its content.
    if names.is_terminal(output.name) and not _is_text(document, suffix):
        raise UsageError(TO_TERMINAL)
    with error_context(output.label):
        sink = open_sink(document, output.path, suffix, name=output.label, is_extra=is_extra)
    with closing(sink):
        with error_context(output.label):
            sink.locate(output.name, [file.path for file in output.signal_files])
        yield Writer(sink, output.label)
        with error_context(output.label):
            sink.finish()


def _is_text(document: Document, suffix: str | None) -> bool:
    if document.tracks[0].stream.kind == "sound":
        return suffix == ".csv"
    return (suffix or document.suffix) not in _BINARY
