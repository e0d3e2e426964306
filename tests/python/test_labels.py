"""Numbers that are right can still mislead. Cubes, tables and figures say what theirs mean."""

import os
import pickle
from pathlib import Path

import episweep
import numpy as np
import pytest
from episweep import plots
from helpers import CARD, SWEEPS, cli, refusal, run_mod, run_on, run_text


def deaths_over_every_arrival(cube, kappa, vaccine_rate, treatment_rate, saves_new_cases, weeks):
    """Follows the infected through every week in which a vaccine could come, one by one."""
    infected, susceptible = cube["path_infected"], cube["path_susceptible"]
    expected = 0
    for arrival in range(weeks):
        chance = (1 - vaccine_rate) ** arrival * (vaccine_rate if arrival < weeks - 1 else 1)
        ill = infected[0]
        for week in range(weeks):
            dying = (0.003 * 7 / 18 + kappa * ill**2) * ill
            expected += chance * (1 - treatment_rate) ** (week + 1) * dying
            ill = ill * (1 - 0.997 * 7 / 18) - dying
            if week < arrival + (not saves_new_cases) and week < weeks - 1:
                ill += susceptible[week] - susceptible[week + 1]
    return expected


@pytest.mark.parametrize("backend", ["cpu", CARD])
@pytest.mark.parametrize("timing", ["before-infection", "after-infection"])
def test_expected_deaths_are_a_mean_over_every_arrival(backend, timing):
    rows = [(0.63, 0.02, 0.03, 250, 0.6), (0, 0.1, 0, 60, 0.6), (1.5, 0.03, 0.01, 45, 0.9), (0.63, 0, 0, 250, 0.6)]
    np.savetxt("t.csv", rows, header="kappa vaccine_rate treatment_rate report_week attack_rate")
    sweep = f'model = "sir-macro"\ntable.file = "t.csv"\nparameters.vaccine_timing = "{timing}"\noutput.paths = "all"'
    cube = run_on(backend, sweep)
    for index, (kappa, vaccine_rate, treatment_rate, weeks, _) in enumerate(rows):
        paths = {name: cube[name][index] for name in ("path_infected", "path_susceptible")}
        expected = deaths_over_every_arrival(paths, kappa, vaccine_rate, treatment_rate, "before" in timing, weeks)
        assert cube["expected_deaths"][index] == pytest.approx(expected, rel=1e-7)
    assert cube["expected_deaths"][3] == pytest.approx(cube["deaths"][3], rel=1e-12)


def test_a_faster_vaccine_saves_expected_lives_and_the_cube_says_what_deaths_assume():
    asked = 'output.derivatives = { of = ["expected_deaths"], by = ["vaccine_rate"] }'
    cube = run_text(f'model = "sir-macro"\ngrid.vaccine_rate = [0.01999, 0.02, 0.02001]\n{asked}')
    central = (cube["expected_deaths"][2] - cube["expected_deaths"][0]) / 2e-5
    assert cube["d_expected_deaths_d_vaccine_rate"][1] == pytest.approx(central, rel=1e-4) and central < 0
    assert "no vaccine" in episweep.open("s.h5").deaths.long_name and "no vaccine" in cli("show", "s.h5").stdout


def test_a_users_own_expected_deaths_keeps_its_meaning():
    cube = run_text('model = "sir-macro"\noutcomes.expected_deaths = "2 * deaths"')
    assert cube["expected_deaths"] == 2 * cube["deaths"]


SAMPLED = 'model = "sir-macro"\nsample.count = 120\nsample.ranges.mortality = { from = 0.001, to = 0.01 }\n'


def test_show_never_averages_across_policies():
    cube = run_text(SAMPLED + 'parameters.containment = 0.5\ngrid.policy = ["none", "window"]')
    lines = [line.split() for line in cli("show", "s.h5").stdout.splitlines() if line.startswith("  deaths")]
    ranges, quantiles = lines[:2], lines[2:]
    assert [line[-4] for line in ranges] == [line[1] for line in quantiles] == ["none", "window"]
    np.testing.assert_allclose([float(line[-2]) for line in ranges], cube["deaths"].mean(axis=1), 1e-3)
    medians = np.quantile(cube["deaths"], 0.5, axis=1, method="inverted_cdf")
    np.testing.assert_allclose([float(line[-3]) for line in quantiles], medians, 1e-2)
    run_text(SAMPLED + 'grid.policy = ["none", "window"]\nsample.ranges.containment = { from = 0, to = 1 }')
    assert "mean" not in cli("show", "s.h5").stdout
    sweep = 'exogenous.e = "rate"\ngrid.rate = { from = 0, to = 1, count = 100 }'
    run_mod("var x; varexo e; model; x = e; end;", sweep, 2)
    assert "mean" not in cli("show", "s.h5").stdout


def test_a_sample_of_optima_has_perfect_information():
    run_text(SAMPLED + 'parameters.policy = "optimal"')
    assert "perfect information" in cli("show", "s.h5").stdout


