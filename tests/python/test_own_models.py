"""Models from .mod files give Dynare's solutions, and the built-in model's."""

import json
import runpy
import shutil
from pathlib import Path

import episweep
import h5py
import numpy as np
import pytest
from helpers import (
    CARD,
    MODELS,
    ROOT,
    SWEEPS,
    assert_close,
    assert_same,
    cli,
    dynares,
    needs_emulator,
    on_emulator,
    read,
    refusal,
    run_on,
    run_text,
    sets,
)

FILES = {path.stem: path for folder in (SWEEPS / "models", MODELS) for path in folder.glob("*.mod")}
SOLVED_BY_DYNARE = ["sir-macro", "two-sector", "two-strain", "growth", "lower-bound", "sectors"]
SIR_MACRO = f'model = "{FILES["sir-macro"]}"\n'
AS_BUILT_IN = """[outcomes]
deaths = "last(path_D)"
peak_infected = "max(epsilon, max(path_I * (t < horizon)))"  # period t ends with week t's infected
consumption_trough = "min(path_C) - 1"
welfare_change = "(1 - epsilon) * first(path_Us) + epsilon * first(path_Ui)"
"""
OUTCOMES = ["deaths", "peak_infected", "consumption_trough", "welfare_change"]
WIDE_BOXES = {
    "sir-macro": """contact_rate = { from = 0.5, to = 0.96 }
        alpha_other = { from = 0, to = 1 }
        at_work = { from = 0, to = 1 }
        epsilon = { from = 1e-7, to = 1e-2, scale = "log" }
        mortality = { from = 0.001, to = 0.05 }
        kappa = { from = 0, to = 5 }
        annual_beta = { from = 0.94, to = 0.98 }
        weekly_income = { from = 200, to = 1200 }
        [derived]
        alpha_work = "at_work * (1 - alpha_other)"
        """,
    "two-sector": """eta = { from = 1.5, to = 30 }
        phi1 = { from = 0.05, to = 1 }
        pi_s = { from = 3e-7, to = 8e-7 }
        mortality = { from = 0.001, to = 0.03 }
        epsilon = { from = 1e-6, to = 1e-2, scale = "log" }
        pi_a = { from = 0, to = 0.3 }""",
    "two-strain": """r0 = { from = 1.2, to = 2.2 }
        advantage = { from = 1, to = 2 }
        escape = { from = 0, to = 1 }
        immunity_weeks = { from = 52, to = 520 }
        mortality = { from = 0.001, to = 0.02 }
        kappa = { from = 0, to = 2 }
        epsilon = { from = 1e-6, to = 1e-2, scale = "log" }""",
}


def wide_box(name, count):
    return f'model = "{FILES[name]}"\nsample.count = {count}\n[sample.ranges]\n{WIDE_BOXES[name]}\n'


@pytest.mark.parametrize("backend", ["cpu", "scalar", CARD])
@pytest.mark.parametrize("name", SOLVED_BY_DYNARE)
def test_dynares_solution(name, backend):
    expected = dynares(name)
    periods = expected.pop("period")
    Path("s.toml").write_text(f'model = "{FILES[name]}"\noutput.paths = "all"')
    cube = run_on(backend)
    np.testing.assert_array_equal(cube["period"], periods)
    for own, values in expected.items():
        np.testing.assert_allclose(cube[f"path_{own}"], values, 1e-7, 1e-10, err_msg=own)


def test_the_bounds_in_the_test_models_bind():
    assert 3 < (dynares("lower-bound")["r"] == 0).sum() < 30
    sectors = dynares("sectors")
    assert (sectors["price_mill"] > 0.01).any() and sectors["i_mill"].min() > -1e-12 > sectors["i_shop"].min()


