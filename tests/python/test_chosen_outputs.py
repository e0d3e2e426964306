"""[output] outcomes and inputs: everything works on such a cube, or names the dataset that it needs."""

import sys
from pathlib import Path

import episweep
import pytest
from episweep import plots
from helpers import SWEEPS, assert_same, cli, read, refusal, sets, write_mixed

pytestmark = pytest.mark.filterwarnings("ignore:.*(invalid|outlasts|horizon)")
SLIM = sets("output.outcomes=['deaths', 'residual', 'pi1']", "output.inputs=[]")
REPORT = [sys.executable, "-m", "episweep.report"]


def test_what_is_chosen_is_stored_with_the_same_bits_and_nothing_else():
    cli("run", write_mixed(), "-o", "all.h5")
    cli("run", "mixed.toml", *SLIM, *sets("output.inputs=['kappa', 'mortality', 'policy']"))
    coordinates = ["policy", "alpha_work", "sample", "row", "week"]
    kept = ["deaths", "residual", "pi1", "kappa", "mortality", "status", "reason", "path_infected", "path_consumption"]
    assert_same("mixed.h5", {name: read("all.h5")[name] for name in [*coordinates, *kept, "doubts"]})


def test_one_outcome_takes_under_twenty_bytes_a_scenario():
    cli("run", SWEEPS / "box.toml", *sets("sample.count=100000", "output.outcomes=['deaths']", "output.inputs=[]"))
    assert Path("box.h5").stat().st_size <= 20 * 100_000


def test_it_is_sharded_merged_compressed_resumed_shown_and_exported():
    cli("run", write_mixed(), *SLIM)
    for shard in range(2):
        cli("run", "mixed.toml", *SLIM, "--shard", f"{shard}/2", "-o", f"{shard}.h5")
    cli("merge", "0.h5", "1.h5", "-o", "merged.h5", "--compress")
    assert_same("merged.h5", read("mixed.h5"))
    assert "Ran 0 scenarios" in cli("run", "mixed.toml", *SLIM, "--resume").stderr
    shown = cli("show", "mixed.h5").stdout
    assert "lives saved" in shown and "fewer at peak" not in shown and "store the input population" in shown
    assert (
        cli("export", "mixed.h5").stdout.split()[0]
        == "policy,alpha_work,sample,row,deaths,pi1,status,reason,residual,doubts"
    )


@pytest.mark.parametrize("sweep", ["brazil-tables", "npi-base", "sair", "indices", "uncertainty"])
@pytest.mark.parametrize("outcomes", ["[]", "['deaths']"])
def test_it_gets_a_summary_and_a_report(sweep, outcomes):
    small = ["sample.count=16"] if "[sample]" in (SWEEPS / f"{sweep}.toml").read_text() else []
    cli("run", SWEEPS / f"{sweep}.toml", "-o", "c.h5", *sets(f"output.outcomes={outcomes}", "output.inputs=[]", *small))
    cli("c.h5", "--figures", "none", program=REPORT)
    page = Path("c.html").read_text()
    assert ("This cube has no outcomes" in page) == (outcomes == "[]")
    assert outcomes == "[]" or "<figure>" in page


def test_what_needs_a_missing_dataset_names_it():
    cli("run", SWEEPS / "indices.toml", *SLIM, *sets("sample.count=16"))
    assert "deaths" in cli("sensitivity", "indices.h5").stdout
    assert "needs the dataset 'peak_week'" in refusal("sensitivity", "indices.h5", "--outcome", "peak_week")
    cli("run", SWEEPS / "box.toml", *SLIM, *sets("sample.count=16", "sample.method=morris"))
    assert "needs the dataset 'alpha_work'" in refusal("sensitivity", "box.h5")
    cube = episweep.open("box.h5")
    with pytest.raises(episweep.InputError, match="needs the dataset 'alpha_work'"):
        episweep.training_data(cube)
    with pytest.raises(episweep.InputError, match="needs the dataset 'mortality'"):
        plots.sample_response(cube, ["mortality"])


def test_training_data_needs_no_stored_inputs_on_a_grid():
    cube = episweep.run(SWEEPS / "brazil.toml", set={"output.outcomes": ["deaths"], "output.inputs": []})
    assert episweep.training_data(cube).output_names == ["deaths"]
    with pytest.raises(episweep.InputError, match="needs the dataset 'r0'"):
        plots.comparison(cube, "region", ["r0"])
