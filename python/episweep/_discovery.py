"""Scenario discovery: where in the parameters the cases of interest lie."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from episweep import _cube, _summary, _unsolved
from episweep._core import InputError
from episweep._options import FilePath, as_list, pass_on, require


@dataclass(frozen=True)
class Box:
    """The draws whose parameters lie within `limits`, which are (low, high) and infinite where there is none.

    `density` is the share of them that are cases, `coverage` their share of all cases, and `mass` of all draws.
    """

    limits: dict[str, tuple[float, float]]
    density: float
    coverage: float
    mass: float

    def conditions(self) -> list[str]:
        return [
            f"{name} {sign} {limit:.4g}"
            for name, limits in self.limits.items()
            for sign, limit in zip("><", limits, strict=True)
            if np.isfinite(limit)
        ]

    def __str__(self) -> str:
        where = " and ".join(self.conditions()) or "everywhere"
        return f"{where}: density {self.density:.3f}, coverage {self.coverage:.3f}"


@dataclass(frozen=True)
class Discovery:
    """`boxes` go from all draws to the densest box, each inside the last. `box` is the first that is dense enough."""

    boxes: list[Box]
    box: Box
    draws: xr.Dataset  # the parameters, and `is_case`

    def table(self) -> pd.DataFrame:
        """A row for each box."""
        return pd.DataFrame(
            {"density": box.density, "coverage": box.coverage, "mass": box.mass}
            | {
                f"{name}_{side}": box.limits.get(name, (-np.inf, np.inf))[index]
                for name in self.boxes[-1].limits
                for index, side in enumerate(("from", "to"))
            }
            for box in self.boxes
        )

    def __repr__(self) -> str:
        return str(self.box)


def _best_peel(
    points: dict[str, NDArray[Any]], is_case: NDArray[np.bool_], share: float
) -> tuple[str, int, float, NDArray[np.bool_]] | None:
    """The parameter, the side, the limit and who stays; or None if no peel raises the density."""
    best, best_density = None, is_case.mean()
    for name, values in points.items():
        for side, limit in enumerate(np.quantile(values, [share, 1 - share])):
            stays = values > limit if side == 0 else values < limit
            if stays.any() and (density := np.count_nonzero(is_case & stays) / stays.sum()) > best_density:
                best, best_density = (name, side, float(limit), stays), density
    return best


def _peel(points: dict[str, NDArray[Any]], is_case: NDArray[np.bool_], share: float, least_mass: float) -> list[Box]:
    draws, cases = len(is_case), np.count_nonzero(is_case)
    boxes = [Box({}, cases / draws, 1.0, 1.0)]
    while (found := _best_peel(points, is_case, share)) and found[3].sum() >= least_mass * draws:
        name, side, limit, stays = found
        low, high = boxes[-1].limits.get(name, (-np.inf, np.inf))
        points, is_case = {parameter: values[stays] for parameter, values in points.items()}, is_case[stays]
        limits = boxes[-1].limits | {name: (limit, high) if side == 0 else (low, limit)}
        boxes.append(Box(limits, float(is_case.mean()), np.count_nonzero(is_case) / cases, len(is_case) / draws))
    return boxes


def _cases(cube: xr.Dataset, cases: str | xr.DataArray) -> xr.DataArray:
    if isinstance(cases, str):
        require(cube, [cases])
    values = cube[cases] if isinstance(cases, str) else cases
    if not set(values.dims) <= set(cube.status.dims) or not np.isin(values.fillna(0), (0, 1)).all():
        raise InputError("the cases must be true or false for each draw, as in cube.deaths > 0.005")
    return values.broadcast_like(cube.status).transpose(*cube.status.dims)


def discover(
    cube: FilePath | xr.Dataset,
    cases: str | xr.DataArray,
    parameters: str | Sequence[str] = (),
    *,
    density: float = 0.8,
    peel: float = 0.05,
    least_mass: float = 0.01,
    drop_unsolved: bool = False,
) -> Discovery:
    """Find limits on the parameters within which most draws are cases, by PRIM (Friedman and Fisher, 1999).

    `cases` is an outcome that is 0 or 1, or a condition such as `cube.deaths > 0.005`. Each step peels the share `peel`
    of the box's draws off one side, until fewer than `least_mass` of all draws would be left. The parameters are by
    default all swept numbers. A summary has only its kept draws. If over 0.1% of the draws are unsolved, it needs
    `drop_unsolved`, since the cases may be among those.
    """
    if not (0 < peel < 0.5 and 0 < density <= 1 and 0 < least_mass < 1):
        raise InputError("peel must be between 0 and 0.5, and density and least_mass between 0 and 1")
    dataset = _summary.without_figures(_cube.as_dataset(cube))
    swept = [name for name in dataset.attrs.get("swept_parameters", "").split() if name in dataset.variables]
    names = as_list(parameters) or [name for name in swept if dataset[name].dtype.kind in "iuf" and dataset[name].ndim]
    require(dataset, names)
    if not names or any(dataset[name].dtype.kind not in "iuf" for name in names):
        raise InputError("this needs parameters that are numbers and vary. Select one value of any that is text")
    if not drop_unsolved and _unsolved.biased_cells(dataset, [str(name) for name in dataset.status.dims]):
        raise InputError(
            f"{int((dataset.status > 1).sum()):,} of the {dataset.status.size:,} draws are unsolved, which would "
            "bias the boxes. drop_unsolved=True leaves them out"
        )
    values = _cases(dataset, cases).values.ravel()
    known = (dataset.status.values.ravel() == 1) & ~np.isnan(values.astype(float))
    missing = np.count_nonzero(~known & (dataset.status.values.ravel() == 1))
    if not (drop_unsolved or _unsolved.are_dropped(dataset)) and _unsolved.are_too_many(
        xr.DataArray(known.sum()), xr.DataArray(missing)
    ):
        raise InputError(
            f"{missing:,} of the {known.size:,} draws have no value, which would bias the boxes. "
            "drop_unsolved=True leaves them out"
        )
    if not known.all():
        pass_on([f"{np.count_nonzero(~known):,} of the {known.size:,} draws have no result, and are left out"])
    is_case = values[known].astype(bool)
    if not is_case.any():
        raise InputError(f"none of the {len(is_case):,} draws is a case. Keep more draws, or widen the condition")
    points = {
        name: dataset[name].broadcast_like(dataset.status).transpose(*dataset.status.dims).values.ravel()[known]
        for name in names
    }
    boxes = _peel(points, is_case, peel, least_mass)
    box = next((candidate for candidate in boxes if candidate.density >= density), boxes[-1])
    if box.density < density:
        pass_on([f"no box has the density {density:g}, so this is the densest, with {box.density:.3f}"])
    draws = {name: ("draw", own, dataset[name].attrs) for name, own in points.items()}
    return Discovery(boxes, box, xr.Dataset(draws | {"is_case": ("draw", is_case, {})}))
