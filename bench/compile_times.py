"""Time one scenario of a .mod file, with an empty cache and then a full one: python bench/compile_times.py"""

import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MODELS = ["sweeps/models/sir-macro.mod", "sweeps/models/federation.mod", "bench/linked-regions.mod"]


def time_runs(model: Path, count: int) -> list[float]:
    command = [str(ROOT / "build" / "episweep"), "run", "one.toml", "--force", "--backend", "cpu"]
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "one.toml").write_text(f"model = '{model}'")
        for _ in range(count):
            start = time.perf_counter()
            subprocess.run(
                command, cwd=folder, env=os.environ | {"EPISWEEP_CACHE": folder}, check=True, capture_output=True
            )
            seconds.append(time.perf_counter() - start)
    return seconds


print("| Model | First run | Later runs |\n|---|---|---|")
for name in MODELS:
    first, *later = time_runs(ROOT / name, 6)
    print(f"| `{name}` | {first:.1f} s | {statistics.median(later):.2f} s |")
