"""What a scenario costs on the emulated card: python bench/emulated_counts.py

These are counts, and no times. Each is the difference between two sweeps of the standard box, so that the checks
and whatever else a run does once drop out. The share of active threads is that of the whole larger sweep.
"""

import json
import os
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OWN_MODEL = f"model={ROOT / 'sweeps' / 'models' / 'sir-macro.mod'}"
WINDOW = ["policy=window", "containment=0.3", "containment_start=50", "containment_weeks=26"]
# Each case's scenarios in the smaller sweep, and its settings.
CASES = {
    "no policy": (2048, []),
    "no policy, single precision": (2048, ["precision=single"]),
    "a window policy": (2048, WINDOW),
    "the optimal policy": (512, ["policy=optimal"]),
    "the optimal policy, single precision": (512, ["policy=optimal", "precision=single"]),
    "sir-macro.mod": (2048, [OWN_MODEL]),
}


def count(scenarios: int, settings: list[str]) -> Counter[str]:
    command = [ROOT / "build" / "episweep_emulated", "run", ROOT / "sweeps" / "box.toml", "--backend", "cuda"]
    command += [f"--set={own}" for own in (f"sample.count={scenarios}", *settings)]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"EMULATOR_COUNTS": "counts.json"}
        subprocess.run(list(map(str, command)), cwd=folder, env=environment, check=True, capture_output=True)
        kernels = json.loads(Path(folder, "counts.json").read_text())
    total: Counter[str] = Counter()
    for own in kernels.values():
        total.update(
            all=own["run"]["all"],
            float64=own["run"]["float64"],
            bytes=own["scratch"]["bytes"],
            lanes=32 * own["issued"]["all"],
        )
    return total


print("| Work | Instructions | Of which float64 | Bytes of working memory moved | Active threads |")
for name, (fewer, own_settings) in CASES.items():
    larger = count(2 * fewer, own_settings)
    more = larger - count(fewer, own_settings)
    each = " | ".join(f"{more[kind] / fewer:,.0f}" for kind in ("all", "float64", "bytes"))
    print(f"| {name} | {each} | {larger['all'] / larger['lanes']:.0%} |", flush=True)
