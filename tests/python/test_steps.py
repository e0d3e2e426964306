"""The steps around the solver run where it does, and the fallback solver holds nothing up."""

import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    CARD,
    MODELS,
    ROOT,
    SWEEPS,
    assert_close,
    assert_same,
    cli,
    needs_emulator,
    on_emulator,
    read,
    run_mod,
    run_on,
    run_text,
    sets,
    start,
    wait_for_checkpoint,
)

BACKENDS = ["cpu", "scalar", CARD]


@pytest.mark.oldest_cuda
@pytest.mark.parametrize("backend", BACKENDS)
def test_every_operation_gives_numpys_value(backend):
    from scipy.stats import norm

    formulas = {
        "-log(a) + exp(a)/sqrt(a)": lambda a, x, t: -np.log(a) + np.exp(a) / np.sqrt(a),
        "abs(a - 1)*sign(a - 2) + floor(3*a) + a^a": lambda a, x, t: abs(a - 1) * np.sign(a - 2) + 3 * a // 1 + a**a,
        "sin(1e9*a) + cos(a) + normcdf(a)": lambda a, x, t: np.sin(1e9 * a) + np.cos(a) + norm.cdf(a),
        "min(a, 1) + max(a, 2) + (a < 1) + (a >= 2)": lambda a, x, t: min(a, 1) + max(a, 2) + (a < 1) + (a >= 2),
        "sum(0.9^t * path_infected) + mean(path_infected)": lambda a, x, t: 0.9**t @ x + x.mean(),
        "sum((path_infected - mean(path_infected))^2)": lambda a, x, t: x.var() * len(x),
        "first(path_infected) + last(t * path_infected)": lambda a, x, t: x[0] + t[-1] * x[-1],
        "argmax(path_infected) + 100*argmin(path_infected)": lambda a, x, t: x.argmax() + 100 * x.argmin(),
        "at(path_infected, argmax(path_infected) - 1) / max(path_infected)": lambda a, x, t: (
            x[x.argmax() - 1] / x.max()
        ),
        "min(a * path_infected) + argmax(0 * path_infected)": lambda a, x, t: a * x.min(),
        "at(path_infected, 45)": lambda a, x, t: x[45] if len(x) > 45 else np.nan,
        "argmin(log(path_infected - 0.02))": lambda a, x, t: np.nan,
    }
    text = 'model = "sir-macro"\ngrid.horizon = [40, 61]\nsample = { count = 33, ranges.a = { from = 0.1, to = 3 } }\n'
    text += 'parameters.epsilon = 0.01\nderived.mortality = "a / 300"\n'
    text += "".join(f'outcomes.y{index} = "{formula}"\n' for index, formula in enumerate(formulas))
    stored = run_on(backend, text + 'output.paths = ["infected"]')
    unstored = run_on(backend, text)
    np.testing.assert_array_equal(stored["mortality"], stored["a"] / 300)
    for index, (formula, value_of) in enumerate(formulas.items()):
        expected = [
            [value_of(a, path[:weeks], np.arange(weeks)) for a, path in zip(draws, paths, strict=True)]
            for weeks, draws, paths in zip(stored["horizon"], stored["a"], stored["path_infected"], strict=True)
        ]
        np.testing.assert_allclose(stored[f"y{index}"], expected, 1e-12, err_msg=formula)
        np.testing.assert_array_equal(unstored[f"y{index}"], stored[f"y{index}"], formula)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("stored", [[], ["deaths", "peak_week"]], ids=len)
def test_an_outcome_reads_the_models_own_however_they_are_stored(backend, precision, stored):
    text = f'model = "sir-macro"\nprecision = "{precision}"\ngrid.mortality = [0.002, 0.004]\n'
    plain = run_on(backend, text)
    own = run_on(backend, text + f'outcomes.y = "deaths * peak_week"\noutput.outcomes = {["y", *stored]}')
    np.testing.assert_allclose(own["y"], plain["deaths"] * plain["peak_week"], 2e-7)


RAMSEY = """var c k; parameters a d; a = 0.3; d = 0.1;
model; c + k = k(-1)^a + (1 - d)*k(-1); 1/c = 0.96/c(+1)*(a*k^(a - 1) + 1 - d); end;
initval; k = 1; c = 1; end; steady; perfect_foresight_setup(periods = 3); perfect_foresight_solver;"""


