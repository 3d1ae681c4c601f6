"""The signals of a table whose columns are typed and named already: a Parquet file, or a DataFrame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from denoise_cli.formats.axis import Guess, checked_axis, doubt
from denoise_cli.formats.base import Axis, NoSignal, Track
from denoise_cli.formats.columns.column import Column, exclusion_warning, listing, requested
from denoise_cli.formats.columns.direction import ALONG, DOWN, guess_direction, is_axis, is_label, is_run, numbered_run
from denoise_cli.formats.columns.roles import Role, assign_roles, error_columns, find_axis, measured
from denoise_cli.formats.rates.timing import find_rate
from denoise_cli.streaming.stream import Array, ArrayStream


@dataclass(frozen=True)
class Selection:
    taken: list[int]
    #: Shaped (frames, channels), so that the `taken` columns are its rows if the signals run along the table's.
    samples: Array
    track: Track
    warnings: list[str]

    def as_columns(self, samples: Array) -> dict[int, Array]:
        """New samples for the track, by the column that they belong in."""
        return dict(zip(self.taken, samples if self.track.along == ALONG else samples.T, strict=True))


def select(
    columns: Sequence[Column], index: Sequence[Column] = (), axis: int | None = None, requests: Sequence[str] = ()
) -> Selection:
    """The `index` labels the rows, and is never denoised."""
    numeric = {n: one.values for n, one in enumerate(columns) if one.values is not None and not one.is_clock}
    rows = len(next(iter(numeric.values()), ()))
    if not rows:
        raise NoSignal("it has no column of integers or floats to denoise, or no rows")
    run, numbers = numbered_run([column.name for column in columns])
    headed = list(range(len(columns))[run]) if is_run(numbers) else []
    headed = headed if set(headed) <= set(numeric) and 2 * len(headed) > len(numeric) else []
    guess = Guess(DOWN if axis is None else checked_axis(axis, (rows, len(columns))))
    if headed and axis is None and not requests:
        firsts = [one.values for one in (*index, columns[0]) if one.values is not None]
        across, down = is_axis(numbers), any(is_axis(values.real) for values in firsts)
        matrix = np.stack([numeric[n] for n in headed], axis=1)
        guess = guess_direction(matrix, across=across, down=down, usual=None if across else DOWN)
    warnings = doubt("", (rows, len(numeric)), guess)

    if guess.axis == ALONG:
        taken = (
            requested(columns, requests) if requests else headed or [n for n in numeric if not columns[n].is_excluded]
        )
        while not (requests or headed) and len(taken) > 2 and is_label(numeric[taken[0]].real):
            del taken[0]
        samples = np.stack([numeric[n] for n in taken])
        names, against = tuple(f"row {n + 1}" for n in range(rows)), Axis("x", None, numbers)
        track = Track(ArrayStream(samples, None, "signal"), names, against if taken == headed else None, ALONG)
        return Selection(taken, samples, track, warnings)

    every = [*index, *columns]
    roles = assign_roles(every)
    taken = requested(columns, requests) if requests else [n for n in measured(roles[len(index) :]) if n in numeric]
    if not requests:
        taken = [n for n in taken if not columns[n].is_excluded]
        warnings += exclusion_warning(
            [one.name for one, role in zip(every, roles, strict=True) if role is Role.EXCLUDED]
        )
    if not taken:
        raise NoSignal(_nothing_measured(columns, numeric, roles[len(index) :]))
    samples = np.stack([numeric[n] for n in taken], axis=1)
    found, spacing = find_axis(every, roles, [len(index) + n for n in taken], samples)
    stream = ArrayStream(samples, find_rate(every, roles, None), "signal")
    errors = error_columns(columns, roles[len(index) :], taken)
    track = Track(stream, tuple(columns[n].name for n in taken), found, DOWN, errors=errors)
    return Selection(taken, samples, track, warnings + spacing)


def _nothing_measured(columns: Sequence[Column], numeric: dict[int, Array], roles: Sequence[Role]) -> str:
    if empty := [columns[n].name for n in numeric if roles[n] is Role.TEXT]:
        return f"there are no readings in {listing(empty)}: check that the recording was exported"
    return f"none of its columns looks like a measurement ({listing([one.name for one in columns])}): pick one"


def clock(name: str, times: Array) -> Column:
    """From `datetime64` or `timedelta64`."""
    known = times[~np.isnat(times)]
    seconds = (times - known[0]) / np.timedelta64(1, "s") if len(known) else None
    return Column(name, seconds, "s", is_clock=seconds is not None)
