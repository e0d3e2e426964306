"""Figures of outcomes against what was swept."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from episweep._options import require
from episweep.plots import _cube, _style


def _median_of_draws(cube: xr.Dataset, name: str) -> xr.DataArray:
    """NaN unless every draw is solved, since the rest would be a biased sample."""
    values = _cube.solved(cube, name)
    drawn = _cube.draws(cube)
    return values.median(drawn, skipna=False, keep_attrs=True) if drawn else values


@_style.styled
def comparison(cube: xr.Dataset, by: str, outcomes: Sequence[str] = ()) -> Figure:
    """Bars for each value of `by`, with colours for one other dimension."""
    cube = _cube.thin(cube)
    names = _cube.outcomes(cube, outcomes)
    lines = _style.Lines(cube, [name for name in _cube.grid(cube) if name != by])
    places = np.arange(cube.sizes[by])
    bars = list(lines)
    figure, all_axes = _style.panels(len(names), cube, height=max(1.8, 0.9 + 0.14 * len(places) * len(bars)))
    for axes, name in zip(all_axes, names, strict=True):
        values = _median_of_draws(cube, name)
        shown, units = _style.in_display_units(values)
        for index, (place, style) in enumerate(bars):
            axes.barh(
                places + 0.8 * ((index + 0.5) / len(bars) - 0.5),
                shown.isel(place),
                0.8 / len(bars),
                color=style["color"],
            )
        axes.set_yticks(places, [_style.plain(_cube.value_text(value)) for value in cube[by].values])
        axes.set(xlabel=_style.plain(units), ylim=(len(places) - 0.4, -0.6), ylabel="" if by == lines.place else by)
        axes.set_title(_style.title_of(values))
        _style.format_axis(axes.xaxis, 3 if abs(shown).max() >= 1e5 else 5)
    lines.add_legend(figure)
    return figure


@_style.styled
def response(cube: xr.Dataset, parameter: str, outcomes: Sequence[str] = ()) -> Figure:
    """Outcomes along one numeric dimension, with colours for one other and dashes for the policy."""
    cube = _cube.thin(cube)
    names = _cube.outcomes(cube, outcomes)
    lines = _style.Lines(cube, [name for name in _cube.grid(cube) if name != parameter])
    figure, all_axes = _style.panels(len(names), cube)
    for axes, name in zip(all_axes, names, strict=True):
        shown = _style.label_panel(axes, _median_of_draws(cube, name)).sortby(parameter)
        marker = "o" if cube.sizes[parameter] <= 10 and not lines.crowded else ""
        for place, style in lines:
            axes.plot(shown[parameter], shown.isel(place), marker=marker, markersize=2.5, **style)
        if lines.crowded and _style.is_logarithmic(shown):
            axes.set_yscale("log")
        _style.label_parameter(axes, cube[parameter])
    lines.add_legend(figure)
    return figure


def _cell_edges(values: xr.DataArray) -> NDArray[np.float64]:
    logarithmic = _style.is_logarithmic(values)
    centres = np.log(values.values) if logarithmic else values.values
    middles = (centres[1:] + centres[:-1]) / 2
    edges = np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
    return np.exp(edges) if logarithmic else edges


@_style.styled
def heat_map(cube: xr.Dataset, x: str, y: str, outcomes: Sequence[str] = ()) -> Figure:
    """Outcomes over two numeric dimensions, the others held. Unsolved points are blank."""
    cube = _cube.thin(_cube.hold(cube, [name for name in _cube.grid(cube) if name not in (x, y)]))
    names = _cube.outcomes(cube, outcomes)
    figure, all_axes = _style.panels(len(names), cube, height=2.7)
    figure.set_figwidth(1.12 * figure.get_figwidth())
    for axes, name in zip(all_axes, names, strict=True):
        values = _median_of_draws(cube, name).sortby([x, y])
        shown, units = _style.in_display_units(values)
        mesh = axes.pcolormesh(
            _cell_edges(values[x]), _cell_edges(values[y]), shown.transpose(y, x), cmap="viridis", rasterized=True
        )
        _style.format_axis(figure.colorbar(mesh, ax=axes, label=_style.plain(units)).ax.yaxis)
        axes.set_title(_style.title_of(values))
        _style.label_parameter(axes, cube[x], bins=3)
        _style.label_parameter(axes, cube[y], vertical=True)
    return figure


def _draw_binned(axes: Axes, inputs: NDArray[np.float64], values: NDArray[np.float64]) -> None:
    order = np.argsort(inputs)
    order = order[np.isfinite(values[order])]
    if len(order) < 200:
        axes.plot(inputs, values, "o", color=_style.PALETTE[0], markersize=2)
        return
    bins = np.array_split(order, min(24, len(order) // 50))
    centres = [np.median(inputs[rows]) for rows in bins]
    low, median, high = np.transpose([np.quantile(values[rows], [0.05, 0.5, 0.95]) for rows in bins])
    axes.fill_between(centres, low, high, color=_style.PALETTE[0], alpha=0.2, linewidth=0)
    axes.plot(centres, median, color=_style.PALETTE[0])


@_style.styled
def sample_response(cube: xr.Dataset, parameters: Sequence[str], outcomes: Sequence[str] = ()) -> Figure:
    """Each outcome against each sampled parameter: the median and middle 90% as the others vary."""
    require(cube, parameters)
    cube = _cube.thin(_cube.hold(cube, _cube.grid(cube)), 50_000)
    names = _cube.outcomes(cube, outcomes)
    figure = Figure(figsize=(1.4 + 2.1 * max(2, len(parameters)), 1 + 1.55 * len(names)), layout="constrained")
    if held := _cube.held_text(cube):
        figure.suptitle(_style.plain(held))
    grid = figure.subplots(len(names), len(parameters), sharex="col", sharey="row", squeeze=False)
    for row, name in zip(grid, names, strict=True):
        shown, units = _style.in_display_units(_cube.solved(cube, name))
        for axes, parameter in zip(row, parameters, strict=True):
            _draw_binned(axes, cube[parameter].values.ravel(), shown.values.ravel())
        row[0].set_ylabel(_style.plain(name + (f"\n({units})" if units else "")))
        _style.format_axis(row[0].yaxis, 4)
    for axes, parameter in zip(grid[-1], parameters, strict=True):
        _style.label_parameter(axes, cube[parameter], bins=3)
    figure.align_ylabels()
    if cube.status.size >= 200:
        colour = _style.PALETTE[0]
        _style.add_legend(
            figure,
            [
                Line2D([], [], color=colour, label="median"),
                Patch(color=colour, alpha=0.2, linewidth=0, label="middle 90%"),
            ],
        )
    return figure
