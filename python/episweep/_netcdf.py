"""Reading a cube that episweep wrote, many times faster than xarray's own reader, and into the same Dataset."""

import io
import threading
from collections.abc import Hashable
from typing import Any

import h5py
import numpy as np
import xarray as xr
from h5py import h5a, h5d, h5ds, h5o, h5s, h5t
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

_DIMENSION_WITHOUT_VALUES = "This is a netCDF dimension but not a netCDF variable"
_HIDDEN = {b"CLASS", b"DIMENSION_LIST", b"REFERENCE_LIST"}
# A file that has one of these attributes was written or changed by another program, and needs xarray's decoding.
_FOREIGN = {"_NCProperties", "_Netcdf4Dimid", "coordinates", "scale_factor", "add_offset", "missing_value", "calendar"}
_TEXT = h5py.string_dtype()
_TEXT_TYPE = h5t.py_create(_TEXT)


class _SharedFile:
    """The HDF5 file behind a dataset's lazy arrays. A copy in another process opens it again."""

    def __init__(self, raw: io.FileIO) -> None:
        self._raw = raw
        self._lock = threading.Lock()
        self._file: h5py.File | None = None

    def get(self) -> h5py.File:
        with self._lock:
            self._file = self._file or h5py.File(self._raw, "r")
            return self._file

    def close(self) -> None:
        if self._file:
            self._file.close()

    def __reduce__(self) -> tuple[type, tuple[io.FileIO]]:
        return _SharedFile, (self._raw,)

    def __deepcopy__(self, memo: object) -> "_SharedFile":
        return self


class _LazyArray(BackendArray):
    def __init__(self, file: _SharedFile, name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
        self.file, self.name, self.shape, self.dtype = file, name, shape, dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER_1VECTOR, self._read)

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        return np.asarray(self.file.get()[self.name][key])


def _read_attributes(owner: Any) -> dict[str, Any]:
    names: list[bytes] = []
    h5a.iterate(owner, names.append, order=h5py.h5.ITER_NATIVE)
    attributes: dict[str, Any] = {}
    for name in names:
        if name in _HIDDEN:
            continue
        attribute = h5a.open(owner, name)
        stored = attribute.get_type()
        is_text = isinstance(stored, h5t.TypeStringID) and stored.is_variable_str()
        values = np.empty(attribute.shape or (), _TEXT if is_text else stored.dtype)
        attribute.read(values, _TEXT_TYPE if is_text else stored)
        value = values.flat[0] if values.size == 1 else values
        attributes[name.decode()] = value.decode(errors="replace") if isinstance(value, bytes) else value
    return attributes


def _read_whole(dataset: h5d.DatasetID, shape: tuple[int, ...], dtype: np.dtype[Any]) -> NDArray[Any]:
    values = np.empty(shape, dtype)
    dataset.read(h5s.ALL, h5s.ALL, values)
    return np.array([text.decode() for text in values.flat], str).reshape(shape) if dtype.kind == "O" else values


def read_cube(raw: io.FileIO, most_loaded: int, left_out: set[str]) -> xr.Dataset | None:
    """Load the whole cube if it has at most `most_loaded` bytes, and otherwise only its coordinates and its text.

    Returns nothing for a file that another program has written or changed.
    """
    shared = _SharedFile(raw)
    file = shared.get()
    datasets = {name: h5o.open(file.id, name.encode()) for name in file if name not in left_out}
    details = {name: _read_attributes(dataset) for name, dataset in datasets.items()}
    attributes = _read_attributes(file["/"].id)
    scales = {datasets[name]: name for name in datasets if "NAME" in details[name]}
    if not all(isinstance(dataset, h5d.DatasetID) for dataset in datasets.values()) or any(
        _FOREIGN & names.keys() for names in (attributes, *details.values())
    ):
        shared.close()
        return None
    forms = {name: (dataset.shape, dataset.dtype) for name, dataset in datasets.items()}
    is_small = sum(np.prod(shape, dtype=float) * dtype.itemsize for shape, dtype in forms.values()) <= most_loaded
    variables: dict[Hashable, xr.Variable] = {}
    for name, dataset in datasets.items():
        shape, dtype = forms[name]
        scale_name = details[name].pop("NAME", None)
        if scale_name is not None and scale_name.startswith(_DIMENSION_WITHOUT_VALUES):
            continue
        dims = [name] if scale_name else [h5ds.iterate(dataset, axis, scales.get) for axis in range(len(shape))]
        if None in dims:
            shared.close()
            return None
        data: Any
        if is_small or scale_name or dtype.kind == "O":
            data = _read_whole(dataset, shape, dtype)
        else:
            lazy: Any = indexing.LazilyIndexedArray(_LazyArray(shared, name, shape, dtype))
            data = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))  # type: ignore[no-untyped-call]
        encoding = {"_FillValue": details[name].pop("_FillValue")} if "_FillValue" in details[name] else {}
        variables[name] = xr.Variable(dims, data, details[name], encoding)
    cube = xr.Dataset(variables, attrs=attributes)
    if is_small:
        shared.close()
        raw.close()
    else:
        cube.set_close(shared.close)
    return cube
