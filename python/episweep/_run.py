"""Running sweeps and fits into cubes."""

import os
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from episweep import _core, _cube, _toml
from episweep._options import FilePath, Sweep, execution, pass_on


def run(
    sweep: Sweep,
    output: FilePath = "",
    *,
    set: Mapping[str, object] | None = None,
    resume: bool = False,
    force: bool = False,
    compress: bool = False,
    shard: tuple[int, int] = (0, 0),
    reuse: FilePath = "",
    skip_checks: bool = False,
    draws: int | ArrayLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] = (),
    progress: bool | None = None,
) -> xr.Dataset:
    """Run a sweep as `episweep run` does, and open the cube. After Ctrl-C, `resume=True` goes on.

    `sweep` is a file, or a dict with the same keys, whose cube is sweep.h5 by default. By default, long work shows its
    progress in a terminal or a notebook. With `draws`, it solves only those of the sample, with all their paths.
    """
    if draws is not None:
        set = {"output.paths": "all", "sample.draws": np.ravel(draws).tolist(), **(set or {})}
    with execution(backend, threads, devices, progress) as options:
        path, notes = _core.run(
            *_toml.name_and_text(sweep, "sweep"),
            os.fspath(output),
            list(_toml.settings(set or {})),
            {
                "resume": resume,
                "force": force,
                "compress": compress,
                "shard": shard,
                "reuse": os.fspath(reuse),
                "skip_checks": skip_checks,
            }
            | options,
        )
    pass_on(notes)
    return _cube.open_without_doubt_warnings(path)


def fit(
    fit: Sweep,
    output: FilePath = "",
    *,
    set: Mapping[str, object] | None = None,
    resume: bool = False,
    force: bool = False,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] = (),
    progress: bool | None = None,
) -> xr.Dataset:
    """Fit a model to observed series as `episweep fit` does, and open the posterior.

    `fit` is a fit file, or a dict with the same keys, whose posterior is fit.h5 by default. After Ctrl-C,
    `resume=True` goes on.
    """
    with execution(backend, threads, devices, progress, counts_scenarios=False) as options:
        path, notes = _core.fit(
            *_toml.name_and_text(fit, "fit"),
            os.fspath(output),
            list(_toml.settings(set or {})),
            {"resume": resume, "force": force} | options,
        )
    pass_on(notes)
    return _cube.open_without_doubt_warnings(path)
