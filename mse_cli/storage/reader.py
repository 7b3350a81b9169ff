"""Open a result file. It needs no config and no data, and it never runs any code."""

import json
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, Self

import h5py
import numpy as np

from mse_cli.config.document import plain
from mse_cli.config.spec import Range
from mse_cli.config.yaml_io import read_value
from mse_cli.core.arrays import Array
from mse_cli.core.estimates import Estimate
from mse_cli.core.statistic import Samples
from mse_cli.errors import InputError, unknown
from mse_cli.storage.layout import FORMAT_VERSION, PRODUCT, Point, decoded, encoded, path_of
from mse_cli.storage.provenance import Provenance
from mse_cli.storage.tidy import Tidy

RUNS = Path("runs")
PARTIAL = ".partial"


def newest_result() -> Path:
    found = [path for path in RUNS.glob("*.h5") if path.is_file()]
    if not found:
        raise InputError(f"there is no result in {RUNS}/; name a file, or make one with `mse run`")
    return max(found, key=lambda path: path.stat().st_mtime_ns)


def labels(dataset: h5py.Dataset, axis: int) -> list[Any]:
    return _values(dataset.dims[axis][0])


def element_names(dataset: h5py.Dataset, axis: int) -> tuple[str, ...]:
    """One empty name for a scalar."""
    return tuple(labels(dataset, axis)) if dataset.ndim > axis else ("",)


def _values(dataset: h5py.Dataset) -> list[Any]:
    return (dataset.asstr() if dataset.dtype.kind == "O" else dataset)[()].tolist()


@dataclass(frozen=True)
class Score:
    """One statistic of one run."""

    description: str
    units: str
    elements: tuple[str, ...]
    definition: dict[str, Any]
    estimate: Estimate
    is_share: bool

    def title(self, name: str) -> str:
        return self.definition.get("label") or name

    @property
    def better(self) -> str | None:
        return self.definition["better"]


# Files that do not record `is_share` know only these types, and give each a direction.
_SHARES = {"risk", "kobe", "kobe_after_first", "kobe_biomass", "safety", "yield_variation"}
_SHARES |= {"productivity", "health", "resilience"}


def _definition(score: dict[str, Any]) -> dict[str, Any]:
    definition = score["definition"]
    if "is_share" not in score and (objective := definition.get("objective")):
        return definition | {"better": Range(**objective).favours or definition["better"]}
    return definition


@dataclass(frozen=True)
class Run:
    """One procedure in one scenario, at one point."""

    root: h5py.Group
    point: Point
    scenario: str
    procedure: str
    weight: float  # NaN for a combination of scenarios
    replicates: int
    years: int
    status: str
    message: str
    is_random: bool
    first_year: int | None
    steps: int

    def datasets(self, tree: str) -> dict[str, h5py.Dataset]:
        """The variables of this run's group in one tree, without its dimensions."""
        shared = tree in ("parameters", "reference_points", "replicate_points", "past")
        path = path_of(tree, self.scenario, *([] if shared else [self.procedure]))
        if path not in self._opened:
            members = self.root[path].items() if path in self.root else ()
            self._opened[path] = {decoded(name): x for name, x in members if not x.is_scale}
        return self._opened[path]

    @cached_property
    def _opened(self) -> dict[str, dict[str, h5py.Dataset]]:
        return {}

    @cached_property
    def statistics(self) -> dict[str, Score]:
        group = self.root[path_of("statistics", self.scenario, self.procedure)]
        return {
            name: Score(
                score["long_name"],
                score["units"],
                tuple(score["elements"]),
                _definition(score),
                Estimate(
                    np.array(score["value"]),
                    np.array(score["std_error"]),
                    self._influence(name, len(score["value"])),
                ),
                score.get("is_share", score["definition"]["type"] in _SHARES),
            )
            for name, score in json.loads(group.attrs.get("statistics", "{}")).items()
        }

    def _influence(self, statistic: str, size: int) -> Samples:
        """It is the per-replicate value, unless it is stored apart."""

        @cache
        def samples() -> Samples:
            paths = (
                path_of(tree, self.scenario, self.procedure, statistic)
                for tree in ("influence", "statistics")
            )
            return Samples.of(self.root[next(path for path in paths if path in self.root)])

        def read(rows: slice) -> Array:
            return samples().read(rows).reshape(-1, size)

        return Samples(read, (self.replicates, size))

    @cached_property
    def events(self) -> dict[str, dict[str, Any]]:
        return self._diagnostic("events") or {}

    @property
    def seen_exactly(self) -> list[str]:
        return self._diagnostic("seen_exactly") or []

    def _diagnostic(self, name: str) -> Any:
        path = path_of("diagnostics", self.scenario, self.procedure)
        return json.loads(self.root[path].attrs.get(name, "null")) if path in self.root else None


