"""Finding and decoding the time of a NetCDF file or a Zarr store."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ...support.extras import require
from ..time.calendars import is_years
from ..words import listing, quote, time_part

_ABSOLUTE = re.compile(r"\w+ as %Y(%m)?(%d)?(\.%f)?")
_ORIGIN = re.compile(r"(-?\d{1,4})(?:-?(\d{1,2}))?")
_MONTH_JITTER = 0.15


def _units(variable: Any) -> str:
    return " ".join(str(variable.attrs.get("units", "")).split())


def _has_dates(variable: Any) -> bool:
    units = _units(variable)
    return " since " in units.lower() or " as %Y" in units or variable.dtype.kind == "M"


def _is_named_time(name: Any, variable: Any) -> bool:
    declared = variable.attrs.get("axis") == "T" or variable.attrs.get("standard_name") == "time"
    return declared or time_part(str(name)) in ("time", "year", "date")


def _clocks(dataset: Any, dim: Any) -> list[str]:
    """The variables with the best claim to be the times of a dimension."""
    along = {str(name): v for name, v in dataset.variables.items() if v.dims == (dim,)}
    dated = [name for name, variable in along.items() if _has_dates(variable)]
    named = [name for name, variable in along.items() if _is_named_time(name, variable)]
    best = [name for name in dated if name in named] or dated or named
    own = [name for name in best if name == dim] or [name for name in best if name == "time"]
    return own or best


def find_time(dataset: Any, asked: str | None, variable: str | None) -> tuple[str, str | None]:
    """The time dimension, and the variable that holds its times if there is one."""
    dims = list(dataset[variable].dims if variable in dataset.data_vars else dataset.dims)
    if asked is None:
        found = [dim for dim in dims if _clocks(dataset, dim) or _is_named_time(dim, dataset[dim])]
        if len(found) > 1:
            found = [d for d in found if "time" in (d, *_clocks(dataset, d))] or [
                d for d in found if _is_named_time(d, dataset[d]) or _has_dates(dataset[d])
            ]
        if len(found) != 1:
            raise ValueError(f"say which dimension is time: --dim takes {listing(dims)}")
        asked = found[0]
    elif asked not in dataset.dims:
        if asked not in dataset.variables or dataset[asked].ndim != 1:
            raise ValueError(f"there is no dimension {quote(asked)}: --dim takes {listing(dims)}")
        return dataset[asked].dims[0], asked
    clocks = _clocks(dataset, asked)
    if len(clocks) > 1:
        raise ValueError(f"{quote(asked)} has several times: --dim takes {listing(clocks)}")
    return asked, next(iter(clocks), asked if asked in dataset.variables else None)


def decode_times(clock: Any) -> pd.Index:
    """The times in a variable, also in CDO's absolute units and in months or years since."""
    numbers, units = clock.to_numpy(), _units(clock)
    if numbers.dtype.kind not in "iuf":
        return pd.Index(numbers.astype(str) if numbers.dtype.kind == "S" else numbers)
    if not np.all(np.abs(numbers) < 9e36):
        raise ValueError(f"{quote(clock.name)} has missing times: drop them, or give --dates")
    unit, since, origin = units.lower().partition(" since ")
    unit = unit.removeprefix("common_").removeprefix("calendar ").rstrip("s")
    try:
        if absolute := _ABSOLUTE.fullmatch(units):
            return _absolute(numbers.astype(float), absolute, clock.attrs)
        if since and unit in ("month", "year", "yr"):
            return _months_or_years(numbers.astype(float), unit, origin)
        if since:
            return _relative(numbers, clock.attrs)
    except (ValueError, OverflowError):
        raise ValueError(
            f"{quote(clock.name)} holds no valid times in the units {quote(units)}: give --dates"
        ) from None
    index = pd.Index(numbers, name=clock.name)
    if is_years(index) or unit == "year":
        return _on_months(12 * numbers.astype(float), index.rename("year"))
    return index


def _relative(numbers: np.ndarray, attrs: dict[str, Any]) -> pd.Index:
    xr = require("xarray", "xarray")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about falling back to cftime, which is fine here
        bare = xr.Dataset({"times": ("at", numbers, attrs)})
        return xr.DataArray(xr.decode_cf(bare)["times"].variable, dims="at").to_index()


def _absolute(numbers: np.ndarray, form: re.Match[str], attrs: dict[str, Any]) -> pd.Index:
    """Digits that spell the date, with a fraction of the last unit."""
    whole = np.floor(numbers).astype(np.int64)
    if not form[1]:
        return _on_months(12 * numbers, pd.Index(numbers, name="year"))
    if not form[2]:
        return pd.PeriodIndex.from_fields(year=whole // 100, month=whole % 100, freq="M")
    cftime = require("cftime", "xarray")
    calendar = {"units": "seconds since 1970-01-01", "calendar": attrs.get("calendar", "standard")}
    days = [
        cftime.datetime(day // 10_000, day // 100 % 100, day % 100, calendar=calendar["calendar"])
        for day in whole.tolist()
    ]
    seconds = cftime.date2num(days, **calendar) + np.rint(86_400 * (numbers - whole))
    return _relative(seconds.astype(np.int64), calendar)


def _months_or_years(numbers: np.ndarray, unit: str, origin: str) -> pd.Index:
    start = _ORIGIN.match(origin)
    if start is None:
        raise ValueError(origin)
    year, month = int(start[1]), int(start[2] or 1)
    months = numbers * (1 if unit == "month" else 12) + 12 * year + month - 1
    return _on_months(months, pd.Index(months / 12, name="year"))


def _on_months(months: np.ndarray, years: pd.Index) -> pd.Index:
    """Months since the year 0 as calendar months if they are whole months apart, else `years`."""
    first = months.min()
    steps = np.rint(months - first).astype(np.int64)
    whole = np.abs(months - first - steps).max() < _MONTH_JITTER
    if not whole or len(np.unique(steps)) < len(np.unique(months)):
        return years
    counted = int(np.floor(first + _MONTH_JITTER)) + steps
    if not (steps % 12).any():
        return pd.Index(counted // 12, name="year")
    return pd.PeriodIndex.from_ordinals(counted - 12 * 1970, freq="M")
