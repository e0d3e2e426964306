"""Policies in stages, learning, searches with no answer and hard cases, against closed forms, SciPy and brute force.

For a longer run, EPISWEEP_WINDOWS gives the number of capped windows that brute force tries to beat, such as 270.
"""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import SWEEPS, refusal, run_mod, run_text
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear, minimize

pytestmark = pytest.mark.usefixtures("interpreted")

WINDOWS = int(os.environ.get("EPISWEEP_WINDOWS", 4))
SOLVED, INVALID, INFEASIBLE = 1, 2, 4
PAIR = "var x y; parameters a b; a = 0.5; b = 0.5; model; x = a; y = b; end;"
NAMES = 'outcomes = { X = "first(path_x)", Y = "first(path_y)" }\n'
STOCK = "var x; varexo u; parameters keep base; keep = 0.5; base = 0; model; x = keep*x(-1) + u + base; end;"
LOSS = 'optimise.minimise = "sum((path_x - aim*t/8)^2 + 0.3*path_u^2)"\n'
FREE = "optimise.controls.u = { from = -9, to = 9 }\n"
TAX = 'model = "sir-macro"\noptimise.controls.containment = { from = 0, to = 2 }\n'
ROWS = 'table.file = "rows.csv"\noptimise.across = "row"\n'
AIMS, KEEPS = np.array([0.5, 1, 1.5, 3]), np.array([0.7, 0.2, 0.5, 0.4])


def solve(model, periods, sweep):
    cube = run_mod(model, sweep, periods)
    assert not cube["refused"], cube["said"]
    return cube


def write_rows(**columns):
    np.savetxt("rows.csv", np.column_stack(list(columns.values())), "%.17g", ",", header=",".join(columns), comments="")


def reasons():
    with h5py.File("s.h5") as cube:
        codes = cube["reason"]
        words = codes.attrs["flag_meanings"]
        words = words.decode() if isinstance(words, bytes) else words
        names = dict(zip(codes.attrs["flag_values"], words.split(), strict=True))
        return {names[code] for code in np.ravel(codes[()])}


def squares(periods, aim=1, keep=0.5):
    """LOSS is the square of matrix @ u - wanted."""
    stock = np.linalg.inv(np.eye(periods) - keep * np.eye(periods, k=-1))
    wanted = aim * np.arange(1, periods + 1) / 8
    return np.vstack([stock, 0.3**0.5 * np.eye(periods)]), np.r_[wanted, np.zeros(periods)]


def stages(periods, first, last, every):
    """A column for each stage, with 1 in its periods."""
    t = np.arange(1, periods + 1)[:, None]
    starts = np.arange(first, min(last, periods) + 1, every)
    return 1.0 * ((t >= starts) & (t < starts + every) & (t <= last))


def least_squares(matrix, wanted, bounds=(-np.inf, np.inf)):
    found = lsq_linear(matrix, wanted, bounds, "bvls", 1e-14)
    return found.x, 2 * found.cost


def best_in_stages(periods, first, last, every, outside=0.0):
    matrix, wanted = squares(periods)
    spread = stages(periods, first, last, every)
    kept = outside * (1 - spread.sum(1))
    levels, loss = least_squares(matrix @ spread, wanted - matrix @ kept, (0, 0.5))
    return spread @ levels + kept, loss


def staged(keys):
    return f"parameters.aim = 1\n{LOSS}optimise.controls.u = {{ from = 0, to = 0.5, {keys} }}\n"


@pytest.mark.parametrize(
    ("keys", "first", "last", "every"),
    [
        ("periods = [3, 9]", 3, 9, 1),
        ("periods = [5, 5]", 5, 5, 1),
        ("every = 5", 1, 12, 5),
        ("every = 40", 1, 12, 40),
        ("periods = [2, 5], every = 2", 2, 5, 2),
        ("periods = [2, 11], every = 4", 2, 11, 4),
    ],
)
def test_a_control_in_stages_is_scipys_least_squares(keys, first, last, every):
    found = solve(STOCK, 12, staged(keys))
    path, loss = best_in_stages(12, first, last, every)
    assert_allclose(found["objective"], loss, 1e-7)
    assert_allclose(found["path_u"], path, 0, 1e-5)


