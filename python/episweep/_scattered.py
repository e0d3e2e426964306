"""Reading scenarios from all over a large cube, which through HDF5 takes milliseconds for each."""

import os
import tempfile
from typing import Any

import h5py
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep._stretches import read_stretch


def _identity(file: str | int) -> tuple[int, int]:
    status = os.stat(file)
    return status.st_dev, status.st_ino


class ScatteredReader:
    """Maps each dataset into memory: from the cube's own file, or else from a plain copy that is made on first use.

    A compressed cube needs the copy. So does a dataset that the caller gave, which may differ from its file.
    """

    def __init__(self, cube: xr.Dataset, is_as_saved: bool) -> None:
        self._cube, self._shape, self._dimensions = cube, cube.status.shape, cube.status.dims
        self._source = (cube.encoding["source"], _identity(cube.encoding["source"])) if is_as_saved else None
        self._arrays: dict[str, tuple[NDArray[Any], list[int] | None]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_arrays": {}}

    def _map_saved(self, name: str, shape: tuple[int, ...]) -> NDArray[Any] | None:
        if self._source is None or not os.path.exists(self._source[0]):
            return None
        with open(self._source[0], "rb") as file:
            if _identity(file.fileno()) != self._source[1]:
                return None
            with h5py.File(file) as saved:
                offset, dtype = saved[name].id.get_offset(), saved[name].dtype
            is_plain = offset is not None and dtype == self._cube[name].dtype and dtype.kind in "iuf"
            return np.asarray(np.memmap(file, dtype, "r", offset, shape)) if is_plain else None

    def _map_copy(self, name: str, shape: tuple[int, ...]) -> NDArray[Any]:
        step = max(1, 2**21 // int(np.prod(shape[1:])))
        with tempfile.TemporaryFile() as file:
            for start in range(0, shape[0], step):
                file.write(read_stretch(self._cube, name, start, min(start + step, shape[0])).tobytes())
            file.flush()
            return np.asarray(np.memmap(file, self._cube[name].dtype, "r", 0, shape))

    def _open(self, name: str) -> tuple[NDArray[Any], list[int] | None]:
        """Its values by scenario; or its own values, and which of the cube's axes they follow."""
        variable = self._cube.variables[name]
        times = [variable.sizes[axis] for axis in variable.dims if axis not in self._dimensions]
        if not times and (not set(self._dimensions) <= set(variable.dims) or variable.dtype.kind in "OU"):
            return variable.values, [self._dimensions.index(axis) for axis in variable.dims]
        shape = (self._cube.status.size, *times)
        is_in_order = variable.dims[: len(self._shape)] == self._dimensions
        saved = self._map_saved(name, shape) if is_in_order else None
        return self._map_copy(name, shape) if saved is None else saved, None

    def read(self, name: str, scenarios: NDArray[np.int64] | slice) -> NDArray[Any]:
        """A slice is only for what has every dimension."""
        if name not in self._arrays:
            self._arrays[name] = self._open(name)
        values, axes = self._arrays[name]
        if axes is None or isinstance(scenarios, slice):
            return values[scenarios]
        if not axes:
            return np.full(len(scenarios), values)
        positions = np.unravel_index(scenarios, self._shape)
        return np.asarray(values[tuple(positions[axis] for axis in axes)])
