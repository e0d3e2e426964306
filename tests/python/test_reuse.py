"""run --reuse, and a cube or an export as a table."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import FIXTURES, SWEEPS, assert_same, cli, read, refusal, sets, write_mixed

BOX = SWEEPS / "box.toml"
GRID = """model = "sir-macro"
[parameters]
horizon = 150
[grid]
region = ["SP", "AM"]
mortality = { from = 0.002, to = 0.006, count = 3 }
[output]
paths = ["infected"]
"""


def write(name, text):
    Path(name).write_text(text)
    return name


def assert_reuses(count, *arguments, old="old.h5"):
    """And that the cube is a fresh run's, bit for bit."""
    before = Path(old).read_bytes()
    messages = cli("run", *arguments, "--reuse", old, "-o", "new.h5", "--force").stderr
    assert f"Reused {count:,} of them" in messages
    cli("run", *arguments, "-o", "fresh.h5", "--force")
    assert_same("new.h5", read("fresh.h5"))
    assert Path(old).read_bytes() == before
    return messages


def test_a_longer_sample_equals_a_fresh_run():
    cli("run", BOX, *sets(f"sample.count={2**14}"), "-o", "old.h5")
    assert_reuses(2**14, BOX, *sets(f"sample.count={2**16}"))
    assert_reuses(0, BOX, *sets("sample.count=64", "sample.seed=2"))
    assert_reuses(0, BOX, *sets("sample.count=64", "kappa=0.631"))


def test_what_is_reused_is_copied_and_not_solved():
    cli("run", write("g.toml", GRID), "-o", "old.h5")
    with h5py.File("old.h5", "r+") as old:
        old["deaths"][0, 1] = 7
        old["status"][1, 1] = 0
    assert "Reused 5 of them" in cli("run", "g.toml", "--reuse", "old.h5").stderr
    assert read("g.h5")["deaths"][0, 1] == 7


def test_it_matches_on_inputs_however_they_are_laid_out():
    cli("run", write("g.toml", GRID), "-o", "old.h5", "--compress")
    assert_reuses(
        6, "g.toml", *sets("grid.mortality.count=9", 'grid.region=["RJ","AM","SP"]', "grid.horizon=[150,170]")
    )
    assert_reuses(1, "g.toml", *sets("region=AM", "derived.mortality=x/1000", "grid.x=[4,5]"))
    write("rows.csv", "mortality,region\n0.006,AM\n0.005,AM\n0.002,SP\n")
    write("t.toml", 'model = "sir-macro"\nparameters.horizon = 150\ntable.file = "rows.csv"')
    assert_reuses(2, "t.toml")
    cli("run", "t.toml", "-o", "old.h5", "--force")
    assert_reuses(2, "g.toml", *sets("output.paths=[]"))


