"""Load, run, sweep and open results from Python. The commands call the same studies."""

import json
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from mse_cli.config.document import Origin, plain
from mse_cli.config.overrides import Override
from mse_cli.core.arrays import Array
from mse_cli.core.estimates import LOWEST, WORST_CASE, no_worst_case
from mse_cli.engine.job import Options
from mse_cli.errors import InputError, RunError, unknown
from mse_cli.experiment import loading
from mse_cli.report.diagnostics import setbacks
from mse_cli.report.entries import entries
from mse_cli.report.summary import Report
from mse_cli.storage import reader
from mse_cli.storage.tidy import Tidy
from mse_cli.studies.run import SingleRun, Sweep, with_axes
from mse_cli.studies.study import Study

_Path = str | PathLike[str]


class Config:
    """A valid config. `load` makes one."""

    def __init__(self, experiment: loading.Experiment) -> None:
        self._experiment = experiment

    def __repr__(self) -> str:
        return f"<Config {self._experiment.path}>"

    @property
    def values(self) -> dict[str, Any]:
        """A copy of every value, defaults included."""
        return deepcopy(self._experiment.resolved)


@dataclass(frozen=True)
class Value:
    """A statistic, by element. A scalar has one element, with an empty name."""

    elements: tuple[str, ...]
    value: Array
    std_error: Array


class Results:
    """A result file. A procedure, scenario or point may be left out where there is only one."""

    def __init__(self, path: _Path) -> None:
        self._file = reader.Results(path)
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"<Results {self.path}>"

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
        table = self._tidy(name, against)
        columns = list(zip(*table.rows, strict=True)) or [()] * len(table.columns)
        return {title: _array(own) for title, own in zip(table.columns, columns, strict=True)}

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


def _array(values: tuple[Any, ...]) -> NDArray[Any]:
    """Numbers among text stay numbers."""
    return np.array(values, dtype=object if any(isinstance(x, str) for x in values) else None)


class _Settings(TypedDict, total=False):
    """As the commands' options of the same names."""

    output: _Path
    force: bool
    resume: bool
    workers: int
    scheduler: str
    quiet: bool


def load(path: _Path, changes: Mapping[str, Any] | None = None) -> Config:
    """Read and validate a config. `changes` are by dotted path, as for `--set`."""
    return Config(loading.load(Path(path), _overrides(changes or {}, "changes")))


def run(
    config: Config | _Path, changes: Mapping[str, Any] | None = None, **settings: Unpack[_Settings]
) -> Results:
    """What `mse run` does. If a procedure fails, the file is written and `RunError` is raised."""
    return _conduct(SingleRun(_experiment(config, changes)), **settings)


def sweep(
    config: Config | _Path,
    changes: Mapping[str, Any] | None = None,
    *,
    over: Mapping[str, Iterable[Any]] | None = None,
    **settings: Unpack[_Settings],
) -> Results:
    """What `mse sweep` does. `over` gives values by dotted path, in place of the config's sweep."""
    axes = {
        path: list(values)
        if isinstance(values, Iterable) and not isinstance(values, str | dict)
        else values
        for path, values in (over or {}).items()
    }
    experiment = with_axes(_experiment(config, changes), _overrides(axes, "over"))
    return _conduct(Sweep(experiment), **settings)


def open_results(path: _Path) -> Results:
    """Open a result file. This never runs any code of the config that made it."""
    return Results(path)


def _overrides(changes: Mapping[str, Any], argument: str) -> list[Override]:
    found = []
    for path, value in changes.items():
        origin = Origin(f"{argument}[{path!r}]")
        try:
            json.dumps(value := plain(value))
        except TypeError:
            kinds = "numbers, text, lists and mappings; name your own class as 'file.py:Class'"
            raise InputError(f"{origin}: can hold only {kinds}") from None
        found.append(Override(path, value, origin))
    return found


def _experiment(config: Config | _Path, changes: Mapping[str, Any] | None) -> loading.Experiment:
    if not isinstance(config, Config):
        return load(config, changes)._experiment
    return config._experiment.variant(_overrides(changes or {}, "changes"))


def _conduct(study: Study, output: _Path | None = None, **settings: Any) -> Results:
    if odd := settings.keys() - _Settings.__annotations__.keys():
        cause = unknown("setting", odd.pop(), _Settings.__annotations__)
        raise TypeError(f"{cause}. Values of the config go in `changes`: {{'replicates': 20}}")
    options = Options(Path(output) if output else None, **settings)
    results = Results(study.conduct(options))
    if results._file.failure:
        with results:
            lines = [*setbacks(results._file.runs), f"The other results are in {results.path}"]
        raise RunError("\n".join(lines))
    return results
