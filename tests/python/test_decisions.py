"""[optimise] with parameters, constraints and many draws, against closed forms and SciPy."""

import signal
from pathlib import Path

import episweep
import numpy as np
import pytest
from helpers import (
    CARD,
    SWEEPS,
    assert_same,
    cli,
    files_here,
    mpirun,
    needs_mpi,
    read,
    refusal,
    run_on,
    run_text,
    sets,
)
from interruptions import TRACE, disk_events, events_in
from scipy.optimize import minimize, minimize_scalar

OWN_MODEL = SWEEPS / "models" / "sir-macro.mod"
WELFARE = "(1 - epsilon) * first(path_Us) + epsilon * first(path_Ui)"
TAXES = 'model = "sir-macro"\noptimise.controls.containment = { from = 0, to = 2 }\noutput.paths = ["containment"]\n'
DRAWS = """[sample]
count = 64
seed = 1
[sample.ranges]
mortality = { distribution = "lognormal", median = 0.003, sigma = 0.4 }
attack_rate = { from = 0.5, to = 0.7 }
epsilon = { from = 1e-6, to = 1e-4, scale = "log" }
"""
ACROSS = 'optimise.across = "sample"\n'
# A stock that a control adds to. Every problem below is then a quadratic programme.
STOCK = """var x; varexo u; parameters aim keep; aim = 1; keep = 0.5;
model; x = keep*x(-1) + u; end; perfect_foresight_setup(periods = 8); perfect_foresight_solver;"""
LOSS = "sum((path_x - aim * t / 8)^2 + 0.3 * path_u^2)"
ON_STOCK = 'model = "m.mod"\noutput.paths = "all"\noptimise.controls.u = { from = -2, to = 2 }\n'
T = np.arange(1, 9)


def stock(u, keep=0.5):
    return np.array([keep ** (t - T[:t]) @ u[:t] for t in T])


def loss(u, aim=1, keep=0.5):
    return ((stock(u, keep) - aim * T / 8) ** 2 + 0.3 * u**2).sum()


def slsqp(objective, size, *at_least_zero, start=0.0):
    constraints = [{"type": "ineq", "fun": own} for own in at_least_zero]
    options = {"ftol": 1e-13, "maxiter": 500}
    return minimize(objective, np.full(size, start), method="SLSQP", constraints=constraints, options=options)


@pytest.fixture
def stock_model():
    Path("m.mod").write_text(STOCK)


@pytest.mark.parametrize("backend", ["cpu", "scalar", CARD])
def test_caps_give_scipys_optimum_and_the_price_of_loosening_them(stock_model, backend):
    cube = run_on(
        backend,
        ON_STOCK
        + f"""optimise.minimise = "{LOSS}"\ngrid.cap = [0.599, 0.6, 0.601]
        optimise.subject_to = {{ top = "path_x <= cap", early = "at(path_x, 2) >= 0.4", slack = "max_x <= 5" }}""",
    )
    best = slsqp(loss, 8, lambda u: 0.6 - stock(u), lambda u: stock(u)[1] - 0.4)
    assert cube["objective"][1] == pytest.approx(best.fun, 1e-6)
    np.testing.assert_allclose(cube["path_u"][1], best.x, atol=1e-4)
    assert (cube["path_x"].max(1) <= cube["cap"] * (1 + 1e-6)).all()
    assert cube["shadow_price_top"][1] == pytest.approx((cube["objective"][0] - cube["objective"][2]) / 0.002, 1e-3)
    looser = slsqp(loss, 8, lambda u: 0.6 - stock(u), lambda u: stock(u)[1] - 0.3999)
    assert cube["shadow_price_early"][1] == pytest.approx((best.fun - looser.fun) / 1e-4, 2e-3)
    assert not cube["shadow_price_slack"].any()


@pytest.mark.parametrize(("units", "bound"), [(1e-12, 2), (1e9, 2), (1, 1e5)])
def test_units_and_wide_bounds_change_no_optimum(stock_model, units, bound):
    cube = run_text(
        ON_STOCK.replace("2", str(bound))
        + f'optimise.minimise = "{units} * {LOSS}"\noptimise.subject_to.top = "path_x / {units} <= 0.6 / {units}"'
    )
    np.testing.assert_allclose(cube["path_u"], slsqp(loss, 8, lambda u: 0.6 - stock(u)).x, atol=1e-4)


def test_an_objective_may_have_a_paths_maximum(stock_model):
    cube = run_text(ON_STOCK + f'optimise.minimise = "{LOSS} + weight * max(path_x)"\nparameters.weight = 2')
    best = slsqp(lambda z: loss(z[:8]) + 2 * z[8], 9, lambda z: z[8] - stock(z[:8]))
    assert cube["objective"] == pytest.approx(best.fun, 1e-6)
    np.testing.assert_allclose(cube["path_u"], best.x[:8], atol=1e-4)


