"""[calibrate], against closed forms and SciPy."""

from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import CARD, SWEEPS, assert_same, cli, mpirun, needs_mpi, read, refusal, run_on, run_text, sets
from scipy.optimize import brentq

DEATHS = """model = "sir-macro"
calibrate = { parameters.mortality = { from = 0, to = 0.02 }, targets.deaths = 0.0025 }
"""
DRAWS = """[sample]
count = 64
seed = 1
[sample.ranges]
m = { distribution = "lognormal", median = 0.003, sigma = 0.4 }
attack_rate = { from = 0.5, to = 0.7 }
epsilon = { from = 1e-6, to = 1e-4, scale = "log" }
[outcomes]
unused = "m"
"""
# x ends at 2*a + b, and y at a*b.
TWO = """var x y; parameters a b c; a = 1; b = 1; c = 0.5;
model; x = c*x(-1) + (1 - c)*(2*a + b); y = a*b; end;
steady; perfect_foresight_setup(periods = 3); perfect_foresight_solver;"""


def root(outcome, target, name, low, high, **fixed):
    def gap(value):
        return float(episweep.solve("sir-macro", **{name: value}, **fixed)[outcome]) - target

    return brentq(gap, low, high, xtol=1e-15)


@pytest.mark.parametrize("backend", ["cpu", "scalar", CARD])
def test_one_parameter_is_scipys_root(backend):
    cube = run_on(backend, DEATHS + 'grid.region = ["SP", "CE"]')
    np.testing.assert_allclose(cube["deaths"], 0.0025, 1e-8)
    expected = [root("deaths", 0.0025, "mortality", 0, 0.02, region=region) for region in ("SP", "CE")]
    np.testing.assert_allclose(cube["mortality"], expected, 1e-7)
    np.testing.assert_allclose(cube["mortality"], [0.00256815, 0.0005196], 1e-4)


def test_a_target_may_be_an_expression_and_the_parameter_a_policys():
    cube = run_text("""model = "sir-macro"\nparameters.policy = "window"
        grid = { region = ["SP", "CE"], beds = [3, 2.5] }
        calibrate = { parameters.containment = { from = 0, to = 2 }, targets.peak_infected = "beds / 100" }""")
    np.testing.assert_allclose(cube["peak_infected"], [[0.03, 0.025]] * 2, 1e-7)
    np.testing.assert_allclose(cube["containment"][:, 0], [0.453077, 0.149121], 3e-6)


def test_a_target_out_of_reach_is_infeasible_where_no_mortality_is_low_enough():
    cube = run_text(DEATHS + DRAWS)
    lowest = episweep.solve("sir-macro", mortality=0, attack_rate=cube["attack_rate"], epsilon=cube["epsilon"]).deaths
    assert (lowest > 0.0025).sum() == 7
    np.testing.assert_array_equal(cube["status"], np.where(lowest > 0.0025, 4, 1))
    assert np.isnan(cube["mortality"][cube["status"] == 4]).all()
    assert "target_out_of_reach" in cli("show", "s.h5").stderr
    for options in (["--threads", "1", "--batch-size", "5"], ["--batch-size", "64"]):
        run_text(DEATHS + DRAWS, *options)
        assert_same("s.h5", cube)


@needs_mpi
def test_ranks_calibrate_as_one_process_does():
    cube = run_text(DEATHS + DRAWS)
    cli("run", "s.toml", "--force", "--batch-size", "8", program=mpirun(3))
    assert_same("s.h5", cube)


