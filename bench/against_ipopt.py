"""sir-macro.mod's optimal tax, beside CasADi with IPOPT: python bench/against_ipopt.py [--program PROGRAM]

It needs `pip install casadi`. Both sides have one thread, and are timed in CPU seconds on draws from the standard box.
episweep's time is that of a whole `episweep run`, once the model is compiled, for each draw. IPOPT's is its median over
the first few draws, without building the problem or finding the equilibrium with no tax from which it starts.
"""

import os

# The linear algebra libraries read these as they load.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from casadi_sir_macro import DRAWN, T, make_solvers

ROOT = Path(__file__).resolve().parent.parent
CAP = 0.02
SOLVED, INFEASIBLE = 1, 4
# The share of the objective within which two optima count as the same.
AGREEMENT = 1e-5
OPTIMAL = f"""model = '{ROOT / "sweeps" / "models" / "sir-macro.mod"}'
output.paths = ["mu"]
optimise.controls.mu = {{ from = 0, to = 2 }}
optimise.maximise = "(1 - epsilon) * first(path_Us) + epsilon * first(path_Ui)"
"""
CAPPED = OPTIMAL + f'optimise.subject_to.beds = "path_I <= {CAP}"\n'
BOX = """[sample.ranges]
alpha_work = { from = 0.05, to = 0.25 }
alpha_other = { from = 0.45, to = 0.75 }
epsilon = { from = 1e-6, to = 1e-3, scale = "log" }
mortality = { from = 0.001, to = 0.01 }
"""


class Episweep:
    def __init__(self, program: Path, folder: Path) -> None:
        self.program, self.folder = program, folder

    def seconds(self, sweep: str) -> float:
        (self.folder / "s.toml").write_text(sweep)
        command = [str(self.program), "run", "s.toml", "--force", "--backend", "cpu", "--threads", "1"]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if done.returncode not in (0, 3):  # 3 means that nothing was solved, which the cube says too.
            sys.exit(done.stderr)
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    def box(self, sweep: str, count: int, rounds: int) -> tuple[float, dict[str, Any]]:
        """The median time for each draw, and the results. An untimed run compiles the model."""
        text = f"{sweep}sample.count = {count}\n{BOX}"
        self.seconds(text)
        seconds = statistics.median(self.seconds(text) for _ in range(rounds))
        with h5py.File(self.folder / "s.h5") as cube:
            return seconds / count, {name: cube[name][()] for name in [*DRAWN, "objective", "status"]}

    def each_alone(self, sweep: str, draws: Any, rounds: int) -> Any:
        """Each draw's least time in a run of its own, less that of starting and of solving two periods."""

        def least(draw: Any, horizon: int) -> float:
            row = ",".join(map(repr, [*draw.tolist(), horizon]))
            (self.folder / "draw.csv").write_text(f"{','.join(DRAWN)},horizon\n{row}\n")
            return min(self.seconds(sweep + 'table.file = "draw.csv"\n') for _ in range(rounds))

        least(draws[0], 2)  # This compiles the model, if a table needs that.
        starting = least(draws[0], 2)
        return np.array([least(draw, T) for draw in draws]) - starting


def with_ipopt(equilibrium: Callable[[Any], Any], best: Any, draws: Any, cap: float) -> tuple[Any, Any]:
    """Each draw's time, and its objective, which is NaN where IPOPT did not converge."""
    lower, upper = np.r_[np.full(18 * T, -np.inf), np.zeros(T)], np.r_[np.full(18 * T, np.inf), np.full(T, 2)]
    upper[1 : 18 * T : 18] = cap
    seconds, objectives = [], []
    for draw in draws:
        guess = np.r_[equilibrium(draw).full().ravel(), np.zeros(T)]
        start = time.process_time()
        found = best(x0=guess, p=draw, lbg=0, ubg=0, lbx=lower, ubx=upper)
        seconds.append(time.process_time() - start)
        objectives.append(-float(found["f"]) if best.stats()["success"] else np.nan)
    return np.array(seconds), np.array(objectives)


def agreement(ours: Any, theirs: Any) -> tuple[str, bool]:
    """In words, and whether episweep is as good wherever IPOPT converged."""
    gains = ((ours - theirs) / abs(theirs))[~np.isnan(theirs)]
    if gains.size == 0:
        return "IPOPT converged on no draw", False
    same, better = (abs(gains) <= AGREEMENT).sum(), (gains > AGREEMENT).sum()
    said = (
        f"IPOPT converged on {gains.size} of {theirs.size}. episweep's objective is the same on {same}, better on "
        f"{better}, and worse or missing on {gains.size - same - better}. "
        f"It gains shares of {gains.min():+.1e} to {gains.max():+.1e}"
    )
    return said, bool(same + better == gains.size)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "episweep")
    parser.add_argument("--draws", type=int, default=256, help="how many episweep solves")
    parser.add_argument("--ipopt-draws", type=int, default=16, help="how many of those IPOPT solves")
    parser.add_argument("--rounds", type=int, default=3, help="how often each run of episweep is timed")
    options = parser.parse_args()
    if not 1 <= options.ipopt_draws <= options.draws or options.rounds < 1:
        parser.error("--ipopt-draws must be from 1 to --draws, and --rounds at least 1")

    equilibrium, best = make_solvers()
    notes, is_as_good = [], True
    print("| sir-macro.mod | episweep, ms | IPOPT, ms | Times as fast |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        episweep = Episweep(options.program.resolve(), Path(folder))
        for label, sweep, cap in [
            ("the optimal tax", OPTIMAL, np.inf),
            (f"infections capped at {CAP:.0%}", CAPPED, CAP),
        ]:
            ours, cube = episweep.box(sweep, options.draws, options.rounds)
            draws = np.column_stack([cube[name] for name in DRAWN])
            seconds, objectives = with_ipopt(equilibrium, best, draws[: options.ipopt_draws], cap)
            theirs = np.median(seconds)
            print(f"| {label} | {1e3 * ours:.2f} | {1e3 * theirs:.0f} | {theirs / ours:.1f} |", flush=True)
            said, agrees = agreement(cube["objective"][: options.ipopt_draws], objectives)
            solved, infeasible = ((cube["status"] == status).sum() for status in (SOLVED, INFEASIBLE))
            notes.append(f"{label}: of {options.draws}, {solved} are solved and {infeasible} infeasible. {said}.")
            is_as_good &= agrees
        alone = episweep.each_alone(CAPPED, draws, options.rounds)
    print("\n| Capped draws, each alone | Draws | Median, ms | Slowest, ms | Ratio |\n|---|---|---|---|---|")
    for name, times in (("episweep", alone), ("IPOPT", seconds)):
        median, slowest = np.median(times), times.max()
        print(f"| {name} | {times.size} | {1e3 * median:.1f} | {1e3 * slowest:.1f} | {slowest / median:.1f} |")
    print("", *notes, sep="\n")
    print("episweep's slowest draw:", dict(zip(DRAWN, draws[alone.argmax()].tolist(), strict=True)))
    if not is_as_good:
        sys.exit("error: the objectives do not agree, so the times may not compare")


if __name__ == "__main__":
    main()
