"""Sorts columns of one length into measurements, the axis, and what is to be left alone."""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from denoise_cli.formats.base import Axis
from denoise_cli.formats.columns.column import Column
from denoise_cli.formats.columns.names import AXIS_HINTS, Hint, hint, names_uncertainty, split_unit
from denoise_cli.formats.columns.patterns import MOST, Series, follows_root
from denoise_cli.streaming.stream import Array

#: A step this many times the usual one is a hole in the record, however few there are.
_HOLE_STEPS = 20
#: Axes that each column is compared with. A limit keeps a table of thousands of columns quick.
_COMPARED_AXES = 4
#: Rows that are enough for that comparison.
_COMPARED_ROWS = 1000


class Role(Enum):
    MEASURED = auto()
    AXIS = auto()
    COUNTER = auto()
    FLAG = auto()
    #: Probably a code, a setting, an uncertainty or a second axis, but taken if there is no better candidate.
    DOUBTFUL = auto()
    #: It would pass for measured or doubtful, but the file says that it is no measurement.
    EXCLUDED = auto()
    CONSTANT = auto()
    TEXT = auto()


# Steps between values near the largest float overflow, and then simply match no pattern.
@np.errstate(over="ignore", invalid="ignore")
def assign_roles(columns: Sequence[Column]) -> list[Role]:
    roles = [_own_role(column) for column in columns]
    undecided = [index for index, role in enumerate(roles) if role in (Role.MEASURED, Role.DOUBTFUL)]
    if Role.AXIS not in roles and len(undecided) > 1:
        for index in undecided:
            leads = index == undecided[0] and Role.COUNTER not in roles
            if _could_be_axis(columns[index], leads):
                roles[index] = Role.AXIS
                break
    if len(roles) == 2 and set(roles) <= {Role.AXIS, Role.COUNTER}:
        # Of two columns that both rise evenly, the second may be a signal: a ramp with no noise on it.
        second = columns[1]
        roles[1] = Role.DOUBTFUL if not second.is_clock and hint(second.name) is Hint.NONE else roles[1]
    readings: list[Column] = []
    axes = [column for column, role in zip(columns, roles, strict=True) if role is Role.AXIS][:_COMPARED_AXES]
    for index, column in enumerate(columns):
        if column.is_excluded and roles[index] in (Role.MEASURED, Role.DOUBTFUL):
            roles[index] = Role.EXCLUDED
        elif roles[index] is Role.MEASURED:
            if (readings and _is_uncertainty(column, readings)) or any(_reads_back(column, axis) for axis in axes):
                roles[index] = Role.DOUBTFUL
            else:
                readings.append(column)
    return roles


def measured(roles: Sequence[Role]) -> list[int]:
    """The columns to denoise by default. A constant is the last resort: it is a signal with nothing to remove."""
    if len(roles) == 1:
        return [] if roles[0] in (Role.TEXT, Role.EXCLUDED) else [0]
    for wanted in (Role.MEASURED, Role.DOUBTFUL, Role.CONSTANT):
        if wanted in roles:
            return [index for index, role in enumerate(roles) if role is wanted]
    return []


@np.errstate(over="ignore", invalid="ignore")
def error_columns(columns: Sequence[Column], roles: Sequence[Role], taken: Sequence[int]) -> tuple[str, ...]:
    """The names of the columns that are left alone and hold the error bars of one that is `taken`."""
    found = []
    for index, column in enumerate(columns):
        if roles[index] in (Role.DOUBTFUL, Role.EXCLUDED, Role.CONSTANT) and index not in taken:
            readings = [columns[before] for before in taken if before < index]
            found += [column.name] * bool(readings and _is_uncertainty(column, readings))
    return tuple(found)


