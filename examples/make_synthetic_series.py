"""Print sweeps/data/synthetic-series.csv: seairpd-q's own path for Brazil, with noise. It is not real data."""

import datetime

import episweep
import numpy as np

START = datetime.date(2020, 3, 5)
NOISE = {"cases": 500, "deaths": 30}

truth = episweep.solve("seairpd-q", region="BR", days=62, paths=list(NOISE), backend="scalar")
random = np.random.default_rng(1)
# Reported totals never fall or go below zero, so neither do these.
cases, deaths = (
    np.maximum.accumulate(np.maximum(truth[f"path_{name}"].values + random.normal(0, noise, 63), 0))
    for name, noise in NOISE.items()
)
print("SYNTHETIC series from examples/make_synthetic_series.py; not observed data")
print("date,cases,deaths")
for day in range(63):
    print(f"{START + datetime.timedelta(day)},{cases[day]:.0f},{deaths[day]:.0f}")
