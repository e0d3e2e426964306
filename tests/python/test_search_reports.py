"""What a search says of itself: how near it came, how far it has got, and whether other points beat its optimum."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import episweep
import numpy as np
import pandas as pd
import pytest
from episweep import _options, plots
from helpers import SWEEPS, cli, read

# Here x is u, times a. So every answer below follows by hand.
MODEL = """var x; varexo u; parameters a b c;
a = 1; b = 0; c = 0;
model; x = a*u + b + c; end;
initval; x = 0; u = 0; end;
perfect_foresight_setup(periods = 12); perfect_foresight_solver;
"""
CONTROL = "optimise.controls.u = { from = 1, to = 2 }\noptimise.maximise = '-sum((path_x - 1.5)^2)'\n"


@pytest.fixture(autouse=True)
def interpreted(monkeypatch):
    monkeypatch.setenv("EPISWEEP_INTERPRET", "1")


def write(sweep):
    Path("m.mod").write_text(MODEL)
    Path("s.toml").write_text("model = 'm.mod'\n" + sweep)
    return "s.toml"


def warnings_of(sweep, expect=3):
    said = cli("run", write(sweep), "-q", expect=expect).stderr
    assert said == cli("show", "s.h5").stderr
    return said


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        ("path_x <= 0.5", "The lowest cap that can be met in path_x <= 0.5 is 1"),
        ("path_x >= 3", "The highest floor that can be met in path_x >= 3 is 2"),
        ("path_x <= 0.25 * path_u", "The least gap between the sides of path_x <= 0.25 * path_u is 0.75"),
    ],
)
def test_a_constraint_that_cannot_be_met_says_how_near_it_came(constraint, words):
    said = warnings_of(CONTROL + f"optimise.subject_to.limit = '{constraint}'")
    assert f"was found to meet subject_to. {words}\n" in said


def test_many_misses_give_a_range_and_reach_exports_and_python():
    sweep = CONTROL + "grid.a = [0.3, 1, 2]\noptimise.subject_to = { limit = 'path_x <= 0.5', loose = 'path_x <= 9' }"
    said = warnings_of(sweep, expect=0)
    assert "2 of 3 scenarios are infeasible" in said and "path_x <= 0.5 is from 1 to 2, and nearest_limit has" in said
    assert "path_x <= 9" not in said
    cli("export", "s.h5", "-o", "s.csv")
    for nearest in (pd.read_csv("s.csv").nearest_limit, episweep.open("s.h5").nearest_limit):
        np.testing.assert_allclose(nearest, [np.nan, 1, 2], rtol=1e-5)


def test_a_target_out_of_reach_is_named_with_its_nearest_value():
    said = warnings_of(
        "outcomes.level = 'first(path_x)'\ncalibrate.parameters.b = { from = 0, to = 2 }\ncalibrate.targets.level = 5"
    )
    assert "meet its targets. The nearest value to the target for level is 2\n" in said


def test_an_arbitrary_answer_gets_its_advice():
    chosen = "grid.a = [0, 1]\noptimise.parameters.b = { from = 0, to = 2 }\n"
    said = warnings_of(chosen + "optimise.maximise = '1 + a * sum(path_x)'", expect=0)
    assert "(objective_unmoved): the objective is the same whatever is chosen" in said
    Path("s.h5").unlink()
    said = warnings_of(
        "grid.a = [0, 1]\noutcomes = { one = 'first(path_x)', two = 'last(path_x) + a * (b - 0.5)' }\n"
        "calibrate.parameters = { b = { from = 0, to = 2 }, c = { from = 0, to = 2 } }\n"
        "calibrate.targets = { one = 1, two = 1 }",
        expect=0,
    )
    assert "(targets_leave_freedom): other values of the parameters meet the targets" in said


class Seen(Exception):
    pass


def watch_progress(monkeypatch, report):
    """Gives `report` the count and the activity of each update of Python's bar."""
    bar = SimpleNamespace(n=0, activity="", close=lambda: None)
    bar.set_postfix_str = lambda text, refresh: setattr(bar, "activity", text)
    bar.update = lambda done: report(done, bar.activity)
    monkeypatch.setattr(_options, "_make_bar", lambda *_: bar)


def test_a_choice_across_draws_reports_its_share_after_every_trial(monkeypatch):
    shares = []
    watch_progress(monkeypatch, lambda done, activity: activity.startswith("choosing") and shares.append(done / 16))
    episweep.run(SWEEPS / "one-policy.toml", set={"sample.count": 16}, progress=True)
    assert shares[0] == 0 and 0.75 < max(shares) < 1
    assert np.abs(np.diff(shares)).max() < 0.15


