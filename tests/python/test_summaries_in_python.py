"""Summaries in xarray, pandas and figures, and scenario discovery."""

import io
from pathlib import Path

import episweep
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from episweep import plots
from helpers import SWEEPS, cli

UNCERTAIN = {
    "model": "sir-macro",
    "precision": "single",
    "sample": {
        "count": 2**17,
        "seed": 1,
        "ranges": {
            "mortality": {"distribution": "lognormal", "median": 0.003, "sigma": 0.4},
            "attack_rate": {"from": 0.5, "to": 0.7},
            "epsilon": {"from": 1e-6, "to": 1e-4, "scale": "log"},
            "kappa": {"from": 0, "to": 1.5},
        },
    },
    "outcomes": {"disaster": "deaths > 0.005"},
    "output": {"outcomes": ["deaths", "disaster"]},
}


@pytest.fixture
def overflow():
    return episweep.run(SWEEPS / "hospital-overflow.toml", set={"sample.count": 10_000})


@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_it_opens_with_no_options(overflow, engine):
    with xr.open_dataset("hospital-overflow.h5", engine=engine) as cube:
        assert cube.quantiles_of_path_infected.dims == ("policy", "week", "quantile")
        assert cube.draws_of_highest_deaths.dims == ("policy", "rank")
        xr.testing.assert_equal(cube.drop_vars("tally"), overflow)


@pytest.mark.parametrize("paths", [False, True])
def test_its_table_is_the_exported_one(overflow, paths):
    exported = cli("export", "hospital-overflow.h5", *["--paths"] * paths).stdout
    table = episweep.to_dataframe(overflow, paths=paths)
    assert list(table.quantile_95_of_deaths) == list(overflow.quantiles_of_deaths.sel(quantile=0.95))
    pd.testing.assert_frame_equal(table, pd.read_csv(io.StringIO(exported)), check_like=True, check_dtype=False)
    kept = cli("export", "hospital-overflow.h5", "--kept").stdout
    assert len(episweep.to_dataframe(episweep.kept_draws(overflow))) == kept.count("\n") - 1 == 2 * 4096


def test_its_figures_are_of_all_draws_and_not_of_the_kept_ones(overflow):
    none = overflow.sel(policy="none")
    median = plots.paths(none).axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(median, 100 * none.quantiles_of_path_infected.sel(quantile=0.5))
    bars = plots.comparison(overflow, "policy", ["overflow"], statistic="mean")
    assert [bar.get_width() for bar in bars.axes[0].patches] == list(overflow.mean_of_overflow)
    assert "10,000 draws" in bars.get_suptitle()
    stored = episweep.run(
        SWEEPS / "hospital-overflow.toml", "all.h5", set={"sample.count": 10_000, "summary.keep": 10_000}
    )
    deaths = 100 * stored.deaths.sel(policy="none").values
    for cube in (none, episweep.kept_draws(stored).sel(policy="none")):
        shares, edges, _ = plots.histogram(cube, ["deaths"]).axes[0].patches[0].get_data()
        np.testing.assert_allclose(shares, np.histogram(deaths, edges)[0] / 100, atol=0.2)
        values, chances = plots.exceedance(cube, ["deaths"]).axes[0].lines[0].get_data()
        np.testing.assert_allclose(chances, (deaths > values[:, None]).mean(1), atol=2e-4)


def test_its_report_has_the_chances_and_the_curves(overflow):
    for cube in ("hospital-overflow.h5", overflow.sel(policy=["window"])):
        episweep.report(cube, "page.html")
        names = {path.stem[3:] for path in Path("page-figures").iterdir()}
        assert {"paths", "histogram", "exceedance"} <= names and ("chances" in names) == isinstance(cube, str)


def test_a_dataset_has_the_indices_of_its_file():
    sweep = UNCERTAIN | {"summary": {"keep": 60}}
    cube = episweep.run(sweep, set={"sample.method": "saltelli", "sample.count": 1024})
    xr.testing.assert_allclose(episweep.sensitivity(cube), episweep.sensitivity("sweep.h5"))
    again = episweep.run(
        sweep, draws=cube.draws_of_highest_deaths, set={"sample.method": "saltelli", "sample.count": 1024}
    )
    np.testing.assert_array_equal(again.deaths, cube.highest_values_of_deaths)


def test_discovery_finds_a_box_that_was_put_there():
    cube = episweep.run(UNCERTAIN, set={"sample.count": 2**14})
    found = episweep.discover(cube, (cube.kappa < 0.5) & (cube.attack_rate > 0.6), density=0.999, peel=0.02)
    assert found.box.limits.keys() == {"kappa", "attack_rate"} and found.box.coverage > 0.96
    assert found.box.limits["kappa"] == pytest.approx((-np.inf, 0.5), abs=0.01)
    assert found.box.limits["attack_rate"] == pytest.approx((0.6, np.inf), abs=0.002)
    assert len(plots.boxes(found).axes) == 2 and found.table().density.is_monotonic_increasing
    for cases, said in ((cube.deaths, "true or false"), (cube.deaths > 1, "none of"), ("disastre", "does not have")):
        with pytest.raises(episweep.InputError, match=said):
            episweep.discover(cube, cases)


def test_a_boxs_density_and_coverage_are_those_of_its_limits():
    """The limits are those that a separate script for PRIM found on the same draws."""
    cube = episweep.run(UNCERTAIN)
    box = episweep.discover(cube, "disaster").box
    inside = np.all([(cube[name] > low) & (cube[name] < high) for name, (low, high) in box.limits.items()], axis=0)
    cases = cube.deaths.values > 0.005
    assert (box.density, box.coverage) == pytest.approx((cases[inside].mean(), inside[cases].mean()))
    assert str(box) == "attack_rate > 0.6593 and kappa > 0.9341 and mortality > 0.002534: density 0.817, coverage 0.534"


def test_four_million_draws_give_numpys_figures():
    """Those are of the same draws, stored whole. A rank error of 1e-4 allows the last quantile 0.9%."""
    summary = {"summary": {"quantiles": [0.05, 0.5, 0.95, 0.999]}}
    cube = episweep.run(UNCERTAIN | summary, set={"sample.count": 2**22})
    assert cube.mean_of_disaster == pytest.approx(0.078161, abs=2e-6)
    np.testing.assert_allclose(100 * cube.quantiles_of_deaths, [0.136488, 0.282773, 0.533970, 0.746841], 5e-4)
