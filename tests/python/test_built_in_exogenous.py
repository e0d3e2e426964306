"""[exogenous] for the built-in models' policies, against the other ways to give the same policy."""

from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import CARD, refusal, run_on, run_text, sets

BACKENDS = ["cpu", "scalar", CARD]
FADING = """model = "sir-macro"
parameters = { horizon = 70, epsilon = 0.003 }
grid.half_life = [5, 20]
sample.count = 19
sample.ranges.mortality = { from = 0.002, to = 0.006 }
derived.height = "60 * mortality"
exogenous.containment = "height * 0.5^(t / half_life)"
output.paths = ["containment"]
"""


def by_arrays(half_life, mortality):
    rates = 60 * mortality[:, None] * 0.5 ** (np.arange(70) / half_life)
    result = episweep.solve(
        "sir-macro", exogenous={"containment": rates}, horizon=70, epsilon=0.003, mortality=mortality
    )
    return rates, result


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_formula_of_swept_numbers_is_the_array_of_its_values(backend):
    cube = run_on(backend, FADING)
    for index, half_life in enumerate(cube["half_life"]):
        rates, expected = by_arrays(half_life, cube["mortality"][0])
        np.testing.assert_allclose(cube["path_containment"][index], rates, rtol=1e-13)
        for name in ("deaths", "welfare_change", "consumption_trough"):
            np.testing.assert_allclose(cube[name][index], expected[name], rtol=1e-8)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_derivatives_follow_the_formula(backend):
    cube = run_on(backend, FADING + 'output.derivatives = { of = ["deaths"], by = ["half_life", "mortality"] }')
    mortality, step = cube["mortality"][0], 1e-4
    up, down = (by_arrays(20 * (1 + sign * step), mortality)[1].deaths for sign in (1, -1))
    np.testing.assert_allclose(cube["d_deaths_d_half_life"][1], (up - down) / (40 * step), rtol=1e-4)
    up, down = (by_arrays(20, mortality * (1 + sign * step))[1].deaths for sign in (1, -1))
    np.testing.assert_allclose(cube["d_deaths_d_mortality"][1], (up - down) / (2 * step * mortality), rtol=1e-4)


def test_a_formula_can_stand_beside_other_policies_and_horizons():
    cube = run_text("""model = "sir-macro"
        parameters = { containment = 0.3, containment_start = 20, containment_weeks = 30, epsilon = 0.001 }
        grid = { policy = ["none", "window", "path"], horizon = [90, 121] }
        exogenous.containment = "0.3 * (t >= 20 and t < 50)"
    """)
    none, window, formula = cube["welfare_change"]
    np.testing.assert_array_equal(formula, window)
    assert (formula != none).all()


def test_a_rate_out_of_range_makes_its_scenario_invalid():
    cube = run_text("""model = "sir-macro"
        parameters.epsilon = 0.003
        grid = { horizon = [70, 90], fall = [0, 0.0125] }
        exogenous.containment = "0.1 * (t < 80) - 100 * fall * (t >= 80)"
    """)
    assert (cube["status"] == 1).tolist() == [[True, True], [True, False]]


def test_a_number_in_the_formula_can_be_optimised():
    common = 'model = "sir-macro"\nparameters = { horizon = 70, epsilon = 0.003 }\n'
    found = run_text(
        common + 'exogenous.containment = "rate * (t < 30)"\noptimise.parameters.rate = { from = 0, to = 1 }'
    )
    rates = float(found["rate"]) + np.array([-0.002, 0, 0.002])
    near = episweep.solve(
        "sir-macro", policy="window", containment=rates, containment_weeks=30, horizon=70, epsilon=0.003
    ).welfare_change.values
    assert near[1] == pytest.approx(found["objective"], rel=1e-9)
    assert near.argmax() == 1


@pytest.mark.parametrize("backend", BACKENDS)
def test_spending_and_consumption_hold_from_each_weeks_first_day(backend):
    cube = run_on(
        backend,
        """model = "sair-spending"
        parameters = { days = 30, policy = "constant" }
        grid.rise = [0, 0.001]
        exogenous = { spending = "0.02 + rise * t", consumption = "0.7 - rise * t" }
        output.paths = ["spending", "consumption"]
        output.derivatives = { of = ["total_spending"], by = ["rise"] }
        """,
    )
    first_days = np.arange(31) // 7 * 7
    np.testing.assert_allclose(cube["path_spending"][1], 0.02 + 0.001 * first_days, rtol=1e-14)
    np.testing.assert_allclose(cube["path_consumption"][1], 0.7 - 0.001 * first_days, rtol=1e-14)
    np.testing.assert_allclose(cube["d_total_spending_d_rise"], first_days[:30].sum() / 365, rtol=1e-12)
    days = np.arange(30)
    paths = {"spending": 0.02 + 0.001 * days, "consumption": 0.7 - 0.001 * days}
    from_arrays = episweep.solve("sair-spending", policy="constant", days=30, exogenous=paths)
    assert cube["welfare"][1] == pytest.approx(float(from_arrays.welfare), rel=1e-7)
    constant = episweep.solve("sair-spending", policy="constant", spending=0.02, consumption=0.7, days=30)
    assert cube["welfare"][0] == pytest.approx(float(constant.welfare), rel=1e-7)


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("sir-macro", ["exogenous.tax=0.1"], "It takes containment"),
        ("sir-macro", ["exogenous.containment=0.1", "containment_file=rates.csv"], "set the same thing"),
        ("sir-macro", ["exogenous.containment=5*infected(-1)"], "is a formula of t and parameters"),
        ("sair-spending", ["exogenous.spending=0.1", "spending=0.2"], "set the same thing"),
        ("sair-spending", ["exogenous.spending=0.1"], 'counts only if policy is "constant"'),
        ("sair-spending", ["exogenous.consumption=0.7", "policy=optimal"], "the optimal policy chooses consumption"),
        ("sair", ["exogenous.beds=0.1"], "sair takes no path"),
    ],
)
def test_what_a_model_cannot_take_is_refused(model, settings, message):
    Path("rates.csv").write_text("week,rate\n0,0.1\n")
    Path("s.toml").write_text(f'model = "{model}"')
    assert message in refusal("run", "s.toml", *sets(*settings))