@pytest.mark.parametrize("is_in_the_file", [False, True])
def test_outside_its_periods_a_control_keeps_its_path_even_beyond_its_bounds(is_in_the_file):
    shocks = "shocks; var u; periods 1:12; values 0.7; end;" if is_in_the_file else ""
    formula = "" if is_in_the_file else 'exogenous.u = "0.1*t"\n'
    found = solve(STOCK + shocks, 12, staged("periods = [4, 8], every = 2") + formula)
    path, loss = best_in_stages(12, 4, 8, 2, 0.7 if is_in_the_file else 0.1 * np.arange(1, 13))
    assert_allclose(found["objective"], loss, 1e-7)
    assert_allclose(found["path_u"], path, 0, 1e-5)


def test_a_swept_horizon_cuts_the_stages_short():
    found = solve(STOCK, 12, staged("periods = [3, 10], every = 3") + "grid.horizon = [4, 7, 10, 12]")
    for place, periods in enumerate([4, 7, 10, 12]):
        path, loss = best_in_stages(periods, 3, 10, 3)
        assert_allclose(found["objective"][place], loss, 1e-7)
        assert_allclose(found["path_u"][place, :periods], path, 0, 1e-5)


def test_periods_past_the_horizon_leave_nothing_to_choose():
    found = solve(STOCK, 12, staged("periods = [6, 10]") + "grid.horizon = [4, 12]")
    assert list(found["status"]) == [INVALID, SOLVED] and "objective_unmoved" in reasons()


def test_one_stage_of_the_built_in_tax_is_the_best_window_on_a_grid():
    fixed = 'model = "sir-macro"\nparameters.horizon = 150\n'
    control = "optimise.controls.containment = { from = 0, to = 2, periods = [50, 79], every = 30 }\n"
    found = run_text(fixed + control + 'output.paths = ["containment"]')
    grid = run_text(
        fixed + 'parameters.policy = "window"\nparameters.containment_start = 50\nparameters.containment_weeks = 30\n'
        "grid.containment = { from = 0, to = 1, step = 0.001 }"
    )
    best, weeks = grid["welfare_change"].argmax(), np.arange(150)
    assert -1e-8 < found["objective"] - grid["welfare_change"][best] < 1e-5
    assert_allclose(found["path_containment"], grid["containment"][best] * ((weeks >= 50) & (weeks < 80)), 0, 1e-3)


@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        (staged("periods = [5, 2]"), "the first period, 5, is after the last, 2"),
        (staged("periods = [5]"), "the first and the last period"),
        (staged("periods = [2, 4, 6]"), "the first and the last period"),
        (staged("periods = [2.5, 4]"), "whole"),
        (staged("every = 0"), "from 1"),
        (staged("every = 1.5"), "whole"),
        (staged("every = 2") + "optimise.learnt_in = 3", "needs controls and across"),
        (
            f"{ROWS}{LOSS}optimise.parameters.base = {{ from = 0, to = 1 }}\noptimise.learnt_in = 3",
            "needs controls and across",
        ),
    ],
    ids=range(8),
)
def test_stages_and_learning_that_make_no_sense_are_refused(sweep, said):
    write_rows(aim=AIMS)
    found = run_mod(STOCK, sweep, 12)
    assert found["refused"] and said in found["said"]


# The parameter `base` adds to the stock as the control does, but at a cost of its own.
WITH_BASE = FREE + LOSS.replace('^2)"', '^2) + base^2"') + "optimise.parameters.base = { from = -1, to = 2 }\n"


