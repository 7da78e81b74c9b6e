"""Running a kernel over a batch in tiles that fit the cache, with the series on the minor axis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..kernels.rows import stored
from ..kernels.tuning import SHORT_SERIES, for_accelerator
from ..support.arguments import is_traced
from .between_runs import traced_once
from .compiler import compiler_options, keyed_on_tuning
from .devices import SPLIT, WHOLE, in_parallel, jit_over_devices, worker_count
from .options import Options, with_dtype

Kernel = Callable[..., Any]
"""`kernel(x, *per_series, options)`, with x shaped (time, ..., lane). It returns a pytree of arrays
whose last axis is the lane. It is a cache key: use a module's function or a frozen dataclass."""

_CHUNK_VALUES = 2**19
_ONE_BY_ONE = 16
_SMALL_JOBS = ((384, "tiny"), (SHORT_SERIES, "small"))
_WORTH_OWN_SHAPE = 2**20


def padded_length(length: int, coarse: bool = False) -> int:
    """The length at which a series is compiled; a few serve all."""
    if coarse and length <= SHORT_SERIES:
        return next(size for size in (32, 128, 384, 1024, SHORT_SERIES) if size >= length)
    power = max(16, 1 << (length - 1).bit_length())
    step = power if power <= 128 else power // 4 if power <= SHORT_SERIES else power // 8
    return -(-length // step) * step


def _lanes_for(values_per_series: int) -> int:
    if for_accelerator():
        return max(1, min(2**16, 2**22 // values_per_series))
    if values_per_series > SHORT_SERIES * 8:
        return 1
    return 128 if values_per_series <= 48 else 64 if values_per_series <= 256 else 32


def _on_tile(kernel: Kernel, tile: tuple[Array, ...], options: Options) -> Any:
    """Transpose in and out: (lane, ..., time) to (time, ..., lane), and the lane back to front."""
    dtype = tile[0].dtype
    x, *per_series = (rows.T for rows in with_dtype(tile, dtype))
    if len(tile[0]) > 1:  # flat, or XLA would only relabel the axes and transpose at every use
        x = stored(lambda: tile[0].T.ravel(), tile[0]).reshape(x.shape)
    outputs = with_dtype(kernel(x, *per_series, with_dtype(options, dtype)), dtype)
    return jax.tree.map(lambda rows: jnp.moveaxis(rows, -1, 0), outputs)


def fill_tiles(one_tile: Callable[[Array], Any], used: Array, capacity: int) -> Any:
    """Join `one_tile(i)` for i < `used` along axis 0, in buffers with room for `capacity` tiles."""
    one_tile = jax.jit(one_tile)  # traced once, for both the shapes and the loop
    index = jnp.zeros((), jnp.int32)
    buffers = jax.tree.map(
        lambda leaf: jnp.zeros((capacity, *leaf.shape), leaf.dtype), one_tile.eval_shape(index)
    )

    def write(index: Array, buffers: Any) -> Any:
        return jax.tree.map(
            lambda buffer, leaf: lax.dynamic_update_index_in_dim(buffer, leaf, index, 0),
            buffers,
            one_tile(index),
        )

    buffers = lax.fori_loop(index, used.astype(jnp.int32), write, buffers)
    return jax.tree.map(_merge_tiles, buffers)


def _merge_tiles(rows: Array) -> Array:
    return rows.reshape(len(rows) * rows.shape[1], *rows.shape[2:])


@keyed_on_tuning
def _chunk_kernel(kernel: Kernel, lanes: int, purpose: str) -> Callable[..., Any]:
    def chunk(arrays: tuple[Array, ...], used: Array, options: Options) -> Any:
        def one_tile(index: Array) -> Any:
            tile = tuple(lax.dynamic_slice_in_dim(rows, index * lanes, lanes) for rows in arrays)
            return _on_tile(kernel, tile, options)

        return fill_tiles(one_tile, used[0], len(arrays[0]) // lanes)

    return jit_over_devices(chunk, purpose, (SPLIT, SPLIT, WHOLE))


@keyed_on_tuning
def _lone_kernel(kernel: Kernel, purpose: str | None) -> Callable[..., Any]:
    lone = partial(traced_once, partial(_on_tile, kernel), kernel)
    return jax.jit(lone, compiler_options=compiler_options(purpose) if purpose else None)


@keyed_on_tuning
def _traceable_kernel(kernel: Kernel) -> Callable[..., Any]:
    def whole(arrays: tuple[Array, ...], options: Options) -> Any:
        count = len(arrays[0])
        lanes = min(count, _lanes_for(arrays[0][0].size))
        if lanes == count:
            return _on_tile(kernel, arrays, options)
        # Repeating the last series, unlike NaN, leaves shared gradients finite.
        rows = np.minimum(np.arange(count + -count % lanes), count - 1).reshape(-1, lanes)
        outputs = lax.map(
            lambda tile: _on_tile(kernel, tile, options), tuple(array[rows] for array in arrays)
        )
        return jax.tree.map(lambda leaf: _merge_tiles(leaf)[:count], outputs)

    return jax.jit(whole)


def _grown(rows: np.ndarray, count: int, length: int | None) -> np.ndarray:
    """Pad the batch with copies of its last series, and time with NaN."""
    shape = (count, *rows.shape[1:]) if length is None else (count, *rows.shape[1:-1], length)
    if shape == rows.shape:
        return rows
    grown = np.full(shape, np.nan if length else 0, rows.dtype)
    inside = tuple(slice(size) for size in rows.shape[1:])
    grown[(slice(len(rows)), *inside)] = rows
    grown[len(rows) :] = grown[len(rows) - 1]
    return grown


def length_for(values: Any) -> int:
    """The length to which `map_series` may pad this batch. Large batches earn their own shape."""
    length = values.shape[-1]
    if is_traced(values) or (len(values) > _ONE_BY_ONE and values.size >= _WORTH_OWN_SHAPE):
        return length
    return padded_length(length, coarse=len(values) <= _ONE_BY_ONE)


def map_series(
    kernel: Kernel,
    values: Any,
    *per_series: Any,
    options: Options,
    length: int | None = None,
    costly: bool = False,
) -> Any:
    """Apply `kernel` to every series of `values`, shaped (series, ..., time).

    Time is padded with NaN up to `length` (see `length_for`); outputs along time keep that length.
    Outputs have the series first and the dtype of `values`. They are NumPy arrays, unless an input
    is traced. A `costly` kernel takes milliseconds for one series, and is worth spreading and
    compiling well however small the batch.
    """
    if is_traced(values, per_series, options):
        padding = [(0, 0)] * (values.ndim - 1) + [
            (0, (length or values.shape[-1]) - values.shape[-1])
        ]
        values = jnp.pad(values, padding, constant_values=jnp.nan)
        return _traceable_kernel(kernel)((values, *map(jnp.asarray, per_series)), options)

    arrays = [np.asarray(array) for array in (values, *per_series)]
    count, devices = len(values), jax.local_device_count()
    per_row = max(1, values[0].size // values.shape[-1] * (length or values.shape[-1]))
    alone = count <= _ONE_BY_ONE and not costly
    if alone:
        # For a few short series, compiling takes a thousand times longer than running.
        purpose = next((name for most, name in _SMALL_JOBS if per_row <= most), None)
        run = _lone_kernel(kernel, purpose)
        lanes, capacity, step = 1, 1, 1
    else:
        lanes = 1 if costly else _lanes_for(per_row)
        tiles = 64 if costly else max(1, _CHUNK_VALUES // (per_row * lanes))
        run = _chunk_kernel(kernel, lanes, "draws" if costly else "data")
        capacity = tiles * lanes * devices
        step = min(capacity, -(-count // (worker_count() * lanes)) * lanes)

    def work(start: int) -> Any:
        first, *rest = (array[start : start + step] for array in arrays)
        chunk = (_grown(first, capacity, length), *(_grown(rows, capacity, None) for rows in rest))
        if alone:
            outputs = run(chunk, options)
        else:
            used = np.clip(-(-len(first) // lanes) - tiles * np.arange(devices), 0, tiles)
            outputs = run(chunk, used.astype(np.int32), options)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[: len(first)], outputs)

    if count == 1 and alone:  # not worth waking a thread
        with jax.enable_x64(True), jax.core.eval_context():
            return work(0)
    chunks = list(in_parallel(work, range(0, count, step)))
    return jax.tree.map(lambda *parts: np.concatenate(parts), *chunks)
