"""How often a fit's 95% intervals hold the truth, on synthetic series: fit_coverage.py [--series N] [MODEL...]"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import episweep
import numpy as np

SIR_MACRO_MOD = str(Path(__file__).resolve().parents[1] / "sweeps/models/sir-macro.mod")
DISPERSIONS = {"Poisson": 0.0, "overdispersed": 0.04}


@dataclass(frozen=True)
class Study:
    model: str
    fixed: dict[str, Any]
    truth: dict[str, Any]
    priors: dict[str, dict[str, Any]]
    paths: list[str]
    population: float | None = None  # for a model in shares


def log_uniform(low: float, high: float) -> dict[str, Any]:
    return {"from": low, "to": high, "scale": "log"}


def sir_macro(model: str, path: str) -> Study:
    priors = {"epsilon": log_uniform(1e-6, 1e-2), "mortality": log_uniform(1e-3, 0.02)}
    return Study(model, {"horizon": 80}, {"epsilon": 5e-4, "mortality": 0.005}, priors, [path], 1e7)


STUDIES = {
    "seairpd-q": Study(
        "seairpd-q",
        {"region": "BR", "days": 62},
        {"transmission": 5.9e-9, "removal": 0.02, "undiagnosed_mortality": 0.01, "diagnosed_mortality": 0.01},
        {
            name: {"from": 0, "to": top}
            for name, top in [
                ("transmission", 1e-5),
                ("removal", 1),
                ("undiagnosed_mortality", 0.1),
                ("diagnosed_mortality", 0.1),
            ]
        },
        ["cases", "deaths"],
    ),
    "sir-macro": sir_macro("sir-macro", "deaths"),
    "sir-macro.mod": sir_macro(SIR_MACRO_MOD, "D"),
}


def draw_totals(study: Study, dispersion: float, seed: int) -> str:
    """A CSV file of running totals, whose counts NumPy draws around the model's own."""
    truth = episweep.solve(study.model, **(study.fixed | study.truth), paths=study.paths)
    paths = np.stack([truth[f"path_{name}"].values for name in study.paths]) * (study.population or 1)
    random = np.random.default_rng(seed)
    rates = np.diff(paths)
    if dispersion > 0:
        rates = rates * random.gamma(1 / dispersion, dispersion, rates.shape)
    totals = np.cumsum(np.hstack([paths[:, :1].round(), random.poisson(rates)]), axis=1)
    clock = str(truth[f"path_{study.paths[0]}"].dims[-1])
    rows = [",".join(f"{value:.0f}" for value in row) for row in np.vstack([truth[clock].values, totals]).T]
    return "\n".join([",".join([clock, *study.paths]), *rows])


def fit_one(study: Study, dispersion: float, particles: int, seed: int) -> tuple[list[bool], bool]:
    """Whether each parameter's interval holds its true value, and whether the fit called its residuals correlated."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        Path(folder, "totals.csv").write_text(draw_totals(study, dispersion, seed))
        data: dict[str, Any] = {"file": f"{folder}/totals.csv", "series": {name: name for name in study.paths}}
        if study.population:
            data["population"] = study.population
        fit: dict[str, Any] = {"model": study.model, "parameters": study.fixed, "data": data, "priors": study.priors}
        sampler = {"sampler": {"particles": particles, "seed": seed}}
        with episweep.fit(fit | sampler, f"{folder}/posterior.h5", threads=1, backend="cpu") as posterior:
            intervals = {name: np.quantile(posterior[name], [0.025, 0.975]) for name in study.truth}
            hits = [bool(low <= study.truth[name] <= high) for name, (low, high) in intervals.items()]
            return hits, "correlated" in posterior.attrs.get("fit_warnings", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(STUDIES), help=", ".join(STUDIES))
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("--particles", type=int, default=1000)
    options = parser.parse_args()
    print("| Model | Noise | All intervals | By parameter | False warnings |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name in options.models:
            for noise, dispersion in DISPERSIONS.items():
                fit = partial(fit_one, STUDIES[name], dispersion, options.particles)
                hits, warned = map(np.array, zip(*pool.map(fit, range(options.series)), strict=True))
                each = ", ".join(f"{share:.1%}" for share in hits.mean(axis=0))
                print(f"| `{name}` | {noise} | {hits.mean():.1%} | {each} | {warned.mean():.1%} |", flush=True)


if __name__ == "__main__":
    main()
