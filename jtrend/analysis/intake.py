"""From whatever `analyze` is given to frames of series that share a calendar."""

import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..engine.arrow_tables import as_pandas, is_instance
from ..engine.batch import as_floats
from ..engine.labelled import time_axis
from ..engine.time_labels import sort_keys, tells_time
from ..engine.timeline import Timeline, ordered_timeline
from ..io import ReadWarning, read_series
from ..io.censoring import censoring_of, set_censoring
from ..io.frames import regrid
from ..io.not_series import IDLE, idle_columns, judge_columns
from ..io.pipeline import Options
from ..io.reader import read_content
from ..io.text.packed import frame_text
from ..io.time.calendars import coverage, is_years
from ..io.words import listing, quote, time_part

Move = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Columns, the rows to take from them, and the places where those go."""


def as_frame(data: Any, time: Any, by: Any, duplicates: str | None = None) -> pd.DataFrame:
    """A new float frame: one column for each series, sorted, with skipped times as gaps.

    It keeps detection limits, and marks the columns that are no series. `duplicates` is the
    reader's rule for a table whose time is a column; an index may repeat its times anyway.
    """
    shared: Any = {"time": time, "by": by, "censored": "keep", "duplicates": duplicates}
    if isinstance(data, str | os.PathLike) or hasattr(data, "read"):
        return read_series(data, **shared)
    data = as_pandas(data, indexed=False)
    if is_instance(data, "xarray", "DataArray", "Dataset"):
        data, time = _from_xarray(data, time), None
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
        form: Any = {"separator": ",", "decimal": ".", "header": True, "keep_codes": True}
        options = Options(**shared, **form, cautious=True)
        return read_content(frame_text(data), "the input", options)
    return _marked(_on_grid(_numeric(data)))


def _holds_its_time(frame: pd.DataFrame) -> bool:
    """Whether the index only counts rows while a column has the time, as after `read_csv`."""
    if frame.index.name is not None or frame.index.dtype.kind not in "iu" or frame.shape[1] < 2:
        return False
    return any(
        time_part(str(name)) in ("year", "month", "date", "time")
        or dtype.kind == "M"
        or (dtype.kind == "O" and hasattr(frame.iloc[0, place], "year"))
        for place, (name, dtype) in enumerate(frame.dtypes.items())
    )


def _from_xarray(data: Any, time: str | None) -> pd.DataFrame:
    try:
        dim, labels = time_axis(data, time)
    except ValueError:
        if len(data.dims) > 1:
            dims = listing(list(data.dims))
            fault = f"there is no dimension {time or 'time'!r}"
            raise ValueError(f"{fault}: time must be one of {dims}") from None
        dim, labels = time_axis(data)
    labels = data[dim].to_index() if labels is None else labels
    if hasattr(data, "data_vars"):
        along = [name for name, variable in data.data_vars.items() if dim in variable.dims]
        along = [name for name in along if data[name].dtype.kind in "iufm" and name != labels.name]
        days = {n: data[n] / np.timedelta64(1, "D") for n in along if data[n].dtype.kind == "m"}
        data = data[along].assign(days).to_array("variable")
    others = [name for name in data.dims if name != dim]
    places = pd.MultiIndex.from_product(
        [data[name].to_numpy() for name in others] or [[data.name or "series"]]
    )
    values = data.transpose(dim, *others).to_numpy().reshape(data.sizes[dim], -1)
    return pd.DataFrame(values, labels, [" / ".join(map(str, place)) for place in places])


def _numeric(frame: pd.DataFrame) -> pd.DataFrame:
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"two series are named {quote(twice)}: rename one")
    if any(dtype.kind == "O" for dtype in frame.dtypes):
        frame = frame.infer_objects()
    numeric = np.array([dtype.kind in "iufbm" for dtype in frame.dtypes])
    left = listing([str(name) for name in frame.columns[~numeric]])
    if not numeric.any():
        raise ValueError(f"there is no numeric column: convert {left} with pandas.to_numeric")
    if left and ordered_timeline(frame.index, repeats=True)[0].has_repeats:
        raise ValueError(
            f"some times occur more than once: if {left} tells series apart, name it as by=; "
            "if the rows are replicates, drop it"
        )
    result = frame.loc[:, numeric]
    result = pd.DataFrame(as_floats(result, "data"), frame.index, result.columns.to_flat_index())
    result.attrs = dict(frame.attrs)
    if left:
        result.attrs["notes"] = [*frame.attrs.get("notes", []), f"left out {left} (not numbers)"]
        warnings.warn(f"left out {left} (not numbers); see by=", ReadWarning, stacklevel=4)
    return result


def _on_grid(frame: pd.DataFrame) -> pd.DataFrame:
    timeline, order = ordered_timeline(frame.index, repeats=True)
    labels = timeline.labels
    if labels.name in (None, "time", "t") and is_years(labels):
        labels = labels.rename("year")
    grid, places = regrid(labels)
    rows = np.arange(len(frame)) if order is None else order
    return _moved(frame, _signs(frame), grid, [(np.arange(frame.shape[1]), rows, places)])


def _signs(frame: pd.DataFrame) -> np.ndarray | None:
    marks = censoring_of(frame)
    return None if marks is None else marks.to_numpy()


def _moved(
    frame: pd.DataFrame, signs: np.ndarray | None, grid: pd.Index, moves: list[Move]
) -> pd.DataFrame:
    """Some columns of a frame on another index, with their detection limits."""
    names = frame.columns[np.concatenate([columns for columns, _, _ in moves])]

    def moved(cells: np.ndarray, empty: float) -> np.ndarray:
        result, done = np.full((len(names), len(grid)), empty, cells.dtype), 0
        for columns, rows, places in moves:
            result[done : done + len(columns), places] = cells.T[np.ix_(columns, rows)]
            done += len(columns)
        return result.T

    result = pd.DataFrame(moved(frame.to_numpy(), np.nan), grid, names, copy=False)
    result.attrs = frame.attrs
    set_censoring(result, None if signs is None else moved(signs, 0))
    return result


def _marked(frame: pd.DataFrame) -> pd.DataFrame:
    """Set `attrs["not_series"]`. What the reader found holds, while something is left to test."""
    values, names = frame.to_numpy(), list(frame.columns)
    idle = idle_columns(values, _signs(frame))
    if (known := frame.attrs.get("not_series")) is None:
        reasons = judge_columns(names, values, frame.index, cautious=True) | idle
    else:
        reasons = {place: known[name] for place, name in enumerate(names) if name in known}
        reasons = {
            place: reason
            for place, reason in reasons.items()
            if (place in idle if reason in IDLE else len(reasons) < len(names))
        }
    frame.attrs["not_series"] = {names[place]: reasons[place] for place in sorted(reasons)}
    return frame


def own_calendars(frame: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Split off the series whose times follow another calendar than the frame's.

    In a long table, a yearly record may stand beside a monthly one, or each have its own dates or
    its own replicates. Each part keeps the frame's `attrs` and its detection limits.
    """
    if not tells_time(frame.index):
        yield frame
        return
    index, values, signs = frame.index, frame.to_numpy(), _signs(frame)
    repeats, even = Timeline(len(index), index).has_repeats, coverage(index) == 1
    present = ~np.isnan(values)
    count, first = present.sum(axis=0), present.argmax(axis=0)
    span = len(index) - present[::-1].argmax(axis=0) - first
    shared = np.ones(frame.shape[1], bool)
    apart: dict[tuple[Any, ...], tuple[pd.Index, list[Move]]] = {}
    doubtful = count <= 0.6 * span if even and not repeats else count < len(frame)
    for column in np.flatnonzero((count > 1) & doubtful).tolist():
        rows = np.flatnonzero(present[:, column])
        grid, places = regrid(index[rows])
        alike = grid.dtype == index.dtype and len(grid) > (0.99 if even else 0.8) * span[column]
        if repeats or not alike:
            shared[column] = False
            keys = sort_keys(grid)
            key = (str(grid.dtype), tuple(keys) if keys.dtype == object else keys.tobytes())
            apart.setdefault(key, (grid, []))[1].append((np.array([column]), rows, places))
    if shared.any():
        used = np.flatnonzero(present[:, shared].any(axis=1))
        rows = np.arange(used[0], used[-1] + 1) if len(used) else np.arange(len(index))
        move = (np.flatnonzero(shared), rows, rows - rows[0])
        whole = shared.all() and len(rows) == len(index)
        yield frame if whole else _moved(frame, signs, index[rows], [move])
    for grid, members in apart.values():
        yield _moved(frame, signs, grid, members)
