"""An effect is against the true baseline or a named one, a total counts nobody twice, and both keep their doubts."""

import io
from pathlib import Path

import episweep
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import SWEEPS, cli, read, refusal, run_mod, run_text

DECAY = "var y; varexo e g; parameters a; a = 0.5; model; y = a*y(-1) + e + g; end;"
TOTAL = '\noutcomes.z = "sum(path_y)"'
STATES = ["SP", "AM", "CE", "RJ", "PE"]


def exported(*arguments):
    return pd.read_csv(io.StringIO(cli("export", "s.h5", *arguments).stdout), float_precision="round_trip")


def run_policy(sweep, model=DECAY):
    return run_mod(model, sweep + TOTAL, 12)


@pytest.mark.parametrize(
    ("sweep", "baseline"),
    [
        ('grid = { start = [0, 4], rate = [1, 0] }\nexogenous.e = "(t >= start) * rate"', "rate = 0"),
        ('grid = { start = [0, 4], weeks = [0, 3] }\nexogenous.e = "t > start and t <= start + weeks"', "weeks = 0"),
        ('grid = { p = [0, 1], q = [0, 1] }\nexogenous = { e = "p", g = "q * (y(-1) + 1) / 9" }', "p = 0, q = 0"),
        ('grid.kept = [0, 1]\nderived.cut = "1 - kept"\nexogenous.e = "cut * (t < 5)"', "kept = 1"),
    ],
    ids=range(4),
)
def test_the_baseline_is_where_every_formula_vanishes(sweep, baseline):
    """With no policy y is 0 throughout, so each effect is the outcome itself."""
    z = run_policy(sweep)["z"].ravel()
    np.testing.assert_array_equal(exported("--effects").effect_on_z, z[z != 0])
    assert cli("export", "s.h5", "--effects").stderr.strip().endswith(f"against {baseline}")


@pytest.mark.parametrize(
    ("sweep", "shocks"),
    [
        ('grid.k = [0, 4]\nexogenous.e = "0.3 * (t >= k and t < 8)"', ""),
        ('grid.k = [0, 4]\nexogenous = { e = "k", g = "t < 3" }', ""),
        ('grid.k = [0, 4]\nexogenous.e = "k"', "shocks; var e; periods 2; values 1; end;"),
        ('grid.k = [0, 4]\nderived.a = "k / 8"\nexogenous.e = "k"', ""),
    ],
    ids=["a date", "another policy stays", "the file has a path", "it changes the model"],
)
def test_a_zero_that_is_not_the_baseline_asks_for_one(sweep, shocks):
    z = run_policy(sweep, DECAY + shocks)["z"]
    assert "--baseline" in refusal("export", "s.h5", "--effects")
    assert list(exported("--baseline", "k=4").effect_on_z) == [z[0] - z[1]]


def test_a_baseline_is_named_by_any_dimensions():
    deaths = run_text('model = "sir-macro"\ngrid = { region = ["SP", "CE"], kappa = { from = 0, to = 1, step = 0.1 } }')
    deaths = deaths["deaths"]
    effects = exported("--baseline", "region=ce,kappa=0.3").effect_on_deaths
    np.testing.assert_array_equal(effects, np.delete(deaths - deaths[1, 3], 14))
    for named, said in (
        ("kappa=7", "never '7'"),
        ("kapa=0", "kappa"),
        ("0", "NAME=VALUE"),
        ("kappa=0,kappa=1", "twice"),
    ):
        assert said in refusal("export", "s.h5", "--baseline", named)


def test_all_regions_are_the_five_states_and_the_users_own():
    text = 'model = "sir-macro"\ngrid.region = "all"\n'
    assert list(run_text(text)["region"].astype(str)) == STATES
    assert exported("--total", "region").population.iloc[-1] == 86_017_738  # Borelli and Góes, Table 1
    header, first, *_ = (SWEEPS / "data" / "brazil-states.csv").read_text().splitlines()
    Path("r.csv").write_text(f"{header}\n{first.replace('São Paulo', 'Bahia')}\n{first.replace('São Paulo', 'US')}\n")
    assert list(run_text(text + 'regions = "r.csv"')["region"].astype(str)) == [*STATES, "US", "Bahia"]


@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        ('model = "sir-macro"\ngrid.region = ["RJ", "SP", "RJ-published"]', "the same people"),
        ('model = "sir-macro"\ngrid.region = ["RJ", "SP", "US"]', "different countries"),
        ('model = "sir-macro"\ntable.file = "rows.csv"', "twice"),
        ('model = "seairpd-q"\ngrid.region = ["RJ", "BR"]', "overlap"),
        (
            'model = "sir-macro"\nregions = "states.csv"\ngrid.region = ["RJ-published", "SP", "Rio de Janeiro"]',
            "the same people",
        ),
    ],
    ids=range(5),
)
def test_a_total_refuses_regions_that_overlap_until_one_is_left_out(sweep, said):
    Path("rows.csv").write_text("region,kappa\nRJ,0\nSP,0\nRJ,1\n")
    Path("states.csv").write_text((SWEEPS / "data" / "brazil-states.csv").read_text())
    people = run_text(sweep)["population"]
    assert said in refusal("export", "s.h5", "--total", "region")
    last = exported().region.iloc[-1]
    chosen = "row < 2" if "table" in sweep else f'region != "{last}"'
    assert exported("--total", "region", "--where", chosen).population.iloc[-1] == people[:-1].sum()


