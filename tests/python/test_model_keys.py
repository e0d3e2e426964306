"""The keys of a .mod file under --set, `episweep models` and Python, and the notes that its reading gives."""

import logging
import warnings
from pathlib import Path

import episweep
import pytest
from helpers import cli, read, refusal, sets

pytestmark = pytest.mark.usefixtures("interpreted")

FILE = """@#define SIZE = 1
@#include "scale.inc"
var y; varexo e; parameters start a; start = 0; a = @{SIZE}*scale;
model; [mcp = 'y > 0'] y = a + start + e; end;
figure;
simul(periods = 2);
a = -1;
simul(periods = 2);
plot(y);
"""
KEYS = {"include": ["common"], "macros": {"SIZE": 3}, "simulation": 1, "lmmcp": True, "dynare": 5, "ends": "file"}


@pytest.fixture(autouse=True)
def files(in_own_folder):
    Path("paper/common").mkdir(parents=True)
    Path("paper/common/scale.inc").write_text("scale = 2;\n")
    Path("paper/m.mod").write_text(FILE)
    Path("paper/bare.toml").write_text('model = "m.mod"\n')
    Path("paper/s.toml").write_text('model = "m.mod"\ninclude = "common"\nmacros.SIZE = 3\nlmmcp = false\n')


def test_set_reaches_values_and_sections_and_leaves_a_parameter_its_name():
    values = ["include=common", "simulation=1", "lmmcp=true", "dynare=5", "ends=file", "assignment=last"]
    sections = ["macros={SIZE=3}", "exogenous={e='rate'}", "grid={rate=[10, 20]}", "assignment.a=last"]
    cli("run", "paper/bare.toml", *sets(*values, *sections, "period=week", "start=100"))
    assert read("bare.h5")["last_y"].tolist() == [116, 126]
    assert "is built in" in refusal("run", "paper/bare.toml", *sets("model=sir-macro", "dynare=5"))


def test_models_reads_a_sweeps_model_with_its_keys_and_asks_nothing():
    listed = cli("models", "paper/s.toml", *sets("simulation=1")).stdout
    assert "3*scale" in listed and "figure" in listed
    assert "1*scale" in cli("models", "paper/m.mod", *sets("include=paper/common", "simulation=1")).stdout


def test_python_passes_the_keys():
    assert episweep.run("paper/bare.toml", set=KEYS).last_y == 6
    keys = KEYS | {"include": "paper/common"}
    assert episweep.solve("paper/m.mod", start=[1, 2], paths="y", **keys).last_y.values.tolist() == [7, 8]
    assert "3*scale" in str(episweep.models("paper/m.mod", **keys))
    assert "start" in episweep.models("paper/s.toml").parameters.index


def test_a_files_notes_take_one_line_unless_asked_for():
    said = cli("run", "paper/s.toml").stderr
    assert said.count("note:") == 1 and "3 notes" in said and "warning" not in said
    for flag in ("--notes", "--dry-run"):
        said = cli("run", "paper/s.toml", "--force", flag).stderr
        assert all(words in said for words in ("figure", "rest of the file", "2 times")) and "warning" not in said
    assert cli("run", "paper/s.toml", "--force", "-q").stderr == ""


def test_in_python_they_are_no_warnings(caplog):
    with warnings.catch_warnings(), caplog.at_level(logging.INFO, "episweep"):
        warnings.simplefilter("error")
        episweep.run("paper/s.toml")
    assert "3 notes" in caplog.text and len(episweep.models("paper/s.toml").notes) == 3
