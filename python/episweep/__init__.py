"""Solve epidemic-economic models over many scenarios, and read the cubes that episweep writes.

Figures are in `episweep.plots`, and `python -m episweep.report CUBE.h5` puts them on a page.
"""

from episweep._core import InputError, version
from episweep._cube import open, run, sensitivity
from episweep._solve import solve
from episweep._training import TrainingData, training_data

__version__ = version()
__all__ = ["InputError", "TrainingData", "open", "run", "sensitivity", "solve", "training_data"]
