"""`denoised`: the cleaned data alone, in the type that it came in."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from denoise_cli.api.arrays import as_array, check_call, denoise
from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.formats.arrays.variables import working_type
from denoise_cli.formats.axis import FEW_SAMPLES, checked_axis, doubt, guess_axis
from denoise_cli.formats.base import Axis
from denoise_cli.formats.columns import cf
from denoise_cli.formats.columns.column import Column, listing
from denoise_cli.formats.columns.frame import clock, select
from denoise_cli.formats.columns.names import Hint, hint
from denoise_cli.formats.columns.patterns import Series
from denoise_cli.formats.columns.roles import Role, assign_roles, find_axis
from denoise_cli.formats.places import places_of
from denoise_cli.formats.rates.timing import find_rate
from denoise_cli.streaming.stream import Array, ArrayStream

Data = TypeVar("Data")
Options = dict[str, Any]


def denoised(data: Data, rate: float | None = None, *, axis: int | str | None = None, **options: Any) -> Data:
    """Remove noise from an array, a masked array, a pandas Series or DataFrame, or an xarray DataArray.

    The result has the same type, shape, labels, attributes and mask, and columns that are not measurements stay.
    Integers become floats. The input is never changed.

    `axis` is the one that the signal runs along, by number or by name. By default it is told from the labels and the
    data. Labelled data is a signal, and takes its `rate` from a time index. For a plain array, a `rate` with no `kind`
    means sound. The other keywords are those of `denoise`. What its report would warn of is a `UserWarning` here.
    """
    if "reference" in options:
        raise UsageError("denoised gives no report for a reference to go in: call denoise")
    if options.get("uncertainty") is True:
        raise UsageError("denoised gives the data alone, with no place for its standard errors: call denoise")
    # Before anything else, since some data is returned as it is.
    check_call(rate, **options | {"axis": None if isinstance(axis, str) else axis})
    options["rate"] = rate
    notes: list[str] = []
    if _is(data, "pandas", "DataFrame"):
        result = _frame(data, axis, options, notes)
    elif _is(data, "pandas", "Series"):
        result = _series(data, axis, options, notes)
    elif _is(data, "xarray", "DataArray"):
        result = _data_array(data, axis, options, notes)
    elif isinstance(data, np.ndarray | list | tuple):
        result = _array(as_array(data, "the data"), axis, options, notes)
    else:
        fix = "call its .map(denoised)" if _is(data, "xarray", "Dataset") else "give an array, or pandas or xarray data"
        raise DenoiseError(f"a {type(data).__name__} cannot be denoised as it is: {fix}")
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=2)
    return result


def _is(data: object, module: str, name: str) -> bool:
    """Without importing the module: whoever has one of its objects has done that."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def _axis_of(samples: Array, axis: Any, notes: list[str]) -> int:
    if samples.dtype.kind not in "biufc" or not samples.ndim:
        raise DenoiseError(f"the data is {samples.dtype} shaped {samples.shape}: give an array of numbers")
    if axis is not None:
        return checked_axis(axis, samples.shape)
    guess = guess_axis(samples)
    notes += doubt("", samples.shape, guess)
    return guess.axis


def _cleaned(samples: Array, axis: Any, options: Options, notes: list[str]) -> Array:
    axis = _axis_of(samples, axis, notes)
    if isinstance(clip := options.get("noise_clip"), np.ma.MaskedArray):
        options = options | {"noise_clip": _with_gaps(clip)}
    result, report = denoise(samples, axis=axis, **options)
    notes += report.warnings
    return result


def _with_gaps(array: np.ma.MaskedArray) -> Array:
    return np.ma.filled(array.astype(working_type(array.dtype)), np.nan) if array.dtype.kind in "biufc" else array.data


def _array(array: Array, axis: Any, options: Options, notes: list[str]) -> Any:
    is_masked = isinstance(array, np.ma.MaskedArray)
    cleaned = _cleaned(_with_gaps(array) if is_masked else np.asarray(array), axis, options, notes)  # type: ignore[arg-type]
    if type(array) in (np.ndarray, np.memmap):
        return cleaned
    # A copy keeps whatever a subclass adds, such as a unit or a fill value.
    result: Any = array.astype(cleaned.dtype)
    hidden = np.ma.getmaskarray(array) & np.isnan(cleaned)
    np.copyto(np.asarray(result), cleaned, where=~hidden)
    if is_masked and np.ma.is_masked(array):
        result = np.ma.MaskedArray(result.data, hidden, fill_value=result.fill_value, hard_mask=result.hardmask)
    return result


