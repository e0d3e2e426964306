"""The library's arrays as Datasets."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep import _core


@dataclass(frozen=True)
class Axes:
    """The dimensions over which a call's scenarios lie."""

    dims: tuple[Hashable, ...] = ()
    shape: tuple[int, ...] = ()
    coordinates: dict[Hashable, xr.Variable] = field(default_factory=dict)


def _describe(name: str, long_name: str, units: str, role: str, flags: list[str], dtype: str | None) -> dict[str, Any]:
    details: dict[str, Any] = {"long_name": long_name, "units": units, "role": role}
    if flags:
        places = np.arange(len(flags), dtype=dtype)
        details |= {"flag_masks": 2**places} if name == "doubts" else {"flag_values": places}
        details["flag_meanings"] = " ".join(flags)
    return details


# These two skip xarray's constructors, whose checks and copies would take longer than solving a scenario.


def _variable(dims: tuple[Hashable, ...], data: NDArray[Any], details: dict[Any, Any]) -> xr.Variable:
    variable = object.__new__(xr.Variable)
    variable._dims, variable._data, variable._attrs, variable._encoding = dims, data, details.copy(), None
    return variable


def _dataset(
    variables: dict[Hashable, xr.Variable], axes: Axes, time: xr.Dataset, attributes: dict[str, Any]
) -> xr.Dataset:
    coordinates = {name: variable.copy(deep=False) for name, variable in time._variables.items()}
    sizes = dict(zip(axes.dims, axes.shape, strict=True)) | time._dims
    return xr.Dataset._construct_direct(
        variables | coordinates, set(coordinates), sizes, attributes, dict(time._indexes)
    )


class Template:
    """All that is the same in the Datasets of one plan, so that each call only adds its numbers."""

    def __init__(self, plan: _core.Plan) -> None:
        variables, attributes, (self._period, first, self._periods) = plan.describe()
        self._attributes = {name: value for name, value in attributes if value != ""}
        self._variables = []
        for name, long_name, units, role, flags, whole_bytes in variables:
            dtype = f"i{whole_bytes}" if whole_bytes else None
            self._variables.append((name, role, dtype, _describe(name, long_name, units, role, flags, dtype)))
        times = {self._period: (self._period, np.arange(first, first + self._periods), {"units": self._period})}
        self._time = xr.Dataset(coords=times if self._periods else {})

    def fill(
        self, values: NDArray[np.float64], axes: Axes, arrays: dict[str, NDArray[Any]], backend: str
    ) -> xr.Dataset:
        """`values` has each variable's in turn, and `arrays` are the inputs that vary."""
        count = math.prod(axes.shape)
        plain = (axes.dims, axes.shape, count)
        path = ((*axes.dims, self._period), (*axes.shape, self._periods), count * self._periods)
        attributes = self._attributes | {"backend": backend}
        variables: dict[Hashable, xr.Variable] = {}
        end = 0
        for name, role, dtype, details in self._variables:
            dims, shape, size = path if role == "path" else plain
            data = values[end : end + size].reshape(shape) if shape else values[end, ...]
            end += size
            if role == "constant":
                attributes[name] = data.item(0)
            else:
                variables[name] = _variable(dims, data.astype(dtype) if dtype else data, details)
        for name, array in arrays.items():
            if name not in variables:
                variables[name] = xr.Variable(axes.dims, array.copy(), {"role": "input"})
        if axes.coordinates or self._period in axes.dims:
            return self._with_coordinates(variables, dict(axes.coordinates), attributes)
        return _dataset(variables, axes, self._time, attributes)

    def _with_coordinates(
        self,
        variables: dict[Hashable, xr.Variable],
        coordinates: dict[Hashable, xr.Variable],
        attributes: dict[str, Any],
    ) -> xr.Dataset:
        # An input that is its own dimension stays a coordinate.
        for key in variables.keys() & coordinates.keys():
            coordinates[key] = coordinates[key].copy()
            coordinates[key].attrs |= variables.pop(key).attrs
        return xr.Dataset(variables, coordinates | dict(self._time.variables), attributes)
