"""Figures of what [optimise] chose."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from episweep._core import InputError
from episweep._options import require
from episweep.plots import _cube, _style
from episweep.plots._lines import Lines

OWN_PATHS_SHOWN = 60


def controls_with_own_optima(cube: xr.Dataset) -> list[str]:
    return [name for name in cube.attrs.get("optimised_controls", "").split() if f"path_own_{name}" in cube]


def shadow_prices(cube: xr.Dataset) -> list[str]:
    return [str(name) for name in cube.data_vars if str(name).startswith("shadow_price_")]


def learning_dimension(cube: xr.Dataset) -> str | None:
    """The dimension that sets when the planner learns, if it has a date that is in time, and one that is too late."""
    name = cube.attrs.get("learning_parameter")
    if "objective" not in cube or name not in cube.objective.dims or "horizon" not in cube.attrs:
        return None
    is_in_time = cube[name] < _first_period(cube) + cube.attrs["horizon"]
    return str(name) if is_in_time.any() and not is_in_time.all() else None


def _first_period(cube: xr.Dataset) -> int:
    return 1 if "model_text" in cube.attrs else 0


@_style.styled
def common_path(cube: xr.Dataset) -> Figure:
    """The one path that is best across the draws, over the paths that some of them would choose for themselves."""
    names = controls_with_own_optima(cube)
    if not names:
        raise InputError("this needs [optimise] with controls, across and regret, and the controls among the paths")
    across = cube.objective.attrs["common_to"]
    cube = _cube.hold(cube, [str(name) for name in cube.status.dims if name != across])
    cube = cube.isel({across: np.unique(np.linspace(0, cube.sizes[across] - 1, OWN_PATHS_SHOWN).astype(int))})
    faint: dict[str, Any] = {"color": _style.PALETTE[0], "alpha": 0.35, "linewidth": 0.6}
    common: dict[str, Any] = {"color": _style.PALETTE[1], "linewidth": 2.2}
    figure, all_axes = _style.panels(len(names), cube, height=3)
    for axes, name in zip(all_axes, names, strict=True):
        values = _cube.solved(cube, f"path_{name}")
        time = values[values.dims[-1]]
        axes.plot(time, _style.in_display_units(_cube.like(values, cube[f"path_own_{name}"]))[0].T, **faint)
        axes.plot(time, _style.label_panel(axes, values)[0], **common)
        axes.set_xlabel(time.attrs.get("units", time.name))
        axes.margins(x=0)
    labels = ("one path for all draws", f"own optima of {cube.sizes[across]} draws")
    _style.add_legend(figure, [Line2D([], [], label=labels[0], **common), Line2D([], [], label=labels[1], **faint)])
    return figure


@_style.styled
def cap_frontier(cube: xr.Dataset, cap: str) -> Figure:
    """The best objective along the dimension that sets a cap, and the shadow prices, which are its slope."""
    require(cube, ["objective", cap])
    if "sample" in cube.objective.dims:
        raise InputError("each draw has a frontier of its own. Select one, or choose across the draws")
    lines = Lines(cube, [str(name) for name in cube.objective.dims if name != cap and cube.sizes[name] > 1])
    names = ["objective", *shadow_prices(cube)]
    figure, all_axes = _style.panels(len(names), cube)
    for axes, name in zip(all_axes, names, strict=True):
        shown = _style.label_panel(axes, cube[name].assign_attrs(in_percent=False)).sortby(cap)
        for place, style in lines:
            axes.plot(shown[cap], shown.isel(place).squeeze(), marker="o", markersize=3, **style)
        _style.label_parameter(axes, cube[cap])
    lines.add_legend(figure)
    return figure


@_style.styled
def value_of_learning(cube: xr.Dataset) -> Figure:
    """What the planner gains over the one common path by learning the truth at each date."""
    name = learning_dimension(cube)
    if name is None:
        raise InputError("this needs [optimise] with learnt_in set by a dimension, which has a date past the horizon")
    cube = _cube.hold(cube, [str(other) for other in cube.objective.dims if other != name]).sortby(name)
    dates, objective = cube[name], cube.objective.values.ravel()
    is_in_time = dates.values < _first_period(cube) + cube.attrs["horizon"]
    # Learning never hurts, so this is a gain whether the objective is made high or low.
    gains = np.abs(objective - objective[-1])
    units = {"units": cube.objective.attrs.get("units", "1")}
    figure, (axes,) = _style.panels(1, cube, height=3, width=5)
    _style.label_panel(axes, xr.DataArray(gains, name="gain", attrs={"long_name": "value of learning"} | units))
    style: dict[str, Any] = {"color": _style.PALETTE[0], "marker": "o", "markersize": 3}
    handles = axes.plot(dates[is_in_time], gains[is_in_time], label="learning at that date", **style)
    if dates[0] <= _first_period(cube):
        handles.append(axes.axhline(gains[0], color=_style.PALETTE[1], linestyle="--", label="perfect information"))
    handles.append(axes.axhline(0, color=_style.NO_POLICY, linestyle=":", label="one common path"))
    _style.label_parameter(axes, dates[is_in_time])
    _style.add_legend(figure, handles)
    return figure
