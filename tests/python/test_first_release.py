"""Cubes that the first release left unfinished go on with the values and datasets that they recorded."""

import csv
import shutil

import h5py
import numpy as np
from helpers import FIXTURES, SWEEPS, cli, read, refusal

SWEEP = FIXTURES / "first-release.toml"


def assert_is_the_first_releases(path):
    expected = list(csv.DictReader((FIXTURES / "first-release.csv").read_text().splitlines()))
    cube = read(path)
    assert cube.keys() == expected[0].keys() and (cube["status"] == 1).all()
    for name in ("deaths", "welfare_change", "peak_containment", "kappa"):
        np.testing.assert_allclose(cube[name].ravel()[:3], [float(row[name]) for row in expected[:3]], rtol=1e-5)
    # The last exploits the recorded containment_min of -0.5, among many local optima. With 0, deaths are 0.0069.
    assert cube["welfare_change"][1, 1] >= float(expected[3]["welfare_change"])
    assert cube["deaths"][1, 1] > 0.009


def test_its_unfinished_cube_resumes():
    shutil.copy(FIXTURES / "first-release.h5", "old.h5")
    assert "Ran 2 scenarios" in cli("run", SWEEP, "-o", "old.h5", "--resume").stderr
    assert_is_the_first_releases("old.h5")


def test_its_shards_resume_and_merge():
    shutil.copy(FIXTURES / "first-release.shard-1-of-2.h5", ".")
    assert "Ran 1 scenario" in cli("run", SWEEP, "--shard", "1/2", "--resume").stderr
    cli("merge", FIXTURES / "first-release.shard-0-of-2.h5", "first-release.shard-1-of-2.h5", "-o", "merged.h5")
    assert_is_the_first_releases("merged.h5")


def test_its_shard_is_not_merged_with_one_that_has_another_default():
    cli("run", SWEEP, "--shard", "1/2", "-o", "new.h5")
    old = FIXTURES / "first-release.shard-0-of-2.h5"
    assert "containment_min = 0 and" in refusal("merge", old, "new.h5", "-o", "merged.h5")


def test_its_shard_is_merged_with_a_new_one_if_the_default_has_no_effect():
    for index in range(2):
        cli("run", SWEEPS / "brazil.toml", "--shard", f"{index}/2", "-o", f"{index}.h5")
    with h5py.File("1.h5", "r+") as shard:
        shard.attrs["containment_min"] = -0.5
        del shard["lowest_containment"], shard["doubts"]
    cli("merge", "0.h5", "1.h5", "-o", "merged.h5")
    assert (read("merged.h5")["deaths"] > 0).all() and "doubts" not in read("merged.h5")
