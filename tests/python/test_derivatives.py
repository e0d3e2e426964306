"""Derivatives in the cube are what central differences of two runs tend to."""

import itertools
import json
from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import SWEEPS, assert_close, cli, needs_emulator, on_emulator, read, refusal, run_text, sets

DATES = {"peak_week", "trough_week", "peak_containment_week", "solved_horizon", "policy_residual"}
BOX = ["alpha_work", "alpha_other", "epsilon", "mortality"]
POINT = {
    "alpha_work": 0.2,
    "alpha_other": 0.6,
    "initial_infected": 4000,
    "population": 4e7,
    "mortality": 0.004,
    "kappa": 0.7,
    "attack_rate": 0.62,
    "infection_days": 17,
    "discount": 0.96,
    "sick_productivity": 0.8,
    "vaccine_rate": 0.02,
    "treatment_rate": 0.015,
    "weekly_income": 500,
    "weekly_hours": 40,
}
WINDOW = {"policy": "window", "containment_start": 20, "containment_weeks": 40}


def smooth_outcomes():
    outcomes = episweep.solve("sir-macro").filter_by_attrs(role="outcome")
    return [name for name in outcomes if name not in DATES]


def asking(of, by):
    return f"output.derivatives={{of={json.dumps(list(of))},by={json.dumps(list(by))}}}"


def assert_elasticities(found, values, by_logarithm, point, label, tolerance=1e-5):
    np.testing.assert_array_less(np.abs(found * point - by_logarithm), tolerance * np.abs(values) + 1e-11, label)


@pytest.mark.parametrize("backend", ["cpu", "scalar"])
def test_over_the_standard_box(backend):
    outcomes = ["deaths", "total_infected", "welfare_change", "peak_infected", "consumption_trough", "r0"]
    cli("run", SWEEPS / "box.toml", *sets("sample.count=1024", asking(outcomes, BOX)), "--backend", backend)
    cube = read("box.h5")
    step = 1e-3
    for name in BOX:
        up, down = (
            episweep.solve("sir-macro", **{own: cube[own] * (1 + sign * step * (own == name)) for own in BOX})
            for sign in (1, -1)
        )
        for outcome in outcomes:
            # An extreme has a kink where its week changes.
            date = {"peak_infected": "peak_week", "consumption_trough": "trough_week"}.get(outcome, "status")
            kept = up[date].values == down[date].values
            assert kept.mean() > 0.9
            central = (up[outcome].values - down[outcome].values)[kept] / (2 * step)
            found = cube[f"d_{outcome}_d_{name}"][kept]
            assert_elasticities(found, cube[outcome][kept], central, cube[name][kept], f"{outcome} by {name}")


def check_at_a_point(point, fixed, outcomes, own=""):
    """One table holds the point, and then each parameter a little up and down, and twice as far."""
    step = 2e-4
    moves = [(None, 0), *((name, sign) for name in point for sign in (1, -1, 2, -2))]
    rows = [
        ",".join(repr(value * (1 + sign * step * (name == moved))) for name, value in point.items())
        for moved, sign in moves
    ]
    Path("rows.csv").write_text("\n".join([",".join(point), *rows]))
    settings = [f"{name}={value}" for name, value in fixed.items()]
    cube = run_text('model = "sir-macro"\ntable.file = "rows.csv"\n' + own, *sets(*settings, asking(outcomes, point)))
    assert (cube["status"] == 1).all()
    for index, (name, value) in enumerate(point.items()):
        for outcome in outcomes:
            values = cube[outcome]
            central = values[1 + 4 * index : 5 + 4 * index] @ [8, -8, -1, 1] / (12 * step)
            found = cube[f"d_{outcome}_d_{name}"][0]
            assert_elasticities(found, values[0], central, value, f"{outcome} by {name}")


@pytest.mark.parametrize("timing", ["before-infection", "after-infection"])
def test_of_every_outcome_by_every_parameter_with_no_policy(timing):
    check_at_a_point(POINT, {"vaccine_timing": timing, "report_week": 80}, smooth_outcomes())


