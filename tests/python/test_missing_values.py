"""A missing value, or a week that is not stored, decides no condition and biases no statistic."""

import io
import re
from pathlib import Path

import episweep
import h5py
import numpy as np
import pandas as pd
import pytest
from episweep import plots
from helpers import CARD, cli, refusal, run_mod, run_on, run_text

nan = np.nan
# By hand, s is 1, 1/2, 1/4 and 1/8. So is a, but in period k, where it is free.
FREE = """var a s; varexo e n; parameters k th; k = 0; th = 1; model; s = 0.5*s(-1) + e; (n - k)*a = (n - k)*th*s; end;
shocks; var e; periods 1; values 1; var n; periods 1 2 3 4; values 1 2 3 4; end;"""


def chosen(condition, column):
    return list(pd.read_csv(io.StringIO(cli("export", "s.h5", "--where", condition).stdout))[column])


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_comparison_with_a_missing_value_has_none_unless_the_rest_decides(backend):
    expected = {
        "first(path_a) > 0.1": [1, nan, 1],
        "sum(path_a > 0.2)": [3, nan, nan],
        "max_a != 0": [1, nan, nan],
        "not last(path_a)": [0, 0, nan],
        "k > 3 and max(path_a) > 0.5": [0, 0, nan],
        "k > 3 or max(path_a) > 0.5": [1, nan, 1],
        "max(path_a) == max(path_a)": [1, 0, 0],
        "sum(path_s > 0.2)": [3, 3, 3],
        "sqrt(2 - k) < 5": [1, 1, nan],
    }
    Path("m.mod").write_text(FREE + "perfect_foresight_setup(periods = 4); perfect_foresight_solver;")
    lines = "\n".join(f'x{i} = "{formula}"' for i, formula in enumerate(expected))
    cube = run_on(backend, f'model = "m.mod"\ngrid.k = [-1, 1, 4]\n[outcomes]\n{lines}')
    for i, (formula, values) in enumerate(expected.items()):
        np.testing.assert_array_equal(cube[f"x{i}"], values, formula)


def test_a_condition_does_not_take_a_free_value_for_the_end_of_a_path():
    run_mod(FREE, "grid.k = [-1, 1, 4]", 4)
    assert chosen("last(path_a) > 0", "k") == [-1, 1]
    assert chosen("not (max(path_a) > 2)", "k") == [-1]
    assert chosen("max_a != max_a", "k") == [1, 4]


def test_a_derivative_through_a_comparison():
    """It is that of th * (1 + 1/2 + 1/4)."""
    outcomes = 'outcomes.x = "sum(path_a * (path_a > 0.2))"\noutput.derivatives = { of = ["x"], by = ["th"] }'
    cube = run_mod(FREE, f"grid.k = [-1, 2]\n{outcomes}", 4)
    np.testing.assert_allclose([cube["x"], cube["d_x_d_th"]], [[1.75, nan]] * 2)


def test_a_models_digest_is_that_of_a_release_whose_comparisons_ignored_missing_values():
    """The digest is the one that such a release wrote for this sweep."""
    Path("m.mod").write_text(
        "var y; varexo e; model; y = 0.5*y(-1) + e; end; "
        "perfect_foresight_setup(periods = 3); perfect_foresight_solver;"
    )
    run_text(
        'model = "m.mod"\n[optimise]\ncontrols.e = { from = 0, to = 1 }\n'
        'minimise = "sum((path_y - 1)^2 * (path_y < 5 and t > 0))"'
    )
    with h5py.File("s.h5") as cube:
        assert cube.attrs["model_digest"] == "dae1e7eae0f72c8fd15514f93e2b6247"


def test_an_optimiser_does_not_prefer_a_missing_value():
    search = 'optimise = { parameters.k = { from = 1, to = 5, whole = true }, minimise = "sum(path_a > 0.2)" }'
    cube = run_mod(FREE, search, 4)
    assert cube["k"] == 5 and cube["objective"] == 3


# The outcomes are missing just where they would be highest. Were they not, the chance would be 0.4.
SAMPLE = """model = "sair"
parameters.days = 2
sample = { count = 1024, ranges.u = { from = 0, to = 1 } }
outcomes = { x = "u + 0 * sqrt(0.6 - u)", bad = "x > 0.6", whole = "u" }
output.outcomes = ["x", "bad", "whole"]
"""


def rows_of(name, *options):
    return [
        line.split()[1:] for line in cli("show", "s.h5", *options).stdout.splitlines() if line.split()[:1] == [name]
    ]


