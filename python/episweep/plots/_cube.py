"""What a figure needs to know about a cube."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from episweep import _core, _summary, _unsolved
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


def place_dimension(cube: xr.Dataset) -> str | None:
    """The one that has a region at each place: their own, or a table's rows."""
    place = cube.get(role(cube, "place_parameter"))
    return (
        str(place.dims[0]) if place is not None and place.ndim == 1 and len(set(place.values)) == place.size else None
    )


def draws(cube: xr.Dataset) -> list[str]:
    """The dimensions that are a sample to summarise. A short table's rows are drawn one by one instead."""
    if _summary.is_summary(cube):
        return ["sample"] if "sample" in cube.dims else []
    if place_dimension(cube) == "row":
        return [name for name in dimensions(cube) if name == "sample"]
    return [
        name for name in dimensions(cube) if name == "sample" or (name in DRAWN_DIMENSIONS and cube.sizes[name] > 8)
    ]


def biased(cube: xr.Dataset) -> xr.DataArray:
    """Where in the grid too many draws are unsolved for a figure of the rest."""
    return _unsolved.biased_cells(cube, draws(cube))


def lacking(cube: xr.Dataset, name: str) -> xr.DataArray:
    """Where in the grid too many solved draws have no value of this dataset for a figure of the rest."""
    return _unsolved.lacking_cells(cube, name, draws(cube))


def draws_text(cube: xr.Dataset, names: Sequence[str]) -> str:
    """How many draws the figures of these datasets rest on."""
    covered = [name for name in names if _summary.covers(cube, name)]
    others = [name for name in names if name not in covered]
    text = f"{math.prod(cube.sizes[name] for name in draws(cube)):,} draws"
    if biased(cube).any():
        done = _summary.done_text(cube) if covered else text
        return f"{done}; blank where over 0.1% are unsolved"
    if any(lacking(cube, name).any() for name in names if name in cube):
        return f"{_summary.done_text(cube) if covered else text}; blank where over 0.1% have no value"
    if (cube.status > 1).any() and _unsolved.are_dropped(cube):
        text += ", less the unsolved"
    if not covered:
        return text
    return _summary.draws_text(cube, covered) + (f"; {', '.join(others)} over {text}" if others else "")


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
    return cube.isel(steps).squeeze([name for name in cube.status.dims if cube.sizes[name] == 1 and name not in drawn])


def solved(cube: xr.Dataset, name: str) -> xr.DataArray:
    """On a running cube, a pending scenario's values may be half written."""
    require(cube, [name])
    in_percent = name in role(cube, "percentages").split()
    return (
        cube[name]
        .where(cube.status.load() == 1)
        .assign_attrs(cube[name].attrs, in_percent=in_percent, as_written="model_text" in cube.attrs)
    )


def fair_sample(cube: xr.Dataset, name: str) -> xr.DataArray:
    """The solved values, for a statistic over the draws. They are all NaN where that would be biased."""
    values = solved(cube, name)
    return values.where(~(biased(cube) | lacking(cube, name))).assign_attrs(values.attrs)


def like(values: xr.DataArray, figure: xr.DataArray) -> xr.DataArray:
    """A summary's figure, with the name and the units of the values that it is of."""
    return figure.rename(values.name).assign_attrs(values.attrs)


def headlines(cube: xr.Dataset) -> list[str]:
    return str(cube.attrs.get("headline_outcomes", "")).split()


def outcomes(cube: xr.Dataset, wanted: Sequence[str] = ()) -> list[str]:
    names = list(wanted) or headlines(cube)[:6]
    if not names:
        raise _core.InputError("the cube holds no outcomes. List some under [output], and run the sweep again")
    return names


def drawn_parameters(cube: xr.Dataset) -> list[str]:
    """The numbers that come from a sample or a table."""
    swept = cube.attrs.get("swept_parameters", "").split()
    return [name for name in swept if name in cube.data_vars and cube[name].dtype.kind == "f"]


def is_sampled(cube: xr.Dataset, name: str) -> bool:
    factors = cube.attrs.get("sample_factors", "").split()
    return name in factors or ("shares" in factors and name.startswith("alpha_"))


def path_names(cube: xr.Dataset) -> list[str]:
    own_optima = [f"path_own_{name}" for name in cube.attrs.get("optimised_controls", "").split()]
    paths = [str(name) for name in cube.data_vars if str(name).startswith("path_") and name not in own_optima]
    return [name.removeprefix("path_") for name in paths]


def calibration(cube: xr.Dataset, name: str) -> xr.DataArray | None:
    """The value that the model would give a swept parameter, by region if that is a dimension and they differ."""
    lines = [[*line.split(" ", 2), ""] for line in cube.attrs.get("default_values", "").splitlines()]
    by_region = {region: float(value) for parameter, value, region, *_ in lines if parameter == name}
    if len(set(by_region.values())) == 1:
        return xr.DataArray(next(iter(by_region.values())))
    place = cube.coords.get(role(cube, "place_parameter"))
    if place is None or not set(place.values.ravel()) <= by_region.keys():
        return None
    return xr.DataArray(np.vectorize(by_region.get)(place.values), place.coords, place.dims)


def _nearest(values: xr.DataArray, wanted: xr.DataArray) -> xr.DataArray:
    if values.min() > 0 and wanted.min() > 0:
        values, wanted = xr.apply_ufunc(np.log, values), xr.apply_ufunc(np.log, wanted)
    return xr.DataArray(abs(values.variable - wanted.variable).argmin(str(values.dims[0])))


def hold(cube: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """Each of these nearest to its calibration; or with none at its middle value, or its first if it is no number."""
    cube = cube.isel({name: 0 for name in names if not is_numeric(cube, name)})
    calibrated = cube.attrs.get("held_at_calibration", "").split()
    for name in (name for name in names if name in cube.dims):
        usual = calibration(cube, name)
        order = cube.status.dims
        cube = cube.isel({name: cube.sizes[name] // 2 if usual is None else _nearest(cube[name], usual)})
        cube = cube.transpose(*(other for other in order if other != name), ...)
        calibrated += [] if usual is None else [name]
    return cube.assign_attrs(held_at_calibration=" ".join(calibrated))


def value_text(value: object) -> str:
    item = np.asarray(value).item()
    if isinstance(item, float):
        return "none" if np.isinf(item) else f"{item:.4g}"
    return str(item)


def labels_along(cube: xr.Dataset, dimension: str) -> list[str]:
    """A table's rows go by their regions, where each has its own."""
    name = role(cube, "place_parameter") if dimension == place_dimension(cube) else dimension
    return [value_text(value) for value in cube[name].values]


def held_text(cube: xr.Dataset) -> str:
    """Such as "region = SP, mortality = 0.003 (calibration)", for the dimensions that have been selected away."""
    calibrated = cube.attrs.get("held_at_calibration", "").split()
    parts = []
    for name, values in cube.coords.items():
        is_summarys_own = name in _summary.AXES and _summary.is_summary(cube)
        if values.size == 1 and name not in DRAWN_DIMENSIONS and not is_summarys_own:
            usual = calibration(cube, str(name)) if name in calibrated else None
            remark = (
                ""
                if usual is None
                else " (calibration)"
                if np.isclose(usual, values, atol=0).all()
                else " (nearest the calibration)"
            )
            parts.append(f"{name} = {value_text(values.values)}{remark}")
        elif name in calibrated:
            parts.append(f"{name} nearest each region's calibration")
    return ", ".join(parts)
