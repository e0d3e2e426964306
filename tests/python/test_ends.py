"""Initial and terminal values under a sweep. The expected values are closed forms, or those of the edited file."""

from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import SWEEPS, cli, run_mod

pytestmark = pytest.mark.usefixtures("interpreted")


def solved(text, sweep="", periods=40):
    cube = run_mod(text, sweep, periods)
    assert not cube["refused"] and (cube["status"] == 1).all(), cube["said"]
    return cube


def asks(text, sweep, periods=40):
    cube = run_mod(text, sweep, periods)
    return cube["refused"] and 'ends = "steady"' in cube["said"]


# ---- Steady states in typed numbers ----

GROWTH = """var c k y; varexo z; parameters alpha beta delta kss;
alpha = 0.33; delta = 0.1; beta = {beta}; kss = {kss};
model; y = exp(z)*k(-1)^alpha; c + k = y + (1 - delta)*k(-1); 1/c = beta/c(+1)*(alpha*y(+1)/k + 1 - delta); end;
{values}
shocks; var z; periods 1; values -0.05; end;
"""
FORMULA = "((1/beta - 1 + delta)/alpha)^(1/(alpha - 1))"
TYPED = repr(((1 / 0.96 - 0.9) / 0.33) ** (-1 / 0.67))
AT_REST = "k = kss; y = kss^alpha; c = y - delta*kss; end;"
VALUES = {
    "both ends": f"initval; {AT_REST}",
    "the start": f"initval; {AT_REST} endval; z = 0.1; end; steady;",
    "the start, by histval": f"initval; {AT_REST} steady; histval; k(0) = kss; end;",
    "the end": f"initval; k = 1; end; endval; {AT_REST}",
}


def growth(values="both ends", kss=TYPED, beta=0.96):
    return GROWTH.format(beta=beta, kss=kss, values=VALUES.get(values, values))


@pytest.mark.parametrize("values", VALUES)
def test_a_typed_steady_state_that_the_sweep_moves_is_a_question(values):
    assert asks(growth(values), "grid.beta = [0.96, 0.98]")
    again = solved(growth(values), 'grid.beta = [0.98]\nends = "steady"')
    np.testing.assert_allclose(again["path_c"][0], solved(growth(values, FORMULA, 0.98))["path_c"], 1e-9)
    kept = solved(growth(values), 'grid.beta = [0.98]\nends = "file"')
    np.testing.assert_allclose(kept["path_c"][0], solved(growth(values, TYPED, 0.98))["path_c"], 1e-9)


ROUNDED = {
    "three digits": "initval; k = 3.53; c = 1.16; y = 1.52; end;",
    "four digits beside three": "initval; k = 3.533; c = 1.16; y = 1.52; end;",
    "cut off": "initval; k = 3.53; c = 1.16; y = 1.51; end;",
    "worked out from three digits": "initval; k = 3.53; y = k^alpha; c = y - delta*k; end;",
    "only the start": "initval; k = 3.53; c = 1.16; y = 1.52; end; endval; z = 0; end; steady;",
    "two digits": "initval; k = 3.5; c = 1.2; y = 1.5; end;",
}


@pytest.mark.parametrize("name", ROUNDED)
def test_rounded_numbers_are_solved_again_at_both_ends(name):
    assert name == "two digits" or asks(growth(ROUNDED[name]), "grid.beta = [0.96, 0.98]")
    again = solved(growth(ROUNDED[name]), 'grid.beta = [0.98]\nends = "steady"')
    np.testing.assert_allclose(again["path_k"][0], solved(growth(kss=FORMULA, beta=0.98))["path_k"], 1e-9)


DERIVATIVE = 'output.derivatives = { of = ["min_c"], by = ["beta"] }\n'


@pytest.mark.parametrize(
    "sweep",
    [
        "parameters.beta = 0.97",
        "sample = { count = 4, ranges.delta = { from = 0.09, to = 0.11 } }",
        'grid.r = [0.03]\nderived.beta = "1/(1 + r)"',
        'table.file = "rows.csv"',
        'grid.a = [0, 0.1]\nexogenous.z = "a*(t > 5)"',
        'exogenous.z = "0.01*k(-1)"',
        DERIVATIVE,
    ],
)
def test_however_the_sweep_moves_it(sweep):
    Path("rows.csv").write_text("alpha\n0.33\n0.3\n")
    assert asks(growth(kss="3.5329"), sweep)


