"""A GPU that drives a display ends any long launch, and the emulated one does too."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import MODELS, ROOT, SWEEPS, assert_close, assert_same, cli, needs_emulator, on_emulator, read, sets

pytestmark = needs_emulator
READY = ROOT / "src" / "tasks" / "verify" / "ready"
CUDA = ["--backend", "cuda", "--force"]


def test_the_emulator_ends_a_launch_that_takes_too_long():
    said = on_emulator("run", SWEEPS / "brazil.toml", *CUDA, display=1, time_limit=1, expect=1).stderr
    assert "the launch timed out" in said and "sir_macro::NoPolicy" in said


def test_a_long_horizon_is_several_short_launches_with_no_local_memory():
    window = sets("horizon=5200", "policy=window", "containment=0.2", "output.paths=[]")
    on_emulator("run", SWEEPS / "brazil.toml", *window, *CUDA, display=1, counts="counts.json")
    (solve,) = (kernel for name, kernel in json.loads(Path("counts.json").read_text()).items() if "GivenPolicy" in name)
    assert solve["launches"] >= 2 * 3  # the checks, a trial and the run
    assert solve["longest_thread"] < 5200 * 2500  # the piece that the model declares
    assert solve["local_accesses"] == 0


def test_a_hundred_linked_variables_are_solved_though_a_step_would_outlast_the_limit():
    Path("s.toml").write_text(f'model = "{ROOT / "bench" / "linked-regions.mod"}"')
    cli("run", "s.toml", "--backend", "cpu", "-o", "cpu.h5")
    on_emulator("run", "s.toml", *CUDA, display=1)
    assert read("s.h5")["status"] == 1
    assert_close("s.h5", read("cpu.h5"), 1e-9)


SWEEPS_TO_CUT = {
    "surprises and derivatives": (READY / "mod-surprise.toml", ["sample.count=3", "horizon=20"]),
    "an optimum": (READY / "mod-optimum.toml", ["grid.alpha=[0.3]", "horizon=8"]),
    "a gradient": (
        READY / "mod-optimum.toml",
        ["grid.alpha=[0.3]", "horizon=6", "optimise.subject_to.k=path_k <= 2.9"],
    ),
    "a rough start": (SWEEPS / "models" / "sir-macro.toml", ["grid.rate=[0.2]", "horizon=100", "epsilon=0.001"]),
    "a kink": (MODELS / "lower-bound.mod", []),
    "a planner": (READY / "mod-planner.toml", ["grid.weight=[-1, 0]", "horizon=12"]),
    "numerical steady states": (MODELS / "growth.mod", ["grid.gain=[0.05, 0.1]", "horizon=20"]),
}


@pytest.mark.parametrize("name", SWEEPS_TO_CUT)
def test_rounds_that_end_after_every_period_change_no_bit(name, monkeypatch):
    """So slow a GPU gets the least allowance. The interpreter takes the same route as generated code."""
    file, settings = SWEEPS_TO_CUT[name]
    if name != "a rough start":
        monkeypatch.setenv("EPISWEEP_INTERPRET", "1")
    if file.suffix == ".mod":
        Path("s.toml").write_text(f'model = "{file}"')
    run = ["run", "s.toml" if file.suffix == ".mod" else file, *sets("output.paths='all'", *settings), *CUDA]
    on_emulator(*run, "-o", "whole.h5")
    on_emulator(*run, "-o", "cut.h5", display=1, instruction_time=10**6, time_limit=10**9)
    assert (read("whole.h5")["status"] == 1).all()
    assert_same("cut.h5", read("whole.h5"))


@pytest.mark.parametrize("model", ["sair", "sair-spending"])
def test_a_stiff_scenario_with_a_large_budget_is_left_to_the_host(model):
    Path("s.toml").write_text(f"""model = "{model}"
        parameters = {{ step_budget = 1000000, days = 2000 }}
        grid.symptom_rate = [0.2, 100]""")
    cli("run", "s.toml", "--backend", "cpu", "-o", "cpu.h5")
    on_emulator("run", "s.toml", *CUDA, display=1)
    found, expected = read("s.h5"), read("cpu.h5")
    assert (found["status"] == 1).all() and found["iterations"][1] > 20_000
    assert found["deaths"][1] == expected["deaths"][1]
    np.testing.assert_allclose(found["deaths"], expected["deaths"], 1e-6)


def test_a_formula_that_would_outlast_the_limit_is_cut_into_rounds():
    terms = " + ".join(f"sin({factor} * path_infected)^1.5" for factor in np.arange(1, 41) / 10)
    Path("s.toml").write_text(f"""model = "sair"
        parameters = {{ days = 5200, transmission = 0.12 }}
        outcomes.long = "sum({terms})"
        output.paths = ["infected"]""")
    on_emulator("run", "s.toml", *CUDA, display=1)
    cube = read("s.h5")
    by_numpy = (np.sin(np.outer(np.arange(1, 41) / 10, cube["path_infected"])) ** 1.5).sum()
    assert cube["long"] == pytest.approx(by_numpy, rel=1e-12)
