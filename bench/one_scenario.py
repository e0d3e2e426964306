"""Time one scenario of sir-macro.mod from Python, and opening a cube: python bench/one_scenario.py

The figures are the best of several rounds, in CPU time. Every call has new parameters, as in an outer loop.
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import episweep
import h5py
import numpy as np

SWEEPS = Path(__file__).resolve().parent.parent / "sweeps"
MODEL = SWEEPS / "models" / "sir-macro.mod"
NAMES = ["alpha_work", "alpha_other", "epsilon", "mortality"]
POINTS = np.random.default_rng(1).uniform([0.05, 0.45, -6, 0.001], [0.25, 0.75, -3, 0.01], (256, 4))
POINTS[:, 2] = 10 ** POINTS[:, 2]


def report(label: str, call: Callable[[Any], object], arguments: list[Any]) -> None:
    call(arguments[0])
    rounds = []
    for _ in range(5):
        start = time.process_time()
        for argument in arguments:
            call(argument)
        rounds.append(time.process_time() - start)
    print(f"| {label} | {min(rounds) / len(arguments) * 1e6:,.0f} |")


def list_with_h5py(path: Path) -> object:
    with h5py.File(path) as file:
        return dict(file.attrs), [(dataset.shape, dataset.dtype, dict(dataset.attrs)) for dataset in file.values()]


warnings.simplefilter("ignore")
print("| Call | Microseconds |\n|---|---|")
inputs = [dict(zip(NAMES, point, strict=True)) for point in POINTS.tolist()]
whole = episweep.load(MODEL)
slim = episweep.load(MODEL, set={"outcomes": {"deaths": "last(path_D)", "peak_infected": "max(path_I)"}})
function = whole.function(NAMES, ["last_D", "max_I"])
report("`f(x)`, with two outcomes", function, list(POINTS))
report("`f.jacobian(x)`", function.jacobian, list(POINTS))
report("`model.solve`, with two outcomes", lambda given: slim.solve(**given), inputs)
report("`model.solve`, with all 54", lambda given: whole.solve(**given), inputs)
report("`model.solve`, with two and all paths", lambda given: slim.solve(paths="all", **given), inputs)
report("`episweep.solve`, which reads the file each time", lambda given: episweep.solve(MODEL, **given), inputs[:8])
with tempfile.TemporaryDirectory() as folder:
    cube = Path(folder) / "cube.h5"
    episweep.run({"model": MODEL, "grid": {"kappa": [0.5, 0.6]}, "output": {"paths": "all"}}, cube)
    report("`episweep.open`, of a cube with every outcome and path", episweep.open, [cube] * 4)
    report("h5py, listing that cube's datasets and attributes", list_with_h5py, [cube] * 4)
