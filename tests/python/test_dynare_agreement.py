"""Where Dynare's versions differ, or episweep differs from them, the numbers are Dynare's or it asks."""

import numpy as np
import pytest
from helpers import run_mod

ANALYTIC = """var x y; varexo e; model; x = 0.5*x(-1) + e; y = 0.5*y(+1) + x; end;
steady_state_model; x = 2*e; y = 2*x; end;
initval; e = 1; end; steady; endval; e = 2; end;"""


def forward_sum(x, terminal):
    """y = 0.5 y(+1) + x, by hand."""
    y = [terminal]
    for own in reversed(x):
        y.insert(0, 0.5 * y[0] + own)
    return y[:-1]


@pytest.mark.parametrize(("key", "terminal"), [("dynare = 6", 4), ("dynare = 5", 8)])
def test_steady_state_model_after_endval(key, terminal):
    """make_y_.m of Dynare 5.3 works the block out again, and that of Dynare 6 does not."""
    np.testing.assert_allclose(run_mod(ANALYTIC, key, 4)["path_y"], forward_sum([3, 3.5, 3.75, 3.875], terminal))


RESID = "var y; parameters g; g = 1; model; y = 0.5*y(-1) + g; end; steady_state_model; y = 4; g = y/2; end;\nresid;"
SHOCKED = "var y; varexo e; model; y = e; end; initval; e = 2; end; shocks; var e; periods 1; values 5; end;"
TYPED = """var y; parameters a; a = 1; model; y = 0.5*y(-1) + a; end;
steady_state_model; y = 2*a; end; initval; y = 2; end;"""
# With the version known, a sweep of TYPED must still say that its typed start stays.
ANSWERS = [f'dynare = {version}\nends = "file"' for version in (5, 6)]


@pytest.mark.parametrize(
    ("text", "sweep", "differ"),
    [
        (ANALYTIC, "", True),
        (ANALYTIC.replace("0.5*y(+1) + x", "2*x"), "", False),
        (RESID + "\nhistval; y(0) = 4; end;", "", True),
        (RESID + "\nsteady;", "", False),
        (SHOCKED + "mshocks; var e; periods 1; values 3; end;", "", True),
        (SHOCKED + "mshocks; var e; periods 2; values 3; end;", "", False),
        (TYPED, "", False),
        (TYPED, "parameters.a = 1", False),
        (TYPED, "grid.a = [1, 2]", True),
        (TYPED, 'output.derivatives = { of = ["last_y"], by = ["a"] }', True),
    ],
)
@pytest.mark.usefixtures("interpreted")
def test_the_version_is_asked_for_only_where_it_changes_the_numbers(text, sweep, differ):
    five, six, unstated = (run_mod(text, f"{key}\n{sweep}", 3) for key in (*ANSWERS, ""))

    def numbers(cube):
        assert not cube["refused"] and (cube["status"] == 1).all(), cube["said"]
        return np.concatenate([cube[name].ravel() for name in sorted(cube) if name.startswith(("path_", "d_"))])

    assert np.allclose(numbers(five), numbers(six), rtol=1e-9) != differ
    if differ:
        assert unstated["refused"] and "dynare = 5 or dynare = 6" in unstated["said"]
    else:
        np.testing.assert_allclose(numbers(unstated), numbers(six), 1e-9)


@pytest.mark.usefixtures("interpreted")
def test_resid_sets_the_parameters_of_steady_state_model_as_in_dynare_5_3():
    np.testing.assert_allclose(run_mod(RESID, "dynare = 5", 3)["path_y"], [4, 4, 4])


LAGGED = "var y q; varexo e; model; y = 0.5*y(-1) + 0.25*y(-2) + e + 0.5*e(-1); q = 0.5*q(+1) + e(+1) + y; end;\n"


def edited(before, after, sweep="dynare = 5"):
    return run_mod(
        f"{LAGGED}{before}\nperfect_foresight_setup(periods = 3);\n{after}\nperfect_foresight_solver;", sweep
    )


@pytest.mark.parametrize(
    ("before", "after", "q"),
    [
        ("shocks; var e; periods 0, 2; values 1, 1; end;", "", [1.75, 1.5, 1]),
        ("", "oo_.exo_simul(1:2, 1) = 1;", [1.6875, 1.375, 0.75]),
        ("", "oo_.exo_simul(:, 1) = 1;", [4.1875, 4.375, 2.75]),
        ("", "oo_.exo_simul(end, 1) = 1; oo_.exo_simul(2, 1) = 1;", [1.6875, 1.375, 0.75]),
        ("initval; y = 2; end;", "oo_.endo_simul(1, 1) = 4;", [4.0625, 3.125, 1.75]),
        (
            "initval; y = 2; e = 1; end;\nM_.endo_histval = oo_.steady_state;\nM_.endo_histval(1) = 4;",
            "",
            [9.1875, 8.375, 5.75],
        ),
    ],
)
@pytest.mark.usefixtures("interpreted")
def test_auxiliary_variables_see_what_they_do_in_dynare_5_3(before, after, q):
    np.testing.assert_allclose(edited(before, after)["path_q"], q)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "oo_.endo_simul(:, 1) = 1;"),
        ("", "oo_.endo_simul(:, end) = 1;"),
        ("M_.endo_histval = 1 + oo_.steady_state;", ""),
        ("oo_.steady_state(1) = 1;", ""),
        ("oo_.exo_steady_state(1) = 1;", ""),
        ("endval; e = 1; end;\nys0_(1) = 1;", ""),
    ],
)
def test_an_edit_whose_effect_on_them_is_unclear_is_refused(before, after):
    cube = edited(before, after)
    assert cube["refused"] and "auxiliary variable" in cube["said"]


