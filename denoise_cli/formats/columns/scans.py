"""Scans in long form: one under the other, with an axis that starts again for each position of a map."""

import math
from collections.abc import Sequence

import numpy as np

from denoise_cli.formats.axis import FEW_SAMPLES
from denoise_cli.formats.columns.column import Column
from denoise_cli.formats.columns.direction import is_run
from denoise_cli.formats.columns.names import is_spectral
from denoise_cli.formats.columns.roles import Role
from denoise_cli.streaming.stream import Array


@np.errstate(over="ignore", invalid="ignore")
def find_scans(columns: Sequence[Column], roles: list[Role]) -> tuple[int, int] | None:
    """The column that starts again, and the length of a scan. Columns that label the scans lose their `roles`."""
    for index, column in enumerate(columns):
        if roles[index] is not Role.AXIS or column.values is None or not (length := _period(column.values)):
            continue
        labels = {n: own for n, other in enumerate(columns) if (own := _labels(other, length)) is not None}
        if _wraps(column.values[:length], list(labels.values())) or not (labels or is_spectral(column.name)):
            continue
        for label in labels:
            roles[label] = Role.TEXT
        return index, length
    return None


def _period(values: Array) -> int:
    """The length of a run that is repeated exactly, or 0. The last may be cut short."""
    period = int(np.argmax(values[1:] == values[0])) + 1 if len(values) > 1 else 0
    repeats = period >= FEW_SAMPLES and np.array_equal(values[period:], values[:-period])
    return period if repeats and 2 * period <= len(values) and is_run(values[:period]) else 0


def _labels(column: Column, length: int) -> Array | None:
    """One value a scan, if the column changes between scans and never within one."""
    if column.values is None:
        return None
    rows = np.flatnonzero(np.isfinite(column.values))
    moved = np.diff(column.values[rows]) != 0
    return column.values[::length] if moved.any() and np.all(np.diff(rows // length)[moved]) else None


def _wraps(run: Array, labels: Sequence[Array]) -> bool:
    """Whether the run only wraps, as milliseconds do when a column of seconds goes up. The rows are then one signal."""
    whole = abs(run[-1] - run[0]) * len(run) / (len(run) - 1)
    powers = (math.log2(whole), math.log10(whole))
    is_round = round(whole, 6) in (24, 60, 360, 365, 1440, 3600, 86400) or any(abs(n - round(n)) < 1e-6 for n in powers)
    return is_round and any(np.median(np.diff(own)) == 1 for own in labels)
