"""A posterior's paths against the data that it was fitted to."""

from dataclasses import dataclass
from typing import Any

import matplotlib.dates as mdates
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from episweep.plots import _cube, _paths, _style

Numbers = NDArray[np.float64]
DAYS = {"day": 1, "week": 7, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
OFFSETS = ["", "%Y", "%Y", "%b %Y", "%d %b %Y", "%d %b %Y"]  # what stands under an axis of dates, by its ticks
MODEL_ALPHA, PREDICTIVE_ALPHA = 0.4, 0.15


@dataclass(frozen=True)
class Comparison:
    """What the fit compared. `expected` and `replicated` have a row for each particle, the second with noise."""

    times: Numbers
    observed: Numbers
    expected: Numbers
    replicated: Numbers

    def scaled(self, factor: float) -> "Comparison":
        return Comparison(self.times, factor * self.observed, factor * self.expected, factor * self.replicated)


def _add_noise(cube: xr.Dataset, name: str, errors: str, expected: Numbers, lengths: Numbers | float) -> Numbers:
    """Each particle's own errors, as the likelihood has them."""
    random = np.random.default_rng(0)
    if errors == "gaussian":
        return random.normal(expected, _cube.solved(cube, f"sigma_{name}").values[:, None] * np.sqrt(lengths))
    mean = np.nan_to_num(expected).clip(min=0)
    if errors == "negative-binomial":
        sizes = lengths / _cube.solved(cube, f"dispersion_{name}").values[:, None]
        mean = mean * random.gamma(sizes, 1 / sizes, mean.shape)
    return np.where(np.isnan(expected), np.nan, random.poisson(mean))


def _values_at(path: xr.DataArray, times: Numbers) -> Numbers:
    return np.array([np.interp(times, path[path.dims[-1]].values, draw) for draw in path.values])


def _compare_counts(cube: xr.Dataset, name: str, errors: str, path: xr.DataArray) -> Comparison:
    """A count that covers several of the usual intervals is shown as its mean over them."""
    starts, ends = cube[f"count_start_{name}"].values, cube[f"count_end_{name}"].values
    lengths = (ends - starts) / cube.attrs[f"count_interval_{name}"]
    expected = _values_at(path, ends) - _values_at(path, starts)
    replicated = _add_noise(cube, name, errors, expected, lengths)
    return Comparison(
        (starts + ends) / 2, cube[f"count_{name}"].values / lengths, expected / lengths, replicated / lengths
    )


def _compare_levels(cube: xr.Dataset, series: _paths.Observed, errors: str, path: xr.DataArray) -> Comparison:
    known = np.isfinite(series.values)
    times = np.asarray(series.times)[known]
    expected = _values_at(path, times)
    observed = np.asarray(series.values)[known]
    if f"count_{series.path}" in cube.variables:
        # Only the changes were fitted, so the model's total is drawn on from the first observed one.
        expected += observed[0] - expected[:, :1]
    return Comparison(times, observed, expected, _add_noise(cube, series.path, errors, expected, 1))


def _is_cumulative(values: ArrayLike) -> bool:
    """A total that has been revised down now and then still is."""
    steps = np.diff(np.asarray(values)[np.isfinite(values)])
    return len(steps) > 2 and steps[steps < 0].sum() > -0.05 * steps.sum() and steps.sum() > 0


def _compare_changes(levels: Comparison, interval: float) -> Comparison:
    lengths = np.diff(levels.times) / interval
    changes = [np.diff(values) / lengths for values in (levels.observed, levels.expected, levels.replicated)]
    return Comparison((levels.times[1:] + levels.times[:-1]) / 2, *changes)


def _draw_band(axes: Axes, times: NDArray[Any], draws: Numbers, alpha: float) -> None:
    low, high = np.nanquantile(draws, [0.025, 0.975], axis=0)
    axes.fill_between(times, low, high, color=_style.PALETTE[0], alpha=alpha, linewidth=0)


def _draw_points(axes: Axes, times: NDArray[Any], values: Numbers) -> None:
    axes.plot(times, values, "o", color="black", markersize=2.2, markeredgewidth=0, zorder=4)


def _draw_comparison(axes: Axes, times: NDArray[Any], compared: Comparison, with_noise: bool = True) -> None:
    if with_noise:
        _draw_band(axes, times, compared.replicated, PREDICTIVE_ALPHA)
    _draw_band(axes, times, compared.expected, MODEL_ALPHA)
    axes.plot(times, np.nanmedian(compared.expected, axis=0), color=_style.PALETTE[0], linewidth=1.1)
    _draw_points(axes, times, compared.observed)


def _draw_residuals(axes: Axes, times: NDArray[Any], compared: Comparison) -> None:
    spread = np.nanstd(compared.replicated - compared.expected, axis=0)
    # A count that is almost surely 0 may show no spread at all.
    spread = np.where(spread > 0, spread, 1)
    axes.axhspan(-2, 2, color=_style.PALETTE[0], alpha=PREDICTIVE_ALPHA, linewidth=0)
    axes.axhline(0, color=_style.PALETTE[0], linewidth=1.1)
    _draw_points(axes, times, (compared.observed - np.nanmedian(compared.expected, axis=0)) / spread)
    axes.set(title="Residuals", ylabel="standard deviations")


def _name_interval(periods: float, unit: str) -> str:
    days = periods * DAYS.get(unit, np.nan)
    named = [name for name, length in DAYS.items() if abs(days / length - 1) < 0.1]
    return named[0] if named else unit if periods == 1 else f"{periods:g} {unit}s"


@_style.styled
def fit(cube: xr.Dataset) -> Figure:
    """For each fitted series, by date: its level, its new counts if it is a running total, and its residuals."""
    cube = _cube.thin(cube, 1000)
    all_series = _paths.observed_series(cube)
    # A posterior that does not name its errors has Gaussian ones.
    all_errors = cube.attrs.get("fitted_errors", "gaussian " * len(all_series)).split()
    unit = cube.observation.units
    start = np.datetime64(cube.attrs["data_start"]) if "data_start" in cube.attrs else None

    def dated(times: Numbers) -> NDArray[Any]:
        return times if start is None else start + np.round(times * DAYS[unit] * 24).astype("timedelta64[h]")

    totals = [one.path for one in all_series if f"count_{one.path}" in cube.variables or _is_cumulative(one.values)]
    columns = 3 if totals else 2
    figure = _style.new_figure(3.4 * columns, 0.8 + 2.5 * len(all_series))
    rows = figure.subplots(len(all_series), columns, squeeze=False)
    for row, series, errors in zip(rows, all_series, all_errors, strict=True):
        path = _cube.solved(cube, f"path_{series.path}")
        path = _paths.in_people(cube, path) if series.in_people else path
        has_counts = f"count_{series.path}" in cube.variables
        compared = _compare_levels(cube, series, errors, path)
        _style.label_panel(row[0], path)
        factor = float(_style.in_display_units(xr.DataArray(1.0, attrs=path.attrs))[0])
        _draw_comparison(row[0], dated(compared.times), compared.scaled(factor), with_noise=not has_counts)
        if series.path in totals:
            interval = cube.attrs.get(f"count_interval_{series.path}") or np.median(np.diff(compared.times))
            if has_counts:
                compared = changes = _compare_counts(cube, series.path, errors, path)
            else:
                changes = _compare_changes(compared, interval)
            _draw_comparison(row[1], dated(changes.times), changes.scaled(factor), with_noise=has_counts)
            row[1].set(title=f"New each {_name_interval(interval, unit)}", ylabel=row[0].get_ylabel())
        elif columns == 3:
            row[1].set_visible(False)
        _draw_residuals(row[-1], dated(compared.times), compared)
        for axes in row:
            _style.format_axis(axes.yaxis)
            if start is None:
                axes.set_xlabel(unit)
            else:
                axes.xaxis.set_major_locator(locator := mdates.AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
                axes.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, offset_formats=OFFSETS))  # type: ignore[no-untyped-call]
    blue = _style.PALETTE[0]
    _style.add_legend(
        figure,
        [
            Line2D([], [], color="black", marker="o", markersize=3, linestyle="", label="observed"),
            Line2D([], [], color=blue, label="model: median"),
            Patch(color=blue, alpha=MODEL_ALPHA + PREDICTIVE_ALPHA, linewidth=0, label="model: middle 95%"),
            Patch(color=blue, alpha=PREDICTIVE_ALPHA, linewidth=0, label="with noise: middle 95%"),
        ],
    )
    return figure
