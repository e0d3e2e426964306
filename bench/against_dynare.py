"""Time a .mod file here and in Dynare: python bench/against_dynare.py SWEEP.toml PARAMETER

The sweep names the model, and has no grid. episweep moves the parameter by up to 10% either way, on one thread and
end to end, less the time that it takes to start. Dynare, under Octave, gets the scenario at +5%, and starts from
the file's own solution. Its time is that of its solver alone, in the fastest of its modes that gets there.
"""

import argparse
import re
import subprocess
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
MODES = {"use_dll": [0, 1], "bytecode": [0, 5], "block, bytecode": [0, 5]}  # and each one's stack_solve_algo
# Dynare solves for the inner periods, between ends that are taken from episweep's solution.
OCTAVE = """
addpath /usr/lib/dynare/matlab; dynare own.mod nolog;
guess = oo_.endo_simul; expected = csvread('expected.csv');
options_.noprint = true; options_.verbosity = 0; options_.no_homotopy = true; options_.dynatol.f = 1e-9;
for algorithm = {algorithms}
  options_.stack_solve_algo = algorithm;
  for round = 1:3
    oo_.endo_simul = guess; oo_.steady_state = guess(:, end);
    try, tic; perfect_foresight_solver; seconds = toc; catch, break; end
    found = oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + (1:options_.periods));
    first = M_.orig_maximum_lag;
    gap = max(max(abs(found - expected(:, first + (1:options_.periods))), [], 2) ./ (1 + max(abs(expected), [], 2)));
    printf('timed %d %g %g\\n', algorithm, seconds, gap);
    if seconds > 1, break; end
  end
end
"""


def run(options: argparse.Namespace, cube: Path, *settings: str) -> float:
    command = [options.program, "run", options.sweep, "-o", cube, "--force", "--backend", "cpu", "--threads", "1"]
    start = time.perf_counter()
    subprocess.run([*map(str, command), *(f"--set={own}" for own in settings)], check=True, capture_output=True)
    return time.perf_counter() - start


def declared(text: str, keyword: str) -> list[str]:
    lists = " ".join(re.findall(rf"(?:^|;)\s*{keyword}\s([^;]*)(?=;)", text, re.M))
    return list(dict.fromkeys(re.findall(r"\w+", re.sub(r"\$.*?\$|\([^)]*\)", " ", lists))))


def write_for_dynare(folder: Path, own: h5py.File, moved: h5py.File) -> str:
    """Returns the model, with a gap for its options."""
    text = own.attrs.get("model_expanded", own.attrs["model_text"])
    text = re.sub(r"/\*.*?\*/|(?://|%)[^\n]*|'[^'\n]*'", lambda found: "'x'" * (found[0][0] == "'"), text, flags=re.S)
    equations = re.findall(r"\bmodel\s*(?:\([^)]*\))?\s*;(.*?)\bend\s*;", text, re.S)[0]
    equations = re.sub(r"\[[^\]]*\]", "", equations)
    variables, shocks = declared(text, "var"), declared(text, "varexo")
    variables = [name for name in variables if f"last_{name}" in own]
    parameters = [name for name in declared(text, "parameters") if re.search(rf"\b{name}\b", equations)]
    reach = max([1, *(abs(int(shift)) for shift in re.findall(r"\w\(\s*([-+]?\d+)\s*\)", equations))])
    expected = np.array([moved[f"path_{name}"] for name in variables + shocks])
    guess = expected.copy()
    guess[: len(variables), reach:-reach] = [own[f"path_{name}"][reach:-reach] for name in variables]
    np.savetxt(folder / "expected.csv", expected[: len(variables)], delimiter=",")
    lines = [f"{name} = {list(map(float, path))}';" for name, path in zip(variables + shocks, guess, strict=True)]
    (folder / "guess_file.m").write_text(
        "\n".join(["INIT__ = '1Y';", f"NAMES__ = {{{'; '.join(map(repr, variables + shocks))}}};", *lines])
    )
    return "\n".join(
        [
            f"var {' '.join(variables)};",
            f"varexo {' '.join(shocks)};" * bool(shocks),
            f"parameters {' '.join(parameters)};",
            *(
                f"{name} = {float(moved.attrs.get(name, moved.attrs.get(f'{name}_', np.nan)))!r};"
                for name in parameters
            ),
            f"model(OPTIONS);{equations}end;",
            "initval_file(datafile = 'guess_file.m');",
            f"perfect_foresight_setup(periods = {guess.shape[1] - 2 * reach});",
        ]
    )


def time_dynare(folder: Path, model: str) -> dict[str, tuple[float, float]]:
    """Each mode's seconds, and the gap between its solution and ours."""
    found: dict[str, tuple[float, float]] = {}
    for mode, algorithms in MODES.items():
        (folder / "own.mod").write_text(model.replace("OPTIONS", mode))
        command = ["timeout", "90", "octave", "--no-gui", "--quiet", "--eval", OCTAVE.format(algorithms=algorithms)]
        said = subprocess.run(command, cwd=folder, text=True, capture_output=True, check=False)
        for algorithm, seconds, gap in re.findall(r"^timed (\d) (\S+) (\S+)", said.stdout, re.M):
            name = f"{mode}, stack_solve_algo = {algorithm}"
            if float(gap) < 1e-3:  # steady_state() is only guessed, as the last period
                found[name] = min(found.get(name, (np.inf, 0)), (float(seconds), float(gap)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep")
    parser.add_argument("parameter")
    parser.add_argument("--count", type=int, default=4096)
    parser.add_argument("--program", default=ROOT / "build" / "episweep")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
        folder = Path(scratch)
        run(options, folder / "own.h5", 'output.paths="all"')
        with h5py.File(folder / "own.h5") as own:
            value = float(own.attrs[options.parameter])
            run(options, folder / "moved.h5", 'output.paths="all"', f"{options.parameter}={1.05 * value}")
            with h5py.File(folder / "moved.h5") as moved:
                model = write_for_dynare(folder, own, moved)
        few, many = (
            run(
                options,
                folder / "grid.h5",
                f"grid.{options.parameter}={{from={0.9 * value},to={1.1 * value},count={count}}}",
            )
            for count in (8, options.count + 8)
        )
        ours = (many - few) / options.count
        print(f"episweep: {1 / ours:,.0f} a second, after {few:.2f} s to start")
        for mode, (seconds, gap) in sorted(time_dynare(folder, model).items(), key=lambda item: item[1]):
            print(f"Dynare ({mode}): {1 / seconds:,.1f} a second, {seconds / ours:,.0f} times as slow, gap {gap:.0e}")


if __name__ == "__main__":
    main()
