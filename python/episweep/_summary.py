"""Reading the figures of a cube whose sweep has [summary]."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from episweep._core import InputError

AXES = ("quantile", "probability", "rank", "factor", "reason_name", "doubt_name")
INDICES = ("S1", "ST", "S1_conf", "ST_conf")


def is_summary(cube: xr.Dataset) -> bool:
    return "draws_solved" in cube and cube.draws_solved.attrs.get("role") == "summary"


def covers(cube: xr.Dataset, name: str) -> bool:
    """An input, or a variable that the caller added, has only the kept draws."""
    return is_summary(cube) and f"mean_of_{name}" in cube


def without_figures(cube: xr.Dataset) -> xr.Dataset:
    """The kept draws, as an ordinary cube."""
    if not is_summary(cube):
        return cube
    figures = [name for name, values in cube.data_vars.items() if values.attrs.get("role") in ("summary", "tally")]
    kept = cube.drop_vars(figures).drop_dims([name for name in AXES if name not in cube.status.dims], errors="ignore")
    kept.attrs = {key: value for key, value in cube.attrs.items() if not str(key).startswith("summary_")}
    return kept


def counted(cube: xr.Dataset, name: str) -> xr.DataArray:
    """How many draws each figure of this outcome or path rests on."""
    return cube["draws_solved"] - cube[f"draws_nan_of_{name}"] - cube[f"draws_infinite_of_{name}"]


def done_text(cube: xr.Dataset) -> str:
    done = int((cube.draws_solved + cube.draws_unsolved).min())
    return f"{done:,} draws" + (" so far" if cube.draws_pending.any() else "")


def draws_text(cube: xr.Dataset, names: Sequence[str]) -> str:
    """Such as "1,000,000 draws, less up to 12 that have no value"."""
    done = cube.draws_solved + cube.draws_unsolved
    missing = max(
        int((done - counted(cube, name) if covers(cube, name) else cube.draws_unsolved).max()) for name in names
    )
    return done_text(cube) + (f", less up to {missing:,} that have no value" if missing else "")


def to_dataframe(cube: xr.Dataset, paths: bool) -> pd.DataFrame:
    """One row for each cell of the grid."""
    cells = cube.draws_solved
    columns: dict[str, object] = {}

    def add(name: str, values: xr.DataArray) -> None:
        others = [dimension for dimension in values.dims if dimension not in cells.dims]
        flat = values.broadcast_like(cells).transpose(*cells.dims, *others).values.reshape(cells.size, -1)
        if not others:
            columns[name] = flat[:, 0]
        elif paths or others[0] in AXES:
            columns.update({f"{name}_{own}": flat[:, place] for place, own in enumerate(values[others[0]].values)})

    for name in dict.fromkeys([*cube.coords, *cube.data_vars]):
        values = cube[name]
        if values.attrs.get("role") != "summary" and not set(values.dims) <= set(cells.dims):
            continue
        if "quantile" in values.dims:
            for share in values["quantile"].values:
                percent = f"{100 * share:.10g}".replace(".", "_")
                add(str(name).replace("quantiles_of_", f"quantile_{percent}_of_", 1), values.sel(quantile=share))
        elif "probability" not in values.dims:
            add(str(name), values)
    if "draws_with_doubt" in cube:
        counts = cube.draws_with_doubt.transpose(*cells.dims, ...).values.reshape(cells.size, -1)
        doubts = np.atleast_1d(cube.doubt_name.values)
        columns["doubts"] = [" ".join(doubts[row > 0]) or "none" for row in counts]
    return pd.DataFrame(columns)


def indices(cube: xr.Dataset, outcomes: Sequence[str], drop_unsolved: bool, are_withheld: bool) -> xr.Dataset:
    """As `episweep.sensitivity` gives them."""
    names = list(outcomes) or [str(name).removeprefix("S1_of_") for name in cube if str(name).startswith("S1_of_")]
    if missing := [name for name in names if f"S1_of_{name}" not in cube]:
        raise InputError(
            f"the summary has no indices of {missing[0]}. Add it under [outcomes] and run the sweep again, or take "
            "those of the kept draws, which episweep.kept_draws(cube) gives"
        )
    if cube.draws_unsolved.any() and not drop_unsolved:
        raise InputError(
            f"{int(cube.draws_unsolved.sum()):,} draws are unsolved. drop_unsolved=True leaves out their groups"
        )
    if are_withheld:
        raise InputError(
            "over 0.1% of the draws are unsolved, so this dataset has no indices. Give the cube's file instead"
        )
    outcome = pd.Index(names, name="outcome")
    found = xr.Dataset({own: xr.concat([cube[f"{own}_of_{name}"] for name in names], outcome) for own in INDICES})
    found = found.rename(factor="parameter").transpose("outcome", "parameter", ...)
    return found if outcomes else found.sel(outcome=np.isfinite(found.ST).any(set(found.dims) - {"outcome"}))
