"""When unsolved draws rule out a sample's statistics. They are seldom a fair part of it, and often the worst cases."""

from collections.abc import Sequence

import xarray as xr

from episweep import _summary


def are_too_many(solved: xr.DataArray, unsolved: xr.DataArray) -> xr.DataArray:
    """That is over 0.1% of the draws that are done."""
    return 1000 * unsolved > solved + unsolved


def are_dropped(cube: xr.Dataset) -> bool:
    """Whether the statistics are to be those of the solved draws, as in a summary of an earlier release."""
    return bool(cube.attrs.get("drop_unsolved", _summary.is_summary(cube)))


def biased_cells(cube: xr.Dataset, draws: Sequence[str]) -> xr.DataArray:
    """Where along the other dimensions there are to be no statistics over these ones."""
    if are_dropped(cube) or not draws:
        return xr.DataArray(False)
    if _summary.is_summary(cube):
        return are_too_many(cube.draws_solved, cube.draws_unsolved)
    status = cube.status.load()
    return are_too_many((status == 1).sum(draws), (status > 1).sum(draws))
