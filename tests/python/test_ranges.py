"""Beta and gamma ranges, and correlations, against SciPy."""

from pathlib import Path

import numpy as np
import pytest
from helpers import cli, read, refusal
from scipy import stats


def write(ranges, more=""):
    """The ranges are for the user's own a, b and c."""
    names = " + ".join(line.split()[0] for line in ranges)
    head = f'model = "sair"\nparameters.days = 1\noutcomes.x = "{names}"\nsample.count = 4096\n[sample.ranges]\n'
    Path("s.toml").write_text(head + "\n".join(ranges) + "\n" + more)
    return "s.toml"


def draw(ranges, more="", *options):
    cli("run", write(ranges, more), "--force", *options)
    return read("s.h5")


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ('"beta", alpha = 2, beta = 5', stats.beta(2, 5)),
        ('"beta", mean = 3, sd = 0.5, from = 2, to = 6', stats.beta(2.75, 8.25, 2, 4)),
        ('"gamma", shape = 0.5, scale = 3', stats.gamma(0.5, scale=3)),
        ('"gamma", mean = 6, sd = 2', stats.gamma(9, scale=2 / 3)),
    ],
)
def test_a_range_has_its_distributions_quantiles(written, law):
    units = draw(["a = { from = 0, to = 1 }"])["a"]
    np.testing.assert_allclose(draw([f"a = {{ distribution = {written} }}"])["a"], law.ppf(units), 1e-9)


def test_a_gamma_is_truncated_by_from_and_to():
    units, law = draw(["a = { from = 0, to = 1 }"])["a"], stats.gamma(2)
    found = draw(['a = { distribution = "gamma", shape = 2, scale = 1, from = 1, to = 3 }'])["a"]
    np.testing.assert_allclose(found, law.ppf(law.cdf(1) + units * (law.cdf(3) - law.cdf(1))), 1e-9)


RANGES = [
    "a = { from = 0, to = 1 }",
    'b = { distribution = "gamma", shape = 2, scale = 1 }',
    "c = { from = 1, to = 100, scale = 'log' }",
    "d = { from = 0, to = 1 }",
]


def test_correlations_are_of_ranks_and_keep_each_distribution():
    correlation = "[sample.correlation]\na = { b = 0.6, c = -0.3 }\nc = { b = 0.2 }"
    cube = draw(RANGES, correlation)
    found = stats.spearmanr(np.column_stack([cube[name] for name in "abcd"])).statistic
    np.testing.assert_allclose(
        found, [[1, 0.6, -0.3, 0], [0.6, 1, 0.2, 0], [-0.3, 0.2, 1, 0], [0, 0, 0, 1]], atol=0.005
    )
    assert stats.kstest(cube["b"], stats.gamma(2).cdf).statistic < 0.01
    assert draw(RANGES, correlation, "--batch-size", 13)["c"].tobytes() == cube["c"].tobytes()
    assert draw(RANGES)["d"].tobytes() == cube["d"].tobytes()


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ("a = { b = 0.9, c = 0.9 }\nb = { c = -0.9 }", "not positive definite"),
        ("a = { b = 1 }", "above -1 and below 1"),
        ("a = { b = 0.5 }\nb = { a = 0.4 }", "another correlation above"),
        ("a = { transmission = 0.5 }", "not under [sample.ranges]"),
    ],
)
def test_impossible_correlations_are_refused(correlation, message):
    assert message in refusal("run", write(RANGES, "[sample.correlation]\n" + correlation))


def test_indices_need_independent_draws():
    sweep = write(RANGES, "[sample.correlation]\na = { b = 0.5 }")
    assert "need independent parameters" in refusal("run", sweep, "--set", "sample.method=saltelli")


def test_a_beta_with_too_wide_a_spread_is_refused():
    assert "must be below 0.5" in refusal("run", write(['a = { distribution = "beta", mean = 0.5, sd = 0.6 }']))
