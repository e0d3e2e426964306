"""Seeded random problems for [optimise] and [calibrate], whose answers are known without a search.

An answer is a closed form, the best of all whole numbers, or a point from which the problem was built backwards through
the Karush-Kuhn-Tucker conditions. A family's problems differ only in their coefficients, which are a table's rows.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

PERIODS = 8
T = np.arange(1, PERIODS + 1)
SAMPLE = "sample = { count = 8, ranges.q = { from = 0, to = 1 } }\n"
# Every model divides what is chosen by `scale`, so that the choice has units too.
PAIR = "var x y; parameters a b scale; a = 0.5; b = 0.5; scale = 1; model; x = a/scale; y = b/scale; end;"
PLAIN = "var x; varexo u; parameters scale; scale = 1; model; x = u/scale; end;"
PLAIN_PAIR = "var x y; varexo u v; parameters scale; scale = 1; model; x = u/scale; y = v/scale; end;"
X, Y = "first(path_x)", "first(path_y)"
BOTH = {"a": (0, 1), "b": (0, 1)}


@dataclass
class Answer:
    objective: float = np.nan
    # What the objective gains as each constraint's right side is loosened.
    prices: dict = field(default_factory=dict)
    # For a problem with no answer, the nearest value of each left side.
    nearest: dict = field(default_factory=dict)
    calibrated: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Form:
    """One way to write `left <= right`, as a pattern for each side. Both are then multiplied by the row's `unit`."""

    moved: str
    fixed: str
    is_swapped: bool = False

    def sides(self, left, right):
        return [f"unit*{side.format(left=f'({left})', right=f'({right})')}" for side in (self.moved, self.fixed)]

    def constraint(self, left, relation, right):
        moved, fixed = self.sides(left, right)
        if self.is_swapped:
            return f"{fixed} {'>=' if relation == '<=' else '<='} {moved}".replace("unit*0", "0")
        return f"{moved} {relation} {fixed}".replace("unit*0", "0")

    def value(self, left, right):
        """That of the side which the choice moves, with a unit of 1."""
        return eval(self.moved.format(left="left", right="right"), {"left": left, "right": right})


FORMS = {
    "plain": Form("{left}", "{right}"),
    "swapped": Form("{left}", "{right}", is_swapped=True),
    "against zero": Form("({left} - {right})", "0"),
    "ratio": Form("({left}/{right})", "1"),
    "shifted": Form("({left} + 3)", "({right} + 3)"),
}


@dataclass
class Family:
    """A condition is (left, relation, right), where `right` is a positive coefficient. A target's relation is "="."""

    draw: Callable  # From a generator of random numbers, and the sample's `q`, to coefficients and their Answer.
    model: str
    controls: dict = field(default_factory=dict)
    parameters: dict = field(default_factory=dict)
    whole: str = ""
    minimise: str = ""
    maximise: str = ""
    conditions: dict = field(default_factory=dict)
    criterion: str = ""

    @property
    def objective(self):
        return self.minimise or self.maximise

    def text(self):
        periods = PERIODS if self.controls or "(-1)" in self.model else 2
        return f"{self.model}\nperfect_foresight_setup(periods = {periods}); perfect_foresight_solver;\n"

    def sweep(self, form, scale):
        section = "optimise" if self.objective else "calibrate"
        lines = ['model = "m.mod"', 'table.file = "rows.csv"', f"parameters.scale = {scale!r}"]
        for kind, chosen in (("controls", self.controls), ("parameters", self.parameters)):
            for name, (low, high) in chosen.items():
                whole = ", whole = true" if name in self.whole else ""
                lines.append(f"{section}.{kind}.{name} = {{ from = {low * scale!r}, to = {high * scale!r}{whole} }}")
        if self.objective:
            lines.append(f'optimise.{"minimise" if self.minimise else "maximise"} = "worth*({self.objective})"')
        for name, (left, relation, right) in self.conditions.items():
            if relation == "=":
                moved, fixed = (f"{'-' * form.is_swapped}{side}" for side in form.sides(left, right))
                target = "0" if form.fixed == "0" else f'"{fixed}"'
                lines += [f'outcomes.{name} = "{moved}"', f"calibrate.targets.{name} = {target}"]
            else:
                lines.append(f'optimise.subject_to.{name} = "{form.constraint(left, relation, right)}"')
        if self.criterion:
            lines += ['optimise.across = "sample"', f"optimise.criterion = {self.criterion}", SAMPLE]
        return "\n".join(lines) + "\n"

    def problems(self, random, count, q):
        """The table's rows, each with its own units, and their answers."""
        rows, answers = zip(*(self.draw(random, q) for _ in range(count)), strict=True)
        units = ["unit"] * bool(self.conditions) + ["worth"] * bool(self.objective)
        return [row | {name: 10 ** random.uniform(-6, 6) for name in units} for row in rows], answers


