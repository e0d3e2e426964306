"""The ODE models' derivatives, against SciPy's solutions of the published equations.

seairpd-q is smooth, so its reference is differentiated by a complex step. The other two have switches or clamps, and
their references are differentiated by central differences.
"""

import json
from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import CARD, refusal, run_on, sets
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

BACKENDS = ["cpu", "scalar", CARD]
TIGHT = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-20}


def table(values):
    return "{ " + ", ".join(f"{name} = {json.dumps(value)}" for name, value in values.items()) + " }"


def sweep(model, parameters, of, by, more=""):
    asked = table({"of": list(of), "by": list(by)})
    return f'model = "{model}"\nparameters = {table(parameters)}\noutput.derivatives = {asked}\n{more}'


def central_differences(solve, point, name, step=1e-5):
    up, down = (solve(point | {name: point[name] * (1 + sign * step)}) for sign in (1, -1))
    return {outcome: (up[outcome] - down[outcome]) / (2 * step * point[name]) for outcome in up}


def assert_elasticities(cube, point, values, slopes_by, tolerance):
    for outcome, value in values.items():
        assert cube[outcome] == pytest.approx(value, rel=2e-6), outcome
        for name, slopes in slopes_by.items():
            found, expected = (
                slope * point[name] / value for slope in (cube[f"d_{outcome}_d_{name}"], slopes[outcome])
            )
            assert found == pytest.approx(expected, rel=tolerance, abs=tolerance), f"{outcome} by {name}"


def scipy_seairpd(p):
    """Figure 5 and equation 2.1 of Volpatto et al. (2022), in complex numbers."""
    mu, first = p.get("asymptomatic_transmission", p["transmission"]), p["initial_diagnosed"]
    beta, sigma, rho, epsilon = p["transmission"], p["incubation_rate"], p["symptomatic_share"], p["diagnosis_rate"]
    d_i, d_p = p["undiagnosed_mortality"], p["diagnosed_mortality"]
    g_a, g_i, g_p = p["asymptomatic_recovery"], p["symptomatic_recovery"], p["diagnosed_recovery"]

    def removal(time, released):
        return p["removal"] * (2 ** ((p["release_day"] - time) / p["half_life"]) if released else 1)

    def reproduction(omega, s):
        spread = (1 - rho) * mu / (g_a + omega) + rho * beta / (g_i + d_i + omega + epsilon)
        return s * spread * sigma / (sigma + omega)

    def slope(time, y, released):
        s, e, a, i, diagnosed, _, _ = y
        omega, cases = removal(time, released), s * (beta * i + mu * a)
        return [
            -cases - omega * s,
            cases - (sigma + omega) * e,
            (1 - rho) * sigma * e - (g_a + omega) * a,
            rho * sigma * e - (g_i + d_i + omega + epsilon) * i,
            epsilon * i - (d_p + g_p) * diagnosed,
            d_i * i + d_p * diagnosed,
            epsilon * i,
        ]

    exposed = p.get("initial_exposed", 10 * first)
    start = np.array([p["population"] - exposed - 7 * first, exposed, first, 5 * first, first, 0, first], complex)
    release = np.real(p["release_day"])
    before = solve_ivp(slope, (0, release), start, args=[False], dense_output=True, **TIGHT)
    after = solve_ivp(slope, (release, 200), before.y[:, -1], args=[True], dense_output=True, **TIGHT)
    daily = np.transpose([(after if day > release else before).sol(day) for day in range(201)])
    return {
        "cases": daily[6, -1],
        "deaths": daily[5, -1],
        "r0": reproduction(p["removal"], start[0]),
        "peak_diagnosed": daily[4, np.argmax(daily[4].real)],
        "bed_days": daily[4].sum(),
        "late_r": reproduction(removal(120, True), daily[0, 120]),
        "fatality": daily[5, -1] / daily[6, -1] * exposed,
    }


SEAIRPD = {
    "transmission": 6e-9,
    "removal": 0.02,
    "undiagnosed_mortality": 0.013,
    "diagnosed_mortality": 0.004,
    "incubation_rate": 0.2,
    "symptomatic_share": 0.85,
    "diagnosis_rate": 0.33,
    "asymptomatic_recovery": 0.07,
    "symptomatic_recovery": 0.072,
    "diagnosed_recovery": 0.075,
    "population": 2.1e8,
    "initial_diagnosed": 7,
    "release_day": 70,
    "half_life": 15,
}
SEAIRPD_OUTCOMES = """[outcomes]
bed_days = "sum(path_diagnosed)"
late_r = "at(path_reproduction, 120)"
fatality = "deaths / cases * initial_exposed"
"""


