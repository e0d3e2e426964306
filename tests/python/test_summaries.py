"""A summary's figures are NumPy's on the stored run, and nothing in how it is run changes a bit of them."""

import json
import random
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    CARD,
    SWEEPS,
    assert_same,
    cli,
    files_here,
    mpirun,
    needs_mpi,
    read,
    refusal,
    run_on,
    run_text,
    sets,
    start,
    wait_until,
)
from interruptions import disk_events, kill_at

QUANTILES = [0, 0.0005, 0.05, 0.3, 0.5, 0.95, 0.999, 1]
SUMMARY = f"summary.quantiles = {QUANTILES}\n"
# A few draws are invalid, and some outcomes are NaN or infinite for others.
DRAWS = """model = "sir-macro"
parameters = { horizon = 30, epsilon = 0.01 }
sample = { method = "random", count = 200000, ranges = { u = { from = 0, to = 1 }, attack_rate = { from = 0.3, to = 0.5 }, mortality = { distribution = "normal", mean = 0.005, sd = 0.0016 } } }
outcomes = { heavy = "1 / u^2", both_tails = "sin(3.14159*u) / cos(3.14159*u)", constant = "0.1", rare = "u < 0.00002", half = "u < 0.3", gaps = "log(u - 0.1)", endless = "1 / (u > 0.01)", mixed = "max(0.4, u)", far = "1e9 + u" }
output = { outcomes = ["heavy", "both_tails", "constant", "rare", "half", "gaps", "endless", "mixed", "far", "peak_week", "deaths"], paths = ["infected"] }
"""  # noqa: E501
SMALL = DRAWS.replace("200000", "9000").replace('"random"', '"sobol"') + "grid.kappa = [0, 1]\n" + SUMMARY


def rank_errors(draws, quantiles):
    """How far each probability is from the shares of the draws that are below, and at most, its quantile."""
    draws = np.sort(draws)
    below, up_to = (np.searchsorted(draws, quantiles, side) / len(draws) for side in ("left", "right"))
    return np.maximum(below - QUANTILES, QUANTILES - up_to).clip(0)


def assert_is_numpys(summary, stored, name):
    values = stored[name].astype(float)
    draws = values[np.isfinite(values)]
    assert summary[f"draws_infinite_of_{name}"] == np.isinf(values).sum()
    assert summary[f"draws_nan_of_{name}"] + summary["draws_unsolved"] == np.isnan(values).sum()
    assert (summary[f"min_of_{name}"], summary[f"max_of_{name}"]) == (draws.min(), draws.max())
    np.testing.assert_allclose(summary[f"mean_of_{name}"], draws.mean(), 1e-9, err_msg=name)
    np.testing.assert_allclose(summary[f"sd_of_{name}"], (draws - draws[0]).std(ddof=1), 1e-7, err_msg=name)
    assert rank_errors(draws, summary[f"quantiles_of_{name}"]).max() <= max(1e-4, 2 / len(draws)), name
    for side, sign in (("highest", -1), ("lowest", 1)):
        order = np.argsort(np.where(np.isfinite(values), sign * values, np.nan), kind="stable")
        np.testing.assert_array_equal(summary[f"draws_of_{side}_{name}"], order[:10], name)


def test_its_figures_are_numpys_on_the_stored_run():
    stored, summary = run_text(DRAWS), run_text(DRAWS + SUMMARY)
    assert 0 < summary["draws_unsolved"] == (stored["status"] != 1).sum() == 200_000 - summary["draws_solved"]
    for name in ("heavy", "both_tails", "constant", "rare", "half", "gaps", "endless", "mixed", "far", "peak_week"):
        assert_is_numpys(summary, stored, name)
        np.testing.assert_array_equal(summary[name], stored[name][:4096])
    for name in ("constant", "half", "peak_week"):
        np.testing.assert_array_equal(summary[f"quantiles_of_{name}"], np.nanquantile(stored[name], QUANTILES))
    paths = stored["path_infected"][stored["status"] == 1]
    np.testing.assert_allclose(summary["mean_of_path_infected"], paths.mean(0), 1e-10)
    np.testing.assert_array_equal(summary["max_of_path_infected"], paths.max(0))
    for week, quantiles in enumerate(summary["quantiles_of_path_infected"]):
        assert rank_errors(paths[:, week], quantiles).max() <= 2e-3


def test_its_monte_carlo_errors_are_the_spread_over_seeds():
    text = SMALL.replace('"sobol"', '"random"').replace("grid.kappa = [0, 1]", "").replace("9000", "3000")
    text += "summary.drop_unsolved = true"
    runs = [
        run_text(text, *sets(f"sample.seed={seed}", "output.paths=[]", "output.outcomes=['deaths','half']"))
        for seed in range(40)
    ]
    for name, place in (("mean_of_deaths", ()), ("sd_of_deaths", ()), ("quantiles_of_deaths", 3), ("mean_of_half", ())):
        said = np.mean([run[f"error_of_{name}"][place] for run in runs])
        assert said == pytest.approx(np.std([run[name][place] for run in runs], ddof=1), rel=0.3), name


