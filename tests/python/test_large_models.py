"""A model is divided into blocks, and is interpreted where compiling it would not pay or cannot be done."""

from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from helpers import CARD, MODELS, ROOT, SWEEPS, assert_same, cli, dynares, read, run_mod, run_on, run_text


def solve_chain(length, size, periods=50):
    """bench/chain.mod by SciPy, a link at a time."""
    shock = np.arange(periods) < 10
    matrix = np.eye(periods) - 0.3 * np.eye(periods, k=-1) - 0.2 * np.eye(periods, k=1)
    path = np.linalg.solve(matrix, size * shock)
    for _ in range(length - 1):
        given = 0.45 * path + 0.01 * shock
        for _ in range(8):
            path = path - np.linalg.solve(matrix + np.diag(0.2 * path), matrix @ path + 0.1 * path**2 - given)
    return path


@pytest.mark.parametrize(
    ("backend", "length"),
    [("cpu", 5), ("cpu", 2000), ("scalar", 100), pytest.param(*CARD.values, 100, marks=CARD.marks)],
)
def test_a_chain_and_its_derivative(backend, length):
    cube = run_on(
        backend,
        f"""model = "{ROOT / "bench" / "chain.mod"}"
        macros.LENGTH = {length}
        grid.size = [0.5, 2]
        output = {{ paths = ["x5", "x{length}"], derivatives = {{ of = ["max_x5"], by = ["size"] }} }}""".replace(
            '"x5", "x5"', '"x5"'
        ),
    )
    for index, size in enumerate(cube["size"]):
        np.testing.assert_allclose(cube[f"path_x{length}"][index], solve_chain(length, size), 1e-9, 1e-15)
        slope = (solve_chain(5, size + 1e-5).max() - solve_chain(5, size - 1e-5).max()) / 2e-5
        assert cube["d_max_x5_d_size"][index] == pytest.approx(slope, rel=1e-7)


def linked_prices(count, periods, pushed=""):
    """Each has a lag and a lead of every other."""
    Path("linked.mod").write_text(f"""@#for i in 0:{count - 1}
        var p@{{i}};
        @#endfor
        varexo e; parameters level; level = 1;
        model;
        @#for i in 0:{count - 1}
          p@{{i}} = level*@{{i}} {pushed}
          @#for j in 0:{count - 1}
            + (p@{{j}}(-1) + 2*p@{{j}}(+1))/(@{{{3 * count} + i + 3*j}})
          @#endfor
          ;
        @#endfor
        end; perfect_foresight_setup(periods = {periods}); perfect_foresight_solver;""")
    return 1 / (3 * count + np.add.outer(np.arange(count), 3 * np.arange(count)))


def stacked(links, periods):
    return np.eye(len(links) * periods) - np.kron(np.eye(periods, k=-1) + 2 * np.eye(periods, k=1), links)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_many_linked_variables_are_solved_by_tables_with_no_compiler(backend, monkeypatch):
    monkeypatch.setenv("CXX", "absent")
    links = linked_prices(30, 5)
    cube = run_on(backend, 'model = "linked.mod"\noutput.derivatives = { of = ["last_p7"], by = ["level"] }')
    expected = np.linalg.solve(stacked(links, 5), np.tile(np.arange(30), 5))[-30:]
    np.testing.assert_allclose([cube[f"last_p{i}"] for i in range(30)], expected, 1e-10)
    assert cube["iterations"] == 1 and cube["d_last_p7_d_level"] == pytest.approx(expected[7], rel=1e-10)


def test_tables_give_an_optimisers_gradient():
    links = linked_prices(30, 4, "+ e")
    cube = run_text("""model = "linked.mod"
        output.paths = ["e"]
        optimise = { controls = { e = { from = -30, to = 30 } }, minimise = "sum(path_p3^2 + path_e^2)" }""")
    response = np.linalg.inv(stacked(links, 4))[3::30]
    matrix = np.vstack([response @ np.kron(np.eye(4), np.ones((30, 1))), np.eye(4)])
    best = scipy.optimize.lsq_linear(matrix, np.r_[-response @ np.tile(np.arange(30), 4), np.zeros(4)])
    np.testing.assert_allclose(cube["path_e"], best.x, 1e-4)


