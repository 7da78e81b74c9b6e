"""`aggregate`: a record on a coarser calendar, such as annual floods from daily flows."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..engine.arrow_tables import as_pandas, is_instance, like, time_column
from ..engine.batch import as_floats
from ..engine.labelled import time_axis
from ..engine.time_labels import as_index, period_starts
from ..support.extras import require
from ..support.notices import ReadWarning
from .censoring import censoring_of, set_censoring, signs_after
from .time.periods import Periods, find_periods, is_even
from .words import listing, quote

Finder = Callable[[Any], Periods]


def aggregate(
    data: Any,
    period: Literal["month", "season", "year"],
    statistic: str | float = "mean",
    *,
    year_start: int = 1,
    min_coverage: float = 0.8,
    dim: str | None = None,
) -> Any:
    """One value for each month, season or year, in the same kind of object.

    Detection limits from `read_series` are carried through a minimum, maximum, median or quantile,
    and refused by a mean or sum. Dask-backed data stays lazy.

    Args:
        data: A pandas, Polars, Arrow or xarray object with dates.
        period: Seasons are December to February and so on, or follow a `year_start` other than 1.
        statistic: "mean", "median", "sum", "min", "max", or a quantile such as 0.1.
        year_start: The first month of a year, such as 10 for water years. A year is named after
            the one in which it ends.
        min_coverage: A period is a gap unless it has this share of the values that the record's
            usual spacing implies. A sum adds only the values present.
        dim: The time dimension of an xarray object.

    >>> days = pd.date_range("2000-10-01", "2002-12-31")
    >>> aggregate(pd.Series(1.0, days), "year", "sum", year_start=10).to_dict()
    {2001: 365.0, 2002: 365.0, 2003: nan}
    """
    options: Any = {"year_start": year_start, "min_coverage": min_coverage}
    find = partial(find_periods, period=period, statistic=statistic, **options)
    if is_instance(data, "xarray", "DataArray", "Dataset"):
        return _labelled(data, dim, find)
    if dim is not None:
        raise ValueError("dim names a dimension of xarray input: leave it out")
    table = as_pandas(data, indexed=False)
    if isinstance(table, pd.Series):
        name = "series" if table.name is None else table.name
        return _frame(table.to_frame(name), find).iloc[:, 0].rename(table.name)
    if not isinstance(table, pd.DataFrame):
        raise ValueError("data must carry its dates: give a pandas, Polars, Arrow or xarray object")
    time = time_column(table)
    frame = _frame(table if time is None else table.set_index(time), find)
    if time is None and table is data:
        return frame
    if isinstance(frame.index, pd.PeriodIndex):
        frame.index = period_starts(frame.index).rename(time or frame.index.name)
    if frame.index.name in frame:  # a column of years, which the new index replaces
        frame = frame.drop(columns=frame.index.name)
    return like(frame.reset_index(), data)


def _frame(frame: pd.DataFrame, find: Finder) -> pd.DataFrame:
    index = as_index(frame.index)
    periods = find(index)
    numeric = np.array([dtype.kind in "iufbm" for dtype in frame.dtypes], bool)
    if text := listing([str(name) for name in frame.columns[~numeric]]):
        if periods.times is not None or not numeric.any():
            raise ValueError(f"{text} must hold numbers: give each series a numeric column")
        warnings.warn(f"left out {text} (not numbers)", ReadWarning, stacklevel=3)
        frame = frame.loc[:, numeric]
    values, marks = as_floats(frame, "data").T, censoring_of(frame)
    reduce = periods.reduce if is_even(index) else partial(_each, index, periods, find)
    result = pd.DataFrame(reduce(values).T, periods.index, frame.columns)
    result.attrs = dict(frame.attrs)
    if marks is not None:
        if isinstance(periods.statistic, str):
            raise ValueError(
                f"{quote(marks.any().idxmax())} holds detection limits, which have no "
                f"{periods.statistic}: use the median, a quantile or an extreme, or substitute "
                "numbers with --censored half"
            )
        result.iloc[:], signs = (each.T for each in signs_after(reduce, values, marks.to_numpy().T))
        set_censoring(result, signs)
    else:
        set_censoring(result, None)
    return result


def _each(index: pd.Index, periods: Periods, find: Finder, values: np.ndarray) -> np.ndarray:
    """Series with sampling days of their own, each held to its own usual spacing."""
    result = np.full((len(values), len(periods.index)), np.nan)
    for row, series in enumerate(values):
        if (present := ~np.isnan(series)).any():
            own = find(index[present])
            result[row, periods.index.get_indexer(own.index)] = own.reduce(series[present])
    return result


def _labelled(data: Any, dim: str | None, find: Finder) -> Any:
    xr = require("xarray", "xarray")
    dim, labels = time_axis(data, dim)
    periods = find(pd.RangeIndex(data.sizes[dim]) if labels is None else labels)
    bounds = {c.attrs.get("bounds", c.encoding.get("bounds")) for c in data.coords.values()}
    data = data.drop_vars([name for name in data.coords if dim in data[name].dims])

    def reduce(array: Any) -> Any:
        if dim not in array.dims:
            return array
        if array.chunks and len(array.chunksizes[dim]) > 1:
            array = array.chunk({d: -1 if d == dim else "auto" for d in array.dims})
        result = xr.apply_ufunc(
            lambda block: periods.reduce(as_floats(block, "data")),
            array,
            input_core_dims=[[dim]],
            output_core_dims=[[dim]],
            exclude_dims={dim},
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {dim: len(periods.index)}},
            keep_attrs=True,
        ).transpose(*array.dims)
        # A sum may leave the range of the values that it adds.
        ranges = ("valid_range", "valid_min", "valid_max", "actual_range")
        result.attrs = {key: value for key, value in array.attrs.items() if key not in ranges}
        result.encoding = {k: v for k, v in array.encoding.items() if k == "grid_mapping"}
        return result

    if isinstance(data, xr.Dataset):
        kept = {
            name: reduce(array)
            for name, array in data.data_vars.items()
            if dim not in array.dims
            or (array.dtype.kind in "iufbm" and name not in (*bounds, labels.name))
        }
        result = xr.Dataset(kept, data.coords, data.attrs)
    else:
        result = reduce(data)
    return result.assign_coords({labels.name or dim: (dim, _coordinate(periods.index, labels))})


def _coordinate(index: pd.Index, labels: Any) -> np.ndarray:
    """Each period's first day, in the input's calendar; a year's is 1 January of its name."""
    if isinstance(index, pd.PeriodIndex):
        months = index.asfreq("M", "start").asi8
    elif labels.dtype.kind in "iuf":
        return index.to_numpy()
    else:
        months = 12 * (index.to_numpy() - 1970)
    if hasattr(labels, "date_type"):
        return np.array([labels.date_type(1970 + m // 12, m % 12 + 1, 1) for m in months.tolist()])
    return months.astype("datetime64[M]").astype(f"datetime64[{getattr(labels, 'unit', 's')}]")
