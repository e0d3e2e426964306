"""initval_file and histval_file take the rows that Dynare 5.3's histvalf_initvalf.m and make_y_.m take."""

from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, run_mod
from scipy.io import savemat

MODEL = "var I i; varexo e; model; I = 0.5*I(-2) + e(-1); i = 0.5*i(+1) + I + e(+2); end;\n"
ROWS = dict(zip(["I", "i", "e"], np.random.default_rng(1).random((3, 20)), strict=True))


@pytest.fixture(autouse=True)
def files():
    lines = [",".join(map(repr, map(float, row))) for row in zip(*ROWS.values(), strict=True)]
    Path("table.csv").write_text("\n".join(["date,I,i,e", *(f"{2000 + n}Y,{line}" for n, line in enumerate(lines))]))
    Path("script.m").write_text("".join(f"{name} = {values.tolist()};\n" for name, values in ROWS.items()))
    savemat("saved.mat", ROWS)


def assert_as_by_hand(cube, past, shocks, terminal):
    """Six periods, from I in periods -1 and 0, e in periods 0 to 8, and i in period 7."""
    stock, price = list(past), [terminal]
    for t in range(6):
        stock.append(0.5 * stock[-2] + shocks[t])
    for t in range(6, 0, -1):
        price.insert(0, 0.5 * price[0] + stock[t + 1] + shocks[t + 2])
    np.testing.assert_allclose([cube["path_I"], cube["path_i"]], [stock[2:], price[:-1]], 1e-13)


@pytest.mark.parametrize(
    ("options", "skipped"),
    [
        ("datafile = 'table.csv'", 0),
        ("filename = script", 0),
        ("datafile = saved, first_obs = 4", 3),
        ("datafile = 'saved.mat', first_simulation_period = 7", 4),
        ("datafile = 'script.m', last_obs = 17, nobs = 12", 5),
    ],
)
def test_initval_file_gives_both_ends_and_the_exogenous_paths(options, skipped):
    stock, price, shocks = (values[skipped:] for values in ROWS.values())
    assert_as_by_hand(run_mod(MODEL + f"initval_file({options});", periods=6), stock[:2], shocks[1:], price[8])


def test_shocks_and_histval_replace_its_values():
    more = "shocks; var e; periods 2:3; values 5; end;\nhistval; I(0) = 7; end;\n"
    cube = run_mod(MODEL + more + "simul(periods = 6, datafile = saved);")
    assert_as_by_hand(cube, [0, 7], [0, ROWS["e"][2], 5, 5, *ROWS["e"][5:]], ROWS["i"][8])


def test_histval_file_gives_only_the_past():
    cube = run_mod(MODEL + "initval; i = 3; end;\nhistval_file(datafile = saved, first_obs = 3);", periods=6)
    assert_as_by_hand(cube, ROWS["I"][2:4], [ROWS["e"][3], *[0] * 8], 3)


@pytest.mark.parametrize("command", ["histval_file", "initval_file"])
def test_the_sweeps_decimal_mark_holds(command):
    Path("marks.csv").write_text("y;e\n" + "1.500;0\n" * 3)
    text = f"var y; varexo e; model; y = 2*y(-1) + e; end;\n{command}(datafile = 'marks.csv');"
    assert [run_mod(text, f"csv.decimal = '{mark}'", 1)["path_y"] for mark in ".,"] == [3, 3000]


def test_a_changed_file_stops_a_resume():
    run_mod(MODEL + "initval_file(datafile = 'table.csv');", periods=6)
    Path("table.csv").write_text(Path("table.csv").read_text().replace(",0.", ",1."))
    assert "s.h5" in refusal("run", "s.toml", "--resume")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("initval_file(datafile = absent);", "no .m, .mat or .csv file 'absent'"),
        ("initval_file(datafile = saved, nobs = 9);", "needs 10 rows"),
        ("initval_file(datafile = saved, first_obs = 2, first_simulation_period = 9);", "do not fit"),
        ("initval_file(datafile = saved, first_obs = 0);", "whole number"),
        ("x = 1; I = 1:20;\nsave part I\ninitval_file(datafile = part);", "lacks i, e"),
        ("x = 1; I = 1:20; i = I; e = 1;\nsave part I i e\nhistval_file(datafile = part);", "same length"),
        ("initval_file(series = mine);", "'series'"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(text, message):
    cube = run_mod(MODEL + text, periods=6)
    assert cube["refused"] and message in cube["said"]


def test_setting_one_period_of_a_longer_lag_by_a_whole_column_is_refused():
    text = MODEL + "perfect_foresight_setup(periods = 6);\noo_.endo_simul(:, 1) = 1;\nperfect_foresight_solver;"
    assert "auxiliary variable for I(-2)" in run_mod(text)["said"]
