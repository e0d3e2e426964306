"""Figures over time."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from episweep import _core, _summary
from episweep._options import FilePath
from episweep.plots import _cube, _style
from episweep.plots._lines import Lines


@dataclass(frozen=True)
class Observed:
    """Data to lay over a path, on the model's clock. With `in_people`, a path of shares is drawn in people."""

    path: str
    times: ArrayLike
    values: ArrayLike
    in_people: bool = False


def observed_series(source: FilePath | xr.Dataset) -> list[Observed]:
    """The series that a fit file names, or that a posterior cube holds."""
    if not isinstance(source, xr.Dataset):
        return [Observed(*series) for series in _core.read_observed(os.fspath(source))]
    return [
        Observed(
            name,
            source.observation.values,
            source[f"observed_{name}"].values,
            source[f"observed_{name}"].units != source[f"path_{name}"].units,
        )
        for name in source.attrs.get("fitted_series", "").split()
    ]


def in_people(cube: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    population = cube.attrs.get("data_population", cube.get("population", cube.attrs.get("population")))
    if population is None:
        raise _core.InputError("the observations are in people, and this cube has no population to scale its shares by")
    people: xr.DataArray = values * population
    return people.assign_attrs(values.attrs, units="people")


EXTREME: dict[str, Any] = {
    "marker": "D",
    "markersize": 4.5,
    "markeredgecolor": "white",
    "markeredgewidth": 0.6,
    "linestyle": "",
}


def _mark_extreme(axes: Axes, time: NDArray[Any], draws: NDArray[np.float64], colour: Any) -> bool:
    """Scenarios turn in different periods, so the median path is flatter than any. This marks the typical turn."""
    draws = draws[np.isfinite(draws).all(axis=1)]
    if not len(draws):
        return False
    turns = np.abs(draws - draws[:, [0, -1]].mean(axis=1, keepdims=True)).argmax(axis=1)
    heights = draws[np.arange(len(draws)), turns]
    moves = np.abs(np.median(heights) - np.median(draws[:, [0, -1]], axis=0))
    if moves.min() <= 0.25 * moves.max():  # it only rises or falls
        return False
    axes.plot(np.median(time[turns]), np.median(heights), color=colour, zorder=5, **EXTREME)
    return True


def fan_of(cube: xr.Dataset, values: xr.DataArray, inner_band: bool) -> xr.DataArray:
    """Over `quantile`: the bands' edges, with the line in the middle. A summary with no median has its mean, as NaN."""
    if _summary.covers(cube, str(values.name)):
        fan = cube[f"quantiles_of_{values.name}"].sortby("quantile")
        shares = fan["quantile"].values
        low, high = shares[shares < 0.5], shares[shares > 0.5][::-1]
        bands = min(len(low), len(high), 3 if inner_band else 1)
        mean = cube[f"mean_of_{values.name}"].expand_dims(quantile=[np.nan])
        line = fan.sel(quantile=[0.5]) if 0.5 in shares else mean
        edges = [fan.sel(quantile=shares) for shares in (low[:bands], high[:bands][::-1])]
        return _cube.like(values, xr.concat([edges[0], line, edges[1]], "quantile"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # where no draw is solved
        shares = np.array([0.025, 0.25, 0.5, 0.75, 0.975] if inner_band else [0.025, 0.5, 0.975])
        return values.quantile(shares, _cube.draws(cube), keep_attrs=True)


def draw_fan(axes: Axes, fan: xr.DataArray, style: dict[str, Any]) -> None:
    rows = fan.transpose("quantile", ...)
    time = rows[rows.dims[-1]]
    for band in range(len(rows) // 2):
        alpha = 0.3 if band else 0.18
        axes.fill_between(time, rows[band], rows[-1 - band], color=style["color"], alpha=alpha, linewidth=0)
    axes.plot(time, rows[len(rows) // 2], **style)


def fan_legend(shares: NDArray[np.float64], period: str, shade: str) -> list[Any]:
    bands = len(shares) // 2
    line = "mean" if np.isnan(shares[bands]) else "median"
    handles: list[Any] = [Line2D([], [], color=shade, label=f"{line} in each {period}")]
    for band in reversed(range(bands)):
        low, high = 100 * shares[band], 100 * shares[-1 - band]
        label = f"middle {high - low:.4g}%" if np.isclose(low + high, 100) else f"{low:.4g}% to {high:.4g}%"
        handles.append(Patch(color=shade, alpha=1 - 0.82 * 0.7**band, linewidth=0, label=label))
    return handles


@_style.styled
def paths(cube: xr.Dataset, names: Sequence[str] = (), observed: Sequence[Observed] = ()) -> Figure:
    """A panel for each path, with colours for one dimension and dashes for the policy. A sample is a fan."""
    cube = _cube.thin(cube)
    names = list(names) or _cube.path_names(cube)
    if not names:
        raise _core.InputError('this cube has no paths. Add some to the sweep, such as [output] paths = ["infected"]')
    lines, drawn = Lines(cube, _cube.grid(cube)), _cube.draws(cube)
    inner_band, marked = not _cube.grid(cube), False
    if drawn and (_summary.is_summary(cube) or (cube.status > 1).any()):
        cube = cube.assign_attrs(shown_statistic=_cube.draws_text(cube, [f"path_{name}" for name in names]))
    figure, all_axes = _style.panels(len(names), cube)
    for axes, name in zip(all_axes, names, strict=True):
        values = _cube.fair_sample(cube, f"path_{name}")
        fan = fan_of(cube, values, inner_band) if drawn else values
        data = next((series for series in observed if series.path == name), None)
        if data and data.in_people:
            values = in_people(cube, values)
            fan = fan_of(_summary.without_figures(cube), values, inner_band) if drawn else values
        shown, time = _style.label_panel(axes, values), values[values.dims[-1]].values
        for place, style in lines:
            if drawn:
                draw_fan(axes, _style.in_display_units(fan)[0].isel(place), style)
                marked |= _mark_extreme(axes, time, shown.isel(place).values.reshape(-1, time.size), style["color"])
            else:
                axes.plot(time, shown.isel(place), **style)
        if data:
            points, _ = _style.in_display_units(xr.DataArray(np.asarray(data.values), attrs=values.attrs))
            axes.plot(data.times, points, "o", color="black", markersize=1.8)
        axes.set_xlabel(values[values.dims[-1]].attrs.get("units", values.dims[-1]))
        axes.margins(x=0)
    extra: list[Any] = []
    if drawn:
        shade = _style.PALETTE[0] if inner_band else "0.25"
        extra += fan_legend(fan["quantile"].values, all_axes[0].get_xlabel(), shade)
    if marked:
        extra.append(Line2D([], [], color="0.25", label="median of each draw's own peak or trough", **EXTREME))
    if any(series.path in names for series in observed):
        extra.append(Line2D([], [], color="black", marker="o", markersize=3, linestyle="", label="observed"))
    lines.add_legend(figure, extra)
    return figure


@_style.styled
def plan(cube: xr.Dataset) -> Figure:
    """Intervention levels by week, a row for each value of the cube's one dimension."""
    dimensions = _cube.dimensions(cube)
    if len(dimensions) > 1:
        raise ValueError(f"a plan has one dimension beside the week, not {', '.join(dimensions)}. Select first")
    meanings = _cube.role(cube, "level_names").splitlines()
    if not meanings:
        raise _core.InputError("this model has no path of intervention levels")
    path = _cube.solved(cube, "path_" + _cube.role(cube, "level_path"))
    levels = path.values.reshape(-1, path.shape[-1])
    rows, weeks = levels.shape
    figure, (axes,) = _style.panels(1, cube, height=0.9 + 0.19 * rows, width=7.5)
    colours = mpl.colormaps["cividis_r"].resampled(len(meanings))
    axes.pcolormesh(
        np.arange(weeks),
        np.arange(rows),
        levels,
        cmap=colours,
        vmin=0.5,
        vmax=len(meanings) + 0.5,
        edgecolors="white",
        linewidth=0.5,
    )
    for (row, week), level in np.ndenumerate(levels):
        if weeks <= 30 and np.isfinite(level):
            axes.text(
                week,
                row,
                f"{level:.0f}",
                ha="center",
                va="center",
                fontsize=7.5,
                color="white" if level > len(meanings) / 2 else "black",
            )
    for row in np.flatnonzero(np.isnan(levels).all(axis=1)).tolist():
        axes.text((weeks - 1) / 2, row, "not solved", ha="center", va="center", fontsize=7.5, color="0.4")
    place = _cube.role(cube, "place_parameter")
    names = cube[place] if dimensions == ["row"] and place in cube else cube[dimensions[0]] if dimensions else None
    axes.set_yticks(
        range(rows), [""] if names is None else [_style.plain(_cube.value_text(name)) for name in names.values]
    )
    axes.set(
        xlabel=str(path.dims[-1]),
        ylabel="" if names is None else names.name,
        ylim=(rows - 0.5, -0.5),
        xticks=range(0, weeks, 1 + weeks // 20),
    )
    axes.set_title(_style.title_of(path))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    _style.add_legend(
        figure, [Patch(color=colours(index), label=f"{index + 1}: {text}") for index, text in enumerate(meanings)]
    )
    return figure
