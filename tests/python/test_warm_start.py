"""A user's solver is made once, and a later run finds it in the cache whatever has happened to that."""

from pathlib import Path

import pytest
from helpers import cli, read, start

# The generated solver divides by a, so a = 0 is left to the host's, which a warm start builds on demand.
MODEL = """var x y; parameters a; a = 2;
model; a*x + (a - 2)*y = 1 + 0.5*x(-1); (a - 2)*x + a*y = 2; end;
perfect_foresight_setup(periods = 3); perfect_foresight_solver;
"""


@pytest.fixture(autouse=True)
def empty_cache(in_own_folder, monkeypatch):
    Path("m.mod").write_text(MODEL)
    Path("s.toml").write_text('model = "m.mod"\ngrid.a = [2, 0]')
    monkeypatch.setenv("EPISWEEP_CACHE", "cache")
    monkeypatch.setenv("EPISWEEP_INTERPRET", "1")


def results(name="s.h5"):
    cube = read(name)
    return [cube["last_x"].tolist(), cube["last_y"].tolist()]


def run():
    cli("run", "s.toml", "--force")
    return results()


def memos():
    """A memo that is made again is renamed into place, and so is another file."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in Path("cache/memos").iterdir()}


# With a = 2, x = (1 + x(-1) / 2) / 2 from 0, and y = 1. With a = 0, x = -1 and y = -(1 + x(-1) / 2) / 2.
EXPECTED = [[21 / 32, -1], [1, -0.25]]


@pytest.mark.parametrize("interprets", ["1", ""], ids=["interpreted", "compiled"])
def test_a_warm_start_makes_nothing_again(interprets, monkeypatch):
    monkeypatch.setenv("EPISWEEP_INTERPRET", interprets)
    assert run() == EXPECTED
    made = memos()
    assert len(made) >= 2
    assert run() == EXPECTED and memos() == made


def test_a_changed_equation_is_not_taken_from_the_cache():
    run()
    Path("m.mod").write_text(MODEL.replace("a*y = 2", "a*y = 2*x"))
    Path("s.toml").write_text('model = "m.mod"\ngrid.a = [2]')
    assert run() == [[21 / 32], [21 / 32]]


def test_each_memo_is_made_again_if_it_is_damaged():
    run()
    for path in memos():
        damaged = path.read_bytes()[:-40]
        path.write_bytes(damaged)
        assert run() == EXPECTED and len(path.read_bytes()) == len(damaged) + 40


def test_an_interpreted_model_needs_no_cache():
    Path("cache").write_text("This is no folder.")
    assert run() == EXPECTED


def test_runs_may_start_together():
    runs = [start("run", "s.toml", "-o", f"{index}.h5") for index in range(4)]
    for index, process in enumerate(runs):
        process.communicate()
        assert process.returncode == 0 and results(f"{index}.h5") == EXPECTED