@pytest.mark.parametrize(
    ("outcome", "target", "bounds", "found"),
    [
        ("(a - 1)^2", 9, (0, 6), 4),  # flat at the file's value, and out of reach on one side
        ("sqrt(a - 2)", 0.1, (0, 6), 2.01),  # undefined at the file's value, and met next to where that ends
        ("exp(-a)", 1e-30, (0, 100), 30 * np.log(10)),
        ("a - 3", 0, (0, 1e9), 3),
        ("floor(a)", 2.5, (0, 6), None),
        ("a", 7, (0, 6), None),
    ],
)
def test_awkward_targets(outcome, target, bounds, found):
    Path("m.mod").write_text(TWO)
    cube = run_text(f"""model = "m.mod"\noutcomes.z = "{outcome.replace("a", "last_y")}"
        calibrate = {{ parameters.a = {{ from = {bounds[0]}, to = {bounds[1]} }}, targets.z = {target} }}""")
    assert cube["status"] == (1 if found else 4)
    np.testing.assert_allclose(cube["a"], found or np.nan, 1e-6)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_two_parameters_and_their_derivatives_are_the_closed_form(backend):
    Path("m.mod").write_text(TWO)
    cube = run_on(
        backend,
        """model = "m.mod"\ngrid.level = [5, 7, 2]\noutcomes.z = "a^2 + level"
        calibrate.parameters = { a = { from = 1, to = 9 }, b = { from = 0, to = 2 } }
        calibrate.targets = { last_x = "level", last_y = 1 }
        output.derivatives = { of = ["a", "b", "z", "last_x"], by = ["level"] }""",
    )
    level = np.array([5, 7, np.nan])
    a = (level + np.sqrt(level**2 - 8)) / 4
    slope = (1 + level / np.sqrt(level**2 - 8)) / 4
    assert list(cube["status"]) == [1, 1, 4]
    expected = {"a": a, "b": 1 / a, "d_a_d_level": slope, "d_b_d_level": -slope / a**2}
    for name, values in (expected | {"d_z_d_level": 2 * a * slope + 1, "d_last_x_d_level": level / level}).items():
        np.testing.assert_allclose(cube[name], values, 1e-6, err_msg=name)


@pytest.mark.parametrize("name", ["mortality", "kappa"])
def test_derivatives_follow_the_calibration(name):
    text = DEATHS.replace("mortality = { from = 0, to = 0.02 }", f"{name} = {{ from = 0, to = 1 }}")
    text += f'grid.attack_rate = [0.599, 0.6, 0.601]\noutput.derivatives = {{ of = ["{name}", "welfare_change", "deaths"], by = "attack_rate" }}'  # noqa: E501
    cube = run_text(text)
    for outcome in (name, "welfare_change"):
        difference = (cube[outcome][2] - cube[outcome][0]) / 0.002
        assert cube[f"d_{outcome}_d_attack_rate"][1] == pytest.approx(difference, 1e-3)
    np.testing.assert_allclose(cube["d_deaths_d_attack_rate"], 0, atol=1e-15)


@pytest.mark.parametrize(
    "policy",
    [
        'parameters.policy = "optimal"',
        'parameters.policy = "window"\noptimise.parameters.containment = { from = 0, to = 1 }',
    ],
    ids=["path", "rate"],
)
def test_with_an_optimum_the_target_is_met_under_it(policy):
    both = run_text(DEATHS + policy)
    alone = run_text(f'model = "sir-macro"\nparameters.mortality = {float(both["mortality"])}\n{policy}')
    assert both["deaths"] == pytest.approx(0.0025, 1e-5) and alone["deaths"] == pytest.approx(0.0025, 1e-5)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_summary_has_the_found_parameter(precision):
    text = f'precision = "{precision}"\n' + DEATHS + DRAWS.replace("count = 64", "count = 5000")
    stored, summary = run_text(text), run_text(text + "[summary]\ndrop_unsolved = true")
    assert summary["draws_unsolved"] == (stored["status"] == 4).sum() == (stored["status"] != 1).sum()
    assert summary["mean_of_mortality"] == pytest.approx(np.nanmean(stored["mortality"]), 1e-9)
    np.testing.assert_allclose(stored["deaths"][stored["status"] == 1], 0.0025, 3e-4)


def test_its_cube_serves_as_a_table():
    cli("run", SWEEPS / "calibrated-mortality.toml", "-o", "found.h5")
    cube = run_text('model = "sir-macro"\ntable.file = "found.h5"')
    np.testing.assert_array_equal(cube["deaths"], read("found.h5")["deaths"].ravel())


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("calibrate.targets.peak_week=50", "1 parameter and 2 targets"),
        ("mortality=0.001", "already given"),
        ("calibrate.targets={death=0.1}", "deaths"),
        ("calibrate.targets.deaths='peak_infected'", "expression of parameters"),
        ("calibrate.parameters={report_week={from=1,to=9}}", "whole number"),
        ("calibrate.parameters={region={from=1,to=9}}", "cannot be searched for"),
        ("calibrate.parameters.mortality.to=2", "from 0 to 1"),
        ("output.derivatives={of='deaths',by='mortality'}", "it is calibrated"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(setting, said):
    Path("s.toml").write_text(DEATHS)
    assert said in refusal("run", "s.toml", *sets(setting))


def test_a_searched_cube_is_not_reused():
    run_text(DEATHS)
    assert "cannot be matched" in refusal("run", SWEEPS / "brazil.toml", "--reuse", "s.h5")