@pytest.mark.parametrize("chosen", ["controls", "parameters"])
def test_a_constraint_that_nothing_meets_is_infeasible(stock_model, chosen):
    text = ON_STOCK if chosen == "controls" else ON_STOCK.replace("controls.u", "parameters.k") + 'exogenous.u = "k"\n'
    cube = run_text(
        text + f'optimise.minimise = "{LOSS}"\noptimise.subject_to.high = "path_x >= low"\ngrid.low = [1, 3]'
    )
    assert list(cube["status"]) == [1, 4] and np.isnan(cube["objective"][1])
    assert "constraints_unmet" in cli("show", "s.h5").stderr


@pytest.mark.parametrize("backend", ["cpu", CARD])
@pytest.mark.parametrize(("criterion", "tail"), [('"mean"', 1), ('"worst"', 1 / 8), ("{ tail = 0.3 }", 0.3)])
def test_one_path_for_all_draws_is_scipys(stock_model, backend, criterion, tail):
    if backend == "cuda" and tail != 1:
        pytest.skip("a criterion is the host's work")
    cube = run_on(
        backend,
        ON_STOCK
        + ACROSS
        + f"""optimise.minimise = "{LOSS}"\noptimise.criterion = {criterion}\noptimise.subject_to.top = "path_x <= 0.9"
        sample = {{ count = 8, ranges = {{ aim = {{ from = 0.5, to = 2 }}, keep = {{ from = 0.2, to = 0.8 }} }} }}""",
    )

    def losses(u):
        return np.array([loss(u, *draw) for draw in zip(cube["aim"], cube["keep"], strict=True)])

    # Rockafellar and Uryasev's form: the path, a level, and each draw's loss above that.
    best = slsqp(
        lambda z: z[8] + z[9:].mean() / tail,
        17,
        lambda z: z[9:],
        lambda z: z[8] + z[9:] - losses(z[:8]),
        lambda z: np.ravel([0.9 - stock(z[:8], keep) for keep in cube["keep"]]),
    )
    assert cube["objective"].shape == () == cube["shadow_price_top"].shape
    assert cube["objective"] == pytest.approx(best.fun, 2e-6)
    np.testing.assert_allclose(cube["path_u"], [best.x[:8]] * 8, atol=3e-4)
    np.testing.assert_allclose(cube["draw_objective"], losses(cube["path_u"][0]), 1e-10)


@pytest.mark.parametrize("count", [16, 512])
def test_regret_and_evpi_are_the_closed_form(stock_model, count):
    """The best common k is the mean of the aims, so evpi is their variance."""
    text = f"""model = "m.mod"\nexogenous.u = "k"\ngrid.scale = [1, 3]\ntable.file = "rows.csv"
        sample = {{ count = {count}, method = "random", ranges.aim = {{ from = 0, to = 1 }} }}
        [optimise]\nparameters.k = {{ from = -5, to = 5 }}\nminimise = "scale * (first(path_x) - aim - more)^2"
        across = "sample"\nregret = true"""
    Path("rows.csv").write_text("more\n0\n1\n2\n")
    cube = run_text(text, "--compress")
    aims, scale = cube["aim"][0, :, 0], np.array([[1], [3]])
    np.testing.assert_allclose(cube["k"], np.broadcast_to(aims.mean() + np.arange(3), (2, count, 3)), 1e-6)
    np.testing.assert_allclose(cube["regret"][1, :, 2], 3 * (aims - aims.mean()) ** 2, atol=1e-6)
    for name in ("objective", "evpi"):
        np.testing.assert_allclose(cube[name], np.broadcast_to(scale * aims.var(), (2, 3)), 1e-6)
    table = episweep.to_dataframe("s.h5")
    assert episweep.open("s.h5").evpi.dims == ("scale", "row")
    exported = cli("export", "s.h5", "--outcome", "evpi").stdout.splitlines()
    place = exported[0].split(",").index("evpi")
    assert [float(line.split(",")[place]) for line in exported[1:]] == list(table.evpi)


def test_a_draw_that_is_never_solved_fails_its_cell_aloud():
    text = TAXES + ACROSS + 'grid.level = [0.004, 0.0005]\nderived.mortality = "level + shift"\n'
    cube = run_text(text + "sample = { count = 8, ranges.shift = { from = -0.001, to = 0.001 } }")
    assert (cube["status"][0] == 1).all() and np.isfinite(cube["objective"]).tolist() == [True, False]
    np.testing.assert_array_equal(cube["status"][1], np.where(cube["mortality"][1] < 0, 2, 3))
    assert "draw_unsolved" in cli("show", "s.h5").stderr


