"""Figures of outcomes over a sample or a long table."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from episweep._options import require
from episweep.plots import _cube, _style


def correlated_pairs(cube: xr.Dataset) -> list[tuple[str, str, float]]:
    """The drawn parameters that move together, with their rank correlations, the strongest first.

    A sample says which it correlated. In a table, such as a posterior, they show in the rows.
    """
    drawn = _cube.thin(_cube.hold(cube, _cube.grid(cube)))
    asked = cube.attrs.get("sample_correlated", "").split()
    sampled = "sample_method" in cube.attrs
    names = [
        name for name in _cube.drawn_parameters(cube) if name in asked or not (sampled and _cube.is_sampled(cube, name))
    ]
    ranks = pd.DataFrame({name: drawn[name].values.ravel() for name in names}).corr("spearman")
    noticeable = max(0.1, 3 / np.sqrt(drawn.status.size))
    pairs = [(a, b, float(ranks[a][b])) for index, a in enumerate(names) for b in names[index + 1 :]]
    kept = [pair for pair in pairs if abs(pair[2]) > noticeable or (pair[0] in asked and pair[1] in asked)]
    return sorted(kept, key=lambda pair: -abs(pair[2]))


def _draw_binned(axes: Axes, inputs: NDArray[np.float64], values: NDArray[np.float64], as_points: bool) -> None:
    order = np.argsort(inputs)
    order = order[np.isfinite(values[order])]
    if as_points or len(order) < 200:
        shown = slice(_cube.MOST_DRAWS)
        size = 2 if len(order) < 200 else 0.6
        axes.plot(inputs[shown], values[shown], "o", color=_style.PALETTE[0], markersize=size, rasterized=size < 1)
        return
    bins = np.array_split(order, min(24, len(order) // 50))
    centres = [np.median(inputs[rows]) for rows in bins]
    if np.isin(values[order], (0, 1)).all():
        axes.plot(centres, [values[rows].mean() for rows in bins], color=_style.PALETTE[1], label="chance")
        return
    low, median, high = np.transpose([np.quantile(values[rows], [0.05, 0.5, 0.95]) for rows in bins])
    axes.fill_between(centres, low, high, color=_style.PALETTE[0], alpha=0.2, linewidth=0)
    axes.plot(centres, median, color=_style.PALETTE[0])


@_style.styled
def sample_response(cube: xr.Dataset, parameters: Sequence[str], outcomes: Sequence[str] = ()) -> Figure:
    """Each outcome against each sampled parameter: the median and middle 90% as the others vary.

    That is the parameter's own effect only if it is drawn independently of the others, so it warns if it is not. If
    over 0.1% of the draws are unsolved, or lack an outcome, it shows the others as points, and no statistics.
    """
    require(cube, parameters)
    for first, second, _ in correlated_pairs(cube):
        if first in parameters or second in parameters:
            warnings.warn(f"{first} and {second} are correlated, so neither's panels show its own effect", stacklevel=3)
    cube = _cube.thin(_cube.hold(cube, _cube.grid(cube)), 50_000)
    names = [name for name in _cube.outcomes(cube, outcomes) if outcomes or "common_to" not in cube[name].attrs]
    names = names or _cube.outcomes(cube)
    figure = _style.new_figure(
        1.4 + 2.1 * max(2, len(parameters)), 1 + (1.15 if _style.printed_width() else 1.55) * len(names)
    )
    is_biased = bool(_cube.biased(cube).any())
    remark = f"solved draws only; {float((cube.status > 1).mean()):.1%} are unsolved" if is_biased else None
    lacking = [name for name in names if _cube.lacking(cube, name).any()]
    if lacking and not is_biased:
        remark = f"some draws have no value of {', '.join(lacking)}"
    _style.add_held_title(figure, cube.assign_attrs(shown_statistic=remark))
    grid = figure.subplots(len(names), len(parameters), sharex="col", sharey="row", squeeze=False)
    for row, name in zip(grid, names, strict=True):
        shown, units = _style.in_display_units(_cube.solved(cube, name))
        for axes, parameter in zip(row, parameters, strict=True):
            _draw_binned(axes, cube[parameter].values.ravel(), shown.values.ravel(), is_biased or name in lacking)
        row[0].set_ylabel(_style.plain(name + (f"\n({units})" if units else "")))
        _style.format_axis(row[0].yaxis, 4)
    for axes, parameter in zip(grid[-1], parameters, strict=True):
        _style.label_parameter(axes, cube[parameter], bins=3)
    figure.align_ylabels()
    if cube.status.size >= 200 and not is_biased and lacking != names:
        colour = _style.PALETTE[0]
        _style.add_legend(
            figure,
            [
                Line2D([], [], color=colour, label="median"),
                Patch(color=colour, alpha=0.2, linewidth=0, label="middle 90%"),
                *[line for row in grid for line in row[0].lines if line.get_label() == "chance"][:1],
            ],
        )
    return figure


@_style.styled
def joint_draws(cube: xr.Dataset, x: str, y: str, outcomes: Sequence[str] = ()) -> Figure:
    """The draws of two parameters that move together, coloured by each outcome."""
    require(cube, [x, y])
    cube = _cube.thin(_cube.hold(cube, _cube.grid(cube)))
    names = _cube.outcomes(cube, outcomes)
    figure, all_axes = _style.panels(len(names), cube, height=2.7, width=3.7)
    for axes, name in zip(all_axes, names, strict=True):
        values = _cube.solved(cube, name)
        shown, units = _style.in_display_units(values)
        points = axes.scatter(
            cube[x].values.ravel(), cube[y].values.ravel(), 5, shown.values.ravel(), linewidths=0, rasterized=True
        )
        _style.format_axis(figure.colorbar(points, ax=axes, label=_style.plain(units)).ax.yaxis)
        axes.set_title(_style.title_of(values))
        _style.label_parameter(axes, cube[x], bins=2)
        _style.label_parameter(axes, cube[y], vertical=True)
    return figure