def complex_step(point, name):
    step = 1e-30 * point[name]
    return {key: value.imag / step for key, value in scipy_seairpd(point | {name: point[name] + 1j * step}).items()}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    "changes", [{}, {"release_day": 95.5, "half_life": 0.1, "asymptomatic_transmission": 4e-9, "initial_exposed": 90}]
)
def test_seairpd_q(backend, changes):
    point = SEAIRPD | changes
    values = {name: value.real for name, value in scipy_seairpd(point).items()}
    cube = run_on(backend, sweep("seairpd-q", point | {"days": 200}, values, point, SEAIRPD_OUTCOMES))
    assert_elasticities(cube, point, values, {name: complex_step(point, name) for name in point}, 1e-6)


def test_a_default_that_follows_another_parameter_can_be_moved_alone():
    by = ["asymptomatic_transmission", "initial_exposed"]
    point = SEAIRPD | {"asymptomatic_transmission": 6e-9, "initial_exposed": 70}
    values = {name: value.real for name, value in scipy_seairpd(point).items()}
    cube = run_on("cpu", sweep("seairpd-q", SEAIRPD | {"days": 200}, values, by, SEAIRPD_OUTCOMES))
    assert_elasticities(cube, point, values, {name: complex_step(point, name) for name in by}, 1e-6)


def test_a_derived_parameter_carries_the_defaults_that_follow_it():
    given = {name: value for name, value in SEAIRPD.items() if name not in ("transmission", "release_day")}
    more = 'grid.x = [1, 1.1]\nderived = { transmission = "6e-9 * x^2", release_day = "70 * x" }'
    cube = run_on("cpu", sweep("seairpd-q", given | {"days": 200}, ["deaths"], ["x"], more))
    expected = [
        scipy_seairpd(SEAIRPD | {"transmission": 6e-9 * x**2, "release_day": 70 * x})["deaths"].imag / 1e-30
        for x in (1 + 1e-30j, 1.1 + 1e-30j)
    ]
    np.testing.assert_allclose(cube["d_deaths_d_x"], expected, rtol=1e-6)


def scipy_sair(p, days=300):
    """Equation 8 of Quadros (2023), regime by regime. On the limit, mortality is what holds I there."""
    limit, low, mu = p["beds"] / p["admission_share"], p["disease_mortality"], p["natural_mortality"]
    high = low * p["overload_factor"]

    def holding(y):
        return p["symptom_rate"] * y[1] / limit - p["recovery"] - mu

    def slope(_time, y, regime):
        dying = {"below": low, "above": high, "sliding": holding(y)}[regime]
        cases, leaving = p["transmission"] * y[0] * (y[1] + y[2]), p["recovery"] + mu + dying
        onset = p["symptom_rate"] * y[1]
        infected = [cases - onset - leaving * y[1], onset - leaving * y[2]]
        return [p["births"] - cases - mu * y[0], *infected, dying * (y[1] + y[2])]

    def event(function, direction):
        def wrapped(_time, y, _regime):
            return function(y)

        wrapped.terminal, wrapped.direction = True, direction
        return wrapped

    exits = {
        "below": [event(lambda y: y[2] - limit * (1 + 1e-12), 1)],
        "above": [event(lambda y: y[2] - limit * (1 - 1e-12), -1)],
        "sliding": [event(lambda y: holding(y) - high, 1), event(lambda y: holding(y) - low, -1)],
    }
    time, y, regime = 0, [1 - p["epsilon"], p["epsilon"], 0, 0], "below"
    peaks, occupancy, regimes = [], [], []
    while time < days:
        part = solve_ivp(slope, (time, days), y, args=[regime], events=exits[regime], dense_output=True, **TIGHT)
        occupancy += [part.sol(day)[2] for day in range(len(occupancy), int(part.t[-1]) + 1)]

        def growth(at, part=part, regime=regime):
            return sum(slope(at, part.sol(at), regime)[1:3])

        ends = zip(part.t[:-1], part.t[1:], strict=True)
        turns = [brentq(growth, a, b) for a, b in ends if growth(a) > 0 > growth(b)]
        peaks += [(part.sol(at)[1:3].sum(), at == part.t[-1]) for at in [*turns, part.t[-1]]]
        time, y = part.t[-1], part.y[:, -1]
        regimes.append(regime)
        if regime == "sliding":
            regime = "above" if holding(y) > (low + high) / 2 else "below"
        else:
            regime = "above" if holding(y) > high else "below" if holding(y) < low else "sliding"
    gamma = p["recovery"] + mu + low
    r0 = p["transmission"] * p["births"] / (mu * gamma)
    outcomes = {
        "r0": r0,
        "peak_infected": max(peaks)[0],
        "deaths": y[3],
        "never_infected": y[0],
        "endemic_susceptible": gamma / p["transmission"],
        "endemic_recovered": p["recovery"] * (r0 - 1) / p["transmission"],
        "bed_days": p["admission_share"] * sum(occupancy),
    }
    return outcomes, regimes, max(peaks)[1]


