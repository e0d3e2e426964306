"""One self-contained HTML page for a cube: `python -m episweep.report CUBE.h5`."""

from episweep.report._page import write_report

__all__ = ["write_report"]
