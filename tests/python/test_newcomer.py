"""What someone who has not read the manual may try."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import SWEEPS, cli, files_here, read, refusal, write_mixed
from scipy.io import loadmat


def test_examples_are_listed_and_copied_but_never_over_an_edit():
    assert "models/two-strain.toml" in cli("examples").stdout
    cli("examples", "ready")
    for path in [*SWEEPS.rglob("*.toml"), *SWEEPS.rglob("*.mod")]:
        assert (Path("ready") / path.relative_to(SWEEPS)).read_bytes() == path.read_bytes()
    cli("run", "ready/own-regions.toml")
    cli("examples", "ready")
    Path("ready/box.toml").write_text("mine")
    assert "--force" in cli("examples", "ready").stderr
    assert Path("ready/box.toml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["run", SWEEPS / "box.toml", "--set", "count=128"], "sample.count"),
        (["run", SWEEPS / "fit-synthetic.toml"], "episweep fit"),
        (["fit", SWEEPS / "box.toml"], "episweep run"),
        (["run", SWEEPS / "brazil.toml", "-o", "x.csv"], "episweep export"),
        (["run", SWEEPS / "brazil.toml", "-o", "x.mat"], "episweep export"),
        (["run", "sweeps/brazil.toml"], "episweep examples"),
    ],
)
def test_a_wrong_command_is_shown_the_right_one(arguments, hint):
    assert hint in refusal(*arguments)
    assert files_here() == []


def test_help_is_a_command():
    assert cli("help").stdout == cli("--help").stdout
    assert cli("help", "run").stdout == cli("run", "--help").stdout
    assert "episweep examples" in cli("help").stdout


def test_export_writes_what_the_name_says_or_shows_the_way():
    cli("run", SWEEPS / "box.toml", "--set", "sample.count=4")
    assert "to_feather" in refusal("export", "box.h5", "-o", "x.feather")
    for name in ("x.xlsx", "x.dta", "x.h5", "x.csv.gz"):
        refusal("export", "box.h5", "-o", name)
    assert "[output]" in refusal("export", "box.h5", "--paths")
    assert files_here() == ["box.h5"]


def test_a_mat_file_has_the_cubes_numbers_and_text():
    cli("run", write_mixed())
    cli("export", "mixed.h5", "--paths", "-o", "mixed.mat")
    cube, found = read("mixed.h5"), loadmat("mixed.mat", simplify_cells=True)
    for name in ("deaths", "path_infected", "status", "alpha_work"):
        np.testing.assert_array_equal(found[name], cube[name], name)
    assert found["policy"].tolist() == ["none", "window"]


@pytest.mark.skipif(not shutil.which("octave"), reason="it needs Octave")
def test_octave_reads_it():
    cli("run", SWEEPS / "brazil.toml")
    cli("export", "brazil.h5", "-o", "brazil.mat")
    said = cli("--quiet", "--eval", "load brazil.mat; printf('%s %.7f', region{1}, deaths(1))", program=["octave"])
    assert said.stdout == "SP 0.0027006"


def test_every_copied_sweep_finds_its_files():
    """Users fetch the observed series themselves, and another sweep makes each cube."""
    cli("examples", "ready")
    named = [
        path.parent / name
        for path in Path("ready").rglob("*.toml")
        for name in re.findall(r'"([^" ]+\.(?:csv|mod|inc))"', path.read_text())
    ]
    assert len(named) > 10 and {path.name for path in named if not path.exists()} == {"observed.csv"}


def test_merging_shards_with_nothing_solved_exits_as_a_run_does():
    Path("m.mod").write_text(
        "var y; parameters a; a = 1; model; y^2 = a; end; initval; y = 1; end;"
        "perfect_foresight_setup(periods = 2); perfect_foresight_solver;"
    )
    Path("s.toml").write_text('model = "m.mod"\ngrid.a = [-1, -2]')
    for index in range(2):
        cli("run", "s.toml", "--shard", f"{index}/2", "-o", f"{index}.h5")
    cli("merge", "0.h5", "1.h5", "-o", "all.h5", expect=3)
    assert Path("all.h5").exists()
