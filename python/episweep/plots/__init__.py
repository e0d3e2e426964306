"""Figures from a cube. Each function takes an xarray Dataset and returns a matplotlib Figure.

Choose what to draw by selecting first: `paths(cube.sel(region="SP"))`.
"""

from episweep.plots._inference import posterior, sensitivity_bars
from episweep.plots._outcomes import comparison, heat_map, response, sample_response
from episweep.plots._paths import Observed, observed_series, paths, plan

__all__ = [
    "Observed",
    "comparison",
    "heat_map",
    "observed_series",
    "paths",
    "plan",
    "posterior",
    "response",
    "sample_response",
    "sensitivity_bars",
]
