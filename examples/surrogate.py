"""How much do exact derivatives help a surrogate? Its held-out error against the number of scenarios it learns from.

The surrogate is a polynomial in the standard box's four parameters, fitted by least squares. Each scenario gives one
equation for its value, and with derivatives four more. They help with a smooth outcome. They do not with a peak, whose
derivative jumps each time that it moves to another week.
"""

import itertools
import tempfile
from pathlib import Path

import episweep
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

OUTCOMES = ["deaths", "welfare_change", "peak_infected"]
RANGES: dict[str, dict[str, float | str]] = {
    "alpha_work": {"from": 0.05, "to": 0.25},
    "alpha_other": {"from": 0.45, "to": 0.75},
    "epsilon": {"from": 1e-6, "to": 1e-3, "scale": "log"},
    "mortality": {"from": 0.001, "to": 0.01},
}
POWERS = np.array([powers for powers in itertools.product(range(6), repeat=4) if sum(powers) <= 5])


def sweep(folder: str, method: str, count: int) -> tuple[Array, Array, Array]:
    """Points in the cube from -1 to 1, the outcomes there, and their derivatives by those coordinates."""
    output = {"outcomes": OUTCOMES, "derivatives": {"of": OUTCOMES, "by": list(RANGES)}}
    sample = {"method": method, "count": count, "ranges": RANGES}
    with episweep.run(
        {"model": "sir-macro", "sample": sample, "output": output}, Path(folder) / f"{method}.h5"
    ) as cube:
        data = episweep.training_data(cube, OUTCOMES, list(RANGES), gradients=True, normalise=True)
        points, outcomes, gradients = (part.astype(np.float64) for part in data)
    return 2 * points - 1, outcomes, gradients / 2


def terms(points: Array, by: int | None = None) -> Array:
    """The polynomial's terms at the points, or their derivatives by one coordinate."""
    powers = np.maximum(POWERS - (np.arange(4) == by), 0)
    return np.asarray(np.prod(points[:, np.newaxis] ** powers, axis=2) * (1 if by is None else POWERS[:, by]))


def fit(points: Array, values: Array, gradients: Array, weight: float, ridge: float) -> Array:
    """`weight` is that of a derivative's equation, against a value's. `ridge` holds back the higher powers."""
    equations = np.vstack([terms(points), *(weight * terms(points, by) for by in range(4))])
    targets = np.concatenate([values, *(weight * gradients.T)])
    penalty = np.diag(ridge * 10.0 ** POWERS.sum(axis=1))
    return np.asarray(np.linalg.solve(equations.T @ equations + penalty, equations.T @ targets))


def fit_best(points: Array, values: Array, gradients: Array, weights: list[float]) -> Array:
    """With the settings that best predict each quarter of the scenarios from the rest."""
    quarter = np.arange(len(points)) * 4 // len(points)

    def miss(settings: tuple[float, float]) -> float:
        total = 0.0
        for left_out in (quarter == fold for fold in range(4)):
            found = fit(points[~left_out], values[~left_out], gradients[~left_out], *settings)
            total += np.sum((terms(points[left_out]) @ found - values[left_out]) ** 2)
        return total

    return fit(points, values, gradients, *min(itertools.product(weights, [1e-12, 1e-9, 1e-7, 1e-5]), key=miss))


with tempfile.TemporaryDirectory() as scratch:
    points, outcomes, gradients = sweep(scratch, "sobol", 256)
    test_points, test_outcomes, _ = sweep(scratch, "random", 4096)

test_terms = terms(test_points)
print("Held-out error, as a root mean square in percent: from values alone / with derivatives")
print(f"{'scenarios':>9}" + "".join(f"{name:>22}" for name in OUTCOMES))
for count in (8, 16, 32, 64, 128, 256):
    line = f"{count:>9}"
    for index in range(len(OUTCOMES)):
        known = points[:count], outcomes[:count, index], gradients[:count, index]
        alone, helped = (
            100 * np.sqrt(np.mean((test_terms @ fit_best(*known, weights) / test_outcomes[:, index] - 1) ** 2))
            for weights in ([0.0], [0.03, 0.3])
        )
        line += f"{alone:>14.3f} / {helped:.3f}"
    print(line)
