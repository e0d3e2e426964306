"""Figures of sensitivity indices and posteriors."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from episweep.plots import _style

CONFIDENCE = ("_conf", "95% interval")
# For each kind of measure: its bars, its axis and its whiskers.
KINDS = {
    "S1": ({"S1": "alone (first order)", "ST": "with interactions (total)"}, "share of the variance", CONFIDENCE),
    "mu_star": (
        {"mu_star": "mean size of effect", "sigma": "spread of effects"},
        "effect of the whole range",
        CONFIDENCE,
    ),
    "elasticity": (
        {"elasticity": "mean elasticity"},
        "% change in size for 1% more",
        ("_sd", "standard deviation over the sample"),
    ),
}


@_style.styled
def sensitivity_bars(indices: xr.Dataset, kind: str = "") -> Figure:
    """What `episweep.sensitivity` returns, for one cell: a panel for each outcome.

    `kind` is "S1", "mu_star" or "elasticity", and by default the first of these that it has.
    """
    indices = indices.squeeze(
        [name for name, size in indices.sizes.items() if size == 1 and name not in ("outcome", "parameter")]
    )
    kind = kind or next(name for name in KINDS if name in indices)
    measures, axis_label, (suffix, whisker) = KINDS[kind]
    for name in ("outcome", "parameter"):  # those that have only another kind of measure
        indices = indices.sel({name: indices[kind].dropna(name, how="all")[name]}) if indices[kind].count() else indices
    places = np.arange(indices.sizes["parameter"])
    figure, all_axes = _style.panels(
        indices.sizes["outcome"], indices.drop_vars(["outcome", "parameter"]), height=1 + 0.28 * len(places)
    )
    for axes, outcome in zip(all_axes, indices.outcome.values, strict=True):
        of_outcome = indices.sel(outcome=outcome)
        for index, measure in enumerate(measures):
            axes.barh(
                places + 0.76 * ((index + 0.5) / len(measures) - 0.5),
                of_outcome[measure],
                0.76 / len(measures),
                xerr=of_outcome.get(measure + suffix),
                color=_style.PALETTE[index],
                error_kw={"linewidth": 0.8},
            )
        axes.set_yticks(places, indices.parameter.values)
        axes.set(
            title=outcome,
            ylim=(len(places) - 0.4, -0.6),
            xlabel=axis_label,
        )
        _style.format_axis(axes.xaxis, 3 if kind == "mu_star" else 5)
    handles = [Patch(color=_style.PALETTE[index], label=label) for index, label in enumerate(measures.values())]
    _style.add_legend(figure, [*handles, Line2D([], [], color="black", linewidth=0.8, label=whisker)])
    return figure


@_style.styled
def posterior(cube: xr.Dataset) -> Figure:
    """Each fitted parameter's histogram, and each pair's particles."""
    names = cube.attrs["fitted_parameters"].split()
    side = max(4.8, 1 + 2.1 * len(names))
    figure = _style.new_figure(side, 0.9 * (_style.printed_width() or side))
    grid = figure.subplots(len(names), len(names), sharex="col", squeeze=False)
    blue, orange = _style.PALETTE[:2]
    for (row, column), axes in np.ndenumerate(grid):
        across, up = cube[names[column]], cube[names[row]]
        if column > row:
            axes.remove()
        elif column == row:
            axes.hist(across.values, bins=30, color=blue, alpha=0.6)
            for quantile in np.quantile(across, [0.025, 0.975]):
                axes.axvline(quantile, color="0.25", linestyle=":", linewidth=1)
            axes.axvline(cube.attrs[f"best_{across.name}"], color=orange)
            axes.set_yticks([])
            axes.spines["left"].set_visible(False)
        else:
            axes.plot(across, up, "o", color=blue, markersize=1.2, alpha=0.25, markeredgewidth=0, rasterized=True)
            axes.plot(cube.attrs[f"best_{across.name}"], cube.attrs[f"best_{up.name}"], "+", color=orange, markersize=8)
            _style.format_axis(axes.yaxis, 3)
            axes.set_ylabel(_style.parameter_label(up).replace(" (", "\n(", 1) if column == 0 else "")
            axes.tick_params(labelleft=column == 0)
    for axes, name in zip(grid[-1], names, strict=True):
        axes.set_xlabel(_style.parameter_label(cube[name]).replace(" (", "\n(", 1))
        _style.format_axis(axes.xaxis, 2)
    _style.add_legend(
        figure,
        [
            Patch(color=blue, alpha=0.6, label="particles"),
            Line2D([], [], color="0.25", linestyle=":", label="95% interval"),
            Line2D([], [], color=orange, label="best fit"),
        ],
    )
    return figure