FAMILIES = {}


def family(model, **keys):
    def add(draw):
        FAMILIES[draw.__name__] = Family(draw, model, **keys)
        return draw

    return add


def between(random, **ranges):
    return {name: random.uniform(*own) for name, own in ranges.items()}


# Convex problems that are built backwards from their answer.

DYNAMICS = {"static": {}, "lags": {"keep": -1, "older": -2}, "leads": {"keep": -1, "ahead": 1, "further": 2}}
CAPPED = {"path": "path_x", "sum": "sum(path_x)", "outcome": "last(path_x)"}
AIM = " + ".join(f"aim{t}*(t == {t})" for t in T)


def built_backwards(shifts, capped, random, q):
    """Chooses the optimum and its multipliers, and then the aims at which the Lagrangian's gradient is 0."""
    row = {name: random.uniform(0.05, 0.9 / len(shifts)) for name in shifts}
    to_control = np.eye(PERIODS) - sum(row[name] * np.eye(PERIODS, k=shift) for name, shift in shifts.items())
    is_binding = random.random() < 0.75
    on_bounds, on_path = np.zeros(PERIODS), np.zeros(PERIODS)
    if capped == "path":
        row["cap"] = random.uniform(0.3, 0.9)
        on_path = is_binding * (random.random(PERIODS) < 0.4) * random.uniform(0.1, 2, PERIODS)
        x = row["cap"] * np.where(on_path > 0, 1, random.uniform(0.2, 0.9, PERIODS))
        u, price = to_control @ x, on_path.sum()
    else:
        side = random.choice([-1, 0, 0, 1], PERIODS)
        side[-1] = 0  # Were every control at a bound, the price would have many values.
        u = np.select([side < 0, side > 0], [0, 1], random.uniform(0.1, 0.9, PERIODS))
        x, on_bounds = np.linalg.solve(to_control, u), side * random.uniform(0.1, 2, PERIODS)
        price = is_binding * random.uniform(0.1, 2)
        if capped:
            weights = np.ones(PERIODS) if capped == "sum" else T == PERIODS
            row["cap"], on_path = weights @ x * (1 if is_binding else random.uniform(1.1, 2)), price * weights
    row["cost"] = random.uniform(0.05, 1)
    aims = x + (to_control.T @ (2 * row["cost"] * u + on_bounds) + on_path) / 2
    row |= {f"aim{t}": aim for t, aim in zip(T, aims, strict=True)}
    return row, Answer(((x - aims) ** 2 + row["cost"] * u**2).sum(), {"limit": price} if capped else {})


for dynamics, shifts in DYNAMICS.items():
    for capped in ("", *CAPPED):
        values = "".join(f"{name} = 0.1; " for name in shifts)
        terms = "".join(f" + {name}*x({shift:+})" for name, shift in shifts.items())
        FAMILIES[f"{dynamics}_{f'capped_{capped}' if capped else 'bounds'}"] = Family(
            partial(built_backwards, shifts, capped),
            f"var x; varexo u; parameters scale {' '.join(shifts)}; scale = 1; {values}model; x = u/scale{terms}; end;",
            controls={"u": (-1 if capped == "path" else 0, 1)},
            minimise=f"sum((path_x - ({AIM}))^2 + cost*(path_u/scale)^2)",
            conditions={"limit": (CAPPED[capped], "<=", "cap")} if capped else {},
        )


