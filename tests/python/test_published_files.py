"""Files in the style of replication packages, surprises, and models that no first guess solves."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import CARD, MODELS, SWEEPS, cli, refusal, run_mod, run_on, run_text

PACKAGE = 'model = "package/paper.mod"\ninclude = ["package/common"]\noutput.paths = "all"\n'
DECAY = "var y; varexo e; parameters a;\na = 0.5;\nmodel; y = a*y(-1) + e; end;\n"
PULSE = "shocks; var e; periods 1; values 1; end;\n"
PRICE = "var q k; varexo e; parameters b;\nb = 0.5;\nmodel; q = b*q(+1) + e; k = k(-1)/2 + q; end;\n"
SURPRISES = (
    "perfect_foresight_with_expectation_errors_setup(periods = 6);\nperfect_foresight_with_expectation_errors_solver;"
)


def assert_is_dynares(cube, scenario):
    """models/package.csv is Dynare 5.3's solution of the package."""
    table = np.genfromtxt(MODELS / "package.csv", delimiter=",", names=True)
    for name in table.dtype.names[1:]:
        np.testing.assert_allclose(
            cube[f"path_{name}"][scenario], table[name], rtol=0, atol=1e-6 * abs(table[name]).max()
        )


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_package_is_swept_unedited(backend):
    shutil.copytree(MODELS / "package", "package")
    Path("s.toml").write_text(PACKAGE + "grid.final_size = [0.6, 0.45, 0.7]")
    cube = run_on(backend)
    assert (cube["status"] == 1).all() and (np.diff(cube["last_s"][[1, 0, 2]]) < -0.05).all()
    assert_is_dynares(cube, 0)
    assert not list(Path().rglob("results*"))


@pytest.mark.parametrize("sweep", ["", "start.rate = 0.2\n"])
def test_a_hard_model_needs_no_loop_of_its_own(sweep):
    shutil.copytree(MODELS / "package", "package")
    paper = Path("package/paper.mod")
    paper.write_text(paper.read_text().replace("calibrated/4);", "calibrated);").partition("for step")[0])
    alone = run_text(PACKAGE + sweep + "grid.share = [0.5]")
    among_others = run_text(PACKAGE + sweep + "grid.share = [0.5, 0, 1, 0.9]")
    assert (among_others["status"] == 1).all() and (alone["path_c"][0] == among_others["path_c"][0]).all()
    assert_is_dynares(alone, 0)


def test_a_missing_folder_says_how_to_give_it():
    assert "include = " in refusal("models", MODELS / "package" / "paper.mod")


def test_the_last_solve_is_the_scenario_unless_another_is_chosen():
    text = DECAY + PULSE + "simul(periods = 3);\nset_param_value('a', 0.1);\nsimul(periods = 2);\na = 0.9;"
    assert run_mod(text)["path_y"].tolist() == [1, 0.1]
    assert run_mod(text, "simulation = 1")["path_y"].tolist() == [1, 0.5, 0.25]
    assert "only 2 solves" in run_mod(text, "simulation = 3")["said"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("perfect_foresight_setup(periods = 3);\noo_.exo_simul(3:4) = [2; 4];\n", [0, 2, 5]),
        ("perfect_foresight_setup(periods = 3);\noo_.endo_simul(1, 1) = 8;\n", [4, 2, 1]),
        ("perfect_foresight_setup(periods = 3);\n" + PULSE, [0, 0, 0]),
        (PULSE + "M_.det_shocks = [];\nperfect_foresight_setup(periods = 3);\n", [0, 0, 0]),
        ("initval; e = 1; end; steady;\nmshocks; var e; periods 2; values 3; end;\nperiods 3;\n", [2, 4, 3]),
        ("endval; e = 1; end;\nys0_(1) = 6;\noptions_.periods = 3;\n", [4, 3, 2.5]),
        ("homotopy_setup; e, 0, 2; end; steady;\nperiods 3;\n", [4, 4, 4]),
    ],
)
def test_dynares_arrays_and_blocks(text, expected):
    np.testing.assert_allclose(run_mod(DECAY + text + "perfect_foresight_solver;")["path_y"], expected, atol=1e-12)


def test_static_tags_expectations_and_a_linear_approximation():
    text = """var y q z; varexo e;
model; [dynamic] log(y) = log(y(-1)) + e; [static] y = 2; q = expectation(-1)(y); z = y^2; end;
initval; y = 1; end; steady;
shocks; var e; periods 1; values 0.5; end;
"""
    exact = run_mod(text + "simul(periods = 2);")
    assert exact["path_q"] == pytest.approx([2, 2 * np.exp(0.5)]) and len([own for own in exact if "path_" in own]) == 4
    assert run_mod(text + "simul(periods = 2, linear_approximation);")["path_z"] == pytest.approx([8, 8])