def test_a_loaded_steady_state_is_a_question_too():
    Path("kss.txt").write_text(TYPED)
    assert asks(growth(kss="load('kss.txt')"), "grid.beta = [0.98]")


def test_so_are_numbers_in_a_steady_state_model_that_nothing_checks():
    assert asks(growth(f"steady_state_model; {AT_REST} steady(nocheck);"), "grid.beta = [0.98]")


def test_so_is_a_formula_that_leaves_the_swept_parameter_out():
    assert asks(growth(kss=FORMULA.replace("delta", "0.1")), "grid.beta = [0.9, 0.98]\ngrid.delta = [0.05, 0.2]")


@pytest.mark.parametrize(
    ("text", "sweep"),
    [
        (growth(), "parameters.beta = 0.96"),
        (growth(), 'grid.a = [0.01, 0.1]\nexogenous.z = "a*(t < 5) + a*0.7^t"'),
        (growth(), f'grid.beta = [0.95, 0.98]\nderived.kss = "{FORMULA}"'),
        (growth(kss=FORMULA), "grid.beta = [0.95, 0.98]"),
        (growth(f"initval; {AT_REST} steady;"), "grid.beta = [0.95, 0.98]"),
        (growth(kss="3"), "grid.beta = [0.95, 0.98]"),
        (
            growth(f"share = 1;\ninitval; k = share*kss; end; endval; {AT_REST}", FORMULA),
            "grid.share = [0.5, 0.9]\ngrid.beta = [0.95, 0.98]",
        ),
        ("var y; parameters a; a = 1; model; y = a; end; initval; y = 1; end;", "grid.a = [2, 3]"),
        ("var y; parameters a; a = 0; model; y = 0.5*y(-1) + a; end;", "grid.a = [2, 3]"),
    ],
)
def test_otherwise_there_is_no_question(text, sweep):
    solved(text, sweep)


def test_a_derivative_goes_through_the_steady_states_that_are_solved_again():
    expected = solved(growth(kss=FORMULA), DERIVATIVE)["d_min_c_d_beta"]
    assert solved(growth(), DERIVATIVE + 'ends = "steady"')["d_min_c_d_beta"] == pytest.approx(expected, 1e-8)


EPIDEMIC = """var S I k; parameters b seed s; b = 0.6; seed = {}; s = 1;
model; S = S(-1) - b*S(-1)*I(-1); I = 0.7*I(-1) + b*S(-1)*I(-1); k = 0.25*k(-1) + 0.25*k(+1) + s; end;
initval; S = 1 - seed; I = seed; k = 2; end; endval; S = 1; I = 0; k = 2; end;"""


@pytest.mark.parametrize("seed", [0, 1e-6])
def test_any_share_of_susceptibles_is_at_rest(seed):
    solved(EPIDEMIC.format(seed), "grid.b = [0.2, 0.9]\ngrid.seed = [1e-5, 0.01]")


def test_an_epidemic_keeps_its_seed_while_the_economy_starts_at_rest():
    assert asks(EPIDEMIC.format(0.01), "grid.s = [3]")
    cube = solved(EPIDEMIC.format(0.01), 'grid.s = [3]\nends = "steady"')
    np.testing.assert_allclose(cube["path_k"], 6)
    assert cube["path_I"][0, 0] == pytest.approx(0.7 * 0.01 + 0.6 * 0.99 * 0.01)


@pytest.mark.parametrize("sweep", sorted(set(SWEEPS.glob("models/*.toml")) - set(SWEEPS.glob("models/fit-*"))))
def test_the_shipped_sweeps_ask_nothing(sweep):
    cli("run", sweep, "--dry-run")


# ---- Terminal values under [exogenous] ----

