"""Tables for a paper: Parquet as pandas reads it, LaTeX as pdflatex does, and effects and totals as xarray has them."""

import io
import shutil
from pathlib import Path

import episweep
import numpy as np
import pandas as pd
import pytest
from helpers import SWEEPS, cli, files_here, refusal, write_mixed

AWKWARD = [r"a_b & 50% \input{x}", '[1] ~^#$ -- <"|> !`', "*=São"]


def exported(*arguments):
    return pd.read_csv(io.StringIO(cli("export", *arguments).stdout), float_precision="round_trip")


@pytest.fixture
def states():
    rows = (SWEEPS / "data" / "brazil-states.csv").read_text()
    for name, awkward in zip(("Amazonas", "Ceará", "Pernambuco"), AWKWARD, strict=True):
        rows = rows.replace(name, '"' + awkward.replace('"', '""') + '"')
    Path("r.csv").write_text(rows)
    grid = {"policy": ["optimal", "none"], "region": "file", "mortality": [0.002, 0.003]}
    return episweep.run({"model": "sir-macro", "regions": "r.csv", "grid": grid, "outcomes": {"mine": "2 * deaths"}})


@pytest.mark.parametrize("precision", ["double", "single"])
def test_parquet_is_the_cube_in_pandas(precision):
    cube = episweep.run(write_mixed(), set={"precision": precision})
    cli("export", "mixed.h5", "--paths", "-o", "t.parquet")
    expected = episweep.to_dataframe(cube, paths=True)
    expected = expected.astype(dict.fromkeys(expected.select_dtypes("category"), str))
    found = pd.read_parquet("t.parquet")
    assert found.deaths.dtype == cube.deaths.dtype and found.deaths.isna().any()
    assert list(found.doubts == "none") == list(cube.doubts.values.ravel() == 0)
    found, expected = found.drop(columns="doubts"), expected.drop(columns="doubts")
    pd.testing.assert_frame_equal(found, expected, check_like=True, check_dtype=False, check_exact=True)


def test_parquet_has_several_groups_of_rows_or_none():
    cube = episweep.run(SWEEPS / "box.toml", set={"sample.count": 20000, "output.paths": ["infected"]})
    cli("export", "box.h5", "--paths", "-o", "t.parquet")
    np.testing.assert_array_equal(pd.read_parquet("t.parquet").filter(like="path_"), cube.path_infected)
    cli("export", "box.h5", "--where", "deaths > 1", "-o", "none.parquet")
    assert pd.read_parquet("none.parquet").deaths.size == 0


def test_effects_and_totals_are_xarrays(states):
    table = exported("sweep.h5", "--effects", "--total", "region").set_index(["region", "mortality"])
    change = (states.sel(policy="optimal") - states.sel(policy="none")).sel(mortality=0.003)
    people = states.population.sel(policy="none", mortality=0.003)
    rows = table.xs(0.003, level="mortality")
    assert list(rows.index) == [*states.region.values, "total"] and set(table.policy) == {"optimal"}
    np.testing.assert_array_equal(rows.effect_on_deaths[:-1], change.deaths)
    saved = change.deaths * people
    np.testing.assert_allclose(rows.effect_on_deaths_in_people, [*saved, saved.sum()], 1e-12)
    for name in ("deaths", "welfare_change", "consumption_trough"):
        assert rows[f"effect_on_{name}"]["total"] == pytest.approx(change[name].weighted(people).mean().item(), 1e-12)
    assert np.isnan([rows.effect_on_peak_week["total"], rows.effect_on_mine["total"]]).all()
    said = cli("export", "sweep.h5", "--total", "region").stderr
    assert "no total of peak_week" in said and "at different times" in said
    assert exported("sweep.h5", "--total", "region").population.iloc[-1] == people.sum()


def test_a_region_that_is_unsolved_leaves_no_total():
    Path("rows.csv").write_text("region,alpha_work\nSP,0.1\nAM,0.2\nCE,0.1\n")
    episweep.run({"model": "sir-macro", "table": {"file": "rows.csv"}, "grid": {"alpha_other": [0.5, 0.85]}})
    totals = exported("sweep.h5", "--total", "region").query("region == 'total'")
    assert list(totals.alpha_other) == [0.5, 0.85] and list(totals.deaths.isna()) == [False, True]


def test_a_mod_files_effects_are_against_a_policy_of_zero():
    cube = episweep.run(SWEEPS / "models" / "sir-macro.toml")
    np.testing.assert_array_equal(
        exported("sir-macro.h5", "--effects").effect_on_deaths, (cube.deaths - cube.deaths[0])[1:]
    )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="it needs pdflatex")
@pytest.mark.parametrize("options", [[], ["--effects", "--total", "region"]], ids=len)
def test_latex_compiles_and_users_names_stay_text(states, options):
    cli("export", "sweep.h5", "-o", "t.tex", *options)
    text = Path("t.tex").read_text()
    assert r"a\_b \& 50\% \textbackslash{}input\{x\}" in text and text.count(r"\midrule") == 1 + bool(options)
    if not options:
        assert f"{100 * states.deaths.max().item():.4f}" in text
    Path("d.tex").write_text(r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{t}\end{document}")
    cli("-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "d.tex", program=["pdflatex"])


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--effects"], "does not hold it"),
        (["--total", "sample"], "does not name the regions"),
        (["--total", "region", "-o", "t.mat"], "cube's own shape"),
        (["-o", "t.tex"], "at most 1,000 rows"),
    ],
)
def test_what_no_table_can_show_is_refused(options, said):
    cli("run", SWEEPS / "box.toml", "--set", "sample.count=1001")
    assert said in refusal("export", "box.h5", *options) and files_here() == ["box.h5"]
