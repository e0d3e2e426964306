import sys
from pathlib import Path

import episweep
import numpy as np
import pytest
from episweep import plots
from episweep.report._choose import choose_figures
from helpers import FIXTURES, SWEEPS, cli, refusal, write_mixed
from matplotlib.colors import to_hex
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore:.*(invalid|outlasts|no effect)")

REPORT = [sys.executable, "-m", "episweep.report"]
# These follow from each sweep file and the table in docs/python.md: paths if it stores any, a response for each numeric
# dimension of three or more values, a map for each pair of those, and otherwise bars of the outcomes.
FIGURES = {
    "appendix-epsilon": {"paths", "response-epsilon"},
    "appendix-mortality": {"paths", "response-mortality"},
    "appendix-other": {"paths", "response-alpha_other"},
    "appendix-work": {"paths", "response-alpha_work"},
    "bed-cap": {"frontier-cap", "paths", "response-cap"},
    "box": {"sample"},
    "brazil": {"paths", "outcomes"},
    "brazil-tables": {"paths", "outcomes"},
    "calibrated-mortality": {"paths", "outcomes"},
    "elasticities": {"sensitivity", "sample"},
    "hospital-overflow": {"paths", "chances", "histogram", "exceedance", "outcomes", "sample"},
    "hospital-strain": {"draws", "sample"},
    "indices": {"sensitivity", "sample"},
    "late-start": {"paths", "response-containment_start"},
    "models/federation": {"paths"},
    "models/sir-macro": {"paths", "response-rate"},
    "models/two-sector": {"paths", "response-phi1"},
    "models/two-strain": {"paths", "response-advantage", "response-escape", "map-advantage-escape"},
    "npi-base": {"plan", "outcomes"},
    "npi-gdp-loss": {"plan", "response-gdp_loss_scale"},
    "npi-icu-cap": {"plan", "outcomes"},
    "npi-min-weeks": {"plan", "outcomes"},
    "one-policy": {"common-path", "regret", "paths", "sample"},
    "own-regions": {"paths", "outcomes"},
    "release-late": {"paths", "outcomes"},
    "sair": {"paths", "response-transmission"},
    "sensitivity": {f"response-{name}" for name in ("alpha_work", "alpha_other", "epsilon", "mortality")}
    | {"map-alpha_work-alpha_other", "map-epsilon-mortality"},
    "spending": {"paths", "outcomes"},
    "spending-capacity": {"paths", "response-beds", "response-spending_effect", "map-beds-spending_effect"},
    "value-of-learning": {"value-of-learning", "paths", "response-learning_week", "sample"},
    "wide-box": {"sample"},
    "worst-cases": {"paths", "outcomes", "sample"},
    "npi-effect": {"plan", "response-effect_scale"},
    "release-early": {"paths", "outcomes"},
    "uncertainty": {"paths", "outcomes", "sample"},
    "trade-off": {
        "frontier",
        "response-containment",
        "response-start",
        "response-containment_weeks",
        "map-containment-start",
    },
    "window": {
        "frontier",
        "response-containment",
        "response-containment_start",
        "response-containment_weeks",
        "map-containment-containment_start",
    },
}


@pytest.mark.parametrize(
    "sweep",
    sorted(
        str(path.relative_to(SWEEPS).with_suffix(""))
        for path in SWEEPS.rglob("*.toml")
        if not path.stem.startswith(("fit-", "release-posterior"))
    ),
)
def test_every_ready_sweep_solves_and_gets_its_figures(sweep):
    path = SWEEPS / f"{sweep}.toml"
    assert [line[:2] for line in path.read_text().splitlines()[:3]] == ["# ", "# ", "mo"]
    settings = {"sample.count": 256} if "[sample]" in path.read_text() else {}
    if sweep == "value-of-learning":
        settings = {"sample.count": 4}
    if sweep == "worst-cases":
        episweep.run(SWEEPS / "hospital-strain.toml", set={"sample.count": 256})
        settings = {"table.file": Path("hospital-strain.h5")}
    cube = episweep.run(path, set=settings)
    assert set(np.unique(cube.status)) == ({1, 2} if sweep == "sensitivity" else {1})
    assert {exhibit.name for exhibit in choose_figures(cube, [], [])} == FIGURES[sweep]


