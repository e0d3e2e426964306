"""episweep.solve, run, open and training_data."""

import signal
import sys
from pathlib import Path

import episweep
import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, SWEEPS, cli, files_here, start, write_mixed

pytestmark = pytest.mark.filterwarnings("ignore:.*(invalid|outlasts)")


def test_solve_broadcasts_and_touches_no_file():
    result = episweep.solve(
        "sir-macro", region=np.array([["SP"], ["AM"]]), mortality=[0.002, 0.003, 2], paths="infected"
    )
    assert result.path_infected.shape == (2, 3, 250) and result.status.values.tolist() == [[1, 1, 2]] * 2
    np.testing.assert_allclose(result.deaths[:, 1], [0.0027006481, 0.0028135176], rtol=1e-6)
    assert result.region[1, 0] == "AM" and files_here() == []
    assert episweep.solve("npi-yll", require_doctors=False).attrs["require_doctors"] == "false"


def test_solve_broadcasts_data_arrays_by_name():
    axes = {"transmission": [0.2, 0.3], "beds": [0.001, 0.01, 0.1]}
    result = episweep.solve(
        "sair", **{name: xr.DataArray(values, coords={name: values}) for name, values in axes.items()}
    )
    assert result.deaths.dims == ("transmission", "beds")
    assert result.deaths.sel(transmission=0.3, beds=0.01) == episweep.solve("sair", beds=0.01).deaths


def test_solve_gives_the_commands_numbers():
    cube = episweep.run(SWEEPS / "box.toml", set={"sample.count": 5000})
    result = episweep.solve("sir-macro", **{name: cube[name].values for name in cube.attrs["swept_parameters"].split()})
    for name in cube.data_vars:
        np.testing.assert_array_equal(result[name], cube[name])


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"mortalty": 1}, "Did you mean"),
        ({"kappa": -1}, "out of range"),
        ({"kappa": [1, 2], "mortality": [0, 0, 0]}, "do not broadcast"),
        ({"kappa": []}, "no values"),
        ({"kappa": 1j}, "real numbers"),
    ],
)
def test_bad_input_is_a_value_error(inputs, message):
    with pytest.raises(ValueError, match=message):
        episweep.solve("sir-macro", **inputs)


def test_solve_releases_the_gil():
    """The solver has hours of work. If it held the lock, the main thread would never wake again."""
    script = """if True:
        import os, threading, time, episweep
        inputs = {"policy": "optimal", "beds": [0.002] * 100000, "backend": "scalar", "threads": 1}
        worker = threading.Thread(target=episweep.solve, args=["sair-spending"], kwargs=inputs)
        begun = time.process_time()
        worker.start()
        while worker.is_alive() and time.process_time() < begun + 2:
            time.sleep(0.01)
        os._exit(0 if worker.is_alive() else 1)"""
    cli("-c", script, program=[sys.executable])


def test_solve_answers_ctrl_c():
    hours_of_work = (
        "import episweep; episweep.solve('sair-spending', policy='optimal', beds=[0.002] * 100000, progress=True)"
    )
    process = start("-c", hours_of_work, program=[sys.executable])
    said = ""
    while "/100k" not in said:  # the bar has its total once the solver is at work
        said += process.stderr.read(1)
        assert process.poll() is None, said
    process.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]


def test_open_refuses_what_is_no_cube():
    with pytest.raises(episweep.InputError, match="not an episweep cube"):
        episweep.open(write_mixed())


def test_training_data_holds_the_solved_scenarios():
    cube = episweep.run(write_mixed())
    data = episweep.training_data("mixed.h5", ["deaths", "path_infected"])
    inputs, outputs = data
    assert data.input_names == [
        "region=SP",
        "region=US",
        "alpha_work",
        "epsilon",
        "mortality",
        "policy=none",
        "policy=window",
    ]
    assert inputs.shape == (132, 7) and outputs.shape == (132, 121) and len(data.output_names) == 121
    last = cube.isel(policy=1, alpha_work=1, sample=10, row=2)
    assert inputs[-1].tolist() == [1, 0, 0.15, 0.003, last.mortality, 0, 1] and outputs[-1, 0] == last.deaths


@pytest.mark.parametrize("size", [1, 7, 50, 5000])
def test_batches_cover_the_same_seeded_split(size):
    cli("run", write_mixed())
    data = episweep.training_data("mixed.h5", "deaths", test_fraction=0.25, seed=3)
    train_inputs, test_inputs, train_outputs, test_outputs = data.split()
    assert 20 < len(test_inputs) < 46 and len(train_inputs) + len(test_inputs) == 132
    for part, expected in {"train": (train_inputs, train_outputs), "test": (test_inputs, test_outputs)}.items():
        batches = [np.hstack(batch) for batch in data.batches(size, part)]
        assert max(map(len, batches)) <= size
        assert sorted(np.vstack(batches).tolist()) == sorted(np.hstack(expected).tolist())
    assert not np.array_equal(
        episweep.training_data("mixed.h5", "deaths", test_fraction=0.25, seed=4).split()[3], test_outputs
    )


def test_derivatives_help_the_surrogate():
    lines = cli(ROOT / "examples" / "surrogate.py", program=[sys.executable]).stdout.splitlines()[2:]
    errors = {int(line.split()[0]): np.array(line.replace("/", "").split()[1:], float).reshape(3, 2) for line in lines}
    assert (errors[16][:2, 1] < errors[16][:2, 0] / 2).all() and (errors[256] < 0.1).all()


def test_the_synthetic_series_is_what_its_script_makes():
    made = cli(ROOT / "examples" / "make_synthetic_series.py", program=[sys.executable]).stdout
    assert made == Path(SWEEPS / "data" / "synthetic-series.csv").read_text()
