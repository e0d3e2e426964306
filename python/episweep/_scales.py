"""Putting a sweep's inputs on a common scale."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep import _core
from episweep._stretches import read_stretch

Numbers = NDArray[np.float64]


class Scale(NamedTuple):
    """It takes `low` to 0 and `high` to 1, evenly or in logarithms."""

    low: float = 0
    high: float = 1
    is_log: bool = False

    def apply(self, values: Numbers) -> Numbers:
        if self.is_log:
            return np.asarray(np.log(values / self.low) / np.log(self.high / self.low))
        return (values - self.low) / (self.high - self.low)

    def stretch(self, values: Numbers) -> Numbers:
        """How fast the input changes with its scaled value."""
        return values * np.log(self.high / self.low) if self.is_log else np.full_like(values, self.high - self.low)


def _span(cube: xr.Dataset, name: str) -> tuple[float, float]:
    low, high, step = np.inf, -np.inf, 2**20
    for start in range(0, cube.status.size, step):
        values = read_stretch(cube, name, start, min(start + step, cube.status.size)).astype(float)
        values = values[np.isfinite(values)]
        low, high = values.min(initial=low), values.max(initial=high)
    return float(low), float(high)


def scales_of(cube: xr.Dataset, names: list[str]) -> dict[str, Scale]:
    """By the sweep's own ranges. Where it gives no end, as for a list or a normal, that is the cube's last value."""
    ranges = _core.read_ranges(cube.attrs.get("sweep", ""), cube.attrs.get("settings", "").splitlines())
    scales = {}
    for name in names:
        written = ranges.get(name, {})
        seen = (0.0, 0.0) if "from" in written and "to" in written else _span(cube, name)
        low, high = sorted(float(written.get(key, value)) for key, value in zip(("from", "to"), seen, strict=True))
        is_log = written.get("scale") == "log" or written.get("distribution") == "lognormal"
        scales[name] = Scale(low, high, is_log and low > 0) if low < high else Scale(low, low + 1)
    return scales
