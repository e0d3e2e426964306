"""[exogenous] for the built-in models' policies, against the other ways to give the same policy."""

from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import CARD, refusal, run_on, run_text, sets
from scipy.integrate import solve_ivp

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
    days = first_days[:30]
    paths = {"spending": 0.02 + 0.001 * days, "consumption": 0.7 - 0.001 * days}
    from_arrays = episweep.solve("sair-spending", policy="constant", days=30, exogenous=paths)
    assert cube["welfare"][1] == pytest.approx(float(from_arrays.welfare), rel=1e-7)
    constant = episweep.solve("sair-spending", policy="constant", spending=0.02, consumption=0.7, days=30)
    assert cube["welfare"][0] == pytest.approx(float(constant.welfare), rel=1e-7)


@pytest.mark.parametrize("name", ["spending", "consumption"])
def test_an_array_that_changes_within_a_week_is_refused(name):
    model = episweep.load(
        "sair-spending", policy="constant", days=14, **({} if name == "spending" else {"spending": 0})
    )
    weekly = np.repeat([0.5, 0.6], 7)
    found = model.solve(exogenous={name: weekly}, paths=name)
    np.testing.assert_array_equal(found["path_" + name][:14], weekly)
    with pytest.raises(episweep.InputError, match=f"holds {name} for 7 days at a time.* changes on day 8"):
        model.solve(exogenous={name: np.roll(weekly, 1).clip(max=np.repeat([0.5, 1], 7))}, paths=name)


DISTANCING = """model = "seairpd-q"
parameters = { days = 60, removal = 0.02 }
grid.boost = [0, 0.5, 3]
exogenous.removal = "removal * (1 + boost * (t >= 10 and t < 25))"
output.paths = ["deaths", "susceptible", "reproduction"]
output.derivatives = { of = ["deaths"], by = ["boost"] }
"""


def distancing_by_scipy(boost):
    """The equations of docs/models/seairpd-q.md for Brazil, a day at a time. Returns S, D and R(t) by day."""
    beta, undiagnosed, diagnosed, gamma = 5.965935e-9, 1.356770e-2, 4.1681711e-3, 1 / 14

    def slope(_, y, omega):
        s, e, a, i, p, _ = y
        new = beta * (i + a) * s
        return [
            -new - omega * s,
            new - (0.2 + omega) * e,
            0.03 * e - (gamma + omega) * a,
            0.17 * e - (gamma + undiagnosed + 1 / 3 + omega) * i,
            i / 3 - (gamma + diagnosed) * p,
            undiagnosed * i + diagnosed * p,
        ]

    omega = 0.02 * (1 + boost * ((np.arange(61) >= 10) & (np.arange(61) < 25)))
    states = [[210_147_125 - 119, 70, 7, 35, 7, 0]]
    for day in range(60):
        states.append(solve_ivp(slope, (0, 1), states[-1], "DOP853", args=(omega[day],), rtol=1e-12).y[:, -1])
    s, dead = np.array(states)[:, [0, 5]].T
    infectious_days = 0.15 / (gamma + omega) + 0.85 / (gamma + undiagnosed + 1 / 3 + omega)
    return s, dead, s * beta * infectious_days * 0.2 / (0.2 + omega)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_daily_rate_of_distancing_matches_scipy(backend):
    cube = run_on(backend, DISTANCING)
    for index, boost in enumerate(cube["boost"]):
        for name, expected in zip(["susceptible", "deaths", "reproduction"], distancing_by_scipy(boost), strict=True):
            np.testing.assert_allclose(cube["path_" + name][index], expected, rtol=1e-6)
        assert cube["r0"][index] == pytest.approx(expected[0], rel=1e-12)
        np.testing.assert_equal(cube["control_day"][index], min(np.flatnonzero(expected < 1), default=np.nan))
        up, down = (distancing_by_scipy(boost + step)[1][-1] for step in (1e-4, -1e-4))
        assert cube["d_deaths_d_boost"][index] == pytest.approx((up - down) / 2e-4, rel=1e-5)


def test_a_path_of_distancing_takes_the_place_of_the_release():
    rates = np.full((2, 60), 0.02)
    rates[1, 59] = -0.01
    with pytest.warns(UserWarning, match="release_day has no effect unless the formula of removal uses it"):
        found = episweep.solve("seairpd-q", days=60, release_day=5, exogenous={"removal": rates})
    assert found.deaths[0] == pytest.approx(distancing_by_scipy(0)[1][-1], rel=1e-6)
    assert (found.status == 1).values.tolist() == [True, False]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_formula_of_levels_is_scored_as_that_plan(backend):
    cube = run_on(
        backend,
        """model = "npi-yll"
        parameters = { weeks = 6, require_doctors = false }
        grid = { later = [3, 2.5, 0, 6], lifted = [2, 5] }
        exogenous.level = "5 * (t < lifted) + later * (t >= lifted)"
        """,
    )
    assert (cube["status"] == 1).all(axis=1).tolist() == [True, False, False, False]
    plans = episweep.solve("npi-yll", plan=["5 5 3 3 3 3", "5 5 5 5 5 3"], require_doctors=False)
    levels = {"level": plans.path_level.values}
    from_arrays = episweep.solve("npi-yll", weeks=6, exogenous=levels, require_doctors=False)
    for name in ("yll_total", "deaths", "path_level"):
        np.testing.assert_allclose(cube[name][0], plans[name], rtol=1e-12)
        np.testing.assert_array_equal(from_arrays[name], plans[name])


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        ("sir-macro", ["exogenous.tax=0.1"], "It takes containment"),
        ("sir-macro", ["exogenous.containment=0.1", "containment_file=rates.csv"], "set the same thing"),
        ("sir-macro", ["exogenous.containment=5*infected(-1)"], "is a formula of t and parameters"),
        ("sair-spending", ["exogenous.spending=0.1", "spending=0.2"], "set the same thing"),
        ("sair-spending", ["exogenous.spending=0.1"], 'counts only if policy is "constant"'),
        ("sair-spending", ["exogenous.consumption=0.7", "policy=optimal"], "the optimal policy chooses consumption"),
        ("npi-yll", ["exogenous.level=3", "plan='5 4'"], "set the same thing"),
        ("seairpd-q", ["exogenous.half_life=3"], "It takes removal"),
        ("sair", ["exogenous.beds=0.1"], "sair takes no path"),
    ],
)
def test_what_a_model_cannot_take_is_refused(model, settings, message):
    Path("rates.csv").write_text("week,rate\n0,0.1\n")
    Path("s.toml").write_text(f'model = "{model}"')
    assert message in refusal("run", "s.toml", *sets(*settings))
