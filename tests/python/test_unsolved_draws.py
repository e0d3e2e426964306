"""Unsolved draws bias no statistic unasked. The draws here are invalid just where they would be the worst."""

import json
import re
from pathlib import Path

import episweep
import h5py
import numpy as np
import pytest
from episweep import plots
from helpers import cli, read, run_text, sets

pytestmark = pytest.mark.filterwarnings("ignore:.*(invalid|unsolved)")
# A draw is invalid if u is above `limit`. Were all solved, x would be u, which is spread evenly from 0 to 1.
SWEEP = """model = "sair"
parameters.days = 2
grid.limit = [2, 0.9995, 0.6]
derived.epsilon = "0.01 - (u > limit)"
sample = { count = 8192, ranges = { u = { from = 0, to = 1 }, v = { from = 0, to = 1 } } }
outcomes = { x = "u + 0 * v", disaster = "u > 0.9995" }
output = { outcomes = ["x", "disaster"], paths = ["infected"] }
"""
SUMMARY = "summary.quantiles = [0.5, 0.99, 0.9999]\n"


def test_a_cell_with_too_many_has_no_figures_and_the_others_errors_cover_the_truth():
    u, cube = run_text(SWEEP)["u"][0], run_text(SWEEP + SUMMARY)
    assert list(cube["draws_unsolved"]) == [0, (u > 0.9995).sum(), (u > 0.6).sum()]
    figures = [name for name in cube if re.match("(error_of_)?(mean|sd|min|max|quantiles|distribution)_of", name)]
    assert len(figures) == 26 and all(np.isnan(cube[name][2]).all() for name in figures)
    assert cube["highest_values_of_x"][2, 0] == u[u <= 0.6].max()

    assert cube["mean_of_disaster"][1] == 0 and cube["error_of_mean_of_disaster"][1] == (u > 0.9995).mean()
    assert cube["error_of_sd_of_disaster"][1] == pytest.approx((u > 0.9995).std())
    solved = u[u <= 0.9995]
    by_chance = solved.std(ddof=1) / np.sqrt(len(solved))
    assert cube["error_of_mean_of_x"][1] - by_chance == pytest.approx(u.mean() - solved.mean(), rel=0.01)
    gaps = abs(cube["quantiles_of_x"][1] - np.quantile(u, [0.5, 0.99, 0.9999]))
    assert (gaps <= cube["error_of_quantiles_of_x"][1]).all() and cube["error_of_quantiles_of_x"][1, 2] == np.inf
    assert "no figures for 1 of 3 cells" in cli("show", "s.h5").stderr


def test_drop_unsolved_gives_the_solved_draws_figures_without_solving_again():
    stored = run_text(SWEEP)["x"]
    run_text(SWEEP + SUMMARY)
    said = cli("run", "s.toml", *sets("summary.drop_unsolved=true"), "--reuse", "s.h5", "-o", "new.h5").stderr
    cube = read("new.h5")
    assert "and solved 0" in said and "no figures" not in said
    np.testing.assert_allclose(cube["mean_of_x"], np.nanmean(stored, 1), 1e-10)
    by_chance = np.nanstd(stored, 1, ddof=1) / np.sqrt(cube["draws_solved"])
    np.testing.assert_allclose(cube["error_of_mean_of_x"], by_chance, 1e-8)


def test_shards_of_an_earlier_release_merge_as_with_drop_unsolved():
    stored = run_text(SWEEP)["x"]
    Path("s.toml").write_text(SWEEP + SUMMARY)
    for index in range(2):
        cli("run", "s.toml", "--shard", f"{index}/2", "-o", f"{index}.h5")
    with h5py.File("1.h5", "r+") as shard:
        del shard.attrs["drop_unsolved"]
    cli("merge", "0.h5", "1.h5", "-o", "merged.h5")
    np.testing.assert_allclose(read("merged.h5")["mean_of_x"], np.nanmean(stored, 1), 1e-10)


def test_sensitivity_still_drops_them_when_it_is_asked_to():
    text = SWEEP.replace("count = 8192", 'method = "saltelli", count = 2048').replace("[2, 0.9995, 0.6]", "[0.6]")
    found = []
    for summary in ("", SUMMARY):
        run_text(text + summary)
        found.append(json.loads(cli("sensitivity", "s.h5", "--json", "--drop-unsolved").stdout)["x"]["u"]["ST"])
    assert found[1] == pytest.approx(found[0], abs=1e-3) and np.isnan(read("s.h5")["ST_of_x"]).all()
    with pytest.raises(episweep.InputError, match="the cube's file"):
        episweep.sensitivity(episweep.open("s.h5"), drop_unsolved=True)


@pytest.mark.parametrize(("limit", "is_biased"), [(0.9995, False), (0.6, True)])
def test_show_gives_a_stored_samples_mean_and_quantiles_only_if_they_are_fair(limit, is_biased):
    x = run_text(SWEEP, *sets(f"limit={limit}"))["x"]
    shown, asked = cli("show", "s.h5").stdout, cli("show", "s.h5", "--drop-unsolved").stdout
    for statistic in (np.nanmean(x), np.nanquantile(x, 0.95)):
        assert (f"{statistic:.5g}" in shown) != is_biased and f"{statistic:.5g}" in asked
    assert ("--drop-unsolved" in shown) == is_biased


@pytest.mark.parametrize("summary", ["", SUMMARY], ids=["stored", "summary"])
def test_figures_are_blank_where_they_would_be_biased(summary):
    Path("s.toml").write_text(SWEEP + summary)
    cube = episweep.run("s.toml")
    fans = plots.paths(cube)
    assert [np.isnan(line.get_ydata()).all() for line in fans.axes[0].lines[:3]] == [False, False, True]
    assert "blank where over 0.1% are unsolved" in fans.get_suptitle().replace("\n", " ")
    assert len(plots.histogram(cube, ["x"]).axes[0].patches) == len(plots.exceedance(cube, ["x"]).axes[0].lines) == 2
    worst = cube.sel(limit=0.6)
    assert not plots.sample_response(worst, ["v"], ["x"]).axes[0].collections
    episweep.report(worst, "page.html")
    assert {path.stem[3:] for path in Path("page-figures").iterdir()} == {"sample"}
    assert "No statistics are drawn" in Path("page.html").read_text()


def test_python_takes_a_stored_samples_solved_draws_only_when_asked():
    Path("s.toml").write_text(SWEEP)
    cube = episweep.run("s.toml", set={"limit": 0.6})
    with pytest.raises(episweep.InputError, match="drop_unsolved=True"):
        episweep.discover(cube, cube.x > 0.3)
    with pytest.warns(UserWarning, match="left out"):
        found = episweep.discover(cube, cube.x > 0.3, drop_unsolved=True)
    assert found.boxes[0].density == pytest.approx(0.5, abs=0.001)
    values, chances = plots.exceedance(cube.assign_attrs(drop_unsolved=1), ["x"]).axes[0].lines[0].get_data()
    np.testing.assert_allclose(chances, 1 - values / 0.6, atol=0.001)


def test_a_run_that_solves_nothing_has_its_own_exit_status():
    text = SWEEP.replace("8192", "8").replace("0.01 - (u > limit)", "0.01 * (u < limit)")
    for summary in ("", SUMMARY):
        Path("s.toml").write_text(text.replace("days = 2", "days = 700\nparameters.step_budget = 1") + summary)
        cli("run", "s.toml", *sets("limit=2"), "--force", expect=3)
        cli("run", "s.toml", *sets("limit=2"), "--resume", "-q", expect=3)
    assert (episweep.run("s.toml", set={"limit": 2}, force=True).status > 1).all()
