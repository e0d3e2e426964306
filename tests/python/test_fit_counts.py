"""Fits to counts of events. The likelihoods are SciPy's, and NumPy draws the series around known paths."""

import os
import random
import signal
import sys
from functools import cache
from pathlib import Path

import episweep
import numpy as np
import pytest
import xarray as xr
from helpers import (
    FAULTS,
    ROOT,
    SWEEPS,
    assert_same,
    cli,
    files_here,
    needs_emulator,
    on_emulator,
    read,
    refusal,
    sets,
    start,
    wait_until,
)
from interruptions import disk_events
from scipy import stats

sys.path.append(str(ROOT / "bench"))
import fit_coverage

TRUTH = {"transmission": 5.9e-9, "removal": 0.02}
FIT = """model = "seairpd-q"
parameters.region = "BR"
priors.transmission = { from = 3e-9, to = 9e-9 }
priors.removal = { from = 0.01, to = 0.04 }
sampler.particles = 300
data.file = "d.csv"
data.series.cases = "cases"
"""
NEW = "data.counts=new"
DAYS = 90


@cache
def true_counts():
    return np.diff(episweep.solve("seairpd-q", region="BR", paths="cases", **TRUTH).path_cases.values[: DAYS + 1])


def noisy_counts(weekdays=1.0, seed=0):
    random = np.random.default_rng(seed)
    return random.poisson(true_counts() * weekdays * random.gamma(50, 1 / 50, DAYS)).astype(float)


def write(values, first_day, heading="cases"):
    dates = np.datetime64("2020-03-05") + first_day + np.arange(len(values))
    rows = [f"{date},{'' if np.isnan(value) else int(value)}" for date, value in zip(dates, values, strict=True)]
    Path("d.csv").write_text("\n".join([f"date,{heading}", *rows]))
    Path("f.toml").write_text(FIT.replace('= "cases"', f'= "{heading}"'))


def totals_of(counts):
    return 7 + np.cumsum([0, *counts])


def fit(*settings):
    said = cli("fit", "f.toml", "--force", *sets(*settings))
    return xr.load_dataset("f.h5").assign_attrs(said=said.stdout + said.stderr)


def fit_totals(counts, *settings):
    write(totals_of(counts), 0)
    return fit(*settings)


def assert_recovers(posterior):
    for name, truth in TRUTH.items():
        low, high = posterior[name].quantile([0.003, 0.997])
        assert low < truth < high and high - low < 0.2 * truth, name
    assert "fit_warnings" not in posterior.attrs


def expected_counts(posterior, name="cases"):
    path = posterior[f"path_{name}"]
    clock, starts, ends = path[path.dims[-1]], posterior[f"count_start_{name}"], posterior[f"count_end_{name}"]
    return np.array([np.interp(ends, clock, draw) - np.interp(starts, clock, draw) for draw in path.values])


def scipys_log_likelihood(posterior):
    counts, mean = posterior.count_cases.values, expected_counts(posterior)
    lengths = (posterior.count_end_cases - posterior.count_start_cases).values
    if posterior.fitted_errors == "poisson":
        return stats.poisson.logpmf(counts, mean).sum(1)
    if posterior.fitted_errors == "gaussian":
        return stats.norm.logpdf(counts, mean, posterior.sigma_cases.values[:, None] * np.sqrt(lengths)).sum(1)
    size = lengths / posterior.dispersion_cases.values[:, None]
    return stats.nbinom.logpmf(counts, size, size / (size + mean)).sum(1)


@pytest.mark.parametrize("errors", ["negative-binomial", "poisson", "gaussian"])
@pytest.mark.parametrize("backend", ["cpu", "scalar"])
def test_the_likelihood_is_scipys(errors, backend):
    counts = noisy_counts()[:40]
    counts[30:33] = np.nan, np.nan, counts[30:33].sum()
    write(counts, 1)
    # The posterior's paths are then integrated in the same steps as the likelihood's.
    cli(
        "fit",
        "f.toml",
        "--backend",
        backend,
        *sets(NEW, f"data.errors={errors}", "days=40", "data.every=day", "sampler.particles=50"),
    )
    posterior = xr.load_dataset("f.h5")
    assert posterior.sizes["count_end_cases"] == 38
    np.testing.assert_allclose(posterior.log_likelihood, scipys_log_likelihood(posterior), rtol=1e-9)


@needs_emulator
def test_a_gpu_has_the_same_likelihood():
    write(totals_of(noisy_counts()[:10]), 0)
    on_emulator("verify", "f.toml")
    result = on_emulator("verify", "f.toml", short_kernel="Likelihood", expect=1)
    assert "Likelihood" in result.stdout


