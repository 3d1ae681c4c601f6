"""A meter watches a run's blocks go by, and adds what it saw to the report."""

from typing import Protocol

from denoise_cli.pipeline.plan import Plan
from denoise_cli.pipeline.review.meter import ReviewMeter
from denoise_cli.schema.report import Report
from denoise_cli.streaming.stream import Array


class Meter(Protocol):
    def add(self, noisy: Array, cleaned: Array) -> None:
        """Given each block in order, as the windows see it: sentinels are gaps, angles unwrapped, and repairs made."""

    def report(self, report: Report) -> Report: ...


def meters_for(plan: Plan) -> list[Meter]:
    """A new set, for one operator."""
    settings, meters = plan.settings, list[Meter]()
    if not (settings.live or settings.repairs_only):
        meters.append(ReviewMeter(plan.stream, settings.first_row))
    return meters
