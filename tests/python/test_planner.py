"""ramsey_model gives the planner's optimum."""

from pathlib import Path

import numpy as np
import pytest
from helpers import CARD, MODELS, dynares, run_mod, run_on
from scipy.optimize import minimize

TAXES = (MODELS / "planner.mod").read_text()
BLOCK = TAXES[TAXES.index("steady_state_model") : TAXES.index("initval")]
FUNCTION = """function [ys, params, check] = m_steadystate(ys, exo, M_, options_)
params = M_.params; check = 0; tau = ys(5);
if tau < 0 || tau > 1, check = 1; return; end
ky = (1 - tau)*0.33/(1/0.96 - 0.9); cy = 1 - tau - 0.1*ky; y = ky^(0.33/0.67)/3;
params(4) = 9*(1 - tau)*0.67/cy;
ys = [cy*y; ky*y; tau*y; 1/3; tau];
"""
PRICES = """var p x; varexo u; parameters beta kappa weight; beta = 0.99; kappa = 0.2; weight = 0.25;
model; p = beta*p(+1) + kappa*x + u; end;
planner_objective p^2 + weight*x^2;
ramsey_model(planner_discount = beta);
shocks; var u; periods 1; values 1; end;
"""
LOCKDOWN = """var S I L; parameters value; value = 3;
model; S = S(-1)*(1 - 0.45*(1 - L)^2*I(-1)); I = 0.75*I(-1) + S(-1) - S; end;
planner_objective 0.05*L + L^2 + value*I^2;
ramsey_model(planner_discount = 0.99);
ramsey_constraints; L > 0; L < 0.1; end;
initval; S = 0.99; I = 0.01; end;
"""


def assert_as_dynares(cube):
    for name, path in dynares("planner").items():
        if name != "period":
            np.testing.assert_allclose(cube["path_" + name], path, 1e-9, err_msg=name)


def test_formulas_that_hold_for_any_instrument_give_dynares_solution():
    assert_as_dynares(run_mod(TAXES))


def test_a_steady_state_file_with_a_guard_gives_the_same():
    Path("m_steadystate.m").write_text(FUNCTION)
    assert_as_dynares(run_mod(TAXES.replace(BLOCK, "")))
    Path("m_steadystate.m").write_text(FUNCTION.replace("tau > 1", "tau > 0.15"))
    assert "another branch" in run_mod(TAXES.replace(BLOCK, ""))["said"]


def test_a_rough_guess_gives_the_same():
    found = run_mod(TAXES, 'outcomes.found = "psi"')["found"]
    text = TAXES.replace(BLOCK, "").replace("tau = 0.1;", "tau = 0.2; c = 0.3; k = 0.8; g = 0.1; n = 0.3;")
    assert_as_dynares(run_mod(text, f"parameters.psi = {float(found)!r}"))


def inflation(beta, periods):
    """The closed form for a shock of one period, by hand. The price level P follows
    P = a P(-1) + a beta P(+1) + a u, and so is an AR(1) with this root."""
    a = 0.25 / (0.25 * (1 + beta) + 0.2**2)
    root = (1 - np.sqrt(1 - 4 * beta * a**2)) / (2 * a * beta)
    return np.diff(root ** np.arange(1, periods + 1), prepend=0)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_the_planners_discount_follows_a_swept_parameter(backend):
    Path("m.mod").write_text(PRICES + "simul(periods = 100);")
    cube = run_on(
        backend,
        'model = "m.mod"\ngrid.beta = [0.9, 0.99]\noutcomes.impact = "first(path_p)"\n'
        'output = { paths = "all", derivatives = { of = ["impact"], by = ["beta"] } }',
    )
    np.testing.assert_allclose(cube["path_p"], [inflation(0.9, 100), inflation(0.99, 100)], atol=1e-12)
    slopes = [(inflation(beta + 1e-6, 1) - inflation(beta - 1e-6, 1))[0] / 2e-6 for beta in (0.9, 0.99)]
    np.testing.assert_allclose(cube["d_impact_d_beta"], slopes, 1e-7)
    # The condition for x is 2 weight x = kappa MULT_1.
    np.testing.assert_allclose(cube["path_MULT_1"], 2.5 * cube["path_x"], atol=1e-12)


