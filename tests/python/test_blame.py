"""What cannot be right is refused or doubted, and the message blames the right thing."""

import json

import episweep
import numpy as np
import pytest
from helpers import cli, run_mod

STOCK = "var x; varexo e; parameters a; a = 1; model; x = x(-1) + a*e; end;"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("model; y = 0.5*y(-1) - 3; q = 0.5*q(+1) + sqrt(1 + y); end;", ["equation 2", "square root"]),
        ("a = -1; model; y = 1; q = y*log(a); end;", ["equation 2", "logarithm"]),
        ("a = 0; model; y = 1 + 2/y(-1); q = y; end;", ["equation 1", "division by zero"]),
        ("model; y = 1; q = log(y); end; steady;", ["equation 2", "logarithm"]),
        ("a = -2; a = a^0.5; model; y = a; q = y; end;", ["m.mod:1", "power"]),
    ],
)
def test_the_operation_that_left_its_domain_is_named(text, words):
    said = run_mod("var y q; parameters a; " + (text if text.startswith("a =") else "a = 1;" + text), periods=4)["said"]
    assert all(word in said for word in words), said


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("(-1)", "(\u22121)", "2212"),
        ("a*e", "a\u00d7e", "00D7"),
        ("a*e", "\u0430*e", "0430"),
        ("x = x", "x\u200b = x", "200B"),
        ("a = 1;", "a = 1\u037e", "037E"),
        ("var x;", "var\u2009x;", "2009"),
    ],
)
def test_a_look_alike_is_named(old, new, code):
    assert f"U+{code}" in run_mod(STOCK.replace(old, new), periods=3)["said"]


@pytest.mark.parametrize("sweep", ["grid.a = [\u22121]", 'outcomes.z = "1 \u2212 a"', 'grid."a\u2212" = [1]'])
def test_a_look_alike_in_a_sweep_file_is_named(sweep):
    assert "U+2212" in run_mod(STOCK, sweep, 3)["said"]


def test_an_objective_at_a_date_past_the_horizon_is_refused():
    sweep = 'optimise.controls.e = { from = 0, to = 1 }\noptimise.maximise = "at(path_x, date) - sum(path_x^2)"\n'
    assert run_mod(STOCK, sweep + "parameters.date = 25", 20)["refused"]
    assert list(run_mod(STOCK, sweep + "grid.date = [20, 25, 2.5]", 20)["status"] == 1) == [True, False, False]


def test_a_derivative_through_a_comparison_gives_no_bound():
    """The total is rate (101 - start), so nearly all of its variance comes from start, whose derivative is 0."""
    sweep = """exogenous.e = "rate*(t >= start)"
        outcomes.total = "last(path_x)"
        sample.count = 64
        sample.ranges = { rate = { from = 0.9, to = 1.1 }, start = { from = 1, to = 100 } }
        output.derivatives = { of = ["total"], by = ["rate", "start"] }"""
    assert "start may act on total through a comparison" in run_mod(STOCK, sweep, 100)["said"]
    measures = json.loads(cli("sensitivity", "s.h5", "--json").stdout)["total"]
    assert measures["start"]["ST_bound"] is None and measures["rate"]["ST_bound"] > 0
    assert np.isnan(episweep.sensitivity(episweep.open("s.h5")).ST_bound.sel(parameter="start")).all()


@pytest.mark.parametrize(
    "sweep", ['grid.a = [1e-8, 1e-7]\noutcomes.z = "1 - last(path_x)"', 'grid.a = [1e-8]\noutput.outcomes = ["last_y"]']
)
def test_single_precision_that_loses_a_small_number_is_refused(sweep):
    text = "var x y; parameters a; a = 1; model; x = x(-1) - a; y = 1 - x; end; initval; x = 1; end;"
    cube = run_mod(text, 'precision = "single"\n' + sweep, 100)
    assert cube["refused"] and "double precision" in cube["said"]


DECAY = "var x; parameters a; a = 0.5; model; x = a*x(-1); end; initval; x = 1; end;"


def test_a_sweeps_own_doubts_are_counted_stored_and_shown():
    doubts = "".join(f'above_{power} = "last(path_x) > 10^-{power}"\n' for power in range(1, 10))
    cube = run_mod(DECAY, f"grid.a = [0.1, 0.5, 0.9]\n[doubts]\n{doubts}", 10)
    stored = episweep.open("s.h5").doubts
    masks = dict(zip(stored.flag_meanings.split(), stored.flag_masks, strict=True))
    for power in range(1, 10):
        np.testing.assert_array_equal(stored & masks[f"above_{power}"] != 0, cube["a"] ** 10 > 10.0**-power)
    assert "above_9" in cube["said"] and "above_9" in cli("show", "s.h5").stderr


def test_a_path_that_ends_far_from_its_terminal_values_is_doubted():
    text = "var x q; model; x = 0.95*x(-1); q = 0.9*q(+1) + x; end; histval; x(0) = 1; end;"
    assert list(run_mod(text, "grid.horizon = [10, 600]")["doubts"]) == [1, 0]


def test_a_planners_first_order_conditions_are_not_taken_for_comparisons():
    text = """var c k; varexo a; parameters alpha beta; alpha = 0.33; beta = 0.99;
        model; c + k = exp(a)*k(-1)^alpha + 0.975*k(-1); end;
        planner_objective log(c); ramsey_model(planner_discount = beta);
        initval; k = 28; c = 2.3; end; steady;"""
    sweep = """exogenous.a = "0.1"
        outcomes.z = "first(path_c)"
        output.derivatives = { of = ["z"], by = ["beta"] }"""
    found = run_mod(text, sweep, 200)
    assert found["status"] == 1 and "through a comparison" not in found["said"]
