"""What the package's functions share."""

import contextlib
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from episweep._core import InputError

FilePath = str | os.PathLike[str]
Sweep = FilePath | Mapping[str, object]


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _make_bar(delay: float, counts_scenarios: bool) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notebook without widgets gets the plain bar
        from tqdm.auto import tqdm

    form = None if counts_scenarios else "{l_bar}{bar}| {elapsed}{postfix}"
    return tqdm(unit=" scenarios", unit_scale=True, leave=False, delay=delay, bar_format=form)


@contextlib.contextmanager
def execution(
    backend: str, threads: int | None, devices: Sequence[int], progress: bool | None, counts_scenarios: bool = True
) -> Iterator[dict[str, object]]:
    """The options for `_core`, with a bar while the work lasts. Unless asked for, it waits a second to show."""
    options: dict[str, object] = {
        "backend": backend,
        "threads": threads or 0,
        "devices": list(devices),
        "progress": None,
    }
    if not (_is_watched() if progress is None else progress):
        yield options
        return
    bars: list[Any] = []

    # The bar is made on the first report, since a short job makes none and takes less time than a bar does.
    def show(done: float, total: int, activity: str) -> None:
        if not bars:
            bars.append(_make_bar(0 if progress else 1, counts_scenarios))
        bars[0].set_postfix_str(activity, refresh=False)
        bars[0].total = total
        bars[0].update(done - bars[0].n)

    try:
        yield options | {"progress": show}
    finally:
        for bar in bars:
            bar.close()


def as_list(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def require(cube: xr.Dataset, names: Sequence[str]) -> None:
    """Names the first of these that the cube lacks, as one does whose sweep chose what to store."""
    for name in names:
        if name not in cube.variables:
            raise InputError(
                f"this needs the dataset {name!r}, which the cube does not have. List it under [output], and run the "
                f"sweep again. The cube has: {', '.join(map(str, cube.variables))}"
            )


def pass_on(notes: Sequence[str], depth: int = 1) -> None:
    """Warn of each that tells more than how the work is done. The caller is `depth` calls from the user."""
    for note in notes:
        if note.startswith(("using ", "compiling ", "reused ", "reading ")):
            logging.getLogger("episweep").info(note)
        else:
            warnings.warn(note, stacklevel=2 + depth)
