"""Each of sir-macro's outcomes as an objective for the choice of containment.

The solver records an outcome, and a search climbs on a formula of the paths, or on a gradient of its own. Here the two
must agree, and differences of plain solves must find no gain at the optimum.
"""

import episweep
import numpy as np
import pytest
from helpers import CARD, run_on, run_text, sets

WEEKS = 12
FIXED = {"horizon": WEEKS, "epsilon": 0.05, "attack_rate": 0.3, "kappa": 5, "vaccine_rate": 0.1}
CONTROL = (
    'model = "sir-macro"\noutput.paths = ["containment"]\noptimise.controls.containment = { from = -0.3, to = 2 }\n'
)
# Each has a weight that moves the best rates by a few points.
SMOOTH = {
    "never_infected": 20,
    "recovered": -20,
    "deaths": -500,
    "total_infected": -20,
    "first_year_consumption": 3,
    "welfare_change": 0.1,
    "initial_containment": 0.2,
    "infected_at_horizon": -100,
    "expected_deaths": -500,
    "consumption_equivalent": 100,
}
EXTREMES = {
    "peak_infected": -100,
    "peak_mortality": -100,
    "consumption_trough": 1,
    "hours_trough": 1,
    "peak_containment": -0.1,
    "lowest_containment": 0.1,
}
# No policy moves the first four, and the rest move in jumps.
OTHERS = {"r0", "pi1", "pi2", "pi3", "peak_week", "trough_week", "peak_containment_week", "solved_horizon"}


def optimise(backend, outcome, weight, fixed):
    """Returns the cube, and the objective of plain solves with each week's rate a little higher and lower."""
    text = CONTROL + f'optimise.maximise = "{weight} * {outcome} - sum((path_containment - 0.01 * t)^2)"'
    cube = run_on(backend, text, *sets(*(f"{name}={value}" for name, value in fixed.items())))
    taxes = cube["path_containment"] + 1e-4 * np.concatenate([np.zeros((1, WEEKS)), np.eye(WEEKS), -np.eye(WEEKS)])
    near = episweep.solve("sir-macro", exogenous={"containment": taxes}, **fixed)
    values = weight * near[outcome].values - ((taxes - 0.01 * np.arange(WEEKS)) ** 2).sum(1)
    assert cube["objective"] == pytest.approx(values[0], rel=1e-8)
    assert taxes.min() > -0.29
    assert np.abs(taxes[0] - 0.01 * np.arange(WEEKS)).max() > 0.005
    return values[0], values[1 : 1 + WEEKS], values[1 + WEEKS :]


def test_every_outcome_is_listed():
    names = set(episweep.models("sir-macro").outcomes.index)
    assert names == {*SMOOTH, *EXTREMES, *OTHERS, "policy_residual"}


@pytest.mark.parametrize(
    "changes", [{}, {"report_week": 9, "vaccine_timing": "after-infection"}], ids=["usual", "early"]
)
@pytest.mark.parametrize("outcome", SMOOTH)
def test_a_smooth_outcome_equals_its_formula_and_has_its_gradient(outcome, changes):
    _, up, down = optimise("cpu", outcome, SMOOTH[outcome], FIXED | changes)
    np.testing.assert_allclose((up - down) / 2e-4, 0, atol=2e-5)


@pytest.mark.parametrize("outcome", EXTREMES)
def test_an_extreme_equals_its_formula_and_no_nudge_improves_it(outcome):
    best, up, down = optimise("cpu", outcome, EXTREMES[outcome], FIXED | {"epsilon": 0.02, "attack_rate": 0.5})
    assert max(*up, *down) < best + 1e-6


@pytest.mark.parametrize("backend", ["scalar", CARD])
def test_the_gradient_of_expected_deaths_on_the_other_back_ends(backend):
    _, up, down = optimise(backend, "expected_deaths", SMOOTH["expected_deaths"], FIXED)
    np.testing.assert_allclose((up - down) / 2e-4, 0, atol=2e-5)


def test_an_ode_models_outcome_is_an_objective_for_its_parameters():
    cube = run_text("""model = "seairpd-q"
        optimise = { parameters.release_day = { from = 60, to = 200 }, minimise = "deaths + 100 * release_day" }""")
    days = float(cube["release_day"]) + np.array([-0.1, 0, 0.1])
    near = episweep.solve("seairpd-q", release_day=days).deaths.values + 100 * days
    assert cube["objective"] == pytest.approx(near[1], rel=1e-9)
    assert near.argmin() == 1