def test_an_objective_with_no_value_is_never_solved(stock_model):
    text = 'model = "m.mod"\nexogenous.u = "k"\noptimise.parameters.k = { from = 1, to = 2 }\n'
    text += 'optimise.maximise = "log(-last_x)"\n'
    assert run_text(text)["status"] == 3
    assert (run_text(text + ACROSS + "sample = { count = 2, ranges.keep = { from = 0, to = 1 } }")["status"] == 3).all()


def test_whole_numbers_and_thresholds_are_the_best_of_all(stock_model):
    cube = run_text(f"""model = "m.mod"\nexogenous.u = "rate * (t >= start and t < start + length)"
        [optimise]\nminimise = "{LOSS} + 0.05 * length"\nsubject_to.top = "max_x <= 0.7"
        [optimise.parameters]\nrate = {{ from = 0, to = 2 }}\nstart = {{ from = 1, to = 8 }}
        length = {{ from = 1, to = 8, whole = true }}""")

    def best_for(start, length):
        on = 1.0 * ((start <= T) & (start + length > T))
        bounds = (0, 0.7 / stock(on).max())
        found = minimize_scalar(lambda rate: loss(rate * on), bounds=bounds, options={"xatol": 1e-10})
        return found.fun + 0.05 * length

    value, start, length = min((best_for(start, length), start, length) for start in T for length in T)
    assert (np.ceil(cube["start"]), cube["length"]) == (start, length)
    assert cube["objective"] == pytest.approx(value, 1e-6)


def test_a_kink_at_the_optimum_is_found(stock_model):
    text = 'model = "m.mod"\nexogenous.u = "k"\noptimise.parameters.k = { from = 0, to = 2 }\n'
    cube = run_text(text + 'optimise.minimise = "max(3 * (first(path_x) - 0.7), 0.7 - first(path_x))"')
    assert cube["status"] == 1 and cube["k"] == pytest.approx(0.7, 1e-5)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_a_rule_reads_the_models_variables(stock_model, backend):
    text = (
        'model = "m.mod"\noutput.paths = "all"\ngrid.k = [0, 0.2]\noutput.derivatives = { of = "last_x", by = "k" }\n'
    )
    cube = run_on(backend, text + 'exogenous.u = "1 - k * x + 0.3 * u(-1) - k * x(-2)"')

    def follow(k):
        x, u = [0, 0], [0]
        for _ in T:
            x.append((0.5 * x[-1] + 1 + 0.3 * u[-1] - k * x[-2]) / (1 + k))
            u.append(x[-1] - 0.5 * x[-2])
        return np.array([x[2:], u[1:]])

    np.testing.assert_allclose([cube["path_x"][1], cube["path_u"][1]], follow(0.2), 1e-12)
    assert cube["d_last_x_d_k"][1] == pytest.approx(follow(0.2 + 1e-20j)[0, -1].imag * 1e20, 1e-9)
    late = run_text(text + 'exogenous.u = { path = "1 - k * x(-1)", learnt_in = 4 }')["path_u"][1]
    np.testing.assert_allclose(late[:5], [0, 0, 0, 1, 0.8], atol=1e-15)


# The values below were found by SciPy, driving the model through `solve`.


def test_the_best_rule_for_sao_paulo():
    text = f"""model = "{OWN_MODEL}"\nexogenous.mu = "k * I(-1)"\noutcomes.deaths = "last(path_D)"
        optimise.parameters.k = {{ from = 0, to = 40 }}\noptimise.maximise = "{WELFARE}"\n"""
    cube = run_text(text)
    assert [cube["k"], cube["objective"], cube["deaths"]] == pytest.approx([10.5752, -4.923602, 0.00196849], 1e-5)
    draws = run_text('model = "sir-macro"\n' + DRAWS)
    rows = np.column_stack([draws["mortality"], draws["epsilon"], draws["r0"] * 7 / 18])
    np.savetxt("rows.csv", rows, header="mortality epsilon contact_rate")
    cube = run_text(text + 'table.file = "rows.csv"\noptimise.across = "row"')
    assert [cube["k"][0], cube["objective"]] == pytest.approx([14.9935, -6.477558], 1e-5)


