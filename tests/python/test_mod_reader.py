"""What a .mod file may say, and what it is told when it says something else."""

from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import cli, refusal, run_text

PLAIN = """var k c;
varexo e;
parameters keep;
keep = 0.5;
model;
  k = keep*k(-1) + e;
  c = k + 0.5*c(+1);
end;
initval;
  k = 1;
end;
perfect_foresight_setup(periods = 4);
perfect_foresight_solver;
"""
SETUP = "perfect_foresight_setup"


def edited(*edits):
    text = PLAIN
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    Path("m.mod").write_text(text)
    return "m.mod"


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("perfect_foresight_solver;", "stoch_simul(order = 1);", 13, "solves under perfect foresight"),
        ("initval;", "intival;", 9, "Did you mean 'initval'?"),
        ("keep*k(-1)", "kep*k(-1)", 6, "Did you mean 'keep'?"),
        ("keep*k(-1)", "keep(k(-1))", 6, "To multiply"),
        ("keep*k(-1)", "keep*k(-0.5)", 6, "a lead or a lag is a whole number"),
        ("keep*k(-1)", "keep*gamma(k(-1))", 6, "gamma"),
        ("keep*k(-1)", "keep*sum(k(-1))", 6, "sum"),
        ("+ e;", "+ e", 6, "a ; or an operator is missing"),
        ("+ e;", "+ (e;", 6, ")"),
        ("var k c;", "var k c", 2, "Is a ; missing"),
        ("var k c;", "var k c; varexo k;", 1, "k is already declared"),
        ("var k c;", "var k c z;", 1, "z is declared, but no equation uses it"),
        ("end;", "  c = 1;\nend;", 5, "3 equations and 2 variables"),
        ("c = k + 0.5*c(+1);", "k = 0.5*c(+1);", 7, "structurally singular"),
        ("  k = keep", "  [static] k = keep", 5, "Each needs one of the other kind"),
        ("  k = keep", "  [mcp = 'k + c > 0'] k = keep", 6, "a bound is a variable and its limit"),
        (SETUP, f"shocks; var e; periods 1 2; values 1; end;\n{SETUP}", 12, "1 value for 2 periods"),
        (SETUP, f"shocks; var k; periods 1; values 1; end;\n{SETUP}", 12, "not a variable in varexo"),
        (SETUP, f"histval; k = 1; end;\n{SETUP}", 12, "histval needs the period"),
        ("periods = 4", "periods = 4, homotopy_max_completion_share = 0.5", 12, "'homotopy_max"),
        ("periods = 4", "periods = 99999", 12, "limit"),
        ("  k = 1;\nend;", "  k = 1; /* open\nend;", 10, "*/"),
        ("var k c;", "@#if 1\nvar k c;", 1, "Add @#endif"),
        ("var k c;", "@#endfor\nvar k c;", 1, "has no @#for"),
        ("keep = 0.5;", "keep = @{SHARE};", 4, "SHARE"),
        ("var k c;", '@#include "absent.inc"\nvar k c;', 1, "absent.inc"),
        ("var k c;", '@#include "m.mod"\nvar k c;', 1, "limit"),
        ("var k c;", "@#for i in 1:9999\n@#for j in 1:9999\n@#endfor\n@#endfor\nvar k c;", 2, "limit"),
        ("+ e;", f"+ {'(' * 500}e{')' * 500};", 6, "limit"),
        ("var k c;", f"var k c {' '.join(f'v{i}' for i in range(2001))};", 1, "limit"),
    ],
)
def test_what_is_not_understood_is_refused_with_its_line(old, new, line, message):
    said = refusal("models", edited(old, new))
    assert f"m.mod:{line}:" in said and message in said


