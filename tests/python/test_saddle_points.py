"""A planner's saddle point is unsolved. The verdicts follow from closed forms, or from NumPy's eigenvalues of
the whole Hessian over the changes that keep the constraints."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import CARD, cli, read, run_mod, run_on
from scipy.linalg import null_space
from scipy.optimize import brentq

pytestmark = pytest.mark.usefixtures("interpreted")

PERIODS = 40
SOLVE = f"\nperfect_foresight_setup(periods = {PERIODS}); perfect_foresight_solver;"
STOCK = """var k x; parameters a sense; a = 0; sense = 1;
model; k = 0.9*k(-1) + x; end;
planner_objective sense*(x^2 - a*k^2);
ramsey_model(planner_discount = 0.95);
histval; k(0) = 1; end;
"""
# Each period stands alone, and the exogenous w is the weight on y.
WEIGHTED = """var x y z; varexo w; parameters a; a = 1;
model; z = x + y; end;
planner_objective (x - 1)^2 + (1 + w)*(y - 1)^2;
ramsey_model(planner_discount = 0.95);
"""


def reason_names():
    with h5py.File("s.h5") as file:
        return file["reason"].attrs["flag_meanings"].split()


def saddles(cube):
    """Says which scenarios are saddle points. The others must be solved."""
    is_saddle = cube["reason"] == reason_names().index("saddle_point")
    assert ((cube["status"] == 1) == ~is_saddle).all()
    return is_saddle


def lag(periods):
    return np.eye(PERIODS, k=-periods)


def reduced_eigenvalues(objective, constraints, beta=0.95):
    """The objective is one period's Hessian. The constraints have a block of columns for each variable."""
    basis = null_space(np.block(constraints))
    return np.linalg.eigvalsh(basis.T @ np.kron(objective, np.diag(beta ** np.arange(PERIODS))) @ basis)


def of_stock(a):
    return reduced_eigenvalues(np.diag([-a, 1]), [[lag(0) - 0.9 * lag(1), -lag(0)]])


@pytest.mark.parametrize(
    ("backend", "interprets"), [("cpu", ""), ("cpu", "1"), ("scalar", "1"), pytest.param("cuda", "", marks=CARD.marks)]
)
def test_a_sweep_crosses_from_one_optimum_through_saddles_to_the_other(backend, interprets, monkeypatch):
    monkeypatch.setenv("EPISWEEP_INTERPRET", interprets)
    edge = brentq(lambda a: of_stock(a)[0], 0, 1, xtol=1e-15)
    values = [-1, 0.9999 * edge, 1.0001 * edge, 0.04, 0.07, 1.1, 5]
    wrong = [int((of_stock(a) < 0).sum()) for a in values]
    assert wrong == [0, 0, 1, 2, 3, 15, PERIODS]
    Path("m.mod").write_text(STOCK + SOLVE)
    cube = run_on(backend, f'model = "m.mod"\ngrid = {{ sense = [1, -1], a = {values} }}')
    assert (saddles(cube) == [0 < count < PERIODS for count in wrong]).all()
    assert np.isnan(cube["last_k"][saddles(cube)]).all()


def test_the_run_says_what_to_do():
    said = run_mod(STOCK, "grid.a = [0, 0.04]", PERIODS)["said"]
    assert "saddle_point" in said and "Look for a term with the wrong sign" in said