def test_a_page_is_self_contained_and_users_names_stay_text():
    name = r"<script>alert(1)</script> $\bad{$ & co"
    Path("r.csv").write_text((SWEEPS / "data" / "brazil-states.csv").read_text().replace("Amazonas", name))
    Path("s.toml").write_text(
        f"# <b>\nmodel = 'sir-macro'\nregions = 'r.csv'\ngrid.region = ['SP', '{name}']\noutput.paths = ['infected']"
    )
    assert "episweep report s.h5" in cli("run", "s.toml").stdout
    cli("report", "s.h5")
    page = Path("s.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and "&lt;b&gt;" in page
    assert page.count("src=") == page.count('src="data:image/png') == 2
    assert [path.read_bytes()[:4] for path in Path("s-figures").iterdir()] == [b"%PDF"] * 2


def test_a_report_replaces_only_a_report():
    cli("run", write_mixed(), "--set", "alpha_work=0.1")
    for _ in range(2):
        cli("mixed.h5", "--figures", "none", program=REPORT)
    assert "is not a report" in refusal("mixed.h5", "-o", "rows.csv", program=REPORT)
    assert "is the cube" in refusal("mixed.h5", "-o", "mixed.h5", "--force", program=REPORT)
    assert "not an episweep cube" in refusal("rows.csv", program=REPORT)


def test_a_heat_map_leaves_invalid_points_blank():
    cube = episweep.run(SWEEPS / "sensitivity.toml", set={"region": "SP", "epsilon": 1e-4, "mortality": 0.003})
    drawn = plots.heat_map(cube, "alpha_work", "alpha_other", ["deaths"]).axes[0].collections[0].get_array()
    np.testing.assert_array_equal(drawn.mask, (cube.status != 1).T)


def test_observed_series_are_laid_over_paths():
    observed = plots.observed_series(SWEEPS / "fit-synthetic.toml")
    axes = plots.paths(episweep.solve("seairpd-q", paths="deaths"), observed=observed).axes[0]
    model, data = (line.get_ydata() for line in axes.lines)
    np.testing.assert_array_equal(
        data, np.loadtxt(SWEEPS / "data/synthetic-series.csv", delimiter=",", skiprows=2, usecols=2)
    )
    # The series adds up counts around the model's, each with the variance m + 0.04 m^2.
    means = np.diff(model[:63])
    assert (abs(model[1:63] - data[1:]) < 4 * np.sqrt(np.cumsum(means + 0.04 * means**2))).all()


def test_a_new_report_removes_its_own_stale_figures_and_no_others():
    cli("run", SWEEPS / "brazil.toml")
    _, folder = episweep.report("brazil.h5", figures="png")
    edited, *_ = sorted(folder.iterdir())
    edited.write_text("retouched")
    (folder / "mine.png").write_text("mine")
    episweep.report("brazil.h5")
    assert {path.name for path in folder.glob("*.png")} == {edited.name, "mine.png"}
    assert list(folder.glob("*.pdf"))


def test_correlated_draws_are_not_drawn_as_a_response():
    ranges = {
        name: {"from": low, "to": 3 * low} for name, low in [("mortality", 0.002), ("kappa", 0.5), ("epsilon", 1e-4)]
    }
    sample = {"count": 512, "ranges": ranges, "correlation": {"mortality": {"kappa": -0.9}}}
    notes = []
    exhibits = {
        own.name: own.figure
        for own in choose_figures(episweep.run({"model": "sir-macro", "sample": sample}), [], notes)
    }
    assert "mortality, kappa are correlated" in notes[-1] and "draws" in exhibits
    labels = " ".join(axes.get_xlabel() for axes in exhibits["sample"].axes)
    assert "epsilon" in labels and "mortality" not in labels and "kappa" not in labels


def test_the_frontier_has_what_nothing_beats_and_marks_the_optimum():
    cube = episweep.run(SWEEPS / "trade-off.toml", set={"start": 44})
    drawn = {line.get_label(): line.get_xydata() for line in plots.frontier(cube).axes[0].lines}
    points = drawn["dominated"]
    beaten = np.array([((points <= own).all(axis=1) & (points < own).any(axis=1)).any() for own in points])
    np.testing.assert_array_equal(drawn["the frontier"], np.unique(points[~beaten], axis=0))
    assert drawn["the optimal policy"][0, 1] == 100 * cube.deaths.sel(policy="optimal")[0, 0]
    assert drawn["no policy"][0, 1] == pytest.approx(0.27006481)


def test_a_fan_marks_the_median_trough_and_bars_have_intervals():
    cube = episweep.run(SWEEPS / "uncertainty.toml", set={"sample.count": 64, "policy": "none"})
    median, marker = plots.paths(cube, ["consumption"]).axes[0].lines
    assert marker.get_ydata()[0] == pytest.approx(100 * cube.consumption_trough.median().item())
    assert median.get_ydata().min() > marker.get_ydata()[0]
    by_region = episweep.run(SWEEPS / "box.toml", set={"sample.count": 64, "grid.region": ["SP", "AM"]})
    (whiskers,) = plots.comparison(by_region, "region", ["deaths"]).axes[0].collections
    np.testing.assert_allclose(whiskers.get_segments()[0][:, 0], 100 * by_region.deaths[0].quantile([0.025, 0.975]))


def test_hidden_dimensions_are_held_at_the_calibration_which_is_marked():
    grid = {"mortality": [0.001, 0.002, 0.006], "kappa": [0, 0.5, 1], "attack_rate": [0.6, 0.7, 0.8]}
    cube = episweep.run({"model": "sir-macro", "grid": grid})
    axes = plots.heat_map(cube, "mortality", "kappa", ["deaths"]).axes[0]
    np.testing.assert_allclose(axes.collections[0].get_array(), 100 * cube.deaths.sel(attack_rate=0.6).T)
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[0.003, 0.63]])


