"""A user's model is compiled once, safely, whatever else is going on."""

import os
import shutil
import signal
import time
from pathlib import Path

import pytest
from helpers import cli, read, start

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
    (library,) = (path for path in Path("cache").iterdir() if not path.suffix)
    library.write_bytes(library.read_bytes()[:5000])
    assert_runs()
    assert compilations() == 3


@pytest.mark.skipif(not shutil.which("clang++"), reason="it needs clang")
def test_clang_compiles_it_too():
    assert_runs(env={"CXX": "clang++"})


def test_a_missing_compiler_is_explained_and_nothing_is_written():
    assert "no C++ compiler 'absent'" in cli("run", "s.toml", env={"CXX": "absent"}, expect=1).stderr
    assert "apt install g++" in cli("run", "s.toml", env={"CXX": "", "PATH": "/absent"}, expect=1).stderr
    assert not Path("s.h5").exists()


def test_the_cache_is_the_users_own():
    assert_runs(env={"EPISWEEP_CACHE": "", "XDG_CACHE_HOME": str(Path("home").resolve())})
    assert Path("home/episweep").stat().st_mode & 0o077 == 0
    Path("cache").mkdir()
    Path("cache").chmod(0o777)
    assert "others cannot" in cli("run", "s.toml", "--force", env={}, expect=1).stderr
