"""The key `tolerance`."""

import episweep
import h5py
import numpy as np
import pytest
from helpers import CARD, SWEEPS, cli, read, refusal, run_on, run_text, sets

STUDIES = {
    "sir-macro": 'parameters = { policy = "window", containment = 0.3 }\ngrid.mortality = [0.002, 0.008]',
    "sair": "grid.transmission = [0.2, 0.4]",
    "sair-spending": "grid.transmission = [0.2, 0.4]",
    "seairpd-q": "grid.removal = [0.01, 0.03]",
    str(SWEEPS / "models" / "sir-macro.mod"): "grid.mortality = [0.002, 0.05]",
}


@pytest.mark.parametrize("backend", ["cpu", CARD])
@pytest.mark.parametrize("model", STUDIES, ids=lambda model: model.rsplit("/")[-1])
def test_it_bounds_the_residual_costs_steps_and_is_recorded(model, backend):
    steps = []
    for tolerance in (1e-3, 1e-13):
        cube = run_on(backend, f'model = "{model}"\ntolerance = {tolerance}\n{STUDIES[model]}')
        assert (cube["status"] == 1).all() and (cube["residual"] <= tolerance).all()
        steps.append(cube["iterations"].sum())
        with h5py.File("s.h5") as file:
            assert file.attrs["tolerance"] == tolerance
    assert steps[0] < steps[1]


def test_the_error_follows_it_against_a_closed_form():
    """With no transmission, seairpd-q's exposed decay exponentially."""
    given = {"transmission": 0, "days": 30, "paths": ["exposed"]}
    errors = []
    for tolerance in (1e-4, 1e-8, 1e-12):
        found = episweep.solve("seairpd-q", tolerance=tolerance, **given)
        assert found.attrs["tolerance"] == tolerance
        rate = found.attrs["incubation_rate"] + found.attrs["removal"]
        expected = found.path_exposed[0].item() * np.exp(-rate * np.arange(31))
        errors.append(abs(found.path_exposed / expected - 1).max().item())
        assert errors[-1] < 30 * tolerance
    assert errors[0] > 1e3 * errors[1] > 1e6 * errors[2]


@pytest.mark.parametrize(
    ("sweep", "name"),
    [
        ('model = "sir-macro"\nparameters.policy = "optimal"', "peak_containment"),
        ('model = "sir-macro"\nparameters.target_peak_mortality = 0.007', "kappa"),
        (
            'model = "sair"\ncalibrate.parameters.transmission = { from = 0.1, to = 1 }\n'
            "calibrate.targets.deaths = 0.01",
            "transmission",
        ),
    ],
)
def test_a_search_finds_the_same_whatever_it_is(sweep, name):
    assert run_text(sweep, *sets("tolerance=1e-3"))[name] == run_text(sweep)[name]


def test_what_a_looser_run_solved_is_not_reused():
    run = ["run", SWEEPS / "sair.toml", "--force"]
    cli(*run, *sets("tolerance=1e-4"), "-o", "loose.h5")
    assert "tolerance of 0.0001" in refusal(*run, "--reuse", "loose.h5")
    cli(*run, "-o", "usual.h5")
    assert "Reused 12 of them" in cli(*run, *sets("tolerance=1e-4"), "--reuse", "usual.h5").stderr
    np.testing.assert_array_equal(read("sair.h5")["deaths"], read("usual.h5")["deaths"])


@pytest.mark.parametrize("settings", [["tolerance=0"], ["tolerance=0.5"], ["tolerance=1e-9", "precision=single"]])
def test_one_that_cannot_be_met_or_means_nothing_is_refused(settings):
    assert "is out of range" in refusal("run", SWEEPS / "brazil.toml", *sets(*settings))


def test_python_refuses_a_list_and_an_exact_model_says_that_it_has_no_effect():
    with pytest.raises(episweep.InputError, match="one number"):
        episweep.solve("sair", tolerance=[1e-6, 1e-8])
    assert "no effect" in cli("run", SWEEPS / "npi-base.toml", *sets("tolerance=1e-6")).stderr


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_tight_one_gets_the_steps_that_it_needs(backend):
    cube = run_on(backend, 'model = "sair"\ntolerance = 1e-13\nparameters = { days = 3000, transmission = 2 }')
    assert cube["status"] == 1 and cube["iterations"] > 20_000