@pytest.mark.parametrize(
    ("name", "compartments"), [("sir-macro", "S I R D"), ("two-sector", "S I R D"), ("two-strain", "S I1 I2 R1 R2 D")]
)
def test_a_wide_box_is_solved_and_loses_nobody(name, compartments):
    """No equation says that the compartments add up to 1, or that all that is made is consumed."""
    people = " + ".join(f"path_{own}" for own in compartments.split())
    outcomes = f'[outcomes]\nlost = "max(abs({people} - 1))"\nunsold = "max(abs(path_N - path_C))"'
    cube = run_text(wide_box(name, 2048) + outcomes)
    solved = cube["status"] == 1
    assert (~solved).sum() <= 2
    assert cube["lost"][solved].max() < 1e-10
    assert name == "two-sector" or cube["unsold"][solved].max() < 1e-10  # there C is a bundle


def test_sir_macro_agrees_with_the_built_in_model_over_its_wide_box():
    own = run_text(wide_box("sir-macro", 2048) + AS_BUILT_IN)
    inputs = {
        name: own[name] for name in ("alpha_work", "alpha_other", "epsilon", "mortality", "kappa", "weekly_income")
    }
    # The attack rate that each contact rate gives, if nobody changes behaviour.
    susceptible, infected = 1 - own["epsilon"], own["epsilon"]
    for _ in range(250):
        new = own["contact_rate"] * susceptible * infected
        susceptible, infected = susceptible - new, (1 - 7 / 18) * infected + new
    built_in = episweep.solve(
        "sir-macro", **inputs, discount=own["annual_beta"], attack_rate=1 - susceptible - infected, horizon=250
    )
    solved = own["status"] == 1
    assert solved.mean() >= 0.999
    for name in OUTCOMES:
        np.testing.assert_allclose(own[name][solved], built_in[name][solved], 1e-7, 1e-12, err_msg=name)


def test_an_exogenous_path_is_the_built_in_window():
    cube = run_text(SIR_MACRO + 'grid.rate = [0, 0.3]\nexogenous.mu = "rate * (t > 20 and t <= 60)"\n' + AS_BUILT_IN)
    window = episweep.solve(
        "sir-macro", policy="window", containment=[0, 0.3], containment_start=20, containment_weeks=40
    )
    for name in OUTCOMES:
        np.testing.assert_allclose(cube[name], window[name], 1e-7, err_msg=name)


def test_the_comparison_of_krueger_uhlig_and_xie():
    cube = episweep.run(SWEEPS / "models" / "two-sector.toml").sel(eta=10, phi1=[0.2, 1])
    np.testing.assert_allclose(cube.consumption_trough, [-0.0159, -0.0998], atol=5e-5)
    np.testing.assert_allclose(cube.first_year_deaths, [0.000171, 0.000885], atol=5e-7)


@pytest.mark.parametrize(
    ("name", "line", "setting"),
    [
        ("growth", "gain = 0.1;", "gain = 0.2"),  # moves an assignment, a steady state and a shock
        ("growth", "delta = 0.025;", "delta = 0.04"),
        ("lower-bound", "beta = 0.99;", "beta = 0.995"),
        ("sir-macro", "epsilon        = 100/45919049;", "epsilon = 0.01"),
        ("sir-macro", "pi_d = mortality*7/infection_days;", "pi_d = 0.004"),
    ],
)
def test_a_parameter_that_is_given_is_as_if_the_file_had_it(name, line, setting):
    text = FILES[name].read_text()
    assert line in text
    Path("edited.mod").write_text(text.replace(line, setting + ";"))
    expected = run_text('model = "edited.mod"')
    key, value = setting.split(" = ")
    cube = run_text(f'model = "{FILES[name]}"\ngrid.{key} = [{value}]')
    for own in expected:
        if own.startswith(("last_", "min_", "max_")):
            np.testing.assert_allclose(cube[own][0], expected[own], 1e-8, 1e-10, err_msg=own)