@pytest.mark.parametrize("statistic", ["median", "mean"])
def test_a_figure_says_which_statistic_it_shows(statistic):
    cube = run_text(SAMPLED + "grid.kappa = [0, 1]\ngrid.attack_rate = [0.6]")
    figure = plots.response(episweep.open("s.h5"), "kappa", ["deaths"], statistic=statistic)
    assert f"{statistic}s over 120 draws" in figure.get_suptitle()
    expected = 100 * getattr(np, statistic)(cube["deaths"], axis=-1).ravel()
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), expected)


def test_the_regions_of_a_file_can_be_swept_alone():
    text = f'model = "sir-macro"\nregions = "{SWEEPS / "data" / "brazil-states.csv"}"\n'
    listed = (SWEEPS / "data" / "brazil-states.csv").read_text()
    regions = [own.decode() for own in run_text(text + 'grid.region = "file"')["region"]]
    assert len(regions) == 5 and regions == sorted(regions, key=listed.index)
    assert [own.decode() for own in run_text(text + 'grid.region = "all"')["region"]] == regions
    Path("r.csv").write_text(listed.replace("Amazonas", "Bahia"))
    Path("s.toml").write_text('model = "sir-macro"\nregions = "r.csv"\ngrid.region = "all"')
    assert 'region = "file"' in cli("run", "s.toml", "--force").stderr
    Path("s.toml").write_text('model = "sir-macro"\ngrid.region = "file"')
    assert "regions =" in refusal("run", "s.toml", "--force")


SUM = "var x; parameters a r; a = 0; r = 1; model; x = a + r; end;"


@pytest.mark.parametrize(
    ("header", "delimiter"), [("a r", " "), ("a,r", " "), ("a r", ","), ("drawn in NumPy\na\tr", "\t")]
)
def test_a_table_from_savetxt(header, delimiter):
    np.savetxt("t.csv", [[1, -2.5], [3, 4]], header=header, delimiter=delimiter)
    assert list(run_mod(SUM, 'table.file = "t.csv"', 2)["last_x"]) == [-1.5, 7]


def test_an_exported_outcome_is_never_a_parameter():
    run_mod(SUM, 'grid.a = [1, 2]\noutcomes.R = "100*last(path_x)"', 2)
    cli("export", "s.h5", "-o", "t.csv")
    assert list(run_mod(SUM, 'table.file = "t.csv"', 2)["last_x"]) == [2, 3]


@pytest.mark.parametrize("loaded_at_once", [0, 2**20])
def test_a_result_outlives_its_file(monkeypatch, loaded_at_once):
    monkeypatch.setattr(episweep._cube, "LOADED_AT_ONCE", loaded_at_once)
    with episweep._cube.xr.set_options(file_cache_maxsize=1):
        sweeps = [{"model": "sir-macro", "parameters": {"mortality": own}} for own in (0.001, 0.002, 0.003)]
        results = [episweep.run(sweep, "same.h5", force=True) for sweep in sweeps]
        assert pickle.loads(pickle.dumps(results[-1])).deaths == results[-1].deaths
        os.remove("same.h5")
        expected = episweep.solve("sir-macro", mortality=[0.001, 0.002, 0.003]).deaths
        np.testing.assert_array_equal([own.deaths for own in results], expected)


def test_a_masked_value_is_never_solved():
    masked = np.ma.array([0.002, 0.004], mask=[False, True])
    for values in (masked, list(masked)):
        assert list(episweep.solve("sir-macro", mortality=values).status == 1) == [True, False]
    with pytest.raises(episweep.InputError, match="masked"):
        episweep.run({"model": "sir-macro", "grid": {"mortality": masked}})


def test_a_parameter_with_the_name_of_an_option():
    Path("m.mod").write_text("""var x; parameters threads progress; threads = 1; progress = 1;
        model; x = 10*threads + progress; end; simul(periods = 2);""")
    assert list(episweep.solve("m.mod", threads=2, progress=[0, 0.5]).last_x) == [20, 20.5]


@pytest.mark.parametrize(
    ("written", "asked"), [("São Paulo", ""), ("São Paulo", "SP"), ("SP", "sao paulo"), ("USA", "US")]
)
def test_any_name_of_a_built_in_region_replaces_it(written, asked):
    header, row = (SWEEPS / "data" / "brazil-states.csv").read_text().splitlines()[:2]
    row = row.replace("São Paulo", written).replace("45919049", "1234567").replace("22782714,10306000", "600000,300000")
    Path("r.csv").write_text(f"{header}\n{row}\n")
    text = 'model = "sir-macro"\nregions = "r.csv"\noutcomes.people = "population"\n'
    assert run_text(text + (f'parameters.region = "{asked}"' if asked else ""))["people"] == 1234567
    Path("r.csv").write_text(f"{header}\n{row}\n{row.replace(written, asked or 'SP')}\n")
    assert "the same region" in refusal("run", "s.toml", "--force")