def _as_signal(options: Options, rate: float | None, axis: Axis | None, samples: Array) -> Options:
    """With the rate and the places that the labels give, unless the user gave them. `samples` run along axis 0."""
    given = {name: value for name, value in options.items() if value is not None or name not in ("kind", "rate", "x")}
    places = places_of(ArrayStream(samples, given.get("rate", rate), "signal"), axis, "rate" in given)
    return {"kind": "signal", "rate": rate, "x": places} | given


def _column(name: object, values: Any) -> Column:
    """From a pandas Series or Index."""
    pandas, name = sys.modules["pandas"], str(name)
    if isinstance(values.dtype, pandas.PeriodDtype):
        values = pandas.PeriodIndex(values).to_timestamp()
    kind = "O" if isinstance(values.dtype, pandas.CategoricalDtype) else values.dtype.kind
    if kind == "M":
        times = pandas.DatetimeIndex(values)
        return clock(name, (times.tz_convert(None) if times.tz else times).to_numpy())
    if kind == "m":
        return clock(name, pandas.TimedeltaIndex(values).to_numpy())
    if kind not in "iufc":
        return Column(name, None)
    dtype = getattr(values.dtype, "numpy_dtype", getattr(values.dtype, "subtype", values.dtype))
    return Column(name, values.to_numpy(working_type(dtype), na_value=np.nan))


def _index(index: Any) -> list[Column]:
    if _is(index, "pandas", "RangeIndex") and index.name is None:
        return []
    return [_column(name or "index", index.get_level_values(level)) for level, name in enumerate(index.names)]


def _like(old: Any, new: Array) -> Any:
    """New values for a Series, as a pandas array of its own kind: plain, nullable, sparse or Arrow."""
    pandas, dtype = sys.modules["pandas"], old.dtype
    plain = working_type(getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype)))
    new = (new if plain.kind == "c" else new.real).astype(plain)
    if isinstance(dtype, np.dtype):
        return new
    if isinstance(dtype, pandas.SparseDtype):
        return pandas.arrays.SparseArray(new, fill_value=dtype.fill_value)
    is_null = np.isnan(new) & old.isna().to_numpy()
    if isinstance(dtype, pandas.ArrowDtype):
        return pandas.arrays.ArrowExtensionArray(sys.modules["pyarrow"].array(new, mask=is_null))
    return pandas.arrays.FloatingArray(new, is_null)


def _frame(frame: Any, axis: Any, options: Options, notes: list[str]) -> Any:
    if isinstance(axis, str):
        names = dict.fromkeys(["columns", *frame.columns.names], 1) | dict.fromkeys(["index", *frame.index.names], 0)
        axis = _named(axis, names)
    columns = [_column(name, values) for name, values in frame.items()]
    if (name := options.pop("sigma_column", None)) is not None:
        options["sigma"] = _take_sigma(columns, name)
    elif _is(options.get("sigma"), "pandas", "Series") and options["sigma"].index.equals(frame.index):
        options["sigma"] = options["sigma"].to_numpy(float, na_value=np.nan)[:, None]
    selection = select(columns, _index(frame.index), axis)
    notes += selection.warnings
    if _is(clip := options.get("noise_clip"), "pandas", "DataFrame"):
        options["noise_clip"] = _clip_like(clip, frame, selection.taken, selection.track.along == 1)
    signal = _as_signal(options, selection.track.stream.rate, selection.track.axis, selection.samples)
    result = frame.copy()
    for column, new in selection.as_columns(_cleaned(selection.samples, 0, signal, notes)).items():
        result.isetitem(column, _like(frame.iloc[:, column], new))
    # Each column that is set takes a block of its own, and pandas then warns of a frame in pieces.
    return result.copy()


def _take_sigma(columns: list[Column], name: str) -> Array:
    """The column of that name, shaped (rows, 1). It is left in `columns` as text, so that it is not denoised."""
    for place, column in enumerate(columns):
        if column.name == name and column.values is not None:
            columns[place] = Column(name, None)
            return column.values[:, None]
    raise DenoiseError(
        f"sigma_column {name!r} is no column of numbers: choose from {listing([one.name for one in columns])}"
    )


def _clip_like(clip: Any, frame: Any, taken: list[int], is_turned: bool) -> Array:
    wanted = frame.columns[taken]
    if not wanted.isin(clip.columns).all():
        raise DenoiseError(f"noise_clip lacks the column {wanted[~wanted.isin(clip.columns)][0]!r}: give the same ones")
    samples = clip[wanted].to_numpy(float, na_value=np.nan)
    return samples.T if is_turned else samples


