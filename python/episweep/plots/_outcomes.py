"""Figures of outcomes against what was swept."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from episweep import _summary, _unsolved
from episweep._core import InputError
from episweep.plots import _cube, _style
from episweep.plots._distributions import is_chance
from episweep.plots._lines import Lines

INTERVAL: dict[str, Any] = {"ecolor": _style.PALETTE[4], "linewidth": 1.1, "capsize": 2}
CALIBRATION: dict[str, Any] = {
    "marker": "o",
    "markersize": 5.5,
    "markerfacecolor": "white",
    "linestyle": "",
    "zorder": 4,
}


Statistic = Literal["median", "mean"]


def over_draws(cube: xr.Dataset, name: str, statistic: Statistic | float) -> xr.DataArray:
    """A number is a quantile. Of stored draws it is NaN unless all are solved, since the rest would be a biased sample.

    The cube's attribute `drop_unsolved` takes the solved ones instead. A summary's title counts what is left out.
    """
    values, drawn = _cube.solved(cube, name), _cube.draws(cube)
    if not drawn:
        return values
    if statistic == "mean":
        if _summary.covers(cube, name):
            return _cube.like(values, cube[f"mean_of_{name}"].where(~_cube.lacking(cube, name)))
        return values.mean(drawn, skipna=_unsolved.are_dropped(cube), keep_attrs=True)
    share = 0.5 if statistic == "median" else statistic
    if _summary.covers(cube, name):
        found = cube[f"distribution_of_{name}"].sel(probability=share, method="nearest", drop=True)
        return _cube.like(values, found.where(~_cube.lacking(cube, name)))
    return values.quantile(share, drawn, skipna=_unsolved.are_dropped(cube), keep_attrs=True)


def summarised(cube: xr.Dataset, outcomes: Sequence[str], statistic: Statistic) -> xr.Dataset:
    """The draws that a figure shows, with the words for its title."""
    if statistic not in ("median", "mean"):
        raise InputError(f"statistic must be 'median' or 'mean', not {statistic!r}")
    # A mean hangs on rare large values, so it takes every draw.
    cube = _cube.thin(cube) if statistic == "median" else _cube.thin(cube, cube.status.size**cube.status.ndim)
    if not _cube.draws(cube):
        return cube
    return cube.assign_attrs(
        shown_statistic=f"{statistic}s over {_cube.draws_text(cube, _cube.outcomes(cube, outcomes))}"
    )


def per_head(cube: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    """Totals would only rank the regions by their size."""
    units = {"people": "per 100,000 people", "year": "years per 100,000 people"}.get(values.attrs.get("units", ""))
    if units is None or "population" not in cube.data_vars:
        return values
    each: xr.DataArray = values / cube.population.mean(set(cube.population.dims) - set(values.dims)) * 1e5
    return each.rename(values.name).assign_attrs(values.attrs, units=units)


def is_league(cube: xr.Dataset, by: str) -> bool:
    """Regions that are too many for colours."""
    return by == _cube.place_dimension(cube) and cube.sizes[by] > len(_style.PALETTE)


def in_league_order(cube: xr.Dataset, outcomes: Sequence[str] = ()) -> xr.Dataset:
    """Many regions, by the size of one outcome per head. Once they have an order they keep it, in every figure."""
    by = _cube.place_dimension(cube)
    names = list(outcomes) or sorted(_cube.headlines(cube), key=lambda name: name != "deaths")
    if by is None or not is_league(cube, by) or not names or "ordered_by" in cube.attrs:
        return cube
    held = _cube.thin(_cube.hold(cube, [name for name in _cube.grid(cube) if name != by]))
    sizes = abs(per_head(held, over_draws(held, names[0], "median")).values.ravel())
    return cube.isel({by: np.argsort(-sizes, kind="stable")}).assign_attrs(ordered_by=names[0])


def _league_layout(regions: int) -> tuple[int, float]:
    """The most panels in a row, and a row's height."""
    inches = _style.printed_width()
    return (int((inches - 0.6) / 1.2), 0.8 + 0.115 * regions) if inches else (6, 0.8 + 0.14 * regions)


