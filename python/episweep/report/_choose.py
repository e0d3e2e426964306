"""Which figures suit what a cube holds."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import episweep
from episweep import _summary, plots
from episweep.plots import _cube, _decisions, _distributions, _frontier, _inference, _outcomes, _samples, _style
from episweep.plots._facets import MOST_PANELS, facet_dimension
from episweep.plots._outcomes import Statistic

MOST_FACETS = 6
FAN = (
    ", over the draws. A line is the median in each period, and is no one draw's path. Draws turn at different times, "
    "so its peaks and troughs are shallower than theirs, whose median a diamond marks."
)
# A dimension that changes nothing but these, directly or through [derived], is a choice of policy.
POLICY_PARAMETERS = {"policy", "containment", "containment_start", "containment_weeks", "containment_file"}


class Exhibit(NamedTuple):
    name: str
    caption: str
    figure: Figure


def _facets(cube: xr.Dataset, dimensions: Sequence[str]) -> Iterator[xr.Dataset]:
    """Every cell of these dimensions. If they are many: the ends and the calibration of one, the others held."""
    if math.prod(cube.sizes[name] for name in dimensions) > MOST_FACETS:
        first, *others = dimensions
        cube, size, dimensions = _cube.hold(cube, others), cube.sizes[first], [first]
        usual = int(np.argmax(cube[first].values == _cube.hold(cube, [first])[first].values.ravel()[0]))
        cube = cube.isel({first: sorted({0, usual or size // 2, size - 1})}) if size > MOST_FACETS else cube
    for cell in itertools.product(*(range(cube.sizes[name]) for name in dimensions)):
        yield cube.isel(dict(zip(dimensions, cell, strict=True)))


def _axes(cube: xr.Dataset) -> list[str]:
    return [
        name
        for name in _cube.grid(cube)
        if name not in _cube.DRAWN_DIMENSIONS and _cube.is_numeric(cube, name) and cube.sizes[name] > 2
    ]


def _held_for_panels(cube: xr.Dataset, shown: Sequence[str]) -> xr.Dataset:
    """Beside those and the policy, it keeps the last dimension that is short enough for colours in a small panel."""
    others = [name for name in _cube.grid(cube) if name not in (*shown, _cube.role(cube, "policy_parameter"))]
    coloured = [name for name in others if cube.sizes[name] <= (2 if _cube.draws(cube) else 6)][-1:]
    return _cube.hold(cube, [name for name in others if name not in coloured])


def _outcomes_in_panels(cube: xr.Dataset, by: str) -> Iterator[Exhibit]:
    for axis in [name for name in _axes(cube) if name != by][:2]:
        held = _held_for_panels(cube, [by, axis])
        for name in _cube.outcomes(cube):
            statistic: Statistic = "mean" if _distributions.is_chance(cube, name) else "median"
            figure = plots.small_multiples(held, by, name, axis, statistic=statistic)
            yield Exhibit(f"{name}-{axis}-by-{by}", f"How {name} responds to {axis}, for each {by}.", figure)


def _longer_scenarios_text(cube: xr.Dataset) -> str:
    if "longest_horizon" not in cube.attrs or "solved_horizon" not in cube:
        return ""
    weeks = cube.sizes["week"]
    longer = int((_cube.solved(cube, "solved_horizon") > weeks).sum())
    if not longer:
        return ""
    counted = "kept draws" if _summary.is_summary(cube) else "scenarios" if cube.status.size > 1 else "scenario"
    verb = "goes" if longer == 1 else "go"
    return f" {longer:,} of {cube.status.size:,} {counted} {verb} on past the {weeks} stored weeks."


def _path_figures(cube: xr.Dataset, observed: Sequence[plots.Observed], by: str | None) -> Iterator[Exhibit]:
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
    if by:
        for name in names:
            figure = plots.small_multiples(_held_for_panels(cube, [by]), by, f"path_{name}")
            yield Exhibit(f"{name}-by-{by}", f"The path {name} for each {by}, on common axes.", figure)
        return
    # Colours go to the last dimension, and the policy has the dashes. Fans hide each other, so they get few.
    others = [name for name in _cube.grid(cube) if name != _cube.role(cube, "policy_parameter")]
    if others and cube.sizes[others[-1]] <= (4 if _cube.draws(cube) else 60):
        others.pop()
    caption = "Paths over time" + (FAN if _cube.draws(cube) else ".")
    for facet in _facets(cube, others):
        for first in range(0, len(names), 6):
            yield Exhibit("paths", caption, plots.paths(facet, names[first : first + 6], observed))


def _grid_figures(cube: xr.Dataset, outcomes: Sequence[str], statistic: Statistic) -> Iterator[Exhibit]:
    axes = _axes(cube)
    categories = [name for name in _cube.grid(cube) if name not in axes]
    over = f" Values are {statistic}s over the draws." if _cube.draws(cube) else ""
    categories.sort(key=lambda name: not _outcomes.is_league(cube, name))
    if categories and not axes and cube.sizes[categories[0]] <= 60:
        colours = [name for name in categories[1:] if cube.sizes[name] <= 8][:1]
        held = _cube.hold(cube, [name for name in categories[1:] if name not in colours])
        for names in _outcomes.in_pages(held, categories[0], outcomes):
            yield Exhibit(
                "outcomes",
                f"Outcomes by {categories[0]}.{over}",
                plots.comparison(held, categories[0], names, statistic=statistic),
            )
    for axis in axes[:6]:
        rest = [name for name in categories + axes if name not in (axis, _cube.role(cube, "policy_parameter"))]
        colours = [name for name in rest if cube.sizes[name] <= (60 if name in categories else 8)][:1]
        held = _cube.hold(cube, [name for name in rest if name not in colours])
        yield Exhibit(
            f"response-{axis}",
            f"How outcomes respond to {axis}.{over}",
            plots.response(held, axis, outcomes, statistic=statistic),
        )
    for x, y in list(zip(axes[::2], axes[1::2], strict=False))[:3]:
        yield Exhibit(
            f"map-{x}-{y}",
            f"Outcomes over {x} and {y}. A blank point is invalid or unsolved.{over}",
            plots.heat_map(cube, x, y, outcomes, statistic=statistic),
        )


def _policy_dimensions(cube: xr.Dataset) -> list[str]:
    """A name of the user's own counts if every parameter that is derived is a policy's."""
    derived = set(cube.attrs.get("derived_parameters", "").split())
    models_own = set(episweep.models(cube.attrs["model"]).parameters.index)
    is_policy = derived and derived <= POLICY_PARAMETERS
    names = [name for name in _cube.grid(cube) if name in POLICY_PARAMETERS or (is_policy and name not in models_own)]
    drawn = set(_cube.drawn_parameters(cube))
    return names + (_cube.draws(cube) if drawn and drawn <= POLICY_PARAMETERS else [])


def _frontier_figures(cube: xr.Dataset) -> Iterator[Exhibit]:
    varied = set(f"{cube.attrs.get('swept_parameters', '')} {cube.attrs.get('derived_parameters', '')}".split())
    if "deaths" not in cube or "containment" not in varied or "model_text" in cube.attrs:
        return
    cube = _cube.thin(cube)
    policies = _policy_dimensions(cube)
    others = [name for name in _cube.dimensions(cube) if name not in policies]
    if not policies or set(others) & set(_cube.draws(cube)):
        return
    caption = (
        "Deaths against lost consumption, with a point for each policy. A faint one is dominated: another costs "
        "fewer lives and less consumption. Welfare also counts leisure, and when the losses come."
    )
    for facet in _facets(cube, others):
        if _frontier.lost_consumption(facet) is not None:
            yield Exhibit("frontier", caption, plots.frontier(facet))


def _sample_figures(cube: xr.Dataset, notes: list[str]) -> Iterator[Exhibit]:
    if not _cube.draws(cube):
        return
    pairs = _samples.correlated_pairs(cube)
    correlated = list(dict.fromkeys(name for pair in pairs for name in pair[:2]))
    if pairs:
        notes.append(
            f"The draws of {', '.join(correlated)} are correlated, so no outcome is drawn against one of them: its "
            "slope would mix in the others' effects, and can have the wrong sign."
        )
        x, y, correlation = pairs[0]
        caption = f"The draws of {x} and {y}, whose rank correlation is {correlation:.2f}, coloured by each outcome."
        yield Exhibit("draws", caption, plots.joint_draws(cube, x, y))
    sampled = [name for name in _cube.drawn_parameters(cube) if name not in correlated]
    pages = math.ceil(len(sampled) / min(4, int((_style.printed_width() or 10) / 1.6)))
    for page in range(pages):
        parameters = sampled[page * len(sampled) // pages : (page + 1) * len(sampled) // pages]
        over = f"the {cube.sizes['sample']:,} kept draws" if _summary.is_summary(cube) else "the solved scenarios"
        caption = f"Outcomes against the sampled parameters, over {over}."
        yield Exhibit("sample", caption, plots.sample_response(cube, parameters))


def _decision_figures(cube: xr.Dataset) -> Iterator[Exhibit]:
    if "optimise" not in cube.attrs.get("searched_by", ""):
        return
    across = cube.objective.attrs.get("common_to") if "objective" in cube else None
    cells = [name for name in _cube.dimensions(cube) if name != across]
    if across in cube.dims and _decisions.controls_with_own_optima(cube):
        caption = "The one path that is best across the draws, and what each would choose if its parameters were known."
        for facet in _facets(cube, cells):
            yield Exhibit("common-path", caption, plots.common_path(facet))
    if "regret" in cube and across in _cube.draws(cube):
        caption = (
            "Regret, which is what a draw loses by the common choice. Its mean is the value of perfect information."
        )
        for facet in _facets(cube, cells):
            yield Exhibit("regret", caption, plots.histogram(facet, ["regret"]))
    if date := _decisions.learning_dimension(cube):
        caption = f"What the planner gains over the one common path, by learning which draw is true at each {date}."
        for facet in _facets(cube, [name for name in cells if name != date]):
            yield Exhibit("value-of-learning", caption, plots.value_of_learning(facet))
    if _decisions.shadow_prices(cube) and "objective" in cube and "sample" not in cube.objective.dims:
        for cap in _axes(cube)[:3]:
            held = _cube.hold(cube, [name for name in cells if name != cap])
            caption = f"The best objective at each {cap}, and what loosening each constraint would gain."
            yield Exhibit(f"frontier-{cap}", caption, plots.cap_frontier(held, cap))


def _distribution_figures(cube: xr.Dataset) -> Iterator[Exhibit]:
    # Morris walks are no sample of the parameters' distributions.
    if not _cube.draws(cube) or cube.attrs.get("sample_method") == "morris":
        return
    chances = [name for name in _cube.outcomes(cube) if _distributions.is_chance(cube, name)]
    spread = [name for name in _cube.outcomes(cube) if name not in chances]
    for exhibit in _grid_figures(cube, chances, "mean") if chances else ():
        yield exhibit._replace(name=exhibit.name.replace("outcomes", "chances"))
    if spread and _summary.is_summary(cube):
        coloured = [name for name in _cube.grid(cube) if cube.sizes[name] <= 8][-1:]
        held = _cube.hold(cube, [name for name in _cube.grid(cube) if name not in coloured])
        yield Exhibit("histogram", "How the outcomes are spread over the draws.", plots.histogram(held, spread))
        yield Exhibit("exceedance", "The chance that an outcome exceeds each value.", plots.exceedance(held, spread))


def _statistic_figures(cube: xr.Dataset, by: str | None) -> Iterator[Exhibit]:
    """The figures of the outcomes across the grid. `by` is the dimension that is to have panels."""
    yield from _distribution_figures(cube)
    if by:
        yield from _outcomes_in_panels(cube, by)
    # The median of an outcome that is 0 or 1 says next to nothing.
    spread = [
        name for name in _cube.headlines(cube) if not (_cube.draws(cube) and _distributions.is_chance(cube, name))
    ]
    if spread:
        shown = _cube.hold(cube, [name for name in _axes(cube) if name != by]) if by else cube
        yield from _grid_figures(shown, spread[:6], "median")


def _sensitivity_figures(cube: xr.Dataset, notes: list[str]) -> Iterator[Exhibit]:
    differentiated = [name for name in cube.attrs.get("derivatives_of", "").split() if name in cube][:6]
    has_indices = cube.attrs["sample_method"] in ("saltelli", "morris")
    if not (has_indices or differentiated):
        return
    try:
        indices = episweep.sensitivity(
            cube, list(dict.fromkeys((_cube.outcomes(cube) if has_indices else []) + differentiated))
        )
    except episweep.InputError as refusal:
        notes.append(f"No sensitivity indices: {refusal}")
        return
    for facet in _facets(indices, [str(name) for name in indices.dims if name not in ("outcome", "parameter")]):
        for kind in (kind for kind in _inference.KINDS if kind in indices):
            yield Exhibit(
                "sensitivity", "Which parameters matter for each outcome.", plots.sensitivity_bars(facet, kind)
            )


def choose_figures(
    cube: xr.Dataset, observed: Sequence[plots.Observed], notes: list[str], facet: str = ""
) -> Iterator[Exhibit]:
    """Adds to `notes` what a reader would miss and why. Regions that are too many for colours get panels unasked."""
    by = facet_dimension(cube, facet) if facet else None
    place = _cube.place_dimension(cube)
    if not by and not observed and place and _outcomes.is_league(cube, place) and cube.sizes[place] <= MOST_PANELS:
        by = place
    cube = _outcomes.in_league_order(cube)
    if "fitted_parameters" in cube.attrs:
        caption = (
            "The posterior against the data. About 95% of the points should lie in the light, predictive band. "
            "The fit takes the residuals to be independent, so where they run in waves its intervals are too narrow."
        )
        yield Exhibit("fit", caption, plots.fit(cube))
        yield Exhibit("posterior", "The posterior of the fitted parameters.", plots.posterior(cube))
        return
    if "sample_method" in cube.attrs:
        yield from _sensitivity_figures(cube, notes)
    yield from _decision_figures(cube)
    if (biased := _cube.biased(cube)).any():
        cure = "summary.drop_unsolved = true in the sweep" if _summary.is_summary(cube) else "--drop-unsolved"
        notes.append(
            "No statistics are drawn where over 0.1% of the draws are unsolved, since the rest may be a biased sample. "
            f"For those of the solved draws alone, give {cure}."
        )
    yield from _frontier_figures(cube)
    if not _cube.path_names(cube):
        notes.append(
            "This cube has no paths, so there are no figures over time. [output] paths in the sweep file stores some."
        )
    if not biased.all():
        for exhibit in _path_figures(cube, observed, by):
            yield exhibit._replace(caption=exhibit.caption + _longer_scenarios_text(cube))
    if not _cube.headlines(cube):
        notes.append(
            "This cube has no outcomes, so there are no figures of them. [output] outcomes lists those stored."
        )
        return
    swept = cube.attrs.get("swept_parameters", "").split()
    if missing := [name for name in swept if name not in cube.variables]:
        notes.append(f"There are no figures against {', '.join(missing)}, which [output] inputs did not store.")
    lacking = {name: _cube.lacking(cube, name) for name in _cube.headlines(cube)}
    if names := [name for name, cells in lacking.items() if cells.any()]:
        notes.append(
            f"No statistics of {', '.join(names)} are drawn where over 0.1% of the solved draws have no value, since "
            "the rest may be a biased sample. For those of the draws that have one, give --drop-unsolved."
        )
    if shown := [name for name, cells in lacking.items() if not (cells | biased).all()]:
        yield from _statistic_figures(cube.assign_attrs(headline_outcomes=" ".join(shown)), by if facet else None)
    yield from _sample_figures(cube, notes)
