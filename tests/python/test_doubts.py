"""A result that would mislead gets its own true warning."""

import json
from pathlib import Path

import episweep
import h5py
import numpy as np
import pytest
from helpers import SWEEPS, cli, read, sets

HELD_OFF = {"policy": "window", "containment": 10, "containment_weeks": 240, "initial_infected": 1}
STAMPED_OUT = {"policy": "window", "containment": 50, "containment_weeks": 400, "alpha_other": 0, "horizon": 1500}
CASES = [
    ("sir-macro", {}, None),
    ("sir-macro", {"horizon": 26}, "horizon_forces_contact_rate"),
    ("sir-macro", HELD_OFF | {"horizon": 250}, "still_growing"),
    ("sir-macro", HELD_OFF, None),
    ("sir-macro", {"policy": "window", "containment": 0.5, "horizon": 150}, "outlasts_horizon"),
    ("sir-macro", STAMPED_OUT | {"precision": "single"}, "infections_underflow"),
    ("sir-macro", {"policy": "window", "containment": -0.06, "containment_weeks": 5}, "deep_subsidy"),
    ("sir-macro", {"policy": "window", "containment": -0.04, "containment_weeks": 5}, None),
    ("sair", {}, None),
    ("sair", {"days": 20}, "peak_at_horizon"),
    ("sair", {"days": 80}, "outlasts_horizon"),
    ("sair", {"days": 5000, "births": 1e-4, "natural_mortality": 1e-4}, "still_growing"),
    ("sair-spending", {}, None),
    ("sair-spending", {"policy": "constant", "spending": 0.047}, "peak_at_horizon"),
    ("seairpd-q", {}, None),
    ("seairpd-q", {"days": 30}, "still_growing"),
    ("seairpd-q", {"days": 110}, "outlasts_horizon"),
    ("npi-yll", {"transmission": 0.3}, None),
    ("npi-yll", {}, "peak_at_horizon"),
]


@pytest.mark.parametrize(("model", "inputs", "doubt"), CASES)
def test_each_doubt_is_raised_alone(model, inputs, doubt, recwarn):
    result = episweep.solve(model, **inputs)
    names = dict(zip(result.doubts.flag_masks, result.doubts.flag_meanings.split(), strict=True))
    assert result.status == 1 and names.get(int(result.doubts), int(result.doubts) or None) == doubt
    assert [str(warning.message)[:15] for warning in recwarn] == (["in 1 scenario, "] if doubt else [])


def run_macro(*settings):
    Path("s.toml").write_text("model = 'sir-macro'")
    return cli("run", "s.toml", "--force", *sets(*settings)).stderr


def test_a_forced_contact_rate_is_not_called_an_understatement():
    said = run_macro("horizon=26")
    assert "report_week" in said and "understated" not in said and read("s.h5")["r0"] > 2.8
    assert "report_week" in cli("show", "s.h5").stderr
    assert cli("export", "s.h5").stdout.endswith(",horizon_forces_contact_rate\n")


def test_a_cube_keeps_its_doubts_whatever_outcomes_it_lists():
    assert "in 1 scenario, the horizon is so short" in run_macro("horizon=26", "output.outcomes=['deaths']")
    assert "the horizon is so short" in cli("show", "s.h5").stderr
    with h5py.File("s.h5", "r+") as cube:  # as an earlier release wrote it
        del cube["doubts"]
    assert 'no dataset "doubts"' in cli("show", "s.h5").stdout


def test_the_default_optimum_is_no_subsidy_and_one_that_is_asked_for_is_flagged():
    ceara = ["region=CE", "policy=optimal", "mortality=0.015", "output.paths=['containment']"]
    assert "subsid" not in run_macro(*ceara)
    assert read("s.h5")["deaths"] == pytest.approx(0.00690455, 1e-4)
    assert "subsidises" in run_macro(*ceara, "containment_min=-0.5")
    assert read("s.h5")["lowest_containment"] == read("s.h5")["path_containment"].min() == -0.5


def test_an_optimum_that_beats_having_no_epidemic_gets_a_warning():
    paulista = ["policy=optimal", "alpha_other=0"]
    assert "higher than with no epidemic" not in run_macro(*paulista)
    assert "higher than with no epidemic" in run_macro(*paulista, "containment_min=-0.5")


def test_dates_are_where_the_paths_turn():
    cli("run", SWEEPS / "brazil-tables.toml")
    cube = read("brazil-tables.h5")
    np.testing.assert_array_equal(cube["trough_week"], cube["path_consumption"].argmin(-1))
    np.testing.assert_array_equal(cube["peak_week"], cube["path_infected"].argmax(-1))
    np.testing.assert_array_equal(cube["peak_containment_week"], cube["path_containment"].argmax(-1))


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize(("method", "measure", "nothing"), [("saltelli", "ST", None), ("morris", "mu_star", 0)])
def test_the_solvers_error_gets_no_indices(precision, method, measure, nothing):
    Path("s.toml").write_text(
        f"model = 'sir-macro'\nprecision = '{precision}'\nparameters.target_peak_mortality = 0.008\n"
        f"[sample]\nmethod = '{method}'\ncount = 32\nranges.attack_rate = {{ from = 0.5, to = 0.7 }}"
    )
    cli("run", "s.toml")
    indices = json.loads(cli("sensitivity", "s.h5", "--json").stdout)
    assert indices["peak_mortality"]["attack_rate"][measure] == nothing
    assert indices["deaths"]["attack_rate"][measure] > 0
    with h5py.File("s.h5") as cube:
        assert np.ptp(cube["peak_mortality"]) > 0