# Controls with closed forms.


@family(
    "var D; varexo u; parameters scale rate; scale = 1; rate = 1; model; D = rate*D(-1) + u/scale; end;",
    controls={"u": (0, 1)},
    minimise="sum((path_u/scale)^2/rate^t)",
    conditions={"repaid": ("last(path_D)", ">=", "debt")},
)
def flat_tax(random, q):
    rate, tax = random.uniform(1, 1.2), random.uniform(0.02, 0.95)
    debt, loss = tax * (rate ** (PERIODS - T)).sum(), tax**2 * (rate**-T).sum()
    return {"rate": rate, "debt": debt}, Answer(loss, {"repaid": 2 * loss / debt})


@family(
    PLAIN,
    controls={"u": (0, 1)},
    maximise="sum(patience^t*path_x^power)",
    conditions={"eaten": ("sum(path_x)", "<=", "cake")},
)
def cake_with_a_power(random, q):
    row = between(random, patience=(0.8, 1), power=(0.1, 0.8), cake=(0.05, 1))
    patience, power, cake = row.values()
    best = cake**power * (patience ** (T / (1 - power))).sum() ** (1 - power)
    return row, Answer(best, {"eaten": power * best / cake})


@family(
    "var K y; varexo u; parameters scale gain keep; scale = 1; gain = 0.2; keep = 0.8;\n"
    "model; K = keep*K(-1) + gain*sqrt(u/scale); y = K(-1) - u/scale; end;",
    controls={"u": (0, 1)},
    maximise="sum(path_y)",
)
def root_from_zero(random, q):
    row = between(random, gain=(0.01, 0.8), keep=(0.3, 0.9))
    worth = row["gain"] * (1 - row["keep"] ** (PERIODS - T)) / (1 - row["keep"])
    root = np.minimum(worth / 2, 1)
    return row, Answer((worth * root - root**2).sum())


@family(
    "var k c; varexo u; parameters scale share; scale = 1; share = 0.3;\n"
    "model; k = u/scale*k(-1)^share; c = (1 - u/scale)*k(-1)^share; end;\n"
    "initval; k = 0.05; u = 0.2*scale; c = 0.4; end;",
    controls={"u": (0, 1)},
    maximise="sum(patience^t*log(path_c))",
)
def brock_and_mirman(random, q):
    row = between(random, share=(0.2, 0.6), patience=(0.8, 0.99))
    share, patience = row.values()
    both, capital, welfare = share * patience, 0.05, 0
    for t in T:
        saved = both * (1 - both ** (PERIODS - t)) / (1 - both ** (PERIODS - t + 1))
        welfare += patience**t * np.log((1 - saved) * capital**share)
        capital = saved * capital**share
    return row, Answer(welfare)


@family(
    PLAIN_PAIR,
    controls={"u": (0, 1), "v": (0, 1)},
    maximise="sum(t*path_x*path_y)",
    conditions={"money": ("path_x + price*path_y", "<=", "budget")},
)
def product_of_controls(random, q):
    row = between(random, price=(1, 4), budget=(0.1, 1.9))
    best = T.sum() * row["budget"] ** 2 / (4 * row["price"])
    return row, Answer(best, {"money": 2 * best / row["budget"]})


@family(PLAIN, controls={"u": (-2, 2)}, minimise="sum(fee*abs(path_x - knee) + (path_x - slope*t)^2)")
def kink_in_the_objective(random, q):
    row = between(random, fee=(0.05, 1), knee=(0.1, 1), slope=(0.05, 0.2))
    fee, knee, slope = row.values()
    x = np.clip(knee, slope * T - fee / 2, slope * T + fee / 2)
    return row, Answer((fee * abs(x - knee) + (x - slope * T) ** 2).sum())


