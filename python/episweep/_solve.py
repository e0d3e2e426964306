"""Solving arrays of scenarios in memory."""

import os
from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from episweep import _core, _toml
from episweep._models import models
from episweep._options import FilePath, as_list, execution, pass_on


def _unmasked(name: str, value: Any) -> Any:
    """What lies under a mask is no value, and NaN leaves its scenario unsolved."""
    if isinstance(value, list | tuple) and any(map(np.ma.is_masked, value)):
        value = np.ma.stack([np.ma.asarray(item) for item in value])
    if not np.ma.is_masked(value):
        return value
    if value.dtype.kind not in "iuf":
        raise _core.InputError(f"{name} has masked values. Leave those scenarios out")
    return value.astype(float).filled(np.nan)


def _take_keys(inputs: dict[str, Any]) -> dict[str, Any]:
    """Moves out the keys that a sweep file has for a .mod file. Numbers are a parameter's, unless the key takes one."""

    def is_key(name: str, value: Any) -> bool:
        takes_number = _toml.MOD_FILE_KEYS[name] == "number"
        return takes_number or isinstance(value, Mapping) or np.asarray(value).dtype.kind not in "iuf"

    names = [name for name in _toml.MOD_FILE_KEYS if name in inputs and is_key(name, inputs[name])]
    return {name: inputs.pop(name) for name in names}


