"""The studies, for Python. The commands call the same ones."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypedDict, Unpack

from mse_cli.api.configs import (
    AnyConfig,
    Changes,
    Config,
    PathName,
    experiment_of,
    overrides_of,
    source_of,
)
from mse_cli.api.results import Quantities, Results
from mse_cli.config.document import plain
from mse_cli.config.overrides import Override
from mse_cli.engine.job import Options
from mse_cli.errors import InputError, RunError, unknown
from mse_cli.formats.cells import Row, Sheet
from mse_cli.formats.tables import Table
from mse_cli.report.diagnostics import setbacks
from mse_cli.report.listings import advice_document, quantities_document
from mse_cli.studies import advice, inspection
from mse_cli.studies.conditioning.study import Conditioning
from mse_cli.studies.refpoints.study import ReferencePoints
from mse_cli.studies.run import SingleRun, Sweep, with_axes
from mse_cli.studies.sensitivity.study import sensitivity_study
from mse_cli.studies.study import Study
from mse_cli.studies.tuning.study import Tuning


class _Settings(TypedDict, total=False):
    """As the commands' options of the same names."""

    output: PathName
    force: bool
    resume: bool
    workers: int
    scheduler: str
    quiet: bool


def run(config: AnyConfig, changes: Changes = None, **settings: Unpack[_Settings]) -> Results:
    """What `mse run` does. If a procedure fails, the file is written and `RunError` is raised."""
    return _conduct(SingleRun(experiment_of(config, overrides_of(changes))), **settings)


def sweep(
    config: AnyConfig,
    changes: Changes = None,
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
    experiment = with_axes(experiment_of(config, overrides_of(changes)), overrides_of(axes, "over"))
    return _conduct(Sweep(experiment), **settings)


def tune(config: AnyConfig, changes: Changes = None, **settings: Unpack[_Settings]) -> Results:
    """What `mse tune` does. If there is no winner, the file is written and `RunError` is raised."""
    return _conduct(Tuning(experiment_of(config, overrides_of(changes))), **settings)


def sensitivity(
    config: AnyConfig, changes: Changes = None, **settings: Unpack[_Settings]
) -> Results:
    """What `mse sensitivity` does."""
    return _conduct(sensitivity_study(experiment_of(config, overrides_of(changes))), **settings)


def condition(config: AnyConfig, changes: Changes = None, **settings: Unpack[_Settings]) -> Results:
    """What `mse condition` does."""
    return _conduct(Conditioning(experiment_of(config, overrides_of(changes))), **settings)


def refpoints(config: AnyConfig, changes: Changes = None, **settings: Unpack[_Settings]) -> Results:
    """What `mse refpoints` does."""
    overrides = [Override("refpoints", {}), *overrides_of(changes)]
    return _conduct(ReferencePoints(experiment_of(config, overrides)), **settings)


def inspect(config: AnyConfig, changes: Changes = None) -> Quantities:
    """What `mse inspect` shows."""
    experiment = experiment_of(config, overrides_of(changes))
    found = inspection.inspect(experiment)
    return Quantities(found, quantities_document(experiment.name, found))


def advise(
    config: AnyConfig,
    data: Any = None,
    changes: Changes = None,
    *,
    procedure: str | None = None,
    scenario: str | None = None,
    year: float | None = None,
    sheet: str | None = None,
    results: Results | PathName | None = None,
    share: float = 0.95,
) -> Quantities:
    """What `mse advise` gives. `data` is a file, a data frame or a dict of columns."""
    if not 0 < share <= 1:
        raise InputError(f"share: must be above 0 and at most 1, not {share}")
    table, overrides = _table(data), overrides_of(changes)
    if isinstance(config, Config):
        experiment = experiment_of(config, overrides)
    else:
        path, content = source_of(config)
        experiment = advice.load_for_advice(path, overrides, table, sheet, content)
    stored = results.path if isinstance(results, Results) else Path(results) if results else None
    found = advice.advise(
        experiment,
        table,
        procedure=procedure,
        scenario=scenario,
        year=year,
        sheet=sheet,
        results=stored,
        share=share,
    )
    document = advice_document(found.title, found.quantities, found.tables, found.notes)
    return Quantities(found.findings(), document, found.notes)


def open_results(path: PathName) -> Results:
    """Open a result file. This never runs any code of the config that made it."""
    return Results(path)


def _table(data: Any) -> str | Table | None:
    if data is None or isinstance(data, str | PathLike):
        return None if data is None else fspath(data)
    if any(getattr(getattr(data, "index", None), "names", ())):  # such as the year
        data = data.reset_index()
    if not hasattr(data, "items"):
        raise InputError("data: expected a file, a data frame or a dict of columns")
    columns = {str(name): plain(list(values)) for name, values in data.items()}
    if len(set(map(len, columns.values()))) != 1:
        raise InputError("data: needs columns that all have the same length")
    cells = (list(map(_cell, row)) for row in zip(*columns.values(), strict=True))
    return Table(
        Sheet("data", [Row(0, list(columns)), *(Row(*row) for row in enumerate(cells, 1))])
    )


def _cell(value: Any) -> float | str:
    if str(value) in ("None", "nan", "<NA>"):
        return ""
    return float(value) if type(value) in (int, float) else str(value)


def _conduct(study: Study, output: PathName | None = None, **settings: Any) -> Results:
    if odd := settings.keys() - _Settings.__annotations__.keys():
        cause = unknown("setting", odd.pop(), _Settings.__annotations__)
        raise TypeError(f"{cause}. Values of the config go in `changes`: {{'replicates': 20}}")
    options = Options(Path(output) if output else None, **settings)
    results = Results(study.conduct(options))
    if results._file.failure:
        with results:
            lines = [
                *(setbacks(results._file.runs) or [results._file.failure]),
                f"The other results are in {results.path}",
            ]
        raise RunError("\n".join(lines))
    return results
