"""A posterior carries all that its fit depended on."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import cli, read, refusal

FIT = """model = "sir-macro"
regions = "regions.csv"
csv.decimal = ","
parameters = { region = "%s", policy = "path", containment_file = "rates.csv" }
data = { file = "deaths.csv", series = { deaths = "deaths" } }
priors.mortality = { from = 0.001, to = 0.01 }
sampler.particles = 64
"""
COLUMNS = "region;population;workers;students;chore_hours;household_size;commute_minutes;daily_hours;monthly_income;ifr"


def fit_and_move(region):
    Path("fit").mkdir()
    Path("fit/regions.csv").write_text(f"{COLUMNS}\n{region};1.000.000;400000;250000;2;3;30;8;1.900;1%\n", "utf-16")
    Path("fit/rates.csv").write_text("week;rate\n" + "".join(f"{week};0,3\n" for week in range(30, 60)))
    Path("fit/deaths.csv").write_text("week,deaths\n40,30\n50,300\n60,1200\n70,2300\n80,2800\n")
    Path("fit/f.toml").write_text(FIT % region)
    cli("fit", "fit/f.toml", "-o", "posterior.h5")
    Path("s.toml").write_text("model = 'sir-macro'\ntable.file = 'posterior.h5'")


@pytest.mark.parametrize("region", ["SP", "Piauí"])
def test_it_keeps_its_regions_and_policy_in_another_folder(region):
    fit_and_move(region)
    shutil.rmtree("fit")
    Path("rates.csv").write_text("week,rate\n40,2\n")  # another file of that name
    cli("run", "s.toml")
    np.testing.assert_allclose(read("s.h5")["deaths"], read("posterior.h5")["deaths"], 1e-9)
    cli("run", "s.toml", "--force", "--set", f"grid.region=['{region}', 'CE']", "--set", "containment_file=rates.csv")
    assert (abs(read("s.h5")["deaths"][0] / read("posterior.h5")["deaths"] - 1) > 1e-3).all()
    assert ",dispersion_deaths,sigma_deaths" in cli("export", "posterior.h5").stdout


def test_one_without_copies_asks_for_its_regions():
    fit_and_move("SP")
    with h5py.File("posterior.h5", "r+") as cube:
        del cube.attrs["file_regions"]
    assert "fitted with a regions file" in refusal("run", "s.toml")
    cli("run", "s.toml", "--set", "regions=fit/regions.csv", "--set", "csv.decimal=','")
    np.testing.assert_allclose(read("s.h5")["deaths"], read("posterior.h5")["deaths"], 1e-9)
