"""`episweep.load`, and `solve` on a sweep. The expected numbers are a run's, or a closed form's."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import episweep
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import SWEEPS

# y(t) = g (1 - a^t) / (1 - a) + e(t), where g = 2 b.
DECAY = """
var x y; varexo e; parameters a b g;
a = 0.5; b = 1; g = 2*b;
model; x = a*x(-1) + g; y = x + e; end;
perfect_foresight_setup(periods = 4); perfect_foresight_solver;
"""
PAPER = {
    "model": "decay.mod",
    "grid": {"rate": [0, 1]},
    "exogenous": {"e": "rate * t"},
    "outcomes": {"end": "last(path_y)", "start": "first(path_y)"},
    "output": {"paths": ["y"]},
}


def last_y(a=0.5, b=1.0, rate=0.0, periods=4):
    return 2 * b * (1 - a**periods) / (1 - a) + rate * periods


@pytest.fixture
def paper():
    Path("decay.mod").write_text(DECAY)
    return episweep.load(PAPER)


def test_one_scenario_has_the_bits_of_a_run():
    shutil.copy(SWEEPS / "models" / "sir-macro.mod", ".")
    ranges = {"mortality": {"from": 0.001, "to": 0.01}, "epsilon": {"from": 1e-6, "to": 1e-3}}
    sweep = {"model": "sir-macro.mod", "sample": {"count": 40, "ranges": ranges}, "output": {"paths": ["I"]}}
    cube = episweep.run(sweep)
    model = episweep.load(sweep)
    function = model.function(list(ranges), ["last_D", "max_I"])
    for draw in (0, 17, 39):
        point = {name: cube[name].item(draw) for name in ranges}
        one = model.solve(**point)
        for name in ("last_D", "min_C", "path_I", "iterations"):
            np.testing.assert_array_equal(one[name], cube[name][draw])
        assert function(list(point.values())).tolist() == [cube.last_D[draw], cube.max_I[draw]]


@pytest.mark.parametrize(
    "inputs",
    [
        {},
        {"mortality": [0.002, 0.004, 2], "paths": "infected"},
        {"mortality": 0.004, "region": "CE"},
        {"alpha_work": [0.1, 0.2], "region": ["SP", "AM"], "horizon": 60},
        {"policy": "window", "containment": 0.3, "containment_weeks": [10, 20], "precision": "single"},
        {"kappa": xr.DataArray([0.1, 0.2], coords={"kappa": [0.1, 0.2]}), "paths": "all"},
        {"exogenous": {"containment": np.full((2, 250), 0.1)}, "derivatives": {"of": "deaths", "by": "kappa"}},
    ],
)
def test_it_gives_what_solve_gives(inputs):
    loaded, once = episweep.load("sir-macro").solve(**inputs), episweep.solve("sir-macro", **inputs)
    xr.testing.assert_identical(loaded.drop_attrs(deep=False), once.drop_attrs(deep=False))
    numbers = {name: value for name, value in once.attrs.items() if not isinstance(value, str)}
    assert {name: loaded.attrs[name] for name in numbers} == numbers


def test_other_parameters_need_no_file(paper):
    Path("decay.mod").unlink()
    np.testing.assert_allclose(paper.solve(rate=1.0, a=[0.2, 0.7]).end, last_y(np.array([0.2, 0.7]), rate=1))
    np.testing.assert_allclose(paper.solve(rate=[0, 2], b=3).end, last_y(b=3, rate=np.array([0, 2])))
    np.testing.assert_allclose(paper.solve(rate=0, g=1).path_y, [1, 1.5, 1.75, 1.875])
    assert {"a", "rate"} <= set(paper.parameters.index) and "end" in paper.outcomes.index and "y" in paper.paths.index


def test_results_share_nothing(paper):
    first = paper.solve(rate=1.0)
    first.attrs["model"] = first.end.attrs["units"] = first.period.attrs["units"] = "changed"
    second = paper.solve(rate=2.0)
    assert "changed" not in (second.attrs["model"], second.end.attrs["units"], second.period.attrs["units"])
    assert (first.attrs["rate"], first.end, second.path_y.sel(period=4)) == (1, last_y(rate=1), last_y(rate=2))


def test_a_call_replaces_the_sweeps_values_and_its_horizon(paper):
    model = episweep.load(PAPER, set={"rate": 1, "a": 0.25, "derived.b": "2 * rate"})
    assert model.solve().end == pytest.approx(last_y(0.25, 2, 1))
    assert model.solve(a=0.75, b=1, rate=0).end == pytest.approx(last_y(0.75))
    assert model.solve(horizon=6).end == pytest.approx(last_y(0.25, 2, 1, 6))
    Path("decay.mod").write_text(DECAY.replace("2*b", "3*b"))
    with pytest.raises(episweep.InputError, match="changed since it was loaded"):
        model.solve(horizon=7)


def test_paths_may_change_from_call_to_call(paper):
    model = episweep.load("decay.mod")
    for shock in (1.0, 5.0):
        assert model.solve(exogenous={"e": [0, 0, 0, shock]}).last_y == pytest.approx(last_y() + shock)


def test_a_function_and_its_jacobian_are_the_closed_forms(paper):
    function = paper.function(["a", "b"], ["end", "start"], rate=1)
    a, b = np.array([0.2, 0.5, 0.9]), np.array([1.0, 2.0, 3.0])
    points = np.stack([a, b], axis=1)
    np.testing.assert_allclose(function(points), np.stack([last_y(a, b, 1), 2 * b + 1], axis=1))
    slopes = [[2 * b * (1 + 2 * a + 3 * a**2), last_y(a)], [0 * a, 2 + 0 * a]]
    np.testing.assert_allclose(function.jacobian(points), np.moveaxis(slopes, -1, 0), atol=1e-12)
    assert function(points[0]).shape == (2,) and function.jacobian(points[:0]).shape == (0, 2, 2)
    np.testing.assert_array_equal(function(np.tile(points, (4000, 1))), np.tile(function(points), (4000, 1)))


def test_an_unsolved_point_is_nan():
    function = episweep.load("sir-macro").function("mortality", "deaths")
    assert np.isnan(function([[0.003], [2]])).tolist() == [[False], [True]]
    assert np.isnan(function.jacobian([[0.003], [np.nan]])).ravel().tolist() == [False, True]


def test_the_sweeps_search_is_made_for_each_point():
    targets = {"parameters": {"mortality": {"from": 0, "to": 0.02}}, "targets": {"deaths": "wanted"}}
    function = episweep.load({"model": "sir-macro", "calibrate": targets}).function("wanted", ["deaths", "mortality"])
    (deaths, mortality), _ = function([[0.002], [0.003]])
    assert deaths == pytest.approx(0.002, rel=1e-5) == episweep.solve("sir-macro", mortality=mortality).deaths.item()


def test_threads_may_share_a_model(paper):
    rates = np.arange(200.0)
    with ThreadPoolExecutor(4) as pool:
        ends = list(pool.map(lambda rate: paper.solve(rate=rate, **{"ab"[int(rate) % 2]: 0.5}).end.item(), rates))
    np.testing.assert_allclose(ends, last_y(b=np.tile([1, 0.5], 100), rate=rates))


def test_solve_and_models_take_a_sweep(paper):
    assert episweep.solve(PAPER, rate=2, set={"b": 3}).end == pytest.approx(last_y(b=3, rate=2))
    Path("paper").mkdir()
    Path("decay.mod").rename("paper/decay.mod")
    Path("paper/s.toml").write_text('model = "decay.mod"\nparameters.a = 0.25\noutcomes.end = "last(path_y)"')
    assert episweep.solve("paper/s.toml", b=[1, 2]).end.values == pytest.approx(last_y(0.25, np.array([1, 2])))
    assert "a" in episweep.models({"model": "paper/decay.mod"}).parameters.index


def test_a_users_name_wins_over_a_built_in_outcome():
    sweep = {"model": "sir-macro", "outcomes": {"deaths": "peak_week * max(path_infected)"}}
    result = episweep.solve(sweep, peak_week=2)
    assert result.deaths == 2 * result.peak_infected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.solve(), "rate has no value"),
        (lambda model: model.solve(rate=1, aa=1), "no parameter 'aa'"),
        (lambda model: model.solve(rate=np.nan), "out of range"),
        (lambda model: model.solve(rate=1, exogenous={"e": np.zeros(4)}), "formula for e too"),
        (lambda model: model.function("rate", "edn"), "no outcome 'edn'"),
        (lambda model: model.function(["rate", "rate"], "end"), "named twice"),
        (lambda model: model.function("a", "end", rate=[1, 2]), "several values"),
        (lambda model: model.function("rate", "end")([1, 2]), "last axis has rate"),
        (
            lambda _: episweep.load(
                {"model": "sir-macro", "optimise": {"parameters": {"kappa": {"from": 0, "to": 1}}, "across": "row"}}
            ),
            "only a run",
        ),
    ],
)
def test_bad_input_is_refused(paper, call, message):
    with pytest.raises(episweep.InputError, match=message):
        call(paper)


def test_a_file_that_a_call_names_is_read_at_each_call():
    model = episweep.load("sir-macro", horizon=100)
    for rate in (0.1, 0.3):
        Path("rates.csv").write_text("week,rate\n" + "".join(f"{week},{rate}\n" for week in range(90)))
        found = model.solve(policy="path", containment_file="rates.csv")
        window = model.solve(policy="window", containment=rate, containment_start=0, containment_weeks=90)
        assert found.deaths.item() == pytest.approx(window.deaths.item(), rel=1e-8)


@pytest.mark.usefixtures("interpreted")
def test_a_model_is_not_read_again_once_a_file_that_it_includes_has_changed():
    Path("with_part.mod").write_text(DECAY.replace("b = 1;", '\n@#include "part.mod"\n'))
    Path("part.mod").write_text("b = 3;\n")
    model = episweep.load("with_part.mod")
    Path("part.mod").write_text("b = 30;\n")
    assert model.solve().last_y.item() == pytest.approx(last_y(b=3))
    with pytest.raises(episweep.InputError, match=r"part\.mod has changed since it was loaded"):
        model.solve(horizon=8)


def test_a_data_frames_columns_are_taken_by_name():
    function = episweep.load("sir-macro").function(["mortality", "epsilon"], ["deaths"])
    swapped = pd.DataFrame({"epsilon": [1e-4], "mortality": [0.004]})
    np.testing.assert_array_equal(function(swapped), function([[0.004, 1e-4]]))


def test_a_difference_of_two_outcomes_has_the_difference_of_their_derivatives():
    model = episweep.load({"model": "sir-macro", "outcomes": {"gap": "peak_infected - deaths"}})
    gap, peak, deaths = model.function(["mortality"], ["gap", "peak_infected", "deaths"]).jacobian([0.004])[:, 0]
    assert gap == pytest.approx(peak - deaths, rel=1e-12)


@pytest.mark.usefixtures("interpreted")
@pytest.mark.filterwarnings("ignore:.*stands in")
@pytest.mark.parametrize(
    ("lines", "settings"),
    [
        ("n = 2;\nb = 1;\nif n > 2\n initval; x = 0; end;\n b = 3;\nelse\n b = n;\nend", {}),
        ("load start\nb = numel(1:n);", {"n": 2}),
    ],
)
def test_a_single_value_may_decide_which_statements_run(lines, settings):
    Path("steered.mod").write_text(DECAY.replace("b = 1;", f"\n{lines}\n"))
    model = episweep.load("steered.mod", set=settings)
    a = np.array([0.2, 0.7])
    for n in (3, 1, 2, 3):
        np.testing.assert_allclose(model.solve(n=n, a=a).last_y, last_y(a, n))
        np.testing.assert_allclose(model.function("a", "last_y", n=n)(a[:, None])[:, 0], last_y(a, n))
