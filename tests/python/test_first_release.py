"""Cubes that the first release left unfinished go on with the values and datasets that they recorded."""

import csv
import shutil

import numpy as np
from helpers import FIXTURES, cli, read

SWEEP = FIXTURES / "first-release.toml"


def assert_is_the_first_releases(path):
    expected = list(csv.DictReader((FIXTURES / "first-release.csv").read_text().splitlines()))
    cube = read(path)
    assert cube.keys() == expected[0].keys() and (cube["status"] == 1).all()
    for name in ("deaths", "welfare_change", "peak_containment", "kappa"):
        np.testing.assert_allclose(cube[name].ravel(), [float(row[name]) for row in expected], rtol=1e-5)


def test_its_unfinished_cube_resumes():
    shutil.copy(FIXTURES / "first-release.h5", "old.h5")
    assert "Ran 2 scenarios" in cli("run", SWEEP, "-o", "old.h5", "--resume").stderr
    assert_is_the_first_releases("old.h5")


def test_its_shards_resume_and_merge():
    shutil.copy(FIXTURES / "first-release.shard-1-of-2.h5", ".")
    assert "Ran 1 scenario" in cli("run", SWEEP, "--shard", "1/2", "--resume").stderr
    cli("merge", FIXTURES / "first-release.shard-0-of-2.h5", "first-release.shard-1-of-2.h5", "-o", "merged.h5")
    assert_is_the_first_releases("merged.h5")
