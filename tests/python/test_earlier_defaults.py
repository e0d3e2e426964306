"""Cubes that e4a41aa began go on under its defaults. The expected values are that release's own, in the fixtures."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import FIXTURES, cli, read


def take(name):
    """Returns the release's finished cube, and leaves a copy in which every second scenario is pending."""
    for source in (FIXTURES / "earlier-defaults").iterdir():
        shutil.copy(source, source.name)
    finished = read(f"{name}.h5")
    with h5py.File(f"{name}.h5", "r+") as cube:
        status = cube["status"][()]
        status.reshape(-1)[1::2] = 0
        cube["status"][()] = status
    return finished


@pytest.mark.parametrize("name", ["regions", "reform"])
def test_it_resumes_to_what_its_release_would_have_given(name):
    finished = take(name)
    cli("run", f"{name}.toml", "--resume")
    resumed = read(f"{name}.h5")
    assert (resumed["status"] == 1).all() and not Path(f"{name}.earlier.h5").exists()
    np.testing.assert_allclose(resumed["result"], finished["result"], 1e-9)
    # The present defaults would give something else, or ask.
    fresh = cli("run", f"{name}.toml", "-o", "fresh.h5", expect=(0, 2))
    assert fresh.returncode == 2 or not np.allclose(read("fresh.h5")["result"], finished["result"][:5], 0.01)


def test_wrong_numbers_are_set_aside_and_not_finished():
    finished = take("surprise")
    assert "d_result_d_r" in cli("run", "surprise.toml", "--resume").stderr
    cli("run", "surprise.toml", "-o", "fresh.h5")
    np.testing.assert_array_equal(read("surprise.h5")["d_result_d_r"], read("fresh.h5")["d_result_d_r"])
    np.testing.assert_array_equal(read("surprise.earlier.h5")["d_result_d_r"], finished["d_result_d_r"])


@pytest.mark.parametrize("name", ["regions", "surprise"])
def test_reuse_takes_nothing_that_a_corrected_fault_could_have_touched(name):
    take(name)
    assert "Reused 0 " in cli("run", f"{name}.toml", "-o", "new.h5", "--reuse", f"{name}.h5").stderr
