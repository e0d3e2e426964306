"""A posterior's paths against the data that it was fitted to."""

from typing import Any

import matplotlib.dates as mdates
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from episweep.plots import _cube, _paths, _style

Numbers = NDArray[np.float64]
DAYS = {"day": 1, "week": 7, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}


def _draw_band(axes: Axes, times: NDArray[Any], draws: Numbers) -> None:
    low, median, high = np.nanquantile(draws, [0.025, 0.5, 0.975], axis=0)
    axes.fill_between(times, low, high, color=_style.PALETTE[0], alpha=0.25, linewidth=0)
    axes.plot(times, median, color=_style.PALETTE[0], zorder=3)


def _draw_points(axes: Axes, times: NDArray[Any], values: Numbers, colour: str = "black") -> None:
    axes.plot(times, values, "o", color=colour, markersize=1.8, markeredgewidth=0)


def _is_cumulative(values: Numbers) -> bool:
    """A total that has been revised down now and then still is."""
    steps = np.diff(values)
    return len(steps) > 2 and steps[steps < 0].sum() > -0.05 * steps.sum() and steps.sum() > 0


@_style.styled
def fit(cube: xr.Dataset) -> Figure:
    """For each fitted series: its level, its new counts if it is a running total, and its residuals, by date."""
    cube = _cube.thin(cube, 1000)
    all_series = _paths.observed_series(cube)
    unit = cube.observation.units
    days = DAYS.get(unit, 1)
    start = np.datetime64(cube.attrs["data_start"]) if "data_start" in cube.attrs else None

    def dated(times: Numbers) -> NDArray[Any]:
        return times if start is None else start + (times * days * 24).astype("timedelta64[h]")

    figure = _style.new_figure(10.2, 0.8 + 2.5 * len(all_series))
    has_means = False
    for (level, flow, residual), series in zip(
        figure.subplots(len(all_series), 3, squeeze=False), all_series, strict=True
    ):
        path = _cube.solved(cube, f"path_{series.path}")
        path = _paths.in_people(cube, path) if series.in_people else path
        known = np.isfinite(series.values)
        times, values = np.asarray(series.times)[known], np.asarray(series.values)[known]
        values = _style.in_display_units(xr.DataArray(values, attrs=path.attrs))[0].values
        clock = path[path.dims[-1]].values.astype(float)
        shown = (clock >= np.floor(times[0])) & (clock <= np.ceil(times[-1]))
        clock, draws = clock[shown], _style.label_panel(level, path).values[:, shown]
        _draw_band(level, dated(clock), draws)
        _draw_points(level, dated(times), values)

        if _is_cumulative(values) and len(clock) > 1:
            middles, rates = (times[1:] + times[:-1]) / 2, np.diff(values) / np.diff(times) / days
            _draw_band(flow, dated((clock[1:] + clock[:-1]) / 2), np.diff(draws, axis=1) / days)
            _draw_points(flow, dated(middles), rates, "0.55")
            # Daily reports have a weekly rhythm, which hides the trend.
            if unit in DAYS and len(rates) > 14 and np.median(np.diff(times)) * days < 1.5:
                has_means = True
                means = (values[7:] - values[:-7]) / (times[7:] - times[:-7]) / days
                flow.plot(dated((times[7:] + times[:-7]) / 2), means, color="black", linewidth=0.9)
            flow.set_title(f"New each {'day' if unit in DAYS else 'period'}")
        else:
            flow.set_visible(False)
        residual.axhline(0, color=_style.PALETTE[0])
        _draw_points(residual, dated(times), values - np.interp(times, clock, np.nanmedian(draws, axis=0)))
        residual.set_title("Residuals: observed less the median")
        for axes in (level, flow, residual):
            axes.set_ylabel(level.get_ylabel())
            _style.format_axis(axes.yaxis)
            if start is None:
                axes.set_xlabel(unit)
            else:
                axes.xaxis.set_major_locator(locator := mdates.AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
                axes.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    handles = [
        Line2D([], [], color=_style.PALETTE[0], label="model: median"),
        Patch(color=_style.PALETTE[0], alpha=0.25, linewidth=0, label="middle 95%"),
        Line2D([], [], color="black", marker="o", markersize=3, linestyle="", label="observed"),
    ]
    _style.add_legend(
        figure, handles + has_means * [Line2D([], [], color="black", linewidth=0.9, label="its 7-day mean")]
    )
    return figure