@pytest.mark.parametrize("seed", range(6))
def test_random_problems_with_long_leads_and_lags(seed):
    random = np.random.default_rng(seed)
    names, shifts = ["p", "q", "u", "v"], [-2, -1, 1, 2, 3]
    equations, rows = "", []
    for own in range(2):
        terms = [(int(random.integers(4)), int(shift), round(random.normal(0, 0.25), 2)) for shift in shifts]
        terms += [(2 + own, 0, 1), (own, 0, -1)]
        equations += " + ".join(f"({weight})*{names[i]}({shift})" for i, shift, weight in terms) + " = e;"
        rows.append([sum(weight * lag(-shift) * (i == j) for i, shift, weight in terms) for j in range(4)])
    text = f"""var p q u v; varexo e; parameters a; a = 0; model; {equations} end;
        planner_objective p^2 + q^2 + u^2 + v^2 + 2*a*p*u - a*q^2; ramsey_model(planner_discount = 0.95);
        shocks; var e; periods 1; values 1; end;"""
    values = np.linspace(-3.01, 3, 25).round(3)
    cube = run_mod(text, f"allow_indeterminate = true\ngrid.a = {values.tolist()}", PERIODS)
    change = np.array([[0, 0, 1, 0], [0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0]])
    wrong = np.array([(reduced_eigenvalues(np.eye(4) + a * change, rows) < 0).sum() for a in values])
    # A few wrong directions may be those of the horizon's end, at most one for each lag.
    assert (wrong == 0).any() and (wrong > 6).any()
    assert not saddles(cube)[wrong == 0].any() and saddles(cube)[wrong > 6].all()


def test_a_constraints_curvature_counts():
    """On z = x^2 - a y^2 the objective z is level at 0, which is its least just if a is negative."""
    text = """var x y z; parameters a; a = -1; model; z = x^2 - a*y^2; end;
        planner_objective z; ramsey_model; initval; x = 0.1; y = 0.1; end;"""
    assert list(saddles(run_mod(text, "grid.a = [-1, -1e-4, 1e-4, 1]", 3))) == [False, False, True, True]


def test_curvature_between_periods_counts():
    """The sum of x^2 + a x x(-1) has the eigenvalues 1 + a cos(j pi / (T + 1))."""
    text = """var x z; parameters a; a = 0; model; z = (x - 1)^2 + a*x*x(-1); end;
        planner_objective z; ramsey_model;"""
    edge = float(1 / np.cos(np.pi / (PERIODS + 1)))
    cube = run_mod(text, f"grid.a = {[-1.2, 0.5, 0.9999 * edge, 1.0001 * edge]}", PERIODS)
    assert list(saddles(cube)) == [True, False, False, True]


def test_a_product_with_no_squares_is_a_saddle():
    text = "var x y z; model; z = (x - 1)*(y - 2); end; planner_objective z; ramsey_model;"
    assert saddles(run_mod(text, periods=1))


@pytest.mark.parametrize("sign", ["", "-"])
def test_a_flat_direction_is_no_saddle(sign):
    """The objective is a square, which any y leaves at 0 for some x."""
    text = f"""var k x y; parameters a b; a = 0.3; b = 0.7; model; k = 0.9*k(-1) + a*x + b*y; end;
        planner_objective {sign}(k + (a*x + b*y)/3)^2; ramsey_model(planner_discount = 0.95);"""
    grid = "grid = { a = [0.1, 0.3, 0.7, 1.3, 170], b = [0.003, 0.11, 0.9, 2.3] }"
    assert not saddles(run_mod(text, grid, PERIODS)).any()


@pytest.mark.parametrize("unit", [1e-6, 1e8])
def test_units_do_not_matter(unit):
    text = STOCK.replace("+ x;", f"+ {unit}*x;").replace("k^2", f"(k/{unit})^2").replace("= 1; end", f"= {unit}; end")
    edge = brentq(lambda a: of_stock(a)[0], 0, 1)
    assert list(saddles(run_mod(text, f"grid.a = {[0.999 * edge, 1.001 * edge]}", PERIODS))) == [False, True]


def test_an_active_bound_takes_a_direction_away():
    """The loss is concave in y, with its top at y = a. Only a bound can hold y at a minimum."""
    text = """var x y z; parameters a; a = 0.5; model; z = x + y; end;
        planner_objective (z - y - 1)^2 - (y - a)^2; ramsey_model;
        ramsey_constraints; y > 0; y < 1; end; initval; y = 0; end;"""
    cube = run_mod(text, "lmmcp = true\ngrid.a = [2, 3]", 3)
    assert not saddles(cube).any() and (cube["path_y"] == 0).all()
    at_top = text.replace("initval; y = 0;", "initval; y = 0.5; x = 1; z = 1.5;")
    assert saddles(run_mod(at_top, "lmmcp = true", 3))