def test_one_path_and_one_window_for_sao_paulos_draws():
    cube = run_text(TAXES + ACROSS + "optimise.regret = true\n" + DRAWS)
    assert -6.113747 <= cube["objective"] == pytest.approx(cube["welfare_change"].mean(), 1e-9)
    assert cube["objective"] + cube["evpi"] == pytest.approx(-5.766410, abs=1e-6)
    assert cube["path_containment"][:, 0] == pytest.approx(0.188, abs=1e-3)
    np.testing.assert_array_equal(cube["path_own_containment"], run_text(TAXES + DRAWS)["path_containment"])
    window = "{ containment = { from = 0, to = 1 }, containment_start = { from = 0, to = 100 }, containment_weeks = { from = 1, to = 150 } }"  # noqa: E501
    cube = run_text(
        f'model = "sir-macro"\nparameters.policy = "window"\noptimise.parameters = {window}\n{ACROSS}{DRAWS}'
    )
    assert cube["objective"] >= -6.213202 and (cube["containment_start"][0], cube["containment_weeks"][0]) == (0, 79)


def test_caps_on_sao_paulos_infections_and_deaths():
    cube = run_text(
        TAXES + 'grid.cap = [0.01, 0.02, 0.0299, 0.03, 0.0301]\noptimise.subject_to.beds = "path_infected <= cap"'
    )
    np.testing.assert_allclose(cube["peak_infected"], cube["cap"], 1e-6)
    assert cube["deaths"][3] == pytest.approx(0.0018909, 2e-5)
    assert cube["shadow_price_beds"][3] == pytest.approx((cube["objective"][4] - cube["objective"][2]) / 2e-4, 1e-3)
    own = run_text(f"""model = "{OWN_MODEL}"\noptimise.controls.mu = {{ from = 0, to = 2 }}
        optimise.maximise = "{WELFARE}"\noptimise.subject_to.beds = "path_I <= 0.03" """)
    assert own["objective"] == pytest.approx(cube["objective"][3], 1e-6)
    cube = run_text(TAXES + 'optimise.subject_to.toll = "deaths <= 0.0015"')
    # The method of multipliers in e4a41aa gave -5.52699797 at deaths of 0.00150000021425, and this price.
    assert cube["objective"] == pytest.approx(-5.52699797 - 5784.48 * 2.1425e-10, 2e-8)
    assert cube["shadow_price_toll"] == pytest.approx(5784.48, 1e-5)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_the_built_in_gradient_of_every_path_leaves_no_gain_to_differences(backend):
    names = list(episweep.models("sir-macro").paths.index)
    weights = dict(zip(names, np.random.default_rng(1).uniform(-0.1, 0.1, len(names)), strict=True))
    objective = " + ".join(f"{weight} * mean(t * path_{name})" for name, weight in weights.items())
    objective += " + 30 * recovered + 90 * deaths + 10 * total_infected"
    objective += " + 200 * consumption_equivalent + first_year_consumption"
    fixed = {"horizon": 12, "epsilon": 0.05, "attack_rate": 0.3}
    text = (
        TAXES.replace("from = 0", "from = -0.3")
        + f'optimise.maximise = "welfare_change - sum(path_containment^2) + {objective}"'
    )
    cube = run_on(backend, text, *sets(*(f"{name}={value}" for name, value in fixed.items())))
    taxes = cube["path_containment"] + 1e-4 * np.concatenate([np.zeros((1, 12)), np.eye(12), -np.eye(12)])
    near = episweep.solve("sir-macro", exogenous={"containment": taxes}, paths="all", **fixed)
    values = sum(weight * (near.week * near[f"path_{name}"]).mean("week") for name, weight in weights.items())
    values += near.welfare_change - (taxes**2).sum(1) + 30 * near.recovered + 90 * near.deaths
    values += 10 * near.total_infected
    values = (values + 200 * near.consumption_equivalent + near.first_year_consumption).values
    assert cube["objective"] == pytest.approx(values[0], 1e-8) and taxes.min() > -0.29
    np.testing.assert_allclose((values[1:13] - values[13:]) / 2e-4, 0, atol=2e-5)


SMALL = TAXES + ACROSS + "optimise.regret = true\ngrid.horizon = [70, 90]\n" + DRAWS.replace("64", "150")


@pytest.mark.parametrize(
    "text", [SMALL, TAXES + 'optimise.subject_to.toll = "deaths <= 0.003"\n' + DRAWS.replace("64", "5")], ids=len
)
def test_threads_and_batch_sizes_change_no_bit(text):
    cube = run_text(text)
    assert (cube["status"] == 1).all()
    for options in (["--threads", "1", "--batch-size", "3"], ["--threads", "3", "--batch-size", "50"]):
        run_text(text, *options)
        assert_same("s.h5", cube)