def best_with_a_base(aims, keeps):
    """One path and one base, for the least mean loss."""
    blocks = [squares(8, aim, keep) for aim, keep in zip(aims, keeps, strict=True)]
    matrix = np.vstack(
        [np.block([[own, np.r_[own[:8].sum(1), np.zeros(8)][:, None]], [np.zeros(8), 1]]) for own, _ in blocks]
    )
    choice, loss = least_squares(matrix, np.concatenate([np.r_[wanted, 0] for _, wanted in blocks]))
    return choice[:8], choice[8], loss / len(blocks)


def test_controls_and_parameters_together_in_each_scenario():
    write_rows(aim=AIMS, keep=KEEPS)
    found = solve(STOCK, 8, WITH_BASE + 'table.file = "rows.csv"')
    for row in range(AIMS.size):
        path, base, loss = best_with_a_base([AIMS[row]], [KEEPS[row]])
        assert_allclose(found["objective"][row], loss, 1e-7)
        assert_allclose(np.r_[found["path_u"][row], found["base"][row]], np.r_[path, base], 0, 1e-4)


def test_controls_and_parameters_together_across_draws():
    write_rows(aim=AIMS, keep=KEEPS)
    found = solve(STOCK, 8, WITH_BASE + ROWS)
    path, base, loss = best_with_a_base(AIMS, KEEPS)
    assert_allclose(found["objective"], loss, 1e-7)
    assert_allclose(found["base"], base, 0, 1e-4)
    assert_allclose(found["path_u"], [path] * AIMS.size, 0, 1e-4)


def test_a_whole_parameter_buys_room_under_a_cap_on_the_controls_path():
    """With `beds` bought, the best path is min(t, beds)."""
    found = solve(
        STOCK,
        8,
        FREE + "parameters.keep = 0\ngrid.price = [1.5, 4.5, 12]\n"
        "optimise.parameters.beds = { from = 1, to = 8, whole = true }\n"
        'optimise.minimise = "sum((path_x - t)^2) + price*beds"\noptimise.subject_to.room = "path_x <= beds"',
    )
    beds = np.arange(1, 9)
    losses = (np.maximum(beds[:, None] - beds, 0) ** 2).sum(0) + found["price"][:, None] * beds
    assert list(found["beds"]) == list(beds[losses.argmin(1)])
    assert_allclose(found["objective"], losses.min(1), 1e-6)


def best_with_learning(learnt_in):
    """Each draw's path, and the mean loss. The unknowns are the shared periods and then each draw's own."""
    shared, draws = min(learnt_in - 1, 8), AIMS.size
    spreads = [
        np.hstack([np.eye(8)[:, :shared], np.kron(np.eye(draws)[draw], np.eye(8)[:, shared:])]) for draw in range(draws)
    ]
    matrices, wanted = zip(*(squares(8, aim, keep) for aim, keep in zip(AIMS, KEEPS, strict=True)), strict=True)
    choice, loss = least_squares(np.vstack(np.array(matrices) @ spreads), np.concatenate(wanted))
    return spreads @ choice, loss / draws


def test_learning_in_any_period_is_scipys_least_squares_and_later_is_worse():
    write_rows(aim=AIMS, keep=KEEPS)
    found = solve(STOCK, 8, f'{FREE}{LOSS}{ROWS}optimise.learnt_in = "when"\ngrid.when = {list(range(1, 10))}')
    paths, losses = zip(*map(best_with_learning, range(1, 10)), strict=True)
    assert_allclose(found["objective"], losses, 1e-7)
    assert_allclose(found["path_u"], paths, 0, 1e-5)
    assert (np.diff(found["objective"]) > 0).all()


