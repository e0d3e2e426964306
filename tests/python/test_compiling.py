"""A user's model is compiled once, safely, whatever else is going on."""

import os
import shutil
import signal
import time
from pathlib import Path

import pytest
from helpers import cli, read, run_text, start

MODEL = """// secret_comment
var secret_stock (long_name = 'secret label'); parameters secret_share; secret_share = 0.5;
model; [name = 'secret tag"); $(touch injected)'] secret_stock = secret_share*secret_stock(-1); end;
initval; secret_stock = 1; end; perfect_foresight_setup(periods = 3); perfect_foresight_solver;
"""
# It keeps each source and command line that it is given, and waits while there is a file `hold`.
COMPILER = """#!/bin/sh
echo "$@" >> commands
for word in "$@"; do case $word in *.cpp) cat "$word" >> sources;; esac; done
while [ -e hold ]; do sleep 0.05; done
exec g++ "$@" -O0
"""


@pytest.fixture(autouse=True)
def own_cache(in_own_folder, monkeypatch):
    Path("secret $(name).mod").write_text(MODEL)
    Path("s.toml").write_text('model = "secret $(name).mod"\ngrid.secret_share = [0.5, 2]')
    Path("compiler").write_text(COMPILER)
    Path("compiler").chmod(0o755)
    monkeypatch.setenv("CXX", "./compiler")
    monkeypatch.setenv("EPISWEEP_CACHE", "cache")


def compilations():
    return len(Path("commands").read_text().splitlines()) if Path("commands").exists() else 0


def assert_runs(*options, **settings):
    cli("run", "s.toml", "--force", *options, **settings)
    assert read("s.h5")["last_secret_stock"].tolist() == [0.125, 8]


def test_it_is_cached_by_its_equations_and_none_of_its_text_reaches_the_compiler():
    assert_runs()
    assert "secret" not in Path("sources").read_text() + Path("commands").read_text().replace(os.getcwd(), "")
    Path("renamed.mod").write_text(MODEL.replace("secret_comment", "another").replace("0.5", "0.7"))
    assert_runs("--set", "model=renamed.mod")
    assert compilations() == 1 and not Path("injected").exists()


@pytest.mark.parametrize(
    ("model", "sweep"),
    [
        # A name of the sweep's own, a parameter and a horizon that the file leaves open.
        ("parameters a; a = 0.3;", 'exogenous.e = "size * (t < 4)"\nparameters.horizon = 30\ngrid.size = [0, 0.01%s]'),
        ("parameters a;", "parameters.horizon = 30\ngrid.a = [0.1, 0.11%s]"),
        ("parameters a; a = 0.3;", "grid.horizon = [2, 3%s]"),
    ],
)
def test_extending_a_grid_compiles_nothing_and_changes_no_bit(model, sweep):
    Path("growth.mod").write_text(f"""var c k; varexo e; {model}
        model; c + k = exp(e)*k(-1)^a + 0.9*k(-1); 1/c = 0.96/c(+1)*(a*exp(e(+1))*k^(a - 1) + 0.9); end;
        initval; k = 1; c = 0.8; end; endval; k = 3; c = 1; end; steady;""")
    more = ", 300" if sweep.endswith("3%s]") else (", 0.8" if "grid.a" in sweep else ", 3")
    short = run_text('model = "growth.mod"\n' + sweep % "")
    longer = run_text('model = "growth.mod"\n' + sweep % more)
    assert compilations() == 1 and (short["status"] == 1).all()
    for name, values in short.items():
        assert longer[name][:2].tobytes() == values.tobytes(), name


def test_runs_that_start_together_compile_once():
    runs = [start("run", "s.toml", "-o", f"{index}.h5") for index in range(4)]
    for run in runs:
        run.communicate()
    assert [run.returncode for run in runs] == [0] * 4 and compilations() == 1


def test_a_killed_compile_and_a_damaged_file_are_made_good():
    Path("hold").touch()
    run = start("run", "s.toml", start_new_session=True)
    while compilations() == 0:
        assert run.poll() is None
        time.sleep(0.01)
    os.killpg(run.pid, signal.SIGKILL)
    run.communicate()
    Path("hold").unlink()
    assert_runs()
    (library,) = (path for path in Path("cache").iterdir() if path.is_file() and not path.suffix)
    library.write_bytes(library.read_bytes()[:5000])
    assert_runs()
    assert compilations() == 3


@pytest.mark.skipif(not shutil.which("clang++"), reason="it needs clang")
def test_clang_compiles_it_too():
    assert_runs(env={"CXX": "clang++"})


def test_a_compiler_that_is_named_must_be_there():
    assert "no C++ compiler 'absent'" in cli("run", "s.toml", env={"CXX": "absent"}, expect=1).stderr
    assert not Path("s.h5").exists()


def test_with_no_compiler_it_is_interpreted_and_the_run_says_so():
    assert "apt install g++" in cli("run", "s.toml", env={"CXX": "", "PATH": "/absent"}).stderr
    assert read("s.h5")["last_secret_stock"].tolist() == [0.125, 8]


def test_the_cache_is_the_users_own():
    assert_runs(env={"EPISWEEP_CACHE": "", "XDG_CACHE_HOME": str(Path("home").resolve())})
    assert Path("home/episweep").stat().st_mode & 0o077 == 0
    Path("cache").mkdir()
    for mode in (0o707, 0o770):
        Path("cache").chmod(mode)
        assert "others cannot" in cli("run", "s.toml", "--force", env={}, expect=1).stderr
