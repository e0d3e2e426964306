"""Properties that hold for any model, on generated ones. The expected values are SciPy's: see generated_models.py."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from generated_models import FEATURES, PARAMETERS, GeneratedModel
from helpers import cli, run_text

SEEDS = range(20)
GRID = {"beta": [0.5, 0.65], "level": [0.8, 1.3], "start": [2, 6]}
DERIVATIVES = 'output.derivatives = { of = ["stock", "worth", "price"], by = ["rho", "gain", "level"] }\n'


@pytest.fixture(params=SEEDS)
def model(request, monkeypatch):
    monkeypatch.setenv("EPISWEEP_INTERPRET", "1")
    model = GeneratedModel(request.param)
    Path("m.mod").write_text(model.text())
    return model


def grid_lines(grid):
    return "".join(f"grid.{name} = {values}\n" for name, values in grid.items())


def test_every_two_features_meet():
    for pair in itertools.combinations(FEATURES, 2):
        assert any(set(pair) <= GeneratedModel(seed).features for seed in SEEDS), pair


def test_a_swept_corner_is_the_edited_files_solution(model):
    swept = run_text(model.sweep() + grid_lines(GRID))
    assert (swept["status"] == 1).all()
    for corner in [(0, 0, 0), (1, 1, 1), (0, 1, 0)]:
        edits = {name: values[place] for (name, values), place in zip(GRID.items(), corner, strict=True)}
        Path("m.mod").write_text(model.text(**edits))
        edited = run_text(model.sweep())
        for name, expected in model.solve(**edits).items():
            np.testing.assert_allclose(swept[f"path_{name}"][corner], expected, 1e-9)
            np.testing.assert_allclose(edited[f"path_{name}"], expected, 1e-9)


def test_derivatives_are_the_differences_of_scipys_solutions(model):
    found = run_text(model.sweep() + DERIVATIVES)
    step = 1e-6
    for by in ("rho", "gain", "level"):
        below, above = (model.outcomes(**{by: PARAMETERS[by] + change}) for change in (-step, step))
        for name in below:
            assert found[f"d_{name}_d_{by}"] == pytest.approx((above[name] - below[name]) / (2 * step), 1e-5, 1e-7)


def test_verify_finds_no_fault(model):
    text = model.sweep() + DERIVATIVES + grid_lines(GRID)
    if model.has("calibration"):
        text = text.replace('"rho", "gain", "level"', '"rho", "level"')
        text += "[calibrate]\nparameters.gain = { from = 0.05, to = 2 }\ntargets.worth = 6\n"
    Path("s.toml").write_text(text)
    checks = {check["check"]: check for check in json.loads(cli("verify", "s.toml", "--json").stdout)["checks"]}
    for name in ("swept against fixed values", "derivatives against differences"):
        assert checks[name]["result"] == "passed" and checks[name]["scenarios"] >= 3, checks[name]


def test_the_horizon_is_doubted_just_where_it_moves_a_result(model):
    text = model.sweep().replace('output.paths = ["k", "p", "v"]\n', "") + "grid.rho = [0.3, 0.8, 0.95]\n"
    short, long = (run_text(text + f"parameters.horizon = {periods}") for periods in (13, 26))
    moves = np.any([np.abs(short[name] / long[name] - 1) > 0.01 for name in ("stock", "worth", "price")], axis=0)
    assert list(short["doubts"] & 1) == list(moves)


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_compiled_is_interpreted(seed):
    Path("m.mod").write_text(GeneratedModel(seed).text())
    Path("s.toml").write_text(GeneratedModel(seed).sweep() + DERIVATIVES + grid_lines(GRID))
    checks = {check["check"]: check for check in json.loads(cli("verify", "s.toml", "--json").stdout)["checks"]}
    assert (
        checks["compiled against interpreted"]["worst_gap"] < 1e-9 < checks["compiled against interpreted"]["scenarios"]
    )
