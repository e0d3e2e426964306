import os
from pathlib import Path

import episweep
import numpy as np
import pytest
import xarray as xr
from helpers import SWEEPS, assert_same, cli, read, refusal

# The observed series are other people's, so they are not in the repository. docs/fit.md says where to get them.
DATA = os.environ.get("EPISWEEP_DATA") and Path(os.environ["EPISWEEP_DATA"]).resolve()
needs_data = pytest.mark.skipif(not DATA, reason="the observed COVID-19 series are absent; set EPISWEEP_DATA")

SMALL = """model = "sair"
[data]
file = "d.csv"
population = 1e6
series = { infected = "Ill" }
[priors]
transmission = { from = 0.1, to = 1 }
[sampler]
particles = 200
"""


def write_small(rows=None):
    ill = 1e6 * episweep.solve("sair", days=39, paths="infected").path_infected.values + np.random.default_rng(
        0
    ).normal(0, 50, 40)
    dates = np.datetime64("2020-03-01") + np.arange(40)
    Path("d.csv").write_text(
        "date,ill\n" + "\n".join(rows or [f"{date},{count:.0f}" for date, count in zip(dates, ill, strict=True)])
    )
    Path("f.toml").write_text(SMALL)


def assert_covers(posterior, truths):
    for name, truth in truths.items():
        low, high = posterior[name].quantile([0.002, 0.998])
        assert low < truth < high and high - low < 0.3 * truth, name


def test_a_daily_model_in_shares_is_recovered_from_head_counts_whatever_the_threads():
    write_small()
    text = cli("fit", "f.toml").stdout
    assert all(word in text for word in ("median", "97.5%", "RMS residuals", "Log evidence"))
    assert_covers(xr.load_dataset("f.h5"), {"transmission": 0.3})
    cli("fit", "f.toml", "-o", "again.h5", "--threads", "3")
    assert_same("again.h5", read("f.h5"))
    assert "--force" in refusal("fit", "f.toml")


def test_a_weekly_model_is_recovered_from_shares():
    deaths = episweep.solve("sir-macro", epsilon=2e-4, mortality=0.005, paths="deaths").path_deaths.values[:90]
    noisy = deaths + np.random.default_rng(1).normal(0, 2e-5, 90)
    Path("d.csv").write_text("week,deaths\n" + "\n".join(f"{week},{share}" for week, share in enumerate(noisy)))
    priors = "epsilon = { from = 1e-7, to = 1e-2, scale = 'log' }\nmortality = { from = 0.001, to = 0.05 }"
    Path("f.toml").write_text(
        f"model = 'sir-macro'\ndata = {{ file = 'd.csv', series.deaths = 'deaths' }}\n"
        f"sampler.particles = 1000\n[priors]\n{priors}"
    )
    assert "Say what the series holds" in refusal("fit", "f.toml")
    assert "is fitted as a running total" in cli("fit", "f.toml", "--set", "data.errors=gaussian").stderr
    assert_covers(xr.load_dataset("f.h5"), {"epsilon": 2e-4, "mortality": 0.005})


def test_gaps_are_skipped_and_the_series_is_read_as_it_was_saved():
    write_small()
    rows = Path("d.csv").read_text().splitlines()[1:]
    write_small(rows[:10] + rows[12:])
    cli("fit", "f.toml", "-o", "clean.h5")
    rows[10:12] = ["2020-03-11,", "2020-03-12,NA"]
    saved = [f"{row[8:10]}/{row[5:7]}/2020;{row[11:]}" for row in reversed(rows)]
    Path("d.csv").write_text("Doentes em São Paulo\n\nData;ILL\n" + "\n".join(saved), "utf-16")
    cli("fit", "f.toml")
    np.testing.assert_array_equal(read("f.h5")["transmission"], read("clean.h5")["transmission"])


def test_too_few_particles_get_a_warning():
    write_small()
    assert "the particles collapsed" in cli("fit", "f.toml", "--set", "sampler.particles=10").stderr
    assert "collapsed" not in cli("fit", "f.toml", "--force").stderr


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("population = 1e6", "", "Add the population"),
        ('"Ill"', '"sick"', "no column 'sick'"),
        ("infected =", "infectd =", "Did you mean 'infected'?"),
        ("transmission", "sigma_cases", "noise level of no series"),
        ("population = 1e6", "start = 2021-01-01", "no row of"),
        ("population = 1e6", "population = 1e6\nerrors = 'normal'", "gaussian"),
        ('"Ill"', '{ column = "Ill", every = "week" }', "cannot be added up"),
        ('"Ill"', '{ column = "Ill", counts = "new" }', "the model's infected falls"),
        ('"Ill"', '{ column = "Ill", count = "new" }', "Did you mean 'counts'?"),
        ("[data]", "[parameters]\ndays = 10\n[data]", "Set days = 39"),
    ],
)
def test_a_bad_fit_file_is_refused(old, new, message):
    write_small()
    Path("f.toml").write_text(SMALL.replace(old, new))
    assert message in refusal("fit", "f.toml")
    assert not Path("f.h5").exists()