def test_macros_and_the_horizon_can_be_set():
    longer = run_text(SIR_MACRO + 'macros.HORIZON = 300\noutput.paths = ["I"]')
    assert longer["period"][-1] == 300
    np.testing.assert_allclose(longer["last_D"], episweep.solve("sir-macro", horizon=300).deaths, 1e-7)
    several = run_text(SIR_MACRO + 'grid.horizon = [40, 250]\noutput.paths = ["I"]')
    assert np.isnan(several["path_I"][0, 40:]).all() and not np.isnan(several["path_I"][1]).any()
    assert several["last_D"][0] < several["last_D"][1] == pytest.approx(dynares("sir-macro")["D"][-1])


@pytest.mark.parametrize(
    ("name", "point", "outcomes"),
    [
        ("sir-macro", {"mortality": 0.004, "epsilon": 1e-4, "annual_beta": 0.96}, ["last_D", "min_C", "max_Us"]),
        ("growth", {"gain": 0.1, "delta": 0.03, "habit": 0.3}, ["last_k", "max_I", "min_c"]),
        ("lower-bound", {"depth": -0.012, "beta": 0.99}, ["min_x", "min_pie"]),
    ],
)
def test_derivatives_are_central_differences(name, point, outcomes):
    first = dynares(name).keys() - {"period"}
    text = f'model = "{FILES[name]}"\noutcomes.own = "sum(path_{min(first)}^2 / t)"\n'
    outcomes = [*outcomes, "own"]
    text += f"output.outcomes = {json.dumps(outcomes)}\n"
    asked = f"output.derivatives = {{ of = {json.dumps(outcomes)}, by = {json.dumps(list(point))} }}"
    cube = run_text(text + asked, *sets(*(f"{key}={value}" for key, value in point.items())))
    for key, value in point.items():
        others = sets(*(f"{other}={own}" for other, own in point.items() if other != key))
        moved = run_text(text + f"grid.{key} = {[value * (1 + 2e-5 * sign) for sign in (-2, -1, 1, 2)]}", *others)
        for outcome in outcomes:
            central = moved[outcome] @ [1, -8, 8, -1] / (12 * 2e-5)
            found = cube[f"d_{outcome}_d_{key}"] * value
            assert abs(found - central) < 1e-5 * (abs(cube[outcome]) + abs(central)), f"{outcome} by {key}"


OPTIMISING = """[optimise]
controls = { mu = { from = 0, to = 2 } }
maximise = "(1 - epsilon) * first(path_Us) + epsilon * first(path_Ui)"
"""


def test_optimise_finds_the_built_in_optimum():
    cube = run_text(SIR_MACRO + 'grid.kappa = [0.3, 0.63, 2]\noutput.paths = ["mu"]\n' + OPTIMISING + AS_BUILT_IN)
    optimum = episweep.solve("sir-macro", policy="optimal", kappa=[0.3, 0.63, 2], paths="containment")
    np.testing.assert_allclose(cube["objective"], optimum.welfare_change, 1e-6)
    np.testing.assert_allclose(cube["objective"], cube["welfare_change"], 1e-12)
    np.testing.assert_allclose(cube["path_mu"], optimum.path_containment, atol=5e-3)


SMALL = """var k; varexo u v; parameters keep goal;
keep = 0.5; goal = 1;
model; k = keep*k(-1) + u - v; end;
perfect_foresight_setup(periods = 6); perfect_foresight_solver;
"""


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_optimise_minimises_with_two_controls_and_bounds(backend):
    from scipy.optimize import lsq_linear

    Path("small.mod").write_text(SMALL)
    Path("s.toml").write_text("""model = "small.mod"
        grid.goal = [-1, 1, 3]
        output.paths = ["u", "v"]
        [optimise]
        controls = { u = { from = 0, to = 1 }, v = { from = 0, to = 2 } }
        minimise = "sum((path_k - goal)^2 + path_u^2 + 2 * path_v^2)"
    """)
    cube = run_on(backend)
    response = np.tril(0.5 ** np.subtract.outer(range(6), range(6)).astype(float))
    matrix = np.vstack([np.hstack([response, -response]), np.diag([1] * 6 + [2**0.5] * 6)])
    for index, goal in enumerate(cube["goal"]):
        best = lsq_linear(matrix, [goal] * 6 + [0] * 12, (0, np.array([1] * 6 + [2] * 6)), method="bvls")
        assert cube["objective"][index] == pytest.approx(2 * best.cost, rel=1e-8)
        np.testing.assert_allclose([*cube["path_u"][index], *cube["path_v"][index]], best.x, atol=1e-4)


