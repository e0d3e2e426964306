"""Python values as the text of a sweep file, or of --set."""

import datetime
import json
import os
import re
from collections.abc import Iterator, Mapping

import numpy as np

from episweep._core import InputError, sweep_keys
from episweep._options import Sweep

# The form of each key that only a .mod file has.
MOD_FILE_KEYS = {name: form for name, form, place, _ in sweep_keys() if place == "mod_file"}
# A dict under one of these adds to the file's own section. Any other is one value, such as a range.
SECTIONS = {name for name, form, _, _ in sweep_keys() if form == "section"}


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _text(str(name))


def _value(value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return _text(os.fspath(value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(name)} = {_value(item)}" for name, item in value.items()) + " }"
    if np.ma.is_masked(value):
        raise InputError("a sweep cannot hold masked values. Leave them out, as with .compressed()")
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, bool | int | float | datetime.date):
        return str(value).lower()
    raise InputError(f"a sweep holds numbers, text, paths, dates, lists and dicts, not {value!r}")


def document(sweep: Mapping[str, object], section: str = "") -> str:
    sections = {
        name: part for name, part in sweep.items() if f"{section}{name}" in SECTIONS and isinstance(part, Mapping)
    }
    lines = [f"{_key(name)} = {_value(value)}\n" for name, value in sweep.items() if name not in sections]
    return "".join(
        lines + [f"\n[{section}{name}]\n" + document(part, f"{section}{name}.") for name, part in sections.items()]
    )


def settings(values: Mapping[str, object], section: str = "") -> Iterator[str]:
    """Text is passed on as if it were typed after --set NAME=. A path is from the current folder, as in Python."""
    for name, value in values.items():
        if f"{section}{name}" in SECTIONS and isinstance(value, Mapping):
            yield from settings(value, f"{section}{name}.")
        elif isinstance(value, os.PathLike):
            yield f"{section}{name}={_text(os.path.abspath(value))}"
        else:
            yield f"{section}{name}={value if isinstance(value, str) and not section else _value(value)}"


def name_and_text(sweep: Sweep, name: str) -> tuple[str, str | None]:
    """A file's path and no text; or for a dict, `name` in the current folder and its text."""
    return (name, document(sweep)) if isinstance(sweep, Mapping) else (os.fspath(sweep), None)
