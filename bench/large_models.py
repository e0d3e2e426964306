"""Time long and wide models on one thread, and the gain from a second: python bench/large_models.py

A time is the difference between two sweeps, so that reading the model and solving its anchor drop out.
"""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BOX = (ROOT / "sweeps" / "box.toml").read_text()
ROUNDS = 3


def own_model(file: str, macro: str, swept: str) -> str:
    return f"model = '{ROOT / 'bench' / file}'\nmacros.{macro}\nsample = {{ count = 1, ranges.{swept} }}"


def chain(length: int) -> str:
    return own_model("chain.mod", f"LENGTH = {length}", "size = { from = 0.45, to = 0.55 }")


def regions(count: int) -> str:
    return own_model("linked-regions.mod", f"LAST = {count - 1}", "contact_rate = { from = 0.5, to = 0.6 }")


# Each case's sweep, its scenarios in the smaller run, and its threads.
CASES = {
    "the standard box": (BOX, 2**18, 1),
    "the same on two threads": (BOX, 2**19, 2),
    "a chain of 100 variables": (chain(100), 1024, 1),
    "a chain of 300": (chain(300), 512, 1),
    "a chain of 2,000": (chain(2000), 128, 1),
    "14 linked regions, 100 variables": (regions(14), 64, 1),
    "42 linked regions, 296 variables": (regions(42), 16, 1),
}


def run(folder: str, sweep: str, count: int, threads: int) -> float:
    Path(folder, "s.toml").write_text(sweep)
    command = [ROOT / "build" / "episweep", "run", "s.toml", "--force", "--backend", "cpu", "--threads", threads]
    start = time.perf_counter()
    subprocess.run([*map(str, command), f"--set=sample.count={count}"], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def time_round(folder: str) -> dict[str, float]:
    return {
        name: (run(folder, sweep, 3 * count, threads) - run(folder, sweep, count, threads)) / (2 * count)
        for name, (sweep, count, threads) in CASES.items()
    }


with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
    for text, _, _ in CASES.values():
        run(scratch, text, 1, 1)  # compiles it
    rounds = [time_round(scratch) for _ in range(ROUNDS)]
print("| Model | Milliseconds a scenario | Cost, in plain equilibria |")
for case in CASES:
    cost = statistics.median(own[case] / own["the standard box"] for own in rounds)
    print(f"| {case} | {1000 * statistics.median(own[case] for own in rounds):.3g} | {cost:,.2f} |")