def test_the_built_in_model_confirms_the_federation(capsys):
    example = runpy.run_path(str(ROOT / "examples" / "federation.py"))
    assert example["gap"] < 1e-7
    assert (example["lost"] > 0).all()
    table = [line for line in capsys.readouterr().out.splitlines() if line.startswith("|")]
    assert "\n".join(table) in (ROOT / "docs" / "models" / "federation.md").read_text()


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_model_whose_routines_are_written_in_pieces(backend):
    """Sixteen linked prices, each with a lag and a lead. The model is linear, so NumPy can solve it whole."""
    Path("linked.mod").write_text("""@#for i in 0:15
        var p@{i};
        @#endfor
        model;
        @#for i in 0:15
          p@{i} = @{i}
          @#for j in 0:15
            + (p@{j}(-1) + 2*p@{j}(+1))/(@{40 + i + 3*j})
          @#endfor
          ;
        @#endfor
        end; perfect_foresight_setup(periods = 5); perfect_foresight_solver;""")
    Path("s.toml").write_text('model = "linked.mod"')
    cube = run_on(backend)
    links = 1 / (40 + np.add.outer(np.arange(16), 3 * np.arange(16)))
    matrix = np.eye(80) - np.kron(np.eye(5, k=-1) + 2 * np.eye(5, k=1), links)
    expected = np.linalg.solve(matrix, np.tile(np.arange(16), 5))[-16:]
    np.testing.assert_allclose([cube[f"last_p{i}"] for i in range(16)], expected, 1e-10)
    assert cube["iterations"] == 1


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_numbers_beyond_float32_survive_the_rough_start(backend):
    """In float32 output underflows or overflows, or its gap from the base is mostly rounding."""
    Path("units.mod").write_text("""var k y; parameters unit base; unit = 1; base = 0;
        model; y = unit*(base + k(-1)^0.3); k = sqrt(y/unit - base)/k; end;
        initval; k = 0.5; end; endval; k = 1; y = unit*(base + 1); end;
        perfect_foresight_setup(periods = 4); perfect_foresight_solver;""")
    Path("s.toml").write_text(
        'model = "units.mod"\ngrid = { unit = [1e-50, 1, 1e50], base = [0, 1e5] }\noutput.paths = ["k"]'
    )
    cube = run_on(backend)
    expected = 0.5 ** (0.075 ** np.arange(1, 5))
    np.testing.assert_allclose(cube["path_k"], np.broadcast_to(expected, (3, 2, 4)), 1e-9)


def test_a_wave_returns_from_fewer_infected_than_float32_holds():
    point = {"alpha_work": 0.5, "alpha_other": 0.01, "horizon": 1000}
    text = SIR_MACRO + 'macros.HORIZON = 1000\nexogenous.mu = "9 * (t <= 200)"\noutput.paths = ["I"]\n' + AS_BUILT_IN
    cube = run_text(text, *sets("alpha_work=0.5", "alpha_other=0.01"))
    window = episweep.solve(
        "sir-macro", policy="window", containment=9, containment_start=0, containment_weeks=200, **point
    )
    assert cube["path_I"][199] < 1e-40 and cube["deaths"] > 1e-3
    for name in OUTCOMES:
        np.testing.assert_allclose(cube[name], window[name], 1e-7, err_msg=name)


