"""A cube as training data for a surrogate model."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from episweep import _cube
from episweep._core import InputError
from episweep._options import FilePath, as_list, require

Matrix = NDArray[np.float64]


def _read_flat(variable: xr.Variable, rank: int, start: int, stop: int) -> NDArray[Any]:
    """Scenarios `start` to `stop` in row-major order over the first `rank` axes, reading no others."""
    if rank == 0:
        return np.asarray(variable.values)[np.newaxis]
    inner = math.prod(variable.shape[1:rank])
    first, last = -(-start // inner), stop // inner
    if first > last:
        return _read_flat(variable[last], rank - 1, start - last * inner, stop - last * inner)
    parts = [np.asarray(variable[first:last].values).reshape((-1, *variable.shape[rank:]))] if first < last else []
    if start < first * inner:
        parts.insert(0, _read_flat(variable[first - 1], rank - 1, start % inner, inner))
    if stop > last * inner:
        parts.append(_read_flat(variable[last], rank - 1, 0, stop % inner))
    return np.concatenate(parts)


def _hash_to_unit(indices: NDArray[np.int64], seed: int) -> Matrix:
    """SplitMix64, so that a scenario's side of the split needs no table."""
    bits = (indices.astype(np.uint64) + np.random.SeedSequence(seed).generate_state(1, np.uint64)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray((bits ^ (bits >> np.uint64(31))) / 2.0**64, dtype=np.float64)


class TrainingData:
    """The solved scenarios of a cube. Unpacks as `X, y`; nothing is read until it is asked for.

    `input_names` and `output_names` name the columns. A text input is one 0/1 column for each of its values,
    and a path is one column for each period.
    """

    def __init__(
        self, cube: xr.Dataset, inputs: list[str], outputs: list[str], test_fraction: float, seed: int
    ) -> None:
        if not 0 <= test_fraction <= 1:
            raise InputError(f"test_fraction must be from 0 to 1, not {test_fraction}")
        require(cube, inputs + outputs)
        if not outputs:
            raise InputError("the cube holds no outcomes. Name a path as the output, or list some under [output]")
        self._cube, self._inputs, self._outputs = cube, inputs, outputs
        self._test_fraction, self._seed = test_fraction, seed
        self._labels = {
            name: list(dict.fromkeys(cube[name].values.ravel())) for name in inputs if cube[name].dtype.kind in "OUb"
        }
        self.input_names: list[str] = []
        for name in inputs:
            self.input_names += [f"{name}={label}" for label in self._labels[name]] if name in self._labels else [name]
        self.output_names: list[str] = []
        for name in outputs:
            is_path = cube[name].ndim > cube.status.ndim
            self.output_names += [f"{name}_{period}" for period in range(cube[name].shape[-1])] if is_path else [name]

    def _column(self, name: str, start: int, stop: int) -> NDArray[Any]:
        status, variable = self._cube.status, self._cube.variables[name]
        if variable.ndim >= status.ndim:
            return _read_flat(variable, status.ndim, start, stop)
        positions = np.unravel_index(np.arange(start, stop), status.shape)
        return np.asarray(variable.values[tuple(positions[status.dims.index(axis)] for axis in variable.dims)])

    def _read(self, start: int, stop: int) -> tuple[Matrix, Matrix, NDArray[np.bool_]]:
        """X, y, and which of their rows are held out for testing."""
        solved = self._column("status", start, stop) == 1
        columns = []
        for name in self._inputs:
            values = self._column(name, start, stop)
            columns += [values == label for label in self._labels[name]] if name in self._labels else [values]
        outputs = [self._column(name, start, stop) for name in self._outputs]
        held_out = _hash_to_unit(np.arange(start, stop), self._seed) < self._test_fraction
        return (
            np.column_stack(columns)[solved].astype(float),
            np.column_stack(outputs)[solved].astype(float),
            held_out[solved],
        )

    @cached_property
    def _whole(self) -> tuple[Matrix, Matrix, NDArray[np.bool_]]:
        return self._read(0, self._cube.status.size)

    @property
    def X(self) -> Matrix:
        return self._whole[0]

    @property
    def y(self) -> Matrix:
        return self._whole[1]

    def __iter__(self) -> Iterator[Matrix]:
        return iter((self.X, self.y))

    def split(self) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """X_train, X_test, y_train, y_test, in scikit-learn's order."""
        inputs, outputs, held_out = self._whole
        return inputs[~held_out], inputs[held_out], outputs[~held_out], outputs[held_out]

    def batches(
        self, size: int = 65536, part: Literal["train", "test", "all"] = "all", epoch: int = 0
    ) -> Iterator[tuple[Matrix, Matrix]]:
        """X and y in shuffled batches of at most `size` rows, holding only one at a time.

        The split is the same as `split`'s. Each `epoch` has its own order.
        """
        if size < 1 or part not in ("train", "test", "all"):
            raise InputError("batches needs a positive size, and a part that is 'train', 'test' or 'all'")
        # Neighbours in a grid are alike, so a batch is made of stretches from all over the cube.
        stretches = min(16, max(1, size // 1024))
        length, total = size // stretches, self._cube.status.size
        random = np.random.default_rng([self._seed, epoch])
        starts = random.permutation(np.arange(0, total, length))
        for first in range(0, len(starts), stretches):
            pieces = [
                self._read(start, min(start + length, total)) for start in starts[first : first + stretches].tolist()
            ]
            inputs, outputs, held_out = (np.concatenate(column) for column in zip(*pieces, strict=True))
            rows = random.permutation(np.flatnonzero((held_out == (part == "test")) | (part == "all")))
            if len(rows):
                yield inputs[rows], outputs[rows]


def training_data(
    cube: FilePath | xr.Dataset,
    outputs: str | Sequence[str] = (),
    inputs: str | Sequence[str] = (),
    *,
    test_fraction: float = 0.2,
    seed: int = 0,
) -> TrainingData:
    """X and y for a cube's solved scenarios.

    By default X has the swept parameters and y the model's main outcomes. `seed` decides the split.
    """
    dataset = cube if isinstance(cube, xr.Dataset) else _cube.open(cube)
    if "shard_index" in dataset.attrs:
        raise InputError("this is one shard. Merge the shards first")
    swept = [
        name for name in dataset.attrs.get("swept_parameters", "").split() if name not in dataset or dataset[name].ndim
    ]
    if not (as_list(inputs) or swept):
        raise InputError("no parameter varies in this cube, so there is nothing to learn from")
    return TrainingData(
        dataset,
        as_list(inputs) or swept,
        as_list(outputs) or dataset.attrs.get("headline_outcomes", "").split(),
        test_fraction,
        seed,
    )
