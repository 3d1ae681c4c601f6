"""What became of one file in a batch."""

from dataclasses import dataclass
from typing import Any, Literal

from denoise_cli.error_context import about
from denoise_cli.jobs.outcome import Outcome


@dataclass(frozen=True)
class FileResult:
    status: Literal["ok", "skipped", "failed"]
    input: str
    output: str | None = None
    outcome: Outcome | None = None
    error: str | None = None
    #: Whether it was skipped for having no samples, and copied.
    is_copy: bool = False
    #: Why a file that a search found was skipped.
    note: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The file's line of JSON: the report of `run`, if there is one, with a status."""
        fields = {"input": self.input, "output": self.output, "status": self.status, "error": self.error}
        fields |= {"note": self.note} if self.note else {}
        return fields | (self.outcome.to_dict() if self.outcome else {"snr": None})


def failure(input: str, error: str) -> FileResult:
    """The message names the input even where the fault lies with its reference or its output."""
    return FileResult("failed", input, error=about(input, error))
