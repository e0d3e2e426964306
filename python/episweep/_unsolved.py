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


def lacking_cells(cube: xr.Dataset, name: str, draws: Sequence[str]) -> xr.DataArray:
    """Where too many of the solved draws have no value of this dataset for statistics of the rest."""
    is_path = name.startswith("path_")
    # A path is also NaN past a draw's own horizon. Only a free variable leaves a gap before that.
    if are_dropped(cube) or not draws or (is_path and "undetermined_variable" not in cube):
        return xr.DataArray(False)
    if _summary.covers(cube, name) and not is_path:
        missing = cube[f"draws_nan_of_{name}"]
        return are_too_many(cube.draws_solved - missing, missing)
    solved = cube.status.load() == 1
    is_missing = cube[name].isnull() & solved
    missing = (is_missing & (cube.undetermined_variable > 0) if is_path else is_missing).sum(draws)
    return are_too_many(solved.sum(draws) - missing, missing)
