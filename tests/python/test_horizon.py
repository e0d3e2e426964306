"""A horizon that is too short is lengthened or doubted. What is expected is the same sweep at a longer one."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import CARD, SWEEPS, assert_same, cli, read, refusal, run_mod, run_on, run_text, sets

OUTLASTS = 4  # the doubt outlasts_horizon
SLOW_EPIDEMICS = """model = "sir-macro"
grid.attack_rate = [0.6, 0.35, 0.2, 0.1]
outcomes = { dead = "last(path_deaths)", crowded = "sum(path_infected)" }
output = { paths = ["infected"], derivatives = { of = ["deaths", "dead"], by = ["mortality"] } }
"""


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_each_scenario_is_that_of_its_solved_horizon(backend):
    found = run_on(backend, SLOW_EPIDEMICS)
    assert list(found["solved_horizon"]) == [250, 500, 1000, 2000] and not found["doubts"].any()
    given = run_on(backend, SLOW_EPIDEMICS + "grid.horizon = [250, 500, 1000, 2000]")
    for name in found.keys() - {"attack_rate", "week", "solved_horizon", "path_infected"}:
        np.testing.assert_array_equal(found[name], given[name].diagonal(), name)
    np.testing.assert_array_equal(found["path_infected"], given["path_infected"].diagonal().T[:, :250])


def test_the_wide_box_is_within_a_thousandth_of_a_very_long_horizon():
    few = sets("sample.count=1024")
    cli("run", SWEEPS / "wide-box.toml", *few, "-o", "default.h5")
    cli("run", SWEEPS / "wide-box.toml", *few, "-o", "long.h5", *sets("horizon=5000"))
    found, expected = read("default.h5"), read("long.h5")
    for name in ("deaths", "peak_infected", "welfare_change"):
        np.testing.assert_allclose(found[name], expected[name], 1.1e-3)
    cli("run", SWEEPS / "wide-box.toml", *few, "-o", "alone.h5", "--batch-size", "7")
    assert_same("alone.h5", found)
    with h5py.File("default.h5") as cube:
        assert "report_week" not in cube.attrs


@pytest.mark.parametrize(
    "policy",
    [
        'policy = "window", containment = 10, containment_weeks = 240',
        'policy = "window", containment = 10, containment_weeks = 300',
        'policy = "window", containment = 0.3, containment_start = 260, containment_weeks = 10',
        'policy = "path", containment_file = "rates.csv"',
        'policy = "optimal", attack_rate = 0.3',
    ],
)
def test_a_policy_that_delays_the_epidemic_or_outlasts_the_horizon(policy):
    Path("rates.csv").write_text("week,rate\n" + "".join(f"{week},10\n" for week in range(280)))
    found = run_text(f'model = "sir-macro"\nparameters = {{ {policy} }}')
    expected = run_text(f'model = "sir-macro"\nparameters = {{ {policy}, horizon = 3000 }}')
    assert found["solved_horizon"] > 250 and found["doubts"] == 0
    for name in ("deaths", "welfare_change"):
        assert found[name] == pytest.approx(expected[name], 1e-3)


def test_a_sum_that_would_grow_with_the_span_ends_at_250_weeks():
    text = """model = "sir-macro"
