"""Telling a figure's lines apart."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from episweep.plots import _cube
from episweep.plots._style import DASHES, NO_POLICY, PALETTE, add_legend, plain


class Lines:
    """Dashes for the policy, and colours for one other dimension. A single line with no policy is black."""

    def __init__(self, cube: xr.Dataset, dimensions: Sequence[str]) -> None:
        self.cube = cube
        self.place, self.policy = _cube.role(cube, "place_parameter"), _cube.role(cube, "policy_parameter")
        self.dashed = self.policy if self.policy in dimensions and len(dimensions) > 1 else None
        others = [name for name in dimensions if name != self.dashed]
        if len(others) > 1:
            raise ValueError(f"too many dimensions to tell apart: {', '.join(others)}. Select one value of all but one")
        self.coloured = others[0] if others else None
        self.count = cube.sizes[self.coloured] if self.coloured else 1
        self.ordered = (
            bool(self.coloured)
            and self.coloured not in _cube.DRAWN_DIMENSIONS
            and _cube.is_numeric(cube, str(self.coloured))
        )
        self.crowded = not self.ordered and self.count > len(PALETTE)
        policies = list(cube[self.policy].values) if self.policy in dimensions else []
        self.none = policies.index("none") if "none" in policies else None
        self.has_one_baseline = self.none is not None and (not self.dashed or self._colours_only_change_policies())

    def _colours_only_change_policies(self) -> bool:
        none = self.cube.isel({self.policy: self.none})
        results = [result for result in none.data_vars.values() if result.attrs.get("role") in ("outcome", "path")][:8]
        first = {self.coloured: [0]}
        return all(np.allclose(result, result.isel(first), 1e-9, 0, equal_nan=True) for result in results)

    def _colour(self, index: int) -> Any:
        if self.ordered:
            return mpl.colormaps["viridis"](0.1 + 0.8 * index / (self.count - 1))
        if self.coloured == self.policy and self.none is not None:
            return NO_POLICY if index == self.none else PALETTE[index - (index > self.none)]
        return PALETTE[-1] if self.crowded else PALETTE[index]

    def _dash_style(self, index: int) -> dict[str, Any]:
        if not self.dashed or self.none is None:
            return {"linestyle": DASHES[index]}
        if index != self.none:
            return {"linestyle": DASHES[index - (index > self.none)]}
        emphasis = {"color": NO_POLICY, "linewidth": 1.6, "zorder": 3} if self.has_one_baseline else {}
        return {"linestyle": (0, (3, 1.5)), **emphasis}

    def __iter__(self) -> Iterator[tuple[dict[str, int], dict[str, Any]]]:
        """Each line's place in the cube, and its style."""
        for colour, dash in itertools.product(
            range(self.count), range(self.cube.sizes[self.dashed] if self.dashed else 1)
        ):
            if self.dashed and self.has_one_baseline and dash == self.none and colour > 0:
                continue
            place = {name: index for name, index in ((self.coloured, colour), (self.dashed, dash)) if name}
            yield (
                place,
                {"color": self._colour(colour), "linewidth": 0.7 if self.count > 8 else 1.4} | self._dash_style(dash),
            )

    def _text(self, dimension: str, index: int) -> str:
        if dimension == _cube.place_dimension(self.cube):
            return _cube.labels_along(self.cube, dimension)[index]
        if dimension == "row" and self.place in self.cube and self.cube[self.place].dims == ("row",):
            return f"{index}: {self.cube[self.place].values[index]}"
        return _cube.value_text(self.cube[dimension].values[index])

    def add_legend(self, figure: Figure, extra: Sequence[Any] = ()) -> None:
        handles = []
        if self.crowded:
            handles.append(Line2D([], [], color=self._colour(0), linewidth=0.7, label=f"each {self.coloured}"))
        elif self.coloured:
            prefix = "" if self.coloured == _cube.place_dimension(self.cube) else f"{self.coloured} = "
            # A long ordered dimension shows evenly spaced keys to its colours.
            for index in range(0, self.count, math.ceil(self.count / 8)):
                handles.append(
                    Line2D([], [], color=self._colour(index), label=plain(prefix + self._text(self.coloured, index)))
                )
        for index in range(self.cube.sizes[self.dashed] if self.dashed else 0):
            label = f"{self.dashed} = {self._text(str(self.dashed), index)}"
            handles.append(Line2D([], [], label=label, **({"color": "0.45"} | self._dash_style(index))))
        add_legend(figure, [*handles, *extra])
