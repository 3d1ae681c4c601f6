"""Which of a file's variables to denoise, and what each is sampled against."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits
from denoise_cli.formats.arrays.variables import Variable
from denoise_cli.formats.axis import FEW_SAMPLES, checked_axis, doubt
from denoise_cli.formats.base import Axis, NoSignal, time_axis
from denoise_cli.formats.columns.column import Column, exclusion_warning, listing, requested
from denoise_cli.formats.columns.roles import Role, assign_roles, error_columns, find_axis, measured
from denoise_cli.formats.options import ReadOptions
from denoise_cli.formats.rates.stated import rates_in_variables
from denoise_cli.formats.rates.timing import find_rate


@dataclass(frozen=True)
class Choice:
    """The channels to denoise in the variable at `position`."""

    position: int
    taken: list[int]
    names: tuple[str, ...] = ()
    axis: Axis | None = None
    rate: float | None = None
    errors: tuple[str, ...] = ()


def choose_variables(
    variables: Sequence[Variable], options: ReadOptions, scalars: Sequence[Variable], passed_over: Sequence[str]
) -> tuple[list[Choice], list[str]]:
    """The variables that --column names, or else the measured ones, and warnings that end with the `passed_over`."""
    if not options.columns:
        limits.check_count(len(variables), limits.MEMBERS, "variables")
    if not variables:
        raise NoSignal("; ".join(["it holds no array of numbers to denoise", *passed_over]))
    if options.axis is not None:
        checked_axis(options.axis, max((variable.shape for variable in variables), key=len))
    columns = [variable.columns() for variable in variables]
    wanted = _wanted(variables, columns, options.columns) if options.columns else None
    for variable, (first, *_) in zip(variables, columns, strict=True):
        is_needed = first in wanted if wanted else variable.is_damaged and not variable.is_excluded
        if is_needed and (refusal := variable.refusal()):
            raise DenoiseError(refusal)

    candidates = [variable for variable, own in zip(variables, columns, strict=True) if not own[0].is_excluded]
    lengths = _signal_lengths(candidates)
    stated = rates_in_variables(
        {_dotted(one): float(one.matrix[0, 0].real) for one in (*variables, *scalars) if one.matrix.size == 1},
        {_dotted(one): one.frames for one in candidates if one.frames in lengths},
    )
    by_length: dict[int, list[int]] = defaultdict(list)
    for position, variable in enumerate(variables):
        by_length[variable.frames].append(position)

    choices: list[Choice] = []
    warnings: list[str] = []
    excluded: list[str] = []
    for length, positions in by_length.items():
        places = [(position, index) for position in positions for index in range(len(columns[position]))]
        group = [columns[position][index] for position, index in places]
        roles = assign_roles(group)
        for number, (position, _) in enumerate(places):
            variable = variables[position]
            if variable.is_block:
                roles[number] = Role.EXCLUDED if group[number].is_excluded else Role.MEASURED
            if roles[number] is Role.EXCLUDED and length >= FEW_SAMPLES and not variable.is_internal:
                excluded += [variable.name] if variable.is_excluded else []
        if wanted is not None:
            taken = [number for number, column in enumerate(group) if column in wanted]
        elif length in lengths and (len(lengths) == 1 or Role.MEASURED in roles):
            taken = [number for number in measured(roles) if not group[number].is_excluded]
        else:
            taken = []
        for position, numbers in groupby(((places[number][0], number) for number in taken), itemgetter(0)):
            variable, own = variables[position], [number for _, number in numbers]
            axis, spacing = find_axis(group, roles, taken, variable.matrix)
            rate = variable.rate or find_rate(group, roles, stated.get(_dotted(variable)))
            if variable.is_excerpt or variable.rate:
                axis, spacing = time_axis(rate) if rate else None, []
            channels, names = [places[n][1] for n in own], tuple(group[n].name for n in own)
            if variable.is_block:
                channels = list(range(variable.channels))
                names = tuple(f"{variable.name}:{channel + 1}" for channel in channels)
            choices.append(Choice(position, channels, names, axis, rate, error_columns(group, roles, taken)))
            warnings += spacing + doubt(variable.name, variable.shape, variable.direction)

    refusals = [refusal for one in variables if not one.is_excluded and (refusal := one.refusal())]
    if not choices:
        if refusals:
            raise DenoiseError(refusals[0])
        listed = listing([variable.name for variable in variables])
        raise NoSignal(f"none of its variables looks like a measurement ({listed}): pick one with --column")
    if wanted is None:
        warnings += exclusion_warning(list(dict.fromkeys(excluded)))
        warnings += [f"left as it is, since {refusal}" for refusal in refusals]
    choices.sort(key=lambda choice: choice.position)
    return choices, list(dict.fromkeys([*warnings, *passed_over]))


def _signal_lengths(variables: Sequence[Variable]) -> set[int]:
    """Beside a longer variable, a short one is a setting, such as a range or a filter."""
    lengths = {variable.frames for variable in variables}
    shortest = min(FEW_SAMPLES, max(lengths, default=0))
    return {length for length in lengths if length >= shortest}


def _dotted(variable: Variable) -> str:
    return variable.name.removeprefix("/").replace("/", ".")


def _wanted(variables: Sequence[Variable], columns: Sequence[list[Column]], requests: Sequence[str]) -> set[Column]:
    """Numbers count through the channels of all variables in order, with the settings last."""
    lengths = _signal_lengths(variables)
    order = sorted(range(len(variables)), key=lambda n: (variables[n].is_nested, variables[n].frames not in lengths))
    flat = [column for position in order for column in columns[position]]
    return {flat[index] for index in requested(flat, requests)}