grid.attack_rate = [0.6, 0.34, 0.2]
[outcomes]
years_lost = "sum(path_deaths)"
level = "sum(1 + path_infected)"
usual = "mean(path_consumption)"
crowded = "sum(path_infected > 0.001)"
[output]
paths = ["deaths", "infected", "consumption"]
derivatives = { of = ["level"], by = ["mortality"] }
"""
    found, long = run_text(text), run_text(text, *sets("horizon=3000"))
    assert list(found["solved_horizon"]) == [250, 500, 1000] and list(found["doubts"]) == [0, 0, OUTLASTS]
    np.testing.assert_allclose(found["years_lost"], found["path_deaths"].sum(-1), 1e-12)
    np.testing.assert_allclose(found["usual"], found["path_consumption"].mean(-1), 1e-12)
    np.testing.assert_array_equal(found["crowded"], long["crowded"])
    below, above = (run_text(text, *sets(f"mortality={0.003 + change}"))["level"] for change in (-1e-6, 1e-6))
    np.testing.assert_allclose(found["d_level_d_mortality"], (above - below) / 2e-6, 1e-4)


def test_a_date_past_250_weeks_is_no_value_for_just_the_slow_epidemics():
    Path("s.toml").write_text('model = "sir-macro"\noutcomes.z = "at(path_deaths, 312)"')
    assert "horizon = 624" in refusal("run", "s.toml")
    swept = run_text(
        'model = "sir-macro"\ngrid = { attack_rate = [0.6, 0.2], w = [100, 312] }\noutcomes.z = "at(path_deaths, w)"'
    )
    assert np.isnan(swept["z"]).tolist() == [[False, True]] * 2


def test_a_tax_with_no_end_goes_on_and_has_no_welfare_to_compare():
    text = 'model = "sir-macro"\nparameters = { policy = "window", containment = 0.1 }\ngrid.attack_rate = [0.6, 0.3]'
    found, long = run_text(text), run_text(text, *sets("horizon=3000"))
    np.testing.assert_allclose(found["deaths"], long["deaths"], 2e-3)
    assert np.isnan(found["welfare_change"]).tolist() == [False, True] and list(found["doubts"]) == [0, OUTLASTS]


def test_a_forced_tax_keeps_one_horizon_for_all():
    found = run_text(
        'model = "sir-macro"\nparameters = { policy = "optimal", containment_min = 0.05 }\ngrid.attack_rate = [0.3]'
    )
    assert "solved_horizon" not in found and found["doubts"].all()


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_summary_adds_up_the_longer_solutions(backend):
    text = 'model = "sir-macro"\nsample = { count = 40, ranges.attack_rate = { from = 0.25, to = 0.6 } }\n'
    text += 'output = { outcomes = ["deaths"], paths = ["infected"] }\n'
    stored, summary = run_on(backend, text), run_on(backend, text + "summary.keep = 2")
    assert summary["mean_of_deaths"] == pytest.approx(stored["deaths"].mean(), 1e-9)
    np.testing.assert_allclose(summary["mean_of_path_infected"], stored["path_infected"].mean(0), 1e-6)


def test_a_calibration_meets_its_target_at_the_longer_horizon():
    text = (
        'model = "sir-macro"\n[calibrate]\nparameters.attack_rate = { from = 0.1, to = 0.7 }\ntargets.deaths = 0.0006'
    )
    rate = run_text(text)["attack_rate"]
    assert run_text(f'model = "sir-macro"\nparameters = {{ attack_rate = {rate}, horizon = 3000 }}')[
        "deaths"
    ] == pytest.approx(0.0006, 1e-3)


def test_reuse_does_not_mix_a_fixed_horizon_with_a_lengthened_one():
    Path("s.toml").write_text('model = "sir-macro"\ngrid.attack_rate = [0.6, 0.2]\noutput.outcomes = ["deaths"]')
    cli("run", "s.toml", "-o", "fixed.h5", *sets("horizon=250"))
    assert "Reused 0 " in cli("run", "s.toml", "-o", "open.h5", "--reuse", "fixed.h5").stderr
    assert "Reused 0 " in cli("run", "s.toml", "-o", "a.h5", "--reuse", "open.h5", *sets("horizon=250")).stderr
    assert "Reused 2 " in cli("run", "s.toml", "-o", "b.h5", "--reuse", "open.h5").stderr


GROWTH = """var c k; parameters alpha beta delta; alpha = 0.33; beta = 0.99; delta = 0.025;
model; c + k = k(-1)^alpha + (1 - delta)*k(-1); 1/c = beta/c(+1)*(alpha*k^(alpha - 1) + 1 - delta); end;
initval; k = 10; end; endval; k = 28; c = 2; end; steady;
"""


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_mod_file_is_doubted_just_where_the_horizon_moves_a_result(backend):
    run_mod(GROWTH, periods=20)
    cube = run_on(backend, 'model = "m.mod"\ngrid.horizon = [5, 10, 20, 40, 80, 160]\noutcomes.z = "first(path_c)"')
    moves = np.abs(cube["z"][:-1] / cube["z"][1:] - 1) > 0.01
    assert moves[0] and not moves[-1] and list(cube["doubts"][:-1] & 1) == list(moves)


def test_an_epidemic_that_has_yet_to_return_is_doubted():
    text = """var S I D V; varexo m; model; S = S(-1) - 0.9*(1 - m)*S(-1)*I(-1);
I = 0.5*I(-1) + 0.9*(1 - m)*S(-1)*I(-1); D = D(-1) + 0.005*I(-1); V = -I + 0.99*V(+1); end;
initval; S = 1; I = 0.0001; end; endval; S = 1; I = 0; end;"""
    sweep = (
        'grid.weeks = [0, 60, 76, 87]\nexogenous.m = "0.8*(t >= 15 and t < 15 + weeks)"\noutcomes.z = "last(path_D)"\n'
    )
    run_mod(text, periods=100)
    short, long = (run_text(f'model = "m.mod"\n{sweep}parameters.horizon = {periods}') for periods in (100, 200))
    assert list(short["doubts"] & 1) == list(long["z"] > 1.01 * short["z"]) == [0, 1, 1, 1]


def test_verify_doubts_a_horizon_that_matters_and_does_not_fail():
    def result(*settings):
        checks = json.loads(cli("verify", SWEEPS / "wide-box.toml", "--json", *sets(*settings)).stdout)["checks"]
        return next(check["result"] for check in checks if check["check"] == "a horizon twice as long")

    assert (result(), result("horizon=150")) == ("passed", "doubted")
