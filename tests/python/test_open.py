"""`episweep.open` gives the Dataset that xarray's own reader does."""

import os
import pickle
import shutil

import episweep
import h5py
import pytest
import xarray as xr
from helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("loaded_at_once", [0, 2**30])
@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "fixtures").rglob("*.h5")), ids=lambda path: path.name)
def test_a_stored_cube_opens_as_in_xarray(path, loaded_at_once, monkeypatch):
    monkeypatch.setattr(episweep._cube, "LOADED_AT_ONCE", loaded_at_once)
    cube = episweep.open(path)
    with xr.open_dataset(path, engine="h5netcdf", drop_variables="tally") as expected:
        last = {name: [size - 1, 0] for name, size in expected.status.sizes.items()}
        xr.testing.assert_identical(pickle.loads(pickle.dumps(cube)).isel(last), expected.isel(last))
        xr.testing.assert_identical(cube, expected)
        assert list(cube.data_vars) == list(expected.data_vars) and cube.dtypes == expected.dtypes


def test_what_another_program_has_encoded_is_decoded():
    plain = episweep.run({"model": "sair", "grid": {"transmission": [0.2, 0.3]}})
    with h5py.File("sweep.h5", "r+") as file:
        file["deaths"].attrs["scale_factor"] = 2.0
    assert (episweep.open("sweep.h5").deaths == 2 * plain.deaths).all()


@pytest.mark.parametrize("is_foreign", [False, True])
def test_a_large_cube_is_not_read_once_another_is_copied_into_its_file(is_foreign, monkeypatch):
    first = episweep.run({"model": "sair", "grid": {"transmission": [0.2, 0.3]}}, "first.h5")
    episweep.run({"model": "sair", "grid": {"transmission": [0.4, 0.5]}}, "second.h5")
    if is_foreign:
        with h5py.File("first.h5", "r+") as file:
            file["deaths"].attrs["scale_factor"] = 1.0
    os.utime("first.h5", (0, 0))
    monkeypatch.setattr(episweep._cube, "LOADED_AT_ONCE", 0)
    cube = episweep.open("first.h5")
    cube.r0.load()
    shutil.copyfile("second.h5", "first.h5")
    with pytest.raises(episweep.InputError, match="overwritten since"):
        cube.deaths.load()
    xr.testing.assert_equal(cube.r0, first.r0)