def test_shards_whose_regions_differ_are_not_merged():
    """The first stands for one that an earlier release began, for which "all" was seven regions."""
    Path("s.toml").write_text('model = "sir-macro"\ngrid.region = "all"')
    Path("old.toml").write_text(f'model = "sir-macro"\ngrid.region = {[*STATES, "RJ-published", "US"]}')
    cli("run", "old.toml", "--shard", "0/2", "-o", "0.h5")
    cli("run", "s.toml", "--shard", "1/2", "-o", "1.h5")
    with h5py.File("0.h5", "r+") as old, h5py.File("1.h5") as new:
        old.attrs["input_hash"] = new.attrs["input_hash"]
    assert "its grid is not" in refusal("merge", "0.h5", "1.h5", "-o", "merged.h5")


# Only Ceará with no policy is in doubt.
DOUBTED = """model = "sir-macro"
parameters = { horizon = 400, containment = 0.1, containment_weeks = 5 }
grid = { region = ["SP", "CE"], policy = ["none", "window"] }
doubts.odd = 'region == "CE" and policy == "none"'
output.outcomes = ["deaths"]
"""


def test_every_export_has_the_doubts_of_the_scenarios_behind_each_row():
    doubts = run_text(DOUBTED)["doubts"]
    chosen = ["--outcome", "deaths"]
    assert list(exported(*chosen).doubts) == ["none", "none", "odd", "none"]
    assert list(exported(*chosen, "--total", "region").doubts[4:]) == ["odd", "none"]
    assert list(exported("--effects", "--total", "region").doubts) == ["none", "odd", "odd"]
    for name in ("t.parquet", "t.mat", "t.tex"):
        cli("export", "s.h5", *chosen, "-o", name)
    assert list(pd.read_parquet("t.parquet").doubts) == ["none", "none", "odd", "none"]
    np.testing.assert_array_equal(scipy.io.loadmat("t.mat")["doubts"], doubts)
    assert ["odd" in row for row in Path("t.tex").read_text().splitlines()[5:9]] == [False, False, True, False]
    cli("export", "s.h5", "--where", 'region == "SP"', "-o", "sure.tex")
    assert "doubts" not in Path("sure.tex").read_text()


def test_a_summarys_cell_has_the_doubts_of_any_of_its_draws():
    text = DOUBTED.replace("and policy", "and kappa > 0.5 and policy")
    run_text(text + "sample = { count = 16, ranges.kappa = { from = 0, to = 1 } }\nsummary = {}")
    table = exported("--outcome", "deaths")
    assert list(table.doubts) == ["none", "none", "odd", "none"] and list(table.draws_with_doubt_odd) == [0, 0, 8, 0]
    assert list(exported("--effects").doubts) == ["none", "odd"]
    assert (exported("--kept", "--outcome", "deaths").doubts == "odd").sum() == 8
    for name in ("t.mat", "t.tex"):
        cli("export", "s.h5", "-o", name)
    assert np.count_nonzero(scipy.io.loadmat("t.mat")["doubts"]) == Path("t.tex").read_text().count("odd") == 1
    with pytest.warns(UserWarning, match="in 8 scenarios, the doubt odd"):
        assert list(episweep.to_dataframe("s.h5").doubts) == list(table.doubts)


@pytest.mark.parametrize("window_bytes", [100, 64e6])
def test_open_and_training_data_tell_of_doubts(window_bytes, monkeypatch, recwarn):
    monkeypatch.setattr(episweep._training, "WINDOW_BYTES", window_bytes)
    run_text(DOUBTED)
    deaths, doubts = (read("s.h5")[name].ravel() for name in ("deaths", "doubts"))
    with pytest.warns(UserWarning, match="in 1 scenario, the doubt odd"):
        episweep.open("s.h5")
    with pytest.warns(UserWarning, match=r"in 1 scenario of the training data .*\(odd\)"):
        np.testing.assert_array_equal(episweep.training_data("s.h5").doubts, doubts)
    sure = episweep.training_data("s.h5", drop_doubtful=True)
    assert [sure[row][1].item() for row in range(len(sure))] == list(deaths[doubts == 0])
    for _, y, found in episweep.training_data("s.h5", doubts=True).batches(3):
        np.testing.assert_array_equal(found != 0, y[:, 0] == deaths[2])
    assert not recwarn.list


def test_only_what_is_per_head_is_averaged_by_population():
    cube = run_text(
        'model = "sir-macro"\ngrid.region = "all"\n[outcomes]\n'
        'ifr = { expression = "deaths / total_infected", units = "share of infections" }\n'
        'alive = { expression = "1 - deaths", units = "share of population" }'
    )
    total = exported("--total", "region").iloc[-1]
    assert total.alive == pytest.approx(1 - np.average(cube["deaths"], weights=cube["population"]))
    assert np.isnan(total.ifr) and np.isnan(total.peak_mortality)
    said = cli("export", "s.h5", "--total", "region", "--outcome", "ifr,alive").stderr
    assert "there is no total of ifr." in said
