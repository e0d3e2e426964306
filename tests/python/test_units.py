"""Multiplying an equation by a constant, or measuring a variable in other units, changes no result."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import CARD, SWEEPS, dynares, run_mod, run_on
from scipy.optimize import lsq_linear

DRAWS = 6
BACKENDS = pytest.mark.parametrize("backend", ["cpu", CARD])


def rescale(text, seed):
    """Writes m.mod with a factor on each equation and a unit for each variable, from 1e-30 to 1e15.

    They are parameters. The file has one draw of them, and units.csv has that and some more. Returns them by name.
    """
    text = re.sub(r"//.*|\[name = .*?\]|\((long_name|units) = .*\)", "", text)
    names = re.search(r"\bvar\s(.*?);", text, re.S)[1].split()
    factors = []

    def in_own_units(formula):
        return re.sub(rf"\b({'|'.join(names)})\b(\([-+]?\d\))?", r"(\g<0>/unit_\1)", formula)

    def equation(statement):
        if statement.strip().startswith("#"):
            name, formula = statement.split("=", 1)
            return f"{name}={in_own_units(formula)}"
        factors.append(f"factor_{len(factors)}")
        return " = ".join(f"{factors[-1]}*({side})" for side in in_own_units(statement).split("="))

    def value(statement):
        left, formula = statement.split("=", 1)
        name = left.split("(")[0].strip()
        return f"{left} = {f'unit_{name}*' if name in names else ''}({in_own_units(formula)})"

    def block(found):
        change = equation if found[1] == "model" else value
        return f"{found[1]};" + "".join(f"{change(own)};" for own in found[2].split(";")[:-1]) + " end;"

    text = re.sub(r"\b(model|initval|endval|histval|steady_state_model);(.*?)\bend;", block, text, flags=re.S)
    parameters = [f"unit_{name}" for name in names] + factors
    draws = 10 ** np.random.default_rng(seed).uniform(-30, 15, (DRAWS, len(parameters)))
    values = "".join(f"{name} = {own:.17g};\n" for name, own in zip(parameters, draws[0], strict=True))
    Path("m.mod").write_text(f"parameters {' '.join(parameters)};\n{values}{text}")
    np.savetxt("units.csv", draws, header=" ".join(parameters))
    return dict(zip(parameters, draws.T, strict=True))


def run_rescaled(backend, more=""):
    cube = run_on(backend, f'model = "m.mod"\ntable.file = "units.csv"\noutput.paths = "all"\n{more}')
    assert (cube["status"] == 1).all()
    return cube


@BACKENDS
@pytest.mark.parametrize("name", ["sir-macro", "two-sector", "two-strain"])
def test_the_shipped_models_keep_dynares_solution(name, backend):
    units = rescale((SWEEPS / "models" / f"{name}.mod").read_text(), seed=len(name))
    cube = run_rescaled(backend)
    for own, expected in dynares(name).items():
        if f"unit_{own}" in units:
            found = cube[f"path_{own}"] / units[f"unit_{own}"][:, np.newaxis]
            np.testing.assert_allclose(found, np.tile(expected, (DRAWS, 1)), 1e-7, 1e-10, err_msg=own)


GROWTH = """var k c y; parameters alpha beta; alpha = 0.3; beta = 0.96;
model; y = k(-1)^alpha; k = y - c; 1/c = beta*alpha*y(+1)/k/c(+1); end;
initval; k = 0.3; c = 0.5; y = 0.7; end; steady;
histval; k(0) = 0.1; end;
perfect_foresight_setup(periods = 40); perfect_foresight_solver;
"""


@BACKENDS
def test_a_numerical_steady_state_and_derivatives_keep_their_closed_form(backend):
    """Brock and Mirman (1972): with log utility and full depreciation, k = alpha beta k(-1)^alpha."""
    unit = rescale(GROWTH, seed=1)["unit_k"]
    asked = 'outcomes.early = "first(path_k)"\noutcomes.late = "last(path_k)"\n'
    cube = run_rescaled(backend, asked + 'output.derivatives = { of = ["early", "late"], by = ["beta"] }')
    early, late = 0.3 * 0.96 * 0.1**0.3, (0.3 * 0.96) ** (1 / 0.7)
    expected = {"early": early, "late": late, "d_early_d_beta": early / 0.96, "d_late_d_beta": late / 0.7 / 0.96}
    for name, value in expected.items():
        np.testing.assert_allclose(cube[name] / unit, value, 1e-8, err_msg=name)


STOCK = "var k; varexo u; model; k = 0.5*k(-1) + u; end; perfect_foresight_setup(periods = 12);"


@BACKENDS
@pytest.mark.parametrize(("discount", "bound"), [(1, 0.6), (0.3, 1e6)])
def test_the_optimum_is_scipys_under_discounting_and_wide_bounds(backend, discount, bound):
    rescale(STOCK, seed=2)
    goal = f"factor_0 * sum({discount}^t * ((path_k/unit_k - 1.5)^2 + 0.1*path_u^2))"
    cube = run_rescaled(backend, f'optimise.controls.u = {{ from = 0, to = {bound} }}\noptimise.minimise = "{goal}"')
    weights = np.tile(discount ** (np.arange(1, 13) / 2), 2)
    response = np.tril(0.5 ** np.subtract.outer(range(12), range(12)).astype(float))
    matrix = weights[:, np.newaxis] * np.vstack([response, 0.1**0.5 * np.eye(12)])
    best = lsq_linear(matrix, weights * np.repeat([1.5, 0], 12), (0, bound), method="bvls", tol=1e-15)
    np.testing.assert_allclose(cube["path_u"], np.tile(best.x, (DRAWS, 1)), atol=1e-4)


def test_a_second_wave_comes_back_from_any_trough():
    """The model looks only backward, so a loop in Python is exact."""
    Path("m.mod").write_text("""var S I; varexo cut;
        model; S = S(-1) - 0.9*(1 - cut)*S(-1)*I(-1); I = 0.5*I(-1) + 0.9*(1 - cut)*S(-1)*I(-1); end;
        initval; S = 0.999; I = 0.001; end;""")
    sweep = 'model = "m.mod"\nparameters.horizon = 700\ngrid.weeks = [20, 80, 200]\nexogenous.cut = "t <= weeks"'
    cube = run_on("cpu", sweep)
    for weeks, found in zip(cube["weeks"], cube["last_S"], strict=True):
        susceptible, infected = 0.999, 0.001
        for week in range(1, 701):
            new = 0.9 * (week > weeks) * susceptible * infected
            susceptible, infected = susceptible - new, 0.5 * infected + new
        assert found == pytest.approx(susceptible, rel=1e-9) and found < 0.5


def test_variables_that_are_0_throughout_are_solved_beside_a_large_one():
    """At rest p and x are 0 and m is -0.5 / kappa, by hand. What is left of p is m's rounding."""
    text = """var p x m; parameters beta kappa; beta = 0.99; kappa = 0.2;
        model; p = beta*p(+1) + kappa*x; 2*p + m = beta^(-1)*beta*m(-1); 0.5*(x - 1) = kappa*m; end; steady;"""
    cube = run_mod(text, "grid = { beta = [0.9, 0.95, 0.99], kappa = [0.1, 0.2, 0.3, 0.37] }", 100)
    np.testing.assert_allclose([cube["path_p"], cube["path_x"]], 0, atol=1e-14)
    np.testing.assert_allclose(cube["last_m"], [-0.5 / cube["kappa"]] * 3, 1e-14)