def test_before_learning_the_path_is_the_mean_aim_and_then_each_draws_own():
    found = solve(
        STOCK,
        5,
        FREE + "parameters.keep = 0\nsample = { count = 16, ranges.aim = { from = 1, to = 3 } }\n"
        'optimise.minimise = "sum((path_x - aim)^2)"\noptimise.across = "sample"\noptimise.learnt_in = 4',
    )
    assert_allclose(found["path_u"], [[found["aim"].mean()] * 3 + [aim] * 2 for aim in found["aim"]], 0, 1e-6)
    assert_allclose(found["objective"], 3 * found["aim"].var(), 1e-7)


def test_learning_the_mortality_lies_between_perfect_information_and_one_path():
    write_rows(mortality=[0.001, 0.003, 0.008])
    fixed = TAX + "parameters.horizon = 150\n"
    informed = run_text(fixed + 'table.file = "rows.csv"')["objective"].mean()
    common = run_text(fixed + ROWS)["objective"]
    found = run_text(fixed + ROWS + 'optimise.learnt_in = "when"\ngrid.when = [0, 30, 60, 150]')["objective"]
    assert_allclose(found[[0, -1]], [informed, common], 1e-6)
    assert (np.diff(found) < 0).all()


@pytest.mark.parametrize("order", [np.arange(400), np.arange(400)[::-1], np.random.default_rng(1).permutation(400)])
def test_the_order_of_rows_does_not_choose_the_hill(order):
    """The hill at 0.2 is the higher for the lowest rows, but its mean height is 0.6."""
    write_rows(q=np.linspace(0, 1, 400)[order])
    hills = 'optimise.maximise = "(2 - 2.8*q)*exp(-100*(X - 0.2)^2) + exp(-100*(X - 0.8)^2)"\n'
    found = solve(PAIR, 2, NAMES + ROWS + hills + "optimise.parameters.a = { from = 0, to = 1 }")
    assert_allclose(found["objective"], 1, 1e-7)
    assert_allclose(found["a"], 0.8, 1e-4)


@pytest.mark.parametrize("across", ["", 'optimise.across = "row"\n'])
def test_the_order_of_rows_changes_no_capped_path(across):
    sweep = f'{FREE}{LOSS}{across}table.file = "rows.csv"\noptimise.subject_to.limit = "path_x <= 0.8"'
    write_rows(aim=AIMS, keep=KEEPS)
    forwards = solve(STOCK, 8, sweep)
    write_rows(aim=AIMS[::-1], keep=KEEPS[::-1])
    backwards = solve(STOCK, 8, sweep)
    assert (forwards["status"] == SOLVED).all() and forwards["path_x"].max() == pytest.approx(0.8, 1e-6)
    assert_allclose(backwards["objective"], np.flip(forwards["objective"]), 1e-9)
    assert_allclose(backwards["path_u"][::-1], forwards["path_u"], 0, 1e-7)


@pytest.mark.parametrize("across", [False, True])
def test_the_nearest_cap_is_the_stock_under_the_most_that_can_be_taken(across):
    write_rows(base=[0.2, 1.5, 2])
    found = solve(
        STOCK,
        8,
        (ROWS if across else 'table.file = "rows.csv"\n') + "optimise.controls.u = { from = -1, to = 0 }\n"
        'optimise.minimise = "sum(path_u^2)"\noptimise.subject_to.dam = "path_x <= 0.3"',
    )
    lowest = np.array([np.nan, 0.5, 1]) * (2 - 0.5**7)
    assert "constraints_unmet" in reasons()
    assert list(found["status"]) == [INFEASIBLE if across else SOLVED, INFEASIBLE, INFEASIBLE]
    assert_allclose(
        np.max(found["nearest_dam"]) if across else found["nearest_dam"], lowest[2] if across else lowest, 1e-6
    )


def test_the_nearest_cap_on_infections_divides_those_that_can_be_met_from_the_rest():
    sweep = TAX + 'parameters.horizon = 150\noptimise.subject_to.beds = "path_infected <= cap"\n'
    sweep = sweep.replace("to = 2", "to = 0.2")
    nearest = float(run_text(sweep + "parameters.cap = 0.001")["nearest_beds"])
    found = run_text(sweep + f"grid.cap = {[0.999 * nearest, 1.001 * nearest]}")
    assert list(found["status"]) == [INFEASIBLE, SOLVED]
    assert found["peak_infected"][1] <= 1.001 * nearest * (1 + 1e-6)


