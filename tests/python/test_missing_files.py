"""A number that the sweep gives stands in for one that a .mod file would load from a file that is not there."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import run_mod
from scipy.io import savemat

MODEL = "var y; parameters a b;\nmodel; y = a*y(-1) + b; end;\na = 0.5;\n"
PLAIN = MODEL + "load start\nb = helper;"
# The number of rounds depends on the loaded value, as in a homotopy.
DECIDING = (
    MODEL + "load start\nshare = helper;\nb = share;\n"
    "for step = [0:0.1:helper, 1]\n set_param_value('a', step/2);\nend\n"
)


def geometric(b):
    """y(t) = y(t-1)/2 + b from y(0) = 0, in closed form."""
    return 2 * np.multiply.outer(b, 1 - 0.5 ** np.arange(1, 5))


@pytest.mark.parametrize(
    "lines",
    [
        "load start\nb = helper;",
        "load('start.mat', 'helper');\nb = helper;",
        "helper = 9;\nload start helper\nb = helper;",
        "load start\nfor k = 1:2\n z(k) = helper;\nend\nb = z(2);",
        "load start\nif a > 0, z = helper; else z = 0; end\nb = (z + helper)/2;",
        "load start\nz = helper;\nload start\nb = (z + helper)/2;",
        "load start\nhelper = 3*helper;\nz = helper;\nload('./start.mat')\nb = (z + helper)/4;",
        "load start\nz = helper;\nfor k = 1:2\n load start\n z = z + helper;\nend\nb = z/3;",
        "s = load('start');\nb = s.helper;",
        "s = load('start');\nhelper = s.helper;\nb = (helper + s.helper)/2;",
        "s = load('start');\nt = load('start.mat');\nb = (s.helper + t.helper)/2;",
        "load start\nz = helper;\ns = load('start');\nb = (z + s.helper)/2;",
    ],
)
def test_a_fixed_number_stands_in(lines):
    result = run_mod(MODEL + lines, "parameters.helper = 0.3\ngrid.a = [0.5]", 4)
    np.testing.assert_allclose(result["path_y"].ravel(), geometric(0.3), 1e-12)
    assert "'start.mat' is not there, so the sweep's helper stands in for it" in result["said"]
    swept = run_mod(MODEL + lines, "grid.helper = [1, 2]", 4)
    np.testing.assert_allclose(swept["path_y"], geometric([1, 2]), 1e-12)


def test_a_parameter_that_a_field_is_assigned_to_may_be_given():
    result = run_mod(MODEL + "s = load('start');\nb = 2*s.b;", "grid.b = [1, 2]", 4)
    np.testing.assert_allclose(result["path_y"], geometric([1, 2]), 1e-12)


def test_a_stand_in_gives_the_bits_that_the_file_would():
    without = run_mod(DECIDING, "parameters.helper = 0.3\ngrid.share = [0.2, 0.3]", 4)
    savemat("start.mat", {"helper": 0.3})
    loaded = run_mod(DECIDING, "grid.share = [0.2, 0.3]", 4)
    np.testing.assert_allclose(loaded["path_y"], geometric([0.2, 0.3]), 1e-12)
    assert without["path_y"].tobytes() == loaded["path_y"].tobytes()
    assert "stands in" not in loaded["said"]


def test_a_stand_in_may_vary_unless_it_decides_what_runs():
    np.testing.assert_allclose(run_mod(PLAIN, "grid.helper = [1, 2]", 4)["path_y"], geometric([1, 2]), 1e-12)
    said = run_mod(DECIDING, "grid.helper = [0.2, 0.3]", 4)["said"]
    assert "m.mod:4: the file needs one value of helper" in said
    assert "things stand" not in said


def test_a_declared_parameter_stands_in():
    result = run_mod(MODEL + "load start\nset_param_value('b', b);", "grid.b = [1, 2]", 4)
    np.testing.assert_allclose(result["path_y"], geometric([1, 2]), 1e-12)


def test_another_stand_in_is_another_model():
    digests = set()
    for number in (0.3, 0.4):
        run_mod(PLAIN, f"parameters.helper = {number}", 4)
        with h5py.File("s.h5") as cube:
            digests.add(cube.attrs["model_digest"])
    assert len(digests) == 2


@pytest.mark.parametrize(
    ("text", "sweep", "hint"),
    [
        (DECIDING, "", "helper"),
        (MODEL + "load start\nb = helper + other;\nz = third;", "parameters.helper = 1", "other"),
        # The file might have replaced a value, so a name that it need not hold stands in for nothing.
        (MODEL + "z = 1;\nload start\nb = z;", "parameters.z = 2", None),
        (MODEL + "load start\nload other\nb = helper;", "parameters.helper = 1", None),
        (MODEL + "for k = 1:2\n load start\nend\nb = helper;", "parameters.helper = 1", None),
        (MODEL + "s = load('start');\nt = load('start');\na = s.x;\nb = t.y;", "", None),
        (MODEL + "s = load('start');\ns.x = 2;\nb = s.x;", "parameters.x = 1", None),
        (MODEL + "s = load('start');\nb = s.inner.x;", "parameters.x = 1", None),
        (MODEL + "s = load('other');\nt = load('start');\nb = s.x + t.x;", "parameters.x = 1", None),
    ],
)
def test_a_missing_file_is_one_error(text, sweep, hint):
    result = run_mod(text, sweep, 4)
    assert result["refused"]
    assert "things stand" not in result["said"]
    assert result["said"].count("'start.mat'") == 1
    assert re.findall(r"If it holds (\w+)", result["said"]) == ([hint] if hint else [])


def test_a_missing_file_hides_no_other_mistake():
    said = run_mod(MODEL + "load start\nb = helper;\nz = fmincon(1);", "", 4)["said"]
    assert "2 things stand in the way" in said
    assert "fmincon" in said


def test_a_try_still_catches_a_missing_file():
    result = run_mod(MODEL + "try\n load start\n z = 1;\ncatch\n z = 2;\nend\nb = z;", "", 4)
    np.testing.assert_allclose(result["path_y"].ravel(), geometric(2), 1e-12)


@pytest.mark.parametrize(
    ("lines", "found"),
    [
        ("addpath(genpath('code'));", 2),
        ("addpath(genpath('code/b'));", 3),
        ("addpath('one', 'code/b');", 1),
        ("addpath one\naddpath('code/b', '-end');", 1),
        ("addpath one\naddpath code/b\naddpath one", 1),
    ],
)
def test_folders_are_searched_in_the_order_of_matlabs_manual(lines, found):
    for folder, number in {"one": 1, "code/a/deep": 2, "code/b": 3, "code/+package": 4, "code/a/@class": 5}.items():
        Path(folder).mkdir(parents=True)
        Path(folder, "setup.m").write_text(f"z = {number};")
    result = run_mod(MODEL + lines + "\nsetup\nb = z;", "", 4)
    np.testing.assert_allclose(result["path_y"].ravel(), geometric(found), 1e-12)
