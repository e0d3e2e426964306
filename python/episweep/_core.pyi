import numpy as np
from numpy.typing import NDArray

class InputError(ValueError): ...

def version() -> str: ...
def solve(
    model: str,
    inputs: dict[str, tuple[NDArray[np.float64], list[str], bool]],
    single: bool,
    paths: list[str],
    regions: str,
    options: dict[str, object],
    /,
) -> tuple[
    dict[str, tuple[NDArray[np.float64], str, str, str, list[str]]], dict[str, float | str], str, int, list[str]
]: ...
def run(
    sweep: str,
    output: str,
    settings: list[str],
    resume: bool,
    force: bool,
    compress: bool,
    shard: tuple[int, int],
    options: dict[str, object],
    /,
) -> tuple[str, list[str]]: ...
def read_observed(fit_file: str, /) -> list[tuple[str, list[float], list[float], bool]]: ...
def roles(model: str, /) -> list[tuple[str, str]]: ...
def count_pending(cube: str, /) -> int: ...
def summary(cube: str, /) -> tuple[str, list[str]]: ...
def sensitivity(cube: str, outcomes: list[str], drop_unsolved: bool, /) -> tuple[str, list[str]]: ...
