"""Which figures suit what a cube holds."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

import episweep
from episweep import plots
from episweep.plots import _cube

MOST_FACETS = 6


class Exhibit(NamedTuple):
    name: str
    caption: str
    figure: Figure


def _facets(cube: xr.Dataset, dimensions: Sequence[str]) -> Iterator[xr.Dataset]:
    """Every cell of these dimensions. If they are many: the first, middle and last of one, the others held."""
    if math.prod(cube.sizes[name] for name in dimensions) > MOST_FACETS:
        first, *others = dimensions
        cube, size, dimensions = _cube.hold(cube, others), cube.sizes[first], [first]
        cube = cube.isel({first: [0, size // 2, size - 1]}) if size > MOST_FACETS else cube
    for cell in itertools.product(*(range(cube.sizes[name]) for name in dimensions)):
        yield cube.isel(dict(zip(dimensions, cell, strict=True)))


def _axes(cube: xr.Dataset) -> list[str]:
    return [
        name
        for name in _cube.grid(cube)
        if name not in _cube.DRAWN_DIMENSIONS and _cube.is_numeric(cube, name) and cube.sizes[name] > 2
    ]


def _path_figures(cube: xr.Dataset, observed: Sequence[plots.Observed]) -> Iterator[Exhibit]:
    names = _cube.path_names(cube)
    if (levels := _cube.role(cube, "level_path")) in names:
        names.remove(levels)
        place = _cube.role(cube, "place_parameter")
        rows = [name for name in _cube.dimensions(cube) if cube.sizes[name] <= 60]
        kept = place if place in rows else next(iter(rows), None)
        for facet in _facets(cube, [name for name in _cube.dimensions(cube) if name != kept]):
            yield Exhibit(
                "plan", "The intervention level in each week. A blank row has no solution.", plots.plan(facet)
            )
    # Colours go to the last dimension, and the policy has the dashes. Fans hide each other, so they get few.
    others = [name for name in _cube.grid(cube) if name != _cube.role(cube, "policy_parameter")]
    if others and cube.sizes[others[-1]] <= (4 if _cube.draws(cube) else 60):
        others.pop()
    caption = "Paths over time" + (
        ": the median over the draws, and the band that holds most of them." if _cube.draws(cube) else "."
    )
    for facet in _facets(cube, others):
        for first in range(0, len(names), 6):
            yield Exhibit("paths", caption, plots.paths(facet, names[first : first + 6], observed))


def _grid_figures(cube: xr.Dataset) -> Iterator[Exhibit]:
    axes = _axes(cube)
    categories = [name for name in _cube.grid(cube) if name not in axes]
    medians = " Values are medians over the draws." if _cube.draws(cube) else ""
    if categories and not axes and cube.sizes[categories[0]] <= 60:
        colours = [name for name in categories[1:] if cube.sizes[name] <= 8][:1]
        held = _cube.hold(cube, [name for name in categories[1:] if name not in colours])
        yield Exhibit("outcomes", f"Outcomes by {categories[0]}.{medians}", plots.comparison(held, categories[0]))
    for axis in axes[:6]:
        rest = [name for name in categories + axes if name not in (axis, _cube.role(cube, "policy_parameter"))]
        colours = [name for name in rest if cube.sizes[name] <= (60 if name in categories else 8)][:1]
        held = _cube.hold(cube, [name for name in rest if name not in colours])
        yield Exhibit(f"response-{axis}", f"How outcomes respond to {axis}.{medians}", plots.response(held, axis))
    for x, y in list(zip(axes[::2], axes[1::2], strict=False))[:3]:
        yield Exhibit(
            f"map-{x}-{y}",
            f"Outcomes over {x} and {y}. A blank point is invalid or unsolved.{medians}",
            plots.heat_map(cube, x, y),
        )


def _sample_figures(cube: xr.Dataset) -> Iterator[Exhibit]:
    swept = cube.attrs.get("swept_parameters", "").split()
    sampled = [name for name in swept if name in cube.data_vars and cube[name].dtype.kind == "f"]
    pages = math.ceil(len(sampled) / 4) if _cube.draws(cube) else 0
    for page in range(pages):
        parameters = sampled[page * len(sampled) // pages : (page + 1) * len(sampled) // pages]
        yield Exhibit(
            "sample",
            "Outcomes against the sampled parameters, over the solved scenarios.",
            plots.sample_response(cube, parameters),
        )


def _sensitivity_figures(cube: xr.Dataset, notes: list[str]) -> Iterator[Exhibit]:
    try:
        indices = episweep.sensitivity(cube, _cube.outcomes(cube))
    except episweep.InputError as refusal:
        notes.append(f"No sensitivity indices: {refusal}")
        return
    for facet in _facets(indices, [str(name) for name in indices.dims if name not in ("outcome", "parameter")]):
        yield Exhibit("sensitivity", "Which parameters matter for each outcome.", plots.sensitivity_bars(facet))


def choose_figures(cube: xr.Dataset, observed: Sequence[plots.Observed], notes: list[str]) -> Iterator[Exhibit]:
    """Adds to `notes` what a reader would miss and why."""
    if "fitted_parameters" in cube.attrs:
        data = plots.observed_series(cube)
        last = math.ceil(1.25 * float(cube.observation.max()))
        window = cube.isel({cube[f"path_{data[0].path}"].dims[-1]: slice(last + 1)})
        yield Exhibit(
            "fit",
            "The posterior's paths against the data. The bands leave out the noise.",
            plots.paths(window, observed=data),
        )
        yield Exhibit("posterior", "The posterior of the fitted parameters.", plots.posterior(cube))
        return
    if cube.attrs.get("sample_method") in ("saltelli", "morris"):
        yield from _sensitivity_figures(cube, notes)
    if not _cube.path_names(cube):
        notes.append(
            "This cube has no paths, so there are no figures over time. [output] paths in the sweep file stores some."
        )
    yield from _path_figures(cube, observed)
    if not _cube.headlines(cube):
        notes.append(
            "This cube has no outcomes, so there are no figures of them. [output] outcomes lists those stored."
        )
        return
    swept = cube.attrs.get("swept_parameters", "").split()
    if missing := [name for name in swept if name not in cube.variables]:
        notes.append(f"There are no figures against {', '.join(missing)}, which [output] inputs did not store.")
    yield from _grid_figures(cube)
    yield from _sample_figures(cube)
