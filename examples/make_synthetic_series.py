"""Print sweeps/data/synthetic-series.csv: seairpd-q's own path for Brazil, with noise. It is not real data."""

import datetime

import episweep
import numpy as np

START = datetime.date(2020, 3, 5)
# Each day's count is negative binomial: its rate is off by a fifth or so, and it has a count's own chance error.
DISPERSION = 0.04

truth = episweep.solve("seairpd-q", region="BR", days=62, paths=["cases", "deaths"], backend="scalar")
paths = np.stack([truth.path_cases.values, truth.path_deaths.values])
expected = np.diff(paths)
random = np.random.default_rng(1)
counts = random.poisson(expected * random.gamma(1 / DISPERSION, DISPERSION, expected.shape))
totals = np.cumsum(np.hstack([paths[:, :1], counts]), axis=1)
print("SYNTHETIC series from examples/make_synthetic_series.py; not observed data")
print("date,cases,deaths")
for day, (cases, deaths) in enumerate(totals.T):
    print(f"{START + datetime.timedelta(day)},{cases:.0f},{deaths:.0f}")