def test_every_kind_of_dimension_with_shards_on_either_side():
    cli("run", write_mixed(), "-o", "old.h5")
    solved = int((read("old.h5")["status"] == 1).sum())
    assert_reuses(solved, "mixed.toml", *sets("sample.count=13"))
    cli("run", "mixed.toml", "--shard", "1/2", "-o", "shard.h5")
    assert_reuses(solved // 2, "mixed.toml", old="shard.h5")
    assert_reuses(solved // 2, "mixed.toml", "--shard", "0/2")


def test_a_cube_that_stores_no_inputs_serves():
    lean = sets("output.inputs=[]", 'output.outcomes=["deaths"]')
    cli("run", BOX, *lean, *sets("sample.count=32"), "-o", "old.h5")
    assert_reuses(32, BOX, *lean, *sets("sample.count=64"))
    assert_reuses(0, BOX, *lean, *sets("sample.count=64", "sample.ranges.mortality.to=0.02"))
    write("t.toml", 'model = "sir-macro"\ntable.file = "old.h5"')
    cli("run", "t.toml")
    assert read("t.h5")["deaths"].tobytes() == read("old.h5")["deaths"].tobytes()


def test_a_dataset_that_is_lacking_or_means_something_else_is_solved_again():
    own = ["outcomes.toll=deaths*2", 'output.derivatives={of=["toll"],by=["mortality"]}']
    cli("run", write("g.toml", GRID), *sets(*own, "kappa=1"), "-o", "old.h5")
    assert_reuses(6, "g.toml", *sets(*own, "kappa=1"))
    assert "lacks path_hours" in assert_reuses(0, "g.toml", *sets("kappa=1", 'output.paths=["hours"]'))
    assert "lacks toll" in assert_reuses(0, "g.toml", *sets("kappa=1", "outcomes.toll=deaths*3"))
    assert "lacks d_toll_d_mortality" in assert_reuses(0, "g.toml", *sets(*own, "derived.kappa=mortality/0.004"))


def test_a_kappa_that_was_solved_for_is_copied():
    cli("run", write("g.toml", GRID), *sets("target_peak_mortality=0.01"), "-o", "old.h5")
    assert_reuses(6, "g.toml", *sets("target_peak_mortality=0.01", "grid.mortality.count=5"))
    assert_reuses(0, "g.toml", *sets("target_peak_mortality=0.011"))


def test_a_file_of_the_same_name_must_have_the_same_rates():
    policy = sets("policy=path", "containment_file=rates.csv")
    write("rates.csv", "week,rate\n3,0.2\n")
    cli("run", write("g.toml", GRID), *policy, "-o", "old.h5")
    assert_reuses(6, "g.toml", *policy)
    write("rates.csv", "week,rate\n3,0.3\n")
    assert_reuses(0, "g.toml", *policy)


def test_another_model_or_precision_or_the_output_itself_is_refused():
    cli("run", write("g.toml", GRID), "-o", "old.h5")
    assert "the precision of 'old.h5' is double" in refusal(
        "run", "g.toml", "--reuse", "old.h5", *sets("precision=single")
    )
    assert "the model of 'old.h5' is sir-macro" in refusal("run", SWEEPS / "sair.toml", "--reuse", "old.h5")
    before = Path("old.h5").read_bytes()
    refusal("run", "g.toml", "--reuse", "old.h5", "-o", "old.h5", "--force")
    assert Path("old.h5").read_bytes() == before


def test_a_cube_as_a_table_gives_its_scenarios_with_what_it_held_fixed():
    write("rates.csv", "week,rate\n3,0.2\n")
    given = sets("policy=path", "containment_file=rates.csv", "derived.kappa=200*mortality", "epsilon=1e-3")
    cli("run", write("g.toml", GRID), *given, "-o", "big.h5")
    Path("rates.csv").unlink()
    big = read("big.h5")
    middle = float(np.median(big["deaths"]))
    write("t.toml", f'model = "sir-macro"\n[table]\nfile = "big.h5"\nwhere = "deaths > {middle!r}"')
    cli("run", "t.toml")
    chosen = np.flatnonzero(big["deaths"] > middle)
    np.testing.assert_array_equal(read("t.h5")["source_scenario"], chosen)
    assert read("t.h5")["deaths"].tobytes() == big["deaths"].ravel()[chosen].tobytes()
    # And so on, with the sweep's own values in place of the cube's.
    cli("run", write("u.toml", 'model = "sir-macro"\ntable.file = "t.h5"'))
    assert read("u.h5")["deaths"].tobytes() == read("t.h5")["deaths"].tobytes()
    assert "sets kappa itself" in cli("run", "u.toml", "--force", *sets("kappa=0")).stderr
    assert (read("u.h5")["deaths"] < read("t.h5")["deaths"]).all()
    assert "meets this condition" in refusal("run", "t.toml", "--force", *sets("table.where=deaths>1"))
    assert "a cube for sir-macro, not sair" in refusal("run", "t.toml", "--force", *sets("model=sair"))


def test_the_first_releases_cube_is_a_table_too():
    shutil.copy(FIXTURES / "format-1.h5", "old.h5")
    cli("run", write("t.toml", 'model = "sir-macro"\ntable = { file = "old.h5", where = "deaths > 0" }'))
    new = read("t.h5")
    np.testing.assert_allclose(new["deaths"], read("old.h5")["deaths"].ravel()[new["source_scenario"]], 1e-7)


@pytest.mark.parametrize(
    "varied", ["grid.epsilon=[1e-4,1e-3]", "grid.alpha_work=[0.1,0.2]", "grid.target_peak_mortality=[0.01,0.02]"]
)
def test_an_export_is_a_table_with_its_results_left_aside(varied):
    cli("run", write("g.toml", GRID), *sets(varied, "outcomes.toll=deaths*population"))
    cli("export", "g.h5", "--paths", "-o", "g.csv")
    write("t.toml", 'model = "sir-macro"\nparameters.horizon = 150\ntable.file = "g.csv"')
    messages = cli("run", "t.toml", *sets('table.where=region == "AM" and toll > 0 and status == "solved"')).stderr
    assert "is an export" in messages
    np.testing.assert_allclose(read("t.h5")["deaths"], read("g.h5")["deaths"][1].ravel(), 1e-9)