def test_a_posterior_is_a_sweeps_table_and_brings_its_region():
    cli("fit", SWEEPS / "fit-synthetic.toml", "-o", "p.h5", "--set", "sampler.particles=100", "--set", "region=RJ")
    cli("run", SWEEPS / "release-posterior.toml", "--set", f"table.file={Path('p.h5').resolve()}")
    posterior, cube = xr.load_dataset("p.h5"), xr.load_dataset("release-posterior.h5")
    assert cube.cases.shape == (2, 3, 100) and cube.attrs["region"] == "RJ"
    np.testing.assert_allclose(cube.cases.sel(release_day=100, half_life=np.inf), posterior.cases, rtol=1e-6)
    Path("s.toml").write_text("model = 'sair'\ntable.file = 'p.h5'")
    assert "a posterior for seairpd-q, not sair" in refusal("run", "s.toml")


# Volpatto et al. (2022): Table 2, the RMS residuals that its values leave, and section 3.2's increases.
PUBLISHED = {
    "BR": (5.965935e-9, 1.970400e-2, 2018, 76.8, [[3.77, 19.37], [3.75, 19.27]]),
    "RJ": (4.658646e-8, 1.438746e-2, 139, 20.2, [[6.18, 26.83], [6.08, 25.96]]),
}


@needs_data
@pytest.mark.parametrize("region", PUBLISHED)
def test_the_papers_posterior_and_projections_are_reproduced(region):
    transmission, removal, cases, deaths, increases = PUBLISHED[region]
    cli(
        "fit",
        SWEEPS / f"fit-{region.lower()}.toml",
        "-o",
        "p.h5",
        "--set",
        f"data.file={DATA}/fit-window-{region.lower()}.csv",
    )
    posterior = xr.load_dataset("p.h5")
    assert float(posterior.transmission.median()) == pytest.approx(transmission, rel=0.05, abs=0)
    assert float(posterior.removal.median()) == pytest.approx(removal, rel=0.05)
    assert posterior.best_rms_cases <= cases and posterior.best_rms_deaths <= deaths
    cube = episweep.run(
        SWEEPS / "release-posterior.toml", set={"table.file": str(Path("p.h5").resolve()), "release_day": 100}
    )
    medians = cube[["cases", "deaths"]].median("row").to_dataarray().values
    np.testing.assert_allclose(100 * (medians[:, 1:] / medians[:, :1] - 1), increases, atol=1.5)


@needs_data
@pytest.mark.parametrize("state", ["BR", "SP", "AM", "CE", "RJ", "PE"])
def test_brazils_series_are_fitted_as_they_come_and_keep_their_totals(state):
    fit = {
        "model": "seairpd-q",
        "data": {"file": f"{DATA}/brazil-covid.csv", "where": {"state": state}},
        "priors": {"transmission": {"from": 1e-9, "to": 1e-8}, "removal": {"from": 0, "to": 0.1}},
        "sampler": {"particles": 100},
    }
    with pytest.warns(UserWarning, match="."):
        posterior = episweep.fit(fit, set={"data.series": {"cases": "cases", "deaths": "deaths"}})
    assert "weekly cycle" in posterior.fit_remarks and "correlated" in posterior.fit_warnings
    for name in ("cases", "deaths"):
        counts, totals = posterior[f"count_{name}"], posterior[f"observed_{name}"]
        assert counts.min() >= 0 and 0.96 < counts.sum() / (totals[-1] - totals[0]) <= 1 + 1e-9


@needs_data
def test_sir_macro_is_fitted_to_sao_paulos_deaths():
    cli("fit", SWEEPS / "fit-sao-paulo.toml", "-o", "p.h5", "--set", f"data.file={DATA}/brazil-covid.csv")
    posterior = xr.load_dataset("p.h5")
    assert (posterior.status == 1).all() and "collapsed" not in posterior.fit_warnings
    assert "residuals of deaths are correlated" in posterior.fit_warnings
    assert posterior.best_rms_deaths < 0.15 * posterior.observed_deaths.max()