def in_pages(cube: xr.Dataset, by: str, outcomes: Sequence[str]) -> list[list[str]]:
    """The outcomes, in groups whose comparison fits a printed page."""
    names = _cube.outcomes(cube, outcomes)
    if not (_style.printed_width() and is_league(cube, by)):
        return [names]
    columns, height = _league_layout(cube.sizes[by])
    most = columns * max(1, int(_style.PAGE_HEIGHT / height))
    return [names[first : first + most] for first in range(0, len(names), most)]


def _league_panels(count: int, cube: xr.Dataset, regions: int) -> tuple[Figure, list[Axes]]:
    """Side by side, so that the regions are named once in each row."""
    most_columns, height = _league_layout(regions)
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = _style.new_figure(max(5, 1.2 + 1.6 * columns), 0.6 + rows * height)
    _style.add_held_title(figure, cube)
    all_axes = list(figure.subplots(rows, columns, sharey=True, squeeze=False).ravel())
    for spare in all_axes[count:]:
        spare.remove()
    return figure, all_axes[:count]


@_style.styled
def comparison(cube: xr.Dataset, by: str, outcomes: Sequence[str] = (), *, statistic: Statistic = "median") -> Figure:
    """Bars for each value of `by`, with colours for one other dimension. Over a sample, they have 95% intervals.

    Many regions are compared per head, in one order, and their colours are dots on one line.
    """
    many = is_league(cube, by)
    cube = summarised(in_league_order(cube, outcomes) if many else cube, outcomes, statistic)
    names = _cube.outcomes(cube, outcomes)
    lines = Lines(cube, [name for name in _cube.grid(cube) if name != by])
    places, labels, bars = np.arange(cube.sizes[by]), _cube.labels_along(cube, by), list(lines)
    if many:
        figure, all_axes = _league_panels(len(names), cube, len(places))
    else:
        figure, all_axes = _style.panels(len(names), cube, height=max(1.8, 0.9 + 0.14 * len(places) * len(bars)))
    for axes, name in zip(all_axes, names, strict=True):
        figures = [over_draws(cube, name, which) for which in (statistic, 0.025, 0.975)]
        figures = [per_head(cube, values) for values in figures] if many else figures
        (centre, units), (low, _), (high, _) = map(_style.in_display_units, figures)
        for index, (place, style) in enumerate(bars):
            heights = places + (0.3 if many else 0.8) * ((index + 0.5) / len(bars) - 0.5)
            if many and len(bars) > 1:
                axes.plot(centre.isel(place), heights, "o", color=style["color"], markersize=3.2, zorder=3)
                axes.grid(axis="y", color="0.9", linewidth=0.6)
            else:
                is_none = [(by, label) == (lines.policy, "none") and not lines.coloured for label in labels]
                colours = ["0.3" if is_baseline else style["color"] for is_baseline in is_none]
                axes.barh(heights, centre.isel(place), 0.8 / len(bars), color=colours)
            if _cube.draws(cube) and not is_chance(cube, name):  # a mean may lie outside the interval
                middle, half = (high + low).isel(place) / 2, (high - low).isel(place) / 2
                axes.errorbar(middle, heights, xerr=half, linestyle="", **INTERVAL)
        axes.set_yticks(places, map(_style.plain, labels))
        axes.set(ylim=(len(places) - 0.4, -0.6), ylabel="" if by == _cube.place_dimension(cube) else by)
        axes.set_xlabel(_style.plain(textwrap.fill(units, 20 if many else 60)))
        axes.set_title(_style.title_of(figures[0], 18 if many else 34))
        _style.format_axis(axes.xaxis, 3 if many or abs(centre).max() >= 1e5 else 5)
    interval = Line2D([], [], color=INTERVAL["ecolor"], linewidth=1, label="middle 95% of the draws")
    has_intervals = _cube.draws(cube) and not all(is_chance(cube, name) for name in names)
    lines.add_legend(figure, [interval] if has_intervals else [])
    return figure