def test_a_file_may_declare_the_discount_factor_itself():
    own = "parameters optimal_policy_discount_factor; optimal_policy_discount_factor = 0.99;\nramsey_model;"
    cube = run_mod(PRICES.replace("ramsey_model(planner_discount = beta);", own), periods=100)
    np.testing.assert_allclose(cube["path_p"], inflation(0.99, 100), atol=1e-12)


def test_past_promises_bind_unless_histval_starts_their_multipliers_at_0():
    """With a target of 1 for x, the steady state has no inflation, and a new planner's first is above 0."""
    text = PRICES.replace("x^2", "(x - 1)^2").replace("values 1", "values 0") + "steady;\n"
    assert np.abs(run_mod(text, periods=100)["path_p"]).max() < 1e-12
    # The target acts as a shock of kappa in every period, so inflation falls at the same rate.
    root = inflation(0.99, 1)[0]
    fresh = run_mod(text + "histval; p(0) = 0; end;", periods=100)["path_p"]
    np.testing.assert_allclose(fresh, 0.25 / 0.2 * (1 - root) * root ** np.arange(100), atol=1e-12)


@pytest.mark.parametrize("instruments", ["", ", instruments = (x)"])
def test_a_parameter_that_the_steady_states_formulas_set_can_be_swept(instruments):
    """At rest the condition for x is 2 weight (x - 1) = kappa MULT_1, with x = 0."""
    text = PRICES.replace("x^2", "(x - 1)^2").replace("= beta);", f"= beta{instruments});")
    text += "steady_state_model; weight = kappa/8; p = kappa*x/(1 - beta); end;\nsteady;"
    cube = run_mod(text, "grid.weight = [0.1, 0.3]", 100)
    np.testing.assert_allclose(cube["last_MULT_1"], [-1, -3], 1e-9)


def test_a_bounded_lockdown_is_scipys_optimum():
    def loss(lockdown, value):
        susceptible, infected, total = 0.99, 0.01, 0
        for t, share in enumerate(lockdown):
            cases = 0.45 * (1 - share) ** 2 * susceptible * infected
            susceptible, infected = susceptible - cases, 0.75 * infected + cases
            total += 0.99**t * (0.05 * share + share**2 + value * infected**2)
        return total

    cube = run_mod(LOCKDOWN, "lmmcp = true\ngrid.value = [3, 10]", 40)
    assert "a loss" in cube["said"]
    for value, found in zip([3, 10], cube["path_L"], strict=True):
        best = minimize(loss, np.zeros(40), (value,), jac="3-point", bounds=[(0, 0.1)] * 40, tol=1e-15)
        np.testing.assert_allclose(found, best.x, atol=1e-6)
    assert cube["path_L"].min() == pytest.approx(0, abs=1e-15) and cube["path_L"].max() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (PRICES, "planner_objective p^2 + weight*x^2;", "", "needs a planner_objective"),
        (PRICES, "weight*x^2", "weight*x(-1)^2", "a lead, a lag"),
        (PRICES, "weight*x^2", "wieght*x^2", "weight"),
        (PRICES, "+ u;", "+ u; x = -p;", "nothing to choose"),
        (PRICES, "model; p", "model; [mcp = 'p > 0'] p", "ramsey_constraints"),
        (PRICES, "beta*p(+1)", "expectation(-1)(p)", "an expectation"),
        (PRICES, "planner_discount", "planner_discont", "planner_discount"),
        (PRICES, "ramsey_model", "ramsey_policy", "Write ramsey_model"),
        (PRICES, "ramsey_model(planner_discount = beta);", "ramsey_constraints; x > 0; end;", "needs ramsey_model"),
        (TAXES, "(tau))", "(tau, g))", "1 choice"),
        (TAXES, "(tau))", "(z))", "a variable in var"),
        (TAXES, ", instruments = (tau)", "", "the planner's choice of"),
    ],
)
def test_a_mistaken_problem_is_refused(text, old, new, message):
    cube = run_mod(text.replace(old, new), periods=10)
    assert cube["refused"] and message in cube["said"]
