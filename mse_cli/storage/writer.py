"""Create a result file: its root attributes, its points and its tables."""

import io
import json
import time
from collections.abc import Container, Iterable, Sequence
from itertools import chain, count
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from mse_cli.config.document import plain
from mse_cli.config.yaml_io import write_yaml
from mse_cli.storage.layout import FORMAT_VERSION, PRODUCT, Point, encoded
from mse_cli.storage.provenance import Provenance
from mse_cli.storage.tidy import Tidy

TEXT = h5py.string_dtype()


class _GuardedFile(io.FileIO):
    """Hides a failed write from HDF5, which cannot be closed safely after one."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        view = rest = memoryview(data).cast("B")
        try:
            while len(rest) and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0


class ResultWriter:
    def __init__(self, path: Path, provenance: Provenance) -> None:
        self._raw = _GuardedFile(path, "w+")
        # Chunks are written whole and read once, so caching them would only cost memory.
        self._file = h5py.File(
            self._raw, "w", track_order=True, rdcc_nbytes=0, libver=("v108", "v110")
        )
        self._provenance = provenance

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        try:
            if kind is None:
                self._sign()
            self._file.close()
        finally:
            self._raw.close()
            self.check()

    def check(self) -> None:
        if self._raw.error:
            raise self._raw.error

    def _sign(self) -> None:
        """Last of all, so that a draft is never taken for a result."""
        provenance = self._provenance
        seed = {"seed": provenance.config["seed"]} if "seed" in provenance.config else {}
        self._file.attrs.update(
            format_version=FORMAT_VERSION,
            product=PRODUCT,
            study=provenance.study,
            name=printable(provenance.name),
            created=time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            config=write_yaml(_without_nulls(provenance.config)),
            description=printable(provenance.config.get("description", "")),
            **seed,
            versions=json.dumps(provenance.versions),
            data_hashes=json.dumps(provenance.data_hashes),
        )

    def point(self, point: Point) -> h5py.Group:
        if point.index is None:
            return self._file
        group = subgroup(self._file, point.path.lstrip("/"))
        group.attrs["values"] = json.dumps(plain(point.values))
        return group

    def notes(self, lines: Iterable[str]) -> None:
        """The findings of a study, in words."""
        self._file.attrs["notes"] = json.dumps(list(lines))

    def text(self, name: str, content: str) -> None:
        self._file.attrs[name] = printable(content)

    def table(self, name: str, table: Tidy) -> None:
        group = subgroup(self._file, f"tables/{name}")
        names = _distinct(table.columns)
        group.attrs.update(
            title=printable(table.title), columns=json.dumps(names), listed=int(table.listed)
        )
        dimensions = Dimensions(group, names)
        rows = dimensions.scale("row", range(len(table.rows)))
        for index, column in enumerate(names):
            values = [row[index] for row in table.rows]
            if any(isinstance(value, str) for value in values) or not values:
                data = np.array([printable(str(value)) for value in values], dtype=TEXT)
            else:
                data = np.array(values)
            group.create_dataset(encoded(column), data=data).dims[0].attach_scale(rows)


def _distinct(names: list[str]) -> list[str]:
    """Users' names may clash with each other, or with a table's own columns."""
    found: list[str] = []
    for name in names:
        found.append(_free(name, found))
    return found


def _free(name: str, taken: Container[str]) -> str:
    return next(x for x in chain([name], (f"{name}_{n}" for n in count(2))) if x not in taken)


def printable(text: str) -> str:
    """HDF5 text can hold neither a null nor the stand-ins for a file name's invalid bytes."""
    return text.replace("\0", "\\0").encode(errors="backslashreplace").decode()


def _without_nulls(value: Any, keep: bool = False) -> Any:
    """A null is the default, except in a `set`, where it removes something."""
    if not isinstance(value, dict) or keep:
        return value
    return {k: _without_nulls(v, k == "set") for k, v in value.items() if v is not None}


def subgroup(parent: h5py.Group, path: str) -> h5py.Group:
    """Made if need be, with its members listed in the order of their creation."""
    for name in path.split("/"):
        parent = parent[name] if name in parent else parent.create_group(name, track_order=True)
    return parent


class Dimensions:
    """A group's dimension scales, named apart from its variables and from each other."""

    def __init__(self, group: h5py.Group, variables: Iterable[str]) -> None:
        self._group, self._taken = group, set(variables)
        self._scales: dict[tuple[str, Sequence[Any]], h5py.Dataset] = {}

    def scale(self, name: str, labels: Sequence[Any], units: str = "") -> h5py.Dataset:
        """`labels` is a range or a tuple."""
        if (name, labels) not in self._scales:
            self._taken.add(free := _free(name, self._taken))
            if isinstance(labels, range):
                data = np.arange(labels.start, labels.stop)
            elif isinstance(labels[0], str):
                data = np.array(list(map(printable, labels)), dtype=TEXT)
            else:
                data = np.array(labels)
            scale = self._scales[name, labels] = self._group.create_dataset(
                encoded(free), data=data
            )
            scale.make_scale(encoded(free))
            if units:
                scale.attrs["units"] = units
        return self._scales[name, labels]
