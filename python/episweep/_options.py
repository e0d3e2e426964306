"""What the package's functions share."""

import logging
import os
import warnings
from collections.abc import Sequence

import xarray as xr

from episweep._core import InputError

FilePath = str | os.PathLike[str]


def execution(backend: str, threads: int | None, devices: Sequence[int]) -> dict[str, object]:
    return {"backend": backend, "threads": threads or 0, "devices": list(devices)}


def as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def require(cube: xr.Dataset, names: Sequence[str]) -> None:
    """Names the first of these that the cube lacks, as one does whose sweep chose what to store."""
    for name in names:
        if name not in cube.variables:
            raise InputError(
                f"this needs the dataset {name!r}, which the cube does not have. List it under [output], and run the "
                f"sweep again. The cube has: {', '.join(map(str, cube.variables))}"
            )


def pass_on(notes: Sequence[str]) -> None:
    """Warn of each, but for the choice of back end, which would come with every call."""
    for note in notes:
        if note.startswith("using "):
            logging.getLogger("episweep").info(note)
        else:
            warnings.warn(note, stacklevel=3)
