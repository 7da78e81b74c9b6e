"""From whatever `analyze` is given to frames of series that share a calendar."""

import io
import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..engine.batch import as_floats, is_instance
from ..engine.timeline import ordered_timeline
from ..io import ReadWarning, read_series
from ..io.time.calendars import coarsen, coverage, full_grid, is_years
from ..io.words import listing, quote, time_part
from .groups import spans


def as_frame(data: Any, time: Any, by: Any) -> pd.DataFrame:
    """A new float frame: one column for each series, sorted, with skipped times as gaps."""
    if isinstance(data, str | os.PathLike) or hasattr(data, "read"):
        return read_series(data, time=time, by=by)
    if is_instance(data, "xarray", "DataArray", "Dataset"):
        data, time = _from_xarray(data, time or "time"), None
    elif isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else data.name)
    elif not isinstance(data, pd.DataFrame):
        values = np.asarray(as_floats(data, "data"))
        if values.ndim not in (1, 2):
            raise ValueError("data must be one series, or an array shaped (series, time)")
        data = pd.DataFrame(values.T, columns=["series"] if values.ndim == 1 else None)
    if data.empty:
        raise ValueError("there is no data: it needs at least one series with one value")
    if time is not None or by is not None or _holds_its_time(data):
        # The reader already knows every way that columns can spell a time or a group.
        labelled = any(data.index.names) or not pd.api.types.is_integer_dtype(data.index)
        text = io.StringIO(data.to_csv(index=labelled))
        options: Any = {"separator": ",", "decimal": ".", "header": True, "keep_codes": True}
        return read_series(text, time=time, by=by, **options)
    return _on_grid(_numeric(data))


def _holds_its_time(frame: pd.DataFrame) -> bool:
    """Whether the index only counts rows while a column has the time, as after `read_csv`."""
    if frame.index.name is not None or frame.index.dtype.kind not in "iu" or frame.shape[1] < 2:
        return False
    return any(
        time_part(str(name)) in ("year", "month", "date", "time") or dtype.kind == "M"
        for name, dtype in frame.dtypes.items()
    )


def _from_xarray(data: Any, dim: str) -> pd.DataFrame:
    dim = next(iter(data.dims)) if len(data.dims) == 1 else dim
    if dim not in data.dims:
        raise ValueError(
            f"there is no dimension {dim!r}: time must be one of {listing(list(data.dims))}"
        )
    if hasattr(data, "data_vars"):
        along = [name for name, variable in data.data_vars.items() if dim in variable.dims]
        data = data[[name for name in along if data[name].dtype.kind in "iuf"]].to_array("variable")
    others = [name for name in data.dims if name != dim]
    places = pd.MultiIndex.from_product(
        [data[name].to_numpy() for name in others] or [[data.name or "series"]]
    )
    values = data.transpose(dim, *others).to_numpy().reshape(data.sizes[dim], -1)
    return pd.DataFrame(
        values, data[dim].to_index(), [" / ".join(map(str, place)) for place in places]
    )


def _numeric(frame: pd.DataFrame) -> pd.DataFrame:
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"two series are named {quote(twice)}: rename one")
    if any(dtype.kind == "O" for dtype in frame.dtypes):
        frame = frame.infer_objects()
    numeric = np.array([dtype.kind in "iufb" for dtype in frame.dtypes])
    left = listing([str(name) for name in frame.columns[~numeric]])
    if not numeric.any():
        raise ValueError(f"there is no numeric column: convert {left} with pandas.to_numeric")
    result = frame.loc[:, numeric]
    result = pd.DataFrame(
        result.to_numpy(float, copy=True, na_value=np.nan),
        frame.index,
        result.columns.to_flat_index(),
    )
    result.attrs = dict(frame.attrs)
    if left:
        result.attrs["notes"] = [f"left out {left} (not numbers)"]
        warnings.warn(f"left out {left} (not numbers); see by=", ReadWarning, stacklevel=4)
    return result


def _on_grid(frame: pd.DataFrame) -> pd.DataFrame:
    timeline, order = ordered_timeline(frame.index)
    index = coarsen(timeline.labels)
    if index.name in (None, "time", "t") and is_years(index):
        index = index.rename("year")
    frame = (frame if order is None else frame.iloc[order]).set_axis(index)
    grid = full_grid(index)
    return frame if len(grid) == len(index) else frame.reindex(grid)


def own_calendars(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Split off the series whose times follow another calendar than the frame's.

    In a long table, a yearly record may stand beside a monthly one, or each have its own dates.
    """
    present = frame.notna().to_numpy()
    count = present.sum(axis=0)
    span = spans(frame.to_numpy().T, np.arange(len(frame))) + 1
    even = coverage(frame.index) == 1
    shared = np.ones(frame.shape[1], bool)
    apart: dict[tuple[Any, ...], list[pd.Series]] = {}
    doubtful = count <= 0.6 * span if even else count < len(frame)
    for column in np.flatnonzero((count > 1) & doubtful):
        series = frame.iloc[present[:, column], column]
        series = series.set_axis(coarsen(series.index))
        grid = full_grid(series.index)
        alike = (
            grid.dtype == frame.index.dtype and len(grid) > (0.99 if even else 0.8) * span[column]
        )
        if not alike:
            shared[column] = False
            apart.setdefault((str(grid.dtype), *grid), []).append(series.reindex(grid))
    if shared.any():
        used = np.flatnonzero(present[:, shared].any(axis=1))
        yield frame.iloc[slice(used[0], used[-1] + 1) if len(used) else slice(None), shared]
    for group in apart.values():
        yield pd.DataFrame(
            np.column_stack(group),
            group[0].index,
            pd.Index([s.name for s in group], tupleize_cols=False),
        )
