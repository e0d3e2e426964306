"""Seeded random models, with their features crossed, and an independent solver for them on SciPy."""

import re
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import root

PERIODS = 24
FEATURES = ("surprise", "permanent", "steady_state_model", "kink", "long_lags", "window", "calibration")
# The parameters that a test sweeps, with their values in the file.
PARAMETERS = {"rho": 0.5, "beta": 0.6, "gain": 0.3, "level": 1.0, "start": 3}


@dataclass
class GeneratedModel:
    """A stock k, a price p that looks ahead, and a sum v of the future. A shock e and a tax move them."""

    seed: int
    features: set = field(init=False)

    def __post_init__(self):
        random = np.random.default_rng(self.seed)
        self.features = {name for name in FEATURES if random.random() < 0.5}
        self.lag, self.lead = (int(n) for n in random.integers(2, 5, 2)) if self.has("long_lags") else (1, 1)
        self.curve, self.pull, self.size, self.rate = np.round(random.uniform(0.05, 0.2, 4), 3)
        self.learnt_in = int(random.integers(2, 9)) if self.has("surprise") else 1
        self.tax_from = self.learnt_in + int(random.integers(0, 3))
        self.tax_until = 10**6 if self.has("permanent") else self.tax_from + 4

    def has(self, feature):
        return feature in self.features

    def equations(self):
        """Each as its two sides."""
        price = f"beta*p(+{self.lead}) + gain*k - tax"
        return [
            ("k", f"(1 - rho)*level + rho*k(-{self.lag}) + e + {self.curve}*log(k(-1)/k) - {self.pull}*(p - p(-1))"),
            ("p", f"max({price}, 0.97*p(-1))" if self.has("kink") else price),
            ("v", "sqrt(k) + p^2 + 0.7*v(+1)"),
        ]

    def text(self, **edits):
        values = PARAMETERS | edits
        lines = ["var k p v; varexo e tax;", f"parameters {' '.join(values)};"]
        lines += [f"{name} = {value!r};" for name, value in values.items()]
        lines += ["model;", *(f"{left} = {right};" for left, right in self.equations()), "end;"]
        if self.has("steady_state_model"):
            lines.append("steady_state_model; k = level; p = (gain*k - tax)/(1 - beta); v = (sqrt(k) + p^2)/0.3; end;")
        lines.append("initval; k = 1; p = 0.7; v = 5; end; steady;")
        when = "start:start+2" if self.has("window") else "3:5"
        lines += [
            f"plan = zeros(1, 12);\nplan(1, {when}) = {self.size};",
            "shocks; var e; periods 1:12; values (plan); end;",
        ]
        return "\n".join([*lines, f"perfect_foresight_setup(periods = {PERIODS}); perfect_foresight_solver;"])

    def sweep(self):
        """All but the design."""
        path = f"{self.rate}*gain*(t >= {self.tax_from} and t < {self.tax_until})"
        return (
            f'model = "m.mod"\nexogenous.tax = {{ path = "{path}", learnt_in = {self.learnt_in} }}\n'
            'outcomes = { stock = "at(path_k, 10)", worth = "first(path_v)", price = "at(path_p, 12)" }\n'
            'output.paths = ["k", "p", "v"]\n'
        )

    def solve(self, **edits):
        """Each variable's path. A surprise is two solves, of which the second starts from the first's past."""
        values = PARAMETERS | edits
        margin = 5
        t = np.arange(1 - margin, PERIODS + 1 + margin)
        first = values["start"] if self.has("window") else 3
        shock = self.size * ((t >= first) & (t <= first + 2))
        tax = self.rate * values["gain"] * ((t >= self.tax_from) & (t < self.tax_until))

        def steady(tax):
            price = (values["gain"] * values["level"] - tax) / (1 - values["beta"])
            return np.array([values["level"], price, (np.sqrt(values["level"]) + price**2) / 0.3])

        paths = np.tile(steady(0)[:, None], len(t))
        for now, expected in [(1, 0 * tax), (self.learnt_in, tax)][self.learnt_in == 1 :]:
            paths[:, t > PERIODS] = steady(expected[-1])[:, None]
            (open_periods,) = np.nonzero((t >= now) & (t <= PERIODS))
            given = (paths, open_periods, values, shock, expected)
            found = root(self.residuals, paths[:, open_periods].ravel(), given, "lm", tol=1e-14)
            assert np.abs(found.fun).max() < 1e-11
            paths[:, open_periods] = found.x.reshape(3, -1)
        return dict(zip("kpv", paths[:, margin:-margin], strict=True))

    def residuals(self, unknowns, paths, periods, values, shock, tax):
        paths[:, periods] = unknowns.reshape(3, -1)
        series = dict(zip("kpv", paths, strict=True)) | {"e": shock, "tax": tax}
        names = values | {"log": np.log, "sqrt": np.sqrt, "max": np.maximum}
        names["at"] = lambda name, shift=0: series[name][periods + shift]
        sides = (f"{left} - ({right})".replace("^", "**") for left, right in self.equations())
        in_python = (re.sub(r"\b(k|p|v|e|tax)\b(?:\(([-+]\d)\))?", r"at('\1', \2)", side) for side in sides)
        return np.concatenate([eval(side, names) for side in in_python])

    def outcomes(self, **edits):
        paths = self.solve(**edits)
        return {"stock": paths["k"][9], "worth": paths["v"][0], "price": paths["p"][11]}
