"""Figures from a cube. Each function takes an xarray Dataset and returns a matplotlib Figure.

Choose what to draw by selecting first: `paths(cube.sel(region="SP"))`.
"""

from episweep.plots._boxes import boxes
from episweep.plots._decisions import cap_frontier, common_path, value_of_learning
from episweep.plots._distributions import exceedance, histogram
from episweep.plots._facets import small_multiples
from episweep.plots._fit import fit
from episweep.plots._frontier import frontier
from episweep.plots._inference import posterior, sensitivity_bars
from episweep.plots._outcomes import comparison, heat_map, response
from episweep.plots._paths import Observed, observed_series, paths, plan
from episweep.plots._samples import joint_draws, sample_response
from episweep.plots._style import sized

__all__ = [
    "Observed",
    "boxes",
    "cap_frontier",
    "common_path",
    "comparison",
    "exceedance",
    "fit",
    "frontier",
    "heat_map",
    "histogram",
    "joint_draws",
    "observed_series",
    "paths",
    "plan",
    "posterior",
    "response",
    "sample_response",
    "sensitivity_bars",
    "sized",
    "small_multiples",
    "value_of_learning",
]
