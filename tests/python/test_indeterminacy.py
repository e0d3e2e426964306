"""A scenario with too few unstable roots is unsolved. The roots are NumPy's, or known in closed form."""

from pathlib import Path

import numpy as np
import pytest
from helpers import CARD, SWEEPS, cli, read, run_mod, run_on, sets

INFEASIBLE = 4
KEYNESIAN = """var x p i u{more}; varexo e; parameters f g r; f = 1.5; g = 0; r = 0;
model; x = x(+1) - (i - p(+1)); p = 0.99*p(+1) + 0.1*x + u; i = r*i(-1) + (1 - r)*(f*p + g*x);
u = 0.9*u(-1) + e{push}; {equations} end;
initval; {start} end; shocks; var e; periods 1; values 0.001; end;
perfect_foresight_setup(periods = 100); perfect_foresight_solver;"""
BACKWARDS = "var y; varexo e; parameters a; a = 0.5; model; y = a*y(+1) + e; end;"
BACKWARDS += "shocks; var e; periods %d; values 1; end;"
PLAIN = {"more": "", "push": "", "equations": "", "start": "x = 0;"}
# Its stocks have unit roots, its terminal values have an explosive one, and it moves with the economy.
EPIDEMIC = {
    "more": " S I",
    "push": " + 0.01*I",
    "equations": "S = S(-1) - 0.9*(1 + x)*S(-1)*I(-1); I = 0.6*I(-1) + 0.9*(1 + x)*S(-1)*I(-1) + e;",
    "start": "S = 1;",
}


@pytest.mark.parametrize("backend", ["cpu", "scalar", CARD])
@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_taylor_principle(backend, precision):
    """It is determinate just if 0.1 (f - 1) + 0.01 g > 0, with any inertia (Woodford 2003, chapter 4)."""
    Path("m.mod").write_text(KEYNESIAN.format(**PLAIN))
    f, g = np.array([0.5, 0.9, 0.97, 1.03, 1.5, 3]), np.array([0, 0.6])
    grid = f"grid = {{ f = {f.tolist()}, g = {g.tolist()}, r = [0, 0.7] }}"
    cube = run_on(backend, f'model = "m.mod"\nprecision = "{precision}"\n{grid}')
    is_determinate = 0.1 * (f[:, None] - 1) + 0.01 * g > 0
    assert (cube["status"] == np.where(is_determinate, 1, INFEASIBLE)[..., None]).all()
    assert np.isnan(cube["max_p"][~is_determinate]).all()


def test_an_epidemics_roots_neither_hide_it_nor_cause_it():
    cube = run_mod(KEYNESIAN.format(**EPIDEMIC), "grid.f = [0.97, 1.5]")
    assert list(cube["status"]) == [INFEASIBLE, 1] and "indeterminate" in cube["said"]


def test_a_variable_that_is_worked_out_backwards():
    text = BACKWARDS % 5
    grid = "grid.a = [-1.01, -1, 0.999, 1, 1.001]\n"
    assert list(run_mod(text, grid, 10)["status"]) == [INFEASIBLE, 1, 1, 1, INFEASIBLE]
    kept = run_mod(text, grid + "allow_indeterminate = true", 10)
    np.testing.assert_allclose(kept["path_y"][:, 0], kept["a"] ** 4)


def test_a_path_that_overflows_gets_the_same_reason():
    assert list(run_mod(BACKWARDS % 900, "grid.a = [0.5, 3]", 1000)["status"]) == [1, INFEASIBLE]


@pytest.mark.parametrize("seed", range(8))
def test_random_linear_models_against_their_eigenvalues(seed, monkeypatch):
    monkeypatch.setenv("EPISWEEP_INTERPRET", "1")
    random = np.random.default_rng(seed)
    size = 3 + seed % 3
    lags, leads = np.round(random.normal(0, [[[0.1]], [[0.4]]], (2, size, size)), 3)
    names = [f"y{i}" for i in range(size)]
    equations = "".join(
        f"y{i} = e + {' + '.join(f'({lags[i, j]})*y{j}(-1) + a*({leads[i, j]})*y{j}(+1)' for j in range(size))};"
        for i in range(size)
    )
    scales = np.round(np.linspace(0.2, 3, 29), 1)
    text = f"var {' '.join(names)}; varexo e; parameters a; a = 0.2; model; {equations} end;"
    cube = run_mod(text + "shocks; var e; periods 1; values 1; end;", f"grid.a = {scales.tolist()}", 12)
    for scale, status in zip(scales, cube["status"], strict=True):
        ahead = np.linalg.inv(scale * leads)
        roots = np.sort(np.abs(np.linalg.eigvals(np.block([[0 * lags, np.eye(size)], [-ahead @ lags, ahead]]))))
        # A complex pair at the cut leaves no solution that settles, so that case has no verdict.
        if roots[size] - roots[size - 1] > 1e-6:
            assert status == (1 if roots[size] > 1 else INFEASIBLE), (scale, roots)


@pytest.mark.parametrize("name", ["sir-macro", "two-sector", "two-strain"])
def test_the_shipped_models_are_determinate(name):
    cli("run", SWEEPS / "models" / f"{name}.toml", "-o", "s.h5", *sets("output.paths=[]"))
    assert (read("s.h5")["status"] == 1).all()