# Both would take minutes or more, and are stopped at their first sign of progress.
@pytest.mark.parametrize(
    "choice",
    [
        "optimise.parameters = { b = { from = 0, to = 1 }, c = { from = 0, to = 1 } }\n" + CONTROL,
        CONTROL + "optimise.subject_to.limit = 'path_x <= 1.2'",
    ],
)
def test_a_search_reports_progress_before_its_scenario_is_done(monkeypatch, choice):
    def report(done, _):
        if done % 1 > 0:
            raise Seen

    watch_progress(monkeypatch, report)
    sweep = write(choice + "\nparameters.horizon = 4000\ngrid.a = { from = 1, to = 1.1, count = 100000 }\n")
    with pytest.raises(Seen):
        episweep.run(sweep, set={"output.outcomes": ["objective"]}, threads=1, skip_checks=True, progress=True)


def optimum_check(sweep, expect=0):
    report = json.loads(cli("verify", write(sweep), "--json", "--backend", "cpu", expect=expect).stdout)
    (check,) = (check for check in report["checks"] if check["check"] == "optimum against other points")
    return check


# The search climbs to 12 at x = 0.2, and none of its starts or steps leads to the plateau of about 23 around 0.7.
PLATEAU = """optimise.controls.u = { from = 0, to = 1 }
optimise.maximise = 'sum(1 - (path_x - 0.2)^2 + 1.16 * exp(-((path_x - 0.7) / 0.04)^6))'
"""
ACROSS = "sample = { count = 20, ranges.b = { from = 0, to = 0.001 } }\noptimise.across = 'sample'\n"


@pytest.mark.parametrize("draws", ["", ACROSS])
def test_verify_fails_where_another_point_beats_the_optimum(draws):
    check = optimum_check(PLATEAU + draws, expect=1)
    found = re.search(r"optimum is ([\d.]+), and other controls give ([\d.]+)\. ", check["finding"])
    assert float(found[1]) == pytest.approx(12, rel=1e-4) and 13 < float(found[2]) < 24


def test_a_long_run_does_not_start_where_another_point_beats_the_optimum():
    draws = "sample = { count = 4000000000, ranges.b = { from = 0, to = 0.001 } }\nsummary = {}"
    said = cli("run", write(PLATEAU + draws), expect=1).stderr
    assert "the check of optimum against other points failed" in said and not Path("s.h5").exists()


def test_verify_does_not_count_a_better_point_that_breaks_a_constraint():
    assert optimum_check(PLATEAU + "optimise.subject_to.limit = 'path_x <= 0.4'")["result"] == "passed"


# In each of these a point that the search was not free to choose would be better.
WAVE = "optimise.maximise = '-sum((path_x - 0.1 * t - 50 * b)^2)'\n"


@pytest.mark.parametrize(
    "sweep",
    [
        WAVE + "optimise.controls.u = { from = 0, to = 2, every = 5 }",
        WAVE + "optimise.controls.u = { from = 0, to = 2, periods = [3, 10], every = 3 }",
        WAVE + "optimise.controls.u = { from = 0, to = 0.5 }\ngrid.horizon = [7, 12]",
        WAVE + "optimise.controls.u = { from = 0, to = 2, every = 4 }\noptimise.learnt_in = 7\n" + ACROSS,
        WAVE + "optimise.parameters.c = { from = -3, to = 3 }\noptimise.criterion = 'worst'\n" + ACROSS,
        WAVE + "optimise.controls.u = { from = 0, to = 0.5 }\noptimise.parameters.a = { from = 1, to = 2 }",
        WAVE + "optimise.parameters.c = { from = -3, to = 3, whole = true }",
        WAVE + "optimise.parameters.c = { from = -3, to = 3 }\n" + ACROSS,
        "optimise.minimise = '(first(path_x) - 0.3)^2'\noptimise.parameters.c = { from = -3, to = 3 }",
    ],
)
def test_verify_passes_a_true_optimum(sweep):
    check = optimum_check(sweep)
    assert check["result"] == "passed" and check["scenarios"] > 0 and check["worst_gap"] < 1e-6


@pytest.mark.parametrize("setting", ["grid.horizon=[60, 250]", "grid.attack_rate=[0.25, 0.6]", "containment_start=40"])
def test_verify_passes_what_a_models_own_search_finds(setting):
    Path("s.toml").write_text("model = 'sir-macro'\noptimise.controls.containment = { from = 0, to = 2 }")
    said = cli("verify", "s.toml", "--backend", "cpu", "--set", setting).stdout
    assert re.search(r"optimum against other points +[12] .* passed", said)


def test_the_value_of_learning_is_drawn_between_its_limits():
    few = {"sample.count": 4}
    cube = episweep.run(SWEEPS / "value-of-learning.toml", set=few | {"grid.learning_week": [0, 30, 250]})
    curve, perfect, common = (line.get_ydata() for line in plots.value_of_learning(cube).axes[0].lines)
    # The other sweep finds the value of perfect information from each draw's own search.
    cli("run", SWEEPS / "one-policy.toml", "--set", "sample.count=4")
    assert perfect[0] == pytest.approx(read("one-policy.h5")["evpi"], rel=1e-4)
    assert perfect[0] == curve[0] > curve[1] > common[0] == 0 and len(curve) == 2
