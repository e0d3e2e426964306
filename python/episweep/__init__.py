"""Solve epidemic-economic models over many scenarios, and read the cubes that episweep writes.

Figures are in `episweep.plots`, and `episweep.report(cube)` puts them on a page.
"""

import importlib
from typing import Any

from episweep._core import InputError, version
from episweep._cube import kept_draws, open, to_dataframe
from episweep._discovery import Box, Discovery, discover
from episweep._load import Function, LoadedModel, load
from episweep._models import Model, models
from episweep._run import fit, run
from episweep._sensitivity import sensitivity
from episweep._solve import solve
from episweep._training import TrainingData, training_data

__version__ = version()
__all__ = [
    "Box",
    "Discovery",
    "Function",
    "InputError",
    "LoadedModel",
    "Model",
    "TrainingData",
    "discover",
    "fit",
    "kept_draws",
    "load",
    "models",
    "open",
    "run",
    "sensitivity",
    "solve",
    "to_dataframe",
    "training_data",
]


def __getattr__(name: str) -> Any:
    """These two are imported on first use, since matplotlib takes a while."""
    if name in ("plots", "report"):
        return importlib.import_module(f"episweep.{name}")
    raise AttributeError(f"module 'episweep' has no attribute {name!r}")
