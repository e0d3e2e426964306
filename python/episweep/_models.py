"""What the models take and give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import overload

import pandas as pd

from episweep import _core, _toml
from episweep._options import Sweep


@dataclass(frozen=True, repr=False)
class Model:
    """A model's tables, by name. It prints as `episweep models NAME` does."""

    name: str
    parameters: pd.DataFrame
    outcomes: pd.DataFrame
    paths: pd.DataFrame
    regions: list[str]
    notes: list[str]
    text: str = field(compare=False)

    def __repr__(self) -> str:
        return self.text


def _table(rows: list[list[str]]) -> pd.DataFrame:
    return pd.DataFrame(rows[1:], columns=rows[0]).set_index("name")


def source_of(model: Sweep, keys: Mapping[str, object]) -> _core.Source:
    return _core.Source(*_toml.name_and_text(model, "sweep"), list(_toml.settings(keys)))


def tables_of(description: "_core.Description") -> Model:
    name, parameters, outcomes, paths, regions, notes, text = description
    return Model(name, _table(parameters), _table(outcomes), _table(paths), regions, notes, text)


@overload
def models() -> pd.DataFrame: ...
@overload
def models(name: Sweep, *, set: Mapping[str, object] | None = None, **keys: object) -> Model: ...
def models(
    name: Sweep | None = None, *, set: Mapping[str, object] | None = None, **keys: object
) -> pd.DataFrame | Model:
    """The list of models; or one's parameters, outcomes and paths, and the notes on its file.

    `name` may be a .mod file, a sweep file or a dict. `keys` and `set` have a sweep's keys, such as `include`.
    """
    if name is None:
        return _table([["name", "title"], *map(list, _core.list_models())])
    return tables_of(source_of(name, keys | dict(set or {})).describe())
