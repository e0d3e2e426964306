"""Time reading a large cube as training data, row by row and in batches: python bench/training_rows.py"""

import tempfile
import time
from pathlib import Path

import episweep
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
SETTINGS = {"sample.count": 2**22, "precision": "single", "output.outcomes": ["deaths", "peak_infected"]}

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder) / "box.h5"
    cube = episweep.run(ROOT / "sweeps" / "box.toml", file, set=SETTINGS)
    print("| Access | Microseconds a row |\n|---|---|")
    for name, source, count in (("the file's name", file, 20000), ("an opened cube", cube, 300)):
        data = episweep.training_data(source)
        rows = np.random.default_rng(1).integers(len(data), size=count).tolist()
        start = time.perf_counter()
        for row in rows:
            data[row]
        print(f"| At random, given {name} | {(time.perf_counter() - start) / count * 1e6:,.1f} |")
    start = time.perf_counter()
    count = sum(len(batch[0]) for batch in episweep.training_data(file).batches(256))
    print(f"| In shuffled batches | {(time.perf_counter() - start) / count * 1e6:,.1f} |")