def test_of_every_outcome_by_every_parameter_under_a_window():
    check_at_a_point(POINT | {"containment": 0.3}, WINDOW, smooth_outcomes())


def test_under_a_path_of_rates():
    Path("rates.csv").write_text("week,rate\n" + "".join(f"{week},{week / 200}\n" for week in range(60)))
    point = {"alpha_consumption": 0.2, "alpha_work": 0.15, "epsilon": 1e-4}
    check_at_a_point(point, {"policy": "path", "containment_file": "rates.csv"}, ["deaths", "welfare_change"])


@pytest.mark.parametrize("fixed", [{}, WINDOW | {"containment": 0.2}])
def test_a_kappa_that_is_solved_for_follows(fixed):
    point = {"target_peak_mortality": 0.008, "mortality": 0.003, "attack_rate": 0.603}
    check_at_a_point(point, fixed, ["deaths", "peak_mortality", "welfare_change"])


@pytest.mark.parametrize("fixed", [{}, WINDOW | {"containment": 0.2}])
def test_through_the_users_formulas_at_both_ends(fixed):
    own = """[derived]
        kappa = "congestion * sqrt(mortality)"
        alpha_work = "congestion / 50"
        [outcomes]
        toll = "deaths * population * epsilon^0.1 * alpha_consumption"
        loss = "sum(0.999^t * path_consumption) / congestion"
        worst = "max(path_infected * path_mortality) + at(path_hours_susceptible, 50) + loss"
    """
    point = {"congestion": 10, "mortality": 0.004, "population": 3e7}
    check_at_a_point(point, fixed, ["deaths", "toll", "loss", "worst"], own)


def test_of_welfare_under_the_optimal_policy():
    point = {name: POINT[name] for name in ("alpha_work", "initial_infected", "mortality", "kappa", "discount")}
    check_at_a_point(point, {"policy": "optimal"}, ["welfare_change"])


@pytest.mark.parametrize("name", ["alpha_consumption", "alpha_other", "epsilon", "initial_infected", "population"])
def test_a_parameter_that_is_not_given_moves_as_if_it_were(name):
    cube = run_text('model = "sir-macro"', *sets(asking(["welfare_change"], [name])))
    value = episweep.solve("sir-macro").attrs[name]
    up, down = episweep.solve("sir-macro", **{name: [value * 1.001, value * 0.999]}).welfare_change.values
    assert_elasticities(cube[f"d_welfare_change_d_{name}"], cube["welfare_change"], (up - down) / 2e-3, value, name)


def test_they_change_no_result_and_are_nan_unless_solved():
    text = """model = "sir-macro"
        grid = { alpha_work = [0.1, 0.9], policy = ["none", "window"] }
        parameters.containment = 0.1"""
    plain = run_text(text)
    cube = run_text(text, *sets(asking(["deaths"], ["kappa"])))
    assert all(cube[name].tobytes() == plain[name].tobytes() for name in plain if name != "policy")
    np.testing.assert_array_equal(np.isnan(cube["d_deaths_d_kappa"]), [[False, False], [True, True]])


def test_in_single_precision():
    options = sets("sample.count=64", asking(["deaths", "welfare_change"], BOX))
    cli("run", SWEEPS / "box.toml", *options, "-o", "double.h5")
    cli("run", SWEEPS / "box.toml", *options, *sets("precision=single"), "-o", "single.h5")
    single, double = read("single.h5"), read("double.h5")
    for outcome, name in itertools.product(["deaths", "welfare_change"], BOX):
        found, exact = (cube[f"d_{outcome}_d_{name}"] for cube in (single, double))
        assert found.dtype == np.float32
        assert_elasticities(found, double[outcome], exact * double[name], double[name], name, 1e-3)


@needs_emulator
def test_on_the_emulated_card():
    text = """model = "sir-macro"
        parameters = { containment = 0.2, horizon = 120, epsilon = 1e-3 }
        grid = { policy = ["none", "window"], x = [0.007, 0.009], region = ["SP", "AM"] }
        derived.target_peak_mortality = "x + mortality / 3"
        outcomes.loss = "sum(path_consumption) * population"
        output.derivatives = { of = ["deaths", "loss"], by = ["x", "mortality", "alpha_work"] }"""
    expected = run_text(text)
    on_emulator("run", "s.toml", "-o", "card.h5", "--backend", "cuda")
    assert_close("card.h5", expected, 1e-6)