@pytest.mark.parametrize("backend", ["scalar", CARD])
@pytest.mark.parametrize("precision", ["double", "single"])
def test_every_back_end_sums_up_its_own_draws(backend, precision):
    text = f'precision = "{precision}"\n' + DRAWS.replace("200000", "5500").replace("horizon = 30", "horizon = 6")
    text = text.replace("epsilon = 0.01", "epsilon = 0.2")
    stored, summary = run_on(backend, text), run_on(backend, text + SUMMARY)
    for name in ("heavy", "constant", "half", "gaps", "endless", "deaths"):
        assert_is_numpys(summary, stored, name)
    np.testing.assert_allclose(summary["mean_of_path_infected"], np.nanmean(stored["path_infected"], 0, float), 1e-9)
    cpu = run_on("cpu")
    for name in ("mean_of_deaths", "sd_of_deaths", "max_of_path_infected"):
        np.testing.assert_allclose(summary[name], cpu[name], 1e-8 if precision == "double" else 1e-3)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_what_the_fallback_solves_is_counted_once(backend):
    """The generated solver divides by a, so a = 0 is left to the fallback. With a = 1 there is no solution."""
    Path("m.mod").write_text("""var x y; parameters a b; a = 2; b = 1;
        model; a*x + (a - 2)*y = b + 0.5*x(-1); (a - 2)*x + a*y = 2*b; end;
        perfect_foresight_setup(periods = 3); perfect_foresight_solver;""")
    text = """model = "m.mod"\nderived.a = "(u > 0.01) * (1 + 2*(u > 0.011))"\noutput.outcomes = ["last_x"]
        sample = { count = 6000, ranges = { u = { from = 0, to = 1 }, b = { from = 1, to = 2 } } }\n"""
    stored, summary = run_on(backend, text), run_on(backend, text + SUMMARY, "--batch-size", "700")
    assert_is_numpys(summary, stored, "last_x")
    assert summary["draws_unsolved"] == (stored["a"] == 1).sum() > 0


def test_threads_batches_and_seven_shards_change_no_bit():
    whole = run_text(SMALL)
    for options in (["--threads", "1", "--batch-size", "37"], ["--threads", "3", "--batch-size", "1000"]):
        run_text(SMALL, *options)
        assert_same("s.h5", whole)
    for index in range(7):
        cli("run", "s.toml", "--shard", f"{index}/7")
    shards = sorted(Path().glob("s.shard*"))
    assert "missing" in refusal("merge", *shards[1:], "-o", "merged.h5")
    cli("merge", *shards, "-o", "merged.h5", "--compress")
    assert_same("merged.h5", whole)


@needs_mpi
def test_ranks_change_no_bit():
    whole = run_text(SMALL)
    cli("run", "s.toml", "--force", "--batch-size", "500", program=mpirun(3))
    assert_same("s.h5", whole)


def test_growing_solves_only_the_new_draws_and_gives_a_fresh_runs_bits():
    whole = run_text(SMALL)
    cli("run", "s.toml", *sets("sample.count=7000"), "-o", "small.h5")
    said = cli("run", "s.toml", "--reuse", "small.h5", "--force").stderr
    assert "14,000" in said
    assert_same("s.h5", whole)
    said = cli("run", "s.toml", "--reuse", "small.h5", "--force", *sets("sample.seed=5")).stderr
    assert "differs in more than its count" in said


def test_keeping_fewer_draws_changes_no_figure_and_more_draws_no_size():
    whole = run_text(SMALL)
    size = Path("s.h5").stat().st_size
    few = run_text(SMALL + "summary.keep = 3")
    assert few["deaths"].shape == (2, 3) and few["tally"].tobytes() == whole["tally"].tobytes()
    run_text(SMALL.replace("9000", "9999"))
    assert Path("s.h5").stat().st_size == size


def test_kills_change_no_bit(request):
    """The full count: ./run-tests -k kills --kills 100"""
    text = SMALL.replace("9000", "4500").replace('paths = ["infected"]', "paths = []") + "summary.keep = 64"
    whole = run_text(text)
    command = ["run", "s.toml", "--resume", "--threads", "1", "--batch-size", "100", "-q"]
    Path("s.h5").unlink()
    moments = len(disk_events(*command))
    chance = random.Random(1)
    for moment in [moments - 1, moments - 2, *chance.choices(range(moments), k=request.config.getoption("kills") - 2)]:
        kill_at(moment, command, Path("s.h5").unlink)
        if Path("s.h5").exists():
            cli("show", "s.h5")
        cli(*command)
        assert_same("s.h5", whole)
        assert files_here() == ["s.h5", "s.toml"]


