"""Python's functions take what a user has in hand: dicts, paths, and datasets as they have been changed."""

import io
import sys
from pathlib import Path

import episweep
import numpy as np
import pandas as pd
import pytest
from episweep import _training
from helpers import SWEEPS, cli, refusal, write_mixed

pytestmark = pytest.mark.filterwarnings("ignore:.*(invalid|outlasts|no effect)")

SALTELLI = {
    "model": "sir-macro",
    "grid": {"region": ["SP", "AM"]},
    "sample": {
        "method": "saltelli",
        "count": 128,
        "ranges": {"mortality": {"from": 0.001, "to": 0.01}, "kappa": {"from": 0, "to": 2}},
    },
}


def test_sensitivity_uses_the_data_that_it_is_given():
    cube = episweep.run(SALTELLI)
    from_file = episweep.sensitivity("sweep.h5", "deaths")
    assert episweep.sensitivity(cube, "deaths").identical(from_file)
    np.testing.assert_array_equal(
        episweep.sensitivity(cube.sel(region="AM"), "deaths").ST, from_file.ST.sel(region="AM")
    )
    changed = cube.assign(deaths=cube.kappa + 0 * cube.deaths, own=cube.mortality**2)
    found = episweep.sensitivity(changed, ["deaths", "own"]).ST.isel(region=0)
    np.testing.assert_allclose(found.sel(parameter=["mortality", "kappa"]), [[0, 1], [1, 0]], atol=0.03)


def test_a_selection_of_a_sample_must_keep_its_groups_whole():
    cube = episweep.run(SALTELLI)
    half = episweep.run(SALTELLI, "half.h5", set={"sample.count": 64})
    np.testing.assert_array_equal(*(episweep.sensitivity(own).ST for own in (cube.isel(sample=slice(256)), half)))
    for broken in (slice(255), slice(1, 257), slice(None, None, 2)):
        with pytest.raises(episweep.InputError, match="groups of 4"):
            episweep.sensitivity(cube.isel(sample=broken))


@pytest.mark.parametrize("window_bytes", [64e6, 5e4])
@pytest.mark.parametrize("size", [64, 1024])
def test_batches_mix_a_grid_whatever_fits_in_memory(size, window_bytes, monkeypatch):
    monkeypatch.setattr(_training, "WINDOW_BYTES", window_bytes)
    grid = {"region": ["SP", "AM", "CE", "RJ"], "mortality": {"from": 0.001, "to": 0.01, "count": 1024}}
    data = episweep.training_data(episweep.run({"model": "sir-macro", "grid": grid}), "deaths")
    batches = [inputs for inputs, _ in data.batches(size)]
    assert all(inputs[:, :4].any(axis=0).all() for inputs in batches)
    assert len(np.unique(np.vstack(batches), axis=0)) == 4096 == len(data)


@pytest.mark.parametrize("window_bytes", [64e6, 100])
def test_training_data_has_a_length_and_rows(window_bytes, monkeypatch):
    monkeypatch.setattr(_training, "WINDOW_BYTES", window_bytes)
    cube = episweep.run(write_mixed(), set={"output.derivatives": {"of": ["deaths"], "by": ["mortality"]}})
    inputs, outputs, gradients = episweep.training_data(cube, gradients=True)
    data = episweep.training_data(cube, gradients=True)
    assert (
        len(data) == 132
        and gradients[0, 0, data.input_names.index("mortality")] == cube.d_deaths_d_mortality[0, 0, 0, 0]
    )
    for index in (0, 70, -1, slice(60, 80, 7), [5, 3]):
        for found, whole in zip(data[index], (inputs, outputs, gradients), strict=True):
            np.testing.assert_array_equal(found, whole[index])
    with pytest.raises(IndexError):
        data[132]


def test_run_takes_dicts_paths_and_arrays_and_text_stays_text():
    name = 'a "quoted"\\ name.csv'
    Path(name).write_text("kappa\n0.5\n1\n")
    sweep = {"model": "sir-macro", "grid": {"mortality": np.array([0.002, 0.004])}, "table": {"file": "absent.csv"}}
    cube = episweep.run(
        sweep, Path("own.h5"), set={"table.file": Path(name), "grid.epsilon": {"from": 1e-4, "to": 1e-3, "count": 3}}
    )
    assert dict(cube.deaths.sizes) == {"mortality": 2, "epsilon": 3, "row": 2}
    assert cube.deaths[1, 0, 1] == episweep.solve("sir-macro", mortality=0.004, epsilon=1e-4, kappa=1).deaths
    with pytest.raises(episweep.InputError, match="Did you mean 'mortality'"):
        episweep.run({"model": "sir-macro", "grid": {"mortalty": [0.1]}})


