"""A sweep's horizon equals editing the file's periods. What is expected is worked out here, or is the edited file's."""

import episweep
import numpy as np
import pytest
from helpers import run_mod

pytestmark = pytest.mark.usefixtures("interpreted")

MODEL = "var y; varexo e; model; y = 0.5*y(-1) + e; end;\nstart = 4;\n"
SETUP = "perfect_foresight_setup(periods = 10);"
# Each has the shock in period t of n.
SHOCKS = {
    "oo_.exo_simul(start+1:end, 1) = 1;": lambda t, n: t >= 4,
    "oo_.exo_simul(start+1:end-1, 1) = 1;": lambda t, n: (t >= 4) & (t < n),
    "oo_.exo_simul(end, 1) = 1;": lambda t, n: t == n,
    "for t = 1:options_.periods\noo_.exo_simul(t+1, 1) = 0.9^t;\nend": lambda t, n: 0.9**t,
    "oo_.exo_simul(2:end, 1) = 0.9.^(1:size(oo_.exo_simul, 1)-1)';": lambda t, n: 0.9**t,
    "oo_.exo_simul(2, 1) = 1/options_.periods;": lambda t, n: (t == 1) / n,
}
SHOCK = "oo_.exo_simul(start+1:end-1, 1) = 1;"


def text(shock, setup=SETUP):
    return f"{MODEL}{setup}\n{shock}\nperfect_foresight_solver;\n"


def shocks(file, sweep):
    cube = run_mod(file, sweep)
    assert not cube["refused"] and (cube["status"] == 1).all(), cube["said"]
    return cube["path_e"]


def asks(file, sweep):
    cube = run_mod(file, sweep)
    return cube["refused"] and "keep_periods = true" in cube["said"]


@pytest.mark.parametrize("shock", SHOCKS)
@pytest.mark.parametrize("horizon", [6, 20])
@pytest.mark.parametrize("sweep", ["", "grid.start = [4]"])
def test_a_fixed_horizon_is_the_files_periods(shock, horizon, sweep):
    found = shocks(text(shock), f"parameters.horizon = {horizon}\n{sweep}")
    np.testing.assert_allclose(found.ravel(), SHOCKS[shock](np.arange(1, horizon + 1), horizon), 1e-14)


@pytest.mark.parametrize(
    "setup",
    [
        "periods 10;\nperfect_foresight_setup;",
        "options_.periods = 10;\nperfect_foresight_setup;",
        "perfect_foresight_setup;",
        "simul(periods = 30);\n" + SETUP,
    ],
)
def test_however_the_file_sets_them(setup):
    assert list(shocks(text(SHOCK, setup), "parameters.horizon = 20")) == [0] * 3 + [1] * 16 + [0]


def test_a_solve_with_other_periods_keeps_them():
    file = text("oo_.exo_simul(2:end, 1) = n;", "simul(periods = 30);\nn = options_.periods;\n" + SETUP)
    assert list(shocks(file, "parameters.horizon = 20")) == [30] * 20


@pytest.mark.parametrize("sweep", ["parameters.start = 15", "grid.start = [15]"])
def test_a_subscript_may_pass_the_files_own_periods(sweep):
    found = shocks(text("oo_.exo_simul(start+1:start+2, 1) = 1;"), f"parameters.horizon = 20\n{sweep}")
    assert list(found.ravel()) == [0] * 14 + [1] * 2 + [0] * 4


@pytest.mark.parametrize("shock", list(SHOCKS)[1:])
def test_a_swept_horizon_asks_where_the_shocks_depend_on_it(shock):
    assert asks(text(shock), "grid.horizon = [10, 20]")


def test_and_not_otherwise():
    found = shocks(text("oo_.exo_simul(3:4, 1) = 2;\noo_.exo_simul(8:end, 1) = 1;"), "grid.horizon = [10, 20]")
    assert list(found[1]) == [0, 2, 2, 0, 0, 0] + [1] * 14


def test_a_vector_for_the_files_own_length_is_kept_only_if_nothing_is_cut():
    assert asks(text("oo_.exo_simul(:, 1) = [0, 0.9.^(1:10)]';"), "parameters.horizon = 20")
    found = shocks(text("oo_.exo_simul(:, 1) = [0, 1, 2, zeros(1, 8)]';"), "parameters.horizon = 20")
    assert list(found) == [1, 2] + [0] * 18


def test_periods_that_have_a_name():
    file = text("oo_.exo_simul(2:T, 1) = 1;", "T = 10;\noptions_.periods = T;\nperfect_foresight_setup;")
    assert asks(file, "parameters.horizon = 20")
    assert list(shocks(file, "parameters.T = 20")) == [1] * 19 + [0]


def test_the_files_own_periods_can_be_kept():
    assert list(shocks(text(SHOCK), "parameters.horizon = 20\nkeep_periods = true")) == [0] * 3 + [1] * 6 + [0] * 11


def test_solve_in_python_does_the_same():
    run_mod(text(SHOCK))
    assert episweep.solve("m.mod", horizon=20).last_y == pytest.approx(1 - 0.5**16, abs=1e-12)