def _take_parameters(model: FilePath, keys: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Moves out the options that are given and that a .mod file has as parameters, and resets them."""
    usual = solve.__kwdefaults__ or {}
    given = [name for name, value in options.items() if value is not usual[name]]
    if not given or not os.fspath(model).lower().endswith(".mod"):
        return {}
    parameters = models(model, **keys).parameters.index
    taken = {name: options[name] for name in given if name in parameters}
    options.update({name: usual[name] for name in taken})
    return taken


def _broadcast(inputs: dict[str, ArrayLike]) -> tuple[dict[str, NDArray[Any]], xr.DataArray]:
    """The inputs that are arrays, all of one shape, and an array that has its dimensions."""
    varying = {name: value for name, value in inputs.items() if np.ndim(value) > 0}
    named = {name: value for name, value in varying.items() if isinstance(value, xr.DataArray)}
    if named:
        if len(named) < len(varying):
            raise _core.InputError("give every array as a DataArray, or none, so that their axes line up")
        aligned = xr.broadcast(*xr.align(*named.values(), join="exact"))
        return {name: array.values for name, array in zip(named, aligned, strict=True)}, aligned[0]
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value) for value in varying.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in varying.items())
        raise _core.InputError(f"these shapes do not broadcast together: {shapes}") from None
    shape = arrays[0].shape if arrays else ()
    dimensions = ["scenario"] if len(shape) == 1 else [f"dim_{axis}" for axis in range(len(shape))]
    return dict(zip(varying, arrays, strict=True)), xr.DataArray(np.broadcast_to(0, shape), dims=dimensions)


def _as_paths(name: str, values: Any) -> tuple[NDArray[np.float64], Any]:
    """A row for each path, and each one's number in an array that has the axes before time."""
    paths = np.asarray(_unmasked(name, values))
    if paths.ndim == 0 or paths.size == 0 or paths.dtype.kind not in "iuf":
        raise _core.InputError(f"the path of {name} must be an array of numbers, with one for each period")
    rows = np.arange(paths[..., 0].size).reshape(paths.shape[:-1])
    labelled = (
        values.isel({values.dims[-1]: 0}, drop=True).copy(data=rows) if isinstance(values, xr.DataArray) else rows
    )
    return paths.reshape(-1, paths.shape[-1]).astype(float), labelled


def _encode(name: str, values: NDArray[Any]) -> tuple[NDArray[np.float64], list[str], bool]:
    flat = values.ravel()
    labels: list[str] = []
    if values.dtype.kind in "bUSO":
        distinct, flat = np.unique(flat.astype(str), return_inverse=True)
        labels = [str(label).lower() if values.dtype.kind == "b" else str(label) for label in distinct]
    elif values.dtype.kind not in "iuf":
        raise _core.InputError(f"{name} must be real numbers or text, not {values.dtype}")
    return np.ascontiguousarray(flat, dtype=np.float64), labels, values.ndim == 0


def solve(
    model: FilePath,
    *,
    paths: str | Sequence[str] = (),
    precision: Literal["double", "single"] = "double",
    tolerance: float | None = None,
    regions: FilePath = "",
    exogenous: Mapping[str, ArrayLike] | None = None,
    derivatives: Mapping[str, str | Sequence[str]] | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] = (),
    progress: bool | None = None,
    **inputs: Any,
) -> xr.Dataset:
    """Solve `model` for every scenario that the inputs broadcast to, with no file involved.

    `model` is a name or a .mod file, and `paths` may be "all".
    Inputs are the model's parameters: numbers, text, NumPy arrays, or DataArrays, which broadcast by name.
    A single value out of range raises `InputError`; in an array it makes that scenario invalid, as a masked
    value does. Where a .mod file has a parameter with the name of an option, the parameter is meant.
    `exogenous` gives a varexo, or sir-macro's containment, as an array whose last axis is time; any other axes
    broadcast with the inputs. `derivatives` is as under [output], such as {"of": ["deaths"], "by": ["mortality"]}.
    `tolerance` is the error at which a scenario counts as solved, by default the model's own.
    A .mod file also takes the keys that a sweep file has for it, such as dynare=5, include=[...] or ends="steady".
    The result has a cube's names, and NaN wherever `status` is not 1.

    >>> solve("sir-macro", region="SP", mortality=[0.002, 0.004]).deaths  # doctest: +SKIP
    """
    options: dict[str, Any] = {"paths": paths, "precision": precision, "regions": regions, "backend": backend}
    options |= {"threads": threads, "devices": devices, "progress": progress}
    options |= {"exogenous": exogenous, "derivatives": derivatives}
    keys = _take_keys(inputs)
    inputs |= _take_parameters(model, keys, options)
    inputs = {name: _unmasked(name, value) for name, value in inputs.items()}
    if options["precision"] not in ("double", "single"):
        raise _core.InputError(f"precision must be 'double' or 'single', not {precision!r}")
    if tolerance is not None and (isinstance(tolerance, bool) or not isinstance(tolerance, Real)):
        raise _core.InputError(f"tolerance must be one number, not {tolerance!r}")
    asked = options["derivatives"] or {"of": [], "by": []}
    if not isinstance(asked, Mapping) or set(asked) != {"of", "by"}:
        raise _core.InputError('derivatives has two keys, as in {"of": ["deaths"], "by": ["mortality"]}')
    given = {name: _as_paths(name, values) for name, values in (options["exogenous"] or {}).items()}
    arrays, template = _broadcast(inputs | {f"the paths of {name}": rows for name, (_, rows) in given.items()})
    paths_by_scenario = {
        name: values[np.ravel(arrays.pop(f"the paths of {name}", 0))].tolist() for name, (values, _) in given.items()
    }
    encoded = {name: _encode(name, arrays.get(name, np.asarray(value))) for name, value in inputs.items()}
    with execution(options["backend"], options["threads"], options["devices"], options["progress"]) as how:
        quantities, attributes, (period, first, periods), notes = _core.solve(
            os.fspath(model),
            encoded,
            options["precision"] == "single",
            as_list(options["paths"]),
            os.fspath(options["regions"]),
            paths_by_scenario,
            (as_list(asked["of"]), as_list(asked["by"])),
            how | {"tolerance": tolerance, "settings": list(_toml.settings(keys))},
        )
    pass_on(notes)

    variables: dict[Hashable, xr.Variable] = {}
    for name, (values, long_name, units, role, flags) in quantities.items():
        details: dict[str, object] = {"long_name": long_name, "units": units, "role": role}
        data: NDArray[Any] = values
        if flags:
            whole = np.int32 if name == "doubts" and len(flags) > 7 else np.int8
            places = np.arange(len(flags), dtype=whole)
            details |= {"flag_masks": 2**places} if name == "doubts" else {"flag_values": places}
            details["flag_meanings"] = " ".join(flags)
            data = values.astype(whole)
        elif name in ("iterations", "worst_equation", "worst_period", "worst_operation", "undetermined_variable"):
            data = values.astype(np.int32)
        sizes = {**template.sizes, period: periods} if role == "path" else dict(template.sizes)
        variables[name] = xr.Variable(list(sizes), data.reshape(list(sizes.values())), details)
    for name, array in arrays.items():
        variables.setdefault(name, xr.Variable(template.dims, array.copy(), {"role": "input"}))

    coordinates = {name: coordinate.variable for name, coordinate in template.coords.items()}
    # An input that is its own dimension stays a coordinate.
    for key in variables.keys() & coordinates.keys():
        coordinates[key] = coordinates[key].copy()
        coordinates[key].attrs |= variables.pop(key).attrs
    if periods:
        coordinates[period] = xr.Variable(period, np.arange(first, first + periods), {"units": period})
    return xr.Dataset(variables, coordinates, {key: value for key, value in attributes.items() if value != ""})