def test_single_precision_is_good_to_a_thousandth():
    text = SIR_MACRO + "sample.count = 256\nsample.ranges.mortality = { from = 0.001, to = 0.01 }\n" + AS_BUILT_IN
    double, single = run_text(text), run_text(text, *sets("precision=single"))
    assert single["deaths"].dtype == np.float32
    for name in OUTCOMES:
        np.testing.assert_allclose(single[name], double[name], 1e-3, err_msg=name)


def test_single_precision_is_refused_where_it_would_not_be():
    Path("fine.mod").write_text("""var level gap; parameters large; large = 1e6;
        model; level = large + 0.5*(level(-1) - large); gap = level - large; end;
        initval; level = large + 0.3; end; perfect_foresight_setup(periods = 9); perfect_foresight_solver;""")
    Path("s.toml").write_text('model = "fine.mod"\nprecision = "single"')
    assert "this model needs double precision" in refusal("run", "s.toml")


def test_an_unsolved_scenario_names_its_worst_equation_and_period():
    Path("root.mod").write_text("""var a b; varexo e; parameters dip; dip = 0;
        model; a = 1 - e; [name = 'no root'] b^2 = a; end;
        initval; a = 1; b = 1; end; shocks; var e; periods 7; values (dip); end;
        perfect_foresight_setup(periods = 12); perfect_foresight_solver;""")
    Path("s.toml").write_text('model = "root.mod"\ngrid.dip = [0.75, 2]')
    summary = cli("run", "s.toml")
    cube = read("s.h5")
    assert cube["status"].tolist() == [1, 3] and np.isnan(cube["min_b"][1])
    assert cube["min_b"][0] == pytest.approx(0.5)
    assert (cube["worst_equation"].tolist(), cube["worst_period"].tolist()) == ([0, 2], [0, 7])
    assert "no root" in summary.stderr and "period 7" in summary.stderr


def test_a_value_that_is_not_a_number_makes_the_scenario_invalid():
    Path("s.toml").write_text(SIR_MACRO + "grid.phi = [0.8, -1]")
    assert "Ui_star" in cli("run", "s.toml").stderr
    assert episweep.to_dataframe("s.h5").status.tolist() == ["solved", "invalid"]


def test_the_cube_keeps_the_models_text_and_labels():
    run_text(f'model = "{FILES["sectors"]}"\noutput.paths = ["c"]')
    with h5py.File("s.h5") as cube:
        assert "k_mill = (1 - delta)*k_mill(-1) + i_mill;" in cube.attrs["model_expanded"]
        assert FILES["sectors"].read_text() in cube.attrs["model_text"]
    run_text(f'model = "{FILES["growth"]}"\nperiod = "quarter"\noutput.paths = ["c", "I", "i"]')
    cube = episweep.open("s.h5")
    assert cube.path_c.long_name == "consumption" and cube.period.units == "quarter"
    assert {"last_I", "last_i"} <= set(cli("export", "s.h5").stdout.splitlines()[0].split(","))


def test_a_changed_model_does_not_resume_or_get_reused():
    shutil.copy(FILES["lower-bound"], "own.mod")
    run_text('model = "own.mod"\ngrid.depth = [-0.01, -0.012]')
    Path("own.mod").write_text(Path("own.mod").read_text().replace("0.25*x", "0.3*x"))
    refusal("run", "s.toml", "--resume")
    assert "model" in refusal("run", "s.toml", "--reuse", "s.h5", "-o", "new.h5")


def test_results_do_not_depend_on_neighbours_shards_or_reuse():
    expected = run_text(wide_box("two-sector", 200))
    cli("run", "s.toml", "-o", "odd.h5", "--threads", "1", "--batch-size", "7")
    assert_same("odd.h5", expected)
    for index in range(3):
        cli("run", "s.toml", "--shard", f"{index}/3", "-o", f"{index}.h5")
    cli("merge", "0.h5", "1.h5", "2.h5", "-o", "merged.h5")
    assert_same("merged.h5", expected)
    cli("run", "s.toml", *sets("sample.count=64"), "-o", "few.h5")
    assert "Reused 64 " in cli("run", "s.toml", "--reuse", "few.h5", "-o", "more.h5").stderr
    assert_same("more.h5", expected)


