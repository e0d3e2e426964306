"""Figures of how outcomes are spread over a sample, from a summary or from stored draws."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from episweep import _summary
from episweep._core import InputError
from episweep.plots import _cube, _style
from episweep.plots._lines import Lines

Numbers = NDArray[np.float64]
TAIL = np.geomspace(1e-9, 0.005, 80)
PROBABILITIES = np.unique([0, 1, *TAIL, *np.linspace(0.005, 0.995, 397), *(1 - TAIL)])
BINS = 30


def _distribution(cube: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The value that the draws are below with each probability, and how many draws there are."""
    values = _cube.fair_sample(cube, name)
    if _summary.covers(cube, name):
        counts = _summary.counted(cube, name).where(~(_cube.biased(cube) | _cube.lacking(cube, name)), 0)
        return _cube.like(values, cube[f"distribution_of_{name}"]), counts
    values = values.where(np.isfinite(values))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # where no draw has a value
        found = values.quantile(PROBABILITIES, _cube.draws(cube), keep_attrs=True).rename(quantile="probability")
    return found, values.count(_cube.draws(cube))


def is_chance(cube: xr.Dataset, name: str) -> bool:
    """Whether the outcome is only ever 0 or 1."""
    if not _summary.covers(cube, name):
        return bool(np.isin(_cube.solved(_cube.thin(cube), name).fillna(0), (0, 1)).all())
    # Quantiles interpolate. But from 0 to 1, no other values have so large a variance for their mean.
    low, high, mean, sd = (cube[f"{figure}_of_{name}"].fillna(0) for figure in ("min", "max", "mean", "sd"))
    count = _summary.counted(cube, name).clip(1)
    return bool(((low >= 0) & (high <= 1) & (sd**2 * (count - 1) / count >= mean * (1 - mean) * (1 - 1e-6))).all())


def _draw_each(
    cube: xr.Dataset,
    outcomes: Sequence[str],
    draw: Callable[[Axes, xr.DataArray, xr.DataArray, int, dict[str, Any]], None],
    legend: Sequence[Any] = (),
) -> Figure:
    if not _cube.draws(cube) and not _summary.is_summary(cube):
        raise InputError("this figure needs a sample")
    cube = _cube.thin(cube, 2**20)
    names = _cube.outcomes(cube, outcomes)
    lines = Lines(cube, _cube.grid(cube))
    figure, all_axes = _style.panels(len(names), cube.assign_attrs(shown_statistic=_cube.draws_text(cube, names)))
    for axes, name in zip(all_axes, names, strict=True):
        values, counts = _distribution(cube, name)
        shown, units = _style.in_display_units(values)
        for place, style in lines:
            if count := int(counts.isel(place)):
                draw(axes, shown.isel(place), shown, count, style)
        axes.set_title(_style.title_of(values))
        axes.set_xlabel(_style.plain(units))
        _style.format_axis(axes.xaxis, 4)
    lines.add_legend(figure, legend)
    return figure


def _bin_edges(every_line: xr.DataArray) -> Numbers:
    """Over the middle 99.8%. Whole numbers get bins of a whole width, or some would hold more values than others."""
    ends = every_line.sel(probability=[0.001, 0.999], method="nearest")
    low, high = float(ends.min()), float(ends.max())
    if float((every_line.round() == every_line).sum() / every_line.count()) > 0.75:
        width = max(1, np.ceil((high - low) / BINS))
        return np.arange(np.floor(low) - 0.5, high + width + 0.5, width)
    return np.linspace(low, high, BINS + 1) if high > low else low + max(abs(low), 1e-9) * np.array([-0.01, 0.01])


def _draw_histogram(axes: Axes, curve: xr.DataArray, every_line: xr.DataArray, _: int, style: dict[str, Any]) -> None:
    edges = _bin_edges(every_line)
    below = np.interp([np.nextafter(edges[0], -np.inf), *edges[1:]], curve.values, curve.probability.values)
    axes.stairs(100 * np.diff(below), edges, **style)
    axes.set_ylabel("% of the draws")
    _style.format_axis(axes.yaxis)


def _draw_exceedance(axes: Axes, curve: xr.DataArray, _: xr.DataArray, count: int, style: dict[str, Any]) -> None:
    chance = 1 - curve.probability.values
    seen = chance >= 1 / count
    values, chance = curve.values[seen], chance[seen]
    error = 1.96 * np.sqrt(chance * (1 - chance) / count)
    axes.fill_between(
        values, np.maximum(chance - error, 0.5 / count), chance + error, color=style["color"], alpha=0.2, linewidth=0
    )
    axes.plot(values, chance, **style)
    axes.set(yscale="log", ylabel="chance of more")


@_style.styled
def histogram(cube: xr.Dataset, outcomes: Sequence[str] = ()) -> Figure:
    """Each outcome's histogram over the sample, with colours for one dimension and dashes for the policy."""
    return _draw_each(cube, outcomes, _draw_histogram)


@_style.styled
def exceedance(cube: xr.Dataset, outcomes: Sequence[str] = ()) -> Figure:
    """The chance that each outcome exceeds a value, on a log scale, with its Monte Carlo error."""
    band = Patch(color="0.25", alpha=0.2, linewidth=0, label="95% interval, for independent draws")
    return _draw_each(cube, outcomes, _draw_exceedance, [band])
