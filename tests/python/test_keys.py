"""The table of a sweep's keys is what the reader, --set and the manual follow."""

import runpy

import episweep
import pytest
from episweep import _core
from helpers import ROOT

KEYS = {name: (form, place) for name, form, place, _ in _core.sweep_keys()}


def test_the_manual_lists_the_keys():
    tool = runpy.run_path(str(ROOT / "tools" / "update_key_docs.py"))
    assert tool["PAGE"].read_text() == tool["updated_page"](), "run tools/update_key_docs.py"


@pytest.mark.parametrize("name", [name for name, (_, place) in KEYS.items() if place == "mod_file"])
def test_set_finds_a_mod_files_key_and_a_built_in_model_refuses_it(name):
    value = {"a": 1} if KEYS[name][0] in ("section", "table") else 1
    with pytest.raises(episweep.InputError, match=f"'{name}' is for a .mod file"):
        episweep.run({"model": "sair"}, set={name: value})


@pytest.mark.parametrize("name", [name for name in KEYS if "." in name and not name.startswith(("sampler.", "data."))])
def test_a_misspelt_key_is_corrected(name):
    sweep = {"model": "sair", "sample": {"count": 2, "ranges": {"transmission": {"from": 0.1, "to": 0.2}}}}
    with pytest.raises(episweep.InputError, match=f"unknown key .* Did you mean '{name.split('.')[1]}'"):
        episweep.run(sweep, set={name + name[-1]: 1})


@pytest.mark.parametrize("name", [name.removeprefix("data.") for name in KEYS if name.startswith("data.")])
def test_a_misspelt_key_of_the_data_is_corrected(name):
    with pytest.raises(episweep.InputError, match=f"unknown key .* Did you mean '{name}'"):
        episweep.fit({"model": "sair", "data": {name + name[-1]: 1}, "priors": {}})
