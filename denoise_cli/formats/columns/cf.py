"""What the CF conventions say of a variable, going by its attributes. NetCDF files and xarray's data follow them."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from denoise_cli.formats.storing import Domain, as_stored
from denoise_cli.formats.text import printable
from denoise_cli.streaming.stream import Array

Attributes = Mapping[str, Any]

#: Attributes that only flags, identifiers and indexes have.
_OF_LABELS = ("flag_values", "flag_masks", "flag_meanings", "cf_role", "sample_dimension", "instance_dimension")
#: Attributes that name other variables as this one's coordinates, cell bounds, quality flags or uncertainties.
_REFERENCES = ("coordinates", "bounds", "climatology", "ancillary_variables", "cell_measures", "grid_mapping")
_TIME_UNITS = re.compile(r"\w+ since .*")
_POSITION_UNITS = re.compile(r"degrees?_?(north|east|N|E)")
_LABEL_NAMES = re.compile(r"time|.*(_flag| number_of_observations| standard_error)")
#: What netCDF puts where nothing was written, by type, unless the variable has a _FillValue.
_DEFAULT_FILLS = {
    "i1": -127,
    "u1": 255,
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def is_label(attributes: Attributes) -> bool:
    """Whether a variable's own attributes make it a flag, an index or a coordinate."""
    return (
        any(key in attributes for key in _OF_LABELS)
        or text_of(attributes, "axis") in ("X", "Y", "Z", "T")
        or _TIME_UNITS.fullmatch(text_of(attributes, "units")) is not None
        or _LABEL_NAMES.fullmatch(text_of(attributes, "standard_name")) is not None
    )


def is_position(attributes: Attributes) -> bool:
    """A latitude or a longitude. It says where other variables were measured, unless it is a track on its own."""
    is_named_so = text_of(attributes, "standard_name") in ("latitude", "longitude")
    return is_named_so or _POSITION_UNITS.fullmatch(text_of(attributes, "units")) is not None


def labels_named_by(attributes: Attributes) -> list[str]:
    """The variables that describe this one. A word with a colon, as in "area: cell_area", is a key and no name."""
    return [word for key in _REFERENCES for word in text_of(attributes, key).split() if not word.endswith(":")]


def default_fill(dtype: np.dtype) -> float | None:
    return _DEFAULT_FILLS.get(dtype.str[1:])


def value_type(attributes: Attributes, dtype: np.dtype) -> np.dtype:
    """The type that the stored bits stand for. Classic netCDF had no unsigned integers, so an attribute marks them."""
    is_unsigned = dtype.kind == "i" and text_of(attributes, "_Unsigned").lower() == "true"
    return np.dtype(dtype.str.replace("i", "u")) if is_unsigned else dtype


def domain(attributes: Attributes, dtype: np.dtype, is_prefilled: bool) -> Domain:
    """The readings that a variable stored as `dtype` may hold.

    If it `is_prefilled`, what was never written holds the default fill.
    """
    actual = value_type(attributes, dtype)

    def values(key: str) -> list[float]:
        numbers = numbers_in(attributes.get(key))
        is_as_stored = numbers.dtype.str[1:] == dtype.str[1:]
        return (numbers.astype(actual) if is_as_stored else numbers).tolist()

    sentinels = values("_FillValue") + values("missing_value")
    if is_prefilled and "_FillValue" not in attributes and (fill := default_fill(dtype)):
        sentinels += np.array([fill], dtype).astype(actual).tolist()
    valid = values("valid_range") or [*(values("valid_min") or [-math.inf]), *(values("valid_max") or [math.inf])]
    kinds = {numbers_in(attributes[key]).dtype.kind for key in attributes if str(key).startswith("valid_")}
    # The range of packed integers should be in their own units. One given as floats is usually in the unpacked ones.
    is_usable = len(valid) == 2 and valid[0] < valid[1] and not ("f" in kinds and "scale_factor" in attributes)
    if is_usable and actual.kind == "f":
        valid = as_stored(tuple(valid), actual).tolist()
    return Domain(tuple(one for one in sentinels if one == one), (valid[0], valid[1]) if is_usable else Domain.bounds)


def text_of(attributes: Attributes, key: str) -> str:
    """Empty unless the attribute is text."""
    value = attributes.get(key)
    value = value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
    return printable(value) if isinstance(value, str | bytes) else ""


def numbers_in(value: Any) -> Array:
    numbers = np.ravel(value)
    return numbers if numbers.dtype.kind in "iuf" else np.empty(0)
