"""One self-contained HTML page for a cube: `episweep report CUBE.h5`, or in Python `episweep.report(cube)`."""

import sys
import types

from episweep.report._page import write_report

__all__ = ["write_report"]


class _CallableModule(types.ModuleType):
    """The name `episweep.report` is both this package and the function."""

    __call__ = staticmethod(write_report)


sys.modules[__name__].__class__ = _CallableModule
