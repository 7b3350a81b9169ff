"""Create a result file: its root attributes, its points and its tables."""

import io
import json
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import h5py

from mse_cli.config.document import plain
from mse_cli.config.yaml_io import write_yaml
from mse_cli.storage.datasets import Variables, free_name, printable, subgroup
from mse_cli.storage.layout import FORMAT_VERSION, PRODUCT, Point
from mse_cli.storage.provenance import Provenance
from mse_cli.storage.tidy import Tidy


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
        names: list[str] = []
        for column in table.columns:  # users' names may clash with a table's own
            names.append(free_name(column, names))
        variables = Variables(self._file, f"tables/{name}", names)
        variables.group.attrs.update(
            title=printable(table.title), columns=json.dumps(names), listed=int(table.listed)
        )
        for index, column in enumerate(names):
            variables.whole(
                column, [("row", range(len(table.rows)), "")], [row[index] for row in table.rows]
            )


def _without_nulls(value: Any, keep: bool = False) -> Any:
    """A null is the default, except in a `set`, where it removes something."""
    if not isinstance(value, dict) or keep:
        return value
    return {k: _without_nulls(v, k == "set") for k, v in value.items() if v is not None}