def test_no_policy_has_its_own_colour():
    cube = episweep.run(SWEEPS / "late-start.toml", set={"region": "SP", "grid.containment_start": [0, 40, 80]})
    colours = [to_hex(line.get_color()) for line in plots.paths(cube, ["infected"]).axes[0].lines]
    assert len(set(colours)) == len(colours) == 4 and "#000000" in colours


def test_states_are_ranked_per_head():
    cube = episweep.run(SWEEPS / "npi-base.toml")
    widths = [bar.get_width() for bar in plots.comparison(cube, "region", ["deaths"]).axes[0].patches]
    np.testing.assert_allclose(widths, np.sort(1e5 * cube.deaths / cube.population)[::-1])


def test_a_fit_has_dates_and_daily_counts_in_their_predictive_band():
    posterior = episweep.fit(SWEEPS / "fit-synthetic.toml", set={"sampler.particles": 1000})
    level, daily, residuals, *_ = plots.fit(posterior).axes
    observed = level.lines[1]
    assert str(observed.get_xdata()[0]).startswith("2020-03-05")
    np.testing.assert_allclose(daily.lines[1].get_ydata(), np.diff(observed.get_ydata()))
    assert 0.8 < residuals.lines[1].get_ydata().std() < 1.2
    # The band's top is near SciPy's quantile of the negative binomial, for the day with the most cases.
    mean, size = daily.lines[0].get_ydata().max(), 1 / float(posterior.dispersion_cases.median())
    top = daily.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(stats.nbinom.ppf(0.975, size, size / (size + mean)), rel=0.07)


def test_a_posterior_of_an_earlier_release_is_shown_drawn_and_swept():
    fixture = FIXTURES / "earlier-defaults" / "posterior.h5"
    assert "sigma_deaths" in cli("show", fixture).stdout
    level = plots.fit(episweep.open(fixture)).axes[0]
    np.testing.assert_array_equal(level.lines[1].get_ydata(), episweep.open(fixture).observed_deaths)
    cube = episweep.run({"model": "seairpd-q", "table": {"file": str(fixture)}})
    np.testing.assert_allclose(cube.deaths, episweep.open(fixture).deaths, rtol=1e-6)


@pytest.fixture
def many_states():
    header, *rows = (SWEEPS / "data" / "brazil-states.csv").read_text().splitlines()
    cells = [rows[index % 5].split(",") for index in range(27)]
    lines = [
        ",".join([f"S{index}", *own[1:-1], f"{0.006 + index * 7 % 27 / 5000:.4f}"]) for index, own in enumerate(cells)
    ]
    Path("r.csv").write_text("\n".join([header, *lines]))
    grid = {"region": "file", "policy": ["none", "optimal"]}
    return episweep.run({"model": "sir-macro", "regions": "r.csv", "grid": grid, "output": {"paths": ["infected"]}})


@pytest.mark.parametrize(("width", "inches"), [(None, None), ("column", 3.4), ("page", 6.9)])
def test_many_regions_have_one_order_and_fit_a_page(many_states, width, inches):
    order = list(many_states.region.sortby(-many_states.deaths.sel(policy="none")).values)
    with plots.sized(width):
        panels, league, *more = (exhibit.figure for exhibit in choose_figures(many_states, [], [], "region"))
    assert [axes.get_title("left") for axes in panels.axes] == order
    assert [label.get_text() for label in league.axes[0].get_yticklabels()] == order
    np.testing.assert_array_equal(
        panels.axes[3].lines[1].get_ydata(), 100 * many_states.path_infected.sel(region=order[3], policy="optimal")
    )
    np.testing.assert_array_equal(
        league.axes[0].lines[1].get_xdata(), 100 * many_states.peak_infected.sel(region=order, policy="optimal")
    )
    assert panels.get_figwidth() == (inches or 6.9) and panels.get_figheight() <= 8.5
    assert league.get_figwidth() == inches if inches else league.get_figheight() < 6
    assert sum(len(figure.axes) for figure in (league, *more)) == 5
    assert all(figure.get_figheight() <= 9.1 for figure in (league, *more))


def test_a_report_has_facets_as_pdfs():
    episweep.run(
        SWEEPS / "appendix-epsilon.toml", "s.h5", set={"output.outcomes": ["deaths"], "output.paths": ["infected"]}
    )
    cli("report", "s.h5", "--facet", "region", "--width", "column")
    names = sorted(path.name for path in Path("s-figures").iterdir())
    assert names == ["01-infected-by-region.pdf", "02-deaths-epsilon-by-region.pdf", "03-outcomes.pdf"]
    assert b"/MediaBox [ 0 0 244.8 " in Path("s-figures", names[0]).read_bytes()
    assert "must be one of" in refusal("report", "s.h5", "--facet", "state")
    assert "'column', 'page'" in refusal("report", "s.h5", "--width", "wide")