def test_a_model_that_is_singular_in_each_period_alone():
    text = "var k c d; model; k = 1.05*k(-1) - c; d(+1) = -0.1*k(-1); d = c - c(-1); end; histval; k(0) = 1; end;"
    # NumPy's solution of the equations for c, with k and d put in: d(t + 1) = -0.1 k(t - 1), and d(5) = 0.
    stock = np.tril(-(1.05 ** np.subtract.outer(np.arange(4), np.arange(4)).clip(0)))
    changes = np.eye(4, k=1) - np.diag([1, 1, 1, 0])
    expected = np.linalg.solve(changes + 0.1 * np.eye(4, k=-1) @ stock, -0.1 * 1.05 ** np.arange(4))
    cube = run_mod(text, "", 4)
    np.testing.assert_allclose(cube["path_c"], expected, rtol=1e-10)
    assert "leave a variable free" not in cube["said"]


def price_paths(beliefs, b=0.5):
    """By hand. `beliefs` has, by the period from which it is held, e in periods 1 to 6 and for ever after."""
    q = np.zeros(6)
    for learnt, e in beliefs.items():
        price = e[6] / (1 - b)
        for t in range(5, learnt - 2, -1):
            q[t] = price = b * price + e[t]
    return q, np.array([q[: t + 1] @ 0.5 ** np.arange(t, -1, -1) for t in range(6)])


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_surprises_in_the_file_with_their_derivatives(backend):
    news = """shocks; var e; periods 5; values 1; end;
shocks(learnt_in = 2); var e; periods 5; add 2; end;
endval(learnt_in = 4); e = 0.5; end;
shocks(learnt_in = 4); var e; periods 5; multiply 0.75; end;
mshocks(learnt_in = 4); var e; periods 6; values 3; end;
"""
    beliefs = {1: [0, 0, 0, 0, 1, 0, 0], 2: [0, 0, 0, 0, 3, 0, 0], 4: [0, 0, 0, 0.5, 2.25, 1.5, 0.5]}
    Path("m.mod").write_text(PRICE + news + SURPRISES)
    Path("s.toml").write_text(
        'model = "m.mod"\ngrid.b = [0.5, 0.8]\n[output]\npaths = "all"\nderivatives = { of = ["last_k"], by = ["b"] }'
    )
    cube = run_on(backend)
    for scenario, b in enumerate([0.5, 0.8]):
        np.testing.assert_allclose([cube["path_q"][scenario], cube["path_k"][scenario]], price_paths(beliefs, b))
        slope = (price_paths(beliefs, b + 1e-6)[1][-1] - price_paths(beliefs, b - 1e-6)[1][-1]) / 2e-6
        assert cube["d_last_k_d_b"][scenario] == pytest.approx(slope, rel=1e-7)


def test_the_date_of_a_surprise_can_be_swept():
    cube = run_mod(PRICE, 'grid.news = [1, 3, 5, 9, 2.5]\nexogenous.e = { path = "t == 4", learnt_in = "news" }', 6)
    for scenario, news in enumerate([1, 3, 5, 9]):
        np.testing.assert_allclose(cube["path_q"][scenario], price_paths({news: [0, 0, 0, 1, 0, 0, 0]})[0])
    assert cube["status"].tolist() == [1, 1, 1, 1, 2]


def test_a_lockdown_that_comes_as_a_surprise():
    """Dynare 5.3 gives these deaths, from two solves that are joined in period 61."""
    tax = 'exogenous.mu = { path = "0.4 * (t >= 61 and t < 87)", learnt_in = "news" }'
    cube = run_text(f'model = "{SWEEPS}/models/sir-macro.mod"\ngrid.news = [61, 1]\n{tax}')
    assert cube["last_D"] == pytest.approx([0.00203090, 0.00202583], abs=5e-9)


def test_a_surprise_is_not_taken_for_something_foreseen():
    late = "shocks(learnt_in = 3); var e; periods 4; values 1; end;\n"
    assert "expectation_errors" in run_mod(PRICE + late, "", 6)["said"]
    optimise = 'optimise = { controls.e = { from = 0, to = 1 }, maximise = "last(path_k)" }'
    assert "no surprises" in run_mod(PRICE + late + SURPRISES, optimise)["said"]


def test_the_later_way_to_write_a_bound():
    text = "var q; varexo e; model; q = 0.5*q(+1) + e \u27c2 q > -0.5; end; shocks; var e; periods 2; values -1; end;"
    assert run_mod(text, "lmmcp = true", 3)["path_q"].tolist() == [-0.25, -0.5, 0]


def test_macro_functions_and_an_include_path():
    Path("parts").mkdir()
    Path("parts/pulse.inc").write_text("shocks; var e; periods 1; values @{twice(sum([1, 2]))}; end;")
    text = DECAY + '@#define twice(x) = 2*x\n@#includepath "parts"\n@#include "pulse.inc"\n'
    assert run_mod(text, "", 2)["path_y"].tolist() == [6, 3]
    assert "pulse" not in cli("models", "m.mod").stderr
