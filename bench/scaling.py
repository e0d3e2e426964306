"""Time and peak memory of each command at two sizes: python bench/scaling.py"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
RUN = ["run", str(ROOT / "sweeps" / "box.toml"), "--quiet", "--force", "--backend", "cpu"]
# Forty weeks keep the paths of ten million scenarios to 1.6 GB.
PATHS = ["output.paths=['infected']", "output.path_precision=single", "horizon=40", "epsilon=0.01"]


def measure(folder: str, arguments: list[str]) -> str:
    start = time.perf_counter()
    process = subprocess.Popen(
        [ROOT / "build" / "episweep", *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError(f"episweep {' '.join(arguments)} failed")
    return f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"


def measure_size(count: int) -> dict[str, str]:
    run = [*RUN, "--set", f"sample.count={count}"]
    with tempfile.TemporaryDirectory() as folder:
        results = {"`run`": measure(folder, [*run, "-o", "cube.h5"])}
        results["`show`"] = measure(folder, ["show", "cube.h5"])
        results["`export`"] = measure(folder, ["export", "cube.h5"])
        run += [word for setting in PATHS for word in ("--set", setting)]
        results["`run` with a path, horizon 40"] = measure(folder, [*run, "-o", "cube.h5"])
        for shard in range(2):
            measure(folder, [*run, "--shard", f"{shard}/2", "-o", f"{shard}.h5"])
        results["`merge` of those in two shards"] = measure(
            folder, ["merge", "0.h5", "1.h5", "-o", "cube.h5", "--force"]
        )
    return results


small, large = measure_size(10**6), measure_size(10**7)
print("| Command | 10^6 scenarios | 10^7 scenarios |\n|---|---|---|")
for command in small:
    print(f"| {command} | {small[command]} | {large[command]} |")