def _series(series: Any, axis: Any, options: Options, notes: list[str]) -> Any:
    if isinstance(axis, str):
        _named(axis, dict.fromkeys(["index", *series.index.names], 0))
    elif axis is not None:
        checked_axis(axis, series.shape)
    # `frame.apply` brings every column, whatever it holds, and a row of mixed columns as objects.
    series = series.infer_objects() if series.dtype == object and series.infer_objects().dtype.kind in "iuf" else series
    column = _column(series.name, series)
    if column.values is None or column.is_clock or _is_bookkeeping(column, options):
        return series.copy()
    signal = _as_signal(options, *_timing(_index(series.index), column.values, notes), column.values[:, None])
    new = _like(series, _cleaned(column.values, 0, signal, notes))
    return series._constructor(new, index=series.index, name=series.name).__finalize__(series)


def _is_bookkeeping(column: Column, options: Options) -> bool:
    """Times, counters and flags, going by their values. A column called `time` may hold reaction times."""
    if options.get("derivative"):
        return False  # Returned as it is, it would pass for its own derivative.
    assert column.values is not None
    (role,) = assign_roles([column])
    if role not in (Role.AXIS, Role.COUNTER, Role.FLAG) or not np.isfinite(column.values).all():
        return False
    return role is Role.FLAG or Series(column.values).is_even() or Series(column.values).is_ordered()


def _timing(labels: Sequence[Column], line: Array, notes: list[str]) -> tuple[float | None, Axis | None]:
    """The rate and the axis that the labels of a signal's samples give. `line` is one of its channels."""
    roles = assign_roles(labels)
    axis, spacing = find_axis(labels, roles, (), line[:, None])
    notes += spacing
    return find_rate(labels, roles, None), axis


def _is_measured(array: Any, options: Options, notes: list[str]) -> bool:
    """`dataset.map` brings every variable: also text, times, flags, cell bounds and scalars such as `crs`."""
    if array.dtype.kind not in "iufc" or not array.ndim:
        return False
    named = [name for one in array.coords.values() for name in cf.labels_named_by(one.attrs)]
    if array.name in named or cf.is_label(array.attrs):
        notes.append(
            f"{array.name!r} was left as it is, since attributes mark it as a flag or a coordinate: "
            "to denoise it, pass its .values"
        )
        return False
    if array.ndim > 1:
        return True
    return not _is_bookkeeping(Column(str(array.name), np.asarray(array, working_type(array.dtype))), options)


def _data_array(array: Any, axis: Any, options: Options, notes: list[str]) -> Any:
    if not _is_measured(array, options, notes):
        return array.copy()
    if isinstance(axis, str):
        axis = _named(axis, {name: number for number, name in enumerate(array.dims)})
    coordinates = [_coordinate(array, name) for name in array.dims]
    if axis is None:
        # A dimension of times or wavelengths is an axis, as a header of them is.
        axes = [
            number
            for number, one in enumerate(coordinates)
            if (one.is_clock or hint(one.name) is Hint.BOOKKEEPING) and array.shape[number] >= FEW_SAMPLES
        ]
        axis = axes[0] if len(axes) == 1 else None
    samples = np.asarray(array)
    axis = _axis_of(samples, axis, notes)
    if _is(options.get("noise_clip"), "xarray", "DataArray"):
        options["noise_clip"] = np.asarray(options["noise_clip"].transpose(*array.dims, missing_dims="ignore"))
    line = np.zeros(samples.shape[axis])
    signal = _as_signal(options, *_timing([coordinates[axis]], line, notes), line[:, None])
    # Data that was opened without decoding still holds its fill values.
    gaps = cf.domain(array.attrs, samples.dtype, is_prefilled=False).excludes(samples)
    cleaned = _cleaned(np.where(gaps, np.nan, samples) if gaps.any() else samples, axis, signal, notes)
    result = array.copy(data=np.where(gaps & np.isnan(cleaned), samples, cleaned).astype(cleaned.dtype, copy=False))
    if np.dtype(result.encoding.get("dtype", float)).kind in "iu" and "scale_factor" not in result.encoding:
        del result.encoding["dtype"]  # Saving it would round the result again.
    return result


def _coordinate(array: Any, name: object) -> Column:
    if name not in array.indexes or array.indexes[name].nlevels > 1:
        return Column(str(name), None)
    column, unit = _column(name, array.indexes[name]), array[name].attrs.get("units")
    return column if column.is_clock or not isinstance(unit, str) else Column(column.name, column.values, unit)


def _named(axis: str, names: dict[Any, int]) -> int:
    if axis not in names:
        raise UsageError(f"axis {axis!r} is unknown: choose from {', '.join(repr(name) for name in names if name)}")
    return names[axis]
