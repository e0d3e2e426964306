"""Opening cubes."""

import io
import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from episweep import _core, _netcdf, _summary
from episweep._options import FilePath, pass_on

LOADED_AT_ONCE = 32 * 2**20  # bytes


class _HeldFile(io.FileIO):
    """A file that stays the same when another takes its name. Given a name, xarray opens it again as it likes.

    Reading it is an error once a program has written into it. A run does write into a cube that is pending, and so
    there only a change of size counts.
    """

    def __init__(self, path: str, is_pending: bool, identity: tuple[int, ...] | None = None) -> None:
        super().__init__(path)
        self.path, self._is_pending = path, is_pending
        self._identity = identity or self._identify()
        self._require_unchanged()

    def _identify(self) -> tuple[int, ...]:
        status = os.fstat(self.fileno())
        return status.st_dev, status.st_ino, status.st_size, 0 if self._is_pending else status.st_mtime_ns

    def _require_unchanged(self) -> None:
        if self._identify() != self._identity:
            raise _core.InputError(f"{self.path} has been overwritten since this dataset was opened. Open it again")

    def readinto(self, buffer: Any, /) -> int:
        count = super().readinto(buffer)
        self._require_unchanged()
        return count

    def __reduce_ex__(self, protocol: object) -> tuple[type, tuple[str, bool, tuple[int, ...]]]:
        return _HeldFile, (self.path, self._is_pending, self._identity)

    def __del__(self) -> None:
        self.close()


def open(cube: FilePath) -> xr.Dataset:
    """Open a cube, finished or running; a large one lazily. Raises `InputError` if the file is no cube.

    It warns of each doubt that some scenario has. The dataset keeps its values if another run replaces the file, or
    if that is deleted.
    """
    return _open(os.fspath(cube), warns_of_doubts=True)


def open_without_doubt_warnings(cube: FilePath) -> xr.Dataset:
    """For a caller that tells of the doubts itself."""
    return _open(os.fspath(cube), warns_of_doubts=False)


def _open(path: str, warns_of_doubts: bool) -> xr.Dataset:
    pending, is_summary, notes = _core.survey(path, warns_of_doubts)
    if pending:
        notes.append(f"{path} has {pending:,} pending scenarios; trust only those whose status is 1")
    pass_on(notes, depth=2)
    file = _HeldFile(os.path.abspath(path), bool(pending))
    # A small cube is loaded and closed, or a loop over many runs would use up the files that a process may have open.
    most_loaded = -1 if pending else LOADED_AT_ONCE
    left_out = {"tally"} if is_summary else set()  # only a run reads it
    dataset = _netcdf.read_cube(file, most_loaded, left_out)
    if dataset is None:
        dataset = xr.open_dataset(file, engine="h5netcdf", drop_variables=left_out)
        if dataset.nbytes <= most_loaded:
            dataset.load().close()
            file.close()
    dataset.encoding["source"] = file.path
    return dataset


def as_dataset(cube: FilePath | xr.Dataset, *, warns_of_doubts: bool = True) -> xr.Dataset:
    opener = open if warns_of_doubts else open_without_doubt_warnings
    dataset = cube if isinstance(cube, xr.Dataset) else opener(cube)
    if "status" not in dataset:
        raise _core.InputError(
            "this needs the variable 'status', which tells the solved scenarios. Keep it in the dataset"
        )
    return dataset


def kept_draws(cube: FilePath | xr.Dataset) -> xr.Dataset:
    """The draws that a summary keeps whole, as an ordinary cube without the summary's figures."""
    return _summary.without_figures(as_dataset(cube))


def to_dataframe(cube: FilePath | xr.Dataset, *, paths: bool = False) -> pd.DataFrame:
    """One row for each scenario, or each cell of a summary, with the columns that `episweep export` writes.

    `status` and `reason` are categories. With `paths`, each period of each path is a column, such as path_infected_52.
    """
    dataset = as_dataset(cube)
    if _summary.is_summary(dataset):
        return _summary.to_dataframe(dataset, paths)
    status = dataset.status.load()
    known = status.values.ravel() != 0  # a pending scenario's results may be half written
    columns: dict[str, object] = {}
    for name in dict.fromkeys([*dataset.coords, *dataset.data_vars]):
        values = dataset[name]
        others = [dimension for dimension in values.dims if dimension not in status.dims]
        if others and not (paths and name in dataset.data_vars and values.ndim == status.ndim + 1):
            continue
        cells = values.broadcast_like(status).transpose(*status.dims, *others).values.reshape(status.size, -1)
        if name in dataset.data_vars and cells.dtype.kind == "f":
            cells = np.where(known[:, np.newaxis], cells, np.nan)
        if others:
            columns |= {f"{name}_{time}": cells[:, place] for place, time in enumerate(values[others[0]].values)}
        elif "flag_values" in values.attrs:
            columns[str(name)] = pd.Categorical.from_codes(cells[:, 0], values.attrs["flag_meanings"].split())
        else:
            columns[str(name)] = cells[:, 0]
    return pd.DataFrame(columns)