@pytest.mark.parametrize(
    ("of", "by", "settings", "message"),
    [
        ("peak_week", "kappa", [], "no derivative of peak_week: it is a date"),
        ("deaths", "horizon", [], "no derivative by horizon: it is a whole number"),
        ("deaths", "region", [], "no derivative by region: it is not a number"),
        ("deaths", "containment", [], "no derivative by containment: it has no value"),
        ("deaths", "kappa", ["policy=optimal"], "no derivative of deaths: under the optimal policy"),
        ("welfare_change", "containment_max", ["policy=optimal"], "it is a bound"),
        ("deaths", "kappa", ["target_peak_mortality=0.01"], "it is solved for"),
        ("deaths", "epsilon", ["initial_infected=5"], "it follows from initial_infected"),
        ("deaths", "alpha_work", ["alpha_other=0.6", "alpha_consumption=0.2"], "none can take the rest"),
        ("deaths", "x", ["x=100", "derived.report_week=x"], "by x, which moves report_week: it is a whole number"),
        ("n", "kappa", ["outcomes.n=sum(path_infected > 0.01)"], "no derivative of n: it moves only in jumps"),
        ("n", "kappa", ["outcomes.n=peak_week * deaths"], "of n, which uses peak_week: it is a date"),
        ("deaths", "transmission", ["model=npi-yll"], "npi-yll offers no derivatives"),
        ("death", "kappa", [], "Did you mean 'deaths'?"),
    ],
)
def test_what_is_not_offered_is_refused_by_name(of, by, settings, message):
    Path("s.toml").write_text('model = "sir-macro"')
    assert message in refusal("run", "s.toml", *sets(*settings, asking([of], [by])))


def measures(*options):
    return json.loads(cli("sensitivity", "s.h5", "--json", *options).stdout)


def test_elasticities_and_bounds_of_a_known_function():
    run_text("""model = "sir-macro"
        parameters.horizon = 20
        outcomes = { total = "u + n + log(l) + b + g", product = "u^2 * l" }
        output.derivatives = { of = ["total", "product"], by = ["u", "n", "l", "b", "g"] }
        sample.count = 8192
        [sample.ranges]
        u = { from = 1, to = 4 }
        n = { distribution = "normal", mean = 0, sd = 1 }
        l = { distribution = "lognormal", median = 2, sigma = 0.5 }
        b = { distribution = "beta", alpha = 2, beta = 2, from = 1, to = 6 }
        g = { distribution = "gamma", shape = 3, scale = 0.5 }""")
    found = measures()
    assert [found["product"][name]["elasticity"] for name in "unl"] == pytest.approx([2, 0, 1])
    # The bounds are tight for a linear function, but for a uniform, where they are 12 / pi^2 of the index.
    variances = np.array([0.75, 1, 0.25, 1.25, 0.75])
    expected = variances / variances.sum() * [12 / np.pi**2, 1, 1, 1, 1]
    assert [found["total"][name]["ST_bound"] for name in "unlbg"] == pytest.approx(expected, rel=0.01)
    assert "ST_bound: an upper bound" in cli("sensitivity", "s.h5").stdout


def test_the_bounds_hold_for_the_model_and_need_independence():
    text = (SWEEPS / "box.toml").read_text()
    run_text(text, *sets("sample.method=saltelli", "sample.count=1024", asking(["deaths", "peak_infected"], BOX)))
    for own in measures("--outcome", "deaths,peak_infected").values():
        assert all(own[name]["ST"] - own[name]["ST_conf"] <= own[name]["ST_bound"] for name in BOX)
    run_text(text, *sets("sample.count=64", "sample.correlation.mortality={epsilon=0.5}", asking(["deaths"], BOX)))
    assert all(own["ST_bound"] is None and own["elasticity"] is not None for own in measures()["deaths"].values())