def test_a_running_summary_is_that_of_the_draws_so_far_and_resumes():
    text = DRAWS.replace("200000", "1000000000").split("output =")[0] + SUMMARY
    text += 'output.outcomes = ["heavy"]\nsummary.keep = 8'
    Path("s.toml").write_text(text)
    run = start("run", "s.toml", "-o", "long.h5", "--backend", "scalar")
    wait_until(lambda: Path("long.h5").exists() and read("long.h5")["draws_solved"] > 4096)
    assert "pending" in cli("show", "long.h5").stdout
    run.kill()
    run.communicate()
    shutil.copy("long.h5", "killed.h5")
    run = start("run", "s.toml", "-o", "long.h5", "--backend", "scalar", "--resume")
    wait_until(lambda: read("long.h5")["draws_solved"] > read("killed.h5")["draws_solved"])
    run.send_signal(signal.SIGINT)
    run.communicate()
    stopped = read("long.h5")
    count = stopped["draws_solved"] + stopped["draws_unsolved"]
    assert run.returncode == 130 and count + stopped["draws_pending"] == 10**9
    shorter = run_text(text.replace("1000000000", str(count)), "--backend", "scalar")
    for name in shorter.keys() - {"tally", "draws_pending"}:
        np.testing.assert_array_equal(stopped[name], shorter[name], name)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_its_sobol_indices_are_those_of_the_stored_sample(backend):
    text = """model = "sir-macro"\nparameters = { horizon = 8, epsilon = 0.3 }\noutput.outcomes = ["y"]
        outcomes.y = "100 + sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"
        [sample]\nmethod = "saltelli"\ncount = 4096\n[sample.ranges]\n"""
    text += "".join(f"{name} = {{ from = -3.14159265, to = 3.14159265 }}\n" for name in "abc")
    found = []
    for summary in ("", "[summary]"):
        run_on(backend, text + summary, "--batch-size", "1001")
        found.append(json.loads(cli("sensitivity", "s.h5", "--json").stdout)["y"])
    # Ishigami's function has them in closed form.
    for name, first, total in zip("abc", (0.3139, 0.4424, 0), (0.5576, 0.4424, 0.2437), strict=True):
        stored, summary = found[0][name], found[1][name]
        assert (summary["S1"], summary["ST"]) == pytest.approx((first, total), abs=0.02)
        for measure in ("S1", "ST"):
            assert summary[measure] == pytest.approx(stored[measure], abs=1e-3)
            assert summary[f"{measure}_conf"] == pytest.approx(stored[f"{measure}_conf"], rel=0.25)


def test_a_listed_draw_is_solved_again_with_its_paths():
    summary = run_text(SMALL)
    draws = summary["draws_of_highest_deaths"][1, :3]
    cli("run", "s.toml", "--draws", ",".join(map(str, draws)))
    again = read("s.draws.h5")
    np.testing.assert_array_equal(again["sample"], draws)
    np.testing.assert_array_equal(again["deaths"][1], summary["highest_values_of_deaths"][1, :3])
    assert again["path_consumption"].shape == (2, 3, 30)
    assert "8,999" in refusal("run", "s.toml", "--draws", "9000", "--force")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('model = "sir-macro"\n[summary]', "this sweep has none"),
        (DRAWS + "summary.quantiles = [0.5, 95]", "For 95%, write 0.95"),
        (DRAWS + "summary.quantile = [0.5]", "quantiles"),
        (DRAWS.replace('"random"', '"morris"') + SUMMARY, "morris"),
        (DRAWS + SUMMARY + "grid.kappa = { from = 0, to = 1, count = 100000 }", "of memory"),
    ],
    ids=range(5),
)
def test_what_cannot_be_summarised_is_refused(text, said):
    Path("s.toml").write_text(text)
    assert said in refusal("run", "s.toml")
    assert files_here() == ["s.toml"]


def test_a_dry_run_gives_the_tallies_size():
    assert "of tallies" in cli("run", SWEEPS / "hospital-overflow.toml", "--dry-run").stdout


def test_show_gives_a_stored_samples_quantiles():
    deaths = run_text(DRAWS.replace("200000", "1000"))["deaths"]
    assert f"{np.nanquantile(deaths, 0.95):.5g}" in cli("show", "s.h5", "--all").stdout


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_quantity_with_no_value_in_the_first_draws_has_numpys_range_and_an_honest_error(backend):
    sweep = """model = "sair"
        parameters.days = 1
        sample = { method = "random", seed = 2, count = 60000, ranges.transmission = { from = 0, to = 1 } }
        outcomes.high = "1000 + 1000 * sqrt(transmission - 0.9999)"
        outcomes.low = "-high"
        output.outcomes = ["high", "low"]
        """
    stored = run_on(backend, sweep)
    summary = run_on(backend, sweep + "summary.keep = 1")
    for name in ("high", "low"):
        values = stored[name][np.isfinite(stored[name])]
        assert len(values) > 3 and np.isnan(stored[name][:4096]).all()
        assert (summary[f"min_of_{name}"], summary[f"max_of_{name}"]) == (values.min(), values.max())
        gaps = abs(summary[f"quantiles_of_{name}"] - np.quantile(values, summary["quantile"]))
        assert (gaps <= summary[f"error_of_quantiles_of_{name}"]).all()