def _calibration_within(cube: xr.Dataset, name: str) -> xr.DataArray | None:
    usual = _cube.calibration(cube, name)
    return usual if usual is not None and ((usual >= cube[name].min()) & (usual <= cube[name].max())).any() else None


@_style.styled
def response(
    cube: xr.Dataset, parameter: str, outcomes: Sequence[str] = (), *, statistic: Statistic = "median"
) -> Figure:
    """Outcomes along one numeric dimension, with colours for one other and dashes for the policy.

    A ring marks the calibration.
    """
    cube = summarised(cube, outcomes, statistic)
    usual = _calibration_within(cube, parameter)
    names = _cube.outcomes(cube, outcomes)
    lines = Lines(cube, [name for name in _cube.grid(cube) if name != parameter])
    figure, all_axes = _style.panels(len(names), cube)
    for axes, name in zip(all_axes, names, strict=True):
        shown = _style.label_panel(axes, over_draws(cube, name, statistic)).sortby(parameter)
        marker = "o" if cube.sizes[parameter] <= 10 and not lines.crowded else ""
        for place, style in lines:
            axes.plot(shown[parameter], shown.isel(place), marker=marker, markersize=2.5, **style)
            if usual is not None and not lines.crowded:
                here = float(usual.isel(place, missing_dims="ignore"))
                scale = np.log if _style.is_logarithmic(cube[parameter]) else np.asarray
                height = np.interp(scale(here), scale(shown[parameter].values), shown.isel(place), np.nan, np.nan)
                axes.plot(here, height, color=style["color"], scalex=False, **CALIBRATION)
        if lines.crowded and _style.is_logarithmic(shown):
            axes.set_yscale("log")
        _style.label_parameter(axes, cube[parameter])
    ring = Line2D([], [], color="0.25", label="calibration", **CALIBRATION)
    lines.add_legend(figure, [] if usual is None or lines.crowded else [ring])
    return figure


def _cell_edges(values: xr.DataArray) -> NDArray[np.float64]:
    logarithmic = _style.is_logarithmic(values)
    centres = np.log(values.values) if logarithmic else values.values
    middles = (centres[1:] + centres[:-1]) / 2
    edges = np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
    return np.exp(edges) if logarithmic else edges


@_style.styled
def heat_map(
    cube: xr.Dataset, x: str, y: str, outcomes: Sequence[str] = (), *, statistic: Statistic = "median"
) -> Figure:
    """Outcomes over two numeric dimensions, the others held. Unsolved points are blank."""
    cube = summarised(_cube.hold(cube, [name for name in _cube.grid(cube) if name not in (x, y)]), outcomes, statistic)
    names = _cube.outcomes(cube, outcomes)
    figure, all_axes = _style.panels(len(names), cube, height=2.7, width=3.7)
    across, up = _calibration_within(cube, x), _calibration_within(cube, y)
    rings = []
    for axes, name in zip(all_axes, names, strict=True):
        values = over_draws(cube, name, statistic).sortby([x, y])
        shown, units = _style.in_display_units(values)
        mesh = axes.pcolormesh(
            _cell_edges(values[x]), _cell_edges(values[y]), shown.transpose(y, x), cmap="viridis", rasterized=True
        )
        _style.format_axis(figure.colorbar(mesh, ax=axes, label=_style.plain(units)).ax.yaxis)
        axes.set_title(_style.title_of(values))
        _style.label_parameter(axes, cube[x], bins=3)
        _style.label_parameter(axes, cube[y], vertical=True)
        if across is not None and up is not None:
            rings = axes.plot(across, up, color="0.25", label="calibration", **CALIBRATION)
    _style.add_legend(figure, rings)
    return figure