@family(
    "var x B; varexo u; parameters scale knee; scale = 1; knee = 0.5;\n"
    "model; x = u/scale; B = 0.5*B(-1) + max(0, x - knee); end;",
    controls={"u": (0, 2)},
    minimise="sum(fee*path_B + (path_x - slope*t)^2)",
)
def kink_in_the_model(random, q):
    row = between(random, fee=(0.05, 0.5), knee=(0.1, 0.7), slope=(0.1, 0.2))
    fee, knee, slope = row.values()
    fees = fee * 2 * (1 - 0.5 ** (PERIODS - T + 1))
    x = np.clip(knee, slope * T - fees / 2, slope * T)
    return row, Answer((fees * np.maximum(0, x - knee) + (x - slope * T) ** 2).sum())


@family(
    PLAIN,
    controls={"u": (0, 1)},
    minimise="max(growth^t*path_x)",
    conditions={"enough": ("sum(path_x)", ">=", "need")},
)
def lowest_peak(random, q):
    row = between(random, growth=(0.8, 1.3), need=(0.1, 2))
    price = 1 / (row["growth"] ** -T).sum()
    return row, Answer(row["need"] * price, {"enough": price})


@family(
    "var x; varexo u; parameters scale keep; scale = 1; keep = 0.5; model; x = keep*x(-1) + u/scale; end;",
    controls={"u": (0, 1)},
    maximise="min(path_x)",
    conditions={"money": ("sum(path_u/scale)", "<=", "budget")},
)
def highest_trough(random, q):
    row = between(random, keep=(0.1, 0.9), budget=(0.1, 1.5))
    price = 1 / (1 + (PERIODS - 1) * (1 - row["keep"]))
    return row, Answer(row["budget"] * price, {"money": price})


@family(
    "var x; varexo u; parameters scale keep inflow; scale = 1; keep = 0.5; inflow = 2;\n"
    "model; x = keep*x(-1) + inflow - u/scale; end;",
    controls={"u": (0, 1)},
    minimise="sum((path_u/scale)^2)",
    conditions={"dam": ("path_x", "<=", "cap")},
)
def cap_that_no_path_meets(random, q):
    row = between(random, keep=(0.3, 0.9), inflow=(1.2, 3))
    lowest = (row["inflow"] - 1) * (row["keep"] ** (T - 1)).sum()
    return row | {"cap": lowest * random.uniform(0.2, 0.99)}, Answer(nearest={"dam": lowest})


# Parameters.


@family(
    PAIR,
    parameters=BOTH,
    minimise=f"1 + ({X} - east)^2 + ({Y} - north)^2",
    conditions={"money": (f"{X} + price*{Y}", "<=", "budget")},
)
def parameters_built_backwards(random, q):
    x, y, price = *random.uniform(0.1, 0.9, 2), random.uniform(0.5, 3)
    side, is_binding = random.choice([-1, 0, 1]), random.random() < 0.75
    x, multiplier = (x, 1, 0)[side], is_binding * random.uniform(0.1, 2)
    east, north = x + (multiplier + side * random.uniform(0.1, 1)) / 2, y + multiplier * price / 2
    budget = (x + price * y) * (1 if is_binding else random.uniform(1.1, 2))
    row = {"east": east, "north": north, "price": price, "budget": budget}
    return row, Answer(1 + (x - east) ** 2 + (y - north) ** 2, {"money": multiplier})


@family(PAIR, parameters=BOTH, maximise=f"{X}*{Y}", conditions={"money": (f"{X} + price*{Y}", "<=", "budget")})
def product_under_a_budget(random, q):
    row = between(random, price=(1, 4), budget=(0.05, 1.9))
    best = row["budget"] ** 2 / (4 * row["price"])
    return row, Answer(best, {"money": 2 * best / row["budget"]})