SAIR = {
    "transmission": 0.3,
    "recovery": 0.1,
    "symptom_rate": 0.2,
    "births": 4e-5,
    "natural_mortality": 3e-5,
    "disease_mortality": 0.001,
    "admission_share": 0.05,
    "beds": 0.002,
    "overload_factor": 2,
    "epsilon": 1e-4,
}
BED_DAYS = 'outcomes.bed_days = "sum(path_occupancy)"'


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("changes", "regimes", "peaks_at_a_switch"),
    [
        ({"beds": 0.1}, "below", False),
        ({}, "below above below", False),
        ({"disease_mortality": 0.01, "overload_factor": 12}, "below above sliding below", False),
        ({"disease_mortality": 0.01, "overload_factor": 40, "beds": 0.005}, "below sliding below", True),
    ],
)
def test_sair_through_its_switches(backend, changes, regimes, peaks_at_a_switch):
    point = SAIR | changes
    values, *course = scipy_sair(point)
    assert course == [regimes.split(), peaks_at_a_switch]
    cube = run_on(backend, sweep("sair", point | {"days": 300}, values, point, BED_DAYS))
    slopes = {name: central_differences(lambda p: scipy_sair(p)[0], point, name) for name in point}
    assert_elasticities(cube, point, values, slopes, 1e-5)


def test_sair_has_no_stray_derivative_among_many_that_slide():
    random = np.random.default_rng(1)
    ranges = {"transmission": (0.15, 0.6), "beds": (2e-4, 6e-3), "overload_factor": (1, 60)}
    point = {name: random.uniform(*ends, 2000) for name, ends in ranges.items()}
    outcomes = ["deaths", "peak_infected"]
    common = {"disease_mortality": 0.01, "days": 300}
    found = episweep.solve("sair", derivatives={"of": outcomes, "by": list(point)}, **common, **point)

    def solve(moved):
        result = episweep.solve("sair", tolerance=1e-13, **common, **moved)
        return {name: result[name].values for name in outcomes}

    # A difference is itself wrong where a switch falls on the very end of a step, so each is taken twice.
    for name, values in point.items():
        differences = [central_differences(solve, point, name, step) for step in (1e-5, 3e-5)]
        for outcome in outcomes:
            error = np.min([np.abs(found[f"d_{outcome}_d_{name}"] - each[outcome]) for each in differences], axis=0)
            np.testing.assert_array_less(error * values / found[outcome].values, 1e-5, f"{outcome} by {name}")


def scipy_spending(p, days=150):
    """Problem 12 of Quadros (2023) under a constant policy, as docs/models/sair-spending.md states it."""
    rho, share, wear = p["discount_rate"], p["capital_share"], p["depreciation"]
    steady = share / (rho + wear)
    consumption = p.get("consumption", 1 - wear * steady)

    def output(y):
        return (y[4] / steady) ** share * (y[0] + y[1] + y[3]) ** (1 - share)

    def slope(time, y):
        x = np.clip(0.5 + (0.05 * y[2] / p["beds"] - 1) / (2 * p["overload_width"]), 0, 1)
        dying = p["disease_mortality"] * (1 + (p["overload_factor"] - 1) * x**3 * (10 - 15 * x + 6 * x * x))
        infected, vital = y[1] + y[2], 1 / 27375
        cases = p["transmission"] / (1 + p["spending_effect"] * p["spending"]) * y[0] * infected
        leaving = 0.1 + vital + dying
        return [
            vital - cases - vital * y[0],
            cases - (leaving + 0.2) * y[1],
            0.2 * y[1] - leaving * y[2],
            0.1 * infected - vital * y[3],
            (output(y) - consumption - p["spending"] - wear * y[4]) / 365,
            np.exp(-rho * time / 365) * (np.log(consumption) / 365 - p["value_of_life"] * dying * infected),
            dying * infected,
        ]

    start = [1 - p["epsilon"], p["epsilon"], 0, 0, steady, 0, 0]
    y = solve_ivp(slope, (0, days), start, t_eval=range(days + 1), max_step=0.5, **TIGHT).y
    return {
        "welfare": y[5, -1] + np.exp(-rho * days / 365) * (y[4, -1] - steady) / (1 - wear * steady),
        "deaths": y[6, -1],
        "output_trough": output(y).min() - 1,
        "total_spending": p["spending"] * days / 365,
        "peak_spending": p["spending"],
        "lost_output": (1 - output(y)).sum(),
    }