def _own_role(column: Column) -> Role:
    """What a column is, going by itself alone."""
    if column.values is None or not np.isfinite(column.values).any():
        return Role.TEXT
    if column.is_clock:
        return Role.AXIS
    if np.iscomplexobj(column.values):
        return Role.MEASURED
    series, named = Series(column.values), hint(column.name)
    if not len(series.moves):
        return Role.CONSTANT
    if named is Hint.BOOKKEEPING or series.is_even():
        counts = series.is_whole and np.median(np.abs(series.moves)) == 1
        return Role.COUNTER if counts else Role.AXIS
    if series.is_timestamp() or (named is Hint.AXIS and series.is_ordered()):
        return Role.AXIS
    if series.is_flag():
        return Role.FLAG
    if named is Hint.CODE and series.has_few_levels():
        return Role.DOUBTFUL
    if series.is_slow_counter() or series.is_held() or series.is_sporadic() or series.is_smooth_curve():
        return Role.DOUBTFUL
    return Role.MEASURED


def _is_uncertainty(column: Column, readings: Sequence[Column]) -> bool:
    """Whether it gives the error bars of one of the measured columns before it."""
    errors, last = column.values, readings[-1].values
    if errors is None or last is None or np.iscomplexobj(errors) or np.any(errors < 0):
        return False
    if not any(map(names_uncertainty, (column.name, *column.aliases))):
        return not np.iscomplexobj(last) and follows_root(errors, last)
    size = np.nanmedian(errors)
    return any(reading.values is not None and size < np.nanmax(np.abs(reading.values)) for reading in readings)


def _reads_back(column: Column, axis: Column) -> bool:
    """Whether it is the position that a scan reached, where `axis` is the one asked for: within half a step of it."""
    if column.values is None or axis.values is None or np.iscomplexobj(column.values):
        return False
    if hint(column.name) not in AXIS_HINTS:
        return False  # A reading may follow its set point as closely.
    values, asked = column.values[:_COMPARED_ROWS], axis.values[:_COMPARED_ROWS]
    return len(values) > 1 and bool(np.mean(np.abs(values - asked)[1:] < np.abs(np.diff(asked)) / 2) >= MOST)


def _could_be_axis(column: Column, leads: bool) -> bool:
    """For a table with no plain axis. Less is asked of the column that `leads`, since axes usually come first."""
    if column.values is None or np.iscomplexobj(column.values):
        return False
    series = Series(column.values)
    if hint(column.name) is Hint.SWEPT and series.is_ordered() and series.one_way >= 0.75:
        return True
    if leads:
        return series.is_steady() or (series.one_way >= 0.98 and len(series.moves) >= len(series.steps) / 2)
    return series.is_monotonic() and series.is_steady()


@np.errstate(over="ignore", invalid="ignore")
def find_axis(
    columns: Sequence[Column], roles: Sequence[Role], taken: Sequence[int], samples: Array
) -> tuple[Axis | None, list[str]]:
    """What the `taken` columns are plotted against, and a warning if its steps are far from even."""
    for wanted in (Role.AXIS, Role.COUNTER):
        for index, column in enumerate(columns):
            if roles[index] is not wanted or index in taken or column.values is None:
                continue
            # Rows that hold no sample, such as a logger's events, have no say in the spacing.
            series = Series(column.values[np.isfinite(samples).any(axis=1)])
            if not len(series.moves) or (wanted is Role.COUNTER and not series.is_monotonic()):
                continue
            name, unit = (column.name, None) if column.is_clock else split_unit(column.name)
            axis = Axis(name, column.unit or unit, column.values, wanted is Role.COUNTER)
            return axis, _spacing_warnings(column.name, series)
    return None, []


def _spacing_warnings(name: str, series: Series) -> list[str]:
    sizes = np.abs(series.moves)
    usual = np.median(sizes)
    if np.mean((sizes > 0.45 * usual) & (sizes < 1.55 * usual)) >= MOST and sizes.max() < _HOLE_STEPS * usual:
        return []
    return [
        f"the axis {name!r} is far from evenly spaced (steps from {sizes.min():.3g} to {sizes.max():.3g}), "
        "and only the fit of a smooth curve can allow for that: the wavelets take it as even"
    ]