@family(PAIR, parameters=BOTH, minimise=f"{X} + price*{Y}", conditions={"enough": (f"{X}*{Y}", ">=", "need")})
def cheapest_product(random, q):
    row = between(random, price=(0.5, 2), need=(0.005, 0.45))
    best = 2 * np.sqrt(row["need"] * row["price"])
    return row, Answer(best, {"enough": best / (2 * row["need"])})


@family(
    PAIR,
    parameters=BOTH,
    maximise=f"{X}^power + taste*{Y}^power",
    conditions={"money": (f"{X} + {Y}", "<=", "budget")},
)
def powers_of_parameters(random, q):
    row = between(random, power=(0.1, 0.7), taste=(0.1, 3), budget=(0.05, 0.95))
    power, taste, budget = row.values()
    best = budget**power * (1 + taste ** (1 / (1 - power))) ** (1 - power)
    return row, Answer(best, {"money": power * best / budget})


@family(
    PAIR,
    parameters=BOTH,
    maximise=f"{X} + taste*{Y}",
    conditions={"land": (f"2*{X} + {Y}", "<=", "acres"), "labour": (f"{X} + 3*{Y}", "<=", "hours")},
)
def corner_of_two_constraints(random, q):
    x, y, taste = *random.uniform(0.05, 0.95, 2), random.uniform(0.6, 2.8)
    row = {"taste": taste, "acres": 2 * x + y, "hours": x + 3 * y}
    return row, Answer(x + taste * y, {"land": (3 - taste) / 5, "labour": (2 * taste - 1) / 5})


@family(PAIR, parameters=BOTH, minimise=f"1 + fee*abs({X} - knee) + ({X} - aim)^2 + ({Y} - {X})^2")
def kink_in_parameters(random, q):
    row = between(random, fee=(0.05, 1), knee=(0.1, 0.9), aim=(0.1, 0.9))
    fee, knee, aim = row.values()
    x = np.clip(knee, aim - fee / 2, aim + fee / 2)
    return row, Answer(1 + fee * abs(x - knee) + (x - aim) ** 2)


@family(PAIR, parameters=BOTH, maximise=f"2 + cos(waves*({X} - east)) - ({X} - east)^2 - ({Y} - north)^2")
def highest_of_many_hills(random, q):
    return between(random, waves=(10, 25), east=(0.05, 0.95), north=(0.05, 0.95)), Answer(3)


@family(PAIR, parameters=BOTH, minimise=f"{X} + {Y}", conditions={"enough": (f"{X}*(peak - {X}) + {Y}", ">=", "need")})
def need_that_no_parameters_meet(random, q):
    peak = random.uniform(0.3, 1.8)
    most = peak**2 / 4 + 1
    return {"peak": peak, "need": most * random.uniform(1.01, 3)}, Answer(nearest={"enough": most})


def whole_product(most, random, q):
    row = between(random, price=(1, 10), budget=(12, 1.5 * most))
    x, y = np.ogrid[: most + 1, : most + 1]
    return row, Answer((x * y * (x + row["price"] * y <= row["budget"])).max())


for name, most in (("few_whole_numbers", 20), ("many_whole_numbers", 100)):
    FAMILIES[name] = Family(
        partial(whole_product, most),
        PAIR,
        parameters={"a": (0, most), "b": (0, most)},
        whole="ab",
        maximise=f"{X}*{Y}",
        conditions={"money": (f"{X} + price*{Y}", "<=", "budget")},
    )


@family(
    PAIR,
    parameters={"a": (0, 40), "b": (0, 30)},
    whole="b",
    maximise=f"{X}*{Y}",
    conditions={"money": (f"{X} + price*{Y}", "<=", "budget")},
)
def whole_and_continuous(random, q):
    row = between(random, price=(1, 5), budget=(8, 40))
    y = np.arange(31)
    products = y * (row["budget"] - row["price"] * y)
    return row, Answer(products.max(), {"money": products.argmax()})


# Calibration.