def test_the_nearest_value_of_a_target_is_at_a_bound_or_at_the_top_of_a_hill():
    found = solve(
        PAIR,
        2,
        'outcomes.hill = "1 + first(path_x)*(0.8 - first(path_x))"\ngrid.aim = [0.5, 0.9, 2]\n'
        'calibrate = { parameters.a = { from = 0, to = 1 }, targets.hill = "aim" }',
    )
    assert list(found["status"]) == [INFEASIBLE, SOLVED, INFEASIBLE] and "target_out_of_reach" in reasons()
    assert_allclose(found["nearest_hill"], [0.8, np.nan, 1.16], 1e-6)


def test_of_two_targets_the_one_in_reach_is_met():
    both = "calibrate.parameters = { a = { from = 0, to = 1 }, b = { from = 0, to = 1 } }\n"
    found = solve(PAIR, 2, NAMES + both + "calibrate.targets = { X = 0.3, Y = 2 }")
    assert found["status"] == INFEASIBLE
    assert np.isnan(found["nearest_X"]) and found["nearest_Y"] == pytest.approx(1, 1e-6)


@pytest.mark.parametrize(
    "chosen", ["controls.u = { from = 0, to = 1, periods = [2, 8] }", "parameters.keep = { from = 0, to = 1 }"]
)
def test_an_objective_that_is_settled_before_the_choice_acts_is_unmoved(chosen):
    sweep = f'parameters.base = 1\ngrid.when = [1, 2]\noptimise.maximise = "at(path_x, when)"\noptimise.{chosen}'
    found = solve(STOCK, 8, sweep)
    assert list(found["status"]) == [INVALID, SOLVED] and "objective_unmoved" in reasons()


def test_a_belief_from_before_the_news_is_unmoved():
    found = run_mod(
        "var U; varexo u; model; U = -(u - 0.3)^2 + 0.9*U(+1); end; initval; U = -0.9; end; steady;",
        'exogenous.u = { path = "rate*(t >= 5 and t < 20)", learnt_in = 5 }\n'
        'optimise = { parameters.rate = { from = 0, to = 1.8 }, maximise = "first(path_U)" }',
        60,
    )
    assert found["refused"] and "the objective is the same whatever is chosen" in found["said"]


@pytest.mark.parametrize(
    ("one", "other"), [("first(path_x + path_y)", "first(path_x + path_y)^2"), ("first(path_x)", "first(path_x)^2")]
)
def test_targets_that_repeat_each_other_leave_freedom(one, other):
    found = solve(
        PAIR,
        2,
        f'outcomes = {{ one = "{one}", other = "{other} + apart*(first(path_y) - 0.2)" }}\ngrid.apart = [0, 1]\n'
        "calibrate.targets = { one = 0.7, other = 0.49 }\n"
        "calibrate.parameters = { a = { from = 0, to = 1 }, b = { from = 0, to = 1 } }",
    )
    assert list(found["status"]) == [INVALID, SOLVED] and "targets_leave_freedom" in reasons()
    assert_allclose(found["b"][1], 0.2, 1e-6)


def test_those_ever_and_never_infected_are_one_target():
    Path("s.toml").write_text("""model = "sir-macro"
calibrate.parameters = { attack_rate = { from = 0.2, to = 0.9 }, mortality = { from = 0, to = 0.02 } }
calibrate.targets = { total_infected = 0.5, never_infected = 0.5 }""")
    assert "one target repeats another" in refusal("run", "s.toml")


