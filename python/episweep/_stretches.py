"""Reading some scenarios of a cube, and no others."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray


def _read_flat(variable: xr.Variable, rank: int, start: int, stop: int) -> NDArray[Any]:
    """Scenarios `start` to `stop` in row-major order over the first `rank` axes."""
    if rank == 0:
        return np.asarray(variable.values)[np.newaxis]
    inner = math.prod(variable.shape[1:rank])
    first, last = -(-start // inner), stop // inner
    if first > last:
        return _read_flat(variable[last], rank - 1, start - last * inner, stop - last * inner)
    parts = [np.asarray(variable[first:last].values).reshape((-1, *variable.shape[rank:]))] if first < last else []
    if start < first * inner:
        parts.insert(0, _read_flat(variable[first - 1], rank - 1, start % inner, inner))
    if stop > last * inner:
        parts.append(_read_flat(variable[last], rank - 1, 0, stop % inner))
    return np.concatenate(parts)


def read_stretch(cube: xr.Dataset, name: str, start: int, stop: int) -> NDArray[Any]:
    """A value, or a path, for each of these scenarios, whether it is a dataset or a dimension."""
    status, variable = cube.variables["status"], cube.variables[name]
    if set(status.dims) <= set(variable.dims):
        return _read_flat(variable.transpose(*status.dims, ...), status.ndim, start, stop)
    positions = np.unravel_index(np.arange(start, stop), status.shape)
    values = variable.values[tuple(positions[status.dims.index(axis)] for axis in variable.dims)]
    return np.broadcast_to(values, stop - start)
