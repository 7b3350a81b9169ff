"""Stored trajectories as a tidy table."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from mse_cli.config.document import setting
from mse_cli.storage.reader import Results, element_names, labels
from mse_cli.storage.tidy import Tidy

COLUMNS = ["scenario", "procedure", "variable", "replicate", "time", "element", "value"]


class _Rows:
    """Read as they are used, since there may be hundreds of millions."""

    def __init__(self, results: Results, paths: list[str]) -> None:
        self._results, self._paths = results, paths

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        with self._results.reading():
            for run in self._results.runs:
                swept = [setting(run.point.values.get(path, "")) for path in self._paths]
                for name, dataset in run.datasets("trajectories").items():
                    places = list(product(labels(dataset, 1), element_names(dataset, 2)))
                    for row, replicate in enumerate(labels(dataset, 0)):
                        for place, value in zip(places, dataset[row].ravel().tolist(), strict=True):
                            yield (
                                run.scenario,
                                run.procedure,
                                name,
                                replicate,
                                *place,
                                value,
                                *swept,
                            )


def trajectory_table(results: Results) -> Tidy:
    paths = list(dict.fromkeys(path for run in results.runs for path in run.point.values))
    rows: Any = _Rows(results, paths)
    return Tidy(COLUMNS + paths, rows, "Trajectories")
