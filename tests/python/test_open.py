"""`episweep.open` gives the Dataset that xarray's own reader does."""

import pickle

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