@pytest.mark.oldest_cuda
@pytest.mark.parametrize("backend", BACKENDS)
def test_a_numerical_steady_state_and_its_derivative_are_the_closed_form(backend):
    Path("ramsey.mod").write_text(RAMSEY)
    cube = run_on(
        backend,
        """model = "ramsey.mod"
        grid = { a = { from = 0.05, to = 0.7, count = 11 }, d = [0.01, 0.1, 1] }
        output.derivatives = { of = ["last_k"], by = ["d"] }""",
    )
    a, rental = cube["a"][:, None], 1 / 0.96 - 1 + cube["d"]
    capital = (a / rental) ** (1 / (1 - a))
    np.testing.assert_allclose(cube["last_k"], capital, 1e-12)
    np.testing.assert_allclose(cube["d_last_k_d_d"], -capital / rental / (1 - a), 1e-9)


def test_a_steady_state_has_the_same_bits_whether_or_not_its_parameter_varies():
    Path("ramsey.mod").write_text(RAMSEY)
    swept = run_text('model = "ramsey.mod"\ngrid.a = [0.2, 0.45]')
    assert run_text('model = "ramsey.mod"\nparameters.a = 0.45')["last_k"] == swept["last_k"][1]


@needs_emulator
@pytest.mark.parametrize(
    ("model", "varied", "low", "outcomes"),
    [
        ("sir-macro", "mortality", 0.01, ["max(path_infected)"]),
        (
            SWEEPS / "models" / "sir-macro.mod",
            "mortality",
            0.01,
            ["last(path_D)", "max(path_I)", "min(path_C)", "sum(path_S)"],
        ),
        (MODELS / "growth.mod", "delta", 0.1, ["last(path_k)"]),
    ],
    ids=["built in", "mod", "steady"],
)
def test_only_what_is_stored_comes_down_the_bus(model, varied, low, outcomes):
    """The paths have time to settle. One that has not is solved again for longer, and those results come down too."""
    text = f'model = "{model}"\nsample.ranges.{varied} = {{ from = {low}, to = {2 * low} }}\n'
    text += "".join(f'outcomes.y{index} = "{formula}"\n' for index, formula in enumerate(outcomes))
    Path("s.toml").write_text(
        text + f"output = {{ inputs = [], outcomes = {[f'y{i}' for i in range(len(outcomes))]} }}"
    )
    downloaded = []
    # The difference leaves out the checks before the run. It is large, as the count of launches follows the clock.
    for count in (256, 4352):
        on_emulator("run", "s.toml", *sets(f"sample.count={count}"), "--backend", "cuda", "--force", downloads="bytes")
        downloaded.append(int(Path("bytes").read_text()))
    assert 0 < (downloaded[1] - downloaded[0]) / 4096 - 8 * len(outcomes) <= 16


@pytest.mark.oldest_cuda
@needs_emulator
def test_the_readmes_first_sweep_runs_on_the_emulated_card():
    cli("run", SWEEPS / "trade-off.toml", "--backend", "cpu", "-o", "cpu.h5")
    on_emulator("run", SWEEPS / "trade-off.toml", "--backend", "cuda")
    assert_close("trade-off.h5", read("cpu.h5"), 1e-7)


@pytest.mark.oldest_cuda
@needs_emulator
@pytest.mark.parametrize(
    "more", ["", "optimise = { controls.mu = { from = 0, to = 1 }, maximise = 'last_D' }"], ids=len
)
def test_a_mod_file_compiles_to_a_real_cards_machine_code(more, monkeypatch):
    monkeypatch.setenv("EPISWEEP_CACHE", "cache")
    Path("s.toml").write_text(f'model = "{SWEEPS / "models" / "sir-macro.mod"}"\n{more}')
    said = on_emulator("run", "s.toml", "--backend", "cuda", generation=9, expect=1).stderr
    assert "the emulator runs PTX, not machine code" in said
    (cubin,) = (path.read_bytes() for path in Path("cache").iterdir() if path.is_file() and not path.suffix)
    assert cubin.startswith(b"\x7fELF") and b"episweep_stage_0" in cubin and b"episweep_stage_1" in cubin