@needs_emulator
def test_the_emulated_card_agrees_on_a_box_with_derivatives():
    text = wide_box("sir-macro", 40) + AS_BUILT_IN + '[output]\nderivatives = { of = ["deaths"], by = ["kappa"] }'
    expected = run_text(text, *sets("macros.HORIZON=60"))
    on_emulator("run", "s.toml", *sets("macros.HORIZON=60"), "-o", "card.h5", "--backend", "cuda")
    assert_close("card.h5", expected, 1e-7)


def test_a_fit_recovers_a_models_own_parameters():
    truth = episweep.solve(FILES["sir-macro"], mortality=0.006, epsilon=1e-3, horizon=40, paths="D")
    deaths = np.cumsum(np.random.default_rng(0).poisson(1e8 * np.diff(truth.path_D.values, prepend=0)))
    Path("deaths.csv").write_text("period,deaths\n" + "".join(f"{t + 1},{own}\n" for t, own in enumerate(deaths)))
    fit = {
        "model": FILES["sir-macro"],
        "parameters": {"horizon": 40},
        "data": {"file": "deaths.csv", "series": {"D": "deaths"}, "population": 1e8},
        "priors": {"mortality": {"from": 0.001, "to": 0.02}, "epsilon": {"from": 1e-4, "to": 1e-2, "scale": "log"}},
        "sampler": {"particles": 300},
    }
    posterior = episweep.fit(fit)
    assert posterior.mortality.median() == pytest.approx(0.006, rel=0.03)
    assert posterior.epsilon.median() == pytest.approx(1e-3, rel=0.05)


def test_a_path_that_blows_up_is_never_taken_for_a_solution():
    """Over 60 weeks, Newton's method diverges for many of these at first. Stepping the model forward checks each."""
    names = ["tau", "I", "S", "D"]
    cube = run_text(wide_box("sir-macro", 2048) + f"[output]\npaths = {json.dumps(names)}\n[macros]\nHORIZON = 60")
    assert (cube["status"] == 1).all()
    infected, susceptible, dead = cube["epsilon"], 1 - cube["epsilon"], 0
    for risk in cube["path_tau"].T:
        dying = (cube["mortality"] * 7 / 18 + cube["kappa"] * infected**2) * infected
        infected = (1 - (1 - cube["mortality"]) * 7 / 18) * infected - dying + risk * susceptible
        susceptible, dead = (1 - risk) * susceptible, dead + dying
    np.testing.assert_allclose(cube["last_D"], dead, 1e-9)


@pytest.mark.parametrize(
    "text",
    [
        wide_box("sir-macro", 24) + "[macros]\nHORIZON = 60\n" + OPTIMISING,
        (SWEEPS / "wide-box.toml").read_text(),
    ],
    ids=["own", "built-in"],
)
def test_an_optimum_has_the_same_bits_however_its_lane_is_regrouped(text):
    """In batches of one, no lane has anywhere to go."""
    settings = sets("sample.count=48", *([] if "optimise" in text else ["policy=optimal", "containment_min=-0.5"]))
    expected = run_text(text, *settings, "--threads", "1", "--backend", "cpu")
    cli("run", "s.toml", *settings, "-o", "alone.h5", "--batch-size", "1", "--backend", "cpu")
    assert_same("alone.h5", expected)
    assert expected["iterations"].max() > 2 * expected["iterations"].min()


def test_a_scenario_near_the_files_own_starts_from_it_and_needs_no_neighbour():
    text = f'model = "{FILES["two-strain"]}"\ngrid.r0 = [1.5, 1.55, 2.2]\noutput.outcomes = ["last_D", "iterations"]'
    cube = run_text(text)
    assert max(cube["iterations"][:2]) < cube["iterations"][2]
    cli("run", "s.toml", "-o", "alone.h5", "--batch-size", "1")
    assert_same("alone.h5", cube)