def test_a_long_horizon_holds_only_some_of_its_rules():
    """All of them would take 300 MB in a pack of eight scenarios, and 600 MB in one of sixteen."""
    links = linked_prices(30, 5200)
    Path("s.toml").write_text("""model = "linked.mod"
        output = { paths = ["p7"], derivatives = { of = ["min_p7", "last_p7"], by = ["level"] } }""")
    cli("run", "s.toml", "--backend", "cpu")
    # The ends of a shorter path, and between them the steady state.
    short = np.linalg.solve(stacked(links, 100), np.tile(np.arange(30), 100))[7::30]
    cube = read("s.h5")
    np.testing.assert_allclose(cube["path_p7"], np.r_[short[:50], np.full(5100, short[50]), short[50:]], 1e-10)
    assert cube["iterations"] == 1 and cube["d_last_p7_d_level"] == pytest.approx(short[-1], rel=1e-10)


@pytest.mark.parametrize("backend", ["cpu", "scalar"])
@pytest.mark.parametrize("name", ["sir-macro", "two-sector", "two-strain", "growth", "lower-bound", "sectors"])
def test_interpreted_models_give_dynares_solution(name, backend, monkeypatch):
    monkeypatch.setenv("EPISWEEP_INTERPRET", "1")
    (file,) = (path for folder in (SWEEPS / "models", MODELS) for path in folder.glob(f"{name}.mod"))
    cube = run_on(backend, f'model = "{file}"\noutput.paths = "all"')
    for own, values in dynares(name).items():
        np.testing.assert_allclose(cube[own if own == "period" else f"path_{own}"], values, 1e-7, 1e-10, err_msg=own)


def test_an_interpreted_scenario_does_not_depend_on_its_neighbours(monkeypatch):
    monkeypatch.setenv("EPISWEEP_INTERPRET", "1")
    expected = run_text(f"""model = "{SWEEPS / "models" / "sir-macro.mod"}"
        sample.count = 50
        sample.ranges = {{ mortality = {{ from = 0.001, to = 0.05 }}, kappa = {{ from = 0, to = 5 }} }}""")
    cli("run", "s.toml", "-o", "odd.h5", "--threads", "1", "--batch-size", "7")
    assert_same("odd.h5", expected)


def test_every_kind_of_block_with_its_derivatives():
    """A constant, a stock, a forward-looking root, a present value and two reports, declared in the wrong order."""
    cube = run_mod(
        """var report worth twice price stock root; parameters a; a = 2;
        model;
          report = log(twice) + worth(+1);
          twice = 2*price(-1);
          worth = price + 0.5*worth(+1);
          price^2 = stock + 0.1*price(+1);
          stock*root = stock(-1) + root;
          root^3 = a^3;
        end;
        initval; price = 1; root = 1; stock = 3; end;""",
        'output.derivatives = { of = ["last_report", "max_worth"], by = ["a"] }',
        periods=6,
    )

    def solve(a):
        stock = [3]
        for _ in range(6):
            stock.append(stock[-1] / a + 1)
        price, worth = [1], [0]
        for own in stock[:0:-1]:
            price.insert(0, (own + 0.1 * price[0]) ** 0.5)
            worth.insert(0, price[0] + 0.5 * worth[0])
        return np.log(2 * np.array([1, *price[:5]])) + worth[1:], max(worth)

    np.testing.assert_allclose(cube["path_report"], solve(2)[0], 1e-12)
    np.testing.assert_allclose(cube["path_root"], 2, 1e-12)
    above, below = solve(2 + 1e-5), solve(2 - 1e-5)
    assert cube["d_last_report_d_a"] == pytest.approx((above[0][-1] - below[0][-1]) / 2e-5, rel=1e-7)
    assert cube["d_max_worth_d_a"] == pytest.approx((above[1] - below[1]) / 2e-5, rel=1e-7)


def test_a_report_that_is_no_number_is_blamed_on_its_own_equation():
    cube = run_mod(
        "var size x; model; [name='report'] size = log(x); x = x(-1) - 1; end; initval; x = 2.5; end;", periods=5
    )
    assert (cube["status"], cube["worst_equation"], cube["worst_period"]) == (3, 1, 3)


def test_a_multiplier_that_the_file_starts_above_zero_is_not_taken_for_zero():
    """With no gap, the first equation says nothing of the multiplier. Dynare's steps leave it where it starts."""
    text = "var multiplier gap; model; multiplier*gap(-1) = 0; gap = 0*gap(-1); end; initval; multiplier = %s; end;"
    assert run_mod(text % 0, periods=3)["path_multiplier"].tolist() == [0] * 3
    assert np.isnan(run_mod(text % 0.5, periods=3)["path_multiplier"]).all()
