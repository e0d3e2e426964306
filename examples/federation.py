"""What does one tax for all cost each of five states, in welfare and lives, against the tax that it would choose?

The common tax comes from federation.mod. The built-in model then solves each state under that tax, which checks the
.mod file, and under its own optimum.
"""

import tempfile
from pathlib import Path

import episweep
import numpy as np

STATES = ["SP", "AM", "CE", "RJ", "PE"]

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    sweep = {
        "model": "federation",
        "optimise": {"controls": {"mu": {"from": 0, "to": 2}}, "maximise": "first(path_welfare)"},
        "outcomes": {f"welfare_{state}": f"first(path_W_{state})" for state in STATES}
        | {f"deaths_{state}": f"last(path_D_{state})" for state in STATES},
        "output": {"paths": ["mu"]},
    }
    federation = episweep.run(sweep, folder / "federation.h5").load()
    rates = folder / "rates.csv"
    rates.write_text("week,rate\n" + "".join(f"{week},{rate}\n" for week, rate in enumerate(federation.path_mu.values)))
    common = episweep.solve("sir-macro", region=STATES, policy="path", containment_file=str(rates))
none, separate = (episweep.solve("sir-macro", region=STATES, policy=policy) for policy in ("none", "optimal"))

gap = max(
    np.abs([federation[f"{name}_{state}"].item() for state in STATES] / common[outcome].values - 1).max()
    for name, outcome in [("welfare", "welfare_change"), ("deaths", "deaths")]
)
print(f"The common tax peaks at {federation.path_mu.max():.1%} in week {np.argmax(federation.path_mu.values)}.")
print(f"The built-in model agrees on each state's welfare and deaths to {gap:.0e}")
print("| State | Own peak tax | In week | Welfare lost | Share of its own policy's gain | Extra deaths |")
print("|---|---|---|---|---|---|")
lost = separate.welfare_change - common.welfare_change
share = lost / (separate.welfare_change - none.welfare_change)
lives = (common.deaths - separate.deaths) * separate.population
for index, state in enumerate(STATES):
    peak = f"{separate.peak_containment[index]:.1%} | {separate.peak_containment_week[index]:.0f}"
    print(f"| {state} | {peak} | {lost[index]:.3f} | {share[index]:.0%} | {lives[index]:+,.0f} |")
