"""Summaries that commit e4a41aa left unfinished go on to the figures that it gave for the whole sample."""

import csv
import shutil

import pytest
from helpers import FIXTURES, cli, read

SWEEP = FIXTURES / "summary.toml"


def assert_has_the_stored_figures(path):
    (expected,) = csv.DictReader((FIXTURES / "summary.csv").read_text().splitlines())
    (found,) = csv.DictReader(cli("export", path).stdout.splitlines())
    for name, value in expected.items():
        assert float(found[name]) == pytest.approx(float(value), rel=1e-8), name


def resume(name, *options):
    shutil.copy(FIXTURES / name, ".")
    begun = read(name)["draws_solved"]
    cli("run", SWEEP, *options, "--resume")
    assert 4096 < begun < read(name)["draws_solved"]


def test_an_unfinished_summary_resumes():
    resume("summary.h5")
    assert_has_the_stored_figures("summary.h5")


def test_shards_resume_and_merge():
    resume("summary.shard-1-of-2.h5", "--shard", "1/2")
    cli("merge", FIXTURES / "summary.shard-0-of-2.h5", "summary.shard-1-of-2.h5", "-o", "merged.h5")
    assert_has_the_stored_figures("merged.h5")


def test_a_summary_is_reused():
    assert "at most its stored draws" not in cli("run", SWEEP, "--reuse", FIXTURES / "summary.h5").stderr
    assert_has_the_stored_figures("summary.h5")