def test_show_has_no_mean_or_quantiles_of_an_outcome_that_many_draws_lack():
    u = run_text(SAMPLE)["u"]
    assert f"no value of x in {(u > 0.6).sum()}, bad in" in cli("show", "s.h5").stdout
    ranges, quantiles = rows_of("x")
    assert ranges[1] == "-" and set(quantiles) == {"-"}
    assert float(rows_of("whole")[0][1]) == pytest.approx(u.mean(), 1e-3)
    assert float(rows_of("x", "--drop-unsolved")[0][1]) == pytest.approx(u[u <= 0.6].mean(), 1e-3)
    with pytest.raises(episweep.InputError, match="have no value"):
        episweep.discover("s.h5", "bad")


@pytest.mark.filterwarnings("ignore:.*NaN")
def test_a_summarys_errors_cover_the_draws_that_lack_an_outcome():
    u = run_text(SAMPLE)["u"]
    cube = run_text(SAMPLE + "summary = {}")
    assert cube["mean_of_bad"] == 0 and cube["error_of_mean_of_bad"] == np.inf
    gaps = abs(cube["quantiles_of_x"] - np.quantile(u, cube["quantile"]))
    assert cube["error_of_mean_of_x"] == np.inf and (gaps <= cube["error_of_quantiles_of_x"]).all()
    assert rows_of("bad")[0][:2] == ["-", "-"] and rows_of("bad", "--drop-unsolved")[0][:2] == ["0", "0"]
    run_text(SAMPLE + "summary = {}\ngrid.beds = [0.001, 0.002]")
    effects = pd.read_csv(io.StringIO(cli("export", "s.h5", "--baseline", "beds=0.001").stdout))
    assert effects.effect_on_mean_of_bad.isna().all() and (effects.effect_on_mean_of_whole == 0).all()
    few = run_text(SAMPLE.replace("0.6", "0.999") + "summary = {}")
    assert few["mean_of_bad"] == 0 and few["error_of_mean_of_bad"] == (u > 0.999).mean() > 0


@pytest.mark.filterwarnings("ignore:.*NaN")
@pytest.mark.parametrize("summary", ["", "summary = {}"])
def test_figures_have_no_statistics_of_such_an_outcome(summary):
    run_text(SAMPLE + summary)
    cube = episweep.open("s.h5")
    assert [len(axes.lines) for axes in plots.exceedance(cube, ["x", "whole"]).axes] == [0, 1]
    assert [len(axes.collections) for axes in plots.sample_response(cube, ["u"], ["x", "whole"]).axes] == [0, 1]
    cli("report", "s.h5")
    assert "No statistics of x, bad are drawn" in Path("s.html").read_text()


SLOW = """model = "sir-macro"
grid.attack_rate = [0.1, 0.2, 0.6]
output = { outcomes = ["deaths"], paths = ["infected"] }
"""


def test_a_condition_is_refused_just_where_later_weeks_could_change_it():
    """The answers come from the paths of a run with a horizon of 2,000 weeks."""
    long = run_text(SLOW + "parameters.horizon = 2000")
    paths, rates = long["path_infected"], long["attack_rate"]
    run_text(SLOW)
    for condition in ("max(path_infected) > 0.0025", "last(path_infected) < 1", "at(path_infected, 300) > 0"):
        result = cli("export", "s.h5", "--where", condition, expect=2)
        assert "[outcomes]" in result.stderr and not result.stdout
    Path("t.toml").write_text('model = "sir-macro"\ntable = { file = "s.h5", where = "argmax(path_infected) > 9" }')
    assert "[outcomes]" in refusal("run", "t.toml")
    for condition, expected in {
        "100 * max(path_infected) > 1e-4": 100 * paths.max(1) > 1e-4,
        "at(path_infected, 40) > 0.01": paths[:, 40] > 0.01,
        "attack_rate > 0.5 and argmax(path_infected) < 99": (rates > 0.5) & (paths.argmax(1) < 99),
        "attack_rate < 0.5 or sum(path_infected) > 99": (rates < 0.5) | (paths.sum(1) > 99),
    }.items():
        assert chosen(condition, "attack_rate") == list(rates[expected]), condition


def test_show_and_the_report_count_the_scenarios_that_go_on():
    longer = (run_text(SLOW)["solved_horizon"] > 250).sum()
    said = cli("show", "s.h5")
    assert f"{longer} of 3 scenarios go on past the 250 weeks" in said.stdout and "go on" not in said.stderr
    cli("report", "s.h5")
    assert re.search(f"Paths over time. {longer} of 3 scenarios go on past", Path("s.html").read_text())


def test_doubts_are_compared_as_an_export_writes_them():
    run_text('model = "sair"\ngrid.u = [0, 1, 2]\ndoubts = { one = "u > 0", two = "u > 1" }')
    for u, text in zip(chosen("1", "u"), chosen("1", "doubts"), strict=True):
        assert chosen(f'doubts == "{text}"', "u") == [u]
    assert chosen('doubts != "none"', "u") == chosen("doubts > 0", "u")
    assert "Did you mean 'one'" in refusal("export", "s.h5", "--where", 'doubts == "onee"')
