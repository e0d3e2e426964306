"""Searches at kinks, with degenerate constraints and with generous bounds, against closed forms and SciPy."""

from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import run_mod, run_text
from numpy.testing import assert_allclose
from scipy.optimize import linprog

pytestmark = pytest.mark.usefixtures("interpreted")

STATIC = "var y; varexo u; parameters a b; a = 0; b = 0; model; y = u + a + 0*b; end;"
CONTROL = "controls.u = { from = -1, to = 3 }\n"
PAIR = "parameters = { a = { from = -3, to = 3 }, b = { from = -3, to = 3 } }\n"


def optimise(keys, before="", model=STATIC, periods=4):
    cube = run_mod(model, f"{before}\n[optimise]\n{keys}", periods)
    assert not cube["refused"] and np.all(cube["status"] == 1), cube["said"]
    return cube


@pytest.mark.parametrize(
    ("keys", "price"),
    [
        (CONTROL + 'maximise = "-sum((path_y - 1)^2)"\nsubject_to.k = "path_y <= 0"', 8),
        (CONTROL + 'maximise = "-sum((path_y - 1)^2)"\nsubject_to.k = "path_y <= -1"', 16),
        (CONTROL + 'maximise = "sum(path_y)"\nsubject_to.k = "(path_y - 1) * (t > 2) <= 0"', 2),
        (CONTROL + 'maximise = "sum(path_y)"\nsubject_to.k = "path_y + 1e8 <= 1e8 + 1"', 4),
        (
            CONTROL + 'minimise = "sum((path_y - t/4)^2)"\nsubject_to = { k = "path_y <= 0.5", l = "path_y >= 0.5" }',
            1.5,
        ),
        (PAIR + 'maximise = "min(last(path_y), 2*b)"\nsubject_to.k = "last(path_y) + 3*b <= 1"', 0.4),
        (
            CONTROL + 'parameters.a = { from = 0, to = 5 }\nminimise = "a"\nsubject_to.k = "path_y >= 1.5*t"',
            1,
        ),
    ],
    ids=["zero", "at a bound", "unmoved periods", "constant", "equality", "leontief", "capacity"],
)
def test_a_shadow_price_is_what_loosening_gains(keys, price):
    assert optimise(keys)["shadow_price_k"] == pytest.approx(price, 1e-5)


@pytest.mark.parametrize(
    ("keys", "best"),
    [
        (CONTROL + 'minimise = "sum(abs(path_y - t/4))"', 0),
        (CONTROL + 'minimise = "1 + max(abs(path_y - t/4))"', 1),
        (CONTROL + 'maximise = "min(path_y * t)"', 3),
        (PAIR + 'minimise = "100 * (b - last(path_y)^2)^2 + (1 - last(path_y))^2"', 0),
    ],
    ids=["on kinks", "on a peak of kinks", "not unique", "rosenbrock"],
)
def test_an_optimum_that_is_not_smooth_or_is_0_is_found(keys, best):
    assert optimise(keys)["objective"] == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("chosen", ["parameters.a", "controls.u"])
@pytest.mark.parametrize("bound", [1, 1e6, 1e12])
def test_a_generous_bound_changes_nothing(chosen, bound):
    keys = f'{chosen} = {{ from = 0, to = {bound} }}\nmaximise = "mean(sqrt(path_y) - g * path_y)"'
    cube = optimise(keys, "grid.g = [1, 100, 1e4]")
    assert_allclose(cube["objective"], 1 / (4 * cube["g"]), 1e-6)


@pytest.mark.parametrize("chosen", ["parameters.a", "controls.u"])
def test_the_objective_has_a_derivative_only_away_from_a_kink(chosen):
    """The optimum is y = 1 where the kink y = g lies above that."""
    keys = f'{chosen} = {{ from = -1, to = 3 }}\nmaximise = "mean(min(path_y, 2*g - path_y) * 10 - 5*path_y^2 + g)"'
    cube = optimise(keys, 'grid.g = [0.5, 2]\noutput.derivatives = { of = "objective", by = "g" }')
    assert_allclose(cube["objective"], [4.25, 7], 1e-7)
    assert_allclose(cube["d_objective_d_g"], [np.nan, 1], 1e-7)


