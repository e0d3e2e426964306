"""A cube as training data for a surrogate model."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from episweep import _cube
from episweep._core import InputError
from episweep._options import FilePath, as_list, require
from episweep._stretches import read_stretch

Matrix = NDArray[np.float64]
Rows = tuple[Matrix, ...]  # X, y, and the gradients if they were asked for

WINDOW_BYTES = 64e6  # what `batches` shuffles at a time, and the most that indexing keeps in memory
STRETCHES_IN_A_WINDOW = 256
COUNTED_BLOCK = 4096


def _hash_to_unit(indices: NDArray[np.int64], seed: int) -> Matrix:
    """SplitMix64, so that a scenario's side of the split needs no table."""
    bits = (indices.astype(np.uint64) + np.random.SeedSequence(seed).generate_state(1, np.uint64)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray((bits ^ (bits >> np.uint64(31))) / 2.0**64, dtype=np.float64)


def _take(rows: Rows, chosen: ArrayLike | slice) -> Rows:
    return tuple(part[chosen] for part in rows)  # type: ignore[index]


def _join(pieces: Sequence[Rows]) -> Rows:
    return tuple(np.concatenate(parts) for parts in zip(*pieces, strict=True))


class TrainingData:
    """The solved scenarios of a cube. Unpacks as `X, y`; nothing is read until it is asked for.

    `input_names` and `output_names` name the columns. A text input is one 0/1 column for each of its values, and a path
    is one column for each period. `len(data)` counts the rows and `data[i]` gives one, as PyTorch's loaders expect.
    With gradients, each of these has them as a third part: [row, output, input], NaN for an input that has none.
    """

    def __init__(
        self,
        cube: xr.Dataset,
        inputs: list[str],
        outputs: list[str],
        test_fraction: float,
        seed: int,
        gradients: bool = False,
    ) -> None:
        if not 0 <= test_fraction <= 1:
            raise InputError(f"test_fraction must be from 0 to 1, not {test_fraction}")
        require(cube, inputs + outputs)
        if not outputs:
            raise InputError("the cube holds no outcomes. Name a path as the output, or list some under [output]")
        self._cube, self._inputs, self._outputs = cube, inputs, outputs
        self._test_fraction, self._seed, self._with_gradients = test_fraction, seed, gradients
        self._labels = {
            name: list(dict.fromkeys(cube[name].values.ravel())) for name in inputs if cube[name].dtype.kind in "OUb"
        }
        self.input_names: list[str] = []
        for name in inputs:
            self.input_names += [f"{name}={label}" for label in self._labels[name]] if name in self._labels else [name]
        self.output_names: list[str] = []
        for name in outputs:
            times = [axis for axis in cube[name].dims if axis not in cube.status.dims]
            self.output_names += [f"{name}_{time}" for time in cube[times[0]].values] if times else [name]
        if gradients:
            self._require_gradients()
        cells = len(self.input_names) + len(self.output_names) * (1 + gradients * len(self.input_names))
        self._window = max(1, int(WINDOW_BYTES / 8 / cells))

    def _require_gradients(self) -> None:
        for output in self.output_names:
            if not any(f"d_{output}_d_{name}" in self._cube for name in self.input_names):
                raise InputError(
                    f"the cube has no derivative of {output} by an input. Ask for it in the sweep file, as in [output] "
                    f'derivatives = {{ of = ["{output}"], by = ["{self._inputs[0]}"] }}'
                )

    def _read_gradients(self, start: int, stop: int) -> Matrix:
        gradients = np.full((stop - start, len(self.output_names), len(self.input_names)), np.nan)
        for row, column in np.ndindex(gradients.shape[1:]):
            if (name := f"d_{self.output_names[row]}_d_{self.input_names[column]}") in self._cube:
                gradients[:, row, column] = read_stretch(self._cube, name, start, stop)
        return gradients

    def _solved(self, start: int, stop: int) -> NDArray[np.bool_]:
        return np.asarray(read_stretch(self._cube, "status", start, stop) == 1)

    def _read(self, start: int, stop: int) -> tuple[Rows, NDArray[np.bool_]]:
        """The solved rows, and which of them are held out for testing."""
        solved = self._solved(start, stop)
        columns = []
        for name in self._inputs:
            values = read_stretch(self._cube, name, start, stop)
            columns += [values == label for label in self._labels[name]] if name in self._labels else [values]
        outputs = [read_stretch(self._cube, name, start, stop) for name in self._outputs]
        rows: Rows = (np.column_stack(columns).astype(float), np.column_stack(outputs).astype(float))
        rows += (self._read_gradients(start, stop),) if self._with_gradients else ()
        return _take(rows, solved), (_hash_to_unit(np.arange(start, stop), self._seed) < self._test_fraction)[solved]

    @cached_property
    def _whole(self) -> tuple[Rows, NDArray[np.bool_]]:
        return self._read(0, self._cube.status.size)

    @property
    def X(self) -> Matrix:
        return self._whole[0][0]

    @property
    def y(self) -> Matrix:
        return self._whole[0][1]

    @cached_property
    def gradients(self) -> Matrix:
        """[row, output, input]"""
        self._require_gradients()
        return self._read_gradients(0, self._cube.status.size)[self._solved(0, self._cube.status.size)]

    def __iter__(self) -> Iterator[Matrix]:
        return iter(self._whole[0])

    @cached_property
    def _rows_before(self) -> NDArray[np.int64]:
        """Each block of scenarios, and then the end."""
        total, step = self._cube.status.size, 256 * COUNTED_BLOCK
        counts = []
        for start in range(0, total, step):
            solved = self._solved(start, min(start + step, total))
            counts.append(np.add.reduceat(solved, np.arange(0, len(solved), COUNTED_BLOCK), dtype=np.int64))
        return np.concatenate([[0], np.cumsum(np.concatenate(counts))])

    def __len__(self) -> int:
        return int(self._rows_before[-1])

    def _read_row(self, row: int) -> Rows:
        if not -len(self) <= row < len(self):
            raise IndexError(f"there are {len(self):,} rows, so there is no row {row}")
        row %= len(self)
        block = int(np.searchsorted(self._rows_before, row, "right")) - 1
        start = block * COUNTED_BLOCK
        solved = np.flatnonzero(self._solved(start, min(start + COUNTED_BLOCK, self._cube.status.size)))
        scenario = start + int(solved[row - self._rows_before[block]])
        return self._read(scenario, scenario + 1)[0]

    def __getitem__(self, index: int | slice | Sequence[int]) -> Rows:
        """A large cube is read row by row, which `batches` is far faster than."""
        if self._cube.status.size <= self._window or "_whole" in self.__dict__:
            return _take(self._whole[0], index)
        if not isinstance(index, slice) and np.ndim(index) == 0:
            return _take(self._read_row(int(index)), 0)  # type: ignore[arg-type]
        rows = range(len(self))[index] if isinstance(index, slice) else np.asarray(index).tolist()
        return _join([self._read_row(row) for row in rows]) if rows else _take(self._read(0, 1)[0], slice(0))

    def split(self) -> Rows:
        """X_train, X_test, y_train, y_test, in scikit-learn's order; with gradients, theirs follow."""
        rows, held_out = self._whole
        return tuple(part[side] for part in rows for side in (~held_out, held_out))

    def _windows(self, size: int, random: np.random.Generator) -> Iterator[tuple[Rows, NDArray[np.bool_]]]:
        """Neighbours in a grid are alike, so each window has a stretch from every part of the cube."""
        total = self._cube.status.size
        if total <= size:
            yield self._read(0, total)
            return
        length = max(1, size // STRETCHES_IN_A_WINDOW)
        count = math.ceil(total / length / STRETCHES_IN_A_WINDOW)
        offsets = random.integers(count, size=STRETCHES_IN_A_WINDOW)
        for window in random.permutation(count):
            starts = (np.arange(STRETCHES_IN_A_WINDOW) * count + (window + offsets) % count) * length
            pieces = [self._read(start, min(start + length, total)) for start in starts.tolist() if start < total]
            yield _join([rows for rows, _ in pieces]), np.concatenate([held_out for _, held_out in pieces])

    def batches(
        self, size: int = 65536, part: Literal["train", "test", "all"] = "all", epoch: int = 0
    ) -> Iterator[Rows]:
        """X and y in shuffled batches of `size` rows, but for the last. Memory does not grow with the cube.

        The split is the same as `split`'s. Each `epoch` has its own order.
        """
        if size < 1 or part not in ("train", "test", "all"):
            raise InputError("batches needs a positive size, and a part that is 'train', 'test' or 'all'")
        random = np.random.default_rng([self._seed, epoch])
        left: list[Rows] = []
        for rows, held_out in self._windows(max(size, self._window), random):
            ready = _join(
                [
                    *left,
                    _take(rows, random.permutation(np.flatnonzero((held_out == (part == "test")) | (part == "all")))),
                ]
            )
            whole = len(ready[0]) // size * size
            for first in range(0, whole, size):
                yield _take(ready, slice(first, first + size))
            left = [_take(ready, np.arange(whole, len(ready[0])))]
        if len(left[0][0]):
            yield left[0]


def training_data(
    cube: FilePath | xr.Dataset,
    outputs: str | Sequence[str] = (),
    inputs: str | Sequence[str] = (),
    *,
    test_fraction: float = 0.2,
    seed: int = 0,
    gradients: bool = False,
) -> TrainingData:
    """X and y for a cube's solved scenarios, and with `gradients` the derivatives that it stores.

    By default X has the swept parameters, and y the model's main outcomes or those that have derivatives. `seed`
    decides the split.
    """
    dataset = _cube.kept_draws(cube)
    if "shard_index" in dataset.attrs:
        raise InputError("this is one shard. Merge the shards first")
    swept = [
        name for name in dataset.attrs.get("swept_parameters", "").split() if name not in dataset or dataset[name].ndim
    ]
    if not (as_list(inputs) or swept):
        raise InputError("no parameter varies in this cube, so there is nothing to learn from")
    usual = (gradients and dataset.attrs.get("derivatives_of")) or dataset.attrs.get("headline_outcomes", "")
    return TrainingData(
        dataset, as_list(inputs) or swept, as_list(outputs) or usual.split(), test_fraction, seed, gradients
    )