@pytest.mark.parametrize(
    ("edits", "sweep", "message"),
    [
        (["keep = 0.5;", ""], "", "keep"),
        (["(periods = 4)", ""], "", "the file gives no periods"),
        ([], "parameters.kep = 1", "Did you mean 'keep'?"),
        ([], "macros.N = 3", "has no macro 'N'"),
        ([], 'exogenous.k = "1"', "varexo"),
        ([], 'exogenous.e = "last_k"', "known only once a scenario is solved"),
        ([], 'exogenous.e = "max(path_k)"', "no sum or other function of a whole path"),
        (
            [],
            'exogenous.e = "1"\noptimise = { controls.e = { from = 0, to = 1 }, maximise = "last(path_k)" }',
            "Remove",
        ),
        ([], "optimise = { controls.e = { from = 0, to = 1 } }", "maximise"),
        ([], 'optimise = { controls.e = { from = 1, to = 0 }, maximise = "last(path_k)" }', "from"),
        (["+ e;", "+ e + 1 + (1 - keep)*k(-1);", SETUP, f"steady;\n{SETUP}"], "", "no steady state is found"),
        ([SETUP, f"steady_state_model; k = 1; c = 2; end; steady;\n{SETUP}"], "", "does not satisfy equation 1"),
    ],
)
def test_a_sweep_that_does_not_fit_its_model_is_refused(edits, sweep, message):
    Path("s.toml").write_text(f'model = "{edited(*edits)}"\n{sweep}')
    assert message in refusal("run", "s.toml")


def test_the_sections_for_own_models_are_refused_for_a_built_in_one():
    Path("s.toml").write_text('model = "sir-macro"\nexogenous.mu = "0.1"')
    assert ".mod" in refusal("run", "s.toml")


@pytest.mark.parametrize(
    ("edits", "k", "last_c"),
    [
        ([], [0.5, 0.25, 0.125, 0.0625], 0.0625),
        # endval holds from period 1, for exogenous variables too; what it leaves out keeps its initval.
        (["k = 1;", "k = 1; c = 6;", SETUP, f"endval; e = 1; end;\n{SETUP}"], [1.5, 1.75, 1.875, 1.9375], 4.9375),
        # What histval leaves out is 0.
        ([SETUP, f"histval; c(0) = 3; end;\n{SETUP}"], [0, 0, 0, 0], 0),
        (["k(-1)", "k(-2)", SETUP, f"histval; k(0) = 2; k(-1) = 8; end;\n{SETUP}"], [4, 1, 2, 0.5], 0.5),
        # steady_state() reads the terminal values, with no steady.
        (
            ["+ e;", "+ e + STEADY_STATE(c);", SETUP, f"endval; c = 2; end;\n{SETUP}"],
            [2.5, 3.25, 3.625, 3.8125],
            4.8125,
        ),
        (
            ["+ e;", "+ e(+1);", SETUP, f"shocks; var e; periods 2; values 1; end;\n{SETUP}"],
            [1.5, 0.75, 0.375, 0.1875],
            0.1875,
        ),
        (
            ["keep = 0.5;", "keep = -2^2/-8; % Dynare's precedence", "var k c;", "VAR k, c;"],
            [0.5, 0.25, 0.125, 0.0625],
            0.0625,
        ),
    ],
)
def test_dynares_conventions(edits, k, last_c):
    solved = episweep.solve(edited(*edits), paths="all", backend="scalar")
    np.testing.assert_allclose(solved.path_k, k, atol=1e-12)
    assert solved.last_c == pytest.approx(last_c, abs=1e-12)


def test_a_models_own_t_horizon_and_status_are_kept_apart():
    edited(
        "parameters keep;",
        "parameters keep t horizon status;\nt = 1; horizon = 2; status = 3;",
        "+ e;",
        "+ e + t*horizon*status;",
    )
    Path("s.toml").write_text(
        'model = "m.mod"\nparameters = { horizon = 2, horizon_ = 10 }\noutcomes.late = "sum(t * path_k)"'
    )
    assert "this parameter is horizon_" in cli("run", "s.toml", "--notes").stderr
    cube = episweep.open("s.h5")
    assert (cube.status, cube.late) == (1, 30.5 + 2 * 45.25)


def test_a_parameter_with_no_value_may_come_from_the_sweep():
    cube = run_text(f'model = "{edited("keep = 0.5;", "")}"\ngrid.keep = [0.5, 2]')
    assert cube["last_k"].tolist() == [0.0625, 16]


def test_a_file_saved_on_windows_is_read():
    Path("m.mod").write_bytes(("// São Paulo\n" + PLAIN).replace("\n", "\r\n").encode("utf-8-sig"))
    assert episweep.solve("m.mod").last_k == 0.0625


def test_a_model_is_described():
    model = episweep.models(edited("var k c;", "var k (long_name = 'capital') c;"))
    assert model.parameters.default.to_dict() == {"horizon": "4", "keep": "0.5"}
    assert model.paths.meaning["k"] == "capital"
    assert str(model) == cli("models", "m.mod").stdout
    assert "A sweep file names it" in refusal("run", "m.mod")