@pytest.mark.parametrize(("gap", "root"), [("exp(60*a) - exp(6)", 0.1), ("1/(a - 0.52) - 4", 0.77)])
def test_a_steep_target_of_zero_and_a_root_beyond_a_pole(gap, root):
    outcome = f'outcomes.gap = "{gap.replace("a", "first(path_x)")}"\n'
    found = solve(PAIR, 2, outcome + "calibrate = { parameters.a = { from = 0, to = 1 }, targets.gap = 0 }")
    assert_allclose(found["a"], root, 1e-7)


def test_a_debt_that_must_end_at_zero_is_repaid_by_a_flat_tax():
    found = solve(
        "var D; varexo tax g; model; D = 1.03*D(-1) + g - tax; end; shocks; var g; periods 1:4; values 0.5; end;",
        20,
        'optimise.controls.tax = { from = 0, to = 1 }\noptimise.minimise = "sum(path_tax^2/1.03^t)"\n'
        'optimise.subject_to.repaid = "last(path_D) <= 0"',
    )
    discount = 1.03 ** -np.arange(1, 21)
    assert_allclose(found["objective"], (0.5 * discount[:4].sum()) ** 2 / discount.sum(), 1e-6)


def test_a_cap_on_deaths_may_be_written_against_zero():
    plain, against_zero = (
        run_text(TAX + f'optimise.subject_to.toll = "{form}"') for form in ("deaths <= 0.0015", "deaths - 0.0015 <= 0")
    )
    assert_allclose([plain["deaths"], against_zero["deaths"]], 0.0015, 1e-6)
    assert_allclose(against_zero["objective"], plain["objective"], 1e-6)


def test_every_outcome_can_be_in_an_objective():
    found = run_text(TAX + 'optimise.minimise = "expected_deaths - 1e-4*welfare_change"')
    assert found["status"] == SOLVED
    assert_allclose(found["objective"], found["expected_deaths"] - 1e-4 * found["welfare_change"], 1e-9)


def test_a_looser_cap_on_deaths_needs_a_cheaper_lockdown(monkeypatch):
    monkeypatch.delenv("EPISWEEP_INTERPRET")
    found = run_text(f"""model = "{SWEEPS / "models" / "sir-macro.mod"}"
grid.cap = [0.0026, 0.0024, 0.002, 0.0017, 0.0014]
exogenous.mu = "level*exp(-((t - centre)/width)^2)"
outcomes.toll = "last(path_D)"
[optimise]
parameters = {{ level = {{ from = 0, to = 2 }}, centre = {{ from = 0, to = 200 }}, width = {{ from = 1, to = 100 }} }}
minimise = "sum(path_mu)"
subject_to.few = "toll <= cap"
""")
    assert (np.diff(found["objective"]) > 0).all()
    assert_allclose(found["toll"], found["cap"], 1e-6)


def least_loss_at_a_lower_bound(depth):
    """SciPy's optimum of the model below, which is solved backwards: x is the lesser of its two regimes' values."""

    def loss(g):
        x = p = later = total = 0
        for t in reversed(range(16)):
            demand = x + p + 0.01 + depth * (t < 6) + g[t] - later
            x = min(demand, (demand - 0.01 - 1.5 * 0.99 * p) / (1.25 + 1.5 * 0.02))
            p, later = 0.99 * p + 0.02 * x, g[t]
            total += x**2 + 20 * p**2 + 3 * g[t] ** 2
        return total / depth**2

    return minimize(loss, np.zeros(16), method="SLSQP", options={"ftol": 1e-14, "maxiter": 500}).fun * depth**2


def test_spending_when_the_interest_rate_is_at_its_lower_bound():
    found = solve(
        """var x p r; varexo rn g; parameters depth; depth = -0.02;
model; x = x(+1) - (r - p(+1) - 0.01 - rn) + g - g(+1); p = 0.99*p(+1) + 0.02*x; r = max(0, 0.01 + 1.5*p + 0.25*x); end;
initval; r = 0.01; end; steady; shocks; var rn; periods 1:6; values (depth); end;""",
        16,
        "grid.depth = [-0.012, -0.015, -0.02, -0.03]\noptimise.controls.g = { from = -0.2, to = 0.2 }\n"
        'optimise.minimise = "sum(path_x^2 + 20*path_p^2 + 3*path_g^2)"',
    )
    assert_allclose(found["objective"], [least_loss_at_a_lower_bound(depth) for depth in found["depth"]], 1e-5)


