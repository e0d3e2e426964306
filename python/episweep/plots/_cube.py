"""What a figure needs to know about a cube."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from episweep import _core
from episweep._options import require

DRAWN_DIMENSIONS = ("sample", "row", "scenario")
MOST_DRAWS = 4096


def role(cube: xr.Dataset, name: str) -> str:
    """What plays this part, such as "policy_parameter"; empty if nothing does. An older cube leaves it to its model."""
    return str(cube.attrs.get(name) or dict(_core.roles(cube.attrs.get("model", ""))).get(name, ""))


def dimensions(cube: xr.Dataset) -> list[str]:
    return [str(name) for name in cube.status.dims if cube.sizes[name] > 1]


def is_numeric(cube: xr.Dataset, dimension: str) -> bool:
    """Whether it can be an axis: "none" among numbers makes them categories."""
    values = cube[dimension].values
    return values.dtype.kind in "iuf" and bool(np.isfinite(values).all())


def draws(cube: xr.Dataset) -> list[str]:
    """The dimensions that are a sample to summarise. A short table's rows are drawn one by one instead."""
    return [
        name for name in dimensions(cube) if name == "sample" or (name in DRAWN_DIMENSIONS and cube.sizes[name] > 8)
    ]


def grid(cube: xr.Dataset) -> list[str]:
    return [name for name in dimensions(cube) if name not in draws(cube)]


def thin(cube: xr.Dataset, most: int = MOST_DRAWS) -> xr.Dataset:
    """At most about `most` draws, so that a figure never reads a large cube whole."""
    drawn = draws(cube)
    each = round(most ** (1 / max(1, len(drawn))))
    # Any first part of a sample is a sample; a table may be sorted.
    steps = {
        name: slice(each) if name == "sample" else slice(None, None, -(-cube.sizes[name] // each)) for name in drawn
    }
    return cube.isel(steps).squeeze([name for name in cube.status.dims if cube.sizes[name] == 1])


def solved(cube: xr.Dataset, name: str) -> xr.DataArray:
    """On a running cube, a pending scenario's values may be half written."""
    require(cube, [name])
    in_percent = name in role(cube, "percentages").split()
    return cube[name].where(cube.status.load() == 1).assign_attrs(cube[name].attrs, in_percent=in_percent)


def headlines(cube: xr.Dataset) -> list[str]:
    return str(cube.attrs.get("headline_outcomes", "")).split()


def outcomes(cube: xr.Dataset, wanted: Sequence[str] = ()) -> list[str]:
    names = list(wanted) or headlines(cube)[:6]
    if not names:
        raise _core.InputError("the cube holds no outcomes. List some under [output], and run the sweep again")
    return names


def path_names(cube: xr.Dataset) -> list[str]:
    return [str(name).removeprefix("path_") for name in cube.data_vars if str(name).startswith("path_")]


def hold(cube: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """Each of these at its middle value, or its first if it is no number."""
    return cube.isel({name: cube.sizes[name] // 2 if is_numeric(cube, name) else 0 for name in names})


def value_text(value: object) -> str:
    item = np.asarray(value).item()
    if isinstance(item, float):
        return "none" if np.isinf(item) else f"{item:.4g}"
    return str(item)


def held_text(cube: xr.Dataset) -> str:
    """Such as "region = SP, mortality = 0.005", for the dimensions that have been selected away."""
    held = [name for name, values in cube.coords.items() if values.size == 1 and name not in DRAWN_DIMENSIONS]
    return ", ".join(f"{name} = {value_text(cube[name].values)}" for name in held)