@family(PAIR, parameters={"a": (0, 1)}, conditions={"level": (f"exp(steep*{X})", "=", "aim")})
def steep_target(random, q):
    x, steep = random.uniform(0.02, 0.98), random.uniform(1, 40)
    return {"steep": steep, "aim": np.exp(steep * x)}, Answer(calibrated={"a": x})


@family(
    "var x; parameters a scale power; a = 0.5; scale = 1; power = 0.5; model; x = 0.7*x(-1) + (a/scale)^power; end;",
    parameters={"a": (0, 1)},
    conditions={"level": ("last(path_x)", "=", "aim")},
)
def target_of_a_root(random, q):
    x, power = 10 ** random.uniform(-3, -0.01), random.uniform(0.2, 0.9)
    return {"power": power, "aim": x**power * (0.7 ** (T - 1)).sum()}, Answer(calibrated={"a": x})


@family(
    PAIR,
    parameters=BOTH,
    conditions={"area": (f"{X}*{Y}", "=", "size"), "tilt": (f"exp({X} - lean*{Y})", "=", "angle")},
)
def two_targets(random, q):
    x, y, lean = *random.uniform(0.05, 0.95, 2), random.uniform(0.3, 3)
    return {"lean": lean, "size": x * y, "angle": np.exp(x - lean * y)}, Answer(calibrated={"a": x, "b": y})


@family(PAIR, parameters={"a": (0, 1)}, conditions={"level": (f"1 + {X}*(peak - {X})", "=", "aim")})
def target_out_of_reach(random, q):
    peak = random.uniform(0.3, 3)
    x = min(peak / 2, 1)
    most = 1 + x * (peak - x)
    return {"peak": peak, "aim": most * random.uniform(1.01, 3)}, Answer(nearest={"level": most})


# One choice across draws.


@family(
    PLAIN,
    controls={"u": (0, 3)},
    minimise="sum((path_x - slope*t - spread*q)^2)",
    conditions={"limit": ("(1 + q)*path_x", "<=", "cap")},
    criterion='"mean"',
)
def capped_path_for_all_draws(random, q):
    row = between(random, slope=(0.02, 0.2), spread=(0.1, 1), cap=(0.3, 4))
    aims = row["slope"] * T + row["spread"] * q[:, None]
    x = np.minimum(aims.mean(0), row["cap"] / (1 + q.max()))
    price = 2 * (aims.mean(0) - x).sum() / (1 + q.max())
    return row, Answer(((x - aims) ** 2).sum(1).mean(), {"limit": price})


@family(PLAIN, controls={"u": (0, 3)}, minimise="sum((path_x - slope*t - spread*q)^2)", criterion='"worst"')
def path_for_the_worst_draw(random, q):
    row = between(random, slope=(0.02, 0.2), spread=(0.1, 1))
    return row, Answer(PERIODS * (row["spread"] * np.ptp(q) / 2) ** 2)


@family(PLAIN, controls={"u": (0, 3)}, minimise="sum((path_x - slope*t - spread*q)^2)", criterion="{ tail = 0.25 }")
def path_for_the_worst_quarter(random, q):
    """The loss is the greatest of the pairs' parabolas, and it turns or has a corner only midway between two draws."""
    row = between(random, slope=(0.02, 0.2), spread=(0.1, 1))
    midway = (q[:, None] + q).reshape(-1, 1) / 2
    least = np.sort((midway - q) ** 2)[:, -2:].mean(1).min()
    return row, Answer(PERIODS * row["spread"] ** 2 * least)


@family(
    PAIR,
    parameters=BOTH,
    maximise=f"(1 + q)*{X}*{Y}",
    conditions={"money": (f"{X} + (price + q)*{Y}", "<=", "budget")},
    criterion="{ tail = 0.25 }",
)
def parameters_for_the_worst_quarter(random, q):
    row = between(random, price=(1, 3), budget=(0.1, 1.9))
    best = (1 + np.sort(q)[: q.size // 4].mean()) * row["budget"] ** 2 / (4 * (row["price"] + q.max()))
    return row, Answer(best, {"money": 2 * best / row["budget"]})