@needs_mpi
def test_ranks_change_no_bit():
    cube = run_text(SMALL)
    cli("run", "s.toml", "--force", "--batch-size", "20", program=mpirun(3))
    assert_same("s.h5", cube)


def test_a_killed_search_goes_on_from_its_journal():
    cube = run_text(SMALL)
    command = ["run", "s.toml", "--resume", "--threads", "1", "-q"]
    Path("s.h5").unlink()
    events = disk_events(*command)
    # The journal is the last file to be begun, and each entry follows the one before.
    begun = max(place for place, event in enumerate(events) if event[:2] == ["write", "0"])
    entries, end = [], 0
    for place, event in list(enumerate(events))[begun:]:
        if event[:2] == ["write", str(end)]:
            entries.append(place)
            end += int(event[2])
    assert len(entries) >= 8
    for kept in (2, len(entries) // 2, len(entries) - 2):
        Path("s.h5").unlink()
        killed = cli(*command, env=TRACE | {"FAULT_KILL_AT": str(entries[kept])}, expect=-signal.SIGKILL)
        assert Path(".s.h5.search").exists()
        # Each entry that it recalls is one that it does not write.
        written = events_in(killed.stderr)[begun:] + disk_events(*command)
        assert [written.count(events[place]) for place in entries] == [1] * len(entries)
        assert_same("s.h5", cube)
        assert files_here() == ["s.h5", "s.toml"]
    assert read("s.h5")["evpi"].shape == (2,)


@pytest.mark.parametrize(
    ("more", "options", "said"),
    [
        (ACROSS, [], "this sweep has none"),
        ("optimise.regret = true", [], 'Add across = "sample"'),
        ('optimise.criterion = "worst"', [], 'Add across = "sample"'),
        (ACROSS + "optimise.criterion = { tail = 10 }\n" + DRAWS, [], "write 0.1"),
        (ACROSS + DRAWS + "[summary]", [], "does not combine with [summary]"),
        (ACROSS + DRAWS, ["--shard", "0/2"], "mpirun"),
        (ACROSS + DRAWS, ["--draws", "1"], "would be another one"),
        (ACROSS + DRAWS, sets("sample.count=1000000000", "output.paths=[]", "output.outcomes=[]"), "of memory"),
        (ACROSS + "calibrate = { parameters.kappa = { from = 0, to = 1 }, targets.deaths = 0.002 }", [], '"row"'),
        ("optimise.learnt_in = 30", [], "needs controls and across"),
        ('optimise.subject_to.a = "deaths == 0.002"', [], "one comparison"),
        ('optimise.subject_to.a = "peak_week >= 80"', [], "no gradient"),
        ('optimise.maximise = "peak_infected"', [], "smooth formula"),
        ('parameters.policy = "window"', [], "Remove policy"),
        ('precision = "single"', [], "needs double precision"),
        (
            'optimise.subject_to.a = "deaths <= 0.002"',
            sets("output.derivatives={of='objective',by='kappa'}"),
            "subject_to",
        ),
        ("", sets("model=sair", "output.paths=[]", "optimise.maximise=1"), "has no controls"),
    ],
    ids=range(17),
)
def test_keys_that_do_not_combine_are_refused(more, options, said):
    Path("s.toml").write_text(TAXES + more)
    assert said in refusal("run", "s.toml", *options)
    assert files_here() == ["s.toml"]


def test_solve_takes_paths_and_gives_derivatives(stock_model):
    paths = np.random.default_rng(2).normal(size=(3, 8))
    derivatives = {"of": "last_x", "by": ["keep"]}
    found = episweep.solve("m.mod", exogenous={"u": paths}, keep=[[0.2], [0.5]], paths="all", derivatives=derivatives)
    np.testing.assert_allclose(found.path_x[1], [stock(u) for u in paths], 1e-12)
    np.testing.assert_allclose(found.d_last_x_d_keep[1], [stock(u, 0.5 + 1e-20j)[-1].imag * 1e20 for u in paths], 1e-9)
    one = episweep.solve("m.mod", exogenous={"u": paths[0]})
    assert one.last_x == found.last_x[1, 0] and not any("@" in name for name in [*one.attrs, *found])
    window = episweep.solve("sir-macro", policy="window", containment=0.3, containment_weeks=40)
    given = episweep.solve("sir-macro", exogenous={"containment": 0.3 * (np.arange(250) < 40)})
    assert given.deaths == window.deaths and files_here() == ["m.mod"]
    for model, name, said in (("m.mod", "u", "each of the 8 periods"), ("sir-macro", "containment", "each of the 250")):
        with pytest.raises(episweep.InputError, match=said):
            episweep.solve(model, exogenous={name: [0.1, 0.2]})
