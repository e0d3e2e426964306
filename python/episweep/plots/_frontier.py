"""The trade-off between lives and consumption."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import NDArray

from episweep._core import InputError
from episweep.plots import _cube, _style


def lost_consumption(cube: xr.Dataset) -> xr.DataArray | None:
    """The best measure that the cube has. The first year's alone would miss a later recession."""
    if "lost_consumption" in cube:
        return _cube.solved(cube, "lost_consumption")
    if "path_consumption" in cube and "week" in cube.dims:
        lost = -_cube.solved(cube, "path_consumption").sum("week", min_count=1) / 52
        return lost.assign_attrs(long_name="consumption lost", units="share of a year's consumption")
    if "consumption_trough" in cube:
        trough = _cube.solved(cube, "consumption_trough")
        return (-trough).assign_attrs(long_name="consumption lost at the trough", units="1", in_percent=True)
    return None


def _undominated(across: NDArray[np.float64], up: NDArray[np.float64]) -> NDArray[np.int64]:
    """Those that no other beats in both, from left to right."""
    order = np.lexsort((up, across))
    best_before = np.concatenate([[np.inf], np.minimum.accumulate(up[order])[:-1]])
    return order[up[order] < best_before]


def _axis_label(values: xr.DataArray, units: str) -> str:
    return _style.title_of(values, width=80) + (_style.plain(f" ({units})") if units else "")


@_style.styled
def frontier(cube: xr.Dataset, cost: str = "", deaths: str = "deaths") -> Figure:
    """Deaths against lost consumption, a point for each scenario, all of which should differ only in their policy.

    A policy is dominated, and drawn faint, if another has less of both. `cost` names another outcome for the first.
    """
    across = _cube.solved(cube, cost) if cost else lost_consumption(cube)
    if across is None:
        raise InputError("this cube has no measure of lost consumption. Name the outcome to use as the cost")
    up = _cube.solved(cube, deaths)
    (x, x_units), (y, y_units) = _style.in_display_units(across), _style.in_display_units(up)
    solved = (np.isfinite(x.values) & np.isfinite(y.values)).ravel()

    def each_scenario(name: str, otherwise: object) -> NDArray[Any]:
        values = cube[name] if name in cube.variables else xr.DataArray(cube.attrs.get(name, otherwise))
        return np.asarray(values.broadcast_like(x).transpose(*x.dims).values.ravel()[solved])

    policy, welfare = each_scenario(_cube.role(cube, "policy_parameter"), ""), each_scenario("welfare_change", np.nan)
    points = np.column_stack([x.values.ravel(), y.values.ravel()])[solved]
    is_optimal = policy == "optimal"
    is_none = (policy == "none") | ((policy == "window") & (each_scenario("containment", 1) == 0))
    given = points[~is_optimal]

    figure, (axes,) = _style.panels(1, cube, height=4.2, width=7)
    blue, orange, green = _style.PALETTE[:3]
    axes.plot(
        *given.T, "o", color="0.6", alpha=0.35, markersize=2.5, markeredgewidth=0, rasterized=True, label="dominated"
    )
    axes.plot(*given[_undominated(*given.T)].T, "o-", color=blue, markersize=3, linewidth=1, label="the frontier")
    if is_none.any():
        axes.plot(*points[is_none][0], "s", color=_style.NO_POLICY, markersize=6, label="no policy")
    if np.isfinite(welfare[~is_optimal]).any():
        axes.plot(
            *given[np.nanargmax(welfare[~is_optimal])],
            "D",
            color=green,
            markersize=6,
            label="best of these for welfare",
        )
    if is_optimal.any():
        axes.plot(
            *np.unique(points[is_optimal], axis=0).T, "*", color=orange, markersize=13, label="the optimal policy"
        )
    axes.set(xlabel=_axis_label(across, x_units), ylabel=_axis_label(up, y_units))
    _style.format_axis(axes.xaxis, 7)
    _style.format_axis(axes.yaxis, 6)
    _style.add_legend(figure, axes.get_legend_handles_labels()[0])
    return figure
