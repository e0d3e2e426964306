"""The ODE models and the sensitivity indices, against independent implementations."""

import json

import episweep
import numpy as np
import pytest
from helpers import SWEEPS, cli, refusal
from SALib.analyze import morris, sobol
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

VITAL = 1 / 27375


def scipy_sair(transmission, beds, days):
    """Returns never_infected, deaths and overload_days, for an epidemic that fills the beds once."""

    def slope(_time, y, dying):
        cases, leaving = transmission * y[0] * (y[1] + y[2]), 0.1 + VITAL + dying
        return [
            VITAL - cases - VITAL * y[0],
            cases - (leaving + 0.2) * y[1],
            0.2 * y[1] - leaving * y[2],
            dying * (y[1] + y[2]),
        ]

    def beds_left(_time, y, _dying):
        return beds - 0.05 * y[2]

    times, state = [0], [1 - 1e-4, 1e-4, 0, 0]
    for dying, direction in [(0.001, -1), (0.002, 1), (0.001, -1)]:
        beds_left.terminal, beds_left.direction = True, direction
        part = solve_ivp(
            slope, (times[-1], days), state, "DOP853", events=beds_left, args=[dying], rtol=1e-12, atol=1e-18
        )
        times, state = [*times, part.t[-1]], part.y[:, -1]
    return [state[0], state[3], times[2] - times[1]]


def test_sair_crosses_the_bed_limit_where_scipy_does():
    result = episweep.solve("sair")
    found = [result.never_infected, result.deaths, result.overload_days]
    np.testing.assert_allclose(found, scipy_sair(0.3, 0.002, 730), rtol=1e-6)


@pytest.mark.parametrize(("beds", "tolerance"), [(1e-6, 1e-8), (0.002, 1e-4)])
def test_the_integrators_error_long_after_an_epidemic_fills_no_beds(beds, tolerance):
    transmissions = np.linspace(0.6, 1, 32)
    result = episweep.solve("sair", transmission=transmissions, beds=beds, days=1500, tolerance=tolerance)
    found = np.transpose([result.never_infected, result.deaths, result.overload_days])
    np.testing.assert_allclose(found, [scipy_sair(own, beds, 1500) for own in transmissions], rtol=100 * tolerance)


def spending_welfare(plans, effect, days):
    """Classical Runge-Kutta in quarter days, for a matrix of plans at once."""
    weeks = days // 7

    def slope(time, y, consumption, spending):
        susceptible, hidden, sick, recovered, capital, _ = y
        x = np.clip(0.5 + (0.05 * sick / 0.002 - 1) / 0.1, 0, 1)
        dying = 0.001 * (1 + x**3 * (10 - 15 * x + 6 * x * x))
        cases, leaving = 0.3 / (1 + effect * spending) * susceptible * (hidden + sick), 0.1 + VITAL + dying
        output = (capital / 4) ** 0.36 * (susceptible + hidden + recovered) ** 0.64
        utility = np.log(consumption) / 365 - 60 * dying * (hidden + sick)
        epidemic = [
            VITAL - cases - VITAL * susceptible,
            cases - (leaving + 0.2) * hidden,
            0.2 * hidden - leaving * sick,
            0.1 * (hidden + sick) - VITAL * recovered,
        ]
        return np.array(
            [*epidemic, (output - consumption - spending - 0.05 * capital) / 365, np.exp(-0.04 * time / 365) * utility]
        )

    y = np.outer([0.999, 0.001, 0, 0, 4, 0], np.ones(len(plans)))
    for time in np.arange(0, days, 0.25):
        policy = plans[:, int(time // 7)], plans[:, weeks + int(time // 7)]
        first = slope(time, y, *policy)
        second = slope(time + 0.125, y + 0.125 * first, *policy)
        third = slope(time + 0.125, y + 0.125 * second, *policy)
        y = y + (first + 2 * second + 2 * third + slope(time + 0.25, y + 0.25 * third, *policy)) / 24
    return y[5] + np.exp(-0.04 * days / 365) * (y[4] - 4) / 0.8


@pytest.mark.parametrize("effect", [3, 40])
def test_scipy_finds_no_better_spending_plan(effect):
    days, weeks = 84, 12
    best = episweep.solve(
        "sair-spending",
        policy="optimal",
        spending_effect=effect,
        days=days,
        epsilon=0.001,
        paths=["consumption", "spending"],
    )
    plan = np.concatenate([best.path_consumption[:days:7], best.path_spending[:days:7]])
    assert spending_welfare(plan[None], effect, days)[0] == pytest.approx(float(best.welfare), abs=1e-6)

    def loss(x):
        nudges = 1e-6 * np.eye(len(x))
        values = -100 * spending_welfare(np.vstack([x, x + nudges, x - nudges]), effect, days)
        return values[0], (values[1 : 1 + len(x)] - values[1 + len(x) :]) / 2e-6

    for spending in (0, 0.3):
        found = minimize(
            loss,
            np.repeat([0.8, spending], weeks),
            jac=True,
            bounds=[(0.01, 2)] * weeks + [(0, 1)] * weeks,
            options={"maxiter": 40},
        )
        assert -found.fun / 100 <= best.welfare + 1e-6


def run_indices(**settings):
    return episweep.run(
        SWEEPS / "box.toml", "cube.h5", set={"sample.method": "saltelli", "sample.count": 256} | settings
    )


def salib_problem(cube):
    names = cube.attrs["sample_factors"].split()
    return {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}


def test_sobol_indices_are_salibs_in_every_cell():
    cube = run_indices(**{"grid.region": ["SP", "CE"]})
    indices = json.loads(cli("sensitivity", "cube.h5", "--json").stdout)
    problem = salib_problem(cube)
    for outcome in ("deaths", "peak_week", "welfare_change"):
        for cell in range(2):
            expected = sobol.analyze(
                problem, cube[outcome].values[cell], calc_second_order=False, num_resamples=500, seed=1
            )
            for measure, tolerance in {
                "S1": {"atol": 1e-9},
                "ST": {"atol": 1e-9},
                "S1_conf": {"rtol": 0.3},
                "ST_conf": {"rtol": 0.3},
            }.items():
                np.testing.assert_allclose(
                    [indices[outcome][name][measure][cell] for name in problem["names"]], expected[measure], **tolerance
                )
    assert indices["peak_containment"]["mortality"]["S1"] == [None, None]


def test_morris_measures_are_salibs():
    cube = run_indices(**{"sample.method": "morris"})
    problem = salib_problem(cube)
    levels = np.column_stack([np.unique(cube[name], return_inverse=True)[1] / 3 for name in problem["names"]])
    expected = morris.analyze(problem, levels, cube.deaths.values, num_levels=4)
    found = episweep.sensitivity(cube, "deaths")
    for measure in ("mu", "mu_star", "sigma"):
        np.testing.assert_allclose(found[measure][0], expected[measure], rtol=1e-9)


@pytest.mark.filterwarnings("ignore:.*invalid")
def test_sensitivity_refuses_the_wrong_design_and_unsolved_scenarios():
    cli("run", SWEEPS / "box.toml", "--set", "sample.count=64")
    assert "a sobol sample cannot give" in refusal("sensitivity", "box.h5")
    run_indices(**{"sample.ranges.alpha_other.to": 0.9})
    assert "would bias the indices" in refusal("sensitivity", "cube.h5")
    assert "may be biased" in cli("sensitivity", "cube.h5", "--drop-unsolved").stderr
