"""What a large .mod file was read as is kept in the cache, and is used only while all that it rests on is unchanged."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import cli, read, refusal
from scipy.io import savemat

# The loop makes the file large enough to be kept. The solution is y = b in every period.
START = """var y; varexo e; parameters b;
model; y = b + e; end;
unused = cumsum(sqrt(1:3000));
"""
END = "\nperfect_foresight_setup(periods = 3); perfect_foresight_solver;\n"


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("EPISWEEP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("EPISWEEP_INTERPRET", "1")


def write(name, text):
    """Keeps the time of a file that it replaces, so that only the content tells of the change."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (1e9, 1e9))


def write_model(lines, sweep=""):
    write("m.mod", START + lines + END)
    write("s.toml", f'model = "m.mod"\noutput.paths = "all"\n{sweep}')


def memos():
    """A memo that is written again is a new file."""
    return {path.name: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path("cache/memos").iterdir()}


def run():
    notes = cli("run", "s.toml", "--force", "--notes").stderr
    with h5py.File("s.h5") as cube:
        digests = {name: value for name, value in cube.attrs.items() if name.endswith(("digest", "hash"))}
    assert len(digests) > 1
    return read("s.h5")["path_y"], digests, [line for line in notes.splitlines() if line.startswith("note")]


def solve_twice():
    """Returns y, and checks that a second run uses the memos and says all the same."""
    path, *said = run()
    kept = memos()
    again, *said_again = run()
    assert kept
    assert memos() == kept
    assert again.tobytes() == path.tobytes()
    assert said_again == said
    return path.ravel()[-1]


CHANGES = {
    "the model": ("b = 1;", {}, {"m.mod": START + "b = 2;" + END}),
    "an included file": ('@#include "part.mod"', {"part.mod": "b = 1;"}, {"part.mod": "b = 2;"}),
    "a script": ("setup\nb = z;", {"setup.m": "z = 1;"}, {"setup.m": "z = 2;"}),
    "a table": ("z = csvread('z.csv');\nb = z;", {"z.csv": "1"}, {"z.csv": "2"}),
    "a file that appears": ("z = 1 + isfile('flag');\nb = z;", {}, {"flag": ""}),
    "a file that goes": ("z = 2 - isfile('flag');\nb = z;", {"flag": ""}, {"flag": None}),
    "a folder that appears": ("z = 1 + (exist('sub') == 7);\nb = z;", {}, {"sub/any": ""}),
    "a file that a try missed": ("try\n z = load('z.txt');\ncatch\n z = 1;\nend\nb = z;", {}, {"z.txt": "2"}),
    "a function that hides a built-in one": ("z = abs(1);\nb = z;", {}, {"abs.m": "function r = abs(x)\nr = 2;"}),
    "a nearer script": ("addpath far\nsetup\nb = z;", {"far/setup.m": "z = 1;"}, {"setup.m": "z = 2;"}),
    "an exact letter case": ("setup\nb = z;", {"SETUP.m": "z = 1;"}, {"setup.m": "z = 2;"}),
    "a new folder under genpath": (
        "addpath(genpath('far'));\nsetup\nb = z;",
        {"far/b/setup.m": "z = 1;"},
        {"far/a/setup.m": "z = 2;"},
    ),
    "a folder's letter case": ("addpath far\nsetup\nb = z;", {"FAR/setup.m": "z = 1;"}, {"far/setup.m": "z = 2;"}),
    "a script that begins to solve": (
        "",
        {"m.mod": START + "b = 1;" + END + "after\n", "after.m": "z = 1;"},
        {"after.m": "set_param_value('b', 2);\nperfect_foresight_solver;"},
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_any_file_is_seen(change):
    lines, before, after = CHANGES[change]
    write_model(lines)
    for files, expected in ((before, 1), (after, 2)):
        for name, text in files.items():
            if text is None:
                Path(name).unlink()
            else:
                write(name, text)
        assert solve_twice() == expected


TWO_SOLVES = "b = 2;" + END + "b = 1;"


@pytest.mark.parametrize(
    ("lines", "before", "after"),
    [
        ("n = 1;\nz = numel(zeros(1, n));\nb = z;", "parameters.n = 1", "parameters.n = 2"),
        ("@#define n = 1\nb = @{n};", "", "macros.n = 2"),
        (TWO_SOLVES, "", "simulation = 1"),
        ("setup\nb = z;", 'include = "one"', 'include = "two"'),
        ("load start\nb = helper;", "parameters.helper = 1", "parameters.helper = 2"),
    ],
)
def test_a_change_of_the_sweep_is_seen(lines, before, after):
    write("one/setup.m", "z = 1;")
    write("two/setup.m", "z = 2;")
    for sweep, expected in ((before, 1), (after, 2)):
        write_model(lines, sweep)
        assert solve_twice() == expected


def test_a_mat_file_that_appears_changes_and_goes_is_seen():
    write_model("load start\nb = helper*other;", "parameters.helper = 3\nparameters.other = 1")
    assert solve_twice() == 3
    write_model("load start\nb = helper*other;", "parameters.helper = 3")
    for other in (2, 4):
        savemat("start.mat", {"helper": 1.0, "other": float(other)})
        assert solve_twice() == 3 * other
    Path("start.mat").unlink()
    assert "there is no file 'start.mat'" in refusal("run", "s.toml", "--force")


def test_a_kept_root_follows_its_parameters():
    """x compounds 600 times to the target, so it is the target's 600th root."""
    write("gap.m", "function r = gap(x, target)\nr = 0;\nfor k = 1:600\n r = (r + 1)*x - 1;\nend\nr = r + 1 - target;")
    for target in (2, 3, 2):
        write_model("target = 5;\nz = fsolve(@(x) gap(x, target), 1);\nb = z;", f"parameters.target = {target}")
        np.testing.assert_allclose(solve_twice(), target ** (1 / 600), 1e-12)


def test_a_kept_reading_follows_the_roots_that_decide_it():
    write("gap.m", "function r = gap(x, target)\nr = 0;\nfor k = 1:600\n r = (r + 1)*x - 1;\nend\nr = r + 1 - target;")
    lines = "target = 5;\nz = numel(1:round(1e4*(fsolve(@(x) gap(x, target), 1) - 1)));\nb = z;"
    for target in (2, 3):
        write_model(lines, f"parameters.target = {target}")
        assert solve_twice() == round(1e4 * (target ** (1 / 600) - 1))


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: b"", lambda data: data[:9] + b"?" + data[10:]])
def test_a_damaged_memo_is_made_again(damage):
    write_model("b = 1;")
    solve_twice()
    damaged = {path: damage(path.read_bytes()) for path in Path("cache/memos").iterdir()}
    for path, data in damaged.items():
        path.write_bytes(data)
    assert solve_twice() == 1
    assert all(path.read_bytes() != data for path, data in damaged.items())


def test_memos_that_cannot_be_written_are_no_error():
    write_model("b = 1;")
    Path("cache").mkdir(0o700)
    Path("cache/memos").write_text("not a folder")
    assert run()[0].ravel()[-1] == 1


def test_the_oldest_memos_make_room():
    write_model("b = 1;")
    Path("cache").mkdir(0o700)
    for name, time in (("older", 1e9), ("newer", 1e9 + 1)):
        write(f"cache/memos/{name}", "")
        os.truncate(f"cache/memos/{name}", 200 << 20)
        os.utime(f"cache/memos/{name}", (time, time))
    assert solve_twice() == 1
    assert "newer" in memos()
    assert "older" not in memos()
