"""Solving arrays of scenarios in memory."""

import os
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from episweep import _core, _toml
from episweep._datasets import Axes, Template
from episweep._models import models, source_of
from episweep._options import FilePath, Sweep, as_list, execution, pass_on

_EXECUTION: dict[str, Any] = {"backend": "auto", "threads": None, "devices": (), "progress": None}
OPTIONS = {"paths", "precision", "tolerance", "regions", "exogenous", "derivatives", "set", *_EXECUTION}
_MOST_TEMPLATES = 64


def unmasked(name: str, value: Any) -> Any:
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


def _take_parameters(model: Sweep, keys: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Moves out the options that a .mod file or a sweep has as parameters."""
    if not options or not (isinstance(model, Mapping) or os.fspath(model).lower().endswith((".mod", ".toml"))):
        return {}
    parameters = models(model, set=keys).parameters.index
    return {name: options.pop(name) for name in list(options) if name in parameters}


def _broadcast(inputs: dict[str, ArrayLike]) -> tuple[dict[str, NDArray[Any]], Axes]:
    """The inputs that are arrays, all of one shape, and its dimensions."""
    varying = {name: value for name, value in inputs.items() if not isinstance(value, float) and np.ndim(value) > 0}
    if not varying:
        return {}, Axes()
    named = {name: value for name, value in varying.items() if isinstance(value, xr.DataArray)}
    if named:
        if len(named) < len(varying):
            raise _core.InputError("give every array as a DataArray, or none, so that their axes line up")
        aligned = xr.broadcast(*xr.align(*named.values(), join="exact"))
        coordinates = {name: coordinate.variable for name, coordinate in aligned[0].coords.items()}
        axes = Axes(aligned[0].dims, aligned[0].shape, coordinates)
        return {name: array.values for name, array in zip(named, aligned, strict=True)}, axes
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value) for value in varying.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in varying.items())
        raise _core.InputError(f"these shapes do not broadcast together: {shapes}") from None
    shape = arrays[0].shape
    dimensions = ["scenario"] if len(shape) == 1 else [f"dim_{axis}" for axis in range(len(shape))]
    return dict(zip(varying, arrays, strict=True)), Axes(tuple(dimensions), shape)


def _as_paths(name: str, values: Any) -> tuple[NDArray[np.float64], Any]:
    """A row for each path, and each one's number in an array that has the axes before time."""
    paths = np.asarray(unmasked(name, values))
    if paths.ndim == 0 or paths.size == 0 or paths.dtype.kind not in "iuf":
        raise _core.InputError(f"the path of {name} must be an array of numbers, with one for each period")
    rows = np.arange(paths[..., 0].size).reshape(paths.shape[:-1])
    labelled = (
        values.isel({values.dims[-1]: 0}, drop=True).copy(data=rows) if isinstance(values, xr.DataArray) else rows
    )
    return paths.reshape(-1, paths.shape[-1]).astype(float), labelled


def encode(name: str, value: Any) -> "_core.Input":
    if isinstance(value, float):
        return float(value)
    values = np.asarray(value)
    flat = values.ravel()
    labels: list[str] = []
    if values.dtype.kind in "bUSO":
        distinct, flat = np.unique(flat.astype(str), return_inverse=True)
        labels = [str(label).lower() if values.dtype.kind == "b" else str(label) for label in distinct]
    elif values.dtype.kind not in "iuf":
        raise _core.InputError(f"{name} must be real numbers or text, not {values.dtype}")
    return np.ascontiguousarray(flat, dtype=np.float64), labels, values.ndim == 0


def _read_options(options: dict[str, Any]) -> dict[str, object]:
    """What `_core` needs of the options that say what to solve for."""
    read: dict[str, object] = {}
    if "paths" in options:
        read["paths"] = as_list(options["paths"])
    if "regions" in options:
        read["regions"] = os.fspath(options["regions"])
    if (precision := options.get("precision")) is not None:
        if precision not in ("double", "single"):
            raise _core.InputError(f"precision must be 'double' or 'single', not {precision!r}")
        read |= {"single_precision": True} if precision == "single" else {"settings": ["precision=double"]}
    if (tolerance := options.get("tolerance")) is not None:
        if isinstance(tolerance, bool) or not isinstance(tolerance, Real):
            raise _core.InputError(f"tolerance must be one number, not {tolerance!r}")
        read["tolerance"] = float(tolerance)
    if asked := options.get("derivatives"):
        if not isinstance(asked, Mapping) or set(asked) != {"of", "by"}:
            raise _core.InputError('derivatives has two keys, as in {"of": ["deaths"], "by": ["mortality"]}')
        read |= {"derivatives_of": as_list(asked["of"]), "derivatives_by": as_list(asked["by"])}
    return read


def solve_loaded(
    loaded: _core.Loaded, inputs: dict[str, Any], options: dict[str, Any], templates: dict[int, Template]
) -> xr.Dataset:
    """`templates` keeps those of the plans that have been used, by their identity."""
    request = _read_options(options)
    inputs = {name: value if isinstance(value, float) else unmasked(name, value) for name, value in inputs.items()}
    given = {name: _as_paths(name, values) for name, values in (options.get("exogenous") or {}).items()}
    arrays, axes = _broadcast(inputs | {f"the paths of {name}": rows for name, (_, rows) in given.items()})
    if given:
        request["exogenous"] = {
            name: paths[np.ravel(arrays.pop(f"the paths of {name}", 0))].tolist() for name, (paths, _) in given.items()
        }
    encoded = {name: encode(name, arrays.get(name, value)) for name, value in inputs.items()}
    with execution(*[options.get(name, usual) for name, usual in _EXECUTION.items()]) as how:
        plan, values, backend, notes = loaded.solve(encoded, how | request)
    pass_on(notes, depth=2)
    template = templates.get(plan.identity)
    if template is None:
        if len(templates) >= _MOST_TEMPLATES:
            templates.clear()
        template = templates[plan.identity] = Template(plan)
    return template.fill(values, axes, arrays, backend)


def solve(
    model: Sweep,
    *,
    set: Mapping[str, object] | None = None,
    paths: str | Sequence[str] = (),
    precision: Literal["double", "single"] | None = None,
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

    `model` is a name, a .mod file, a sweep file or a dict, which `set` changes as for `run`. The inputs take the place
    of a sweep's grid, sample and table. `paths` may be "all". To solve one model many times, `load` it.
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
    usual = solve.__kwdefaults__ or {}
    options = {name: value for name, value in options.items() if value is not usual[name]}
    keys = _take_keys(inputs)
    if isinstance(set, Mapping):
        keys |= set
    elif set is not None:
        inputs["set"] = set
    inputs |= _take_parameters(model, keys, options)
    return solve_loaded(_core.Loaded(source_of(model, keys), False), inputs, options | {"tolerance": tolerance}, {})