@pytest.mark.parametrize("model", fit_coverage.STUDIES)
def test_the_intervals_cover_the_truth(model):
    study = fit_coverage.STUDIES[model]
    results = [fit_coverage.fit_one(study, 0.04 * (seed % 2), 300, seed) for seed in range(48 // len(study.truth))]
    # Of 48 intervals, Gaussian errors on the totals cover about 10.
    assert np.sum([hits for hits, _ in results]) >= 40
    assert sum(warned for _, warned in results) <= 1


def test_new_counts_give_the_posterior_of_their_running_total():
    totals = fit_totals(noisy_counts())
    assert_recovers(totals)
    assert float(totals.dispersion_cases.median()) == pytest.approx(0.02, rel=0.4)
    counts, size = noisy_counts(), 1 / totals.dispersion_cases.values[:, None]
    variances = stats.nbinom.var(size, size / (size + counts))
    np.testing.assert_allclose(totals.sigma_cases, np.sqrt(variances.mean(1)), rtol=1e-10)
    write(noisy_counts(), 1)
    assert "Say what the series holds" in refusal("fit", "f.toml", "--force")
    np.testing.assert_array_equal(fit(NEW).transmission, totals.transmission)


def test_a_heading_that_says_new_is_asked_about():
    write(np.round(true_counts()[:30]), 1, "new_cases")
    assert "suggests new counts" in refusal("fit", "f.toml")


def test_a_few_rising_weeks_are_asked_about():
    weeks = np.full(63, np.nan)
    weeks[6::7] = noisy_counts()[:63].reshape(-1, 7).sum(1)
    write(weeks, 1)
    assert "new counts that rise" in refusal("fit", "f.toml")
    assert "read as new counts" in fit(NEW).said


def test_shares_and_rates_are_not_taken_for_people():
    write(totals_of(noisy_counts()), 0, "cases_per_100k")
    assert "a share or a rate" in refusal("fit", "f.toml")
    write([0], 0)
    Path("d.csv").write_text("day,cases\n0,1e-8\n1,2e-8\n2,5e-8\n")
    assert "a share or a rate" in refusal("fit", "f.toml")


def test_a_total_that_is_stale_at_its_start_or_its_end_loses_no_event():
    counts = noisy_counts()
    totals = totals_of(counts)
    totals[:30], totals[-1] = totals[0], totals[-2] - 1
    write(totals, 0)
    posterior = fit()
    np.testing.assert_array_equal(posterior.count_cases, [counts[:30].sum(), *counts[30:-1]])
    assert_recovers(posterior)


def test_zeros_can_be_declared_true_or_missing():
    counts = noisy_counts()
    counts[[50, 88, 89]] = 0
    write(counts, 1)
    np.testing.assert_array_equal(fit(NEW, "data.backlogs=false").count_cases, counts)
    np.testing.assert_array_equal(fit(NEW, "data.gaps=missing").count_cases, counts[counts > 0])


@pytest.mark.usefixtures("interpreted")
def test_calendar_months_are_whole_periods():
    Path("m.mod").write_text(
        "var total; parameters a; a = 1;\nmodel; total = total(-1) + a; end;\n"
        "perfect_foresight_setup(periods = 24); perfect_foresight_solver;"
    )
    ends = np.arange("2020-02", "2021-12", dtype="datetime64[M]").astype("datetime64[D]") - 1
    Path("d.csv").write_text("date,total\n" + "".join(f"{date},{5000 * month}\n" for month, date in enumerate(ends)))
    Path("f.toml").write_text(
        "model = 'm.mod'\nperiod = 'month'\ndata = { file = 'd.csv', series.total = 'total' }\n"
        "priors.a = { from = 1000, to = 9000 }\nsampler.particles = 2000"
    )
    posterior = fit("data.errors=poisson")
    np.testing.assert_allclose(posterior.count_end_total, np.arange(2, 22), rtol=1e-14)
    # Under a flat prior, the rate of 20 Poisson counts has a gamma posterior.
    exact = stats.gamma(20 * 5000 + 1, scale=1 / 20)
    np.testing.assert_allclose(
        posterior.a.quantile([0.1, 0.5, 0.9]), exact.ppf([0.1, 0.5, 0.9]), atol=0.2 * exact.std()
    )


def test_data_beyond_the_reach_of_a_prior_give_no_posterior():
    write(totals_of(noisy_counts()), 0)
    prior = "priors.removal={distribution='normal', mean=0.002, sd=0.0002}"
    assert "eight standard deviations" in refusal("fit", "f.toml", *sets(prior, "data.errors=poisson"))
    assert files_here() == ["d.csv", "f.toml"]


def test_a_prior_for_sigma_says_how_to_upgrade():
    write(totals_of(noisy_counts()), 0)
    assert 'errors = "gaussian"' in refusal("fit", "f.toml", *sets("priors.sigma_cases={from=1, to=9}"))


def test_a_weekly_cycle_is_added_up_into_weeks():
    counts = noisy_counts(np.resize([1.3, 1.3, 1.2, 1.2, 1.1, 0.5, 0.4], DAYS))
    posterior = fit_totals(counts)
    np.testing.assert_array_equal(posterior.count_cases, counts[6:].reshape(-1, 7).sum(1))
    assert_recovers(posterior)
    assert fit("data.every=day").sizes["count_end_cases"] == DAYS


def test_days_with_no_report_are_joined_to_the_next_however_they_are_written():
    counts = noisy_counts()
    totals = totals_of(counts).astype(float)
    silent = [30, 31, 50, 70, 71, 72]
    posteriors = []
    for filler in (np.nan, 0, None):
        for day in silent:
            totals[day] = totals[day - 1] if filler is None else filler
        write(totals, 0)
        posteriors.append(fit())
    for filler in (0, np.nan):
        new = np.diff(totals)
        new[np.array(silent) - 1] = filler
        write(new, 1)
        posteriors.append(fit(NEW))
    assert_recovers(posteriors[0])
    assert posteriors[0].count_cases.sel(count_end_cases=73) == counts[69:73].sum()
    for posterior in posteriors[1:]:
        np.testing.assert_array_equal(posterior.transmission, posteriors[0].transmission)


def test_new_counts_that_were_lost_are_left_out():
    counts = noisy_counts()
    counts[[30, 31, 50, 70, 71, 72]] = np.nan
    write(counts, 1)
    posterior = fit(NEW)
    assert (posterior.count_end_cases - posterior.count_start_cases == 1).all()
    assert_recovers(posterior)


def hold_back(counts, days, share):
    held = np.round(share * counts[days])
    counts[days] -= held
    counts[days.stop] += held.sum()


def overstate(counts, days, share):
    hold_back(counts, days, -share)


def mistype(counts, days, share):
    counts[days.stop - 1 : days.stop + 1] += np.round(share * counts.sum()) * np.array([1, -1])


@pytest.mark.parametrize(
    ("spoil", "days", "share"),
    [
        (hold_back, slice(60, 65), 0.8),
        (hold_back, slice(0, 75), 0.15),
        (overstate, slice(0, 75), 0.15),
        (mistype, slice(0, 50), 3),
        (mistype, slice(0, 80), -0.3),
    ],
)
def test_backlogs_and_revisions_leave_the_estimates_right(spoil, days, share):
    clean = fit_totals(counts := noisy_counts())
    spoil(counts, days, share)
    posterior = fit_totals(counts)
    assert "a backlog or a revision" in posterior.fit_remarks
    assert_recovers(posterior)
    assert abs(posterior.removal.median() - clean.removal.median()) < clean.removal.std()
    assert posterior.removal.std() < 1.3 * clean.removal.std()


def test_a_total_that_begins_again_is_refused():
    totals = totals_of(noisy_counts())
    totals[70:] -= totals[69]
    write(totals, 0)
    assert "2020-05-14" in refusal("fit", "f.toml")


def test_a_weekly_model_takes_whole_weeks():
    fit = {
        "model": "sir-macro",
        "data": {"file": "d.csv", "series": {"deaths": "deaths"}},
        "priors": {"mortality": {"from": 0.001, "to": 0.01}},
        "sampler": {"particles": 100},
    }
    totals = np.arange(71) ** 2
    Path("d.csv").write_text("day,deaths\n" + "".join(f"{day},{total}\n" for day, total in enumerate(totals)))
    with pytest.warns(UserWarning):
        posterior = episweep.fit(fit)
    np.testing.assert_array_equal(posterior.count_deaths, np.diff(totals[::7]))
    np.testing.assert_array_equal(posterior.count_end_deaths, np.arange(1, 11))


@pytest.mark.parametrize(
    ("variable", "values", "message"),
    [
        ("I", [3, 9, 20, 45, 90], "cannot tell whether"),
        ("D", [0.001, 0.002, 0.004, 0.005], "cannot tell whether"),
        ("D", [3, 9, 5, 12, 8, 20, 11], "falls 3 times"),
    ],
)
def test_a_mod_files_series_is_asked_about(variable, values, message):
    Path("d.csv").write_text("period,x\n" + "".join(f"{t + 1},{value}\n" for t, value in enumerate(values)))
    text = f"model = '{SWEEPS}/models/sir-macro.mod'\npriors.mortality = {{ from = 0.001, to = 0.01 }}\n"
    Path("f.toml").write_text(text + f"data = {{ file = 'd.csv', series.{variable} = 'x' }}")
    assert message in refusal("fit", "f.toml")


def test_time_zero_is_the_date_of_the_regions_initial_values():
    write(totals_of(noisy_counts())[10:], 10)
    posterior = fit()
    assert posterior.data_start == "2020-03-05" and posterior.observation[0] == 10
    assert_recovers(posterior)
    assert "initial values of 2020-03-05" in fit("data.start=2020-03-15").said
    assert "start = 2020-03-05" in refusal("fit", "f.toml", "--force", *sets("initial_diagnosed=100"))


def test_a_model_that_does_not_fit_is_named():
    assert "residuals of cases are correlated" in fit_totals(noisy_counts(1 + 0.4 * np.sin(np.arange(DAYS) / 5))).said
    assert "as much as Poisson counts" in fit_totals(noisy_counts(), "data.errors=poisson").said
    assert "residuals of cases are correlated" in fit("data.errors=gaussian").said


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("{from=0.01, to=0.0195}", "against the upper bound of its prior, 0.0195"),
        ("{from=0.0205, to=0.04}", "against the lower bound of its prior, 0.0205"),
        ("{distribution='normal', mean=0.03, sd=0.002}", "lower tail of its prior"),
    ],
)
def test_a_prior_that_cuts_the_posterior_off_is_named(prior, message):
    assert message in fit_totals(noisy_counts(), f"priors.removal={prior}").fit_warnings


