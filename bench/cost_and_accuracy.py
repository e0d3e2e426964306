"""Draws what each tolerance costs, against the error that it leaves: python bench/cost_and_accuracy.py FIGURE.png

The error is the largest relative one in the final deaths of 4,096 scenarios, against the same sweep at a tolerance of
1e-13. The cost is the solver's time alone on one thread, as `episweep bench` measures it.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

ROOT = Path(__file__).resolve().parent.parent
BOX = (ROOT / "sweeps" / "box.toml").read_text()
TRANSMISSION = "sample.ranges.transmission = { from = 0.2, to = 0.4 }"
# Each study's sweep, its settings and the name of its deaths.
STUDIES = {
    "sir-macro, no policy": (BOX, [], "deaths"),
    "sir-macro, a tax in every week": (BOX, ["policy=window", "containment=0.3"], "deaths"),
    "sir-macro.mod": (BOX, [f"model={ROOT / 'sweeps' / 'models' / 'sir-macro.mod'}"], "last_D"),
    "sair": (f"model = 'sair'\n{TRANSMISSION}", [], "deaths"),
    "sair-spending": (f"model = 'sair-spending'\n{TRANSMISSION}", [], "deaths"),
    "seairpd-q": ("model = 'seairpd-q'\nsample.ranges.removal = { from = 0.01, to = 0.03 }", [], "deaths"),
}
DOUBLE = [f"tolerance=1e-{digits}" for digits in range(3, 13)]


def episweep(folder: str, command: str, settings: list[str], *options: str) -> str:
    words = [str(ROOT / "build" / "episweep"), command, "s.toml", "--backend=cpu", "--threads=1", *options]
    words += [f"--set={setting}" for setting in ("sample.count=4096", *settings)]
    return subprocess.run(words, cwd=folder, check=True, capture_output=True, text=True).stdout


def solve(folder: str, settings: list[str], outcome: str) -> np.ndarray:
    episweep(folder, "run", settings, "--force")
    with h5py.File(Path(folder, "s.h5")) as cube:
        if (cube["status"][:] != 1).any():
            raise RuntimeError(f"some scenarios are unsolved with {settings}")
        return np.asarray(cube[outcome], float)


def measure(sweep: str, settings: list[str], outcome: str, choices: list[str]) -> np.ndarray:
    """Returns a row of the error and the microseconds a scenario for each of the choices."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "s.toml").write_text(sweep)
        exact = solve(folder, [*settings, "tolerance=1e-13"], outcome)
        for choice in choices:
            error = abs(solve(folder, [*settings, choice], outcome) / exact - 1).max()
            timings = json.loads(episweep(folder, "bench", [*settings, choice], "--json", "--seconds=0.2"))["results"]
            precision = "single" if choice == "precision=single" else "double"
            rate = next(timing["kernel_only_per_second"] for timing in timings if timing["precision"] == precision)
            rows.append((error, 1e6 / rate))
            print(f"  {choice:18} {error:8.1e} {1e6 / rate:8.2f} microseconds", flush=True)
    return np.array(rows)


figure = Figure(figsize=(9, 5.6), layout="constrained")
panels = figure.subplots(2, 3, sharex=True, sharey=True)
for panel, (name, study) in zip(panels.flat, STUDIES.items(), strict=True):
    print(name)
    *others, usual, single = measure(*study, [*DOUBLE, "precision=double", "precision=single"])
    panel.loglog(*np.transpose(others), ".-", label="tolerances from 1e-3 to 1e-12")
    panel.loglog(*usual, "o", fillstyle="none", color="black", label="the default")
    panel.loglog(*single, "s", color="C1", label="single precision")
    panel.set_title(name, fontsize="medium")
    panel.yaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
    panel.grid(alpha=0.3)
figure.supxlabel("Largest relative error in deaths", fontsize="medium")
figure.supylabel("Microseconds a scenario", fontsize="medium")
figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
figure.savefig(sys.argv[1], dpi=100)
