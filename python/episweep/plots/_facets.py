"""Small multiples: the same panel for each region, or each value of another dimension."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episweep._core import InputError
from episweep.plots import _cube, _outcomes, _paths, _style
from episweep.plots._lines import Lines

MOST_PANELS = 60


def facet_dimension(cube: xr.Dataset, name: str) -> str:
    """For a table's column of regions, that is its rows."""
    dimension = _cube.place_dimension(cube) if name == _cube.role(cube, "place_parameter") else name
    if dimension is None or dimension not in _cube.grid(cube):
        raise InputError(
            f"there is a panel for each value of {name!r}, which must be one of: {', '.join(_cube.grid(cube))}"
        )
    if cube.sizes[dimension] > MOST_PANELS:
        raise InputError(f"{name} has {cube.sizes[dimension]:,} values, and a figure at most {MOST_PANELS} panels")
    return dimension


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    """They share both axes, and fit a journal's page."""
    inches = _style.printed_width() or _style.WIDTHS["page"]
    columns = min(math.ceil(math.sqrt(count) + 0.3), count, int(inches / 1.1))
    rows = math.ceil(count / columns)
    figure = _style.new_figure(inches, 1.1 + rows * min(0.72 * inches / columns + 0.15, 7.4 / rows, 2.2))
    grid = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel())
    for place in range(count, len(grid)):
        grid[place].remove()
        grid[place - columns].tick_params(labelbottom=True)
    return figure, grid[:count]


@_style.styled
def small_multiples(
    cube: xr.Dataset, by: str, name: str, x: str = "", *, statistic: _outcomes.Statistic = "median"
) -> Figure:
    """A panel for each value of `by`: of a path, such as "path_infected", or of an outcome along the dimension `x`.

    Regions are shown per head, and many of them in the order of `comparison`.
    """
    by = facet_dimension(cube, by)
    cube = _outcomes.in_league_order(cube)
    is_path = name.startswith("path_")
    if not is_path and x not in _cube.grid(cube):
        raise InputError(f"{name} is no path, so give x, the dimension to draw it along")
    cube = _cube.thin(cube) if is_path else _outcomes.summarised(cube, [name], statistic).sortby(x)
    if is_path and _cube.biased(cube).any():
        cube = cube.assign_attrs(shown_statistic=_cube.draws_text(cube, [name]))
    lines = Lines(cube, [dimension for dimension in _cube.grid(cube) if dimension not in (by, x)])
    values = _cube.fair_sample(cube, name) if is_path else _outcomes.over_draws(cube, name, statistic)
    along = values[values.dims[-1]] if is_path else cube[x]
    has_fan = is_path and bool(_cube.draws(cube))
    values = _paths.fan_of(cube, values, inner_band=False) if has_fan else values
    shown, units = _style.in_display_units(
        _outcomes.per_head(cube, values) if by == _cube.place_dimension(cube) else values
    )
    figure, all_axes = _panels(cube.sizes[by])
    for index, (axes, label) in enumerate(zip(all_axes, _cube.labels_along(cube, by), strict=True)):
        for place, style in lines:
            panel = shown.isel(place | {by: index})
            _paths.draw_fan(axes, panel, style) if has_fan else axes.plot(along, panel, **(style | {"linewidth": 1}))
        text = label if by == _cube.place_dimension(cube) else f"{by} = {label}"
        axes.set_title(
            _style.plain(text if len(text) <= 20 else text[:19] + "\N{HORIZONTAL ELLIPSIS}"), size=7.5, pad=2
        )
        axes.tick_params(labelsize=7)
        axes.margins(x=0)
    _style.format_axis(all_axes[0].yaxis, 3)
    inches = figure.get_figwidth() * all_axes[0].get_position().width
    _style.format_axis(all_axes[0].xaxis, max(2, int(inches / 0.4)))
    if not is_path and _style.is_logarithmic(along):
        all_axes[0].set_xscale("log")
    across = along.attrs.get("units", along.name) if is_path else along.name
    title = f"{str(values.attrs.get('long_name') or name).split(';')[0]}{f' ({units})' if units else ''}, by {across}"
    _style.add_title(figure, [title[:1].upper() + title[1:], _cube.held_text(cube), cube.attrs.get("shown_statistic")])
    lines.add_legend(figure, _paths.fan_legend(np.asarray(shown["quantile"]), str(across), "0.25") if has_fan else [])
    return figure