def test_a_data_frame_has_exports_rows():
    cube = episweep.run(write_mixed())
    frame = episweep.to_dataframe(cube, paths=True)
    exported = pd.read_csv(io.StringIO(cli("export", "mixed.h5", "--paths").stdout))
    assert len(frame) == 198 and set(exported) - {"doubts"} <= set(frame)
    for name in ("alpha_work", "mortality", "deaths", "path_infected_52"):
        np.testing.assert_allclose(frame[name], exported[name], 1e-12)
    assert frame.status.tolist() == exported.status.tolist() and frame.region.tolist() == exported.region.tolist()


def test_models_are_tables():
    assert {"sir-macro", "two-strain"} <= set(episweep.models().index)
    model = episweep.models("sir-macro")
    assert (
        model.parameters.default["infection_days"] == "18"
        and "SP" in model.regions
        and "deaths" in model.outcomes.index
    )


def test_fit_and_report_are_functions():
    posterior = episweep.fit(SWEEPS / "fit-synthetic.toml", set={"sampler.particles": 100})
    assert posterior.sizes["sample"] == 100
    assert episweep.report("fit-synthetic.h5", figures="none") == [Path("fit-synthetic.html")]
    with pytest.raises(episweep.InputError, match="exists"):
        episweep.fit(SWEEPS / "fit-synthetic.toml")


def test_progress_shows_where_someone_watches(capfd, monkeypatch):
    episweep.solve("sir-macro", mortality=np.linspace(0.001, 0.01, 64))
    assert capfd.readouterr().err == ""
    episweep.run(SWEEPS / "box.toml", set={"sample.count": 2**15}, progress=True, backend="scalar", threads=1)
    assert "32.8k" in capfd.readouterr().err
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    with episweep._options.execution("cpu", None, (), None) as options:
        assert options["progress"] is not None


def test_solve_gives_all_paths():
    solved = episweep.solve("sir-macro", paths="all")
    assert {f"path_{name}" for name in episweep.models("sir-macro").paths.index} <= set(solved)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
@pytest.mark.parametrize(
    "inputs",
    [{}, {"region": ["SP", "AM"]}, {"region": [["SP"], ["AM"]], "mortality": [0.002, 0.003, 0.004]}],
    ids=["one", "list", "matrix"],
)
def test_what_xarray_saves_of_a_solve_is_a_cube(inputs, engine):
    solved = episweep.solve("sir-macro", **inputs, paths="infected")
    solved.to_netcdf("saved.nc", engine=engine)
    assert episweep.open("saved.nc").deaths.equals(solved.deaths)
    assert "solved" in cli("show", "saved.nc").stdout
    exported = pd.read_csv(io.StringIO(cli("export", "saved.nc", "--paths").stdout))
    np.testing.assert_allclose(exported.deaths, solved.deaths.values.ravel(), 1e-12)
    np.testing.assert_allclose(exported.path_infected_60, solved.path_infected.values[..., 60].ravel(), 1e-12)
    if inputs:
        assert exported.region.tolist() == solved.region.values.ravel().tolist()
    episweep.report("saved.nc", figures="none")


def test_what_xarray_saves_of_a_selection_is_read_as_it_is():
    cube = episweep.run(write_mixed()).sel(policy="window", alpha_work=[0.15, 0.1]).isel(sample=slice(2, 5))
    cube.to_netcdf("part.nc")
    exported = pd.read_csv(io.StringIO(cli("export", "part.nc").stdout))
    np.testing.assert_allclose(exported.deaths, cube.deaths.values.ravel(), 1e-12)
    assert exported.alpha_work.tolist() == [0.15] * 9 + [0.1] * 9 and set(exported["sample"]) == {2, 3, 4}
    cube.assign(deaths=cube.deaths.T).to_netcdf("turned.nc")
    assert "deaths has the dimensions (row, sample, alpha_work)" in refusal("export", "turned.nc")
    cube[["deaths"]].to_netcdf("bare.nc")
    assert "keep those two" in refusal("show", "bare.nc")