VALUE = "var n U; varexo tax; model; n = sqrt(1 - tax); U = log(n) - n^2/2 + 0.99*U(+1); end;\n"
STEADY = {
    "a search": "initval; n = 1; U = -50; end; steady;",
    "a search after endval": "initval; n = 1; U = -50; end; steady; endval; tax = 0.1; end; steady;",
    "formulas": "steady_state_model; n = sqrt(1 - tax); U = (log(n) - n^2/2)/0.01; end; steady;",
    "formulas for no tax": "steady_state_model; n = 1; U = -50; end; steady;",
    "unchecked formulas": "steady_state_model; n = sqrt(1 - tax); U = (log(n) - n^2/2)/0.01; end; steady(nocheck);",
}


def value_for_ever(tax):
    return (np.log(1 - np.array(tax)) / 2 - (1 - np.array(tax)) / 2) / 0.01


@pytest.mark.parametrize("steady", STEADY.values(), ids=STEADY)
def test_a_permanent_tax_has_its_own_steady_state_and_derivative(steady):
    sweep = 'grid.rate = [0, 0.4]\nexogenous.tax = "rate"\noutput.derivatives = { of = ["last_U"], by = ["rate"] }'
    cube = solved(VALUE + steady, sweep)
    np.testing.assert_allclose(cube["path_U"][:, 0], value_for_ever([0, 0.4]), 1e-9)
    np.testing.assert_allclose(cube["d_last_U_d_rate"], [0, 50 * (1 - 1 / 0.6)], 1e-8, 1e-8)


SCALED = """var n U; varexo tax a; parameters b; b = 0.99;
model; n = exp(a)*sqrt(1 - tax); U = log(n) - n^2/2 + b*U(+1); end;
"""
FORMULAS = "steady_state_model; n = exp(a)*sqrt(1 - tax); U = (log(n) - n^2/2)/(1 - b); end;"


@pytest.mark.parametrize(
    "steady",
    ["initval; n = 1; U = -50; end; steady;", FORMULAS + "steady;", FORMULAS + "steady(nocheck);"],
    ids=["a search", "formulas", "unchecked formulas"],
)
@pytest.mark.parametrize(("change", "a", "b"), [("endval; a = 0.1; end;", 0.1, 0.99), ("b = 0.98;", 0, 0.98)])
def test_what_the_file_changes_after_its_last_steady_counts(steady, change, a, b):
    cube = solved(f"{SCALED}{steady}\n{change}", 'dynare = 6\ngrid.rate = [0, 0.4]\nexogenous.tax = "rate"')
    n = np.exp(a) * np.sqrt([1, 0.6])
    np.testing.assert_allclose(cube["path_U"][:, 0], (np.log(n) - n**2 / 2) / (1 - b), 1e-9)


def test_a_steady_state_function_is_called_again():
    function = "function [ys, params, check] = m_steadystate(ys, exo, M_, options_)\nparams = M_.params; check = 0;\n"
    Path("m_steadystate.m").write_text(function + "n = sqrt(1 - exo);\nys = [n; (log(n) - n^2/2)/0.01];\n")
    cube = solved(VALUE + "steady(nocheck);", 'grid.rate = [0, 0.4]\nexogenous.tax = "rate"')
    np.testing.assert_allclose(cube["path_U"][:, 0], value_for_ever([0, 0.4]), 1e-9)


@pytest.mark.parametrize(
    ("formula", "after"),
    [("rate*(t > horizon)", 0.4), ("rate*(t <= horizon)", 0), ("half*(t >= 20)", 0.2), ("rate*t/82", 0.2)],
)
def test_the_terminal_value_is_the_formulas_after_the_horizon(formula, after):
    derived = 'derived.half = "rate/2"\n' if "half" in formula else ""
    cube = solved(VALUE + STEADY["a search"], f'grid.rate = [0.4]\n{derived}exogenous.tax = "{formula}"')
    last = cube["path_tax"][0, -1]
    assert cube["path_U"][0, -1] == pytest.approx(0.01 * value_for_ever(last) + 0.99 * value_for_ever(after), 1e-10)


def test_the_files_terminal_values_can_be_kept():
    cube = solved(VALUE + STEADY["a search"], 'exogenous.tax = "0.4"\nends = "file"')
    assert cube["path_U"][-1] == pytest.approx(0.01 * value_for_ever(0.4) + 0.99 * -50, 1e-10)