class Results:
    """A result file. Use it in a `with` block, or call `close`."""

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self._stream, self._file = _open(self.path)
        try:
            with self.reading():
                _check_format(self.path, self._file.attrs)
                self.attributes: dict[str, Any] = dict(self._file.attrs)
                self.study: str = self.attributes["study"]
                self.config: str = self.attributes["config"]
                self.notes: list[str] = json.loads(self.attributes.get("notes", "[]"))
        except InputError:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    @property
    def is_open(self) -> bool:
        return not self._stream.closed

    def close(self) -> None:
        self._file.close()
        self._stream.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """HDF5 finds damage only when it reads the damaged part, and says so in many ways."""
        try:
            yield
        except (OSError, LookupError, RuntimeError, ValueError, TypeError, AttributeError) as error:
            raise InputError(f"{self.path}: is damaged and cannot be read ({error})") from error

    @cached_property
    def provenance(self) -> Provenance:
        attributes = self.attributes
        with self.reading():
            return Provenance(
                self.study,
                attributes["name"],
                plain(read_value(self.config, str(self.path))),
                json.loads(attributes["data_hashes"]),
                json.loads(attributes["versions"]),
            )

    @cached_property
    def runs(self) -> list[Run]:
        with self.reading():
            return list(self._runs())

    def _runs(self) -> Iterator[Run]:
        points = [
            Point(int(index), json.loads(group.attrs["values"]))
            for index, group in self._file.get("points", {}).items()
        ]
        written = re.search(r"(?m)^first_year: (\d+)$", self.config)
        configured = written and written[1]
        for point in points or [Point()]:
            root = self._file[point.path]
            for scenario, group in root["statistics"].items() if "statistics" in root else ():
                shared = dict(group.attrs)
                for procedure in json.loads(shared["procedures"]):
                    own = group[encoded(procedure)].attrs
                    yield Run(
                        root,
                        point,
                        decoded(scenario),
                        procedure,
                        float(shared.get("weight", np.nan)),
                        int(shared["replicates"]),
                        int(shared["years"]),
                        own["status"],
                        own.get("message", ""),
                        bool(shared.get("random", shared["replicates"] > 1)),
                        int(year) if (year := shared.get("first_year", configured)) else None,
                        int(shared["years"] * shared.get("steps_per_year", 1)),
                    )

    @property
    def failure(self) -> str:
        """Why the command that made this file exited with 1, if it did."""
        failed = dict.fromkeys(run.procedure for run in self.runs if run.status == "failed")
        return f"{', '.join(failed)} failed" if failed else self.attributes.get("failure", "")

    def find(
        self,
        scenario: str | None,
        procedure: str | None,
        point: int | None = None,
        among: list[Run] | None = None,
    ) -> Run:
        """A name may be left out where there is only one."""
        runs = among or self.runs
        if not runs:
            raise InputError(f"{self.path}: has no runs, only the tables {', '.join(self.tables)}")
        wanted = {"point": point, "scenario": scenario, "procedure": procedure}
        for key, name in wanted.items():
            own = [run.point.index if key == "point" else getattr(run, key) for run in runs]
            known = list(dict.fromkeys(map(str, own)))
            if name is None and len(known) != 1:
                raise InputError(f"{self.path}: name a {key}; it has {', '.join(known)}")
            if name is not None and name not in own:
                raise InputError(f"{self.path}: {unknown(key, str(name), known)}")
            runs = [run for run, value in zip(runs, own, strict=True) if name in (None, value)]
        return runs[0]

    @cached_property
    def tables(self) -> dict[str, Tidy]:
        """The tables of a tuning, a sensitivity analysis, a conditioning or a verification."""
        found = {}
        with self.reading():
            for name, group in self._file["tables"].items() if "tables" in self._file else ():
                columns = json.loads(group.attrs["columns"])
                rows = zip(*(_values(group[encoded(column)]) for column in columns), strict=True)
                found[name] = Tidy(
                    columns, list(rows), group.attrs["title"], bool(group.attrs["listed"])
                )
        return found

    def array(self, run: Run, tree: str, name: str) -> Array:
        with self.reading():
            found = run.datasets(tree)
            if name not in found:
                raise InputError(f"{self.path}: {unknown('variable', name, found)}")
            return found[name][()]


def _open(path: Path) -> tuple[BinaryIO, h5py.File]:
    """Through a Python file, so that HDF5's locks cannot clash with another reader's."""
    unfinished = path.name.endswith(PARTIAL) or path.parent.name.endswith(PARTIAL)
    if unfinished or (not path.exists() and Path(f"{path}{PARTIAL}").is_dir()):
        raise InputError(f"{path}: the run is not finished; repeat its command with --resume")
    if not path.is_file():
        raise InputError(f"{path}: {'is not a file' if path.exists() else 'there is no such file'}")
    try:
        if not h5py.is_hdf5(path):
            raise InputError(f"{path}: is not a result file (it is not HDF5)")
        with ExitStack() as stack:
            stream = stack.enter_context(path.open("rb"))
            file = h5py.File(stream, "r", rdcc_nbytes=0)
            stack.pop_all()
            return stream, file
    except PermissionError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except OSError as error:
        raise InputError(f"{path}: is damaged and cannot be read ({error})") from None


def _check_format(path: Path, attributes: Any) -> None:
    version = attributes.get("format_version")
    if not isinstance(version, np.integer) or str(attributes.get("product")) != PRODUCT:
        raise InputError(f"{path}: is HDF5, but not a result file of mse")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format {version}, but this version of mse reads up to format "
            f"{FORMAT_VERSION}; upgrade mse"
        )
