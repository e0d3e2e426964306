"""Generated MATLAB, swept over two names: each scenario equals NumPy's evaluation, and the edited file.

A statement is generated twice over, as text and as a Python function on NumPy arrays, which shares nothing with the
interpreter. A scenario must be invalid exactly where MATLAB would stop, and then it has NaN in place of its number.
"""

import itertools
import math
import random
from typing import NamedTuple

import numpy as np
import pytest
from helpers import run_mod

LENGTH = 12
ROWS, COLUMNS = 3, 4
K_VALUES = [1, 2, 3, 5]
A_VALUES = [0.25, 1.75]


class Code(NamedTuple):
    text: str
    run: object  # a function of the variables, by name


class MatlabError(Exception):
    pass


class Generator:
    """The variables are k and a, which are swept, a number s, rows v and w, a matrix m, and cells c."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def pick(self, *makers):
        return self.random.choice(makers)()

    def place(self, extent, end="end"):
        """A whole number from 1 to the extent."""
        n = self.random.randint(1, extent)
        return self.pick(
            lambda: Code(str(n), lambda _: n),
            lambda: Code(f"min(k, {extent})", lambda x: min(x["k"], extent)),
            lambda: Code(f"mod(k*{n}, {extent}) + 1", lambda x: x["k"] * n % extent + 1),
            lambda: Code(f"{end} - min(k, {extent}) + 1", lambda x: extent - min(x["k"], extent) + 1),
            lambda: Code(f"1 + (a > 1)*{n - 1}", lambda x: n if x["a"] > 1 else 1),
        )

    def range(self, extent, end="end"):
        """Places from 0, as a list."""
        first, last = self.place(extent, end), self.place(extent, end)
        step = self.random.choice([1, 1, 2, -1])
        width = self.random.randint(0, min(3, extent - 1))
        start = f"min(k, {extent - width})"
        return self.pick(
            lambda: Code(
                f"({first.text}):{step}:({last.text})",
                lambda x: list(range(first.run(x) - 1, last.run(x) - 1 + np.sign(step), step)),
            ),
            lambda: Code(
                f"{start}:{start}+{width}", lambda x: [min(x["k"], extent - width) - 1 + i for i in range(width + 1)]
            ),
            lambda: Code(f"1:k:{end}", lambda x: list(range(0, extent, x["k"]))),
        )

    def subscript(self, extent, end="end"):
        first, second = self.place(extent, end), self.place(extent, end)
        return self.pick(
            lambda: self.range(extent, end),
            lambda: self.range(extent, end),
            lambda: Code(first.text, lambda x: [first.run(x) - 1]),
            lambda: Code(f"[({first.text}), ({second.text})]", lambda x: [first.run(x) - 1, second.run(x) - 1]),
            lambda: Code(f"(1:{extent}) > k*a", lambda x: [i for i in range(extent) if i + 1 > x["k"] * x["a"]]),
        )

    def number(self, depth=2):
        """Sums of these stay exact in float64, so a comparison cannot turn on rounding."""
        n = self.random.randint(-4, 9)
        if depth == 0:
            name = self.random.choice("kas")
            return self.pick(lambda: Code(f"({n})", lambda _: n), lambda: Code(name, lambda x: x[name]))
        left, right = self.number(depth - 1), self.number(depth - 1)
        row = self.random.choice("vw")
        at, part, cell = self.place(LENGTH), self.subscript(LENGTH), self.place(3)
        rows, columns = self.subscript(ROWS), self.place(COLUMNS)
        return self.pick(
            lambda: Code(f"({left.text} - {right.text})", lambda x: left.run(x) - right.run(x)),
            lambda: Code(f"(a*mod({left.text}, 5))", lambda x: x["a"] * (left.run(x) % 5)),
            lambda: Code(f"rem({left.text}, k)", lambda x: math.fmod(left.run(x), x["k"])),
            lambda: Code(f"max({left.text}, {right.text})", lambda x: max(left.run(x), right.run(x))),
            lambda: Code(f"or({left.text} > 2, k == 2)", lambda x: float(left.run(x) > 2 or x["k"] == 2)),
            lambda: Code(f"{row}({at.text})", lambda x: x[row][at.run(x) - 1]),
            lambda: Code(f"sum({row}({part.text}))", lambda x: x[row][part.run(x)].sum()),
            lambda: Code(f"numel({row}({part.text}))", lambda x: len(part.run(x))),
            lambda: Code(f"sum({row}({row} > {left.text}))", lambda x: x[row][x[row] > left.run(x)].sum()),
            lambda: Code(
                f"sum(m({rows.text}, {columns.text}))", lambda x: x["m"][rows.run(x), columns.run(x) - 1].sum()
            ),
            lambda: Code(f"c{{{cell.text}}}", lambda x: x["c"][cell.run(x) - 1]),
        )

    def assignment(self):
        row, other = self.random.sample("vw", 2)
        value, part, at, cell = self.number(), self.subscript(LENGTH), self.place(LENGTH), self.place(3)
        rows, columns, stretch = self.subscript(ROWS), self.subscript(COLUMNS), self.range(LENGTH, LENGTH)
        lead = self.random.choice(["", "1, "])

        def put(text, name, where, what):
            def run(x):
                x[name][where(x)] = what(x)

            return Code(text, run)

        def replace(text, name, what):
            return Code(text, lambda x: x.update({name: what(x)}))

        return self.pick(
            lambda: replace(f"s = {value.text};", "s", value.run),
            lambda: put(f"{row}({lead}{part.text}) = {value.text};", row, part.run, value.run),
            lambda: put(f"{row}({lead}{part.text}) = {value.text};", row, part.run, value.run),
            lambda: put(
                f"{row}({lead}{part.text}) = 2*{other}({part.text});",
                row,
                part.run,
                lambda x: 2 * x[other][part.run(x)],
            ),
            lambda: put(
                f"{row}({stretch.text}) = cumsum({stretch.text});",
                row,
                stretch.run,
                lambda x: np.cumsum(np.array(stretch.run(x)) + 1),
            ),
            lambda: put(
                f"m({rows.text}, {columns.text}) = {value.text};",
                "m",
                lambda x: np.ix_(rows.run(x), columns.run(x)),
                value.run,
            ),
            lambda: put(f"m({rows.text}, :) = {value.text};", "m", rows.run, value.run),
            lambda: put(f"c{{{cell.text}}} = {value.text};", "c", lambda x: cell.run(x) - 1, value.run),
            lambda: replace(
                f"{row} = [zeros(1, k), {other}(1:end-k)];", row, lambda x: np.r_[np.zeros(x["k"]), x[other][: -x["k"]]]
            ),
            lambda: replace(
                f"{row}({at.text}) = []; {row}(end + 1) = s;",
                row,
                lambda x: np.r_[np.delete(x[row], at.run(x) - 1), x["s"]],
            ),
            lambda: replace(
                f"{row}(end + k) = s; {row} = {row}(k+1:end);",
                row,
                lambda x: np.r_[x[row], np.zeros(x["k"] - 1), x["s"]][x["k"] :],
            ),
        )

    def choice(self):
        test, yes, no = self.number(1), self.assignment(), self.assignment()
        return Code(
            f"if {test.text} > k, {yes.text} else {no.text} end", lambda x: (yes if test.run(x) > x["k"] else no).run(x)
        )

    def loop(self):
        places, value, row = self.range(LENGTH, LENGTH), self.number(0), self.random.choice("vw")

        def run(x):
            for place in places.run(x):
                x[row][place] += value.run(x)
                x["s"] += place + 1

        return Code(f"for t = {places.text}, {row}(t) = {row}(t) + {value.text}; s = s + t; end", run)

    def attempt(self):
        before, after, recovery = self.assignment(), self.assignment(), self.assignment()
        risk = self.random.choice(["", "load('absent.mat');", "error('no');", "s = unset;", "s = k*ones(2)*ones(3);"])

        def run(x):
            before.run(x)
            (recovery if risk else after).run(x)

        return Code(f"try, {before.text} {risk} {after.text} catch, {recovery.text} end", run)

    def misfit(self, k):
        """An assignment at which MATLAB stops for some values of k, though not for this one."""
        row, value = self.random.choice("vw"), self.number(1)
        text, fits, name, where = self.random.choice(
            [
                (f"{row}(k - {k - 1}) = {value.text};", lambda j: j >= k, row, lambda j: j - k),
                (f"{row}(1, k/{k}) = {value.text};", lambda j: j % k == 0, row, lambda j: j // k - 1),
                (
                    f"m(end + k - {k}) = {value.text};",
                    lambda j: j <= k,
                    "m",
                    lambda j: ((11 + j - k) % 3, (11 + j - k) // 3),
                ),
                (f"{row}(1:k+1) = {value.text} + zeros(1, {k + 1});", lambda j: j == k, row, lambda j: slice(j + 1)),
            ]
        )

        def run(x):
            if not fits(x["k"]):
                raise MatlabError
            x[name][where(x["k"])] = value.run(x)

        return Code(text, run)

    def program(self):
        kinds = [self.assignment] * 4 + [self.choice, self.loop, self.attempt]
        return [self.pick(*kinds) for _ in range(4)]


START = f"s = 1; v = 1:{LENGTH}; w = mod(5*v, 7); m = reshape(v, {ROWS}, {COLUMNS}); c = {{2, 3, 5}};"
# One number stands for all that a program leaves. The weights are whole, so it is exact, and each element has its own.
WEIGHTS = random.Random(0).sample(range(1, 10_000), 1 + 2 * LENGTH + ROWS * COLUMNS + 3)


def evaluate(program, k, a):
    v = np.arange(1.0, LENGTH + 1)
    x = {
        "k": k,
        "a": a,
        "s": 1,
        "v": v,
        "w": 5 * v % 7,
        "m": v.reshape((ROWS, COLUMNS), order="F").copy(),
        "c": [2, 3, 5],
    }
    try:
        for statement in program:
            statement.run(x)
    except MatlabError:
        return np.nan
    return np.r_[x["s"], x["v"], x["w"], x["m"].ravel(order="F"), x["c"]] @ WEIGHTS


def run_program(program, k, a, sweep=""):
    """Returns that number for each scenario. One model serves all programs, so it is compiled once."""
    text = f"var y; parameters p; model; y = p; end;\nk = {k};\na = {a};\n{START}\n"
    text += "".join(statement.text + "\n" for statement in program) + f"p = [s, v, w, m(:)', c{{:}}] * {WEIGHTS}';\n"
    cube = run_mod(text, sweep + 'outcomes.z = "p + 0*k*a"', 1)
    assert not cube["refused"], cube["said"] + text
    assert (cube["status"] == 1).all() or "changes_statements" in cube["said"]
    return np.ravel(cube["z"])


@pytest.mark.parametrize("seed", range(48))
def test_a_sweep_equals_numpy_and_the_edited_file(seed):
    generator = Generator(seed)
    program = generator.program()
    scenarios = list(itertools.product(K_VALUES, A_VALUES))
    nominal, edited = generator.random.sample(scenarios, 2)
    if seed % 3 == 0:
        program.append(generator.misfit(nominal[0]))
        edited = nominal[0], edited[1]
    swept = run_program(program, *nominal, f"grid.k = {K_VALUES}\ngrid.a = {A_VALUES}\n")
    text = "\n".join(statement.text for statement in program)
    np.testing.assert_array_equal(swept, [evaluate(program, k, a) for k, a in scenarios], text)
    np.testing.assert_array_equal(run_program(program, *edited)[0], swept[scenarios.index(edited)], text)
