"""What `solve` and `run` share."""

import logging
import os
import warnings
from collections.abc import Sequence

FilePath = str | os.PathLike[str]


def execution(backend: str, threads: int | None, devices: Sequence[int]) -> dict[str, object]:
    return {"backend": backend, "threads": threads or 0, "devices": list(devices)}


def as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def pass_on(notes: Sequence[str]) -> None:
    """Warn of each, but for the choice of back end, which would come with every call."""
    for note in notes:
        if note.startswith("using the CPU"):
            logging.getLogger("episweep").info(note)
        else:
            warnings.warn(note, stacklevel=3)