def test_the_least_absolute_inflation_at_the_zero_lower_bound_is_a_linear_programmes():
    periods = 8
    model = """var x p; varexo i r;
        model; x = 0.7*x(+1) + 0.3*x(-1) - (i - p(+1) - r); p = 0.69*p(+1) + 0.3*p(-1) + 0.1*x; end;"""
    cube = optimise(
        'controls.i = { from = 0, to = 0.1 }\nminimise = "max(abs(path_p))"',
        'exogenous.r = "(0.01 - 0.03 * 0.8^(t - 1)) * (t <= 8)"\nends = "file"',
        model,
        periods,
    )
    one, lead, lag, zero = np.eye(periods), np.eye(periods, k=1), np.eye(periods, k=-1), np.zeros((periods, periods))
    equations = np.block([[one - 0.7 * lead - 0.3 * lag, -lead], [-0.1 * one, one - 0.69 * lead - 0.3 * lag]])
    response = np.linalg.solve(equations, np.vstack([one, zero]))[periods:]
    natural = response @ (0.01 - 0.03 * 0.8 ** np.arange(periods))
    sizes = np.ones((periods, 1))
    best = linprog(
        np.concatenate([np.zeros(periods), [1]]),
        np.block([[-response, -sizes], [response, -sizes]]),
        np.concatenate([-natural, natural]),
        bounds=[(0, 0.1)] * periods + [(0, None)],
    )
    assert cube["objective"] == pytest.approx(best.fun, 1e-6)


def test_a_planner_starts_where_few_paths_have_an_equilibrium():
    """With full depreciation, the planner saves the share (ab - ab^n) / (1 - ab^n) with n periods left."""
    model = "var k; varexo c; model; k = k(-1)^0.3 - c; end; initval; k = 1e-4; c = 0.5; end;"
    keys = 'controls.c = { from = 0, to = 10 }\nmaximise = "sum(0.9^t * log(path_c))"\nsubject_to.k = "path_k >= 0"'
    capital, best = 1e-4, 0
    for t in range(1, 11):
        share = (0.27 - 0.27 ** (11 - t)) / (1 - 0.27 ** (11 - t))
        best += 0.9**t * np.log((1 - share) * capital**0.3)
        capital = share * capital**0.3
    assert optimise(keys, 'ends = "file"', model, 10)["objective"] == pytest.approx(best, 1e-7)


def test_a_draw_that_no_choice_moves_has_no_regret():
    keys = CONTROL + 'minimise = "sum((w * path_y - 1)^2)"\nacross = "row"\nregret = true'
    Path("rows.csv").write_text("w\n0\n1\n")
    cube = optimise(keys, 'table.file = "rows.csv"')
    assert_allclose(cube["regret"], 0, atol=1e-8)


def test_a_date_is_calibrated_beside_a_toll():
    truth = episweep.solve("sir-macro", mortality=0.0024, attack_rate=0.46, horizon=200)
    cube = run_text(f"""model = "sir-macro"\nparameters.horizon = 200\n[calibrate]
        parameters = {{ mortality = {{ from = 0, to = 0.02 }}, attack_rate = {{ from = 0.3, to = 0.9 }} }}
        targets = {{ deaths = {float(truth.deaths)}, peak_week = {float(truth.peak_week)} }}""")
    assert cube["peak_week"] == truth.peak_week and cube["deaths"] == pytest.approx(float(truth.deaths), 1e-6)


def test_a_target_is_met_closely_where_its_terms_cancel():
    keys = 'outcomes.o = "sqrt(-last(path_y) - 2.9)"\n'
    keys += "calibrate = { parameters.a = { from = -3, to = 3 }, targets.o = 0.01 }"
    assert run_mod(STATIC, keys, 4)["o"] == pytest.approx(0.01, 1e-6)
