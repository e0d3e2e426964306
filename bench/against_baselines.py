"""What each kind of work costs, as ratios within one run: python bench/against_baselines.py [--baseline PROGRAM]

Each row is `episweep run` on one thread, end to end, with the cube in memory. The rounds take the rows in turn, so that
a noisy machine slows them alike, and each ratio is the median over the rounds.
"""

import argparse
import os
import re
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SWEEPS = ROOT / "sweeps"
OWN_MODEL = SWEEPS / "models" / "sir-macro.mod"
BY = "by=['alpha_work','alpha_other','epsilon','mortality']"
THREE = ["output.outcomes=['deaths','peak_infected','welfare_change']", "output.inputs=[]"]
CALIBRATION = ["calibrate.parameters.attack_rate={from=0.4,to=0.9}", "calibrate.targets.total_infected=0.5"]
# Each case's scenarios of the standard box, and its settings.
CASES = {
    "no policy": (2**18, []),
    "with a [derived] line": (2**18, ["derived.kappa=0.63 + mortality / 1000"]),
    "with an outcome over a path": (2**18, ["outcomes.loss=sum(path_consumption)"]),
    "three outcomes alone": (2**19, THREE),
    "a summary of those": (2**19, [*THREE, "summary.keep=4096"]),
    "a summary of those and a path": (2**19, [*THREE, "summary.keep=4096", "output.paths=['infected']"]),
    "with four derivatives of deaths": (2**17, [f"output.derivatives={{of=['deaths'],{BY}}}"]),
    "a window policy": (2**16, ["policy=window", "containment=0.3", "containment_start=50", "containment_weeks=26"]),
    "a tax in every week": (
        2**16,
        ["policy=window", "containment=0.1", "containment_start=0", "containment_weeks=250"],
    ),
    "the optimal policy": (2**11, ["policy=optimal"]),
    "the same in single precision": (2**12, ["policy=optimal", "precision=single"]),
    "calibrating one parameter": (2**16, CALIBRATION),
    "one path across 4,096 draws": (2**12, ["optimise.controls.containment={from=0,to=2}", "optimise.across=sample"]),
    "sir-macro.mod": (2**15, [f"model={OWN_MODEL}"]),
}
SPENDING = ["policy=optimal", "grid.spending_effect={from=10,to=45,count=64}", "output.paths=[]"]
# Dynare does not find this solution unaided, so it starts from episweep's own, a tenth of the way to no epidemic.
DYNARE = """
addpath /usr/lib/dynare/matlab; dynare own.mod nolog;
guess = oo_.endo_simul; guess(1:M_.orig_endo_nbr, 2:end - 1) = 0.9 * csvread('guess.csv') + 0.1 * guess(:, end);
options_.stack_solve_algo = 5; options_.noprint = true; options_.verbosity = 0; options_.dynatol.f = 1e-9;
for round = 1:10
  oo_.endo_simul = guess; tic; perfect_foresight_solver; seconds(round) = toc;
  assert(oo_.deterministic_simulation.status == 1);
end
printf('median %g\\n', median(seconds));
"""


def run(sweep: Path, settings: list[str], cube: Path, interprets: bool = False) -> float:
    command = [ROOT / "build" / "episweep", "run", sweep, "-o", cube, "--force", "--backend", "cpu", "--threads", "1"]
    command += [f"--set={own}" for own in settings]
    environment = os.environ | {"EPISWEEP_INTERPRET": "1" if interprets else ""}
    start = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True, env=environment)
    return time.perf_counter() - start


def time_baseline(program: str) -> float:
    return 1 / float(subprocess.check_output([program, "100000"], text=True).split()[-1])


def time_dynare(folder: Path) -> float:
    text = OWN_MODEL.read_text()
    (folder / "own.mod").write_text(
        text.replace("\nmodel;", "\nmodel(bytecode);").replace("perfect_foresight_solver;", "")
    )
    names = re.sub(r"//.*|\(long_name.*\)", "", text).split("\nvar\n")[1].split(";")[0].split()
    (folder / "one.toml").write_text(f"model = '{OWN_MODEL}'\noutput = {{ paths = {names}, outcomes = [] }}")
    run(folder / "one.toml", [], folder / "one.h5")
    export = [str(ROOT / "build" / "episweep"), "export", str(folder / "one.h5"), "--paths"]
    row = dict(zip(*(line.split(",") for line in subprocess.check_output(export, text=True).splitlines()), strict=True))
    lines = [",".join(row[f"path_{name}_{period}"] for period in range(1, 251)) for name in names]
    (folder / "guess.csv").write_text("\n".join(lines))
    said = subprocess.check_output(
        ["octave", "--no-gui", "--quiet", "--eval", DYNARE],
        cwd=folder,
        text=True,
        stderr=subprocess.DEVNULL,
        timeout=120,
    )
    return float(said.split()[-1])


def time_round(folder: Path, baseline: str | None) -> dict[str, float]:
    """Seconds for a scenario."""
    seconds = {
        name: run(SWEEPS / "box.toml", [f"sample.count={count}", *settings], folder / "cube.h5") / count
        for name, (count, settings) in CASES.items()
    }
    interpreted = [f"sample.count={2**13}", f"model={OWN_MODEL}"]
    seconds["the same with no compiler"] = run(SWEEPS / "box.toml", interpreted, folder / "cube.h5", True) / 2**13
    rates = folder / "rates.csv"
    rates.write_text("week,rate\n" + "".join(f"{week},{0.3 * (50 <= week < 76)}\n" for week in range(250)))
    from_file = [f"sample.count={2**16}", "policy=path", f"containment_file={rates}"]
    seconds["the window as a path policy"] = run(SWEEPS / "box.toml", from_file, folder / "cube.h5") / 2**16
    seconds["sair-spending, optimal"] = run(SWEEPS / "spending.toml", SPENDING, folder / "cube.h5") / 64
    if baseline:
        seconds["the baseline"] = time_baseline(baseline)
    if shutil.which("octave") and Path("/usr/lib/dynare").exists():
        seconds["Dynare's bytecode solver"] = time_dynare(folder)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help="a solver that takes a count, and prints its equilibria a second last")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
        run(SWEEPS / "box.toml", ["sample.count=1", f"model={OWN_MODEL}"], Path(scratch) / "cube.h5")  # compiles it
        rounds = [time_round(Path(scratch), options.baseline) for _ in range(options.rounds)]
    units = [name for name in ("no policy", "the baseline", "sir-macro.mod") if name in rounds[0]]
    print(f"| Work | Scenarios a second | {' | '.join(f'Cost, against {unit}' for unit in units)} |")
    for name in rounds[0]:
        ratios = [statistics.median(own[name] / own[unit] for own in rounds) for unit in units]
        rate = 1 / statistics.median(own[name] for own in rounds)
        print(f"| {name} | {rate:,.0f} | {' | '.join(f'{ratio:,.2f}' for ratio in ratios)} |")


if __name__ == "__main__":
    main()