@pytest.mark.parametrize(("version", "y"), [(4, [1, 0.5, 0.75, 0.375]), (5, [0, 1, 0.5, 0.75]), (6, [0, 1, 0.5, 0.75])])
@pytest.mark.usefixtures("interpreted")
def test_only_dynare_4_has_a_row_for_each_exogenous_lag(version, y):
    text = "var y; varexo e; model; y = 0.5*y(-1) + e + 0.5*e(-2); end;\nperfect_foresight_setup(periods = 4);\n"
    cube = run_mod(text + "oo_.exo_simul(3, 1) = 1;\nperfect_foresight_solver;", f"dynare = {version}")
    np.testing.assert_allclose(cube["path_y"], y)


def test_a_file_that_calls_steady_last_gets_no_warning():
    cube = run_mod(ANALYTIC + "steady;", periods=4)
    np.testing.assert_allclose(cube["path_y"], forward_sum([3, 3.5, 3.75, 3.875], 8))
    assert "dynare" not in cube["said"]


def test_an_unknown_version_is_refused():
    assert "4, 5 or 6" in run_mod(ANALYTIC, "dynare = 5.3", 4)["said"]


@pytest.mark.parametrize(("values", "last", "is_short"), [("0.1:0.1:0.3", 0.2, True), ("1:-0.25:0.5", 0.5, False)])
def test_a_macro_range_adds_its_step_as_dynare_does(values, last, is_short):
    """0.1 + 0.1 + 0.1 is above 0.3 in floating point."""
    cube = run_mod(f"var y; parameters a;\n@#for v in {values}\na = @{{v}};\n@#endfor\nmodel; y = a; end;", periods=2)
    assert cube["last_y"] == pytest.approx(last) and ("one step short" in cube["said"]) == is_short


BOUNDED = "var k; varexo e; model; [mcp = 'k > 0'] {}; end; shocks; var e; periods 2; values -5; end;"


def test_an_mcp_tag_without_lmmcp_is_a_question():
    """Dynare 5.3 ignores the bound."""
    text = BOUNDED.format("k = 0.5*k(-1) + e")
    assert "lmmcp = true" in run_mod(text, periods=3)["said"]
    assert list(run_mod(text, "lmmcp = true", 3)["path_k"]) == [0, 0, 0]
    assert list(run_mod(text, "lmmcp = false", 3)["path_k"]) == [0, -5, -2.5]
    stated = run_mod(text + "simul(periods = 4, lmmcp);")
    assert list(stated["path_k"]) == [0, 0, 0, 0] and "lmmcp" not in stated["said"]


def test_an_mcp_equation_the_wrong_way_round_is_pointed_out():
    assert "sides" in run_mod(BOUNDED.format("0.5*k(-1) + e = k") + "simul(periods = 4, lmmcp);")["said"]


def test_shocks_past_the_horizon_get_a_note():
    text = "var x; varexo e; model; x = e(+1); end; shocks; var e; periods 3:9; values 1; end;"
    cube = run_mod(text, periods=4)
    assert list(cube["path_x"]) == [0, 1, 1, 1] and "period 9, past the horizon of 4" in cube["said"]
    longer = run_mod(text, periods=9)
    assert list(longer["path_x"]) == [0, 1, 1, 1, 1, 1, 1, 1, 0] and "horizon" not in longer["said"]


def test_a_lead_sees_an_exogenous_formula_past_the_horizon():
    cube = run_mod("var x; varexo e; model; x = e(+2); end;", 'grid.a = [1, 3]\nexogenous.e = "a*t"', 3)
    np.testing.assert_allclose(cube["path_x"], [[3, 4, 5], [9, 12, 15]])


def test_dynares_solution_is_preferred_at_a_kink():
    """Dynare 5.3 gives y(1) = 0.830535. A second solution has r(1) at its bound."""
    text = """var y p r u; varexo e; model; y = y(+1) - 0.5*(r - p(+1)); p = 0.99*p(+1) + 0.3*y - u;
        r = max(-1, 0.8*r(-1) + 0.3*p + y - y(-1)); u = 0.9*u(-1) + e; end; shocks; var e; periods 1; values 2; end;"""
    cube = run_mod(text, periods=40)
    assert cube["path_y"][0] == pytest.approx(0.830535, abs=1e-6) and "second solution" in cube["said"]


def test_timing_and_options_hold_for_every_model_block_wherever_they_stand():
    """k(+1) is then this period's k. With differences, y's last change is 0, and so y(4) = y(4) / 2 + k(4)."""
    text = """var k; model; k(+1) = 0.5*k + 1; end;
        var y; predetermined_variables k; model(differentiate_forward_vars); y = 0.5*y(+1) + k(+1); end;"""
    cube = run_mod(text, periods=4)
    np.testing.assert_allclose(cube["path_k"], [1, 1.5, 1.75, 1.875])
    np.testing.assert_allclose(cube["path_y"], forward_sum([1, 1.5, 1.75, 1.875], 2 * 1.875))
