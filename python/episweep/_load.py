"""Models that are read and compiled once, for many calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from episweep import _core, _solve
from episweep._datasets import Template
from episweep._models import Model, source_of, tables_of
from episweep._options import Sweep, as_list, execution, pass_on


class Function:
    """Some of a model's outcomes as a function of some of its parameters. A point that is not solved has NaN."""

    def __init__(self, core: _core.Function, inputs: list[str], outputs: list[str], options: dict[str, Any]) -> None:
        self._function = core
        self.inputs = inputs
        self.outputs = outputs
        self._options = options

    def __call__(self, points: ArrayLike) -> NDArray[np.float64]:
        """From an array of shape (..., inputs) to one of shape (..., outputs)."""
        return self._evaluate(points, False, (len(self.outputs),))

    def jacobian(self, points: ArrayLike) -> NDArray[np.float64]:
        """From an array of shape (..., inputs) to the derivatives, of shape (..., outputs, inputs)."""
        return self._evaluate(points, True, (len(self.outputs), len(self.inputs)))

    def __repr__(self) -> str:
        return f"<episweep function from {', '.join(self.inputs)} to {', '.join(self.outputs)}>"

    def _evaluate(self, points: ArrayLike, differentiates: bool, shape: tuple[int, ...]) -> NDArray[np.float64]:
        if isinstance(points, pd.DataFrame) and set(self.inputs) <= set(points.columns):
            points = points[self.inputs]
        array = np.asarray(_solve.unmasked("a point", points))
        if array.dtype.kind not in "iuf" or array.shape[-1:] != (len(self.inputs),):
            raise _core.InputError(
                f"the points must be real numbers whose last axis has {', '.join(self.inputs)}, "
                f"and not {array.dtype} of shape {array.shape}"
            )
        with execution(**self._options) as how:
            results, notes = self._function.evaluate(
                np.ascontiguousarray(array, np.float64).ravel(), differentiates, how
            )
        pass_on(notes, depth=2)
        return results.reshape(array.shape[:-1] + shape)


@dataclass(frozen=True, repr=False, eq=False)
class LoadedModel(Model):
    """What `load` returns. Its tables have the sweep's own parameters and outcomes too."""

    _loaded: _core.Loaded
    _options: dict[str, Any]
    _names: frozenset[str]
    _templates: dict[int, Template] = field(default_factory=dict)

    def solve(self, **inputs: Any) -> xr.Dataset:
        """Solve as `episweep.solve` does, with the same options. The sweep's outcomes, paths and policy hold."""
        options = {name: inputs.pop(name) for name in (_solve.OPTIONS & inputs.keys()) - self._names}
        if "set" in options:
            raise _core.InputError("a loaded model keeps its keys. Give set to episweep.load")
        return _solve.solve_loaded(self._loaded, inputs, self._options | options, self._templates)

    def function(self, inputs: str | Sequence[str], outputs: str | Sequence[str], /, **fixed: Any) -> Function:
        """These outcomes as a function of these parameters, on NumPy arrays. `fixed` gives others one value each."""
        inputs, outputs = as_list(inputs), as_list(outputs)
        encoded = {name: _solve.encode(name, value) for name, value in fixed.items()}
        return Function(self._loaded.function(inputs, outputs, encoded), inputs, outputs, self._options)


def load(
    model: Sweep,
    *,
    set: Mapping[str, object] | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] = (),
    progress: bool | None = None,
    **keys: object,
) -> LoadedModel:
    """Read a model's name, a .mod file, a sweep file or a dict once, to solve it many times.

    `keys` and `set` change the sweep as --set does, as in dynare=5 or region="CE". A sweep's grid, sample, table and
    summary are left aside, since each call gives its own scenarios.

    >>> load("sir-macro").function(["mortality"], ["deaths"])([[0.002], [0.004]])  # doctest: +SKIP
    """
    core = _core.Loaded(source_of(model, keys | dict(set or {})), True)
    tables = tables_of(core.describe())
    options = {"backend": backend, "threads": threads, "devices": devices, "progress": progress}
    return LoadedModel(**vars(tables), _loaded=core, _options=options, _names=frozenset(tables.parameters.index))
