"""The file, as the tools that people use see it."""

import csv
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from helpers import FIXTURES, MIXED, SWEEPS, assert_same, cli, read, write_mixed

KINDS = {"plain": [], "compressed": ["--compress"], "single": ["--set", "precision=single"]}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_opens_a_cube_with_no_options(engine, kind):
    cli("run", write_mixed(), *KINDS[kind])
    with xr.open_dataset("mixed.h5", engine=engine) as cube:
        assert dict(cube.deaths.sizes) == {"policy": 2, "alpha_work": 3, "sample": 11, "row": 3}
        assert cube.path_infected.dims == (*cube.deaths.dims, "week")
        assert cube.week.values.tolist() == list(range(120))
        assert cube.region.values.tolist() == ["SP", "US", "SP"]
        assert cube.status.dtype == np.int8 and cube.peak_week.dtype.kind == "f"
        assert cube.status.flag_meanings == "pending solved invalid not_converged infeasible"
        solved = cube.sel(alpha_work=0.15, policy="window")
        np.testing.assert_array_equal(solved.path_infected.max("week"), solved.peak_infected)
        np.testing.assert_allclose(solved.alpha_consumption + solved.alpha_other, 0.85)
        assert cube.deaths.sel(alpha_work=0.9).isnull().all()
        assert (cube.attrs["episweep_format"], cube.attrs["sweep"], cube.attrs["horizon"]) == (1, MIXED, 120)


@pytest.mark.parametrize("options", [[], ["--compress"], ["--shard", "1/2"], ["--set", "region=SP"]], ids=str)
def test_h5py_and_ncdump_see_one_scale_on_every_axis(options):
    cli("run", SWEEPS / "brazil.toml", "-o", "cube.h5", *options)
    header = subprocess.check_output(["ncdump", "cube.h5"], text=True)
    assert "double deaths" in header and "phony" not in header
    for engine in ("netcdf4", "h5netcdf"):
        assert (xr.load_dataset("cube.h5", engine=engine).status == 1).all()
    with h5py.File("cube.h5") as cube:
        assert {
            "episweep_version",
            "episweep_commit",
            "input_hash",
            "backend",
            "precision",
            "tolerance",
            "mortality",
        } <= set(cube.attrs)
        for dataset in cube.values():
            assert dataset.attrs["long_name"] and dataset.attrs["units"]
            assert dataset.is_scale or all(len(axis) == 1 for axis in dataset.dims)
            if dataset.dtype.kind == "f":
                assert np.isnan(dataset.fillvalue) and np.isnan(dataset.attrs["_FillValue"])
        assert "_FillValue" not in cube["status"].attrs


def test_an_input_is_a_dataset_if_it_varies_and_an_attribute_if_not():
    Path("s.toml").write_text('model = "sir-macro"\n[grid]\nalpha_other = [0.5, 0.6]\ninitial_infected = [10, 100]')
    cli("run", "s.toml")
    with h5py.File("s.h5") as cube:
        assert {name for name in cube if cube[name].attrs.get("role") == "input"} == {"alpha_consumption", "epsilon"}
        assert (cube.attrs["kappa"], cube.attrs["region"]) == (0.63, "SP") and "alpha_work" in cube.attrs
    cli("run", "s.toml", "--force", "--set", "target_peak_mortality=0.007")
    assert read("s.h5")["kappa"].shape == (2, 2)


def test_points_off_the_simplex_are_flagged_and_counted_and_its_edge_is_solved():
    steps = "{ from = 0, to = 1, step = 0.1 }"
    Path("s.toml").write_text(f'model = "sir-macro"\n[grid]\nalpha_work = {steps}\nalpha_other = {steps}')
    assert "55 of 121 scenarios are invalid (shares_off_simplex)" in cli("run", "s.toml", "--quiet").stderr
    cube = read("s.h5")
    inside = np.add.outer(range(11), range(11)) <= 10
    np.testing.assert_array_equal(cube["status"], np.where(inside, 1, 2))
    np.testing.assert_array_equal(np.isfinite(cube["deaths"]), inside)


def test_a_path_is_nan_past_its_own_horizon():
    cli("run", SWEEPS / "brazil.toml", "--set", "grid.horizon=[150, 200]")
    infected = read("brazil.h5")["path_infected"]
    assert np.isfinite(infected).sum(axis=-1).tolist() == [[150, 200]] * 5


def test_compression_and_single_precision_paths_only_shrink_the_file():
    sweep = ["run", SWEEPS / "late-start.toml", "--set", "policy=none"]
    cli(*sweep, "-o", "plain.h5")
    cli(*sweep, "-o", "packed.h5", "--set", "output.compress=true")
    cli(*sweep, "-o", "single.h5", "--set", "output.path_precision=single")
    plain = read("plain.h5")
    assert_same("packed.h5", plain)
    assert_same(
        "single.h5",
        {name: values.astype("f4") if name.startswith("path_") else values for name, values in plain.items()},
    )
    assert Path("packed.h5").stat().st_size < 0.7 * Path("plain.h5").stat().st_size
    assert "Ran 0 scenarios" in cli(*sweep, "-o", "packed.h5", "--set", "output.compress=true", "--resume").stderr


def test_export_gives_every_value_exactly():
    cli("run", write_mixed())
    cli("export", "mixed.h5", "-o", "mixed.csv", "--paths")
    rows = list(csv.DictReader(Path("mixed.csv").read_text().splitlines()))
    cube = read("mixed.h5")
    np.testing.assert_array_equal([float(row["deaths"] or "nan") for row in rows], cube["deaths"].ravel())
    np.testing.assert_array_equal(
        [float(row["path_infected_7"] or "nan") for row in rows], cube["path_infected"][..., 7].ravel()
    )
    assert [rows[-2][name] for name in ("policy", "alpha_work", "sample", "row", "region", "status")] == [
        "window",
        "0.9",
        "10",
        "1",
        "US",
        "invalid",
    ]


def test_a_format_1_cube_still_opens_whole_and_its_sweep_gives_the_same_numbers():
    shutil.copy(FIXTURES / "format-1.h5", "old.h5")
    assert cli("export", "old.h5", "--paths").stdout == (FIXTURES / "format-1.csv").read_text()
    assert "8 solved, 8 invalid" in cli("show", "old.h5").stdout
    assert "Ran 0 scenarios" in cli("run", FIXTURES / "format-1.toml", "-o", "old.h5", "--resume").stderr
    cli("run", FIXTURES / "format-1.toml", "-o", "new.h5")
    old, new = xr.load_dataset("old.h5").drop_vars(["iterations", "residual"]), xr.load_dataset("new.h5")
    xr.testing.assert_allclose(old, new[list(old.data_vars)], rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("method", ["sobol", "lhs", "random", "saltelli", "morris"])
def test_a_seed_keeps_giving_the_same_design(method):
    expected = dict(line.split(" ", 1) for line in (FIXTURES / "designs.txt").read_text().splitlines())
    cli(
        "run",
        SWEEPS / "box.toml",
        "--set",
        f"sample.method={method}",
        "--set",
        "sample.count=5",
        "--set",
        "sample.seed=7",
    )
    assert read("box.h5")["mortality"][:5].tolist() == [float(value) for value in expected[method].split()]
