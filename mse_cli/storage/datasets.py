"""Datasets with named dimensions.

A result can have thousands of small ones, so they are made through h5py's low-level interface,
which is several times quicker.
"""

import math
import zlib
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cache
from itertools import chain, count
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5p, h5s, h5t

from mse_cli.storage.layout import encoded

# A dimension's name, its labels as a range or a tuple, and their units.
Axis = tuple[str, Sequence[Any], str]
_TEXT = h5py.string_dtype()


def printable(text: str) -> str:
    """HDF5 text can hold neither a null nor the stand-ins for a file name's invalid bytes."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def free_name(name: str, taken: Container[str]) -> str:
    return next(x for x in chain([name], (f"{name}_{n}" for n in count(2))) if x not in taken)


def subgroup(parent: h5py.Group, path: str) -> h5py.Group:
    """Made if need be, with its members listed in the order of their creation."""
    head, _, name = path.rpartition("/")
    try:
        return parent[path]
    except KeyError:
        return (subgroup(parent, head) if head else parent).create_group(name, track_order=True)


def as_array(values: Any) -> Any:
    if isinstance(values, range):
        return np.arange(values.start, values.stop)
    if isinstance(values, str):
        return np.array(printable(values), dtype=_TEXT)
    if isinstance(values, list | tuple) and (not values or any(isinstance(x, str) for x in values)):
        return np.array([printable(str(value)) for value in values], dtype=_TEXT)
    return np.asarray(values, order="C")


@cache
def _types(dtype: np.dtype[Any]) -> tuple[Any, Any]:
    """In the file and in memory."""
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype)


@cache
def _space(shape: tuple[int, ...]) -> Any:
    return h5s.create_simple(shape)


@cache
def _utf8_names() -> Any:
    links = h5p.create(h5p.LINK_CREATE)
    links.set_char_encoding(h5t.CSET_UTF8)
    return links


class Dataset:
    def __init__(self, identifier: Any, shape: tuple[int, ...]) -> None:
        self.id, self.shape = identifier, shape

    def describe(self, attributes: Mapping[str, Any]) -> None:
        for key, given in attributes.items():
            value = as_array(given)
            stored, held = _types(value.dtype)
            h5a.create(self.id, key.encode(), stored, _space(value.shape)).write(value, held)

    def write(self, row: int, values: Any) -> None:
        values = np.ascontiguousarray(values)
        if values.size == math.prod(self.shape):
            self.id.write(h5s.ALL, h5s.ALL, values, _types(values.dtype)[1])
        else:
            self.id.write(*self._rows(row, len(values)), values)

    def __getitem__(self, rows: slice) -> Any:
        start, stop, _ = rows.indices(self.shape[0])
        values = np.empty((stop - start, *self.shape[1:]))
        self.id.read(*self._rows(start, len(values)), values)
        return values

    def _rows(self, first: int, rows: int) -> tuple[Any, Any]:
        shape, selection = (rows, *self.shape[1:]), self.id.get_space()
        selection.select_hyperslab((first, *[0] * (len(shape) - 1)), shape)
        return _space(shape), selection


class Variables:
    """The datasets of one group. Dimensions are named apart from them and from each other."""

    def __init__(
        self, root: h5py.Group, path: str, names: Iterable[str], compress: bool = False
    ) -> None:
        self._root, self._path, self._compress = root, path, compress
        self._taken, self._group = set(names), None
        self._scales: dict[tuple[str, Sequence[Any]], Dataset] = {}
        self.datasets: dict[str, Dataset] = {}

    @property
    def group(self) -> h5py.Group:
        if self._group is None:
            self._group = subgroup(self._root, self._path)
        return self._group

    def create(self, name: str, axes: list[Axis], first: Any, **attributes: Any) -> Dataset:
        """`first` is the first block of rows, which sets the type and the chunks."""
        scales = [self._scale(*axis) for axis in axes]
        shape = tuple(len(labels) for _, labels, _ in axes)
        dataset = self.datasets[name] = self._create(name, shape, first, may_compress=True)
        for index, scale in enumerate(scales):
            h5ds.attach_scale(dataset.id, scale.id, index)
        dataset.describe(attributes)
        return dataset

    def whole(self, name: str, axes: list[Axis], values: Any, **attributes: Any) -> None:
        self.create(name, axes, values := as_array(values), **attributes).write(0, values)

    def _create(
        self, name: str, shape: tuple[int, ...], first: Any, *, may_compress: bool
    ) -> Dataset:
        storage = h5p.create(h5p.DATASET_CREATE)
        storage.set_obj_track_times(False)
        large = may_compress and first.dtype.kind in "fi" and first.nbytes > 20_000
        if large and (self._compress or _shrinks(first)):
            storage.set_chunk((min(len(first), shape[0]), *shape[1:]))
            if self._compress:
                storage.set_shuffle()
            storage.set_deflate(1)
        elif first.dtype.kind == "i":  # counts are written only where they are not zero
            storage.set_fill_time(h5d.FILL_TIME_ALLOC)
        kind, key = _types(first.dtype)[0], encoded(name).encode()
        return Dataset(
            h5d.create(self.group.id, key, kind, _space(shape), storage, _utf8_names()), shape
        )

    def _scale(self, name: str, labels: Sequence[Any], units: str) -> Dataset:
        if (name, labels) not in self._scales:
            self._taken.add(free := free_name(name, self._taken))
            values = as_array(labels)
            scale = self._scales[name, labels] = self._create(
                free, values.shape, values, may_compress=False
            )
            scale.write(0, values)
            h5ds.set_scale(scale.id, encoded(free).encode())
            scale.describe({"units": units} if units else {})
        return self._scales[name, labels]


def _shrinks(block: Any) -> bool:
    """Noisy numbers barely compress, and trying costs more than simulating them."""
    probe = block.reshape(-1)[-1024:].tobytes()
    return len(zlib.compress(probe, 1)) < 0.1 * len(probe)
