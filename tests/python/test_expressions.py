"""[derived], [outcomes] and `where`: one language, checked against NumPy."""

import csv
import io
import random
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, read, refusal, run_mod, run_text, sets

SAMPLE = """model = "sir-macro"
[parameters]
horizon = 150
[sample]
count = 40
[sample.ranges]
mortality = { from = 0.001, to = 0.01 }
"""


def sweep(text, name="s.toml"):
    Path(name).write_text(text)
    return name


def truth(values, *operands):
    """It is missing where an operand is."""
    return np.where(np.isnan(sum(np.abs(own) for own in operands)), np.nan, values)


UNARY = {
    "-({})": np.negative,
    "abs({})": np.abs,
    "sqrt({})": np.sqrt,
    "log({})": np.log,
    "exp(min({}, 3))": lambda a: np.exp(np.minimum(a, 3)),
    "floor({})": np.floor,
    "ceil({})": np.ceil,
    "sign({})": np.sign,
    "({})^2": np.square,
    "(not {})": lambda a: truth(a == 0, a),
}
BINARY = {
    "({} + {})": np.add,
    "({} - {})": np.subtract,
    "({} * {})": np.multiply,
    "({} / {})": np.divide,
    "min({}, {})": np.minimum,
    "max({}, {})": np.maximum,
    "(1 + abs({}))^(1 / (1 + abs({})))": lambda a, b: (1 + np.abs(a)) ** (1 / (1 + np.abs(b))),
    "({} < {})": lambda a, b: truth(a < b, a, b),
    "({} >= {})": lambda a, b: truth(a >= b, a, b),
    "({} != {})": lambda a, b: truth(a != b, a, b),
    "({} and {})": lambda a, b: np.where((a == 0) | (b == 0), 0, truth(1, a, b)),
    "({} or {})": lambda a, b: np.where((abs(a) > 0) | (abs(b) > 0), 1, truth(0, a, b)),
}


def time_of(find):
    return lambda path: np.where(np.isnan(path).any(axis=1), np.nan, find(path, axis=1))


REDUCTIONS = {
    "sum({})": lambda path: path.sum(axis=1),
    "mean({})": lambda path: path.mean(axis=1),
    "min({})": lambda path: path.min(axis=1),
    "max({})": lambda path: path.max(axis=1),
    "argmin({})": time_of(np.argmin),
    "argmax({})": time_of(np.argmax),
    "first({})": lambda path: path[:, 0],
    "last({})": lambda path: path[:, -1],
    "at({}, 70)": lambda path: path[:, 70],
}


def random_expression(choose, leaves, depth):
    """Its text, and NumPy's value for it."""
    if depth == 0:
        return choose(leaves)
    text, values = random_expression(choose, leaves, depth - 1)
    if choose([True, False, False]):
        form, function = choose(list(UNARY.items()))
        return form.format(f"({text})"), function(values)
    other_text, other = random_expression(choose, leaves, choose(range(depth)))
    form, function = choose(list(BINARY.items()))
    return form.format(text, other_text), function(values, other)


@pytest.mark.parametrize("seed", range(3))
def test_random_expressions_agree_with_numpy(seed):
    own = SAMPLE + "x = { from = -2, to = 2 }\ny = { from = 0.5, to = 4 }\n"
    cube = run_text(own + '[output]\npaths = "all"\n[outcomes]\nused = "x + y"')
    choose = random.Random(seed).choice
    numbers = [(name, cube[name][:, None]) for name in ("x", "y", "deaths", "peak_week", "mortality")]
    numbers += [(str(value), np.full((40, 1), float(value))) for value in (0, 1, 2.5, 1e-3)]
    paths = [(name, cube[name]) for name in ("path_infected", "path_consumption")] + [("t", np.arange(150.0)[None])]
    expected = {}
    with np.errstate(all="ignore"):
        for index in range(120):
            text, values = random_expression(choose, numbers + paths * (index % 2), 1 + index % 4)
            if values.shape[1] > 1:
                form, reduce = choose(list(REDUCTIONS.items()))
                text, values = form.format(text), reduce(np.broadcast_to(values, (40, 150)))
            expected[f"e{index}"] = text, values.ravel()
    lines = [f'{name} = "{text}"' for name, (text, _) in expected.items()]
    # No path is stored this time, and batches end in other places.
    cube = run_text(own + '[outcomes]\nused = "x + y"\n' + "\n".join(lines), "--batch-size", 7)
    for name, (text, values) in expected.items():
        np.testing.assert_allclose(cube[name], values, 1e-11, 1e-12, err_msg=text)


def test_operators_bind_as_in_mathematics():
    cases = {"-2^2": -4, "2^-1": 0.5, "1 - 2 - 3": -4, "8 / 4 / 2": 1, "1 + 2 * 3 < 8": 1, "not 1 < 0 and 0 or 1": 1}
    cases |= {"round(2.5) + .5e1": 8, "normcdf(0)": 0.5, "log10(1000)": 3, "at(t, 249)": 249}
    cases |= {"sum(1 or path_infected)": 250}
    cube = run_text('model = "sir-macro"\n[outcomes]\n' + "\n".join(f'e{i} = "{text}"' for i, text in enumerate(cases)))
    np.testing.assert_allclose([cube[f"e{i}"] for i in range(len(cases))], list(cases.values()), 1e-15)


