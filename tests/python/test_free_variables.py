"""A solution in which the equations leave a variable free is doubted. Which do so is worked out by hand."""

import numpy as np
import pytest
from helpers import CARD, assert_same, cli, run_mod, run_on

FREE = 8  # the doubt variable_undetermined
PULSE = "shocks; var e; periods 1:2; values 1; end;"
# In each, a = 0 leaves x free, and any other value determines it.
MODELS = {
    "a coefficient": "y = 0.5*y(-1) + e; a*x = a*y;",
    "a coefficient after the shock": "y = 0.5*y(-1) + e; (a + e)*x = (a + e)*y;",
    "a coefficient in a search": "y = 0.5*y(-1) + e - a*x^3; a*x = a*(y + 0.1*x(+1));",
    "a repeated equation": "x + y = e + 0.1*y(+1); 2*x + (2 + a)*y = 2*e + 0.2*y(+1);",
    "a kink": "y = 0.5*y(+1) + e - a*x; y = max(e + 0.5*y(+1) - a*y, -5);",
}


def write(tmp_path, equations, start="x = 0.1;"):
    (tmp_path / "m.mod").write_text(
        f"var x y; varexo e; parameters a; a = 0.25; model; {equations} end; initval; {start} end; {PULSE}"
        "perfect_foresight_setup(periods = 30); perfect_foresight_solver;"
    )


@pytest.mark.parametrize("interprets", ["", "1"])
@pytest.mark.parametrize("name", MODELS)
def test_only_the_scenario_with_a_free_variable_is_doubted(name, interprets, monkeypatch, tmp_path):
    monkeypatch.setenv("EPISWEEP_INTERPRET", interprets)
    write(tmp_path, MODELS[name])
    cube = run_on("cpu", 'model = "m.mod"\ngrid.a = [0.25, 0, 0.125]\noutput.paths = "all"')
    assert list(cube["status"]) == [1, 1, 1] and list(cube["doubts"] & FREE) == [0, FREE, 0]
    # Looking into one scenario changes nothing in its neighbours.
    assert "leave a variable free" in cli("run", "s.toml", "-o", "alone.h5", "--batch-size", "1").stderr
    assert_same("alone.h5", cube)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_rate_that_only_matters_at_its_bound(backend, tmp_path):
    """Once a = 0 and the shock is over, x is in no equation but its own bound, which it clears."""
    write(tmp_path, "y = 0.5*y(+1) + e - (e + a)*(x - 1); [mcp = 'x > 0'] y = 0;", "x = 1;")
    cube = run_on(backend, 'model = "m.mod"\nlmmcp = true\ngrid.a = [0, 1]\noutput.paths = "all"')
    assert list(cube["doubts"] & FREE) == [FREE, 0]
    np.testing.assert_allclose(cube["path_x"][:, 0], [2, 1.5])


@pytest.mark.parametrize("backend", ["cpu", CARD])
@pytest.mark.parametrize("own", ["(a + e)*x = (a + e)*(y + 1);", "(a + e)*x^3 = (a + e)*(y + 1)^3;"])
def test_just_the_free_values_and_what_follows_from_them_are_missing(own, backend, tmp_path):
    """With a = 0, x = y + 1 only while the shock lasts. w follows from x a period later, and z never needs it."""
    (tmp_path / "m.mod").write_text(
        f"var w y x z; varexo e; parameters a; a = 1; model; y = 0.5*y(-1) + e; {own} w = 2*x(-1); z = e*x + y; end;"
        f"initval; x = 1; end; {PULSE} perfect_foresight_setup(periods = 5); perfect_foresight_solver;"
    )
    outcomes = 'outcomes = { top = "max(path_x)", own = "max_x", start = "first(path_x)" }'
    cube = run_on(backend, f'model = "m.mod"\ngrid.a = [0, 1]\noutput.paths = "all"\n{outcomes}')
    nan = np.nan
    np.testing.assert_allclose(cube["path_x"], [[2, 2.5, nan, nan, nan], [2, 2.5, 1.75, 1.375, 1.1875]])
    np.testing.assert_allclose(cube["path_w"][0], [2, 4, 5, nan, nan])
    np.testing.assert_allclose(cube["path_z"], [[3, 4, 0.75, 0.375, 0.1875]] * 2)
    np.testing.assert_allclose([cube["top"], cube["own"], cube["start"]], [[nan, 2.5], [nan, 2.5], [2, 2]])
    assert list(cube["undetermined_variable"]) == [3, 0] and "Here it is x" in cli("show", "s.h5").stderr


def test_a_system_that_is_solved_by_tables(monkeypatch):
    """Thirty prices that all depend on each other. With a = 0, the first is in no equation, and its own is empty."""
    monkeypatch.setenv("CXX", "absent")
    names = [f"p{i}" for i in range(30)]

    def equation(i):
        terms = (f"{'a*' * (j == 0)}(p{j}(-1) + 2*p{j}(+1))/{90 + i + 3 * j}" for j in range(30))
        return f"{'(a + e)*' * (i == 0)}(p{i} - {i} - {' - '.join(terms)});"

    text = f"var {' '.join(names)}; varexo e; parameters a; a = 1; model; {''.join(map(equation, range(30)))} end;"
    cube = run_mod(text + PULSE, "grid.a = [1, 0]", 5)
    assert list(cube["status"]) == [1, 1] and list(cube["doubts"] & FREE) == [0, FREE]


def test_a_singular_guess_is_no_doubt():
    """x y = x^3 says nothing of y at the guess x = 0. At the solution, y = x^2 and x + y = 2."""
    cube = run_mod("var x y; model; x + y = 2; x*y = x^3; end;", "", 3)
    assert cube["doubts"] == 0 and cube["path_x"] + cube["path_y"] == pytest.approx([2, 2, 2])