@pytest.mark.parametrize("backend", BACKENDS)
def test_what_the_fallback_solves_has_its_outcomes_and_its_place_in_the_cube(backend):
    """The generated solver divides by a, so a = 0 is left to the fallback. With a = 1 there is no solution."""
    Path("m.mod").write_text("""var x y; parameters a b; a = 2; b = 1;
        model; a*x + (a - 2)*y = b + 0.5*x(-1); (a - 2)*x + a*y = 2*b; end;
        perfect_foresight_setup(periods = 3); perfect_foresight_solver;""")
    text = 'model = "m.mod"\ngrid = { b = [1, 2, 3], a = [0, 2, 1, 3] }\noutcomes.z = "b * sum(path_x)"\n'
    cube = run_on(backend, text, "--batch-size", "5")
    for (row, column), found in np.ndenumerate(cube["z"]):
        a, b, x = cube["a"][column], cube["b"][row], [0]
        for _ in range(3 * (a != 1)):
            x.append(np.linalg.solve([[a, a - 2], [a - 2, a]], [b + 0.5 * x[-1], 2 * b])[0])
        np.testing.assert_allclose(found, b * sum(x) if a != 1 else np.nan, 1e-12)
    assert (cube["status"] == [1, 1, 3, 1]).all()
    run_on(backend, text, "--threads", "1")
    assert_same("s.h5", cube)


def test_the_fallback_holds_up_neither_a_checkpoint_nor_a_stop():
    """Half of one batch has no solution, and takes the fallback solver minutes to give up on."""
    Path("m.mod").write_text("""var a b; varexo e; parameters dip n; dip = 0; n = 1;
        model; a = n - e; b^2 = a; end; initval; a = 1; b = 1; end; shocks; var e; periods 5000; values (dip); end;
        perfect_foresight_setup(periods = 5000); perfect_foresight_solver;""")
    Path("s.toml").write_text('model = "m.mod"\ngrid = { n = { from = 1, to = 2, count = 512 }, dip = [0, 3] }')
    run = start("run", "s.toml", "--batch-size", "1024", "--backend", "cpu")
    wait_for_checkpoint("s.h5")
    run.send_signal(signal.SIGINT)
    run.communicate()
    cube = read("s.h5")
    assert run.returncode == 130 and (cube["status"][:, 0] == 1).all() and (cube["status"][:, 1] == 0).any()
    np.testing.assert_allclose(cube["last_b"][:, 0], np.sqrt(cube["n"]))


@pytest.mark.parametrize("header", ["engine/engine.hpp", "tasks/engine/engine.hpp", "../../tasks/engine/engine.hpp"])
def test_an_upward_include_fails_the_build(header):
    """A project of two layers, with the project's own rules for them."""
    for layer, below, unit in [("base", "", "support/text.cpp"), ("tasks", "episweep_base", "engine/engine.cpp")]:
        Path(layer, unit).parent.mkdir(parents=True)
        Path(layer, unit).write_text('#include "support/text.hpp"\n')
        Path(layer, unit).with_suffix(".hpp").touch()
        Path(layer, "CMakeLists.txt").write_text(f'episweep_add_layer({layer} "{below}" {Path(unit).parent})\n')
    shutil.copy(ROOT / "cmake" / "Layers.cmake", ".")
    Path("CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.25)\nproject(layers CXX)\nset(EPISWEEP_UNITY ON)\n"
        "include(Layers.cmake)\nadd_subdirectory(base)\nadd_subdirectory(tasks)\n"
    )
    subprocess.run("cmake -B out -G Ninja && cmake --build out", shell=True, check=True, capture_output=True)
    Path("base/support/text.hpp").write_text(f'#include "{header}"\n')
    assert header in cli("--build", "out", program=["cmake"], expect=1).stdout


def test_a_steady_state_keeps_the_zeros_of_its_guess():
    """The guess is good to eleven digits. Polishing it puts rounding into `sick`, whose terms are then all noise."""
    cube = run_mod(
        """var sick c k; parameters a; a = 0.3;
        model; sick*c^2/3 + 0.5*sick(-1) = sick; c + 7*sick = k(-1)^a - 0.1*k; a*k^(a - 1) = 0.14 + 9*sick; end;
        initval; k = (a/0.14)^(1/(1 - a))*(1 + 1e-11); c = k^a - 0.1*k; end; steady;""",
        "grid.a = { from = 0.2, to = 0.4, count = 201 }",
        periods=2,
    )
    assert (cube["status"] == 1).all() and not cube["max_sick"].any()
    np.testing.assert_allclose(cube["last_k"], (cube["a"] / 0.14) ** (1 / (1 - cube["a"])), 1e-12)