def test_a_period_that_the_path_lacks_has_no_value_and_nor_has_what_is_asked_of_it():
    nan = np.nan
    cases = {
        "at(t, date)": [nan, 0, nan, 249, nan],
        "at(t, date) > 100": [nan, 0, nan, 1, nan],
        "not at(t, date)": [nan, 1, nan, 0, nan],
        "date >= 0 and at(t, date) != 0": [0, 0, nan, 1, nan],
        "at(t, date) < 9 or date > 249": [nan, 1, nan, 0, 1],
        "sum(t > at(t, date))": [nan, 249, nan, 0, nan],
    }
    lines = "".join(f'e{i} = "{text}"\n' for i, text in enumerate(cases))
    cube = run_text('model = "sir-macro"\ngrid.date = [-1, 0, 0.5, 249, 250]\n[outcomes]\n' + lines)
    np.testing.assert_array_equal([cube[f"e{i}"] for i in range(len(cases))], list(cases.values()))


@pytest.mark.parametrize("time", ["-1", "5 / 2"])
def test_a_number_that_is_never_a_period_is_refused(time):
    run_text('model = "sir-macro"\noutput.paths = ["infected"]')
    assert "no period" in refusal("export", "s.h5", "--where", f"at(path_infected, {time}) > 0")
    Path("s.toml").write_text(f'model = "sir-macro"\ndoubts.z = "at(path_infected, {time})"')
    assert "whole numbers from 0" in refusal("run", "s.toml", "--force")


def test_a_mod_files_periods_start_at_1():
    said = run_mod("var y; model; y = 0.5*y(-1); end;", 'outcomes.z = "at(path_y, 0)"', 3)["said"]
    assert "no period 0" in said and "from 1" in said


def test_a_derived_parameter_is_the_same_as_giving_its_values():
    cube = run_text("""model = "sir-macro"
        [derived]
        kappa = "congestion * mortality * scale"
        scale = '1 + (region == "AM")'
        initial_infected = "population / 1e5"
        [grid]
        region = ["SP", "AM"]
        congestion = [100, 200]""")
    np.testing.assert_allclose(cube["kappa"], [[0.3, 0.6], [0.6, 1.2]], 1e-15)
    np.testing.assert_allclose(cube["epsilon"], 1e-5, 1e-15)
    rows = zip(["SP", "SP", "AM", "AM"], cube["kappa"].ravel(), cube["initial_infected"].ravel(), strict=True)
    Path("rows.csv").write_text("region,kappa,initial_infected\n" + "".join(f"{r},{k},{i}\n" for r, k, i in rows))
    assert run_text('model = "sir-macro"\ntable.file = "rows.csv"')["deaths"].tobytes() == cube["deaths"].tobytes()


def test_a_derived_value_out_of_range_makes_only_that_scenario_invalid():
    text = 'model = "sir-macro"\n[grid]\nx = [1, -1, 2]\n[derived]\nkappa = "x / 2"\n[outcomes]\nhigh = "deaths > 0"'
    warnings = cli("run", sweep(text)).stderr
    assert "invalid (parameter_out_of_range)" in warnings
    assert "In the first, kappa = -0.5 is out of range" in warnings
    np.testing.assert_array_equal(read("s.h5")["status"], [1, 2, 1])
    np.testing.assert_array_equal(read("s.h5")["high"], [1, np.nan, 1])


def test_a_derived_horizon_bounds_each_scenarios_path():
    cube = run_text("""model = "sir-macro"
        grid.years = [3, 4]
        derived.horizon = "52 * years"
        outcomes = { weeks = "sum(t >= 0)", end = "last(path_infected)" }
        output.paths = ["infected"]""")
    np.testing.assert_array_equal(cube["weeks"], [156, 208])
    np.testing.assert_array_equal(cube["end"], [cube["path_infected"][0, 155], cube["path_infected"][1, 207]])


def test_an_outcome_is_not_rounded_by_how_its_path_is_stored():
    text = SAMPLE + '[outcomes]\npeak = "max(path_infected)"\n[output]\npaths = ["infected"]\npath_precision = "single"'
    cube = run_text(text)
    np.testing.assert_array_equal(cube["peak"], cube["peak_infected"])
    np.testing.assert_array_equal(cube["path_infected"].max(axis=1), cube["peak"].astype(np.float32))


