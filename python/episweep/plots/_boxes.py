"""The figure of a scenario discovery."""

import itertools

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from episweep._discovery import Discovery
from episweep.plots import _cube, _style

OTHER, CASE = "0.75", _style.PALETTE[1]


def _draw_pair(axes: Axes, found: Discovery, x: str, y: str) -> None:
    draws = found.draws.isel(draw=slice(None, None, -(-found.draws.sizes["draw"] // _cube.MOST_DRAWS) | 1))
    for colour, chosen in ((OTHER, ~draws.is_case), (CASE, draws.is_case)):
        axes.scatter(draws[x][chosen], draws[y][chosen], 3, colour, linewidths=0, rasterized=True)
    (left, right), (bottom, top) = (
        np.clip(found.box.limits.get(name, (-np.inf, np.inf)), draws[name].values.min(), draws[name].values.max())
        for name in (x, y)
    )
    axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, fill=False, linewidth=1.2))
    _style.label_parameter(axes, draws[x], bins=3)
    _style.label_parameter(axes, draws[y], vertical=True)


@_style.styled
def boxes(found: Discovery) -> Figure:
    """What `episweep.discover` returns: each box's density and coverage, and the chosen box among the draws."""
    others = [str(name) for name in found.draws if name != "is_case" and name not in found.box.limits]
    names = [*found.box.limits, *others][: min(3, max(2, len(found.box.limits)))]
    pairs = list(itertools.combinations(names, 2))
    figure, (first, *rest) = _style.panels(1 + len(pairs), xr.Dataset(attrs={"shown_statistic": str(found.box)}), 2.7)
    first.plot([box.coverage for box in found.boxes], [box.density for box in found.boxes], ".-", color="0.45")
    first.plot(found.box.coverage, found.box.density, "s", color="black", markerfacecolor="none", markersize=8)
    first.set(xlabel="coverage (of all cases)", ylabel="density (of cases)")
    first.set(xlim=(0, 1.03), ylim=(0, 1.03))
    for axes, (x, y) in zip(rest, pairs, strict=True):
        _draw_pair(axes, found, x, y)
    dots = [
        Line2D([], [], color=colour, marker="o", markersize=3, linestyle="", label=label)
        for colour, label in ((CASE, "cases"), (OTHER, "other draws"))
    ]
    _style.add_legend(figure, [*(dots if pairs else []), Patch(fill=False, label="the chosen box")])
    return figure