WINDOW = 'model = "sir-macro"\nparameters.policy = "window"\n'
BEST_WINDOW = """optimise.subject_to.beds = "peak_infected <= cap"
[optimise.parameters]
containment = { from = 0, to = 2 }
containment_start = { from = 0, to = 150, whole = true }
containment_weeks = { from = 0, to = 150, whole = true }
"""
TRIED = 'output = { outcomes = ["welfare_change", "peak_infected"], inputs = [] }\n'
EVERYWHERE = """grid.containment = { from = 0.1, to = 2, count = 20 }
grid.containment_start = { from = 0, to = 150, step = 5 }
grid.containment_weeks = { from = 0, to = 150, step = 5 }
"""


def best_under(cap, tried):
    return tried["welfare_change"][tried["peak_infected"] <= cap].max(initial=-np.inf)


def around(rate, start, weeks):
    """A finer grid about one window."""
    return (
        f"grid.containment = {{ from = {0.9 * rate}, to = {min(1.1 * rate + 1e-3, 2)}, count = 41 }}\n"
        f"grid.containment_start = {{ from = {max(start - 3, 0)}, to = {min(start + 3, 150)}, step = 1 }}\n"
        f"grid.containment_weeks = {{ from = {max(weeks - 3, 0)}, to = {min(weeks + 3, 150)}, step = 1 }}\n"
    )


def test_a_long_hard_window_meets_a_tight_cap():
    epidemic = WINDOW + "parameters.mortality = 0.01\n"
    known = run_text(epidemic + "grid = { containment = [2], containment_start = [42], containment_weeks = [78] }")
    found = run_text(epidemic + "parameters.cap = 0.01\n" + BEST_WINDOW)
    assert found["objective"] >= best_under(0.01, known) - 1e-6 > -21.71


@pytest.mark.parametrize("seed", range(-(-WINDOWS // 10)))
def test_brute_force_beats_no_window_under_a_cap(seed):
    random = np.random.default_rng(seed)
    epidemic = WINDOW + (
        f"parameters.mortality = {random.uniform(0.001, 0.01)}\nparameters.epsilon = {10 ** random.uniform(-6, -3)}\n"
        f"parameters.alpha_work = {random.uniform(0.05, 0.25)}\nparameters.alpha_other = {random.uniform(0.45, 0.75)}\n"
    )
    everywhere = run_text(epidemic + TRIED + EVERYWHERE)
    # The caps run from near the lowest peak on the grid to near the highest, so that each can be met.
    peaks = np.nanmin(everywhere["peak_infected"]), np.nanmax(everywhere["peak_infected"])
    caps = np.geomspace(*peaks, min(WINDOWS - 10 * seed, 10) + 2)[1:-1]
    found = run_text(epidemic + f"grid.cap = {caps.tolist()}\n" + BEST_WINDOW)
    beaten = []
    for place, cap in enumerate(caps):
        best = best_under(cap, everywhere)
        window = [float(found[name][place]) for name in ("containment", "containment_start", "containment_weeks")]
        if found["status"][place] == SOLVED:
            assert found["peak_infected"][place] <= cap * (1 + 1e-6)
            best = max(best, best_under(cap, run_text(epidemic + TRIED + around(*window))))
        if not found["objective"][place] >= best - 1e-6 * abs(best):
            beaten.append(f"under {cap}, {window} gives {found['objective'][place]}, and brute force {best}")
    assert not beaten, "\n".join([epidemic, *beaten])