def test_outcomes_work_for_a_model_in_days():
    cube = run_text('model = "sair"\ngrid.days = [30, 40]\noutcomes.length = "last(t + 0 * path_susceptible)"')
    np.testing.assert_array_equal(cube["length"], [30, 40])


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ('[derived]\nkappa = "2 * mortalty"', "s.toml:3: unknown name 'mortalty'. Did you mean 'mortality'?"),
        ('[derived]\nkappa = "2 * mortalty"', "\n    2 * mortalty\n        ^"),
        ('[derived]\nkappa = "congeston"\n[grid]\ncongestion = [1, 2]', "Did you mean 'congestion'?"),
        ("[parameters]\ncongestion = 1", "has no parameter 'congestion'"),
        ('[derived]\nkapa = "1"', "no expression uses that name. Did you mean 'kappa'?"),
        ('[derived]\nkappa = "x"\nx = "mortality"\nmortality = "kappa"', "kappa needs x needs mortality needs kappa"),
        ('[outcomes]\na = "b"\nb = "a + 1"', "a needs b needs a"),
        ('[derived]\nkappa = "-1"', "s.toml:3: kappa = -1 is out of range"),
        ('[derived]\nkappa = "1"\n[grid]\nkappa = [1, 2]', "already given"),
        ('[derived]\nkappa = "deaths"', "known only once a scenario is solved"),
        ('[derived]\nkappa = "epsilon"', "epsilon, which the solver works out only later"),
        ('[derived]\nalpha_consumption = "alpha_other / 4"', "alpha_other, which the solver works out only later"),
        ('[derived]\npolicy = "1"', "cannot be derived"),
        ('[outcomes]\nmortality = "1"', "the name 'mortality' is taken"),
        ('[outcomes]\nstatus = "1"', "the name 'status' is taken"),
        ('[outcomes]\n"a/b" = "1"', "cannot name an outcome"),
        ('[outcomes]\na = "path_infected"', "a value in each period"),
        ('[outcomes]\na = "sum(deaths)"', "there is no path here"),
        ('[outcomes]\na = "sum(infected)"', "The path is written path_infected"),
        ('[outcomes]\na = "maximum(path_infected)"', "unknown function 'maximum'"),
        ('[outcomes]\na = "containment"', "containment has no value"),
        ('[outcomes]\na = "region == 1"', "region is text"),
        ("[outcomes]\na = 'region == \"SPP\"'", "Did you mean 'SP'?"),
        ('[outcomes]\na = "2 ** 3"', "a power is written with ^"),
        ('[outcomes]\na = "2^3^2"', "Add the brackets"),
        ('[outcomes]\na = "1 < 2 < 3"', "comparisons do not chain"),
        ('[outcomes]\na = "deaths = 1"', "write =="),
        ('[outcomes]\na = "0,5"', "Write decimals with a point"),
        ('[outcomes]\na = "(1 + 2"', "a ) or an operator is missing"),
        ('[outcomes]\na = "1 +"', "a number, a name or ( is missing"),
        ('[outcomes]\na = "1e999"', "too large"),
        (f'[outcomes]\na = "{"(" * 65}1{")" * 65}"', "nested more than 64 deep"),
        (f'[outcomes]\na = "{"-" * 3000}1"', "nested more than 64 deep"),
        (f'[outcomes]\na = "{"1+" * 1500}1"', "more than 1000 operations"),
        (f'[outcomes]\na = "{" " * 5000}1"', "longer than 4,096 characters"),
    ],
)
def test_a_mistake_is_refused_at_its_place(section, message):
    assert message in refusal("run", sweep('model = "sir-macro"\n' + section))


def test_export_takes_some_columns_and_rows():
    cube = run_text(SAMPLE + '[grid]\nregion = ["SP", "AM"]\n[output]\npaths = ["infected"]')
    condition = (
        'region == "am" and deaths * population > 1e4 and argmax(path_infected) < horizon and status == "solved"'
    )
    table = cli("export", "s.h5", "--outcome", "deaths,peak_week", "--where", condition).stdout
    rows = list(csv.DictReader(io.StringIO(table)))
    wanted = cube["deaths"][1][cube["deaths"][1] * cube["population"][1] > 1e4]
    assert 0 < len(wanted) < 40
    assert [float(row["deaths"]) for row in rows] == wanted.tolist()
    assert list(rows[0])[-5:] == ["peak_week", "deaths", "status", "reason", "doubts"]
    assert "no scenario meets" in cli("export", "s.h5", "--where", "deaths > 1").stderr
    assert "--where: unknown name 'death'. Did you mean 'deaths'?" in refusal("export", "s.h5", "--where", "death > 1")
    assert "Did you mean 'deaths'?" in refusal("export", "s.h5", "--outcome", "death")


def test_an_own_outcome_has_indices_as_the_models_do():
    run_text(
        SAMPLE + 'kappa = { from = 0, to = 1 }\n[outcomes]\ntoll = "deaths * population"',
        *sets("sample.method=saltelli", "sample.count=32"),
    )
    own, models = (cli("sensitivity", "s.h5", "--outcome", name).stdout.split() for name in ("toll", "deaths"))
    assert [word.replace("toll", "deaths") for word in own] == models


def test_log10_and_round_are_octaves():
    text = 'model = "sir-macro"\ngrid.x = [1000, 2.5, 1e15, 0.001]\n'
    cube = run_text(text + 'outcomes = { digits = "floor(log10(x))", rounded = "round(-x)" }')
    assert list(cube["digits"]) == [3, 0, 15, -3] and list(cube["rounded"]) == [-1000, -3, -1e15, 0]
