"""A summary of awkward outcomes, generated from seeds, against NumPy and exact fractions on the same draws."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from helpers import CARD, assert_same, cli, run_on, run_text

QUANTILES = [0, 0.0002, 0.001, 0.02, 0.1, 0.25, 0.37, 0.5, 0.75, 0.9, 0.99, 0.9995, 1]
SUMMARY = f"summary = {{ keep = 1, quantiles = {QUANTILES} }}\n"
# With this seed, none of the first 4,096 draws has a u above 0.9998.
RARE = "(u > 0.9998)"
SHAPES = ["v", "v - 0.3", "sqrt(v)", "1 / v", "exp(-60 * v)", "floor(7 * v) / 7", "floor(3000 * v) / 9", "max(v, 0.4)"]
# Each of these hides something of a value x from the first draws.
DISGUISES = [
    "{x}",
    "{x} + 0 * log(u - 0.9998)",
    "{x} + 0 * log(u - 0.995)",
    f"{RARE} * ({{x}})",
    f"{RARE} * ({{x}}) + 3.5",
    f"{RARE} * ({{x}}) + 1e-250 * w",
    f"{RARE} * ({{x}}) + w",
    f"({{x}}) * (1 - {RARE})",
]


def sweep_of(outcomes, count=60_000, more=""):
    ranges = ", ".join(f"{name} = {{ from = 0, to = 1 }}" for name in "uvw")
    return (
        f'model = "sair"\nsample = {{ method = "random", seed = 5, count = {count}, ranges = {{ {ranges} }} }}\n'
        f'output.outcomes = {list(outcomes)}\noutcomes.uses_all = "u + v + w"\noutput.inputs = ["u"]\n'
        + "".join(f'outcomes.{name} = "{text}"\n' for name, text in outcomes.items())
        + (more or "parameters.days = 1\n")
    )


def generate_outcomes(seed, count):
    choose = random.Random(seed).choice
    outcomes = {}
    for index in range(count):
        scale = choose([1, -1]) * 10.0 ** choose([-305, -200, -60, -9, 0, 0, 9, 60, 200, 300])
        level = choose([0, 0, 1e6, -1e12]) if abs(scale) < 1e290 else 0
        value = f"{scale} * ({level} + ({choose(SHAPES)}))"
        outcomes[f"x{index}"] = DISGUISES[index % len(DISGUISES)].format(x=value)
    return outcomes


def exact_mean_and_sd(values):
    """In whole numbers, since NumPy's own squares overflow and vanish at these sizes."""
    distinct, counts = np.unique(values, return_counts=True)
    ratios = [value.as_integer_ratio() for value in distinct.tolist()]
    unit = max(below for _, below in ratios)
    wholes = [(above * (unit // below), count) for (above, below), count in zip(ratios, counts.tolist(), strict=True)]
    total, squares, size = sum(x * n for x, n in wholes), sum(x * x * n for x, n in wholes), len(values)
    root = math.isqrt(((size * squares - total**2) << 200) // (size * (size - 1)))
    return total / (size * unit), float(Fraction(root, unit << 100))


def assert_figures_are_right(summary, name, values, label, place=()):
    values = values[np.isfinite(values)]
    found = {key: summary[f"{key}_of_{name}"][place] for key in ("min", "max", "mean", "sd", "quantiles")}
    mean, sd = exact_mean_and_sd(values)
    assert (found["min"], found["max"]) == (values.min(), values.max()), label
    assert abs(found["mean"] - mean) <= 1e-9 * sd + np.spacing(abs(mean)), label
    assert found["sd"] == pytest.approx(sd, rel=1e-7, abs=0), label
    expected = np.quantile(values, QUANTILES)
    errors = np.nan_to_num(summary[f"error_of_quantiles_of_{name}"][place])
    rounding = 4 * np.spacing(abs(expected)) + 1e-9 * errors
    assert (abs(found["quantiles"] - expected) <= errors + rounding).all(), label


@pytest.mark.parametrize("seed", [0, 1, 14])
def test_generated_outcomes_have_exact_moments_and_quantiles_within_their_errors(seed):
    outcomes = generate_outcomes(seed, 40)
    stored, summary = run_text(sweep_of(outcomes)), run_text(sweep_of(outcomes) + SUMMARY)
    assert stored["u"][:4096].max() < 0.9998 and (stored["u"] > 0.9998).sum() > 5
    for name, text in outcomes.items():
        assert_figures_are_right(summary, name, stored[name], text)


def test_outliers_change_no_bit_with_threads_batches_or_shards():
    whole = run_text(sweep_of(generate_outcomes(9, 8)) + SUMMARY)
    run_text(sweep_of(generate_outcomes(9, 8)) + SUMMARY, "--threads", "3", "--batch-size", "333")
    assert_same("s.h5", whole)
    for index in range(3):
        cli("run", "s.toml", "--shard", f"{index}/3", "-o", f"{index}.h5")
    cli("merge", "2.h5", "0.h5", "1.h5", "-o", "merged.h5")
    assert_same("merged.h5", whole)


def test_the_quantiles_are_as_near_as_the_manual_says():
    outcomes = {"smooth": "exp(9 * v)", "tied": "floor(900 * v) / 7", "lacking": "1e6 + sqrt(v) + 0 * log(u - 0.9998)"}
    stored, summary = run_text(sweep_of(outcomes, 400_000)), run_text(sweep_of(outcomes, 400_000) + SUMMARY)
    shares = np.searchsorted(np.sort(stored["smooth"]), summary["quantiles_of_smooth"]) / 400_000
    np.testing.assert_allclose(shares, QUANTILES, 0, 1e-4)
    assert len(set(stored["tied"][:4096])) < 900  # so it is exact only where the first draws have the value
    seen = np.isin(expected := np.quantile(stored["tied"], QUANTILES), stored["tied"][:4096])
    np.testing.assert_array_equal(summary["quantiles_of_tied"][seen], expected[seen])
    np.testing.assert_allclose(summary["quantiles_of_lacking"], np.nanquantile(stored["lacking"], QUANTILES), 0, 1 / 64)


@pytest.mark.parametrize("backend", ["cpu", CARD])
def test_every_back_end_sums_outliers_of_outcomes_and_paths(backend):
    """The last day of the path is missing from the first draws, and the others are tiny in those."""
    outcomes = {"narrow": "1e9 + v + 0 * log(u - 0.9998)", "tiny": f"-1e-200 * v * {RARE}"}
    more = f'derived = {{ days = "1 + {RARE}", epsilon = "1e-200 * (1 + w) + 0.01 * {RARE}" }}\n'
    text = sweep_of(outcomes, 15_000, more + 'output.paths = ["infected"]\n')
    stored, summary = run_on(backend, text), run_on(backend, text + SUMMARY)
    for name in outcomes:
        assert_figures_are_right(summary, name, stored[name], name)
    assert np.isnan(stored["path_infected"][:4096, 2]).all()
    for day in range(3):
        assert_figures_are_right(summary, "path_infected", stored["path_infected"][:, day], day, day)
