import os
import sys

import pytest
from helpers import BUILD, SLOW, cli, read

sys.path.insert(0, str(BUILD / "python"))
# Compiled models are shared among the tests, and kept out of the user's own cache.
os.environ["EPISWEEP_CACHE"] = str(BUILD / "model-cache")


def pytest_addoption(parser):
    parser.addoption("--packaging", action="store_true", help="also build and try the wheel and the .deb")
    parser.addoption("--kills", type=int, default=25, help="how many kills test_kills.py makes")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(BUILD / "python"))
    monkeypatch.setenv("PATH", os.pathsep.join([str(BUILD), os.path.dirname(sys.executable), os.environ["PATH"]]))


@pytest.fixture
def interpreted(monkeypatch):
    """Saves compiling, for tests of what is made of a .mod file."""
    monkeypatch.setenv("EPISWEEP_INTERPRET", "1")


@pytest.fixture(scope="session")
def slow_cube(tmp_path_factory):
    """What an uninterrupted run of helpers.SLOW gives."""
    path = tmp_path_factory.mktemp("slow") / "cube.h5"
    cli("run", *SLOW, "-o", path)
    return read(path)
