"""What the Python API gives back."""

import json
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mse_cli.api.configs import PathName
from mse_cli.core.arrays import Array
from mse_cli.core.estimates import LOWEST, WORST_CASE, no_worst_case
from mse_cli.core.layout import Quantity
from mse_cli.errors import InputError, unknown
from mse_cli.report import terminal
from mse_cli.report.document import Document
from mse_cli.report.entries import entries
from mse_cli.report.listings import quantities_table
from mse_cli.report.summary import Report
from mse_cli.report.templates import fragment
from mse_cli.report.writing import write_report
from mse_cli.storage import reader
from mse_cli.storage.tidy import Tidy

_WIDTH = 120


@dataclass(frozen=True)
class Value:
    """A statistic, by element. A scalar has one element, with an empty name."""

    elements: tuple[str, ...]
    value: Array
    std_error: Array


class Results:
    """A result file. A procedure, scenario or point may be left out where there is only one."""

    def __init__(self, path: PathName) -> None:
        self._file = reader.Results(path)
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"<Results {self.path}>"

    def __str__(self) -> str:
        return terminal.render(Report([self._file]).document(), _WIDTH)

    def _repr_html_(self) -> str | None:
        return fragment(Report([self._file]).document()) if self._file.is_open else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    @property
    def points(self) -> list[dict[str, Any]]:
        """Of a sweep, each point's values. `point` is an index into this list."""
        points = {run.point.index: run.point.values for run in self._file.runs}
        return [deepcopy(values) for index, values in points.items() if index is not None]

    @property
    def notes(self) -> list[str]:
        """The study's findings, in words."""
        return list(self._file.notes)

    @property
    def winner(self) -> dict[str, Any]:
        """Of a tuning, the winner's values by dotted path, ready to be given as `changes`."""
        if "winner" not in self._file.attributes:
            raise InputError(f"{self.path}: has no winner's values; they come with `tune`")
        return json.loads(self._file.attributes["winner"])

    def report(self, path: PathName, *, against: str | None = None) -> Path:
        """What `mse report -o` writes. The ending gives the format: html, md, csv, json or txt."""
        write_report(Report([self._file], against), path := Path(path))
        return path

    def statistic(
        self,
        name: str,
        procedure: str | None = None,
        *,
        scenario: str | None = None,
        point: int | None = None,
    ) -> Value:
        """The scenario may also be one that combines them, such as `weighted` or `worst_case`."""
        found = entries(self._file)
        if scenario == WORST_CASE and any(
            e.run.scenario == LOWEST and name in e.scores for e in found
        ):
            raise InputError(f"{self.path}: {no_worst_case(name)}")
        run = self._file.find(scenario, procedure, point, [entry.run for entry in found])
        scores = next(entry.scores for entry in found if entry.run is run)
        if name not in scores:
            raise InputError(f"{self.path}: {run.message or unknown('statistic', name, scores)}")
        estimate = scores[name].estimate
        return Value(scores[name].elements, estimate.value.copy(), estimate.std_error.copy())

    def trajectory(
        self,
        variable: str,
        procedure: str | None = None,
        *,
        scenario: str | None = None,
        point: int | None = None,
    ) -> Array:
        """With the axes (replicate, time[, element])."""
        return self._file.array(
            self._file.find(scenario, procedure, point), "trajectories", variable
        )

    def table(
        self, name: str | None = None, *, against: str | None = None
    ) -> dict[str, NDArray[Any]]:
        """The columns of what `mse report --format csv` gives, with `--table` and `--against`."""
        return _columns(self._tidy(name, against))

    def to_pandas(self, name: str | None = None, *, against: str | None = None) -> Any:
        """`table` as a DataFrame. It needs pandas."""
        import pandas

        return pandas.DataFrame(self.table(name, against=against))

    def to_xarray(
        self, procedure: str | None = None, *, scenario: str | None = None, point: int | None = None
    ) -> Any:
        """One run's trajectories as a Dataset. It needs xarray."""
        import xarray

        run, variables = self._file.find(scenario, procedure, point), {}
        coordinates: dict[str, list[Any]] = {}
        with self._file.reading():
            for name, dataset in run.datasets("trajectories").items():
                axes = [axis[0].name.rpartition("/")[2] for axis in dataset.dims]
                coordinates |= {axis: reader.labels(dataset, i) for i, axis in enumerate(axes)}
                attributes = {key: dataset.attrs[key] for key in ("long_name", "units")}
                variables[name] = axes, dataset[()], attributes
        return xarray.Dataset(variables, coordinates)

    def _tidy(self, name: str | None, against: str | None) -> Tidy:
        return Report([self._file], against, name).tidy()


class Quantities:
    """What `inspect` and `advise` give. `found["msy"]` is short for `found.value("msy")`."""

    def __init__(
        self,
        found: Sequence[tuple[str, str, Quantity]],
        document: Document,
        notes: Sequence[str] = (),
    ) -> None:
        self._found, self._document, self.notes = found, document, list(notes)

    def __repr__(self) -> str:
        return terminal.render(self._document, _WIDTH)

    def _repr_html_(self) -> str:
        return fragment(self._document)

    def __getitem__(self, name: str) -> float | Array:
        return self.value(name)

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys(quantity.name for _, _, quantity in self._found))

    def value(
        self, name: str, procedure: str | None = None, *, scenario: str | None = None
    ) -> float | Array:
        """A number, or an array if the quantity has elements."""
        found = [x for x in self._found if x[2].name == name]
        if not found:
            raise InputError(unknown("quantity", name, self))
        for index, (key, wanted) in enumerate((("scenario", scenario), ("procedure", procedure))):
            known = list(dict.fromkeys(str(x[index]) for x in found))
            if wanted not in known and (wanted or len(known) > 1):
                raise InputError(f"{name}: name a {key}; it has {', '.join(known)}")
            found = [x for x in found if wanted in (None, x[index])]
        values = np.array(found[0][2].values, float).ravel()
        return values if found[0][2].elements else values.item()

    def table(self) -> dict[str, NDArray[Any]]:
        """The columns of the command's CSV."""
        return _columns(quantities_table(self._found))

    def to_pandas(self) -> Any:
        import pandas

        return pandas.DataFrame(self.table())


def _columns(table: Tidy) -> dict[str, NDArray[Any]]:
    columns = list(zip(*table.rows, strict=True)) or [()] * len(table.columns)
    return {title: _array(own) for title, own in zip(table.columns, columns, strict=True)}


def _array(values: tuple[Any, ...]) -> NDArray[Any]:
    """Numbers among text stay numbers."""
    return np.array(values, dtype=object if any(isinstance(x, str) for x in values) else None)