SPENDING = {
    "transmission": 0.3,
    "disease_mortality": 0.001,
    "beds": 0.002,
    "overload_factor": 3,
    "overload_width": 0.3,
    "epsilon": 0.001,
    "spending": 0.01,
    "spending_effect": 30,
    "value_of_life": 60,
    "discount_rate": 0.04,
    "depreciation": 0.05,
    "capital_share": 0.36,
}


@pytest.mark.parametrize(("backend", "changes"), [("cpu", {}), ("scalar", {"consumption": 0.7})])
def test_sair_spending_under_a_given_policy(backend, changes):
    point = SPENDING | changes
    values = scipy_spending(point)
    more = 'outcomes.lost_output = "sum(1 - path_output)"'
    cube = run_on(backend, sweep("sair-spending", point | {"policy": "constant", "days": 150}, values, point, more))
    slopes = {name: central_differences(scipy_spending, point, name, 1e-4) for name in point}
    assert_elasticities(cube, point, values, slopes, 1e-5)


@pytest.mark.parametrize("backend", BACKENDS)
def test_optimal_welfare_moves_as_the_optimum_of_a_nearby_problem_does(backend):
    point = {"transmission": 0.3, "spending_effect": 20, "value_of_life": 60, "depreciation": 0.05}
    common = {"policy": "optimal", "days": 45, "epsilon": 0.01}
    cube = run_on(backend, sweep("sair-spending", point | common, ["welfare"], point))

    def solve(moved):
        return {"welfare": float(episweep.solve("sair-spending", **common, **moved).welfare)}

    slopes = {name: central_differences(solve, point, name, 1e-3) for name in point}
    assert_elasticities(cube, point, solve(point), slopes, 1e-4)


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize(("model", "by"), [("sair", "recovery"), ("sair-spending", "beds"), ("seairpd-q", "removal")])
def test_derivatives_change_no_value_and_depend_on_no_neighbour(model, by, precision):
    values = np.linspace(0.002, 0.03, 21)
    asked = {"derivatives": {"of": "deaths", "by": by}, "precision": precision}
    together = episweep.solve(model, **asked, **{by: values})
    plain = episweep.solve(model, precision=precision, **{by: values})
    for name in plain.data_vars:
        np.testing.assert_array_equal(together[name], plain[name], name)
    assert episweep.solve(model, **asked, **{by: values[7]})[f"d_deaths_d_{by}"] == together[f"d_deaths_d_{by}"][7]


@pytest.mark.parametrize(
    ("model", "at", "of", "by"),
    [
        ("sair", {"epsilon": 0}, "peak_infected", "epsilon"),
        ("sair", {"beds": 0}, "deaths", "beds"),
        ("sair", {"births": 0, "natural_mortality": 0}, "r0", "natural_mortality"),
        ("sair-spending", {"beds": 0}, "welfare", "beds"),
        ("seairpd-q", {"initial_diagnosed": 0}, "peak_diagnosed", "initial_diagnosed"),
    ],
)
def test_a_derivative_is_nan_at_an_edge_where_the_model_is_not_smooth(model, at, of, by):
    result = episweep.solve(model, derivatives={"of": of, "by": [by, "transmission"]}, **at)
    assert np.isfinite(result[of])
    assert np.isfinite(result[f"d_{of}_d_transmission"])
    assert np.isnan(result[f"d_{of}_d_{by}"])


@pytest.mark.parametrize(
    ("model", "of", "by", "settings", "message"),
    [
        ("sair", "peak_day", "beds", [], "no derivative of peak_day"),
        ("sair", "overload_days", "beds", [], "no derivative of overload_days"),
        ("sair", "deaths", "days", [], "no derivative by days: it is a whole number"),
        ("seairpd-q", "control_day", "removal", [], "no derivative of control_day: it is a date"),
        ("sair-spending", "policy_residual", "beds", [], "it is the solver's error"),
        ("sair-spending", "deaths", "beds", ["policy=optimal"], "no derivative of deaths: under the optimal policy"),
        ("sair-spending", "n", "beds", ["policy=optimal", "outcomes.n=sum(path_output)"], "which uses path_output"),
    ],
)
def test_what_has_no_derivative_is_refused(model, of, by, settings, message):
    Path("s.toml").write_text(sweep(model, {}, [of], [by]))
    assert message in refusal("run", "s.toml", *sets(*settings))