def test_a_policy_that_ends_in_time_changes_no_digit():
    sweep = 'grid.beta = [0.95, 0.97]\ngrid.last = [5, 9]\nexogenous.z = "0.1*(t < last)"\n'
    text = growth(f"initval; {AT_REST} steady;")
    assert solved(text, sweep)["path_c"].tobytes() == solved(text, sweep + 'ends = "file"')["path_c"].tobytes()


def test_the_initial_steady_state_stays():
    text = growth(f"initval; {AT_REST} steady;").replace("values -0.05", "values 0.1")
    edited = solved(text + "endval; z = 0.1; end; steady;")
    np.testing.assert_allclose(solved(text, 'exogenous.z = "0.1"')["path_k"], edited["path_k"], 1e-10)


def test_steady_state_in_an_equation_follows():
    text = "var y q r; varexo e; model; y = 2*e; q = steady_state(y); r = steady_state(e); end; steady;"
    cube = solved(text, 'exogenous.e = "3*(t > 2)"', 3)
    assert (cube["path_q"].tolist(), cube["path_r"].tolist()) == ([6] * 3, [3] * 3)


def test_a_parameter_of_steady_state_model_follows():
    """Dynare 5.3 gives these for the file with endval; e = 0.5; end; steady;"""
    text = """var y q; varexo e; parameters g; model; y = 0.5*y(-1) + g + e; q = 0.5*q(+1) + y + g; end;
        steady_state_model; y = 4; g = 2 - e; q = 2*(y + g); end; steady;"""
    cube = solved(text, 'exogenous.e = "0.5"', 3)
    np.testing.assert_allclose([cube["path_y"], cube["path_q"]], [[4] * 3, [11] * 3])


PRICE = "var q; varexo e u; model; q = 0.9*q(+1) + e + u; end; steady;"


def test_each_surprise_brings_its_own_steady_state():
    """q is ten times the sum of what is known."""
    sweep = 'grid.news = [1, 2, 4]\nexogenous.e = { path = "1", learnt_in = "news" }\n'
    cube = solved(PRICE, sweep + 'exogenous.u = { path = "2", learnt_in = 3 }', 5)
    expected = [[10, 10, 30, 30, 30], [0, 10, 30, 30, 30], [0, 0, 20, 30, 30]]
    np.testing.assert_allclose(cube["path_q"], expected, atol=1e-9)


def test_with_the_files_own_surprise():
    text = PRICE + "endval(learnt_in = 3); u = 2; end;\nperfect_foresight_with_expectation_errors_setup(periods = 4);"
    cube = solved(text + "perfect_foresight_with_expectation_errors_solver;", 'exogenous.e = "1"', None)
    np.testing.assert_allclose(cube["path_q"], [10, 10, 30, 30])


def test_a_rule_holds_in_the_terminal_steady_state():
    """With e = a - q/10, q = 0.9 q + e gives q = 5 a and e = a/2."""
    text = "var q p; varexo e; model; q = 0.9*q(+1) + e; p = e(+1); end; steady;"
    cube = solved(text, 'grid.a = [1, 2]\nexogenous.e = "a - q/10"', 3)
    np.testing.assert_allclose([cube["path_q"], cube["path_p"]], [[[5] * 3, [10] * 3], [[0.5] * 3, [1] * 3]])


def test_a_model_that_only_looks_back_needs_no_terminal_steady_state():
    text = "var x q; varexo e; model; x = x(-1) + e; q = {}; end; steady;"
    assert solved(text.format("x"), 'exogenous.e = "1"', 3)["path_x"].tolist() == [1, 2, 3]
    assert 'ends = "file"' in run_mod(text.format("0.5*q(+1) + x"), 'exogenous.e = "1"', 3)["said"]


def test_an_array_in_python_goes_on_with_its_last_value():
    Path("m.mod").write_text(PRICE + "simul(periods = 2);")
    np.testing.assert_allclose(episweep.solve("m.mod", exogenous={"e": [0, 1]}, paths="q").path_q, [9, 10])
    kept = episweep.solve("m.mod", exogenous={"e": [0, 1]}, paths="q", ends="file")
    np.testing.assert_allclose(kept.path_q, [0.9, 1])
