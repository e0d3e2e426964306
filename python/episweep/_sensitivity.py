"""Sensitivity measures of a cube, or of a dataset as the caller has made it."""

import json
import os
import tempfile
from collections.abc import Sequence

import numpy as np
import xarray as xr

from episweep import _core, _cube, _summary, _unsolved
from episweep._options import FilePath, as_list, pass_on, require


def _as_cube(dataset: xr.Dataset, wanted: list[str]) -> xr.Dataset:
    """Just what the measures need. A variable that the caller added counts as an outcome."""
    if "sample_method" not in dataset.attrs or "sample" not in dataset.status.dims:
        raise _core.InputError(
            "sensitivity needs the dimension 'sample', and the attributes that say how it was drawn. If arithmetic on "
            "the whole dataset dropped those, assign to its variables instead"
        )
    status = dataset.status
    names = wanted or [
        str(name)
        for name, values in dataset.data_vars.items()
        if "sample" in values.dims
        and set(values.dims) <= set(status.dims)
        and values.dtype.kind in "biuf"
        and values.attrs.get("role", "outcome") == "outcome"
        and name not in ("status", "reason")
    ]
    require(dataset, names)
    by = dataset.attrs.get("derivatives_by", "").split()
    derivatives = {of: [f"d_{of}_d_{name}" for name in by] for of in dataset.attrs.get("derivatives_of", "").split()}
    derivatives = {
        of: names_by for of, names_by in derivatives.items() if of in names and set(names_by) <= set(dataset.data_vars)
    }
    inputs = [name for name in dataset.attrs["sample_factors"].split() + by if name in dataset.data_vars]
    roles = dict.fromkeys(inputs, "input") | {name: "derivative" for own in derivatives.values() for name in own}

    # Masking a dataset makes its status NaN, and those scenarios count as unsolved.
    variables = {
        "status": (status.fillna(2).astype(np.int8), "diagnostic"),
        "reason": (xr.zeros_like(status, np.int8), "diagnostic"),
    }
    for name, role in (roles | dict.fromkeys(names, "outcome")).items():
        values = dataset[name]
        if not set(values.dims) <= set(status.dims):
            raise _core.InputError(f"{name} has more than one value for each scenario. Reduce it first, as with .max()")
        variables[name] = (
            values.astype(values.dtype if values.dtype.kind == "f" else float).broadcast_like(status),
            role,
        )
    return xr.Dataset(
        {
            name: (status.dims, values.transpose(*status.dims).values, {"role": role})
            for name, (values, role) in variables.items()
        },
        {
            name: coordinate.values
            for name, coordinate in dataset.coords.items()
            if name in status.dims or (name in by and not coordinate.dims)
        },
        dataset.attrs | {"derivatives_of": " ".join(derivatives)},
    )


def sensitivity(
    cube: FilePath | xr.Dataset, outcomes: str | Sequence[str] = (), *, drop_unsolved: bool = False
) -> xr.Dataset:
    """What `episweep sensitivity` prints: each measure over outcome, parameter and the cube's other dimensions.

    A dataset is taken as it is, with whatever has been selected, changed or added.
    """
    dataset = _cube.as_dataset(cube)
    if isinstance(cube, xr.Dataset) and _summary.is_summary(dataset) and "factor" in dataset.coords:
        are_withheld = bool(_unsolved.biased_cells(dataset, ["sample"]).any())
        return _summary.indices(dataset, as_list(outcomes), drop_unsolved, are_withheld)
    if isinstance(cube, xr.Dataset):
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "dataset.h5")
            _as_cube(_summary.without_figures(dataset), as_list(outcomes)).to_netcdf(path, engine="h5netcdf")
            try:
                text, notes = _core.sensitivity(path, as_list(outcomes), drop_unsolved)
            except _core.InputError as refusal:
                raise _core.InputError(str(refusal).removeprefix(f"{path}: ")) from None
    else:
        text, notes = _core.sensitivity(os.fspath(cube), as_list(outcomes), drop_unsolved)
        dataset.close()
    pass_on(notes)

    found: dict[str, dict[str, dict[str, object]]] = json.loads(text)
    others = {name: dataset[name].variable for name in dataset.status.dims if name != "sample"}
    parameters = list(dict.fromkeys(name for indices in found.values() for name in indices))
    measures = dict.fromkeys(name for indices in found.values() for values in indices.values() for name in values)
    absent = np.full([axis.size for axis in others.values()], np.nan).tolist()
    return xr.Dataset(
        {
            measure: (
                ["outcome", "parameter", *others],
                np.array(
                    [[indices.get(name, {}).get(measure, absent) for name in parameters] for indices in found.values()],
                    float,
                ),
            )
            for measure in measures
        },
        {"outcome": list(found), "parameter": parameters, **others},
    )
