"""What the models take and give."""

import os
from dataclasses import dataclass, field
from typing import overload

import pandas as pd

from episweep import _core, _toml
from episweep._options import FilePath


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


@overload
def models() -> pd.DataFrame: ...
@overload
def models(name: FilePath, **keys: object) -> Model: ...
def models(name: FilePath | None = None, **keys: object) -> pd.DataFrame | Model:
    """The list of models; or one's parameters, outcomes and paths, and the notes on its file.

    `name` may be a .mod file or a sweep file. `keys` are those of a sweep file, such as `include` or `macros`.
    """
    if name is None:
        return _table([["name", "title"], *map(list, _core.list_models())])
    title, parameters, outcomes, paths, regions, notes, text = _core.describe_model(
        os.fspath(name), list(_toml.settings(keys))
    )
    return Model(title, _table(parameters), _table(outcomes), _table(paths), regions, notes, text)