def test_a_dry_run_writes_nothing():
    write(totals_of(noisy_counts()), 0)
    said = cli("fit", "f.toml", "--dry-run").stdout
    assert "90 counts with negative binomial errors" in said and "Time: about" in said
    assert files_here() == ["d.csv", "f.toml"]


def count_writes(events):
    return sum(event[0] == "write" for event in events)


def test_twenty_kills_each_resumed_give_the_posterior_of_one_clean_run():
    write(totals_of(noisy_counts()), 0)
    command = ["fit", "f.toml", "--threads", "1", "-q"]
    events = disk_events(*command, "-o", "clean.h5")
    clean, chance = read("clean.h5"), random.Random(0)
    # The same fit is killed again and again, and each time its journal has only grown.
    sizes = []
    for _ in range(20):
        cli(*command, "--resume", env=FAULTS | {"FAULT_KILL_AT": str(chance.randrange(3, 9))}, expect=-signal.SIGKILL)
        sizes.append(os.path.getsize(".f.h5.search"))
    assert sizes == sorted(sizes) and len(set(sizes)) > 10
    assert "--resume" in refusal(*command)
    assert "another fit file" in refusal(*command, "--resume", *sets("sampler.seed=2"))
    assert count_writes(disk_events(*command, "--resume")) < count_writes(events) - 20
    assert_same("f.h5", clean)
    # These are at its start, and around the writing and renaming of the posterior.
    for moment in [0, 1, 2, *chance.sample(range(len(events) - 20, len(events)), 8)]:
        Path("f.h5").unlink()
        # A slow run syncs more often, so a quicker one may end before the last of these moments.
        cli(*command, env=FAULTS | {"FAULT_KILL_AT": str(moment)}, expect=(0, -signal.SIGKILL))
        cli(*command, "--resume")
        assert_same("f.h5", clean)
        assert files_here() == ["clean.h5", "d.csv", "f.h5", "f.toml"]
    cli(*command, "--resume")
    assert "not the posterior of the same fit" in refusal(*command, "--resume", *sets("sampler.seed=2"))


def test_ctrl_c_keeps_the_fit_and_the_posterior_that_it_would_replace():
    earlier = fit_totals(noisy_counts())
    run = start("fit", "f.toml", "--force", *sets("sampler.particles=100000", "days=90"))
    wait_until(lambda: Path(".f.h5.search").exists())
    run.send_signal(signal.SIGINT)
    assert "--resume" in run.communicate()[1] and run.returncode == 130
    np.testing.assert_array_equal(read("f.h5")["transmission"], earlier.transmission)
