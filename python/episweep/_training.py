"""A cube as training data for a surrogate model."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike, NDArray

from episweep import _cube, _summary
from episweep._core import InputError
from episweep._options import FilePath, as_list, pass_on, require
from episweep._scales import Scale, scales_of
from episweep._scattered import ScatteredReader
from episweep._stretches import read_stretch

Matrix = NDArray[np.floating[Any]]
Read = Callable[[str], NDArray[Any]]  # a dataset's values in some scenarios
Rows = tuple[Matrix, ...]  # X, y, and the gradients and the doubts if they were asked for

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
    `doubts` has each row's doubts as the cube does, where 0 is none. If asked for, they are each row's last part.
    `scales` has each input's scale if they are normalised, and `normalise` applies those to new points.
    """

    def __init__(
        self,
        cube: xr.Dataset,
        inputs: list[str],
        outputs: list[str],
        test_fraction: float,
        seed: int,
        gradients: bool = False,
        split_by: Sequence[str] = (),
        normalise: bool = False,
        dtype: DTypeLike = "float64",
        is_as_saved: bool = False,
        doubts: bool = False,
        drop_doubtful: bool = False,
    ) -> None:
        if not 0 <= test_fraction <= 1:
            raise InputError(f"test_fraction must be from 0 to 1, not {test_fraction}")
        require(cube, inputs + outputs + (["doubts"] if doubts or drop_doubtful else []))
        self._with_doubts, self._drops_doubtful = doubts, drop_doubtful
        if not outputs:
            raise InputError("the cube holds no outcomes. Name a path as the output, or list some under [output]")
        self._cube, self._inputs, self._outputs = cube, inputs, outputs
        self._test_fraction, self._seed, self._with_gradients = test_fraction, seed, gradients
        self._dtype = np.dtype(dtype)
        if self._dtype.kind != "f":
            raise InputError(f"dtype must be a kind of float, such as 'float32', not {self._dtype}")
        self._split_by = list(split_by)
        if unknown := [name for name in split_by if name not in (*cube.status.dims, "scenario")]:
            raise InputError(
                f"split_by names dimensions of the cube, or 'scenario', and {unknown[0]!r} is none. "
                f"The cube has: {', '.join(map(str, cube.status.dims))}"
            )
        self._scattered = ScatteredReader(cube, is_as_saved)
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
        self.scales = scales_of(cube, [name for name in inputs if name not in self._labels]) if normalise else {}
        if gradients:
            self._require_gradients()
        cells = len(self.input_names) + len(self.output_names) * (1 + gradients * len(self.input_names))
        self._window = max(1, int(WINDOW_BYTES / 8 / cells))
        if "doubts" in cube and not (doubts or drop_doubtful):
            self._warn_of_doubts()

    def _stretches(self) -> Iterator[tuple[int, int]]:
        total, step = self._cube.status.size, 256 * COUNTED_BLOCK
        return ((start, min(start + step, total)) for start in range(0, total, step))

    def _doubts_in(self, start: int, stop: int) -> NDArray[np.integer[Any]]:
        """Those of the rows among these scenarios."""
        return np.asarray(read_stretch(self._cube, "doubts", start, stop)[self._are_rows(start, stop)], np.int32)

    def _warn_of_doubts(self) -> None:
        count, bits = 0, 0
        for start, stop in self._stretches():
            doubts = self._doubts_in(start, stop)
            count, bits = count + int(np.count_nonzero(doubts)), bits | int(np.bitwise_or.reduce(doubts))
        meanings = self._cube["doubts"].attrs.get("flag_meanings", "").split()
        if count:
            names = ", ".join(name for bit, name in enumerate(meanings) if bits >> bit & 1)
            pass_on(
                [
                    f"in {count:,} scenario{'s' * (count != 1)} of the training data the results are in doubt "
                    f"({names}). drop_doubtful=True leaves them out, and doubts=True gives each row its doubts"
                ]
            )

    def _require_gradients(self) -> None:
        for output in self.output_names:
            if not any(f"d_{output}_d_{name}" in self._cube for name in self.input_names):
                raise InputError(
                    f"the cube has no derivative of {output} by an input. Ask for it in the sweep file, as in [output] "
                    f'derivatives = {{ of = ["{output}"], by = ["{self._inputs[0]}"] }}'
                )

    def _stretch(self, start: int, stop: int) -> Read:
        return lambda name: read_stretch(self._cube, name, start, stop)

    @cached_property
    def _derivatives(self) -> list[tuple[int, int, str]]:
        """Each one that the cube has, after its output's and its input's place."""
        return [
            (row, column, f"d_{of}_d_{by}")
            for row, of in enumerate(self.output_names)
            for column, by in enumerate(self.input_names)
            if f"d_{of}_d_{by}" in self._cube.variables
        ]

    def _read_gradients(self, read: Read, count: int) -> Matrix:
        gradients = np.full((count, len(self.output_names), len(self.input_names)), np.nan, self._dtype)
        for row, column, name in self._derivatives:
            scale = self.scales.get(self.input_names[column])
            gradients[:, row, column] = read(name) * (scale.stretch(read(self.input_names[column])) if scale else 1)
        return gradients

    def _read_rows(self, read: Read, count: int) -> Rows:
        inputs = np.empty((count, len(self.input_names)), self._dtype)
        place = 0
        for name in self._inputs:
            values = read(name)
            if name in self.scales:
                values = self.scales[name].apply(values)
            for column in [values == label for label in self._labels[name]] if name in self._labels else [values]:
                inputs[:, place] = column
                place += 1
        outputs = [read(name) for name in self._outputs]
        rows: Rows = (
            inputs,
            np.hstack([block if block.ndim > 1 else block[:, None] for block in outputs], dtype=self._dtype),
        )
        rows += (self._read_gradients(read, count),) if self._with_gradients else ()
        return rows + ((read("doubts"),) if self._with_doubts else ())

    def normalise(self, X: ArrayLike) -> Matrix:
        """Points in the parameters' own units, as a surrogate that was trained on this data takes them."""
        points = np.array(X, float)
        for place, name in enumerate(self.input_names):
            points[..., place] = self.scales.get(name, Scale()).apply(points[..., place])
        return points.astype(self._dtype)

    def _choose_rows(self, read: Read) -> NDArray[np.bool_]:
        solved = read("status") == 1
        return np.asarray(solved & (read("doubts") == 0) if self._drops_doubtful else solved)

    def _are_rows(self, start: int, stop: int) -> NDArray[np.bool_]:
        """Which of these scenarios are among the data."""
        return self._choose_rows(self._stretch(start, stop))

    def _held_out(self, start: int, stop: int) -> NDArray[np.bool_]:
        """The rows of a saltelli group or a morris walk share most of their values, so they stay together."""
        keys = np.arange(start, stop)
        sizes = self._cube.status.sizes
        if self._split_by and "scenario" not in self._split_by:
            positions = dict(zip(sizes, np.unravel_index(keys, tuple(sizes.values())), strict=True))
            if "sample" in positions:
                rows = {"saltelli": 2, "morris": 1}.get(self._cube.attrs.get("sample_method", ""))
                positions["sample"] //= len(self._cube.attrs["sample_factors"].split()) + rows if rows else 1
            keys = np.zeros_like(keys)
            for name in self._split_by:
                keys = keys * sizes[name] + positions[name]
        return np.asarray(_hash_to_unit(keys, self._seed) < self._test_fraction)

    def _warn_if_leaking(self) -> None:
        varied = [name for name, size in self._cube.status.sizes.items() if size > 1]
        drawn = next((name for name in ("sample", "row") if name in varied), None)
        has_groups = drawn == "sample" and self._cube.attrs.get("sample_method") in ("saltelli", "morris")
        if drawn and not self._split_by and (len(varied) > 1 or has_groups) and 0 < self._test_fraction < 1:
            pass_on(
                [
                    f"each {drawn}'s values stand in several scenarios, so the test set has those of the training set, "
                    f"and its error will be too low. Give split_by='{drawn}', or 'scenario' to split as now"
                ]
            )

    def _read(self, start: int, stop: int) -> tuple[Rows, NDArray[np.bool_]]:
        """The solved rows, and which of them are held out for testing."""
        solved = self._are_rows(start, stop)
        with np.errstate(invalid="ignore", divide="ignore"):  # in the rows that are invalid
            rows = self._read_rows(self._stretch(start, stop), stop - start)
        return _take(rows, solved), self._held_out(start, stop)[solved]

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
        total = self._cube.status.size
        return self._read_gradients(self._stretch(0, total), total)[self._are_rows(0, total)]

    @cached_property
    def doubts(self) -> NDArray[np.integer[Any]]:
        require(self._cube, ["doubts"])
        return self._doubts_in(0, self._cube.status.size)

    def __iter__(self) -> Iterator[Matrix]:
        return iter(self._whole[0])

    @cached_property
    def _rows_before(self) -> NDArray[np.int64]:
        """Each block of scenarios, and then the end."""
        counts = []
        for start, stop in self._stretches():
            solved = self._are_rows(start, stop)
            counts.append(np.add.reduceat(solved, np.arange(0, len(solved), COUNTED_BLOCK), dtype=np.int64))
        return np.concatenate([[0], np.cumsum(np.concatenate(counts))])

    def __len__(self) -> int:
        return int(self._rows_before[-1])

    def _scenario_of(self, row: int) -> int:
        before = self._rows_before
        if not -before[-1] <= row < before[-1]:
            raise IndexError(f"there are {len(self):,} rows, so there is no row {row}")
        row %= int(before[-1])
        block = int(before.searchsorted(row, "right")) - 1
        start, place = block * COUNTED_BLOCK, row - int(before[block])
        if before[block + 1] - before[block] == COUNTED_BLOCK:
            return start + place
        are_rows = self._choose_rows(lambda name: self._scattered.read(name, slice(start, start + COUNTED_BLOCK)))
        return start + int(np.flatnonzero(are_rows)[place])

    @cached_property
    def _is_small(self) -> bool:
        return bool(self._cube.status.size <= self._window)

    def __getitem__(self, index: int | slice | Sequence[int]) -> Rows:
        if self._is_small or "_whole" in self.__dict__:
            return _take(self._whole[0], index)
        rows = range(len(self))[index] if isinstance(index, slice) else np.ravel(index).tolist()
        scenarios = np.array([self._scenario_of(row) for row in rows], np.int64)
        found = self._read_rows(lambda name: self._scattered.read(name, scenarios), len(scenarios))
        return found if isinstance(index, slice) or np.ndim(index) else _take(found, 0)

    def split(self) -> Rows:
        """X_train, X_test, y_train, y_test, in scikit-learn's order; with gradients or doubts, theirs follow."""
        self._warn_if_leaking()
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
        if part != "all":
            self._warn_if_leaking()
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
    split_by: str | Sequence[str] = (),
    normalise: bool = False,
    dtype: DTypeLike = "float64",
    doubts: bool = False,
    drop_doubtful: bool = False,
) -> TrainingData:
    """X and y for a cube's solved scenarios, and with `gradients` the derivatives that it stores.

    By default X has the swept parameters, and y the model's main outcomes or those that have derivatives. `seed`
    decides the split, and with `split_by="sample"` no draw is on both sides of it. `normalise` takes each input's range
    to 0 to 1, in logarithms where the sweep drew it so, and the gradients are then by those inputs.

    With `doubts`, each row and batch has its scenarios' doubts as a last part, and `drop_doubtful` leaves out those
    that have any. With neither, it warns of them.
    """
    dataset = _summary.without_figures(_cube.as_dataset(cube, warns_of_doubts=False))
    if "shard_index" in dataset.attrs:
        raise InputError("this is one shard. Merge the shards first")
    swept = [
        name for name in dataset.attrs.get("swept_parameters", "").split() if name not in dataset or dataset[name].ndim
    ]
    if not (as_list(inputs) or swept):
        raise InputError("no parameter varies in this cube, so there is nothing to learn from")
    usual = (gradients and dataset.attrs.get("derivatives_of")) or dataset.attrs.get("headline_outcomes", "")
    chosen = (as_list(inputs) or swept, as_list(outputs) or usual.split())
    is_as_saved = not isinstance(cube, xr.Dataset)
    return TrainingData(
        dataset,
        *chosen,
        test_fraction,
        seed,
        gradients,
        as_list(split_by),
        normalise,
        dtype,
        is_as_saved,
        doubts,
        drop_doubtful,
    )
