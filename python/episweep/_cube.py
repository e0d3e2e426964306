"""Making, opening and analysing cubes."""

import json
import os
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from episweep import _core
from episweep._options import FilePath, as_list, execution, pass_on


def open(cube: FilePath) -> xr.Dataset:
    """Open a cube lazily, finished or running. Raises `InputError` if the file is no cube."""
    path = os.fspath(cube)
    if pending := _core.count_pending(path):
        pass_on([f"{path} has {pending:,} pending scenarios; trust only those whose status is 1"])
    dataset = xr.open_dataset(path, engine="h5netcdf")
    dataset.encoding["source"] = os.path.abspath(path)
    return dataset


def run(
    sweep: FilePath,
    output: FilePath = "",
    *,
    set: Mapping[str, object] | None = None,
    resume: bool = False,
    force: bool = False,
    compress: bool = False,
    shard: tuple[int, int] = (0, 0),
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] = (),
) -> xr.Dataset:
    """Run a sweep file as `episweep run` does, and open the cube. After Ctrl-C, `resume=True` goes on."""
    settings = [
        f"{name}={value if isinstance(value, str) else json.dumps(np.asarray(value).tolist(), ensure_ascii=False)}"
        for name, value in (set or {}).items()
    ]
    path, notes = _core.run(
        os.fspath(sweep),
        os.fspath(output),
        settings,
        resume,
        force,
        compress,
        shard,
        execution(backend, threads, devices),
    )
    pass_on(notes)
    return open(path)


def sensitivity(
    cube: FilePath | xr.Dataset, outcomes: str | Sequence[str] = (), *, drop_unsolved: bool = False
) -> xr.Dataset:
    """What `episweep sensitivity` prints: each measure over outcome, parameter and the cube's other dimensions."""
    path = cube.encoding.get("source") if isinstance(cube, xr.Dataset) else os.fspath(cube)
    if path is None:
        raise _core.InputError("sensitivity needs a cube's file, or the dataset that episweep.open gave for it")
    text, notes = _core.sensitivity(path, as_list(outcomes), drop_unsolved)
    pass_on(notes)
    found: dict[str, dict[str, dict[str, object]]] = json.loads(text)
    first = next(iter(found.values()))
    with open(path) as whole:
        others = {name: whole[name].load() for name in whole.status.dims if name != "sample"}
    return xr.Dataset(
        {
            measure: (
                ["outcome", "parameter", *others],
                np.array(
                    [[values[measure] for values in by_parameter.values()] for by_parameter in found.values()], float
                ),
            )
            for measure in next(iter(first.values()))
        },
        {"outcome": list(found), "parameter": list(first), **others},
    )
