"""Exceptional circumstances: new observations beside the range that the simulation gave them."""

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.layout import Quantity
from mse_cli.errors import InputError, counted, warn
from mse_cli.experiment.loading import Experiment
from mse_cli.formats.tables import Table
from mse_cli.storage.reader import Results, Run, element_names

_MOST_REPLICATES = 20_000


def compare(
    table: Table, results: Results, procedure: str, share: float
) -> tuple[dict[str, list[Quantity]], list[str], list[str]]:
    """Tables by title, the observations that are outside, and the columns that were checked."""
    runs = [
        x for x in results.runs if x.procedure == procedure and x.status == "done" and x.weight > 0
    ]
    if not runs or any(run.point.index is not None for run in runs):
        raise InputError(f"{results.path}: has no single run of '{procedure}' to compare with")
    if any(run.first_year is None for run in runs):
        raise InputError(f"{results.path}: has no calendar; run the config with `first_year`")
    tables: dict[str, list[Quantity]] = {}
    outside, checked = [], []
    with results.reading():
        stored = runs[0].datasets("trajectories")
        for name in (
            x for x in stored if "observed_" not in x and stored[x].attrs["kind"] != "estimate"
        ):
            for index, element in enumerate(element_names(stored[name], 2)):
                if table.has(column := f"{name}.{element}" if element else name):
                    checked.append(column)
                    seen = table.numbers(column, gaps=True) * table.conversion(
                        column, stored[name].attrs["units"]
                    )
                    rows = [
                        (year, value, *limits)
                        for year, value in sorted(zip(table.labels("year"), seen, strict=True))
                        if value == value and (limits := _range(runs, name, index, year, share))
                    ]
                    tables |= (
                        {f"{column} beside the simulated {share:.0%} range": _columns(column, rows)}
                        if rows
                        else {}
                    )
                    outside += [
                        f"{column} in {year:g} is {value:,.6g}, outside {low:,.6g} to {high:,.6g}"
                        for year, value, low, high in rows
                        if _is_outside(value, low, high)
                    ]
    if not tables:
        raise InputError(
            f"{results.path}: stores nothing that {table.sheet.name} has from "
            f"{runs[0].first_year} on"
        )
    return tables, outside, checked


def check_fitness(results: Results, experiment: Experiment, procedure: str, share: float) -> None:
    """Warn if the run is of another rule, or too small to give the range."""
    tested = results.provenance.config.get("procedures", {}).get(procedure, {})
    own = experiment.resolved["procedures"][procedure]
    if changed := [key for key, value in tested.items() if own.get(key, value) != value]:
        warn(f"{results.path}: its '{procedure}' differs from the config's in {', '.join(changed)}")
    runs = (x for x in results.runs if x.procedure == procedure and x.weight > 0)
    kept = sum(max(map(len, x.datasets("trajectories").values()), default=0) for x in runs)
    if kept < (needed := round(4 / (1 - share))):
        warn(
            f"{results.path}: stores {counted(kept, 'replicate')}, but the {share:.0%} range needs "
            f"{needed}; it is too narrow, so expect false alarms"
        )


def _is_outside(value: float, low: float, high: float) -> bool:
    return not low - 1e-6 * abs(low) <= value <= high + 1e-6 * abs(high)


def _columns(name: str, rows: list[tuple[float, ...]]) -> list[Quantity]:
    years, values = (
        tuple(f"{row[0]:g}" for row in rows),
        np.transpose([(*x[1:], _is_outside(*x[1:])) for x in rows]),
    )
    titles = ("observed", "lower", "upper", "outside")
    return [
        Quantity(f"{name}_{x}", own, "", "", years) for x, own in zip(titles, values, strict=True)
    ]


def _range(runs: list[Run], name: str, element: int, year: float, share: float) -> list[float]:
    """Over all scenarios by weight. It is empty for a year that the simulation did not observe."""
    parts = [
        (run.weight, x) for run in runs if (x := _simulated(run, name, element, year)) is not None
    ]
    if not parts:
        return []
    weights = np.concatenate([np.full(len(x), weight / len(x)) for weight, x in parts])
    values, levels = np.concatenate([x for _, x in parts]), [(1 - share) / 2, (1 + share) / 2]
    return np.quantile(values, levels, weights=weights, method="inverted_cdf").tolist()


def _simulated(run: Run, name: str, element: int, year: float) -> Array | None:
    stored = run.datasets("trajectories")
    if (dataset := stored.get(f"observed_{name}", stored.get(name))) is None:
        return None
    kind, is_survey = dataset.attrs["kind"], "lag_steps" in dataset.attrs
    per_year = stored[name].shape[1] - (kind == "state")
    per_year //= run.years
    first = round((year - (run.first_year or 0)) * per_year)
    delay = dataset.attrs["lag_steps"] + (kind != "state") if is_survey else 0
    every = dataset.attrs.get("every_steps", 1)
    count = per_year if kind == "amount" else 1
    if (
        first < 0
        or first + delay + count > dataset.shape[1]
        or (every > per_year and first % every)
    ):
        return None
    values = np.atleast_3d(dataset[:_MOST_REPLICATES, first + delay : first + delay + count])[
        ..., element
    ]
    values = values.sum(axis=1) if every == 1 else values[:, -1] * count
    return None if np.isnan(values).all() else values[~np.isnan(values)]