def test_with_bounds_the_objective_must_be_a_loss():
    text = STOCK + "ramsey_constraints; x > -10; end;"
    grid = "grid.sense = [1, -1]\nparameters.a = -1\n"
    assert list(saddles(run_mod(text, grid + "lmmcp = true", PERIODS))) == [False, True]
    assert not saddles(run_mod(text, grid + "lmmcp = false", PERIODS)).any()


@pytest.mark.parametrize(
    ("path", "learnt", "expected"),
    [("-2*(t == 8)", 5, True), ("-2*(t == 3)", 5, False), ("-0.5*(t == 8)", 5, False)],
)
def test_a_surprise_can_bring_a_saddle_but_not_in_the_past(path, learnt, expected):
    cube = run_mod(WEIGHTED, f'exogenous.w = {{ path = "{path}", learnt_in = {learnt} }}', 10)
    assert saddles(cube) == expected


def test_a_plan_that_a_surprise_replaces_must_be_an_optimum_too():
    text = WEIGHTED + "shocks; var w; periods 8; values -2; end;"
    assert saddles(run_mod(text, 'exogenous.w = { path = "0*t", learnt_in = 5 }', 10))


def test_a_promise_holds_a_variable_that_a_fresh_planner_is_free_to_move():
    """Only in period 1 does p have a negative weight, -30, which outweighs what x then adds: 1/0.2^2."""
    text = """var p x; varexo w; model; p = 0.99*p(+1) + 0.2*x; end;
        planner_objective (1 + w)*p^2 + (x - 1)^2; ramsey_model(planner_discount = 0.99); steady;
        shocks; var w; periods 1; values -31; end;"""
    assert not saddles(run_mod(text, periods=PERIODS))
    assert saddles(run_mod(text + "histval; p(0) = 0; end;", periods=PERIODS))


def test_a_stock_may_have_one_wrong_direction_at_the_horizons_end():
    text = STOCK.replace("parameters", "varexo w; parameters").replace("a*k^2", "w*k^2")
    cube = run_mod(text, 'grid.when = [10, 39]\nexogenous.w = "2*(t == when)"', PERIODS)
    assert list(saddles(cube)) == [True, False]


def test_the_hosts_solver_makes_the_same_test():
    """The generated solver divides by b, so b = 0 is left to the fallback."""
    text = STOCK.replace("+ x;", "+ x; b*y + (b - 2)*v = 1 + 0.5*y(-1); (b - 2)*y + b*v = 2;")
    text = text.replace("var k x; parameters", "var k x y v; parameters b; b = 2; parameters")
    assert list(saddles(run_mod(text, "parameters.b = 0\ngrid.a = [-1, 0.04]", PERIODS))) == [False, True]


def test_the_reason_comes_after_those_of_a_search():
    sweep = 'grid.a = [0.001, 0.04]\noutcomes.start = "first(path_k)"\n'
    run_mod(STOCK, sweep, PERIODS)
    plain = reason_names()
    run_mod(STOCK, sweep + "calibrate = { parameters.sense = { from = 1, to = 2 }, targets.start = 7 }", PERIODS)
    assert reason_names() == [
        *plain[:-1],
        "target_out_of_reach",
        "no_calibration",
        "saddle_point",
        "targets_leave_freedom",
    ]


def test_a_cube_that_was_begun_without_the_reason_gets_no_optimum():
    run_mod(STOCK, "grid.a = [0, 0.04]", PERIODS)
    older = reason_names()[:-1]
    with h5py.File("s.h5", "r+") as file:
        file["reason"].attrs["flag_meanings"] = " ".join(older)
        file["status"][1] = file["reason"][1] = 0
    cli("run", "s.toml", "--resume")
    assert [older[code] for code in read("s.h5")["reason"]] == ["none", "no_optimum"]
